import csv
import io
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epigauge.common.errors import InputError
from epigauge.data.options import DataOptions
from epigauge.data.reader import read_observations

DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y 00:00:00", "%b %d, %Y", "%d-%b-%y", "%G-W%V"]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\xa0")]
VALUES = st.one_of(st.none(), st.integers(-50, 10**7), st.integers(0, 10**8).map(lambda n: n / 1000))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("forms") / "table"


@st.composite
def series(draw):
    """Values on Sundays, which a week's label can stand for."""
    start = date(1995, 1, 1) + timedelta(weeks=draw(st.integers(0, 1500)))
    weeks = draw(st.lists(st.integers(0, 60), min_size=2, max_size=8, unique=True))
    return {start + timedelta(weeks=week): draw(VALUES) for week in weeks}


def laid_out(values, layout, day_cell, number_cell):
    days, numbers = [day_cell(day) for day in values], [number_cell(value) for value in values.values()]
    if layout == "wide":
        return [["Place", *days], ["Köln, Süd", *numbers], ["Wien", *[number_cell(7)] * len(days)]]
    rows = [["Köln, Süd", day, number] for day, number in zip(days, numbers, strict=True)]
    others = [["Wien", day, number_cell(7)] for day in days] if layout == "long" else []
    return [["Place", "DATE", "Cases"], *others, *rows]


def assert_reads_back(source, values, stated=(), **settling):
    """A form may be ambiguous. Then the message names an option, and that option settles it."""
    options = {"where": {"place": "Köln, Süd"}} | {name: settling[name] for name in stated}
    while True:
        try:
            table = read_observations(source, DataOptions(**options), required=["cases"])
        except InputError as error:
            message = str(error)
            if not (named := {k for k in settling if f"--{k.replace('_', '-')}" in message} - {*options}):
                raise
        else:
            named = {"decimal"} - {*options} if any("--decimal" in w for w in table.warnings) else set()
            if not named:
                break
        options |= {name: settling[name] for name in named}
    assert table.times.tolist() == [day.toordinal() for day in sorted(values)]
    np.testing.assert_array_equal(table.columns["cases"], np.array([values[d] for d in sorted(values)], float))


@settings(max_examples=200)
@given(
    values=series(),
    layout=st.sampled_from(["plain", "long", "wide"]),
    date_format=st.sampled_from(DATE_FORMATS),
    marks=st.sampled_from(MARKS),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    missing=st.sampled_from(["", "NA"]),
    padding=st.sampled_from(["", " "]),
    title=st.sampled_from([[], [["Weekly cases, by place"], ["Generated", "2024-01-31"], []]]),
    footer=st.sampled_from([[], [["Total", "", "12"]], [[], ["Source: a ministry; provisional"]]]),
)
def test_a_text_file_in_any_form_reads_back(
    path,
    values,
    layout,
    date_format,
    marks,
    separator,
    encoding,
    line_end,
    quoting,
    missing,
    padding,
    title,
    footer,
):
    def number_cell(value):
        return missing if value is None else f"{value:,}".translate({ord("."): marks[0], ord(","): marks[1]})

    rows = laid_out(values, layout, lambda day: day.strftime(date_format), number_cell)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows([*title, *([padding + cell + padding for cell in row] for row in rows), *footer])
    path.write_bytes(text.getvalue().encode(encoding))
    # Commas between the cells imply a decimal point, so the opposite has to be said.
    stated = ["decimal"] if separator == marks[0] else []
    decimal = "point" if marks[0] == "." else "comma"
    assert_reads_back(path, values, stated, date_format=date_format, decimal=decimal)


@settings(max_examples=40)
@given(series(), st.sampled_from(["plain", "long", "wide"]))
def test_a_typed_table_reads_back(path, values, layout):
    rows = laid_out(values, layout, lambda day: day, lambda value: value)
    frame = pd.DataFrame(rows[1:], columns=map(str, rows[0]))
    assert_reads_back(frame, values)
    frame.to_parquet(path)
    assert_reads_back(path, values)
    book = openpyxl.Workbook()
    for row in [["Weekly cases"], [], *rows]:
        book.active.append(row)
    book.save(path)
    assert_reads_back(path, values)


CELLS = st.sampled_from(
    [
        *(
            "date",
            "day",
            "year",
            "week",
            "time",
            "cases",
            "value",
            "Total",
            "",
            " ",
            '"',
            "#",
            "NA",
            "<5",
            "é",
        ),
        *("1", "2", "53", "2020", "-1", "1.021", "1,5", "1e308", "-1e308", "43891", "202001", "0000-00"),
        *("2020-03-01", "2020-03-02 12:00", "1/2/20", "13/1/2020", "2020-W53", "9999-12-31", "0001-01-01"),
    ]
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "time": st.sampled_from(["date", "year+week", "+"]),
        "cumulative": st.just(["cases"]),
        "date_format": st.sampled_from(["%d/%m/%Y", "%Y%", "%Y%Y"]),
        "duplicates": st.sampled_from(["sum", "last"]),
        "negatives": st.just("missing"),
    },
)


@settings(max_examples=300)
@given(
    st.sampled_from(["", "date,cases\n", "year,week,cases\n", "day,cases\n", "x,1/2/20,1/13/20\n"]),
    st.lists(st.lists(CELLS, max_size=3).map(",".join), max_size=5).map("\n".join).map(str.encode) | st.binary(),
    OPTIONS,
)
def test_any_content_is_read_or_refused(path, header, body, options):
    path.write_bytes(header.encode() + body)
    with suppress(InputError):
        table = read_observations(path, DataOptions(**options))
        assert (table.times[1:] > table.times[:-1]).all()
        assert len(table.to_frame()) == len(table.times)
