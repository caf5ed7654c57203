"""What holding the shares for equal periods adds to a book's error, where the volatility moves.

`books/periods.py` has the formula. Its E[dH^2] is the mean squared error of continuous hedging,
which `book.py` gives, plus the mean square of that hedge's gains.
"""

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.books.legs import Averages, SummedLegs
from levy_xl.hedging.books.periods import Periods, add_hedge_terms, hedging_periods
from levy_xl.hedging.books.slices import Slices
from levy_xl.hedging.books.stages import NODE_GROWTH
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.riccati import Riccati
from levy_xl.hedging.timeline import event_periods
from levy_xl.quadrature.special import exp, exp_difference

_NODES = 8  # that stand in for the periods between two expiries, on the coarsest grid


def _law(slices: Slices, periods: Periods) -> tuple[Array, Array, list[int]]:
    """The variance's nodes at the starts, E[S^w] on each, and the frequencies of each expiry."""
    first = periods.pieces[0].first
    if not periods.starts[0]:
        today = np.full((1, 1, 1), slices.model.variance_now)
        return today, np.ones((1, 1, 2 * slices.counts[0])), slices.counts.tolist()
    past = int(slices.model.events_past(periods.starts[0]))
    rule = slices.variance_rule(periods.starts, past)
    bands = slices.bands(first, rule, past).tolist()
    variances, law = rule.plain(slices.forward.part(slice(slices.reach(rule, max(bands)))))
    return variances, law * periods.weights[:, None, None], bands


def _cash(slices: Slices, expiry: float, band: int, starts: Array, variances: Array) -> Array:
    """The money in stock against S^z."""
    equation, left = slices.equation.part(slice(band)), expiry - starts
    phi, psi = equation.exponents(left, slices.model.events_between(starts, expiry))
    if not slices.holds_delta:
        length = np.minimum(slices.hedging.period(slices.expiries[-1]), left)
        return equation.held(psi, starts, length) * exp(phi + psi * variances)
    past = slices.model.events_past(starts)
    return slices.delta(equation.z, expiry, starts, past) * np.ones_like(variances)


def _with_stock(
    slices: Slices, expiry: float, band: int, starts: Array, offset: float, variances: Array
) -> Array:
    """The covariance of the value of S^z with the stock's return, up to `offset`."""
    equation, left = slices.equation.part(slice(band)), expiry - starts
    ahead, within = (slices.model.events_between(starts, end) for end in (expiry, starts + offset))
    phi, psi = equation.exponents(left, ahead)
    phi_then, psi_then = equation.exponents(np.maximum(left - offset, 0), ahead - within)
    shifted = slices.shifted.part(slice(band)).after(offset, within)
    phi_joint, psi_joint = shifted.started_at(psi_then)
    return exp_difference(phi_joint + phi_then + psi_joint * variances, phi + psi * variances)


def _add(slices: Slices, periods: Periods, legs: SummedLegs) -> None:
    variances, law, bands = _law(slices, periods)
    first, starts = periods.pieces[0].first, periods.starts[:, None, None]
    alive = list(zip(legs.expiries[first:], bands, strict=True))
    cash = [_cash(slices, expiry, band, starts, variances) for expiry, band in alive]
    square = Riccati(slices.model, np.array([2.0 + 0j]))
    averages = Averages(slices.grid, law, max(bands))
    slices.done += variances.size * (law.shape[-1] + sum(bands) * len(periods.pieces))
    with_stock, variance = [0 * each for each in cash], 0 * variances
    for piece in periods.pieces:
        skip = piece.first - first
        with_stock_after = [
            _with_stock(slices, expiry, band, starts, piece.end, variances)
            for expiry, band in alive[skip:]
        ]
        phi, psi = square.exponents(
            piece.end, slices.model.events_between(starts, starts + piece.end)
        )
        variance_after = np.expm1(phi.real + psi.real * variances)
        earlier = with_stock[-len(with_stock_after) :]
        add_hedge_terms(
            legs.vectors[piece.first :],
            legs.sums[piece.first :],
            averages,
            cash[skip:],
            [after - before for after, before in zip(with_stock_after, earlier, strict=True)],
            variance_after - variance,
        )
        with_stock, variance = with_stock_after, variance_after


def add_held_shares(slices: Slices, legs: SummedLegs, hedging: Hedging) -> None:
    """Add the terms of the hedge that is held to the legs' vectors."""
    nodes = round(_NODES * NODE_GROWTH**slices.fine.in_time)
    step = float(hedging.period(legs.expiries[-1]))
    end = min(hedging.horizon, legs.expiries[-1])
    with_events = event_periods(slices.model, end, step).tolist()
    for periods in hedging_periods(legs.expiries, hedging.horizon, step, nodes, with_events):
        _add(slices, periods, legs)
