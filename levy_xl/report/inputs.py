"""Joining the positions to the market table: the good rows by underlying, and the problems."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from levy_xl.domains import POSITIVE, checked_scalar
from levy_xl.errors import InputError, LevyError
from levy_xl.hedging.engine import Strategy, as_strategy
from levy_xl.market.fitting import fit
from levy_xl.models.base import Model
from levy_xl.models.families import family_named, moving_twin
from levy_xl.models.text import as_model
from levy_xl.readers.history import History, read_history
from levy_xl.readers.market_table import MarketRow, read_market_table
from levy_xl.readers.positions import Holding, read_positions, same_underlying
from levy_xl.readers.reading import Reading, rows_text
from levy_xl.readers.symbols import underlying_name
from levy_xl.readers.table import grouped, read_file
from levy_xl.tables.dates import read_date
from levy_xl.tables.grid import ReadOptions

_MOST_LINES = 20
JUMPS_ONLY = "The error is from jumps alone, and understates the risk. {}"


class Problem(NamedTuple):
    source: str
    row: int
    underlying: str
    reason: str


@dataclass
class UnderlyingBook:
    name: str
    spot: float
    rate: float
    dividend_yield: float
    model: Model
    origin: str  # of the model
    warnings: list[str]
    jump_model: Model | None = None  # a Lévy fit to the same history, if `model` is not one
    history: History | None = None
    holdings: list[Holding] = field(default_factory=list)


@dataclass(frozen=True)
class DeskFiles:
    """The files of a desk, and what settles how they are read."""

    positions: Path
    market: Path
    position_options: ReadOptions
    market_options: ReadOptions
    sheet: str | None = None
    multiplier: float | None = None
    spikes: str = "refuse"


@dataclass
class Desk:
    """All that a report is made from. Every row left out is in `problems`."""

    files: DeskFiles
    valuation_date: float
    strategy: Strategy
    horizon: float | None
    books: list[UnderlyingBook] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    readings: dict[str, Reading] = field(default_factory=dict)  # "positions", "market", histories

    def reject(self, row: int, underlying: str, reason: object) -> None:
        self.problems.append(Problem(self.files.positions.name, row, underlying, str(reason)))

    def whole_book(self, name: str) -> UnderlyingBook:
        """That underlying's book, or the only one. No row that may belong to it may be missing."""
        books = {book.name.casefold(): book for book in self.books}
        key = same_underlying(name, books) if name else None
        book = (
            books[key]
            if key
            else self.books[0]
            if len(books) == 1 and (not name or "underlying" in books)
            else None
        )
        others = {underlying_name(other) for other in (p.underlying for p in self.problems)} - {
            "",
            underlying_name(book.name if book else name),
        }
        if (
            any(underlying_name(problem.underlying) not in others for problem in self.problems)
            or not books
        ):
            raise InputError(f"A hedge needs the whole book. {' '.join(self.problem_lines(5))}")
        if book is None:
            held = ", ".join(book.name for book in self.books)
            raise InputError(
                f"The positions are on {held}"
                + (f", and none on {name}." if name else ". Pick one with --underlying.")
            )
        return book

    def problem_lines(self, most: int = _MOST_LINES) -> list[str]:
        """A line for each different reason, with the rows that it holds for."""
        lines = [
            (f"{source} {rows_text(rows)}: {reason}", len(rows))
            for source in dict.fromkeys(problem.source for problem in self.problems)
            for rows, reason in grouped(
                {p.row: p.reason for p in self.problems if p.source == source}
            )
        ]
        more = sum(count for _, count in lines[most:])
        return [line for line, _ in lines[:most]] + [
            f"And {more:,} more rows: see the sheet Problems."
        ] * bool(more)


def _models(
    desk: Desk, row: MarketRow
) -> tuple[Model, str, list[str], Model | None, History | None]:
    """The later fields of an `UnderlyingBook`. A history that is long enough gets an SV model."""
    if row.model is not None:
        return as_model(row.model), "given in the market table", [], None, None
    if row.history is None:
        raise InputError("it has neither a model nor a history.")
    path = desk.files.market.parent / str(row.history).strip().replace("\\", "/")
    named = family_named(row.family or "NIG")
    twin = moving_twin(named)
    moving, jumps = twin.family, twin.base.family
    fitted = fit(read_history(path), named.family, spikes=desk.files.spikes)
    prices, warnings = fitted.history, list(fitted.warnings)
    desk.readings[str(row.history)] = prices.reading
    prices.reading.assumed += prices.notes
    origin = (
        f"fitted to {row.history}: {prices.prices.size:,} prices of {prices.price_column}, "
        f"{prices.when(0)} to {prices.when(-1)}"
    )
    try:
        other = fit(prices, jumps if named.family == moving else moving, spikes="keep").model
    except LevyError as error:
        warnings += [JUMPS_ONLY.format(error)] * (named.family == jumps)
        return fitted.model, origin, warnings, None, prices
    model, jump_model = (fitted.model, other) if named.family == moving else (other, fitted.model)
    return model, origin, warnings, jump_model, prices


def _read_market(desk: Desk) -> dict[str, UnderlyingBook | None]:
    """By folded name; None for an underlying whose row is bad."""
    table = read_file(desk.files.market, read_market_table, desk.files.market_options)
    desk.readings["market"] = table.reading
    books: dict[str, UnderlyingBook | None] = {}
    for row in table.rows:
        repeated, books[row.name.casefold()] = row.name.casefold() in books, None
        try:
            if row.row in table.faults:
                raise table.faults[row.row]
            if repeated:
                raise InputError(f"{row.name!r} has more than one row; keep one.")
            books[row.name.casefold()] = UnderlyingBook(
                row.name or "Underlying",
                checked_scalar("spot", None if math.isnan(row.spot) else row.spot),
                checked_scalar("rate", row.rate),
                checked_scalar("dividend_yield", row.dividend_yield),
                *_models(desk, row),
            )
        except LevyError as error:
            desk.problems.append(Problem(desk.files.market.name, row.row, row.name, str(error)))
    return books


def read_desk(
    files: DeskFiles, valuation_date: Any, strategy: str = "vo", horizon: Any = None
) -> Desk:
    """A file that cannot be read at all raises; a bad row becomes a problem."""
    desk = Desk(
        files,
        read_date("--valuation-date", valuation_date),
        as_strategy(strategy),
        horizon and checked_scalar("horizon", horizon),
    )
    size = (
        None
        if files.multiplier is None
        else checked_scalar("--multiplier", files.multiplier, POSITIVE)
    )
    table = read_file(
        files.positions,
        lambda grid: read_positions(grid, desk.valuation_date, size),
        files.position_options,
        files.sheet,
    )
    desk.readings["positions"] = table.reading
    books = _read_market(desk)
    keys = {name: same_underlying(name, books) for name in {"", *table.underlyings.values()}}
    if len(books) == 1 and all(keys[name] for name in keys if name):
        keys[""] = next(iter(books))
    for row in sorted({*table.holdings, *table.faults}):
        name = table.underlyings.get(row, "")
        book = books.get(key) if (key := keys[name]) is not None else None
        if row in table.faults:
            desk.reject(row, book.name if book else name, table.faults[row])
        elif book:
            book.holdings.append(table.holdings[row])
        elif name or key is not None:
            desk.reject(row, name, f"{files.market.name} has no usable row for {name!r}.")
        else:
            desk.reject(row, name, "it names no underlying.")
    for book in filter(None, books.values()):
        try:
            book.holdings = table.checked_against(book.holdings, book.spot)
        except LevyError as error:
            for holding in book.holdings:
                desk.reject(holding.row, book.name, error)
            continue
        if today := [holding.row for holding in book.holdings if holding.position.maturity == 0]:
            book.warnings.append(
                f"The options on {rows_text(today)} expire today: the risk of their last hours "
                "is not in these figures."
            )
        desk.books += [book] * bool(book.holdings)
    return desk
