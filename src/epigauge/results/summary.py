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
    """The estimate is the mean."""
    rows = []
    for name, values in columns.items():
        with np.errstate(all="ignore"):
            mean = np.average(values, weights=weights)
            sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
            method = "linear" if weights is None else "inverted_cdf"
            quantiles = np.quantile(values, list(QUANTILES.values()), weights=weights, method=method)  # type: ignore[call-overload]
        rows.append(
            {
                "parameter": name,
                "kind": "parameter" if name in parameters else "derived",
                "estimate": mean,
                "sd": sd,
                **dict(zip(QUANTILES, quantiles, strict=True)),
                **_beside_prior(priors.get(name), quantiles[0], quantiles[-1]),
            }
        )
    return pd.DataFrame(rows)


def _beside_prior(prior: Prior | None, low: float, high: float) -> dict[str, str | float]:
    """`prior_share` is the prior's probability of the 95% interval: near 0.95, the data added little."""
    if prior is None:
        return {"prior": "", "prior_min": np.nan, "prior_max": np.nan, "prior_share": np.nan}
    return {
        "prior": str(prior),
        "prior_min": prior.low,
        "prior_max": prior.high,
        "prior_share": prior.probability(low, high),
    }
