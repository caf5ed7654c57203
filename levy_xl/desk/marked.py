"""A book's risk up to a horizon, when its options are marked at the market's quotes.

The dynamics are the model's and the level is the market's: each option has the risk of the model's
option that lies as many deviations from the money. `smile_noise.py` adds what the model leaves out.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from levy_xl.arrays import Array
from levy_xl.desk.book import Book
from levy_xl.desk.candidates import Key, contract_keys
from levy_xl.desk.smile_noise import Points, SmileNoise
from levy_xl.hedging.black_scholes import implied_vol
from levy_xl.hedging.choice import engine_for, serving
from levy_xl.hedging.engine import CONTINUOUS, Engine, Hedging
from levy_xl.hedging.market import Market
from levy_xl.hedging.options import Legs, Options
from levy_xl.market.smile import Smile, quoted_smile
from levy_xl.models.black_scholes import BlackScholes
from levy_xl.payoffs import PAYOFFS
from levy_xl.payoffs.vanilla import CALL
from levy_xl.readers.chain import Chain
from levy_xl.readers.holding import Holding
from levy_xl.tenors import TRADING_DAYS

_PASSES = 2  # from an option to the model's like one, whose own volatility then moves it again
# Of the gap between the model's hedge ratio and its own implied delta. On real quotes all of the
# gap did worse than none of it.
TRUSTED_GAP = 0.25
# Round spots lie up to this many of the shortest option's deviations apart, around 100.
_STEADY, _WIDEST, _ROUND = 0.5, 0.1, 100.0

_FAR_OUT = 2.0  # deviations, beyond which a mark is mostly the smallest tick
_ODD = 3.0  # times the model's volatility, or that share of it
_ODD_MARKS = (
    "Marks that imply over three times the model's volatility, or under a third of it, are not "
    "used. Check that they are per share."
)


def _model_vols(engine: Engine, x: Array, maturity: Array) -> Array:
    calls = Legs(CALL, x, maturity, np.ones(1)).options
    vols = implied_vol(engine.price(calls), calls)
    return np.where(vols > 0, vols, engine.model.volatility_to(maturity))


def _marks_of(held: Sequence[Holding]) -> Chain:
    options = [each for each in held if each.maturity and each.kind in ("call", "put")]

    def column(values: Iterable[float | None]) -> Array:
        return np.array(list(values), dtype=float)

    return Chain(
        strike=column(each.strike for each in options),
        maturity=column(each.maturity for each in options),
        sign=column(PAYOFFS[each.kind].sign for each in options),
        bid=np.full(len(options), np.nan),
        ask=np.full(len(options), np.nan),
        price=column(each.mark for each in options),
        vol=column(each.implied_vol for each in options),
    )


def _credible(marks: Smile | None, market: Market) -> tuple[Smile | None, tuple[str, ...]]:
    """A book has few marks, so one that is stray or far out must not set the level of the rest."""
    if marks is None:
        return None, ()
    spread = marks.ratio * marks.model.volatility_to(marks.maturity) * np.sqrt(marks.maturity)
    is_near = np.abs(np.log(market.forward(marks.maturity) / marks.strike)) < _FAR_OUT * spread
    is_odd = np.abs(np.log(marks.ratio)) > math.log(_ODD)
    kept = is_near & ~is_odd
    smile = Smile(marks.model, marks.spot, *(column[kept] for column in marks[2:]))
    return smile if kept.any() else None, (_ODD_MARKS,) if (is_near & is_odd).any() else ()


def _exercise_effect(option: Options, vol: float) -> float:
    """What early exercise adds to one option's Black-Scholes delta. NaN if it is out of reach."""
    engine = engine_for(BlackScholes(vol))
    american = serving(engine, option.payoff).pure_hedge(option)
    return (american - engine.pure_hedge(option.european)).item()


class _Contracts(NamedTuple):
    """A book's running options."""

    rows: Array
    keys: list[Key]
    points: Points
    own: Array  # the error that each has alone, with the sign of its quantity


@dataclass(frozen=True)
class Marked:
    """Without a `smile`, the marks are the model's prices."""

    engine: Engine
    smile: Smile | None
    noise: SmileNoise
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, book: Book, quotes: Chain | None, held: Sequence[Holding], noise: float
    ) -> "Marked":
        """The holdings' own marks serve on the expiries that have no quotes."""
        model, horizon = book.engine.model, book.hedging.horizon
        smile = None if quotes is None else quoted_smile(quotes, book.market, model)
        own, notes = _credible(quoted_smile(_marks_of(held), book.market, model), book.market)
        if own:
            smile = smile.filled_from(own) if smile else own._replace(error=0 * own.error)
        variance = float(model.total_variance(horizon)) / horizon
        return cls(book.engine, smile, SmileNoise(noise, horizon, variance), notes)

    def steadied(self, book: Book) -> Book:
        """At a round spot near the real one, or near the quotes' own.

        Neighbouring strikes hedge so nearly alike that the best would change with every tick.
        """
        spot, lives = book.market.spot.item(), [held.maturity for held in book.positions]
        shortest = min(filter(None, lives), default=1.0)
        deviation = float(self.engine.model.volatility_to(shortest)) * math.sqrt(shortest)
        step = 2.0 ** math.floor(math.log2(_STEADY * min(deviation, _WIDEST)))
        near = self.smile.spot if self.smile else spot
        if abs(math.log(near / spot)) > step:
            near = spot
        steady = _ROUND * math.exp(step * round(math.log(near / _ROUND) / step))
        market = replace(book.market, spot=np.array([steady]))
        return Book(self.engine, market, book.positions, book.hedging)

    def vols(self, options: Options) -> Array:
        if self.smile is None:
            return _model_vols(self.engine, options.x, options.maturity)
        return self.smile.at(options.strike, options.maturity)

    def like(self, options: Options, amount: Array) -> Legs:
        """The model's options that have the risk of those."""
        x = options.x
        if self.smile:
            vols = self.vols(options)
            for _ in range(_PASSES):
                x = options.x * _model_vols(self.engine, x, options.maturity) / vols
        return Legs(
            options.payoff.european,
            x,
            options.maturity,
            amount * np.exp((options.x - x) / 2 * options.payoff.degree),
        )

    def _contracts(self, book: Book) -> _Contracts:
        found, keys = [], []
        for rows, options in book.batches:
            running = options.maturity > 0
            rows, options = rows[running], options.take(running)
            if not rows.size:
                continue
            payoff, quantity, vols = options.payoff, book.quantity[rows], self.vols(options)
            spread = vols * np.sqrt(options.maturity)
            distance, amount = options.x / spread - spread / 2, quantity * options.unit
            of_quotes = np.zeros(rows.size)
            if not payoff.degree:  # a digital's vega and gamma, over a call's
                amount = amount * -payoff.sign * (distance + spread) / spread
            elif self.smile:  # a quote in the money also carries the error of its spot
                share = np.sqrt(2 * ndtr(payoff.sign * distance))
                of_quotes = quantity * share * self.smile.error_at(options.maturity)
            points = Points(distance, options.maturity, vols, amount)
            found.append([rows, np.sign(quantity) * self.noise.own(points, of_quotes), *points])
            keys += contract_keys(np.full(rows.size, payoff.name), options.strike, options.maturity)
        rows, own, *columns = map(np.concatenate, zip(*found, strict=True))
        return _Contracts(rows, keys, Points(*columns), own)

    def added(self, book: Book, candidates: Book) -> Array:
        """To the covariances of each candidate, and last of the book."""
        held, (rows, keys, offered, own) = self._contracts(book), self._contracts(candidates)
        net: dict[Key, float] = defaultdict(float)
        for key, error in zip(held.keys, held.own.tolist(), strict=True):
            net[key] += error
        points, noise = held.points.merged(), self.noise
        matrix = np.zeros((candidates.quantity.size + 1,) * 2)
        matrix[np.ix_(rows, rows)] = noise.between(offered, offered) + np.diag(own**2)
        shared = own * [net.get(key, 0.0) for key in keys]
        matrix[rows, -1] = matrix[-1, rows] = noise.with_book(offered, points) + shared
        matrix[-1, -1] = noise.with_book(points, points).sum() + sum(e * e for e in net.values())
        return matrix

    def _ratios(self, options: Options, hedging: Hedging, in_model: Array) -> Array:
        """The hedge ratios at the marks, or those `in_model` where they are out of reach."""
        engine, root, vols = self.engine, np.sqrt(options.maturity), self.vols(options)
        like = self.like(options, np.ones(1))
        twin, delta = like.options, like.payoff.cash_delta
        implied = delta(twin.x, _model_vols(engine, twin.x, twin.maturity) * root)
        gap = (engine.pure_hedge(twin, hedging) * twin.spot - implied) * like.amount
        ratios = (delta(options.x, vols * root) + TRUSTED_GAP * gap) * options.unit / options.spot
        if options.payoff is not options.payoff.european:
            effects = in_model - engine.pure_hedge(options.european, hedging)
            # In the money it is the mark, and not the model, that decides on exercise.
            for k in np.flatnonzero(options.payoff.sign * (options.spot - options.strike) > 0):
                effects[k] = _exercise_effect(options.take(slice(k, k + 1)), float(vols[k]))
            ratios = np.clip(ratios + effects, -1, 1)
        return np.where(np.isnan(ratios), in_model, ratios)

    def shares_to_trade(self, book: Book) -> float:
        """The delta at each option's own volatility, with a part of what the model adds to it."""
        day = min(self.noise.horizon, 1 / TRADING_DAYS)
        over_event = self.engine.model.events_until(day)
        hedging = Hedging(rebalances=1, horizon=day) if over_event else CONTINUOUS
        book = Book(self.engine, book.market, book.positions, hedging)
        shares = book.shares_to_trade()
        for rows, options in book.batches if self.smile else []:
            if (running := (options.maturity > 0) & (book.quantity[rows] != 0)).any():
                rows, quantity = rows[running], book.quantity[rows[running]]
                in_model = -shares[rows] / quantity
                ratios = self._ratios(options.take(running), book.hedging, in_model)
                shares[rows] = -quantity * ratios
        return float(shares.sum())
