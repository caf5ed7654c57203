"""What the books of all engines share: sums over legs on a grid, and when a grid is fine enough."""

import math
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import cache, reduce
from typing import Any

import numpy as np
from scipy import fft

from levy_xl.arrays import Array, chunks, groups
from levy_xl.errors import AccuracyError
from levy_xl.hedging.error_integral import DIGITAL_TOLERANCE, ERROR_FLOOR, allowed_square
from levy_xl.hedging.options import Legs
from levy_xl.quadrature.special import exp

# Shares of a book's tolerance, where it is judged against its legs' own errors.
LEGS_AIM, LEGS_BOUND = 0.1, 0.5
_CHUNK = 2048  # legs at once
_ROLL_OFF, _STEEPNESS = 30, 6  # the taper's square falls as e^(-first * share^second)


def taper(count: int) -> Array:
    """Rolls the payoffs off towards the highest of `count` frequencies.

    It overshoots on the way, which cancels the loss of a tail that falls as 1 / frequency^2.
    """
    share = np.arange(count) / count
    wide, narrow = (np.exp(-_ROLL_OFF * each**_STEEPNESS) for each in (share, 1.5 * share))
    return np.sqrt(3 * wide - 2 * narrow)


class FrequencyGrid:
    """z = line + i k spacing for k from 0. The conjugates below the axis are implied."""

    def __init__(self, line: float, spacing: float) -> None:
        self.line, self.spacing = line, spacing

    def points(self, count: int) -> Array:
        return self.line + 1j * self.spacing * np.arange(count)

    def waves(self, x: Array, count: int) -> tuple[Array, Array]:
        """e^(z x) at k = side * i + j is the product of column i and column j of these."""
        side = math.ceil(math.sqrt(count))
        phase = 1j * self.spacing * x[:, None] * np.arange(side)
        return exp(phase * side + x[:, None] * self.line), exp(phase)

    def summed(self, x: Array, amount: Array, count: int) -> Array:
        """The sum over legs of amount * e^(z x), at the first `count` points."""
        total = np.zeros(count, dtype=complex)
        for part in chunks(x.size, _CHUNK):
            coarse, fine = self.waves(x[part], count)
            total += ((coarse.T * amount[part]) @ fine).ravel()[:count]
        return total

    def integrals(self, x: Array, vector: Array) -> Array:
        """For each leg, the integral of vector(z) e^(z x) dz / (2 pi i)."""
        result, side = np.empty(x.size), math.ceil(math.sqrt(vector.size))
        square = np.pad(vector * (self.spacing / math.pi), (0, side * side - vector.size))
        square[0] /= 2
        for part in chunks(x.size, _CHUNK):
            coarse, fine = self.waves(x[part], vector.size)
            result[part] = ((coarse @ square.reshape(side, -1)) * fine).sum(axis=1).real
        return result


class Averages:
    """Averages over the stock's law, given by E[S^w] on the grid at twice the line.

    A product of two sums of powers of S is a convolution in frequency, and so is taken in space.
    Both have at most `band` frequencies.
    """

    def __init__(self, grid: FrequencyGrid, law: Array, band: int) -> None:
        reach = law.shape[-1]
        self.band, self._scale = band, grid.spacing / (2 * math.pi)
        self._size = fft.next_fast_len(2 * max(band, reach) + min(reach, band) + 2, real=True)
        self.density = self.in_space(law.conj())

    def in_space(self, rows: Array) -> Array:
        return fft.irfft(rows, self._size, norm="forward")

    def in_frequency(self, rows: Array) -> Array:
        return fft.rfft(rows, norm="forward")[..., : self.band].conj() * self._scale

    def of(self, rows: Array) -> Array:
        """For each z, the mean of S^z times the function whose transform is `rows`."""
        return self.in_frequency(self.in_space(rows) * self.density)

    def responses(self, squares: Iterable[Sequence[Any]], fields: Array) -> Array:
        """For each of a book's `fields`, the rate at which S^z in that field covaries with it.

        The rate is a sum of squares. Each is a weight, and then a factor for each field.
        """
        responses = np.zeros_like(fields)
        for weight, *blend in squares:
            parts = [(k, factor) for k, factor in enumerate(blend) if np.any(factor)]
            if parts:
                averaged = self.of(reduce(np.add, (factor * fields[k] for k, factor in parts)))
                for k, factor in parts:
                    responses[k] += (weight * factor) * averaged
        return responses

    def variation(self, rows: Array, exponent: Array, flow: Array) -> Array:
        """For each z, the mean rate at which S^z covaries with that function h.

        With L the generator of a Lévy process, h varies at the rate L(h^2) - 2 h L h. `exponent`
        is that process's at each z, and `flow` is the law times the same at each w.
        """
        h, moved = self.in_space(rows), self.in_space(exponent * rows)
        joint = self.in_frequency(h * self.in_space(flow.conj()) - moved * self.density)
        return joint - exponent * self.in_frequency(h * self.density)


class SummedLegs:
    """A book's transform for each expiry, and a vector for each to gather covariances in."""

    def __init__(self, grid: FrequencyGrid, book: list[Legs], counts: Array | int) -> None:
        self.grid, self.book = grid, book
        self.expiries = np.unique(np.concatenate([legs.maturity for legs in book]))
        sizes = np.broadcast_to(counts, self.expiries.size).tolist()
        self.sums = [np.zeros(count, dtype=complex) for count in sizes]
        self.vectors = [np.zeros(count, dtype=complex) for count in sizes]
        self._members = []
        for which, legs in enumerate(book):
            for rows in groups(legs.maturity):
                expiry = int(np.searchsorted(self.expiries, legs.maturity[rows[0]]))
                count = sizes[expiry]
                transform = legs.payoff.transform(grid.points(count)) * taper(count)
                self.sums[expiry] += grid.summed(legs.x[rows], legs.amount[rows], count) * transform
                self._members.append((which, expiry, rows, transform))

    def per_leg(self, vectors: list[Array]) -> Array:
        """Each leg's own transform, integrated against the vector of its expiry."""
        results = [np.empty(legs.x.size) for legs in self.book]
        for which, expiry, rows, transform in self._members:
            x = self.book[which].x[rows]
            results[which][rows] = self.grid.integrals(x, vectors[expiry] * transform)
        return np.concatenate(results)


class Tolerance:
    """Measures a change in the legs' covariances with a book, in tolerances.

    `legs_error` gives the sum of the legs' own errors. It is asked only by `for_cancelling_legs`.
    """

    def __init__(
        self, book: list[Legs], relative: float, legs_error: Callable[[], float] = float
    ) -> None:
        self.amounts = np.concatenate([legs.amount for legs in book])
        sizes = np.concatenate([legs.amount * np.exp(legs.payoff.degree * legs.x) for legs in book])
        self.floor = ERROR_FLOOR * float(np.linalg.norm(sizes))
        self.relative = relative if all(legs.payoff.degree for legs in book) else DIGITAL_TOLERANCE
        self._legs_error = cache(legs_error)

    def for_cancelling_legs(self, share: float) -> "Tolerance":
        """This, or else that share of it applied to the sum of the legs' own errors."""
        wider = copy(self)
        wider.floor = max(self.floor, share * self.relative * self._legs_error())
        return wider

    def allowed(self, covariances: Array) -> float:
        """How far the book's mean square may be off."""
        total = (self.amounts * covariances).sum()
        return float(allowed_square(total, self.relative, self.floor))

    def __call__(self, covariances: Array, change: Array) -> float:
        shares, moved = self.amounts * covariances, self.amounts * change
        total = shares.sum()
        allowed = self.allowed(covariances)
        # A contribution may be far larger than the total that it nets to.
        spread = np.abs(moved).max() / max(1, np.abs(shares).max() / (abs(total) + allowed))
        return float(np.max([abs(moved.sum()), -total, spread]) / allowed)


def by_payoff(values: Array, book: list[Legs]) -> list[Array]:
    return np.split(values, np.cumsum([legs.x.size for legs in book])[:-1])


def out_of_reach(causes: str) -> AccuracyError:
    return AccuracyError(
        "The book's hedging error cannot be computed to the stated accuracy. The usual causes are "
        f"{causes}."
    )
