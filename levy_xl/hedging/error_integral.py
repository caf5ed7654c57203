"""What every exact hedging error shares: its tolerance, and the loop over maturities."""

from collections.abc import Callable

import numpy as np

from levy_xl.arrays import Array, batches
from levy_xl.errors import DomainError
from levy_xl.hedging.options import Options, zeros
from levy_xl.payoffs.base import Payoff
from levy_xl.quadrature.double import DoubleIntegrand, invert_twice

DIGITAL_TOLERANCE = 1e-3  # relative
ERROR_FLOOR = 1e-8  # of spot, or of a digital's payout
MAX_MATURITIES = 20_000
_SAFETY = 0.5


def allowed_square(square: Array, relative: float, floor: Array | float) -> Array:
    """How far a mean square may be off, for its root to be within either tolerance."""
    root = np.sqrt(np.abs(square))
    gap = np.maximum(relative * root, floor)
    return gap * np.maximum(2 * root - gap, gap)


def integrate_square(
    integrand: DoubleIntegrand, payoff: Payoff, x: Array, relative: float
) -> Array:
    """The mean square at each x. NaN marks one out of reach."""
    relative = relative if payoff.has_approximate_error else DIGITAL_TOLERANCE

    def allowed(square: Array, x: Array) -> Array:
        return allowed_square(square, relative, ERROR_FLOOR * np.exp(payoff.degree * x))

    squares, errors = invert_twice(integrand, x, lambda s, at: _SAFETY * allowed(s, at))
    with np.errstate(invalid="ignore"):
        reached = np.maximum(errors, -squares) <= allowed(squares, x)
    noise = squares <= np.minimum(errors, allowed(0 * x, x) / 10)
    return np.where(reached & np.isfinite(squares), np.where(noise, 0, squares), np.nan)


def rmse_by_maturity(options: Options, mean_square: Callable[[float, Array], Array]) -> Array:
    """The error as a present value, from the mean square at one maturity and many x."""

    def live(batch: Options) -> Array:
        times, squares = batch.times, np.empty(batch.size)
        by_maturity = batches(times)
        if len(by_maturity) > MAX_MATURITIES:
            raise DomainError(
                f"maturity has {len(by_maturity):,} different values; an exact error takes at "
                f"most {MAX_MATURITIES:,} in one call. Split the range, or use the approximation."
            )
        with np.errstate(all="ignore"):
            for rows in by_maturity:
                squares[rows] = mean_square(float(times[rows[0]]), batch.x[rows])
        return batch.unit * np.sqrt(squares)

    return options.evaluate(live, zeros)
