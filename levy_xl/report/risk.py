"""The figures that the report shows for one underlying."""

from dataclasses import dataclass

from levy_xl.desk.book import BookRisk, book_risk
from levy_xl.errors import LevyError
from levy_xl.hedging.choice import engine_for
from levy_xl.payoffs import PAYOFFS
from levy_xl.report.inputs import Desk, UnderlyingBook

_SPOT_MOVES = (-0.1, -0.05, 0.05, 0.1)


@dataclass(frozen=True)
class UnderlyingRisk:
    book: UnderlyingBook
    today: BookRisk
    scenarios: dict[float, BookRisk]  # by relative move of the spot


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
        for holding in book.holdings:
            desk.reject(holding.row, book.name, f"{book.name} cannot be computed. {error}")
        return None
    for move in _SPOT_MOVES:
        try:
            scenarios[move] = after(move)
        except LevyError as error:
            book.warnings.append(f"The scenario of {move:+.0%} is left out. {error}")
    return UnderlyingRisk(book, scenarios[0.0], dict(sorted(scenarios.items())))
