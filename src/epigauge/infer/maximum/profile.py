"""Profile likelihoods as stages: find the maximum, walk along each parameter, then read off the intervals."""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from epigauge.common.threads import parallel_map
from epigauge.infer.maximum.climbing import Summit
from epigauge.infer.maximum.conclusion import lone_draw, search_doubts, settle, smoothed_states
from epigauge.infer.maximum.errors import summary_row
from epigauge.infer.maximum.mle import search
from epigauge.infer.maximum.settings import ProfileSettings
from epigauge.infer.maximum.starts import long_table
from epigauge.infer.maximum.surface import Surface
from epigauge.infer.maximum.walking import CUTOFF, held_at, held_shape, likely, walk
from epigauge.infer.methods import Arrays
from epigauge.infer.task import Task
from epigauge.results.fit import Findings

_DEPTH = CUTOFF + 1.0
_PACE = 0.45
_FILTER_SD = 0.45
_END_REPEATS = 64


def prepare(task: Task, settings: ProfileSettings) -> Arrays:
    task.check_names("parameter", dict.fromkeys(settings.parameter))
    surface, searches = search(task, settings)
    maximum = settle(surface, searches, tunes=settings.particles is None, probing=False)
    if settings.particles is None:
        surface.tune(maximum.summit.point, _FILTER_SD / 3, effort=0.005)
        surface.tune(maximum.summit.point, _FILTER_SD)
    return {
        **_packed([maximum.summit, *maximum.rivals]),
        "particles": np.array(surface.particles),
        "doubts": np.array(search_doubts(searches, maximum.summit), str),
    }


def run_part(task: Task, settings: ProfileSettings, prepared: Arrays, index: int) -> Arrays:
    name = settings.parameter[index]
    surface = Surface(task).fork("profile", name, threads=task.threads, particles=int(prepared["particles"]))
    place, (top, *rivals) = task.problem.free.index(name), _unpacked(prepared)
    points, is_complete = [replace(top, shape=held_shape(top.shape, place))], True
    for origin in (top, *rivals):
        # Another peak may lie beyond a valley that the walks so far did not cross.
        covered = [each.point[place] for each in points]
        for sign in (-1, 1) if origin is top or not min(covered) <= origin.point[place] <= max(covered) else ():
            task.progress(f"profiling {name}", 0.25 + sign / 4)
            found, has_ended = walk(surface, origin, place, sign, _DEPTH, _PACE)
            points, is_complete = points + found, is_complete and has_ended
    if not surface.is_noisy:
        points = [_lifted(surface, each, points, place) for each in points]
        for sign, outermost in ((-1, min), (1, max)):
            last = outermost(points, key=lambda each: each.point[place])
            if last.loglik > top.loglik - CUTOFF:
                points += walk(surface, replace(last, shape=top.shape), place, sign, _DEPTH, _PACE)[0]
    for sign in (-1, 1) * (1 if surface.is_noisy else 3):
        if bracket := _bracket(points, place, sign, _highest(points).loglik - CUTOFF):
            inner, outer = bracket
            guess = inner.point + _crossing(inner, outer, _highest(points).loglik, CUTOFF) * (outer.point - inner.point)
            end = held_at(surface, guess, inner.shape, place, is_fine=True)
            loglik, se = surface.height(end.point, _END_REPEATS)
            points.append(replace(end, loglik=loglik, se=se))
    task.progress(f"profiling {name}", 1.0)
    return {**_packed(points), "is_complete": np.array(is_complete)}


def finish(task: Task, settings: ProfileSettings, prepared: Arrays, parts: Sequence[Arrays]) -> Findings:
    if not settings.parameter:
        settings = settings.model_copy(update={"parameter": task.problem.free})
        prepared, alone = prepare(task, settings), replace(task, threads=1)
        parts = parallel_map(lambda i: run_part(alone, settings, prepared, i), range(settings.parts), task.threads)
    surface = Surface(task).fork("states", particles=int(prepared["particles"]))
    profiles = {name: _unpacked(part) for name, part in zip(settings.parameter, parts, strict=True)}
    first = _unpacked(prepared)[0]
    top = _highest([first, *(point for points in profiles.values() for point in points)])
    doubts = list(map(str, prepared["doubts"]))
    if top.loglik > first.loglik + 1.0:
        doubts.append(
            f"a profile rose {top.loglik - first.loglik:.2g} above the maximum that it began from, so the others "
            "may be too low. Give the estimates as --start and run it again."
        )
    doubts += [
        f"the profile of {name} could not be followed to its end, so a side that is called open may not be."
        for name, part in zip(profiles, parts, strict=True)
        if not part["is_complete"]
    ]
    intervals = pd.DataFrame([_interval(surface, name, points, top) for name, points in profiles.items()])
    values = surface.coordinates.constrained(top.point)
    draws, ends = lone_draw(task.problem, values, top.loglik), intervals.set_index("parameter")
    rows = [
        summary_row(
            surface.coordinates, name, draws[name][0], {"q025": ends.low.get(name), "q975": ends.high.get(name)}
        )
        for name in draws.columns[2:-1]
    ]
    return Findings(
        converged=not doubts,
        warnings=tuple(doubts),
        summary=pd.DataFrame(rows).astype({"q025": float, "q975": float}),
        draws=draws,
        states=smoothed_states(surface, values),
        statistics={"loglik": top.loglik, "loglik_se": top.se, "particles": surface.particles},
        tables={
            "intervals": intervals,
            "profile": pd.concat([_table(surface, *each) for each in profiles.items()], ignore_index=True),
        },
    )


def _lifted(surface: Surface, own: Summit, points: Sequence[Summit], index: int) -> Summit:
    """A walk can follow a lower branch. So the other points' values are tried here too."""
    tried = np.array([each.point for each in points])
    tried[:, index] = own.point[index]
    heights = surface(tried)
    if not heights.max() > own.loglik + 1e-3:
        return own
    return held_at(surface, tried[heights.argmax()], points[int(heights.argmax())].shape, index)


def _highest(points: Sequence[Summit]) -> Summit:
    """The first, unless another is higher by more than noise: the largest of many estimates is too large."""
    first, best = points[0], max(points, key=lambda each: each.loglik - 3 * each.se)
    return best if best.loglik - 3 * math.hypot(best.se, first.se) > first.loglik + 1e-4 else first


def _bracket(points: Sequence[Summit], index: int, sign: int, level: float) -> tuple[Summit, Summit] | None:
    """The outermost point above the level, and its neighbour below it. None if that side is open."""
    ordered = sorted(points, key=lambda each: sign * each.point[index])
    last = max(place for place, each in enumerate(ordered) if each.loglik > level)
    return None if last == len(ordered) - 1 else (ordered[last], ordered[last + 1])


def _crossing(inner: Summit, outer: Summit, top: float, cutoff: float) -> float:
    """The share of the way between them at which the fall is `cutoff`. The root of the fall is nearly linear."""
    near, far = (math.sqrt(max(top - each.loglik, 0.0)) for each in (inner, outer))
    return 0.5 if far == math.inf else (math.sqrt(cutoff) - near) / (far - near)


def _interval(surface: Surface, name: str, points: list[Summit], top: Summit) -> dict[str, object]:
    """The cutoff rises with the Monte Carlo variance of an end, as a share of the statistical variance.

    That is the adjustment of Ionides, Bretó, Park, Smith and King 2017, applied to the ends.
    """
    coordinates, index, points = surface.coordinates, surface.problem.free.index(name), [*points, top]
    near_ends = [each.se for each in points if CUTOFF / 2 < top.loglik - each.loglik < 2 * CUTOFF]
    variance = top.se**2 + (float(np.mean(np.square(near_ends))) if near_ends else 0.0)
    cutoff = CUTOFF * (1 + variance / (2 * CUTOFF))
    inside = coordinates.constrained(np.array([each.point for each in likely(points, top.loglik)]))
    widths = coordinates.high - coordinates.low
    ends, limits = [], []
    is_reversed = coordinates.low[index] == -math.inf and coordinates.high[index] < math.inf
    for sign in (1, -1) if is_reversed else (-1, 1):
        if (bracket := _bracket(points, index, sign, top.loglik - cutoff)) is None:
            ends.append(math.nan)
            continue
        inner, outer = bracket
        end = coordinates.constrained(
            inner.point + _crossing(*bracket, top.loglik, cutoff) * (outer.point - inner.point)
        )
        ends.append(end[index])
        with np.errstate(invalid="ignore"):
            gap = np.minimum(end - coordinates.low, coordinates.high - end) / widths
        is_stopped = (gap < 0.02) & (np.ptp(inside, axis=0) > widths / 2)
        limits += [
            other for other, flag in zip(surface.problem.free, is_stopped, strict=True) if flag and other != name
        ]
    return {
        "parameter": name,
        "estimate": coordinates.constrained(top.point)[index],
        "low": ends[0],
        "high": ends[1],
        "cutoff": cutoff,
        "limited_by": ", ".join(dict.fromkeys(limits)) if np.isfinite(ends).all() else "",
    }


def _table(surface: Surface, name: str, points: Sequence[Summit]) -> pd.DataFrame:
    index = surface.problem.free.index(name)
    values = surface.coordinates.constrained(np.array([each.point for each in points]))
    heights = {"log_likelihood": [each.loglik for each in points], "se": [each.se for each in points]}
    labels = pd.DataFrame({"parameter": name, "held_at": values[:, index], **heights})
    order = np.argsort(values[:, index], kind="stable")
    return long_table(surface.task, labels.iloc[order], values[order])


_FIELDS = ("points", "shapes", "logliks", "ses", "settled")


def _packed(summits: Sequence[Summit]) -> Arrays:
    return dict(zip(_FIELDS, map(np.array, zip(*map(astuple, summits), strict=True)), strict=True))


def _unpacked(arrays: Arrays) -> list[Summit]:
    rows = zip(*(arrays[name] for name in _FIELDS), strict=True)
    return [Summit(point, shape, float(loglik), float(se), bool(done)) for point, shape, loglik, se, done in rows]
