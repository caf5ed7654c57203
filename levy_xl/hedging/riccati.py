"""The joint transform of the stock and its variance, which in a Lévy model stands still.

    E[(S_t / S_0)^z e^(u v_t)] = exp(phi + psi v_0)
    psi' = xi^2 psi^2 / 2 - b psi + c,  psi(0) = u,  phi' = k theta psi,  b = k - rho xi z

c(z) = (1 - rho^2) kappa(z) / theta + rho^2 z (z - 1) / 2 is the exponent per unit of variance, with
kappa that of the Lévy process. With d^2 = b^2 - 2 xi^2 c, r = 2 c / (b + d), D = (1 - e^(-d t)) / d
and n = 1 + r xi^2 D / 2, the solution at u = 0 is

    psi = c D / n,  phi = k theta r t - a log n,  a = 2 k theta / xi^2.

This is the form whose principal logarithm is the right one (Lord and Kahl 2010). Any other u
multiplies the transform by that of a noncentral gamma law of shape a:

    (1 - u s)^-a exp(u m / (1 - u s)),  s = xi^2 D / (2 n),  m = v_0 e^(-d t) / n^2.

Each event in that time adds its log M(z) to phi.
"""

from copy import copy
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import TINY, Array
from levy_xl.models.base import LawModel
from levy_xl.quadrature.special import exp, expm1, log, log1p, sqrt

_LEAST_VOL_OF_VOL = 1e-30  # so that no formula needs a case for 0
_LARGE_SHAPE = 1e3  # beyond this a, the rounding of 1 + x in a log(1 + x) would show
_DISTANCES = np.geomspace(1e-4, 1e4, 83)  # from 0 and from 1, at which moments are tried
_INSIDE = 0.999  # of the edge of a strip, on which the moment itself may be infinite
_TILTS = np.geomspace(1e-4, 0.98, 40)  # shares of the way to that edge, at which a bound is tried


class Solution(NamedTuple):
    """The transform after some time, at u = 0, with what extends it to any u."""

    phi: Array
    psi: Array
    span: Array  # D / n
    carried: Array  # m / v_0
    riccati: "Riccati"

    @property
    def scale(self) -> Array:
        """s."""
        return self.riccati.xi**2 / 2 * self.span

    def started_at(self, u: Any) -> tuple[Array, Array]:
        """phi and psi for that u."""
        shift = -u * self.scale
        return self.phi - self.riccati.gamma_log(shift), self.psi + u * self.carried / (1 + shift)

    def moment(self, u: Any, exponent: Any = 0.0) -> Array:
        """e^exponent E[S^z e^(u v)], from today's variance."""
        shift, v0 = u * -self.scale, self.riccati.model.dynamics.v0
        power = u * (v0 * self.carried) / (1 + shift) - self.riccati.gamma_log(shift)
        return exp(power + (self.phi + v0 * self.psi) + exponent)

    def moment_with_variance(self, u: Any, exponent: Any = 0.0) -> Array:
        """e^exponent E[v S^z e^(u v)]: the derivative of `moment` by u."""
        v0, k, theta, *_ = self.riccati.model.dynamics
        shift = u * -self.scale
        inverse = 1 / (1 + shift)
        carried = (v0 * self.carried) * inverse
        power = u * carried - self.riccati.gamma_log(shift) + (self.phi + v0 * self.psi)
        return exp(power + exponent) * ((k * theta * self.span + carried) * inverse)


class Riccati:
    """The equation's coefficients at an array of z."""

    def __init__(self, model: LawModel, z: Array) -> None:
        _, k, theta, xi, rho = model.dynamics
        self.model, self.z = model, z
        self.xi = xi = max(xi, _LEAST_VOL_OF_VOL)
        self.shape = 2 * k * theta / xi**2
        self.levy = (1 - rho**2) / theta * model.levy.cgf(z)  # the Lévy process's part of c
        self.c = self.levy + rho**2 / 2 * z * (z - 1)
        self.b = b = k - rho * xi * z
        # The squares of z cancel, so they are left out.
        self.d = d = sqrt(
            (k * k + 1j * TINY) + rho * xi * (rho * xi - 2 * k) * z - 2 * xi**2 * self.levy
        )
        self.r = 2 * self.c / (b + d)
        if (opposed := b.real * d.real + b.imag * d.imag < 0).any():
            self.r[opposed] = (b - d)[opposed] / xi**2

    def part(self, where: Any) -> "Riccati":
        """The same equation at some of its z. It reads the copy: a thread may add to `self`."""
        part = copy(self)
        vars(part).update({n: v[where] for n, v in vars(part).items() if isinstance(v, np.ndarray)})
        return part

    def gamma_log(self, x: Array) -> Array:
        """a log(1 + x)."""
        return self.shape * (log1p(x) if self.shape > _LARGE_SHAPE else log(1 + x))

    @cached_property
    def event(self) -> Any:
        """What one event adds to phi."""
        return self.model.event_cgf(self.z)

    def exponents(self, time: Any, events: Any = 0) -> tuple[Array, Array]:
        """phi and psi at u = 0, over that time and so many events."""
        return self._solve(time, events)[:2]

    def _solve(self, time: Any, events: Any) -> tuple[Array, Array, Array, Array]:
        _, k, theta, *_ = self.model.dynamics
        fall = expm1(self.d * -time)
        excess = fall * (self.r * (-(self.xi**2) / 2) / self.d)
        n = 1 + excess
        phi = (k * theta * self.r) * time - self.gamma_log(excess)
        if self.model.events:
            phi = phi + events * self.event
        return phi, fall * (-self.c / self.d) / n, fall, n

    def after(self, time: Any, events: Any = 0) -> Solution:
        phi, psi, fall, n = self._solve(time, events)
        return Solution(phi, psi, -fall / (self.d * n), (1 + fall) / (n * n), self)

    def log_moment(self, time: Any) -> Array:
        """log E[S^z], from today's variance and with the events until then."""
        phi, psi = self.exponents(time, self.model.events_until(time))
        return phi + psi * self.model.dynamics.v0

    @cached_property
    def with_stock(self) -> Array:
        """c(z + 1) - c(z): the rate at which S^z covaries with S, but for the variance's part."""
        _, _, theta, _, rho = self.model.dynamics
        if not self.model.has_jumps:
            return self.z
        return (1 - rho**2) / theta * self.model.levy.cgf(self.z + 1) - self.levy + rho**2 * self.z

    def hedge(self, psi: Array) -> Array:
        """g = (c(z + 1) - c(z) + rho xi psi) / c(2): the cash in stock, per unit of value."""
        with_variance = self.model.dynamics.rho * self.xi * psi
        return (self.with_stock + with_variance) / stock_variance(self.model)

    def held(self, psi: Array, start: Any, length: Any) -> Array:
        """The same for shares that are held over a period, which may have events.

        In a Lévy model it is the best hedge for the period. With moving volatility none is known,
        so the continuous ratio and that of the events each count by their variance.
        """
        model, events = self.model, self.model.events
        count = model.events_between(start, start + length)
        if not model.volatility_moves:
            clock = model.variance_now * length
            with_stock, variance = clock * self.with_stock, clock * stock_variance(model)
            if events:
                with_stock = with_stock + count * (events.cgf(self.z + 1) - self.event)
                variance = variance + count * events.square_cgf
            return expm1(with_stock) / np.expm1(variance)
        if not (events and np.any(count)):
            return self.hedge(psi)
        share = event_share(model, start, length)
        return (1 - share) * self.hedge(psi) + share * events.hedge(self.z, np.maximum(count, 1))


def event_share(model: LawModel, start: Any, length: Any) -> Any:
    """The events' share of the stock's variance over a period, as it is expected today."""
    if not model.events:
        return 0.0
    events = model.events.stock_variance(model.events_between(start, start + length))
    between = model.total_variance(start + length) - model.total_variance(start)
    return events / (events + stock_variance(model) * between + TINY)


def stock_variance(model: LawModel) -> float:
    """c(2): the rate of variance of the stock's return, per unit of v."""
    _, _, theta, _, rho = model.dynamics
    one, two = model.levy.convexities
    return (1 - rho**2) * (two - 2 * one) / theta + rho**2 if model.has_jumps else 1.0


def explosion_times(model: LawModel, powers: Array) -> Array:
    """When E[S^power] becomes infinite, for real powers outside 0 to 1."""
    with np.errstate(all="ignore"):
        at = Riccati(model, powers + 0j)
        b, d = at.b.real, np.abs(at.d)
        real = np.where(b < 0, np.log((b - d) / (b + d)) / d, np.inf)
        times = np.where((at.d * at.d).real < 0, 2 * np.arctan2(d, -b) / d, real)
    low, high = model.levy.strip
    return np.where((low < powers) & (powers < high) & ~np.isnan(times), times, 0.0)


@lru_cache(maxsize=16)
def _explosions(model: LawModel) -> tuple[Array, Array]:
    low, high = model.levy.strip
    powers = np.array(
        [np.maximum(-_DISTANCES, _INSIDE * low), np.minimum(1 + _DISTANCES, _INSIDE * high)]
    )
    return powers, np.minimum.accumulate(explosion_times(model, powers), axis=1)


def moment_strip(model: LawModel, time: float) -> tuple[float, float]:
    """An interval of powers whose moments are still finite at that time."""
    powers, times = _explosions(model)
    below, above = (times > time).sum(axis=1)
    low = float(powers[0, below - 1]) if below else 0.0
    high = float(powers[1, above - 1]) if above else 1.0
    lowest, highest = model.strip_until(time)
    return max(low, _INSIDE * lowest), min(high, _INSIDE * highest)


def tail_bound(model: LawModel, time: float, depth: float, tilts: tuple[float, float]) -> Array:
    """Log returns below and above which e^(tilt X) has mass under e^-depth (Chernoff's bound)."""
    tilt = np.array(tilts)[:, None]
    reach = (np.array(moment_strip(model, time))[:, None] - tilt) * _TILTS
    with np.errstate(all="ignore"):
        growth = np.maximum(Riccati(model, tilt + reach + 0j).log_moment(time).real, 0)
        return np.nanmin((growth + depth) / np.abs(reach), axis=1) * [-1, 1]
