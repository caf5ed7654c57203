"""The mean squared hedging error until exercise, beside the European one on the same grid.

Both sum, back from expiry, the rate at which the error's variance grows; the American one is 0
where the holder exercises. With V the value, h the money in stock that would hedge the Lévy process
alone, and c_L that process's part of the stock's variance c(2), the rate per unit of v is

    L(V^2) - 2 V L V - c_L h^2  +  (rho (V_x - h) + xi V_v)^2 c_L / c(2).

L is the Lévy process's generator. Any other hedge adds c(2) times the square of its gap to the
optimal one, in money. For shares that are held for a period, that square is summed as three terms.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.american.lattice import Lattice, Profile
from levy_xl.hedging.american.premium import refined
from levy_xl.hedging.american.sweep import Problem, State, sweep
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.riccati import Riccati, stock_variance
from levy_xl.models.black_scholes import BlackScholes

ERROR_TOLERANCE = 0.03  # relative, or of the European error times SMALL if that is more
SMALL = 0.3
CLOSE_CALL_ERROR = 0.15  # of the European error, next to the boundary of exercise
_PLAIN = 0.15  # a ratio this close to 1 is far from the boundary
_SAFETY = 0.5
_MOST_PERIODS = 24  # beyond these, what holding the shares adds is in proportion to the period
_NOISE = 1e-6  # of the largest mean square on a grid


class _Rates:
    """On one lattice. Values are spectra; results are in space, divided by e^x."""

    def __init__(self, lattice: Lattice) -> None:
        model, equation = lattice.model, lattice.equation
        self.lattice, self.variance = lattice, stock_variance(model)
        _, _, _, self.xi, self.rho = model.dynamics
        self.levy_variance = self.variance - self.rho**2
        self.has_jumps = model.has_jumps and self.levy_variance > 1e-12
        self.alone = equation.z  # turns a value into h
        if self.has_jumps:
            self.alone = (equation.with_stock - self.rho**2 * equation.z) / self.levy_variance
            self.of_square = Riccati(model, equation.z + 0.5).levy

    def optimal(self, spectra: Array) -> Array:
        lattice, rate = self.lattice, np.zeros(1)
        if self.xi or self.rho:
            unhedged = self.rho * (lattice.z - self.alone) * spectra
            unhedged += self.xi * (lattice.by_variance @ spectra)
            rate = lattice.in_space(unhedged) ** 2 * (self.levy_variance / self.variance)
        if self.has_jumps:
            rows = np.array([spectra, lattice.equation.levy * spectra, self.alone * spectra])
            value, moved, cash = lattice.in_space(rows)
            square = lattice.in_space(self.of_square * lattice.in_frequency(value * value))
            rate = rate + square - 2 * value * moved - self.levy_variance * cash * cash
        return rate * lattice.variances

    def cash(self, spectra: Array) -> Array:
        """The optimal money in stock, divided by e^(x / 2)."""
        return self.lattice.in_space(self.lattice.cash_hedge(spectra))


def _both(state: State, lattice: Lattice) -> Array:
    return np.array([state.european + state.premium, state.european]) * lattice.low_pass


def _deltas(problem: Problem, lattice: Lattice, dates: Array, vol: float) -> Iterator[Array]:
    """The money in stock of the Black-Scholes hedge on each date, American and European."""
    plain = Lattice(BlackScholes(vol), lattice.maturity, lattice.level, lattice.x, 0.0)
    for state in sweep(problem, plain, dates):
        yield plain.in_space(plain.z * _both(state, plain))


class _Plan(NamedTuple):
    """What of `Hedging` a sweep needs."""

    end: float
    period: float
    delta_vol: float | None


class _Sums(NamedTuple):
    american: Profile
    european: Profile
    noise: float
    extra_cash: Profile  # that the American option holds over the first period


def _gap_square(terms: Array, shares: Array) -> Array:
    """From the sums of cash^2, cash S and S^2."""
    return terms[0] - 2 * shares * terms[1] + shares * shares * terms[2]


@lru_cache(maxsize=256)
def _sums(problem: Problem, level: int, plan: _Plan) -> _Sums:
    lattice = problem.lattice(level)
    rates, half = _Rates(lattice), np.exp(lattice.x / 2)
    period = max(plan.period, plan.end / _MOST_PERIODS)
    starts = period * np.arange(math.ceil(plan.end / period - 1e-6) if plan.period else 0)
    dates = problem.exercise.dates(level, [plan.end, *starts])
    deltas = _deltas(problem, lattice, dates, plan.delta_vol) if plan.delta_vol else repeat(None)
    moment, weight = 1e-8 * lattice.maturity, rates.variance * lattice.variances * half
    # The mean square; and for held shares the three terms. Each is American and European.
    sums = np.zeros((4 if plan.period else 1, 2, lattice.variances.size, half.size))
    later, shares = None, np.zeros(sums.shape[1:])
    for state, delta in zip(sweep(problem, lattice, dates), deltas, strict=False):
        if state.time > plan.end + moment:
            continue
        spectra = _both(state, lattice)
        if plan.period or delta is not None:
            cash = rates.cash(spectra)
            terms = weight * np.array([cash * cash, cash * half, 0 * cash + half * half])
        if state.time < plan.end - moment:
            if later is not None:  # the trapezoid rule, as the gap grows from 0
                sums[1:] += state.step / 2 * later
            spectral = lattice.in_frequency(sums * lattice.fade) * lattice.low_pass
            flat = lattice.expected(spectral.reshape(-1, *spectra.shape[1:]), state.step)
            sums = lattice.in_space(flat).reshape(sums.shape)
            sums[0] += state.step * half * rates.optimal(spectra)
            if plan.period:
                sums[1:] += state.step * (1 if later is None else 0.5) * terms
            elif delta is not None:
                sums[0] += state.step * _gap_square(terms, delta / half)
            if (np.abs(starts - state.time) < moment).any():
                shares = (cash if delta is None else delta + 0 * cash) / half
                if delta is None and not lattice.model.volatility_moves:  # best for the period
                    shares = sums[2] / np.maximum(sums[3], 1e-3 * state.step * terms[2])
                sums[0] += plan.period / period * _gap_square(sums[1:], shares)
                sums[1:] = 0
            if state.time:
                sums[:, 0] *= state.alive
        later = terms if plan.period else None
    squares = sums[0] * lattice.fade
    peak = np.abs(squares[1, lattice.today] * half)[np.abs(lattice.x) < lattice.period / 4]
    american, european = map(lattice.profile, lattice.in_frequency(squares))
    extra = lattice.profile(lattice.in_frequency((shares[0] - shares[1]) * half * lattice.fade))
    return _Sums(american, european, _NOISE * peak.max(initial=0) + 1e-18, extra)


def _plan(problem: Problem, hedging: Hedging) -> _Plan:
    maturity, vol = problem.exercise.maturity, None
    if hedging.strategy == "bs":
        vol = hedging.vol or float(problem.model.volatility_to(maturity))
    return _Plan(min(maturity, hedging.horizon), float(hedging.period(maturity)), vol)


class Comparison(NamedTuple):
    """For a holder who waits today. NaN marks a result out of reach."""

    ratio: Array  # of the American mean square to the European one, both with `noise` added
    noise: Array  # below which the grid cannot tell mean squares apart, in units of the strike


def compare_errors(problem: Problem, hedging: Hedging, x: Array, close_call: Array) -> Comparison:
    """`close_call` marks the options that gain next to nothing from waiting."""
    plan = _plan(problem, hedging)

    def at_level(level: int) -> Array:
        american, european, noise, _ = _sums(problem, level, plan)
        return (np.maximum(american(x), 0) + noise) / (np.maximum(european(x), 0) + noise)

    def off_by(ratio: Array, change: Array, _: int = 0) -> Array:
        root, before = np.sqrt(np.maximum([ratio, ratio - change], 0))
        allowed = np.where(close_call, CLOSE_CALL_ERROR, ERROR_TOLERANCE * np.maximum(root, SMALL))
        return np.abs(root - before) / (_SAFETY * allowed)

    ratio, change, level = refined(problem, at_level, off_by, lambda r: np.abs(r - 1) < _PLAIN)
    ratio = np.where(off_by(ratio, change) * _SAFETY <= 2, np.maximum(ratio, 0), np.nan)
    return Comparison(ratio, np.full(x.size, _sums(problem, level, plan).noise))


def extra_cash(problem: Problem, hedging: Hedging, x: Array, level: int) -> Array:
    """Over the European option's, in the hedge that is best for the first period."""
    plan = _plan(problem, hedging)
    plan = plan._replace(end=plan.period)
    return 2 * _sums(problem, level, plan).extra_cash(x) - _sums(
        problem, level - 1, plan
    ).extra_cash(x)
