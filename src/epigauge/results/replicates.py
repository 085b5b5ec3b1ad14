"""How well a method recovers the truth over the replicates of a simulated data set."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from epigauge.results.fit import Fit

_ACCURACY = ("parameter", "truth", "fitted", "median_error", "median_bias", "coverage")


def replicate_rows(run: int, fit: Fit) -> pd.DataFrame:
    columns = {name: fit.summary[name] for name in ("parameter", "kind", "estimate", "sd", "q025", "q975")}
    return pd.DataFrame({"run": run, **columns, "converged": fit.converged, "warnings": len(fit.warnings)})


def accuracy_table(replicates: pd.DataFrame, truth: Mapping[str, float], count: int) -> pd.DataFrame:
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
    return pd.DataFrame(rows, columns=list(_ACCURACY))
