"""The refined approximate error of a call or put.

Most of the excess in Theorem 3.8 comes from the cash gamma's spike at expiry, which jumps smooth
out. So the gamma is that of an option which lives half a time step longer. With T' = T + dt / 2
and x = log(S / K) - sigma^2 T' / 2:

    MSE = integral of w(t) K^2 exp(-x^2 / (sigma^2 (T' + t))) / (2 pi sigma^2 sqrt(T'^2 - t^2))

The weight w is dt sigma^4 / 2. The half in T' was found by trial, not derived. A stock with an
excess return adds it times t to x, and vo then has the damping of Theorem 3.7.
"""

from collections.abc import Callable

import numpy as np

from levy_xl.arrays import Array, chunks
from levy_xl.quadrature.rules import gauss_legendre

_NODES = 32  # in time
_AT_ONCE = 2048  # options
ExtraWeight = Callable[[Array, Array], Array]  # of the variance and the time left


def refined_mean_square(
    x: Array,
    maturity: Array,
    variance: Array,
    step: Array,
    horizon: float,
    extra: ExtraWeight | None = None,
    excess: float = 0.0,
    damped: bool = False,
) -> Array:
    """In units of the strike. With t = T' sin(a), the root in the denominator goes."""
    nodes, weights = gauss_legendre(_NODES)
    columns = [column[:, None] for column in np.broadcast_arrays(x, maturity, variance, step)]
    result = np.empty(x.size)
    for part in chunks(x.size, _AT_ONCE):
        moneyness, time, square, dt = (column[part] for column in columns)
        longer = time + dt / 2
        last = np.arcsin(np.minimum(time, horizon) / longer)
        t = longer * np.sin(last * nodes)
        weight = dt * square**2 / 2 + (extra(square, time - t) if extra else 0)
        bell = np.exp(
            -((moneyness - square * longer / 2 + excess * t) ** 2) / (square * (longer + t))
        )
        if damped and excess:
            bell *= np.exp(-(excess**2) / square * (np.minimum(time, horizon) - t))
        result[part] = (weight * bell * last / (2 * np.pi * square)) @ weights
    return result
