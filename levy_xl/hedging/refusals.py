"""The error that stands for a NaN from an engine."""

import math

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import AccuracyError, DomainError, LevyError
from levy_xl.hedging.options import Options, exercise_value


def finite(values: Array, options: Options) -> Array:
    """The values, or the refusal of the first option that has none."""
    if not np.isfinite(values).all():
        raise refusal(options, int(np.argmin(np.isfinite(values))))
    return values


def refusal(options: Options, row: int) -> LevyError:
    """Why that option has NaN for a result."""
    one = options.take(slice(row, row + 1))
    strike, maturity = one.strike.item(), one.maturity.item()
    if not maturity:
        return DomainError(
            f"maturity is 0 and spot is at the strike, {strike:g}, where this derivative of the "
            "payoff does not exist. Give a positive maturity."
        )
    return AccuracyError(
        f"The stated accuracy cannot be reached at strike {strike:g} and maturity {maturity:g}. "
        "The usual causes are a drift or a vol_of_vol many times the volatility, and a strike "
        "extremely far from spot."
    )


def implied_vol_refusal(price: float, options: Options, row: int) -> LevyError:
    """Why that price has no implied volatility."""
    one = options.take(slice(row, row + 1))
    if not one.maturity.item():
        return DomainError("maturity is 0, when the price no longer depends on a volatility.")
    low, high = 0.0, one.unit.item()
    if one.payoff.degree:
        low = high * one.payoff.at_expiry(one.x).item()
        high *= one.payoff.cash + one.payoff.shares * np.exp(one.x).item()
    if one.payoff is not one.payoff.european:
        now = exercise_value(one).item()
        most_paid = one.spot if one.payoff.sign > 0 else one.strike
        low, high = max(low, now), max(high, most_paid.item())
        if now > 0 and math.isclose(price, now, rel_tol=1e-9):
            return DomainError(
                f"price is {price:.10g}, just what exercise pays now, at any low volatility."
            )
    if low < price < high:
        return AccuracyError(
            f"price is {price:.10g}, which does not pin down a volatility for this "
            f"{one.payoff.name}. Use an option nearer the money."
        )
    return DomainError(
        f"price is {price:.10g}; without arbitrage this {one.payoff.name} is worth more than "
        f"{low:.10g} and less than {high:.10g}."
    )
