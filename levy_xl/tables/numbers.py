"""Numbers written as text. Whether a point or a comma is the decimal mark, the column decides."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError
from levy_xl.tables.grid import Grid, is_gap

_VOTING_ROWS = 500  # whose other columns may show the decimal mark
_CURRENCY = (
    r"(?:[A-Z]{0,3}[$€£¥₹₩₽¢]|USD|EUR|GBP|GBp|CHF|JPY|CAD|AUD|HKD|CNY|SEK|NOK|DKK|PLN|kr\.?|zł)"
)
_HAS_CURRENCY = re.compile(_CURRENCY)
_DRESSED = re.compile(
    rf"'?(\()?([+-]?)\s*{_CURRENCY}?\s*([+-]?)([\d.,][\d.,'\u2019\s]*?)([eE][+-]?\d+)?"
    rf"\s*(%?)\s*{_CURRENCY}?\s*(?(1)\)|(-?))"
)
_PLAIN = re.compile(r"-?\d+(?:\.\d{0,2}|\.\d{4,})?|-?(?:0|\d{4,})\.\d{3}")
_SPACED = re.compile(r"\d{1,3}(?:['\u2019\s]\d{3})+(?:[.,]\d*)?")
_VALID = {
    ".": re.compile(r"(?:\d+|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?|\.\d+"),
    ",": re.compile(r"(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+"),
}
# East Asian keyboards type ASCII's signs in a wide form. NFKC would make digits of footnotes too.
_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(ord("!"), ord("~") + 1)}
_PLAIN_SIGNS = _FULL_WIDTH | str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\u200b": None, "\u200e": None}
)
_FIGURE = re.compile(r"\d+(?:[.,]\d+)*")


def readings(text: str) -> tuple[float | None, float | None]:
    """The value if the decimal mark is a point, and if it is a comma; None where that fails."""
    if _PLAIN.fullmatch(text):
        return float(text), None if "." in text else float(text)
    match = _DRESSED.fullmatch(text.translate(_PLAIN_SIGNS).strip()) if len(text) < 100 else None
    if not match:
        return None, None
    bracket, sign, inner_sign, digits, exponent, percent, trailing = match.groups()
    if _SPACED.fullmatch(digits):
        digits = re.sub(r"['\u2019\s]", "", digits)
    signs = ((bracket and "-") or "") + sign + inner_sign + (trailing or "")
    if len(signs) > 1:
        return None, None

    def read(mark: str, grouping: str) -> float | None:
        if not _VALID[mark].fullmatch(digits):
            return None
        plain = signs + digits.replace(grouping, "").replace(mark, ".") + (exponent or "")
        value = float(plain)
        return float(Decimal(repr(value)) / 100) if percent else value

    return read(".", ","), read(",", ".")


def figures_in(text: str) -> list[float]:
    """Every value that a number among other words may have."""
    parts = _FIGURE.findall(text.translate(_PLAIN_SIGNS))
    return [value for part in parts for value in readings(part) if value is not None]


def as_float(number: Any) -> float:
    """Infinite for an integer too large to be a float."""
    try:
        return float(number)
    except OverflowError:
        return math.inf


def is_number(cell: Any) -> bool:
    """Whether a cell holds a real number, as against text, a date or a truth value."""
    return isinstance(cell, float | int | np.floating | np.integer | Decimal) and not isinstance(
        cell, bool
    )


def looks_numeric(cell: Any) -> bool:
    return (
        readings(cell) != (None, None)
        if isinstance(cell, str)
        else is_number(cell) and cell == cell
    )


def is_money(cell: Any) -> bool:
    """Whether a cell is a number written with a currency."""
    return isinstance(cell, str) and bool(_HAS_CURRENCY.search(cell)) and looks_numeric(cell)


def all_match(pattern: re.Pattern[str], cells: list[Any]) -> bool:
    """Whether every cell is text of that form, in which case NumPy can read the column at once."""
    return set(map(type, cells)) == {str} and all(map(pattern.fullmatch, cells))


class Numbers(NamedTuple):
    """NaN stands for a gap and for an unreadable cell; `unreadable` tells them apart."""

    values: Array
    unreadable: Array


def _votes(cells: Iterable[Any]) -> set[str]:
    pairs = (readings(cell) for cell in cells if isinstance(cell, str))
    return {
        "." if comma is None else ","
        for point, comma in pairs
        if (point is None) != (comma is None)
    }


def _decimal_mark(grid: Grid, column: int, rows: Array, point: Array, comma: Array) -> str:
    if grid.options.decimal:
        return grid.options.decimal
    remedy = grid.remedy(
        "--decimal point or --decimal comma", "Store them as numbers, not as text."
    )

    def cell(mask: Array) -> str:
        row = rows[np.argmax(mask)]
        return f"{grid.cells[row, column]!r} in row {row + 1}"

    has_point, has_comma = ~np.isnan(point), ~np.isnan(comma)
    only_point, only_comma = has_point & ~has_comma, has_comma & ~has_point
    if only_point.any() and only_comma.any():
        raise InputError(
            f"{cell(only_point)} has a decimal point, but {cell(only_comma)} a decimal comma. "
            "Write the column one way."
        )
    ambiguous = has_point & has_comma & (point != comma)
    if only_point.any() or only_comma.any() or not ambiguous.any():
        return "," if only_comma.any() else "."
    if len(votes := _votes(grid.cells[rows[:_VOTING_ROWS]].ravel())) == 1:
        return votes.pop()
    # With no sign of another convention, 1.234 is what it seems; beside 998 it may be 1234.
    beside_hundreds = ((point == comma) & (np.abs(point) >= 100) & (np.abs(point) < 1000)).any()
    if (np.abs(point) < np.abs(comma))[ambiguous].all() and grid.delimiter != ";":
        if not (beside_hundreds and np.abs(point[ambiguous]).min() < 10):
            return "."
    elif (
        grid.delimiter == ","
        and beside_hundreds
        and (np.abs(point) > np.abs(comma))[ambiguous].all()
    ):
        return "."
    raise InputError(
        f"{cell(ambiguous)} reads two ways: its separator may mark decimals or thousands. {remedy}"
    )


def read_numbers(grid: Grid, column: int, rows: Array) -> Numbers:
    """The numbers in those rows of a column."""
    cells = grid.cells[rows, column].tolist()
    if grid.options.decimal != "," and all_match(_PLAIN, cells):
        return Numbers(np.array(cells, dtype=float), np.zeros(len(cells), dtype=bool))
    pairs = (
        (cell, cell)
        if type(cell) is float
        else readings(cell)
        if isinstance(cell, str)
        else (as_float(cell),) * 2
        if is_number(cell)
        else (None, None)
        for cell in cells
    )
    point, comma = np.fromiter(pairs, np.dtype((float, 2))).T
    values = (point if _decimal_mark(grid, column, rows, point, comma) == "." else comma).copy()
    unreadable = ~np.isfinite(values)
    values[unreadable] = np.nan
    unreadable[unreadable] = [not is_gap(cells[k]) for k in unreadable.nonzero()[0]]
    return Numbers(values, unreadable)
