"""Every family fitted to one history, side by side."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from levy_xl.arrays import Array
from levy_xl.errors import LevyError
from levy_xl.frames import Frame, frame
from levy_xl.market.fitting import Estimator, Fit, as_estimator, fit
from levy_xl.market.likelihood import Likelihood
from levy_xl.market.moments import CONFIDENCE, SampleMoments, bootstrap_ranges, sample_moments
from levy_xl.models.base import LevyModel
from levy_xl.models.distribution import survival
from levy_xl.models.families import COMPARED_FAMILIES
from levy_xl.models.text import as_levy
from levy_xl.readers.history import History, as_history
from levy_xl.readers.suspects import data_checks, without_spikes

TAIL_DEVIATIONS = (3.0, 5.0)
_WIDEST = 10  # half a range of the log time step, beyond which it says nothing
_MOMENTS = 4  # so a fit by moments has no more free parameters


@dataclass(frozen=True)
class FamilyFit:
    model: LevyModel
    log_likelihood: float
    aic: float
    tail_counts: list[float]  # returns expected beyond 3 and 5 standard deviations
    time_step_range: tuple[float, float] | None  # in years


@dataclass(frozen=True)
class FitReport:
    """A family that cannot be fitted has its error in place of a fit."""

    history: History
    families: dict[str, FamilyFit | LevyError]
    sample: SampleMoments
    low: SampleMoments  # the ends of 95% bootstrap ranges
    high: SampleMoments
    tail_counts: list[int]  # returns observed beyond 3 and 5 standard deviations
    warnings: list[str]

    def to_frame(self) -> Frame:
        """A row per family; one that cannot be fitted has only its `error`."""
        rows = [
            {"error": str(found)}
            if isinstance(found, LevyError)
            else {
                "model": str(found.model),
                "log_likelihood": found.log_likelihood,
                "aic": found.aic,
            }
            for found in self.families.values()
        ]
        return frame(rows, index=list(self.families))


def tail_chances(fitted: Fit, deviations: Array) -> Array:
    """The model's chance of a return beyond each signed number of deviations."""
    model, returns = as_levy(fitted.model), fitted.history.returns
    step = 1 / fitted.history.periods_per_year
    edges = returns.mean() + deviations * returns.std(ddof=1)
    above = np.clip(survival(model, step, edges - fitted.mean + model.mean * step), 0, 1)
    return np.where(deviations > 0, above, 1 - above)


def _assess(fitted: Fit, likelihood: Likelihood, by_moments: tuple[float, float]) -> FamilyFit:
    model, count = as_levy(fitted.model), fitted.history.returns.size
    total = float(
        likelihood.log_density(model, 1 / fitted.history.periods_per_year, fitted.mean).sum()
    )
    free = len(model.parameters) + 1
    span: tuple[float, float] | None = by_moments
    if fitted.time_step_error is None:
        free = min(free, _MOMENTS)
    else:
        width = float(ndtri((1 + CONFIDENCE) / 2)) * fitted.time_step_error
        span = None
        if width < _WIDEST:
            span = model.time_step * math.exp(-width), model.time_step * math.exp(width)
    chances = tail_chances(fitted, np.outer(TAIL_DEVIATIONS, [-1, 1]).ravel()).reshape(-1, 2)
    tails = (count * chances.sum(axis=1)).tolist()
    return FamilyFit(
        model, total, 2 * free - 2 * total, tails, span if model.kurtosis else (0.0, 0.0)
    )


def fit_report(
    prices: Any,
    *,
    estimator: Estimator = "moments",
    periods_per_year: float | None = None,
    spikes: str = "keep",
) -> FitReport:
    """Fit every family, and say how well each does and how sure the moments are.

    A lower `aic` is a better fit. A family that cannot be fitted holds its error and does not raise
    it. `estimator` is "moments", or "mle" for maximum likelihood.

    `prices` is a `History`, prices oldest first, rows of dates and prices, or a pandas object.
    `periods_per_year` is the number of returns in a year: by default as the dates show, and without
    dates 252. `spikes` says what to do with a price that leaps and is back at once: "refuse",
    "drop" or "keep".

    >>> import levy_xl as lx
    >>> import numpy as np
    >>> prices = 100 * np.exp(0.01 * np.random.RandomState(1).standard_t(5, 400).cumsum())
    >>> lx.fit_report(prices).to_frame().index.tolist()
    ['BS', 'MERTON', 'NIG', 'VG', 'KOU', 'CGMY']
    """
    history = without_spikes(as_history(prices, periods_per_year), spikes)
    estimator = as_estimator(estimator)
    returns, periods = history.returns, history.periods_per_year
    sample = sample_moments(returns, periods)
    low, high = bootstrap_ranges(returns, periods)
    likelihood = Likelihood(returns)
    families: dict[str, FamilyFit | LevyError] = {}
    for kind in COMPARED_FAMILIES:
        try:
            fitted = fit(history, kind.family, estimator=estimator, spikes="keep")
            families[kind.family] = _assess(fitted, likelihood, (low.time_step, high.time_step))
        except LevyError as error:
            families[kind.family] = error
    distance = np.abs(returns - returns.mean()) / returns.std(ddof=1)
    seen = [int((distance > edge).sum()) for edge in TAIL_DEVIATIONS]
    return FitReport(history, families, sample, low, high, seen, data_checks(history))
