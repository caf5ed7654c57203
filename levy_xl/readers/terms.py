"""What each row of a chain or a position table is, from its columns and its symbol."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import DomainError, InputError
from levy_xl.payoffs import PAYOFFS
from levy_xl.readers import vocabulary as words
from levy_xl.readers.maturities import Maturities, read_maturities
from levy_xl.readers.reading import first_few
from levy_xl.readers.symbols import (
    Symbol,
    is_security_number,
    is_ticker,
    parse_symbol,
    underlying_name,
    written_name,
)
from levy_xl.readers.table import Table
from levy_xl.tables.dates import date_text
from levy_xl.tables.grid import is_gap
from levy_xl.tables.headings import label_key, label_words
from levy_xl.tenors import TIME_UNITS

# A table gives the exercise apart from the type, so these are the European payoffs.
OPTION_KINDS = tuple(name for name, payoff in PAYOFFS.items() if payoff.european is payoff)
# `--column days=Tenor` names a column and its unit at once.
UNIT_FIELDS: dict[str, words.Tiers] = dict.fromkeys(TIME_UNITS, ())
_FAR = 20  # times spot, or a part of it: no book or chain has all its strikes beyond
_THOUSANDTHS = (200, 5000)  # times spot, between which strikes are written times 1,000
_SAME_STRIKE = 1e-3  # relative: a column may show fewer digits than a symbol
_LETTERED = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?) ?[CP]")


def kind_of(cell: Any) -> str | None:
    """The kind that a cell names, also after a side, as in `Short Put`."""
    if (kind := words.KINDS.get(label_key(cell))) or not isinstance(cell, str):
        return kind
    first, *rest = label_words(cell) or [""]
    kind = words.KINDS.get("".join(rest))
    return kind if first in words.SIDES and kind in (*OPTION_KINDS, "stock") else None


def read_symbols(table: Table) -> list[Symbol | None]:
    """Each row's option symbol, from the best column that has one."""
    symbols: list[Symbol | None] = [None] * table.rows.size
    headed = table.columns("symbol")
    # Beside strikes, only a heading such as Position is likely to stand over symbols too.
    others = table.free()
    if table.is_named("symbol"):
        others = []
    elif table.columns("strike"):
        others = table.columns("quantity") if "quantity" in table.fields else []
    for column in dict.fromkeys([*headed, *others]):
        found = table.mapped(column, parse_symbol) if None in symbols else []
        if any(new and not old for old, new in zip(symbols, found, strict=False)):
            symbols = [old or new for old, new in zip(symbols, found, strict=True)]
            table.use(column, "symbol")
    return symbols


def _column_kinds(table: Table, column: int) -> list[str | None]:
    if label_key(table.labels[column]) in ("putcall", "putorcall") and table.is_numeric(column):
        table.reading.assume(f"In {table.labels[column]!r}, 1 is a call and 0 a put, as in FIX.")
        return [words.FIX_KINDS.get(code) for code in table.peek(column).tolist()]
    return table.mapped(column, kind_of)


def class_columns(table: Table) -> list[int]:
    """The columns that tell stock from options. One of Cash and Margin is an account's type."""
    telling = {"stock", "option", *OPTION_KINDS}
    return [
        k
        for k in table.columns("option_type")
        if telling & set(table.mapped(k, kind_of)) and k not in table.columns("symbol")
    ]


def _names_options(kinds: list[str | None]) -> bool:
    return any(kind in OPTION_KINDS for kind in kinds)


def _kind_columns(table: Table, symbols: list[Symbol | None]) -> dict[int, list[str | None]]:
    """The kinds in each column that holds some. Those that name options come first."""
    columns = {column: _column_kinds(table, column) for column in table.columns("option_type")}
    if not all(symbols) and not any(map(_names_options, columns.values())):
        # Under any other heading, the whole column must show it.
        for column in table.free():
            found = table.mapped(column, kind_of) if table.holds_words(column) else []
            if {"call", "put"} & set(found) and sum(map(bool, found)) == table.filled(column).sum():
                columns.setdefault(column, found)
    return dict(sorted(columns.items(), key=lambda item: not _names_options(item[1])))


def read_kinds(table: Table, symbols: list[Symbol | None]) -> list[str | None]:
    """A payoff or stock if the row names one; else its class, such as cash; else None."""
    kinds = [symbol.kind if symbol else None for symbol in symbols]
    classes: list[str | None] = [None] * len(kinds)
    for column, found in _kind_columns(table, symbols).items():
        pairs = list(zip(kinds, found, strict=True))
        if any(old in OPTION_KINDS and new == "cash" for old, new in pairs):
            continue  # the type of an account
        clash = [old in OPTION_KINDS and new in OPTION_KINDS and old != new for old, new in pairs]
        table.refuse(column, clash, "the type that the rest of the row shows")
        if _names_options(found):
            unknown = [not old and new in (None, "other") for old, new in pairs]
            wanted = f"one of: {', '.join(OPTION_KINDS)}, stock, future"
            table.refuse(column, table.filled(column) & unknown, wanted)
        kinds = [old or (new if new in OPTION_KINDS else None) for old, new in pairs]
        classes = [old or new for old, new in zip(classes, found, strict=True)]
        if any(found):
            table.use(column, "option_type")
    return [kind or other for kind, other in zip(kinds, classes, strict=True)]


def refuse_exotics(table: Table, kinds: list[str | None]) -> None:
    """A barrier or an average would otherwise be priced as the plain option."""
    plain = np.array([kind in ("call", "put") for kind in kinds], dtype=bool)
    for column in table.columns("barrier"):
        has_one = table.mapped(
            column, lambda c: words.FLAGS.get(label_key(written_name(c))) != "no"
        )
        wanted = "empty, since only plain options are priced"
        table.refuse(table.use(column, "barrier"), table.filled(column) & has_one, wanted)
    for column in (*table.columns("style"), *table.columns("option_type")):
        found = table.mapped(column, lambda c: bool(set(label_words(str(c))) & set(words.EXOTIC)))
        table.refuse(column, plain & found, "a plain option, or named as digital call or put")


def _holds_kinds(table: Table, column: int) -> bool:
    """As `Instrument` or `Asset` may. A single letter under another heading is a ticker."""
    shortest = 1 if column in table.columns("option_type") else 3
    typed = table.mapped(
        column,
        lambda cell: not parse_symbol(cell) and bool(kind_of(cell)) and len(cell) >= shortest,
    )
    return 2 * sum(typed) > table.filled(column).sum()


def _name_column(table: Table) -> int | None:
    """The column that names underlyings or stocks. `Underlying` may hold a price instead."""
    if table.is_named("underlying") or table.is_named("symbol"):
        return [*table.columns("underlying"), *table.columns("symbol")][0]
    contracts, tickers, _ = table.tiers("symbol")
    symbolic = [k for k in table.free() if table.reading.used.get(table.labels[k]) == "symbol"]
    # Beside a strike, a contract's own label names no underlying, unless it is a symbol.
    contracts = [] if table.columns("strike") else contracts
    if len(tickers) > 1:  # Stock may hold the firm's name, and Code its ticker
        tickers = sorted(tickers, key=lambda k: not any(table.mapped(k, is_ticker)))
    columns = [*table.columns("underlying"), *tickers, *symbolic, *contracts]
    whole = [k for k in columns if not table.is_numeric(k) or not np.nansum(table.peek(k) % 1)]
    return min((k for k in whole if not _holds_kinds(table, k)), key=table.is_numeric, default=None)


def read_names(table: Table, symbols: list[Symbol | None]) -> list[str]:
    """Each row's underlying as it is written, or an empty text."""
    column = _name_column(table)
    if column is not None:
        table.use(column, "underlying")
    spare = next((k for k in table.columns("symbol") if k != column), None)
    is_guessed = column not in table.columns("underlying")

    def name(cell: Any, other: Any, symbol: Symbol | None) -> str:
        if symbol and (is_gap(cell) or parse_symbol(cell) or is_security_number(cell)):
            return symbol.root
        if is_gap(cell):
            return written_name(other) if column is not None and is_ticker(other) else ""
        text = written_name(cell)
        if is_guessed and (
            label := re.fullmatch(r"(\S+) .*\b(?:[CP] ?\d|\d ?[CP]\b|CALL|PUT).*", text.upper())
        ):
            return label[1]
        return text

    return list(map(name, table.cells(column), table.cells(spare), symbols))


def _lettered_strike(cell: Any) -> float:
    match = _LETTERED.fullmatch(cell.strip()) if isinstance(cell, str) else None
    return float(match[1].replace(",", "")) if match else np.nan


def _strike_numbers(table: Table, column: int | None) -> Array:
    """Barchart ends each strike in C or P, beside a column that gives the type."""
    if column is not None and table.holds_words(column) and table.columns("option_type"):
        lettered = np.array(table.mapped(column, _lettered_strike))
        if not np.isnan(lettered[table.filled(column)]).any():
            return lettered
    return table.numbers(column, ["percent"])


def read_strikes(table: Table, symbols: list[Symbol | None]) -> tuple[Array, Array]:
    """The strikes, and which of them are written as a share of spot."""
    column = table.first("strike")
    strikes = _strike_numbers(table, column)
    relative = np.array(table.mapped(column, lambda cell: isinstance(cell, str) and "%" in cell))
    known = np.array([symbol.strike if symbol else np.nan for symbol in symbols])
    if column is None:
        return known, relative
    relative |= bool(table.unit(column, ["percent"]))
    both = ~np.isnan(strikes + known)
    for factor in (100, 1000):
        if both.any() and np.allclose(strikes[both], factor * known[both]):
            strikes = strikes / factor
            table.reading.assume(f"Strikes are written times {factor:,}, as the symbols show.")
    if (rounded := (strikes != known) & (strikes == np.floor(known + 0.5))).any():
        strikes = np.where(rounded, known, strikes)
        table.reading.assume("Some strikes are rounded to whole numbers. The symbols' are used.")
    table.refuse(
        column, both & ~np.isclose(strikes, known, _SAME_STRIKE), "the strike in the row's symbol"
    )
    return np.where(np.isnan(strikes), known, strikes), relative & ~np.isnan(strikes)


def strike_divisor(strikes: Array, spot: float, name: str) -> float:
    """1,000 for strikes in thousandths, and otherwise 1. Strikes nowhere near spot raise."""
    ratios = strikes / spot
    if not ratios.size or (ratios.min() < _FAR and ratios.max() > 1 / _FAR):
        return 1.0
    if ratios.min() < _THOUSANDTHS[1] and _THOUSANDTHS[0] < np.median(ratios) < _THOUSANDTHS[1]:
        return 1000.0
    raise DomainError(
        f"{name} has strikes from {strikes.min():g} to {strikes.max():g}, nowhere near the spot of "
        f"{spot:g}. Write strikes as prices, in the unit of spot."
    )


def _symbol_expiries(table: Table, symbols: list[Symbol | None]) -> Array:
    """As with a column of dates, the symbols together decide whether the day comes first."""
    month_first = np.array([s.expiry if s else None for s in symbols], dtype=float)
    day_first = np.array([s.expiry_day_first if s else None for s in symbols], dtype=float)
    only_day = (np.isnan(month_first) & ~np.isnan(day_first)).any()
    only_month = (np.isnan(day_first) & ~np.isnan(month_first)).any()
    if only_day and only_month:
        raise InputError("Some symbols have the day first and some the month. Write them one way.")
    if only_day or (table.grid.options.day_first and not only_month):
        return day_first
    if not only_month and (np.abs(month_first - day_first) > 0).any():
        table.reading.assume("The dates in the symbols have the month first, as in the US.")
    return month_first


def read_times(
    table: Table,
    symbols: list[Symbol | None],
    date: float | None,
    wanted: Array,
    default: Any = np.nan,
) -> Maturities:
    """`default` is the expiry of rows that state none."""
    known = _symbol_expiries(table, symbols)
    found = read_maturities(table, date, np.where(np.isnan(known), default, known), wanted)
    by_rule = np.array([bool(symbol and symbol.by_rule) for symbol in symbols])
    if (by_rule & (found.expiry == known)).any():
        table.reading.assume(
            "A monthly NSE symbol names no day. The exchange's usual one is taken, with no "
            "regard to holidays."
        )
    table.fail(
        ~by_rule & (np.abs(found.expiry - known) > 3),
        lambda at: InputError(
            f"its expiry is {date_text(found.expiry[at])}, but its symbol says "
            f"{date_text(known[at])}."
        ),
    )
    return found


@dataclass(frozen=True)
class Names:
    """The underlyings of a table's rows, in the spelling in which they are matched."""

    keys: list[str]

    @classmethod
    def of(cls, written: list[str]) -> "Names":
        known = {name: underlying_name(name) for name in set(written)}
        return cls([known[name] for name in written])

    def select(self, wanted: Any, table: str, remedy: str) -> Array:
        """The rows of the `wanted` underlying, or of the only one. Unnamed rows are among them."""
        distinct = [key for key in dict.fromkeys(self.keys) if key]
        listed = first_few(distinct)
        if wanted is None and len(distinct) > 1:
            raise InputError(f"{table} covers several underlyings ({listed}). {remedy}")
        key = "" if wanted is None else underlying_name(wanted)
        if key and key not in distinct:
            there = f"there are {listed}" if distinct else "it names none"
            raise InputError(f"{table} has no underlying {written_name(wanted)!r:.40}; {there}.")
        return np.array([not key or name in (key, "") for name in self.keys], dtype=bool)
