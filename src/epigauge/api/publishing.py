"""`report`."""

import os
import re
from pathlib import Path

from epigauge.common.errors import InputError
from epigauge.reporting.comparisons import comparison_chapter
from epigauge.reporting.fit_chapters import fit_chapter
from epigauge.reporting.forecasts import forecast_chapter
from epigauge.reporting.page import write_page
from epigauge.results.fit import Fit, load_fit
from epigauge.results.forecast import load_forecast

MOST_FITS = 50


def report(source: Fit | str | os.PathLike[str], out: str | os.PathLike[str] | None = None) -> Path:
    """Write one self-contained HTML page, and return its path.

    `source` is a fit, the folder of one, or a folder with several below it. The page is `report.html` in that
    folder unless `out` names another. Each figure is also written for a paper, in `report_figures` beside it.
    """
    if isinstance(source, Fit):
        folder, fits = Path(), {source.provenance["model_name"]: source}
    else:
        folder = Path(source)
        fits = _fits_in(folder)
    on_same_data: dict[str, dict[str, Fit]] = {}
    for name, fit in fits.items():
        if fit.method != "profile":
            on_same_data.setdefault(fit.provenance["data_hash"], {})[name] = fit
    saved = [] if isinstance(source, Fit) else _found(folder, "forecast.parquet", depths=4)
    forecasts = [((each := load_forecast(path)).provenance.get("name", path.name), each) for path in saved]
    chapters = []
    for name, fit in fits.items():
        chapters.append(fit_chapter(name, fit))
        if own := {label: each for label, each in forecasts if each.provenance["fit"] == fit.fingerprint}:
            chapters.append(forecast_chapter(f"{name}: forecast", own))
    chapters += [comparison_chapter(f"{', '.join(g)}: side by side", g) for g in on_same_data.values() if len(g) > 1]
    path = folder / "report.html" if out is None else Path(out)
    figures = path.parent / f"{path.stem}_figures"
    placed = [
        chapter.with_figures_in(figures / (_folder_name(number, chapter.title) if len(chapters) > 1 else ""))
        for number, chapter in enumerate(chapters, 1)
    ]
    write_page(path, "epigauge report", placed)
    return path


def _folder_name(number: int, title: str) -> str:
    return "-".join([str(number), *re.findall(r"\w+", title, re.ASCII)])[:40]


def _found(folder: Path, name: str, depths: int) -> list[Path]:
    return sorted(path.parent for depth in range(1, depths + 1) for path in folder.glob("*/" * depth + name))


def _fits_in(folder: Path) -> dict[str, Fit]:
    if (folder / "summary.parquet").exists():
        return {folder.resolve().name: load_fit(folder)}
    found = _found(folder, "summary.parquet", depths=3)
    if not found:
        raise InputError("holds no fit. Give the folder that `epigauge fit --out` named.", str(folder))
    if len(found) > MOST_FITS:
        raise InputError(
            f"holds {len(found)} fits, past the limit of {MOST_FITS}. Give a folder within it.", str(folder)
        )
    return {path.relative_to(folder).as_posix(): load_fit(path) for path in found}
