"""The value, hedge and hedging error of a book of options and stock on one underlying.

    error^2 = sum over i, j of q_i q_j C_ij,  contribution_i = q_i (C q)_i / error

q are the quantities, and C the covariances of the options' hedging errors. An engine gives C q
without forming C: see `hedging/books/spectrum.py`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import Domain, checked_scalar
from levy_xl.errors import DomainError, InputError, LevyError
from levy_xl.frames import Frame, frame
from levy_xl.hedging.books.periods import MAX_PERIODS
from levy_xl.hedging.choice import engine_for, serving
from levy_xl.hedging.engine import (
    CONTINUOUS,
    Engine,
    Hedging,
    Method,
    Strategy,
    as_horizon,
    as_strategy,
)
from levy_xl.hedging.market import Market, Rate, Yield
from levy_xl.hedging.options import Legs, Options
from levy_xl.hedging.refusals import finite
from levy_xl.models.base import Model
from levy_xl.payoffs import PAYOFFS
from levy_xl.payoffs.base import Payoff
from levy_xl.payoffs.position import FUTURE, STOCK, Position, checked_position

MAX_POSITIONS = 200_000
MAX_EXPIRIES = 1_000
_REBALANCES = Domain(
    0, MAX_PERIODS, f"a whole number from 0 to {MAX_PERIODS:,} for a book", whole=True
)
_CANCELLED = 1e-14  # of the gross amount: a net amount below this is rounding


@dataclass(frozen=True)
class BookRisk:
    """Arrays have one entry per position, for its whole quantity."""

    value: Array
    shares_to_trade: Array  # buy these, or sell if negative, to be hedged
    rmse_alone: Array
    contribution: Array  # sums to `rmse`; negative where the position offsets others
    rmse: float

    def to_frame(self) -> Frame:
        """A row per position."""
        return frame({name: column for name, column in vars(self).items() if name != "rmse"})


class Netted(NamedTuple):
    rows: Array  # of the positions
    leg: Array  # that each of them holds
    weight: Array  # how many of its leg have the risk of one unit of a position
    options: Options  # the legs
    net: Array  # the book's quantity of each

    @property
    def legs(self) -> Legs:
        options = self.options
        return Legs(options.payoff, options.x, options.maturity, self.net * options.unit)


def checked_positions(positions: Iterable[Sequence[Any]]) -> list[Position]:
    rows, held = list(positions), []
    if not 0 < len(rows) <= MAX_POSITIONS:
        raise DomainError(f"positions has {len(rows):,} rows; give 1 to {MAX_POSITIONS:,}.")
    for number, position in enumerate(rows, 1):
        try:
            held.append(checked_position(*position))
        except LevyError as error:
            raise type(error)(f"Position {number}: {error}") from None
        except TypeError:
            raise InputError(f"Position {number} is {position!r:.60}; give a Position.") from None
    return held


class Book:
    """Checked positions, in a batch per option type."""

    def __init__(
        self,
        engine: Engine,
        market: Market,
        positions: Iterable[Sequence[Any]],
        hedging: Hedging = CONTINUOUS,
    ) -> None:
        self.engine, self.market, self.hedging = engine, market, hedging
        self.positions = held = checked_positions(positions)
        self.quantity = np.array([position.quantity for position in held])
        kinds = np.array([position.option_type for position in held])
        terms = np.array([position[2:] for position in held], dtype=float)
        self._is_future, is_option = kinds == FUTURE, ~np.isnan(terms[:, 1])
        self.batches = [
            (rows, self._options(payoff, terms[rows]))
            for name, payoff in PAYOFFS.items()
            if (rows := (kinds == name).nonzero()[0]).size
        ]
        if (expiries := np.unique(terms[is_option, 1]).size) > MAX_EXPIRIES:
            raise DomainError(
                f"positions has {expiries:,} expiries; the limit is {MAX_EXPIRIES:,}."
            )
        for _, options in self.batches:
            self._engine(options).require_error(options.payoff)
        if hedging.rebalances and (last := terms[is_option, 1].max(initial=0)):
            self.hedging = replace(hedging, horizon=min(float(last), hedging.horizon), in_book=True)

    def of(self, positions: Iterable[Sequence[Any]]) -> "Book":
        """Other positions, in the same model and market and hedged in the same way."""
        return Book(self.engine, self.market, positions, self.hedging)

    def in_model(self, model: Model, hedging: Hedging) -> "Book":
        """The same European options that stand for this book, in another model."""
        other = Book(engine_for(model), self.market, self.positions, hedging)
        other.netted = self.netted
        return other

    def _options(self, payoff: Payoff, terms: Array) -> Options:
        return Options(payoff, terms[:, 0], terms[:, 1], self.market)

    def _engine(self, options: Options) -> Engine:
        return serving(self.engine, options.payoff)

    @property
    def has_american(self) -> bool:
        return any(o.payoff is not o.payoff.european for _, o in self.batches)

    def alone(self, options: Options) -> Array:
        return finite(self._engine(options).rmse(options, self.hedging), options)

    def _weights(self, options: Options, call: Payoff) -> Array:
        probe = np.array([0.5])
        sign = options.payoff.european.transform(probe) / call.transform(probe)
        return sign * finite(self._engine(options).error_scale(options, self.hedging), options)

    @cached_property
    def netted(self) -> list[Netted]:
        """The running positions, netted into distinct calls and digital calls.

        A put has its call's hedging error and a digital put the opposite of its call's, so equal
        and opposite risks cancel here exactly. An American option counts as so many European ones
        as have its own error, which is an approximation.
        """
        netted = []
        for name in ("call", "digital call"):
            call = PAYOFFS[name]
            mine = [(rows, o) for rows, o in self.batches if o.payoff.degree == call.degree]
            if not mine:
                continue
            rows = np.concatenate([rows for rows, _ in mine])
            terms = np.concatenate([np.stack([o.strike, o.maturity], 1) for _, o in mine])
            weights = np.concatenate([self._weights(options, call) for _, options in mine])
            live = terms[:, 1] > 0
            distinct, leg = np.unique(terms[live], axis=0, return_inverse=True)
            leg, held = leg.ravel(), (weights * self.quantity[rows])[live]
            net = np.bincount(leg, held, len(distinct))
            gross = np.bincount(leg, np.abs(held), len(distinct))
            net = np.where(np.abs(net) > _CANCELLED * gross, net, 0)
            if live.any():
                netted.append(
                    Netted(rows[live], leg, weights[live], self._options(call, distinct), net)
                )
        return netted

    @property
    def _gaps_apart(self) -> bool:
        return self.has_american and self.hedging.strategy == "bs" and not self.hedging.centred

    def covariances(self) -> Array:
        """Of one unit of each position with the whole book."""
        if self._gaps_apart:  # a weight scales an option's risk, but not its known gap
            gaps = self._premium_gaps()
            centred = replace(self.hedging, centred=True)
            risk = Book(self.engine, self.market, self.positions, centred).covariances()
            return risk + gaps * (gaps @ self.quantity)
        result, netted = np.zeros(self.quantity.size), self.netted
        if not any(legs.net.any() for legs in netted):
            return result
        hedging = self.hedging
        if sum(legs.options.size for legs in netted) == 1 and not hedging.centred:  # no grid
            found = [netted[0].net * self.alone(netted[0].options) ** 2 / netted[0].options.unit]
        else:
            last = max(legs.options.maturity[legs.net != 0].max(initial=0) for legs in netted)
            if not hedging.rebalances:
                hedging = replace(hedging, horizon=min(last, hedging.horizon))
            found = self.engine.covariances([legs.legs for legs in netted], hedging)
        for legs, covariance in zip(netted, found, strict=True):
            result[legs.rows] = legs.weight * (covariance * legs.options.unit)[legs.leg]
        return result

    def contributions(self) -> Array:
        shares = self.quantity * self.covariances()
        if not (variance := shares.sum()) > 0:
            return 0 * shares
        error = math.sqrt(variance)
        open_legs = [legs for legs in self.netted if legs.net.any()]
        is_one_option = sum(np.count_nonzero(legs.net) for legs in open_legs) == 1
        if is_one_option and not (self.hedging.centred or self._gaps_apart):
            # The total then agrees with that option's own hedging error.
            options, net = open_legs[0].options, open_legs[0].net
            error = (self.alone(options.take(net != 0)) * np.abs(net[net != 0])).item()
        return shares * (error / variance)

    def rmse(self) -> float:
        return float(self.contributions().sum())

    def shares_to_trade(self) -> Array:
        ratios = np.ones(self.quantity.size)
        for rows, options in self.batches:
            ratios[rows] = finite(self._engine(options).hedge_ratio(options, self.hedging), options)
        return 0.0 - self.quantity * ratios

    def risk(self) -> BookRisk:
        size = self.quantity.size
        value, alone = np.where(self._is_future, 0.0, self.market.spot), np.zeros(size)
        for rows, options in self.batches:
            value[rows] = finite(self._engine(options).price(options), options)
            alone[rows] = self.alone(options)
        contribution = self.contributions() + 0.0
        return BookRisk(
            self.quantity * value + 0.0,
            self.shares_to_trade(),
            np.abs(self.quantity) * alone,
            contribution,
            float(contribution.sum()),
        )

    def _premium_gaps(self) -> Array:
        gaps = np.zeros(self.quantity.size)
        for rows, options in self.batches:
            engine = self._engine(options)
            gaps[rows] = finite(engine.price(options) - engine.bs_price(options), options)
        return gaps

    def premium_gap(self) -> float:
        """The book's value in the model, less that under Black-Scholes."""
        return float(self.quantity @ self._premium_gaps())

    def exercised(self) -> Array:
        """Which positions their holders do best to exercise now."""
        found = np.zeros(self.quantity.size, dtype=bool)
        for rows, options in self.batches:
            found[rows] = self._engine(options).exercised(options)
        return found


def book_hedging(strategy: str, horizon: float | str | None, rebalances: int = 0) -> Hedging:
    periods = int(checked_scalar("rebalances", rebalances, _REBALANCES))
    return Hedging(as_strategy(strategy), periods, horizon=as_horizon(horizon))


def book_of(
    model: Model | str,
    spot: float,
    positions: Iterable[Sequence[Any]],
    rate: Rate,
    dividend_yield: Yield | None,
    strategy: Strategy,
    method: Method | None,
    horizon: float | str | None,
    rebalances: int = 0,
    date: float | None = None,
) -> Book:
    """Where no yield is given, futures with no shares show that the spot is a futures price."""
    market = Market.of(spot, rate, 0.0 if dividend_yield is None else dividend_yield, date)
    engine, hedging = engine_for(model, method), book_hedging(strategy, horizon, rebalances)
    book = Book(engine, market, positions, hedging)
    kinds = {position.option_type for position in book.positions}
    if dividend_yield is None and FUTURE in kinds and STOCK not in kinds:
        return Book(engine, market.of_a_future(), book.positions, hedging)
    return book


def book_rmse(
    model: Model | str,
    spot: float,
    positions: Iterable[Sequence[Any]],
    rate: Rate = 0.0,
    dividend_yield: Yield | None = None,
    *,
    strategy: Strategy = "vo",
    method: Method | None = None,
    horizon: float | str | None = None,
    rebalances: int = 0,
) -> float:
    """The root mean squared hedging error of the whole book, hedged as one.

    It is a present value. The shares that hedge an option are closed when it expires. American
    options are netted with the correlations of European ones, which is an approximation.

    `model` is a `Model` or its text. `spot` is the price of the underlying. `positions` are rows of
    quantity, type, strike and maturity in years, such as a `Position`. `rate` and `dividend_yield`
    are continuous fractions or the text of a `curve`, and the yield may be that of `dividends`.
    With no `dividend_yield` there is none, unless the book holds futures and no stock: `spot` is
    then the futures price, which has no carry. For options on a future alone, give `rate` as the
    yield.

    `strategy` is the hedge: "vo" (variance-optimal), "pure" (locally risk-minimising) or "bs"
    (Black-Scholes delta). `method` is "exact" or "approx": by default exact, unless the model is
    moments only. `horizon`, in years or as a tenor, counts the error only until then. `rebalances`
    is the number of equal periods up to the horizon, or else to the last expiry: 1 holds the shares
    throughout, and 0 hedges continuously.

    Raises `InputError` for the wrong kind of thing, `DomainError` for a value out of range, and
    `AccuracyError` where the stated accuracy is out of reach. The error of a bad position names it.

    >>> import levy_xl as lx
    >>> forward = [(1, "call", 95, 1), (-1, "put", 95, 1)]
    >>> lx.book_rmse("NIG(alpha=40, beta=-6, delta=2)", 100, forward)
    0.0
    """
    return book_of(
        model, spot, positions, rate, dividend_yield, strategy, method, horizon, rebalances
    ).rmse()


def book_risk(
    model: Model | str,
    spot: float,
    positions: Iterable[Sequence[Any]],
    rate: Rate = 0.0,
    dividend_yield: Yield | None = None,
    *,
    strategy: Strategy = "vo",
    method: Method | None = None,
    horizon: float | str | None = None,
    rebalances: int = 0,
) -> BookRisk:
    """Each position's value, hedge, error alone and contribution to the book's error.

    All are for the whole quantity, and money is a present value.

    `model` is a `Model` or its text. `spot` is the price of the underlying. `positions` are rows of
    quantity, type, strike and maturity in years, such as a `Position`. `rate` and `dividend_yield`
    are continuous fractions or the text of a `curve`, and the yield may be that of `dividends`.
    With no `dividend_yield` there is none, unless the book holds futures and no stock: `spot` is
    then the futures price, which has no carry. For options on a future alone, give `rate` as the
    yield.

    `strategy` is the hedge: "vo" (variance-optimal), "pure" (locally risk-minimising) or "bs"
    (Black-Scholes delta). `method` is "exact" or "approx": by default exact, unless the model is
    moments only. `horizon`, in years or as a tenor, counts the error only until then. `rebalances`
    is the number of equal periods up to the horizon, or else to the last expiry: 1 holds the shares
    throughout, and 0 hedges continuously.

    Raises `InputError` for the wrong kind of thing, `DomainError` for a value out of range, and
    `AccuracyError` where the stated accuracy is out of reach. The error of a bad position names it.

    >>> import levy_xl as lx
    >>> risk = lx.book_risk("NIG(alpha=15, beta=-5, delta=0.5)", 100, [(-10, "call", 100, 0.25)])
    >>> risk.to_frame().round(2).iloc[0].to_dict()
    {'value': -36.76, 'shares_to_trade': 4.54, 'rmse_alone': 21.38, 'contribution': 21.38}
    """
    return book_of(
        model, spot, positions, rate, dividend_yield, strategy, method, horizon, rebalances
    ).risk()
