"""The mean squared hedging error until exercise, beside the European one on the same grid.

Both sum, back from expiry, the rate at which the error's variance grows; the American one is 0
where the holder exercises. With V the value, h the money in stock that would hedge the Lévy process
alone, and c_L that process's part of the stock's variance c(2), the rate per unit of v is

    L(V^2) - 2 V L V - c_L h^2  +  (rho (V_x - h) + xi V_v)^2 c_L / c(2).

L is the Lévy process's generator. Any other hedge adds c(2) times the square of its gap to the
optimal one, in money. For shares that are held for a period, that square is summed as three terms.
An event adds Var V - Cov(V, S)^2 / Var S, and the gap's square counts Var S times over it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.curves import SAME_MOMENT
from levy_xl.hedging.american.lattice import Lattice, Profile
from levy_xl.hedging.american.premium import refined
from levy_xl.hedging.american.sweep import ExerciseProblem, sweep
from levy_xl.hedging.black_scholes import DeltaVariance
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.riccati import Riccati, stock_variance
from levy_xl.models.black_scholes import BlackScholes
from levy_xl.models.events import Events

ERROR_TOLERANCE = 0.03  # relative, or of the European error times SMALL if that is more
SMALL = 0.3
CLOSE_CALL_ERROR = 0.15  # of the European error, next to the boundary of exercise
_PLAIN = 0.15  # a ratio this close to 1 is far from the boundary
_SAFETY = 0.5  # of the tolerance is aimed at
_MOST_PERIODS = 24  # beyond these, what holding the shares adds is in proportion to the period
_MOMENT = 1e-8  # of the maturity: dates that are closer are one
_NOISE, _LEAST_NOISE = 1e-6, 1e-18  # of the largest mean square on a grid; and where that is 0
_NO_JUMPS = 1e-12  # of the variance: jumps with less are rounding
_LEAST_SHARE = 1e-3  # of a step's variance of the stock, where nearly all holders have exercised
_WHOLE = 1e-6  # of a period: a rest this short is rounding


class _Rates:
    """On one lattice. Values are spectra; results are in space, divided by e^x."""

    def __init__(self, lattice: Lattice) -> None:
        model, equation = lattice.model, lattice.equation
        self.lattice, self.variance = lattice, stock_variance(model)
        _, _, _, self.xi, self.rho = model.dynamics
        self.levy_variance = self.variance - self.rho**2
        self.has_jumps = model.has_jumps and self.levy_variance > _NO_JUMPS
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

    def over_event(self, events: Events, after: Array) -> tuple[Array, Array]:
        """From the values after an event: what it adds, and the best `cash` to hold over it."""
        lattice, variance, z = self.lattice, events.stock_variance(), self.lattice.z
        rows = [after, np.exp(events.cgf(z)) * after, events.with_stock(z) / variance * after]
        value, before, cash = lattice.in_space(np.array(rows))
        square = lattice.in_space(np.exp(events.cgf(z + 0.5)) * lattice.in_frequency(value * value))
        return square - before * before - variance * cash * cash, cash

    def cash(self, spectra: Array) -> Array:
        """The optimal money in stock, divided by e^(x / 2)."""
        return self.lattice.in_space(self.lattice.cash_hedge(spectra))


def _both(spectra: Array, lattice: Lattice) -> Array:
    """From a state's spectra, those of the American value and of the European one."""
    european, premium = spectra
    return np.array([european + premium, european]) * lattice.low_pass


def _deltas(
    problem: ExerciseProblem, lattice: Lattice, dates: Array, model: BlackScholes
) -> Iterator[Array]:
    """The money in stock of the Black-Scholes hedge on each date, American and European."""
    plain = Lattice(model, lattice.maturity, lattice.level, lattice.x, 0.0)
    for state in sweep(problem, plain, dates):
        yield plain.in_space(plain.z * _both(state.spectra, plain))


class _Plan(NamedTuple):
    """What of `Hedging` a sweep needs."""

    end: float
    period: float
    delta: BlackScholes | None  # the model of strategy bs


class _Sums(NamedTuple):
    american: Profile
    european: Profile
    noise: float
    extra_cash: Profile  # that the American option holds over the first period


def _gap_square(terms: Array, shares: Array) -> Array:
    """From the sums of cash^2, cash S and S^2."""
    return terms[0] - 2 * shares * terms[1] + shares * shares * terms[2]


class _Backward:
    """The sums on a lattice, as a sweep goes back. Each has an American and a European row."""

    def __init__(self, lattice: Lattice, is_held: bool) -> None:
        self.lattice, self.is_held = lattice, is_held
        self.rates, self.half = _Rates(lattice), np.exp(lattice.x / 2)
        # The mean square; and for held shares the three terms of the gap's square.
        self.sums = np.zeros((4 if is_held else 1, 2, lattice.variances.size, lattice.x.size))
        self.shares = np.zeros(self.sums.shape[1:])  # that are held from the last date seen
        self._later: Array | None = None  # the rates of those terms on that date
        self._least = np.zeros(1)  # of the stock's variance, against a division by rounding

    def _terms(self, cash: Array, variance: Array | float) -> Array:
        half = self.half
        return variance * half * np.array([cash * cash, cash * half, 0 * cash + half * half])

    def _rates_of_terms(self, spectra: Array) -> Array:
        return self._terms(self.rates.cash(spectra), self.rates.variance * self.lattice.variances)

    def _expect(self, years: float) -> None:
        lattice = self.lattice
        spectra = lattice.in_frequency(self.sums * lattice.fade) * lattice.low_pass
        earlier = lattice.expected(spectra.reshape(-1, *spectra.shape[2:]), years)
        self.sums = lattice.in_space(earlier).reshape(self.sums.shape)

    def start(self, spectra: Array) -> None:
        """On a date whose step does not count."""
        if self.is_held:
            self._later = self._rates_of_terms(spectra)

    def step(self, years: float, spectra: Array, delta: Array | None) -> None:
        if self._later is not None:  # the trapezoid rule, as the gap grows from 0
            self.sums[1:] += years / 2 * self._later
        self._expect(years)
        self.sums[0] += years * self.half * self.rates.optimal(spectra)
        if self.is_held:
            terms = self._rates_of_terms(spectra)
            self.sums[1:] += years * (1 if self._later is None else 0.5) * terms
            self._later, self._least = terms, _LEAST_SHARE * years * terms[2]
        elif delta is not None:
            self.sums[0] += years * _gap_square(self._rates_of_terms(spectra), delta / self.half)

    def event(self, events: Events, before: Array, after: Array, delta: Array | None) -> None:
        self._expect(0.0)
        added, cash = self.rates.over_event(events, after)
        self.sums[0] += self.half * added
        terms = self._terms(cash, events.stock_variance())
        if self.is_held:
            self.sums[1:] += terms
            self._later, self._least = self._rates_of_terms(before), _LEAST_SHARE * terms[2]
        elif delta is not None:
            self.sums[0] += _gap_square(terms, delta / self.half)

    def rebalance(self, cash: Array | None, weight: float) -> None:
        """At the start of a period, with that cash in stock or else the best for the period."""
        if cash is None:
            self.shares = self.sums[2] / np.maximum(self.sums[3], self._least)
        else:
            self.shares = np.broadcast_to(cash / self.half, self.shares.shape)
        self.sums[0] += weight * _gap_square(self.sums[1:], self.shares)
        self.sums[1:] = 0

    def today(self) -> _Sums:
        lattice = self.lattice
        squares = self.sums[0] * lattice.fade
        peak = np.abs(squares[1, lattice.today] * self.half)[np.abs(lattice.x) < lattice.period / 4]
        american, european = map(lattice.profile, lattice.in_frequency(squares))
        extra = (self.shares[0] - self.shares[1]) * self.half * lattice.fade
        noise = _NOISE * peak.max(initial=0) + _LEAST_NOISE
        return _Sums(american, european, noise, lattice.profile(lattice.in_frequency(extra)))


def _after_events(dates: Array, events: Array) -> Array:
    """A date that is minutes before an event is moved to it, since the event counts as on it."""
    for event in events.tolist():
        dates = np.where(
            (dates > 0) & (dates < event) & (event <= dates + SAME_MOMENT), event, dates
        )
    return dates


@lru_cache(maxsize=256)
def _sums(problem: ExerciseProblem, level: int, plan: _Plan) -> _Sums:
    lattice, model = problem.lattice(level), problem.model
    period = max(plan.period, plan.end / _MOST_PERIODS)
    count = math.ceil(plan.end / period - _WHOLE) if plan.period else 0
    marks = _after_events(np.append(plan.end, period * np.arange(count)), problem.event_dates)
    end, later_starts, dates = marks[0], marks[2:], problem.dates(level, marks)
    deltas = _deltas(problem, lattice, dates, plan.delta) if plan.delta else repeat(None)
    sums, moment = _Backward(lattice, is_held=count > 0), _MOMENT * lattice.maturity
    for state, delta in zip(sweep(problem, lattice, dates), deltas, strict=False):
        if state.time > end + moment:
            continue
        spectra, is_start = _both(state.spectra, lattice), state.is_today
        if model.events and state.is_before_event:
            sums.event(model.events, spectra, _both(state.later, lattice), delta)
        elif state.time < end - moment:
            sums.step(state.step, spectra, delta)
            is_start |= bool((np.abs(later_starts - state.time) < moment).any())
        else:
            sums.start(spectra)
        if is_start and sums.is_held:
            cash = delta
            if delta is None and model.volatility_moves:
                cash = lattice.in_space(lattice.held(spectra, state.time, period))
            sums.rebalance(cash, plan.period / period)
        if not state.is_today:
            sums.sums[:, 0] *= state.alive
    return sums.today()


def _plan(problem: ExerciseProblem, hedging: Hedging) -> _Plan:
    maturity, events, delta = problem.exercise.maturity, problem.model.events, None
    if hedging.strategy == "bs":
        assumed = DeltaVariance.of(problem.model, maturity, hedging.vol)
        normal = replace(events, kurtosis=0.0) if events and assumed.per_event else None
        delta = BlackScholes(math.sqrt(assumed.per_year), events=normal)
    return _Plan(min(maturity, hedging.horizon), float(hedging.period(maturity)), delta)


class Comparison(NamedTuple):
    """For a holder who waits today. NaN marks a result out of reach."""

    ratio: Array  # of the American mean square to the European one, both with `noise` added
    noise: Array  # below which the grid cannot tell mean squares apart, in units of the strike


def compare_errors(
    problem: ExerciseProblem, hedging: Hedging, x: Array, close_call: Array
) -> Comparison:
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


def extra_cash(problem: ExerciseProblem, hedging: Hedging, x: Array, level: int) -> Array:
    """Over the European option's, in the hedge that is best for the first period."""
    plan = _plan(problem, hedging)
    plan = plan._replace(end=plan.period)
    fine, coarse = (_sums(problem, each, plan).extra_cash(x) for each in (level, level - 1))
    return 2 * fine - coarse
