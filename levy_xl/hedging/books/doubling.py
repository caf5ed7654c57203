"""A book at a constant volatility: the frequencies are doubled until its covariances settle."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.books.legs import LEGS_BOUND, Tolerance, by_payoff, out_of_reach
from levy_xl.hedging.options import Legs
from levy_xl.models.base import LevyModel
from levy_xl.models.distribution import tail_bound

BOOK_TOLERANCE = 1e-4
_AIM = 0.02  # of the tolerance, pursued while grids are cheap
_CHEAP = 30_000  # frequencies times expiries
_SLOW = 300_000  # about two seconds: such a grid is tried only if it is likely to be the last
_MAX_WORK = 4_000_000
_MAX_FREQUENCIES = 600_000
_TAIL = 22.0  # the stock is followed to a chance of e^-this, far below the tolerance
_FIRST_DOUBLINGS = 3  # that the first grid must leave room for
_LEAST_SIDE = 8  # the number of frequencies is a square, for `FrequencyGrid.waves`
_FIRST_REACH = 60  # the first grid's highest frequency, times the first expiry's deviation
# Tolerances that one more doubling may make up. Digitals settle slowly.
_PROMISING, _PROMISING_DIGITAL = 60, 5
# The period and the nodes in time grow with each doubling, so that the change shows their error.
_PERIOD_GROWTH, _NODE_GROWTH = 1.05, 1.1


class Frequencies(Protocol):
    def covariances(self, book: list[Legs], nodes: float) -> Array: ...


def covariances(
    law: LevyModel,
    grid_of: Callable[[float, int], Frequencies],
    book: list[Legs],
    tolerance: Tolerance,
) -> list[Array]:
    """Each leg's covariance with the book. `grid_of` takes the frequencies' spacing and number."""
    times = np.unique(np.concatenate([legs.maturity for legs in book]))
    x = np.concatenate([legs.x for legs in book])

    # An even grid repeats every strike one period away, where the stock must not get to.
    low = tail_bound(law, times[-1], _TAIL, tilt=0.5)[0]
    high = tail_bound(law, times[-1], _TAIL, tilt=1.5)[1]
    period = max(high + x.max(), -x.min() - low, np.ptp(x)) + abs(law.mean) * times[-1]
    highest = _FIRST_REACH / (law.volatility * math.sqrt(times[0]))

    def affordable(count: float) -> bool:
        return count <= min(_MAX_FREQUENCIES, _MAX_WORK / times.size)

    # A leg about to expire asks for a fine grid but may hardly matter: the check will tell.
    while not affordable(2**_FIRST_DOUBLINGS * highest * period / (2 * math.pi)):
        highest /= 2
    previous, change, nodes, excess = None, None, 1.0, 0.0
    promising = _PROMISING if all(legs.payoff.degree for legs in book) else _PROMISING_DIGITAL
    while affordable(count := highest * period / (2 * math.pi)):
        if count * times.size > _SLOW and excess > promising:
            break
        with np.errstate(all="ignore"):
            size = max(_LEAST_SIDE, math.ceil(math.sqrt(count))) ** 2
            joined = grid_of(2 * math.pi / period, size).covariances(book, nodes)
        if not np.isfinite(joined).all():
            break
        aim = _AIM if count * times.size < _CHEAP else 1
        if previous is not None:
            change = joined - previous
            if (excess := tolerance(joined, change)) <= aim:
                return by_payoff(joined, book)
        previous = joined
        highest, period, nodes = 2 * highest, _PERIOD_GROWTH * period, _NODE_GROWTH * nodes
    if previous is not None and change is not None:
        excess = tolerance.for_cancelling_legs(LEGS_BOUND)(previous, change)
        if excess <= 1:
            return by_payoff(previous, book)
    raise out_of_reach(
        "digitals about to expire at the money, or a drift many times the volatility"
    )
