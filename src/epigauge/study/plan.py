"""Reads a study's config into its jobs. Every mistake in it, or in its models, is found before any job starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from epigauge.common.document import Node, document_of, read_document
from epigauge.common.errors import InputError, Mistakes, Place
from epigauge.study.chapters import chapter_job, plan_chapters, plan_report
from epigauge.study.checks import check_before, needs_check, plan_checks
from epigauge.study.config import Config
from epigauge.study.context import Context, checked_entry
from epigauge.study.datasets import plan_datasets
from epigauge.study.fits import plan_fits
from epigauge.study.forecasts import forecast_chapter_job, plan_forecasts
from epigauge.study.job import Job, code_hash
from epigauge.study.paths import Paths, slug


@dataclass(frozen=True)
class Study:
    """The jobs of each rule, by the value of its wildcard."""

    paths: Paths
    engine: Job
    datasets: Mapping[str, Job]
    checks: Mapping[str, Job]
    fits: Mapping[str, Job]
    forecasts: Mapping[str, Job]
    chapters: Mapping[str, Job]
    report: Job

    def check_before(self, fit: str) -> list[str]:
        return list(filter(None, [self.fits[fit].order.get("check")]))

    def stages_before(self, fit: str) -> list[str]:
        """The files of a fit's preparation and parts."""
        parts = [self.paths.part(fit, index) for index in range(self.fits[fit].parts)]
        return [self.paths.prepared(fit), *parts] if parts else []


def load_study(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> Study:
    """Later files, and then `overrides`, add to the first key by key."""
    mistakes = Mistakes()
    document = read_document(files[0], mistakes)
    for more in (
        *(read_document(file, mistakes) for file in files[1:]),
        document_of(overrides or {}, Place("--config")),
    ):
        document = _merged(document, more)
    with mistakes.noted():
        document.entries()
        config = checked_entry(Config, document.plain() or {}, document)
    mistakes.raise_if_any()

    context = Context(document, files[0].parent, config.seed, Paths(Path(config.results).as_posix()), mistakes)
    datasets = plan_datasets(context)
    checks = plan_checks(context)
    fits = plan_fits(context, datasets)
    forecasts = plan_forecasts(context, fits)
    mistakes.raise_if_any()
    chapters = dict(plan_chapters(context, datasets, fits))
    for name, fit in fits.items():
        chapters.update(forecast_chapter_job(context, forecasts, name, fit))
    for check in checks:
        path = context.paths.check(check.name)
        chapters.update(
            [chapter_job(context, f"checks/{check.name}", [path], action="draw_checks", title=check.title, check=path)]
        )
    fit_jobs = {variant.folder: variant.job for fit in fits.values() for variant in fit.variants}
    before = {folder: check_before(context, job.order) for folder, job in fit_jobs.items() if needs_check(job.order)}
    fit_jobs |= {
        f: replace(fit_jobs[f], order={**fit_jobs[f].order, "check": before[f].job.order["out"]}) for f in before
    }
    if not chapters:
        raise InputError("the study has nothing to report. Add an entry under `fits` or `checks`.", document.place)
    return Study(
        paths=context.paths,
        engine=Job({"action": "compile_engine", "out": context.paths.engine, "code": code_hash("engine")}),
        datasets={slug(name): dataset.job for name, dataset in datasets.items()},
        checks={check.name: check.job for check in (*checks, *before.values())},
        fits=fit_jobs,
        forecasts={forecast.name: forecast.job for forecast in forecasts},
        chapters=chapters,
        report=plan_report(context, config.title, chapters),
    )


def _merged(first: Node, second: Node) -> Node:
    if not (isinstance(first.value, dict) and isinstance(second.value, dict)):
        return first if second.value == {} else second
    for key, node in second.value.items():
        first = first.with_entry((key,), _merged(first.entries()[key], node) if key in first.entries() else node)
    return first
