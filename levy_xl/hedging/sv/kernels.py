"""The covariance of the hedging errors of S^y and S^z where the volatility moves, for a spot of 1.

Write E_z = exp(phi_z + psi_z v) for the value of S^z per unit of S^z, at the time left. Under
the optimal hedge the errors covary at the rate v S^(y+z) E_y E_z beta (Kallsen and Pauwels 2010):

    beta = c(y + z) - c(y) - c(z) + rho xi (y psi_z + z psi_y) + xi^2 psi_y psi_z - c(2) g(y) g(z)

Any other hedge adds c(2) v S^2 times the square of its gap to the optimal one. Every term is
exponential in v, so `riccati.py` gives its expectation. Time is integrated by a rule with a check,
and so each kernel returns two layers: its value, and the gap to the coarser rule.
"""

import math
from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.riccati import Riccati, Solution, moment_strip, stock_variance
from levy_xl.models.stochastic import SVModel
from levy_xl.quadrature.rules import gauss_for, gauss_kronrod, gauss_legendre
from levy_xl.quadrature.special import exp, exp_difference

_SINGLE_PERIODS = 1_000  # at each end of a sum; those between count as a continuum


class Kernel(ABC):
    """`level` refines the rule in time."""

    dates: Array  # the nodes of that rule
    weights: Array  # its two rows

    def __init__(self, model: SVModel, maturity: float, hedging: Hedging) -> None:
        self.model, self.maturity = model, maturity
        self.end = min(maturity, hedging.horizon)
        vol = hedging.vol or float(model.volatility_to(maturity))
        self.half_variance = vol**2 / 2 if hedging.strategy == "bs" else None

    @abstractmethod
    def _at_dates(self, both: Riccati, total: Riccati, dates: Array) -> Array:
        """`both` holds y and z along its first axis, and `dates` has an axis of its own."""

    def __call__(self, y: Array, z: Array, total: Array) -> Array:
        both = Riccati(self.model, np.array([y, z])[:, None])
        dates = self.dates.reshape(-1, *[1] * y.ndim)
        terms = self._at_dates(both, Riccati(self.model, total), dates)
        layers = (self.weights @ terms.reshape(self.dates.size, -1).view(float)).view(complex)
        layers = layers.reshape(2, *y.shape)
        if self.half_variance is not None:  # the Black-Scholes premium is not the price
            delta = self._delta_exponent(both.z, self.maturity)
            bias = exp_difference(both.log_moment(self.maturity), delta)
            layers[0] += (bias[0] * bias[1])[0]
        return layers

    def _delta_exponent(self, z: Array, left: Array | float) -> Array:
        return z * (z - 1) * (self.half_variance or 0.0) * left

    def strip(self) -> tuple[float, float]:
        """Where Re y may lie."""
        low, high = moment_strip(self.model, self.maturity)
        return low / 2, high / 2

    def growth(self, middle: Array, abscissa: float) -> Array:
        """The log size along y + z = 2 middle: at the end of time, and at the start."""
        z = np.concatenate([2 * middle, middle, 2 * middle - abscissa, [abscissa]])
        sizes = Riccati(self.model, z).log_moment(self.maturity).real
        if self.half_variance is not None:
            sizes = np.maximum(sizes, self._delta_exponent(z, self.maturity).real)
        whole, half, peak = sizes[:-1].reshape(3, -1)
        return np.maximum(whole, np.maximum(2 * half, peak + sizes[-1]))


class ContinuousKernel(Kernel):
    """Hedging all the time. With t = T sin(a)^2, the roots at both ends become smooth."""

    def __init__(self, model: SVModel, maturity: float, hedging: Hedging, level: int) -> None:
        super().__init__(model, maturity, hedging)
        nodes, weights = gauss_kronrod(2**level)
        last = math.asin(math.sqrt(self.end / maturity))
        self.dates = maturity * np.sin(last * nodes) ** 2
        self.weights = weights * (maturity * last * np.sin(2 * last * nodes))

    def _beta(self, both: Riccati, total: Riccati, psi: Array) -> Array:
        xi, rho, variance = both.xi, self.model.dynamics.rho, stock_variance(self.model)
        moving = psi[0] * (xi**2 * (1 - rho**2 / variance))
        if not self.model.has_jumps:  # the other terms cancel
            return moving * psi[1]
        with_stock = both.with_stock
        jumps = total.c - both.c[0] - both.c[1] - with_stock[0] * with_stock[1] / variance
        mixed = rho * xi * (both.z - with_stock / variance)
        return (moving + mixed[0]) * psi[1] + mixed[1] * psi[0] + jumps

    def _at_dates(self, both: Riccati, total: Riccati, dates: Array) -> Array:
        left, before = self.maturity - dates, total.after(dates)
        phi, psi = both.exponents(left)
        values = before.moment_with_variance(psi[0] + psi[1], phi[0] + phi[1])
        beta = self._beta(both, total, psi)
        if self.half_variance is None:
            return beta * values
        best, delta, z = both.hedge(psi), self._delta_exponent(both.z, left), both.z
        crossed = best * z[::-1] * before.moment_with_variance(psi, phi + delta[::-1])
        deltas = z[0] * z[1] * exp(delta[0] + delta[1]) * before.moment_with_variance(0.0)
        gap = best[0] * best[1] * values - crossed[0] - crossed[1] + deltas
        return beta * values + stock_variance(self.model) * gap


@lru_cache(maxsize=64)
def _sum_rule(count: int, periods: int, level: int) -> tuple[Array, Array]:
    """Nodes and two rows of weights for a sum over the first `count` of `periods` periods.

    The terms are smooth in the angle of `ContinuousKernel`, so two Gauss rules in it stand in.
    """
    sizes = (4 << level, 6 << level)
    if count <= sum(sizes):
        return np.arange(float(count)), np.array([np.ones(count), np.zeros(count)])
    places, masses = np.arange(float(min(count, 3 * _SINGLE_PERIODS))), np.ones(1)
    if count > places.size:
        ends, (nodes, weights) = np.arange(float(_SINGLE_PERIODS)), gauss_legendre(200)
        between, angle = count - 2 * _SINGLE_PERIODS, np.pi / 2 * nodes
        middle = _SINGLE_PERIODS - 0.5 + between * np.sin(angle) ** 2
        places = np.concatenate([ends, middle, count - 1 - ends])
        masses = np.pad(
            between * np.pi / 2 * np.sin(2 * angle) * weights, ends.size, constant_values=1
        )
    angles = np.arcsin(np.sqrt((places + 0.5) / (periods - 0.5)))
    coarse, fine = (gauss_for(angles, masses / np.sin(2 * angles), size) for size in sizes)
    angles = np.concatenate([coarse[0], fine[0]])
    weights = np.array([np.append(0 * coarse[1], fine[1]), np.append(-coarse[1], fine[1])])
    return np.maximum((periods - 0.5) * np.sin(angles) ** 2 - 0.5, 0), weights * np.sin(2 * angles)


class PeriodicKernel(Kernel):
    """The continuous hedge ratio, held for equal periods.

    The errors dH - xi dS of the periods are uncorrelated, so their mean squares add.
    """

    def __init__(self, model: SVModel, maturity: float, hedging: Hedging, level: int) -> None:
        super().__init__(model, maturity, hedging)
        step = float(hedging.period(maturity))
        count = max(math.ceil(self.end / step - 1e-9), 1) - 1  # the last one may be cut short
        places, weights = _sum_rule(count, max(round(maturity / step), count + 1), level)
        self.dates = step * np.append(places, count)
        self.weights = np.hstack([weights, [[1.0], [0.0]]])
        self.lengths = np.minimum(step, self.end - self.dates)
        self.square = Riccati(model, np.array([2.0 + 0j])).exponents(self.lengths)  # of S^2

    def strip(self) -> tuple[float, float]:
        """A held position has a finite variance on fewer lines than the option has."""
        low, high = super().strip()
        lines = np.unique(np.append(np.linspace(low, high, 41), np.linspace(0, 0.5, 11)))
        dates = self.dates[:, None]
        before = Riccati(self.model, 2 * lines + 0j).after(dates)
        held = (
            0.0
            if self.half_variance
            else Riccati(self.model, lines + 0j).exponents(self.maturity - dates)[1]
        )
        room = 1 - ((2 * held + self.square[1][:, None]) * before.scale).real
        sound = room.min(axis=0) > 0.02
        centre = int(np.argmin(np.abs(lines - 0.25)))
        runs = np.cumsum(~sound)
        inside = lines[sound & (runs == runs[centre])] if sound[centre] else np.zeros(1)
        return float(inside[0]), float(inside[-1])

    def _at_dates(self, both: Riccati, total: Riccati, dates: Array) -> Array:
        length = self.lengths.reshape(dates.shape)
        left, before = self.maturity - dates, total.after(dates)
        phi, psi = both.exponents(left)
        phi_next, psi_next = both.exponents(np.maximum(left - length, 0))
        start = before.moment(psi[0] + psi[1], phi[0] + phi[1])
        end = total.after(dates + length).moment(
            psi_next[0] + psi_next[1], phi_next[0] + phi_next[1]
        )
        phi_joint, psi_joint = Riccati(self.model, both.z + 1).after(length).started_at(psi_next)
        joint = (phi_joint + phi_next, psi_joint)  # of the value times the stock, one period on
        square = [part.reshape(dates.shape) for part in self.square]
        if self.half_variance is None:
            return (
                end
                - start
                + self._optimal(before, both.hedge(psi), (phi, psi), joint, square, start)
            )
        delta, z = self._delta_exponent(both.z, left), both.z
        gains = before.moment(joint[1], joint[0] + delta[::-1]) - before.moment(
            psi, phi + delta[::-1]
        )
        stock = (before.moment(square[1], square[0]) - before.moment(0.0)) * exp(
            delta[0] + delta[1]
        )
        return end - start - z[1] * gains[0] - z[0] * gains[1] + z[0] * z[1] * stock

    @staticmethod
    def _optimal(
        before: Solution,
        held: Array,
        value: tuple[Array, Array],
        joint: tuple[Array, Array],
        square: list[Array],
        start: Array,
    ) -> Array:
        """E[(xi dS)^2 - 2 xi dS dH]."""
        phi, psi = value
        gains = before.moment(joint[1] + psi[::-1], joint[0] + phi[::-1]) - start
        stock = before.moment(psi[0] + psi[1] + square[1], phi[0] + phi[1] + square[0]) - start
        return held[0] * (held[1] * stock - gains[1]) - held[1] * gains[0]
