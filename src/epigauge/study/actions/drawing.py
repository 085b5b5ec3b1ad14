"""The jobs that draw the chapters, and the one that joins them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epigauge.reporting.chapter import load_chapter
from epigauge.reporting.fit_chapters import comparison_chapter, fit_chapter, variants_chapter
from epigauge.reporting.forecasts import forecast_chapter
from epigauge.reporting.page import write_page
from epigauge.reporting.replicate_chapters import replicates_chapter
from epigauge.reporting.structural import checks_chapter
from epigauge.results.fit import Fit, load_fit
from epigauge.results.forecast import load_forecast


def draw_checks(order: Mapping[str, Any], threads: int) -> None:
    checks_chapter(order["title"], json.loads(Path(order["check"]).read_text("utf-8"))).save(Path(order["out"]))


def draw_fit(order: Mapping[str, Any], threads: int) -> None:
    fit_chapter(order["title"], *_fits(order).values()).save(Path(order["out"]))


def draw_variants(order: Mapping[str, Any], threads: int) -> None:
    variants_chapter(order["title"], _fits(order), order["varied"]).save(Path(order["out"]))


def draw_comparison(order: Mapping[str, Any], threads: int) -> None:
    comparison_chapter(order["title"], _fits(order)).save(Path(order["out"]))


def draw_replicates(order: Mapping[str, Any], threads: int) -> None:
    replicates_chapter(order["title"], _fits(order), order["noise"]).save(Path(order["out"]))


def draw_forecasts(order: Mapping[str, Any], threads: int) -> None:
    forecasts = {label: load_forecast(folder) for label, folder in order["forecasts"].items()}
    forecast_chapter(order["title"], forecasts).save(Path(order["out"]))


def write_report(order: Mapping[str, Any], threads: int) -> None:
    write_page(Path(order["out"]), order["title"], [load_chapter(Path(folder)) for folder in order["chapters"]])


def _fits(order: Mapping[str, Any]) -> dict[str, Fit]:
    return {label: load_fit(folder) for label, folder in order["fits"].items()}
