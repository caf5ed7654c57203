"""Joining the positions to the market table and the prices. No row is dropped without a word."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from levy_xl.domains import POSITIVE, VOLATILITY
from levy_xl.errors import InputError, LevyError
from levy_xl.hedging.market import Market
from levy_xl.market.earnings import Earnings
from levy_xl.models.text import as_model
from levy_xl.payoffs.position import FUTURE, STOCK
from levy_xl.readers import vocabulary as words
from levy_xl.readers.carry import carry_of, require_agreement, require_possible_yield, unit_warnings
from levy_xl.readers.drafted import without_old_figures
from levy_xl.readers.futures import contract_size, is_on_a_future
from levy_xl.readers.history import History
from levy_xl.readers.holding import Holding, Listing
from levy_xl.readers.known_history import age_warning
from levy_xl.readers.market_table import MarketRow, MarketTable
from levy_xl.readers.positions import PositionTable, same_underlying
from levy_xl.readers.reading import rows_text
from levy_xl.readers.suspects import suspect_moves, without_spikes
from levy_xl.readers.symbols import is_future, underlying_name
from levy_xl.readers.table import grouped
from levy_xl.risk.notes import Basis, MissingError, Note
from levy_xl.risk.parity import beats_history, parity_spot
from levy_xl.risk.underlying import Underlying

TOTAL = "total"
UNNAMED = "Underlying"
_NO_ROW = MarketRow(0, "", None, 0.0, 0.0, None, None, Listing(), None, None, None)
_SPOTS_AGREE = 0.01  # of the spot: rows of one export differ by less
_OTHER_SPOT, _FAR = 0.015, 0.2  # a typed spot is then of another moment; beyond, the reader warns
_TWO_LISTINGS = 1.25  # spots that differ by more are not of one asset in one unit
_FAR_FROM_HISTORY = 0.3  # in logs: a spot that the positions give may then be a multiplied mark

# From a name, and whether the desk has no other. It may raise for a history that is flawed.
Histories = Callable[[str, bool], History | None]


@dataclass
class Entry:
    """An underlying that the positions name. It is either usable or has an `error`."""

    name: str
    row: MarketRow = _NO_ROW
    holdings: list[Holding] = field(default_factory=list)
    faults: dict[int, LevyError] = field(default_factory=dict)  # the rows left out
    notes: list[Note] = field(default_factory=list)
    underlying: Underlying | None = None
    error: LevyError | None = None


def faults_text(faults: Mapping[int, LevyError]) -> str:
    return " ".join(f"{rows_text(rows)} left out: {reason}" for rows, reason in grouped(faults))


def currency_code(text: str) -> str:
    return words.CURRENCY_SIGNS.get(text, text)


def stated_spots(table: PositionTable, entry: Entry, rows: list[int]) -> tuple[list[float], str]:
    """In those rows, or else as marks, and which. A future beside a cash index has a basis."""
    if known := [spot for row in rows if (spot := table.spots.get(row, math.nan)) > 0]:
        return known, "the positions"
    holdings = entry.holdings
    kinds = (STOCK, FUTURE) if is_future(entry.name) or is_on_a_future(holdings) else (STOCK,)
    marks = [held.mark for held in holdings if held.kind in kinds and held.mark]
    return marks, "the mark of the underlying"


def _order(held: Holding) -> tuple[object, ...]:
    numbers = (held.maturity, held.strike, held.quantity, held.multiplier, held.mark)
    return held.kind, held.exercise or "", *(n or 0.0 for n in (*numbers, held.implied_vol))


@dataclass
class Sources:
    """The tables of a desk, as they were read."""

    positions: PositionTable
    market: MarketTable | None = None
    histories: Histories = lambda name, is_alone: None
    today: float | None = None
    calendars: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # of events, by symbol
    notes: list[Note] = field(default_factory=list)  # that concern the whole desk
    only: str = ""  # the one underlying that is wanted. All are taken if the positions lack it.

    def __post_init__(self) -> None:
        if self.market and self.today is not None:
            self.market = without_old_figures(self.market, self.today)
        if rows := self.positions.reading.priced_footers:
            text = f"a name and a price on {rows_text(rows)} are taken for a footer"
            self.notes.append(Note(f"{text}: if that is a holding, give its quantity"))

    @property
    def _rows(self) -> list[MarketRow]:
        return self.market.rows if self.market else []

    def _share_out(self) -> tuple[list[Entry], dict[int, LevyError]]:
        table, listed = self.positions, {row.name.casefold(): row for row in self._rows}
        written = sorted(set(table.underlyings.values()) - {""})
        matched = {name: same_underlying(name, listed) for name in written}
        keys = {name: key or underlying_name(name).casefold() for name, key in matched.items()}
        entries: dict[str, Entry] = {}
        for name, key in matched.items():
            row = listed[key] if key else _NO_ROW
            entries.setdefault(keys[name], Entry(row.name or name, row))
        if not entries and len(self._rows) <= 1:
            keys[""], row = "", next(iter(self._rows), _NO_ROW)
            entries[""] = Entry(row.name, row)
        elif len(entries) == 1:
            ((key, only),) = entries.items()
            if list(listed) == [""]:
                only.row = listed[""]
            if len(self._rows) <= 1:
                keys[""] = key

        strays: dict[int, LevyError] = {}
        for number in sorted({*table.holdings, *table.faults}):
            owner = table.underlyings.get(number)
            entry = entries[keys[owner]] if owner in keys else None
            if entry is None:
                strays[number] = table.faults.get(number, InputError("it names no underlying."))
            elif number in table.faults:
                entry.faults[number] = table.faults[number]
            else:
                entry.holdings.append(table.holdings[number])
        return [entries[key] for key in sorted(entries)], strays

    def _check_row(self, entry: Entry) -> None:
        row, key = entry.row, underlying_name(entry.name)
        twins = [other for other in self._rows if underlying_name(other.name) == key]
        if len(twins) > 1 and [t.name.casefold() for t in twins].count(row.name.casefold()) != 1:
            raise InputError("It has more than one row in the market table; keep one.")
        if self.market and (fault := self.market.faults.get(row.row)):
            raise type(fault)(f"Market row {row.row}: {fault}")
        if self.today is None and (row.earnings or (row.ex_date and row.dividend)):
            raise InputError("Its earnings or ex_date is a date, so give valuation_date.")
        require_possible_yield(row)

    def _history(self, entry: Entry, earnings: Earnings | None, is_alone: bool) -> History | None:
        notes = entry.notes
        try:
            if (history := self.histories(entry.name, is_alone)) is None:
                if entry.row.history is not None and entry.row.model is None:
                    notes.append(
                        Note("its history file is opened only by the commands: pass prices")
                    )
                return None
            history = without_spikes(earnings.mark(history) if earnings else history, "drop")
        except LevyError as error:
            notes.append(Note(f"prices not used: {error}"))
            return None
        if spikes := history.reading.skipped.get("spikes"):
            notes.append(Note(f"bad ticks dropped from the prices, {rows_text(spikes)}"))
        notes += [Note(text) for text in suspect_moves(history) if "is extreme" not in text]
        return history

    def _spot(self, entry: Entry, history: History | None) -> tuple[float, Basis | None]:
        """And where it is from, unless that is the market table."""
        known, source = stated_spots(self.positions, entry, [held.row for held in entry.holdings])
        listed = entry.row.spot
        is_drafted = self.market is not None and entry.row.row in self.market.drafted_spots
        if listed is not None and not (known and is_drafted):
            if known and listed > 0 and _OTHER_SPOT < abs(np.median(known) / listed - 1) < _FAR:
                text = f"the market table's spot of {listed:g} is used, but the positions have"
                entry.notes.append(Note(f"{text} {np.median(known):g}"))
            return listed, None
        if known:
            low, high = min(known), max(known)
            if high > _TWO_LISTINGS * low:
                raise InputError(
                    f"Its rows have spots from {low:g} to {high:g}. Give the spot in the market "
                    "table, with a row for each listing if there are two."
                )
            if high > (1 + _SPOTS_AGREE) * low:
                entry.notes.append(Note(f"spots from {low:g} to {high:g}"))
            return float(np.median(known)), Basis(f"spot from {source}")
        parity = parity_spot(entry.holdings, entry.row, self.today, entry.notes)
        if parity and beats_history(parity, history, self.today, entry.notes):
            return parity.spot, Basis(f"spot from {parity.source}", is_guess=True)
        if futures := [held.mark for held in entry.holdings if held.kind == FUTURE and held.mark]:
            entry.notes.append(
                Note("its spot is a future's mark, which has a basis: give the spot")
            )
            return float(np.median(futures)), Basis("spot from a future's mark")
        if history is None:
            raise MissingError(
                "a spot", "It has no spot. Give one in either table, or give prices."
            )
        source = f"spot from the last price, of {history.when(-1)}"
        return float(history.prices[-1]), Basis(source, is_guess=True)

    def _currency(self, entry: Entry) -> str:
        stated = {self.positions.currencies.get(held.row, "") for held in entry.holdings}
        found = {currency_code(text) for text in (*stated, entry.row.currency)} - {""}
        if len(found) > 1:
            raise InputError(f"The tables have it in {' and '.join(sorted(found))}. Keep one.")
        if not found and re.fullmatch(words.CURRENCY_PAIR, pair := underlying_name(entry.name)):
            return pair[3:]
        return next(iter(found), "")

    def _fx(self, entry: Entry) -> float | None:
        """The export's serves only if the market table has none: their bases may differ."""
        if any(row.fx is not None for row in self._rows):
            return entry.row.fx
        stated = [fx for held in entry.holdings if (fx := self.positions.fx.get(held.row, 0)) > 0]
        return float(np.median(stated)) if stated else None

    def _earnings(self, entry: Entry) -> Earnings | None:
        if self.today is None:
            return None
        calendar = self.calendars.get(underlying_name(entry.name), ())
        return Earnings(self.today, entry.row.earnings, entry.row.event_vol, calendar)

    def _note_holdings(self, entry: Entry, holdings: list[Holding], spot: float) -> None:
        """The marks of options are left out: the valuation judges those more closely."""
        linear = [held if held.strike is None else replace(held, mark=None) for held in holdings]
        entry.notes += map(Note, self.positions.size_warnings(holdings))
        entry.notes += map(Note, self.positions.price_warnings(linear, spot))

    def _underlying(self, entry: Entry, is_alone: bool) -> Underlying:
        self._check_row(entry)
        if not entry.holdings:
            raise InputError("None of its rows can be used.")
        row, table, notes = entry.row, self.positions, entry.notes
        earnings = self._earnings(entry)
        history = self._history(entry, earnings, is_alone)
        spot, spot_source = self._spot(entry, history)
        if spot_source and history and abs(math.log(spot / history.prices[-1])) > _FAR_FROM_HISTORY:
            notes.append(
                Note(f"check the spot of {spot:g}: the last price is {history.prices[-1]:g}")
            )
        market = Market.of(spot, row.rate, row.dividend_yield, self.today)
        require_agreement(row, market)
        currency, fx = self._currency(entry), self._fx(entry)
        if fx is not None and not POSITIVE.admits(fx):
            raise InputError("Its fx must be a positive number, or empty.")
        holdings = table.in_units_of(entry.holdings, spot)
        carry = carry_of(row._replace(name=entry.name), market, holdings)

        self._note_holdings(entry, holdings, spot)
        notes += map(Note, [*unit_warnings(row), *carry.warnings])
        if row is _NO_ROW and any(held.maturity for held in holdings):
            notes.append(Note("not in a market table, so no rate or dividends"))
        model, vol = None if row.model is None else as_model(row.model), row.vol
        if vol is not None and not VOLATILITY.admits(vol):
            notes.append(Note("the market table's vol is no volatility, and is not used"))
            vol = None
        if earnings is None and row.event_vol:
            notes.append(Note("event_vol is not used without earnings and valuation_date"))
        size = row.listing.multiplier or contract_size(holdings)
        fields = table.reading.used.values()
        return Underlying(
            entry.name,
            carry.market,
            sorted(holdings, key=_order),
            model=model,
            vol=vol,
            history=history,
            family=row.family or "NIG",
            earnings=earnings,
            is_future=carry.is_future,
            contract_size=size if carry.is_future else None,
            assumed=carry.assumed,
            years_are_rounded="maturity" in fields and "expiry" not in fields,
            currency=currency,
            fx=fx,
            spot_source=spot_source,
        )

    def _note_stale_histories(self, entries: list[Entry]) -> None:
        """With no valuation date, beside the latest of them."""
        known = [(e, h) for e in entries if e.underlying and (h := e.underlying.history)]
        ends = [history.dates[-1] for _, history in known if history.dates is not None]
        for entry, history in known:
            if text := age_warning(history, self.today or max(ends, default=0.0)):
                brief = f"stale history, which ends on {history.when(-1)}"
                entry.notes.append(Note(text if history.dates is None else brief, text))

    def _note_missing_rates(self, entries: list[Entry]) -> None:
        blank = self.market.no_rate if self.market else frozenset()
        with_options = [entry for entry in entries if any(held.strike for held in entry.holdings)]
        if names := [entry.name for entry in with_options if entry.row.row in blank]:
            who = "" if len(names) == len(with_options) else f" for {', '.join(names)}"
            self.notes.append(Note(f"the market table gives no rate{who}, so it is taken as 0"))

    @property
    def exchange_rates(self) -> list[tuple[str, float]]:
        """Each currency that the market table gives an fx, held or not."""
        rows = (row for row in self._rows if row.currency and POSITIVE.admits(row.fx or 0.0))
        return [(currency_code(row.currency), row.fx or 0.0) for row in rows]

    @cached_property
    def entries(self) -> tuple[list[Entry], dict[int, LevyError]]:
        """In the order of their names, and the faults of the rows that belong to none."""
        entries, strays = self._share_out()
        is_alone, by_name = len(entries) == 1, {entry.name.casefold(): entry for entry in entries}
        if self.only and (key := same_underlying(self.only, by_name)):
            entries = [by_name[key]]
        for entry in entries:
            try:
                entry.underlying = self._underlying(entry, is_alone)
            except LevyError as error:
                entry.error = error
            if entry.name.casefold() == TOTAL:
                entry.name = f"{entry.name} (underlying)"
            entry.name = entry.name or UNNAMED
        self._note_stale_histories(entries)
        self._note_missing_rates(entries)
        return entries, strays
