"""The options to buy or sell and hold, so that a book's hedging error is least.

The hedging error is linear in the positions, so its variance is quadratic in the trade. A matrix
of covariances chooses the legs. The book's own engine then corrects their sizes, and gives the
errors that are shown. Up to a horizon the book is marked to market, and the matrix of `marked.py`
gives both the trade and its errors.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import TINY, Array
from levy_xl.desk.book import Book, book_of
from levy_xl.desk.candidates import Candidates, as_candidates, distinct
from levy_xl.desk.least_risk import LAST_PER_CENT, QuadraticProgram
from levy_xl.desk.marked import Marked
from levy_xl.desk.news import over_news
from levy_xl.desk.smile_noise import USUAL_NOISE
from levy_xl.desk.thinning import thinned
from levy_xl.domains import POSITIVE, checked_scalar
from levy_xl.errors import AccuracyError, DomainError, InputError
from levy_xl.frames import Frame, frame
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.market import Rate, Yield
from levy_xl.hedging.options import Legs, Options
from levy_xl.models.base import Model
from levy_xl.readers.holding import Holding
from levy_xl.tables.dates import read_date

_LARGEST = 3.0  # times the book's own options, in units of the underlying
_FEW = 16  # candidates, which all take part unless a limit says otherwise
_MOST_LEGS = 30  # unless max_legs allows more
_NEGLIGIBLE = 2e-4  # a leg's error alone, as a share of the book's
_SHORTLIST = 60  # of the best one or two legs, which are tried in whole contracts
_LITTLE_LEFT = 0.01  # of the book's error: no leg is added to remove less
_DIGITAL_SIZE = 10  # over spot: a digital is about as risky as a spread of so many calls
_LEAST_BUDGET = 1e-9  # of the dearest candidate's cost, which stands for a budget of 0
_WORTH_A_LEG = 0.02  # at the marks: what a further leg must remove, of the book's error
_MARKED = (
    "The hedging errors are at {marks}, with the shares adjusted once a day, and with smile "
    "noise of {noise:.1%} a day. Set smile_noise to 0 for the model's own."
)
AMERICAN_NETTING = (
    "American options are netted with the correlations of European ones, each with its own "
    "hedging error. "
    "This is an approximation, and runs too low where puts offset calls of nearly the same strike."
)
_RISKLESS = 1e-12  # of the riskiest candidate's variance: the rest is rounding
_FRONTIER_LEGS = (8, 20)  # shown at least, to see what more would buy; and at most, for time
_FRONTIER_BUDGETS = np.geomspace(0.01, 1, 9)  # shares of the cost of the best trade
_MOST_GROWTH = 1.2  # of a trade's size in one of Newton's steps, which is only to correct it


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


Frontier = Callable[[], list[Choice]]


@dataclass(frozen=True)
class OptionHedge:
    trades: list[Trade]
    rmse_before: float
    rmse_after: float
    shares_to_trade: float  # to hedge the book and the trade together
    notes: list[str]
    # Other trades, with errors from the matrix: for more and more legs, and for larger budgets.
    by_legs: Frontier = field(default=list, repr=False)
    by_cost: Frontier = field(default=list, repr=False)
    exercise_note: str = field(default="", repr=False)  # it is among the notes too
    marks_note: str = field(default="", repr=False)  # likewise, where smile noise counts
    # There the most useful trade comes first, and each removes this much more of the error.
    risk_removed: list[float] | None = None
    size_note: str = field(default="", repr=False)  # among the notes too, if a contract is a share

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
        table = frame(self.trades, columns=Trade._fields)
        return table if self.risk_removed is None else table.assign(risk_removed=self.risk_removed)


def _as_they_are(options: Options, amount: Array) -> Legs:
    return Legs(options.payoff, options.x, options.maturity, amount)


def _matrix(book: Book, single: Book, legs_of: Callable[[Options, Array], Legs]) -> Array:
    """Of one contract of each candidate, and last of the book."""
    offered = [legs_of(netted.options, netted.options.unit) for netted in single.netted]
    held = [legs_of(netted.options, netted.legs.amount) for netted in book.netted]
    starts = np.cumsum([0, *(legs.x.size for legs in offered)])
    places, sizes = np.full(single.quantity.size + 1, starts[-1]), np.append(single.quantity, 1.0)
    for start, netted in zip(starts, single.netted, strict=False):
        places[netted.rows] = start + netted.leg
        sizes[netted.rows] *= netted.weight
    until = min(book.hedging.horizon, max(legs.maturity.max() for legs in (*held, *offered)))
    matrix = book.engine.covariance_matrix(held, offered, until)
    return matrix[np.ix_(places, places)] * np.outer(sizes, sizes)


def _best_one_or_two(problem: QuadraticProgram, legs: int) -> Array:
    """In whole contracts."""
    shortlist = problem.singles()[:_SHORTLIST]
    if legs == 2:
        shortlist += problem.pairs(_SHORTLIST)
    return min(map(problem.in_whole, shortlist), key=problem.after)


def _choose_few(problem: QuadraticProgram, max_legs: int | None, whole: bool) -> Array:
    """Legs are added as long as each is worth having."""
    trades = islice(problem.by_legs(), max_legs or _MOST_LEGS)
    q = next(trades)
    for more in trades:
        if problem.error(q) - problem.error(more) < _WORTH_A_LEG * problem.variance**0.5:
            break
        q = more
    if not whole:
        return q
    legs = int(np.count_nonzero(q))
    return _best_one_or_two(problem, legs) if legs <= 2 else problem.in_whole(q)


def _choose(problem: QuadraticProgram, max_legs: int | None, whole: bool) -> Array:
    count = problem.weights.size
    most = min(max_legs or _MOST_LEGS, count)
    if most <= 2 and whole:
        return _best_one_or_two(problem, most)
    best = problem.on(np.arange(count)) if most > 2 or count <= most else None
    if best is not None and count <= min(most, _FEW):
        return problem.smaller(best)
    # More legs stop where they have only the last per cent left to gain.
    enough = 0.0
    if best is not None:
        enough = LAST_PER_CENT * problem.error(best) + _LITTLE_LEFT * problem.variance**0.5
    for q in islice(problem.by_legs(), most):
        if problem.error(q) <= enough:
            break
    return problem.smaller(q)


@dataclass(frozen=True)
class _Search:
    """The candidates that have any risk to offer, and the problem of choosing among them."""

    found: Candidates
    free: QuadraticProgram  # without a budget
    problem: QuadraticProgram

    @classmethod
    def of(cls, book: Book, found: Candidates, matrix: Array, budget: float | None) -> "_Search":
        useful = np.flatnonzero(matrix.diagonal()[:-1] > _RISKLESS * matrix.diagonal()[:-1].max())
        if not useful.size:
            raise DomainError("candidates has no option with any risk to offset the book's.")

        def units(kinds: Any) -> Array:
            is_digital = np.char.startswith(kinds, "digital")
            return np.where(is_digital, _DIGITAL_SIZE / book.market.spot, 1.0)

        found, options = found.take(useful), [p for p in book.positions if p.maturity]
        gross = np.abs([p.quantity for p in options]) @ units([p.option_type for p in options])
        weights = found.multiplier * units(found.kind) / (_LARGEST * gross)
        free = QuadraticProgram(
            matrix[np.ix_(useful, useful)], matrix[useful, -1], matrix[-1, -1], weights
        )
        if budget is None:
            return cls(found, free, free)
        shares = found.cost / max(budget, _LEAST_BUDGET * found.cost.max(), TINY)
        return cls(found, free, replace(free, weights=np.maximum(weights, shares)))

    @property
    def costs(self) -> Array:
        return np.nan_to_num(self.found.cost)

    def without_negligible_legs(self, q: Array, before: float) -> Array:
        alone = np.abs(q) * np.sqrt(self.problem.covariances.diagonal())
        return np.where(alone < _NEGLIGIBLE * before, 0.0, q)

    def joined(self, book: Book, q: Array, legs: Array, hedging: Hedging | None = None) -> Book:
        positions = [*book.positions, *self.found.take(legs).positions(q[legs])]
        return Book(book.engine, book.market, positions, hedging or book.hedging)

    def trades(self, q: Array, legs: Array) -> list[Trade]:
        found, paid = self.found, self.costs * np.abs(q)
        columns = (q, found.kind, found.strike, found.maturity, found.multiplier, paid)
        return [Trade(*row) for row in zip(*(each[legs].tolist() for each in columns), strict=True)]

    def frontiers(self, legs: int, before: float) -> tuple[Frontier, Frontier]:
        """By the number of legs and by cost. They are computed when they are asked for."""
        problem, free, costs = self.problem, self.free, self.costs
        none = np.zeros(costs.size)

        def choice(q: Array) -> Choice:
            error = before * problem.error(q) / problem.variance**0.5
            return Choice(int(np.count_nonzero(q)), float(costs @ np.abs(q)), error)

        def by_legs() -> list[Choice]:
            shown = int(np.clip(legs, *_FRONTIER_LEGS))
            return list(map(choice, [none, *islice(problem.by_legs(), shown)]))

        def by_cost() -> list[Choice]:
            every = np.arange(costs.size)
            budgets = costs @ np.abs(free.smaller(free.on(every))) * _FRONTIER_BUDGETS
            limited = (
                replace(free, weights=np.maximum(free.weights, costs / b)) for b in budgets if b
            )
            return list(map(choice, [none, *(each.on(every) for each in limited)]))

        return by_legs, by_cost


def _corrected(
    problem: QuadraticProgram, q: Array, slopes_at: Callable[[Array], Array], legs: Array
) -> Array:
    """Two of Newton's steps with the exact slope, which the matrix has only to 1%."""
    for _ in range(2):
        slopes = np.zeros(q.size)
        try:
            slopes[legs] = slopes_at(q)
        except AccuracyError:  # a hard book is worth its full effort once, for the error shown
            break
        corrected = replace(problem, with_book=slopes - problem.covariances @ q)
        limit = max(problem.weights @ np.abs(q) * _MOST_GROWTH, TINY)
        q = replace(corrected, weights=problem.weights / min(limit, 1)).on(legs)
    return q


def _nothing_to_hedge(book: Book) -> OptionHedge:
    shares = float(book.shares_to_trade().sum())
    return OptionHedge([], 0.0, 0.0, shares, ["The book has no risk to hedge."])


def _in_the_model(book: Book, found: Candidates, limits: Limits) -> OptionHedge:
    if not (before := book.rmse()):
        return _nothing_to_hedge(book)
    single = book.of(found.positions(np.ones(found.strike.size)))
    search = _Search.of(book, found, _matrix(book, single, _as_they_are), limits.budget)
    q = search.without_negligible_legs(
        _choose(search.problem, limits.max_legs, limits.whole), before
    )
    legs = np.flatnonzero(q)

    def slopes_at(trade: Array) -> Array:
        hasty = search.joined(book, trade, legs, replace(book.hedging, patient=False))
        return hasty.covariances()[len(book.positions) :] * search.found.multiplier[legs]

    is_cheap_to_check = legs.size <= _FEW and q.size <= 4 * _FEW
    if is_cheap_to_check or book.engine.model.excess_return:  # the matrix lacks the drift
        q = _corrected(search.problem, q, slopes_at, legs)
    if limits.whole:
        q = search.problem.in_whole(q)
    legs = np.flatnonzero(q)
    hedged = search.joined(book, q, legs)
    if (after := hedged.rmse()) > before:
        legs, hedged, after = legs[:0], book, before
    shares, frontiers = float(hedged.shares_to_trade().sum()), search.frontiers(legs.size, before)
    return OptionHedge(search.trades(q, legs), before, after, shares, [], *frontiers)


def _search_at_marks(book: Book, found: Candidates, limits: Limits, marked: Marked) -> _Search:
    single = book.of(found.positions(np.ones(found.strike.size)))
    matrix = _matrix(book, single, marked.like) + marked.added(book, single)
    return _Search.of(book, found, matrix, limits.budget)


def _at_marks(
    book: Book, steady: Book, found: Candidates, limits: Limits, marked: Marked
) -> OptionHedge:
    """The legs are chosen for the `steady` book, and sized for the real one."""
    if not book.netted:
        return _nothing_to_hedge(book)
    wide = _search_at_marks(steady, found, limits, marked)
    if not wide.problem.variance > 0:
        return _nothing_to_hedge(book)
    chosen = np.flatnonzero(_choose_few(wide.problem, limits.max_legs, limits.whole))
    search = _search_at_marks(
        book, wide.found.take(chosen if chosen.size else np.arange(1)), limits, marked
    )
    before, q = math.sqrt(search.problem.variance), search.problem.on(np.arange(chosen.size))
    q = search.without_negligible_legs(search.problem.in_whole(q) if limits.whole else q, before)
    legs, errors = search.problem.by_usefulness(q)
    marks = "the quotes' volatilities" if marked.smile else "the model's prices"
    note = _MARKED.format(marks=marks, noise=marked.noise.daily)
    return OptionHedge(
        search.trades(q, legs),
        before,
        errors[-1],
        marked.shares_to_trade(search.joined(book, q, legs)),
        [note],
        *wide.frontiers(legs.size, before),
        marks_note=note,
        risk_removed=(-np.diff(errors)).tolist(),
    )


def _noise(given: float | None, horizon: float) -> float:
    if given is None:
        return USUAL_NOISE if horizon < math.inf else 0.0
    if (noise := checked_scalar("smile_noise", given)) and horizon == math.inf:
        raise InputError(
            f"smile_noise is {noise:g}, but it moves marks, and an option that is held to expiry "
            "needs none. Give a horizon, such as 1d, or leave smile_noise out."
        )
    return noise


def _size_note(trades: list[Trade], held: Sequence[Holding]) -> str:
    sizes = {holding.multiplier for holding in held if holding.strike}
    if not sizes or 1 in sizes or all(trade.multiplier != 1 for trade in trades):
        return ""
    return (
        f"The trade counts options on one share, but your contracts are of {min(sizes):g}. To get "
        "contracts, give the candidates a column multiplier (on the command line, --multiplier)."
    )


def hedge_book(
    book: Book,
    candidates: Any,
    limits: Limits,
    exercise: str | None = None,
    smile_noise: float | None = None,
    held: Sequence[Holding] = (),
) -> OptionHedge:
    """`option_hedge`, for a checked book.

    `exercise` serves candidates that state none, and `held` has the positions' own marks.
    """
    noise, notes = _noise(smile_noise, book.hedging.horizon), list[str]()
    found, quotes, assumed = as_candidates(candidates, book, limits.multiplier, exercise, notes)
    marked = Marked.of(book, quotes, held, noise) if noise else None
    steady = marked.steadied(book) if marked else book
    found = thinned(distinct(found, steady, at_marks=noise > 0), steady, notes, at_marks=noise > 0)
    if limits.budget is not None and np.isnan(found.cost).any():
        raise InputError("budget caps the spread paid, so candidates needs columns bid and ask.")
    if marked:
        notes += marked.notes
        hedge = _at_marks(book, steady, found, limits, marked)
    else:
        hedge = _in_the_model(book, found, limits)
    size_note = _size_note(hedge.trades, held)
    if book.has_american or found.is_american.any():
        assumed = f"{assumed} {AMERICAN_NETTING}".strip()
    notes += filter(None, [*hedge.notes, size_note, assumed])
    return replace(hedge, notes=notes, exercise_note=assumed, size_note=size_note)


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
    smile_noise: float | None = None,
) -> OptionHedge:
    """The trade in `candidates` that leaves the least error under the vo hedge.

    `model` is a `Model` or its text. `spot` is the price of the underlying. `positions` are rows of
    quantity, type, strike and maturity in years, such as a `Position`. `rate` and `dividend_yield`
    are continuous fractions or the text of a `curve`, and the yield may be that of `dividends`.
    With no yield, `spot` of a book that holds futures and no stock is the futures price.

    `candidates` is a chain, a table with a header, or rows of type, strike and maturity. Its expiry
    dates count from `valuation_date`. `max_legs` limits the options traded, `budget` the half
    spreads paid, and `whole` rounds to contracts of `multiplier` shares. A budget with no bids and
    asks raises `InputError`. A chain or a table that does not show its exercise takes that of most
    of the book.

    With a `horizon`, in years or as a tenor, the book is marked to market: at the candidates'
    quotes, with the shares adjusted once a day, and with `smile_noise`. That is the daily relative
    move of a one-month option's implied volatility that the model does not explain, by default
    0.02. The trade then has few legs, and `risk_removed` says what each does. A `smile_noise` of 0
    trusts the model.

    Raises `InputError` for the wrong kind of thing, `DomainError` for a value out of range, and
    `AccuracyError` where the stated accuracy is out of reach. The error of a bad position names it.

    >>> import levy_xl as lx
    >>> book, offered = [(-10, "call", 100, 0.25)], [("call", 105, 0.25)]
    >>> hedge = lx.option_hedge("NIG(alpha=15, beta=-5, delta=0.5)", 100, book, offered)
    >>> round(hedge.trades[0].quantity, 1), round(hedge.rmse_after / hedge.rmse_before, 2)
    (9.7, 0.5)
    """
    date = None if valuation_date is None else read_date("valuation_date", valuation_date)
    book = book_of(model, spot, positions, rate, dividend_yield, "vo", "exact", horizon, date=date)
    limits = Limits.of(max_legs, budget, whole, multiplier)
    return hedge_book(over_news(book), candidates, limits, smile_noise=smile_noise)
