"""Plans the report's chapters: a job draws each, and the last job joins them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from epigauge.model.noise import Noise
from epigauge.study.context import Context
from epigauge.study.datasets import Dataset
from epigauge.study.fits import PlannedFit, Variant
from epigauge.study.job import Job, code_hash
from epigauge.study.paths import slug


def plan_chapters(
    context: Context, datasets: Mapping[str, Dataset], fits: Mapping[str, PlannedFit]
) -> Iterator[tuple[str, Job]]:
    """Each chapter's folder below results/figures and its job, in the report's order."""
    replicated, fits = _set_apart_replicated(fits)
    plain: dict[tuple[str, ...], dict[str, PlannedFit]] = {}
    for name, fit in fits.items():
        if not fit.varied and all(variant.job.order.get("method") != "profile" for variant in fit.variants):
            plain.setdefault(fit.data, {})[name] = fit
    for name, fit in fits.items():
        variants = {variant.label: variant for variant in fit.variants}
        action = "draw_variants" if fit.varied else "draw_fit"
        yield _of_fits(context, f"fits/{slug(name)}", variants, action=action, title=fit.title, varied=fit.varied)
        rivals = plain.get(fit.data, {})
        if len(rivals) > 1 and name == list(rivals)[-1]:
            title = f"{' and '.join(datasets[data].title for data in fit.data)}: the fits side by side"
            variants = {label: rival.variants[0] for label, rival in rivals.items()}
            folder = f"comparisons/{slug('+'.join(fit.data))}"
            yield _of_fits(context, folder, variants, action="draw_comparison", title=title)
    for name, variants in replicated.items():
        about = {"title": datasets[name].title, "noise": Noise(**datasets[name].job.order["noise"]).described()}
        yield _of_fits(context, f"replicates/{slug(name)}", variants, action="draw_replicates", **about)


def _set_apart_replicated(
    fits: Mapping[str, PlannedFit],
) -> tuple[dict[str, dict[str, Variant]], dict[str, PlannedFit]]:
    """The variants that are fitted to each data set with replicates, which share its chapter; and all others."""
    replicated: dict[str, dict[str, Variant]] = {}
    others = {}
    for name, fit in fits.items():
        if single := [variant for variant in fit.variants if "replicates" not in variant.job.order]:
            others[name] = replace(fit, variants=single)
        for variant in fit.variants:
            if variant not in single:
                (data,) = variant.job.order["data"]
                keys = fit.varied.split(", ")
                swept = zip(keys, variant.label.split(", "), strict=False)
                values = [v if key == "method" else f"{key} {v}" for key, v in swept if key not in ("", "data")]
                main, *rest = values if "method" in keys and fit.title == name else [fit.title, *values]
                label = f"{main} ({', '.join(rest)})" if rest else main
                rivals = replicated.setdefault(data, {})
                rivals[f"{label} ({name})" if label in rivals else label] = variant
    return replicated, others


def chapter_job(context: Context, folder: str, inputs: list[str], **order: Any) -> tuple[str, Job]:
    code = code_hash("reporting", "results", "study/actions/drawing.py")
    return folder, Job({**order, "out": context.paths.chapter(folder), "code": code}, inputs)


def plan_report(context: Context, title: str, chapters: Mapping[str, Job]) -> Job:
    folders = list(map(context.paths.chapter, chapters))
    order = {"action": "write_report", "title": title, "chapters": folders, "out": context.paths.report}
    return Job({**order, "code": code_hash("reporting")}, folders)


def _of_fits(context: Context, folder: str, variants: Mapping[str, Variant], **order: Any) -> tuple[str, Job]:
    inputs = [table for variant in variants.values() for table in context.paths.tables(variant.folder)]
    fits = {label: context.paths.fit(variant.folder) for label, variant in variants.items()}
    return chapter_job(context, folder, inputs, fits=fits, **order)
