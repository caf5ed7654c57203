"""Put-call parity: the rate and the forwards that pairs of European calls and puts imply."""

from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.errors import DomainError
from levy_xl.readers.chain import Chain

_FEWEST_PAIRS, _NEAREST_PAIRS = 3, 20
_DISCOUNTS = (0.05, 2)  # a slope is kept within these, so that it has a logarithm
_ABSURD_RATE = 0.3
_ABSURD_CARRY = 0.02  # yield times years: over a few days, a high yield is only noise or a dividend


class Pairs(NamedTuple):
    """One expiry's strikes that have both a call and a put, and those quotes' rows in the chain."""

    maturity: float
    strike: Array
    calls: Array
    puts: Array
    gap: Array  # the call less the put

    def take(self, which: Array) -> "Pairs":
        return Pairs(self.maturity, *(column[which] for column in self[1:]))

    def nearest(self, count: int) -> "Pairs":
        return self.take(np.argsort(np.abs(self.gap))[:count])

    def forward(self, rate: float) -> float:
        return float(np.median(self.strike + self.gap * np.exp(rate * self.maturity)))


class Forwards(NamedTuple):
    """One rate, and the log of forward over spot at each of some expiries."""

    rate: float
    times: Array
    growth: Array

    def yield_to(self, years: Array) -> Array:
        within = np.clip(years, self.times[0], self.times[-1])
        return self.rate - np.interp(within, self.times, self.growth) / within

    def require_sane(self) -> None:
        longest = float(self.yield_to(self.times[-1]))
        if abs(self.rate) > _ABSURD_RATE or (
            abs(longest) > _ABSURD_RATE and abs(longest) * self.times[-1] > _ABSURD_CARRY
        ):
            raise DomainError(
                f"Put-call parity gives a dividend yield of {longest:.0%} at a rate of "
                f"{self.rate:.0%}. Check the spot, the units of strikes, prices and maturities, "
                "and whether exercise is American. If they are right, give the rate and the "
                "dividend yield."
            )


def find_pairs(chain: Chain) -> list[Pairs]:
    """By expiry, where there are enough."""
    mid, found = np.where((chain.bid <= 0) | (chain.ask < chain.bid), np.nan, chain.mid), []
    for rows in groups(chain.maturity):
        years = float(chain.maturity[rows[0]])
        calls, puts = (rows[(chain.sign[rows] == sign) & (mid[rows] > 0)] for sign in (1, -1))
        strikes, at_call, at_put = np.intersect1d(
            chain.strike[calls], chain.strike[puts], return_indices=True
        )
        if years > 0 and strikes.size >= _FEWEST_PAIRS:
            calls, puts = calls[at_call], puts[at_put]
            found.append(Pairs(years, strikes, calls, puts, mid[calls] - mid[puts]))
    return found


def _median_slope(x: Array, y: Array) -> float:
    half = (x.size + 1) // 2
    return float(np.median((y[half:] - y[:-half]) / (x[half:] - x[:-half])))


def forwards_at(rate: float, expiries: list[Pairs], spot: float) -> Forwards | None:
    """None if a forward is not positive."""
    forwards = np.array([pairs.nearest(_NEAREST_PAIRS).forward(rate) for pairs in expiries])
    times = np.array([pairs.maturity for pairs in expiries])
    return Forwards(rate, times, np.log(forwards / spot)) if forwards.min() > 0 else None


def european_forwards(expiries: list[Pairs], spot: float) -> Forwards | None:
    """One expiry's slope is too noisy for a rate, so the long ones decide it together."""
    times = np.array([pairs.maturity for pairs in expiries])
    slopes = np.array([_median_slope(pairs.strike, pairs.gap) for pairs in expiries])
    rate = float(np.average(-np.log(np.clip(-slopes, *_DISCOUNTS)) / times, weights=times**2))
    return forwards_at(rate, expiries, spot)
