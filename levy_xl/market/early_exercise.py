"""What early exercise adds to quotes: the Black-Scholes premium at each one's own volatility.

Values are in units of the discounted strike, and x is the log of forward over strike.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import TINY, Array, groups
from levy_xl.errors import DomainError
from levy_xl.hedging.american.lattice import place_of_today
from levy_xl.hedging.american.premium import waiting_premium
from levy_xl.hedging.american.sweep import Exercise, ExerciseProblem
from levy_xl.hedging.black_scholes import implied_vol
from levy_xl.hedging.market import Market
from levy_xl.hedging.options import Options
from levy_xl.models.black_scholes import BlackScholes
from levy_xl.payoffs.vanilla import CALL, PUT
from levy_xl.readers.chain import Chain

ExerciseOf = Callable[[float, int], Exercise]  # by maturity and sign
_LEVEL = 1  # of the sweep's grid: a finer one gains less than interpolation loses
_VOL_STEP = 1.35  # the ratio of neighbouring volatilities that are swept
_VOLS = (0.02, 3.0)  # beyond these, the premium at the nearer one serves
_REACH = 4.0  # deviations, beyond which an option is worthless or sure to be exercised
_NEWTON_STEPS, _BUMP = 8, 1e-3
_LARGEST_FALL = 0.7  # a step leaves this much of the volatility, since vega may be near 0
_NO_TIME_VALUE = 1e-4  # of spot: a cent on 100
_DEEP_DELTA = 0.9  # the liquid range ends at 0.95, but there the interpolated delta is too low
_MAX_EXPIRIES = 200  # each takes sweeps of its own


class Premiums:
    """For the calls or the puts of one expiry.

    At a fixed number of deviations from the money the premium is nearly linear in one over the
    volatility, so a few sweeps serve a whole smile.
    """

    def __init__(self, exercise: Exercise) -> None:
        self.exercise, self.may_pay = exercise, exercise.may_pay
        self.payoff, self.root = CALL if exercise.sign > 0 else PUT, math.sqrt(exercise.maturity)
        self.factors = exercise.factors(exercise.dates(0))

    def floor(self, x: Array) -> Array:
        """What exercise on the best fixed date pays: the value with no volatility."""
        a, b = self.factors
        return (self.exercise.sign * (b * np.exp(x)[:, None] - a)).max(axis=1, initial=0)

    def _swept(self, vol: float, deviations: Array) -> Array:
        model, spread = BlackScholes(vol), vol * self.root
        place = place_of_today(model, self.exercise.maturity)
        problem = ExerciseProblem(model, self.exercise, -_REACH * spread, _REACH * spread, place)
        with np.errstate(all="ignore"):
            return waiting_premium(problem, _LEVEL, deviations.clip(-_REACH, _REACH) * spread)

    def _waiting(self, x: Array, vol: Array) -> Array:
        vol = np.clip(vol, *_VOLS)
        deviations, below = x / (vol * self.root), np.floor(np.log(vol) / math.log(_VOL_STEP))
        found = np.empty(x.size)
        for rows in groups(below):
            low, high = (_VOL_STEP ** float(below[rows[0]] + k) for k in (0, 1))
            share, at = (1 / vol[rows] - 1 / low) / (1 / high - 1 / low), deviations[rows]
            found[rows] = (1 - share) * self._swept(low, at) + share * self._swept(high, at)
        return np.maximum(found, 0)

    def __call__(self, x: Array, vol: Array) -> Array:
        if not (self.may_pay and x.size):
            return np.zeros(x.size)
        european = self.payoff.value(x, vol * self.root)
        return np.maximum(self._waiting(x, vol), self.floor(x) - european)

    def value(self, x: Array, vol: Array) -> Array:
        return self.payoff.value(x, vol * self.root) + self(x, vol)

    def slope(self, x: Array, vol: Array) -> Array:
        return (self.value(x + _BUMP, vol) - self.value(x - _BUMP, vol)) / (2 * _BUMP)

    def implied_vol(self, x: Array, value: Array, european_vol: Array) -> Array:
        """By Newton's method from the European volatility, which is too high."""
        vol = european_vol
        for _ in range(_NEWTON_STEPS):
            now = self.value(x, vol)
            rise = np.maximum(self.value(x, vol * (1 + _BUMP)) - now, TINY)
            better = vol * (1 - _BUMP * (now - value) / rise)
            vol = np.clip(better, _LARGEST_FALL * vol, european_vol)
        return vol


class QuotePremiums(NamedTuple):
    """For each quote of a chain."""

    premium: Array  # in money. NaN marks a quote below what exercise pays.
    exercised: Array  # at or so near its exercise value that it says nothing of volatility


def _of_one_side(
    premiums: Premiums, options: Options, mid: Array, half_spread: Array, quoted_vol: Array
) -> QuotePremiums:
    """A quoted volatility serves where there is no price, and allows for early exercise already."""
    x, unit = options.x, options.unit
    floor, slack = unit * premiums.floor(x), np.maximum(half_spread, _NO_TIME_VALUE * options.spot)
    exercised = (floor > 0) & (np.abs(mid - floor) <= slack)
    premium = np.where(mid < floor - slack, np.nan, 0.0)
    if premiums.may_pay:
        vol = np.where(np.isnan(mid), quoted_vol, implied_vol(mid, options))
        rows = np.flatnonzero(~exercised & (mid > floor) & (vol > 0))
        vol[rows] = premiums.implied_vol(x[rows], mid[rows] / unit[rows], vol[rows])
        premium[rows] = unit[rows] * premiums(x[rows], vol[rows])
        rows = np.flatnonzero(~exercised & ~(mid <= floor) & (vol > 0))
        delta = premiums.slope(x[rows], vol[rows]) * unit[rows] / options.spot
        exercised[rows] = np.abs(delta) > _DEEP_DELTA
    return QuotePremiums(premium, exercised)


def require_few_expiries(chain: Chain) -> None:
    if (count := np.unique(chain.maturity[chain.is_american]).size) > _MAX_EXPIRIES:
        raise DomainError(
            f"quotes has American options of {count:,} different maturities; the limit is "
            f"{_MAX_EXPIRIES}. Give all quotes of one expiry the same maturity."
        )


def early_exercise(chain: Chain, market: Market, exercise_of: ExerciseOf) -> QuotePremiums:
    size, mid, half = chain.strike.size, chain.mid, chain.half_spread
    found = QuotePremiums(np.zeros(size), np.zeros(size, dtype=bool))
    live = chain.is_american & (chain.maturity > 0) & ~((chain.bid <= 0) | (mid <= 0) | (half < 0))
    for payoff in (CALL, PUT):
        side = live & (chain.sign == payoff.sign)
        for maturity in np.unique(chain.maturity[side]).tolist():
            rows = np.flatnonzero(side & (chain.maturity == maturity))
            options = Options(payoff, chain.strike, chain.maturity, market).take(rows)
            premiums = Premiums(exercise_of(maturity, payoff.sign))
            found.premium[rows], found.exercised[rows] = _of_one_side(
                premiums, options, mid[rows], half[rows], chain.vol[rows]
            )
    return found
