"""The market table: a row per underlying, with its spot, its rates and where its model is from."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError, LevyError
from levy_xl.readers import vocabulary as words
from levy_xl.readers.reading import Reading
from levy_xl.readers.symbols import written_name
from levy_xl.readers.table import Table
from levy_xl.tables.grid import Grid
from levy_xl.tables.headings import label_key, label_words

_UNITS = ("percent", "basis points")
_UNUSUAL_RATE = 0.25


class MarketRow(NamedTuple):
    row: int
    name: str
    spot: float
    rate: float
    dividend_yield: float
    model: Any
    history: Any
    family: Any


@dataclass(frozen=True)
class MarketTable:
    rows: list[MarketRow]
    faults: dict[int, LevyError]
    reading: Reading


def _rates(table: Table, field: str, columns: list[int]) -> Array:
    """Several columns may share a field, such as dividends for stocks and a foreign rate for FX."""
    rates = np.full(table.rows.size, np.nan)
    for column in columns:
        values = table.numbers(table.use(column, field), _UNITS)
        written = np.array([cell is not None for cell in table.cells(column)])
        table.refuse(column, written & np.isnan(values), "a number, or empty")
        if ((np.abs(rates - values) > 1e-12) & (rates != 0) & (values != 0)).any():
            raise table.rivals(field, columns[0], column)
        rates = np.where(np.isnan(rates) | (np.abs(values) > 0), values, rates)
    if np.isnan(rates).any():
        table.reading.assume(f"{field} is 0 where the market table gives none.")
    if (np.abs(rates) > _UNUSUAL_RATE).any():
        table.reading.assume(
            f"{field} is as much as {np.nanmax(np.abs(rates)):.0%} a year. If the column is in "
            "per cent, put % in its heading."
        )
    return np.nan_to_num(rates)


def read_market_table(grid: Grid) -> MarketTable:
    table = Table.find(
        grid, words.MARKET, "the market table", lambda named: "spot" in named, "spot"
    )
    last = max(
        (k for k, text in enumerate(table.lone_texts()) if not text or len(text) < 20), default=-1
    )
    table.drop(np.arange(table.rows.size) > last, "footer")
    rate, dividend = table.columns("rate"), table.columns("dividend_yield")
    either = [k for k in table.free() if label_key(table.labels[k]) == words.AMBIGUOUS_RATE]
    (dividend if rate else rate).extend(either)
    numbers = [table.numbers(table.first("spot"))]
    numbers += [_rates(table, "rate", rate), _rates(table, "dividend_yield", dividend)]
    texts = [table.cells(table.first(name)) for name in ("model", "history", "family")]
    names = table.mapped(table.first("underlying"), written_name)
    for column in table.free():
        label = table.labels[column]
        carries = {label_key(label), *label_words(label)} & set(words.CARRY_WORDS)
        if carries and label not in table.reading.used and np.nansum(np.abs(table.peek(column))):
            raise InputError(
                f"The column {label!r} may change the forward, and is not understood. Settle it "
                f'with --market-column "rate={label}", "dividend_yield={label}" or '
                f'"ignore={label}".'
            )
    columns = zip(
        (table.rows + 1).tolist(), names, *(n.tolist() for n in numbers), *texts, strict=True
    )
    return MarketTable([MarketRow(*row) for row in columns], table.faults, table.reading)
