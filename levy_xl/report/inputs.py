"""A desk's files, read and joined: tomorrow's risk, a model for each book, and the problems."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from levy_xl.domains import POSITIVE, checked_scalar
from levy_xl.errors import InputError, LevyError
from levy_xl.hedging.engine import Strategy, as_strategy
from levy_xl.market.volatility import LONGEST_YEARS
from levy_xl.readers.events import read_events
from levy_xl.readers.held_exercise import exercise_note
from levy_xl.readers.history import History
from levy_xl.readers.holding import Listing
from levy_xl.readers.known_history import history_until
from levy_xl.readers.market_table import MarketRow, MarketTable, read_market_table
from levy_xl.readers.panel import PriceTable
from levy_xl.readers.positions import PositionTable, read_positions, same_underlying
from levy_xl.readers.reading import Reading, rows_text
from levy_xl.readers.stated_date import settle_date
from levy_xl.readers.symbols import underlying_name
from levy_xl.readers.table import grouped, read_file
from levy_xl.report import books
from levy_xl.report.books import UnderlyingBook
from levy_xl.risk.desk import DeskRisk, desk_of
from levy_xl.risk.inputs import UNNAMED, Entry, Sources
from levy_xl.risk.notes import MissingError
from levy_xl.tables.grid import Grid, ReadOptions

_MOST_LINES, _LINES_IN_A_MESSAGE = 20, 5


class Problem(NamedTuple):
    source: str
    row: int
    underlying: str
    reason: str


@dataclass(frozen=True)
class DeskFiles:
    """The files of a desk, and what settles how they are read."""

    positions: Path
    market: Path | None = None
    position_options: ReadOptions = field(default_factory=ReadOptions)
    market_options: ReadOptions = field(default_factory=ReadOptions)
    sheet: str | None = None
    multiplier: float | None = None
    spikes: str = "refuse"
    events: Path | None = None
    prices: Path | None = None


@dataclass
class Desk:
    """All that a report is made from. Every row left out is in `problems`."""

    files: DeskFiles
    strategy: Strategy
    horizon: float | None
    valuation_date: float = 0.0
    tomorrow: DeskRisk | None = None  # None if no underlying at all can be computed
    books: list[UnderlyingBook] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # that concern no one underlying
    readings: dict[str, Reading] = field(default_factory=dict)  # "positions", "market", histories

    def reject(self, row: int, underlying: str, reason: object) -> None:
        self.problems.append(Problem(self.files.positions.name, row, underlying, str(reason)))

    def exercise_note(self) -> str:
        return exercise_note([holding for book in self.books for holding in book.holdings])

    def _book_named(self, name: str) -> UnderlyingBook | None:
        books = {book.name.casefold(): book for book in self.books}
        if name and (key := same_underlying(name, books)):
            return books[key]
        if len(books) == 1 and (not name or UNNAMED.casefold() in books):
            return self.books[0]
        return None

    def whole_book(self, name: str) -> UnderlyingBook:
        """That underlying's book, or the only one. No row that may belong to it may be missing."""
        book = self._book_named(name)
        wanted = underlying_name(book.name if book else name)
        troubled = {underlying_name(problem.underlying) for problem in self.problems}
        if not self.books or wanted in troubled or "" in troubled:  # a nameless row may be its own
            reasons = " ".join(self.problem_lines(_LINES_IN_A_MESSAGE))
            raise InputError(f"A hedge needs the whole book. {reasons}")
        if book:
            return book
        held = ", ".join(other.name for other in self.books)
        if name:
            raise InputError(f"The positions are on {held}, and none on {name}.")
        raise InputError(f"The positions are on {held}. Pick one with --underlying.")

    def problem_lines(self, most: int = _MOST_LINES) -> list[str]:
        """A line for each different reason, with the rows that it holds for."""
        lines = [
            (f"{source} {rows_text(rows)}: {reason}", len(rows))
            for source in dict.fromkeys(problem.source for problem in self.problems)
            for rows, reason in grouped(
                {p.row: p.reason for p in self.problems if p.source == source}
            )
        ]
        shown = [line for line, _ in lines[:most]]
        if more := sum(count for _, count in lines[most:]):
            shown.append(f"And {more:,} more rows: see the sheet Problems.")
        return shown


def _read_positions(desk: Desk, market: MarketTable | None, date: Any) -> PositionTable:
    files, size = desk.files, desk.files.multiplier
    if size is not None:
        size = checked_scalar("--multiplier", size, POSITIVE)

    def parse(grid: Grid) -> PositionTable:
        # A report with a market table has always had today as its default.
        settled = settle_date(grid, date, today_if_unclear=market is not None)
        listing = market.listing if market else lambda _: Listing()
        table = read_positions(grid, settled.serial, size, listing)
        desk.valuation_date = settled.serial
        if settled.is_stated:
            table.reading.assume(settled.sentence)
        elif settled.sentence:
            desk.warnings.append(settled.sentence)
        return table

    return read_file(files.positions, parse, files.position_options, files.sheet)


def _read_calendars(desk: Desk, path: Path, names: list[str]) -> dict[str, tuple[float, ...]]:
    """The file of events, for the underlyings of those names."""
    table = read_events(path, ReadOptions(day_first=desk.files.market_options.day_first))
    desk.readings["events"], calendars = table.reading, dict(table.days)
    symbols = set(map(underlying_name, names))
    if len(table.days) == 1 and len(symbols) == 1 and "" in (*table.days, *symbols):
        calendars = {symbols.pop(): next(iter(table.days.values()))}
    elif "" in table.days:
        raise InputError(f"{path.name} needs a column 'symbol', as there are several underlyings.")
    if lacking := [name for name in names if underlying_name(name) not in calendars]:
        table.reading.assume(f"It has no dates for {', '.join(lacking)}.")
    return calendars


class _Histories:
    """The file that a market row names, or else a column of --prices. Each is read once."""

    def __init__(self, desk: Desk, market: MarketTable | None) -> None:
        self.desk, self.rows = desk, {row.name: row for row in market.rows} if market else {}
        self._files: dict[str, History] = {}
        self._table = None
        if path := desk.files.prices:
            how = desk.files.market_options
            self._table = read_file(
                path,
                lambda grid: PriceTable(grid, desk.valuation_date, LONGEST_YEARS),
                ReadOptions(how.decimal, how.day_first),
            )

    def in_file(self, row: MarketRow) -> History:
        if (name := str(row.history)) not in self._files:
            folder = (self.desk.files.market or Path()).parent
            path = folder / name.strip().replace("\\", "/")
            self._files[name] = history_until(path, self.desk.valuation_date)
        return self._files[name]

    def __call__(self, name: str, is_alone: bool) -> History | None:
        row = self.rows.get(name, self.rows.get("") if is_alone else None)
        if row and row.history is not None:
            return self.in_file(row)
        return self._table.history(name, is_alone) if self._table else None


def _bad_market_row(desk: Desk, row: MarketRow, error: LevyError) -> LevyError:
    """Lists the row, and gives the reason for its positions."""
    source = (desk.files.market or Path()).name
    if (problem := Problem(source, row.row, row.name, str(error))) not in desk.problems:
        desk.problems.append(problem)
    return InputError(f"{source} has no usable row for {row.name!r}.")


def _own_book(desk: Desk, entry: Entry, histories: _Histories) -> UnderlyingBook | None:
    """With the model or the history file that its market row names, or None."""
    row = entry.row
    try:
        known = histories.in_file(row) if row.model is None and row.history is not None else None
        if entry.underlying and row.model is not None:
            return books.with_given_model(entry, entry.underlying)
        if entry.underlying and known:
            book = books.fitted(entry, entry.underlying, known, str(row.history), desk.files.spikes)
            desk.readings[str(row.history)] = (book.history or known).reading
            return book
    except LevyError as error:
        reason = _bad_market_row(desk, row, error)
        needs_no_fit = row.model is None and all(held.mark for held in entry.holdings)
        if not (entry.underlying and needs_no_fit):
            entry.underlying, entry.error = None, reason
    return None


def _other_book(desk: Desk, entry: Entry) -> UnderlyingBook | None:
    """From --prices, or else with typical dynamics at the volatility of tomorrow's risk."""
    if not (desk.tomorrow and (exposure := desk.tomorrow.details[entry.name].exposure)):
        return None
    underlying = exposure.underlying
    if underlying.history and desk.files.prices and entry.row.history is None:
        with suppress(LevyError):  # too short a history for the family
            return books.fitted(
                entry, underlying, underlying.history, desk.files.prices.name, "keep"
            )
    return books.typical(entry, exposure.valuation)


def _request(desk: Desk, entries: list[Entry]) -> str:
    """All that is missing, in one message."""
    names: dict[str, list[str]] = {}
    for entry in entries:
        if isinstance(entry.error, MissingError):
            names.setdefault(entry.error.wanted, []).append(entry.name)
    wanted = "; ".join(f"{what} for {', '.join(found)}" for what, found in names.items())
    if market := desk.files.market:
        return f"Missing: {wanted}. Add that to {market.name}."
    return (
        f"Missing: {wanted}. Draft a market table with the command `market`, fill that in, and "
        "pass it with --market."
    )


def _list_problems(desk: Desk, sources: Sources, computed: set[str]) -> None:
    entries, strays = sources.entries
    request = _request(desk, entries)
    rows = [(row, "", fault) for row, fault in strays.items()]
    for entry in entries:
        rows += [(row, entry.name, fault) for row, fault in entry.faults.items()]
        if entry.error and entry.name not in computed:
            error = InputError(request) if isinstance(entry.error, MissingError) else entry.error
            rows += [(held.row, entry.name, error) for held in entry.holdings]
    for row, name, reason in sorted(rows, key=lambda each: each[0]):
        desk.reject(row, name, reason)


def _list_bad_market_rows(desk: Desk, market: MarketTable, entries: list[Entry]) -> None:
    for row in market.rows:
        if fault := market.faults.get(row.row):
            error = _bad_market_row(desk, row, fault)
            for entry in entries:
                if entry.row is row:
                    entry.error = error


def _join(desk: Desk, sources: Sources, histories: _Histories) -> None:
    entries, market = sources.entries[0], sources.market
    if market:
        _list_bad_market_rows(desk, market, entries)
    found = {entry.name: _own_book(desk, entry, histories) for entry in entries}
    with suppress(InputError):  # each entry has its reason
        desk.tomorrow = desk_of(sources)
    found = {entry.name: found[entry.name] or _other_book(desk, entry) for entry in entries}
    _list_problems(desk, sources, {name for name, book in found.items() if book})
    listed_first = sorted(entries, key=lambda entry: entry.row.row or math.inf)
    for book in filter(None, (found[entry.name] for entry in listed_first)):
        for number, reason in books.complete(book, sources.positions):
            desk.reject(number, book.name, reason)
        if book.holdings:
            desk.books.append(book)
        if market:
            market.reading.assumed += [f"{book.name}: {text}" for text in book.underlying.assumed]


def read_desk(
    files: DeskFiles,
    valuation_date: Any = None,
    strategy: str = "vo",
    horizon: Any = None,
    only: str = "",
) -> Desk:
    """A file that cannot be read at all raises; a bad row becomes a problem.

    With `only`, no other underlying's history is read or fitted.
    """
    desk = Desk(files, as_strategy(strategy), horizon and checked_scalar("horizon", horizon))
    market = None
    if files.market:
        market = read_file(files.market, read_market_table, files.market_options)
    table = _read_positions(desk, market, valuation_date)
    desk.readings["positions"] = table.reading
    if market:
        desk.readings["market"] = market.reading
    histories = _Histories(desk, market)
    sources = Sources(table, market, histories, desk.valuation_date, only=only)
    if files.events:
        names = set(table.underlyings.values()) - {""} or set(histories.rows) or {""}
        sources.calendars = _read_calendars(desk, files.events, sorted(names))
    _join(desk, sources, histories)
    if note := desk.exercise_note():
        table.reading.assume(note)
    return desk
