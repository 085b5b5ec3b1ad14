"""The jobs that make data sets."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import epigauge
from epigauge.common.errors import warn
from epigauge.common.files import written_atomically
from epigauge.data.observations import Observations
from epigauge.data.options import DataOptions
from epigauge.data.reader import read_observations
from epigauge.data.storage import write_observations


def read(order: Mapping[str, Any], threads: int) -> None:
    observations = _derived(read_observations(order["file"], DataOptions(**order["options"])), order["derive"])
    warn(observations.warnings)
    write_observations(observations, order["out"])


def _derived(observations: Observations, formulas: Mapping[str, str]) -> Observations:
    if not formulas:
        return observations
    from epigauge.study.columns import with_derived  # SymPy is slow to import

    return with_derived(observations, formulas)


def simulate(order: Mapping[str, Any], threads: int) -> None:
    settings = {key: order[key] for key in ("every", "inputs", "noise", "seed")} | {"runs": order["replicates"]}
    frame = epigauge.simulate(order["model"], order["until"], threads=threads, **order["changes"], **settings)
    if order["replicates"] == 1:
        observations = _derived(_observed(frame), order["derive"])
        write_observations(replace(observations, source=order["name"], lines=None), order["out"])
        return
    if order["derive"]:
        runs = frame.groupby("run")
        frame = pd.concat([_derived(_observed(rows), order["derive"]).to_frame().assign(run=run) for run, rows in runs])
    with written_atomically(Path(order["out"])) as partial:
        frame.to_parquet(partial, index=False)


def _observed(run: pd.DataFrame) -> Observations:
    return read_observations(run.drop(columns="run"), DataOptions(time="time"))
