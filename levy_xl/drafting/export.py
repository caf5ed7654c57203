"""What a file of positions states of each underlying. What the readers infer is left out."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from levy_xl.drafting.table import Value
from levy_xl.errors import LevyError
from levy_xl.payoffs.position import STOCK
from levy_xl.readers import vocabulary as words
from levy_xl.readers.futures import is_on_a_future
from levy_xl.readers.holding import Holding, Source
from levy_xl.readers.market_table import MarketTable
from levy_xl.readers.multipliers import stated_multipliers
from levy_xl.readers.positions import PositionTable, read_positions
from levy_xl.readers.reading import Reading
from levy_xl.readers.stated_date import settle_date
from levy_xl.readers.statements import position_tables
from levy_xl.readers.symbols import is_future
from levy_xl.risk.inputs import Entry, Sources, currency_code, stated_spots
from levy_xl.risk.notes import Note
from levy_xl.risk.parity import parity_spot
from levy_xl.tables.grid import Grid

_AGREE = 1.01  # the rows of one export have spots, or rates of exchange, within this factor


@dataclass
class Held:
    """One underlying."""

    name: str  # empty if the positions give none
    row: int | None  # in the market table, from 0
    cells: dict[str, Value] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    spot: float | None = None  # the best that is known, to check a download against
    has_parity: bool = False
    has_marks: bool = False  # some option has a mark or an implied volatility
    currency: str = ""
    strikes: list[float] = field(default_factory=list)
    is_future: bool = False


def _the_one(values: Iterable[Any]) -> Any:
    return distinct.pop() if len(distinct := set(values)) == 1 else None


def _agreed(numbers: list[float]) -> float | None:
    return median(numbers) if numbers and max(numbers) <= _AGREE * min(numbers) else None


def _stated_exercise(holdings: list[Holding]) -> str | None:
    """If every option's own row states the same."""
    options = [each for each in holdings if each.strike]
    if any(each.exercise_source is not Source.ROW for each in options):
        return None
    return _the_one(each.exercise for each in options)


class Export:
    def __init__(
        self, grid: Grid, valuation_date: str | None, multiplier: float | None, market: MarketTable
    ) -> None:
        tables, _ = position_tables(grid, words.POSITIONS, Reading())
        settled = settle_date(grid, valuation_date)
        self.grid, self.day = grid, settled._replace(serial=float(math.floor(settled.serial)))
        self.positions: PositionTable = read_positions(
            grid, self.day.serial, multiplier, market.listing
        )
        self._multipliers: dict[int, float] = {}
        for table in tables:
            rows = (table.rows + 1).tolist()
            self._multipliers |= zip(rows, stated_multipliers(table).tolist(), strict=True)

    def _find_spot(self, entry: Entry, rows: list[int], held: Held) -> None:
        spots, _ = stated_spots(self.positions, entry, rows)
        if spot := _agreed(spots):
            held.spot = held.cells["spot"] = spot
        elif spots:
            held.spot = median(spots)
            held.remarks.append(f"the rows have spots from {min(spots):g} to {max(spots):g}")
        else:
            notes: list[Note] = []
            if parity := parity_spot(entry.holdings, entry.row, self.day.serial, notes):
                held.spot, held.has_parity = parity.spot, True
                held.remarks.append(
                    f"the marks imply a spot of {parity.spot:.6g}, by {parity.source}"
                )
            held.remarks += [note.brief for note in notes]

    def _stated_multiplier(self, holdings: list[Holding]) -> float | None:
        """If every contract's own row states the same."""
        contracts = [each for each in holdings if each.kind != STOCK]
        if any(each.multiplier != self._multipliers.get(each.row) for each in contracts):
            return None
        return _the_one(each.multiplier for each in contracts)

    def _held(self, entry: Entry) -> Held:
        positions, holdings = self.positions, entry.holdings
        rows = [*(each.row for each in holdings), *entry.faults]
        written = min({positions.underlyings.get(row, "") for row in rows} - {""}, default="")
        held = Held(entry.row.name or written, entry.row.row - 1 if entry.row.row else None)
        held.strikes = [each.strike for each in holdings if each.strike]
        held.is_future = is_future(held.name) or is_on_a_future(holdings)
        self._find_spot(entry, rows, held)

        signs = {positions.currencies.get(row, "") for row in rows} - {""}
        currency = _the_one(map(currency_code, signs))
        held.currency = currency or ""
        held.has_marks = any(each.mark or each.implied_vol for each in holdings if each.strike)
        rates = [fx for row in rows if (fx := positions.fx.get(row, 0)) > 0]
        stated = {
            "currency": currency if held.currency.isalpha() else None,
            "fx": currency and _agreed(rates),
            "exercise": _stated_exercise(holdings),
            "multiplier": self._stated_multiplier(holdings),
        }
        held.cells |= {name: value for name, value in stated.items() if value}
        return held

    def underlyings(self, market: MarketTable) -> tuple[list[Held], dict[int, LevyError]]:
        """Matched to the table as the report does it, and the rows that cannot be read."""
        entries, faults = Sources(self.positions, market, today=self.day.serial).entries
        for entry in entries:
            faults |= entry.faults
        return [self._held(entry) for entry in entries if entry.holdings or entry.faults], faults
