"""A series carried on past its last row, perhaps under changed inputs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epigauge.engine.layout import Reals
from epigauge.engine.series import Curve, Series, slack
from epigauge.model.parts import DAYS_IN_UNIT, Model


def continued(model: Model, series: Series, future: Reals, inputs: Mapping[str, Curve]) -> Series:
    """The new `inputs` hold from the last row on, or from their own first row if that is later."""
    assert series.data is not None
    now, data = series.times[-1], series.data
    stamps = data.times[-1] + (future - now) * DAYS_IN_UNIT[model.time.unit] if data.is_dated else future
    columns = {name: np.pad(values, (0, len(future)), constant_values=np.nan) for name, values in data.columns.items()}
    curves = {**series.inputs, **{name: _spliced(series.inputs[name], new, now) for name, new in inputs.items()}}
    return replace(
        series,
        times=np.concatenate([series.times, future]),
        data=replace(data, times=np.concatenate([data.times, np.round(stamps, 6)]), columns=columns),
        inputs=curves,
        # What the data have already seen stays as it was, the last row included.
        inputs_at_rows={
            name: np.concatenate([series.inputs[name].at(series.times)[0], curves[name].at(future)[0]])
            for name in inputs
        },
        reports={name: _reports(series, name, future) for name in model.streams},
    )


def _spliced(old: Curve, new: Curve, now: float) -> Curve:
    change = np.array([max(now, new.times[0])])
    before, after = old.times < change, new.times > change
    times = np.concatenate([old.times[before], change, change, new.times[after]])
    return Curve(
        times, np.concatenate([old.values[before], old.at(change)[0], new.at(change)[0], new.values[after]]), old.linear
    )


def _reports(series: Series, stream: str, future: Reals) -> Reals:
    """The times of a stream's values, which go on at their usual interval: weekly deaths stay weekly."""
    times = list(series.times[~np.isnan(series.observed(stream))])
    interval = np.median(np.diff(times)) if len(times) > 1 else 0.0
    for time in future:
        if not times or time + slack(time) >= times[-1] + interval:
            times.append(time)
    return np.array(times)
