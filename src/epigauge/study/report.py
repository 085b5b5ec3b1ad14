"""Plans the last job, which joins the chapters into a page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from epigauge.common.code import code_hash
from epigauge.common.files import fingerprint
from epigauge.study.chapters import PlannedChapter
from epigauge.study.context import Context
from epigauge.study.datasets import Dataset
from epigauge.study.job import Job
from epigauge.study.papers import PlannedPaper

_WITHOUT_A_PAPER = "Further results"


def plan_report(
    context: Context, title: str, papers: Mapping[str, PlannedPaper], chapters: Sequence[PlannedChapter]
) -> Job:
    """The chapters of each paper stand together, and those of none come last."""
    headings = {name: paper.title for name, paper in papers.items()} | {None: _WITHOUT_A_PAPER if papers else ""}
    parts = [
        {"heading": heading, "chapters": [chapter.job.order["out"] for chapter in chapters if chapter.paper == name]}
        for name, heading in headings.items()
    ]
    code = code_hash("reporting", "study/actions/drawing.py")
    order = {
        "action": "drawing.write_report",
        "title": title,
        "parts": parts,
        "out": context.paths.report,
        "code": code,
    }
    return Job(order, [chapter.job.order["out"] for chapter in chapters])


def provenance_order(context: Context, files: Sequence[Path], datasets: Mapping[str, Dataset]) -> dict[str, Any]:
    """The config's hash ignores comments, so that editing one reruns nothing."""
    facts = {
        "config": ", ".join(file.name for file in files),
        "hash of the config": fingerprint(context.document.plain()),
        "seed": str(context.seed),
    }
    return {"facts": facts, "sources": {name: dataset.source for name, dataset in datasets.items()}}
