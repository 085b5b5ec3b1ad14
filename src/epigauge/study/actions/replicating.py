"""The job that fits every replicate of a simulated data set. One job does all, as a job is slow to start."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from epigauge.api.binding import bound_problem
from epigauge.common.errors import InputError
from epigauge.common.seeds import derived_seed
from epigauge.data.observations import Observations
from epigauge.data.options import DataOptions
from epigauge.data.reader import read_observations
from epigauge.infer.methods import METHODS
from epigauge.infer.running import Run
from epigauge.infer.task import Task
from epigauge.model import load_model
from epigauge.results.fit import Fit
from epigauge.results.replicates import accuracy_table, replicate_rows


def fit_replicates(order: Mapping[str, Any], threads: int) -> Fit:
    """The first replicate's fit, with the tables `replicates` and `accuracy` for them all."""
    ((name, path),) = order["data"].items()
    shared = {key: value for key, value in order["changes"]["set"].items() if ":" not in key}
    own = {key: value for key, value in order["changes"]["set"].items() if ":" in key}
    model = load_model(order["model"], **{**order["changes"], "set": shared})
    settings = METHODS[order["method"]].settings(**order["settings"])
    first, rows, failures = None, [], {}
    for run, table in _replicates(path, name).items():
        try:
            problem = bound_problem(
                model, {name: table}, inputs=order["inputs"], set=own, reads_compartments=settings.reads_compartments
            )
            task = Task(problem, derived_seed(order["seed"], run), threads)
            fit = Run(task, order["method"], settings).whole()
        except InputError as error:
            failures[run] = error
            continue
        first = first or fit
        rows.append(replicate_rows(run, fit))
    if first is None:
        raise next(iter(failures.values()))
    every = pd.concat(rows, ignore_index=True)
    tables = {"replicates": every, "accuracy": accuracy_table(every, order["truth"], order["replicates"])}
    refused = [f"{len(failures)} replicate(s) could not be fitted. The first: {e}" for e in list(failures.values())[:1]]
    return replace(
        first,
        tables={**first.tables, **tables},
        warnings=(*first.warnings, *refused),
        statistics={**first.statistics, "replicates": order["replicates"]},
    )


def _replicates(path: str, name: str) -> dict[int, Observations]:
    """All have the same times, so only the first goes through the reader."""
    runs = dict(list(pd.read_parquet(path).groupby("run")))
    like = read_observations(runs[1].drop(columns="run"), DataOptions(time="time"))
    return {
        int(run): replace(
            like,
            source=f"{name}, replicate {run}",
            lines=None,
            columns={column: frame[column].to_numpy(float, na_value=float("nan")) for column in like.columns},
        )
        for run, frame in runs.items()
    }
