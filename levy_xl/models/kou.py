"""Brownian motion plus double exponential jumps (Kou 2002).

    kappa(z) = sigma^2 z^2 / 2
        + intensity (p_up eta_up / (eta_up - z) + (1 - p_up) eta_down / (eta_down + z) - 1)

kappa is the cumulant generating function of a year's log return, up to its drift.
"""

import math
from dataclasses import dataclass

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import DIFFUSION, NON_NEGATIVE, POSITIVE, PROBABILITY
from levy_xl.models.base import Coordinate, Sampler
from levy_xl.models.jumps import JUMP_SHARE, JumpModel, Profile


@dataclass(frozen=True)
class Kou(JumpModel):
    """Diffusion `sigma`; `intensity` jumps a year, up with chance `p_up`, of mean size 1 / eta.

    It needs eta_up > 2. Otherwise it raises `DomainError`.

    Parameters are annual. `drift` is the mean log return in excess of the carry; without it the
    discounted stock is a martingale. `events` is for `model_events` to set, and excludes a drift.

    >>> import levy_xl as lx
    >>> round(lx.Kou(0.15, intensity=3, p_up=0.2, eta_up=25, eta_down=10).volatility, 4)
    0.2691
    """

    family = "KOU"
    extras = {"jump_share": JUMP_SHARE, "p_up": Coordinate(0.5, 0.005, 0.995)}
    shaped_by = {
        "vol": "sigma",
        "kurtosis": "intensity",
        "tilt": "eta_up eta_down",
        "jump_share": "sigma",
        "up_decay": "eta_up",
    }
    domains = {
        "sigma": DIFFUSION,
        "intensity": NON_NEGATIVE,
        "p_up": PROBABILITY,
        "eta_up": POSITIVE,
        "eta_down": POSITIVE,
    }
    sigma: float
    intensity: float
    p_up: float
    eta_up: float
    eta_down: float

    def _validate(self) -> None:
        self._require_second_moment("eta_up > 2")

    @property
    def _sides(self) -> list[tuple[float, float]]:
        """The intensity and signed decay rate of each direction that has jumps."""
        sides = ((self.p_up, self.eta_up), (1 - self.p_up, -self.eta_down))
        return [(self.intensity * chance, eta) for chance, eta in sides if self.intensity * chance]

    @property
    def strip(self) -> tuple[float, float]:
        etas = [eta for _, eta in self._sides]
        return (
            max((eta for eta in etas if eta < 0), default=-math.inf),
            min((eta for eta in etas if eta > 0), default=math.inf),
        )

    def cumulant(self, order: int) -> float:
        jumps = math.factorial(order) * sum(rate / eta**order for rate, eta in self._sides)
        return jumps + (self.sigma**2 if order == 2 else 0.0)

    def centred_cgf(self, z: Array) -> Array:
        return (
            z * z * sum(((rate / eta) / (eta - z) for rate, eta in self._sides), self.sigma**2 / 2)
        )

    def sampler(self, step: float | Array) -> Sampler:
        def draw(rng: np.random.Generator, size: int) -> Array:
            total = self.sigma * np.sqrt(step) * rng.standard_normal(size)
            for rate, eta in self._sides:
                count = rng.poisson(rate * step, size)
                hit = count.nonzero()[0]
                total[hit] += rng.standard_gamma(count[hit]) / eta
                total -= rate * step / eta
            return total

        return draw

    @staticmethod
    def _profile(tilt: float, extras: dict[str, float]) -> Profile:
        up, down = 1 + tilt, tilt - 1
        second, third, fourth = (
            math.factorial(n) * (extras["p_up"] * up**n + (1 - extras["p_up"]) * down**n)
            for n in (2, 3, 4)
        )
        return second, third, fourth

    @staticmethod
    def _native(
        vol: float, size: float, scale: float, tilt: float, extras: dict[str, float]
    ) -> dict[str, float]:
        return {
            "sigma": vol * math.sqrt(1 - extras["jump_share"]),
            "intensity": size,
            "p_up": extras["p_up"],
            "eta_up": 1 / (scale * (1 + tilt)),
            "eta_down": 1 / (scale * (1 - tilt)),
        }
