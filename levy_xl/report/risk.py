"""One underlying's figures in its model: value, hedge and hedging errors."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from levy_xl.desk.backtest import Backtest, backtest
from levy_xl.desk.book import Book, BookRisk, book_hedging
from levy_xl.errors import LevyError
from levy_xl.hedging.choice import engine_for
from levy_xl.hedging.engine import Hedging
from levy_xl.market.events import for_one_day, with_next_event_at
from levy_xl.payoffs import PAYOFFS
from levy_xl.readers.held_exercise import without_inferred_exercise
from levy_xl.report.books import UnderlyingBook
from levy_xl.report.earnings import EventRisk, event_risk
from levy_xl.report.fits import JUMPS_ONLY
from levy_xl.report.inputs import Desk
from levy_xl.tenors import TRADING_DAYS

_DAY = 1 / TRADING_DAYS
# Accuracies that will do unless all figures are asked for. Each American option's own error is
# known to 3% only, and the share of earnings is shown in whole percent.
_AMERICAN_BOOK, _SHARE = 0.01, 0.03


@dataclass(frozen=True)
class UnderlyingRisk:
    book: UnderlyingBook  # with the rows and the model that the figures are from
    today: BookRisk
    earnings: EventRisk
    premium_gap: float | None  # under strategy bs only
    # These are slow, and are None unless all figures are asked for.
    rmse_jumps: float | None = None
    rmse_one_day_held: float | None = None  # with today's shares held through the day
    rmse_one_day: float | None = None  # hedged all day
    backtest: Backtest | None = None  # of a one-month call at the money

    @property
    def shares_to_trade(self) -> float:
        return float(self.today.shares_to_trade.sum())

    @property
    def contracts_to_trade(self) -> float | None:
        return self.book.in_contracts(self.shares_to_trade)


def _with_what_has_an_approximation(desk: Desk, book: UnderlyingBook) -> UnderlyingBook:
    engine, kept = engine_for(book.model), []
    for holding in book.holdings:
        try:
            if payoff := PAYOFFS.get(holding.position.option_type):
                engine.require_error(payoff)
            kept.append(holding)
        except LevyError as error:
            desk.reject(holding.row, book.name, error)
    warnings = [*book.warnings, "The model is MOMENTS, so every figure is approximate."]
    shortest = min((h.maturity for h in kept if h.maturity), default=0.0)
    if warning := engine.warning(shortest):
        warnings.append(warning)
    return replace(book, holdings=kept, warnings=warnings)


def _hedged(desk: Desk, book: UnderlyingBook, full: bool) -> Book:
    hedging = book_hedging(desk.strategy, desk.horizon)
    if book.has_american and not full:
        hedging = replace(hedging, enough=_AMERICAN_BOOK)
    return book.over(hedging)


def _risk(book: UnderlyingBook, hedged: Book) -> BookRisk:
    """Before news that the next close holds, the shares are those to hold over it."""
    risk = hedged.risk()
    if not book.has_news:
        return risk
    over = replace(book, model=with_next_event_at(book.model, 0.0)).hedged(hedged.hedging)
    sees_it = [book.model.events_until(held.maturity or 0) > 0 for held in book.positions]
    shares = np.where(sees_it, over.shares_to_trade(), risk.shares_to_trade)
    return replace(risk, shares_to_trade=shares)


class _Today(NamedTuple):
    book: UnderlyingBook  # with the rows and the model that served
    hedged: Book
    risk: BookRisk


def _as_given(desk: Desk, book: UnderlyingBook, full: bool) -> _Today:
    hedged = _hedged(desk, book, full)
    return _Today(book, hedged, _risk(book, hedged))


def _today(desk: Desk, book: UnderlyingBook, full: bool) -> _Today:
    """Under the book's model, or else under its Lévy fit."""
    try:
        return _as_given(desk, book, full)
    except LevyError as error:
        if book.jump_model is None:
            raise
        warnings = [*book.warnings, JUMPS_ONLY.format(error)]
        simpler = replace(book, model=book.jump_model, jump_model=None, warnings=warnings)
    return _as_given(desk, simpler, full)


def _today_or_european(desk: Desk, book: UnderlyingBook, full: bool) -> _Today:
    """If need be without the early exercise that only symbols show."""
    try:
        return _today(desk, book, full)
    except LevyError as error:
        if (holdings := without_inferred_exercise(book.holdings)) == book.holdings:
            raise
        warning = f"Its listed options are priced as European, and not as American. {error}"
    return _today(desk, replace(book, holdings=holdings, warnings=[*book.warnings, warning]), full)


@contextmanager
def _optional(book: UnderlyingBook, figure: str) -> Iterator[None]:
    """A figure that is out of reach costs a warning, and not the report."""
    try:
        yield
    except LevyError as error:
        book.warnings.append(f"{figure} is left out. {error}")


def _jumps_alone(desk: Desk, book: UnderlyingBook, today: BookRisk) -> float | None:
    if book.jump_model:
        with _optional(book, "The hedging error from jumps alone"):
            simpler = replace(book, model=book.jump_model)
            return simpler.over(book_hedging(desk.strategy, desk.horizon)).rmse()
    return None if book.model.volatility_moves else today.rmse


def _over_a_day(desk: Desk, book: UnderlyingBook, rebalances: int) -> float | None:
    """The gap in premium of strategy bs is known today, so it is no part of a day's risk."""
    hedging = "with the shares held" if rebalances else "hedged all day"
    with _optional(book, f"The risk over a day, {hedging},"):
        day = Hedging(desk.strategy, rebalances, horizon=_DAY, centred=desk.strategy == "bs")
        if not book.has_news:  # so that the day ends before any event
            book = replace(book, model=for_one_day(book.model, desk.valuation_date, book.history))
        return book.over(day).rmse()
    return None


def _earnings(desk: Desk, today: _Today, full: bool) -> EventRisk:
    """Unless `full`, the share takes early exercise to be as it is with the events."""
    book, hedged, risk = today
    found = event_risk(desk, book)
    if desk.horizon and not hedged.engine.model.events_until(hedged.hedging.horizon):
        return replace(found, share=0.0)
    if found.events and risk.rmse:
        with _optional(book, "The share of earnings in the risk"):
            calm = book.model.with_events(None)
            if full:
                rmse = replace(book, model=calm).hedged(hedged.hedging).rmse()
            else:
                rmse = hedged.in_model(calm, replace(hedged.hedging, enough=_SHARE)).rmse()
            share = max(1 - (rmse / risk.rmse) ** 2, 0.0)
            return replace(found, share=share, rmse_without=rmse if full else None)
    return found


def _premium_gap(desk: Desk, book: UnderlyingBook) -> float | None:
    if desk.strategy == "bs":
        with _optional(book, "The gap in premium"):
            return book.hedged(Hedging("bs")).premium_gap()
    return None


def _backtest(book: UnderlyingBook) -> Backtest | None:
    if book.history:
        with suppress(LevyError):  # a history that is too short has no backtest
            family = book.model.family
            return backtest(book.history, 1 / 12, family=family, spikes="keep", delta_hedge=False)
    return None


def assess(desk: Desk, book: UnderlyingBook, full: bool) -> UnderlyingRisk | None:
    """None if the book cannot be computed; its rows are then among the desk's problems."""
    if not engine_for(book.model).exact:
        book = _with_what_has_an_approximation(desk, book)
    try:
        found = _today_or_european(desk, book, full)
    except LevyError as error:
        for holding in book.holdings:
            desk.reject(
                holding.row, book.name, f"{book.name} cannot be computed in its model. {error}"
            )
        return None
    book, _, today = found
    risk = UnderlyingRisk(book, today, _earnings(desk, found, full), _premium_gap(desk, book))
    if not full:
        return risk
    return replace(
        risk,
        rmse_jumps=_jumps_alone(desk, book, today),
        rmse_one_day_held=_over_a_day(desk, book, rebalances=1),
        rmse_one_day=_over_a_day(desk, book, rebalances=0),
        backtest=_backtest(book),
    )
