"""The tempered stable process (Carr, Geman, Madan and Yor 2002).

    kappa(z) = C Gamma(-Y) ((M - z)^Y - M^Y + (G + z)^Y - G^Y)

kappa is the cumulant generating function of a year's log return, up to its drift.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import POSITIVE, Domain
from levy_xl.models.base import Coordinate, Sampler
from levy_xl.models.distribution import binary_sampler, quantile_sampler
from levy_xl.models.jumps import JumpModel, Profile
from levy_xl.quadrature.special import expm1, log


@dataclass(frozen=True)
class CGMY(JumpModel):
    """Activity `C`, decay `G` of down jumps and `M` of up jumps, fine structure `Y`.

    It needs M > 2, and Y from -2 to below 2. Otherwise it raises `DomainError`.

    Parameters are annual. `drift` is the mean log return in excess of the carry; without it the
    discounted stock is a martingale. `events` is for `model_events` to set, and excludes a drift.

    >>> import levy_xl as lx
    >>> round(lx.CGMY(C=1, G=5, M=5, Y=0.5).volatility, 4)
    0.3982
    """

    family = "CGMY"
    extras = {"Y": Coordinate(0.5, 0.0, 1.95)}
    shaped_by = {"vol": "C", "kurtosis": "G M", "tilt": "G M", "up_decay": "M"}
    domains = {
        "C": POSITIVE,
        "G": POSITIVE,
        "M": POSITIVE,
        "Y": Domain(-2, 2 - 1e-9, "from -2 to below 2"),
    }
    C: float
    G: float
    M: float
    Y: float

    def _validate(self) -> None:
        self._require_second_moment("M > 2")

    @property
    def strip(self) -> tuple[float, float]:
        return -self.G, self.M

    def cumulant(self, order: int) -> float:
        power = self.Y - order
        return self.C * math.gamma(-power) * (self.M**power + (-1) ** order * self.G**power)

    def _side(self, u: Array) -> Array:
        """((1 + u)^Y - 1 - Y u) / (Y (Y - 1)), in forms that hold through Y = 0 and Y = 1."""
        logarithm = log(1 + u)
        power = self.Y if self.Y < 0.5 else self.Y - 1
        ratio = expm1(power * logarithm) / power if abs(power) > 1e-100 else logarithm
        return (ratio - u) / (self.Y - 1) if self.Y < 0.5 else ((1 + u) * ratio - u) / self.Y

    def centred_cgf(self, z: Array) -> Array:
        size = self.C * math.gamma(2 - self.Y)
        up = size * self.M**self.Y * self._side(z * (-1 / self.M))
        down = size * self.G**self.Y * self._side(z * (1 / self.G))
        return self._mend_near_zero(up + down, z)

    def sampler(self, step: float) -> Sampler:
        return quantile_sampler(self, step)

    def sampler_by_time(self, usual: float) -> Callable[[np.random.Generator, Array], Array]:
        return binary_sampler(self, usual)

    @staticmethod
    def _profile(tilt: float, extras: dict[str, float]) -> Profile:
        second, third, fourth = (
            math.gamma(power) * ((1 + tilt) ** power + sign * (1 - tilt) ** power)
            for power, sign in ((n - extras["Y"], (-1) ** n) for n in (2, 3, 4))
        )
        return second, third, fourth

    @staticmethod
    def _native(
        vol: float, size: float, scale: float, tilt: float, extras: dict[str, float]
    ) -> dict[str, float]:
        return {
            "C": size * scale ** extras["Y"],
            "G": 1 / (scale * (1 - tilt)),
            "M": 1 / (scale * (1 + tilt)),
            "Y": extras["Y"],
        }
