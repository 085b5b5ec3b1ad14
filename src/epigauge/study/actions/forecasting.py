"""The jobs that make forecasts and draw them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import epigauge


def forecast(order: Mapping[str, Any], threads: int) -> None:
    result = epigauge.forecast(order["fit"], **order["settings"], seed=order["seed"], threads=threads)
    result.named(order["name"]).save(order["out"])


def draw_forecasts(order: Mapping[str, Any], threads: int) -> None:
    from epigauge.reporting.forecasts import forecast_chapter

    forecasts = {label: epigauge.load_forecast(folder) for label, folder in order["forecasts"].items()}
    forecast_chapter(order["title"], forecasts).save(Path(order["out"]))
