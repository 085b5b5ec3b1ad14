"""Plans the report's chapters: a job draws each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from epigauge.common.code import code_hash
from epigauge.model.noise import Noise
from epigauge.study.checks import PlannedCheck
from epigauge.study.context import Context
from epigauge.study.datasets import Dataset
from epigauge.study.fits import PlannedFit, Variant
from epigauge.study.forecasts import PlannedForecast
from epigauge.study.job import Job
from epigauge.study.papers import PlannedPaper
from epigauge.study.paths import slug
from epigauge.study.simulations import PlannedSimulation


@dataclass(frozen=True)
class PlannedChapter:
    folder: str  # below results/figures
    paper: str | None
    job: Job


def paper_chapters(context: Context, papers: Mapping[str, PlannedPaper]) -> Iterator[PlannedChapter]:
    code = code_hash("study/actions/comparing.py", "study/columns.py")
    for name, paper in papers.items():
        if paper.figures:
            order = {"title": paper.title, "about": paper.about, "figures": paper.figures, "comparing": code}
            yield _chapter(context, f"papers/{slug(name)}", name, paper.inputs, "comparing.draw_paper", **order)


def check_chapters(context: Context, checks: Sequence[PlannedCheck]) -> Iterator[PlannedChapter]:
    for check in checks:
        order = {"title": check.title, "check": context.paths.check(check.name)}
        yield _chapter(context, f"checks/{check.name}", check.paper, [order["check"]], "drawing.draw_checks", **order)


def simulation_chapters(context: Context, simulations: Mapping[str, PlannedSimulation]) -> Iterator[PlannedChapter]:
    for name, each in simulations.items():
        order = {"title": each.title, "simulation": each.job.order["out"]}
        folder = f"simulations/{slug(name)}"
        yield _chapter(context, folder, each.paper, [order["simulation"]], "drawing.draw_simulation", **order)


def forecast_chapters(
    context: Context, forecasts: Sequence[PlannedForecast], fits: Mapping[str, PlannedFit]
) -> Iterator[PlannedChapter]:
    for name in dict.fromkeys(each.fit for each in forecasts):
        folders = {each.title: context.paths.forecast(each.name) for each in forecasts if each.fit == name}
        order = {"title": f"{fits[name].title}: forecast", "forecasts": folders}
        inputs, action = list(folders.values()), "drawing.draw_forecasts"
        yield _chapter(context, f"forecasts/{slug(name)}", fits[name].paper, inputs, action, **order)


def fit_chapters(
    context: Context, datasets: Mapping[str, Dataset], fits: Mapping[str, PlannedFit]
) -> Iterator[PlannedChapter]:
    """One for each fit; one after the last of some rivals; and one for the fits to a data set's replicates."""
    replicated, fits = _set_apart_replicated(fits)
    rivals: dict[object, dict[str, PlannedFit]] = {}
    for name, fit in fits.items():
        rivals.setdefault(_contest(name, fit), {})[name] = fit
    for name, fit in fits.items():
        action = "drawing.draw_variants" if fit.varied else "drawing.draw_fit"
        order = {"title": fit.title, "varied": fit.varied, "fits": _folders(context, fit.variants)}
        yield _chapter(context, f"fits/{slug(name)}", fit.paper, _tables(context, fit.variants), action, **order)
        group = rivals[_contest(name, fit)]
        if len(group) > 1 and name == next(reversed(group)):
            yield _side_by_side(context, _title(datasets, fit.data), group)
    for (paper, data), variants in replicated.items():
        noises = dict.fromkeys(Noise(**datasets[name].job.order["noise"]).described() for name in data)
        order = {"title": _title(datasets, data), "noise": "; ".join(noises), "fits": _folders(context, variants)}
        folder = f"replicates/{slug('+'.join(filter(None, [paper, *data])))}"
        yield _chapter(context, folder, paper, _tables(context, variants), "drawing.draw_replicates", **order)


def _contest(name: str, fit: PlannedFit) -> object:
    """Fits are rivals if they share their paper, their data and their sweep, and each gives estimates to compare."""
    orders = [variant.job.order for variant in fit.variants]
    if any(order["method"] == "profile" or (fit.varied and order["method"] == "abc-grid") for order in orders):
        return name
    if any("window" in order for order in orders):
        return name
    return fit.paper, fit.data, fit.varied, tuple(variant.label for variant in fit.variants)


def _side_by_side(context: Context, data: str, rivals: Mapping[str, PlannedFit]) -> PlannedChapter:
    name, last = list(rivals.items())[-1]
    sweeps = {label: _folders(context, fit.variants) for label, fit in rivals.items()}
    inputs = [table for fit in rivals.values() for table in _tables(context, fit.variants)]
    order = {"title": f"{data}: the fits side by side", "varied": last.varied, "sweeps": sweeps}
    return _chapter(context, f"comparisons/{slug(name)}", last.paper, inputs, "drawing.draw_rivals", **order)


def _set_apart_replicated(
    fits: Mapping[str, PlannedFit],
) -> tuple[dict[tuple[str | None, tuple[str, ...]], list[Variant]], dict[str, PlannedFit]]:
    """The variants that are fitted to replicates, by paper and data, with labels that tell them apart; and the rest."""
    replicated: dict[tuple[str | None, tuple[str, ...]], list[Variant]] = {}
    others = {}
    for name, fit in fits.items():
        if single := [variant for variant in fit.variants if "replicates" not in variant.job.order]:
            others[name] = replace(fit, variants=single)
        for variant in [variant for variant in fit.variants if "replicates" in variant.job.order]:
            swept = variant.swept
            values = [str(v) if key == "method" else f"{key} {v}" for key, v in swept.items() if key != "data"]
            main, *rest = values if "method" in swept and fit.title == name else [fit.title, *values]
            label = f"{main} ({', '.join(rest)})" if rest else main
            rivals = replicated.setdefault((fit.paper, tuple(variant.job.order["data"])), [])
            is_taken = any(rival.label == label for rival in rivals)
            rivals.append(replace(variant, label=f"{label} ({name})" if is_taken else label))
    return replicated, others


def _title(datasets: Mapping[str, Dataset], names: Sequence[str]) -> str:
    return " and ".join(datasets[name].title for name in names)


def _folders(context: Context, variants: Sequence[Variant]) -> dict[str, str]:
    return {variant.label: context.paths.fit(variant.folder) for variant in variants}


def _tables(context: Context, variants: Sequence[Variant]) -> list[str]:
    return [table for variant in variants for table in context.paths.tables(variant.folder)]


def _chapter(
    context: Context, folder: str, paper: str | None, inputs: list[str], action: str, **order: Any
) -> PlannedChapter:
    code = code_hash("reporting", "results", "study/actions/drawing.py")
    job = Job({"action": action, **order, "out": context.paths.chapter(folder), "code": code}, inputs)
    return PlannedChapter(folder, paper, job)
