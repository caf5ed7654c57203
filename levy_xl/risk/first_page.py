"""What a desk head reads first: who carries the risk, what is coming, and what to distrust.

The report and the workbook desk_risk show the same lines. Money is the report's.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from levy_xl.market.events import event_days
from levy_xl.readers.holding import Holding
from levy_xl.readers.reading import first_few
from levy_xl.readers.symbols import is_cash_index
from levy_xl.risk.desk import DeskRisk
from levy_xl.risk.dynamics import STOCK
from levy_xl.risk.early_exercise import EarlyExercise, early_exercises
from levy_xl.risk.exposure import Exposure
from levy_xl.risk.inputs import TOTAL
from levy_xl.risk.underlying import Underlying
from levy_xl.risk.valuation import Valuation
from levy_xl.tables.dates import date_text

_SHOWN_NAMES = 8  # that share one warning
_LEFT_OUT = ("INCOMPLETE", "NOT COMPUTED")
_SMALL = 1_000  # a desk with a smaller bad day has its money shown with cents
_NEAR_EXPIRIES = 2  # that are sure of their place among the few lines of the first page
NO_EARNINGS = (
    "No earnings date is known. News by the next close would multiply the risk. Give the date, or "
    "an event_vol of 0 if there is none."
)
_FUTURES_APART = "With no histories, months of one future do not net fully: a spread looks riskier."


class NameLine(NamedTuple):
    """A bad day is the VaR. NaN is a figure that could not be had."""

    underlying: str
    spot: float | None
    value: float
    bad_day: float
    bad_day_hedged: float
    contribution: float
    trade: str
    trade_value: float | None


class PositionLine(NamedTuple):
    underlying: str
    position: str
    value: float
    contribution: float
    trade: str


class Coming(NamedTuple):
    day: float
    underlying: str
    kind: str
    what: str
    money: float | None


class Caution(NamedTuple):
    underlyings: str
    text: str


def trade_text(underlying: Underlying, shares: float) -> str:
    """Such as "Buy 1,240 shares"."""
    if size := underlying.contract_size:
        count, unit = f"{abs(shares) / size:,.1f}", "futures"
    elif underlying.is_future or is_cash_index(underlying.name):
        count, unit = f"{abs(shares):,.1f}", "units"
    else:
        count, unit = f"{abs(shares):,.{0 if abs(shares) >= 10 else 2}f}", "shares"
    if not float(count.replace(",", "")):
        return "None"
    return f"{'Buy' if shares > 0 else 'Sell'} {count} {unit}"


def position_text(underlying: Underlying, held: Holding) -> str:
    size = abs(held.quantity)
    side = f"{'Long' if held.quantity >= 0 else 'Short'} {size:,.10g}"
    what = ("share" if held.kind == "stock" else held.kind) + ("" if size == 1 else "s")
    if held.strike is None:
        return f"{side} {what}"
    day = underlying.expiry_day(held)
    when = f"in {held.maturity:.3g} years" if day is None else f"of {date_text(day)}"
    return f"{side} {what} at {held.strike:,.10g} {when}"


def _earnings(exposure: Exposure, today: float, last: float) -> Iterator[Coming]:
    if not (events := exposure.valuation.events):
        return
    name, known = exposure.underlying.name, exposure.valuation.known_events
    first, *later = event_days(events, today, max(last, events.first), exposure.underlying.history)
    moves = np.expm1(events.vol * np.linspace(-1, 1, 5)).tolist()
    loss = -float(exposure.repriced(moves, [0.0], after_event=True).min())
    what = f"A move of {events.vol:.1%} is usual. Your worst loss within that, as you stand:"
    yield Coming(first, name, "Earnings" if known else "Earnings, projected", what, max(loss, 0.0))
    for place, day in enumerate(later, 1):
        what = "The date is given." if place < known else "The date is projected."
        yield Coming(day, name, "Later earnings", what, None)


def _ex_dates(exposure: Exposure, last: float) -> Iterator[Coming]:
    underlying = exposure.underlying
    shares = sum(held.position.quantity for held in underlying.holdings if held.kind == "stock")
    for place, (years, cash) in enumerate(underlying.dividends):
        if not place or years <= last:
            what, money = f"{cash:.6g} a share.", None
            if shares:
                what += f" You {'owe' if shares < 0 else 'get'}, on today's shares:"
                money = abs(shares) * cash * exposure.fx
            yield Coming(underlying.day_in(years), underlying.name, "Ex-date", what, money)


def _exercises(exposure: Exposure, today: float, found: list[EarlyExercise]) -> Iterator[Coming]:
    for each in found:
        held = position_text(exposure.underlying, each.holding)
        what = f"{held}: {each.advice}. At stake:"
        day, money = each.ex_day or math.floor(today), each.at_stake * exposure.fx
        yield Coming(day, exposure.underlying.name, each.action.capitalize(), what, money)


def may_report(valuation: Valuation) -> bool:
    """Whether it has options and may have earnings, of which nothing is known."""
    underlying = valuation.underlying
    has_none = underlying.earnings is not None and underlying.earnings.event_vol == 0
    is_stock = valuation.kind is STOCK and not underlying.is_future
    return is_stock and bool(valuation.options) and not (valuation.events or has_none)


def soonest(every: list[Coming], count: int) -> list[Coming]:
    """So many lines, by date. Weekly expiries must not push out an earnings date."""
    later_expiries = [each for each in every if each.kind == "Expiry"][_NEAR_EXPIRIES:]
    first = sorted(every, key=lambda each: each in later_expiries)[:count]
    return sorted(first, key=lambda each: each.day)


class FirstPage:
    def __init__(self, risk: DeskRisk) -> None:
        self.risk = risk
        self.exposures = {name: d.exposure for name, d in risk.details.items() if d.exposure}
        self.positions = {name: risk.positions(name) for name in self.exposures}
        self.exercises = {name: early_exercises(e.valuation) for name, e in self.exposures.items()}

    @property
    def decimals(self) -> int:
        largest = max((row.var for row in self.risk.rows if not math.isnan(row.var)), default=0)
        return 2 if largest < _SMALL else 0

    def _size(self, name: str) -> float:
        """What ranks an underlying: one that failed comes first."""
        row = self.risk.underlyings[name]
        known = (figure for figure in (row.contribution, row.var) if not math.isnan(figure))
        return next(known, math.inf)

    @property
    def ranked(self) -> list[str]:
        return sorted(self.risk.underlyings, key=self._size, reverse=True)

    def _name(self, name: str) -> NameLine:
        row, hedged = self.risk.underlyings[name], self.risk.details[name].var_hedged
        figures = (row.value, row.var, hedged, row.contribution)
        if not (exposure := self.exposures.get(name)):
            return NameLine(name, None, *figures, "NOT COMPUTED", None)
        underlying, shares = exposure.underlying, exposure.shares_to_trade
        worth = shares * underlying.spot * exposure.fx
        return NameLine(name, underlying.spot, *figures, trade_text(underlying, shares), worth)

    def names(self) -> list[NameLine]:
        """The largest contribution first."""
        return list(map(self._name, self.ranked))

    def total(self) -> NameLine:
        row, hedged = self.risk.total, self.risk.details[TOTAL].var_hedged
        return NameLine("The desk", None, row.value, row.var, hedged, row.contribution, "", None)

    def largest_positions(self) -> list[PositionLine]:
        """By contribution. There are none if the currencies do not add."""
        lines = [
            PositionLine(
                name,
                position_text(underlying, each.holding),
                each.value,
                each.contribution,
                trade_text(underlying, each.shares_to_trade),
            )
            for name, positions in self.positions.items()
            for underlying in [self.exposures[name].underlying]
            for each in positions
            if each.contribution > 0
        ]
        return sorted(lines, key=lambda line: -line.contribution)

    def _expiries(self) -> Iterator[Coming]:
        by_day = defaultdict(list)
        for name, positions in self.positions.items():
            for each in positions:
                day = self.exposures[name].underlying.expiry_day(each.holding)
                if day is not None and each.holding.strike:
                    by_day[day].append((name, each.value))
        for day, found in by_day.items():
            names = list(dict.fromkeys(name for name, _ in found))
            what = f"{len(found):,} of your options, on {_listed(names)}. Their value:"
            value = math.fsum(value for _, value in found) if self.risk.tail.size else math.nan
            yield Coming(day, names[0] if len(names) == 1 else "Several", "Expiry", what, value)

    def coming(self) -> list[Coming]:
        """Up to each underlying's last expiry, the soonest first. It needs a valuation date."""
        found = list(self._expiries())
        for name, exposure in self.exposures.items():
            if (today := exposure.underlying.market.date) is not None:
                last = max(held.maturity or 0 for held in exposure.underlying.holdings)
                found += _earnings(exposure, today, last)
                found += _exercises(exposure, today, self.exercises[name])
                found += _ex_dates(exposure, last)
        return sorted(found, key=lambda each: each.day)

    def cautions(
        self, more: Mapping[str, Sequence[str]] | None = None, explained: Collection[str] = ()
    ) -> list[Caution]:
        """Each text once: what is left out, and then by the risk of the names that it concerns.

        `more` has further texts by name. What is left out of the `explained` names is not repeated.
        """
        names = defaultdict(list)
        for name in self.ranked:
            detail = self.risk.details[name]
            texts = [note.text for note in (*detail.notes, *detail.guesses)]
            for text in dict.fromkeys([*texts, *(more or {}).get(name, ())]):
                if not (name in explained and text.startswith(_LEFT_OUT)):
                    names[text].append(name)
        ordered = sorted(names, key=lambda text: not text.startswith(_LEFT_OUT))
        of_desk = [Caution("The desk", note.text) for note in self.risk.details[TOTAL].notes]
        found = [Caution(self._who(names[text]), text) for text in ordered]
        return [*of_desk, *found, *self._unknowns()]

    def _unknowns(self) -> Iterator[Caution]:
        """What no file has said, and might matter."""
        known = [self.exposures[name].valuation for name in self.ranked if name in self.exposures]
        if names := [each.underlying.name for each in known if may_report(each)]:
            yield Caution(self._who(names), NO_EARNINGS)
        futures = (each.underlying for each in known if each.underlying.is_future)
        if len(names := [each.name for each in futures if each.history is None]) > 1:
            yield Caution(self._who(names), _FUTURES_APART)

    def _who(self, names: list[str]) -> str:
        return "All" if 1 < len(names) == len(self.risk.underlyings) else _listed(names)


def _listed(names: list[str]) -> str:
    return first_few(names, _SHOWN_NAMES)
