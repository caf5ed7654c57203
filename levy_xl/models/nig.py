"""The normal inverse Gaussian process (Barndorff-Nielsen 1998).

    kappa(z) = delta (root - sqrt(alpha^2 - (beta + z)^2)),  root = sqrt(alpha^2 - beta^2)

kappa is the cumulant generating function of a year's log return, up to its drift.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import k1e

from levy_xl.arrays import Array
from levy_xl.domains import FINITE, POSITIVE
from levy_xl.errors import DomainError
from levy_xl.models.base import Sampler
from levy_xl.models.jumps import JumpModel, Profile
from levy_xl.quadrature.special import sqrt


@dataclass(frozen=True)
class NIG(JumpModel):
    """Tail steepness `alpha`, asymmetry `beta` and scale `delta`.

    It needs |beta| < alpha and alpha - beta > 2. Otherwise it raises `DomainError`.

    Parameters are annual. `drift` is the mean log return in excess of the carry; without it the
    discounted stock is a martingale. `events` is for `model_events` to set, and excludes a drift.

    >>> import levy_xl as lx
    >>> round(lx.NIG(alpha=15, beta=-5, delta=0.5).volatility, 4)
    0.1994
    """

    family = "NIG"
    shaped_by = {
        "vol": "delta",
        "kurtosis": "alpha",
        "tilt": "alpha beta",
        "up_decay": "alpha beta",
    }
    domains = {"alpha": POSITIVE, "beta": FINITE, "delta": POSITIVE}
    alpha: float
    beta: float
    delta: float

    def _validate(self) -> None:
        if not abs(self.beta) < self.alpha:
            raise DomainError(
                f"beta is {self.beta:g}; it must lie strictly between -alpha and alpha "
                f"({self.alpha:g})."
            )
        self._require_second_moment("alpha - beta > 2")

    @property
    def strip(self) -> tuple[float, float]:
        return -self.alpha - self.beta, self.alpha - self.beta

    @property
    def _root(self) -> float:
        return math.sqrt((self.alpha - self.beta) * (self.alpha + self.beta))

    def cumulant(self, order: int) -> float:
        root, beta = self._root, self.beta
        factor = {2: 1.0, 3: 3 * beta, 4: 3 * (self.alpha**2 + 4 * beta**2)}[order]
        return self.delta * self.alpha**2 * factor / root ** (2 * order - 1)

    def centred_cgf(self, z: Array) -> Array:
        low, high = self.strip
        root = self._root
        # The difference of roots, multiplied out so that nothing cancels for a large alpha.
        inverse = 1 / (root + sqrt((high - z) * (z - low)))
        skewed = root + self.beta * (2 * self.beta + z) * inverse
        return (self.delta / root) * z * z * skewed * inverse

    def sampler(self, step: float | Array) -> Sampler:
        mean = self.delta * step / self._root

        def draw(rng: np.random.Generator, size: int) -> Array:
            clock = mean * rng.wald(1.0, self.delta * step * self._root, size)
            return self.beta * (clock - mean) + np.sqrt(np.abs(clock)) * rng.standard_normal(size)

        return draw

    def log_density(self, x: Array, step: float, smoothing: float) -> Array:
        alpha, beta, delta = self.alpha, self.beta, self.delta * step
        root = math.sqrt(alpha**2 - beta**2)
        x = x + delta * beta / root
        radius = np.hypot(delta, x)
        bessel = np.log(alpha * delta / math.pi * k1e(alpha * radius) / radius)
        return bessel + delta * root + beta * x - alpha * radius

    @staticmethod
    def _profile(tilt: float, extras: dict[str, float]) -> Profile:
        return 1.0, 3 * tilt, 3 + 12 * tilt**2

    @staticmethod
    def _native(
        vol: float, size: float, scale: float, tilt: float, extras: dict[str, float]
    ) -> dict[str, float]:
        # The tilt is beta / alpha, and the size is delta times the root of alpha^2 - beta^2.
        alpha = 1 / (scale * (1 - tilt**2))
        return {
            "alpha": alpha,
            "beta": tilt * alpha,
            "delta": size * scale * math.sqrt(1 - tilt**2),
        }
