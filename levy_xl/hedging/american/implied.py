"""The Black-Scholes volatility at which an American option is worth its price."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import DomainError
from levy_xl.hedging import black_scholes
from levy_xl.hedging.american.premium import MAX_SWEEPS, PRICE_TOLERANCE, by_problem, premium
from levy_xl.hedging.options import Options, exercise_value
from levy_xl.models.black_scholes import BlackScholes

_LOWEST, _HIGHEST = 0.005, 4.99  # volatilities
_FIRST_STEP = 0.9  # of the volatility, in search of a bracket. Each next step is its square.
_PRECISION = 1e-7  # in volatility, far inside what the price's tolerance allows
_PINNED = 0.2  # of the price's tolerance: less time value than this says nothing of volatility


def _solve(price: float, option: Options, european_vol: float) -> float:
    """The European volatility is too high, so the search comes down from it."""
    from scipy.optimize import brentq  # slow to import, and Excel waits for the start

    @cache  # the bracket's ends are asked for again, and each costs sweeps
    def excess(vol: float) -> float:
        model = BlackScholes(vol)
        european = black_scholes.cash_greek(model, option.european, 0)
        return (european + premium(model, option, european, False).money).item() - price

    high = european_vol if european_vol < _HIGHEST else _HIGHEST
    if excess(high) <= 0:
        return european_vol if european_vol < _HIGHEST else math.nan
    low, ratio = high, _FIRST_STEP
    while excess(low) > 0 and low > _LOWEST:
        high, low, ratio = low, max(low * ratio, _LOWEST), ratio**2
    if not excess(low) <= 0:
        return math.nan
    with suppress(ValueError):  # a premium out of reach
        return float(brentq(excess, low, high, xtol=_PRECISION))
    return math.nan


def implied_vol(price: Array, options: Options) -> Array:
    """NaN where no volatility gives the price, or every low one does."""
    prices, strikes = np.broadcast_arrays(price, options.strike + np.zeros(options.size))
    options = replace(options, strike=strikes)
    vols = black_scholes.implied_vol(prices, options.european)
    any_model = BlackScholes(0.2)  # whether exercise may pay depends on the market alone
    early = [row for rows, _ in by_problem(any_model, options) for row in rows.tolist()]
    if len(early) > MAX_SWEEPS:
        raise DomainError(
            f"There are {len(early):,} American prices; the limit is {MAX_SWEEPS:,} in one call. "
            "Split the range."
        )
    for row in early:
        option = options.take(slice(row, row + 1))
        now = exercise_value(option).item()
        has_time_value = now <= 0 or prices[row] - now > _PINNED * PRICE_TOLERANCE * option.spot
        solvable = has_time_value and prices[row] > 0
        vols[row] = _solve(float(prices[row]), option, float(vols[row])) if solvable else math.nan
    return vols
