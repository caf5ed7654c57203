"""The exact root mean squared hedging error (Theorems 4.4 and 4.6).

    MSE = double integral of J(y, z) e^((y + z) x) p(y) p(z) dy dz / (2 pi i)^2

J is a kernel of `kernels.py`, p the payoff's transform and x the log moneyness. NaN marks a result
out of reach.
"""

import math

import numpy as np

from levy_xl.arrays import LAST_DIGIT, Array
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.error_integral import contour_scale, integrate_square, rmse_by_maturity
from levy_xl.hedging.inversion import require_in_strip
from levy_xl.hedging.levy.kernels import Kernel, kernel_for
from levy_xl.hedging.levy.schedules import schedule_for
from levy_xl.hedging.options import Options
from levy_xl.models.base import LevyModel
from levy_xl.payoffs.base import Payoff
from levy_xl.quadrature.double import DoubleIntegrand

ERROR_TOLERANCE = 1e-5  # relative
_DIFFERENCE = 1e-3  # the step in z for the tilted mean and variance, which need few digits


def mean_square(kernel: Kernel, payoff: Payoff, x: Array, period: float) -> Array:
    """The kernel integrated against the payoff's transform; `period` is that of the hedge."""
    model, maturity = kernel.model, kernel.maturity
    strip, from_events = model.strip_until(maturity), model.event_variance(kernel.events)
    require_in_strip(strip, payoff)

    def width(abscissa: float, farthest: float) -> float:
        step = _DIFFERENCE * min(1.0, model.radius)
        below, at, above = model.centred_cgf(2 * abscissa + np.array([-step, 0, step])).real
        tilted = (above - 2 * at + below) / step**2
        variance = maturity * max(model.volatility**2, tilted) + from_events
        drift = maturity * (abs(above - below) / (2 * step) + abs(model.mean))
        drift += from_events * abs(2 * abscissa - 0.5)
        return contour_scale(model, payoff, variance, farthest + drift)

    def rounding(y: Array) -> Array:
        """Near Black-Scholes the kernel is a small difference of terms of this size."""
        variance = maturity * model.volatility**2 + from_events
        terms = maturity * np.abs(model.centred_cgf(2 * y).real) + variance * (1 + y * y)
        size = np.exp(maturity * model.cgf(2 * y).real + model.scheduled(2 * y, maturity))
        return LAST_DIGIT * terms * size * np.abs(payoff.transform(y + 0j)) ** 2

    finest = 2 / (model.volatility * math.sqrt(min(period, model.kurtosis or period)))
    integrand = DoubleIntegrand(
        kernel=lambda y, z, total: kernel(y, z, total) * payoff.transform(y) * payoff.transform(z),
        growth=kernel.growth,
        width=width,
        rounding=rounding,
        strip=(strip[0] / 2, strip[1] / 2),
        shape=model.shape(maturity),
        finest=finest,
        smoothness=payoff.degree,
        abscissa=None if payoff.analytic else payoff.abscissa,
    )
    return integrate_square(integrand, payoff, x, ERROR_TOLERANCE)


def rmse(model: LevyModel, options: Options, hedging: Hedging) -> Array:
    """The error as a present value."""

    def at_maturity(maturity: float, x: Array) -> Array:
        period = hedging.period(maturity)
        kernel = kernel_for(schedule_for(model, period), maturity, hedging)
        if hedging.strategy != "bs" and not (kernel.stretches or kernel.steps):
            return 0 * x
        return mean_square(kernel, options.payoff, x, period or maturity)

    return rmse_by_maturity(options, at_maturity)
