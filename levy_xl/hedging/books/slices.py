"""The grids of a book in frequency, time and variance."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.black_scholes import DeltaVariance
from levy_xl.hedging.books.conditioning import RuleKind, VarianceRule
from levy_xl.hedging.books.legs import Averages, FrequencyGrid
from levy_xl.hedging.books.stages import Stage, Stages
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.options import Legs
from levy_xl.hedging.riccati import Riccati, moment_strip, stock_variance, tail_bound
from levy_xl.models.base import LawModel
from levy_xl.models.events import Events
from levy_xl.quadrature.special import exp

MANY_EXPIRIES = 8
_PROBES = 0.7 ** np.arange(14.0, 0, -1)  # shares of a grid, at which its decay is tried
_LINES = (0.3, 0.5)  # where Re z may lie
# The coarsest grid's highest frequency times an expiry's deviation: at least, and at most.
_LEAST_REACH, _LEAST_DIGITAL_REACH, _MOST_REACH = 24, 64, 200
_PAST_THE_JUMPS = 4  # the same, times the size of the jumps
_SPARE, _SPARE_IN_BAND = 8, 4  # frequencies, so that none of the counts is too small to use
# On the coarsest grid, and what each refinement adds or multiplies by.
_FIRST_DEPTH, _MORE_DEPTH = 10.5, 1.8
_FIRST_VARIANCES, _VARIANCE_GROWTH = 4.9, 1.7
_SQUARE_DEPTH = 1.5  # times the depth, at which a band of squared values is cut
_LAW_MARGIN = 2  # the law is followed this much deeper than the tails
# Nodes in variance. Only a rough integrand asks for more, and many expiries make it rough sooner.
_SMOOTH_NODES, _SMOOTH_NODES_OF_MANY = 16, 10
LONG_WORK = 1e6  # points of all grids: a tenth of a second, from which threads pay

# A weight, and the factors of h, of h_v and of the Black-Scholes hedge.
Square = tuple[float, Array | float, float, float]


class Resolution(NamedTuple):
    """How many times each of the three grids has been refined."""

    in_frequency: int = 0
    in_time: int = 0
    in_variance: int = 0

    def refined(self, grids: Iterable[int]) -> "Resolution":
        return Resolution(*(level + (grid in grids) for grid, level in enumerate(self)))

    @property
    def depth(self) -> float:
        """Tails are cut at e^-depth."""
        return _FIRST_DEPTH + _MORE_DEPTH * self.in_frequency

    @property
    def variances(self) -> int:
        return round(_FIRST_VARIANCES * _VARIANCE_GROWTH**self.in_variance)


class DateBatch(NamedTuple):
    """Some dates of a stage. Arrays have an axis for them, one for the variance, and one for z."""

    parts: list[slice]  # of the last axis of `units`, for each expiry that is alive
    units: Array  # h and h_v of S^z, just after any event; and any Black-Scholes hedge
    law: Array  # of the stock, times each date's weight; at an event, just before it
    work: float

    @property
    def bands(self) -> list[int]:
        return [part.stop - part.start for part in self.parts]


def _frequency_grid(model: LawModel, x: Array, last: float, depth: float) -> FrequencyGrid:
    """An even grid repeats every strike one period away, where the stock must not get to."""
    line = float(np.clip(sum(moment_strip(model, last)) / 3, *_LINES))
    low, high = tail_bound(model, last, depth, (line, 2 * line))
    return FrequencyGrid(line, 2 * math.pi / max(high + x.max(), -x.min() - low, np.ptp(x)))


class Slices:
    """A book's expiries on one grid of frequencies, and the dates on which its error is summed."""

    def __init__(
        self,
        model: LawModel,
        book: list[Legs],
        hedging: Hedging,
        fine: Resolution,
        interpolated: bool = False,
    ) -> None:
        self.model, self.hedging, self.fine = model, hedging, fine
        self.interpolated = interpolated
        self.is_held, self.holds_delta = hedging.rebalances > 0, hedging.strategy == "bs"
        self.by_delta = self.holds_delta and not self.is_held
        self.has_digitals = not all(legs.payoff.degree for legs in book)
        self.expiries = np.unique(np.concatenate([legs.maturity for legs in book]))
        x, last = np.concatenate([legs.x for legs in book]), float(self.expiries[-1])
        self.grid = _frequency_grid(model, x, last, fine.depth)
        reaches, self.counts = self._frequencies()
        rules = Stages(model, self.expiries, reaches, self.has_digitals, fine.in_time)
        self.stages = rules.until(min(hedging.horizon, last))
        self.work = self._most_work()
        self.done = 0.0  # the points that turn out to be needed

    def _frequencies(self) -> tuple[Array, Array]:
        """For each expiry: the highest, times its deviation, and how many there are."""
        model = self.model
        deviations = model.volatility_to(self.expiries) * np.sqrt(self.expiries)
        jumps = math.sqrt(model.kurtosis * model.dynamics.theta) or math.inf
        least = _LEAST_DIGITAL_REACH if self.has_digitals else _LEAST_REACH
        reaches = np.clip(_PAST_THE_JUMPS * deviations / jumps, least, _MOST_REACH)
        reaches *= 2**self.fine.in_frequency
        counts = np.ceil(reaches / deviations / self.grid.spacing).astype(np.int64) + _SPARE
        return reaches, np.maximum.accumulate(counts[::-1])[::-1]

    def _most_work(self) -> float:
        """In points of all grids. The factors are from timing."""
        alive = np.cumsum(self.counts[::-1])[::-1]
        per_date = alive / 5 + 3 * self.counts
        per_date[0] += 6 * self.counts[0]
        points = sum(per_date[stage.first] * stage.dates.size for stage in self.stages)
        variances = self.fine.variances if self.model.dynamics.xi else 1
        return float(points * variances * (1 if self.model.has_jumps else 0.6))

    def _work_per_variance(self, band: int, reach: int) -> float:
        """That of the transforms and of the law. The factors are from timing."""
        transforms = (band + reach) * (1 if self.model.has_jumps else 0.3)
        return transforms + (8 if self.interpolated else 1.2) * reach

    def prepare(self) -> None:
        self.equation = Riccati(self.model, self.grid.points(int(self.counts[0])))
        self.forward = Riccati(
            self.model, self.grid.points(2 * int(self.counts[0])) + self.grid.line
        )

    def delta(self, z: Array, expiry: Any, dates: Array, past: Any) -> Array:
        """The money in stock that the Black-Scholes hedge holds against S^z."""
        assumed = DeltaVariance.of(self.model, expiry, self.hedging.vol)
        return z * exp(assumed.exponent(z, expiry - dates, self.model.events_until(expiry) - past))

    @cached_property
    def shifted(self) -> Riccati:
        """At z + 1, for a value times the stock."""
        return Riccati(self.model, self.equation.z + 1)

    def variance_rule(self, dates: Array, past: int) -> VarianceRule:
        count = self.fine.variances
        smooth = _SMOOTH_NODES_OF_MANY if self.expiries.size > MANY_EXPIRIES else _SMOOTH_NODES
        kind: RuleKind = "even" if count > smooth else "gauss"
        if self.interpolated:
            kind = "interpolated"
        return VarianceRule(
            self.model, dates, past, 2 * self.grid.line, count, 1 + self.has_digitals, kind
        )

    def bands(self, first: int, rule: VarianceRule, past: int) -> Array:
        """How many frequencies of each expiry from `first` on count on the rule's last date."""
        latest, counts = int(rule.dates.argmax()), self.counts[first:]
        probes = (counts[:, None] * _PROBES).astype(np.intp)
        left = (self.expiries[first:] - rule.dates[latest, 0])[:, None]
        ahead = self.model.events_until(self.expiries[first:, None]) - past
        phi, psi = self.equation.part(probes).exponents(left, ahead)
        masses, variances = rule.masses[latest, :, :, None], rule.variances[latest, :, :, None]
        sizes = (masses * np.exp(2 * (phi.real + psi.real * variances))).sum(axis=0) / masses.sum()
        if self.holds_delta:
            assumed = DeltaVariance.of(self.model, self.expiries[first:, None], self.hedging.vol)
            sizes += np.exp(-assumed.total(left, ahead) * (probes * self.grid.spacing) ** 2)
        is_alive = sizes > math.exp(-_SQUARE_DEPTH * self.fine.depth)
        shares = np.append(_PROBES[1:], 1)[(is_alive * np.arange(_PROBES.size)).max(axis=1)]
        return np.minimum(counts * shares + _SPARE_IN_BAND, counts).astype(np.intp)

    def _units(
        self, stage: Stage, bands: Array, dates: Array, variances: Array
    ) -> tuple[list[slice], Array]:
        ends, expiries = np.cumsum(bands), np.repeat(self.expiries[stage.first :], bands)
        equation = self.equation.part(np.arange(ends[-1]) - np.repeat(ends - bands, bands))
        ahead = self.model.events_until(expiries) - stage.past - stage.is_event
        phi, psi = equation.exponents(expiries - dates, ahead)
        units = np.empty((2 + self.by_delta, *variances.shape[:2], ends[-1]), dtype=complex)
        units[0] = exp(phi + psi * variances)
        units[1] = units[0] * psi
        if self.by_delta:
            units[2] = self.delta(equation.z, expiries, dates, stage.past)
        return list(map(slice, (ends - bands).tolist(), ends.tolist())), units

    def reach(self, rule: VarianceRule, band: int) -> int:
        """How many frequencies of the law still count, of those that products in `band` have."""
        probes = (2 * band * _PROBES).astype(np.intp)
        weights = rule.weights(self.forward.part(probes))
        sizes = np.abs(weights).sum(axis=1) / rule.masses.sum(axis=1)
        envelope = np.maximum.accumulate(sizes.max(axis=0)[::-1])
        alive = np.count_nonzero(envelope > math.exp(-self.fine.depth - _LAW_MARGIN))
        return int(np.append(probes + 2, 2 * band)[alive])

    def batch(self, stage: Stage, part: slice) -> DateBatch:
        """Between events the law is weighted by the variance, since every rate is."""
        rule, past = self.variance_rule(stage.dates[part], stage.past), stage.past + stage.is_event
        bands = self.bands(stage.first, rule, past)
        band = int(bands.max())
        reach = self.reach(rule, band)
        forward = self.forward.part(slice(reach))
        if stage.is_event:
            variances, law = rule.plain(forward)
        else:
            variances, law = rule.variances, rule.weights(forward)
        parts, units = self._units(stage, bands, rule.dates, variances)
        work = variances.size * self._work_per_variance(band, reach) + units[0].size / 2
        return DateBatch(parts, units, law * stage.weights[part, None, None], work)

    def _with_hedge(
        self, variance: float, best: tuple[Array, float], rest: list[Square]
    ) -> list[Square]:
        """The squares that depend on the hedge, where `best` is the optimal one's blend.

        If the shares are held for periods, only the continuous hedge's gains count here.
        """
        if self.is_held:
            return [(variance, *best, 0.0)]
        return [*rest, (variance, *best, -1.0)] if self.by_delta else rest

    def _squares(self, band: int) -> list[Square]:
        """The rate, but for the Lévy process's own variation, as weighted squares of blends."""
        _, _, _, xi, rho = self.model.dynamics
        variance, z = stock_variance(self.model), self.equation.z[:band]
        best = (self.equation.with_stock[:band] / variance, rho * xi / variance)
        if not self.model.has_jumps:
            return self._with_hedge(variance, best, [(1 - rho**2, 0.0, xi, 0.0)])
        return self._with_hedge(variance, best, [(1.0, rho * z, xi, 0.0), (-variance, *best, 0.0)])

    def _event_squares(self, events: Events, band: int) -> list[Square]:
        """The same for an event, but for the mean square of the value after it."""
        variance, z = events.stock_variance(), self.equation.z[:band]
        best, before = (events.with_stock(z) / variance, 0.0), exp(events.cgf(z))
        return self._with_hedge(variance, best, [(-1.0, before, 0.0, 0.0), (-variance, *best, 0.0)])

    def responses_to(self, fields: Array, law: Array, is_event: bool) -> Array:
        """The rate of covariance with a book whose h, h_v and hedge are `fields`, for each."""
        band, events = fields.shape[-1], self.model.events if is_event else None
        squares = self._event_squares(events, band) if events else self._squares(band)
        averages = Averages(self.grid, law, band)
        responses = averages.responses(squares, fields)
        if self.is_held:
            return responses
        if events:
            after = law * exp(self.forward.event[: law.shape[-1]])
            responses[0] += Averages(self.grid, after, band).of(fields[0])
        elif self.model.has_jumps:
            flow = self.forward.levy[: law.shape[-1]] * law
            responses[0] += averages.variation(fields[0], self.equation.levy[:band], flow)
        return responses
