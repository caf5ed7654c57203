"""One-period moments of a model, for continuous hedging and for equal periods.

Both schedules answer the same questions, so each formula for a hedge or an error is written once.
For continuous hedging (Theorem 4.4), with kappa the cumulant generating function:

    gamma(z) = (kappa(z + 1) - kappa(z) - kappa(1)) / (kappa(2) - 2 kappa(1))
    eta(z) = kappa(z) - kappa(1) gamma(z)
    Lambda = kappa(1) / (kappa(2) - 2 kappa(1))

gamma turns the value of S^z into its pure hedge. The code calls it `multiplier`, and keeps "gamma"
for the greek. eta is the exponent of the mean value function, and Lambda the mean-variance ratio.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import log1p  # NumPy's loses the digits of a small complex number

from levy_xl.arrays import Array
from levy_xl.models.base import LevyModel
from levy_xl.quadrature.special import exp, exp_difference, exp_integral, exp_series, expm1


@dataclass(frozen=True)
class Point:
    """The model at an array of z."""

    z: Array
    centred: Array  # kappa(z) without its drift, which cancels from every covariance
    kappa: Array
    with_stock: Array  # the covariance of S^z with S over one period, or its rate
    eta: Array
    multiplier: Array  # the paper's gamma


class Schedule(ABC):
    """When the hedge is adjusted."""

    variance: float  # of the stock's return over one period, or its rate
    excess: float  # the stock's expected return, likewise
    ratio: float  # Lambda
    damping: float  # the rate at which the feedback term shrinks past errors

    step = 0.0  # between two dates

    def __init__(self, model: LevyModel) -> None:
        self.model = model
        one, two = model.convexities
        self._kappa_one, self._variance_rate = one + model.mean, two - 2 * one

    def _moments(self, z: Array) -> tuple[Array, Array, Array]:
        """The centred and the full kappa(z), and kappa(z + 1) - kappa(z) - kappa(1)."""
        centred, shifted = self.model.centred_cgf(np.array([z, z + 1]))
        return centred, centred + self.model.mean * z, shifted - centred - self.model.convexities[0]

    def last_date(self, time: float) -> float:
        """The last date of hedging up to that time."""
        return self.step * math.floor(time / self.step + 1e-6) if self.step else time

    def eta(self, z: Array) -> Array:
        return self.at(z).eta if self.excess else self.model.cgf(z)

    @abstractmethod
    def at(self, z: Array) -> Point: ...

    @abstractmethod
    def covariance(self, y: Point, z: Point, centred_sum: Array) -> Array:
        """Of S^y with S^z over one period, or its rate."""

    @abstractmethod
    def accumulate(self, forward: Array, backward: Array, maturity: float) -> Array:
        """The total over all periods of e^(forward * time before + backward * time after)."""

    @abstractmethod
    def delta_hedge(self, point: Point, exponent: Array) -> tuple[Array, Array]:
        """For a delta with this exponent: its multiplier, and the share of value it carries."""


class Continuous(Schedule):
    """Hedging all the time, as in the paper."""

    def __init__(self, model: LevyModel) -> None:
        super().__init__(model)
        self.variance, self.excess = self._variance_rate, self._kappa_one
        self.ratio = self.excess / self.variance
        self.damping = self.ratio * self.excess

    def at(self, z: Array) -> Point:
        centred, kappa, with_stock = self._moments(z)
        multiplier = with_stock / self.variance
        return Point(z, centred, kappa, with_stock, kappa - self.excess * multiplier, multiplier)

    def covariance(self, y: Point, z: Point, centred_sum: Array) -> Array:
        return centred_sum - y.centred - z.centred

    def accumulate(self, forward: Array, backward: Array, maturity: float) -> Array:
        return exp_integral(forward, backward, maturity)

    def delta_hedge(self, point: Point, exponent: Array) -> tuple[Array, Array]:
        if not self.excess:
            return point.z, np.zeros(1)
        return point.z, self.excess * point.z / (point.kappa - exponent)


class Periodic(Schedule):
    """Hedging every `step` years (Hubalek, Kallsen and Krawczyk 2006)."""

    def __init__(self, model: LevyModel, step: float) -> None:
        super().__init__(model)
        self.step = step
        self._growth = np.exp(self._kappa_one * step)
        self.excess = np.expm1(self._kappa_one * step)
        self.variance = self._growth**2 * np.expm1(self._variance_rate * step)
        self.ratio = self.excess / (self.variance + self.excess**2)
        self.damping = math.log1p(self.excess**2 / self.variance) / step

    def at(self, z: Array) -> Point:
        centred, kappa, rate = self._moments(z)
        power = (kappa + self._kappa_one) * self.step
        with_stock = exp_difference(power + rate * self.step, power)
        exponent = rate * self.step
        # Far out on a contour, where the integrand is long dead, the exponential overflows.
        exponent = np.minimum(exponent.real, 600) + 1j * exponent.imag
        slope = self._growth * expm1(exponent) / self.variance
        eta = kappa + log1p(-self.excess * slope) / self.step if self.excess else kappa
        return Point(z, centred, kappa, with_stock, eta, slope / (1 - self.excess * slope))

    def covariance(self, y: Point, z: Point, centred_sum: Array) -> Array:
        drift = self.model.mean * (y.z + z.z)
        apart = y.centred + z.centred
        return exp_difference(centred_sum * self.step, apart * self.step, drift * self.step)

    def accumulate(self, forward: Array, backward: Array, maturity: float) -> Array:
        return exp_series(forward * self.step, backward * self.step, round(maturity / self.step))

    def delta_hedge(self, point: Point, exponent: Array) -> tuple[Array, Array]:
        multiplier = point.z * exp(exponent * self.step)
        if not self.excess:
            return multiplier, np.zeros(1)
        gap = (point.kappa - exponent) * self.step
        return multiplier, self.excess * point.z / expm1(np.minimum(gap.real, 600) + 1j * gap.imag)


def schedule_for(model: LevyModel, period: float) -> Schedule:
    """A period of 0 is continuous."""
    return Periodic(model, float(period)) if period else Continuous(model)
