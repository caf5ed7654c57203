"""The cells of one worksheet's XML: taking the formulas out, and putting fresh values in."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from lxml import etree
from openpyxl.formula.translate import Translator
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.utils.cell import coordinate_to_tuple
from openpyxl.utils.escape import unescape

from levy_xl.headless.calculator import FormulaCell, FormulaKind
from levy_xl.headless.package import sibling_tag
from levy_xl.headless.references import Area, area_of, with_bare_errors
from levy_xl.udfs import CellError

# Excel itself stores its newer errors as #VALUE!, with the detail in another part.
_STORED_ERRORS = {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_DATA_TABLE = CellError(
    "#N/A", "A what-if data table cannot be evaluated here; recalculate in Excel."
)


def _address(row: int, column: int) -> str:
    return f"{get_column_letter(column)}{row}"


def _stored(element: Any) -> Any:
    """The value that a formula left in a cell, or None."""
    text, kind = element.findtext("{*}v"), element.get("t", "n")
    if text and kind == "n":
        return float(text)
    return text == "1" if kind == "b" else unescape(text) if text and kind in ("str", "e") else None


class SheetXml:
    """A worksheet's cell elements by row and column."""

    def __init__(self, name: str, root: Any, saved_by_excel: bool, all_spill: bool) -> None:
        self.name, self.root, self.lost_formulas = name, root, False
        self._all_spill = all_spill
        self._no_values = (None, "") if saved_by_excel else (None, "", "0")
        self._data = root.find("{*}sheetData")
        self._rows: dict[int, Any] = {}
        self._cells: dict[tuple[int, int], Any] = {}
        self._formulas: list[tuple[Any, Any]] = []
        self._grown: set[int] = set()
        number = 0
        for row in self._data.iterfind("{*}row"):
            number, column = int(row.get("r", number + 1)), 0
            self._rows[number] = row
            row.set("r", str(number))
            for cell in row.iterfind("{*}c"):
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                cell.set("r", _address(number, column))
                self._cells[number, column] = cell

    def merged(self) -> list[Area]:
        ranges = self.root.iterfind("{*}mergeCells/{*}mergeCell")
        return [area for each in ranges if (area := area_of(each.get("ref"), self.name))]

    def _formula_cells(self) -> Iterator[FormulaCell]:
        shared: dict[str, Translator] = {}
        for (row, column), element in self._cells.items():
            formula = element.find("{*}f")
            if formula is None:
                continue
            if not (formula.text or formula.get("t") in ("shared", "dataTable")):
                element.remove(formula)  # Excel's mark on a member of a volatile array
                self.lost_formulas = True
                continue
            self._formulas.append((element, formula))
            cell = FormulaCell(self.name, row, column, formula.text or "", FormulaKind.PLAIN)
            style = formula.get("t")
            if style in ("array", "dataTable"):
                left, top, right, bottom = range_boundaries(formula.get("ref") or element.get("r"))
                cell.shape = (bottom - top + 1, right - left + 1)
                spills = element.get("cm") or self._all_spill
                cell.kind = FormulaKind.SPILL if spills else FormulaKind.FIXED
                cell.fault = _DATA_TABLE if style == "dataTable" else None
            elif style == "shared" and formula.text:
                shared[formula.get("si")] = Translator(
                    f"={with_bare_errors(formula.text)}", element.get("r")
                )
            elif style == "shared":
                cell.formula = shared[formula.get("si")].translate_formula(element.get("r"))
            elif "LEVY_" in cell.formula.upper() and element.findtext("{*}v") in self._no_values:
                cell.kind = FormulaKind.SPILL  # written by a program, so it is taken as if typed
            yield cell

    def take_formulas(self) -> list[FormulaCell]:
        """Remove the formulas and every value that they gave, so that none can go stale."""
        cells = list(self._formula_cells())
        for element, formula in self._formulas:
            element.remove(formula)
        for cell in cells:
            for row in range(cell.row, cell.row + cell.shape[0]):
                for column in range(cell.column, cell.column + cell.shape[1]):
                    if (element := self._cells.get((row, column))) is not None:
                        if (value := _stored(element)) is not None:
                            cell.stored[row, column] = value
                        self._store(element, None)
        return cells

    def _element(self, row: int, column: int) -> Any:
        if (row, column) not in self._cells:
            if row not in self._rows:
                self._rows[row] = etree.SubElement(
                    self._data, sibling_tag(self.root, "row"), r=str(row)
                )
            element = etree.SubElement(
                self._rows[row], sibling_tag(self.root, "c"), r=_address(row, column)
            )
            if style := self._inherited_style(row, column):
                element.set("s", style)
            self._cells[row, column] = element
            self._grown.add(row)
        return self._cells[row, column]

    def _inherited_style(self, row: int, column: int) -> str | None:
        """An empty cell shows its row's or column's format; one that exists must name it."""
        if self._rows[row].get("customFormat") in ("1", "true"):
            return str(self._rows[row].get("s", "0"))
        spans = self.root.find("{*}cols")
        covering = (
            s
            for s in (() if spans is None else spans)
            if int(s.get("min")) <= column <= int(s.get("max"))
        )
        return next((span.get("style") for span in covering), None)

    def _store(self, element: Any, value: Any) -> None:
        for child in [*element.iterfind("{*}v"), *element.iterfind("{*}is")]:
            element.remove(child)
        for attribute in ("t", "vm"):
            element.attrib.pop(attribute, None)
        if value is None:
            return
        if isinstance(value, CellError):
            kind, text = "e", value.code if value.code in _STORED_ERRORS else "#VALUE!"
        elif isinstance(value, str):
            kind, text = "str", _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
        else:
            kind, text = (
                ("b", str(int(value)))
                if isinstance(value, bool)
                else ("", repr(value).removesuffix(".0"))
            )
        if kind:
            element.set("t", kind)
        stored = etree.Element(sibling_tag(self.root, "v"))
        stored.text = text
        element.insert(element.find("{*}f") is not None, stored)

    def put_back(self, cells: list[FormulaCell], spill_mark: Callable[[], str | None]) -> None:
        """Restore the formulas with new values. `spill_mark` gives a spill's metadata index."""
        for cell, (element, formula) in zip(cells, self._formulas, strict=True):
            for row, values in enumerate(cell.values, cell.row):
                for column, value in enumerate(values, cell.column):
                    self._store(self._element(row, column), value)
            element.insert(0, formula)
            end = _address(cell.row + len(cell.values) - 1, cell.column + len(cell.values[0]) - 1)
            if cell.kind is FormulaKind.SPILL and (end != element.get("r") or element.get("cm")):
                formula.set("t", "array")
                formula.set("ref", end if end == element.get("r") else f"{element.get('r')}:{end}")
                if mark := element.get("cm") or spill_mark():
                    element.set("cm", mark)
        if self._grown:
            self._tidy()

    def _tidy(self) -> None:
        """Excel insists on rows and cells in order, and some readers trust the stated size."""
        for number in self._grown:
            row = self._rows[number]
            row.attrib.pop("spans", None)
            row[:] = sorted(row, key=lambda cell: (len(cell.get("r", "~" * 20)), cell.get("r", "")))
        self._data[:] = [self._rows[number] for number in sorted(self._rows)]
        if (dimension := self.root.find("{*}dimension")) is not None:
            rows, columns = zip(*self._cells, strict=True)
            dimension.set(
                "ref", f"{_address(min(rows), min(columns))}:{_address(max(rows), max(columns))}"
            )
