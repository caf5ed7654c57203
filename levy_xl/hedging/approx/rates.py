"""The integrands of Theorems 3.7, 3.8 and 3.11, as rates from which a book's error is summed.

    rate = 2 dt (sigma^2 D2 / 2)^2,  and for bs also skew^2 (sigma^2 D2 / 2 + sigma^4 B / 6)^2

dt is the time step of jumps plus the hedging period, and D2 the cash gamma. See `error.py`.
"""

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.books.spectrum import ErrorRate
from levy_xl.hedging.levy.schedules import Continuous
from levy_xl.models.base import Model
from levy_xl.models.black_scholes import BlackScholes


def limit_of(model: Model) -> BlackScholes:
    """The paper's S^0: the model without jumps that has the same mean and variance."""
    return BlackScholes(model.volatility, drift=model.mean)


def approximate_rate(model: Model, strategy: str, step: float, z: Array) -> ErrorRate:
    limit, sigma, skew = limit_of(model), model.volatility, model.skewness
    half_d2 = sigma**2 / 2 * z * (z - 1)  # the Black-Scholes exponent, which gives sigma^2 D2 / 2
    if strategy != "bs":
        damping = Continuous(limit).damping if strategy == "vo" else 0.0
        squares = [(2 * step, half_d2[None])]
        return ErrorRate(limit.cgf, half_d2, None, damping, None, squares)
    a = np.array([0 * z, z * (z * z - 1)])  # the paper's A; its B is z times this
    plain = np.array([half_d2, 0 * z])
    squares = [(2 * step, plain), (skew**2, plain + sigma**4 / 6 * z * a)]
    return ErrorRate(limit.cgf, half_d2, limit.cgf(z), 0.0, None, squares, skew * sigma**3 / 6 * a)
