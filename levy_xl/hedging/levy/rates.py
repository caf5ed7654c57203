"""Each strategy's rate of error variance, in a form that a book's covariance can be summed from.

With u years left, a payoff S^z has a state of two numbers:

    E = e^(a u),  D = integral of e^(b (u - s) + a s) ds from 0 to u

a is the `value_exponent`, with which the hedger's value runs back from expiry (Theorem 4.4). For
the Black-Scholes hedge that value is wrong, so gains are to be expected, and they run back with the
`gain_exponent` b (Theorem 4.6). Values and holdings are blends of E and D.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.levy.schedules import Continuous
from levy_xl.models.base import LevyModel


@dataclass(frozen=True)
class ErrorRate:
    """A blend has a row for E, one for D if there is a `gain_exponent`, and a column per z."""

    cgf: Callable[[Array], Array]  # of the stock
    value_exponent: Array
    gain_exponent: Array | None = None
    damping: float = 0.0
    value: Array | None = None  # the blend whose quadratic variation counts in full
    squares: list[tuple[float, Array]] = field(default_factory=list)  # weighted squares of blends
    bias: Array | None = None  # the blend that gives the mean error today


def exact_rate(model: LevyModel, strategy: str, z: Array) -> ErrorRate:
    schedule = Continuous(model)
    point = schedule.at(z)
    if strategy != "bs":
        value = np.ones((1, z.size))
        damping = schedule.damping if strategy == "vo" else 0.0
        hedged = [(-schedule.variance, point.multiplier * value)]
        return ErrorRate(model.cgf, point.eta, None, damping, value, hedged)
    exponent = model.volatility**2 / 2 * z * (z - 1)
    bias = np.array([0 * z, point.kappa - exponent - schedule.excess * z])
    value = bias + np.array([[1.0], [0.0]])
    best = point.multiplier * value
    squares = [(-schedule.variance, best), (schedule.variance, best - np.array([z, 0 * z]))]
    return ErrorRate(model.cgf, exponent, point.kappa, 0.0, value, squares, bias)
