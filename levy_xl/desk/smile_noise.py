"""The risk that a model leaves out when a book is marked to market, by Black-Scholes at the marks.

A model has two factors and a smile has many. With sigma an option's implied volatility, d its
distance from the money in deviations, and T its maturity, three covariances are added:

    smile  s_i s_j (1 + a) exp(-a - |log(T_i / T_j)| / 3) a day, with a = |d_i - d_j|
           and s = noise * vega * sigma * (one month / T)^(1/4)
    own    what each contract does alone: a tenth of a day's s, and the error of its quote
    gamma  (cash gamma)_i (cash gamma)_j (a day's variance)^2 / 2 a day, for shares held all day

Vega is that at the horizon, and gamma that of each day, both averaged over where the stock may be.
"""

import math
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array, chunks
from levy_xl.models.base import NO_TIME
from levy_xl.tenors import TRADING_DAYS

# `benchmarks/option_hedge.py` has the measure by which these were chosen.
USUAL_NOISE = 0.02
_OWN_SHARE = 0.1
_ACROSS_EXPIRIES = 3.0  # the reach of the correlation, in the log of the maturity
_FADING = 0.25

_MONTH, _DAY = 1 / 12, 1 / TRADING_DAYS
_PAIRS_AT_ONCE = 200_000
_MOST_DATES = 8  # that stand in for the days up to a horizon
_MOST_POINTS = 2_000  # of a book; beyond this, neighbours are merged
_MERGED = 0.05  # in deviations, and in the log of the maturity


class Points(NamedTuple):
    """Options as Black-Scholes sees them."""

    distance: Array  # d2
    maturity: Array
    vol: Array
    amount: Array  # the quantity times the discounted strike

    def take(self, rows: Array | slice) -> "Points":
        return Points(*(column[rows] for column in self))

    def merged(self) -> "Points":
        """Few enough for every pair to be taken."""
        if self.amount.size <= _MOST_POINTS:
            return self
        cells = np.round(np.array([self.distance, np.log(self.maturity)]) / _MERGED)
        _, firsts, cell = np.unique(cells, axis=1, return_index=True, return_inverse=True)
        return self.take(firsts)._replace(amount=np.bincount(cell.ravel(), self.amount))


def _bells(rows: Points, columns: Points, time: float, pairs: bool = True) -> Array:
    """The mean of n(d_i) n(d_j) at that time, over the root of both times left; 0 after expiry.

    It is the density of a bivariate normal law, whose covariance is the time that has passed.
    Without `pairs`, each row meets only the column of its own place.
    """
    down = (-1, 1) if pairs else -1
    first, second = rows.maturity.reshape(down), columns.maturity
    u, v = rows.distance.reshape(down) * np.sqrt(first), columns.distance * np.sqrt(second)
    alive = (first > time) & (second > time)
    determinant = np.where(alive, first * second - time**2, np.inf)
    form = (u * u * second - 2 * time * u * v + v * v * first) / determinant
    return np.exp(-form / 2) / (2 * math.pi * np.sqrt(determinant))


class SmileNoise(NamedTuple):
    daily: float
    horizon: float
    variance: float  # of the stock, a year

    def _sizes(self, points: Points) -> Array:
        """s, but for the option's bell."""
        left = np.maximum(points.maturity - self.horizon, NO_TIME)
        return self.daily * points.amount * points.vol * left * (_MONTH / left) ** _FADING

    def _smile(self, rows: Points, columns: Points) -> Array:
        strikes = np.abs(rows.distance[:, None] - columns.distance)
        expiries = np.abs(np.log(rows.maturity[:, None] / columns.maturity)) / _ACROSS_EXPIRIES
        correlation = (1 + strikes) * np.exp(-strikes - expiries)
        sizes = np.outer(self._sizes(rows), self._sizes(columns)) * (self.horizon / _DAY)
        return sizes * correlation * _bells(rows, columns, self.horizon)

    def _gamma(self, rows: Points, columns: Points) -> Array:
        period = min(self.horizon, _DAY)
        days = self.horizon / period
        count = min(round(days), _MOST_DATES)
        found = np.zeros((rows.amount.size, columns.amount.size))
        for time in np.maximum((np.arange(count) + 0.5) * self.horizon / count - period / 2, 0):
            first, second = (
                p.amount / p.vol * np.clip(p.maturity - time, 0, period) for p in (rows, columns)
            )
            found += np.outer(first, second) * _bells(rows, columns, time)
        return found * (self.variance**2 / 2 * days / count)

    def between(self, rows: Points, columns: Points) -> Array:
        """The covariances of the smile and of gamma."""
        return self._smile(rows, columns) + self._gamma(rows, columns)

    def with_book(self, rows: Points, book: Points) -> Array:
        parts = chunks(book.amount.size, _PAIRS_AT_ONCE // rows.amount.size)
        return np.sum([self.between(rows, book.take(part)).sum(axis=1) for part in parts], axis=0)

    def own(self, points: Points, of_quotes: Array) -> Array:
        """The standard deviation of what each one does alone. It does not build up over days."""
        bell = _bells(points, points, self.horizon, pairs=False)
        days = min(self.horizon / _DAY, 1)
        square = (_OWN_SHARE * self._sizes(points)) ** 2 * bell * days + of_quotes**2
        return np.sqrt(square) * (points.maturity > self.horizon)
