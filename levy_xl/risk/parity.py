"""A spot from the marks of a call and a put of one strike and expiry.

For European options, call - put = discount x (forward - strike). American ones are first cleared
of what early exercise adds to them.
"""

import math
from collections import defaultdict
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from levy_xl.errors import LevyError
from levy_xl.hedging.market import Market
from levy_xl.readers.carry import carry_of
from levy_xl.readers.history import History
from levy_xl.readers.holding import AMERICAN, Holding
from levy_xl.readers.market_table import MarketRow
from levy_xl.readers.reading import rows_text
from levy_xl.risk.contracts import Contracts, column
from levy_xl.risk.notes import Note
from levy_xl.risk.pricer import Pricer, implied_spreads

# An uncertainty is a share of the spot. These are judgements of what is usual, and not bounds.
_OF_SPOT, _OF_MARKS = 0.001, 0.02  # for marks that lie anywhere between bid and ask
_NO_RATE, _NO_YIELD = 0.05, 0.02  # a year, for what the market table does not give
_HOPELESS = 0.05  # pairs this far apart, beyond their uncertainties, give no spot
_VOLS = (0.01, 3.0)  # outside these, marks are in another unit than their strike
_AT_THE_MONEY = 0.4  # such an option costs this times its strike, vol and root of years
_FARTHEST = 2.0  # times the strike, or that share of it
_SHORTEST = 1 / 365  # years, as marks on the day of expiry still hold some hours
_ROUNDS = 3  # each leaves about a tenth of the error
_MOST_PAIRS = 8  # more add time, and no accuracy
RECENT_CLOSE = 4  # days: the close before a long weekend


class Parity(NamedTuple):
    spot: float
    uncertainty: float
    rows: tuple[int, ...]

    @property
    def source(self) -> str:
        return f"put-call parity on {rows_text(self.rows)}, good to about {self.uncertainty:.1%}"

    def allows(self, price: float, slack: float = 0.0) -> bool:
        return abs(price / self.spot - 1) <= self.uncertainty + slack


class _Pair(NamedTuple):
    call: Holding
    put: Holding
    call_mark: float
    put_mark: float
    strike: float
    years: float

    @property
    def rough_spot(self) -> float:
        return self.strike + self.call_mark - self.put_mark

    @property
    def is_credible(self) -> bool:
        unit = _AT_THE_MONEY * self.strike * math.sqrt(max(self.years, _SHORTEST))
        low, high = sorted((self.call_mark, self.put_mark))
        is_near = 1 / _FARTHEST < self.rough_spot / self.strike < _FARTHEST
        return is_near and high > _VOLS[0] * unit and low < min(_VOLS[1] * unit, self.strike)


def _pairs(holdings: list[Holding]) -> list[_Pair]:
    """The credible ones, nearest to expiry and to the money first."""
    alike = defaultdict(list)
    for held in holdings:
        if held.mark and held.strike and held.maturity is not None:
            alike[held.strike, held.maturity, held.exercise, held.multiplier].append(held)
    pairs = []
    for (strike, years, *_), options in alike.items():
        calls, puts = ([held for held in options if held.kind == kind] for kind in ("call", "put"))
        if calls and puts:
            call_mark, put_mark = (median(h.mark or 0.0 for h in side) for side in (calls, puts))
            pairs.append(_Pair(calls[0], puts[0], call_mark, put_mark, strike, years))
    pairs.sort(key=lambda pair: (pair.years, pair.call_mark + pair.put_mark, pair.strike))
    return [pair for pair in pairs if pair.is_credible][:_MOST_PAIRS]


def _european_spot(market: Market, pair: _Pair, difference: float) -> float:
    """At which a European call is worth that much more than its put."""
    years = np.array([pair.years])
    forward = pair.strike + difference / market.discount(years)
    if (paid := market.paid_out(years)).any():
        return float((forward * market.discount(years) + paid).item())
    return float((forward * np.exp(-market.growth(years))).item())


def _exercise_premium(market: Market, pair: _Pair) -> float:
    """The call's less the put's, at the volatility of the cheaper, which says the most of it."""
    contracts = Contracts.of(market, [pair.call, pair.put])
    marks = column([pair.call_mark, pair.put_mark])
    cheaper, most = np.array([marks.argmin()]), column([_VOLS[1] * math.sqrt(pair.years)])
    spreads = implied_spreads(contracts.take(cheaper), marks[cheaper], most).repeat(2, axis=0)
    call, put = Pricer(contracts, spreads).prices(0.0, spreads) - contracts.european(0.0, spreads)
    return float((call - put).item())


def _of_pair(pair: _Pair, row: MarketRow, holdings: list[Holding], today: float | None) -> Parity:
    rough = Market.of(pair.rough_spot, row.rate, row.dividend_yield, today)
    carry, difference = carry_of(row, rough, holdings), pair.call_mark - pair.put_mark
    spot = _european_spot(carry.market, pair, difference)
    if pair.call.exercise == AMERICAN and pair.years:
        for _ in range(_ROUNDS):
            market = replace(carry.market, spot=np.array([spot]))
            spot = _european_spot(market, pair, difference - _exercise_premium(market, pair))
    uncertainty = _OF_SPOT + _OF_MARKS * (pair.call_mark + pair.put_mark) / pair.rough_spot
    if not carry.is_future and not row.rate:
        uncertainty += _NO_RATE * pair.years
    if not carry.is_future and not (row.dividend_yield or row.dividend):
        uncertainty += _NO_YIELD * pair.years
    return Parity(spot, uncertainty, (pair.call.row, pair.put.row))


def parity_spot(
    holdings: list[Holding], row: MarketRow, today: float | None, notes: list[Note]
) -> Parity | None:
    """Of the most certain pair that most others agree with. A lone stale mark cannot be seen."""
    try:
        with np.errstate(all="ignore"):
            found = [_of_pair(pair, row, holdings, today) for pair in _pairs(holdings)]
    except LevyError:  # dividends that do not fit, which are reported once there is a spot
        return None
    if not (found := [parity for parity in found if 0 < parity.spot < math.inf]):
        return None

    def support(one: Parity) -> int:
        return sum(one.allows(other.spot, other.uncertainty) for other in found)

    best = max(found, key=lambda one: (support(one), -one.uncertainty))
    if not (odd := [other for other in found if not best.allows(other.spot, other.uncertainty)]):
        return best
    spots, rows = [one.spot for one in found], [k for one in odd for k in one.rows]
    span = f"calls and puts imply spots from {min(spots):.6g} to {max(spots):.6g}"
    if support(best) > len(found) / 2:
        notes.append(Note(f"{span}: check the marks on {rows_text(rows)}"))
        return best
    notes.append(Note(f"{span}: some marks are stale, so give the spot"))
    if all(best.allows(other.spot, other.uncertainty + _HOPELESS) for other in odd):
        return best._replace(uncertainty=max(abs(spot / best.spot - 1) for spot in spots))
    return None


def beats_history(
    parity: Parity, history: History | None, today: float | None, notes: list[Note]
) -> bool:
    """The day's own close is exact. An older one serves only if the marks show no move since."""
    if history is None:
        return True
    last, age = float(history.prices[-1]), None
    if today is not None and history.dates is not None:
        age = math.floor(today) - math.floor(history.dates[-1])
    if age == 0 and not parity.allows(last):
        notes.append(
            Note(f"the marks imply a spot of {parity.spot:.6g}, not the close of {last:g}")
        )
    return age != 0 and not (parity.allows(last) and (age or 0) <= RECENT_CLOSE)
