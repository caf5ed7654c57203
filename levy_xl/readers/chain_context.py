"""What a chain says beside its quotes: the day, the spot, exercise, and a common expiry."""

import re

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError
from levy_xl.readers import vocabulary as words
from levy_xl.readers.exercise import listed_exercise, stated_exercise, us_listed_is_american
from levy_xl.readers.symbols import Symbol, underlying_name
from levy_xl.readers.table import Table
from levy_xl.tables.dates import date_readings, date_text, dates_in, read_dates
from levy_xl.tables.grid import is_empty
from levy_xl.tables.headings import label_key
from levy_xl.tables.numbers import is_number, readings

AMERICAN_BY_LISTING = (
    "The options are American, as is usual for US listed options on stocks, funds and futures."
)
_REST_EUROPEAN = "Quotes that do not show their exercise are European."
EXERCISE_ASSUMPTIONS = (AMERICAN_BY_LISTING, _REST_EUROPEAN)


def _preamble(table: Table) -> list[list[object]]:
    rows = table.grid.cells[: table.header].tolist()
    return [cells for row in rows if (cells := [cell for cell in row if not is_empty(cell)])]


def _cboe_title(table: Table) -> list[object] | None:
    """The first line of a Cboe download: the name, the last price and its change."""
    for cells in _preamble(table)[:1]:
        if len(cells) == 3 and (
            re.fullmatch(r"\S+ \(.+\)", str(cells[0]))
            or (str(cells[1]).startswith("Last:") and str(cells[2]).startswith("Change:"))
        ):
            return cells
    return None


def _labelled(table: Table) -> list[tuple[str, object]]:
    """Pairs such as `Last: 4500` above the header, in one cell or in two."""
    pairs = []
    for cells in _preamble(table):
        for cell, beside in zip(cells, [*cells[1:], ""], strict=True):
            label, _, text = str(cell).partition(":")
            pairs.append((label_key(label), text.strip() or beside))
    return pairs


def _positive(cell: object) -> float | None:
    found = (cell,) if is_number(cell) else readings(str(cell))
    return next((float(value) for value in found if value and value > 0), None)  # type: ignore


def stated_spot(table: Table) -> float | None:
    for column in [*table.columns("spot"), *table.columns("underlying")]:
        spots = table.peek(column)
        is_price = column in table.columns("spot") or table.labels[column] not in table.reading.used
        if is_price and (spots > 0).any():
            table.use(column, "spot")
            return float(np.median(spots[spots > 0]))
    keys = [label_key(label) for label in table.labels]
    for prefix in words.UNDERLYING_QUOTES:
        for time in words.QUOTE_TIMES:
            if {pair := f"{prefix}bid{time}", other := f"{prefix}ask{time}"} <= set(keys):
                mids = sum(table.peek(table.use(keys.index(k), "spot")) for k in (pair, other)) / 2
                if (mids := np.asarray(mids)[np.asarray(mids) > 0]).size:
                    return float(np.median(mids))
    stated = [_positive(text) for label, text in _labelled(table) if label in words.STATED_SPOT]
    if title := _cboe_title(table):
        stated.append(_positive(title[1]))
    return next(filter(None, stated), None)


def _american_by_title(table: Table) -> bool | None:
    if not (title := _cboe_title(table)):
        return None
    name = str(title[0])
    if " (" in name:
        ticker = name.split()[0]
        return us_listed_is_american(underlying_name(ticker)) and (
            ticker == "^OEX" or not ticker.startswith("^")
        )
    return not name.casefold().endswith("index")


def read_exercise(table: Table, symbols: list[Symbol | None]) -> Array | None:
    """Which rows are American: as stated, or else as listed. None if nothing shows it."""
    stated, by_title = stated_exercise(table), _american_by_title(table)
    listed = [listed_exercise(symbol) if symbol else by_title for symbol in symbols]
    shown = [rule if said is None else said for said, rule in zip(stated, listed, strict=True)]
    if all(american is None for american in shown):
        return None
    if any(said is None and rule for said, rule in zip(stated, listed, strict=True)):
        table.reading.assume(AMERICAN_BY_LISTING)
    if None in shown and any(shown):
        table.reading.assume(_REST_EUROPEAN)
    return np.array(shown, dtype=bool)


def _day_in(cell: object) -> float | None:
    ways = {way for way in date_readings(cell) if way is not None}
    if not ways and isinstance(cell, str):
        ways = next((days for _, days in dates_in(cell)), set())
    return float(np.floor(ways.pop())) if len(ways) == 1 else None


def _day_of_column(table: Table, column: int, days: Array, date: float | None) -> float | None:
    """Where it has several days, that is `date`, and the rows of the others are dropped."""
    distinct = np.unique(days[~np.isnan(days)]).tolist()
    if not distinct:
        return None
    table.use(column, "date")
    if len(distinct) == 1:
        return distinct[0]
    if date is None or np.floor(date) not in distinct:
        remedy = table.grid.remedy("--valuation-date", "Give one as valuation_date.")
        raise InputError(
            f"quotes covers several dates, from {date_text(distinct[0])} to "
            f"{date_text(distinct[-1])}, and one of them is needed. {remedy}"
        )
    table.drop(days != np.floor(date), "quotes of other days")
    return date


def _day_above_header(table: Table) -> float | None:
    labelled = [text for label, text in _labelled(table) if label in words.CHAINS["date"][0]]
    starts = [cells[0] for cells in _preamble(table) if "@" in str(cells[0])]
    return next(filter(None, map(_day_in, [*labelled, *starts])), None)


def keep_one_day(table: Table, date: float | None) -> float | None:
    """Drop the quotes of other days, and return the valuation date: as given, or as stated."""
    stated = None
    for column in table.columns("date")[:1]:
        try:
            days = np.floor(read_dates(table.grid, column, table.rows).values)
        except InputError:
            if date is None or len(set(table.cells(column))) > 1:
                raise
            return date  # one date that reads two ways, which the given one settles
        stated = _day_of_column(table, column, days, date)
    stated = stated or _day_above_header(table)
    if date is None:
        return stated
    if stated and stated not in (date, np.floor(date)):
        table.reading.assume(
            f"The valuation date is {date_text(date)}, but the quotes are of {date_text(stated)}."
        )
    return date


def stated_expiry(table: Table, date: float | None) -> float | None:
    """The one expiry that a line above the header, or else the file's name, gives."""
    lines = [" ".join(map(str, cells)) for cells in _preamble(table)]
    sources = [(line, "a line above the header") for line in lines if "exp" in line.casefold()]
    for text, source in [*sources, (table.grid.file_name, "the file's name")]:
        found = [(at, min(days)) for at, days in dates_in(text) if len(days) == 1]
        marked = [
            day for at, day in found if re.search(r"exp[a-z]*[\W_]*(date\W*)?$", text[:at], re.I)
        ]
        later = marked or [day for _, day in found if date is not None and day > date]
        if len(later) == 1:
            table.reading.assume(f"The expiry is {date_text(later[0])}, from {source}.")
            return later[0]
    return None
