"""Where searches start, and what became of each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epigauge.common.errors import InputError
from epigauge.engine.diagnosis import explain_failure
from epigauge.engine.filter import Problem
from epigauge.engine.layout import Reals
from epigauge.infer.maximum.climbing import Summit, climb, first_shape
from epigauge.infer.maximum.coordinates import Coordinates
from epigauge.infer.maximum.settings import StartSettings
from epigauge.infer.maximum.surface import Surface
from epigauge.infer.states import with_definitions
from epigauge.infer.task import Task

SEARCH_SD = 0.8  # of one filter's log-likelihood
_FIRST_EFFORT = 0.05  # an end may be far from the maximum, where no number of particles would do
_LEAST_CLIMBED = 3


@dataclass(frozen=True)
class Search:
    start: Reals  # unconstrained, like `end`
    end: Reals | None = None  # None: it broke down
    failure: str = ""
    trace: Reals | None = None  # (iterations, parameters) of values
    loglik: float = -math.inf  # at `end`
    summit: Summit | None = None  # where Newton steps led from `end`


def first_start(task: Task, settings: StartSettings, coordinates: Coordinates) -> Reals:
    """From `start`, else the model's values, else the priors' medians."""
    task.check_names("start", settings.start)
    values = coordinates.median.copy()
    for index, (name, prior) in enumerate(coordinates.priors.items()):
        value = settings.start.get(name, task.problem.model.parameters[name].value)
        if value is not None and prior.low <= value <= prior.high:
            margin = 1e-4 * coordinates.spread[index]
            values[index] = value + margin * ((value == prior.low) - (value == prior.high))
        elif name in settings.start:
            raise InputError(f"{name} = {value:g} is outside its prior, {prior}. Move it inside.", "start")
    return coordinates.unconstrained(values)


def require_observations(problem: Problem) -> None:
    if not any(np.isfinite(s.observed(name)).any() for s in problem.series for name in problem.model.streams):
        raise InputError("the data hold no observation. Check the columns' names, and --where.", "data")


def dispersed_starts(surface: Surface, settings: StartSettings, count: int, draws: int = 16) -> Reals:
    """After the first, each is the likeliest of its own few draws from the priors."""
    coordinates = surface.coordinates
    require_observations(surface.problem)
    starts = [first_start(surface.task, settings, coordinates)]
    for _ in range(count - 1):
        for _ in range(8):
            points = coordinates.unconstrained(coordinates.prior_values(draws, surface.random))
            heights = surface(points)
            if heights.max() > -math.inf:
                break
        starts.append(points[heights.argmax()])
    return np.array(starts)


def broken(surface: Surface, start: Reals, last: Reals) -> Search:
    """A search that ended at `last`, where the likelihood is zero."""
    return Search(start, failure=explain_failure(surface.filters[0], surface.coordinates.constrained(last), 0))


def require_an_end(searches: Sequence[Search], method: str) -> None:
    if all(search.end is None for search in searches):
        which = "its start" if len(searches) == 1 else f"all {len(searches)} starts"
        raise InputError(
            f"{method} broke down from {which}, so there is no estimate. From the first: {searches[0].failure} "
            "A better --start, or more --starts, may help."
        )


def ranked(surface: Surface, searches: Sequence[Search], tunes: bool) -> list[Search]:
    """Find the likelihood at each end, with as many particles as the best of them needs."""
    ends = [search.end for search in searches if search.end is not None]
    if tunes and ends:
        surface.tune(max(ends, key=lambda end: surface.height(end, 4)[0]), SEARCH_SD, effort=_FIRST_EFFORT)
    judged = [s if s.end is None else replace(s, loglik=surface.height(s.end, 8)[0]) for s in searches]
    return [s if s.end is None or s.loglik > -math.inf else broken(surface, s.start, s.end) for s in judged]


def climbed(surface: Surface, searches: Sequence[Search], least: int = _LEAST_CLIMBED) -> list[Search]:
    """Go on from the best ends, until two reach the same height."""
    result = list(searches)
    for done, index in enumerate(np.argsort([-search.loglik for search in searches], kind="stable")):
        end = result[index].end
        if end is None or (done >= least and agreeing(result) > 1):
            break
        surface.task.progress("climbing", done / len(searches))
        summit = climb(surface, end, first_shape(len(end)))
        result[index] = replace(result[index], summit=summit if summit.loglik > -math.inf else None)
    return result


def best_summit(searches: Sequence[Search]) -> Summit | None:
    return max((search.summit for search in searches if search.summit), key=lambda s: s.loglik, default=None)


def agreeing(searches: Sequence[Search]) -> int:
    """How many reached the greatest height, as nearly as matters or can be told."""
    best = best_summit(searches)
    return 0 if best is None else sum(_is_level(search, best) for search in searches)


def _is_level(search: Search, best: Summit) -> bool:
    reached = search.summit.loglik if search.summit else search.loglik
    return reached > best.loglik - 0.5 - 4 * best.se


def search_tables(task: Task, coordinates: Coordinates, searches: Sequence[Search]) -> dict[str, pd.DataFrame]:
    """`starts` has a row for each stage of each search. One that broke down has only its first."""
    best, rows, points, traces = best_summit(searches), [], [], []
    for number, search in enumerate(searches, 1):
        stages = [("start", search.start, math.nan)]
        if search.end is not None and search.trace is not None:
            stages.append(("iterated", search.end, search.loglik))
            traces.append(_trace_table(task, number, search.trace))
        if search.summit is not None:
            stages.append(("climbed", search.summit.point, search.summit.loglik))
        for stage, point, loglik in stages:
            facts = {"start": number, "stage": stage, "outcome": _outcome(search, best), "failure": search.failure}
            rows.append({**facts, "log_likelihood": loglik})
            points.append(point)
    table = long_table(task, pd.DataFrame(rows), coordinates.constrained(np.array(points)))
    return {"starts": table} | ({"trace": pd.concat(traces, ignore_index=True)} if traces else {})


def _outcome(search: Search, best: Summit | None) -> str:
    if search.end is None:
        return "broke down"
    if best is not None and _is_level(search, best):
        return "reached the maximum"
    return "ended lower" if search.summit else "not taken further" if best else "ended"


def _trace_table(task: Task, number: int, trace: Reals) -> pd.DataFrame:
    kept = np.unique(np.linspace(0, len(trace) - 1, 200).round().astype(int))
    return long_table(task, pd.DataFrame({"start": number, "iteration": kept}), trace[kept])


def long_table(task: Task, labels: pd.DataFrame, values: Reals) -> pd.DataFrame:
    """The labels once for each quantity, with its `value`. A user's name is never a column, so none can clash."""
    columns = with_definitions(task.problem, values)
    return pd.concat([labels.assign(quantity=n, value=column) for n, column in columns.items()], ignore_index=True)
