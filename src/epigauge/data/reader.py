"""The one reader for users' tables."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from epigauge.common.errors import InputError, quoted, suggestion
from epigauge.data.observations import UNIX_EPOCH, Observations
from epigauge.data.options import DataOptions
from epigauge.data.storage import stored_observations, write_observations

__all__ = ["read_observations", "write_observations"]

_DEFAULTS = DataOptions()


def read_observations(
    source: Any,
    options: DataOptions = _DEFAULTS,
    *,
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> Observations:
    whole = source if isinstance(source, Observations) else _read(source, options)
    columns = {
        **whole.columns,
        **{s: whole.columns[c] for s, c in options.column.items() if c in whole.columns},
    }
    for name in required:
        if name not in columns:
            remedy = f"{suggestion(name, columns)} Name it with --column {name}=COLUMN."
            raise InputError(f"has no column {quoted(name)}. {remedy}", whole.source)
    names = [*required, *optional] or list(columns)
    return replace(whole, columns={name: columns[name] for name in names if name in columns})


def _read(source: Any, options: DataOptions) -> Observations:
    import pandas as pd
    import pyarrow.parquet as pq

    name, frame = "the data frame", source
    if isinstance(source, str | Path):
        name = str(source)
        if name.endswith(".parquet") and (stored := stored_observations(pq.read_table(name), name)):
            return stored
        frame = pd.read_parquet(name) if name.endswith(".parquet") else pd.read_csv(name)
    for column, value in options.where.items():
        frame = frame[frame[column].astype(str) == value]
    time = options.time or ("time" if "time" in frame else frame.columns[0])
    is_dated = not pd.api.types.is_numeric_dtype(frame[time])
    times = frame[time].to_numpy()
    if is_dated:
        times = pd.to_datetime(frame[time]).to_numpy().astype("datetime64[D]").astype(float) + UNIX_EPOCH
    values = frame.drop(columns=time).select_dtypes("number")
    columns = {column: values[column].to_numpy(np.float64) for column in values}
    return Observations(name, times.astype(np.float64), is_dated, columns)
