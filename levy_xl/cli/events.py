"""Whose dates in a file of events a command takes."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from levy_xl.errors import InputError

if TYPE_CHECKING:
    from levy_xl.readers.events import EventTable
    from levy_xl.readers.reading import Reading


def named_by(path: Path) -> list[str]:
    """The symbols that a file's name may stand for, as AAPL.csv and AAPL_daily.csv do."""
    return [path.stem, *(word for word in re.split(r"[\s_]+", path.stem) if word.isupper())]


def days_of(symbol: str, table: "EventTable", path: Path, reading: "Reading") -> tuple[float, ...]:
    """That symbol's, or all of a file that names none. The `reading` gets an account of them."""
    from levy_xl.readers.symbols import underlying_name

    key = "" if "" in table.days else underlying_name(symbol)
    if key not in table.days:
        raise InputError(f"{path.name} has no dates for {symbol}; it has {table.symbols}.")
    whose = f" of {key}" if key else ""
    for text in (f"{len(table.days[key]):,} dates{whose} are used.", *table.reading.assumed):
        reading.assume(f"{path.name}: {text}")
    return table.days[key]
