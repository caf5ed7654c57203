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
from levy_xl.desk.book import Book
from levy_xl.desk.candidates import Candidates, as_candidates, distinct, thinned
from levy_xl.desk.least_risk import Problem
from levy_xl.domains import POSITIVE, checked_scalar
from levy_xl.errors import InputError
from levy_xl.frames import Frame, frame
from levy_xl.hedging.options import Legs
from levy_xl.hedging.refusals import finite
from levy_xl.models.base import Model
from levy_xl.payoffs.position import Position, checked_position

_LARGEST = 3.0  # times the book's own options, in units of the underlying
_FEW = 16  # candidates, which all take part unless a limit says otherwise
_MOST_LEGS = 30  # unless max_legs allows more
_NEGLIGIBLE = 2e-4  # a leg's error alone, as a share of the book's
_SHORTLIST = 60  # of the best one or two legs, which are tried in whole contracts


class Trade(NamedTuple):
    """In contracts; positive is bought. `cost` is the half spread paid."""

    quantity: float
    option_type: str
    strike: float
    maturity: float
    multiplier: float
    cost: float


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
        sizes[netted.rows] *= netted.sign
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


def _problem(
    book: Book, single: Book, found: Candidates, held: list[Position], spot: float
) -> tuple[Problem, Array]:
    """Without a budget, and which candidates have any risk to offer."""
    matrix = _matrix(book, single)
    useful = np.flatnonzero(matrix.diagonal()[:-1] > 1e-12 * matrix.diagonal()[:-1].max())

    def units(kinds: Any) -> Array:  # a digital is about as risky as a spread of calls
        return np.where(np.char.startswith(kinds, "digital"), 10 / spot, 1.0)

    options = [position for position in held if position.maturity]
    gross = np.abs([p.quantity for p in options]) @ units([p.option_type for p in options])
    weights = found.multiplier * units(found.kind) / (_LARGEST * gross)
    return Problem(
        matrix[np.ix_(useful, useful)], matrix[useful, -1], matrix[-1, -1], weights[useful]
    ), useful


def _shares(book: Book) -> float:
    ratios = np.ones(book.quantity.size)
    for rows, options in book.batches:
        ratios[rows] = finite(book.engine.hedge_ratio(options, book.hedging), options)
    return 0.0 - float(book.quantity @ ratios)


def option_hedge(
    model: Model | str,
    spot: float,
    positions: Iterable[Sequence[Any]],
    candidates: Any,
    rate: float = 0.0,
    dividend_yield: float = 0.0,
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
    `multiplier` shares. A budget with no bids and asks raises `InputError`. The other arguments and
    errors are those of `book_rmse`.

    >>> import levy_xl as lx
    >>> book, offered = [(-10, "call", 100, 0.25)], [("call", 105, 0.25)]
    >>> hedge = lx.option_hedge("NIG(alpha=15, beta=-5, delta=0.5)", 100, book, offered)
    >>> round(hedge.trades[0].quantity, 1), round(hedge.rmse_after / hedge.rmse_before, 2)
    (9.7, 0.5)
    """

    def book_of(held: list[Any]) -> Book:
        return Book(model, spot, held, rate, dividend_yield, "vo", "exact", horizon)

    book, notes = book_of(given := list(positions)), list[str]()
    held, spot = [checked_position(*position) for position in given], book.spot
    most = None if max_legs is None else int(checked_scalar("max_legs", max_legs))
    size = None if multiplier is None else checked_scalar("multiplier", multiplier, POSITIVE)
    found, carry = (
        as_candidates(candidates, spot, valuation_date, size, notes),
        (book.carry[0] - book.carry[1]).item(),
    )
    found = distinct(found, spot * np.exp(carry * found.maturity))
    found = thinned(found, book.engine.model, spot * np.exp(carry * found.maturity), held, notes)
    if budget is not None and np.isnan(found.cost).any():
        raise InputError("budget caps the spread paid, so candidates needs columns bid and ask.")
    before = float(book.contributions().sum())
    if not before:
        return OptionHedge([], 0.0, 0.0, _shares(book), [*notes, "The book has no risk to hedge."])

    free, useful = _problem(
        book, book_of(found.positions(np.ones(found.strike.size))), found, held, spot
    )
    found, problem = found.take(useful), free
    costs = np.nan_to_num(found.cost)
    if budget is not None:
        share = costs / max(checked_scalar("budget", budget), 1e-9 * costs.max(), 1e-300)
        problem = replace(free, weights=np.maximum(free.weights, share))
    q = _choose(problem, most, whole)
    q[np.abs(q) * np.sqrt(problem.covariances.diagonal()) < _NEGLIGIBLE * before] = 0
    legs = np.flatnonzero(q)

    def joined(trade: Array) -> Book:
        return book_of([*held, *found.take(legs).positions(trade[legs])])

    # Newton's steps with the exact slope, where the matrix is cheap to check or lacks the drift.
    for _ in range(
        2
        * (
            (legs.size <= _FEW and found.strike.size <= 4 * _FEW)
            or bool(book.engine.model.excess_return)
        )
    ):
        slopes = np.zeros(q.size)
        slopes[legs] = joined(q).covariances()[len(held) :] * found.multiplier[legs]
        corrected = replace(problem, with_book=slopes - problem.covariances @ q)
        limit = max(problem.weights @ np.abs(q) * 1.2, 1e-300)
        q = replace(corrected, weights=problem.weights / min(limit, 1)).on(legs)
    q = problem.in_whole(q) if whole else q
    legs = np.flatnonzero(q)
    hedged = joined(q)
    after = float(hedged.contributions().sum())
    if after > before:
        q, legs, hedged, after = 0 * q, legs[:0], book, before
    columns = (q, found.kind, found.strike, found.maturity, found.multiplier, costs * np.abs(q))
    trades = [
        Trade(*row) for row in zip(*(column[legs].tolist() for column in columns), strict=True)
    ]
    return OptionHedge(
        trades,
        before,
        after,
        _shares(hedged),
        notes,
        **_frontiers(problem, free, costs, legs.size, before),
    )
