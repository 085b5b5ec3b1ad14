"""How well a method recovers the truth over the replicates of a simulated data set."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epigauge.results.fit import Fit

_SCORES = ("parameter", "truth", "fitted", "median_error", "median_bias", "coverage")


def replicate_columns(fit: Fit, cpu_seconds: float) -> dict[str, NDArray[Any]]:
    """Its rows of the table `replicates`."""
    once = {"converged": fit.converged, "warnings": len(fit.warnings), "cpu_seconds": cpu_seconds}
    return {
        **{name: fit.summary[name].to_numpy().astype(str) for name in ("parameter", "kind")},
        **{name: fit.summary[name].to_numpy(float) for name in ("estimate", "sd", "q025", "q975")},
        **{name: np.full(len(fit.summary), value) for name, value in once.items()},
    }


def score_table(replicates: pd.DataFrame, truth: Mapping[str, float], count: int) -> pd.DataFrame:
    """Errors are relative to the truth. A replicate with no estimate counts as a miss, and as the largest error."""
    rows = []
    for name, every in replicates.groupby("parameter", sort=False):
        if name not in truth:
            continue
        true, fitted = truth[name], every[every.converged & every.estimate.notna()]
        errors = (fitted.estimate - true) / (abs(true) or np.nan)
        sizes = np.concatenate([errors.abs(), np.full(count - len(fitted), np.inf)])
        held = ((fitted.q025 <= true) & (true <= fitted.q975)).sum()
        coverage = held / count if fitted.q025.notna().any() else np.nan
        rows.append((name, true, len(fitted), np.median(sizes), errors.median() if true else np.nan, coverage))
    return pd.DataFrame(rows, columns=list(_SCORES))
