"""The dates of events such as earnings, from a list, a range or a file.

Each becomes the first day whose close can hold the news: the date itself, or the day after it for
news after the close. Whether the market opens on that day is for a history or a calendar to say.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError
from levy_xl.readers import vocabulary as words
from levy_xl.readers.reading import Reading, first_few
from levy_xl.readers.symbols import underlying_name, written_name
from levy_xl.readers.table import read_file
from levy_xl.tables.dates import EARLIEST_EXPIRY, date_readings, read_dates, time_of_day
from levy_xl.tables.grid import Grid, NoTableError, ReadOptions, is_gap
from levy_xl.tables.headings import label_key
from levy_xl.tables.numbers import is_number, looks_numeric

_CLOSE = 16 / 24 - 1e-7  # New York's, as a share of the day, less a serial's rounding
_LATEST = 73_051  # the year 2100
_LONGEST_CELL = 80  # characters of a date with its timing; a longer text is a remark
_MONTH_ONLY = re.compile(r"\s*(?:[^\W\d]+\.?[ /-]\d{4}|\d{4}-\d\d)\s*")
_AFTER_A_DIGIT = re.compile(r"(?<=\d)(?=\D)")
_WHOLE_HOUR = re.compile(r"(?<=\d{4})(,? (?:at )?\d\d?)(?= ?[ap]m\b)", re.IGNORECASE)
_ZONE = re.compile(r"(?<=[\d\sm])([ECMPH]|AK)[SD]?T\s*(?:[+-][\d:]+)?\s*$", re.IGNORECASE)
_BEHIND_NEW_YORK = {"E": 0, "C": 1, "M": 2, "P": 3, "AK": 4}  # hours; Hawaii's vary
_FILE_NAME = re.compile(r"\.(?:csv|tsv|txt|xls[xm]?)$", re.IGNORECASE)
_TIMINGS = "BMO or before open, AMC or after close, or a time of day"
_BY_CLOCK = "A time from 16:00 on is taken as after the close."
_UNTIMED = "A date with no timing is taken as the first close that holds the news."


@dataclass(frozen=True)
class EventTable:
    """Sorted days by symbol. A table that names no symbol has the one key ""."""

    days: dict[str, tuple[float, ...]]
    reading: Reading = field(default_factory=Reading)

    def choose(self, hints: Iterable[str], remedy: str) -> str:
        """The only symbol, or else the first that one of the `hints` names."""
        if len(self.days) == 1:
            return next(iter(self.days))
        for symbol in map(underlying_name, hints):
            if symbol and symbol in self.days:
                return symbol
        raise InputError(f"The event dates are of several symbols ({self.symbols}). {remedy}")

    @property
    def symbols(self) -> str:
        return first_few(list(self.days))


def _timing(cell: Any) -> str | None:
    return words.TIMINGS.get(label_key(cell))


def _split(cell: Any) -> tuple[Any, str | None]:
    """The date and the timing of a cell such as "2027-01-28 AMC"."""
    if isinstance(cell, str) and len(cell) < _LONGEST_CELL:
        cell = _WHOLE_HOUR.sub(r"\1:00", cell)
        for cut in _AFTER_A_DIGIT.finditer(cell):
            date, rest = cell[: cut.start()], cell[cut.start() :].strip()
            is_clock = ":" in date and label_key(rest) in ("am", "pm")
            if not is_clock and (timing := _timing(rest)):
                return date, timing
    return cell, None


def is_event_date(cell: Any) -> bool:
    date = _split(cell)[0]
    if isinstance(date, str) and _MONTH_ONLY.fullmatch(date):
        return False
    return any(day and EARLIEST_EXPIRY <= day < _LATEST for day in date_readings(date))


def _clock(cell: Any) -> float | None:
    if is_number(cell):
        return float(cell) if 0 <= cell < 1 else None
    return time_of_day(_ZONE.sub("", cell) if isinstance(cell, str) else cell)


def _to_new_york(*cells: Any) -> float:
    """The share of a day to add for the first US time zone that the cells name."""
    for cell in cells:
        if isinstance(cell, str) and (zone := _ZONE.search(cell)):
            if (hours := _BEHIND_NEW_YORK.get(zone[1].upper())) is None:
                raise InputError(f"{cell!r:.40} is not in New York's time. Write BMO or AMC.")
            return hours / 24
    return 0.0


def _is_after_close(moment: float, cell: Any, beside: Any, reading: Reading) -> bool:
    """From the words in the date's cell, the cell beside it, or else the time of day."""
    clock, stated = _clock(beside), _timing(beside)
    if not (is_gap(beside) or stated or clock is not None):
        raise InputError(f"the timing is {beside!r:.40}; it must be {_TIMINGS}.")
    timings = {_split(cell)[1], stated} - {None, "unknown"}
    if len(timings) > 1:
        raise InputError("the news is both before and after the close. Keep one timing.")
    if timings:
        return timings == {"after"}
    clock = clock or moment % 1
    reading.assume(_BY_CLOCK if clock else _UNTIMED)
    return clock + _to_new_york(beside, cell) >= _CLOSE


def news_days(
    grid: Grid, rows: Array, column: int, timing_column: int | None, reading: Reading
) -> Iterator[float | InputError | None]:
    """For each row the day, its fault, or None if the date is empty."""
    cells = grid.cells.copy()
    dates = [_split(cell)[0] for cell in cells[rows, column]]
    cells[rows, column] = [date if is_event_date(date) else None for date in dates]
    moments = read_dates(replace(grid, cells=cells), column, rows).values.tolist()
    for row, moment in zip(rows.tolist(), moments, strict=True):
        cell = grid.cells[row, column]
        if is_gap(cell) or _timing(cell) == "unknown":
            yield None
        elif math.isnan(moment):
            yield InputError(f"{cell!r:.40} is not a date, alone or with {_TIMINGS}.")
        else:
            beside = None if timing_column is None else grid.cells[row, timing_column]
            try:
                after = _is_after_close(moment, cell, beside, reading)
            except InputError as error:
                yield error
            else:
                yield float(math.floor(moment) + after)


def _is_title(row: Array) -> bool:
    """Not a date that is mistyped. Over a plain list stands a ticker, or a word that we know."""
    if any(sum(map(str.isdigit, str(cell))) > 4 for cell in row):
        return False
    text = written_name(row[0])
    is_known = re.search("earning|event|date|report", text, re.IGNORECASE)
    return bool(row.size > 1 or is_known or not text.islower())


class _Columns:
    """The rows from the first date on, under the headings of the row above, if there is one."""

    def __init__(self, grid: Grid, name: str) -> None:
        rows = [k for k, row in enumerate(grid.cells.tolist()) if not all(map(is_gap, row))]
        first = next((k for k in rows if any(map(is_event_date, grid.cells[k]))), None)
        if first is None:
            shown = f": it starts with {grid.cells[rows[0], 0]!r:.40}" if rows else ""
            raise NoTableError(f"{name} holds no date{shown}. Write dates as YYYY-MM-DD.")
        above = [k for k in rows if k < first]
        headed = [k for k in above if words.EVENT_HEADINGS & set(map(label_key, grid.cells[k]))]
        titles = [k for k in above if _is_title(grid.cells[k])]
        header = max(headed or titles, default=-1)
        self.grid, self.name, self.reading = grid, name, Reading(assumed=list(grid.assumed))
        self.rows = np.array([k for k in rows if k > header])
        self.all = range(grid.cells.shape[1])
        self.labels = [written_name(grid.cells[header, k]) if header >= 0 else "" for k in self.all]
        self.dated = [k for k in self.all if any(map(is_event_date, self.cells(k)))]
        self.reading.headings += self.labels

    def cells(self, column: int) -> list[Any]:
        return [cell for cell in self.grid.cells[self.rows, column] if not is_gap(cell)]

    def headed(self, field: str, among: Sequence[int]) -> int | None:
        keys = [label_key(label) for label in self.labels]
        found = (k for tier in words.EVENTS[field] for w in tier for k in among if keys[k] == w)
        return next(found, None)

    def use(self, column: int | None, meaning: str) -> int | None:
        if column is not None and self.labels[column]:
            self.reading.used[self.labels[column]] = meaning
        return column

    def symbol_and_timing(self, date: int) -> tuple[int | None, int | None]:
        """By heading or by contents. With no heading, text before the date is a symbol."""
        others = [k for k in self.all if k not in self.dated and self.cells(k)]
        symbol, timing = self.headed("symbol", others), self.headed("timing", others)
        others = [k for k in others if k not in (symbol, timing)]
        if timing is None:
            named = (k for k in others if k > date or symbol is not None)
            timing = next((k for k in named if holds_timings(self.cells(k))), None)
        for k in others:
            if k == timing or self.labels[k] not in ("", "index"):
                continue
            is_text = not all(map(looks_numeric, self.cells(k)))
            if k < date and symbol is None and is_text:
                symbol = k
            elif k > date and timing is None and (is_text or all(map(_clock, self.cells(k)))):
                timing = k
        return self.use(symbol, "symbol"), self.use(timing, "timing")

    def days(self, column: int, timing: int | None, rows: Array) -> dict[int, float]:
        """By row."""
        found = {}
        days = news_days(self.grid, rows, column, timing, self.reading)
        for row, day in zip(rows.tolist(), days, strict=True):
            if isinstance(day, InputError):
                raise InputError(f"Row {row + 1} of {self.name}: {day}")
            if day is not None:
                found[row] = day
        return found


def holds_timings(cells: Iterable[Any]) -> bool:
    """Whether half a column or more is words such as BMO and AMC, which are tickers too."""
    timings = [_timing(cell) for cell in cells if not is_gap(cell) and _clock(cell) is None]
    return 2 * timings.count(None) <= len(timings) and bool({"before", "after"} & set(timings))


def _side_by_side(table: _Columns) -> dict[str, list[float]]:
    """Several columns of dates, each under its symbol, or all of one."""
    if any(holds_timings(table.cells(k)) for k in table.all):
        raise InputError(
            f"{table.name} has timings and several columns of dates. Head the one to use 'date'."
        )
    found: dict[str, list[float]] = {}
    for column in table.dated:
        label = table.labels[column]
        is_period = re.fullmatch(r"[QH]?\d+", label, re.IGNORECASE)
        symbol = "" if is_period else underlying_name(label)
        found.setdefault(symbol, []).extend(table.days(column, None, table.rows).values())
    return found


def _in_rows(table: _Columns, date: int | None, move: int | None) -> dict[str, list[float]]:
    """A row per event. Its move_date, where it has one, needs no timing."""
    symbol, timing = table.symbol_and_timing(table.dated[0])
    days: dict[int, float] = {}
    if move is not None:
        assumed = list(table.reading.assumed)
        days = table.days(move, None, table.rows)
        table.reading.assumed = assumed
    if date is not None and (rest := np.setdiff1d(table.rows, list(days))).size:
        days |= table.days(date, timing, rest)
    names = {row: "" if symbol is None else table.grid.cells[row, symbol] for row in days}
    found: dict[str, list[float]] = {}
    for row, day in sorted(days.items()):
        found.setdefault("" if is_gap(names[row]) else underlying_name(names[row]), []).append(day)
    if "" in found and len(found) > 1:
        row = min(row for row, name in names.items() if is_gap(name))
        raise InputError(f"Row {row + 1} of {table.name} has a date but no symbol.")
    return found


def parse_events(grid: Grid, name: str = "the table") -> EventTable:
    table = _Columns(grid, name)
    move, date = (table.headed(field, table.dated) for field in ("move_date", "date"))
    if move is None and date is None and len(table.dated) == 1:
        date = table.dated[0]
    if move is None and date is None:
        found = _side_by_side(table)
    else:
        found = _in_rows(table, table.use(date, "date"), table.use(move, "move_date"))
    return EventTable({key: tuple(sorted(set(days))) for key, days in found.items()}, table.reading)


def read_events(path: str | Path, options: ReadOptions | None = None) -> EventTable:
    return read_file(path, parse_events, options or ReadOptions())


def as_event_table(given: Any, name: str = "event_dates") -> EventTable | None:
    """From itself, a date, a list, rows, a pandas object or a file. None if it is empty."""
    if given is None or isinstance(given, EventTable):
        return given
    if isinstance(given, Path):
        return read_events(given)
    if isinstance(given, str) and _FILE_NAME.search(given):
        raise InputError(f"{name} is the text {given!r:.60}. To read a file, pass a pathlib.Path.")
    if isinstance(given, Set | Iterator):
        given = list(given)
    if isinstance(given, np.datetime64):
        given = np.array([given])
    if hasattr(given, "__len__") and not len(given):
        return None
    grid = given if isinstance(given, Grid) else Grid.of(given, name)
    if all(map(is_gap, grid.cells.flat)):
        return None
    # Dates along a row, perhaps over a row of their timings.
    dates = sum(map(is_event_date, grid.cells[0]))
    is_over_timing = grid.cells.shape == (2, 1) and dates and holds_timings(grid.cells[1])
    if is_over_timing or (len(grid.cells) <= 2 and dates > 1):
        grid = Grid(grid.cells.T)
    return parse_events(grid, name)


def event_day(name: str, given: Any) -> float | None:
    """One date, perhaps with its timing."""
    if (table := as_event_table(given, name)) is None:
        return None
    days = [day for found in table.days.values() for day in found]
    if len(days) != 1:
        raise InputError(f"{name} has {len(days):,} dates; give the next one alone.")
    return days[0]
