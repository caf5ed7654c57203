"""Position tables, as desks keep them and as brokers export them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from levy_xl.errors import DomainError, InputError, LevyError
from levy_xl.payoffs.position import STOCK, Position, checked_position
from levy_xl.readers import terms
from levy_xl.readers import vocabulary as words
from levy_xl.readers.maturities import expired
from levy_xl.readers.quantities import read_amounts
from levy_xl.readers.reading import Reading, rows_text
from levy_xl.readers.statements import caption_side, drop_other_rows, position_tables
from levy_xl.readers.symbols import is_future, is_ticker, underlying_name, written_name
from levy_xl.readers.table import Table, raise_faults
from levy_xl.tables.dates import date_text, dates_in
from levy_xl.tables.grid import Grid

_FIELDS = words.POSITIONS | terms.UNIT_FIELDS
_FAR_STRIKE = 200  # times spot: one such strike among ordinary ones is in another unit


@dataclass(frozen=True)
class Holding:
    """One row. The position's quantity is `quantity` times `multiplier`."""

    row: int
    quantity: float
    multiplier: float
    position: Position
    expires_today: bool = False
    underlying: str = ""


@dataclass
class PositionTable:
    """Every row that is meant as a position is a holding or a fault. Keys are rows, from 1."""

    reading: Reading
    holdings: dict[int, Holding] = field(default_factory=dict)
    faults: dict[int, LevyError] = field(default_factory=dict)
    underlyings: dict[int, str] = field(default_factory=dict)
    currencies: dict[int, str] = field(default_factory=dict)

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
        """The holdings of one underlying, with their strikes in the unit of its spot."""
        if len(found := {self.currencies.get(held.row, "") for held in holdings} - {""}) > 1:
            raise InputError(
                f"positions has one underlying in several currencies ({', '.join(sorted(found))}). "
                "Give each listing its own name."
            )
        options = [held for held in holdings if held.position.strike]
        strikes = np.array([held.position.strike for held in options], dtype=float)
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
            replace(held, position=held.position._replace(strike=held.position.strike / divisor))
            if held.position.strike
            else held
            for held in holdings
        ]


def _under_captions(
    table: Table, names: list[str], captions: list[str], rootless: bool
) -> list[str]:
    """A ticker that stands alone over some rows is their underlying."""
    if not rootless and any(names):
        return names
    sorting = {c: not c or bool(terms.kind_of(c) or caption_side(c)) for c in set(captions)}
    unclear = {c for c in captions if not sorting[c] and not is_ticker(c)}
    table.fail(
        [caption in unclear for caption in captions],
        lambda at: InputError(
            f"it stands under the caption {captions[at]!r:.40}, which is no ticker. Add a column "
            "for the underlying, or remove the caption."
        ),
    )
    return [
        name if sorting[caption] else caption for name, caption in zip(names, captions, strict=True)
    ]


def _kind(kind: str | None, name: str, has_terms: bool) -> str:
    """The type of a row that may not spell it out."""
    if kind in terms.OPTION_KINDS:
        return kind
    if kind == "future" or (kind is None and is_future(name)):
        raise InputError(
            "it is a future, which is not priced. Enter the shares it stands for as stock."
        )
    if kind == STOCK or (kind in (None, "cash") and not has_terms and is_ticker(name)):
        return STOCK
    if kind == "other":
        raise InputError("it is neither an option nor stock.")
    if name and not has_terms:
        raise InputError(f"{name!r:.40} is no ticker or option symbol that is known here.")
    raise InputError("option_type is empty; write call, put or stock.")


def _read(table: Table, found: PositionTable, date: float | None, multiplier: float | None) -> None:
    captions = drop_other_rows(table)
    if table.rows.size:
        symbols = terms.read_symbols(table)
        kinds = terms.read_kinds(table, symbols)
        rootless = any(symbol and not symbol.root for symbol in symbols)
        names = _under_captions(table, terms.read_names(table, symbols), captions, rootless)
        is_option = np.array([kind in terms.OPTION_KINDS for kind in kinds])
        terms.refuse_exotics(table, kinds)
        terms.note_american(table, symbols)
        strikes, relative = terms.read_strikes(table, symbols)
        for column in table.columns("strike")[:1]:
            table.refuse(
                column, relative, "a price, and not a share of a spot that has since moved"
            )
        times = terms.read_times(table, symbols, date, is_option)
        table.fail(
            is_option & (times.years < 0) & (times.expiry < (date or 0)),
            lambda at: expired(times.expiry[at], date or 0),
        )
        quantities, sizes = read_amounts(table, symbols, names, is_option, captions, multiplier)
        if len(set(table.cells(next(iter(table.columns("account")), None))) - {None}) > 1:
            table.reading.assume("The positions of several accounts are netted as one book.")
        rows = (table.rows + 1).tolist()
        found.underlyings |= zip(rows, names, strict=True)
        currencies = table.mapped(table.first("currency"), lambda cell: written_name(cell).upper())
        found.currencies |= zip(rows, currencies, strict=True)
        numbers = np.array([quantities, sizes, strikes, times.years]).T.tolist()
        for at, (row, values) in enumerate(zip(rows, numbers, strict=True)):
            quantity, _, strike, years = (None if math.isnan(v) else v for v in values)
            try:
                if row not in table.faults:
                    has_terms = bool(strike or years or times.expiry[at] > 0)
                    position = checked_position(
                        quantity, _kind(kinds[at], names[at], has_terms), strike, years
                    )
                    held = position._replace(quantity=position.quantity * values[1])
                    found.holdings[row] = Holding(
                        row, values[0], values[1], held, bool(times.today[at]), names[at]
                    )
            except LevyError as error:
                table.faults[row] = error
        table.drop(
            [q == 0 and row in table.faults for row, q in zip(rows, quantities, strict=True)],
            "closed positions",
        )
    found.faults |= table.faults


def _note_stated_date(grid: Grid, tables: list[Table], date: float, reading: Reading) -> None:
    """A statement's title or footer often says which day it is for."""
    lines = [*range(tables[0].header), *(row - 1 for row in reading.skipped.get("footer", []))]
    texts = (cell for row in lines[:8] for cell in grid.cells[row] if isinstance(cell, str))
    stated = [days for text in texts for _, days in dates_in(text)]
    if stated and not any(math.floor(date) in days for days in stated):
        reading.assume(
            f"The valuation date is {date_text(date)}, but the file mentions "
            f"{date_text(max(stated[-1]))}."
        )


def read_positions(
    grid: Grid, valuation_date: float | None, multiplier: float | None = None
) -> PositionTable:
    """`multiplier` serves the options for which the table states none."""
    found = PositionTable(Reading(assumed=list(grid.assumed)))
    tables = position_tables(grid, _FIELDS, found.reading)
    for table in tables:
        _read(table, found, valuation_date, multiplier)
    if not found.holdings and not found.faults:
        raise InputError("positions has a header but no rows below it that hold a position.")
    if valuation_date is not None:
        _note_stated_date(grid, tables, valuation_date, found.reading)
    if len(currencies := set(found.currencies.values()) - {""}) > 1:
        found.reading.assume(
            f"The rows are in {', '.join(sorted(currencies))}. Nothing is converted, so a sum "
            "over underlyings has no meaning."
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
