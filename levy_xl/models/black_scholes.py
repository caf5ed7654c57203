"""Brownian motion, the model without jumps: kappa(z) = sigma^2 z^2 / 2, up to its drift."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import VOLATILITY
from levy_xl.errors import DomainError
from levy_xl.models.base import LOG_VOL, Coordinate, LevyModel, Sampler


@dataclass(frozen=True)
class BlackScholes(LevyModel):
    """Normal log returns with annual volatility `sigma`.

    It needs a `sigma` above 0 and below 5. Otherwise it raises `DomainError`.

    Parameters are annual. `drift` is the mean log return in excess of the carry; without it the
    discounted stock is a martingale. `events` is for `model_events` to set, and excludes a drift.

    >>> import levy_xl as lx
    >>> round(lx.BlackScholes(0.2).volatility, 4)
    0.2
    """

    family = "BS"
    domains = {"sigma": VOLATILITY}
    has_jumps = False
    sigma: float

    def _validate(self) -> None:
        return

    @property
    def strip(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def cumulant(self, order: int) -> float:
        return self.sigma**2 if order == 2 else 0.0

    def centred_cgf(self, z: Array) -> Array:
        return self.sigma**2 / 2 * z * z

    def sampler(self, step: float | Array) -> Sampler:
        return lambda rng, size: self.sigma * np.sqrt(step) * rng.standard_normal(size)

    def log_density(self, x: Array, step: float, smoothing: float) -> Array:
        variance = self.sigma**2 * step
        return -(x * x / variance + math.log(2 * math.pi * variance)) / 2

    @classmethod
    def coordinates(cls, kurtosis_range: tuple[float, float]) -> dict[str, Coordinate]:
        return {"log_vol": LOG_VOL}

    @classmethod
    def at(cls, point: list[float], vol_scale: float, periods: float) -> Self:
        return cls.rounded({"sigma": math.exp(point[0]) * vol_scale})

    @classmethod
    def _match(
        cls, vol: float, skew: float, kurtosis: float, jump_share: float
    ) -> dict[str, float]:
        if skew or kurtosis:
            raise DomainError(
                "BS has no skew and no ex_kurtosis. Leave both out, or take a family with jumps."
            )
        return {"sigma": vol}
