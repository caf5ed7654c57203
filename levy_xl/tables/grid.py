"""A rectangle of raw cells, from a file or a range."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError

HEADER_SEARCH = 60  # rows
_GAPS = {"", ".", "-", "--", "null", "nan", "nat", "none", "na", "n/a", "n.a.", "#n/a", "#n/a n/a"}


class NoTableError(InputError):
    """The grid holds no table of the kind sought, as against a flawed one."""


@dataclass(frozen=True)
class ReadOptions:
    """What settles a table that reads two ways."""

    decimal: str | None = None  # "." or ","
    day_first: bool | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # a field's heading or number
    from_file: bool = False  # a file has command-line options; a range has to be mended


@dataclass(frozen=True)
class Grid:
    """Cells as they came. Row k is row k + 1 of the file or range."""

    cells: Array
    options: ReadOptions = field(default_factory=ReadOptions)
    delimiter: str | None = None
    file_name: str = ""
    assumed: tuple[str, ...] = ()  # in reading the file
    # Whether a workbook shows the number in that row and column times 100.
    shown_as_percent: Callable[[int, int], bool] = lambda row, column: False

    @classmethod
    def of(cls, rows: Any, name: str) -> "Grid":
        """From a list of rows, which may be ragged, an array or a pandas object."""
        if hasattr(rows, "reset_index"):
            frame = rows.reset_index(drop=rows.index.dtype.kind in "iu")
            frame = frame.to_frame() if frame.ndim == 1 else frame
            rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "M":
            rows = rows.astype("datetime64[s]")
        cells = np.asarray(rows, dtype=object)
        if cells.ndim == 1 and any(isinstance(row, list | tuple) for row in cells[:HEADER_SEARCH]):
            lists = [list(row) if isinstance(row, list | tuple) else [row] for row in cells]
            width = max(map(len, lists))
            cells = np.array([row + [None] * (width - len(row)) for row in lists], dtype=object)
        if cells.ndim > 2 or not cells.size:
            raise InputError(f"{name} must be a range of rows and columns with something in it.")
        return cls(cells if cells.ndim == 2 else cells.reshape(-1, 1))

    def remedy(self, option: str, in_sheet: str) -> str:
        """How to settle an ambiguity, in words that suit where the table came from."""
        return f"Settle it with {option}." if self.options.from_file else in_sheet


def is_gap(cell: Any) -> bool:
    """Whether a cell is empty, or holds one of the marks that vendors put for no data."""
    if isinstance(cell, str):
        return cell.strip().casefold() in _GAPS
    return cell is None or cell != cell or getattr(cell, "code", None) == "#N/A"


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip()) or cell != cell
