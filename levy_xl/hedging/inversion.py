"""From a payoff's transform to a price or a hedge, within the stated accuracy or not at all."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import DomainError
from levy_xl.payoffs.base import Payoff
from levy_xl.quadrature.single import Integrand, invert

_SAFETY = 0.1  # of the tolerance is aimed at, since the bound is an estimate
_NOISE = 3e-14  # of spot: a smaller value is rounding
_DERIVATIVE_TOLERANCE = 1e-8


class Quantity(NamedTuple):
    """What is integrated, and how much of the payoff's linear part belongs to it."""

    tolerance: float  # of spot, or of a digital's payout
    cash: float
    shares: float


VALUE = Quantity(1e-9, 1.0, 1.0)
HEDGE = Quantity(1e-7, 0.0, 1.0)
# Derivatives of the value f in the log moneyness x, and the factor that each puts on S^z.
Derivative = Literal[
    "f_x", "f_xx - f_x", "f_x - f", "f_T", "f_vol", "f_x,T", "f_x,vol", "f_vol,vol"
]
IN_X: dict[Derivative, Callable[[Array], Array]] = {
    "f_x": lambda z: z,
    "f_xx - f_x": lambda z: z * (z - 1),
    "f_x - f": lambda z: z - 1,
}


def derivative_quantity(by: Derivative) -> Quantity:
    return Quantity(_DERIVATIVE_TOLERANCE, -float(by == "f_x - f"), float(by == "f_x"))


def require_in_strip(strip: tuple[float, float], payoff: Payoff) -> None:
    """Raise unless the payoff's line of integration suits a model whose moments end there."""
    low, high = strip
    if not low < 2 * payoff.abscissa < high:
        raise DomainError(
            f"abscissa is {payoff.abscissa:g}; for this model it must lie between "
            f"{low / 2:g} and {high / 2:g}, or the payoff has no finite variance."
        )


def invert_payoff(
    integrand: Integrand, payoff: Payoff, x: Array, time: Array, quantities: list[Quantity]
) -> Array:
    """A column per quantity, in units of the payoff function. NaN marks one out of reach."""
    tolerances, cash, shares = np.array(quantities).T
    stock = np.exp(x)[:, None]
    size = stock if payoff.degree else np.ones((x.size, 1))
    tolerance = size * tolerances
    values, errors = invert(integrand, x, time, _SAFETY * tolerance)
    unbounded = (cash == 0) & ((shares == 0) | (not payoff.degree))
    if unbounded.any():  # such as a gamma, or a digital's hedge
        tolerance *= np.where(unbounded, np.maximum(1, np.abs(values) / size), 1)
    if payoff.shares:
        values += payoff.shares * shares * stock
    values += payoff.cash * cash
    # What is left of a worthless option is rounding, and may be negative.
    values[np.abs(values) < _NOISE * size] = 0.0
    values[~(errors <= tolerance)] = np.nan
    return values
