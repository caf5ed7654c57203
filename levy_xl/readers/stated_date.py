"""The day that a file of positions says it is for. Only a date that is labelled so counts."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from levy_xl.errors import InputError
from levy_xl.readers import vocabulary as words
from levy_xl.readers.reading import Reading
from levy_xl.readers.statements import position_tables
from levy_xl.readers.table import Table
from levy_xl.tables.dates import Readings, date_readings, date_text, read_date, serial_of
from levy_xl.tables.grid import Grid, is_gap
from levy_xl.tables.headings import label_key

_YEARS = (32_874, 73_051)  # 1990 to 2100: another number beside a label is a year or an account
_LINE_CELLS = 4  # a row with more is data, and no title or footer
_LONGEST_LINE = 200  # a longer one is a disclaimer
_DATE = (
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|20\d{6}"
    r"|\d\d?[-. ]{0,2}[a-z]{3,9}[-., ]{0,2}(?:\d{4}|\d\d)|[a-z]{3,9}\.?[- ]\d\d?,?[- ]\d{4})(?!\d)"
)
_CLOCK = re.compile(
    r"(?<![\d:])\d\d?:\d\d(?::\d\d)?(?: ?[ap]\.?m\b\.?)?(?: (?:[a-z]{1,3}t|utc)\b)?"
)
_WEEKDAY = re.compile(r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\b")
_THEN = r"[\s:,=]*(?:(?:on|at|close of business|close|cob)\b[\s:,]*)*"
_SUBJECT = r"(?:positions?|holdings|portfolio|statement|book|valuation|prices|marks)\b"
_AS_OF = (
    r"(?:as[ -]?(?:of|at|on)(?: date)?|(?:period|month|quarter) end(?:ed|ing)?"
    r"|(?:valuation|report|statement|business|position|snapshot|cob) ?date)"
)
_SPAN = rf"(?:from |since )?(?P<start>{_DATE})\s*(?:-|\u2013|to|through|thru)\s*"
_OF_THE_BOOK = tuple(
    re.compile(rf"{lead}(?P<day>{_DATE}){tail}")
    for lead, tail in (
        (rf"^\W*{_AS_OF}{_THEN}", ""),
        (rf"\b{_SUBJECT}.*?\b{_AS_OF}{_THEN}", ""),
        (rf"\b{_SUBJECT}(?: for .*?)? (?:on|at|for|dated){_THEN}", r"\W*$"),
        (rf"^(?:statement |report(?:ing)? )?period{_THEN}(?:{_SPAN})?", r"\W*$"),
        (rf"\bstatement\b.*?\s{_SPAN}", r"\W*$"),
    )
)
_OF_THE_FILE = re.compile(
    r"^\W*(?:(?:date|report|when) ?)?(?:downloaded|generated|exported|printed|(?:download|export) "
    rf"date){_THEN}(?P<day>{_DATE})"
)
# Before a date, these show that it is of something else.
_OTHER_SUBJECT = re.compile(
    r"\b(?:trades?|transactions?|orders?|expir\w*|matur\w*|settle\w*|opened|cost|earnings"
    r"|dividends?|rates?|previous|prior|next|last|beginning|opening)\b"
)
# A bare "date" among positions is as likely the day of the trade.
_HEADINGS = (
    "asof", "asofdate", "asat", "valuationdate", "reportdate", "businessdate", "positiondate",
    "statementdate", "snapshotdate", "cobdate",
)  # fmt: skip
_SLASHED, _SEARCHED_ROWS = re.compile(r"\b\d\d?/\d\d?/(?:\d{4}|\d\d)\b"), 500
_IBKR_LEAD = ["statement", "data"]


class StatedDate(NamedTuple):
    day: float | None  # an Excel serial, with no time of day
    sentence: str  # where it was found, or why there is none

    def clash_with(self, valuation_date: float | None) -> str:
        """A warning if that is another day, and else ""."""
        if self.day is None or valuation_date is None or self.day == math.floor(valuation_date):
            return ""
        return (
            f"The positions are of {date_text(self.day)}, and the valuation date is "
            f"{date_text(valuation_date)}. Their marks may not be of that day."
        )


NOT_STATED = StatedDate(None, "The positions do not state their date.")


class _Mention(NamedTuple):
    ways: Readings
    where: str
    is_of_the_book: bool = True  # and not the day on which the file was made

    @property
    def days(self) -> set[float]:
        return {float(math.floor(way)) for way in self.ways if way and _YEARS[0] < way < _YEARS[1]}


def _in_order(ways: Readings, day_first: bool | None) -> Readings:
    """A date that reads only one way keeps it, since a title may differ from the columns."""
    if day_first is None or None in ways:
        return ways
    return (ways[0], None) if day_first else (None, ways[1])


def _order_in(grid: Grid) -> bool | None:
    """Whether the day comes first, if the file's own dates with slashes all show one way."""
    texts = (cell for cell in grid.cells[:_SEARCHED_ROWS].flat if isinstance(cell, str))
    ways = [date_readings(date) for text in texts for date in _SLASHED.findall(text)]
    orders = {first is not None for first, second in ways if (first is None) != (second is None)}
    return orders.pop() if len(orders) == 1 else None


def _text(cell: Any) -> str:
    """In lower case, and with a date that is stored as one written out."""
    if not isinstance(cell, str) or cell.strip().isdigit():
        days = _Mention(date_readings(cell), "").days
        return date_text(days.pop()) if days else str(cell)
    return " ".join(_WEEKDAY.sub("", _CLOCK.sub("", cell.casefold())).split())


def _in_line(row: int, cells: list[Any], grid: Grid) -> Iterator[_Mention]:
    texts = [_text(cell) for cell in cells]
    line = " ".join(texts[2:] if texts[:2] == _IBKR_LEAD else texts)
    if len(line) > _LONGEST_LINE:
        return
    for pattern in (*_OF_THE_BOOK, _OF_THE_FILE):
        match = pattern.search(line)
        if match and not _OTHER_SUBJECT.search(line[: match.start("day")]):
            day_first, start = grid.options.day_first, match.groupdict().get("start")
            if day_first is None and start and (first := date_readings(start)).count(None) == 1:
                day_first = first[1] is None
            if day_first is None and "/" in match["day"]:
                day_first = _order_in(grid)
            ways = _in_order(date_readings(match["day"]), day_first)
            shown = " ".join(str(cell).strip() for cell in cells)
            yield _Mention(ways, f"row {row + 1} ({shown!r:.90})", pattern is not _OF_THE_FILE)


def _in_lines(grid: Grid) -> Iterator[_Mention]:
    for row, whole in enumerate(grid.cells.tolist()):
        cells = [cell for cell in whole if not is_gap(cell)]
        if 0 < len(cells) <= _LINE_CELLS and isinstance(cells[0], str):
            yield from _in_line(row, cells, grid)


def _in_columns(table: Table) -> Iterator[_Mention]:
    for column in table.free():
        if label_key(table.labels[column]) in _HEADINGS:
            for text in dict.fromkeys(map(_text, table.cells(column))):
                if match := re.match(_DATE, text):
                    ways = _in_order(date_readings(match[0]), table.grid.options.day_first)
                    yield _Mention(ways, f"the column {table.labels[column]!r}")


def _mentions(grid: Grid) -> list[_Mention]:
    try:
        tables, _ = position_tables(grid, words.POSITIONS, Reading())
    except InputError:  # which the reader of the positions will report
        tables = []
    found = [*_in_lines(grid), *(mention for table in tables for mention in _in_columns(table))]
    return [mention for mention in found if mention.days]


def _either(mention: _Mention) -> str:
    return f"{' or '.join(map(date_text, sorted(mention.days)))} in {mention.where}"


def stated_date(grid: Grid) -> StatedDate:
    """The day of the holdings, or else the day on which the file was made. It never raises.

    >>> stated_date(Grid.of([["Positions as of 04:00 PM ET, 2026/01/02"]], "positions")).day
    46024.0
    """
    mentions = _mentions(grid)
    if not mentions:
        return NOT_STATED
    best = [mention for mention in mentions if mention.is_of_the_book] or mentions
    first, days = best[0], best[0].days
    for other in mentions:
        if other in best:
            days &= other.days
        if not days or max(other.days) < min(days):  # no file is made before its own date
            both = f"{_either(first)}, and {_either(other)}"
            return StatedDate(None, f"The positions state different dates: {both}.")
    if len(days) > 1:
        remedy = grid.remedy("--day-first or --month-first", "Write it as YYYY-MM-DD.")
        return StatedDate(None, f"The positions' date reads two ways: {_either(first)}. {remedy}")
    day = days.pop()
    return StatedDate(day, f"The valuation date is {date_text(day)}, from {first.where}.")


class ValuationDate(NamedTuple):
    serial: float
    sentence: str  # where it is from, or else a warning; empty if it was given and agrees
    is_stated: bool = False  # by the positions; otherwise any sentence is a warning


def settle_date(grid: Grid, given: Any, today_if_unclear: bool = False) -> ValuationDate:
    """For a command: --valuation-date, or else the positions' own date, or else today.

    A formula never takes today, since its result would then change without an edit.
    """
    stated = stated_date(grid)
    if given is not None:
        serial = read_date("--valuation-date", given)
        return ValuationDate(serial, stated.clash_with(serial))
    if stated.day is not None:
        return ValuationDate(stated.day, stated.sentence, is_stated=True)
    if stated != NOT_STATED and not today_if_unclear:
        raise InputError(f"{stated.sentence} Give --valuation-date if in doubt.")
    today = serial_of(dt.date.today())
    return ValuationDate(
        today,
        f"{stated.sentence} They are taken as of today, {date_text(today)}. If they are older, "
        "give --valuation-date.",
    )
