"""Which sections of a file are tables of holdings.

One is the main table. Any other is read on evidence that it is held, and skipped on two signs that
it lists events. The rows of the rest are faults.
"""

from typing import Any

from levy_xl.errors import InputError
from levy_xl.readers import titles
from levy_xl.readers import vocabulary as words
from levy_xl.readers.reading import Reading
from levy_xl.readers.sections import EVENT_HEADINGS, Section, names_option, sections_of
from levy_xl.readers.symbols import is_ticker, written_name
from levy_xl.readers.table import Fields, Table, heading_keys, no_header, require_named_columns
from levy_xl.readers.terms import kind_of
from levy_xl.tables.grid import Grid, is_empty
from levy_xl.tables.headings import label_key, label_words

# A desk's own book may have these, as short stock has a fee and proceeds.
_ALSO_OF_HOLDINGS = titles.keys("tradeid proceeds feerate")
_OF_EVENTS = frozenset({*words.TRADE_HEADINGS, *words.LEDGER_HEADINGS})
_ONLY_OF_EVENTS = (_OF_EVENTS - _ALSO_OF_HOLDINGS) | {"transactiontype"}
_OF_DEALS = titles.keys("action activity time executed filled fillprice limit limitprice orderid")
_PLAIN_HEADINGS = words.KNOWN_HEADINGS | titles.keys("comment comments note notes book desk cost")
_TITLE_WORDS = 4  # a longer line above a title is a remark


def _is_titled_events(section: Section) -> bool:
    """By its title, or by one over that, as `Transactions` over `Stocks`."""
    if titles.names_holdings(section.title):
        return False
    above = [line for line in section.above if len(line.split()) <= _TITLE_WORDS]
    return any(map(titles.names_events, [*above, section.title]))


def _is_dated_cash(section: Section) -> bool:
    return kind_of(section.title) == "cash" and bool(section.headed(words.EVENT_DATES))


def _is_ledger(section: Section) -> bool:
    """Sums of money by date, with a running balance or under the title Cash."""
    running = section.headed({"balance"}) and section.headed(words.EVENT_DATES)
    return bool(section.headed({"amount"}) and (running or _is_dated_cash(section)))


def _may_list_events(section: Section) -> bool:
    """Whether there is any sign of trades, dividends or loans, which have quantities too."""
    if section.marked:
        return label_key(section.title) not in words.IBKR_HOLDINGS
    if titles.names_holdings(section.title) and titles.shows_holdings(section.title):
        return False  # the user's last word
    headings = _ONLY_OF_EVENTS if titles.shows_holdings(section.title) else _OF_EVENTS
    return bool(section.headed(headings)) or _is_ledger(section) or _is_titled_events(section)


def _surely_lists_events(section: Section, main: Section) -> bool:
    if section.marked or _is_ledger(section):
        return _may_list_events(section)
    if section.headings == main.headings or titles.shows_holdings(section.title):
        return False
    headings = section.headed(EVENT_HEADINGS)
    if headings & _ONLY_OF_EVENTS:
        return len(headings) > 1 or titles.names_events(section.title)
    return bool(headings) and titles.names_records(section.title)


def _complement(one: Section, other: Section) -> bool:
    """Options in one and none in the other: neither lists the trades that made the other."""
    return len(one.are_options) == len(other.are_options) == 1 and (
        one.are_options != other.are_options
    )


def _title_is_underlying(section: Section) -> bool:
    """A ticker over rows that name none."""
    title = section.title
    is_word = titles.shows_holdings(title) or titles.names_events(title)
    return title.isupper() and is_ticker(title) and not is_word and not section.underlyings


def _has_more_signs_of_deals(section: Section, main: Section) -> bool:
    if section.headed(_OF_DEALS) - main.headed(_OF_DEALS):
        return True
    return (section.has_deals and not main.has_deals) or _is_dated_cash(section)


def _shows_holdings(section: Section, main: Section) -> bool:
    """The evidence that a table needs beside the main one."""
    if titles.are_sides(section.title, main.title):
        return True
    if _may_list_events(section):
        return False
    titled = titles.shows_holdings(section.title, section.underlyings)
    if section.marked or (titled and titles.names_holdings(section.title)):
        return True
    if _has_more_signs_of_deals(section, main):
        return False
    if section.title not in ("", main.title):
        return titled or (_title_is_underlying(section) and _title_is_underlying(main))
    if _complement(section, main):
        return True
    if section.has_dates and not main.has_dates:
        return False
    own = [cell for cell in section.headings if not is_empty(cell) and cell not in main.headings]
    return section.header < main.header or all(heading_keys(c) & _PLAIN_HEADINGS for c in own)


def _main_table(counted: list[Section], reading: Reading) -> Section:
    """The first that is titled as holdings, or else the first with no sign of events."""
    possible = [section for section in counted if not _may_list_events(section)]
    if not possible:
        first = counted[0]
        several = any(section.headings != first.headings for section in counted)
        if several or first.marked or first.headed(words.LEDGER_HEADINGS) or _is_ledger(first):
            raise InputError(
                "positions has trades, orders or other transactions, but no table of positions. "
                "If a table is held, write Positions above its header."
            )
        reading.assume("The rows look like trades. They are added up, starting from no position.")
        return first
    titled = [section for section in possible if titles.names_holdings(section.title)]
    first, *later = titled or possible
    if later and not titled and (first.has_deals or first.has_dates):  # trades may come first
        plain = (s for s in later if not (s.has_deals or s.has_dates or _complement(s, first)))
        return next((section for section in plain if _shows_holdings(section, first)), first)
    return first


def _continues(section: Section, main: Section) -> bool:
    """The main table itself, or a new page of it where it is a list of trades."""
    if section is main:
        return True
    alike = section.headings == main.headings and section.title in ("", main.title)
    return alike and _may_list_events(main)


def _title_row(grid: Grid, section: Section) -> int:
    above = range(section.header - 1, -1, -1)
    return next(row for row in above if not all(map(is_empty, grid.cells[row])))


def _is_short(section: Section) -> bool:
    return any(words.SIDES.get(w) == "short" for w in label_words(section.title) if len(w) > 3)


def _title_is_caption(section: Section, chosen: list[Section]) -> bool:
    """Titles that give the rows their side or their underlying are read with them."""
    if len(chosen) == 1 or section.marked or not section.title:
        return False
    if _is_short(section) or titles.are_sides(section.title, chosen[0].title):
        return True
    above = (s for s in chosen if s.header < section.header and s.headings == section.headings)
    ends_short_rows = any(map(_is_short, above))
    return ends_short_rows or all(map(_title_is_underlying, chosen))


def _tables(grid: Grid, chosen: list[Section], fields: Fields, reading: Reading) -> list[Table]:
    """Sections under the same header are one table."""
    merged: dict[Any, tuple[int, list[int]]] = {}
    for section in chosen:
        _, rows = merged.setdefault(section.headings, (section.header, []))
        if _title_is_caption(section, chosen):
            rows.append(_title_row(grid, section))
        rows += section.rows
    return [
        Table(grid, header, rows, fields, "positions", reading)
        for header, rows in merged.values()
        if rows
    ]


def _faults(grid: Grid, section: Section, main: Section) -> dict[int, InputError]:
    """By row from 1, for a section that is not read, but whose rows may well be positions."""
    rows = [k for k in section.rows if sum(not is_empty(cell) for cell in grid.cells[k]) > 1]
    remedy = "write Positions above that row"
    if _surely_lists_events(section, main):
        return {}
    if not section.has_quantities:
        remedy = "head its columns symbol and quantity"
        if section.marked or section.header < main.header or _may_list_events(section):
            return {}
        if not section.title:
            rows = [row for row in rows if any(map(names_option, grid.cells[row]))]
        elif not (section.names_instruments and titles.shows_holdings(section.title)):
            return {}
    fault = InputError(
        f"it stands under row {section.header + 1}, which is no header of positions. If it is "
        f"held, {remedy}; if not, remove it."
    )
    return {row + 1: fault for row in rows}


def position_tables(
    grid: Grid, fields: Fields, reading: Reading
) -> tuple[list[Table], dict[int, InputError]]:
    """The tables of holdings, and a fault for each row outside them that may be a position."""
    require_named_columns(grid)
    sections = sections_of(grid, fields)
    counted = [section for section in sections if section.has_quantities]
    if not counted:
        raise no_header(grid, "positions", "quantity, and option_type or symbol")
    main = _main_table(counted, reading)
    chosen = [s for s in counted if _continues(s, main) or _shows_holdings(s, main)]
    faults: dict[int, InputError] = {}
    for section in sections:
        if section not in chosen:
            faults |= _faults(grid, section, main)
            title = section.title or written_name(next(filter(None, section.headings)))
            skipped = (row + 1 for row in section.rows if row + 1 not in faults)
            reading.skip(f"the section {title!r:.50}", skipped)
    return _tables(grid, chosen, fields, reading), faults
