"""The greeks of the model's price.

The price is unit * f(x, T), with x = log(S / K) + (r - q) T and a unit that is discounted at r.
Each engine takes the derivatives of f from its transform, and the chain rule does the rest.
"""

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.engine import Engine, Greek
from levy_xl.hedging.options import Options, slope_now, zeros


def greek_of(name: Greek, engine: Engine, options: Options) -> Array:
    """Per unit of spot, volatility or rate, and per year that passes."""

    def live(batch: Options) -> Array:
        unit, derivative = batch.unit, engine.derivative
        if name == "delta":
            return unit * derivative(batch, "f_x") / batch.spot
        if name == "gamma":
            return unit * derivative(batch, "f_xx - f_x") / batch.spot**2
        if name == "vega":
            return unit * derivative(batch, "f_vol")
        if name == "rho":
            return unit * derivative(batch, "f_x - f") * batch.maturity
        theta = -derivative(batch, "f_T")
        if batch.market.rate.any():
            theta -= batch.market.rate * derivative(batch, "f_x - f")
        if batch.market.dividend_yield.any():
            theta += batch.market.dividend_yield * derivative(batch, "f_x")
        return unit * theta

    def expired(batch: Options) -> Array:
        if name == "delta":
            return slope_now(batch)
        return np.where((batch.x == 0) & (name == "gamma"), np.nan, zeros(batch))

    return options.evaluate(live, expired) + 0.0
