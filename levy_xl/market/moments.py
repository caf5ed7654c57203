"""Sample moments of log returns as Excel computes them, and how sure they are.

    time step = (excess kurtosis - skew^2) / (2 periods per year)

That is the paper's Remark 3.10. `scipy.stats` is not used: it would add about a second to Excel's
first fit, and each of a backtest's fits would cost many times as much.
"""

import math
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array, chunks
from levy_xl.errors import DomainError

CONFIDENCE = 0.95
_BOOTSTRAP_SEED = 1
_RESAMPLES = (200, 2000)
_BOOTSTRAP_DRAWS, _DRAWS_AT_ONCE = 10_000_000, 100_000  # returns
_NO_VOLATILITY = 1e-7  # a year: such returns are only the rounding of the prices


class SampleMoments(NamedTuple):
    """`drift` and `vol` are annual, the other two per period, and the time step in years."""

    drift: float
    vol: float
    skew: float
    ex_kurtosis: float
    time_step: float


def _moments(returns: Array, periods: float) -> Array:
    """The fields of `SampleMoments` along the last axis: STDEV.S, SKEW and KURT."""
    n = returns.shape[-1]
    mean = returns.mean(axis=-1)
    centred = returns - mean[..., None]
    square = centred * centred
    variance = square.sum(axis=-1) / (n - 1)
    skew = n / ((n - 1) * (n - 2)) * (square * centred).sum(axis=-1) / variance**1.5
    kurtosis = n * (n + 1) / (n - 1) * (square * square).sum(axis=-1) / variance**2
    kurtosis = (kurtosis - 3 * (n - 1) ** 2) / ((n - 2) * (n - 3))
    step = np.maximum(kurtosis - skew**2, 0) / (2 * periods)
    return np.array([mean * periods, np.sqrt(variance * periods), skew, kurtosis, step])


def sample_moments(returns: Array, periods: float) -> SampleMoments:
    if returns.std() * math.sqrt(periods) < _NO_VOLATILITY:
        raise DomainError(
            "The returns do not vary, so they have no volatility. Check the price column."
        )
    return SampleMoments(*_moments(returns, periods).tolist())


def resampled_moments(
    returns: Array, periods: float, rng: np.random.Generator, count: int
) -> Array:
    """The fields of `SampleMoments`, with a column for each resample of the returns."""
    with np.errstate(all="ignore"):  # a resample of a mostly flat history may not vary
        return np.hstack([
            _moments(rng.choice(returns, (len(range(count)[part]), returns.size)), periods)
            for part in chunks(count, _DRAWS_AT_ONCE // returns.size)
        ])  # fmt: skip


def bootstrap_ranges(returns: Array, periods: float) -> tuple[SampleMoments, SampleMoments]:
    """The ends of each moment's 95% range, from resampling the returns with a fixed seed."""
    count = int(np.clip(_BOOTSTRAP_DRAWS // returns.size, *_RESAMPLES))
    draws = resampled_moments(returns, periods, np.random.default_rng(_BOOTSTRAP_SEED), count)
    tail = (1 - CONFIDENCE) / 2
    low, high = np.nanquantile(draws, [tail, 1 - tail], axis=1).tolist()
    return SampleMoments(*low), SampleMoments(*high)
