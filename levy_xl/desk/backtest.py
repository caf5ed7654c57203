"""Selling and hedging an option again and again along a price history."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from levy_xl.arrays import Array
from levy_xl.desk.pnl import hedged_pnl
from levy_xl.domains import Domain, checked_scalar
from levy_xl.errors import DomainError
from levy_xl.hedging.api import rmse
from levy_xl.hedging.choice import engine_for
from levy_xl.hedging.engine import STRATEGIES, as_strategy
from levy_xl.hedging.options import one_option
from levy_xl.hedging.plan import HedgePlan
from levy_xl.market.moments import sample_moments
from levy_xl.models.base import LevyModel
from levy_xl.models.black_scholes import BlackScholes
from levy_xl.models.families import family_named, model_from_moments
from levy_xl.models.text import as_levy
from levy_xl.readers.history import MIN_PRICES, History, as_history
from levy_xl.readers.suspects import without_spikes

MAX_SALES = 5_000
MAX_HEDGES = 100_000
_SPOT = 100.0
_WINDOW = Domain(MIN_PRICES, 1e7, f"a whole number of returns, at least {MIN_PRICES}", whole=True)


@dataclass(frozen=True)
class Backtest:
    """One entry per option sold, in per cent of the spot on that day. Dicts are by strategy."""

    sold_at: Array  # positions in the history
    pnl: dict[str, Array]
    predicted: dict[str, Array]  # the model's root mean squared error
    fallbacks: int  # sales at which the family could not have the sample's moments

    def realised_rmse(self, strategy: str) -> float:
        return math.sqrt(np.mean(self.pnl[strategy] ** 2))

    def predicted_rmse(self, strategy: str) -> float:
        return math.sqrt(np.mean(self.predicted[strategy] ** 2))


def _estimate(family: str, returns: Array, periods: float) -> tuple[LevyModel, bool]:
    """The model, and whether the skew or the jumps had to go for the family to fit."""
    sample = sample_moments(returns, periods)
    shapes = [(sample.skew, sample.ex_kurtosis), (0.0, sample.ex_kurtosis)]
    for attempt, shape in enumerate(shapes if family != BlackScholes.family else []):
        try:
            return as_levy(model_from_moments(family, sample.vol, *shape, periods)), attempt > 0
        except DomainError:
            continue
    return BlackScholes(sample.vol), family != BlackScholes.family


def _hedge(plan: HedgePlan, x: Array) -> float:
    """The P&L along one path."""
    holdings = plan.target(x[:-1], np.zeros(0), np.arange(plan.periods, 0, -1))
    moves = ((slice(None), *move) for move in zip(holdings[:, None], x[1:, None], strict=True))
    return hedged_pnl(plan, 1, moves)[0].item()


def backtest(
    prices: History | ArrayLike,
    maturity: float,
    moneyness: float = 1.0,
    option_type: str = "call",
    *,
    family: str = "NIG",
    window: int | None = None,
    rate: float = 0.0,
    periods_per_year: float | None = None,
    spikes: str = "refuse",
) -> Backtest:
    """Sell at `moneyness` times spot, hedge at every price to expiry, then sell again.

    Each model is fitted by moments to the `window` returns before the sale. By default the first
    sale comes after a year, and the window grows to three years.
    """
    history = without_spikes(as_history(prices, periods_per_year), spikes)
    periods, returns, family = (
        history.periods_per_year,
        history.returns,
        family_named(family).family,
    )
    steps = round(checked_scalar("maturity", maturity) * periods)
    first = longest = 0 if window is None else int(checked_scalar("window", window, _WINDOW))
    if window is None:
        first, longest = (max(MIN_PRICES, round(years * periods)) for years in (1, 3))
    if steps < 1:
        raise DomainError(
            f"maturity is {maturity:g}; it must span one period, 1/{periods:g} years."
        )
    starts = np.arange(first, returns.size - steps + 1, steps)
    if not starts.size:
        raise DomainError(
            f"prices has {returns.size + 1:,} rows; this backtest needs {first + steps + 1:,}. "
            "Give a longer history, or a shorter maturity or window."
        )
    if starts.size > MAX_SALES or starts.size * steps > MAX_HEDGES:
        raise DomainError(
            f"The backtest would sell {starts.size:,} options and hedge "
            f"{starts.size * steps:,} times; "
            f"the limits are {MAX_SALES:,} and {MAX_HEDGES:,}. Give a shorter history."
        )
    strike, years = _SPOT * checked_scalar("moneyness", moneyness), steps / periods
    option = one_option(option_type, _SPOT, strike, years, rate, 0.0)
    results, fallbacks = np.empty((2, 2, starts.size)), 0
    for sale, start in enumerate(starts):
        model, fell_back = _estimate(family, returns[max(0, start - longest) : start], periods)
        fallbacks += fell_back
        x = option.x + np.append(
            0, np.cumsum(returns[start : start + steps] - option.rate / periods)
        )
        for row, strategy in enumerate(map(as_strategy, ("pure", "bs"))):
            plan = engine_for(model).plan(option, steps, strategy)
            results[0, row, sale] = option.unit.item() * _hedge(plan, x)
            results[1, row, sale] = rmse(
                model, _SPOT, strike, years, option_type, rate, strategy=strategy, rebalances=steps
            )
    pnl, predicted = ({name: table[int(name == "bs")] for name in STRATEGIES} for table in results)
    return Backtest(starts, pnl, predicted, fallbacks)
