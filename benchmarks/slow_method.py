"""A slow second opinion on the exact engine, which shares no code with it.

Textbook formulas in extended precision, on straight rays from the real axis, with composite Gauss
rules. Two orders of the rule give each result an error estimate of its own.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Array = Any
Real = np.longdouble
ANGLES = (0.0, 0.3, -0.3, 0.06, -0.06, 0.01, -0.01)


def textbook_cgf(
    family: str, parameters: dict[str, float], drift: float | None
) -> Callable[..., Array]:
    """kappa, with the mean set to `drift` or to a martingale's."""
    p = {name: Real(value) for name, value in parameters.items()}

    def raw(z: Array) -> Array:
        if family == "NIG":
            a, b = p["alpha"], p["beta"]
            return p["delta"] * (np.sqrt(a * a - b * b) - np.sqrt(a * a - (b + z) ** 2))
        if family == "CGMY":
            m, g, y = p["M"], p["G"], p["Y"]
            return p["C"] * math.gamma(-y) * ((m - z) ** y - m**y + (g + z) ** y - g**y)
        diffusion = p["sigma"] ** 2 * z * z / 2
        if family == "VG":
            return -np.log(1 - p["nu"] * (p["theta"] * z + diffusion)) / p["nu"]
        if family == "MERTON":
            jump = np.exp(p["jump_mean"] * z + (p["jump_std"] * z) ** 2 / 2)
            return diffusion + p["intensity"] * (jump - 1)
        if family == "KOU":
            up, down = p["eta_up"], p["eta_down"]
            jump = p["p_up"] * up / (up - z) + (1 - p["p_up"]) * down / (down + z)
            return diffusion + p["intensity"] * (jump - 1)
        return diffusion

    tiny = np.clongdouble(1e-30j)
    slope = -raw(Real(1)) if drift is None else drift - (raw(tiny) / tiny).real
    return lambda z: raw(z) + slope * z


def panels(edges: Array, order: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None].astype(Real) / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def _edges(end: float, ratio: float, start: float = 0.25) -> Array:
    return np.concatenate([[0], np.geomspace(start, end, int(math.log(end / start, ratio)) + 2)])


class Hedging:
    """The formulas of the paper's section 4.4 and of discrete hedging, for spot 1."""

    def __init__(
        self, kappa: Callable[..., Array], strike: float, maturity: float, digital: bool
    ) -> None:
        self.kappa, self.log_strike, self.time = kappa, np.log(Real(strike)), Real(maturity)
        self.digital = digital
        self.k1 = kappa(Real(1))
        self.v = kappa(Real(2)) - 2 * self.k1

    def gamma(self, z: Array) -> Array:
        return (self.kappa(z + 1) - self.kappa(z) - self.k1) / self.v

    def eta(self, z: Array) -> Array:
        return self.kappa(z) - self.k1 * self.gamma(z)

    def poles(self, z: Array) -> Array:
        return 1 / z if self.digital else np.exp(self.log_strike) / (z * (z - 1))

    def _rays(
        self, exponent: Callable[..., Array], depth: float, start: float = 0.5
    ) -> list[tuple[Array, float]]:
        """Directions on which e^exponent dies, with their lengths, the least wavy first."""
        t = np.geomspace(0.25, 1e13, 600).astype(Real)
        fall = 0 if self.digital else np.log(t)
        upright = exponent(start + 1j * t).real - fall
        end = 4 * t[np.flatnonzero(upright > upright.max() - depth).max(initial=0)]
        found = []
        for angle in ANGLES:
            direction = 1j * np.exp(np.clongdouble(1j * angle))
            values = (exponent(start + direction * t) - fall)[t <= end]
            alive = np.flatnonzero(~(values.real < upright.max() - depth))
            if values.real.max() < upright.max() + 6 and alive.size and alive[-1] < values.size - 1:
                waves = np.abs(np.diff(values[: alive[-1] + 2].imag)).sum()
                found.append((waves, direction, float(t[alive[-1] + 1]) + 1))
        return [ray[1:] for ray in sorted(found, key=lambda ray: ray[0])]

    def value(self, hedge: bool) -> tuple[float, float]:
        """The call's price or hedge ratio, and the error of that figure."""

        def exponent(z: Array) -> Array:
            return self.eta(z) * self.time - z * self.log_strike

        best = (math.nan, math.inf)
        for direction, end in self._rays(exponent, 42)[:3]:
            sums = []
            for order in (20, 30):
                t, weights = panels(_edges(end, 1.03), order)
                z = 0.5 + direction * t
                terms = np.exp(exponent(z)) * self.poles(z) * (self.gamma(z) if hedge else 1)
                sums.append((direction * terms @ weights).imag / np.pi + (not self.digital))
            if abs(sums[1] - sums[0]) < best[1]:
                best = float(sums[1]), float(abs(sums[1] - sums[0]))
            if best[1] < 1e-12:
                break
        return best

    def _continuous(self, y: Array, z: Array, strategy: str, vol: float) -> Array:
        kappa, time = self.kappa, self.time
        ky, kz, kw, gy, gz = kappa(y), kappa(z), kappa(y + z), self.gamma(y), self.gamma(z)

        def lasting(rho: Array) -> Array:
            return (np.exp(kw * time) - np.exp(rho * time)) / (kw - rho)

        if strategy != "bs":
            rho = ky + kz - self.k1 * (gy + gz) - (strategy == "vo") * self.k1**2 / self.v
            return (kw - ky - kz - self.v * gy * gz) * lasting(rho)
        qy, qz = vol**2 * y * (y - 1) / 2, vol**2 * z * (z - 1) / 2
        by, bz = self.k1 * y / (ky - qy), self.k1 * z / (kz - qz)
        total = (1 - by) * (np.exp(ky * time) - np.exp(qy * time))
        total = total * (1 - bz) * (np.exp(kz * time) - np.exp(qz * time))
        for ay, sy, ey in ((1 - by, 0, ky), (by, y, qy)):
            for az, sz, ez in ((1 - bz, 0, kz), (bz, z, qz)):
                h = (kw - ky - kz) * ay * az + self.v * (sy * sz - gy * ay * sz - gz * az * sy)
                total = total + h * lasting(ey + ez)
        return total

    def _discrete(self, y: Array, z: Array, strategy: str, count: int) -> Array:
        def m(u: Array) -> Array:
            return np.exp(self.kappa(u) * self.time / count)

        m1, m2, my, mz, mw = m(Real(1)), m(Real(2)), m(y), m(z), m(y + z)
        v = m2 - m1**2
        gy, gz = (m(y + 1) - m1 * my) / v, (m(z + 1) - m1 * mz) / v
        a = (my - (m1 - 1) * gy) * (mz - (m1 - 1) * gz)
        a = a * (v / (m2 - 2 * m1 + 1) if strategy == "vo" else 1)
        quotient = np.where(a == mw, 0, (a**count - mw**count) / (a - mw))
        return (mw - my * mz - v * gy * gz) * quotient

    def mean_square(
        self, strategy: str, vol: float, rebalances: int, strip: tuple[float, float] = (0, 2)
    ) -> tuple[float, float]:
        """The mean squared error, and the error of that figure."""

        def exponent(middle: Array, start: Array) -> Array:
            w = 2 * middle
            rates = [self.kappa(w), 2 * self.kappa(middle), vol**2 * middle * (middle - 1)]
            if strategy != "bs":
                damping = (strategy == "vo") * self.k1**2 / self.v
                rates[1:] = [
                    2 * self.eta(middle) - damping,
                    self.eta(w - start) + self.eta(start + 0 * w) - damping,
                ]
            slowest = np.choose(np.argmax(np.real(rates), axis=0), rates)
            return slowest * self.time - w * self.log_strike

        best = (math.nan, math.inf)
        # Far from the money the result is below the rounding on Re z = 1/2, so the line moves out.
        lines = np.outer(1.5 ** np.arange(1, 30), [-1, 1]).ravel()
        lines = np.append(0.5, lines[(lines > 0.4 * strip[0]) & (lines < 0.4 * strip[1])])
        sizes = np.nan_to_num(exponent(lines + 0j, lines).real, nan=np.inf)
        start = Real(lines[np.argmin(np.maximum(sizes, sizes[0] - 25) + 5 * (lines != 0.5))])
        for direction, end in self._rays(lambda middle: exponent(middle, start), 34, start)[:1]:
            for ratio, orders in ((2.0, (9, 13)), (1.3, (9, 13))):
                sums = []
                for order in orders:
                    t, outer = panels(_edges(end, ratio), order)
                    share, across = panels(_edges(1.0, 3.0, 0.25 / end), order)
                    down, along = panels(
                        _edges(1e11 if self.digital else 1e4 * end + 1e7, 3.0), order
                    )
                    total = 0
                    for length, weight in zip(t, outer, strict=True):
                        w = 2 * (start + direction * length)
                        y = start + np.concatenate([direction * length * share, -1j * down])
                        dy = np.concatenate([direction * length * across, 1j * along])
                        if rebalances:
                            kernel = self._discrete(y, w - y, strategy, rebalances)
                        else:
                            kernel = self._continuous(y, w - y, strategy, vol)
                        inner = 2 * (kernel * self.poles(y) * self.poles(w - y)) @ dy / (2j * np.pi)
                        total += 2 * direction * weight * inner * np.exp(-w * self.log_strike)
                    sums.append(np.imag(total) / np.pi)
                best = float(sums[1]), float(abs(sums[1] - sums[0]))
                if best[1] < 1e-7 * abs(best[0]) + 1e-18:
                    break
        return best
