"""The exact root mean squared hedging error. NaN marks a result out of reach."""

import math

import numpy as np

from levy_xl.arrays import Array, batches
from levy_xl.errors import DomainError
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.levy.kernels import DeltaKernel, Kernel, OptimalKernel
from levy_xl.hedging.levy.schedules import schedule_for
from levy_xl.hedging.levy.value import require_in_strip
from levy_xl.hedging.options import Options, zeros
from levy_xl.models.base import LevyModel
from levy_xl.payoffs.base import Payoff
from levy_xl.quadrature.double import DoubleIntegrand, invert_twice

ERROR_TOLERANCE = 1e-5  # relative
DIGITAL_TOLERANCE = 1e-3
ERROR_FLOOR = 1e-8  # of spot, or of a digital's payout
MAX_MATURITIES = 20_000
_SAFETY = 0.5


def relative_tolerance(payoff: Payoff) -> float:
    return ERROR_TOLERANCE if payoff.has_approximate_error else DIGITAL_TOLERANCE


def mean_square(kernel: Kernel, payoff: Payoff, x: Array, period: float) -> Array:
    """The kernel integrated against the payoff's transform; `period` is that of the hedge."""
    model, maturity = kernel.model, kernel.maturity
    require_in_strip(model, payoff)
    relative = relative_tolerance(payoff)

    def allowed(square: Array, x: Array) -> Array:
        root = np.sqrt(np.abs(square))
        gap = np.maximum(relative * root, ERROR_FLOOR * np.exp(payoff.degree * x))
        return gap * np.maximum(2 * root - gap, gap)

    def width(abscissa: float, farthest: float) -> float:
        step = 1e-3 * min(1.0, model.radius)
        below, at, above = model.centred_cgf(2 * abscissa + np.array([-step, 0, step])).real
        tilted = (above - 2 * at + below) / step**2
        scale = 1 / math.sqrt(maturity * max(model.volatility**2, tilted))
        # A wave that turns once per step would fool both the rule and its check.
        drift = maturity * (abs(above - below) / (2 * step) + abs(model.mean))
        scale = min(scale, 8 / (farthest + drift + 1e-300))
        if math.isinf(model.strip[1] - model.strip[0]):
            scale = min(scale, model.radius)
        return scale if payoff.analytic else min(scale, 1.0)

    def rounding(y: Array) -> Array:
        """Near Black-Scholes the kernel is a small difference of terms of this size."""
        terms = maturity * np.abs(
            model.centred_cgf(2 * y).real
        ) + maturity * model.volatility**2 * (1 + y * y)
        return (
            2e-16
            * terms
            * np.exp(maturity * model.cgf(2 * y).real)
            * np.abs(payoff.transform(y + 0j)) ** 2
        )

    finest = 2 / (model.volatility * math.sqrt(min(period, model.kurtosis or period)))
    integrand = DoubleIntegrand(
        lambda y, z, total: kernel(y, z, total) * payoff.transform(y) * payoff.transform(z),
        kernel.growth,
        width,
        rounding,
        (model.strip[0] / 2, model.strip[1] / 2),
        model.shape(maturity),
        finest,
        payoff.degree,
        None if payoff.analytic else payoff.abscissa,
    )
    squares, errors = invert_twice(integrand, x, lambda s, at: _SAFETY * allowed(s, at))
    with np.errstate(invalid="ignore"):
        reached = np.maximum(errors, -squares) <= allowed(squares, x)
    noise = squares <= np.minimum(errors, allowed(0 * x, x) / 10)
    return np.where(reached & np.isfinite(squares), np.where(noise, 0, squares), np.nan)


def rmse(model: LevyModel, options: Options, hedging: Hedging) -> Array:
    """The error as a present value."""
    strategy, rebalances, vol = (
        hedging.strategy,
        hedging.rebalances,
        hedging.vol or model.volatility,
    )

    def live(batch: Options) -> Array:
        times, squares = batch.times, np.empty(batch.size)
        by_maturity = batches(times)
        if len(by_maturity) > MAX_MATURITIES:
            raise DomainError(
                f"maturity has {len(by_maturity):,} different values; an exact error takes at "
                f"most {MAX_MATURITIES:,} in one call. Split the range, or use the approximation."
            )
        for rows in by_maturity:
            maturity = float(times[rows[0]])
            with np.errstate(all="ignore"):
                schedule = schedule_for(model, maturity, rebalances)
            kernel = (
                DeltaKernel(schedule, maturity, vol)
                if strategy == "bs"
                else OptimalKernel(schedule, maturity, feedback=strategy == "vo")
            )
            period = maturity / max(rebalances, 1)
            squares[rows] = mean_square(kernel, batch.payoff, batch.x[rows], period)
        return batch.unit * np.sqrt(squares)

    return options.evaluate(live, zeros)
