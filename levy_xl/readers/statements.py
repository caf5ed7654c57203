"""A broker's statement: the sections that hold positions, and the rows in them that do not."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from levy_xl.errors import InputError
from levy_xl.readers import vocabulary as words
from levy_xl.readers.reading import Reading
from levy_xl.readers.symbols import is_ticker, parse_symbol, written_name
from levy_xl.readers.table import (
    Fields,
    Table,
    fields_in,
    heading_keys,
    no_header,
    require_named_columns,
)
from levy_xl.readers.terms import OPTION_KINDS, kind_of, read_kinds, read_symbols
from levy_xl.tables.dates import date_readings
from levy_xl.tables.grid import Grid, is_empty, is_gap
from levy_xl.tables.headings import label_key, label_words
from levy_xl.tables.numbers import looks_numeric

_FIGURE = re.compile(r"[\s(+$€£-]*[.,]?\d")
_IDENTIFYING = {"option_type", "symbol", "underlying", "strike"}


@dataclass
class _Section:
    header: int
    title: str
    holds_positions: bool
    rows: list[int] = field(default_factory=list)


def _is_header(row: list[Any], named: set[str]) -> bool:
    counted = "quantity" in named or {"long", "short"} <= named
    return counted and bool(named & _IDENTIFYING) and not any(map(parse_symbol, row))


def _sections(grid: Grid, fields: Fields) -> list[_Section]:
    """A section starts at each header: a row of words after a gap or a title, or one we know."""
    sections, title, fresh = [_Section(-1, "", False)], "", True
    for number, row in enumerate(grid.cells.tolist()):
        cells = [cell for cell in row if not is_empty(cell)]
        worded = len(cells) > 1 and all(type(c) is str and not _FIGURE.match(c) for c in cells)
        if worded:
            marked = cells[1] == "Header"  # IBKR starts each row with its section and its kind
            known = _is_header(cells, fields_in(row, fields, grid))
            option = any(parse_symbol(c) or kind_of(c) in OPTION_KINDS for c in cells)
            if (
                known
                or marked
                or (fresh and len(cells) > 2 and not option and not any(map(is_gap, cells)))
            ):
                if title and sections[-1].rows[-1:]:
                    sections[-1].rows.pop()
                sections.append(_Section(number, cells[0] if marked else title, known))
                title, fresh = "", False
                continue
        if cells:
            sections[-1].rows.append(number)
            title = str(cells[0]).strip() if len(cells) == 1 else ""
        fresh = len(cells) < 2
    return sections


def _lists_trades(grid: Grid, section: _Section) -> bool:
    headings = set().union(*map(heading_keys, grid.cells[section.header]))
    title = set(label_words(section.title))
    return bool(headings & set(words.TRADE_HEADINGS) or title & set(words.OTHER_TITLES))


def position_tables(grid: Grid, fields: Fields, reading: Reading) -> list[Table]:
    """A table for each different header that has positions under it."""
    require_named_columns(grid)
    sections = _sections(grid, fields)
    chosen = [section for section in sections if section.holds_positions]
    if not chosen:
        raise no_header(grid, "positions", "quantity, and option_type or symbol")
    if held := [section for section in chosen if not _lists_trades(grid, section)]:
        chosen = held
    elif len({tuple(grid.cells[section.header]) for section in chosen}) > 1:
        raise InputError("positions has sections of trades and orders, but none of positions.")
    elif any("exectime" in heading_keys(cell) for cell in grid.cells[chosen[0].header]):
        reading.assume("The rows look like trades. They are added up, starting from no position.")
    merged: dict[Any, _Section] = {}
    for section in sections:
        if any(section is other for other in chosen):
            titled = {words.SIDES.get(word) for word in label_words(section.title) if len(word) > 3}
            if len(chosen) > 1 and "short" in titled:  # it stands as a caption, to be checked
                section.rows.insert(0, _title_row(grid, section))
            same = merged.setdefault(tuple(grid.cells[section.header]), section)
            same.rows += section.rows if same is not section else []
        elif section.header >= 0:
            title = section.title or written_name(next(filter(None, grid.cells[section.header])))
            reading.skip(f"the section {title!r:.50}", (row + 1 for row in section.rows))
    tables = [
        Table(grid, s.header, s.rows, fields, "positions", reading)
        for s in merged.values()
        if s.rows
    ]
    for section in sections:
        if section.header > chosen[0].header and not (section.holds_positions or section.title):
            _refuse_stray_options(grid, section, tables)
    return tables


def _title_row(grid: Grid, section: _Section) -> int:
    above = range(section.header - 1, -1, -1)
    return next(row for row in above if not all(map(is_empty, grid.cells[row])))


def _refuse_stray_options(grid: Grid, section: _Section, tables: list[Table]) -> None:
    """Options under a header that we do not know, and that has no title, may well be positions."""
    for row in section.rows if tables else ():
        if any(parse_symbol(c) or kind_of(c) in OPTION_KINDS for c in grid.cells[row]):
            tables[0].faults[row + 1] = InputError(
                f"it stands under row {section.header + 1}, which is no header of positions."
            )


def _is_total(cell: Any) -> bool:
    parts = label_words(cell) if isinstance(cell, str) else []
    return bool(parts) and (parts[0] in words.TOTALS or parts[-1] in words.TOTALS)


def _drop_by_column(table: Table) -> None:
    """Lots and dead trades, where a column says which rows they are."""
    for column in table.columns("detail"):
        details = table.meanings(column, words.DETAILS)
        if "summary" in details:
            table.use(column, "level of detail")
            table.drop([detail == "lot" for detail in details], "lots of a summary row")
    for column in table.columns("status"):
        statuses = table.meanings(column, words.STATUSES)
        if "gone" in statuses:
            unknown = table.filled(table.use(column, "status")) & [s is None for s in statuses]
            table.refuse(column, unknown, "a status such as open or closed")
            table.drop([status == "gone" for status in statuses], "not open, by their status")


def _is_lot_label(cell: Any) -> bool:
    if is_gap(cell) or (not looks_numeric(cell) and date_readings(cell) != (None, None)):
        return True
    return "lot" in label_words(str(cell))


def drop_other_rows(table: Table) -> list[str]:
    """Take out totals, cash, lots, captions and footers. Returns the caption over each row left."""
    _drop_by_column(table)
    if not table.rows.size:
        return []
    faults = dict(table.faults)
    kinds = read_kinds(table, read_symbols(table))
    table.faults = faults
    counts = [*table.columns("quantity"), *table.columns("long"), *table.columns("short")]
    numeric = [k for k in counts if table.is_numeric(k)][:1] or counts
    quantity = table.peek(numeric[0]) if numeric else np.full(len(kinds), np.nan)
    counted = np.any(
        [table.filled(k) for k in (numeric if table.columns("quantity") else counts)], axis=0
    )
    counted = np.broadcast_to(counted, len(kinds))
    has_terms = np.array([kind in OPTION_KINDS for kind in kinds])
    totals = np.any([table.mapped(k, _is_total) for k in range(min(2, len(table.labels)))], axis=0)
    for column in table.columns("strike"):
        has_terms |= (table.peek(column) > 0) & ~totals
    naming = [*table.columns("symbol"), *table.columns("underlying")]
    price = next(map(table.peek, table.columns("price")), np.full(len(kinds), np.nan))
    verdicts, captions = (
        np.full(len(kinds), "", dtype=object),
        np.full(len(kinds), "", dtype=object),
    )
    lots = np.zeros(len(kinds), dtype=bool)
    last = max(np.flatnonzero(counted | has_terms), default=-1)
    for at in np.flatnonzero(~has_terms).tolist():
        row = table.grid.cells[table.rows[at]]
        texts = [cell for cell in row if isinstance(cell, str) and not is_gap(cell)]
        names = [row[k] for k in naming if not is_gap(row[k])]
        priced = counted[at] and not np.isnan(price[at]) and price[at] != 1
        marked = kinds[at] == "stock" and counted[at]
        if any(map(_is_total, texts)) and not (priced and not _is_total(texts[0])) and not marked:
            verdicts[at] = "totals"
        elif not priced and "cash" in (kinds[at], *map(kind_of, names)):
            verdicts[at] = "cash"
        elif counted[at]:
            lots[at] = (
                bool(naming) and not marked and all(_is_lot_label(row[k]) for k in naming[:1])
            )
        elif at > last and kinds[at] != "stock":
            verdicts[at] = "footer"
        elif texts and (len(texts) == 1 or (names and is_ticker(names[0]) and not kinds[at])):
            verdicts[at], captions[at:] = "captions", written_name((names or texts)[0])
    for start in np.flatnonzero(lots[1:] & ~lots[:-1]).tolist():
        run = slice(start + 1, start + 1 + int(np.argmin(np.append(lots[start + 1 :], False))))
        if np.isclose(quantity[run].sum(), quantity[start]):
            verdicts[run] = "lots of the row above"
    return _apply(table, verdicts, captions)


def _apply(table: Table, verdicts: Any, captions: Any) -> list[str]:
    for verdict in dict.fromkeys(filter(None, verdicts.tolist())):
        marked = verdicts == verdict
        table.drop(marked, verdict)
        verdicts, captions = verdicts[~marked], captions[~marked]
    return captions.tolist()


def caption_side(caption: str) -> str | None:
    """`Short positions` over some rows is their side."""
    sides = (words.SIDES.get(label_key(word)) for word in caption.split() if len(word) > 3)
    return next(filter(None, sides), None)
