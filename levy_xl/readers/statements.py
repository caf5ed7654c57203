"""A broker's statement: which of its sections are tables of holdings."""

import re
from dataclasses import dataclass, field
from typing import Any

from levy_xl.errors import InputError
from levy_xl.readers import vocabulary as words
from levy_xl.readers.reading import Reading
from levy_xl.readers.symbols import parse_symbol, written_name
from levy_xl.readers.table import (
    Fields,
    Table,
    fields_in,
    heading_keys,
    no_header,
    require_named_columns,
)
from levy_xl.readers.terms import OPTION_KINDS, kind_of
from levy_xl.tables.grid import Grid, is_empty, is_gap
from levy_xl.tables.headings import label_key, label_words

# A number or a date. A heading may start with a digit too, as `52 Week Low` does.
_FIGURE = re.compile(r"(?!\d+[ -]?(?!(?:CALL|PUT)\b)[A-Z]+\b\D*$)[\s(+$€£-]*[.,]?\d", re.IGNORECASE)
_IDENTIFYING = {"option_type", "symbol", "underlying", "strike"}
_EVENT_HEADINGS = {*words.TRADE_HEADINGS, *words.LEDGER_HEADINGS, *words.EVENT_DATES}


@dataclass(eq=False)
class _Section:
    header: int
    title: str = ""
    headings: tuple[Any, ...] = ()
    fields: set[str] = field(default_factory=set)  # that the headings name
    marked: bool = False  # IBKR starts each row with its section and its kind
    rows: list[int] = field(default_factory=list)

    @property
    def has_quantities(self) -> bool:
        counted = "quantity" in self.fields or {"long", "short"} <= self.fields
        return counted and bool(self.fields & _IDENTIFYING)

    def is_headed(self, keys: Any) -> bool:
        return any(heading_keys(cell).intersection(keys) for cell in self.headings)

    def is_titled(self, keys: Any) -> bool:
        return bool(set(label_words(self.title)).intersection(keys))


def _names_option(cell: Any) -> bool:
    return bool(parse_symbol(cell)) or kind_of(cell) in OPTION_KINDS


def _starts_section(section: _Section, cells: list[str], after_gap: bool) -> bool:
    """Whether a row of words is a header: one we know, or any that follows a gap or a title."""
    if section.marked or (section.has_quantities and not any(map(parse_symbol, cells))):
        return True
    if len(cells) < 3 or any(map(_names_option, cells)) or any(map(is_gap, cells)):
        return False
    return after_gap or section.is_headed(_EVENT_HEADINGS)


def _sections(grid: Grid, fields: Fields) -> list[_Section]:
    sections, title, after_gap = [_Section(-1)], "", True
    for number, row in enumerate(grid.cells.tolist()):
        cells = [cell for cell in row if not is_empty(cell)]
        if len(cells) > 1 and all(type(c) is str and not _FIGURE.match(c) for c in cells):
            marked = cells[1] == "Header"
            named = fields_in(row, fields, grid)
            section = _Section(number, cells[0] if marked else title, tuple(row), named, marked)
            if _starts_section(section, cells, after_gap):
                if title and sections[-1].rows:
                    sections[-1].rows.pop()
                sections.append(section)
                title, after_gap = "", False
                continue
        if cells:
            sections[-1].rows.append(number)
            title = str(cells[0]).strip() if len(cells) == 1 else ""
        after_gap = len(cells) < 2
    return sections


def _lists_events(section: _Section) -> bool:
    """Trades, dividends, loans and the like, which have quantities too."""
    if section.marked:
        return label_key(section.title) not in words.IBKR_HOLDINGS
    if kind_of(section.title) == "cash" and section.is_headed(words.EVENT_DATES):
        return True
    headings = (*words.TRADE_HEADINGS, *words.LEDGER_HEADINGS)
    return section.is_headed(headings) or section.is_titled(words.OTHER_TITLES)


def _shows_holdings(section: _Section) -> bool:
    """The evidence that a table needs where a statement has several."""
    names_class = kind_of(section.title) not in (None, "cash")
    if section.marked or names_class or section.is_titled(words.HOLDING_TITLES):
        return True
    if section.is_headed(words.EVENT_DATES):
        return False
    known = (heading_keys(c) & words.KNOWN_HEADINGS for c in section.headings if not is_empty(c))
    return bool(section.fields & {"value", "strike"}) or all(known)


def _holdings_among(counted: list[_Section], reading: Reading) -> list[_Section]:
    if possible := [section for section in counted if not _lists_events(section)]:
        shown = [section for section in possible if _shows_holdings(section)] or possible[:1]
        headers = {section.headings for section in shown}
        return [section for section in possible if section.headings in headers]
    first = counted[0]
    several = any(section.headings != first.headings for section in counted)
    if several or first.marked or first.is_headed(words.LEDGER_HEADINGS):
        raise InputError(
            "positions has trades, orders or other transactions, but no table of positions."
        )
    reading.assume("The rows look like trades. They are added up, starting from no position.")
    return counted


def _title_row(grid: Grid, section: _Section) -> int:
    above = range(section.header - 1, -1, -1)
    return next(row for row in above if not all(map(is_empty, grid.cells[row])))


def _tables(grid: Grid, chosen: list[_Section], fields: Fields, reading: Reading) -> list[Table]:
    """Sections under the same header are one table."""
    merged: dict[Any, tuple[int, list[int]]] = {}
    for section in chosen:
        _, rows = merged.setdefault(section.headings, (section.header, []))
        sides = {words.SIDES.get(word) for word in label_words(section.title) if len(word) > 3}
        if len(chosen) > 1 and "short" in sides and not section.marked:
            rows.append(_title_row(grid, section))  # it stands as a caption, to be checked
        rows += section.rows
    return [
        Table(grid, header, rows, fields, "positions", reading)
        for header, rows in merged.values()
        if rows
    ]


def _doubtful_rows(grid: Grid, section: _Section, first_header: int) -> list[int]:
    """The rows of a section that is not read, but which may well be positions."""
    if section.has_quantities:
        return [] if _lists_events(section) else section.rows
    untitled_below = section.header > first_header and not section.title
    if untitled_below and not _lists_events(section):
        return [row for row in section.rows if any(map(_names_option, grid.cells[row]))]
    return []


def position_tables(
    grid: Grid, fields: Fields, reading: Reading
) -> tuple[list[Table], dict[int, InputError]]:
    """The tables of holdings, and a fault for each row outside them that may be a position."""
    require_named_columns(grid)
    sections = _sections(grid, fields)[1:]
    counted = [section for section in sections if section.has_quantities]
    if not counted:
        raise no_header(grid, "positions", "quantity, and option_type or symbol")
    chosen = _holdings_among(counted, reading)
    faults: dict[int, InputError] = {}
    for section in sections:
        if section not in chosen:
            fault = InputError(
                f"it stands under row {section.header + 1}, which is no header of positions. If "
                "it is held, write Positions above that row; if not, remove it."
            )
            faults |= {row + 1: fault for row in _doubtful_rows(grid, section, chosen[0].header)}
            title = section.title or written_name(next(filter(None, section.headings)))
            skipped = (row + 1 for row in section.rows if row + 1 not in faults)
            reading.skip(f"the section {title!r:.50}", skipped)
    return _tables(grid, chosen, fields, reading), faults
