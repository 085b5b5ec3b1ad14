"""A job as the rules see it."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from epigauge.common.files import fingerprint, fingerprint_files

_LIBRARY = Path(__file__).parents[1]
_NUMERICAL = ("numba", "numpy", "scipy", "sympy", "pandas", "pyarrow")


@dataclass(frozen=True)
class Job:
    """`order` holds all that decides the result, with hashes in place of files. Snakemake reruns when it changes."""

    order: Mapping[str, Any]
    inputs: list[str] = field(default_factory=list)
    parts: int = 0

    @property
    def spec(self) -> str:
        return json.dumps(self.order)


@functools.cache
def code_hash(*parts: str) -> str:
    """Of the library's folders and files that a job runs. Snakemake cannot see an edit to an imported module."""
    paths = [_LIBRARY / part for part in ("common", *parts)]
    files = [file for path in paths for file in (path, *path.rglob("*")) if file.suffix in (".py", ".html")]
    return fingerprint([fingerprint_files(files), *map(version, _NUMERICAL)])
