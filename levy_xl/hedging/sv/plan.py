"""The optimal hedge ratio on equally spaced dates, as it follows the stock and its variance."""

import bisect
import math
from functools import lru_cache

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.inversion import HEDGE
from levy_xl.hedging.options import Options
from levy_xl.hedging.plan import HedgePlan, Lookup, require_finite
from levy_xl.hedging.sv.value import Later, cash_hedge, value
from levy_xl.models.base import NO_VARIANCE
from levy_xl.models.stochastic import SVModel

_ACCURACY = HEDGE._replace(tolerance=1e-4)  # an optimal hedge that is off costs only the square
_TIME_RATIO = 1.4  # of the periods left at neighbouring tables; dates between blend the two
_TAIL = 6  # the rows reach a variance whose chance is about e^-(twice this)
_LEAST_RANGE = 1e-4  # of their volatilities, so that the rows differ even with no vol_of_vol
_INSIDE = 1.000001  # from the end of an axis, so that a place has a neighbour above it
_VARIANCES = 14  # rows of a table, evenly spaced in the cube root
_SPACING = 0.085  # of its columns, in asinh of the distance from the strike
_HALF = 64  # columns on each side
_NEAR = 0.25  # deviations, within which the columns are evenly spaced
_FARTHEST = 12.0  # in log moneyness
_CAUSE = "The usual cause is a correlation of 1 or -1."


class OptimalPlan(HedgePlan):
    """Tables measure x in deviations to expiry, in which neighbouring ones are nearly alike."""

    def __init__(self, model: SVModel, option: Options, periods: int) -> None:
        super().__init__(model, option, periods)
        self.law, self._anchors = model, self.anchors(_TIME_RATIO)
        self._table = lru_cache(maxsize=3)(self._tabulate)
        v0, k, theta, xi, _ = model.dynamics
        noise = math.sqrt(-_TAIL * xi**2 * math.expm1(-k * self.maturity) / k) + _LEAST_RANGE
        ends = np.sqrt(sorted((v0, theta))) + np.array([-noise, noise])
        low, high = np.maximum(ends, 0) ** (2 / 3)
        self._roots = np.linspace(low, high, _VARIANCES)

    def premium(self) -> float:
        price = value(self.law, self.payoff, np.array([self.start]), np.array([self.maturity]))
        return require_finite(price, _CAUSE).item()

    def target(self, x: Array, variance: Array, left: Array) -> Array:
        hedging, later = Hedging(rebalances=self.periods), Later(self.maturity, variance)
        cash = cash_hedge(self.law, self.payoff, x, left * self.step, hedging, later, _ACCURACY)
        return require_finite(cash, _CAUSE) * np.exp(-x)

    def _deviation(self, left: int, variance: Array) -> Array:
        from_events = self.law.event_variance(self.events_ahead(left))
        total = self.law.total_variance(left * self.step, variance) + from_events
        return np.sqrt(total + NO_VARIANCE)

    def _tabulate(self, left: int) -> Array:
        """A digital's hedge grows as the deviation shrinks, so its table holds their product."""
        variance = self._roots[:, None] ** 3
        deviation = self._deviation(left, variance)
        # Half steps keep the grid off the point where a digital's hedge may be singular.
        x = _NEAR * deviation * np.sinh(_SPACING * (np.arange(-_HALF, _HALF) + 0.5))
        x, variance = np.broadcast_arrays(np.clip(x, -_FARTHEST, _FARTHEST), variance)
        found = self.target(x.ravel(), variance.ravel(), np.full(x.size, left))
        return found.reshape(x.shape) * deviation ** (1 - self.payoff.degree)

    def _lookup(self, left: int) -> Lookup:
        rung = bisect.bisect_right(self._anchors, left)
        below, above = self._anchors[rung - 1 : rung + 1]
        earlier = self._table(above) if left > below else None
        table = self._table(below)
        if earlier is not None:
            table = table + (earlier - table) * (math.log(left / below) / math.log(above / below))
        flat, first, gap = table.ravel(), self._roots[0], self._roots[1] - self._roots[0]

        def interpolate(x: Array, variance: Array) -> Array:
            deviation = self._deviation(left, variance)
            across = np.arcsinh(x / (_NEAR * deviation)) * (1 / _SPACING) + (_HALF - 0.5)
            across = np.clip(across, 0, 2 * _HALF - _INSIDE)
            down = np.clip((np.cbrt(variance) - first) * (1 / gap), 0, _VARIANCES - _INSIDE)
            column, row = across.astype(np.intp), down.astype(np.intp)
            cell, share = row * (2 * _HALF) + column, across - column
            upper, lower = (
                flat.take(at) * (1 - share) + flat.take(at + 1) * share
                for at in (cell, cell + 2 * _HALF)
            )
            holding = upper + (lower - upper) * (down - row)
            return holding if self.payoff.degree else holding / deviation

        return interpolate
