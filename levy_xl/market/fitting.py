"""A model from a price history."""

from dataclasses import dataclass
from typing import Any

from levy_xl.errors import DomainError
from levy_xl.market.likelihood import maximise_likelihood
from levy_xl.market.moments import SampleMoments, sample_moments
from levy_xl.models.base import Model
from levy_xl.models.families import family_named, model_from_moments
from levy_xl.names import choose
from levy_xl.readers.history import History, as_history
from levy_xl.readers.suspects import suspect_moves, without_spikes

_ESTIMATORS = {"moments": "moments", "mle": "mle"}


def as_estimator(estimator: object) -> str:
    return choose("estimator", estimator, _ESTIMATORS, {"ml": "mle", "maximumlikelihood": "mle"})


@dataclass(frozen=True)
class Fit:
    """The fitted model is a martingale, since a sample's mean return is mostly noise."""

    model: Model
    sample: SampleMoments
    history: History
    mean: float  # of one period's return, as estimated with the other parameters
    time_step_error: float | None = None  # by likelihood: the standard error of its logarithm

    @property
    def warnings(self) -> list[str]:
        """Moves that look like an unadjusted split or a bad tick."""
        return suspect_moves(self.history)


def fit(
    prices: Any,
    family: str = "NIG",
    *,
    estimator: str = "moments",
    periods_per_year: float | None = None,
    spikes: str = "refuse",
) -> Fit:
    """Fit by "moments" or by maximum likelihood, "mle". One that does not converge raises.

    `prices` is a `History`, prices oldest first, rows of dates and prices, or a pandas object.
    """
    kind, estimator = family_named(family), as_estimator(estimator)
    history = without_spikes(as_history(prices, periods_per_year), spikes)
    returns, periods = history.returns, history.periods_per_year
    sample = sample_moments(returns, periods)
    try:
        if estimator == "mle":
            model, mean, doubt = maximise_likelihood(kind, returns, periods)
            return Fit(model, sample, history, mean, doubt)
        shape = (sample.skew, sample.ex_kurtosis) if kind.has_jumps else (0.0, 0.0)
        matched = model_from_moments(kind.family, sample.vol, *shape, periods)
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
    return Fit(matched, sample, history, sample.drift / periods)
