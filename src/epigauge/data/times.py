"""The time column as numbers or days. One spelling holds for the whole column."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from epigauge.common.errors import InputError, Place, quoted
from epigauge.data import dates
from epigauge.data.numbers import decimal_mark, is_number, number_of
from epigauge.data.observations import SECONDS_PER_DAY, UNIX_EPOCH
from epigauge.data.options import DataOptions
from epigauge.data.table import Cell, Cells, Table, text_of
from epigauge.data.words import MONTH_NUMBERS, mentions, plain, time_unit, words_of

_DAY_COUNTS = (
    ("a spreadsheet's day number", date(1899, 12, 30).toordinal(), 1),
    ("seconds since 1970 in UTC", UNIX_EPOCH, SECONDS_PER_DAY),
    ("milliseconds since 1970 in UTC", UNIX_EPOCH, 1000 * SECONDS_PER_DAY),
)
_COUNTED_FROM, _COUNTED_TO = date(1975, 1, 1).toordinal(), date(2065, 1, 1).toordinal()
_COMPACT_PERIOD = re.compile(r"([12]\d{3})\.?(\d\d)")
_WITH_UNIT = re.compile(r"([A-Za-z]+)[ _]?([0-9]+)")
_FORMATS = {"dmy": ("%d", "%m", "%Y"), "mdy": ("%m", "%d", "%Y"), "ymd": ("%Y", "%m", "%d")}


@dataclass(frozen=True)
class Times:
    values: NDArray[np.float64]  # NaN where a row's cell is no time
    is_dated: bool
    expected: str  # what such a cell should have been
    name: str
    cells: Cells


def read_times(table: Table, columns: tuple[int, ...], options: DataOptions) -> Times:
    name = "+".join(table.names[column] for column in columns)
    cells = table.cells(columns[0]) if len(columns) == 1 else _joined(table, columns, options)
    reader = _DateReader(table, name, cells, options)
    if len(columns) == 1 and not options.date_format and not holds_dates(name, cells):
        mark = decimal_mark(table, columns[0], cells, options)
        numbers = np.array([number_of(without_unit(cell), mark) for cell in cells.distinct], dtype=np.float64)
        days, expected = reader.counted_days(numbers), "a date"
        if days is None:
            is_dated = bool(np.isnan(numbers).all()) and mentions(name, "date")
            return Times(numbers[cells.codes], is_dated, "a number or a date", name, cells)
    else:
        days, expected = reader.days(is_joined=len(columns) > 1)
    return Times(days[cells.codes], True, expected, name, cells)


def without_unit(cell: Cell) -> Cell:
    """The number in `Day 3` or `W12`."""
    match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) and cell[:1].isalpha() else None
    return match[2] if match and (time_unit(match[1]) or match[1] in "dDwW") else cell


def refuse_turn_of_year(table: Table, times: Times) -> None:
    """Weeks 51, 52, 1, 2 would be sorted into 1, 2, 51, 52."""
    last = {"week": (52, 53), "month": (12,)}.get(time_unit(times.name) or "", ())
    for direction in (1, -1) if last and not times.is_dated else ():
        values = times.values[::direction]
        falls = np.flatnonzero(np.diff(values) < 0)
        if len(falls) == 1 and values[falls[0]] in last and values[falls[0] + 1] == 1:
            raise InputError(
                "the numbering starts again at 1, and no column gives the year. "
                "Add a column `year`, or count on past the year's end.",
                table.place(range(len(table))[::direction][falls[0] + 1], times.name),
            )


def holds_dates(name: str, cells: Cells) -> bool:
    """True if dates outnumber numbers, and are not a stray few among words."""
    texts = [text for text in cells.texts()[:300] if text]
    is_weekly = mentions(name, "week")
    is_periodic = is_weekly or time_unit(name) == "month"
    is_timely = is_periodic or time_unit(name) or re.search("dat|fecha", plain(name))
    dated = [
        dates.is_date(text)
        or bool(is_timely and dates.compact_day(text))
        or bool(is_periodic and _COMPACT_PERIOD.fullmatch(text) and (is_weekly or "." not in text))
        for text in texts
    ]
    numbers = sum(is_number(text) for text, is_date in zip(texts, dated, strict=True) if not is_date)
    return sum(dated) > numbers and 10 * sum(dated) >= len(texts)


def _joined(table: Table, columns: tuple[int, ...], options: DataOptions) -> Cells:
    """Year and week, year and month, or year, month and day, as the text of one cell."""
    pattern = " ".join(["{}"] * len(columns))
    if not options.date_format:
        units = [time_unit(table.names[column]) for column in columns]
        if len(columns) > 3:
            raise InputError("joins at most three columns: year, month and day.", "--time")
        if None not in units:
            rank = {"year": 0, "month": 1}
            columns = tuple(sorted(columns, key=lambda c: rank.get(time_unit(table.names[c]) or "", 2)))
        pattern = "{}-{}-{}" if len(columns) == 3 else "{}-{}" if "month" in units else "{}-W{}"
    parts = [table.cells(column) for column in columns]
    combined = np.zeros(len(table), dtype=np.int64)
    for part in parts:
        _, rows, combined = np.unique(combined * len(part.distinct) + part.codes, True, True)
    texts = [[_part_of_date(cell, options) for cell in part.distinct] for part in parts]
    pieces = ([text[part.codes[row]] for text, part in zip(texts, parts, strict=True)] for row in rows)
    return Cells([pattern.format(*piece) if all(piece) else "".join(piece) for piece in pieces], combined)


def _part_of_date(cell: Cell, options: DataOptions) -> str:
    """52 for `KW 52` or `52.0`. A user's format gets the text as it stands."""
    number = None if options.date_format or text_of(cell).isdigit() else number_of(without_unit(cell), "point")
    return text_of(cell if number is None else number)


class _DateReader:
    def __init__(self, table: Table, name: str, cells: Cells, options: DataOptions) -> None:
        self._table, self._name, self._cells, self._options = table, name, cells, options

    def counted_days(self, numbers: NDArray[np.float64]) -> NDArray[np.float64] | None:
        """Dates that a program wrote as numbers, under a header that says they are dates."""
        known = np.flatnonzero(~np.isnan(numbers))
        if not (mentions(self._name, "date") and len(known)):
            return None
        for what, epoch, per_day in _DAY_COUNTS:
            days = np.floor(numbers / per_day) + epoch
            if days[known].min() > _COUNTED_FROM and days[known].max() < _COUNTED_TO:
                self._table.warn(
                    f"{numbers[known[0]]:.15g} is read as {what}, {date.fromordinal(int(days[known[0]]))}. "
                    "If that is wrong, write the column as dates, or name it `time` to keep its numbers.",
                    self._place(known[0]),
                )
                return days
        return None

    def days(self, is_joined: bool) -> tuple[NDArray[np.float64], str]:
        texts = self._cells.texts()
        if self._options.date_format:
            pattern = dates.strptime_format(self._options.date_format)
            days = [dates.formatted_day(text, pattern) for text in texts]
            expected = f"a date of the form {pattern}, which --date-format gives"
        else:
            readings = [self._readings(text) for text in texts]
            if 2 * sum(map(bool, readings)) > sum(map(dates.is_date, texts)):
                days, expected = self._in_one_order(texts, readings)
            else:
                days, expected = self._period_ends(texts, is_joined)
        return self._with_clock(np.array(days, dtype=np.float64), texts), expected

    @staticmethod
    def _readings(text: str) -> dict[str, int]:
        compact = dates.compact_day(text)
        return dict.fromkeys(dates.ORDERS, compact) if compact else dates.day_readings(text)

    def _in_one_order(self, texts: list[str], readings: list[dict[str, int]]) -> tuple[list[int | None], str]:
        by_order = {order: [reading.get(order) for reading in readings] for order in dates.ORDERS}
        unread = {order: days.count(None) for order, days in by_order.items()}
        orders = [order for order in dates.ORDERS if unread[order] == min(unread.values())]
        spans = {order: np.ptp([day for day in by_order[order] if day]) for order in orders}
        # Few write the year first with two digits, and a series is far likelier to span days than decades.
        if len(orders) > 1 and "ymd" in orders and spans["ymd"] >= spans[orders[0]]:
            orders.remove("ymd")
        doubtful = [code for code, r in enumerate(readings) if len({r.get(order) for order in orders}) > 1]
        if doubtful and orders == ["dmy", "mdy"] and all(texts[code].count(".") > 1 for code in doubtful):
            doubtful = []  # where dates have dots, the day comes first
        if doubtful:
            raise self._ambiguity(doubtful[0], texts[doubtful[0]], readings[doubtful[0]], orders)
        self._doubt_century(texts, by_order[orders[0]])
        if len(set(unread.values())) == 1:
            return by_order[orders[0]], "a date"
        first = {"dmy": "day", "mdy": "month", "ymd": "year"}[orders[0]]
        return by_order[orders[0]], f"a date with the {first} first, like the others in its column"

    def _ambiguity(self, code: int, text: str, reading: dict[str, int], orders: list[str]) -> InputError:
        choices = []
        for order in (order for order in orders if order in reading):
            pattern = _format_of(text, order)
            choices.append(f"--date-format {quoted(pattern)} for {date.fromordinal(reading[order])}")
        return InputError(
            f"{quoted(text)} can be read in more than one order of day, month and year, and no other date "
            f"in the column settles it. Give {', or '.join(choices)}.",
            self._place(code),
        )

    def _doubt_century(self, texts: list[str], days: list[int | None]) -> None:
        soon = date.today().toordinal() + 366
        for code, (text, day) in enumerate(zip(texts, days, strict=True)):
            if day and day > soon and not re.search(r"\d{4}", text):
                self._table.warn(
                    f"{quoted(text)} is read as {date.fromordinal(day)}. "
                    "If it lies in the last century, write the years with four digits.",
                    self._place(code),
                )
                return

    def _period_ends(self, texts: list[str], is_joined: bool) -> tuple[list[int | None], str]:
        compact = [_COMPACT_PERIOD.fullmatch(text) for text in texts]
        numbered = [
            (int(match[1]), int(match[2])) if match else dates.numbered_period(text)
            for text, match in zip(texts, compact, strict=True)
        ]
        labelled = [dates.labelled_week(text) for text in texts]
        says_weeks = mentions(self._name, "week") or self._options.weeks != "auto"
        has_many = any(period[1] > 12 for period in numbered if period) and not mentions(self._name, "month")
        if not (any(labelled) or (any(numbered) and (says_weeks or has_many))):
            ends = zip(texts, numbered, strict=True)
            return [dates.month_end(*month) if month else dates.named_month(text) for text, month in ends], "a month"
        weeks = [week or (period and (*period, 7)) for week, period in zip(labelled, numbered, strict=True)]
        by_system = {s: [week and dates.day_in_week(*week, s) for week in weeks] for s in ("iso", "mmwr")}
        system = self._week_system(by_system, is_iso_form=not is_joined and any(labelled))
        return by_system[system], f"a week of its year in the {system.upper()} calendar (see --weeks)"

    def _week_system(self, by_system: dict[str, list[int | None]], is_iso_form: bool) -> str:
        if self._options.weeks != "auto":
            return self._options.weeks
        header = "".join(words_of(self._name))
        if "mmwr" in header:
            return "mmwr"
        if re.search("(?<!ep)iso|kw|woche", header):
            return "iso"
        if "REGION TYPE" in self._table.names:
            system, reason = "mmwr", "as in every export of the CDC's FluView"
        elif by_system["mmwr"].count(None) < by_system["iso"].count(None):
            system, reason = "mmwr", "since only that calendar has the table's week 53"
        elif "epi" in header:
            system, reason = "mmwr", "as epidemiological weeks mostly are"
        elif is_iso_form or by_system["iso"].count(None) < by_system["mmwr"].count(None):
            return "iso"
        else:
            system, reason = "iso", "though the table does not say so"
        names = {"iso": "ISO weeks (Monday to Sunday)", "mmwr": "MMWR weeks (Sunday to Saturday)"}
        other = "iso" if system == "mmwr" else "mmwr"
        self._table.warn(
            f"the weeks are read as {names[system]}, {reason}. For {names[other]}, give --weeks {other}.",
            Place(self._table.source, None, self._name),
        )
        return system

    def _with_clock(self, days: NDArray[np.float64], texts: list[str]) -> NDArray[np.float64]:
        """The time of day counts only on an even grid of part-days. Otherwise it just stamps a report."""
        moments = days + np.array([dates.split_clock(text)[1] for text in texts])
        steps = np.diff(np.unique(moments[~np.isnan(moments)]))
        if len(steps) > 1 and np.ptp(steps) * SECONDS_PER_DAY < 2 and not np.allclose(steps, np.rint(steps), 0, 1e-7):
            return np.rint(moments * SECONDS_PER_DAY) / SECONDS_PER_DAY
        return days

    def _place(self, code: int) -> Place:
        return self._table.place(self._cells.first_row(code), self._name)


def _format_of(text: str, order: str) -> str:
    """The strptime format that reads the text in this order."""
    codes = iter(_FORMATS[order])

    def code_of(part: re.Match[str]) -> str:
        if part[0].isalpha():
            is_month = part[0] in MONTH_NUMBERS and part.start() > 0 and next(codes, "")
            return ("%b" if is_month else "%a") if len(part[0]) == 3 else ("%B" if is_month else "%A")
        code = next(codes, "")
        return "%y" if code == "%Y" and len(part[0]) == 2 else code

    return re.sub(r"\w+", code_of, dates.split_clock(text)[0])
