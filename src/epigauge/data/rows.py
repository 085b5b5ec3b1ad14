"""Which rows are data: those that the filter keeps, less blanks, notes and totals."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from epigauge.common.errors import InputError, Place, quoted, suggestion
from epigauge.data.numbers import is_count_like, number_of, replacements
from epigauge.data.options import DataOptions
from epigauge.data.table import Cells, Table, text_of
from epigauge.data.times import Times
from epigauge.data.words import is_comment, is_missing, is_total, tidy


def filtered(table: Table, where: dict[str, str]) -> Table:
    applied = ""
    for name, value in where.items():
        column = table.column_for(name, "--where")
        cells = table.cells(column)
        is_kept = matching(cells, value)
        if len(table) and not is_kept.any():
            remedy = suggestion(value, filter(None, cells.texts()[:10_000]))
            raise InputError(
                f"no row{applied} has {quoted(value)} in the column {quoted(table.names[column])}, "
                f"as --where asks. {remedy}",
                table.source,
            )
        table = replace(table.taking(is_kept), labels=table.labels | {column})
        applied = " that the earlier filters keep"
    return table


def matching(cells: Cells, value: str) -> NDArray[np.bool_]:
    """The rows that hold the text; failing that, the text in another case; failing that, the same number."""
    value = tidy(value)
    number = number_of(value, "point")
    tests: tuple[Callable[[str], bool], ...] = (
        lambda text: text == value,
        lambda text: text.casefold() == value.casefold(),
        lambda text: (
            number_of(text, "point") == number if number is not None else text.startswith(f"{value} 00:00:00")
        ),
    )
    found = np.zeros(len(cells.codes), dtype=bool)
    for test in tests:
        found = found if found.any() else cells.satisfy(test)
    return found


def any_cell(table: Table, columns: Iterable[int], test: Callable[[str], object]) -> NDArray[np.bool_]:
    found = np.zeros(len(table), dtype=bool)
    for column in columns:
        found |= table.cells(column).satisfy(test)
    return found


def rows_with_times(
    table: Table, times: Times, time_columns: tuple[int, ...], options: DataOptions
) -> NDArray[np.bool_]:
    """A row without a time must be a blank, a note or a total. Any other is refused, not lost."""
    has_time = ~np.isnan(times.values)
    if has_time.all():
        return has_time
    rows = np.flatnonzero(~has_time)
    odd = table.taking(rows)
    cells = Cells(times.cells.distinct, times.cells.codes[rows])
    everywhere = range(len(table.names))
    is_blank = ~any_cell(odd, everywhere, bool)
    is_untimed = cells.satisfy(is_missing)
    is_footer = rows > np.max(np.flatnonzero(has_time), initial=-1)
    has_values = any_cell(odd, (c for c in everywhere if c not in time_columns), is_count_like)
    is_misspelt = cells.satisfy(lambda text: text[:1].isdigit() and not re.search(r"[^\W\d]{3}.* ", text))
    is_note = (
        ~(has_values | is_misspelt | (not has_time.any() and ~is_untimed & ~is_blank))
        | odd.cells(0).satisfy(is_comment)
        | odd.cells(time_columns[0]).satisfy(lambda text: text == table.names[time_columns[0]])
    )
    stand_ins = replacements(options)
    is_excused = cells.satisfy(lambda text: np.isnan(stand_ins.get(text, 0.0)))
    is_sum = any_cell(odd, time_columns, is_total) | (is_untimed & any_cell(odd, everywhere, is_total))
    if len(last := np.flatnonzero(is_footer & is_untimed & ~is_note & ~is_sum)) == 1:
        is_sum[last] = _adds_up(table, has_time, int(rows[last[0]]))
    is_set_apart = np.logical_or.accumulate(is_footer & is_blank) | cells.satisfy(
        lambda text: ": " in f"{text} "
    )
    is_appendix = is_footer & is_set_apart & ~is_misspelt & has_time.any()
    remaining = ~is_note
    for is_such, what in (
        (is_excused, "without a time, as --replace asks"),
        (is_sum, "of totals"),
        (is_appendix, "below the table"),
    ):
        if count := (remaining & is_such).sum():
            first = int(np.argmax(remaining & is_such))
            table.warn(f"left out {count} row{'s' * int(count > 1)} {what}.", odd.place(first))
        remaining &= ~is_such
    if remaining.any():
        row = int(np.argmax(remaining))
        check_row_lengths(odd.taking(np.array([row])))
        text = text_of(cells[row])
        cause = f"{quoted(text)} is not {times.expected}" if text else "this row has values but no time"
        remedy = f"Mend it, or leave such rows out with --replace {quoted(text + '=NA')}."
        if not has_time.any():
            remedy = "Give the dates' spelling with --date-format, or the right column with --time."
        raise InputError(f"{cause}. {remedy}", odd.place(row, times.name))
    return has_time


def check_row_lengths(table: Table) -> None:
    """A row with too many cells has slid out of its columns, even where the filter does not keep it."""
    lines = table.row_lines()
    if not table.uneven_lines or lines is None or not len(lines):
        return
    width, last = len(table.names), lines.max()
    for line, count in table.uneven_lines.items():
        if count > width and line <= last:
            raise InputError(
                f"this row has {count} cells, but the header has {width}. "
                f"Put quotes round any cell that holds {quoted(table.separator)}.",
                Place(table.source, line),
            )
    short = lines[np.isin(lines, list(table.uneven_lines))]
    if len(short):
        table.warn(
            f"fewer cells than the header has, in {len(short)} row{'s' * (len(short) > 1)}. "
            "The last columns are read as missing there.",
            Place(table.source, int(short[0])),
        )


def _adds_up(table: Table, is_data: NDArray[np.bool_], row: int) -> bool:
    for cells in map(table.cells, range(len(table.names))):
        numbers = np.array([number_of(cell, "point") or 0 for cell in cells.distinct], dtype=np.float64)[
            cells.codes
        ]
        if (
            np.count_nonzero(numbers[is_data]) > 1
            and numbers[row]
            and np.isclose(np.nansum(numbers[is_data]), numbers[row])
        ):
            return True
    return False
