"""One option in every family that shares a model's four moments."""

from collections.abc import Callable
from functools import partial
from typing import Any

from levy_xl.arrays import Array
from levy_xl.errors import LevyError
from levy_xl.hedging.choice import engine_for
from levy_xl.hedging.engine import STRATEGIES, Hedging
from levy_xl.hedging.options import Options
from levy_xl.hedging.refusals import finite
from levy_xl.models.base import Model
from levy_xl.models.families import COMPARED_FAMILIES, model_from_moments
from levy_xl.models.text import NO_APPROXIMATION, as_constant_volatility

_FIGURES = 2 + len(STRATEGIES)  # the price, the hedge ratio and an error for each strategy


def _figures(model: Model, option: Options, method: str) -> list[float | LevyError]:
    try:
        engine = engine_for(model, method, option.payoff)
    except LevyError as error:
        return [error] * _FIGURES

    def attempt(compute: Callable[[Options], Array]) -> float | LevyError:
        try:
            return finite(compute(option), option).item()
        except LevyError as error:
            return error

    errors = [partial(engine.rmse, hedging=Hedging(strategy)) for strategy in STRATEGIES.values()]
    return [attempt(engine.price), attempt(engine.pure_hedge), *map(attempt, errors)]


def approximation_note(model: Model, maturity: float) -> str:
    """Why the approximations are not to be trusted, or do not exist; or nothing."""
    return NO_APPROXIMATION if model.events else engine_for(model, "approx").warning(maturity)


def compare_families(model: Model, option: Options) -> list[list[Any]]:
    """Rows of name, price, hedge ratio, three errors and a note. A failure stands in its place."""
    as_constant_volatility(model.with_events(None))
    rows = []
    for kind in sorted(COMPARED_FAMILIES, key=lambda kind: not kind.has_jumps):
        shape = (model.skewness, model.kurtosis) if kind.has_jumps else (0.0, 0.0)
        moments = (model.volatility, *shape, 1)
        try:
            matched = (
                model
                if model.family == kind.family
                else model_from_moments(kind.family, *moments, drift=model.drift)
            ).with_events(model.events)
            rows.append([kind.family, *_figures(matched, option, "exact"), str(matched)])
        except LevyError as error:
            rows.append([kind.family, *[error] * _FIGURES, str(error)])
    warning = approximation_note(model, option.maturity.item())
    return [*rows, ["approx", *_figures(model, option, "approx"), warning]]
