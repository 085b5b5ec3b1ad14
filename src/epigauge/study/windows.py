"""Plans a fit's `windows` and `summaries`: one job for each window, each told what else to record."""

import math
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

from epigauge.common.code import code_hash
from epigauge.common.document import Node
from epigauge.common.errors import InputError, Place, quoted, suggestion
from epigauge.model import Model
from epigauge.study.columns import check_formula
from epigauge.study.config import FitEntry, Windows
from epigauge.study.context import Context
from epigauge.study.paths import slug
from epigauge.study.summaries import fit_summaries

if TYPE_CHECKING:
    from epigauge.study.fits import PlannedFit

MOST_WINDOWS = 10_000  # times the variants of a sweep


def with_windows(context: Context, node: Node, entry: FitEntry, fit: "PlannedFit") -> "PlannedFit":
    if not (entry.windows or entry.summaries):
        return fit
    if len(entry.data) > 1 or any("replicates" in variant.job.order for variant in fit.variants):
        problem = "`windows` and `summaries` need a single data set without replicates. Give one."
        raise InputError(problem, node.place_of(["data"]))
    model, _ = context.model(entry.model, entry.changes(), node.place_of(["model"]))
    summaries = fit_summaries(node, entry, model)
    windows = _windows(node, entry.windows, model, len(fit.variants)) if entry.windows else [None]
    code = code_hash("study/columns.py", "study/actions/windowing.py")
    variants = []
    for variant in fit.variants:
        for window in windows:
            order = {**variant.job.order, "summaries": summaries, "code": variant.job.order["code"] + code}
            label, folder, values = variant.label, variant.folder, variant.swept
            if window:
                values = {**values, "window": window["label"] if window["is_dated"] else window["start"]}
                name, *swept = folder.split("/")
                label = ", ".join(filter(None, [label, window["label"]]))
                folder = f"{name}/{slug('+'.join([*swept, 'window=' + window['label']]))}"
                series = f"{fit.varied} = {variant.label}" if fit.varied else ""
                order |= {"window": window | {"series": series}, "folder": folder}
                order["seed"] = context.job_seed("fit", folder)
            variants.append(
                replace(variant, label=label, swept=values, folder=folder, job=replace(variant.job, order=order))
            )
    return replace(
        fit, variants=variants, varied=", ".join(filter(None, [fit.varied, "window" if entry.windows else ""]))
    )


def _windows(node: Node, windows: Windows, model: Model, variants: int) -> list[dict[str, Any] | None]:
    first, last = (_moment(getattr(windows, key), node.place_of(["windows", key])) for key in ("first", "last"))
    is_dated, place = isinstance(windows.first, str), node.place_of(["windows"])
    if is_dated != isinstance(windows.last, str) or last < first:
        raise InputError("`first` and `last` must both be dates or both be numbers, in that order.", place)
    if is_dated and windows.every % 1:
        raise InputError("with dates, `every` is a whole number of days.", place)
    if ((last - first) / windows.every + 1) * variants > MOST_WINDOWS:
        raise InputError(f"makes more than the limit of {MOST_WINDOWS:,} fits. Use a larger `every`.", place)
    names = [*model.parameters, *model.inputs, *model.compartments]
    for name, formula in windows.set.items():
        place = node.place_of(["windows", "set", name])
        if name not in names:
            raise InputError(f"the model has no parameter {quoted(name)}. {suggestion(name, names)}", place)
        check_formula(formula, place)
    starts = [first + index * windows.every for index in range(math.floor((last - first) / windows.every + 1e-9) + 1)]
    return [
        {
            "label": str(date.fromordinal(int(start))) if is_dated else f"{start:.12g}",
            "start": start,
            "is_dated": is_dated,
            **windows.model_dump(include={"length", "set"}),
        }
        for start in starts
    ]


def _moment(given: float | str, place: Place) -> float:
    try:
        return date.fromisoformat(given).toordinal() if isinstance(given, str) else given
    except ValueError:
        raise InputError(f"{quoted(given)} is not a number, or a date of the form 2020-03-23.", place) from None
