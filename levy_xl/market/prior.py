"""What a calibration takes as sane where the quotes say little.

Quotes end a few deviations from the money and at the last expiry. Beyond that, models that price
alike can differ without limit, and a hedge feels it. So a fit that leaves the sane ranges is drawn
back, with a force in proportion to its own miss: quotes that a model matches exactly feel none.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.market.search_space import SearchSpace

Penalty = Callable[[Array], Array]  # from a point to misses that count once for every quote

_EXACT = 5e-5  # in volatility: a miss this small is rounding
_MOST_LOST = 3e-4  # in volatility: what sanity may add to the miss of the liquid quotes
_FORCES = (0.4, 0.2, 0.1, 0.05, 0.02)  # shares of the miss, for one unit outside a range
_NO_BETTER = 0.99  # of a miss: above it, a second search has found the same fit
_UP_JUMP = 0.5  # of the annual volatility: the scale of a sane upper tail, at most
_VOL_FACTOR = 1.5  # by which a sane volatility may differ from the nearest quoted one


class SaneRange(NamedTuple):
    """The sane values of a coordinate, and the distance outside them that counts as one unit."""

    low: float
    high: float
    unit: float = 1.0


class Optimum(NamedTuple):
    """A point, and its root mean square misses: as the search weighs them, and of liquid quotes."""

    point: Array
    miss: float
    liquid_miss: float


# Annual kurtosis. With no moving volatility, jumps must also make the smile of long expiries.
LEVY_RANGES = {"log_kurtosis": SaneRange(-math.inf, math.log(15))}
_MOVING_RANGES = {
    "log_kurtosis": SaneRange(math.log(0.002), math.log(5), 2),
    "tilt": SaneRange(-0.5, 0.5, 0.4),  # one tail at most three times as long as the other
    "p_up": SaneRange(0.15, 0.85, 0.2),
    "log_reversion": SaneRange(math.log(0.5), math.log(25)),
}


def moving_ranges(first_vol: float, last_vol: float) -> dict[str, SaneRange]:
    """With stochastic volatility, given the implied volatility at the first and last expiry."""
    now, level = (
        SaneRange(math.log(vol / _VOL_FACTOR), math.log(vol * _VOL_FACTOR), 0.5)
        for vol in (first_vol, last_vol)
    )
    return _MOVING_RANGES | {"log_vol_now": now, "log_vol": level}


@dataclass(frozen=True)
class Prior:
    space: SearchSpace
    ranges: dict[str, SaneRange]
    vol: float  # as quoted near the money

    def excess(self, point: Array) -> Array:
        """By how many units each coordinate, and then the upper tail, is not sane."""
        outside = [
            (value - min(max(value, sane.low), sane.high)) / sane.unit
            for name, value in zip(self.space.coordinates, point.tolist(), strict=True)
            if (sane := self.ranges.get(name))
        ]
        jumps = self.space.jumps(point)
        if jumps is None:
            return np.array(outside)
        # The hedge is an integral against e^(2x), which has no end as the decay comes down to 2.
        sane_decay = 2 + 1 / (_UP_JUMP * self.vol)
        return np.array([*outside, max(sane_decay / jumps.up_decay - 1, 0)])

    def penalty(self, force: float) -> Penalty:
        return lambda point: force * self.excess(point)

    def regularised(self, free: Optimum, solve: Callable[[Penalty], Optimum]) -> Array:
        """The sanest point that prices about as well as the one that was found with no penalty."""
        if free.miss < _EXACT:
            return free.point
        is_sane = not self.excess(free.point).any()
        for force in _FORCES:
            found = solve(self.penalty(force * free.miss))
            if is_sane and found.miss > _NO_BETTER * free.miss:
                break
            if found.liquid_miss <= free.liquid_miss + _MOST_LOST:
                return found.point
        return free.point
