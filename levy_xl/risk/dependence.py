"""Which moves of the underlyings come together.

Each scenario is a past day, on which all standardised returns are taken together, tails included.
A return that a history lacks is drawn from its regression on the market and on the underlying that
is most like it. Only the ranks are used: the sizes are each underlying's own.
"""

import math
import zlib
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from levy_xl.arrays import TINY, Array, root_mean_square
from levy_xl.risk.dynamics import CHANCES, MOVES, DailyMoves, Kind, standardised
from levy_xl.tables.dates import is_weekday

FEWEST_DAYS = 60  # in common, below which a correlation would be mostly chance
_PARTNERS = 8  # the most alike underlyings, which are tried in turn for a missing day
_DEGREES = 5  # of the Student law of what is drawn, as of a stock's returns


class Asset(NamedTuple):
    name: str
    kind: Kind
    dynamics: DailyMoves


def generator(name: str, purpose: str) -> np.random.Generator:
    """The same numbers for the same name, whatever else a desk holds."""
    return np.random.default_rng(zlib.crc32(f"{purpose} {name.casefold()}".encode()))


@cache
def _wildness() -> Array:
    """A scale for each scenario, which all draws share. It makes them wild on the same days."""
    scales = generator("", "wildness").permutation(1 / np.sqrt(chdtri(_DEGREES, CHANCES)))
    return scales / root_mean_square(scales)


def wild_noise(name: str, purpose: str) -> Array:
    return standardised(generator(name, purpose).standard_normal(MOVES) * _wildness())


def _past_days(every: list[Asset]) -> Array:
    """A row for each asset and a column for each day, the latest first. NaN is a gap."""
    dates = np.unique(np.concatenate([asset.dynamics.dates for asset in every]))
    dates = dates[is_weekday(dates)][-MOVES // 2 :]
    scores = np.full((len(every), max(dates.size, 1)), np.nan)
    for row, (_, _, dynamics) in zip(scores, every, strict=True):
        known = np.isin(dynamics.dates, dates)
        if known.sum() >= FEWEST_DAYS:
            row[np.searchsorted(dates, dynamics.dates[known])] = dynamics.scores[known]
    return scores[:, ::-1]


def _correlations(scores: Array) -> Array:
    """Of each pair over its days in common, and 0 where those are too few."""
    known, values = (~np.isnan(scores)).astype(float), np.nan_to_num(scores)
    squares = values**2 @ known.T
    correlations = values @ values.T / np.sqrt(squares * squares.T + TINY)
    return np.where(known @ known.T >= FEWEST_DAYS, correlations, 0.0)


def _regress(own: Array, others: Array, noise: Array) -> Array:
    """What the `others`, a row each, and the noise give for every scenario."""
    known = ~np.isnan(own + others.sum(axis=0))
    slopes = np.linalg.lstsq(others[:, known].T, own[known], rcond=None)[0]
    return slopes @ others + (own - slopes @ others)[known].std() * noise


class Joint(NamedTuple):
    ranks: list[Array]  # for each asset, the place of each scenario in its shape
    market: Array  # its standardised return in each scenario
    is_measured: list[bool]  # if not, its correlation is the typical one


def joint_ranks(every: list[Asset]) -> Joint:
    """The assets must come in an order that does not depend on the rows of any table."""
    past = _past_days(every)
    alike = np.abs(_correlations(past))
    np.fill_diagonal(alike, 0.0)
    scores = past[:, np.arange(MOVES) % past.shape[1]]

    # The market, as one factor with the typical loadings would show itself in these returns.
    loadings = np.array([[asset.kind.loading] for asset in every])
    weights = ~np.isnan(scores) * loadings / (1 - loadings**2)
    votes = weights * np.nan_to_num(scores)
    total, precision = votes.sum(axis=0), 1 + (weights * loadings).sum(axis=0)
    market = standardised(total / precision + wild_noise("", "market") / np.sqrt(precision))

    for k in np.argsort(np.isnan(past).sum(axis=1), kind="stable"):
        own, noise, loading = scores[k].copy(), wild_noise(every[k].name, "return"), loadings[k, 0]
        rest = (total - votes[k]) / (precision - weights[k] * loading)
        for partner in np.argsort(-alike[k], kind="stable")[:_PARTNERS]:
            gaps = np.isnan(scores[k]) & ~np.isnan(scores[partner])
            if alike[k, partner] and gaps.any():
                scores[k, gaps] = _regress(own, np.stack([scores[partner], rest]), noise)[gaps]
        gaps = np.isnan(scores[k])
        scores[k, gaps] = (loading * market + math.sqrt(1 - loading**2) * noise)[gaps]
    ranks = [np.argsort(np.argsort(row, kind="stable"), kind="stable") for row in scores]
    return Joint(ranks, market, [bool(row.any()) for row in alike])
