"""Selling and hedging an option again and again along a price history."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from levy_xl.arrays import Array, root_mean_square
from levy_xl.desk.pnl import pnl_along
from levy_xl.domains import Domain, checked_scalar
from levy_xl.errors import DomainError
from levy_xl.frames import Frame, frame
from levy_xl.hedging.choice import engine_for
from levy_xl.hedging.engine import Hedging, Strategy
from levy_xl.hedging.market import Market, Rate
from levy_xl.hedging.options import one_option
from levy_xl.hedging.refusals import finite
from levy_xl.market.events import FEWEST, TYPICAL_DAYS, date_checks, event_size, excess_squares
from levy_xl.market.moments import sample_moments
from levy_xl.market.volatility import LONGEST_YEARS, VolatilityFit, returns_needed
from levy_xl.models.base import Model
from levy_xl.models.black_scholes import BlackScholes
from levy_xl.models.events import Events
from levy_xl.models.families import family_named, model_from_moments, sv_counterpart
from levy_xl.models.text import as_levy
from levy_xl.readers.history import MIN_PRICES, History, as_history
from levy_xl.readers.suspects import data_checks, without_spikes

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
    fell_back: Array  # whether the family could not have the sample's moments
    warnings: list[str] = field(default_factory=list)  # on filled days, suspect moves and events
    events: Array | None = None  # how many each option lived through, if their dates are given

    @property
    def fallbacks(self) -> int:
        return int(self.fell_back.sum())

    def take(self, sales: Array) -> Backtest:
        """Those of the sales."""
        return replace(
            self,
            sold_at=self.sold_at[sales],
            pnl={name: values[sales] for name, values in self.pnl.items()},
            predicted={name: values[sales] for name, values in self.predicted.items()},
            fell_back=self.fell_back[sales],
            events=None if self.events is None else self.events[sales],
        )

    def by_events(self) -> dict[str, Backtest]:
        """The sales "over_events" and "between_events", each if there are any."""
        if self.events is None:
            return {}
        parts = {"over_events": self.events > 0, "between_events": self.events == 0}
        return {name: self.take(sales) for name, sales in parts.items() if sales.any()}

    def realised_rmse(self, strategy: str) -> float:
        return root_mean_square(self.pnl[strategy])

    def predicted_rmse(self, strategy: str) -> float:
        return root_mean_square(self.predicted[strategy])

    def ratio(self, strategy: str) -> float:
        """Realised over predicted: 1 if the risk figure came true."""
        return self.realised_rmse(strategy) / (self.predicted_rmse(strategy) or math.nan)

    def share_beyond(self, strategy: str, errors: float = 3.0) -> float:
        """The share of options whose P&L lay beyond that many of their predicted errors."""
        return float(np.mean(np.abs(self.pnl[strategy]) > errors * self.predicted[strategy]))

    def summary(self, strategy: str) -> dict[str, Any]:
        pnl, predicted = self.pnl[strategy], self.predicted_rmse(strategy)
        return {
            "strategy": strategy,
            "options": pnl.size,
            "predicted_rmse": predicted,
            "realised_rmse": self.realised_rmse(strategy),
            "ratio": self.ratio(strategy) if predicted else None,
            "mean_pnl": float(pnl.mean()),
            "worst_pnl": float(pnl.min()),
            "fallbacks": self.fallbacks,
            "beyond_3_errors": self.share_beyond(strategy),
        }

    def to_frame(self) -> Frame:
        """A row per sale."""
        figures = {"pnl": self.pnl, "predicted": self.predicted}
        columns = {f"{name}_{s}": v for name, found in figures.items() for s, v in found.items()}
        if self.events is not None:
            columns["events"] = self.events
        return frame({"sold_at": self.sold_at} | columns)


class _Estimate(NamedTuple):
    model: Model
    variances: Array  # before each of the later returns and after the last, from those until then
    fell_back: bool  # the family cannot have the sample's skew or kurtosis, so has a smaller one


def _constant(kind: type[Model], past: Array, later: Array, periods: float) -> _Estimate:
    sample = sample_moments(past, periods)
    shapes = [(sample.skew, sample.ex_kurtosis), (0.0, sample.ex_kurtosis)]
    for attempt, shape in enumerate(shapes if kind.has_jumps else []):
        with suppress(DomainError):
            model = as_levy(model_from_moments(kind.family, sample.vol, *shape, periods))
            return _Estimate(model, np.zeros(later.size + 1), attempt > 0)
    return _Estimate(BlackScholes(sample.vol), np.zeros(later.size + 1), kind.has_jumps)


def _moving(kind: type[Model], past: Array, later: Array, periods: float) -> _Estimate:
    fitted = VolatilityFit(past, periods)
    model, fell_back = fitted.model(sv_counterpart(kind))
    return _Estimate(model, fitted.variances_after(later), fell_back)


def _with_events(estimate: _Estimate, history: History, start: int, ahead: Array) -> Model:
    """Their dates are known at the sale, and their size is from the events before it."""
    if not ahead.any():
        return estimate.model
    excess = excess_squares(history.returns[:start], history.is_event[:start])
    times = ((np.flatnonzero(ahead) + 1) / history.periods_per_year).tolist()
    events = Events(event_size(excess, estimate.model), times[0], listed=tuple(times))
    return estimate.model.with_events(events)


def _event_checks(history: History, starts: Array, counts: Array) -> list[str]:
    if not counts.any():
        return ["No option in the backtest lives through one of the event dates."]
    found = date_checks(history)
    known = np.cumsum(history.is_event)[starts - 1]
    if early := np.count_nonzero(counts[known < FEWEST]):
        found.append(
            f"For {early:,} of the sales, too few events were past to size the next. It had the "
            f"typical size of {TYPICAL_DAYS:g} times an ordinary day's move."
        )
    return found


def _windows(window: int | None, periods: float, moving: bool) -> tuple[int, int]:
    """The returns before the first sale, and the most that a fit takes."""
    if window is not None:
        given = int(checked_scalar("window", window, _WINDOW))
        return given, given
    if moving:
        first = max(returns_needed(periods), round(2 * periods))
        return first, max(first, round(LONGEST_YEARS * periods))
    return max(MIN_PRICES, round(periods)), max(MIN_PRICES, round(3 * periods))


def sale_dates(
    history: History, maturity: float, family: str, window: int | None
) -> tuple[Array, int]:
    """The positions in the history at which options are sold, and the periods that each lives."""
    periods, is_event = history.periods_per_year, history.is_event
    steps = round(checked_scalar("maturity", maturity) * periods)
    first = _windows(window, periods, family_named(family).volatility_moves)[0]
    first += int(is_event[: np.searchsorted(np.cumsum(~is_event), first) + 1].sum())
    if steps < 1:
        raise DomainError(f"maturity is {maturity}; it must span one period, 1/{periods:g} years.")
    starts = np.arange(first, is_event.size - steps + 1, steps)
    if not starts.size:
        raise DomainError(
            f"prices has {is_event.size + 1:,} rows; this backtest needs {first + steps + 1:,}. "
            "Give a longer history, or a shorter maturity or window."
        )
    if starts.size > MAX_SALES or starts.size * steps > MAX_HEDGES:
        raise DomainError(
            f"The backtest would sell {starts.size:,} options and hedge "
            f"{starts.size * steps:,} times; the limits are {MAX_SALES:,} and {MAX_HEDGES:,}. Give "
            "a shorter history."
        )
    return starts, steps


def backtest(
    prices: History | ArrayLike,
    maturity: float,
    moneyness: float = 1.0,
    option_type: str = "call",
    *,
    family: str = "NIG",
    window: int | None = None,
    rate: Rate = 0.0,
    periods_per_year: float | None = None,
    spikes: str = "refuse",
    progress: Callable[[Sequence[int]], Iterable[int]] = iter,
    event_dates: Any = None,
    delta_hedge: bool = True,
) -> Backtest:
    """Sell at `moneyness` times spot, hedge at every price to expiry, then sell again.

    `prices` is a `History`, prices oldest first, rows of dates and prices, or a pandas object.
    `periods_per_year` is the number of returns in a year: by default as the dates show, and without
    dates 252. `spikes` says what to do with a price that leaps and is back at once: "refuse",
    "drop" or "keep".

    `maturity` is in years, and `option_type` is "call", "put", "digital call" or "digital put".
    `rate` is a continuous fraction or the text of a `curve`. Results are in per cent of the spot at
    the sale.

    Each model is of the `family`, such as "NIG" or "NIG-SV", and is fitted to the `window` returns
    before the sale. By default the first sale comes after a year, and the window grows to three
    years; with stochastic volatility after two, and to ten. The variance is then filtered at each
    hedge, from the past alone.

    `event_dates` are those of earnings: a list, rows, a pandas object or a `Path`. Each is the
    first close that holds the news, or has its timing, as in "2027-01-28 AMC". Each model then
    holds the events of its option's life, at the size of those before the sale. `by_events()` gives
    the sales over and between them apart.

    `delta_hedge=False` leaves out strategy "bs", which saves over a third of the time. `progress`
    wraps the loop over the sales, to show a progress bar.

    A history that is too short, or too many sales, raises `DomainError`.

    >>> import levy_xl as lx
    >>> import numpy as np
    >>> prices = 100 * np.exp(0.01 * np.random.RandomState(1).standard_t(5, 400).cumsum())
    >>> lx.backtest(prices, 1 / 12).sold_at.tolist()
    [252, 273, 294, 315, 336, 357, 378]
    """
    history = without_spikes(as_history(prices, periods_per_year, event_dates), spikes)
    periods, returns, kind = history.periods_per_year, history.returns, family_named(family)
    starts, steps = sale_dates(history, maturity, family, window)
    moving = kind.volatility_moves
    longest = _windows(window, periods, moving)[1]
    is_event, ordinary = history.is_event, history.ordinary_returns
    seen = np.append(0, np.cumsum(~is_event))  # ordinary returns, by each price
    strike, years = _SPOT * checked_scalar("moneyness", moneyness), steps / periods
    option = one_option(option_type, strike, years, Market.of(_SPOT, rate))
    growth = option.market.growth(np.arange(steps + 1) / periods)
    strategies: list[Strategy] = ["pure", "bs"] if delta_hedge else ["pure"]
    pnl: dict[str, Array] = {name: np.empty(starts.size) for name in strategies}
    predicted: dict[str, Array] = {name: np.empty(starts.size) for name in strategies}
    fell_back = np.zeros(starts.size, dtype=bool)
    for sale, start in enumerate(progress(starts.tolist())):
        life, now = slice(start, start + steps), seen[start]
        past, later = ordinary[max(0, now - longest) : now], ordinary[now : seen[life.stop]]
        estimate = (_moving if moving else _constant)(kind, past, later, periods)
        fell_back[sale], variances = estimate.fell_back, estimate.variances[seen[life] - now]
        engine = engine_for(
            _with_events(estimate, history, start, is_event[life]), None, option.payoff
        )
        x = option.x + np.append(0, np.cumsum(returns[life])) - growth
        for strategy in strategies:
            plan = engine.plan(option, steps, strategy)
            pnl[strategy][sale] = option.unit.item() * pnl_along(plan, x, variances)
            error = engine.rmse(option, Hedging(strategy, steps))
            predicted[strategy][sale] = finite(error, option).item()
    # A martingale's vo is pure.
    pnl, predicted = ({"vo": found["pure"]} | found for found in (pnl, predicted))
    run = Backtest(starts, pnl, predicted, fell_back, data_checks(history))
    if not history.event_days:
        return run
    counts = steps - (seen[starts + steps] - seen[starts])
    warnings = [*run.warnings, *_event_checks(history, starts, counts)]
    return replace(run, events=counts, warnings=warnings)
