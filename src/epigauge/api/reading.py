"""`read_data`."""

from typing import Any

import pandas as pd

from epigauge.common.errors import warn
from epigauge.common.settings import checked
from epigauge.data.counts import gap_warnings
from epigauge.data.options import DataOptions
from epigauge.data.reader import read_observations


def read_data(data: Any, **options: Any) -> pd.DataFrame:
    """A file or a frame as it is understood: `time`, as numbers or dates, then the columns of values."""
    observations = read_observations(data, checked(DataOptions, options))
    warn([*observations.warnings, *gap_warnings(observations)])
    return observations.to_frame()
