"""The market table: a row per underlying, with its spot, its rates and where its model is from."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from levy_xl.curves import as_term_structure, is_term_structure
from levy_xl.domains import checked_scalar
from levy_xl.errors import InputError, LevyError
from levy_xl.readers import vocabulary as words
from levy_xl.readers.events import holds_timings, is_event_date, news_days
from levy_xl.readers.exercise import loosely_headed_styles, style_of
from levy_xl.readers.holding import Listing
from levy_xl.readers.marks import read_volatilities
from levy_xl.readers.multipliers import stated_multipliers
from levy_xl.readers.positions import same_underlying
from levy_xl.readers.reading import Reading
from levy_xl.readers.stated import currencies_in
from levy_xl.readers.symbols import written_name
from levy_xl.readers.table import Table
from levy_xl.tables.dates import read_dates
from levy_xl.tables.grid import Grid
from levy_xl.tables.headings import label_key, label_words

_UNITS = ("percent", "basis points")
UNUSUAL_RATE = 0.25
_SENTENCE = 20  # characters: a shorter text alone in its row may be an underlying
_ROUNDING = 1e-12  # between two columns that give one figure in different units


class MarketRow(NamedTuple):
    """What the row leaves empty is None, but a rate or a yield is then 0."""

    row: int
    name: str
    spot: float | None
    rate: Any  # a number or a curve
    dividend_yield: Any  # the same, or a schedule of dividends
    ex_date: float | None
    dividend: float | None  # the cash per share on that date
    listing: Listing
    model: Any
    history: Any
    family: Any
    earnings: float | None = None  # the first day whose close can hold the next report
    event_vol: float | None = None
    # Only tomorrow's risk needs these, so a bad one is no fault of the row. Text gives infinity.
    vol: float | None = None
    currency: str = ""
    fx: float | None = None
    yield_may_be_cash: bool = False  # it stood under "dividend", with no % and no ex-date


@dataclass(frozen=True)
class MarketTable:
    rows: list[MarketRow]
    faults: dict[int, LevyError]
    reading: Reading
    grid: Grid | None = None  # that it was read from
    no_rate: frozenset[int] = frozenset()  # the rows that leave it blank
    drafted_spots: frozenset[int] = frozenset()  # the rows whose spot the user did not type

    def listing(self, name: str) -> Listing:
        """For the positions on that underlying."""
        listings = {row.name.casefold(): row.listing for row in self.rows}
        if len(listings) == 1 and not name:
            return self.rows[0].listing
        key = same_underlying(name, listings)
        return Listing() if key is None else listings[key]


def _or_none(numbers: Any) -> list[float | None]:
    return [None if np.isnan(number) else number for number in numbers.tolist()]


def _column_of_rates(table: Table, field: str, column: int, is_cash: Any) -> list[Any]:
    """A number, a curve or None for each row. The cells that are cash are no rates."""
    is_text = np.array(table.mapped(column, is_term_structure))
    earlier = set(table.faults)
    values = table.numbers(table.use(column, field), _UNITS)
    written = np.array([cell is not None for cell in table.cells(column)])
    table.refuse(column, written & np.isnan(values), "a number, or empty")
    rates: list[Any] = _or_none(np.where(is_cash, np.nan, values))
    for at in np.flatnonzero(is_text).tolist():
        if (row := int(table.rows[at]) + 1) not in earlier:
            del table.faults[row]  # it was refused as no number
            try:
                rates[at] = as_term_structure(field, table.cells(column)[at])
            except LevyError as error:
                table.faults[row] = error
    return rates


def _differ(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return abs(one - other) > _ROUNDING
    return bool(one != other)


def _rates(table: Table, field: str, columns: list[int], cash: dict[int, Any]) -> list[Any]:
    """Several columns may share a field, such as dividends for stocks and a foreign rate for FX."""
    rates: list[Any] = [None] * table.rows.size
    for column in columns:
        for at, new in enumerate(_column_of_rates(table, field, column, cash.get(column, False))):
            if new and rates[at] and _differ(new, rates[at]):
                raise table.rivals(field, columns[0], column)
            if new or rates[at] is None:
                rates[at] = new
    largest = max((abs(rate) for rate in rates if isinstance(rate, float)), default=0)
    if largest > UNUSUAL_RATE:
        cash_remedy = " If it is cash, give its ex_date." if field == "dividend_yield" else ""
        table.reading.assume(
            f"{field} is as much as {largest:.0%} a year. If the column is in per cent, put % in "
            f"its heading.{cash_remedy}"
        )
    return rates


def _ex_dates(table: Table, cash: dict[int, Any]) -> list[float | None]:
    """A table with no cash dividend has no use for them, however they are written."""
    has_cash = any(is_cash.any() for is_cash in cash.values())
    if not has_cash or (column := table.first("ex_date")) is None:
        return [None] * table.rows.size
    dates = read_dates(table.grid, column, table.rows).values
    table.refuse(column, table.filled(column) & np.isnan(dates), "one date, or empty")
    return _or_none(np.floor(dates))


def _refuse_unclear_dates(table: Table, amounts: str) -> None:
    """Beside a date a dividend is likely cash, and would be far too large as a yield."""
    for label in (table.labels[k] for k in table.free() if table.has_data(k)):
        if label_key(label) in words.DIVIDEND_DATES:
            raise InputError(
                f"The column {amounts!r} may be cash or a yield. If it is cash and {label!r} is "
                f'its ex-date, add --market-column "ex_date={label}". If it is a yield, add '
                f'--market-column "dividend_yield={amounts}".'
            )


def _bare_dividends(table: Table) -> dict[int, Any]:
    """The column `dividend`, and which of its rows have a figure with no unit."""
    for column in table.columns("dividend"):
        if not table.unit(column, _UNITS):
            is_rate = [
                is_term_structure(cell)
                or "%" in str(cell)
                or table.grid.shown_as_percent(row, column)
                for row, cell in zip(table.rows.tolist(), table.cells(column), strict=True)
            ]
            return {column: table.filled(column) & ~np.array(is_rate, dtype=bool)}
    return {}


def _cash_cells(table: Table, bare: dict[int, Any]) -> dict[int, Any]:
    """Those figures are cash beside a column of ex-dates, and otherwise a yield."""
    has_dates = any(label_key(label) in words.MARKET["ex_date"][0] for label in table.labels)
    if has_dates or table.is_named("ex_date"):
        return bare
    for column, is_bare in bare.items():
        if np.nansum(table.peek(column)[is_bare]):
            _refuse_unclear_dates(table, table.labels[column])
    return {}


def _dividends(
    table: Table, cash: dict[int, Any], ex_dates: list[float | None]
) -> list[float | None]:
    amounts = np.full(table.rows.size, np.nan)
    for column, is_cash in cash.items():
        if is_cash.any():
            amounts[is_cash] = table.peek(table.use(column, "dividend, in cash"))[is_cash]
        table.refuse(column, is_cash & ~(amounts >= 0), "the cash per share, or empty")
        undated = (amounts > 0) & [date is None for date in ex_dates]
        table.refuse(column, undated, "cash with an ex_date, or a yield written with %")
    return _or_none(amounts)


def _earnings(table: Table) -> list[float | None]:
    """A column of that name with figures and no date is the profit, and is not used."""
    days: list[float | None] = [None] * table.rows.size
    dated = [
        column
        for column in table.columns("earnings")
        if any(table.mapped(column, is_event_date)) or not table.is_numeric(column)
    ]
    if not dated:
        return days
    column, timing = table.use(dated[0], "earnings"), table.first("timing")
    if timing is None and column + 1 in table.free() and holds_timings(table.cells(column + 1)):
        timing = table.use(column + 1, "timing")
    for at, day in enumerate(news_days(table.grid, table.rows, column, timing, table.reading)):
        if isinstance(day, InputError):
            fault = InputError(f"{table.labels[column]}: {day}")
            table.faults.setdefault(int(table.rows[at]) + 1, fault)
        else:
            days[at] = day
    return days


def _event_vols(table: Table) -> list[float | None]:
    sizes = _or_none(table.numbers(table.first("event_vol"), _UNITS))
    for row, size in zip((table.rows + 1).tolist(), sizes, strict=True):
        try:
            checked_scalar("event_vol", size or 0.0)
        except LevyError as error:
            table.faults.setdefault(row, error)
    return sizes


def _listings(table: Table) -> list[Listing]:
    column = table.first("exercise")
    styles = table.mapped(column, style_of)
    if column is not None:
        unknown = table.filled(column) & [style is None for style in styles]
        table.refuse(column, unknown, "american, european or empty")
    elif others := loosely_headed_styles(table):
        styles = others[table.use(min(others), "exercise")]
    return list(map(Listing, styles, _or_none(stated_multipliers(table))))


def _refuse_unused_carry(table: Table) -> None:
    for column in sorted(set(table.free()) - set(table.columns("ex_date"))):
        label = table.labels[column]
        carries = {label_key(label), *label_words(label)} & set(words.CARRY_WORDS)
        has_figures = np.nansum(np.abs(table.peek(column))) if carries else 0
        has_curves = any(table.mapped(column, is_term_structure)) and carries
        if label not in table.reading.used and (has_figures or has_curves):
            raise InputError(
                f"The column {label!r} may change the forward, and is not understood. Settle it "
                f'with --market-column "rate={label}", "dividend_yield={label}" or '
                f'"ignore={label}".'
            )


def _exchange_rates(table: Table) -> list[float | None]:
    if (column := table.first("fx")) is None:
        return [None] * table.rows.size
    rates = table.peek(column)
    return _or_none(np.where(np.isnan(rates) & table.filled(column), np.inf, rates))


def _drop_footer(table: Table) -> None:
    is_row = [not text or len(text) < _SENTENCE for text in table.lone_texts()]
    last = np.flatnonzero(is_row).max(initial=-1)
    table.drop(np.arange(table.rows.size) > last, "footer")


def read_market_table(grid: Grid) -> MarketTable:
    def is_header(named: set[str]) -> bool:
        return "spot" in named or len(named) >= min(2, grid.cells.shape[1])

    needs = "underlying, spot, vol or the like"
    table = Table.find(grid, words.MARKET, "the market table", is_header, needs)
    _drop_footer(table)
    rate_columns, yield_columns = table.columns("rate"), table.columns("dividend_yield")
    either = [k for k in table.free() if label_key(table.labels[k]) == words.AMBIGUOUS_RATE]
    (yield_columns if rate_columns else rate_columns).extend(either)

    spots = _or_none(table.numbers(table.first("spot")))
    rates = _rates(table, "rate", rate_columns, {})
    bare = _bare_dividends(table)
    cash = _cash_cells(table, bare)
    ex_dates = _ex_dates(table, cash)
    dividends = _dividends(table, cash, ex_dates)
    yields = _rates(table, "dividend_yield", yield_columns, cash)
    lacking = {
        "rate": None in rates,
        "dividend_yield": (None, None) in zip(yields, dividends, strict=True),
    }
    if any(lacking.values()):
        zeros = " and ".join(f"{field} is 0" for field, lacks in lacking.items() if lacks)
        table.reading.assume(f"{zeros} where the market table gives none.")
    models, histories, families = (
        table.cells(table.first(name)) for name in ("model", "history", "family")
    )
    names, listings = table.mapped(table.first("underlying"), written_name), _listings(table)
    earnings, event_vols = _earnings(table), _event_vols(table)
    vols, fx = _or_none(read_volatilities(table, "vol")), _exchange_rates(table)
    currencies = currencies_in(table)
    _refuse_unused_carry(table)
    rows = [
        MarketRow(
            row=row,
            name=names[at],
            spot=spots[at],
            rate=rates[at] or 0.0,
            dividend_yield=yields[at] or 0.0,
            ex_date=ex_dates[at],
            dividend=dividends[at],
            listing=listings[at],
            model=models[at],
            history=histories[at],
            family=families[at],
            earnings=earnings[at],
            event_vol=event_vols[at],
            vol=vols[at],
            currency=currencies[at],
            fx=fx[at],
            yield_may_be_cash=not cash and any(is_bare[at] for is_bare in bare.values()),
        )
        for at, row in enumerate((table.rows + 1).tolist())
    ]
    no_rate = frozenset(row.row for row, rate in zip(rows, rates, strict=True) if rate is None)
    return MarketTable(rows, table.faults, table.reading, grid, no_rate)
