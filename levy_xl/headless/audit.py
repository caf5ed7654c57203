"""Setting our values against those that Excel stored, wherever the two must agree."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from openpyxl.utils import get_column_letter

from levy_xl.headless.calculator import FormulaCell
from levy_xl.headless.formulas import Rewriting
from levy_xl.headless.references import Area


def _agree(ours: Any, stored: Any) -> bool:
    if type(stored) is float and type(ours) in (float, int):
        return math.isclose(ours, stored, rel_tol=1e-7, abs_tol=1e-10)
    return bool(ours == stored)


def _differences(cell: FormulaCell) -> Iterator[str]:
    """Our own errors are listed anyway."""
    for (row, column), stored in cell.stored.items():
        down, right = row - cell.row, column - cell.column
        fits = down < len(cell.values) and right < len(cell.values[0])
        ours = cell.values[down][right] if fits else ""
        if not (hasattr(ours, "code") or _agree(ours, stored)):
            yield (
                f"{cell.sheet}!{get_column_letter(column)}{row}: differs from Excel. The file "
                f"held {stored!r}, and recalc gives {ours!r}."
            )


def _free_to_change(cells: list[FormulaCell], rewritings: list[Rewriting]) -> set[int]:
    """The formulas that call a LEVY_ or volatile function, or read one that does."""
    readers: dict[Area, list[int]] = defaultdict(list)
    for tag, rewriting in enumerate(rewritings):
        for area in rewriting.areas:
            readers[area._replace(sheet=area.sheet.casefold())].append(tag)
    ranges = [area for area in readers if area.size > 1]
    sheets = np.array([area.sheet for area in ranges], dtype=str)
    top, left, bottom, right = np.array([area[1:] for area in ranges]).reshape(-1, 4).T
    todo = [k for k, r in enumerate(rewritings) if r.calls_levy or r.volatile or cells[k].fault]
    found = set(todo)
    while todo:
        cell = cells[todo.pop()]
        sheet = cell.sheet.casefold()
        rows = range(cell.row, cell.row + max(len(cell.values), cell.shape[0]))
        columns = range(cell.column, cell.column + max(len(cell.values[0]), cell.shape[1]))
        met = (top < rows.stop) & (bottom >= rows.start) & (left < columns.stop)
        met = np.flatnonzero(met & (right >= columns.start))
        touched = [ranges[k] for k in met[sheets[met] == sheet]]
        touched += [Area(sheet, r, c, r, c) for r in rows for c in columns]
        new = {tag for area in touched for tag in readers.pop(area, ())} - found
        found |= new
        todo += new
    return found


def disagreements(cells: list[FormulaCell], rewritings: list[Rewriting]) -> list[str]:
    """A line for each formula whose inputs cannot have changed, but whose value has."""
    lines = {tag: line for tag, cell in enumerate(cells) if (line := next(_differences(cell), ""))}
    free = _free_to_change(cells, rewritings) if lines else set()
    return [line for tag, line in lines.items() if tag not in free]
