"""One HTML page that needs no other file and no network."""

import base64
from collections.abc import Sequence
from pathlib import Path

import jinja2

from epigauge.common.files import written_atomically
from epigauge.reporting.chapter import Chapter


def write_page(path: Path, title: str, chapters: Sequence[Chapter]) -> None:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("epigauge.reporting", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    with written_atomically(path) as partial:
        partial.write_text(templates.get_template("page.html").render(title=title, chapters=chapters), "utf-8")
