"""Stepping an American option back from expiry, with exercise on each date of a grid.

Values are in units of the discounted strike, and x is the log of the forward to expiry over the
strike. So x is a martingale's log, and rates and dividends change only what exercise pays:

    sign (b(t) e^x - a(t)),  a = D(t) / D(T),  b = Q(t) / Q(T)

D is the discount factor, and Q the same for the dividend yield, which steps down on each ex-date.
What is stepped is the premium over the European option, which is small and so wraps round less.
An event is a step of no time, so its date is on the grid twice: before the news and after it.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.curves import SAME_MOMENT, Curve
from levy_xl.hedging.american.lattice import (
    Lattice,
    deviation,
    place_of_today,
    reach,
    variance_steps,
)
from levy_xl.hedging.options import Options
from levy_xl.hedging.timeline import event_times
from levy_xl.models.base import LawModel
from levy_xl.payoffs.vanilla import CALL

# Shares of the maturity at level 0. Steps shrink towards today, and towards each kink in time.
_EVEN = np.arange(9) / 8
_SHRINKING = np.array([1 / 64, 1 / 32, 1 / 16])
_SAME_DATE = 1e-9  # of the maturity
_MARGIN = 0.25  # deviations, at least, between an option and the end of its problem
_STEP_COST, _ROW_COST = 100_000, 8  # in points: of any step, and of a row beside its products


def _integral(rate: float | Curve, years: Array) -> Array:
    return rate.integral(years) if isinstance(rate, Curve) else rate * years


@dataclass(frozen=True)
class Exercise:
    """What exercise pays on each date. It is the same for every strike."""

    sign: int
    maturity: float
    rate: float | Curve
    dividend_yield: float | Curve
    drops: tuple[tuple[float, float], ...]  # the years to each ex-date, and the log of its step

    @classmethod
    def of(cls, option: Options, sign: int) -> "Exercise":
        """For one option."""
        market, maturity = option.market, option.maturity.item()
        drops, left = [], market.spot.item()
        for time, value in market.dividends(option.maturity):
            if value.item():
                drops.append((min(time, maturity), -math.log1p(-value.item() / left)))
                left -= value.item()

        def flat_or_curve(given: object) -> float | Curve:
            if isinstance(given, np.ndarray):
                return float(given.item())
            return given if isinstance(given, Curve) else 0.0

        rates = flat_or_curve(market.rate), flat_or_curve(market.dividend_yield)
        return cls(sign, maturity, *rates, tuple(drops))

    def factors(self, times: Array) -> tuple[Array, Array]:
        """a and b. On an ex-date a call is exercised just before the drop, and a put after it."""
        end, slack = np.array([self.maturity]), self.sign * 2 * _SAME_DATE * self.maturity
        paid = _integral(self.dividend_yield, end) - _integral(self.dividend_yield, times)
        for time, drop in self.drops:
            paid += drop * (times < time + slack)
        return np.exp(_integral(self.rate, end) - _integral(self.rate, times)), np.exp(paid)

    def is_ex_date(self, time: float) -> bool:
        return any(abs(time - date) < 2 * _SAME_DATE * self.maturity for date, _ in self.drops)

    @property
    def may_pay(self) -> bool:
        """False where waiting is always better, as for a call on a stock that pays nothing."""
        a, b = self.factors(self.dates(4))
        return bool((self.sign * (b - 1) > 0).any() or (self.sign * (1 - a) > 0).any())

    def dates(self, level: int, more: Iterable[float] = ()) -> Array:
        """From today to expiry. Each level halves every step."""
        ex_dates = [time / self.maturity for time, _ in self.drops]
        kinks = [1.0, *ex_dates] if self.sign > 0 else [1.0]
        marks = [_EVEN, _SHRINKING, ex_dates, np.fromiter(more, float) / self.maturity]
        shares = np.concatenate([*marks, *(kink - _SHRINKING for kink in kinks)])
        shares = np.unique(np.clip(shares, 0, 1))
        shares = shares[np.append(True, np.diff(shares) > _SAME_DATE)]
        halved = np.arange((shares.size - 1) * 2**level + 1) / 2**level
        return self.maturity * np.interp(halved, np.arange(shares.size), shares)


@dataclass(frozen=True)
class ExerciseProblem:
    """The options of one expiry whose x lie from `low` to `high`."""

    model: LawModel
    exercise: Exercise
    low: float
    high: float
    place: float  # of today's variance. Neighbouring problems share it, to differ smoothly.

    def lattice(self, level: int) -> Lattice:
        maturity = self.exercise.maturity
        x = Lattice.nodes(self.model, maturity, level, self.low, self.high)
        return Lattice(self.model, maturity, level, x, self.place)

    @property
    def event_dates(self) -> Array:
        """An event that comes within minutes of today or of an ex-date is on it."""
        times = event_times(self.model, self.exercise.maturity)
        for date in (0.0, *(time for time, _ in self.exercise.drops)):
            times = np.where(np.abs(times - date) <= SAME_MOMENT, date, times)
        return times

    def dates(self, level: int, more: Iterable[float] = ()) -> Array:
        """Those of `Exercise.dates`, and each event's twice."""
        events = self.event_dates
        dates = self.exercise.dates(level, [*events, *more])
        places = np.abs(dates - events[:, None]).argmin(axis=1)
        return np.insert(dates, places, dates[places])

    def points(self, level: int) -> float:
        """The work of a sweep. Each step has a fixed cost too."""
        x = Lattice.nodes(self.model, self.exercise.maturity, level, self.low, self.high)
        rows = variance_steps(self.model, level) + 1
        return self.dates(level).size * (x.size * rows * (rows + _ROW_COST) + _STEP_COST)

    @property
    def sees_strike(self) -> bool:
        return self.low <= 0 <= self.high


def problems(
    model: LawModel, exercise: Exercise, x: Array
) -> Iterator[tuple[Array, ExerciseProblem]]:
    """The rows that each problem serves. Options too far out to reach the strike get their own."""
    spread = deviation(model, exercise.maturity)
    width = 2 * float(reach(model, exercise.maturity).max())
    windows, place = np.round(x / width), place_of_today(model, exercise.maturity)
    for window in np.unique(windows):
        rows = np.flatnonzero(windows == window)
        ends = x[rows] if window else np.append(x[rows], 0)
        low = math.floor(ends.min() / spread - _MARGIN)
        high = math.ceil(ends.max() / spread + _MARGIN)
        yield rows, ExerciseProblem(model, exercise, low * spread, high * spread, place)


def _positive_part(values: Array) -> Array:
    """With a correction at each kink, so that sums over the nodes are integrals to third order."""
    left, right, found = values[..., :-1], values[..., 1:], np.maximum(values, 0)
    crosses, rise = (left > 0) != (right > 0), np.abs(right - left)
    share = np.abs(left) / np.where(crosses, rise, np.inf)
    correction = crosses * rise * (share * share - share + 1 / 6) / 2  # Euler and Maclaurin
    found[..., :-1] += correction * (1 - share)
    found[..., 1:] += correction * share
    return found


class State(NamedTuple):
    """One date, if the option is not exercised on it."""

    time: float
    step: float  # to the next date
    spectra: Array  # of the European value less a linear part, and of the premium over it
    gain: Array  # from exercise, at each node
    later: Array  # the spectra on the next date, after any exercise then
    is_today: bool

    @property
    def is_before_event(self) -> bool:
        return not self.step

    @property
    def alive(self) -> Array:
        """The share of each node's cell in which the holder waits."""
        left, right = self.gain[:, :-1], self.gain[:, 1:]
        crosses = (left > 0) != (right > 0)
        crossing = np.abs(left) / np.where(crosses, np.abs(right - left), np.inf)
        side = np.where(left > 0, -1.0, 1.0) * crosses
        alive = (self.gain <= 0).astype(float)
        alive[:, :-1] += side * np.minimum(crossing - 0.5, 0)
        alive[:, 1:] += side * np.maximum(crossing - 0.5, 0)
        return alive


def sweep(problem: ExerciseProblem, lattice: Lattice, dates: Array) -> Iterator[State]:
    """From the last date before expiry back to today."""
    sign, half = problem.exercise.sign, np.exp(lattice.x / 2)
    # News on an ex-date comes with the drop, so nobody sees the one and escapes the other.
    is_event = np.diff(dates) == 0
    side = np.append(0, is_event) - np.append(is_event, 0)
    a, b = problem.exercise.factors(dates + side * 4 * _SAME_DATE * lattice.maturity)
    # The European value is its spectra plus shares * e^x + cash.
    shares, cash = float(sign > 0), float(sign < 0)
    european = lattice.spectrum_of(CALL.transform(lattice.z))
    if problem.sees_strike:
        copies = 1 / math.expm1(lattice.period / 2)  # of the payoff, that an even grid makes
        shares, cash = shares + copies, cash + copies
    else:
        european *= 0
        shares, cash = shares - (problem.high < 0), cash - (problem.low > 0)
    # Before an ex-date on the day of expiry, a call pays more than at expiry.
    before_drop, at_expiry = (_positive_part(sign * (q * half - 1 / half)) for q in (b[-1], 1.0))
    premium = before_drop - at_expiry
    spectra = np.array([european, lattice.in_frequency(premium * lattice.fade) + 0 * european])
    for k, (later, time) in zip(range(dates.size - 2, -1, -1), pairwise(dates[::-1]), strict=True):
        after, spectra = spectra, lattice.expected(spectra, later - time)
        value, waiting = lattice.in_space(spectra)
        exercised = (sign * b[k] - shares) * half - (sign * a[k] + cash) / half - value
        # Where exercise pays nothing, rounding must not pass for a gain.
        paying = sign * (b[k] * half - a[k] / half) > 0
        gain = np.where(paying, exercised - waiting, -np.abs(exercised - waiting))
        yield State(time, later - time, spectra, gain, after, k == 0)
        has_kink = sign > 0 and problem.exercise.is_ex_date(time)  # elsewhere it is very slight
        premium = waiting + (_positive_part(gain) if has_kink else np.maximum(gain, 0))
        spectra = np.array([spectra[0], lattice.in_frequency(premium * lattice.fade)])
