"""`forecast`."""

import math
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import sympy as sp

from epigauge.api.binding import Table, read_inputs
from epigauge.api.simulating import Moment, checked_gap, on_clock
from epigauge.common.errors import InputError, quoted, suggestion, warn
from epigauge.common.seeds import chosen_seed
from epigauge.common.threads import chosen_threads
from epigauge.data.options import DataOptions
from epigauge.engine.layout import Reals
from epigauge.engine.series import Curve, Series, curves_in
from epigauge.infer.forecasting import PATHS, forecast_series
from epigauge.infer.methods import METHODS
from epigauge.infer.record import recorded_problem
from epigauge.infer.scenario import continued
from epigauge.infer.states import state_variables
from epigauge.infer.task import Progress, Task, unreported
from epigauge.model import Model, Values
from epigauge.model.expressions import expression, parse_number
from epigauge.model.syntax import parse
from epigauge.results.fit import Fit, load_fit
from epigauge.results.forecast import Forecast

MOST_VALUES = 100_000_000  # paths × rows × variables


def forecast(
    fit: Fit | str | os.PathLike[str],
    ahead: Moment,
    *,
    every: float | str | None = None,
    set: Values | None = None,
    inputs: Table | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = unreported,
) -> Forecast:
    """Continue a fit, or the one in a folder, for a length of time or up to a date.

    A scenario changes the future alone. `set` gives new values to parameters or inputs, and a parameter's may be
    a formula of the fitted ones, such as "0.5 * beta". `inputs` is a table of the inputs to come.
    """
    fitted = fit if isinstance(fit, Fit) else load_fit(fit)
    if fitted.draws.empty:
        raise InputError(f"this {fitted.method} fit has no draws to continue from. Fit with pmcmc.")
    if fitted.method in METHODS and METHODS[fitted.method].settings.reads_compartments:
        raise InputError(
            f"{fitted.method} fits the compartments' own columns, so it leaves no filtered state to continue from. "
            "Fit with mle or pmcmc, or use `simulate` with the estimates and the last row in --set."
        )
    problem = recorded_problem(fitted)
    model, table = problem.model, read_inputs(problem.model, inputs, DataOptions())
    task = Task(problem, chosen_seed(seed), chosen_threads(threads), progress)
    changes, levels = _scenario(model, set or {})
    tables, warnings = [], _doubts(fitted)
    for series in problem.series:
        if len(series.times) == 0:
            raise InputError("has no rows to continue from. Use `simulate`.", series.name)
        curves = {} if table is None else curves_in(table, model, series.origin)
        curves |= {name: Curve(series.times[-1:], np.array([level]), False) for name, level in levels.items()}
        future = _future_times(model, series, ahead, every, MOST_VALUES / (PATHS * len(state_variables(problem))))
        states, cautions = forecast_series(
            task, fitted, continued(model, series, future, curves), len(series.times), changes
        )
        tables.append(states)
        warnings += cautions
    warn(warnings)
    described = [f"{name} = {value}" for name, value in (set or {}).items()]
    provenance = {
        **{key: fitted.provenance[key] for key in ("model_name", "time_unit", "model_hash", "data_hash", "versions")},
        "fit": fitted.fingerprint,
        "seed": task.seed,
        "changes": described + ([] if table is None else [f"inputs from {Path(table.source).name}"]),
    }
    history = fitted.states[fitted.states.kind == "predicted"]
    return Forecast(pd.concat(tables, ignore_index=True), history, tuple(warnings), provenance)


def _doubts(fit: Fit) -> list[str]:
    doubts = [] if fit.converged else ["the fit did not converge, so do not rely on this forecast."]
    if len(fit.draws) == 1:
        doubts.append(f"{fit.method} gives one set of values, so the bands leave out the parameters' uncertainty.")
    return doubts


def _scenario(model: Model, values: Values) -> tuple[Mapping[str, sp.Expr], Mapping[str, float]]:
    """The parameters' new formulas, and the inputs' new levels."""
    changes, levels = {}, {}
    scope = {name: sp.Symbol(name) for name in model.parameters}
    for name, value in values.items():
        try:
            if name in model.inputs:
                levels[name] = parse_number(str(value))
            elif name in model.parameters:
                changes[name] = expression(parse(str(value)), scope)
            else:
                remedy = suggestion(name, [*model.parameters, *model.inputs])
                raise InputError(f"the model has no parameter or input {quoted(name)}. {remedy}")
        except InputError as error:
            raise InputError(str(error), f"set {name}={value}") from None
    return changes, levels


def _future_times(model: Model, series: Series, ahead: Moment, every: float | str | None, most_rows: float) -> Reals:
    now = series.times[-1]
    usual = float(np.median(np.diff(series.times))) if len(series.times) > 1 else now - series.start or 1.0
    gap = usual if every is None else checked_gap(every)
    span = on_clock(model, series, ahead, "ahead", numbers_from=now) - now
    if span <= 0:
        raise InputError(
            f"{ahead} does not reach past the last row of data. Give a length above 0, or a later date.", "ahead"
        )
    if span / gap > most_rows:
        raise InputError(f"needs more than the limit of {most_rows:,.0f} rows. Look less far, or use --every.", "ahead")
    return now + gap * np.arange(1, math.ceil(span / gap - 1e-9) + 1, dtype=np.float64)
