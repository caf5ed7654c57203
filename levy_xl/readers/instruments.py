"""What each row of holdings is. Stock needs evidence, as an option does; the rest are faults."""

import re
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError
from levy_xl.payoffs.position import FUTURE
from levy_xl.readers import terms
from levy_xl.readers import vocabulary as words
from levy_xl.readers.futures import Future, read_futures
from levy_xl.readers.rows import Caption
from levy_xl.readers.symbols import Symbol, is_future, is_ticker, underlying_name, written_name
from levy_xl.readers.table import Table
from levy_xl.tables.grid import is_gap
from levy_xl.tables.headings import label_key
from levy_xl.tenors import TIME_UNITS


class Instruments(NamedTuple):
    """One entry for each row."""

    symbols: list[Symbol | None]
    kinds: list[str | None]  # a payoff, stock or future, unless the row has a fault
    names: list[str]  # of the underlyings
    is_option: Array
    futures: list[Future | None]  # for a future, and for an option on one

    @property
    def is_future(self) -> Array:
        return np.array([kind == FUTURE for kind in self.kinds])


def _names_under_captions(
    table: Table, names: list[str], captions: list[Caption], symbols: list[Symbol | None]
) -> list[str]:
    """A ticker above some rows is their underlying, if they name none of their own."""
    nothing_named = not any(names)
    found, unclear = list(names), np.zeros(len(names), dtype=bool)
    for at, (caption, symbol) in enumerate(zip(captions, symbols, strict=True)):
        needs_name = nothing_named or caption.describes or (symbol and not symbol.root)
        if not caption.text or caption.only_sorts:
            continue
        has_own = not caption.describes and (is_ticker(names[at]) or (symbol and symbol.root))
        if is_future(caption.text) and not has_own:
            found[at] = caption.text
        elif needs_name:
            found[at], unclear[at] = caption.text, not is_ticker(caption.text)
    table.fail(
        unclear,
        lambda at: InputError(
            f"it stands under the caption {captions[at].text!r:.40}, which is no ticker. Add a "
            "column for the underlying, or remove the caption."
        ),
    )
    return found


def _settle_futures(table: Table, futures: list[Future | None], kinds: list[str | None]) -> None:
    """Give their rows a kind. A forward is refused, and so is an option of no known type."""
    types = [table.mapped(column, label_key) for column in table.columns("option_type")]
    table.fail(
        np.isin(types, words.FORWARDS).any(axis=0) if types else False,
        lambda _: InputError(
            "it is a forward, which is not priced. Enter the shares it stands for as stock."
        ),
    )
    for at, future in enumerate(futures):
        if future and kinds[at] not in terms.OPTION_KINDS:
            kinds[at] = future.kind if future.is_option else FUTURE
    table.fail(
        [bool(future) and kind is None for future, kind in zip(futures, kinds, strict=True)],
        lambda _: InputError(
            "it is an option on a future, whose terms are not known. Give its option_type, strike "
            "and expiry in columns."
        ),
    )


def _is_contract(cell: Any) -> bool:
    return bool(re.search(words.CONTRACT_TEXT, written_name(cell).upper()))


def _is_event(cell: Any) -> bool:
    return bool(re.search(words.EVENT_TEXT, written_name(cell).upper()))


def _may_be_stock(cell: Any) -> bool:
    """No class, or one that ends as `US Equity` does."""
    return is_gap(cell) or terms.kind_of(written_name(cell).split()[-1]) == "stock"


def _is_term(cell: Any) -> bool:
    """Exports fill a stock's strike and days with a gap or a zero."""
    return not is_gap(cell) and bool(written_name(cell).strip("$0.,"))


class _StockTest:
    """Whether a row that is not typed as an option is shares of its underlying."""

    def __init__(self, table: Table) -> None:
        self.table = table
        fields = ("strike", "expiry", "maturity", *TIME_UNITS)
        self.terms = [
            column
            for field in fields
            for column in table.columns(field)
            if label_key(table.labels[column]) not in words.ALSO_OF_STOCK
        ]
        self.texts = table.columns("symbol")
        self.symbols = [column for tier in table.tiers("symbol")[:2] for column in tier]
        self.types = [k for k in table.columns("option_type") if k not in self.texts]
        self.classes = terms.class_columns(table)
        self.figures = [*table.columns("price"), *table.columns("value")]

    def objection(self, at: int, kind: str | None, name: str, described: bool) -> str | None:
        """Why it is not, if it is not. `described` says that a caption names the underlying."""
        if kind == "stock":
            return None
        row = self.table.grid.cells[self.table.rows[at]]
        return (
            self._by_kind_and_name(row, kind, name)
            or self._by_types(row)
            or self._by_texts(row)
            or (None if described else self._by_symbols(row, name))
        )

    def _by_kind_and_name(self, row: Array, kind: str | None, name: str) -> str | None:
        if kind == "other":
            return "it is neither an option nor stock."
        if not name and self.texts:
            return "it has no ticker or option symbol that is known here."
        if kind == "option" or not name or any(_is_term(row[k]) for k in self.terms):
            return "option_type is empty; write call, put or stock."
        if not is_ticker(name):
            return f"{name!r:.40} is no ticker or option symbol that is known here."
        unpriced = self.figures and all(is_gap(row[k]) for k in self.figures)
        if unpriced and name.upper() in words.BALANCE_CODES:
            return (
                f"{name} has no price, and may be a balance. If it is held, give it the type stock."
            )
        return None

    def _by_types(self, row: Array) -> str | None:
        for column in self.types:
            cell = row[column]
            if _is_event(cell) or (column in self.classes and not _may_be_stock(cell)):
                return f"{self.table.labels[column]} is {cell!r:.40}, which is no option or stock."
        return None

    def _by_texts(self, row: Array) -> str | None:
        for column in self.texts:
            if _is_contract(row[column]):
                return f"{row[column]!r:.60} is not stock, and no option symbol that is known here."
            if column not in self.symbols and _is_event(row[column]):
                return f"{row[column]!r:.60} is not a holding of shares."
        return None

    def _by_symbols(self, row: Array, name: str) -> str | None:
        own = [written_name(row[k]) for k in self.symbols if not is_gap(row[k])]
        if own and not any(_names_stock(text, name) for text in own):
            return f"nothing shows that {own[0]!r:.40} is shares of {name}. Give it the type stock."
        return None


def _names_stock(text: str, name: str) -> bool:
    """The ticker itself, perhaps before its exchange, or a firm's name in words."""
    upper = text.upper()
    if upper.startswith(f"{name.upper()} ") and re.search(r"\b(?:CALL|PUT)S?\b", upper):
        return False
    if " " in text and not any(map(str.isdigit, text)):
        return True
    return underlying_name(name) in (underlying_name(text), underlying_name(text.split()[0]))


def read_instruments(table: Table, captions: list[Caption]) -> Instruments:
    symbols = terms.read_symbols(table)
    kinds = terms.read_kinds(table, symbols)
    names = _names_under_captions(table, terms.read_names(table, symbols), captions, symbols)
    futures = read_futures(table, kinds, names)
    _settle_futures(table, futures, kinds)
    names = [f.underlying if f else name for f, name in zip(futures, names, strict=True)]
    terms.refuse_exotics(table, kinds)

    is_option = np.array([kind in terms.OPTION_KINDS for kind in kinds])
    stock = _StockTest(table)
    for at in np.flatnonzero(~is_option).tolist():
        if futures[at]:
            continue
        if reason := stock.objection(at, kinds[at], names[at], captions[at].describes):
            table.faults.setdefault(int(table.rows[at]) + 1, InputError(reason))
        else:
            kinds[at] = "stock"
    return Instruments(symbols, kinds, names, is_option, futures)
