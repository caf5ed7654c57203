"""The coordinates in which an optimiser looks for a member of a family."""

from dataclasses import dataclass

import numpy as np

from levy_xl.arrays import Array
from levy_xl.models.base import Coordinate, LawModel, Model
from levy_xl.models.jumps import JumpModel


@dataclass(frozen=True)
class SearchSpace:
    """The family declares its coordinates, given the range of kurtosis that is worth trying."""

    kind: type[Model]
    kurtosis_range: tuple[float, float]

    def __post_init__(self) -> None:
        _ = self.coordinates

    @property
    def coordinates(self) -> dict[str, Coordinate]:
        return self.kind.coordinates(self.kurtosis_range)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(coordinate.low, coordinate.high) for coordinate in self.coordinates.values()]

    def point(self, vol: float, kurtosis: float, tilt: float, **others: float) -> Array:
        """A start, strictly inside the bounds. What the family lacks is passed over."""
        given = {
            "log_vol": np.log(vol),
            "log_kurtosis": np.log(max(kurtosis, 1e-300)),
            "tilt": tilt,
        }
        start = [(given | others).get(name, c.default) for name, c in self.coordinates.items()]
        low, high = np.array(self.bounds).T
        return np.clip(start, low + 1e-3, high - 1e-3)

    def model(self, point: Array, vol_scale: float = 1.0, periods: float = 1.0) -> Model:
        """The martingale at a point whose volatility and kurtosis are in other units."""
        return self.kind.at(point.tolist(), vol_scale, periods)

    def jumps(self, point: Array) -> JumpModel | None:
        """The jumps of the model at a point, if it has any."""
        model = self.model(point)
        levy = model.levy if isinstance(model, LawModel) else model
        return levy if isinstance(levy, JumpModel) else None
