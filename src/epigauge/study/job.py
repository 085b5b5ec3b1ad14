"""A job as the rules see it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Job:
    """`order` holds all that decides the result, with hashes in place of files. Snakemake reruns when it changes."""

    order: Mapping[str, Any]
    inputs: list[str] = field(default_factory=list)
    parts: int = 0

    @property
    def spec(self) -> str:
        return json.dumps(self.order)
