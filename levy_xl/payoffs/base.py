"""What a payoff is: its transform and its Black-Scholes greeks.

A payoff pays strike^degree * g(S / strike). Everything here is about g, as a function of the log
moneyness x and of `spread`, the volatility times the root of the time left.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from levy_xl.arrays import Array

# The coefficients, lowest power first, of a polynomial in d/dx; they may vary by option.
Polynomial = Sequence[float | Array]
NO_DENSITY = 40  # deviations, at which a normal density is below the smallest double


class Payoff(ABC):
    """A payoff. All but `american.py`'s are European."""

    name: str
    degree: int  # 1 if the payoff scales with the strike, 0 if it is an amount of cash
    sign = 1  # -1 for a put
    abscissa = 0.5  # the Re z on which `transform` is taken
    analytic = True  # whether contours may leave that line
    has_approximate_error = True
    # g(s) is cash + shares * s + the inverse of `transform`.
    cash = 0.0
    shares = 0.0

    @property
    def european(self) -> "Payoff":
        """The same, without early exercise."""
        return self

    @abstractmethod
    def transform(self, z: Array) -> Array:
        """p(z), where the integral of s^z p(z) dz / (2 pi i) gives g less its linear part."""

    @abstractmethod
    def at_expiry(self, x: Array) -> Array:
        """g."""

    @abstractmethod
    def slope_at_expiry(self, x: Array) -> Array:
        """dg/dx."""

    @abstractmethod
    def value(self, x: Array, spread: Array) -> Array:
        """The Black-Scholes value, the paper's D0."""

    @abstractmethod
    def cash_delta(self, x: Array, spread: Array) -> Array:
        """D1."""

    @abstractmethod
    def from_cash_gamma(self, polynomial: Polynomial, x: Array, spread: Array) -> Array:
        """The polynomial in d/dx applied to D2, which gives every higher greek."""


def bell_derivatives(polynomial: Polynomial, x: Array, spread: Array) -> Array:
    """The polynomial in d/dx applied to a call's D2, a Gaussian bell in x."""
    inverse = 1 / spread
    d2 = np.clip(x * inverse - spread / 2, -NO_DENSITY, NO_DENSITY)
    slope, curvature = -d2 * inverse, inverse * inverse
    before: float | Array = 0.0
    hermite: float | Array = 1.0
    total = polynomial[0]
    for n, coefficient in enumerate(polynomial[1:]):
        before, hermite = hermite, slope * hermite - (n * before) * curvature if n else slope
        total = total + coefficient * hermite
    return np.exp(-0.5 * d2 * d2) * inverse * total * (1 / math.sqrt(2 * math.pi))
