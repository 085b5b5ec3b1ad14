"""`simulate`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from epigauge.api.binding import Table, fixed_inputs, read_inputs
from epigauge.common.errors import InputError, at, quoted, warn
from epigauge.common.seeds import chosen_seed, derived_seed
from epigauge.common.settings import checked
from epigauge.common.threads import chosen_threads
from epigauge.data.observations import times_as_column
from epigauge.data.options import DataOptions
from epigauge.engine.filter import Problem
from epigauge.engine.layout import Reals
from epigauge.engine.lowering.compiler import Drawn, Output
from epigauge.engine.series import Series, unobserved_series
from epigauge.engine.simulation import simulated, step_warnings
from epigauge.model import Model, ModelSource, Values, load_model
from epigauge.model.loading import named_values
from epigauge.model.moments import Moment, read_length, read_moment
from epigauge.model.noise import Noise
from epigauge.model.parts import DAYS_IN_UNIT

MOST_VALUES = 250_000_000  # runs × rows × columns: 2 GB


def simulate(
    model: ModelSource,
    until: Moment | None = None,
    *,
    every: float | str = 1,
    times: Sequence[Moment] | None = None,
    runs: int = 1,
    noise: Mapping[str, Any] | None = None,
    inputs: Table | None = None,
    set: Values | None = None,
    dynamics: str | None = None,
    step: float | str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Run the model from its start, with a row `every` so long up to `until`, or at the given `times`.

    The columns are `run`, `time`, the compartments, each flow's count since the previous row, the observed
    streams and the definitions. Each run's first row is the initial state, with no observation.

    `noise` gives the sd of Gaussian noise in `measurement`, on `states` or on `flows`, and the `shared` draws.
    """
    loaded, seed = _with_noise(load_model(model, set=set, dynamics=dynamics, step=step), noise), chosen_seed(seed)
    if not isinstance(runs, Integral) or runs < 1:
        raise InputError(f"must be a whole number from 1 up, not {quoted(runs)}.", "runs")
    outputs: dict[str, Output] = {name: sp.Symbol(name) for name in (*loaded.compartments, *loaded.flows)}
    outputs |= {name: Drawn(name) for name in loaded.streams} | dict(loaded.definitions)
    series = unobserved_series(
        loaded, read_inputs(loaded, inputs, DataOptions()), fixed_inputs(loaded, named_values(set))
    )
    most_rows = MOST_VALUES / (runs * (len(outputs) + 2))
    series = replace(series, times=_row_times(loaded, series, until, every, times, most_rows))
    problem = Problem(loaded, (series,))
    values = simulated(problem, list(outputs.values()), int(runs), seed, chosen_threads(threads))
    warn([*problem.warnings(), *step_warnings(problem)])

    columns = {
        "run": np.repeat(np.arange(1, runs + 1), problem.rows),
        "time": np.tile(np.asarray(_time_column(loaded, series)), runs),
    }
    for name, column in zip(outputs, values, strict=True):
        if name in loaded.streams:
            column[:, 0] = np.nan
        columns[name] = _typed(loaded, name, column.ravel())
    return pd.DataFrame(columns | _mismeasured(loaded, columns, seed), copy=False)


def _with_noise(model: Model, given: Mapping[str, Any] | None) -> Model:
    if given is None:
        return model
    if not isinstance(given, Mapping):
        raise InputError(f"{quoted(given)} names no kind of noise. Write, say, {{'measurement': 3}}.", "noise")
    noise = checked(Noise, given, lambda path: ".".join(map(str, ["noise", *path])), owner="noise")
    with at("noise"):
        noise.check_against(model)
    return replace(model, noise=noise)


def _mismeasured(model: Model, columns: Mapping[str, Reals], seed: int) -> dict[str, Reals]:
    """A compartment's error also enters the stream that observes it, unless that is a count."""
    changed, streams = {}, model.direct_streams()
    for name in model.compartments if model.noise.measurement else ():
        random = np.random.default_rng(derived_seed(seed, "measurement", name))
        errors = random.normal(0.0, model.noise.measurement, len(columns[name]))
        changed[name] = columns[name] + errors
        if name in streams and not model.streams[streams[name]].is_count:
            changed[streams[name]] = columns[streams[name]] + errors
    return changed


def _row_times(
    model: Model,
    series: Series,
    until: Moment | None,
    every: float | str,
    times: Sequence[Moment] | None,
    most_rows: float,
) -> Reals:
    if (until is None) == (times is None):
        raise InputError("say when to stop: give `until` or `times`, and not both.")
    if until is None:
        if isinstance(times, str) or not isinstance(times, Iterable):
            raise InputError(f"{quoted(times)} is not a list of times. Write, say, [1, 5, 20].", "times")
        wanted = np.union1d([series.start], [on_clock(model, series, time, "times") for time in times])
        _check_size(len(wanted), most_rows)
        return wanted
    end, gap = on_clock(model, series, until, "until"), checked_gap(every)
    _check_size((end - series.start) / gap + 1, most_rows)
    steps = np.arange(math.floor((end - series.start) / gap + 1e-9) + 1, dtype=np.float64)
    return series.start + np.round(gap * steps, 12)


def checked_gap(every: float | str) -> float:
    with at("every"):
        return read_length(every)


def _check_size(rows: float, most_rows: float) -> None:
    if rows > most_rows:
        raise InputError(
            f"the result would pass the limit of {MOST_VALUES:,} values. Use fewer --runs, an earlier --until "
            "or a longer --every."
        )


def on_clock(model: Model, series: Series, moment: Moment, setting: str, numbers_from: float = 0.0) -> float:
    with at(setting):
        when = read_moment(moment)
        if not isinstance(when, date):
            time = numbers_from + when
        elif series.origin is None:
            raise InputError("is a date, but the model's start is not. Give `time.start` as a date.")
        else:
            time = (when.toordinal() - series.origin) / DAYS_IN_UNIT[model.time.unit]
        if time < series.start:
            raise InputError(f"{when} is before the model's start, {model.time.start or 0}. Give a later time.")
    return time


def _time_column(model: Model, series: Series) -> Reals:
    """Dates, if the model has a calendar and every row falls on a day."""
    if series.origin is not None:
        days = series.origin + series.times * DAYS_IN_UNIT[model.time.unit]
        if np.allclose(days, np.round(days), rtol=0, atol=1e-6) and days[-1] <= date.max.toordinal():
            return times_as_column(np.round(days), True)
    is_whole = np.all(series.times == np.round(series.times)) and np.abs(series.times).max() < 2**53
    return series.times.astype(np.int64) if is_whole else series.times


def _typed(model: Model, name: str, column: Reals) -> Reals:
    """Counts are whole numbers."""
    if name in model.streams and model.streams[name].is_count:
        return pd.array(column, dtype="Int64")
    is_count = model.is_stochastic and (name in model.compartments or name in model.flows)
    return column.astype(np.int64) if is_count else column
