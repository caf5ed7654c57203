"""A model with stochastic volatility from a whole surface of quotes.

The search uses quick prices, on one fixed grid per expiry. What those miss of the exact prices is
then added to them and the search resumed, so the result is the optimum of the exact ones.
"""

import math
from typing import Any

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.hedging.choice import engine_for
from levy_xl.hedging.riccati import Riccati
from levy_xl.market import least_squares
from levy_xl.market.least_squares import PENALISED, ROUGH
from levy_xl.market.prior import Optimum, Penalty, Prior, moving_ranges
from levy_xl.market.screening import Quotes
from levy_xl.market.search_space import SearchSpace
from levy_xl.payoffs.vanilla import CALL
from levy_xl.quadrature.special import exp

_VEGA_FLOOR = 0.25  # of the vega at the money: about that at a delta of 5%
_ILLIQUID = 0.1  # the weight of a quote outside the liquid range
_FARTHEST = 8.0  # deviations from the money, beyond which a quote says nothing more
_PERIOD, _NODES = 24.0, 128  # of the grid, in deviations; and its frequencies
_SKETCH, _SKETCHED_EXPIRIES = 12, 16  # quotes per expiry, on which the starts are tried
_CLOSE = 0.002  # in volatility: no other start will do better than a fit within this
_APART = 0.2  # in a coordinate: closer than this, two searches have found the same valley
_CONTENDER = 1.5  # times the lowest cost on the sketch, which all quotes may yet reverse
# Kurtosis, tilt, reversion, vol_of_vol over volatility, and correlation, for a smile that rises.
# Jumps either share the skew with the correlation, or are small and lean against it.
_STARTS = ((0.03, 0.4, 3, 4, 0.6), (0.3, 0.4, 1, 2, 0.3), (0.004, -0.4, 5, 6, 0.75))
_CORRECTIONS = 6
_SETTLED, _SETTLED_SHARE = 1e-6, 0.01  # a correction's change: in volatility, or of the usual miss
_RIDGE = 1e-4  # a penalty on leaving the start, for what one or two expiries leave open


class QuickPrices:
    """The trapezoid rule on Re z = 1/2, for the model's price less a Black-Scholes price."""

    def __init__(self, quotes: Quotes, spreads: Array) -> None:
        calls = quotes.calls
        self.rows, self.unit = groups(calls.maturity), calls.unit
        firsts = [rows[0] for rows in self.rows]
        self.times = calls.maturity[firsts, None]
        spacing = 2 * math.pi / (_PERIOD * spreads[firsts, None])
        self.z = 0.5 + 1j * spacing * (np.arange(_NODES) + 0.5)
        self.plain = exp(spreads[firsts, None] ** 2 / 2 * self.z * (self.z - 1))
        self.level = CALL.value(calls.x, spreads)
        weights = CALL.transform(self.z) * spacing / math.pi
        # As pairs of reals, a complex product's real part is one real product.
        self.waves = [
            (exp(calls.x[rows, None] * z) * weight).conj().view(float)
            for rows, z, weight in zip(self.rows, self.z, weights, strict=True)
        ]

    def __call__(self, model: Any) -> Array:
        gaps = (exp(Riccati(model, self.z).log_moment(self.times)) - self.plain).view(float)
        prices = self.level.copy()
        for rows, waves, gap in zip(self.rows, self.waves, gaps, strict=True):
            prices[rows] += waves @ gap
        return self.unit * prices


class _SurfaceFit:
    def __init__(self, space: SearchSpace, quotes: Quotes, spreads: Array, rows: Array) -> None:
        self.space = space
        self.quotes = Quotes(quotes.calls.take(rows), quotes.sign[rows], quotes.vol[rows], {})
        self.target, vega = least_squares.targets(self.quotes, _VEGA_FLOOR)
        self.liquid = least_squares.liquid_or_all(self.quotes)
        self.vega = vega / np.where(self.liquid, 1, _ILLIQUID)
        self.quick = QuickPrices(self.quotes, spreads[rows])
        self.ridge = _RIDGE if np.unique(self.quotes.calls.maturity).size < 3 else 0.0

    def descend(
        self,
        start: Array,
        anchor: Array,
        tolerance: float,
        penalty: Penalty | None = None,
        correction: Any = 0.0,
    ) -> Any:
        misses = least_squares.misses_of(
            self.space, self.quick, self.target - correction, self.vega
        )
        return least_squares.descend(
            self.space,
            lambda point: np.append(misses(point), self.ridge * (point - anchor)),
            start,
            tolerance,
            penalty,
        )

    def correction(self, point: Array) -> Array:
        model = self.space.model(point)
        return np.nan_to_num(engine_for(model).price(self.quotes.calls) - self.quick(model))

    def polished(self, result: Any, anchor: Array, penalty: Penalty | None = None) -> Any:
        """From a search with quick prices to the optimum of the exact ones."""
        previous = None
        for _ in range(_CORRECTIONS):
            correction = self.correction(result.x)
            settled = max(_SETTLED, _SETTLED_SHARE * math.sqrt(2 * result.cost / result.fun.size))
            if previous is not None and np.std((correction - previous) / self.vega) < settled:
                break
            result = self.descend(result.x, anchor, PENALISED, penalty, correction)
            previous = correction
        return result


def _starts(
    space: SearchSpace, quotes: Quotes, now: float, level: float, size: float
) -> list[Array]:
    """From the volatility today and in the long run, an event's size, and the smile's slope."""
    calls, above_median = quotes.calls, quotes.vol - np.median(quotes.vol)
    falling = np.sum(calls.x * above_median / np.sqrt(calls.maturity)) > 0
    sign = -1.0 if falling else 1.0
    return [
        space.point(
            level, kurtosis, tilt * sign, log_vol_now=math.log(now),
            log_reversion=math.log(reversion), event_vol=size,
            log_vol_of_vol=math.log(noise * level), correlation=sign * correlation,
        )
        for kurtosis, tilt, reversion, noise, correlation in _STARTS
    ]  # fmt: skip


def _sketch_and_whole(
    space: SearchSpace, quotes: Quotes, expiries: list[Array]
) -> list[_SurfaceFit]:
    calls, spreads = quotes.calls, np.empty(quotes.vol.size)
    for rows in expiries:
        spreads[rows] = least_squares.central_vol(quotes, rows) * np.sqrt(calls.maturity[rows])
    distance = np.abs(calls.x) / spreads
    near = distance <= max(_FARTHEST, np.sort(distance)[len(space.bounds) - 1])
    sketch = [
        inside[np.argsort(calls.x[inside])][:: 1 + inside.size // _SKETCH]
        for rows in expiries[:: 1 + len(expiries) // _SKETCHED_EXPIRIES]
        if (inside := rows[near[rows]]).size
    ]
    return [
        _SurfaceFit(space, quotes, spreads, rows)
        for rows in (np.concatenate(sketch), np.flatnonzero(near))
    ]


def _valleys(results: list[Any]) -> list[Any]:
    """The results that could still turn out best, without those that repeat a better one."""
    best, *others = sorted(results, key=lambda result: result.cost)
    kept = [best]
    for result in others:
        apart = all(np.abs(result.x - other.x).max() > _APART for other in kept)
        if apart and result.cost < _CONTENDER * best.cost:
            kept.append(result)
    return kept


def fit_surface(space: SearchSpace, quotes: Quotes) -> Array:
    """The best point for a family with stochastic volatility."""
    expiries = groups(quotes.calls.maturity)
    size, vols = least_squares.apart_from_events(quotes, space.events)
    now, level = float(vols[0]), float(vols[-1])
    rough, whole = _sketch_and_whole(space, quotes, expiries)
    starts, tried = _starts(space, quotes, now, level, size), []
    for start in starts[:2]:
        tried.append((rough.descend(start, start, ROUGH), start))
        if np.abs(tried[-1][0].fun).max() < _CLOSE:
            break
    free, anchor = min(tried, key=lambda pair: pair[0].cost)
    if least_squares.is_a_fit(free.fun):
        free = whole.polished(free, anchor)
    if not least_squares.is_a_fit(free.fun):
        raise least_squares.no_convergence(space)

    def solve(penalty: Penalty) -> Optimum:
        sketched = [rough.descend(start, starts[0], ROUGH, penalty) for start in (free.x, *starts)]
        found = [whole.polished(valley, starts[0], penalty) for valley in _valleys(sketched)]
        return least_squares.solution(min(found, key=lambda result: result.cost), whole.liquid)

    prior = Prior(space, moving_ranges(now, level), least_squares.central_vol(quotes))
    return prior.regularised(least_squares.solution(free, whole.liquid), solve)
