"""The variance gamma process (Madan, Carr and Chang 1998).

    kappa(z) = -log(1 - theta nu z - sigma^2 nu z^2 / 2) / nu

kappa is the cumulant generating function of a year's log return, up to its drift.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import FINITE, POSITIVE, VOLATILITY
from levy_xl.models.base import Sampler
from levy_xl.models.jumps import JumpModel, Profile
from levy_xl.quadrature.special import log


@dataclass(frozen=True)
class VG(JumpModel):
    """Brownian motion (`theta`, `sigma`) on a gamma clock whose variance rate is `nu`.

    It needs 2 nu (theta + sigma^2) < 1. Otherwise it raises `DomainError`.

    Parameters are annual. `drift` is the mean log return in excess of the carry; without it the
    discounted stock is a martingale. `events` is for `model_events` to set, and excludes a drift.

    >>> import levy_xl as lx
    >>> round(lx.VG(sigma=0.12, nu=0.2, theta=-0.14).volatility, 4)
    0.1354
    """

    family = "VG"
    shaped_by = {"vol": "sigma", "kurtosis": "nu", "tilt": "sigma theta", "up_decay": "nu theta"}
    domains = {"sigma": VOLATILITY, "nu": POSITIVE, "theta": FINITE}
    sigma: float
    nu: float
    theta: float

    def _validate(self) -> None:
        self._require_second_moment("2 nu (theta + sigma^2) < 1")

    @cached_property
    def _jump_scales(self) -> tuple[float, float]:
        """The reciprocals of the strip's ends; the smaller comes from their product."""
        half, product = self.theta * self.nu / 2, self.sigma**2 * self.nu / 2
        larger = abs(half) + math.sqrt(half**2 + product)
        return (-product / larger, larger) if half > 0 else (-larger, product / larger)

    @property
    def strip(self) -> tuple[float, float]:
        down, up = self._jump_scales
        return 1 / down, 1 / up

    def cumulant(self, order: int) -> float:
        down, up = self._jump_scales
        return math.factorial(order - 1) * (up**order + down**order) / self.nu

    def centred_cgf(self, z: Array) -> Array:
        down, up = self._jump_scales
        values = log((1 - up * z) * (1 - down * z)) * (-1 / self.nu) - self.theta * z
        return self._mend_near_zero(values, z)

    def sampler(self, step: float | Array) -> Sampler:
        def draw(rng: np.random.Generator, size: int) -> Array:
            clock = rng.gamma(step / self.nu, self.nu, size)
            noise = self.sigma * np.sqrt(clock) * rng.standard_normal(size)
            return self.theta * (clock - step) + noise

        return draw

    @staticmethod
    def _profile(tilt: float, extras: dict[str, float]) -> Profile:
        return 1.0, tilt * (3 - tilt**2), 3 * (1 + 2 * tilt**2 - tilt**4)

    @staticmethod
    def _native(
        vol: float, size: float, scale: float, tilt: float, extras: dict[str, float]
    ) -> dict[str, float]:
        return {"sigma": vol * math.sqrt(1 - tilt**2), "nu": 1 / size, "theta": size * scale * tilt}
