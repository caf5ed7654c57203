"""Cash-or-nothing calls and puts that pay 1.

    p(z) = 1 / z

On Re z = 1/2 this is the transform of the call. The put is 1 less the call.
"""

import numpy as np
from scipy.special import ndtr

from levy_xl.arrays import Array
from levy_xl.payoffs.base import Payoff, Polynomial, bell_derivatives


class Digital(Payoff):
    """Pays above (sign 1) or below (sign -1) the strike, and a half exactly at it."""

    degree = 0
    has_approximate_error = False

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.name = "digital call" if sign > 0 else "digital put"
        self.cash = 0.0 if sign > 0 else 1.0

    def transform(self, z: Array) -> Array:
        return self.sign / z

    def at_expiry(self, x: Array) -> Array:
        return np.heaviside(self.sign * x, 0.5)

    def slope_at_expiry(self, x: Array) -> Array:
        return np.where(x == 0, np.nan, 0.0)

    def value(self, x: Array, spread: Array) -> Array:
        return ndtr(self.sign * (x / spread - spread / 2))

    def cash_delta(self, x: Array, spread: Array) -> Array:
        return bell_derivatives([self.sign], x, spread)

    def from_cash_gamma(self, polynomial: Polynomial, x: Array, spread: Array) -> Array:
        # The transform is a call's times z - 1.
        shifted = zip([0.0, *polynomial], [*polynomial, 0.0], strict=True)
        return bell_derivatives([self.sign * (a - b) for a, b in shifted], x, spread)


DIGITAL_CALL, DIGITAL_PUT = Digital(1), Digital(-1)
