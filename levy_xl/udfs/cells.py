"""What cells hold: error values, blanks and numbers stored as text."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np

from levy_xl.domains import TIMES
from levy_xl.errors import InputError, LevyError
from levy_xl.tables.dates import serial_of
from levy_xl.tables.numbers import as_float, is_number, readings
from levy_xl.tenors import tenor_years

# Excel's errors, with the numbers that VBA's CVErr takes.
ERROR_NUMBERS = {
    "#NULL!": 2000,
    "#DIV/0!": 2007,
    "#VALUE!": 2015,
    "#REF!": 2023,
    "#NAME?": 2029,
    "#NUM!": 2036,
    "#N/A": 2042,
    "#GETTING_DATA": 2043,
    "#SPILL!": 2045,
    "#CONNECT!": 2046,
    "#BLOCKED!": 2047,
    "#UNKNOWN!": 2048,
    "#FIELD!": 2049,
    "#CALC!": 2050,
    "#BUSY!": 2051,
}
_GENERAL_REASONS = {
    "#DIV/0!": "A number is divided by zero.",
    "#NAME?": "A function or a name in the formula is unknown.",
    "#NUM!": "A number is outside what a function accepts.",
    "#N/A": "A value is not available.",
    "#REF!": "A reference points to a cell that does not exist.",
    "#SPILL!": "Other cells are in the way of this result. Clear them.",
    "#VALUE!": "An argument is the wrong kind of thing.",
}


class _Omitted:
    def __repr__(self) -> str:
        return "omitted"


OMITTED = _Omitted()  # an argument that was skipped, as against a blank cell


@dataclass(frozen=True)
class CellError:
    """An Excel error value with its reason. `str()` gives the code and then the reason."""

    code: str
    reason: str = ""
    inherited: bool = False  # it came in through an argument, and the cause lies elsewhere

    @classmethod
    def of(cls, error: LevyError) -> "CellError":
        return cls(error.excel_code, str(error))

    @property
    def explanation(self) -> str:
        return self.reason or _GENERAL_REASONS.get(self.code, f"The cell holds {self.code}.")

    def passed_through(self, name: str) -> "CellError":
        """The error as the result of a function whose argument `name` held it."""
        if self.reason:
            return self
        return CellError(self.code, f"{name} holds {self.code}; mend the cell it comes from.", True)

    def __str__(self) -> str:
        return f"{self.code} {self.reason}".rstrip()


def as_error(cell: Any) -> CellError | None:
    """The error that a cell holds, also if it is written out as text."""
    if isinstance(cell, CellError):
        return cell
    return CellError(cell) if isinstance(cell, str) and cell in ERROR_NUMBERS else None


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def as_number(name: str, cell: Any) -> float:
    """A cell's number. A date gives its serial, as in Excel."""
    if is_number(cell):
        return as_float(cell)
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[s]").item()
    if isinstance(cell, dt.date):
        return serial_of(cell)
    if isinstance(cell, str):
        if name in TIMES and (years := tenor_years(cell)) is not None:
            return years
        if name in ("spot", "strike") and "%" in cell:
            raise InputError(
                f"{name} is the text {cell!r:.40}; it must be a price. For a share of spot, "
                "multiply by spot."
            )
        point, comma = readings(cell)
        # Like a model's text, 1.234 has a decimal point; 1,234 could be either.
        if point is not None and (comma in (None, point) or "," not in cell):
            return point
        if point is None and comma is not None:
            return comma
        if comma is not None:
            raise InputError(
                f"{name} is the text {cell!r}, which reads two ways. Store it as a number."
            )
    raise InputError(f"{name} is {cell!r:.60}; it must be a number.")


def as_flag(name: str, cell: Any) -> bool:
    """TRUE or FALSE, also as text or as 1 or 0."""
    flags = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}
    if (text := str(cell).strip().lower()) not in flags:
        raise InputError(f"{name} is {cell!r:.60}; it must be TRUE or FALSE.")
    return flags[text]
