"""A user's table, as it was understood."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import NDArray

from epigauge.common.errors import Place


@dataclass(frozen=True, eq=False)
class Observations:
    """Columns of numbers against strictly increasing times. NaN is a missing value.

    With dates, `times` counts days as `date.toordinal` does.
    """

    source: str
    times: NDArray[np.float64]
    is_dated: bool
    columns: Mapping[str, NDArray[np.float64]]
    lines: NDArray[np.int64] | None = None  # of each row in its file
    # For each column that was cumulative and now holds differences: when its first difference begins.
    differenced_from: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def time_label(self, row: int) -> str:
        time = self.times[row]
        return str(date.fromordinal(int(time))) if self.is_dated else f"time {time:.10g}"

    def place(self, row: int) -> Place:
        return Place(self.source, None if self.lines is None else int(self.lines[row]), self.time_label(row))

    @property
    def fingerprint(self) -> str:
        """A hash of the values, whatever file or layout they came in."""
        digest = hashlib.sha256(repr((self.is_dated, sorted(self.differenced_from.items()))).encode())
        digest.update(self.times.tobytes())
        for name in sorted(self.columns):
            digest.update(name.encode() + np.nan_to_num(self.columns[name], nan=-np.inf).tobytes())
        return digest.hexdigest()[:16]
