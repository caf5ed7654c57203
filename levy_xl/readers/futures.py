"""Telling futures, and options on them, from shares and from options on shares."""

import re
from typing import Any, NamedTuple

from levy_xl.readers import vocabulary as words
from levy_xl.readers.symbols import is_future, written_name
from levy_xl.readers.table import Table
from levy_xl.readers.terms import OPTION_KINDS
from levy_xl.tables.headings import label_key


class Future(NamedTuple):
    underlying: str  # the future itself, which has a price of its own
    is_option: bool


def future_in(cell: Any) -> Future | None:
    """The future that a symbol names, or on which it names an option.

    >>> future_in("./ESH7 EW3F7 270115P4800")
    Future(underlying='/ESH7', is_option=True)
    >>> future_in("ES Mar19'27 @CME")
    Future(underlying='ES MAR27', is_option=False)
    """
    text = " ".join(written_name(cell).upper().split())
    for form, name, is_option in words.FUTURE_FORMS:
        if match := re.fullmatch(form, text):
            return Future(match.expand(name), is_option)
    return Future(written_name(cell), False) if is_future(cell) else None


def _is_class_of_futures_options(cell: Any) -> bool:
    return label_key(cell) in words.FUTURES_OPTIONS


def read_futures(table: Table, kinds: list[str | None], names: list[str]) -> list[Future | None]:
    """By a row's symbol, else its underlying, else its class. None for any other row."""
    contracts, tickers, _ = table.tiers("symbol") if not table.is_named("symbol") else ([], [], [])
    by_name = {name: future_in(name) for name in set(names)}
    found = [by_name[name] for name in names]
    for column in (*tickers, *contracts):
        found = [
            new or old for old, new in zip(found, table.mapped(column, future_in), strict=True)
        ]
    classes = [table.mapped(k, _is_class_of_futures_options) for k in table.columns("option_type")]
    futures: list[Future | None] = []
    for at, (future, kind, name) in enumerate(zip(found, kinds, names, strict=True)):
        by_class = any(column[at] for column in classes)
        if kind == "stock" or not (future or by_class or kind == "future"):
            futures.append(None)
        else:
            is_option = by_class or kind in OPTION_KINDS or bool(future and future.is_option)
            futures.append(Future(future.underlying if future else name, is_option))
    return futures
