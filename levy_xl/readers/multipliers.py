"""How many shares one contract stands for."""

from typing import Any

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.errors import InputError
from levy_xl.readers import vocabulary as words
from levy_xl.readers.instruments import Instruments
from levy_xl.readers.reading import rows_text
from levy_xl.readers.stated import prices_in, value_columns, values_in
from levy_xl.readers.symbols import Symbol, written_name
from levy_xl.readers.table import Table
from levy_xl.tables.headings import label_key

_ROUNDING = 0.01  # of value / (price x quantity), from a rounded price
_SURELY_NOT_ONE = 20


def stated_multipliers(table: Table) -> Array:
    column = table.first("multiplier")
    if (
        column is not None
        and set(table.mapped(column, label_key)) <= {"regular", ""}
        and not table.is_numeric(column)
        and table.filled(column).any()
    ):
        column = None  # Yahoo's word for the standard size
    stated = table.numbers(column)
    if column is not None:
        written = np.array([cell is not None for cell in table.cells(column)])
        table.refuse(column, written & ~(stated > 0), "a positive number, or empty")
    return stated


def _from_values(table: Table, quantity: Array, rows: Array) -> tuple[float | None, float]:
    """The multiplier that value / (price x quantity) shows on those rows, and its usual size."""
    usual = np.nan
    for price in table.columns("price"):
        for value in value_columns(table):
            with np.errstate(all="ignore"):
                ratios = np.abs(values_in(table, value) / (prices_in(table, price) * quantity))[
                    rows
                ]
            if not (ratios := ratios[np.isfinite(ratios) & (ratios > 0)]).size:
                continue
            usual = float(np.median(ratios))
            standard = min(words.USUAL_MULTIPLIERS, key=lambda m: abs(np.log(m / usual)))
            for guess, slack in ((standard, _ROUNDING), (round(usual), _ROUNDING / 10)):
                fits = np.abs(ratios - guess) <= slack * guess
                if fits.mean() > 0.5 and (guess == standard or fits.sum() > 1):
                    table.use(price, "price, to find the multiplier")
                    table.use(value, "value, to find the multiplier")
                    return float(guess), usual
    return None, usual


def _is_code(cell: Any) -> bool:
    return any(map(str.isdigit, written_name(cell)))


def _plainly_listed(table: Table) -> Array:
    """The rows with an exchange, a contract's code, or a broker's class for listed options."""
    signs = [table.filled(column) for column in table.columns("listing")]
    signs += [np.array(table.mapped(column, _is_code)) for column in table.columns("contract_code")]
    in_shares = [np.zeros(table.rows.size, dtype=bool)]
    for column in (*table.columns("listing"), *table.columns("option_type")):
        keys = table.mapped(column, label_key)
        signs.append(np.isin(keys, words.LISTED_CLASSES))
        in_shares.append(np.isin(keys, words.COUNTED_IN_SHARES))
    return np.any(signs, axis=0) & ~np.any(in_shares, axis=0)


def _infer(
    table: Table, quantity: Array, symbol: Symbol | None, rows: Array, listed: bool
) -> tuple[float, str] | None:
    """The multiplier of some options on one underlying, and its source. Else they are faults."""
    standard = words.LISTED_MULTIPLIERS.get(symbol.market) if symbol else None
    shown, usual = _from_values(table, quantity, rows)
    # Some brokers give the price of a whole contract, which makes the multiplier look like 1.
    if shown and not (shown == 1 and standard and (quantity[rows] % standard).any()):
        return shown, "as value / (price x quantity) shows"
    if standard:
        return standard, "the standard for such listed symbols"
    if usual > _SURELY_NOT_ONE:
        reason = f"its value is about {usual:.3g} times price times quantity"
    elif symbol or listed:
        reason = "it is a listed contract, whose size is seldom 1"
    else:
        return 1.0, "since nothing in the table gives one"
    remedy = table.grid.remedy("--multiplier", "Add a column headed multiplier.")
    error = InputError(f"it has no multiplier, and {reason}. {remedy}")
    table.fail(np.isin(np.arange(quantity.size), rows), lambda _: error)
    return None


def _infer_missing(table: Table, found: Instruments, quantity: Array, multiplier: Array) -> None:
    missing = np.flatnonzero(np.isnan(multiplier))
    if not missing.size:
        return
    listed = _plainly_listed(table)
    sources: dict[tuple[float, str], list[int]] = {}
    for part in groups(np.unique(np.array(found.names)[missing], return_inverse=True)[1]):
        rows = missing[part]
        symbol = next(filter(None, (found.symbols[at] for at in rows)), None)
        if inferred := _infer(table, quantity, symbol, rows, bool(listed[rows].any())):
            multiplier[rows] = inferred[0]
            sources.setdefault(inferred, []).extend((table.rows[rows] + 1).tolist())
    for (size, source), numbers in sources.items():
        table.reading.assume(f"The multiplier is {size:g} on {rows_text(numbers)}, {source}.")


def read_multipliers(
    table: Table,
    found: Instruments,
    quantity: Array,
    stated: Array,
    implied: Array,
    default: float | None,
) -> Array:
    """As `stated`, `implied` by two quantities, in the symbol, `default`, or else inferred."""
    multiplier = stated.copy()
    sized = found.is_option & (stated > 1) & np.isnan(implied)
    is_lot_size = sized.any() and not table.tiers("multiplier")[0]
    if is_lot_size and not (quantity % stated)[sized].any():
        table.reading.assume("Each quantity is a multiple of its lot size, so it counts shares.")
        multiplier[sized] = 1.0
    own = np.array([symbol.multiplier if symbol else None for symbol in found.symbols], dtype=float)
    for fallback in (implied, own, np.where(found.is_option, default or np.nan, 1.0)):
        multiplier = np.where(np.isnan(multiplier), fallback, multiplier)
    _infer_missing(table, found, quantity, multiplier)
    return multiplier
