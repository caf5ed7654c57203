"""The figures of a whole desk, from every underlying's P&L in the same scenarios."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from levy_xl.arrays import Array, root_mean_square
from levy_xl.domains import checked_scalar
from levy_xl.errors import InputError, LevyError
from levy_xl.frames import Frame, frame
from levy_xl.market.volatility import LONGEST_YEARS
from levy_xl.readers.holding import Listing
from levy_xl.readers.market_table import read_market_table
from levy_xl.readers.panel import PriceTable
from levy_xl.readers.positions import read_positions
from levy_xl.readers.reading import rows_text
from levy_xl.readers.stated_date import stated_date
from levy_xl.readers.symbols import is_cash_index
from levy_xl.readers.table import read_any
from levy_xl.risk import dynamics
from levy_xl.risk.currencies import Conversion, conversion
from levy_xl.risk.dependence import Asset, joint_ranks
from levy_xl.risk.dynamics import FEAR, INDEX, STOCK, DailyMoves, Kind
from levy_xl.risk.exposure import SCENARIOS, Exposure, PositionRisk
from levy_xl.risk.inputs import TOTAL, Entry, Sources, faults_text
from levy_xl.risk.notes import Basis, Note, briefs, status_of
from levy_xl.risk.underlying import Underlying
from levy_xl.risk.valuation import Valuation
from levy_xl.tables.dates import read_date
from levy_xl.tables.grid import Grid, is_gap

T = TypeVar("T")
LEVEL = 0.99
_SHORT_HISTORY = 250  # returns
_SHOWN_FAILURES = 3


class RiskRow(NamedTuple):
    """The columns of LEVY_DESK. NaN is a figure that could not be had, and `status` says why."""

    underlying: str
    value: float = math.nan
    shares_to_trade: float | None = math.nan  # None in the total
    risk_as_held: float = math.nan
    risk_hedged: float = math.nan
    var: float = math.nan
    expected_shortfall: float = math.nan
    contribution: float = math.nan
    status: str = ""


@dataclass(frozen=True)
class Detail:
    """What a report may add to a row. The total and a failed row have no `exposure`."""

    notes: list[Note]
    var_hedged: float = math.nan
    exposure: Exposure | None = None
    guesses: Sequence[Note] = ()  # the parts of its status that say what stands in for data


@dataclass(frozen=True)
class DeskRisk:
    """A row for each underlying, in the order of their names, and the total."""

    underlyings: dict[str, RiskRow]
    total: RiskRow
    level: float
    is_complete: bool  # whether the total holds every row of the positions
    details: dict[str, Detail] = field(repr=False, compare=False)  # by name, and for the total
    tail: Array = field(repr=False, compare=False)  # the scenarios of the total's shortfall
    money: str = ""  # such as "in USD"

    @property
    def rows(self) -> list[RiskRow]:
        return [*self.underlyings.values(), self.total]

    def positions(self, name: str) -> list[PositionRisk]:
        """Of one underlying, and none if it could not be computed."""
        exposure = self.details[name].exposure
        return exposure.positions(self.tail) if exposure else []

    def to_frame(self) -> Frame:
        """As LEVY_DESK shows it."""
        return frame(self.rows, columns=RiskRow._fields)


def _tail(pnl: Array, level: float) -> Array:
    """The worst scenarios, the worst first."""
    return np.argsort(pnl, kind="stable")[: round((1 - level) * SCENARIOS)]


def _var(pnl: Array, level: float) -> float:
    return -float(np.quantile(pnl, 1 - level, method="hazen")) + 0.0


def _figures(pnl: Array, hedged: Array, level: float) -> dict[str, Any]:
    return {
        "risk_as_held": root_mean_square(pnl),
        "risk_hedged": root_mean_square(hedged),
        "var": _var(pnl, level),
        "expected_shortfall": -float(pnl[_tail(pnl, level)].mean()) + 0.0,
    }


@dataclass
class _Part:
    """An underlying that could be valued."""

    entry: Entry
    valuation: Valuation
    asset: Asset
    basis: list[Basis]


def _past(entry: Entry, underlying: Underlying, kind: Kind) -> tuple[DailyMoves, Basis]:
    """As its history shows them, or else as is typical."""
    if underlying.history is not None:
        try:
            past = dynamics.from_history(underlying.history, kind)
        except LevyError as error:
            entry.notes.append(Note(f"prices not used: {error}"))
            underlying.history = None
        else:
            if past.dates.size >= _SHORT_HISTORY:
                return past, Basis("history")
            if past.dates.size:
                return past, Basis("short history, rough", is_guess=True)
            text = f"no daily history: typical {kind.name} dynamics, rough"
            return past, Basis(text, is_guess=True)
    text = f"no history: typical {kind.name} dynamics, rough"
    return dynamics.typical(kind), Basis(text, is_guess=True)


def _part(entry: Entry, underlying: Underlying) -> _Part:
    """With a model, a history gives only the dependence on other underlyings."""
    kind = dynamics.kind_of(underlying.name)
    past, source = _past(entry, underlying, kind)
    own = past
    if underlying.model:
        own = dynamics.from_model(underlying.model, underlying.days_a_year)
        source = Basis("the model's dynamics")
    valuation = Valuation(underlying, kind, own)
    if kind is FEAR and valuation.options and is_cash_index(underlying.name):
        entry.notes.append(Note("its options follow a future, and not this spot: very rough"))
    basis = [valuation.source, source, valuation.earnings]
    if underlying.spot_source:
        basis.append(underlying.spot_source)
    return _Part(entry, valuation, Asset(entry.name, kind, past), basis)


@contextmanager
def _or_failed(entry: Entry) -> Iterator[None]:
    try:
        yield
    except LevyError as error:
        entry.error = error


def _failure(entry: Entry) -> str:
    reasons = [str(entry.error)] if entry.holdings else []
    reasons += [faults_text(entry.faults), *(note.text for note in entry.notes)]
    return " ".join(filter(None, reasons))


def _require_some(entries: list[Entry], strays: dict[int, LevyError]) -> None:
    if all(entry.error for entry in entries):
        reasons = [f"{entry.name}: {_failure(entry)}" for entry in entries[:_SHOWN_FAILURES]]
        raise InputError(" ".join([*reasons, faults_text(strays)]).strip())


def _row(part: _Part, exposure: Exposure, tail: Array, level: float) -> tuple[RiskRow, Detail]:
    entry = part.entry
    left_out = [Note(f"INCOMPLETE: {faults_text(entry.faults)}")] if entry.faults else []
    notes = [*part.valuation.notes, *exposure.notes, *entry.notes]
    row = RiskRow(
        entry.name,
        exposure.value,
        exposure.shares_to_trade,
        **_figures(exposure.pnl, exposure.hedged_pnl, level),
        contribution=-float(exposure.pnl[tail].mean()) + 0.0 if tail.size else math.nan,
        status=status_of([*briefs(left_out), *(each.text for each in part.basis), *briefs(notes)]),
    )
    guesses = [Note(each.text) for each in part.basis if each.is_guess]
    return row, Detail([*left_out, *notes], _var(exposure.hedged_pnl, level), exposure, guesses)


def _left_out(entries: list[Entry], strays: dict[int, LevyError]) -> list[Note]:
    what = []
    if names := [entry.name for entry in entries if entry.error]:
        what.append(", ".join(names))
    if rows := [*strays, *(row for entry in entries if not entry.error for row in entry.faults)]:
        what.append(rows_text(rows))
    notes = [Note(f"INCOMPLETE: without {' and '.join(what)}")] if what else []
    return [*notes, Note(faults_text(strays))] if strays else notes


def _exposures(parts: list[_Part], money: Conversion) -> tuple[dict[str, Exposure], str]:
    """By name, and what their dependence rests on."""
    joint, exposures = joint_ranks([part.asset for part in parts]), {}
    for k, part in enumerate(parts):
        fx, currency = money.rates[k] if money.rates else 1.0, part.valuation.underlying.currency
        with _or_failed(part.entry):
            exposures[part.entry.name] = Exposure(part.valuation, joint.ranks[k], joint.market, fx)
        if len(parts) > 1 and not joint.is_measured[k]:
            stock, index = (part.asset.kind.loading * each.loading for each in (STOCK, INDEX))
            text = f"typical correlation, {stock:.2f} with a stock and {index:.2f} with an index"
            part.basis.append(Basis(text, is_guess=True))
        if fx != 1:
            part.basis.append(Basis(f"{currency} converted at {fx:g}".strip()))
        elif not money.rates:
            part.basis.append(Basis(f"in {currency or 'its own currency'}"))
    if len(parts) == 1:
        return exposures, "one underlying"
    if typical := joint.is_measured.count(False):
        return exposures, f"typical correlations for {typical} of {len(parts)} underlyings, rough"
    return exposures, "correlations from history"


def _no_total(notes: list[Note], money: Conversion) -> tuple[RiskRow, Detail]:
    notes = [Note(f"NOT COMPUTED: {money.remark}"), *notes]
    return RiskRow(TOTAL, shares_to_trade=None, status=status_of(briefs(notes))), Detail(notes)


def _total(
    exposures: list[Exposure], pnl: Array, level: float, notes: list[Note], remarks: list[str]
) -> tuple[RiskRow, Detail]:
    hedged = np.sum([exposure.hedged_pnl for exposure in exposures], axis=0)
    figures = _figures(pnl, hedged, level)
    value = math.fsum(exposure.value for exposure in exposures)
    shortfall, status = figures["expected_shortfall"], status_of(remarks)
    total = RiskRow(TOTAL, value, None, **figures, contribution=shortfall, status=status)
    return total, Detail(notes, _var(hedged, level))


def desk_of(sources: Sources, level: float = LEVEL) -> DeskRisk:
    """Raises only if no underlying at all can be computed."""
    entries, strays = sources.entries
    parts = []
    with np.errstate(all="ignore"):
        for entry in entries:
            with _or_failed(entry):
                if entry.underlying:
                    parts.append(_part(entry, entry.underlying))
        _require_some(entries, strays)
        money = conversion([part.valuation.underlying for part in parts], sources.exchange_rates)
        exposures, dependence = _exposures(parts, money)
        _require_some(entries, strays)
    pnl = np.sum([exposure.pnl for exposure in exposures.values()], axis=0)
    tail = _tail(pnl, level) if money.rates else np.empty(0, dtype=int)

    rows, details, valued = {}, {}, {part.entry.name: part for part in parts}
    for entry in entries:
        name = entry.name
        if entry.error:
            note = Note(f"NOT COMPUTED: {_failure(entry)}")
            rows[name] = RiskRow(name, status=status_of([note.brief]))
            details[name] = Detail([note])
        else:
            rows[name], details[name] = _row(valued[name], exposures[name], tail, level)

    left_out = _left_out(entries, strays)
    notes = [*left_out, *sources.notes]
    if not money.rates:
        total, details[TOTAL] = _no_total(notes, money)
        return DeskRisk(rows, total, level, False, details, tail)
    remarks = [*briefs(notes), money.remark, dependence]
    if warned := sum(bool(details[name].notes) for name in exposures):
        remarks.append(f"see the warnings on {warned} of {len(exposures)}")
    if money.is_guess:
        notes.append(Note(f"money is {money.remark}"))
    total, details[TOTAL] = _total(list(exposures.values()), pnl, level, notes, remarks)
    return DeskRisk(rows, total, level, not left_out, details, tail, money.remark)


def _unless_empty(table: Any, name: str, parse: Callable[[Grid], T]) -> T | None:
    """A sheet that was cleared often keeps its header."""

    def parse_rows(grid: Grid) -> T | None:
        filled = (row for row in grid.cells if not all(map(is_gap, row)))
        return parse(grid) if len(list(islice(filled, 2))) == 2 else None

    return read_any(table, name, parse_rows)


def desk_risk(
    positions: Any,
    market: Any = None,
    prices: Any = None,
    valuation_date: Any = None,
    level: float = LEVEL,
) -> DeskRisk:
    """Tomorrow's risk of a book on many underlyings, at market marks, as LEVY_DESK gives it.

    `positions` has a row for each holding, and `market` one for each underlying's spot and carry.
    Each table is a list of rows under a header, a DataFrame, or the path of a file. `prices` has a
    column of dates and one for each underlying. Risk is over one trading day, in money, and losses
    are positive. `level` is that of the VaR and the expected shortfall. With no
    `valuation_date`, a date that the positions state is used.

    A table that cannot be read raises `InputError`. A bad row or underlying is left out, and then
    the statuses say so and `is_complete` is False.

    >>> import levy_xl as lx
    >>> header = ["underlying", "quantity", "type", "strike", "maturity", "mark", "spot"]
    >>> risk = lx.desk_risk([header, ["ABC", -1000, "put", 95, 0.25, 2.5, 100]])
    >>> risk.total.value, round(risk.underlyings["ABC"].shares_to_trade, -1)
    (-2500.0, -330.0)
    """
    level = checked_scalar("level", level)
    given = None if valuation_date is None else read_date("valuation_date", valuation_date)
    listed = None
    if market is not None:
        listed = _unless_empty(market, "market", read_market_table)
    listing_of = listed.listing if listed else lambda _: Listing()

    def dated(grid: Grid) -> Sources:
        stated = stated_date(grid)
        day = stated.day if given is None else given
        notes = [Note(text)] if (text := stated.clash_with(day)) else []
        return Sources(read_positions(grid, day, None, listing_of), listed, today=day, notes=notes)

    sources = read_any(positions, "positions", dated)
    today = sources.today
    if prices is not None:
        table = _unless_empty(prices, "prices", lambda grid: PriceTable(grid, today, LONGEST_YEARS))
        if table:
            sources.histories = table.history
    return desk_of(sources, level)
