"""The options that a hedge may choose from: tradable and distinct."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.desk.book import Book
from levy_xl.errors import DomainError, InputError, LevyError
from levy_xl.hedging.choice import serving
from levy_xl.hedging.engine import Engine
from levy_xl.market.smile import SAME_EXPIRY
from levy_xl.models.base import NO_TIME
from levy_xl.payoffs.american import AMERICAN_PUT
from levy_xl.payoffs.position import Position, checked_position
from levy_xl.readers.chain import Chain, parse_chain
from levy_xl.readers.chain_context import AMERICAN_BY_LISTING
from levy_xl.readers.holding import AMERICAN
from levy_xl.tables.grid import Grid
from levy_xl.tenors import DAYS_PER_YEAR

Key = tuple[str, float, int]  # of a contract: its right, its strike, and its days
_NEAR = 0.5  # deviations
_SAME_DAY = 1e-3  # days, so that rounding does not put a midnight into the day before


@dataclass(frozen=True)
class Candidates:
    kind: Array
    strike: Array
    maturity: Array
    multiplier: Array
    cost: Array  # half the spread of one contract; NaN where there is no bid and ask

    def take(self, rows: Array) -> "Candidates":
        return Candidates(*(column[rows] for column in vars(self).values()))

    @property
    def is_digital(self) -> Array:
        return np.char.startswith(self.kind, "digital")

    @property
    def is_american(self) -> Array:
        return np.char.startswith(self.kind, AMERICAN)

    def positions(self, contracts: Array) -> list[Position]:
        columns = (contracts * self.multiplier, self.kind, self.strike, self.maturity)
        return [
            Position(*row) for row in zip(*(column.tolist() for column in columns), strict=True)
        ]


def _listed(options: list[Sequence[Any]], multiplier: float) -> Candidates:
    rows = []
    for number, option in enumerate(options, 1):
        try:
            if len(option) != 3 or (position := checked_position(1, *option)).maturity is None:
                raise InputError("it must be an option's type, strike and maturity.")
        except LevyError as error:
            raise type(error)(f"Candidate {number}: {error}") from None
        rows.append(position[1:])
    return Candidates(
        *map(np.array, zip(*rows, strict=True)),
        np.full(len(rows), multiplier),
        np.full(len(rows), np.nan),
    )  # type: ignore[call-arg]


def american_refusal(engine: Engine) -> LevyError | None:
    """Why that engine cannot price American options, if it cannot."""
    try:
        serving(engine, AMERICAN_PUT)
    except LevyError as error:
        return error
    return None


def _exercise(chain: Chain, book: Book, listed: str | None) -> tuple[Array, str]:
    """Which quotes are American, and what is assumed. `listed` is the market table's word."""
    none = np.zeros(chain.strike.size, dtype=bool)
    shown = none if chain.american is None else chain.american
    by_symbol = AMERICAN_BY_LISTING in chain.reading.assumed
    is_stated = "exercise" in chain.reading.used.values() or (shown.any() and not by_symbol)
    if chain.american is not None and is_stated:
        return shown, ""
    plain = np.isin(chain.kinds, ("call", "put"))
    if listed:
        note = f"The candidates are taken as {listed.capitalize()}, as the market table says."
        return plain & (listed == AMERICAN), note
    if by_symbol and american_refusal(book.engine):
        return none, "The candidates are priced as European: the model cannot price American ones."
    if by_symbol:
        return shown, "The candidates are taken as American, as their symbols show."
    held = [p.option_type for p in book.positions if p.option_type.endswith(("call", "put"))]
    if chain.american is None and 2 * sum(kind.startswith(AMERICAN) for kind in held) > len(held):
        return plain, "The candidates are taken as American, like most of the book."
    return none, ""


def _has_a_strike(row: Any) -> bool:
    """Where a header would have a heading."""
    return isinstance(row, Sequence) and len(row) > 1 and not isinstance(row[1], str)


def as_candidates(
    given: Any, book: Book, multiplier: float | None, exercise: str | None, notes: list[str]
) -> tuple[Candidates, Chain | None, str]:
    """From a chain, a table with a header, or a list of type, strike and maturity.

    With them come their quotes, and a text on what is assumed of their exercise, if anything.
    """
    market = book.market
    if not isinstance(given, Chain):
        if isinstance(given, Iterable) and not hasattr(given, "columns"):
            given = list(given)
            if given and _has_a_strike(given[0]):
                return _listed(given, multiplier or 1.0), None, ""
        given = parse_chain(Grid.of(given, "candidates"), market.date, as_candidates=True)
    market.require_date(given.valuation_date, "candidates")
    chain = given.in_units_of(market.spot.item())
    sizes = np.where(np.isnan(chain.multiplier), multiplier or 1.0, chain.multiplier)
    american, assumed = _exercise(chain, book, exercise)
    kinds = np.array(chain.kinds)
    found = Candidates(
        np.where(american, np.char.add(f"{AMERICAN} ", kinds), kinds),
        chain.strike,
        chain.maturity,
        sizes,
        (chain.ask - chain.bid) / 2 * sizes,
    )
    if (found.is_american & np.char.startswith(kinds, "digital")).any():
        raise InputError("candidates has an American digital, a one-touch, which is not priced.")
    quoted = (chain.bid > 0) & (chain.ask >= chain.bid)
    tradable = quoted | np.isnan(chain.bid + chain.ask).all()
    if not tradable.all():
        notes.append(
            f"{np.count_nonzero(~tradable):,} candidates with no two-sided market are left out."
        )
    order = np.argsort(chain.rows, kind="stable")
    return found.take(order[tradable[order]]), chain, assumed


def _like_the_book(found: Candidates, book: Book) -> tuple[Array, Array]:
    """Which candidates are calls or puts like the nearest American option held, and which are
    the opposite at its very strike. Nearest means of the same expiry, and within half a deviation.
    """
    alike, opposite = np.zeros((2, found.strike.size), dtype=bool)
    is_call, nearest = np.char.endswith(found.kind, "call"), np.full(found.strike.size, _NEAR)
    years = np.maximum(found.maturity, NO_TIME)
    deviation = book.engine.model.volatility_to(years) * np.sqrt(years)
    for kind, strike, maturity in {p[1:] for p in book.positions if AMERICAN in p.option_type}:
        same_right = is_call == kind.endswith("call")
        distance = np.abs(np.log(found.strike / strike)) / deviation
        distance[found.is_digital | (np.abs(found.maturity - maturity) > SAME_EXPIRY)] = np.inf
        alike = np.where(
            distance < nearest, same_right, alike | (same_right & (distance == nearest))
        )
        opposite |= (distance == 0) & ~same_right
        nearest = np.minimum(nearest, distance)
    return alike, opposite & ~alike


def contract_keys(kind: Array, strike: Array, maturity: Array) -> list[Key]:
    """Equal for the same contract, whatever its exercise and the time of day of its expiry."""
    days = np.floor(maturity * DAYS_PER_YEAR + _SAME_DAY).astype(int).tolist()
    rights = [name.removeprefix(f"{AMERICAN} ") for name in kind.tolist()]
    return list(zip(rights, strike.tolist(), days, strict=True))


def _held(found: Candidates, book: Book) -> Array:
    """The places of the candidates that the book holds, once each."""
    places = {
        key: k for k, key in enumerate(contract_keys(found.kind, found.strike, found.maturity))
    }
    options = [position[1:] for position in book.positions if position.maturity]
    held = contract_keys(*map(np.array, zip(*options, strict=True))) if options else []
    return np.unique([places[key] for key in held if key in places]).astype(int)


def _same_terms(found: Candidates, rows: Array) -> Array:
    """The places of the candidates that have the strike and maturity of one of those."""
    terms = found.strike + 1j * found.maturity
    return np.flatnonzero(np.isin(terms, terms[rows]))


def distinct(found: Candidates, book: Book, at_marks: bool) -> Candidates:
    """A call and a put of one strike hedge alike. The cheaper stays, or that out of the money.

    A book takes that to hold for American ones too, though one may be exercised and the other not.
    So near an American option that is held, its own right comes first, and the opposite one
    at its strike is left out. Any other in the money comes last, as it may be exercised soon.
    At the marks each quote has noise of its own, so those that are held always stay.
    """
    forwards = book.market.forward(found.maturity)
    in_the_money = np.char.endswith(found.kind, "call") == (found.strike < forwards)
    alike, opposite = _like_the_book(found, book)
    fleeting = found.is_american & in_the_money
    best = np.lexsort(
        (in_the_money, np.nan_to_num(found.cost / found.multiplier), fleeting, ~alike)
    )
    if not opposite.all():
        best = best[~opposite[best]]
    best = best[found.maturity[best] > 0]
    terms = np.array([found.is_digital, found.strike, found.maturity])[:, best]
    if not best.size:
        raise DomainError("candidates has no option that can be traded and has time left.")
    kept = best[np.unique(terms, axis=1, return_index=True)[1]]
    if at_marks:
        held = _held(found, book)
        kept = np.append(kept[~np.isin(kept, _same_terms(found, held))], held)
    return found.take(np.sort(kept))
