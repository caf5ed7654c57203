"""The covariance of each leg's hedging error with the book's, where the volatility moves.

`kernels.py` gives the rate of covariance for two powers of S. Summed over a book, it is a sum of
products of a few functions of the stock: the book's value h, its derivative h_v by the variance,
and blends of the two. At a fixed date and variance each is one FFT of the legs' summed transforms.
`conditioning.py` gives the stock's law there, so the products are averaged in real space, and one
FFT back gives the vector that any single leg's transform is to be multiplied by. The cost is
linear in the legs. The grids are refined until the covariances settle.
"""

import math

import numpy as np
from scipy import fft

from levy_xl.arrays import Array, chunks
from levy_xl.hedging.engine import Strategy
from levy_xl.hedging.legs import Tolerance, by_payoff, taper
from levy_xl.hedging.options import Legs
from levy_xl.hedging.sv.conditioning import VarianceRule
from levy_xl.hedging.sv.grids import Slices, settle
from levy_xl.hedging.sv.value import value
from levy_xl.models.stochastic import SVModel

BOOK_TOLERANCE = 1e-3
_IN_MEMORY = 150_000  # points at a time


def responses_to(slices: Slices, fields: Array, law: Array) -> Array:
    """The rate of covariance with a book whose h, h_v and hedge are `fields`, per unit of each."""
    band, reach = fields.shape[-1], law.shape[-1]
    size = fft.next_fast_len(2 * max(band, reach) + min(reach, band) + 2, real=True)

    def in_space(rows: Array) -> Array:
        return fft.irfft(rows, size, norm="forward")

    def in_frequency(rows: Array) -> Array:
        return fft.rfft(rows, norm="forward")[..., :band].conj()

    responses, density = np.zeros_like(fields), in_space(law.conj())
    for weight, *blend in slices.squares(band):
        parts = [(k, factor) for k, factor in enumerate(blend) if np.any(factor)]
        if parts:
            pulled = in_frequency(
                in_space(np.sum([f * fields[k] for k, f in parts], axis=0)) * density
            )
            for k, factor in parts:
                responses[k] += (weight * factor) * pulled
    if slices.model.has_jumps:  # with L the generator, h varies at the rate L(h^2) - 2 h L h
        levy, h = slices.equation.levy[:band], in_space(fields[0])
        flow = in_space((slices.forward.levy[:reach] * law).conj())
        responses[0] += in_frequency(h * flow - in_space(levy * fields[0]) * density)
        responses[0] -= levy * in_frequency(h * density)
    return responses * (slices.grid.spacing / (2 * math.pi))


def _add_dates(
    slices: Slices,
    first: int,
    rule: VarianceRule,
    weights: Array,
    sums: list[Array],
    vectors: list[Array],
) -> None:
    """Add the rule's dates to the vector of each expiry from `first` on."""
    parts, units = slices.values(first, rule)
    bands = [part.stop - part.start for part in parts]
    fields = np.zeros((*units.shape[:-1], max(bands)), dtype=complex)
    for part, band, summed in zip(parts, bands, sums[first:], strict=True):
        fields[..., :band] += units[..., part] * summed[:band]
    responses = responses_to(slices, fields, slices.law(rule, max(bands)) * weights[:, None, None])
    for part, band, vector in zip(parts, bands, vectors[first:], strict=True):
        vector[:band] += np.einsum("ijkz,ijkz->z", units[..., part], responses[..., :band])


def _on_grid(slices: Slices, book: list[Legs]) -> Array:
    slices.prepare()
    grid, members = slices.grid, []
    sums, vectors = ([np.zeros(count, dtype=complex) for count in slices.counts] for _ in range(2))
    for which, legs in enumerate(book):
        for expiry, count in enumerate(slices.counts.tolist()):
            if (rows := np.flatnonzero(legs.maturity == slices.expiries[expiry])).size:
                transform = legs.payoff.transform(grid.points(count)) * taper(count)
                sums[expiry] += grid.summed(legs.x[rows], legs.amount[rows], count) * transform
                members.append((which, expiry, rows, transform))
    for interval, (dates, weights) in enumerate(slices.rules):
        per_date = slices.fine.variances * int(
            slices.counts[interval:].sum() // 4 + slices.counts[interval]
        )
        for part in chunks(dates.size, _IN_MEMORY // per_date):
            rule = slices.variance_rule(dates[part])
            _add_dates(slices, interval, rule, weights[part], sums, vectors)
    results = [np.empty(legs.x.size) for legs in book]
    for which, expiry, rows, transform in members:
        results[which][rows] = grid.integrals(book[which].x[rows], vectors[expiry] * transform)
    return np.concatenate(results)


def premium_gaps(model: SVModel, legs: Legs) -> Array:
    """The price less the Black-Scholes premium, which is the mean error of the delta hedge."""
    spread = model.volatility_to(legs.maturity) * np.sqrt(legs.maturity)
    return value(model, legs.payoff, legs.x, legs.maturity) - legs.payoff.value(legs.x, spread)


def covariances(model: SVModel, book: list[Legs], strategy: Strategy, until: float) -> list[Array]:
    """Each leg's covariance with the book, per unit of its amount. Hedging ends at `until`."""
    gaps = np.concatenate(
        [premium_gaps(model, legs) if strategy == "bs" else 0 * legs.x for legs in book]
    )
    tolerance = Tolerance(book, BOOK_TOLERANCE)

    def on_grid(slices: Slices) -> Array:
        return _on_grid(slices, book) + gaps * (gaps @ tolerance.amounts)

    with np.errstate(all="ignore"):
        return by_payoff(settle(model, book, strategy, until, on_grid, tolerance), book)
