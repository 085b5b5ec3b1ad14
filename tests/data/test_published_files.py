"""Agencies' files, byte for byte as they were published."""

import numpy as np
import pytest


@pytest.fixture
def wild(reference_data):
    return reference_data / "wild"


AUSTRIA, RKI, ILINET = "austria_ages_timeline.csv", "germany_rki_influenza.tsv", "us_cdc_ilinet.csv"


@pytest.mark.parametrize(
    ("file", "column", "where", "rows", "first", "last", "total"),
    [
        (AUSTRIA, "AnzahlFaelle", {"Bundesland": "Österreich"}, 19, "2020-03-03", "2020-03-21", 3434),
        (AUSTRIA, "AnzahlFaelle", {"Bundesland": "Tirol"}, 19, "2020-03-03", "2020-03-21", 940),
        (AUSTRIA, "AnzahlFaelle", {"BundeslandID": 9}, 19, "2020-03-03", "2020-03-21", 385),
        (RKI, "Fallzahl", {"Altersgruppe": "00+"}, 14, "2020-11-22", "2021-02-21", 334),
        (RKI, "Fallzahl", {"Altersgruppe": "15-59"}, 14, "2020-11-22", "2021-02-21", 132),
        ("us_cdc_daily_trends.csv", "New Cases", {}, 45, "2021-07-21", "2021-09-03", 5554719),
        (ILINET, "ILITOTAL", {"REGION": "California"}, 28, "2017-10-07", "2018-04-14", 42134),
        (ILINET, "ILITOTAL", {"REGION": "New York"}, 28, "2017-10-07", "2018-04-14", 14605),
    ],
)
def test_a_series_needs_only_its_filter(read, wild, file, column, where, rows, first, last, total):
    table = read(wild / file, where=where)
    assert (len(table.times), table.time_label(0), table.time_label(-1)) == (rows, first, last)
    assert len(set(np.diff(table.times))) == 1
    assert table.columns[column].sum() == total
    assert read(wild / file, ["cases"], where=where, column={"cases": column}).columns["cases"].sum() == total


@pytest.mark.parametrize(
    ("file", "flag"),
    [
        (AUSTRIA, "Bundesland="),
        (RKI, "Altersgruppe="),
        (ILINET, "REGION="),
        ("jhu_confirmed_wide.csv", "Country/Region="),
    ],
)
def test_several_series_are_never_added_up_unasked(refusal, wild, file, flag):
    assert f"--where {flag}" in refusal(wild / file)


def test_decimal_commas(read, wild):
    table = read(wild / AUSTRIA, where={"Bundesland": "Österreich"})
    assert table.columns["SiebenTageInzidenzFaelle"][-1] == 29.76049


@pytest.mark.parametrize(
    ("country", "last"), [("US", 366614), ("Italy", 132547), ("Japan", 3654), ("Korea, South", 10284)]
)
def test_wide_layout(read, wild, country, last):
    table = read(wild / "jhu_confirmed_wide.csv", where={"Country/Region": country})
    assert (len(table.times), table.time_label(0), table.time_label(-1)) == (76, "2020-01-22", "2020-04-06")
    assert list(table.columns) == ["value"]
    assert table.columns["value"][-1] == last


def test_wide_totals_are_differenced_and_provinces_added_on_request(read, refusal, wild):
    path, australia = wild / "jhu_confirmed_wide.csv", {"Country/Region": "Australia"}
    cases = read(path, ["cases"], where={"Country/Region": "US"}, cumulative=["cases"]).columns["cases"]
    assert (np.isfinite(cases).sum(), np.nansum(cases)) == (75, 366613)
    assert "Province/State" in refusal(path, where=australia)
    assert read(path, where=australia, duplicates="sum").columns["value"][-1] == 5797


@pytest.mark.parametrize(
    ("country", "count", "rise", "fall", "day"),
    [
        ("SierraLeone", 37, 8814, -579, "2014-11-02"),
        ("Guinea", 37, 2776 - 771, -239, "2014-10-29"),
        ("Liberia", 32, 8166 - 1698, -10, "2014-10-31"),
    ],
)
def test_totals_with_blanks_and_revisions(read, wild, country, count, rise, fall, day):
    path = wild / "ebola_2014_cumulative.csv"
    table = read(path, ["cases"], column={"cases": f"Cases_{country}"}, cumulative=["cases"])
    cases = table.columns["cases"]
    assert (len(cases), table.time_label(0), table.time_label(-1)) == (59, "2014-08-31", "2015-01-05")
    assert (np.isfinite(cases).sum(), np.nansum(cases), np.nanmin(cases)) == (count, rise, fall)
    assert table.time_label(np.nanargmin(cases)) == day
    assert [day in warning and "--negatives" in warning for warning in table.warnings] == [True]
