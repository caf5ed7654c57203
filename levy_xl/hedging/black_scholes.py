"""Black-Scholes prices, cash greeks and implied volatility (Black and Scholes 1973).

    D_n = S^n d^n C / dS^n = z (z - 1) ... (z - n + 1) C,  with z the derivative by log S

C is the price. From n = 2 on, D_n is a polynomial in z applied to the cash gamma D_2.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from levy_xl.arrays import LAST_DIGIT, TINY, Array
from levy_xl.hedging.options import Options, payoff_now, slope_now, zeros
from levy_xl.models.base import NO_TIME, NO_VARIANCE, Model
from levy_xl.payoffs.base import bell_derivatives
from levy_xl.payoffs.vanilla import CALL, Vanilla

# For implied volatilities. A spread is a volatility times the root of the maturity.
_PRICE_ROUNDING = 2 * LAST_DIGIT  # of a price, relative
_WIDEST_SPREAD = 60.0  # a call is then worth the stock, to every digit
_MOST_STEPS = 200  # enough for bisection alone, where Newton's steps leave the bracket
_CONVERGED = 1e-13  # a step, relative to the spread
_DETERMINED = 1e-6  # the most that the price's last digit may move the spread, relative


class DeltaVariance(NamedTuple):
    """What the Black-Scholes hedge of one expiry assumes from its sale on."""

    per_year: Any
    per_event: float  # like a trader, it drops an event's variance once the event is over

    @classmethod
    def of(cls, model: Model, maturity: Any, vol: float | None = None) -> "DeltaVariance":
        """The model's, or else `vol` throughout."""
        if vol:
            return cls(vol**2, 0.0)
        maturity = np.maximum(maturity, NO_TIME)
        per_year = np.maximum(model.total_variance(maturity) / maturity, NO_VARIANCE)
        return cls(per_year, model.event_variance(1))

    def total(self, left: Any, events: Any) -> Any:
        """With so many years and events to go."""
        return self.per_year * left + self.per_event * events

    def exponent(self, z: Array, left: Any, events: Any) -> Array:
        """The log of the Black-Scholes value of S^z."""
        return z * (z - 1) * (self.total(left, events) / 2)


@cache
def greek_polynomial(order: int) -> Array:
    """D_order as a polynomial in d/dx applied to D2: (z - 2) ... (z - order + 1)."""
    return np.polynomial.polynomial.polyfromroots(np.arange(2.0, order))


def cash_greek(model: Model, options: Options, order: int) -> Array:
    """D_order = S^order d^order C / dS^order as a present value."""

    def live(batch: Options) -> Array:
        spread = model.volatility_to(batch.maturity) * np.sqrt(batch.maturity)
        if order >= 2:
            polynomial = list(greek_polynomial(order))
            return batch.unit * batch.payoff.from_cash_gamma(polynomial, batch.x, spread)
        greek = batch.payoff.cash_delta if order else batch.payoff.value
        return batch.unit * greek(batch.x, spread)

    def expired(batch: Options) -> Array:
        if order >= 2:
            if not batch.payoff.analytic:
                return live(batch)
            return np.where(batch.x == 0, np.nan, zeros(batch))
        return slope_now(batch) * batch.spot if order else payoff_now(batch)

    return options.evaluate(live, expired, chunked=True) + 0.0


def _vanilla_spread(value: Array, x: Array, sign: int) -> Array:
    intrinsic = np.maximum(sign * np.expm1(x), 0.0)
    # By symmetry every option is an out-of-the-money call, whose log value is nearly concave.
    target = (value - intrinsic) * np.exp(-np.maximum(x, 0))
    rounding = _PRICE_ROUNDING * (intrinsic > 0)  # which taking off the intrinsic value leaves
    x = -np.abs(x)
    solvable = (target > TINY) & (target < np.exp(x))
    low, high = np.zeros(x.size), np.full(x.size, _WIDEST_SPREAD)
    # The start is where vega peaks, plus the spread at the money: about root 2 pi times the value.
    spread = np.sqrt(-2 * x) + 2.5 * np.where(solvable, target, 1.0)
    todo = solvable.nonzero()[0]
    for _ in range(_MOST_STEPS):
        if not todo.size:
            break
        now, at = spread[todo], x[todo]
        price = CALL.value(at, now)
        above = price > target[todo]
        low[todo], high[todo] = np.where(above, low[todo], now), np.where(above, now, high[todo])
        step = np.log(price / target[todo]) * price / (bell_derivatives([1.0], at, now) * now)
        inside = (now - step >= low[todo]) & (now - step <= high[todo])
        spread[todo] = np.where(inside, now - step, (low[todo] + high[todo]) / 2)
        todo = todo[np.abs(spread[todo] - now) > _CONVERGED * now]
    # Deep in the money, or near the upper bound, the price's last digit moves the answer.
    vega = bell_derivatives([1.0], x, spread) * spread
    is_determined = rounding + _PRICE_ROUNDING * target < _DETERMINED * vega * spread
    return np.where(solvable & is_determined, spread, np.nan)


def _digital_spread(value: Array, x: Array, sign: int) -> Array:
    d2 = sign * ndtri(value)
    root = np.sqrt(d2 * d2 + 2 * x)
    # Below the strike the price rises and then falls with volatility: take the rising branch.
    spread = np.where(x < 0, 2 * x / (d2 - root), root - d2)
    return np.where(np.isfinite(spread) & (spread > 0), spread, np.nan)


def implied_vol(price: Array, options: Options) -> Array:
    """The volatility that gives `price`; NaN where none does or the price cannot tell."""
    value, x, time = np.broadcast_arrays(price / options.unit, options.x, options.maturity)
    solve = _vanilla_spread if isinstance(options.payoff, Vanilla) else _digital_spread
    with np.errstate(all="ignore"):
        vol = solve(value, x, options.payoff.sign) / np.sqrt(time)
    return np.where(np.isfinite(vol), vol, np.nan)
