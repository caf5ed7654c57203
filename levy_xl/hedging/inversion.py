"""From a payoff's transform to a price or a hedge, within the stated accuracy or not at all."""

from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import DomainError
from levy_xl.payoffs.base import Payoff
from levy_xl.quadrature.single import Integrand, invert

_SAFETY = 0.1
_NOISE = 3e-14


class Quantity(NamedTuple):
    """What is integrated, and how much of the payoff's linear part belongs to it."""

    tolerance: float  # of spot, or of a digital's payout
    cash: float
    shares: float


VALUE = Quantity(1e-9, 1.0, 1.0)
HEDGE = Quantity(1e-7, 0.0, 1.0)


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
    if not payoff.degree and not cash.all():  # a digital's derivatives have no upper bound
        tolerance *= np.where(cash, 1, np.maximum(1, np.abs(values)))
    if payoff.shares:
        values += payoff.shares * shares * stock
    values += payoff.cash * cash
    # What is left of a worthless option is rounding, and may be negative.
    values[np.abs(values) < _NOISE * size] = 0.0
    values[~(errors <= tolerance)] = np.nan
    return values
