"""Telling futures, and options on them, from shares and from options on shares."""

import re
from typing import Any, NamedTuple

import numpy as np

from levy_xl.payoffs.position import FUTURE, STOCK
from levy_xl.readers import vocabulary as words
from levy_xl.readers.holding import Holding, Source
from levy_xl.readers.symbols import is_cash_index, is_future, underlying_name, written_name
from levy_xl.readers.table import Table
from levy_xl.readers.terms import OPTION_KINDS, kind_of
from levy_xl.tables.headings import label_key


class Future(NamedTuple):
    underlying: str  # the future itself, which has a price of its own
    is_option: bool
    is_us_style: bool = False
    is_certain: bool = True  # if not, the row may name the stock or index under the future
    # What the symbol gives of an option that it names without a day of expiry.
    kind: str | None = None
    strike: float | None = None
    multiplier: float | None = None


def _number(text: str | None) -> float | None:
    return float(text.replace(",", "")) if text else None


def future_in(cell: Any) -> Future | None:
    """The future that a symbol names, or on which it names an option.

    >>> future_in("./ESH7 EW3F7 270115P4800")[:2]
    ('/ESH7', True)
    >>> future_in("ES Mar19'27 @CME")[:2]
    ('ES MAR27', False)
    """
    text = " ".join(written_name(cell).upper().split())
    for form, name, is_option in words.FUTURE_FORMS:
        if match := re.fullmatch(form, text):
            part = match.groupdict()
            return Future(
                match.expand(name),
                is_option,
                is_us_style=True,
                kind=kind_of(part.get("right")),
                strike=_number(part.get("strike")),
                multiplier=_number(part.get("multiplier")),
            )
    if is_future(cell):
        return Future(written_name(cell), False, bool(re.fullmatch(words.US_FUTURE, text)))
    return None


def _is_class_of_futures_options(cell: Any) -> bool:
    return label_key(cell) in words.FUTURES_OPTIONS


def _is_code_of_a_futures_option(cell: Any) -> bool:
    return bool(re.fullmatch(words.FUTURES_OPTION_CODE, written_name(cell).upper()))


def _is_us_contract(name: str) -> bool:
    return bool(re.fullmatch(words.US_CONTRACT, underlying_name(name)))


def _by_symbols(table: Table, names: list[str]) -> list[Future | None]:
    contracts, tickers, _ = table.tiers("symbol") if not table.is_named("symbol") else ([], [], [])
    by_name = {name: future_in(name) for name in set(names)}
    found = [by_name[name] for name in names]
    for column in (*tickers, *contracts):
        found = [
            new or old for old, new in zip(found, table.mapped(column, future_in), strict=True)
        ]
    return found


def _contract_code(cell: Any) -> str | None:
    match = re.fullmatch(words.CONTRACT_CODE, written_name(cell).upper())
    return match[1] if match else None


def _name_contracts(table: Table, futures: list[Future | None], names: list[str]) -> None:
    """A future under a root such as ES takes its own code, ESH7, where the root would mislead.

    That is if its options name the code, or if the root also has another month, shares or options
    on shares.
    """
    columns = [table.mapped(column, _contract_code) for column in table.columns("symbol")]
    codes = [next(filter(None, row), None) for row in zip(*columns, strict=True)]
    keys = [underlying_name(f.underlying if f else n) for f, n in zip(futures, names, strict=True)]
    has_symbol = np.any([table.filled(k) for k in (*table.columns("symbol"), None)], axis=0)
    under: dict[str, set[str | None]] = {}
    for at, code in enumerate(codes):
        future = futures[at]
        if code and future and not future.is_option:
            under.setdefault(keys[at], set()).add(code)
        elif not future and has_symbol[at]:
            under.setdefault(keys[at], set()).add(None)
    for at, code in enumerate(codes):
        if not (code and (future := futures[at])) or future.is_option:
            continue
        if underlying_name(code) in keys or len(under[keys[at]]) > 1:
            futures[at] = future._replace(underlying=code, is_certain=True)


def read_futures(table: Table, kinds: list[str | None], names: list[str]) -> list[Future | None]:
    """By a row's symbol, else its underlying, else its class. None for any other row."""
    classes = [table.mapped(k, _is_class_of_futures_options) for k in table.columns("option_type")]
    classes += [table.mapped(k, _is_code_of_a_futures_option) for k in table.columns("symbol")]
    futures: list[Future | None] = []
    for at, (future, kind) in enumerate(zip(_by_symbols(table, names), kinds, strict=True)):
        if any(column[at] for column in classes):
            future = (future or Future(names[at], True))._replace(is_option=True, is_us_style=True)
        elif future and kind in (*OPTION_KINDS, "option"):
            future = future._replace(is_option=True)
        elif kind == FUTURE and not future:
            future = Future(names[at], False, is_certain=False)
        elif not kind and not future and _is_us_contract(names[at]):
            future = Future(names[at], False)
        futures.append(None if kind in (STOCK, "other") else future)
    if any(futures):
        _name_contracts(table, futures, names)
    return futures


def is_on_a_future(holdings: list[Holding]) -> bool:
    """Whether one underlying's holdings show that its spot is a futures price.

    A row that is only typed as a future shows it, unless the name is that of shares or an index.
    """
    if any(held.on_future for held in holdings):
        return True
    is_cash = any(
        held.kind == STOCK
        or held.exercise_source is Source.STOCK_SYMBOL
        or is_cash_index(held.underlying)
        for held in holdings
    )
    return not is_cash and any(
        held.kind == FUTURE or _is_us_contract(held.underlying) for held in holdings
    )


def contract_size(holdings: list[Holding]) -> float | None:
    """The units in one future: as the futures held agree, or else the options on it."""
    futures = {held.multiplier for held in holdings if held.kind == FUTURE}
    # Options with a multiplier of 1 are counted in units, which tells nothing of a contract.
    sizes = futures or {held.multiplier for held in holdings if held.kind != STOCK} - {1}
    return sizes.pop() if len(sizes) == 1 else None
