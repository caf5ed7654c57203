"""A model with stochastic volatility from a price history, with today's volatility in it.

`garch.py` filters the variance h. With z the standardised returns, its relative shocks are
A = a (1 - s sign z) z^2, and the model's parameters follow from them:

    vol_now^2, long-run variance  the filter's forecast and its level
    correlation                   Cov(A, z), over the root of that sum
    vol_of_vol^2                  Var(A) a year + 16 Cov(A, z^2), times next month's variance
    reversion                     from the filter's persistence
    jumps                         z's skew and kurtosis, at next month's variance

The covariance is there because a wild day costs the seller twice: at once through gamma, and again
through vega as the forecast rises. The model takes the two as independent. Over an option's life
T their covariance is about 3 Cov(A, z^2) / T beside Var(A), so vol_of_vol carries it instead.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import DomainError
from levy_xl.market.clustering import clustering
from levy_xl.market.garch import Garch, GarchFit, usual_variance
from levy_xl.market.likelihood import maximise_likelihood
from levy_xl.market.moments import sample_moments
from levy_xl.models.base import LevyModel
from levy_xl.models.families import model_from_moments
from levy_xl.models.stochastic import SVModel
from levy_xl.models.text import as_levy

LONGEST_YEARS = 10
_SHORTEST_YEARS, _FEWEST, _MOST = 500 / 252, 100, 200_000  # years, returns, returns
_TOGETHER = 16.0  # 3 / maturity, for an option of about ten weeks
WILDEST = 12.0  # deviations: no standardised return counts for more
_LEAST_KURTOSIS = 0.05
LEAST_MOVING = 0.1  # of the returns must not be 0
_MOST_VOL_OF_VOL = 9.9  # just inside what a model may have
_DAILY_SIZE = 0.01  # standardised returns are scaled to it, so that their model has an E[S^2]
# A shape that a family cannot have shrinks step by step: first the skew alone, then both.
_SKEW_STEP, _KURTOSIS_STEP = 0.8, 0.7
_SKEW_ONLY_STEPS, _MOST_STEPS = 20, 60


def returns_needed(periods: float) -> int:
    return max(round(_SHORTEST_YEARS * periods), _FEWEST)


def _jumps(
    kind: type[LevyModel], vol: float, skew: float, kurtosis: float, periods: float
) -> tuple[LevyModel, bool]:
    """The Lévy model, and whether its skew or its kurtosis had to shrink for it to exist."""
    if not kind.has_jumps:
        return as_levy(model_from_moments(kind.family, vol)), False
    kurtosis = max(kurtosis, _LEAST_KURTOSIS)
    for attempt in range(_MOST_STEPS):
        late = max(attempt - _SKEW_ONLY_STEPS, 0)
        shape = skew * _SKEW_STEP**attempt, kurtosis * _KURTOSIS_STEP**late
        try:
            return as_levy(model_from_moments(kind.family, vol, *shape, periods)), attempt > 0
        except DomainError:
            continue
    raise DomainError(f"No {kind.family} model has a volatility of {vol:.3g}. Check the prices.")


def _resampled(
    garch: Garch, z: Array, now: float, level: float, rng: np.random.Generator
) -> tuple[Array, float, float]:
    """Other standardised returns, and another variance today and in the long run.

    Both variances are averages of noisy squares: a filter of gain g is off by g Var(z^2).
    """
    noise, other = np.minimum(z * z, garch.cap).var(), rng.choice(z, z.size)

    def factor(gain: float) -> float:
        return math.exp(rng.normal() * math.sqrt(noise * gain))

    drifting = (1 - garch.memory) / 2 * (1 + garch.weight / (1 - garch.persistence))
    of_level = factor(max(drifting, 1 / z.size))
    of_now = factor(garch.weight) if garch.weight else of_level
    return other, now * of_now, level * of_level


class VolatilityFit:
    """Fitted to the last ten years of some returns. Variances are annual."""

    def __init__(self, returns: Array, periods: float) -> None:
        if returns.size < (needed := returns_needed(periods)):
            raise DomainError(
                f"Stochastic volatility needs at least {needed + 1:,} prices, "
                f"{needed / periods:.2g} years of them; there are {returns.size + 1:,}. Give a "
                "longer history, or take a family without -SV."
            )
        returns = returns[-min(max(round(LONGEST_YEARS * periods), needed), _MOST) :]
        if np.count_nonzero(returns) < LEAST_MOVING * returns.size:
            raise DomainError("The price hardly ever changes, so it has no volatility to follow.")
        self.periods, self.mean = periods, float(returns.mean())
        self.returns = returns - self.mean
        self.clustering = clustering(self.returns, periods)
        self._fit = GarchFit(self.returns, periods) if self.clustering.found else None
        usual = usual_variance(self.returns)
        self.filter = self._fit.filter if self._fit else Garch(0.0, 0.0, 0.0, usual, usual, 1.0)

    def _standardised(self, garch: Garch) -> tuple[Array, Array]:
        """The filter's variances, scaled so that the standardised returns have a variance of 1."""
        h = garch.variances(self.returns)
        z = np.clip(self.returns / np.sqrt(h[:-1]), -WILDEST, WILDEST)
        return h * (self.periods * z.var()), z / z.std()

    @cached_property
    def _filtered(self) -> tuple[Array, Array]:
        return self._standardised(self.filter)

    @property
    def variances(self) -> Array:
        """On the day of each price, for the return that follows it."""
        return self._filtered[0]

    def variances_after(self, later: Array) -> Array:
        """The same from the last price on, as those returns come in, with no new fit."""
        h = self.filter.variances(np.append(self.returns, later - self.mean))[self.returns.size :]
        return h * (self.variances[-1] / h[0])

    def _model(
        self,
        kind: type[SVModel],
        garch: Garch,
        shape: Callable[[Array], tuple[float, float]],
        rng: np.random.Generator | None = None,
    ) -> tuple[SVModel, bool]:
        periods = self.periods
        variances, z = self._filtered if garch is self.filter else self._standardised(garch)
        now, level = variances[-1], garch.levels(self.returns)[-1] * variances[0] / garch.first
        if rng:
            z, now, level = _resampled(garch, z, now, level, rng)
        k, xi, rho, month = 1.0, 0.0, 0.0, level
        if garch.weight:
            k = -periods * math.log(garch.persistence)
            month = level - (now - level) * math.expm1(-k / 12) * 12 / k
            shocks = garch.shocks(z) * np.minimum(z * z, garch.cap)
            covariance = np.cov([shocks, z, np.minimum(z * z, garch.cap)])
            noise = covariance[0, 0] + _TOGETHER / periods * covariance[0, 2]
            rho = float(covariance[0, 1] / math.sqrt(noise * covariance[1, 1]))
            xi = min(math.sqrt(periods * noise * month), _MOST_VOL_OF_VOL)
        skew, kurtosis = shape(z)
        share, calm = 1 - rho**2, month / level
        levy, shrunk = _jumps(
            kind.base,
            math.sqrt(level),
            skew * math.sqrt(calm) / share,
            kurtosis * calm / share,
            periods,
        )
        return kind.around(levy, math.sqrt(now), k, xi, rho), shrunk

    def _by_moments(self, z: Array) -> tuple[float, float]:
        return sample_moments(z, 1.0)[2:4]

    def model(self, kind: type[SVModel], estimator: str = "moments") -> tuple[SVModel, bool]:
        """The model, and whether the jumps' skew or kurtosis had to shrink for it to exist."""

        def by_likelihood(z: Array) -> tuple[float, float]:
            found = maximise_likelihood(kind.base, _DAILY_SIZE * z, 1.0).model
            return found.skewness, found.kurtosis

        likely = estimator == "mle" and kind.has_jumps
        return self._model(kind, self.filter, by_likelihood if likely else self._by_moments)

    def draws(self, kind: type[SVModel], rng: np.random.Generator, count: int) -> Iterator[SVModel]:
        """Models that the same history could as well have given."""
        for garch in self._fit.draws(rng, count) if self._fit else [self.filter] * count:
            try:
                yield self._model(kind, garch, self._by_moments, rng)[0]
            except DomainError:
                continue
