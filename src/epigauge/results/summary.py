"""The `summary` table: a row for each estimated parameter, and for each definition that follows from them."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epigauge.model.priors import Prior

QUANTILES = {"q025": 0.025, "q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95, "q975": 0.975}


def summary_of_draws(
    columns: Mapping[str, NDArray[np.float64]],
    parameters: Collection[str],
    priors: Mapping[str, Prior],
    weights: NDArray[np.float64] | None = None,
) -> pd.DataFrame:
    """The estimate is the mean. Each prior's own 95% interval shows how much the data added."""
    rows = []
    for name, values in columns.items():
        with np.errstate(all="ignore"):
            mean = np.average(values, weights=weights)
            sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
            method = "linear" if weights is None else "inverted_cdf"
            quantiles = np.quantile(values, list(QUANTILES.values()), weights=weights, method=method)  # type: ignore[call-overload]
        low, high = priors[name].quantile([0.025, 0.975]) if name in priors else (np.nan, np.nan)
        rows.append(
            {
                "parameter": name,
                "kind": "parameter" if name in parameters else "derived",
                "estimate": mean,
                "sd": sd,
                **dict(zip(QUANTILES, quantiles, strict=True)),
                "prior": str(priors.get(name, "")),
                "prior_q025": low,
                "prior_q975": high,
            }
        )
    return pd.DataFrame(rows)
