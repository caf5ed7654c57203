"""Where the approximations should not be trusted."""

import math

from levy_xl.models.base import Model

_ERROR_STEPS = 20  # time steps to expiry below which the approximate error is 10% too high
_PRICE_STEPS = 3


def approximation_warning(model: Model, maturity: float) -> str:
    """A warning in plain words, or an empty text where the approximations are good."""
    if not maturity or maturity >= _ERROR_STEPS * model.time_step:
        return ""
    steps = maturity / model.time_step
    # Fitted to at-the-money NIG errors at a daily excess kurtosis of 17, from a week to a year.
    excess = 0.4 / math.sqrt(steps) + 0.12 / steps
    size = "more than double the true one" if excess > 1 else f"roughly {excess:.0%} too high"
    price = " The approximate price and hedge are doubtful too." if steps < _PRICE_STEPS else ""
    return (
        f"Do not trust the approximation: only {steps:.2g} time steps of jumps fit before expiry, "
        f"so the hedging error at the money is {size}.{price} Use the exact figures."
    )
