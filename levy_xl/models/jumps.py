"""What the families with jumps share: one parametrisation for moment matching and for fitting.

Their jump cumulants are size * scale^n * profile(tilt)[n - 2]. The tilt lies in (-1, 1), and
with volatility and kurtosis it reaches every member of the family.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from levy_xl.errors import DomainError
from levy_xl.models.base import LOG_VOL, Coordinate, LevyModel

Profile = tuple[float, float, float]


_TILT = Coordinate(0.0, -0.995, 0.995)
JUMP_SHARE = Coordinate(0.51, 0.01, 0.995)


def unreachable(family: str, skew: float, kurtosis: float, factor: float) -> DomainError:
    """The error for a kurtosis not above `factor` times the squared skew."""
    return DomainError(
        f"{family} cannot have these moments: ex_kurtosis must exceed {factor:.4g} times skew "
        f"squared, and it is {max(kurtosis, 0) / skew**2 if skew else 0:.4g} times. "
        "Raise ex_kurtosis, or bring skew closer to 0."
    )


@dataclass(frozen=True)
class JumpModel(LevyModel):
    """A Lévy family with jumps."""

    # Shape parameters that four moments leave free; matching takes their defaults.
    extras: ClassVar[dict[str, Coordinate]] = {}
    # The native parameters in which each trait shows, to name when a fit leaves it on a bound.
    shaped_by: ClassVar[dict[str, str]]

    @property
    def up_decay(self) -> float:
        """The rate at which upward jumps get rarer with their size: e^(-up_decay x)."""
        return self.strip[1]

    @staticmethod
    @abstractmethod
    def _profile(tilt: float, extras: dict[str, float]) -> Profile:
        """The jump cumulants of order 2, 3 and 4 at size 1 and scale 1."""

    @staticmethod
    @abstractmethod
    def _native(
        vol: float, size: float, scale: float, tilt: float, extras: dict[str, float]
    ) -> dict[str, float]:
        """The native parameters."""

    @classmethod
    def _parameters(
        cls, vol: float, kurtosis: float, tilt: float, extras: dict[str, float]
    ) -> dict[str, float]:
        second, _, fourth = cls._profile(tilt, extras)
        share = extras.get("jump_share", 1.0)
        scale = vol * math.sqrt(kurtosis / share * second / fourth)
        return cls._native(vol, share * vol**2 / (scale**2 * second), scale, tilt, extras)

    @classmethod
    def coordinates(cls, kurtosis_range: tuple[float, float]) -> dict[str, Coordinate]:
        low, high = map(math.log, kurtosis_range)
        return {
            "log_vol": LOG_VOL,
            "log_kurtosis": Coordinate(low, low, high),
            "tilt": _TILT,
        } | cls.extras

    @classmethod
    def at(cls, point: list[float], vol_scale: float, periods: float) -> Self:
        vol, kurtosis = math.exp(point[0]) * vol_scale, math.exp(point[1]) / periods
        extras = dict(zip(cls.extras, point[3:], strict=True))
        return cls.rounded(cls._parameters(vol, kurtosis, point[2], extras))

    @classmethod
    def _match(
        cls, vol: float, skew: float, kurtosis: float, jump_share: float
    ) -> dict[str, float]:
        extras = {name: extra.default for name, extra in cls.extras.items()}
        share = jump_share if "jump_share" in extras else 1.0
        extras["jump_share"] = share

        def asymmetry(tilt: float) -> float:
            second, third, fourth = cls._profile(tilt, extras)
            return third * math.sqrt(share / (second * fourth))

        factor = 1 / asymmetry(1.0) ** 2
        if not kurtosis > factor * skew**2 * (1 + 1e-12):
            raise unreachable(cls.family, skew, kurtosis, factor)
        tilt = 0.0
        if skew:
            from scipy.optimize import brentq  # slow to import, and Excel waits for the start

            target = abs(skew) / math.sqrt(kurtosis)
            tilt = math.copysign(brentq(lambda t: asymmetry(t) - target, 0, 1, xtol=1e-17), skew)
        return cls._parameters(vol, kurtosis, tilt, extras)
