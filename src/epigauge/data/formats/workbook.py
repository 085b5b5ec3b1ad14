"""An xlsx workbook's sheet as a Table."""

import io
import re
import warnings
import zipfile
from datetime import date, datetime
from itertools import islice
from typing import Any

import numpy as np

from epigauge.common.errors import InputError, Place, listed, quoted, suggestion
from epigauge.data import limits
from epigauge.data.cells.table import Cell, Table, cells_to_arrow, find_name, text_of
from epigauge.data.cells.words import tidy
from epigauge.data.formats.header import MOST_TITLE_ROWS, find_header, is_value

# A formula whose result is empty text has the type "str".
_WITHOUT_RESULT = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')


def read_workbook(content: bytes, sheet_name: str | None, source: str) -> Table:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile unpacks no more than these sizes, whatever the entries really hold.
            unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.check_bytes(unpacked, limits.MOST_WORKBOOK_BYTES, source, "unpacked, it is")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            sheet = _chosen_sheet(book.worksheets, sheet_name, source)
            rows = _rows(sheet, None, source)
            table = _table(rows, f"{source}, sheet {quoted(sheet.title)}" if len(book.worksheets) > 1 else source)
            _refuse_uncalculated(content, sheet.title, rows, table.source)
    except InputError:
        raise
    except Exception:  # a damaged workbook raises whatever its zip, XML or style reader raises
        raise InputError(
            "is not an xlsx workbook, or is damaged. Unpack it if it is an archive, or save it again as xlsx or CSV.",
            source,
        ) from None
    return table


def _chosen_sheet(sheets: list[Any], name: str | None, source: str) -> Any:
    titles = [tidy(sheet.title) for sheet in sheets]
    if name is not None:
        index = find_name(name, titles, source)
        if index is None:
            raise InputError(f"has no sheet {quoted(name)}, which --sheet names. {suggestion(name, titles)}", source)
        return sheets[index]
    if len(sheets) == 1:
        return sheets[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    with_data = [sheet for sheet in visible if _holds_data(sheet, source)]
    if len(with_data) > 1:
        names = [quoted(sheet.title) for sheet in with_data]
        raise InputError(f"has tables on the sheets {listed(names)}. Choose one, as in --sheet {names[0]}.", source)
    return (with_data or visible or sheets)[0]


def _holds_data(sheet: Any, source: str) -> bool:
    rows = _texts(_rows(sheet, MOST_TITLE_ROWS, source))
    header = find_header(rows)
    return header is not None and any(sum(map(is_value, row)) > 1 for row in rows[header + 1 :])


def _rows(sheet: Any, most: int | None, source: str) -> list[list[Cell]]:
    sheet.reset_dimensions()  # the size that a file declares is often wrong
    rows: list[list[Cell]] = []
    width = seen = 0
    for values in islice(sheet.iter_rows(values_only=True), most):
        seen += max(len(values), 1)
        row = [_cell(value) for value in values]
        while row and row[-1] == "":
            row.pop()
        rows.append(row)
        width = max(width, len(row))
        limits.check_count(max(seen, len(rows) * width if row else 0), limits.MOST_WORKBOOK_CELLS, "cells", source)
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime | date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)


def _texts(rows: list[list[Cell]]) -> list[list[str]]:
    return [[tidy(text_of(cell)) for cell in row] for row in rows[:MOST_TITLE_ROWS]]


def _table(rows: list[list[Cell]], source: str) -> Table:
    texts = _texts(rows)
    header = find_header(texts)
    if header is None:
        raise InputError("has no row of column names above its data. Add one, or give another --sheet.", source)
    body = rows[header + 1 :]
    width = max(map(len, rows[header:]))
    arrays = [cells_to_arrow([row[c] if c < len(row) else "" for row in body]) for c in range(width)]
    names = texts[header] + [""] * (width - len(texts[header]))
    return Table(source, names, arrays, np.arange(len(body)), np.arange(len(body)) + header + 2)


def _refuse_uncalculated(content: bytes, title: str, rows: list[list[Cell]], source: str) -> None:
    """A program that writes formulas stores no results, and such cells would pass for missing values."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
        if not any(_WITHOUT_RESULT.search(xml) for xml in sheets):
            return
    sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)[title]
    for index, written in enumerate(_rows(sheet, None, source)):
        shown = rows[index] if index < len(rows) else []
        for column, cell in enumerate(written):
            if text_of(cell).startswith("=") and shown[column : column + 1] in ([], [""]):
                raise InputError(
                    f"the formula {quoted(cell)} has no stored result. "
                    "Open the workbook in a spreadsheet program and save it again.",
                    Place(source, index + 1),
                )
