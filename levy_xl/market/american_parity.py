"""Put-call parity for American quotes, which holds once their premiums are off.

The premiums depend on the rate and the dividends that parity is to find. They tilt the call less
the put by as much as discounting does, so taking them off and solving again does not settle. The
rate is found by least squares instead, on a few long expiries.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.curves import SAME_MOMENT, Curve
from levy_xl.hedging.american.sweep import Exercise
from levy_xl.hedging.black_scholes import implied_vol
from levy_xl.hedging.market import Market
from levy_xl.hedging.options import Options
from levy_xl.market.early_exercise import Premiums
from levy_xl.market.parity import Forwards, Pairs, forwards_at
from levy_xl.payoffs.vanilla import CALL, PUT
from levy_xl.readers.chain import Chain
from levy_xl.tenors import DAYS_PER_YEAR

# These decide only where the quotes hardly tell.
_USUAL_RATE, _RATE_SPREAD, _YIELD_SPREAD = 0.03, 0.04, 0.03
_RATES = (-0.02, 0.31)  # searched: one on either end is then warned of or refused
_LONG_EXPIRIES, _NEAREST_PAIRS = 3, 5
_FARTHEST = 2.5  # deviations from the money, of a pair that counts for the rate
_PREMIUM_NOISE = 0.2  # the share by which a smile may make the premium differ from ours
_PRICE_NOISE = 5e-5  # of spot
_STALE_SPOT = 2e-3  # of spot: a forward seldom lies further above what a stock with no yield has
_TIE = 1.0  # in cost: the quotes do not tell such fits apart
_QUARTER = 91  # days between ex-dates
_SMALLEST_DIVIDEND = 1e-3  # of spot
# What a forward lacks by then, with no ex-date, shows only that spot is stale.
_SOON = 10 / DAYS_PER_YEAR
_SAME_DAY = 1e-3  # days: an expiry that is earlier only by rounding still sees the ex-date
_SAME_MISS = 1e-14  # ex-dates between the same expiries fit equally well, but for rounding
_WELL_APART = 0.7  # the ratio of two maturities
_ROUNDS = 8
_SETTLED = 1e-4  # in the log of a forward
_SLOPES = (0.25, 1.5)  # of a miss in the forward: 1 for European options
_RATE_BUMP, _GROWTH_BUMP, _LARGEST_STEP = 1e-3, 3e-4, 0.02
_RATE_STEPS = 20


@dataclass(frozen=True)
class Payouts:
    """Forwards, and when what they lack is paid: on an interval's ex-dates, or else evenly."""

    forwards: Forwards
    ex_dates: tuple[float, ...] = ()

    def _split(self, maturity: float) -> tuple[Curve, tuple[tuple[float, float], ...]]:
        times = self.forwards.times
        times = np.append(times[times < maturity], maturity)
        steps = np.diff(self.forwards.yield_to(times) * times, prepend=0)
        dates = np.array([date for date in self.ex_dates if date <= maturity + SAME_MOMENT])
        interval = np.searchsorted(times + SAME_MOMENT, dates)
        counts = np.bincount(interval, minlength=times.size)
        cash = np.where(counts > 0, np.maximum(steps, 0), 0)
        even = steps - cash
        if times[0] <= _SOON:
            even[0] = 0
        drops = zip(np.minimum(dates, maturity), cash[interval] / counts[interval], strict=True)
        return (
            Curve(tuple(times.tolist()), tuple((np.cumsum(even) / times).tolist())),
            tuple((float(date), float(drop)) for date, drop in drops if drop),
        )

    def exercise(self, maturity: float, sign: int) -> Exercise:
        return Exercise(sign, maturity, self.forwards.rate, *self._split(maturity))

    @property
    def next_ex_date(self) -> float | None:
        """Of a dividend that is large enough to be real."""
        drops = self._split(float(self.forwards.times[-1]))[1]
        return next((date for date, drop in drops if drop > _SMALLEST_DIVIDEND), None)

    def with_growth(self, rate: float, growth: Array) -> "Payouts":
        return replace(self, forwards=Forwards(rate, self.forwards.times, growth))


class _Fit(NamedTuple):
    payouts: Payouts
    cost: float
    rate_error: float


@dataclass(frozen=True)
class _Quotes:
    chain: Chain
    spot: float

    def _options(self, pairs: Pairs, forwards: Forwards) -> Options:
        years = np.array([pairs.maturity])
        market = Market(np.array([self.spot]), np.array([forwards.rate]), forwards.yield_to(years))
        return Options(CALL, pairs.strike, years, market)

    def _vols(self, pairs: Pairs, calls: Options, premiums: Array) -> Array:
        """Of each pair's option that is out of the money."""
        call, put = self.chain.mid[[pairs.calls, pairs.puts]] - premiums
        as_call = np.where(calls.x < 0, call, put + calls.unit * np.expm1(calls.x))
        return implied_vol(as_call, calls)

    def premiums(self, pairs: Pairs, payouts: Payouts) -> Array:
        """A row for the calls, and one for the puts."""
        calls, found = self._options(pairs, payouts.forwards), np.zeros((2, pairs.gap.size))
        sides = [Premiums(payouts.exercise(pairs.maturity, p.sign)) for p in (CALL, PUT)]
        american = self.chain.is_american[[pairs.calls, pairs.puts]]
        for _ in range(2):  # the volatility depends on the premium, but only a little
            vols = self._vols(pairs, calls, found)
            known = vols > 0
            for row, side in zip(found, sides, strict=True):
                row[known] = calls.unit[known] * side(calls.x[known], vols[known])
            found *= american
        return found

    def misses(self, pairs: Pairs, payouts: Payouts) -> Array:
        """From parity, in money."""
        calls, (call, put) = self._options(pairs, payouts.forwards), self.premiums(pairs, payouts)
        return pairs.gap - call + put - calls.unit * np.expm1(calls.x)

    def telling(self, pairs: Pairs, forwards: Forwards) -> Pairs:
        """Without the far wings, unless there is little else."""
        calls = self._options(pairs, forwards)
        spread = self._vols(pairs, calls, np.zeros((2, 1))) * math.sqrt(pairs.maturity)
        near = np.abs(calls.x) < _FARTHEST * spread
        return pairs.take(near) if near.sum() >= _NEAREST_PAIRS else pairs

    def standard_errors(self, pairs: Pairs, payouts: Payouts) -> Array:
        """The likely size of each miss. A mid is seldom as far off as the bid or the ask."""
        spreads = self.chain.half_spread[[pairs.calls, pairs.puts]] / 2
        squares = spreads**2 + (_PREMIUM_NOISE * self.premiums(pairs, payouts)) ** 2
        return np.sqrt(squares.sum(axis=0) + (_PRICE_NOISE * self.spot) ** 2)

    def settled(self, expiries: list[Pairs], payouts: Payouts) -> Payouts:
        """With the forwards at which the pairs nearest the money meet parity, by secants."""
        rate, growth, moved = payouts.forwards.rate, payouts.forwards.growth.copy(), 0.0
        for k, pairs in enumerate(expiries):
            near, start = pairs.nearest(_NEAREST_PAIRS), growth[k]
            growth[k] += moved
            step, miss, slope = 0.0, 0.0, 1.0
            for _ in range(_ROUNDS):
                misses = self.misses(near, payouts.with_growth(rate, growth))
                last, miss = miss, float(np.median(misses)) / self.spot
                if step:
                    slope = float(np.clip((last - miss) / step, *_SLOPES))
                step = miss / slope
                growth[k] += step
                if abs(step) < _SETTLED:
                    break
            moved = growth[k] - start
        return payouts.with_growth(rate, growth)


def _oddness(forwards: Forwards) -> list[float]:
    """Residuals for an unusual rate, a large yield, and a yield below zero."""
    years = forwards.times[-1]
    longest = float(forwards.yield_to(years))
    return [
        (forwards.rate - _USUAL_RATE) / _RATE_SPREAD,
        longest / _YIELD_SPREAD,
        min(longest * years, 0) / _STALE_SPOT,
    ]


def _cost(residuals: Array) -> float:
    """Half the square of a small residual, and the size of a large one."""
    return float(np.sqrt(1 + residuals**2).sum())


def _robust_step(slopes: Array, residuals: Array) -> tuple[Array, float]:
    """To the least cost if the slopes hold, and the standard error of the first coordinate."""
    step = np.zeros(len(slopes))
    for _ in range(_ROUNDS):
        weighted = slopes / np.sqrt(1 + (residuals + step @ slopes) ** 2)
        covariance = np.linalg.pinv(weighted @ slopes.T)
        step = -covariance @ weighted @ residuals
    return step, math.sqrt(covariance[0, 0])


def _fit_rate(
    quotes: _Quotes, expiries: list[Pairs], start: Payouts, standard_errors: Array
) -> _Fit:
    """Gauss-Newton steps in the rate and the forwards."""

    def payouts(point: Array) -> Payouts:
        return start.with_growth(float(point[0]), point[1:])

    def residuals(point: Array) -> Array:
        misses = np.concatenate([quotes.misses(pairs, payouts(point)) for pairs in expiries])
        return np.append(misses / standard_errors, _oddness(payouts(point).forwards))

    def slopes_at(point: Array, now: Array) -> Array:
        return np.array([(residuals(point + bump) - now) / bump.sum() for bump in np.diag(bumps)])

    point = np.append(start.forwards.rate, start.forwards.growth)
    bumps, now = np.append(_RATE_BUMP, np.full(len(expiries), _GROWTH_BUMP)), residuals(point)
    slopes, reach = slopes_at(point, now), _LARGEST_STEP
    for _ in range(_RATE_STEPS):
        step, rate_error = _robust_step(slopes, now)
        step *= reach / max(reach, np.abs(step).max())
        step[0] = np.clip(point[0] + step[0], *_RATES) - point[0]
        if (np.abs(step) < bumps / 4).all():
            break
        then = residuals(point + step)
        if _cost(then) < _cost(now):  # Broyden's update spares the sweeps of new slopes
            weights = step / bumps**2
            slopes += np.outer(weights / (weights @ step), then - now - step @ slopes)
            point, now = point + step, then
        else:
            slopes, reach = slopes_at(point, now), np.abs(step).max() / 3
    return _Fit(payouts(point), _cost(now), rate_error)


def _quarterly(first_day: int, years: float) -> tuple[float, ...]:
    return tuple(
        (np.arange(first_day, DAYS_PER_YEAR * years + 1, _QUARTER) / DAYS_PER_YEAR).tolist()
    )


def _other_ex_dates(forwards: Forwards) -> list[tuple[float, ...]]:
    """An even yield; and quarterly dates that explain the forwards' steps, midway and latest."""
    times = forwards.times
    paid, days = forwards.yield_to(times) * times, np.arange(1, _QUARTER + 1)
    if paid.max() < _SMALLEST_DIVIDEND:
        return []
    counts = np.floor((DAYS_PER_YEAR * times + _SAME_DAY - days[:, None]) / _QUARTER) + 1
    amounts = counts @ paid / np.maximum((counts**2).sum(axis=1), 1)
    misses = ((paid - amounts[:, None] * counts) ** 2).sum(axis=1)
    best = days[np.isclose(misses, misses.min(), atol=_SAME_MISS)].tolist()
    return [(), *(_quarterly(day, times[-1]) for day in sorted({best[len(best) // 2], best[-1]}))]


def _long_ones(expiries: list[Pairs]) -> list[Pairs]:
    """The last expiry, and some before it that lie well apart."""
    chosen = [expiries[-1]]
    for pairs in reversed(expiries):
        if len(chosen) < _LONG_EXPIRIES and pairs.maturity < _WELL_APART * chosen[0].maturity:
            chosen.insert(0, pairs)
    return chosen


def american_payouts(
    chain: Chain, expiries: list[Pairs], spot: float, ex_dates: tuple[float, ...] | None
) -> tuple[Payouts, float] | None:
    """With the standard error of their rate. Without `ex_dates`, likely ones are tried."""
    quotes, long = _Quotes(chain, spot), _long_ones(expiries)
    rough, start = (forwards_at(_USUAL_RATE, some, spot) for some in (expiries, long))
    if rough is None or start is None:
        return None
    rough.require_sane()
    long = [quotes.telling(pairs, start) for pairs in long]
    standard_errors = np.concatenate(
        [quotes.standard_errors(pairs, Payouts(start)) for pairs in long]
    )

    def for_all_expiries(fit: _Fit) -> Payouts:
        forwards = rough._replace(rate=fit.payouts.forwards.rate)
        return quotes.settled(expiries, replace(fit.payouts, forwards=forwards))

    dates = _quarterly(_QUARTER // 2, rough.times[-1]) if ex_dates is None else ex_dates
    first = _fit_rate(quotes, long, Payouts(start, dates), standard_errors)
    payouts, fits = for_all_expiries(first), [first]
    for dates in _other_ex_dates(payouts.forwards) if ex_dates is None else []:
        fits.append(
            _fit_rate(quotes, long, replace(first.payouts, ex_dates=dates), standard_errors)
        )
    best = min(fits, key=lambda fit: fit.cost)
    rivals = [fit.payouts.forwards.rate for fit in fits if fit.cost < best.cost + _TIE]
    rate_error = math.hypot(best.rate_error, np.ptp(rivals) / 2)
    if len(long) == 1 and len(fits) > 1:  # a higher rate and earlier dividends look the same
        rate_error = math.inf
    return payouts if best is first else for_all_expiries(best), rate_error
