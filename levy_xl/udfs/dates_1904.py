"""A guard for workbooks that count dates from 1904, where a serial is 1,462 days smaller.

Two serials still differ by the right number of days. A serial and a date in text do not.
"""

import re
from collections.abc import Sequence
from typing import Any

from levy_xl.udfs import FUNCTIONS, CellError

_SERIALS = (30_000, 80_000)
_DATE_IN_TEXT = re.compile(r"(?:\d\D{0,5}){4}")
_MIXED = CellError(
    "#VALUE!",
    "This workbook counts dates from 1904, so date cells cannot be mixed with dates in text or in "
    "symbols. Write valuation_date as the table writes its expiries, or turn the 1904 system off.",
)


def mixed_dates(name: str, arguments: Sequence[Any]) -> CellError | None:
    """The error for a call whose maturities might come out four years off."""
    given = dict(zip(FUNCTIONS[name].parameters, arguments, strict=False))
    date = next((value for p, value in given.items() if p.name == "valuation_date"), None)
    while isinstance(date, list):
        date = date[0]
    rows = [row for p, v in given.items() if p.table and isinstance(v, list) for row in v]
    cells = [cell for row in rows if isinstance(row, list) for cell in row]
    if isinstance(date, float):
        mixed = any(isinstance(cell, str) and _DATE_IN_TEXT.search(cell) for cell in cells)
    else:
        mixed = isinstance(date, str) and any(
            isinstance(cell, float) and _SERIALS[0] < cell < _SERIALS[1] for cell in cells
        )
    return _MIXED if mixed and date else None
