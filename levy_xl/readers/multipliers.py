"""How many shares one contract stands for."""

from typing import Any

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.errors import InputError
from levy_xl.payoffs.position import STOCK
from levy_xl.readers import vocabulary as words
from levy_xl.readers.holding import Listing
from levy_xl.readers.instruments import Instruments
from levy_xl.readers.reading import rows_text
from levy_xl.readers.stated import prices_in, value_columns, values_in
from levy_xl.readers.symbols import Symbol, is_cash_index, underlying_name, written_name
from levy_xl.readers.table import Table
from levy_xl.tables.headings import label_key

_ROUNDING = 0.01  # of value / (price x quantity), from a rounded price
_SURELY_NOT_ONE = 20
_EXACTLY = 2e-5  # of a future's notional: an open profit hardly ever comes as close to one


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
                ratios = values_in(table, value) / (prices_in(table, price) * quantity)
            ratios = np.abs(ratios[rows])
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


def _numbers_the_underlying(table: Table, column: int) -> bool:
    """An ISIN or a CUSIP beside a column of underlyings, with one for each of them."""
    names = table.columns("underlying")
    if label_key(table.labels[column]) not in words.SECURITY_NUMBERS or not names:
        return False
    pairs = set(zip(table.cells(names[0]), table.cells(column), strict=True))
    named = [name for name, number in pairs if number is not None]
    return len(named) == len(set(named))


def _plainly_listed(table: Table) -> Array:
    """The rows with an exchange, a contract's code, or a broker's class for listed options."""
    signs = [
        table.filled(column)
        for column in table.columns("listing")
        if not _numbers_the_underlying(table, column)
    ]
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
    missing = np.flatnonzero(np.isnan(multiplier) & [not future for future in found.futures])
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


def _from_notionals(table: Table, quantity: Array) -> Array:
    """For futures, whose value a broker may also give as their open profit, or as zero."""
    found = np.full(quantity.size, np.nan)
    for price in table.columns("price"):
        for value in value_columns(table):
            if label_key(table.labels[value]) in words.MARKET_VALUES:
                with np.errstate(all="ignore"):
                    ratios = values_in(table, value) / (prices_in(table, price) * quantity)
                    fits = (ratios > 1.5) & (np.abs(ratios / np.round(ratios) - 1) < _EXACTLY)
                found = np.where(fits & np.isnan(found), np.round(ratios), found)
    return found


def _infer_for_futures(
    table: Table, found: Instruments, quantity: Array, multiplier: Array
) -> None:
    """Futures and their options have no usual size, so only the file can show one."""
    keys = np.array([underlying_name(name) for name in found.names])
    # An option that has only the name of a future is on it too, unless that is a cash price.
    cash = {key for key, kind in zip(keys, found.kinds, strict=True) if kind == STOCK}
    named = [key for key in set(keys[found.is_future]) - cash if not is_cash_index(key)]
    is_related = np.isin(keys, named) & found.is_option & [not symbol for symbol in found.symbols]
    is_related |= [bool(future) for future in found.futures]
    notionals = _from_notionals(table, quantity)
    for key in dict.fromkeys(keys[is_related & np.isnan(multiplier)]):
        mine = is_related & (keys == key)
        missing = mine & np.isnan(multiplier)
        if (options := np.flatnonzero(missing & found.is_option)).size:
            shown = _from_values(table, quantity, options)[0]
            multiplier[options] = shown if shown != 1 else None  # 1 may be a whole contract's price
        futures = missing & found.is_future
        multiplier[futures] = notionals[futures]
        _note(table, multiplier, missing, "as value / (price x quantity) shows")
        missing &= np.isnan(multiplier)
        if (known := np.unique(multiplier[mine & ~missing])).size == 1:
            multiplier[missing] = known[0]
            _note(table, multiplier, missing, "as on the other rows of that future")
    remedy = "Add a column headed multiplier"
    remedy += ", here or in the market table." if table.grid.options.from_file else "."

    def error(at: int) -> InputError:
        what = "an option on a future" if found.is_option[at] else "a future"
        return InputError(f"it is {what}, and nothing gives its multiplier. {remedy}")

    table.fail(is_related & np.isnan(multiplier), error)


def _note(table: Table, multiplier: Array, rows: Array, source: str) -> None:
    for size in np.unique(multiplier[rows & ~np.isnan(multiplier)]):
        numbers = (table.rows[rows & (multiplier == size)] + 1).tolist()
        table.reading.assume(f"The multiplier is {size:g} on {rows_text(numbers)}, {source}.")


def counts_contracts(table: Table) -> bool:
    """Whether the quantities are headed as contracts, in a table that states no multiplier."""
    used = [label for label, meaning in table.reading.used.items() if meaning == "quantity"]
    is_headed = any(label_key(label) in words.CONTRACT_COUNTS for label in used)
    return is_headed and not table.columns("multiplier")


def read_multipliers(
    table: Table,
    found: Instruments,
    quantity: Array,
    stated: Array,
    implied: Array,
    listings: list[Listing],
    default: float | None,
) -> Array:
    """As `stated`, `implied` by two quantities, in the symbol, listed, `default`, or inferred."""
    multiplier = stated.copy()
    is_contract = found.is_option | found.is_future
    sized = is_contract & (stated > 1) & np.isnan(implied)
    is_lot_size = sized.any() and not table.tiers("multiplier")[0]
    if is_lot_size and not (quantity % stated)[sized].any():
        table.reading.assume("Each quantity is a multiple of its lot size, so it counts shares.")
        multiplier[sized] = 1.0
    in_symbols = [
        (symbol and symbol.multiplier) or (future and future.multiplier)
        for symbol, future in zip(found.symbols, found.futures, strict=True)
    ]
    for fallback in (implied, np.array(in_symbols, dtype=float), np.where(is_contract, np.nan, 1)):
        multiplier = np.where(np.isnan(multiplier), fallback, multiplier)
    unknown = np.isnan(multiplier)
    multiplier[unknown] = np.array([each.multiplier for each in listings], dtype=float)[unknown]
    _note(table, multiplier, unknown, "as the market table says")
    # One default is not right both for options on shares and for futures.
    multiplier[np.isnan(multiplier) & [not future for future in found.futures]] = default
    _infer_for_futures(table, found, quantity, multiplier)
    _infer_missing(table, found, quantity, multiplier)
    return multiplier
