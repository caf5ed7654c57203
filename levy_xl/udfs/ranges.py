"""Reading one argument's range, cell by cell, without stopping at a bad cell."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import DOMAINS, FINITE
from levy_xl.errors import DomainError, InputError, LevyError
from levy_xl.tables.grid import Grid
from levy_xl.udfs.cells import OMITTED, CellError, as_error, is_blank
from levy_xl.udfs.parameters import Parameter

BLANK = ""
_LARGEST = 1e300  # a larger whole number might not fit a float


class _Blank:
    """The verdict on a required argument that is blank."""


BLANK_CELL = _Blank()


def is_range(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def as_cells(name: str, value: Any) -> Array:
    """A 2-D array, of floats if that is all it holds. As in xlwings, a flat list is a row."""
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        cells = np.asarray(value, dtype=float)
    elif isinstance(value, np.ndarray) and value.dtype.kind == "M":
        cells = value.astype("datetime64[s]").astype(object)
    else:
        cells = np.array(value, dtype=object)
        kinds = set(map(type, cells.ravel().tolist()))
        if kinds & {list, tuple}:
            raise InputError(f"{name} has rows of different lengths; it must be a rectangle.")
        if kinds <= {float, np.float64}:
            cells = cells.astype(float)
    if cells.ndim > 2 or not cells.size:
        raise InputError(f"{name} must be one value or a range of rows and columns.")
    return np.atleast_2d(cells)


def read_cell(parameter: Parameter, cell: Any) -> Any:
    """The value, the default, `BLANK_CELL` or a `CellError`."""
    if isinstance(cell, np.generic | np.ndarray) and cell.dtype.kind != "M":
        cell = cell.item()
    if cell is OMITTED and parameter.required:
        return CellError("#VALUE!", f"{parameter.name} is missing. {parameter.help}")
    if cell is OMITTED or is_blank(cell):
        return BLANK_CELL if parameter.required else parameter.default
    if not parameter.takes_errors and (error := as_error(cell)):
        return error.passed_through(parameter.name)
    try:
        return parameter.read(cell)
    except LevyError as failure:
        return CellError.of(failure)


def read_whole(parameter: Parameter, value: Any) -> Any:
    """A `Grid`, or as for `read_cell`. #N/A in a table is a gap; any other error passes through."""
    if not is_range(value):
        verdict = read_cell(parameter, value)
        if verdict is BLANK_CELL or verdict is parameter.default or isinstance(verdict, CellError):
            return verdict
        value = [[value]]
    grid = Grid.of(value, parameter.name)
    blank = True
    for position, cell in enumerate(grid.cells.ravel().tolist()):
        if type(cell) is float:
            blank = False
        elif not is_blank(cell):
            blank = False
            if isinstance(cell, CellError) and cell.code != "#N/A":
                return cell.passed_through(
                    f"Row {position // grid.cells.shape[1] + 1} of {parameter.name}"
                )
    return read_cell(parameter, None) if blank else grid


@dataclass
class ReadRange:
    """A range that has been read. A cell's code is its place in `verdicts`.

    For a vector, code 0 means that the cell's number is in `numbers`.
    """

    codes: Array
    verdicts: list[Any] = field(default_factory=list)
    numbers: Array | None = None


def read_range(parameter: Parameter, cells: Array, most_values: int) -> ReadRange:
    column = ReadRange(np.zeros(cells.shape, dtype=np.intp), [None])
    todo = np.arange(cells.size)
    if parameter.vector:
        column.numbers = cells
        if cells.dtype == object:
            plain = [
                c if type(c) is float or (type(c) is int and abs(c) < _LARGEST) else np.nan
                for c in cells.ravel().tolist()
            ]
            column.numbers = np.array(plain, dtype=float).reshape(cells.shape)
        domain = DOMAINS.get(parameter.name, FINITE)
        if domain.admits_all(column.numbers):
            return ReadRange(np.zeros((1, 1), dtype=np.intp), [None], column.numbers)
        column.numbers = column.numbers.copy()
        todo = (~domain.admits(column.numbers)).ravel().nonzero()[0]
    seen: dict[Any, int] = {}
    codes = []
    for cell in cells.ravel()[todo].tolist():
        is_hashable = isinstance(cell, str | float | int | CellError | None)
        key = type(cell), cell if is_hashable else id(cell)  # the type tells TRUE from 1
        if key not in seen:
            if len(seen) >= most_values and not parameter.vector:
                raise DomainError(
                    f"{parameter.name} has more than {most_values:,} different values, the "
                    "limit for one call. Split the range."
                )
            seen[key] = len(column.verdicts)
            column.verdicts.append(read_cell(parameter, cell))
        codes.append(seen[key])
    column.codes.flat[todo] = codes
    if column.numbers is not None:  # text that held a number, and blanks that have a default
        values = np.array([v if isinstance(v, float) else np.nan for v in column.verdicts])[codes]
        column.numbers.flat[todo] = values
        column.codes.flat[todo[~np.isnan(values)]] = 0
    return column
