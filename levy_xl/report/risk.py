"""The figures that the report shows for one underlying."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from levy_xl.desk.backtest import Backtest, backtest
from levy_xl.desk.book import BookRisk, book_risk, book_rmse
from levy_xl.errors import LevyError
from levy_xl.hedging.choice import engine_for
from levy_xl.models.base import Model
from levy_xl.models.stochastic import SVModel
from levy_xl.payoffs import PAYOFFS
from levy_xl.report.inputs import JUMPS_ONLY, Desk, UnderlyingBook
from levy_xl.tenors import TRADING_DAYS

_SPOT_MOVES = (-0.1, -0.05, 0.05, 0.1)
Result = TypeVar("Result")


@dataclass(frozen=True)
class UnderlyingRisk:
    book: UnderlyingBook
    today: BookRisk
    scenarios: dict[float, BookRisk]  # by relative move of the spot
    rmse_jumps: float | None
    rmse_one_day: float | None
    backtest: Backtest | None  # of a one-month call at the money


def _keep_what_has_an_approximation(desk: Desk, book: UnderlyingBook) -> None:
    kept = []
    for holding in book.holdings:
        try:
            if payoff := PAYOFFS.get(holding.position.option_type):
                engine_for(book.model).require_error(payoff)
            kept.append(holding)
        except LevyError as error:
            desk.reject(holding.row, book.name, error)
    book.holdings = kept
    shortest = min((h.position.maturity for h in kept if h.position.maturity), default=0.0)
    book.warnings += filter(
        None,
        [
            "The model is MOMENTS, so every figure is approximate.",
            engine_for(book.model).warning(shortest),
        ],
    )


def _if_possible(book: UnderlyingBook, what: str, compute: Callable[[], Result]) -> Result | None:
    try:
        return compute()
    except LevyError as error:
        book.warnings.append(f"{what} is left out. {error}")
        return None


def assess(desk: Desk, book: UnderlyingBook) -> UnderlyingRisk | None:
    """None if the book cannot be computed; its rows are then among the desk's problems."""
    if not engine_for(book.model).exact:
        _keep_what_has_an_approximation(desk, book)
    positions = [holding.position for holding in book.holdings]

    def after(move: float) -> BookRisk:
        return book_risk(
            book.model,
            book.spot * (1 + move),
            positions,
            book.rate,
            book.dividend_yield,
            strategy=desk.strategy,
            horizon=desk.horizon,
        )

    try:
        scenarios = {0.0: after(0.0)}
    except LevyError as error:
        if book.jump_model:
            book.model, book.jump_model = book.jump_model, None
            book.warnings.append(JUMPS_ONLY.format(error))
            return assess(desk, book)
        for holding in book.holdings:
            desk.reject(holding.row, book.name, f"{book.name} cannot be computed. {error}")
        return None
    for move in _SPOT_MOVES:
        if found := _if_possible(book, f"The scenario of {move:+.0%}", partial(after, move)):
            scenarios[move] = found

    def error_of(what: str, model: Model, horizon: float | None) -> float | None:
        terms = (model, book.spot, positions, book.rate, book.dividend_yield)
        return _if_possible(
            book, what, lambda: book_rmse(*terms, strategy=desk.strategy, horizon=horizon)
        )

    jumps = None if isinstance(book.model, SVModel) else scenarios[0.0].rmse
    if book.jump_model:
        jumps = error_of("The error from jumps alone", book.jump_model, desk.horizon)
    one_day = error_of("The risk over a day", book.model, 1 / TRADING_DAYS)
    run = None
    if history := book.history:
        with suppress(LevyError):  # a history that is too short has no backtest
            run = backtest(history, 1 / 12, family=book.model.family, spikes="keep")
    ordered = dict(sorted(scenarios.items()))
    return UnderlyingRisk(book, scenarios[0.0], ordered, jumps, one_day, run)
