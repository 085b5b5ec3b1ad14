"""The job that makes a forecast."""

from collections.abc import Mapping
from typing import Any

import epigauge


def forecast(order: Mapping[str, Any], threads: int) -> None:
    result = epigauge.forecast(order["fit"], **order["settings"], seed=order["seed"], threads=threads)
    result.named(order["name"]).save(order["out"])
