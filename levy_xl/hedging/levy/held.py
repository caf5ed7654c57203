"""A book's error in a Lévy model when the shares are held for equal periods.

`books/periods.py` has the formula. Here E[dH^2] is the mean square of the value at the end of a
piece, less that of its expectation at the start. Time needs no quadrature.
"""

import numpy as np

from levy_xl.arrays import TINY, Array
from levy_xl.errors import DomainError
from levy_xl.hedging.books.legs import Averages, FrequencyGrid, SummedLegs
from levy_xl.hedging.books.periods import (
    Periods,
    add_hedge_terms,
    add_products,
    hedging_periods,
    total_of,
)
from levy_xl.hedging.books.spectrum import band_of, envelope_of
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.levy.kernels import DeltaKernel, Kernel, kernel_for
from levy_xl.hedging.levy.schedules import Periodic
from levy_xl.hedging.options import Legs
from levy_xl.models.base import LevyModel
from levy_xl.quadrature.special import exp

_NODES = 14  # that stand in for the periods between two expiries


class HeldSpectrum:
    """`size` frequencies, `spacing` apart, on the line Re z = 1/2."""

    def __init__(self, law: LevyModel, hedging: Hedging, spacing: float, size: int) -> None:
        self.law, self.hedging, self.size = law, hedging, size
        self.grid = FrequencyGrid(0.5, spacing)
        self.z = self.grid.points(size)
        self.step = hedging.horizon / hedging.rebalances
        self.kappa = law.cgf(self.z)
        self.forward = law.cgf(self.grid.points(2 * size) + 0.5)
        self.forward_envelope = envelope_of(self.forward)
        parts = self._kernel(self.step).parts(self.z)
        self.envelope = envelope_of(np.max([rate.real for rate, _, _ in parts], axis=0))

    def _kernel(self, period: float) -> Kernel:
        """It is asked only for what does not depend on the maturity."""
        return kernel_for(Periodic(self.law, period), period, self.hedging)

    def _value_and_cash(self, left: Array) -> tuple[Array, Array, float]:
        """For S^z with `left` years to go: its value one period on, its hedge, and that period."""
        period = min(self.step, float(left.max()))
        after = np.maximum(left - period, 0)
        band = min(band_of(self.envelope, max(after.min(), TINY)), self.size)
        value, cash = np.zeros((2, left.size, band), dtype=complex)
        for rate, size, held in self._kernel(period).parts(self.z[:band]):
            growth = exp(rate * after[:, None])
            value += size * growth
            cash += held * growth
        return value, cash, period

    def _averages(self, dates: Array, weights: Array, band: int) -> Averages:
        reach = min(band_of(self.forward_envelope, max(dates.min(), TINY)), 2 * band)
        law = exp(self.forward[:reach] * dates[:, None]) * weights[:, None]
        return Averages(self.grid, law, band)

    def _with_stock(self, values: list[Array], offset: float) -> tuple[list[Array], float]:
        """The covariances with the stock's return up to `offset`, and that return's variance."""
        if not offset:
            return [0 * value for value in values], 0.0
        schedule = Periodic(self.law, offset)
        factor = schedule.at(self.z[: max(value.shape[-1] for value in values)]).with_stock
        return [value * factor[: value.shape[-1]] for value in values], schedule.variance

    def _add(self, periods: Periods, legs: SummedLegs) -> None:
        first, starts = periods.pieces[0].first, periods.starts
        if self.law.drift is not None and periods.pieces[0].end < self.step:
            raise DomainError(
                f"An option expires in {legs.expiries[first]:.6g} years, between two rebalancing "
                "dates. With a drift it must expire on one. Change rebalances, or leave the drift "
                "out."
            )
        damping = self._kernel(self.step).damping
        weights = periods.weights * np.exp(-damping * (self.hedging.horizon - starts - self.step))
        units = [self._value_and_cash(expiry - starts) for expiry in legs.expiries[first:]]
        for piece in periods.pieces:
            alive = units[piece.first - first :]
            vectors, sums = legs.vectors[piece.first :], legs.sums[piece.first :]
            band = max(value.shape[-1] for value, _, _ in alive)
            for offset, sign in ((piece.end, 1), (piece.start, -1)):
                values = [
                    value * exp(self.kappa[: value.shape[-1]] * max(period - offset, 0))
                    for value, _, period in alive
                ]
                then = self._averages(starts + offset, sign * weights, band)
                add_products(vectors, values, then.of(total_of(values, sums, band)))
                if offset:
                    before = self._averages(starts, sign * weights, band)
                    cash = [cash for _, cash, _ in alive]
                    add_hedge_terms(vectors, sums, before, cash, *self._with_stock(values, offset))

    def covariances(self, book: list[Legs], nodes: float) -> Array:
        """For each leg, per unit of its amount. `nodes` scales the number of dates."""
        legs, hedging = SummedLegs(self.grid, book, self.size), self.hedging
        for periods in hedging_periods(
            legs.expiries, hedging.horizon, self.step, round(_NODES * nodes)
        ):
            self._add(periods, legs)
        found, kernel = legs.per_leg(legs.vectors), self._kernel(self.step)
        if isinstance(kernel, DeltaKernel) and not hedging.centred:
            means = legs.per_leg([kernel.mean(self.z, expiry) for expiry in legs.expiries])
            found += means * (means @ np.concatenate([each.amount for each in book]))
        return found
