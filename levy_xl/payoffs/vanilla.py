"""Calls and puts.

    p(z) = 1 / (z (z - 1))

On Re z = 1/2 this is the transform of -min(s, 1), with s = S / strike. A call adds s, and a put 1.
"""

import numpy as np
from scipy.special import ndtr

from levy_xl.arrays import Array
from levy_xl.payoffs.base import Payoff, Polynomial, bell_derivatives


class Vanilla(Payoff):
    """A call (sign 1) or a put (sign -1). They differ by a forward, so share one transform."""

    degree = 1

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.name = "call" if sign > 0 else "put"
        self.cash, self.shares = (0.0, 1.0) if sign > 0 else (1.0, 0.0)

    def transform(self, z: Array) -> Array:
        return 1 / (z * (z - 1))

    def at_expiry(self, x: Array) -> Array:
        return np.maximum(self.sign * np.expm1(x), 0.0)

    def slope_at_expiry(self, x: Array) -> Array:
        return self.sign * np.exp(x) * np.heaviside(self.sign * x, 0.5)

    def value(self, x: Array, spread: Array) -> Array:
        signed = self.sign * spread
        d2 = x / signed - signed / 2
        return self.sign * (np.exp(x) * ndtr(d2 + signed) - ndtr(d2))

    def cash_delta(self, x: Array, spread: Array) -> Array:
        signed = self.sign * spread
        return self.sign * np.exp(x) * ndtr(x / signed + signed / 2)

    def from_cash_gamma(self, polynomial: Polynomial, x: Array, spread: Array) -> Array:
        return bell_derivatives(polynomial, x, spread)


CALL, PUT = Vanilla(1), Vanilla(-1)
