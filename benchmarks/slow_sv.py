"""A slow second opinion on the engine for stochastic volatility, which shares no code with it.

Textbook formulas with composite Gauss rules, and two orders of each rule for an error estimate.
For prices, phi is the integral of psi over time, so that no logarithm and no branch is involved.
"""

import math
from typing import Any

import numpy as np

from benchmarks.slow_method import panels, textbook_cgf

Array = Any


class SlowSV:
    """A call or a digital call on a spot of 1."""

    def __init__(
        self, family: str, p: dict[str, float], strike: float, maturity: float, digital: bool
    ) -> None:
        if family == "HESTON":
            kappa = textbook_cgf("BS", {"sigma": p["theta"] ** 0.5}, None)
            self.v0, self.k, self.xi, self.rho = p["v0"], p["kappa"], p["sigma"], p["rho"]
        else:
            kappa = textbook_cgf(family.removesuffix("-SV"), p, None)
            self.v0, self.k = p["vol_now"] ** 2, p["reversion"]
            self.xi, self.rho = p["vol_of_vol"], p["correlation"]
        self._known: dict[bytes, Array] = {}
        circle = 0.1 * np.exp(2j * np.pi * np.arange(32, dtype=np.longdouble) / 32)
        self.theta = float(2 * np.mean(kappa(circle) / circle**2).real)  # Cauchy's formula
        self.kappa, self.log_strike, self.time, self.digital = (
            kappa,
            math.log(strike),
            maturity,
            digital,
        )

    def c(self, z: Array) -> Array:
        """Remembered, since every date asks for it at the same points."""
        key = np.asarray(z).tobytes()
        if key not in self._known:
            value = (1 - self.rho**2) * self.kappa(z) / self.theta + self.rho**2 * z * (z - 1) / 2
            self._known[key] = np.asarray(value, dtype=complex)
        return self._known[key].reshape(np.shape(z))

    def riccati(self, z: Array, u: Array, t: Array) -> tuple[Array, Array, Array, Array]:
        """phi and psi, and their derivatives by u."""
        k, xi, c = self.k, self.xi, self.c(z)
        b = k - self.rho * xi * z
        d = np.sqrt(b * b - 2 * xi**2 * c)
        r, decay = 2 * c / (b + d), np.exp(-d * t)
        half = -np.expm1(-d * t) / (2 * d)
        n = 1 - (u - r) * xi**2 * half
        phi = k * self.theta * (r * t - 2 * np.log(n) / xi**2)
        return phi, r + (u - r) * decay / n, 2 * k * self.theta * half / n, decay / n**2

    def g(self, z: Array, psi: Array) -> Array:
        return (self.c(z + 1) - self.c(z) + self.rho * self.xi * psi) / self.c(2.0)

    def p(self, z: Array) -> Array:
        return 1 / z if self.digital else math.exp(self.log_strike) / (z * (z - 1))

    def _exponent(self, z: Array) -> tuple[Array, Array]:
        t, weights = panels(self.time * np.append(0, np.geomspace(1e-7, 1, 25)), 12)
        psi = self.riccati(z[:, None], 0, np.append(t, self.time).astype(float))[1]
        phi = self.k * self.theta * psi[:, :-1] @ weights.astype(float)
        return phi + psi[:, -1] * self.v0 - z * self.log_strike, psi[:, -1]

    def value(self, hedge: bool) -> tuple[float, float]:
        """The price or hedge ratio, and the error of that figure."""
        best, probes = (math.nan, math.inf), np.geomspace(0.25, 1e9, 200)
        for angle in (0.0, 0.25, -0.25, 0.05, -0.05):
            direction = 1j * np.exp(1j * angle)
            sizes = self._exponent(0.5 + direction * probes)[0].real
            dead = np.flatnonzero(np.convolve(sizes < -34, np.ones(8), "valid") == 8)
            if not dead.size or not sizes[: dead[0] + 1].max() < 6:
                continue
            sums = []
            for order in (10, 16):
                t, weights = panels(
                    np.append(0, np.geomspace(0.2, probes[dead[0]] + 1, 120)), order
                )
                z = 0.5 + direction * t.astype(float)
                exponent, psi = self._exponent(z)
                terms = np.exp(exponent) * self.p(z) * (self.g(z, psi) if hedge else 1)
                sums.append((direction * terms @ weights).imag / np.pi + (not self.digital))
            if abs(sums[1] - sums[0]) < best[1]:
                best = float(sums[1]), float(abs(sums[1] - sums[0]))
            if best[1] < 1e-11:
                break
        return best

    def _rate(self, y: Array, z: Array, t: float) -> Array:
        (phi_y, psi_y, *_), (phi_z, psi_z, *_) = (self.riccati(v, 0, self.time - t) for v in (y, z))
        beta = self.c(y + z) - self.c(y) - self.c(z) + self.xi**2 * psi_y * psi_z
        beta += self.rho * self.xi * (y * psi_z + z * psi_y)
        beta -= self.c(2.0) * self.g(y, psi_y) * self.g(z, psi_z)
        phi, psi, phi_u, psi_u = self.riccati(y + z, psi_y + psi_z, t)
        return beta * np.exp(phi_y + phi_z + phi + psi * self.v0) * (phi_u + psi_u * self.v0)

    def mean_square(self, orders: tuple[int, int] = (6, 8)) -> tuple[float, float]:
        """Of the optimal hedge, on the straight line Re z = 0.4; and the error of that figure."""
        probes = np.geomspace(1, 1e6, 100)
        sizes = self._exponent(0.8 + 1j * probes)[0].real
        end = probes[min(np.flatnonzero(sizes > sizes[0] - 16).max() + 2, 99)]
        sums = []
        for order in orders:
            angles, durations = (
                a.astype(float)
                for a in panels(np.pi / 2 * np.array([0, 0.15, 0.5, 0.85, 0.97, 1]), order)
            )
            w, outer = (
                a.astype(float) for a in panels(np.append(0, np.geomspace(0.3, end, 22)), order)
            )
            share, across = (
                a.astype(float) for a in panels(np.append(0, np.geomspace(0.5 / end, 1, 7)), order)
            )
            down, along = (
                a.astype(float)
                for a in panels(np.append(0, np.geomspace(0.5, 3e3 * end, 14)), order)
            )
            w = w[:, None]
            y = 0.4 + 1j * np.hstack([w / 2 * share, -down + 0 * w])
            z, dy = 0.8 + 1j * w - y, np.hstack([w / 2 * across, along + 0 * w])
            weights = (
                outer[:, None] * dy * self.p(y) * self.p(z) * np.exp(-(y + z) * self.log_strike)
            )
            sums.append(
                sum(
                    (self._rate(y, z, self.time * math.sin(a) ** 2) * weights).sum().real
                    * (da * self.time * math.sin(2 * a) / math.pi**2)
                    for a, da in zip(angles, durations, strict=True)
                )
            )
        return float(sums[1]), float(abs(sums[1] - sums[0]))
