"""A model from a price history."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from levy_xl.errors import DomainError
from levy_xl.market.clustering import Clustering, clustering
from levy_xl.market.events import EventFit, fit_events
from levy_xl.market.likelihood import maximise_likelihood
from levy_xl.market.moments import CONFIDENCE, SampleMoments, resampled_moments, sample_moments
from levy_xl.market.volatility import LONGEST_YEARS, VolatilityFit
from levy_xl.models.base import Model
from levy_xl.models.families import family_named, model_from_moments, sv_counterpart
from levy_xl.names import choose
from levy_xl.readers.history import History, as_history
from levy_xl.readers.suspects import data_checks, suspect_moves, without_spikes

Estimator = Literal["moments", "mle"]
Draws = Callable[[np.random.Generator, int], Iterable[Model]]
_ESTIMATORS: dict[str, Estimator] = {"moments": "moments", "mle": "mle"}
_DRAWS, _SEED = 200, 1


def as_estimator(estimator: object) -> Estimator:
    return choose("estimator", estimator, _ESTIMATORS, {"ml": "mle", "maximumlikelihood": "mle"})


class Range(NamedTuple):
    """A parameter's standard error, and the ends of its 95% range."""

    std_error: float
    low: float
    high: float


@dataclass(frozen=True)
class Fit:
    """The fitted model is a martingale, since a sample's mean return is mostly noise."""

    model: Model
    sample: SampleMoments
    history: History
    mean: float  # of one period's return, as estimated with the other parameters
    draws: Draws = field(repr=False, compare=False)  # other models that the history allows
    time_step_error: float | None = None  # by likelihood: the standard error of its logarithm
    events: EventFit | None = None  # what the model's events rest on

    @property
    def warnings(self) -> list[str]:
        """Stale prices left out, moves that look like a split or a bad tick, and guessed events."""
        return data_checks(self.history) + (self.events.warnings if self.events else [])

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """For each estimated parameter, from seeded draws. Empty if most are no valid model."""
        rng, own = np.random.default_rng(_SEED), self.model.with_events(None).parameters
        drawn = self.draws(rng, _DRAWS)
        values = np.array(
            [[*m.parameters.values()] for m in drawn if m.family == self.model.family]
        )
        if len(values) < _DRAWS / 4:
            return {}
        if self.events and (excess := self.events.excess).size:
            variances = rng.choice(excess, (len(values), excess.size)).mean(axis=1)
            values = np.column_stack([values, np.sqrt(np.maximum(variances, 0))])
            own["event_vol"] = self.model.parameters["event_vol"]
        ends = np.quantile(values, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
        # A range holds its estimate, also where that lies at the edge of what the family allows.
        ours = [*own.values()]
        rows = np.array(
            [values.std(axis=0), np.minimum(ends[0], ours), np.maximum(ends[1], ours)]
        ).T.tolist()
        return {name: Range(*row) for name, row in zip(own, rows, strict=True)}

    @cached_property
    def clustering(self) -> Clustering:
        """The test of the last ten years for volatility that clusters."""
        periods = self.history.periods_per_year
        recent = self.history.ordinary_returns[-max(round(LONGEST_YEARS * periods), 100) :]
        return clustering(recent - recent.mean(), periods)

    def recommendation(self) -> tuple[Model, str]:
        """The model whose hedging error is to be trusted, and a sentence on why."""
        if not self.clustering.found:
            why = "Volatility shows no clustering, so a Lévy model will do."
            if self.model.volatility_moves:
                why += " Here vol_of_vol is set to 0 and not estimated, so ignore its range."
            return self.model, why
        sv_kind = sv_counterpart(type(self.model))
        if sv_kind is type(self.model):
            return self.model, "Volatility clusters, and this model allows for that."
        try:
            fitted = VolatilityFit(self.history.ordinary_returns, self.history.periods_per_year)
            moving = fitted.model(sv_kind)[0].with_events(self.model.events)
        except DomainError as error:
            return self.model, f"Volatility clusters, so this model understates the risk. {error}"
        return (
            moving,
            f"Volatility clusters, so use {sv_kind.family}: a Lévy model understates the risk.",
        )


def _matched(kind: type[Model], sample: SampleMoments, periods: float) -> Model:
    shape = (sample.skew, sample.ex_kurtosis) if kind.has_jumps else (0.0, 0.0)
    return model_from_moments(kind.family, sample.vol, *shape, periods)


def _resampled(
    kind: type[Model], history: History, rng: np.random.Generator, count: int
) -> Iterable[Model]:
    for moments in resampled_moments(
        history.ordinary_returns, history.periods_per_year, rng, count
    ).T.tolist():
        try:
            yield _matched(kind, SampleMoments(*moments), history.periods_per_year)
        except DomainError:
            continue


def fit(
    prices: Any,
    family: str = "NIG",
    *,
    estimator: Estimator = "moments",
    periods_per_year: float | None = None,
    spikes: str = "refuse",
    event_dates: Any = None,
) -> Fit:
    """Fit a model of the `family`, such as "NIG" or "NIG-SV", to a price history.

    `prices` is a `History`, prices oldest first, rows of dates and prices, or a pandas object.
    `periods_per_year` is the number of returns in a year: by default as the dates show, and without
    dates 252. `spikes` says what to do with a price that leaps and is back at once: "refuse",
    "drop" or "keep".

    `estimator` is "moments", or "mle" for maximum likelihood. The model is an annual martingale; a
    family with -SV needs about two years of prices. Unreadable prices raise `InputError`, moments
    that the family cannot have `DomainError`, and a search that fails `AccuracyError`.

    `event_dates` are those of earnings, past and coming: a list, rows, a pandas object or a `Path`.
    Each is the first close that holds the news, or has its timing, as in "2027-01-28 AMC". Their
    moves size the model's events and count for nothing else. `event_in` is from the last price.

    >>> import levy_xl as lx
    >>> import numpy as np
    >>> prices = 100 * np.exp(0.01 * np.random.RandomState(1).standard_t(5, 400).cumsum())
    >>> round(lx.fit(prices, "NIG").model.volatility, 2)
    0.18
    """
    kind, estimator = family_named(family), as_estimator(estimator)
    history = without_spikes(as_history(prices, periods_per_year, event_dates), spikes)
    fitted = fit_ordinary_days(history, kind, estimator)
    if history.dates is None or not history.event_days:
        return fitted
    found = fit_events(fitted.model, history.event_days, math.floor(history.dates[-1]), history)
    return replace(fitted, model=fitted.model.with_events(found.events), events=found)


def fit_ordinary_days(history: History, kind: type[Model], estimator: Estimator = "moments") -> Fit:
    """A model without events, from the returns that hold none."""
    returns, periods = history.ordinary_returns, history.periods_per_year
    sample = sample_moments(returns, periods)
    if kind is (sv_kind := sv_counterpart(kind)):
        moving = VolatilityFit(returns, periods)
        return Fit(
            moving.model(sv_kind, estimator)[0],
            sample,
            history,
            moving.mean,
            partial(moving.draws, sv_kind),
        )
    try:
        if estimator == "mle":
            found = maximise_likelihood(kind, returns, periods)
            return Fit(found.model, sample, history, found.mean, found.draws, found.time_step_error)
        matched = _matched(kind, sample, periods)
    except DomainError:
        suspects = suspect_moves(history)
        advice = suspects[0] if suspects else "Try the other estimator, or family BS."
        flaw = (
            f"The most likely {kind.family} model has no finite E[S^2], or a volatility above 500%."
            if estimator == "mle"
            else f"No valid {kind.family} model has these returns' vol {sample.vol:.3g}, skew "
            f"{sample.skew:.3g} and excess kurtosis {sample.ex_kurtosis:.3g}."
        )
        raise DomainError(f"{flaw} {advice}") from None
    return Fit(matched, sample, history, sample.drift / periods, partial(_resampled, kind, history))
