"""Finding the dates and the prices in a vendor's export of a price history.

First the headings are told from the data, then each column is profiled from a sample of its
cells, and last each role is given to a column: the dates, the price, the time, the ticker.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from levy_xl.errors import InputError
from levy_xl.names import choose
from levy_xl.readers import vocabulary as words
from levy_xl.readers.reading import Reading, first_few
from levy_xl.tables.dates import read_dates, remembered_readings, time_of_day, unix_times
from levy_xl.tables.grid import HEADER_SEARCH, Grid, NoTableError, is_empty, is_gap
from levy_xl.tables.headings import label_key
from levy_xl.tables.numbers import figures_in, is_number, looks_numeric, read_numbers

_FIRST_SERIAL, _LAST_SERIAL = 3_000, 110_000  # about 1908 and 2200: others are no dates
_IN_ORDER = 0.95  # of the steps between dates go one way, but for a few misplaced rows
_BAR = 4  # columns: open, high, low and close
_ENCLOSED = 0.98  # of the bars lie within their high and low, but for a few bad ticks
_CLEARLY_LESS = 0.8  # the move from close to open, over that from open to next close
_SUMMARY_ROWS = 15  # of figures above a header, which are then no prices
_SAMPLE = 400
_NEAR = 1.5  # the factor within which a price lies of the next one
_PRICES = {word for tier in words.HISTORIES["price"] for word in tier}
_DATES = set(words.HISTORIES["date"][0])


@dataclass(frozen=True)
class Column:
    index: int  # from 0
    name: str
    keys: frozenset[str]  # of the headings over it, one above the other
    sample: list[Any]  # without gaps
    labels: tuple[str, ...] = ()  # the headings over it

    def headed(self, field: str) -> bool:
        return any(self.keys.intersection(tier) for tier in words.HISTORIES[field])

    def mostly(self, test: Any) -> bool:
        return sum(map(bool, map(test, self.sample))) > len(self.sample) / 2


@dataclass(frozen=True)
class Layout:
    """Where a history stands in a grid."""

    first_row: int
    width: int  # of the header, or 0 if there is none
    price: Column
    date: Column | None
    time: Column | None
    ticker: Column | None
    divisor: Column | None


def _is_written_date(cell: Any) -> bool:
    return remembered_readings(cell) != (None, None) and not looks_numeric(cell)


def _is_flawed_data(row: list[Any], first: list[Any]) -> bool:
    """Whether a row above the `first` with a number has a price among words, as `ca. 101.5`."""
    pairs = list(zip(row, first, strict=True))
    dated = any(_is_written_date(cell) and _is_written_date(below) for cell, below in pairs)
    return any(
        price / _NEAR < figure < price * _NEAR and (dated or figure % 1)  # not `S&P 500`
        for cell, below in pairs
        if isinstance(cell, str) and not _is_written_date(cell) and looks_numeric(below)
        for figure in figures_in(cell)
        for price in figures_in(str(below))
    )


def _first_data_row(grid: Grid) -> int:
    """The first row with a number, unless headings further down show that it was a title."""
    first = None
    for number, row in enumerate(grid.cells[:HEADER_SEARCH].tolist()):
        keys = {label_key(cell) for cell in row} - {""}
        if any(map(looks_numeric, row)):
            first = number if first is None else first
        elif (
            first is not None
            and number - first < _SUMMARY_ROWS
            and (keys & _PRICES or (keys & _DATES and len(keys) > 1))
        ):
            first = None
    if first is None:  # a series may begin with a long run of gaps
        rest = enumerate(grid.cells[HEADER_SEARCH:], HEADER_SEARCH)
        first = next((number for number, row in rest if any(map(looks_numeric, row))), None)
    if first is None:
        raise NoTableError("prices has no numbers. Give a column of prices, or dates and prices.")
    numbers = grid.cells[first].tolist()
    while first and _is_flawed_data(grid.cells[first - 1].tolist(), numbers):
        first -= 1  # so that it is refused like any other row, and not lost as a heading
    return first


def _heading_rows(grid: Grid, first: int) -> list[list[Any]]:
    """A title fills one cell; headings fill more, and only the last few rows can be headings."""
    above = [
        row
        for row in grid.cells[: min(first, HEADER_SEARCH)].tolist()
        if not all(map(is_empty, row)) and not any(_is_written_date(c) or is_number(c) for c in row)
    ]
    return [row for row in above[-3:] if sum(not is_empty(c) for c in row) > 1] or above[-1:]


def _profile(grid: Grid, first: int) -> list[Column]:
    headings, body = _heading_rows(grid, first), grid.cells[first:]
    sample = body[np.unique(np.linspace(0, len(body) - 1, _SAMPLE).astype(int))]
    columns, block = [], list[str]()
    for k, cells in enumerate(sample.T.tolist()):
        labels = [str(row[k]).strip() for row in headings if not is_empty(row[k])]
        if labels and label_key(labels[-1]) in _DATES:
            # A ticker over the dates of a block belongs to the prices beside them.
            block, labels = labels[:-1], labels[-1:]
        elif len(labels) == 1 < len(headings) and is_empty(headings[0][k]):
            labels = block + labels
        keys = {label_key(part) for label in labels for part in (label, label.rpartition(".")[2])}
        name = " ".join(labels) or f"column {k + 1}"
        columns.append(
            Column(k, name, frozenset(keys), [c for c in cells if not is_gap(c)], tuple(labels))
        )
    return columns


def _named(columns: list[Column], wanted: str, what: str) -> list[Column]:
    """By heading, by a ticker over it, or by number from 1."""
    found = (
        [c for c in columns if c.name.casefold() == wanted.strip().casefold()]
        or [c for c in columns if label_key(wanted) in c.keys | {label_key(c.name)}]
        or [c for c in columns if str(c.index + 1) == wanted.strip()]
    )
    if not found:
        raise InputError(f"There is no {what} named {wanted!r}; there are {_listed(columns)}.")
    return found


def _listed(columns: list[Column]) -> str:
    return first_few([repr(column.name) for column in columns])


def _holds_serials(column: Column) -> bool:
    """Whether unheaded numbers are dates: plausible ones, whole or else in order."""
    serials = unix_times(column.sample)
    if serials is None:
        serials = np.array([remembered_readings(cell)[0] for cell in column.sample], dtype=float)
    elif column.index:  # as likely a volume
        return False
    steps = np.diff(serials)
    ordered = steps.size and max((steps >= 0).mean(), (steps <= 0).mean()) > _IN_ORDER
    plausible = ((serials > _FIRST_SERIAL) & (serials < _LAST_SERIAL)).all()
    return bool(plausible and (ordered or (serials == np.floor(serials)).all()))


def _is_time(cell: Any) -> bool:
    return time_of_day(cell) is not None


def _unheaded_serials(filled: list[Column]) -> list[Column]:
    """The first column of numbers that look like dates, if another is left to be the price."""
    numeric = [c for c in filled if c.mostly(looks_numeric)]
    if len(numeric) < 2:
        return []
    unnamed = [c for c in numeric if not c.keys & {*_PRICES, *words.NOT_PRICES}]
    return [c for c in unnamed if _holds_serials(c)][:1]


def _date_columns(columns: list[Column]) -> list[Column]:
    """More than one only if they share a heading, as in a block per ticker."""
    filled = [c for c in columns if c.sample and not c.mostly(_is_time)]
    written = [c for c in filled if c.mostly(_is_written_date)]
    named = [c for c in filled if c.keys & _DATES]
    named = named or [c for c in filled if c.headed("date") and (c in written or _holds_serials(c))]
    found = [c for c in named if c in written] or written or named
    if not found:
        return _unheaded_serials(filled)
    heading = found[0].keys
    return [c for c in (*found, *written) if c.keys == heading or not c.keys or c.keys & _DATES]


def _close_of_bars(
    grid: Grid, first: int, date: Column | None, pool: list[Column]
) -> Column | None:
    """Of four columns whose high and low enclose the others, the one that the next open follows."""
    if date is None or len(pool) < _BAR:
        return None
    rows = np.arange(first, min(first + _SAMPLE, len(grid.cells)))
    try:
        bars = np.array([read_numbers(grid, c.index, rows).values for c in pool[:_BAR]])
        order = np.argsort(read_dates(grid, date.index, rows).values, kind="stable")
    except InputError:
        return None
    bars = bars[:, order]
    bars = bars[:, ~np.isnan(bars).any(axis=0)]
    if bars.shape[1] < 3:
        return None
    high, low = ((bars == extreme(bars, axis=0)).mean(axis=1) for extreme in (np.max, np.min))
    inner = [k for k in range(_BAR) if k not in (high.argmax(), low.argmax())]
    if min(high.max(), low.max()) < _ENCLOSED or len(inner) != 2:
        return None
    a, b = bars[inner]
    gaps = np.abs(b[1:] - a[:-1]).mean(), np.abs(a[1:] - b[:-1]).mean()
    return pool[inner[int(np.argmin(gaps))]] if min(gaps) < _CLEARLY_LESS * max(gaps) else None


def _best_priced(pool: list[Column], any_kind: bool) -> list[Column]:
    """Adjusted closes, else closes, else prices, else what is not known to be something else."""
    for tier in words.HISTORIES["price"]:
        if found := [column for column in pool if column.keys.intersection(tier)]:
            return found
    return [column for column in pool if any_kind or not column.keys.intersection(words.NOT_PRICES)]


def _no_price(grid: Grid, pool: list[Column], best: list[Column]) -> InputError:
    remedy = grid.remedy("--column", "Pass the dates and one column of prices.")
    if not pool:
        return NoTableError("prices has dates, but no column of numbers beside them.")
    if not best:
        return InputError(f"None of the columns {_listed(pool)} is a closing price. {remedy}")
    return InputError(f"Several columns or tickers could be the price: {_listed(best)}. {remedy}")


def _refuse_unread_dates(columns: list[Column], longest: int) -> None:
    for column in columns:
        digits = sum(any(map(str.isdigit, str(cell))) for cell in column.sample)
        if not column.mostly(looks_numeric) and digits > longest / 2:
            raise InputError(
                f"{column.name} seems to hold dates, but {column.sample[0]!r:.40} is not one. "
                "Write them as YYYY-MM-DD."
            )


def _dates_of(price: Column, dates: list[Column], rest: list[Column]) -> Column | None:
    """Where each ticker has its own dates, they stand before its prices, or else after them."""
    first = next((c for c in rest if c is price or c.mostly(looks_numeric)), price)
    leading = bool(dates) and dates[0].index < first.index
    beside = [c for c in dates if (c.index < price.index) == leading]
    return min(beside or dates, key=lambda c: abs(c.index - price.index), default=None)


def _has_decimals(cell: Any) -> bool:
    return looks_numeric(cell) and not str(cell).removesuffix(".0").isdigit()


class Panel:
    """A table with the prices of several tickers: side by side, or under a column of tickers."""

    def __init__(self, grid: Grid) -> None:
        self.first_row = _first_data_row(grid)
        columns = _profile(grid, self.first_row)
        # A ticker may be DAY or NAME.
        found = _date_columns(columns)
        self._dates = [c for c in found if c.mostly(_is_written_date) or _holds_serials(c)] or found
        if not self._dates:
            _refuse_unread_dates(columns, max(len(c.sample) for c in columns))
            raise InputError("prices needs a column of dates, and a column for each underlying.")
        self._rest = [c for c in columns if c not in self._dates and c.sample]
        tickers = (c for c in self._rest if c.headed("ticker") and not c.mostly(_has_decimals))
        self.ticker = next(tickers, None) if len(self._rest) > 1 else None

    def names_tickers(self) -> bool:
        """Whether the prices stand under anything but words such as Close."""
        known = {*_PRICES, *words.NOT_PRICES}
        return any(c.keys and not c.keys <= known for c in self._rest)

    def columns_of(self, is_named: Callable[[Column], bool]) -> tuple[Column, Column] | None:
        """The dates, and the best prices among the columns that have the name."""
        pool = [c for c in self._rest if c is not self.ticker and is_named(c)]
        if not pool:
            return None
        if len(best := pool if len(pool) == 1 else _best_priced(pool, False)) != 1:
            raise InputError(f"Several columns could be its price: {_listed(pool)}. Keep one.")
        return _dates_of(best[0], self._dates, self._rest) or self._dates[0], best[0]


class _Asked:
    """The columns that the user has named for a role, which overrule those that are found."""

    def __init__(self, grid: Grid, every: list[Column]) -> None:
        roles = {role: role for role in (*words.HISTORIES, "ignore")}
        self.names = {
            choose("A column's field", role, roles): name
            for role, name in grid.options.columns.items()
        }
        to_ignore = filter(None, self.names.get("ignore", "").split("\n"))
        ignored = [_named(every, name, "column")[0] for name in to_ignore]
        self.columns = [column for column in every if column not in ignored]

    def dates(self) -> list[Column]:
        if "date" in self.names:
            return _named(self.columns, self.names["date"], "column")[:1]
        return _date_columns(self.columns)

    def column(self, role: str, found: list[Column]) -> Column | None:
        if role in self.names:
            found = _named(self.columns, self.names[role], "column")
        return next(iter(found), None)


def _time_columns(rest: list[Column]) -> list[Column]:
    clocks = [c for c in rest if c.mostly(_is_time)]
    return clocks or [c for c in rest if c.headed("time") and c.mostly(looks_numeric)]


def _price_column(
    grid: Grid, first: int, dates: list[Column], pool: list[Column], named: bool, reading: Reading
) -> Column:
    """The one of the `pool` that its heading shows to be the price, or else the close of bars."""
    best = _best_priced(pool, named)
    may_be_bars = len(best) >= _BAR and not best[0].headed("price")
    if may_be_bars and (close := _close_of_bars(grid, first, next(iter(dates), None), pool)):
        reading.assume(
            f"The rows are bars of open, high, low and close; the close is {close.name}."
        )
        return close
    if len(best) != 1:
        raise _no_price(grid, pool, best)
    return best[0]


def find_layout(grid: Grid, reading: Reading) -> Layout:
    """The grid's options may name the column of any role."""
    first = _first_data_row(grid)
    every = _profile(grid, first)
    asked = _Asked(grid, every)

    dates = asked.dates()
    rest = [c for c in asked.columns if c not in dates and c.sample]
    time = asked.column("time", _time_columns(rest)) if dates else None
    ticker = asked.column("ticker", [c for c in rest if c.headed("ticker")])
    divisor = asked.column("divisor", [c for c in rest if c.headed("divisor")])

    numeric = [c for c in rest if c.headed("price") or c.mostly(looks_numeric)]
    pool = [c for c in numeric if c not in (time, divisor)]
    if "price" in asked.names:
        pool = _named(pool, asked.names["price"], "column of numbers")
    elif len(pool) > 1:
        pool = [c for c in pool if c is not ticker]
    price = _price_column(grid, first, dates, pool, "price" in asked.names, reading)
    if ticker is price:
        ticker = None

    date = _dates_of(price, dates, rest)
    if date is None:
        others = [c for c in rest if c not in (price, ticker)]
        _refuse_unread_dates(others, max(len(c.sample) for c in asked.columns))

    width = max((c.index + 1 for c in every if c.keys), default=0)
    layout = Layout(first, width, price, date, time, ticker, divisor)
    reading.headings += [column.name for column in every if column.sample]
    reading.used |= {c.name: name for name in words.HISTORIES if (c := getattr(layout, name))}
    return layout
