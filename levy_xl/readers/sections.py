"""A file cut into sections, each with a title, a header and rows."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from levy_xl.readers import titles
from levy_xl.readers import vocabulary as words
from levy_xl.readers.symbols import parse_symbol, written_name
from levy_xl.readers.table import Fields, fields_in, heading_keys
from levy_xl.readers.terms import OPTION_KINDS, kind_of
from levy_xl.tables.dates import dates_in
from levy_xl.tables.grid import Grid, is_empty, is_gap
from levy_xl.tables.headings import label_key, label_words

# A number or a date. A heading may start with a digit too, as `52 Week Low` does.
_FIGURE = re.compile(r"(?!\d+[ -]?(?!(?:CALL|PUT)\b)[A-Z]+\b\D*$)[\s(+$€£-]*[.,]?\d", re.IGNORECASE)
_IDENTIFYING = {"option_type", "symbol", "underlying", "strike"}
EVENT_HEADINGS = frozenset({*words.TRADE_HEADINGS, *words.LEDGER_HEADINGS, *words.EVENT_DATES})
# A holding is long or short, and a deal is a purchase or a sale.
_DEALS = set(words.SIDES) - titles.keys("long short l s b ss held write written")
_DEAL_WORDS = 3  # as in `Sell to open`; a longer text is a comment or a firm's name


def names_option(cell: Any) -> bool:
    return bool(parse_symbol(cell)) or kind_of(cell) in OPTION_KINDS


def _names_deal(cell: Any) -> bool:
    parts = label_words(cell) if isinstance(cell, str) else []
    return len(parts) <= _DEAL_WORDS and not _DEALS.isdisjoint([*parts[:1], label_key(cell)])


@dataclass(eq=False)
class Section:
    grid: Grid
    header: int
    title: str = ""
    above: tuple[str, ...] = ()  # lone lines over the title
    headings: tuple[Any, ...] = ()
    fields: set[str] = field(default_factory=set)  # that the headings name
    marked: bool = False  # IBKR starts each row with its section and its kind
    rows: list[int] = field(default_factory=list)

    @property
    def names_instruments(self) -> bool:
        return bool(self.fields & _IDENTIFYING)

    @property
    def has_quantities(self) -> bool:
        counted = "quantity" in self.fields or {"long", "short"} <= self.fields
        return counted and self.names_instruments

    def headed(self, keys: Collection[str]) -> set[str]:
        """Those of the keys that are among the headings."""
        return {key for cell in self.headings for key in heading_keys(cell) if key in keys}

    def _cells_under(self, *fields: str) -> set[Any]:
        keys = {key for name in fields for tier in words.POSITIONS[name] for key in tier}
        columns = [k for k, cell in enumerate(self.headings) if heading_keys(cell) & keys]
        return set(self.grid.cells[self.rows][:, columns].flat)

    @cached_property
    def _remarks(self) -> set[Any]:
        """The cells that do not say which instrument a row is."""
        terms = self._cells_under("symbol", "underlying", "expiry", "maturity")
        return set(self.grid.cells[self.rows].flat) - terms

    @cached_property
    def has_deals(self) -> bool:
        return any(map(_names_deal, self._remarks))

    @cached_property
    def has_dates(self) -> bool:
        texts = (cell for cell in self._remarks if isinstance(cell, str))
        return bool(self.headed(words.EVENT_DATES)) or any(any(dates_in(text)) for text in texts)

    @property
    def underlyings(self) -> set[str]:
        cells = [cell for cell in self._cells_under("symbol", "underlying") if not is_gap(cell)]
        return {s.root if (s := parse_symbol(cell)) else written_name(cell) for cell in cells}

    @cached_property
    def are_options(self) -> set[bool]:
        """True if some row is an option, and False if some row is not."""
        rows = self.grid.cells[self.rows].tolist()
        filled = ([cell for cell in row if not is_empty(cell)] for row in rows)
        return {any(map(names_option, cells)) for cells in filled if len(cells) > 1}


def _starts_section(section: Section, cells: list[str], after_gap: bool) -> bool:
    """Whether a row of words is a header: one we know, or any that follows a gap or a title."""
    if section.marked or (section.has_quantities and not any(map(parse_symbol, cells))):
        return True
    if len(cells) < 3 or any(map(names_option, cells)) or any(map(is_gap, cells)):
        return False
    return after_gap or bool(section.headed(EVENT_HEADINGS))


def sections_of(grid: Grid, fields: Fields) -> list[Section]:
    sections, lines, after_gap = [Section(grid, -1)], list[str](), True
    for number, row in enumerate(grid.cells.tolist()):
        cells = [cell for cell in row if not is_empty(cell)]
        if len(cells) > 1 and all(type(c) is str and not _FIGURE.match(c) for c in cells):
            marked = cells[1] == "Header"
            *above, title = [cells[0]] if marked else lines or [""]
            named = fields_in(row, fields, grid)
            section = Section(grid, number, title, tuple(above), tuple(row), named, marked)
            if _starts_section(section, cells, after_gap):
                if lines and sections[-1].rows:
                    sections[-1].rows.pop()
                sections.append(section)
                lines, after_gap = [], False
                continue
        if cells:
            sections[-1].rows.append(number)
        if len(cells) == 1:
            lines.append(str(cells[0]).strip())
        elif cells:
            lines = []
        after_gap = len(cells) < 2
    return sections[1:]
