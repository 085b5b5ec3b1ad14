"""A chapter of the report, and the folder that holds it between the job that draws it and the page."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from epigauge.common.files import written_atomically

CHAPTER_FILE = "chapter.json"


@dataclass(frozen=True)
class Finding:
    text: str
    tone: Literal["plain", "caution"] = "plain"
    is_headline: bool = False  # it also opens the report


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Picture:
    name: str  # of its file, without the ending
    caption: str
    svg: str


@dataclass(frozen=True)
class Chapter:
    """All its text is plain text: the page escapes it."""

    title: str
    subtitle: str = ""
    findings: list[Finding] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    provenance: dict[str, str] = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        content = asdict(self)
        for picture in content["pictures"]:
            with written_atomically(folder / f"{picture['name']}.svg") as path:
                path.write_text(picture.pop("svg"), "utf-8")
        with written_atomically(folder / CHAPTER_FILE) as path:
            path.write_text(json.dumps(content, indent=1), "utf-8")


def load_chapter(folder: Path) -> Chapter:
    content = json.loads((folder / CHAPTER_FILE).read_text("utf-8"))
    parts = {
        "findings": [Finding(**finding) for finding in content["findings"]],
        "tables": [Table(**table) for table in content["tables"]],
        "pictures": [Picture(**p, svg=(folder / f"{p['name']}.svg").read_text("utf-8")) for p in content["pictures"]],
    }
    return Chapter(**content | parts)
