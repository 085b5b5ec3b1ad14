"""The jobs that make data sets."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import epigauge
from epigauge.common.errors import warn
from epigauge.data.options import DataOptions
from epigauge.data.reader import read_observations
from epigauge.data.storage import write_observations


def read(order: Mapping[str, Any], threads: int) -> None:
    observations = read_observations(order["file"], DataOptions(**order["options"]))
    warn(observations.warnings)
    write_observations(observations, order["out"])


def simulate(order: Mapping[str, Any], threads: int) -> None:
    settings = {key: order[key] for key in ("every", "inputs", "seed")}
    frame = epigauge.simulate(order["model"], order["until"], threads=threads, **order["changes"], **settings)
    observations = read_observations(frame.drop(columns="run"), DataOptions(time="time"))
    write_observations(replace(observations, source=order["name"], lines=None), order["out"])
