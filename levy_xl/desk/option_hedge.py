"""The options to buy or sell and hold, so that a book's hedging error is least.

The hedging error is linear in the positions, so its variance is quadratic in the trade. A matrix
of covariances chooses the legs. The book's own engine then corrects their sizes, and gives the
errors that are shown.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.desk.book import Book, book_of
from levy_xl.desk.candidates import Candidates, as_candidates, distinct, thinned
from levy_xl.desk.least_risk import Problem
from levy_xl.domains import POSITIVE, checked_scalar
from levy_xl.errors import AccuracyError, DomainError, InputError
from levy_xl.frames import Frame, frame
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.market import Rate, Yield
from levy_xl.hedging.options import Legs
from levy_xl.models.base import Model
from levy_xl.tables.dates import read_date

_LARGEST = 3.0  # times the book's own options, in units of the underlying
_FEW = 16  # candidates, which all take part unless a limit says otherwise
_MOST_LEGS = 30  # unless max_legs allows more
_NEGLIGIBLE = 2e-4  # a leg's error alone, as a share of the book's
_SHORTLIST = 60  # of the best one or two legs, which are tried in whole contracts
AMERICAN_NETTING = (
    "American options are netted with the correlations of European ones, each with its own error. "
    "This is an approximation, and runs too low where puts offset calls of nearly the same strike."
)


class Trade(NamedTuple):
    """In contracts; positive is bought. `cost` is the half spread paid."""

    quantity: float
    option_type: str
    strike: float
    maturity: float
    multiplier: float
    cost: float


class Limits(NamedTuple):
    """What the trade must keep to. `multiplier` serves candidates that state none."""

    max_legs: int | None
    budget: float | None
    whole: bool
    multiplier: float | None

    @classmethod
    def of(cls, max_legs: Any, budget: Any, whole: bool, multiplier: Any = None) -> "Limits":
        return cls(
            None if max_legs is None else int(checked_scalar("max_legs", max_legs)),
            None if budget is None else checked_scalar("budget", budget),
            whole,
            None if multiplier is None else checked_scalar("multiplier", multiplier, POSITIVE),
        )


class Choice(NamedTuple):
    legs: int
    cost: float
    rmse: float


@dataclass(frozen=True)
class OptionHedge:
    trades: list[Trade]
    rmse_before: float
    rmse_after: float
    shares_to_trade: float  # to hedge the book and the trade together
    notes: list[str]
    # Other trades, with errors from the matrix: for more and more legs, and for larger budgets.
    by_legs: Callable[[], list[Choice]] = field(default=list, repr=False)
    by_cost: Callable[[], list[Choice]] = field(default=list, repr=False)
    exercise_note: str = field(default="", repr=False)  # it is among the notes too

    @property
    def cost(self) -> float:
        return sum((trade.cost for trade in self.trades), 0.0)

    def summary(self) -> dict[str, float]:
        return {
            "rmse_before": self.rmse_before,
            "rmse_after": self.rmse_after,
            "total_cost": self.cost,
            "shares_to_trade": self.shares_to_trade,
        }

    def to_frame(self) -> Frame:
        """A row per option to trade."""
        return frame(self.trades, columns=Trade._fields)


def _matrix(book: Book, single: Book) -> Array:
    """Of one contract of each candidate, and last of the book."""
    legs = [
        Legs(n.options.payoff, n.options.x, n.options.maturity, n.options.unit)
        for n in single.netted
    ]
    starts = np.cumsum([0, *(each.x.size for each in legs)])
    places, sizes = np.full(single.quantity.size + 1, starts[-1]), np.append(single.quantity, 1.0)
    for start, netted in zip(starts, single.netted, strict=False):
        places[netted.rows] = start + netted.leg
        sizes[netted.rows] *= netted.weight
    held = [netted.legs for netted in book.netted]
    until = min(book.hedging.horizon, max(each.maturity.max() for each in (*held, *legs)))
    return book.engine.covariance_matrix(held, legs, until)[np.ix_(places, places)] * np.outer(
        sizes, sizes
    )


def _choose(problem: Problem, max_legs: int | None, whole: bool) -> Array:
    count = problem.weights.size
    most = min(max_legs or _MOST_LEGS, count)
    if most <= 2 and whole:
        shortlist = problem.singles()[:_SHORTLIST] + (
            problem.pairs(_SHORTLIST) if most == 2 else []
        )
        return min(map(problem.in_whole, shortlist), key=problem.after)
    best = problem.on(np.arange(count)) if most > 2 or count <= most else None
    if best is not None and count <= min(most, _FEW):
        return problem.smaller(best)
    # More legs stop where they have only the last per cent left to gain.
    enough = 0.0 if best is None else 1.01 * problem.error(best) + 0.01 * problem.variance**0.5
    for q in islice(problem.by_legs(), most):
        if problem.error(q) <= enough:
            break
    return problem.smaller(q)


def _frontiers(
    problem: Problem, free: Problem, costs: Array, legs: int, before: float
) -> dict[str, Any]:
    def choice(q: Array) -> Choice:
        return Choice(
            int(np.count_nonzero(q)),
            float(costs @ np.abs(q)),
            before * problem.error(q) / problem.variance**0.5,
        )

    def by_legs() -> list[Choice]:
        return [
            Choice(0, 0.0, before),
            *map(choice, islice(problem.by_legs(), min(max(legs, 8), 20))),
        ]

    def by_cost() -> list[Choice]:
        every = np.arange(costs.size)
        budgets = costs @ np.abs(free.smaller(free.on(every))) * np.geomspace(0.01, 1, 9)
        limited = (replace(free, weights=np.maximum(free.weights, costs / b)) for b in budgets if b)
        return [Choice(0, 0.0, before), *(choice(each.on(every)) for each in limited)]

    return {"by_legs": by_legs, "by_cost": by_cost}


def _problem(book: Book, found: Candidates) -> tuple[Problem, Array]:
    """Without a budget, and which candidates have any risk to offer."""
    matrix = _matrix(book, book.of(found.positions(np.ones(found.strike.size))))
    useful = np.flatnonzero(matrix.diagonal()[:-1] > 1e-12 * matrix.diagonal()[:-1].max())
    if not useful.size:
        raise DomainError("candidates has no option with any risk to offset the book's.")

    def units(kinds: Any) -> Array:  # a digital is about as risky as a spread of calls
        return np.where(np.char.startswith(kinds, "digital"), 10 / book.market.spot, 1.0)

    options = [position for position in book.positions if position.maturity]
    gross = np.abs([p.quantity for p in options]) @ units([p.option_type for p in options])
    weights = found.multiplier * units(found.kind) / (_LARGEST * gross)
    return Problem(
        matrix[np.ix_(useful, useful)], matrix[useful, -1], matrix[-1, -1], weights[useful]
    ), useful


def _corrected(
    problem: Problem, q: Array, slopes_at: Callable[[Array], Array], legs: Array
) -> Array:
    """Two of Newton's steps with the exact slope, which the matrix has only to 1%."""
    for _ in range(2):
        slopes = np.zeros(q.size)
        try:
            slopes[legs] = slopes_at(q)
        except AccuracyError:  # a hard book is worth its full effort once, for the error shown
            break
        corrected = replace(problem, with_book=slopes - problem.covariances @ q)
        limit = max(problem.weights @ np.abs(q) * 1.2, 1e-300)
        q = replace(corrected, weights=problem.weights / min(limit, 1)).on(legs)
    return q


def _best_trade(book: Book, found: Candidates, limits: Limits, notes: list[str]) -> OptionHedge:
    before = book.rmse()
    if not before:
        shares = float(book.shares_to_trade().sum())
        return OptionHedge([], 0.0, 0.0, shares, [*notes, "The book has no risk to hedge."])
    free, useful = _problem(book, found)
    found, problem = found.take(useful), free
    costs = np.nan_to_num(found.cost)
    if limits.budget is not None:
        share = costs / max(limits.budget, 1e-9 * costs.max(), 1e-300)
        problem = replace(free, weights=np.maximum(free.weights, share))
    q = _choose(problem, limits.max_legs, limits.whole)
    q[np.abs(q) * np.sqrt(problem.covariances.diagonal()) < _NEGLIGIBLE * before] = 0
    legs = np.flatnonzero(q)

    def joined(trade: Array, hedging: Hedging = book.hedging) -> Book:
        positions = [*book.positions, *found.take(legs).positions(trade[legs])]
        return Book(book.engine, book.market, positions, hedging)

    def slopes_at(trade: Array) -> Array:
        hasty = joined(trade, replace(book.hedging, patient=False))
        return hasty.covariances()[len(book.positions) :] * found.multiplier[legs]

    is_cheap_to_check = legs.size <= _FEW and found.strike.size <= 4 * _FEW
    if is_cheap_to_check or book.engine.model.excess_return:  # the matrix lacks the drift
        q = _corrected(problem, q, slopes_at, legs)
    if limits.whole:
        q = problem.in_whole(q)
    legs = np.flatnonzero(q)
    hedged = joined(q)
    after = hedged.rmse()
    if after > before:
        q, legs, hedged, after = 0 * q, legs[:0], book, before
    columns = (q, found.kind, found.strike, found.maturity, found.multiplier, costs * np.abs(q))
    rows = zip(*(column[legs].tolist() for column in columns), strict=True)
    return OptionHedge(
        [Trade(*row) for row in rows],
        before,
        after,
        float(hedged.shares_to_trade().sum()),
        notes,
        **_frontiers(problem, free, costs, legs.size, before),
    )


def hedge_book(
    book: Book, candidates: Any, limits: Limits, exercise: str | None = None
) -> OptionHedge:
    """`option_hedge`, for a checked book. `exercise` serves candidates that state none."""
    market, notes = book.market, list[str]()
    found, assumed = as_candidates(candidates, book, limits.multiplier, exercise, notes)
    found = distinct(found, market.forward(found.maturity), book)
    found = thinned(found, book.engine.model, market.forward(found.maturity), book.positions, notes)
    if limits.budget is not None and np.isnan(found.cost).any():
        raise InputError("budget caps the spread paid, so candidates needs columns bid and ask.")
    hedge = _best_trade(book, found, limits, notes)
    if book.has_american or found.is_american.any():
        assumed = f"{assumed} {AMERICAN_NETTING}".strip()
    return (
        replace(hedge, notes=[*hedge.notes, assumed], exercise_note=assumed) if assumed else hedge
    )


def option_hedge(
    model: Model | str,
    spot: float,
    positions: Iterable[Sequence[Any]],
    candidates: Any,
    rate: Rate = 0.0,
    dividend_yield: Yield | None = None,
    *,
    valuation_date: Any = None,
    max_legs: int | None = None,
    budget: float | None = None,
    whole: bool = False,
    horizon: float | str | None = None,
    multiplier: float | None = None,
) -> OptionHedge:
    """The trade in `candidates` that leaves the least error under the vo hedge.

    `candidates` is a chain, a table with a header, or rows of type, strike and maturity. `max_legs`
    limits the options traded, `budget` the half spreads paid, and `whole` rounds to contracts of
    `multiplier` shares. A budget with no bids and asks raises `InputError`. A chain or a table that
    does not show its exercise takes that of most of the book. The other arguments and errors are
    those of `book_rmse`.

    >>> import levy_xl as lx
    >>> book, offered = [(-10, "call", 100, 0.25)], [("call", 105, 0.25)]
    >>> hedge = lx.option_hedge("NIG(alpha=15, beta=-5, delta=0.5)", 100, book, offered)
    >>> round(hedge.trades[0].quantity, 1), round(hedge.rmse_after / hedge.rmse_before, 2)
    (9.7, 0.5)
    """
    date = None if valuation_date is None else read_date("valuation_date", valuation_date)
    book = book_of(model, spot, positions, rate, dividend_yield, "vo", "exact", horizon, date=date)
    return hedge_book(book, candidates, Limits.of(max_legs, budget, whole, multiplier))
