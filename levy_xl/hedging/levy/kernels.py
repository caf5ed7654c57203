"""The integrands of the mean squared hedging errors, with the time integral done in closed form.

Each kernel is the covariance of the hedging errors of the payoffs S^y and S^z, for a spot of 1.
The symbols kappa, gamma and eta are explained in `schedules.py`. An error counts up to `end`,
which is the maturity or an earlier horizon.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import DomainError
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.levy.schedules import Periodic, Point, Schedule
from levy_xl.quadrature.special import exp, exp_difference

# A part of a value: its exponent back from expiry, its size, and the cash in stock held against it.
Part = tuple[Array, Array, Array | float]


class Kernel(ABC):
    damping = 0.0  # the rate at which a feedback term shrinks past errors

    def __init__(self, schedule: Schedule, maturity: float, horizon: float = math.inf) -> None:
        self.schedule, self.model, self.maturity = schedule, schedule.model, maturity
        self.end = min(maturity, horizon)
        self.whole = schedule.last_date(self.end)
        self.cut_short = self.end - self.whole > 1e-6 * schedule.step
        if self.end == maturity and not self.cut_short:
            self.whole = maturity
        if self.cut_short and schedule.excess:
            raise DomainError(
                f"{'horizon' if self.end < maturity else 'maturity'} is {self.end:.6g}, between "
                "two rebalancing dates. With a drift it must be one of them, such as "
                f"{self.whole or schedule.step:.10g}."
            )

    @abstractmethod
    def __call__(self, y: Array, z: Array, total: Array) -> Array:
        """`total` is y + z, given once for each row."""

    @abstractmethod
    def _backward_rates(self, z: Array) -> Array:
        """The real part of the fastest-growing exponent that runs back from expiry."""

    def parts(self, z: Array) -> list[Part]:
        """The value of S^z at the end of a period, and the hedge that is held over that period."""
        point = self.schedule.at(z)
        return [(point.eta, np.ones(1), point.with_stock / self.schedule.variance)]

    def _over_time(self, forward: Array, backward: Array, damping: float = 0.0) -> Array:
        """The sum over whole periods of e^(forward t + backward (T - t) - damping (end - t))."""
        if not self.whole:
            return 0 * backward
        summed = self.schedule.accumulate(forward, backward - damping, self.whole)
        return (
            summed * exp(backward * (self.maturity - self.whole))
            if self.whole < self.maturity
            else summed
        )

    def _last_piece(self, y: Array, z: Array, centred: Array, held: list[Array]) -> Array:
        """E[(dH - xi dS)^2] over a period that the horizon cuts short, for a martingale."""
        piece = Periodic(self.model, self.end - self.whole)
        first, second = piece.at(y), piece.at(z)
        values = [exp(point.kappa * (self.maturity - self.end)) for point in (first, second)]
        result = piece.covariance(first, second, centred) * values[0] * values[1]
        result -= held[0] * second.with_stock * values[1] + held[1] * first.with_stock * values[0]
        forward = centred + self.model.mean * (y + z)
        return (result + held[0] * held[1] * piece.variance) * exp(forward * self.whole)

    def growth(self, middle: Array, abscissa: float) -> Array:
        """The log size of the kernel along y + z = 2 middle: at its centre and at its peaks."""
        rates = self._backward_rates(np.concatenate([middle, 2 * middle - abscissa, [abscissa]]))
        backward = np.maximum(2 * rates[: middle.size], rates[middle.size : -1] + rates[-1])
        return self.maturity * np.maximum(self.model.cgf(2 * middle).real, backward)


class OptimalKernel(Kernel):
    """Theorem 4.4: the variance-optimal hedge (j = 1), or without `feedback` the pure one (j = 0).

    J_j = beta(y, z) e^(kappa(y + z) t + rho_j(y, z) (T - t))
    beta = kappa(y + z) - kappa(y) - kappa(z) - gamma(y) gamma(z) (kappa(2) - 2 kappa(1))
    rho_j = eta(y) + eta(z) - j Lambda kappa(1)
    """

    def __init__(self, schedule: Schedule, maturity: float, horizon: float, feedback: bool) -> None:
        super().__init__(schedule, maturity, horizon)
        self.damping = schedule.damping if feedback else 0.0

    def __call__(self, y: Array, z: Array, total: Array) -> Array:
        schedule = self.schedule
        first, second, centred = schedule.at(y), schedule.at(z), self.model.centred_cgf(total)
        hedged = first.with_stock * second.with_stock / schedule.variance
        beta = schedule.covariance(first, second, centred) - hedged
        forward = centred + self.model.mean * total
        result = beta * self._over_time(forward, first.eta + second.eta, self.damping)
        if self.cut_short:
            left = self.maturity - self.whole
            if left < schedule.step:  # the last hedge is for what is left of the option's life
                first, second = map(Periodic(self.model, left).at, (y, z))
            held = [p.multiplier * exp(p.eta * left) for p in (first, second)]
            result += self._last_piece(y, z, centred, held)
        return result

    def _backward_rates(self, z: Array) -> Array:
        return self.schedule.eta(z).real - self.damping * self.end / (2 * self.maturity)


class DeltaKernel(Kernel):
    """Theorem 4.6: the Black-Scholes hedge and premium at volatility `vol`, the paper's nu.

        (w - d)^2 + J_2,  J_2 = e^(kappa(y + z) t) h(t, y, z)

    w - d is the mean error. h is quadratic in the delta and in alpha(z, t), the expected payoff
    less future hedging gains. alpha has two parts: one runs back from expiry with kappa, and the
    other with the Black-Scholes exponent. Only the second is held against with shares.
    """

    def __init__(self, schedule: Schedule, maturity: float, horizon: float, vol: float) -> None:
        super().__init__(schedule, maturity, horizon)
        self.half_variance = vol**2 / 2

    def _exponent(self, z: Array) -> Array:
        return self.half_variance * z * (z - 1)

    def parts(self, z: Array) -> list[Part]:
        return self._alpha(self.schedule.at(z), self.maturity)[0]

    def mean(self, z: Array, maturity: float) -> Array:
        """The mean error of S^z."""
        return self._alpha(self.schedule.at(z), maturity)[1]

    def _alpha(self, point: Point, maturity: float) -> tuple[list[Part], Array]:
        """Its two parts, and the mean error."""
        exponent = self._exponent(point.z)
        holding, carried = self.schedule.delta_hedge(point, exponent)
        mean = (1 - carried) * exp_difference(point.kappa * maturity, exponent * maturity)
        return [(point.kappa, 1 - carried, 0.0), (exponent, carried, holding)], mean

    def __call__(self, y: Array, z: Array, total: Array) -> Array:
        schedule = self.schedule
        first, second, centred = schedule.at(y), schedule.at(z), self.model.centred_cgf(total)
        covariance = schedule.covariance(first, second, centred)
        forward = centred + self.model.mean * total
        alpha_y, mean_y = self._alpha(first, self.maturity)
        alpha_z, mean_z = self._alpha(second, self.maturity)
        result = mean_y * mean_z
        for rate_y, value_y, held_y in alpha_y:
            with_value = value_y * covariance - held_y * second.with_stock
            with_holding = held_y * schedule.variance - value_y * first.with_stock
            for rate_z, value_z, held_z in alpha_z:
                h = value_z * with_value + held_z * with_holding
                result += h * self._over_time(forward, rate_y + rate_z)
        if self.cut_short:
            held = [v * exp(self._exponent(v) * (self.maturity - self.whole)) for v in (y, z)]
            result += self._last_piece(y, z, centred, held)
        return result

    def _backward_rates(self, z: Array) -> Array:
        return np.maximum(self.model.cgf(z).real, self._exponent(z).real)


def kernel_for(schedule: Schedule, maturity: float, hedging: Hedging) -> Kernel:
    if hedging.strategy == "bs":
        vol = hedging.vol or schedule.model.volatility
        return DeltaKernel(schedule, maturity, hedging.horizon, vol)
    return OptimalKernel(schedule, maturity, hedging.horizon, feedback=hedging.strategy == "vo")
