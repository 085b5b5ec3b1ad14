"""From finished searches to a fit: the maximum, its standard errors, the hidden states and any doubts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epigauge.common.errors import listed
from epigauge.common.threads import stop_if_abandoned
from epigauge.engine.filter import ParticleFilter, Problem
from epigauge.engine.layout import Reals
from epigauge.infer.maximum.climbing import Summit, climb, first_shape
from epigauge.infer.maximum.errors import Curvature, curvature_at, flat, probes, wald_summary
from epigauge.infer.maximum.starts import SEARCH_SD, Search, agreeing, best_summit, search_tables
from epigauge.infer.maximum.surface import FEWEST_PARTICLES, Surface
from epigauge.infer.maximum.walking import CUTOFF, likely
from epigauge.infer.states import state_variables, states_table, with_definitions
from epigauge.results.fit import Findings

_FINE_SD = 0.3  # of one filter's log-likelihood
_FINAL_REPEATS = 64
_PATH_FILTERS, _PATHS_FROM_EACH = 100, 4
_MOST_PATH_VALUES = 10_000_000
_HOPELESS = 0.93  # the error of a mean of filters, when one of them outweighs all the rest
_TOO_NOISY = 0.4  # the error of the final log-likelihood


@dataclass(frozen=True)
class Maximum:
    summit: Summit
    curvature: Curvature
    rivals: list[Summit]  # other points found that belong inside the 95% intervals


def settle(
    surface: Surface, searches: Sequence[Search], tunes: bool, moves: bool = True, probing: bool = True
) -> Maximum:
    """Refine the best search with more particles. Unless `moves`, only measure where it ended."""
    best = max(searches, key=lambda search: search.loglik)
    assert best.end is not None
    top = best_summit(searches) or Summit(best.end, first_shape(len(best.end)), best.loglik, 0.0, True)
    others = [search.summit for search in searches if search.summit]
    if tunes and surface.is_noisy:
        surface.resize(FEWEST_PARTICLES)
        surface.tune(top.point, SEARCH_SD)
    if surface.height(top.point, 16)[1] > _HOPELESS:
        return Maximum(
            Summit(top.point, top.shape, *surface.height(top.point, _FINAL_REPEATS), False), flat(top.shape), []
        )
    top = replace(top, shape=curvature_at(surface, top.point, top.shape, density=6.0).shape)
    for _ in range(3 if probing else 0):
        found = probes(surface, top)
        others += found
        higher = max(found, key=lambda each: each.loglik - 2 * each.se, default=top)
        rise = higher.loglik - top.loglik - math.hypot(higher.se, top.se)
        if moves and rise > 0.01:
            top = max(top, climb(surface, higher.point, top.shape), key=lambda each: each.loglik)
        if not moves or rise < 1.0:
            break
    surface.task.progress("refining", 0.0)
    fine = surface.fork("fine", threads=surface.threads)
    if tunes:
        fine.tune(top.point, _FINE_SD / 5, effort=0.015)  # where filters cost next to nothing
        fine.tune(top.point, _FINE_SD, effort=2.0)
    if moves and surface.is_noisy:
        refined = climb(fine, top.point, top.shape, is_fine=True, rounds=5)
        # On a bending ridge the finer search can wander without settling, and yet lose nothing.
        is_level = abs(refined.loglik - top.loglik) < 0.3 + 3 * math.hypot(top.se, refined.se)
        if refined.loglik > top.loglik or is_level:
            top = replace(refined, is_settled=refined.is_settled or is_level)
    curvature = curvature_at(fine, top.point, top.shape)
    is_settled = top.is_settled if moves else curvature.shortfall < CUTOFF
    top = Summit(top.point, curvature.shape, *fine.height(top.point, _FINAL_REPEATS), is_settled)
    return Maximum(top, curvature, likely(others, top.loglik))


def conclude(surface: Surface, searches: Sequence[Search], maximum: Maximum) -> Findings:
    top = maximum.summit
    summary = wald_summary(surface, top, maximum.curvature, maximum.rivals)
    values = surface.coordinates.constrained(top.point)
    doubts = search_doubts(searches, top)
    return Findings(
        converged=not doubts,
        warnings=(*doubts, *breakdown_warnings(searches), *_undetermined_warnings(summary)),
        summary=summary,
        draws=lone_draw(surface.problem, values, top.loglik),
        states=smoothed_states(surface, values),
        statistics={
            "loglik": top.loglik,
            "loglik_se": top.se,
            "particles": surface.particles,
            "starts": len(searches),
            "starts_agreeing": agreeing(searches),
            "starts_broken": sum(search.end is None for search in searches),
        },
        tables=search_tables(surface.task, surface.coordinates, searches),
    )


def breakdown_warnings(searches: Sequence[Search]) -> list[str]:
    failed = [number for number, search in enumerate(searches, 1) if search.end is None]
    if not failed:
        return []
    return [
        f"the search broke down from {len(failed)} of the {len(searches)} starts ({listed(map(str, failed))}), "
        f"which give no estimate. From start {failed[0]}: {searches[failed[0] - 1].failure}"
    ]


def _undetermined_warnings(summary: pd.DataFrame) -> list[str]:
    names = list(summary.parameter[(summary.kind == "parameter") & ~summary.determined])
    if not names:
        return []
    return [
        f"no standard error is given for {listed(names)}: the maximum lies on a ridge, on a plateau or at a bound, "
        "or has a rival, so quite different values may fit as well. `epigauge profile` shows which."
    ]


def lone_draw(problem: Problem, values: Reals, loglik: float) -> pd.DataFrame:
    columns = with_definitions(problem, values[None])
    return pd.DataFrame({"chain": 1, "draw": 1, **columns, "log_likelihood": loglik})


def search_doubts(searches: Sequence[Search], top: Summit) -> list[str]:
    doubts = []
    if not top.is_settled:
        doubts.append(
            "the search had not settled on a maximum, so do not rely on the estimates. Give them as --start and "
            "run it again, or fix a parameter that wanders."
        )
    elif sum(search.summit is not None for search in searches) > 1 and agreeing(searches) < 2:
        doubts.append(
            f"only one of the {len(searches)} starts reached this maximum, so there may be a higher one. "
            f"Use --starts {3 * len(searches)}, or narrower priors."
        )
    if top.se > _TOO_NOISY:
        doubts.append(
            f"the log-likelihood is too noisy to maximise: even the mean of {_FINAL_REPEATS} filters has an error "
            f"of {top.se:.2g} or more. The model may fit some rows badly: allow more noise, or use more --particles."
        )
    return doubts


def smoothed_states(surface: Surface, values: Reals) -> pd.DataFrame:
    """Bands for the states given all the data. Paths from one filter share their past, so many filters are run."""
    problem = surface.problem
    program = problem.recording([variable.output for variable in state_variables(problem)])
    own = ParticleFilter(problem, surface.particles, program=program)
    room = max(_MOST_PATH_VALUES // (problem.rows * program.outputs), 8)
    total, each = min(_PATH_FILTERS * _PATHS_FROM_EACH, room), _PATHS_FROM_EACH if surface.is_noisy else 1
    paths = []
    for seed in surface.random.integers(2**63, size=total // each):
        stop_if_abandoned()
        paths.append(own.paths(values, int(seed), each))
    return states_table(problem, np.concatenate(paths))
