"""What every exact hedging error shares: its tolerance, and the loop over maturities."""

import math
from collections.abc import Callable

import numpy as np

from levy_xl.arrays import TINY, Array, batches
from levy_xl.errors import DomainError
from levy_xl.hedging.options import Options, zeros
from levy_xl.models.base import LevyModel
from levy_xl.payoffs.base import Payoff
from levy_xl.quadrature.double import DoubleIntegrand, invert_twice

DIGITAL_TOLERANCE = 1e-3  # relative
ERROR_FLOOR = 1e-8  # of spot, or of a digital's payout
MAX_MATURITIES = 20_000
_SAFETY = 0.5  # of the tolerance is aimed at, since the bound is an estimate
_NOISE = 10  # a square this far below what is allowed, and within its own error, is 0
_MOST_TURNS = 8  # radians, by which e^(z x) may turn across a contour's scale


def allowed_square(square: Array, relative: float, floor: Array | float) -> Array:
    """How far a mean square may be off, for its root to be within either tolerance."""
    root = np.sqrt(np.abs(square))
    gap = np.maximum(relative * root, floor)
    return gap * np.maximum(2 * root - gap, gap)


def contour_scale(levy: LevyModel, payoff: Payoff, variance: float, farthest: float) -> float:
    """The width of the integrand's peak, for that variance to expiry and that largest |x|."""
    # A wave that turns once per step would fool both the rule and its check.
    scale = min(1 / math.sqrt(variance), _MOST_TURNS / (farthest + TINY))
    if math.isinf(levy.strip[1] - levy.strip[0]):
        scale = min(scale, levy.radius)
    return scale if payoff.analytic else min(scale, 1.0)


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
    noise = squares <= np.minimum(errors, allowed(0 * x, x) / _NOISE)
    return np.where(reached & np.isfinite(squares), np.where(noise, 0, squares), np.nan)


def rmse_by_maturity(options: Options, mean_square: Callable[[float, Array], Array]) -> Array:
    """The error as a present value, from the mean square at one maturity and many x."""

    def live(batch: Options) -> Array:
        times, squares = batch.times, np.empty(batch.size)
        by_maturity = batches(times)
        if len(by_maturity) > MAX_MATURITIES:
            raise DomainError(
                f"maturity has {len(by_maturity):,} different values; exact hedging errors take "
                f"at most {MAX_MATURITIES:,} in one call. Split the range, or use the "
                "approximation."
            )
        with np.errstate(all="ignore"):
            for rows in by_maturity:
                squares[rows] = mean_square(float(times[rows[0]]), batch.x[rows])
        return batch.unit * np.sqrt(squares)

    return options.evaluate(live, zeros)
