"""Recalculating a workbook: only the values that formulas gave are rewritten."""

import zipfile
from collections.abc import Container
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import formualizer as fz
from lxml import etree
from openpyxl.utils import get_column_letter, range_boundaries

from levy_xl.errors import InputError, LevyError
from levy_xl.headless.audit import disagreements
from levy_xl.headless.calculator import Calculator, FormulaCell
from levy_xl.headless.charts import refresh_charts
from levy_xl.headless.engine import NOT_IMPLEMENTED, new_workbook
from levy_xl.headless.names import DefinedNames, ExcelTable
from levy_xl.headless.package import RELATIONSHIPS, Package, sibling_tag
from levy_xl.headless.references import Area, area_of
from levy_xl.headless.sheet_xml import SheetXml
from levy_xl.saving import write_atomically
from levy_xl.tables.files import read_bytes

_SPILL_METADATA = b"""<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<metadata xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" xmlns:xda=\
"http://schemas.microsoft.com/office/spreadsheetml/2017/dynamicarray"><metadataTypes count="1">\
<metadataType name="XLDAPR" minSupportedVersion="120000" copy="1" pasteAll="1" pasteValues="1" \
merge="1" splitFirst="1" rowColShift="1" clearFormats="1" clearComments="1" assign="1" coerce="1" \
cellMeta="1"/></metadataTypes><futureMetadata name="XLDAPR" count="1"><bk><extLst><ext uri=\
"{bdbb8cdc-fa1e-496e-a857-3c3f30c029c3}"><xda:dynamicArrayProperties fDynamic="1" fCollapsed="0"/>\
</ext></extLst></bk></futureMetadata><cellMetadata count="1"><bk><rc t="1" v="0"/></bk>\
</cellMetadata></metadata>"""


class Recalculated(NamedTuple):
    content: bytes
    formulas: int
    errors: list[str]  # each as "Sheet!A1: reason"
    warnings: list[str]  # the same, for values that differ from Excel's own


class _Workbook:
    """The parts of a workbook that a calculation needs."""

    def __init__(self, content: bytes) -> None:
        self.package = package = Package(content)
        self.part = next(iter(package.related("", "officeDocument").values()), "xl/workbook.xml")
        if self.part.endswith(".bin"):
            raise InputError("it is a binary .xlsb workbook. Save it as .xlsx.")
        root, targets = package.xml(self.part), package.related(self.part, "worksheet")
        listed = root.findall("{*}sheets/{*}sheet")
        links = {
            s.get("name"): next(v for k, v in s.attrib.items() if k.endswith("}id")) for s in listed
        }
        self.parts = {name: targets[link] for name, link in links.items() if link in targets}
        if not self.parts:
            raise InputError("it has no worksheet.")
        self._root, self.names = root, DefinedNames()
        self.from_1904 = self._setting("workbookPr", "date1904") in ("1", "true")
        # Programs that write workbooks state no version, or that of Excel 2007.
        by_excel = self._setting("fileVersion", "lastEdited") not in (None, "4")
        self.has_true_values = by_excel or not self._setting("calcPr", "fullCalcOnLoad")
        # A program that fills in one of our templates, such as openpyxl, drops the spills' marks.
        ours = b">levy_xl</dc:creator>" in package.parts.get("docProps/core.xml", b"")
        self.sheets = [
            SheetXml(name, package.xml(part), by_excel, ours and name == "Calc")
            for name, part in self.parts.items()
        ]
        for name in root.iterfind("{*}definedNames/{*}definedName"):
            local = name.get("localSheetId")
            scope = listed[int(local)].get("name") if local else ""
            self.names.defined[name.get("name").casefold(), scope.casefold()] = name.text

    def _setting(self, element: str, attribute: str) -> str | None:
        found = self._root.find(f"{{*}}{element}")
        return None if found is None else found.get(attribute)

    def in_engine(self) -> fz.Workbook:
        """It gets only the names of plain ranges, for INDIRECT: others can stop it loading."""
        lists = {names: list(names) for names in self._root.iterfind("{*}definedNames")}
        for names in lists:
            names[:] = [name for name in names if area_of(name.text or "", "")]
        book = new_workbook(self.package.to_bytes(zipfile.ZIP_STORED), self.from_1904)
        for names, every in lists.items():
            names[:] = every
        for sheet, part in self.parts.items():
            for table in map(self.package.xml, self.package.related(part, "table").values()):
                self._add_table(book, sheet, table)
        return book

    def _add_table(self, book: fz.Workbook, sheet: str, table: Any) -> None:
        left, top, right, bottom = range_boundaries(table.get("ref"))
        name, area = table.get("displayName"), Area(sheet, top, left, bottom, right)
        columns = [column.get("name") for column in table.iter("{*}tableColumn")]
        header, totals = table.get("headerRowCount") != "0", table.get("totalsRowCount", "0") != "0"
        book.add_table(name, sheet, area[1:], columns, header_row=header, totals_row=totals)
        folded = [column.casefold() for column in columns]
        self.names.tables[name.casefold()] = ExcelTable(area, folded, header, totals)

    def put_back(self, by_sheet: list[list[FormulaCell]]) -> None:
        if any(sheet.lost_formulas for sheet in self.sheets):
            self.package.remove(self.part, "calcChain")  # Excel builds it anew
        for sheet, formulas in zip(self.sheets, by_sheet, strict=True):
            sheet.put_back(formulas, self.spill_mark)

    def recalculate_on_load(self) -> None:
        if (settings := self._root.find("{*}calcPr")) is None:
            settings = etree.Element(sibling_tag(self._root, "calcPr"))
            before = ("sheets", "functionGroups", "externalReferences", "definedNames")
            [*self._root.iterchildren(*(f"{{*}}{tag}" for tag in before))][-1].addnext(settings)
        settings.set("fullCalcOnLoad", "1")

    def spill_mark(self) -> str | None:
        """The cell metadata index that marks a spill. None leaves it a fixed array formula."""
        if not (existing := self.package.related(self.part, "sheetMetadata")):
            media = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheetMetadata+xml"
            self.package.add(
                "xl/metadata.xml",
                _SPILL_METADATA,
                media,
                self.part,
                f"{RELATIONSHIPS}/sheetMetadata",
            )
            return "1"
        metadata = self.package.xml(next(iter(existing.values())))
        return "1" if metadata.find("{*}cellMetadata") is not None else None


def _is_beyond_the_engine(cell: FormulaCell) -> bool:
    reasons = (error.reason for _, error in cell.errors())
    return bool(cell.fault) or NOT_IMPLEMENTED.reason in reasons


def _values_in(book: fz.Workbook, sheets: Container[str], area: Area) -> list[Any]:
    if area.sheet not in sheets:
        return []
    rows, columns = range(area.top, area.bottom + 1), range(area.left, area.right + 1)
    return [book.get_value(area.sheet, row, column) for row in rows for column in columns]


def recalculate(content: bytes, *, placeholders: bool = False) -> Recalculated:
    """The workbook with fresh values, and its errors.

    With `placeholders`, the stored values are no results, so ours are not set against them.
    """
    try:
        workbook = _Workbook(content)
        by_sheet = [sheet.take_formulas() for sheet in workbook.sheets]
        merged = [area for sheet in workbook.sheets for area in sheet.merged()]
        book = workbook.in_engine()
    except LevyError:
        raise
    except Exception as error:  # damage can surface in the zip, the XML or the engine
        detail = " ".join(str(error).split())[:120]
        raise InputError(f"it is damaged or not an .xlsx workbook ({detail}).") from None
    cells = [cell for formulas in by_sheet for cell in formulas]
    calculator = Calculator(book, cells, workbook.names, merged, workbook.from_1904)
    calculator.run()
    warnings = []
    if workbook.has_true_values and not placeholders:
        warnings = disagreements(cells, calculator.rewritings)
    workbook.put_back(by_sheet)
    if warnings or any(map(_is_beyond_the_engine, cells)):
        workbook.recalculate_on_load()
    refresh_charts(workbook.package, partial(_values_in, book, workbook.parts))
    errors = [
        f"{cell.sheet}!{get_column_letter(column)}{row}: {error.code} {error.explanation}"
        for cell in cells
        for (row, column), error in cell.errors()
    ]
    return Recalculated(workbook.package.to_bytes(), len(cells), errors, warnings)


def recalculate_file(source: Path, target: Path) -> Recalculated:
    """Write `target`, which may be `source`, even if cells hold errors."""
    content = read_bytes(source)
    try:
        result = recalculate(content)
    except LevyError as error:
        raise type(error)(f"{source} cannot be recalculated: {error}") from None
    write_atomically(target, result.content)
    return result
