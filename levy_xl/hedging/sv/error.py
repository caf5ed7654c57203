"""The exact hedging error where the volatility moves (after Kallsen and Pauwels 2010).

    MSE = double integral of J(y, z) e^((y + z) x) p(y) p(z) dy dz / (2 pi i)^2

p is the payoff's transform and x the log moneyness. J comes from `kernels.py`, and is itself an
integral over time.
"""

import math
from dataclasses import replace

import numpy as np

from levy_xl.arrays import LAST_DIGIT, Array
from levy_xl.errors import DomainError
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.error_integral import contour_scale, integrate_square, rmse_by_maturity
from levy_xl.hedging.inversion import require_in_strip
from levy_xl.hedging.options import Options
from levy_xl.hedging.riccati import Riccati, explosion_times
from levy_xl.hedging.sv.kernels import ContinuousKernel, Kernel, PeriodicKernel
from levy_xl.models.base import LawModel
from levy_xl.models.stochastic import SVModel
from levy_xl.payoffs.base import Payoff
from levy_xl.quadrature.double import DoubleIntegrand, Effort

ERROR_TOLERANCE = 1e-4  # relative
DISCRETE_TOLERANCE = 1e-3
_FINEST_LEVEL = 3  # of the rule in time
_LEAST_VARIANCE = 1e-30  # to expiry, against a division by 0
# The kernel has structure down to a period or a jump's time: within these shares of the maturity.
_SHORTEST_SCALE, _LONGEST_SCALE = 1e-5, 0.1
_CENTRAL = 0.7  # deviations from the money, within which no saddle need be looked for
_EFFORT = Effort(depth=14.0, step_per_angle=0.33, inner_step=0.2, trust=0.1, budget=2_500_000)
_DISCRETE_EFFORT = Effort(
    depth=11.0, step_per_angle=0.4, inner_step=0.25, trust=0.5, budget=800_000
)
_LAST_BUDGET = 25_000_000  # a few seconds, for jumps of nearly one size, which need fine steps


def no_finite_error(model: LawModel) -> DomainError:
    return DomainError(
        f"Under {model.family} with this vol_of_vol and correlation the stock's variance explodes "
        "between two rebalancing dates, so the hedging error has no finite value. Rebalance more "
        "often."
    )


def require_finite_variance(model: LawModel, period: float) -> None:
    if explosion_times(model, np.array([2.0]))[0] <= period:
        raise no_finite_error(model)


def _integrand(kernel: Kernel, payoff: Payoff, hedging: Hedging, level: int) -> DoubleIntegrand:
    model, maturity = kernel.model, kernel.maturity
    variance = float(model.total_variance(maturity) + model.event_variance(kernel.events))
    variance = max(variance, _LEAST_VARIANCE)
    periods = round(maturity / hedging.period(maturity)) if hedging.rebalances else 0

    def width(abscissa: float, farthest: float) -> float:
        return contour_scale(model.levy, payoff, variance, farthest + variance * abs(abscissa))

    def rounding(y: Array) -> Array:
        """Where the kernel is a small difference, this is the size of its terms."""
        at = Riccati(model, 2 * y + 0j)
        cancels = model.has_jumps or hedging.strategy == "bs" or kernel.events > 0
        terms = periods + cancels * variance * (np.abs(at.c) + 1 + y * y)
        size = np.exp(at.log_moment(maturity).real) * np.abs(payoff.transform(y + 0j)) ** 2
        return LAST_DIGIT * terms * size

    def refined() -> DoubleIntegrand:
        finer = type(kernel)(model, maturity, hedging, level + 1)  # type: ignore[call-arg]
        return _integrand(finer, payoff, hedging, level + 1)

    def with_payoff(y: Array, z: Array, total: Array) -> Array:
        return kernel(y, z, total) * (payoff.transform(y) * payoff.transform(z))

    strip = kernel.strip()
    is_roomy = min(0.5 - strip[0], strip[1] - 0.5) > 1
    shortest = min(1 / max(periods, 1), _LONGEST_SCALE, model.kurtosis / maturity or 1)
    return DoubleIntegrand(
        kernel=with_payoff,
        growth=kernel.growth,
        width=width,
        rounding=rounding,
        strip=strip,
        shape=model.shape(maturity),
        finest=2 / math.sqrt(variance * max(shortest, _SHORTEST_SCALE)),
        smoothness=payoff.degree,
        abscissa=None if payoff.analytic else payoff.abscissa,
        effort=_DISCRETE_EFFORT if periods else _EFFORT,
        terms=kernel.dates.size,
        refined=refined if level < _FINEST_LEVEL else None,
        central=_CENTRAL * math.sqrt(variance) if is_roomy else 0.0,
    )


def rmse(model: SVModel, options: Options, hedging: Hedging) -> Array:
    """The error as a present value. NaN marks one out of reach."""

    def mean_square(maturity: float, x: Array) -> Array:
        kind = PeriodicKernel if hedging.rebalances else ContinuousKernel
        if hedging.rebalances:
            require_finite_variance(model, min(hedging.period(maturity), hedging.horizon))
        integrand = _integrand(kind(model, maturity, hedging, 0), options.payoff, hedging, 0)
        if integrand.strip[0] == integrand.strip[1]:
            raise no_finite_error(model)
        if not options.payoff.analytic:
            require_in_strip((2 * integrand.strip[0], 2 * integrand.strip[1]), options.payoff)
        relative = DISCRETE_TOLERANCE if hedging.rebalances else ERROR_TOLERANCE
        squares = integrate_square(integrand, options.payoff, x, relative)
        if (missed := np.isnan(squares)).any():
            patient = replace(integrand, effort=replace(integrand.effort, budget=_LAST_BUDGET))
            squares[missed] = integrate_square(patient, options.payoff, x[missed], relative)
        return squares

    return rmse_by_maturity(options, mean_square)
