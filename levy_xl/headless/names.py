"""What a workbook's defined names and table references stand for."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from levy_xl.headless.references import Area

_PART = re.compile(r"\[((?:'.|[^\[\]'])*)\]")


class ExcelTable(NamedTuple):
    area: Area
    columns: list[str]  # folded
    header: bool
    totals: bool

    def part(self, brackets: str, row: int) -> str:
        """The cells that a specifier such as [[#All],[qty]:[maturity]] means, or an error."""
        _, top, left, bottom, right = self.area
        first, last = top + self.header, bottom - self.totals
        bands = {"#all": (top, bottom), "#data": (first, last), "#this row": (row, row)}
        bands |= {"#headers": (top, top)} if self.header else {}
        bands |= {"#totals": (bottom, bottom)} if self.totals else {}
        parts = [part.casefold() for part in _PART.findall(brackets) if part]
        items = [part.strip() for part in parts if part.startswith("#")] or ["#data"]
        named = [re.sub("'(.)", r"\1", part) for part in parts if not part.startswith("#")]
        rows = [edge for item in items for edge in bands.get(item, ())]
        if not rows or not set(named) <= set(self.columns):
            return "#REF!"
        if "#this row" in items and not first <= row <= last:
            return "#VALUE!"
        columns = [left + self.columns.index(name) for name in named] or [left, right]
        return str(Area(self.area.sheet, min(rows), min(columns), max(rows), max(columns)))


@dataclass
class DefinedNames:
    """All keys are folded. A name of the whole workbook has the sheet ""."""

    defined: dict[tuple[str, str], str] = field(default_factory=dict)  # by name and sheet
    tables: dict[str, ExcelTable] = field(default_factory=dict)

    def definition(self, text: str, sheet: str, row: int) -> str | None:
        """As a formula on that sheet and row sees it."""
        name, bracket, rest = text.casefold().partition("[")
        if name in self.tables:
            return self.tables[name].part(bracket + rest, row)
        return self.defined.get((name, sheet.casefold())) or self.defined.get((name, ""))
