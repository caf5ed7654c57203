"""Position tables, as desks keep them and as brokers export them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import DomainError, InputError, LevyError
from levy_xl.payoffs.position import FUTURE, checked_position
from levy_xl.readers import stated, terms
from levy_xl.readers import vocabulary as words
from levy_xl.readers.held_exercise import read_exercises
from levy_xl.readers.holding import Holding, Listing
from levy_xl.readers.instruments import Instruments, read_instruments
from levy_xl.readers.marks import read_marks, read_volatilities
from levy_xl.readers.maturities import Maturities, expired
from levy_xl.readers.multipliers import counts_contracts, read_multipliers, stated_multipliers
from levy_xl.readers.quantities import read_quantities
from levy_xl.readers.reading import Reading, rows_text
from levy_xl.readers.rows import Caption, drop_other_rows
from levy_xl.readers.statements import position_tables
from levy_xl.readers.symbols import underlying_name
from levy_xl.readers.table import Table, raise_faults
from levy_xl.tables.dates import date_text, dates_in
from levy_xl.tables.grid import Grid
from levy_xl.tables.headings import label_key

_FIELDS = words.POSITIONS | terms.UNIT_FIELDS
_FAR_STRIKE = 200  # times spot: one such strike among ordinary ones is in another unit
_SPOT_MOVE = 0.2  # of spot: more than a stock is likely to move between a statement and its report
_CARRY = 0.1  # a year: rates or dividends may put an option this far below its payoff
_DATED_LINES = 8  # of title and footer; further ones are the small print
_TO_BASE = "fxratetobase"  # of the headings for a rate of exchange, only this says which way


@dataclass
class PositionTable:
    """Every row that is meant as a position is a holding or a fault. Keys are rows, from 1."""

    reading: Reading
    holdings: dict[int, Holding] = field(default_factory=dict)
    faults: dict[int, LevyError] = field(default_factory=dict)
    underlyings: dict[int, str] = field(default_factory=dict)
    currencies: dict[int, str] = field(default_factory=dict)
    spots: dict[int, float] = field(default_factory=dict)  # as the file states them, or NaN
    fx: dict[int, float] = field(default_factory=dict)  # likewise, into the account's money
    unsized: set[int] = field(default_factory=set)  # counted in contracts, of an assumed 1 share

    def of_one_underlying(self, wanted: Any, spot: float) -> list[Holding]:
        """One bad row fails them all, since a total without it would mislead."""
        rows = sorted({*self.holdings, *self.faults})
        written = [self.underlyings.get(row, "") for row in rows]
        names = terms.Names.of(written)
        mine = names.select(wanted, "positions", "Pick one with the argument underlying.")
        faults = {
            row: self.faults[row] for row in np.array(rows)[mine].tolist() if row in self.faults
        }
        if len(set(names.keys) - {""}) > 1:
            unnamed = [row for row, name in zip(rows, written, strict=True) if not name]
            faults = dict.fromkeys(unnamed, InputError("it names no underlying.")) | faults
        raise_faults("positions", faults)
        return self.checked_against(
            [self.holdings[row] for row in np.array(rows)[mine].tolist()], spot
        )

    def checked_against(self, holdings: list[Holding], spot: float) -> list[Holding]:
        """The holdings of one underlying, with their strikes in the unit of its spot.

        Their `price_warnings` go into the reading.
        """
        if len(found := {self.currencies.get(held.row, "") for held in holdings} - {""}) > 1:
            raise InputError(
                f"positions has one underlying in several currencies ({', '.join(sorted(found))}). "
                "Give each listing its own name."
            )
        holdings = self.in_units_of(holdings, spot)
        for warning in self.price_warnings(holdings, spot):
            self.reading.assume(warning)
        return holdings

    def price_warnings(self, holdings: list[Holding], spot: float) -> list[str]:
        """Where the file's own figures are far from what the spot allows, for checked holdings."""
        warnings = []
        if len({held.expiry for held in holdings if held.kind == FUTURE} - {None}) > 1:
            warnings.append(
                "Futures of different months are netted as one, so the spread between them has no "
                "risk here. Give each month its own underlying."
            )
        if odd := [held for held in holdings if not _allows_mark(held, spot)]:
            warnings.append(
                f"The file's price or value on {rows_text(held.row for held in odd)} is far from "
                f"what a spot of {spot:g} allows: row {odd[0].row} comes to {odd[0].mark:g} a "
                "share. Check the spot, the multiplier and the currency."
            )
        spots = {held.row: self.spots.get(held.row, math.nan) for held in holdings}
        if far := [row for row, s in spots.items() if s and abs(s - spot) > _SPOT_MOVE * spot]:
            warnings.append(
                f"The file has the underlying at {spots[far[0]]:g} on {rows_text(far)}, far from "
                f"the spot of {spot:g}."
            )
        return warnings

    def size_warnings(self, holdings: list[Holding]) -> list[str]:
        if rows := [held.row for held in holdings if held.row in self.unsized]:
            return [
                f"The options on {rows_text(rows)} are counted in contracts, but each is taken as "
                "one share. If it is more, give --multiplier or a column headed multiplier."
            ]
        return []

    def in_units_of(self, holdings: list[Holding], spot: float) -> list[Holding]:
        options = [held for held in holdings if held.strike]
        strikes = np.array([held.strike for held in options], dtype=float)
        divisor = terms.strike_divisor(strikes, spot, "positions")
        if far := [
            h.row for h, k in zip(options, strikes, strict=True) if k / divisor > _FAR_STRIKE * spot
        ]:
            raise DomainError(
                f"positions {rows_text(far)}: the strike is over {_FAR_STRIKE} times the spot of "
                f"{spot:g}. Write it in the unit of spot."
            )
        if divisor == 1:
            return holdings
        self.reading.assume(
            f"The strikes on {rows_text(held.row for held in options)} are written times 1,000, "
            "as the spot shows."
        )
        return [
            replace(held, strike=held.strike / divisor) if held.strike else held
            for held in holdings
        ]


def _allows_mark(held: Holding, spot: float) -> bool:
    """Whether a share's worth may cost that much in a file of about this spot."""
    if held.mark is None:
        return True
    move = _SPOT_MOVE * spot
    if held.strike is None:
        return spot - move <= held.mark <= spot + move
    carry = _CARRY * (held.maturity or 0) * max(spot, held.strike)
    if held.kind == "call":
        return spot - held.strike - move - carry <= held.mark <= spot
    if held.kind == "put":
        return held.strike - spot - move - carry <= held.mark <= held.strike
    return True  # a digital's price depends on what it pays


def _or_none(number: float) -> float | None:
    return None if math.isnan(number) else float(number)


def _excuse_totals(table: Table, is_future: Array) -> None:
    """A total may leave out the value that a future's row states, or count its profit instead."""
    if any(
        np.nan_to_num(stated.values_in(table, k))[is_future].any()
        for k in stated.value_columns(table)
    ):
        totals = [row for row in table.reading.skipped.get("totals", []) if row in table.faults]
        for row in totals:
            del table.faults[row]
        if totals:
            table.reading.assume(
                f"The total on {rows_text(totals)} is not the sum of the rows. That is put down "
                "to the futures, which brokers count in several ways."
            )


def _strikes(table: Table, instruments: Instruments) -> Array:
    strikes, relative = terms.read_strikes(table, instruments.symbols)
    for column in table.columns("strike")[:1]:
        table.refuse(column, relative, "a price, and not a share of a spot that has since moved")
    on_futures = np.array([future and future.strike for future in instruments.futures], dtype=float)
    return np.where(np.isnan(strikes), on_futures, strikes)


def _times(table: Table, instruments: Instruments, date: float | None) -> Maturities:
    is_option = instruments.is_option
    times = terms.read_times(table, instruments.symbols, date, is_option)
    table.fail(
        is_option & np.isnan(times.years) & [bool(future) for future in instruments.futures],
        lambda _: InputError("it is an option on a future, with no day of expiry. Add an expiry."),
    )
    table.fail(
        (is_option | instruments.is_future) & (times.years < 0) & (times.expiry < (date or 0)),
        lambda at: expired(times.expiry[at], date or 0),
    )
    return times


class _HoldingColumns:
    """All that a table says of its holdings, with an entry for each row."""

    def __init__(
        self,
        table: Table,
        captions: list[Caption],
        date: float | None,
        multiplier: float | None,
        listing_of: Callable[[str], Listing],
    ) -> None:
        self.instruments = instruments = read_instruments(table, captions)
        is_option, is_future = instruments.is_option, instruments.is_future
        by_name = {name: listing_of(name) for name in set(instruments.names)}
        self.listings = [by_name[name] for name in instruments.names]
        self.exercises = read_exercises(table, instruments, self.listings)
        self.strikes, self.times = _strikes(table, instruments), _times(table, instruments, date)

        own = stated_multipliers(table)
        self.quantities, implied = read_quantities(table, captions, own, is_option)
        self.sizes = read_multipliers(
            table, instruments, self.quantities, own, implied, self.listings, multiplier
        )
        stated.reconcile(table, self.quantities, self.sizes, is_option, is_future)
        _excuse_totals(table, is_future)

        self.marks = read_marks(table, self.quantities * self.sizes, is_future)
        is_in_coin = [bool(symbol and symbol.market == "coin") for symbol in instruments.symbols]
        self.marks[is_in_coin] = np.nan
        self.vols = read_volatilities(table, "implied_vol")

    def holding(self, at: int, row: int) -> Holding:
        """Raises if the row is no valid position."""
        instruments, times = self.instruments, self.times
        position = checked_position(
            _or_none(self.quantities[at]),
            instruments.kinds[at],
            _or_none(self.strikes[at]),
            _or_none(times.years[at]),
        )
        exercise, future = self.exercises[at], instruments.futures[at]
        return Holding(
            row=row,
            underlying=instruments.names[at],
            quantity=position.quantity,
            multiplier=float(self.sizes[at]),
            kind=position.option_type,
            strike=position.strike,
            maturity=position.maturity,
            expiry=_or_none(times.expiry[at]) if instruments.is_option[at] or future else None,
            expires_today=bool(times.today[at]),
            exercise=exercise.style if exercise else None,
            exercise_source=exercise.source if exercise else None,
            mark=_or_none(self.marks[at]),
            implied_vol=_or_none(self.vols[at]),
            on_future=bool(future and future.is_certain),
        )

    @property
    def of_one_share(self) -> Array:
        """The options whose multiplier is 1, and not by the market table."""
        is_unlisted = [not listing.multiplier for listing in self.listings]
        return self.instruments.is_option & (self.sizes == 1) & is_unlisted


def _read_context(table: Table, rows: list[int], found: PositionTable) -> None:
    """What the rows say beside the holdings: currencies, their rates, spots and accounts."""
    found.currencies |= zip(rows, stated.currencies_in(table), strict=True)
    for column in table.columns("fx_rate"):
        if label_key(table.labels[column]) == _TO_BASE:
            found.fx |= zip(rows, table.peek(column).tolist(), strict=True)
    for column in table.columns("spot")[:1]:
        found.spots |= zip(rows, table.peek(table.use(column, "spot")).tolist(), strict=True)
    for column in table.columns("account")[:1]:
        if len(set(table.cells(column)) - {None}) > 1:
            table.reading.assume("The positions of several accounts are netted as one book.")


def _read(
    table: Table,
    found: PositionTable,
    date: float | None,
    multiplier: float | None,
    listing_of: Callable[[str], Listing],
) -> None:
    captions = drop_other_rows(table)
    if not table.rows.size:
        return
    columns = _HoldingColumns(table, captions, date, multiplier, listing_of)
    rows = (table.rows + 1).tolist()
    for at, row in enumerate(rows):
        if row not in table.faults:
            try:
                found.holdings[row] = columns.holding(at, row)
            except LevyError as error:
                table.faults[row] = error
    if multiplier is None and counts_contracts(table):
        found.unsized |= set((table.rows[columns.of_one_share] + 1).tolist())
    found.underlyings |= zip(rows, columns.instruments.names, strict=True)
    _read_context(table, rows, found)
    table.drop((columns.quantities == 0) & np.isin(rows, list(table.faults)), "closed positions")


def _note_stated_date(grid: Grid, tables: list[Table], date: float, reading: Reading) -> None:
    """A statement's title or footer often says which day it is for."""
    lines = [*range(tables[0].header), *(row - 1 for row in reading.skipped.get("footer", []))]
    texts = (
        cell for row in lines[:_DATED_LINES] for cell in grid.cells[row] if isinstance(cell, str)
    )
    mentioned = [days for text in texts for _, days in dates_in(text)]
    if mentioned and not any(math.floor(date) in days for days in mentioned):
        reading.assume(
            f"The valuation date is {date_text(date)}, but the file mentions "
            f"{date_text(max(mentioned[-1]))}."
        )


def read_positions(
    grid: Grid,
    valuation_date: float | None,
    multiplier: float | None = None,
    listing_of: Callable[[str], Listing] = lambda _: Listing(),
) -> PositionTable:
    """`multiplier` serves the options on shares for which neither table states one."""
    found = PositionTable(Reading(assumed=list(grid.assumed)))
    tables, outside = position_tables(grid, _FIELDS, found.reading)
    found.faults |= outside
    for table in tables:
        _read(table, found, valuation_date, multiplier, listing_of)
        found.faults |= table.faults
    if not found.holdings and not found.faults:
        raise InputError("positions has a header but no rows below it that hold a position.")
    if valuation_date is not None and tables:
        _note_stated_date(grid, tables, valuation_date, found.reading)
    if len(currencies := set(found.currencies.values()) - {""}) > 1:
        found.reading.assume(
            f"The rows are in {', '.join(sorted(currencies))}. Only tomorrow's risk converts them, "
            "so any other sum over underlyings has no meaning."
        )
    if today := [row for row, held in found.holdings.items() if held.expires_today]:
        found.reading.assume(
            f"The options on {rows_text(today)} expire today. They count at their payoff, and the "
            "risk of their last hours is in no figure."
        )
    return found


def same_underlying(name: str, known: dict[str, Any]) -> str | None:
    """The key of `known`, which are folded names, that a position's underlying means."""
    if name.casefold() in known:
        return name.casefold()
    alike = [key for key in known if underlying_name(key) == underlying_name(name)]
    return alike[0] if len(alike) == 1 else None
