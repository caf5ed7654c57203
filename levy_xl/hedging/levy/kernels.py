"""The integrands of the mean squared hedging errors, with the time integral done in closed form."""

from abc import ABC, abstractmethod

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.levy.schedules import Point, Schedule
from levy_xl.quadrature.special import exp_difference


class Kernel(ABC):
    """The covariance of the hedging errors of S^y and S^z, for a spot of 1."""

    def __init__(self, schedule: Schedule, maturity: float) -> None:
        self.schedule, self.model, self.maturity = schedule, schedule.model, maturity

    @abstractmethod
    def __call__(self, y: Array, z: Array, total: Array) -> Array:
        """`total` is y + z, given once for each row."""

    @abstractmethod
    def _backward_rates(self, z: Array) -> Array:
        """The real part of the fastest-growing exponent that runs back from expiry."""

    def growth(self, middle: Array, abscissa: float) -> Array:
        """The log size of the kernel along y + z = 2 middle: at its centre and at its peaks."""
        rates = self._backward_rates(np.concatenate([middle, 2 * middle - abscissa, [abscissa]]))
        backward = np.maximum(2 * rates[: middle.size], rates[middle.size : -1] + rates[-1])
        return self.maturity * np.maximum(self.model.cgf(2 * middle).real, backward)


class OptimalKernel(Kernel):
    """The variance-optimal hedge, or without `feedback` the pure hedge."""

    def __init__(self, schedule: Schedule, maturity: float, feedback: bool) -> None:
        super().__init__(schedule, maturity)
        self.damping = schedule.damping if feedback else 0.0

    def __call__(self, y: Array, z: Array, total: Array) -> Array:
        schedule = self.schedule
        first, second, centred = schedule.at(y), schedule.at(z), self.model.centred_cgf(total)
        hedged = first.with_stock * second.with_stock / schedule.variance
        beta = schedule.covariance(first, second, centred) - hedged
        rho = first.eta + second.eta - self.damping
        return beta * schedule.accumulate(centred + self.model.mean * total, rho, self.maturity)

    def _backward_rates(self, z: Array) -> Array:
        return self.schedule.eta(z).real - self.damping / 2


class DeltaKernel(Kernel):
    """The Black-Scholes hedge and premium at volatility `vol` (section 4.4 of the paper).

    The expected payoff less future hedging gains has two modes: one runs back from expiry with
    kappa, the other with the Black-Scholes exponent, and only the second holds shares.
    """

    def __init__(self, schedule: Schedule, maturity: float, vol: float) -> None:
        super().__init__(schedule, maturity)
        self.half_variance = vol**2 / 2

    def _modes(self, point: Point) -> tuple[list[tuple[Array, Array, Array | float]], Array]:
        """Each mode's exponent, value and holding; and the mean error."""
        exponent = self.half_variance * point.z * (point.z - 1)
        holding, carried = self.schedule.delta_hedge(point, exponent)
        bias = (1 - carried) * exp_difference(point.kappa * self.maturity, exponent * self.maturity)
        return [(point.kappa, 1 - carried, 0.0), (exponent, carried, holding)], bias

    def __call__(self, y: Array, z: Array, total: Array) -> Array:
        schedule = self.schedule
        first, second, centred = schedule.at(y), schedule.at(z), self.model.centred_cgf(total)
        covariance = schedule.covariance(first, second, centred)
        forward = centred + self.model.mean * total
        (modes_y, bias_y), (modes_z, bias_z) = self._modes(first), self._modes(second)
        result = bias_y * bias_z
        for rate_y, value_y, held_y in modes_y:
            with_value = value_y * covariance - held_y * second.with_stock
            with_holding = held_y * schedule.variance - value_y * first.with_stock
            for rate_z, value_z, held_z in modes_z:
                weight = value_z * with_value + held_z * with_holding
                result += weight * schedule.accumulate(forward, rate_y + rate_z, self.maturity)
        return result

    def _backward_rates(self, z: Array) -> Array:
        return np.maximum(self.model.cgf(z).real, (self.half_variance * z * (z - 1)).real)
