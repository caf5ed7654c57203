"""The grids of a book in frequency, time and variance."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.books.conditioning import RuleKind, VarianceRule
from levy_xl.hedging.books.legs import Averages, FrequencyGrid
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.options import Legs
from levy_xl.hedging.riccati import Riccati, moment_strip, stock_variance, tail_bound
from levy_xl.models.base import LawModel
from levy_xl.quadrature.rules import gauss_legendre
from levy_xl.quadrature.special import exp

MANY_EXPIRIES = 8
_PROBES = 0.7 ** np.arange(14.0, 0, -1)  # shares of a grid, at which its decay is tried
_SHORTEST = 6.0  # radians of the highest frequency, in the shortest time that gets its own nodes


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
        return 10.5 + 1.8 * self.in_frequency

    @property
    def variances(self) -> int:
        return round(4.9 * 1.7**self.in_variance)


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
        until = min(hedging.horizon, self.expiries[-1])
        self.edges = np.concatenate([[0], self.expiries[self.expiries < until], [until]])
        x, last = np.concatenate([legs.x for legs in book]), float(self.expiries[-1])
        # An even grid repeats every strike one period away, where the stock must not get to.
        line = float(np.clip(sum(moment_strip(model, last)) / 3, 0.3, 0.5))
        low, high = tail_bound(model, last, fine.depth, (line, 2 * line))
        self.grid = FrequencyGrid(
            line, 2 * math.pi / max(high + x.max(), -x.min() - low, np.ptp(x))
        )
        deviations = model.volatility_to(self.expiries) * np.sqrt(self.expiries)
        # The highest frequency, times the deviation. It must reach past the size of the jumps.
        jumps = math.sqrt(model.kurtosis * model.dynamics.theta) or math.inf
        self.reaches = (
            np.clip(4 * deviations / jumps, 64 if self.has_digitals else 24, 200)
            * 2**fine.in_frequency
        )
        self.counts = np.ceil(self.reaches / deviations / self.grid.spacing).astype(np.int64) + 8
        self.counts = np.maximum.accumulate(self.counts[::-1])[::-1]
        self.rules = [self._dates(interval) for interval in range(self.edges.size - 1)]
        alive = np.cumsum(self.counts[::-1])[::-1]
        points = alive / 5 + 3 * self.counts + 6 * self.counts[0] * (alive == alive[0])
        self.done = 0.0  # the points that turn out to be needed
        self.work = (
            (1 if model.has_jumps else 0.6)
            * (fine.variances if model.dynamics.xi else 1)
            * sum(p * len(d) for p, (d, _) in zip(points, self.rules, strict=False))
        )

    def prepare(self) -> None:
        self.equation = Riccati(self.model, self.grid.points(int(self.counts[0])))
        self.forward = Riccati(
            self.model, self.grid.points(2 * int(self.counts[0])) + self.grid.line
        )

    def delta_vol(self, expiry: Any) -> Any:
        """The volatility of the Black-Scholes hedge."""
        return self.hedging.vol or self.model.volatility_to(expiry)

    @cached_property
    def shifted(self) -> Riccati:
        """At z + 1, for a value times the stock."""
        return Riccati(self.model, self.equation.z + 1)

    def _dates(self, interval: int) -> tuple[Array, Array]:
        """A rule between two expiries. The error piles up towards the second, over many scales."""
        start, end = self.edges[interval : interval + 2]
        expiry = self.expiries[interval]
        # The root of the time left, in units of the shortest time that the frequencies resolve.
        unit = expiry * (_SHORTEST / self.reaches[interval]) ** 2
        first, last = np.arcsinh(np.sqrt((expiry - np.array([end, start])) / unit))
        count = 1.8 + 1.3 * (last - first)
        if not interval:  # the variance takes several scales of time to find its lasting law
            v0, k, theta, xi, _ = self.model.dynamics
            count += 1 + (1 + self.has_digitals) * math.log1p(end * (k + xi**2 / (v0 + theta)))
        count *= 1.5**self.fine.in_time
        nodes, weights = gauss_legendre(round(count))
        if not interval:  # at first the laws spread as a root too
            nodes, weights = (
                np.sin(np.pi / 2 * nodes),
                np.pi / 2 * np.cos(np.pi / 2 * nodes) * weights,
            )
        angles = first + (last - first) * nodes
        return expiry - unit * np.sinh(angles) ** 2, unit * np.sinh(2 * angles) * (
            last - first
        ) * weights

    def variance_rule(self, dates: Array) -> VarianceRule:
        count = self.fine.variances
        # Only a rough integrand asks for many nodes, and many expiries make it rough sooner.
        rough = count > (10 if self.expiries.size > MANY_EXPIRIES else 16)
        kind: RuleKind = "interpolated" if self.interpolated else "even" if rough else "gauss"
        return VarianceRule(
            self.model, dates, 2 * self.grid.line, count, 1 + self.has_digitals, kind
        )

    def bands(self, first: int, rule: VarianceRule) -> Array:
        """How many frequencies of each expiry from `first` on count on the rule's last date."""
        latest, counts = int(rule.dates.argmax()), self.counts[first:]
        probes = (counts[:, None] * _PROBES).astype(np.intp)
        left = (self.expiries[first:] - rule.dates[latest, 0])[:, None]
        phi, psi = self.equation.part(probes).exponents(left)
        masses, variances = rule.masses[latest, :, :, None], rule.variances[latest, :, :, None]
        sizes = (masses * np.exp(2 * (phi.real + psi.real * variances))).sum(axis=0) / masses.sum()
        if self.holds_delta:
            spread = self.delta_vol(self.expiries[first:, None]) ** 2 * left
            sizes += np.exp(-spread * (probes * self.grid.spacing) ** 2)
        alive = ((sizes > math.exp(-1.5 * self.fine.depth)) * np.arange(_PROBES.size)).max(axis=1)
        return np.minimum(counts * np.append(_PROBES[1:], 1)[alive] + 4, counts).astype(np.intp)

    def values(self, first: int, rule: VarianceRule) -> tuple[list[slice], Array]:
        """h, h_v and the Black-Scholes hedge of S^z, for the expiries from `first` on.

        They stand one after the other on the last axis, in the slices that come with them.
        """
        bands = self.bands(first, rule)
        ends, expiries = np.cumsum(bands), np.repeat(self.expiries[first:], bands)
        equation = self.equation.part(np.arange(ends[-1]) - np.repeat(ends - bands, bands))
        left, z = expiries - rule.dates, equation.z
        phi, psi = equation.exponents(left)
        units = np.empty((2 + self.by_delta, *rule.variances.shape[:2], z.size), dtype=complex)
        self.done += units[0].size / 2
        units[0] = exp(phi + psi * rule.variances)
        units[1] = units[0] * psi
        if self.by_delta:
            units[2] = z * exp(self.delta_vol(expiries) ** 2 / 2 * z * (z - 1) * left)
        return list(map(slice, (ends - bands).tolist(), ends.tolist())), units

    def reach(self, rule: VarianceRule, band: int) -> int:
        """How many frequencies of the law still count, of those that products in `band` have."""
        probes = (2 * band * _PROBES).astype(np.intp)
        sizes = np.abs(rule.weights(self.forward.part(probes))).sum(axis=1) / rule.masses.sum(
            axis=1
        )
        envelope = np.maximum.accumulate(sizes.max(axis=0)[::-1])
        alive = np.count_nonzero(envelope > math.exp(-self.fine.depth - 2))
        return int(np.append(probes + 2, 2 * band)[alive])

    def law(self, rule: VarianceRule, band: int) -> Array:
        """W_j on those frequencies."""
        reach = self.reach(rule, band)
        transforms = (band + reach) * (1 if self.model.has_jumps else 0.3)
        self.done += rule.variances.size * (transforms + (8 if self.interpolated else 1.2) * reach)
        return rule.weights(self.forward.part(slice(reach)))

    def squares(self, band: int) -> list[tuple[float, Array | float, float, float]]:
        """The rate, but for the Lévy process's own variation, as weighted squares of blends.

        Each is a weight, and the factors of h, of h_v and of the Black-Scholes hedge. If
        the shares are held for periods, it is the rate of the continuous hedge's gains.
        """
        _, _, _, xi, rho = self.model.dynamics
        variance, z = stock_variance(self.model), self.equation.z[:band]
        best = (self.equation.with_stock[:band] / variance, rho * xi / variance)
        if self.is_held:
            return [(variance, *best, 0.0)]
        found: list[tuple[float, Array | float, float, float]] = [(1 - rho**2, 0.0, xi, 0.0)]
        if self.model.has_jumps:
            found = [(1.0, rho * z, xi, 0.0), (-variance, *best, 0.0)]
        return found + [(variance, *best, -1.0)] * self.by_delta

    def responses_to(self, fields: Array, law: Array) -> Array:
        """The rate of covariance with a book whose h, h_v and hedge are `fields`, for each."""
        band = fields.shape[-1]
        responses, averages = np.zeros_like(fields), Averages(self.grid, law, band)
        for weight, *blend in self.squares(band):
            parts = [(k, factor) for k, factor in enumerate(blend) if np.any(factor)]
            if parts:
                averaged = averages.of(np.sum([f * fields[k] for k, f in parts], axis=0))
                for k, factor in parts:
                    responses[k] += (weight * factor) * averaged
        if self.model.has_jumps and not self.is_held:
            # With L the generator, h varies at the rate L(h^2) - 2 h L h.
            in_space, density = averages.in_space, averages.density
            levy, h = self.equation.levy[:band], in_space(fields[0])
            flow = in_space((self.forward.levy[: law.shape[-1]] * law).conj())
            responses[0] += averages.in_frequency(h * flow - in_space(levy * fields[0]) * density)
            responses[0] -= levy * averages.in_frequency(h * density)
        return responses
