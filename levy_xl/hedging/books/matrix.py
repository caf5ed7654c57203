"""The covariances of many options' hedging errors with each other, and with a book's.

It is the method of `sv/book.py` with an axis for the options. Each meets only those that expire no
sooner, whose frequencies are no higher than its own. All entries come from one set of grids, so
the matrix is as consistent as a true one, and that matters more to a least-squares hedge than
the last digits of its entries. A model with a drift counts as its martingale.
"""

import math
from functools import partial

import numpy as np

from levy_xl.arrays import Array, chunks
from levy_xl.hedging.books.legs import out_of_reach, taper
from levy_xl.hedging.books.slices import LONG_WORK, Resolution, Slices
from levy_xl.hedging.books.stages import Dates
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.options import Legs
from levy_xl.models.base import LawModel
from levy_xl.threads import in_order

_FINER = (Resolution(2, 1, 2), Resolution(1, 1, 1), Resolution(1, 0, 0))
_AFFORDABLE, _MAX_WORK = 6e6, 4e8  # points of all grids, times the options on an expiry
_IN_MEMORY = 400_000


def _transforms(
    slices: Slices, book: list[Legs], candidates: list[Legs]
) -> list[tuple[Array, Array]]:
    """For each expiry: its options' places in the matrix, the book's last, and transforms."""
    starts, found = np.cumsum([0, *(legs.x.size for legs in candidates)]), []
    for expiry, count in zip(slices.expiries, slices.counts.tolist(), strict=True):
        z, places, rows = slices.grid.points(count), [], []
        for start, legs in zip(starts, candidates, strict=False):
            mine = np.flatnonzero(legs.maturity == expiry)
            places += (start + mine).tolist()
            rows += list(
                legs.amount[mine, None] * np.exp(legs.x[mine, None] * z) * legs.payoff.transform(z)
            )
        held = [
            slices.grid.summed(legs.x[mine], legs.amount[mine], count) * legs.payoff.transform(z)
            for legs in book
            if (mine := np.flatnonzero(legs.maturity == expiry)).size
        ]
        if held:
            places.append(starts[-1])
            rows.append(np.sum(held, axis=0))
        found.append((np.array(places), np.array(rows) * taper(count)))
    return found


def _on_dates(slices: Slices, transforms: list[Array], dates: Dates) -> list[Array]:
    """For each expiry alive, [z, i, later]: what a later one's transforms meet for its i."""
    stage, batch = dates[0], slices.batch(*dates)
    units, alive = batch.units, list(zip(batch.parts, batch.bands, strict=True))
    padded = np.zeros((max(batch.bands), units[..., 0].size, len(alive)), dtype=complex)
    for k, (part, band) in enumerate(alive):
        padded[:band, :, k] = units[..., part].reshape(-1, band).T
    found = []
    for k, (part, band) in enumerate(alive):
        mine = transforms[stage.first + k][:, :band]
        fields, law = units[..., None, part] * mine, batch.law[..., None, : 2 * band]
        responses = slices.responses_to(fields, law, stage.is_event).reshape(-1, *mine.shape)
        found.append(np.ascontiguousarray(responses.T) @ padded[:band, :, k:])
    return found


def _finest_slices(model: LawModel, legs: list[Legs], until: float, size: int) -> Slices:
    """That are affordable for so many options, or else the coarsest."""
    for fine in (*_FINER, Resolution()):
        slices = Slices(model, legs, Hedging(horizon=until), fine)
        if (work := slices.work * (1 + size / slices.expiries.size)) < _AFFORDABLE:
            break
    if work > _MAX_WORK:
        raise out_of_reach("candidates on very many expiries, or within hours of expiry")
    return slices


def _summed_over_time(slices: Slices, transforms: list[Array], size: int) -> list[Array]:
    per_expiry, batches = 1 + size / slices.expiries.size, list[Dates]()
    for stage in slices.stages:
        per_date = int(slices.fine.variances * slices.counts[stage.first] * per_expiry)
        batches += [(stage, part) for part in chunks(stage.dates.size, _IN_MEMORY // per_date)]
    sums = [
        np.zeros((*rows.T.shape, len(transforms) - e), dtype=complex)
        for e, rows in enumerate(transforms)
    ]
    is_long = slices.work * per_expiry > LONG_WORK
    results = in_order(partial(_on_dates, slices, transforms), batches, is_long)
    for (stage, _), added in zip(batches, results, strict=True):
        for total, more in zip(sums[stage.first :], added, strict=True):
            total[: len(more)] += more
    return sums


def covariance_matrix(
    model: LawModel, book: list[Legs], candidates: list[Legs], until: float
) -> Array:
    size = sum(legs.x.size for legs in candidates) + 1
    with np.errstate(all="ignore"):
        slices = _finest_slices(model, [*book, *candidates], until, size)
        slices.prepare()
        places, transforms = zip(*_transforms(slices, book, candidates), strict=True)
        sums = _summed_over_time(slices, list(transforms), size)
    matrix = np.zeros((size, size))
    for e, vectors in enumerate(sums):
        vectors[0] /= 2
        for later, rows in enumerate(transforms[e:]):
            block = (rows @ vectors[: rows.shape[1], :, later]).real * slices.grid.spacing / math.pi
            matrix[np.ix_(places[e + later], places[e])] += block if later else block / 2
    if not np.isfinite(matrix).all():
        raise out_of_reach("a vol_of_vol far above the volatility, or a correlation of 1 or -1")
    return matrix + matrix.T
