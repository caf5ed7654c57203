"""A clean price history, oldest first, from a file, a range or a list."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import POSITIVE, checked_scalar
from levy_xl.errors import DomainError, InputError
from levy_xl.frames import Frame, frame
from levy_xl.readers import sampling, stale
from levy_xl.readers import vocabulary as words
from levy_xl.readers.events import EventTable, as_event_table
from levy_xl.readers.layout import Column, Layout, find_layout
from levy_xl.readers.reading import Reading, first_few
from levy_xl.readers.symbols import underlying_name, written_name
from levy_xl.readers.table import read_file
from levy_xl.tables.dates import (
    MONDAY,
    SECONDS_PER_DAY,
    SUNDAY,
    date_readings,
    date_text,
    read_date,
    read_dates,
    time_of_day,
)
from levy_xl.tables.files import MAX_ROWS
from levy_xl.tables.grid import Grid, ReadOptions, is_empty, is_gap
from levy_xl.tables.headings import label_key
from levy_xl.tables.numbers import looks_numeric, read_numbers

MIN_PRICES = 20
_FROZEN_FEED = 5  # trading days without a move at the end, from which today's volatility is unknown
_CLOSEST_EVENTS = 5  # days between most events; closer dates are rather those of the prices
_LEAST_LIVE = 0.6  # of the rows; filling weekends and holidays leaves at least 65%
# Periods a year that count the filled rows too: every day, and every weekday.
_COUNTS_FILLED = {stale.WEEKENDS: (360, 366), stale.HOLIDAYS: (260, 262)}
_ROUNDING = 1e-9  # days, by which a midnight may fall short
_LONGEST_FOOTER = 30  # rows
_LONGEST_DATE = 40  # characters, with a weekday and a time zone: a longer text is a remark


class NoTickersError(InputError):
    """The rows of a ticker are asked for, and the table names none."""


@dataclass(frozen=True)
class History:
    """Prices, oldest first, and what was taken to get them."""

    prices: Array
    dates: Array | None  # Excel serial numbers
    periods_per_year: float
    rows: Array  # of each price in its source, from 1
    price_column: str
    date_column: str | None
    notes: tuple[str, ...]
    reading: Reading = field(default_factory=Reading)
    adjusted: bool = False  # for splits, as the table says
    frozen_before: Array | None = field(default=None, repr=False)  # prices left out, up to each
    event_days: tuple[float, ...] = ()  # past and coming: from each on, a close holds some news

    @property
    def returns(self) -> Array:
        """The log returns. One that ends a frozen stretch is scaled down to one period's size."""
        returns = np.log(self.prices[1:] / self.prices[:-1])
        if self.frozen_before is None:
            return returns
        return returns / np.sqrt(stale.periods_spanned(self.frozen_before))

    @property
    def is_event(self) -> Array:
        """Which returns hold an event: those that end at the first price on or after its day."""
        if self.dates is None or not self.event_days:
            return np.zeros(self.prices.size - 1, dtype=bool)
        return np.diff(np.searchsorted(self.event_days, self.dates, side="right")) > 0

    @property
    def ordinary_returns(self) -> Array:
        return self.returns[~self.is_event]

    def when(self, position: int) -> str:
        """The date of a price, or its row if there are no dates."""
        return (
            f"row {self.rows[position]}" if self.dates is None else date_text(self.dates[position])
        )

    def to_frame(self) -> Frame:
        """A row per price; dates are Excel serials."""
        return frame({"date": self.dates, "price": self.prices})


def _rows_of_one_ticker(grid: Grid, layout: Layout, rows: Array, ticker: str | None) -> Array:
    if layout.ticker is None:
        if ticker is not None:
            raise NoTickersError(
                "There is no ticker column. For tickers side by side, use --column."
            )
        return rows
    names = np.array([written_name(c).upper() for c in grid.cells[rows, layout.ticker.index]])
    distinct = [
        name
        for name in dict.fromkeys(names.tolist())
        if name and name != layout.ticker.name.upper()
    ]
    if ticker is not None:
        if ticker.upper() not in distinct:
            raise InputError(f"There is no ticker {ticker!r}; there are {first_few(distinct)}.")
        return rows[names == ticker.upper()]
    if len(distinct) > 1:
        raise InputError(
            f"There are several tickers ({first_few(distinct)}); the second starts in row "
            f"{rows[np.argmax(names == distinct[1])] + 1}. "
            f"{grid.remedy('--ticker', 'Pass the rows of one.')}"
        )
    return rows


def _without_footer(grid: Grid, layout: Layout, rows: Array, notes: list[str]) -> Array:
    key, price = (layout.date or layout.price).index, layout.price.index
    end = rows.size
    while end and rows.size - end < _LONGEST_FOOTER:
        row = grid.cells[rows[end - 1]]
        cell = row[key]
        worded = isinstance(cell, str) and (
            len(cell) > _LONGEST_DATE or not any(map(str.isdigit, cell))
        )
        alone = layout.date is not None and len(str(cell).split()) > 2 and is_empty(row[price])
        if not (worded or alone or all(map(is_empty, row))):
            break
        if not is_empty(cell) and not is_gap(cell):
            notes.append(f"Row {rows[end - 1] + 1} is taken as a footer: {cell!r:.40}.")
        end -= 1
    return rows[:end]


def _drop_text_rows(grid: Grid, layout: Layout, rows: Array, notes: list[str]) -> Array:
    """Leave out a footer and repeated headers, and refuse rows that a stray delimiter has split."""
    rows, price = _without_footer(grid, layout, rows, notes), layout.price.index
    for label in dict.fromkeys(grid.cells[: layout.first_row, price]):
        if isinstance(label, str) and not is_gap(label) and not looks_numeric(label):
            rows = rows[grid.cells[rows, price] != label]
    if grid.delimiter and 0 < layout.width < grid.cells.shape[1]:
        for row, cell in zip(rows, grid.cells[rows, layout.width], strict=True):
            if looks_numeric(cell):
                raise InputError(
                    f"Row {row + 1} has more fields than the header. If a number there holds a "
                    f"{grid.delimiter!r}, put it in quotes."
                )
    return rows


def _in_order(
    grid: Grid, rows: Array, dates: Array, prices: Array, notes: list[str]
) -> tuple[Array, ...]:
    order = np.argsort(dates, kind="stable")
    rows, dates, prices = rows[order], dates[order], prices[order]
    steps = np.diff(np.unique(dates))
    if steps.size and np.median(steps) >= sampling.INTRADAY:
        dates = np.floor(dates + _ROUNDING)
    repeated = np.append(False, dates[1:] == dates[:-1])
    if (clash := repeated & np.append(False, prices[1:] != prices[:-1])).any():
        k = int(np.argmax(clash))
        raise InputError(
            f"The date {date_text(dates[k])} is repeated with two prices: {prices[k - 1]:.10g} "
            f"in row {rows[k - 1] + 1} and {prices[k]:.10g} in row {rows[k] + 1}. Delete one"
            + (", or start later with --since." if grid.options.from_file else ".")
        )
    if repeated.any():
        notes.append(f"{repeated.sum():,} rows repeat a date and its price, and count once.")
    return rows[~repeated], dates[~repeated], prices[~repeated]


def _times_of_day(grid: Grid, column: Column, rows: Array) -> Array:
    """From clock times, Excel's shares of a day, or digits such as 93000 for half past nine."""
    if not column.mostly(looks_numeric):
        cells = grid.cells[rows, column.index].tolist()
        known = {cell: time_of_day(cell) for cell in set(cells)}
        return np.array([known[cell] for cell in cells], dtype=float)
    values = read_numbers(grid, column.index, rows).values
    if not (values >= 1).any():
        return values
    if not (values > 24).any():  # hours, to HHMMSS
        values = values * 10_000
    elif not (values > 2400).any():  # HHMM
        values = values * 100
    seconds = values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100
    return np.where(seconds <= SECONDS_PER_DAY, seconds / SECONDS_PER_DAY, np.nan)


def _read_prices(grid: Grid, layout: Layout, rows: Array, reading: Reading) -> tuple[Array, Array]:
    """The prices, and which cells are not numbers."""
    prices, unreadable = read_numbers(grid, layout.price.index, rows)
    if layout.price.keys.intersection(words.SIGNED_PRICES) and (prices < 0).any():
        prices = np.abs(prices)
        reading.assume("A negative price marks a midpoint of bid and ask, as in CRSP.")
    if layout.divisor:
        with np.errstate(all="ignore"):
            prices = prices / read_numbers(grid, layout.divisor.index, rows).values
        reading.assume(f"The prices are divided by {layout.divisor.name}, to adjust for splits.")
    return prices, unreadable


def _refuse_impossible(grid: Grid, rows: Array, dates: Array | None, prices: Array) -> None:
    impossible = np.flatnonzero((prices <= 0) | (prices > POSITIVE.high))
    if not impossible.size:
        return
    k, when, later = impossible[-1], "", ""
    if dates is not None:
        when = f" on {date_text(dates[k])}"
        if grid.options.from_file:
            later = f", or start after it with --since {date_text(np.floor(dates[k]) + 1)}"
    raise DomainError(
        f"Row {rows[k] + 1}: the price{when} is {prices[k]:.10g}, and a price of zero or less has "
        f"no log return. Pass prices, not returns; mend that row{later}."
    )


def _refuse_frozen_feed(rows: Array, dates: Array | None, prices: Array, frozen: Array) -> None:
    days = frozen if dates is None else np.unique(np.floor(dates[frozen]))
    if days.size < _FROZEN_FEED:
        return
    k = np.flatnonzero(prices != prices[-1])[-1] + 1
    when = "" if dates is None else f" ({date_text(dates[k])})"
    raise InputError(
        f"The feed looks frozen: the price is {prices[k]:.10g} in row {rows[k] + 1}{when} and "
        f"unchanged in the {prices.size - 1 - k:,} that follow, so today's volatility is unknown. "
        "Bring the prices up to date, or delete the repeats to fit the history before them."
    )


def _live(rows: Array, dates: Array | None, prices: Array, timed: bool, reading: Reading) -> Array:
    """Which prices are not stale. `timed` says that the dates will give the periods a year."""
    found = stale.stale_prices(prices, dates, rows)
    if stale.FROZEN_END in found:
        _refuse_frozen_feed(rows, dates, prices, found[stale.FROZEN_END])
    live = np.ones(prices.size, dtype=bool)
    for kind, places in found.items():
        live[places] = False
        reading.skip(kind, (rows[places] + 1).tolist())
    if not timed and not live.all():
        first, last = np.flatnonzero(live)[[0, -1]]
        if (share := live[first : last + 1].mean()) < _LEAST_LIVE:
            raise InputError(
                f"{1 - share:.0%} of the prices are frozen or filled forward, so the periods a "
                "year are in doubt. Delete those rows, or give dates and no periods_per_year."
            )
    return live


def _given_periods(given: float | None, reading: Reading) -> float | None:
    """None also for a number that counts the filled days, since those are left out."""
    if given is None:
        return None
    periods = checked_scalar("periods_per_year", given)
    for kind, (low, high) in _COUNTS_FILLED.items():
        if kind in reading.skipped and low <= periods <= high:
            reading.assume(f"periods_per_year of {periods:g} counts filled days, and is not used.")
            return None
    return periods


def _refuse(grid: Grid, rows: Array, column: Column, wanted: str) -> None:
    """The first of those rows, if there are any."""
    if rows.size:
        cell = grid.cells[rows[0], column.index]
        shown = "empty" if is_empty(cell) else f"{cell!r:.40}"
        raise InputError(f"Row {rows[0] + 1}: {column.name} is {shown}; it must be {wanted}.")


def _read_dates(grid: Grid, layout: Layout, rows: Array, has_price: Array) -> Array | None:
    """With the times of day, where a column of its own has them."""
    if layout.date is None:
        return None
    dates = read_dates(grid, layout.date.index, rows).values
    _refuse(grid, rows[np.isnan(dates) & has_price], layout.date, "a date")
    if not layout.time or np.nansum(dates % 1):
        return dates
    times, known = _times_of_day(grid, layout.time, rows), dates[~np.isnan(dates)]
    if np.unique(known).size < known.size:
        _refuse(grid, rows[np.isnan(times) & has_price], layout.time, "a time of day")
    return dates + np.nan_to_num(times)


def _wanted(dates: Array | None, unreadable: Array, since: Any) -> Array:
    """Which rows are part of the history. An unreadable price is, so that it can be refused."""
    if dates is None:
        if since is not None:
            raise InputError("--since needs a column of dates, and there is none.")
        return np.ones(unreadable.size, dtype=bool)
    wanted = ~np.isnan(dates) | unreadable
    return wanted if since is None else wanted & ~(dates < read_date("--since", since))


def parse_history(
    grid: Grid, since: Any = None, periods_per_year: float | None = None, ticker: str | None = None
) -> History:
    """The history in a grid. Rows with no price or a stale one are skipped; other flaws raise."""
    if len(grid.cells) > MAX_ROWS:
        raise DomainError(f"prices has {len(grid.cells):,} rows; the limit is {MAX_ROWS:,}.")
    reading, notes = Reading(assumed=list(grid.assumed)), list[str]()
    layout = find_layout(grid, reading)
    rows = _drop_text_rows(grid, layout, np.arange(layout.first_row, len(grid.cells)), notes)
    rows = _rows_of_one_ticker(grid, layout, rows, ticker)

    prices, unreadable = _read_prices(grid, layout, rows, reading)
    dates = _read_dates(grid, layout, rows, ~np.isnan(prices))
    kept = _wanted(dates, unreadable, since)
    _refuse(grid, rows[unreadable & kept], layout.price, "a number")
    if gaps := int((kept & np.isnan(prices)).sum()):
        notes.append(f"{gaps:,} rows have no price and are skipped.")
    kept &= ~np.isnan(prices)
    rows, prices = rows[kept], prices[kept]
    if dates is not None and rows.size:
        rows, dates, prices = _in_order(grid, rows, dates[kept], prices, notes)
    _refuse_impossible(grid, rows, dates, prices)

    live = _live(rows, dates, prices, dates is not None and periods_per_year is None, reading)
    left_out = stale.sentences(reading)
    notes += left_out
    if live.sum() < MIN_PRICES:
        too_few = (
            f"There are too few rows: {live.sum()} prices, where at least {MIN_PRICES} are needed."
        )
        raise DomainError(" ".join([too_few, *left_out]))
    frozen = np.isin(rows + 1, reading.skipped.get(stale.FROZEN, []))
    frozen_before = frozen.cumsum()[live] if frozen.any() else None
    rows, prices, dates = rows[live], prices[live], None if dates is None else dates[live]

    periods = _given_periods(periods_per_year, reading)
    if periods is None:
        periods = float(sampling.periods_per_year(grid, dates, notes, reading))
    adjusted = bool(layout.divisor or layout.price.keys.intersection(words.HISTORIES["price"][0]))
    names = layout.price.name, layout.date.name if layout.date else None
    return History(
        prices, dates, periods, rows + 1, *names, tuple(notes), reading, adjusted, frozen_before
    )


def _heading(label: Any) -> str:
    """A pandas label as text that cannot be taken for a price or a date."""
    if isinstance(label, tuple):  # such as ("Close", "SPY"): the reader looks at the last part
        return ".".join(str(part) for part in reversed(label) if part != "")
    if label is None:
        return "value"
    is_word = isinstance(label, str) and date_readings(label) == (None, None)
    return label if is_word and not looks_numeric(label) else f"column {label}"


def _period_ends(values: Any) -> Any:
    """A pandas period is dated by its end, where its close lies. Other values stay."""
    if not str(values.dtype).startswith("period"):
        return values
    return values.array.to_timestamp(how="end").floor("s")


def _with_headings(table: Any) -> Any:
    """A pandas Series or DataFrame as a DataFrame whose labels are all text."""
    if table.ndim == 1:
        table = table.to_frame(_heading(table.name))
    table = table.set_axis([_heading(label) for label in table.columns], axis="columns")
    names = [name if isinstance(name, str) else None for name in table.index.names]
    for k in range(table.shape[1]):
        table.isetitem(k, _period_ends(table.iloc[:, k]))
    return table.set_axis(_period_ends(table.index)).rename_axis(names)


def with_event_days(history: History, days: Sequence[float]) -> History:
    """Refuses a history that cannot show which return holds each event."""
    if not days:
        return history
    if history.dates is None:
        raise InputError("The prices have no dates, so event dates cannot be placed among them.")
    gap = np.median(np.diff(history.dates))
    if gap > 7:
        raise InputError("Event dates need daily or weekly prices, and these are further apart.")
    if gap > 5 and np.median(np.floor(history.dates) % 7) in (SUNDAY, MONDAY):
        raise InputError(
            "The weekly prices are dated on Sundays or Mondays, which may be the start of their "
            "week, so event dates cannot be placed. Date each by its close, or give daily prices."
        )
    if len(days) > 2 and (apart := np.median(np.diff(days))) < _CLOSEST_EVENTS:
        raise InputError(
            f"The event dates are mostly {apart:g} days apart. Give one date for each event, and "
            "not the dates of the prices."
        )
    marked = replace(history, event_days=tuple(days))
    if (left := marked.ordinary_returns.size) < MIN_PRICES - 1 or left < marked.is_event.sum():
        raise InputError(f"Only {left:,} returns hold no event. Give more prices, or daily ones.")
    return marked


def symbol_of(history: History, events: EventTable, remedy: str, hints: Iterable[str] = ()) -> str:
    """Whose events these prices had: as their heading says, such as ABC.Close, or the `hints`."""
    label = history.price_column
    tickers = [
        part
        for part in re.split(r"[\s._()]+", label)
        if re.fullmatch("[A-Z]{1,5}", part) and part not in (*words.CURRENCIES, "ADJ", "PX")
        if label_key(part) not in words.KNOWN_HEADINGS
    ]
    named = [label, *tickers]
    if tickers and not {"", *map(underlying_name, named)}.intersection(events.days):
        raise InputError(
            f"The prices are headed {label!r}, but the event dates are of {events.symbols}. "
            + remedy
        )
    return events.choose([*named, *hints], remedy)


def as_history(
    prices: Any, periods_per_year: float | None = None, event_dates: Any = None
) -> History:
    """A history from itself, a list of prices, rows of dates and prices, or a pandas object."""
    if (events := as_event_table(event_dates)) is not None:
        history = as_history(prices, periods_per_year)
        symbol = symbol_of(history, events, "Pass the rows of the right one.")
        return with_event_days(history, events.days[symbol])
    if isinstance(prices, History):
        periods = _given_periods(periods_per_year, prices.reading)
        return prices if periods is None else replace(prices, periods_per_year=periods)
    if hasattr(prices, "reset_index"):
        prices = _with_headings(prices)
    grid = prices if isinstance(prices, Grid) else Grid.of(prices, "prices")
    if len(grid.cells) <= 2 < grid.cells.shape[1]:
        grid = Grid(grid.cells.T)
    return parse_history(grid, periods_per_year=periods_per_year)


def read_history(
    path: str | Path,
    *,
    column: str | None = None,
    since: Any = None,
    periods_per_year: float | None = None,
    ticker: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> History:
    """The history in the CSV or Excel file at `path`. The options settle what it leaves open.

    `column` is the prices' heading, ticker or number, and `ticker` picks the rows of a file that
    has several. `since` is the first date to use. `periods_per_year` is the number of returns in a
    year, by default as the dates show.

    `sheet` names a workbook's sheet, and `encoding` a CSV file's code page. `decimal` is "." or
    ",", and `day_first` says how a date such as 03/04/2027 reads. `columns` maps fields to
    headings, as in {"date": "Day"}.

    Dates come as Excel serials. A file that is missing, unreadable or ambiguous raises
    `InputError`, with the remedy.

    >>> import levy_xl as lx
    >>> import os, pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "table.csv")
    >>> _ = path.write_text(os.linesep.join(["close", *map(str, range(100, 130))]), newline="")
    >>> lx.read_history(path).prices.size
    30
    >>> folder.cleanup()
    """
    named = dict(columns or {}) | ({} if column is None else {"price": str(column)})
    options = ReadOptions(decimal, day_first, encoding, named)
    return read_file(
        path, lambda grid: parse_history(grid, since, periods_per_year, ticker), options, sheet
    )
