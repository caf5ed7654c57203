"""The covariance of each leg's hedging error with the book's, where the volatility moves.

`kernels.py` gives the rate of covariance for two powers of S. Summed over a book, it is a sum of
products of a few functions of the stock: the book's value h, its derivative h_v by the variance,
and blends of the two. At a fixed date and variance each is one FFT of the legs' summed transforms.
`conditioning.py` gives the stock's law there, so the products are averaged in real space, and one
FFT back gives the vector that any single leg's transform is to be multiplied by. The cost is
linear in the legs. The grids are refined until the covariances settle.

A Lévy model with events is served here too, as one whose variance stands still.
"""

from functools import partial

import numpy as np

from levy_xl.arrays import Array, chunks
from levy_xl.hedging.books.legs import SummedLegs, Tolerance, by_payoff
from levy_xl.hedging.books.refinement import settle
from levy_xl.hedging.books.slices import LONG_WORK, Slices
from levy_xl.hedging.books.stages import Dates
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.options import Legs
from levy_xl.hedging.sv.error import require_finite_variance
from levy_xl.hedging.sv.held import add_held_shares
from levy_xl.hedging.sv.value import value
from levy_xl.models.base import LawModel
from levy_xl.threads import in_order

BOOK_TOLERANCE = 1e-3
_IN_MEMORY = 150_000  # points at a time


def _on_dates(slices: Slices, sums: list[Array], dates: Dates) -> tuple[list[Array], float]:
    """What they add to the vector of each expiry that is alive, and the work that this took."""
    stage, batch = dates[0], slices.batch(*dates)
    units, alive = batch.units, list(zip(batch.parts, batch.bands, strict=True))
    fields = np.zeros((*units.shape[:-1], max(batch.bands)), dtype=complex)
    for (part, band), summed in zip(alive, sums[stage.first :], strict=True):
        fields[..., :band] += units[..., part] * summed[:band]
    responses = slices.responses_to(fields, batch.law, stage.is_event)
    added = [np.einsum("ijkz,ijkz->z", units[..., p], responses[..., :band]) for p, band in alive]
    return added, batch.work


def _on_grid(slices: Slices, book: list[Legs], hedging: Hedging) -> Array:
    slices.prepare()
    legs, batches = SummedLegs(slices.grid, book, slices.counts), list[Dates]()
    for stage in slices.stages:
        alive = slices.counts[stage.first :]
        per_date = slices.fine.variances * int(alive.sum() // 4 + alive[0])
        batches += [(stage, part) for part in chunks(stage.dates.size, _IN_MEMORY // per_date)]
    results = in_order(partial(_on_dates, slices, legs.sums), batches, slices.work > LONG_WORK)
    for (stage, _), (added, work) in zip(batches, results, strict=True):
        slices.done += work
        for vector, more in zip(legs.vectors[stage.first :], added, strict=True):
            vector[: more.size] += more
    if hedging.rebalances:
        add_held_shares(slices, legs, hedging)
    return legs.per_leg(legs.vectors)


def premium_gaps(model: LawModel, legs: Legs, vol: float | None) -> Array:
    """The price less the Black-Scholes premium, which is the mean error of the delta hedge."""
    spread = (vol or model.volatility_to(legs.maturity)) * np.sqrt(legs.maturity)
    return value(model, legs.payoff, legs.x, legs.maturity) - legs.payoff.value(legs.x, spread)


def covariances(
    model: LawModel, book: list[Legs], hedging: Hedging, tolerance: Tolerance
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
