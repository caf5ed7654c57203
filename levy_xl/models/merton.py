"""Brownian motion plus normal jumps (Merton 1976).

    kappa(z) = sigma^2 z^2 / 2 + intensity (e^(jump_mean z + jump_std^2 z^2 / 2) - 1)

kappa is the cumulant generating function of a year's log return, up to its drift.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from levy_xl.arrays import Array, chunks
from levy_xl.domains import DIFFUSION, NON_NEGATIVE, Domain
from levy_xl.models.base import Sampler
from levy_xl.models.jumps import JUMP_SHARE, JumpModel, Profile
from levy_xl.quadrature.contour import Shape
from levy_xl.quadrature.special import exp

_FEW_JUMPS = 30  # a period
_TAIL_DEVIATIONS, _MORE_JUMPS = 8, 14  # a density counts the jumps up to so far beyond their mean
_NEGLIGIBLE = -50  # the log of a term against the largest: a lower one would only be slow
_IN_CACHE = 20_000  # terms at once
_NARROWEST_CONE = 0.004  # radians
_DAMPED = 45  # the transform's first revival is then below e^-this, and counts for nothing
# Deviations of a jump and of the diffusion: at either, revivals are lost in rounding.
_JUMP_REACH, _DIFFUSION_REACH = 6, 9


@dataclass(frozen=True)
class Merton(JumpModel):
    """Diffusion `sigma`, and `intensity` jumps a year whose log sizes are normal.

    `jump_mean` and `jump_std` are log returns, of at most 5. Otherwise it raises `DomainError`.

    Parameters are annual. `drift` is the mean log return in excess of the carry; without it the
    discounted stock is a martingale. `events` is for `model_events` to set, and excludes a drift.

    >>> import levy_xl as lx
    >>> round(lx.Merton(0.12, intensity=0.4, jump_mean=-0.12, jump_std=0.18).volatility, 4)
    0.182
    """

    family = "MERTON"
    extras = {"jump_share": JUMP_SHARE}
    shaped_by = {
        "vol": "sigma",
        "kurtosis": "intensity",
        "tilt": "jump_mean jump_std",
        "jump_share": "sigma",
        "up_decay": "jump_mean jump_std",
    }
    domains = {
        "sigma": DIFFUSION,
        "intensity": NON_NEGATIVE,
        "jump_mean": Domain(-5, 5, "a log return from -5 to 5; -10% is about -0.1"),
        "jump_std": Domain(0, 5, "a log return from 0 to 5; 10% is 0.1"),
    }
    sigma: float
    intensity: float
    jump_mean: float
    jump_std: float

    def _validate(self) -> None:
        _ = self.convexities

    @property
    def strip(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def radius(self) -> float:
        size = abs(self.jump_mean) + self.jump_std
        return 1 / size if size and self.intensity else math.inf

    @property
    def up_decay(self) -> float:
        """A normal tail has no one rate. This is the z at which a jump's E[e^(zx)] reaches e^2."""
        scale = self.jump_mean + math.hypot(self.jump_mean, 2 * self.jump_std)
        return 4 / scale if scale else math.inf

    def cumulant(self, order: int) -> float:
        before, moment = 1.0, self.jump_mean
        for n in range(1, order):
            before, moment = moment, self.jump_mean * moment + n * self.jump_std**2 * before
        return self.intensity * moment + (self.sigma**2 if order == 2 else 0.0)

    def centred_cgf(self, z: Array) -> Array:
        square = z * z / 2
        if self.radius == math.inf:
            return self.sigma**2 * square
        linear = self.jump_mean * z
        jumps = exp(linear + self.jump_std**2 * square) - 1 - linear
        return self._mend_near_zero(self.sigma**2 * square + self.intensity * jumps, z)

    def shape(self, maturity: float) -> Shape:
        """Jumps of nearly one size make the transform periodic, and explosive off the vertical."""
        mean, std = abs(self.jump_mean), self.jump_std
        if mean <= std or not self.intensity:
            return Shape()
        spread, count = self.sigma * math.sqrt(maturity), self.intensity * maturity
        cone = min(math.pi / 4, max(std / mean, spread / (8 * mean), _NARROWEST_CONE))
        period = 2 * math.pi / mean
        damping = (spread * period) ** 2 / 2 - count * math.expm1(-((std * period) ** 2) / 2)
        if damping > _DAMPED:
            return Shape(min(math.pi / 4, max(cone, math.sqrt(count) / 16)))
        reach = 1 / max(std / _JUMP_REACH, spread / _DIFFUSION_REACH, 1e-12)
        return Shape(min(cone, 1 / math.sqrt(1 + count)), reach)

    def sampler(self, step: float | Array) -> Sampler:
        expected = self.intensity * step

        def draw(rng: np.random.Generator, size: int) -> Array:
            count = rng.poisson(expected, size)
            spread = np.sqrt(self.sigma**2 * step + self.jump_std**2 * count)
            return self.jump_mean * (count - expected) + spread * rng.standard_normal(size)

        return draw

    def log_density(self, x: Array, step: float, smoothing: float) -> Array | None:
        """A mixture of normal laws, whose gaps and thin tails an FFT would lose to rounding."""
        if (expected := self.intensity * step) >= _FEW_JUMPS:
            return None
        count = np.arange(int(expected + _TAIL_DEVIATIONS * math.sqrt(expected)) + _MORE_JUMPS)
        variance = self.sigma**2 * step + count * self.jump_std**2 + smoothing**2
        level = xlogy(count, expected) - expected - gammaln(count + 1)
        level -= np.log(2 * np.pi * variance) / 2
        centre, result = self.jump_mean * (count - expected), np.empty(x.size)
        for part in chunks(x.size, _IN_CACHE // count.size):
            terms = level[:, None] - (x[part] - centre[:, None]) ** 2 / (2 * variance[:, None])
            top = terms.max(axis=0)
            result[part] = top + np.log(np.exp(np.maximum(terms - top, _NEGLIGIBLE)).sum(axis=0))
        return result

    @staticmethod
    def _profile(tilt: float, extras: dict[str, float]) -> Profile:
        return 1.0, tilt * (3 - 2 * tilt**2), 3 - 2 * tilt**4

    @staticmethod
    def _native(
        vol: float, size: float, scale: float, tilt: float, extras: dict[str, float]
    ) -> dict[str, float]:
        return {
            "sigma": vol * math.sqrt(1 - extras["jump_share"]),
            "intensity": size,
            "jump_mean": scale * tilt,
            "jump_std": scale * math.sqrt(1 - tilt**2),
        }
