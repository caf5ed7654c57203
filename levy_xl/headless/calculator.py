"""Evaluating a set of formula cells."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial
from typing import Any

import formualizer as fz

from levy_xl.headless.causes import Causes
from levy_xl.headless.engine import (
    CIRCULAR,
    NOT_IMPLEMENTED,
    Rows,
    as_rows,
    cellwise,
    fitted,
    from_engine,
    new_workbook,
    to_engine,
)
from levy_xl.headless.formulas import EACH, GUARD, Rewriting, Unsupported
from levy_xl.headless.names import DefinedNames
from levy_xl.headless.references import Area
from levy_xl.headless.spills import LargeSpills
from levy_xl.udfs import FUNCTIONS, CellError
from levy_xl.udfs.cache import CallCache
from levy_xl.udfs.cells import OMITTED

_MAX_PASSES = 25  # large spills that feed each other take one each
_RESULT = "LEVYXL_RESULT"
_PAST_THE_END = CellError("#N/A", "The array formula's range is larger than its result.")


class FormulaKind(Enum):
    PLAIN = auto()  # one cell, by the rules of Excel before spills
    SPILL = auto()
    FIXED = auto()  # an array formula over a range of its own


@dataclass
class FormulaCell:
    """A formula, and after the calculation the rows of values that it fills."""

    sheet: str
    row: int
    column: int
    formula: str
    kind: FormulaKind = FormulaKind.SPILL
    shape: tuple[int, int] = (1, 1)  # of the range that it filled before
    fault: CellError | None = None  # set if it cannot be evaluated at all
    values: Rows = field(default_factory=list)
    stored: dict[tuple[int, int], Any] = field(default_factory=dict)  # by row and column

    def errors(self) -> Iterator[tuple[tuple[int, int], CellError]]:
        """Each error among the values, with its row and column on the sheet."""
        for row, values in enumerate(self.values, self.row):
            for column, value in enumerate(values, self.column):
                if isinstance(value, CellError):
                    yield (row, column), value


def _shown(value: Any) -> Any:
    if value is None:
        return 0.0
    return CellError("#NUM!") if isinstance(value, float) and not math.isfinite(value) else value


class Calculator:
    """Every formula is wrapped in a function that hands its result back here."""

    def __init__(
        self,
        book: fz.Workbook,
        cells: list[FormulaCell],
        names: DefinedNames,
        merged: Sequence[Area] = (),
        from_1904: bool = False,
    ) -> None:
        self.book, self.cells, self._cache = book, cells, CallCache()
        self._large, self._merged, self._from_1904 = LargeSpills(book), merged, from_1904
        formulas = {(cell.sheet.casefold(), cell.row, cell.column): cell.formula for cell in cells}
        self.rewritings = [
            Rewriting(cell.sheet, cell.row, tag, names, self._large.areas, formulas)
            for tag, cell in enumerate(cells)
        ]
        self._causes = Causes()
        self._hidden: dict[int, CellError] = {}
        for name in FUNCTIONS:
            book.register_function(
                name, self._why if name == "LEVY_WHY" else partial(self._call, name)
            )
        book.register_function(_RESULT, self._result)
        book.register_function(GUARD, self._guard)
        book.register_function(EACH, partial(cellwise, from_1904))

    def _call(self, name: str, tag: float, *arguments: Any) -> Any:
        given = [from_engine(argument) for argument in arguments]
        result = self._cache.call(name, given, self._from_1904)
        self._causes.note_call(int(tag), as_rows(result))
        return to_engine(result)

    def _why(self, tag: float, which: float, *arguments: Any) -> Any:
        rewriting = self.rewritings[int(tag)]
        area = rewriting.asked[int(which)]
        given = [from_engine(argument) for argument in arguments]
        if len(given) == 1 and given[0] is not OMITTED:
            rows = as_rows(given[0])
            for down, row in enumerate(rows):
                for right, error in enumerate(row):
                    if isinstance(error, CellError) and area:
                        top, left = area.top + down, area.left + right
                        row[right] = (
                            self._causes.inherited(
                                [Area(area.sheet, top, left, top, left)], error.code, ""
                            )
                            or error
                        )
                    elif isinstance(error, CellError):
                        row[right] = self._causes.explain(
                            int(tag), rewriting.areas, error, down, right
                        )
            given = [rows]
        return to_engine(FUNCTIONS["LEVY_WHY"](*given))

    def _keep(self, cell: FormulaCell, rows: Rows) -> None:
        before, cell.values = list(cell.errors()), rows
        self._causes.replace(cell.sheet, before, cell.errors())

    def _guard(self, tag: float, value: Any = None) -> Any:
        """Keeps IFERROR and its kin from passing off the engine's own failure as a value."""
        seen = from_engine(value)
        for row in as_rows(seen):
            for error in (item for item in row if isinstance(item, CellError) and item.reason):
                self._hidden[int(tag)] = error
        return value

    def _meets_merged_cells(self, cell: FormulaCell, rows: Rows) -> bool:
        bottom, right = cell.row + len(rows) - 1, cell.column + len(rows[0]) - 1
        area = Area(cell.sheet, cell.row, cell.column, bottom, right)
        return area.size > 1 and any(
            m.sheet == cell.sheet and m.overlaps(area) for m in self._merged
        )

    def _result(self, number: float, value: Any = None) -> Any:
        tag = int(number)
        value = self._hidden.pop(tag, None) or from_engine(value)
        cell, rewriting = self.cells[tag], self.rewritings[tag]
        rows = as_rows(value)
        if cell.kind is FormulaKind.PLAIN and (len(rows), len(rows[0])) != (1, 1):
            may_spill = not rewriting.calls_levy and any(a.size > 1 for a in rewriting.areas)
            rows = [[NOT_IMPLEMENTED if may_spill else rows[0][0]]]
        if cell.kind is FormulaKind.SPILL and self._meets_merged_cells(cell, rows):
            rows = [[CellError("#SPILL!", "Merged cells are in the way of the result.")]]
        if cell.kind is FormulaKind.FIXED:
            rows = fitted(rows, cell.shape, _PAST_THE_END)
        rows = [[_shown(value) for value in row] for row in rows]
        for down, row in enumerate(rows):
            for right, item in enumerate(row):
                if isinstance(item, CellError):
                    row[right] = self._causes.explain(tag, rewriting.areas, item, down, right)
        self._causes.forget_calls(tag)
        self._keep(cell, rows)
        is_large = self._large.take(cell.sheet, cell.row, cell.column, rows)
        is_single = len(rows) * len(rows[0]) == 1
        return to_engine(rows[0][0] if is_large or is_single else rows)

    def _give_up(self, tag: int, fault: CellError) -> None:
        cell = self.cells[tag]
        height, width = cell.shape if cell.kind is FormulaKind.FIXED else (1, 1)
        cell.fault = fault
        self._keep(cell, [[fault] * width for _ in range(height)])
        for down in range(height):
            for right in range(width):
                self.book.set_value(
                    cell.sheet, cell.row + down, cell.column + right, to_engine(fault)
                )

    def _enter(self, tag: int) -> None:
        cell = self.cells[tag]
        try:
            if cell.fault:
                return self._give_up(tag, cell.fault)
            formula = (
                self.rewritings[tag].rewrite(cell.formula, cell.kind is FormulaKind.PLAIN).text
            )
            fz.parse(f"={formula}")
            self.book.set_formula(
                cell.sheet, cell.row, cell.column, f"={_RESULT}({tag},({formula}))"
            )
        except Unsupported as error:
            self._give_up(tag, CellError.of(error))
        except Exception as error:  # the engine's errors share no base class
            self._give_up(
                tag,
                CellError(
                    "#NAME?",
                    "The formula cannot be read. Check its brackets, and put commas between "
                    f"arguments. ({error!s:.60})",
                ),
            )

    def _evaluate(self) -> None:
        try:
            self.book.evaluate_all()
        except fz.ExcelEvaluationError:  # one formula stops them all, so find it
            for tag, cell in enumerate(self.cells):
                try:
                    self.book.evaluate_cell(cell.sheet, cell.row, cell.column)
                except fz.ExcelEvaluationError as error:
                    self._give_up(
                        tag,
                        CellError("#NAME?", f"The engine cannot evaluate this formula: {error}"),
                    )

    def run(self) -> None:
        """Fill every cell's `values`."""
        for tag in range(len(self.cells)):
            self._enter(tag)
        self._evaluate()
        for attempt in range(_MAX_PASSES + 1):
            if not self._large.write():
                break
            for tag, cell in enumerate(self.cells):
                anchor = (cell.sheet.casefold(), cell.row, cell.column)
                if anchor in self._large.blocked:
                    self._give_up(tag, CellError("#SPILL!"))
                elif anchor in self._large.areas and attempt == _MAX_PASSES:
                    self._give_up(tag, CIRCULAR)
                elif self.rewritings[tag].reads_spill:
                    self._enter(tag)
            self._evaluate()
        for cell in self.cells:
            if cell.fault is None:
                held = from_engine(self.book.get_value(cell.sheet, cell.row, cell.column))
                first = cell.values[0][0] if cell.values else None
                if isinstance(held, CellError) and getattr(first, "code", None) != held.code:
                    cell.values = [[held]]  # a blocked spill, or a circle
                elif not cell.values:
                    cell.values = [[NOT_IMPLEMENTED]]


def evaluate_formula(formula: str) -> Rows:
    """The values that one formula gives on an empty sheet."""
    cell = FormulaCell("S", 1, 1, formula.strip())
    Calculator(new_workbook(), [cell], DefinedNames()).run()
    return cell.values
