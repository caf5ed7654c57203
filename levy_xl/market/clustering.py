"""Whether large moves follow large moves."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from levy_xl.arrays import TINY, Array

_SIGNIFICANCE = 0.01
_FEWEST_LAGS, _MOST_LAGS = 4, 20  # that stand for a month, in monthly prices and in intraday ones


class Clustering(NamedTuple):
    autocorrelation: float  # of the ranks of absolute returns, averaged over a month of lags
    p_value: float  # the chance of as much with independent returns

    @property
    def found(self) -> bool:
        return self.p_value < _SIGNIFICANCE


def clustering(returns: Array, periods: float) -> Clustering:
    """Ranks make the test hold for any tails, and keep one wild day from deciding it."""
    _, places, ties = np.unique(np.abs(returns), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - ties / 2)[places]
    ranks -= ranks.mean()
    lags = int(np.clip(periods / 12, _FEWEST_LAGS, min(_MOST_LAGS, returns.size / 4)))
    products = sum(ranks[lag:] @ ranks[:-lag] for lag in range(1, lags + 1))
    mean = products / (lags * (ranks @ ranks) + TINY)
    return Clustering(float(mean), float(ndtr(-mean * math.sqrt(lags * returns.size))))
