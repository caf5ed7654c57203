"""Prices with early exercise, for any move and spread, from one small lattice per option.

In units of its own spread, d2 of every option is the same Brownian motion. So all options step back
together on one trinomial lattice, each at a ladder of spreads. Only the premium over the lattice's
own European price is kept, and a scenario reads it off by interpolation.
"""

import copy
from collections.abc import Callable

import numpy as np

from levy_xl.arrays import Array, chunks
from levy_xl.curves import SAME_MOMENT
from levy_xl.risk.contracts import LEAST_SPREAD, Contracts

NODE_GAP = 0.125  # in spreads
MOST_SPREAD = 4.0  # as of 200% over four years. Beyond it the nodes are too far apart.
_NODES = NODE_GAP * np.arange(-40, 41)  # five spreads to each side
_STEPS = 128  # which makes a step up as likely as 1/4; twice that is still stable
_RUNG = np.log(2) / 3  # of the ladder, in the log of the spread
_LADDER = np.exp(_RUNG * np.arange(-3, 4))  # from half the spread to twice
_JUST_BEFORE = 2 * SAME_MOMENT  # an ex-date: the last moment to exercise for its dividend
_ROUNDING = 1e-12  # of the strike
_AT_ONCE = 32  # options, whose lattices then stay in the processor's cache
_HALVINGS, _RECENTRINGS = 22, 5  # of a search for a spread: of its bracket, and of its ladder
_CENTRED = 0.1  # in logs: a spread this near the ladder's middle needs no new ladder


def _exercise_dates(contracts: Contracts, start: float) -> Array:
    """Equal steps to expiry, of which the nearest moves to just before each ex-date."""
    life = contracts.maturity - start
    dates = start + life * np.linspace(0, 1, _STEPS + 1)
    for time, _ in contracts.market.dividends(contracts.maturity.max(keepdims=True)):
        eve = time - _JUST_BEFORE
        rows = np.flatnonzero((eve > start) & (time <= contracts.maturity + SAME_MOMENT))
        steps = np.rint((eve - start) / life[rows, 0] * _STEPS).astype(int)
        dates[rows, np.clip(steps, 1, _STEPS - 1)] = eve
    return dates


def _waiting_premiums(contracts: Contracts, dates: Array, spreads: Array) -> Array:
    """By option, rung and node, for a holder who waits at least a step."""
    shares, cash = (terms.T[:, :, None, None] for terms in contracts.exercise_terms(dates))
    done = ((dates - dates[:, :1]) / (dates[:, -1:] - dates[:, :1])).T[:, :, None, None]
    spreads = (spreads * _LADDER)[:, :, None]
    growth = np.exp(spreads * _NODES - contracts.x[:, :, None])
    shares = shares * np.exp(spreads**2 * (1 - done) / 2)
    chances = np.diff(done, axis=0) / (2 * NODE_GAP**2)
    # Beyond the edges a value is taken as linear in the forward.
    bends = np.expm1(spreads * NODE_GAP * np.array([-1, 1])) * np.array([-1, 1])

    values = np.stack([np.maximum(shares[-1] * growth - cash[-1], 0)] * 2)
    american, european = values
    for step in reversed(range(_STEPS)):
        slopes = values[..., 1:] - values[..., :-1]
        values[..., 1:-1] += chances[step] * (slopes[..., 1:] - slopes[..., :-1])
        values[..., :: _NODES.size - 1] += chances[step] * bends * slopes[..., :: _NODES.size - 2]
        if step:
            np.maximum(american, shares[step] * growth - cash[step], out=american)
    return american - european


def _may_pay(contracts: Contracts, dates: Array) -> Array:
    """For which options exercise brings more shares or costs less cash early than at expiry."""
    shares, cash = contracts.exercise_terms(dates)
    slack = _ROUNDING * contracts.strike[:, 0]
    gains = np.maximum(shares - shares[:, -1:], cash[:, -1:] - cash)
    return gains.max(axis=1) > slack


def least_prices(contracts: Contracts) -> Array:
    """With no volatility at all."""
    least = contracts.european(0.0, np.full(contracts.sign.shape, LEAST_SPREAD))
    if (rows := np.flatnonzero(contracts.is_american)).size:
        american = contracts.take(rows)
        shares, cash = american.exercise_terms(_exercise_dates(american, 0.0))
        least[rows] = np.maximum(least[rows], (shares - cash).max(axis=1, keepdims=True))
    return least


class Pricer:
    """The options `start` years on. It is accurate within a factor of 2 of the `spreads`."""

    def __init__(self, contracts: Contracts, spreads: Array, start: float = 0.0) -> None:
        self.contracts, self.spreads = contracts, spreads
        until = np.minimum(contracts.maturity, start)
        eves = [time - _JUST_BEFORE for time, _ in contracts.market.dividends(until)]
        # A holder may exercise then, or just before an ex-date on the way there.
        self.exercises = np.array(
            [contracts.exercise_terms(np.minimum(until, time)) for time in (*eves, start)]
        )
        self.tables = np.full(contracts.size, -1)  # each option's place among the premiums
        self.premiums = np.empty((0, _LADDER.size, _NODES.size))
        running = contracts.maturity[:, 0] > start + SAME_MOMENT
        if (rows := np.flatnonzero(contracts.is_american & running)).size:
            dates = _exercise_dates(contracts.take(rows), start)
            pays = _may_pay(contracts.take(rows), dates)
            if (rows := rows[pays]).size:
                dates = dates[pays]
                parts = [
                    _waiting_premiums(contracts.take(rows[k]), dates[k], spreads[rows[k]])
                    for k in chunks(rows.size, _AT_ONCE)
                ]
                self.premiums = np.concatenate(parts)
                self.tables[rows] = np.arange(rows.size)

    def take(self, rows: slice) -> "Pricer":
        part = copy.copy(self)
        part.contracts, part.spreads = self.contracts.take(rows), self.spreads[rows]
        part.tables, part.exercises = self.tables[rows], self.exercises[:, :, rows]
        return part

    def _premium(self, rows: Array, x: Array, spread: Array) -> Array:
        """Linear between nodes, and a parabola through the three nearest rungs."""
        height = np.log(spread / (self.spreads[rows] * _LADDER[0])) / _RUNG
        height = np.clip(height, 0, _LADDER.size - 1)
        nearest = np.clip(np.rint(height).astype(int), 1, _LADDER.size - 2)
        flat = self.premiums.ravel()

        def on_rung(rung: Array) -> Array:
            own = self.spreads[rows] * _LADDER[rung]
            place = np.clip((x / own - own / 2 - _NODES[0]) / NODE_GAP, 0, _NODES.size - 1)
            node = np.minimum(place.astype(int), _NODES.size - 2)
            at = (self.tables[rows, None] * _LADDER.size + rung) * _NODES.size + node
            left = flat[at]
            return left + (place - node) * (flat[at + 1] - left)

        low, middle, high = (on_rung(nearest + step) for step in (-1, 0, 1))
        up = height - nearest
        return np.maximum(middle + up * (high - low + up * (high - 2 * middle + low)) / 2, 0)

    def prices(self, move: Array | float, spread: Array) -> Array:
        contracts = self.contracts
        prices = contracts.european(move, spread)
        move, spread = np.broadcast_to(move, prices.shape), np.broadcast_to(spread, prices.shape)
        if (rows := np.flatnonzero(self.tables >= 0)).size:
            prices[rows] += self._premium(rows, contracts.x[rows] + move[rows], spread[rows])
        if (rows := np.flatnonzero(contracts.is_american)).size:
            for shares, cash in self.exercises[:, :, rows]:
                prices[rows] = np.maximum(prices[rows], shares * np.exp(move[rows]) - cash)
        return prices


def _bisect(
    price_at: Callable[[float, Array], Array], prices: Array, low: Array, high: Array
) -> Array:
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        is_dear = price_at(0.0, middle) > prices
        low, high = np.where(is_dear, low, middle), np.where(is_dear, middle, high)
    return np.sqrt(low * high)


def implied_spreads(contracts: Contracts, prices: Array, most: Array) -> Array:
    """Of calls and puts that are priced between their least and their price at `most`."""
    spreads = _bisect(contracts.european, prices, np.full(most.shape, LEAST_SPREAD), most)
    rows = np.flatnonzero(contracts.is_american)
    for _ in range(_RECENTRINGS):
        if not rows.size:
            break
        centres = spreads[rows]
        pricer = Pricer(contracts.take(rows), centres)
        if not pricer.premiums.size:
            break
        spreads[rows] = _bisect(
            pricer.prices, prices[rows], *(centres * _LADDER[[0, -1], None, None])
        )
        rows = rows[np.abs(np.log(centres / spreads[rows]))[:, 0] > _CENTRED]
    return spreads
