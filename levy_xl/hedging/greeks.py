"""The greeks of the model's price for a European option.

The price is unit * f(x, T). Here x is the log of forward over strike, and the unit is discounted.
Each engine takes the derivatives of f from its transform, and the chain rule does the rest. Cash
dividends stay as they are when the spot moves. As time passes, curves and ex-dates stay on the
calendar.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.inversion import Derivative
from levy_xl.hedging.options import Options, slope_now, zeros

Greek = Literal["delta", "gamma", "vega", "theta", "rho", "vanna", "volga", "charm"]


def _running(name: Greek, f: Callable[[Derivative], Array], options: Options) -> Array:
    """The greek over the unit."""
    market, years, today = options.market, options.maturity, np.zeros(1)
    paid = market.paid_out(years)
    stock = market.spot - paid  # the part of the share that the option is on
    rate = market.rate_to(today)
    dividend_yield = market.yield_to(today)
    # The yearly fall of that part's forward, as the dividends' present value grows.
    leak = dividend_yield - rate * paid / stock

    def times(factor: Array, by: Derivative) -> Array:
        return factor * f(by) if factor.any() else np.zeros(1)

    match name:
        case "delta":
            return f("f_x") / stock
        case "gamma":
            return f("f_xx - f_x") / stock**2
        case "vega":
            return f("f_vol")
        case "vanna":
            return f("f_x,vol") / stock
        case "volga":
            return f("f_vol,vol")
        case "rho":
            duration = sum((time * value for time, value in market.dividends(years)), today)
            return f("f_x - f") * years + times(duration / stock, "f_x")
        case "theta":
            return -f("f_T") - times(rate, "f_x - f") + times(leak, "f_x")
        case "charm":
            moves = times(leak - rate, "f_xx - f_x") + times(dividend_yield, "f_x")
            return (moves - f("f_x,T")) / stock


def greek_of(
    name: Greek, derivative: Callable[[Options, Derivative], Array], options: Options
) -> Array:
    """Per unit of spot, volatility or rate, and per year that passes."""

    def live(batch: Options) -> Array:
        return batch.unit * _running(name, lambda by: derivative(batch, by), batch)

    def expired(batch: Options) -> Array:
        if name == "delta":
            return slope_now(batch)
        return np.where((batch.x == 0) & (name == "gamma"), np.nan, zeros(batch))

    return options.evaluate(live, expired) + 0.0
