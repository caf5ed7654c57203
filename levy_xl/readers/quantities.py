"""How much of each position is held: its quantity, its side and its multiplier."""

from typing import Any

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.errors import InputError
from levy_xl.readers import vocabulary as words
from levy_xl.readers.reading import rows_text
from levy_xl.readers.statements import caption_side
from levy_xl.readers.symbols import Symbol, written_name
from levy_xl.readers.table import Table
from levy_xl.readers.terms import kind_of
from levy_xl.tables.headings import label_key, label_words

_SIGNS = {"long": 1.0, "short": -1.0, None: np.nan}
_UNITS = ("thousands", "millions")
_ROUNDING = 0.01  # of value / (price x quantity), from a rounded price
_SURELY_NOT_ONE = 20


def _is_row_number(values: Array) -> bool:
    return values.size > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _read_quantity(table: Table, stated: Array) -> tuple[Array, Array]:
    """The quantities, and the multipliers that a second column of them implies, else NaN."""
    tiers = [[k for k in tier if table.is_numeric(k)] for tier in table.tiers("quantity")]
    columns, implied = [k for tier in tiers for k in tier], np.full(table.rows.size, np.nan)
    longs, shorts = (
        [k for k in table.columns(n) if table.is_numeric(k)] for n in ("long", "short")
    )
    if not columns and (longs or shorts):
        long, short = (
            np.abs(table.numbers(table.use(found[0], name) if found else None))
            for found, name in ((longs, "quantity held"), (shorts, "quantity sold"))
        )
        return np.where(
            np.isnan(long) & np.isnan(short), np.nan, np.nansum([long, -short], 0)
        ), implied
    if len(columns) > 1:
        columns = [k for k in columns if not _is_row_number(table.peek(k))] or columns
    best = next(iter(columns or table.columns("quantity")), None)
    quantity = table.numbers(None if best is None else table.use(best, "quantity"), _UNITS)
    for rival in columns[1:]:
        other = table.peek(rival)
        both = (np.abs(quantity) > 0) & (np.abs(other) > 0)
        ratio = np.abs(quantity[both] / other[both])
        peers = any(best in tier and rival in tier for tier in tiers)
        if not both.any() and peers:  # such as Contracts for options and Shares for stock
            quantity = np.where(np.abs(other) > 0, other, quantity)
        elif both.any() and np.isin(np.maximum(ratio, 1 / ratio), (1, 100, *stated[both])).all():
            # One counts shares and the other contracts, and either may carry the sign.
            sign = np.where((quantity < 0) | ((other < 0) & ~(quantity < 0).any()), -1, 1)
            if label_key(table.labels[rival]) == "amount" and not peers:
                continue  # money, whose sign may be that of a cash flow
            implied[both] = np.where(np.isclose(ratio, 1), np.nan, np.maximum(ratio, 1 / ratio))
            quantity = np.where(both, sign * np.fmin(np.abs(quantity), np.abs(other)), quantity)
        elif peers and best is not None:
            raise table.rivals("quantity", best, rival)
        else:
            continue
        table.use(rival, "quantity")
    return quantity, implied


def _side_of(cell: Any) -> str | None:
    """Also before a type, as in `Short Put`."""
    if (side := words.SIDES.get(label_key(cell))) or not kind_of(cell):
        return side or {"+": "long", "-": "short"}.get(str(cell).strip())
    parts = label_words(cell)
    return words.SIDES.get(parts[0]) if len(parts) > 1 else None


def _side_columns(table: Table) -> dict[int, list[str | None]]:
    """Columns headed as a side, and any other that holds nothing but sides."""
    found: dict[int, list[str | None]] = {}
    for field, meaning in (("is_short", ("short", "long")), ("is_long", ("long", "short"))):
        for column in table.columns(field):
            flags = table.mapped(column, lambda c: words.FLAGS.get(label_key(written_name(c))))
            if table.labels[column] not in table.reading.used and any(flags):
                found[column] = [meaning[flag != "yes"] for flag in flags]
                table.refuse(column, table.filled(column) & [not f for f in flags], "TRUE or FALSE")
    headed = table.columns("side")
    for column in headed if table.is_named("side") else table.free():
        key, filled = label_key(table.labels[column]), table.filled(column)
        if (
            column in found
            or key in words.NOT_SIDES
            or not (filled.any() and (column in headed or table.holds_words(column)))
        ):
            continue
        sides = table.mapped(column, _side_of)
        if column in headed and table.is_numeric(column):
            sides = [words.FIX_SIDES.get(code) for code in table.peek(column).tolist()]
        known = np.array([side is not None for side in sides])
        typed = np.array(table.mapped(column, lambda cell: bool(kind_of(cell))))
        if column in headed and not typed[filled].all():
            table.refuse(column, filled & ~known, "a side such as buy, sell, long or short")
        elif not (known & (typed | (table.labels[column] not in table.reading.used))).any():
            continue
        else:
            spellings = set(np.array(table.mapped(column, label_key))[known])
            if max(map(len, spellings)) < 2 and not (len(spellings) == 2 and known[filled].all()):
                continue  # single letters are as likely a desk or a ticker
            if (known | typed)[filled].mean() < 0.5 or spellings == {"btc"}:  # a coin, too
                continue
            table.refuse(column, filled & ~known & ~typed, "a side, as in the column's other rows")
        found[column] = sides
    return found


def _signed(table: Table, quantity: Array, captions: list[str]) -> Array:
    sides = {caption: _SIGNS[caption_side(caption)] for caption in set(captions)}
    sign = np.array([sides[caption] for caption in captions])
    columns = _side_columns(table)
    for column, found in columns.items():
        new = np.array([_SIGNS[side] for side in found])
        table.refuse(
            table.use(column, "side"), new * sign < 0, "the side that the row has elsewhere"
        )
        table.refuse(column, (new > 0) & (quantity < 0), "short, since the quantity is negative")
        sign = np.where(np.isnan(new), sign, new)
    if (turned := (sign < 0) & (quantity > 0)).any():
        table.reading.assume("A positive quantity on a row marked as sold or short is short.")
        for column in columns:
            table.refuse(column, np.isnan(sign) & (quantity > 0), "a side, as on the other rows")
    return np.where(turned, -quantity, quantity)


def _from_values(table: Table, quantity: Array, rows: Array) -> tuple[float | None, float]:
    """The multiplier that value / (price x quantity) shows on those rows, and its usual size."""
    usual = np.nan
    for price in table.columns("price"):
        for value in table.columns("value"):
            with np.errstate(all="ignore"):
                ratios = np.abs(table.peek(value) / (table.peek(price) * quantity))[rows]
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


def _infer(table: Table, quantity: Array, symbol: Symbol | None, rows: Array) -> tuple[float, str]:
    """The multiplier of some options on one underlying, and where it comes from."""
    listed = words.LISTED_MULTIPLIERS.get(symbol.market) if symbol else None
    shown, usual = _from_values(table, quantity, rows)
    # Some brokers give the price of a whole contract, which makes the multiplier look like 1.
    if shown and not (shown == 1 and listed and (quantity[rows] % listed).any()):
        return shown, "as value / (price x quantity) shows"
    if listed:
        return listed, "the standard for such listed symbols"
    if usual > _SURELY_NOT_ONE:
        remedy = table.grid.remedy("--multiplier", "Add a column headed multiplier.")
        error = InputError(
            f"it has no multiplier, and its value is about {usual:.3g} times price times "
            f"quantity. {remedy}"
        )
        table.fail(np.isin(np.arange(quantity.size), rows), lambda _: error)
    return 1.0, "since nothing in the table gives one"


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


def read_amounts(
    table: Table,
    symbols: list[Symbol | None],
    names: list[str],
    is_option: Array,
    captions: list[str],
    default: float | None,
) -> tuple[Array, Array]:
    """Signed quantities and their multipliers. `default` serves options that state none."""
    multiplier = stated_multipliers(table)
    quantity, implied = _read_quantity(table, multiplier)
    quantity = _signed(table, quantity, captions)
    for column in table.columns("value") if not (quantity < 0).any() else ():
        wanted = "positive, since nothing marks the position as short"
        table.refuse(
            column,
            (table.peek(column) < 0)
            & (quantity > 0)
            & (label_key(table.labels[column]) != "value"),
            wanted,
        )
    sized = is_option & (multiplier > 1) & np.isnan(implied)
    if (
        sized.any()
        and not table.tiers("multiplier")[0]
        and not (quantity % multiplier)[sized].any()
    ):
        table.reading.assume("Each quantity is a multiple of its lot size, so it counts shares.")
        multiplier[sized] = 1.0
    own = np.array([symbol.multiplier if symbol else None for symbol in symbols], dtype=float)
    for fallback in (implied, own, np.where(is_option, default or np.nan, 1.0)):
        multiplier = np.where(np.isnan(multiplier), fallback, multiplier)
    missing = np.flatnonzero(np.isnan(multiplier))
    found: dict[tuple[float, str], list[int]] = {}
    for part in groups(np.unique(np.array(names)[missing], return_inverse=True)[1]):
        rows = missing[part]
        inferred = _infer(table, quantity, symbols[rows[0]], rows)
        multiplier[rows] = inferred[0]
        found.setdefault(inferred, []).extend((table.rows[rows] + 1).tolist())
    for (size, source), numbers in found.items():
        table.reading.assume(f"The multiplier is {size:g} on {rows_text(numbers)}, {source}.")
    return quantity, multiplier
