"""The covariance of each leg's hedging error with the book's, where the volatility moves.

`kernels.py` gives the rate of covariance for two powers of S. Summed over a book, it is a sum of
products of a few functions of the stock: the book's value h, its derivative h_v by the variance,
and blends of the two. At a fixed date and variance each is one FFT of the legs' summed transforms.
`conditioning.py` gives the stock's law there, so the products are averaged in real space, and one
FFT back gives the vector that any single leg's transform is to be multiplied by. The cost is
linear in the legs. The grids are refined until the covariances settle.
"""

import numpy as np

from levy_xl.arrays import Array, chunks
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.legs import Averages, SummedLegs, Tolerance, by_payoff
from levy_xl.hedging.options import Legs
from levy_xl.hedging.sv.conditioning import VarianceRule
from levy_xl.hedging.sv.error import require_finite_variance
from levy_xl.hedging.sv.grids import Slices
from levy_xl.hedging.sv.held import add_held_shares
from levy_xl.hedging.sv.refinement import settle
from levy_xl.hedging.sv.value import value
from levy_xl.models.stochastic import SVModel

BOOK_TOLERANCE = 1e-3
_IN_MEMORY = 150_000  # points at a time


def responses_to(slices: Slices, fields: Array, law: Array) -> Array:
    """The rate of covariance with a book whose h, h_v and hedge are `fields`, per unit of each."""
    band = fields.shape[-1]
    responses, averages = np.zeros_like(fields), Averages(slices.grid, law, band)
    for weight, *blend in slices.squares(band):
        parts = [(k, factor) for k, factor in enumerate(blend) if np.any(factor)]
        if parts:
            averaged = averages.of(np.sum([f * fields[k] for k, f in parts], axis=0))
            for k, factor in parts:
                responses[k] += (weight * factor) * averaged
    if slices.model.has_jumps and not slices.is_held:
        # With L the generator, h varies at the rate L(h^2) - 2 h L h.
        in_space, density = averages.in_space, averages.density
        levy, h = slices.equation.levy[:band], in_space(fields[0])
        flow = in_space((slices.forward.levy[: law.shape[-1]] * law).conj())
        responses[0] += averages.in_frequency(h * flow - in_space(levy * fields[0]) * density)
        responses[0] -= levy * averages.in_frequency(h * density)
    return responses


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


def _on_grid(slices: Slices, book: list[Legs], hedging: Hedging) -> Array:
    slices.prepare()
    legs = SummedLegs(slices.grid, book, slices.counts)
    for interval, (dates, weights) in enumerate(slices.rules):
        per_date = slices.fine.variances * int(
            slices.counts[interval:].sum() // 4 + slices.counts[interval]
        )
        for part in chunks(dates.size, _IN_MEMORY // per_date):
            rule = slices.variance_rule(dates[part])
            _add_dates(slices, interval, rule, weights[part], legs.sums, legs.vectors)
    if hedging.rebalances:
        add_held_shares(slices, legs, hedging)
    return legs.per_leg(legs.vectors)


def premium_gaps(model: SVModel, legs: Legs, vol: float | None) -> Array:
    """The price less the Black-Scholes premium, which is the mean error of the delta hedge."""
    spread = (vol or model.volatility_to(legs.maturity)) * np.sqrt(legs.maturity)
    return value(model, legs.payoff, legs.x, legs.maturity) - legs.payoff.value(legs.x, spread)


def covariances(
    model: SVModel, book: list[Legs], hedging: Hedging, tolerance: Tolerance
) -> list[Array]:
    """Each leg's covariance with the book, per unit of its amount."""
    known = np.zeros(tolerance.amounts.size)
    if hedging.strategy == "bs" and not hedging.centred:
        gaps = np.concatenate([premium_gaps(model, legs, hedging.vol) for legs in book])
        known += gaps * (gaps @ tolerance.amounts)
    if hedging.rebalances:
        last = max(legs.maturity.max() for legs in book)
        require_finite_variance(model, min(hedging.period(last), hedging.horizon))
        known += np.concatenate(
            covariances(model, book, Hedging(horizon=hedging.horizon), tolerance)
        )

    def on_grid(slices: Slices) -> Array:
        return _on_grid(slices, book, hedging) + known

    with np.errstate(all="ignore"):
        return by_payoff(settle(model, book, hedging, on_grid, tolerance), book)
