"""Standard errors from the curvature at the maximum, kept only where the likelihood bears them out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from epigauge.engine.layout import Reals
from epigauge.infer.maximum.climbing import WIDEST, Summit, survey
from epigauge.infer.maximum.coordinates import Coordinates
from epigauge.infer.maximum.surface import Surface
from epigauge.infer.maximum.walking import CUTOFF, likely, walk
from epigauge.infer.states import with_definitions
from epigauge.results.summary import QUANTILES

_FLAT = 2 * WIDEST  # an sd on the log or logit scale beyond which a quadratic says nothing
_TIED = 10.0  # a parameter's variance over what it would be if the others were known
_IN_STEP = 0.95  # a correlation
_WIDE = 0.6  # an sd on the log or logit scale
_MOST_NOISY_PROBES = 2
_PROBE_WORK = 5e9  # about fifteen seconds


@dataclass(frozen=True)
class Curvature:
    axes: Reals  # columns, each one standard error long unless it is flat
    is_flat: np.ndarray
    shape: Reals
    shortfall: float = 0.0  # how far the point lies below the maximum


def flat(shape: Reals) -> Curvature:
    """For where the curvature cannot be measured."""
    return Curvature(_FLAT * np.eye(len(shape)), np.ones(len(shape), bool), shape)


def curvature_at(surface: Surface, point: Reals, shape: Reals, density: float = 16.0) -> Curvature:
    reach = 0.7 if surface.is_noisy else 0.05
    fitted = None
    for _ in range(12):
        fitted = survey(surface, point, shape, reach, 4.0)
        if fitted is not None and fitted.is_like(shape):
            shape = fitted.shape()
            fitted = survey(surface, point, shape, reach, density) or fitted
            break
        shape = shape / 3 if fitted is None else fitted.shape()
    if fitted is None:
        return flat(shape)
    least = (np.linalg.norm(fitted.axes, axis=0) / _FLAT) ** 2
    axes = fitted.axes / np.sqrt(np.maximum(fitted.curvatures, least))
    shortfall = (fitted.slopes**2 / np.maximum(fitted.curvatures, 1.0)).sum() / 2
    return Curvature(axes, fitted.curvatures < least, shape, float(shortfall))


def probes(surface: Surface, top: Summit) -> list[Summit]:
    """Rough profiles of the parameters for which curvature can mislead: those on a ridge or near a bound.

    A thin ridge that bends looks sharply peaked from every point on it.
    """
    variances = (top.shape**2).sum(axis=1)
    inflation = variances * (np.linalg.pinv(top.shape) ** 2).sum(axis=0)
    doubt = np.where(variances > _WIDE**2, 1e12 * variances, inflation)
    suspects = [int(index) for index in np.argsort(-doubt) if doubt[index] > _TIED]
    found: list[Summit] = []
    for done, index in enumerate(suspects[: _MOST_NOISY_PROBES if surface.is_noisy else None]):
        moves = [abs(each.point[index] - top.point[index]) for each in likely(found, top.loglik)]
        if surface.is_noisy and max(moves, default=0.0) ** 2 > 20 * variances[index]:
            continue  # it is on the ridge that was just followed
        surface.task.progress("checking the standard errors", done / len(suspects))
        for sign in (-1, 1):
            found += walk(surface, top, index, sign, CUTOFF + 0.6, pace=0.9, budget=_PROBE_WORK)[0]
    return found


def wald_summary(surface: Surface, top: Summit, curvature: Curvature, rivals: Sequence[Summit]) -> pd.DataFrame:
    """Intervals are symmetric on the unconstrained scale; for a definition that stays positive, on the log scale.

    `rivals` are points that are nearly as likely as the maximum. One that lies much further off than its fall in
    log-likelihood would have it refutes a standard error.
    """
    coordinates, point, size, small = surface.coordinates, top.point, len(top.point), 1e-4
    nudges = small * curvature.axes.T
    around = np.vstack([point, point + nudges, point - nudges, *(rival.point for rival in rivals)])
    allowed = np.array([1.5 + 1.5 * math.sqrt(2 * max(top.loglik - r.loglik, 0.0) + 4 * r.se) for r in rivals])
    ends = coordinates.constrained(np.vstack([point + 2 * curvature.axes.T, point - 2 * curvature.axes.T]))
    extremes = with_definitions(surface.problem, ends)
    levels = np.array([NormalDist().inv_cdf(level) for level in QUANTILES.values()])
    rows, directions = [], []
    for index, (name, values) in enumerate(with_definitions(surface.problem, coordinates.constrained(around)).items()):
        is_parameter = index < size
        with np.errstate(all="ignore"):
            is_positive = bool((values > 0).all() and (extremes[name] > 0).all())
            scaled = around[:, index] if is_parameter else np.log(values) if is_positive else values
            slopes, natural = ((v[1 : 1 + size] - v[1 + size : 1 + 2 * size]) / (2 * small) for v in (scaled, values))
            sd = float(np.linalg.norm(slopes))
            quantiles = scaled[0] + sd * levels
            if is_parameter:
                quantiles = np.sort(coordinates.constrained(np.tile(quantiles[:, None], size))[:, index])
            elif is_positive:
                quantiles = np.exp(quantiles)
            is_flat = (slopes[curvature.is_flat] ** 2).sum() > sd**2 / 2
            is_refuted = (abs(scaled[1 + 2 * size :] - scaled[0]) > allowed * sd + 1e-9 * abs(scaled[0])).any()
        is_determined = bool(math.isfinite(sd) and not is_flat and not is_refuted)
        errors = {"sd": float(np.linalg.norm(natural)), **dict(zip(QUANTILES, quantiles, strict=True))}
        rows.append(summary_row(coordinates, name, values[0], errors) | {"determined": is_determined})
        directions.append(slopes / sd if 0 < sd < math.inf else np.zeros(size))
    summary = pd.DataFrame(rows)
    # What moves in step with a loose, undetermined parameter is no better known than it.
    lost = np.array(directions[:size])[~summary.determined[:size] & (np.linalg.norm(curvature.axes, axis=1) > 0.1)]
    summary["determined"] &= abs(np.array(directions) @ lost.T).max(axis=1, initial=0.0) < _IN_STEP
    summary.loc[~summary.determined, ["sd", *QUANTILES]] = math.nan
    return summary


def summary_row(coordinates: Coordinates, name: str, estimate: float, errors: dict[str, float]) -> dict[str, object]:
    prior = coordinates.priors.get(name)
    return {
        "parameter": name,
        "kind": "derived" if prior is None else "parameter",
        "estimate": estimate,
        **dict.fromkeys(["sd", *QUANTILES], math.nan),
        **errors,
        "prior": "" if prior is None else f"only its range, {prior.low:g} to {prior.high:g}",
        "prior_min": math.nan if prior is None else prior.low,
        "prior_max": math.nan if prior is None else prior.high,
        "prior_share": math.nan,
    }
