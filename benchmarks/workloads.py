"""The benchmark problems, as a user would give them."""

from pathlib import Path

import numpy as np
import pandas as pd

CONFIG = Path(__file__).parents[1] / "config"


def w1_data(rows: int = 200) -> pd.DataFrame:
    """The bundled SIR's recursion, run on expected values."""
    susceptible, infectious, seen = 9000.0, 1000.0, []
    for _ in range(rows):
        infections = susceptible * -np.expm1(-0.13 * infectious / 10_000)
        infectious += infections - infectious * -np.expm1(-0.11)
        susceptible -= infections
        seen.append(infectious)
    return pd.DataFrame({"time": np.arange(1, rows + 1), "y": seen})
