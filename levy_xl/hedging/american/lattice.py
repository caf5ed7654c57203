"""Nodes in log moneyness and in variance, and the expectation over a step of time on them.

A function of the nodes is kept divided by e^(x / 2), so that its FFT lies on Re z = 1/2. There
each frequency has its own generator in v, a tridiagonal matrix, in the symbols of `riccati.py`:

    xi^2 v / 2 d2/dv2 + (k theta - k v + rho xi z v) d/dv + c(z) v

A Lévy model has one node in variance.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from levy_xl.arrays import Array
from levy_xl.hedging.books.legs import FrequencyGrid
from levy_xl.hedging.riccati import Riccati, event_share, stock_variance, tail_bound
from levy_xl.models.base import LawModel

_PER_DEVIATION = 8.5  # nodes in x at level 0. Each level has root 2 times as many.
_VARIANCES = 7  # steps in variance at level 0, likewise
_TAIL, _VARIANCE_TAIL = 8.0, 6.0  # the stock and its variance are followed to a chance of e^-this
_DENSE_WIDTH = 0.25  # of the usual volatility: nodes are dense that far around today's
_FADE = 1.4  # deviations at each end, over which functions are faded out against wrapping round
_HALVINGS = 14  # of the maturity, to the step that all others are built from
_LONGEST_STEP, _SHORTEST_STEP = 3, 7  # in halvings, at level 0
_NO_TIME = 1e-12  # of the maturity: what is left of a step is then rounding
_TILTS = (0.25, 0.9)  # the powers of the stock that weigh its low and its high tail
# Whatever the bound on the tails says: so many deviations beyond a log move of 4, and in all.
_FARTHEST_MOVE, _DEVIATIONS_BEYOND, _MOST_DEVIATIONS = 4, 6, 100
_AT_THE_END = 1e-3  # an angle: today's variance is then the lowest node
_DAMPING, _STEEPNESS = 20, 8  # the low pass is e^(-first * share^second)
_NORMAL = 1e-100 + 1e-100j  # added to what may underflow, as subnormal numbers are very slow


def deviation(model: LawModel, maturity: float) -> float:
    """Of the log return to expiry."""
    return float(model.volatility_to(maturity)) * math.sqrt(maturity)


def reach(model: LawModel, maturity: float) -> Array:
    """How far down and up the log price may go."""
    spread = deviation(model, maturity)
    tails = np.abs(tail_bound(model, maturity, _TAIL, _TILTS))
    # The bound is far too wide for fat tails, and for rare jumps in a short time.
    most = min(_FARTHEST_MOVE + _DEVIATIONS_BEYOND * spread, _MOST_DEVIATIONS * spread)
    return np.fmin(tails + spread / 2, most)


def _variance_range(model: LawModel, maturity: float) -> tuple[float, float, float]:
    """Nodes are today's volatility plus width * sinh(angle): the width, and the two end angles."""
    v0, k, theta, xi, _ = model.dynamics
    noise = xi * math.sqrt(-_VARIANCE_TAIL * math.expm1(-k * maturity) / (2 * k))
    width = _DENSE_WIDTH * math.sqrt((v0 + theta) / 2)
    low, high = np.sqrt(sorted((v0, theta))) + np.array([-1, 1]) * (noise + width / 4)
    return width, math.asinh((max(low, 0) - v0**0.5) / width), math.asinh((high - v0**0.5) / width)


def place_of_today(model: LawModel, maturity: float) -> float:
    """Where today's variance lies among the nodes, from 0 to 1."""
    _, low, high = _variance_range(model, maturity)
    return low / (low - high)


def variance_steps(model: LawModel, level: int) -> int:
    return round(_VARIANCES * 2 ** (level / 2)) if model.volatility_moves else 0


def _variance_nodes(
    model: LawModel, maturity: float, steps: int, place: float
) -> tuple[Array, int]:
    """The nodes, and which of them is today's."""
    if not steps:
        return np.array([model.variance_now]), 0
    width, low, high = _variance_range(model, maturity)
    below = min(max(round(place * steps), 1), steps - 1) if low < -_AT_THE_END else 0
    angles = np.append(np.linspace(low, 0, below + 1)[:-1], np.linspace(0, high, steps - below + 1))
    return (model.variance_now**0.5 + width * np.sinh(angles)) ** 2, below


def _differences(v: Array) -> tuple[Array, Array]:
    """Matrices for the first and second derivative. At both ends the function is linear."""
    first, second = np.zeros((2, v.size, v.size))
    if v.size > 1:
        gaps, rows = np.diff(v), np.arange(1, v.size - 1)
        down, up = gaps[:-1], gaps[1:]
        across = down + up
        first[rows, rows - 1], first[rows, rows + 1] = -up / (down * across), down / (up * across)
        second[rows, rows - 1], second[rows, rows + 1] = 2 / (down * across), 2 / (up * across)
        first[0, 1], first[-1, -2] = 1 / gaps[0], -1 / gaps[-1]
    return first - np.diag(first.sum(axis=1)), second - np.diag(second.sum(axis=1))


class Profile(NamedTuple):
    """A function of x between the nodes, no longer divided by e^(x / 2)."""

    grid: FrequencyGrid
    start: float
    spectrum: Array

    def __call__(self, x: Array) -> Array:
        return self.grid.integrals(x - self.start, self.spectrum)


class Lattice:
    """Arrays have the variance on their last axis but one, and x or the frequency on the last."""

    def __init__(
        self, model: LawModel, maturity: float, level: int, x: Array, place: float
    ) -> None:
        """`x` is from `nodes`, and `place` from `place_of_today`."""
        self.model, self.maturity, self.level, self.x = model, maturity, level, x
        self.period = x.size * float(x[1] - x[0])
        self.grid = FrequencyGrid(0.5, 2 * math.pi / self.period)
        self.z = self.grid.points(x.size // 2 + 1)
        self.equation = Riccati(model, self.z)
        variances, self.today = _variance_nodes(
            model, maturity, variance_steps(model, level), place
        )
        self.variances = variances[:, None]
        self.by_variance, self._curvature = _differences(variances)
        self._steps: dict[float, Array] = {}

    @staticmethod
    def nodes(model: LawModel, maturity: float, level: int, low: float, high: float) -> Array:
        """For options from `low` to `high` in x. The strike, at 0, is on the grid."""
        spread, (down, up) = deviation(model, maturity), reach(model, maturity)
        step = spread / (_PER_DEVIATION * 2 ** (level / 2))
        first = math.floor((low - down - _FADE * spread) / step)
        last = math.ceil((high + up + _FADE * spread) / step)
        return step * (first + np.arange(fft.next_fast_len(last - first, real=True)))

    @cached_property
    def fade(self) -> Array:
        """1 inside, and 0 at both ends."""
        width = _FADE * _PER_DEVIATION * 2 ** (self.level / 2)
        inward = np.minimum(np.arange(self.x.size), np.arange(self.x.size)[::-1])
        return np.sin(np.pi / 2 * np.minimum(inward / width, 1)) ** 2

    @cached_property
    def low_pass(self) -> Array:
        """Takes out the highest frequencies, in which a kink rings across the whole grid."""
        return np.exp(-_DAMPING * np.linspace(0, 1, self.z.size) ** _STEEPNESS)

    def in_space(self, spectra: Array) -> Array:
        return np.fft.irfft(spectra, self.x.size, norm="forward")

    def in_frequency(self, values: Array) -> Array:
        return np.fft.rfft(values, norm="forward")

    def spectrum_of(self, transform: Array) -> Array:
        """From a payoff's transform."""
        spectrum = transform * np.exp((self.z - 0.5) * self.x[0]) / self.period
        return np.repeat(spectrum[None], self.variances.size, axis=0)

    def profile(self, spectra: Array) -> Profile:
        """At today's variance."""
        scale = self.period * math.exp(self.x[0] / 2)
        return Profile(self.grid, float(self.x[0]), spectra[self.today] * self.low_pass * scale)

    def cash_hedge(self, spectra: Array) -> Array:
        """The spectra of the money in stock that hedges these values best."""
        _, _, _, xi, rho = self.model.dynamics
        cash = self.equation.with_stock * spectra
        if rho * xi:
            cash += rho * xi * (self.by_variance @ spectra)
        return cash / stock_variance(self.model)

    def held(self, spectra: Array, start: float, length: float) -> Array:
        """The same over a period that may have events, blended as in `Riccati.held`."""
        events, cash = self.model.events, self.cash_hedge(spectra)
        if not (events and (count := self.model.events_between(start, start + length))):
            return cash
        share = event_share(self.model, start, length)
        return (1 - share) * cash + share * events.hedge(self.z, count) * spectra

    @cached_property
    def _halved_steps(self) -> dict[int, Array]:
        """The matrices for the maturity halved so many times: Crank-Nicolson, and its squares."""
        _, k, theta, xi, rho = self.model.dynamics
        v, one = self.variances, np.eye(self.variances.size)
        generator = (
            xi**2 / 2 * v * self._curvature
            + k * (theta - v) * self.by_variance
            + self.z[:, None, None] * (rho * xi * v * self.by_variance)
            + self.equation.c[:, None, None] * (v * one)
        )
        half = generator * (self.maturity / 2 ** (_HALVINGS + 1))
        found = {_HALVINGS: np.linalg.solve(one - half, one + half)}
        for halvings in range(_HALVINGS - 1, self.level + _LONGEST_STEP - 1, -1):
            found[halvings] = square = found[halvings + 1] @ found[halvings + 1]
            square += _NORMAL
        return found

    def expected(self, spectra: Array, years: float) -> Array:
        """The spectra of the expectation that many years earlier. A step of no time is an event."""
        if not years:
            return spectra * np.exp(self.equation.event)
        if self.variances.size == 1:
            years = round(years, 14)  # so that equal steps share their factors
            if years not in self._steps:
                self._steps[years] = np.exp(self.equation.c * (self.variances * years))
            return spectra * self._steps[years]
        left, columns = years / self.maturity, np.ascontiguousarray(spectra.T)
        finest = min(self.level + _SHORTEST_STEP, _HALVINGS)
        for halvings in range(self.level + _LONGEST_STEP, finest + 1):
            while left > 0.5**halvings - _NO_TIME:
                columns, left = self._halved_steps[halvings] @ columns, left - 0.5**halvings
        if left > _NO_TIME:  # a share of the finest step is taken with that chance
            columns = columns + left * 2**finest * (self._halved_steps[finest] @ columns - columns)
        return columns.T
