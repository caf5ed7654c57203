"""The hedge that is optimal for equal periods in a Lévy model, from tables of exact values."""

import bisect
import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.hedging.levy.schedules import Periodic
from levy_xl.hedging.levy.value import value_and_cash_hedge
from levy_xl.hedging.options import Options
from levy_xl.hedging.plan import HedgePlan, Lookup, require_finite
from levy_xl.models.base import LevyModel
from levy_xl.models.distribution import peak, tail_bound

_SPACING = 0.03  # of a table, in asinh of the distance from the strike
_TIME_RATIO = 1.05  # of the periods left at neighbouring tables; dates between blend the two
_TAIL = 18.0  # a table covers the stock to a chance of e^-this, one path in 10^8
_FARTHEST = 12  # in log moneyness
_NARROWEST = 0.01  # deviations, to which a table follows a sharp peak


class _SinhTable(NamedTuple):
    """Values at centre + width * sinh(spacing * (first + k))."""

    centre: float
    width: float
    first: float
    points: Array
    values: Array


class OptimalPlan(HedgePlan):
    """The vo hedge, or without `feedback` the pure one."""

    def __init__(self, law: LevyModel, option: Options, periods: int, feedback: bool) -> None:
        super().__init__(law, option, periods)
        self.law = law
        self.feedback = float(Periodic(law, self.step).ratio) if feedback else 0.0
        self._table = lru_cache(maxsize=3)(self._tabulate)
        self._anchors = self.anchors(_TIME_RATIO)

    def _exact(self, x: Array, left: Array) -> Array:
        found, events = np.empty((x.size, 2)), self.events_in(left)
        for rows in groups(events):
            period, time = Periodic(self.law, self.step, events[rows[0]]), left[rows] * self.step
            found[rows] = value_and_cash_hedge(
                period, self.payoff, x[rows], time, True, True, self.maturity
            )
        return require_finite(
            found,
            "The usual cause is a drift many times the volatility: lower it, or leave it out.",
        )

    def premium(self) -> float:
        return float(self._exact(np.array([self.start]), np.array([self.periods]))[0, 0])

    def target(self, x: Array, variance: Array, left: Array) -> Array:
        return self._holding(x, *self._exact(x, left).T)

    def _holding(self, x: Array, value: Array, cash: Array) -> Array:
        return (cash + self.feedback * value) * np.exp(-x)

    def along(self, x: Array, variance: Array) -> tuple[float, Array]:
        value, cash = self._exact(x, np.arange(self.periods, 0, -1)).T
        return float(value[0]), self._holding(x, value, cash)

    @cached_property
    def _range(self) -> Array:
        ends = tail_bound(self.law, self.periods * self.step, _TAIL)
        return self.start + np.clip(ends, -_FARTHEST, _FARTHEST)

    def _tabulate(self, left: int) -> _SinhTable:
        time = left * self.step
        drift, width = peak(self.law, time)
        width = max(width, _NARROWEST * self.model.volatility * math.sqrt(time))
        width = math.sqrt(width**2 + self.law.event_variance(self.events_ahead(left)))
        first, last = np.arcsinh((self._range + drift) / width) / _SPACING
        # Half steps keep the grid off the point where a digital's hedge may be singular.
        steps = np.arange(math.floor(first) - 1, math.ceil(last) + 1) + 0.5
        points = width * np.sinh(steps * _SPACING) - drift
        values = self.target(points, np.zeros(0), np.full(points.size, left))
        return _SinhTable(-drift, width, float(steps[0]), points, values)

    def _lookup(self, left: int) -> Lookup:
        rung = bisect.bisect_right(self._anchors, left)
        below, above = self._anchors[rung - 1 : rung + 1]
        earlier = self._table(above) if left > below else None
        centre, width, first, points, values = self._table(below)
        if earlier:
            gap = np.interp(points, earlier.points, earlier.values) - values
            values = values + gap * ((left - below) / (above - below))
        slopes = np.append(np.diff(values) / np.diff(points), 0.0)
        levels = values - slopes * points

        def interpolate(x: Array, variance: Array) -> Array:
            x = np.clip(x, points[0], points[-1])
            cell = (np.arcsinh((x - centre) * (1 / width)) * (1 / _SPACING) - first).astype(np.intp)
            return levels.take(cell) + slopes.take(cell) * x

        return interpolate
