"""The wide layout, with a column for each date and a row for each series, turned into the long one."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from epigauge.data.cells.arrays import in_one_piece, texts_to_arrow, to_arrow
from epigauge.data.cells.dates import formatted_day, is_date, strptime_format
from epigauge.data.cells.numbers import is_count_like
from epigauge.data.cells.table import Table, cells_to_arrow
from epigauge.data.layouts.rows import any_cell, check_row_lengths
from epigauge.data.options import DataOptions

TIME_COLUMN = "time"
VALUE_COLUMN = "value"


def date_columns(table: Table, options: DataOptions) -> list[int]:
    """The columns of the wide layout, or none if the table is not wide."""
    pattern = options.date_format and strptime_format(options.date_format)
    columns = [
        column
        for column, name in enumerate(table.names)
        if re.search(r"\d", name) and (is_date(name) or (pattern and formatted_day(name, pattern)))
    ]
    has_time_column = options.time is not None and table.find(options.time) is not None
    return [] if len(columns) < 2 or has_time_column else columns


def lengthened(table: Table, columns: list[int]) -> Table:
    """The other columns, then `time` and `value`."""
    if len(table) > 1:
        is_series = any_cell(table, (columns[0], columns[-1]), is_count_like)
        is_series[~is_series] = any_cell(table.taking(~is_series), columns, is_count_like)
        table = table.taking(is_series)
    check_row_lengths(table)
    others = sorted(set(range(len(table.names))) - set(columns))
    series = np.tile(np.arange(len(table)), len(columns))
    days = np.repeat(np.arange(len(columns)), len(table))
    values = [table.array(column) for column in columns]
    if len({array.type for array in values}) > 1:
        values = [cells_to_arrow([table.cells(c)[row] for row in range(len(table))]) for c in columns]
    lines = table.row_lines()
    return Table(
        table.source,
        [*(_not_ours(table.names[column]) for column in others), TIME_COLUMN, VALUE_COLUMN],
        [
            *(_repeated(cells_to_arrow(table.cells(c).distinct), table.cells(c).codes[series]) for c in others),
            _repeated(texts_to_arrow([table.names[column] for column in columns]), days),
            in_one_piece(pa.chunked_array(values)),
        ],
        np.arange(len(series)),
        None if lines is None else lines[series],
        table.separator,
        labels=frozenset(range(len(others))),
        warnings=table.warnings,
    )


def _repeated(distinct: Any, codes: NDArray[np.int64]) -> Any:
    return pa.DictionaryArray.from_arrays(to_arrow(codes), distinct)


def _not_ours(name: str) -> str:
    return "" if name.casefold() in (TIME_COLUMN, VALUE_COLUMN) else name
