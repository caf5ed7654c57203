"""The coordinates in which an optimiser looks for a member of a family."""

from dataclasses import dataclass, replace

import numpy as np

from levy_xl.arrays import TINY, Array
from levy_xl.models.base import Coordinate, LawModel, Model
from levy_xl.models.events import Events
from levy_xl.models.jumps import JumpModel
from levy_xl.numerals import in_excel_digits

_EVENT_VOL = Coordinate(0.05, 1e-4, 0.55)  # beyond 0.61 there is no finite E[S^2]
_INSIDE = 1e-3  # of a start, from the bounds


def flat_information(low: Array, high: Array) -> Array:
    """What bounds alone say of a point: the inverse variances of a uniform law between them."""
    return np.diag(12 / (high - low) ** 2)


@dataclass(frozen=True)
class SearchSpace:
    """The family declares its coordinates, given the range of kurtosis that is worth trying."""

    kind: type[Model]
    kurtosis_range: tuple[float, float]
    events: Events | None = None  # their dates; their size is then the last coordinate

    def __post_init__(self) -> None:
        _ = self.coordinates

    @property
    def coordinates(self) -> dict[str, Coordinate]:
        own = self.kind.coordinates(self.kurtosis_range)
        return own | {"event_vol": _EVENT_VOL} if self.events else own

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(coordinate.low, coordinate.high) for coordinate in self.coordinates.values()]

    def point(self, vol: float, kurtosis: float, tilt: float, **others: float) -> Array:
        """A start, strictly inside the bounds. What the family lacks is passed over."""
        given = {
            "log_vol": np.log(vol),
            "log_kurtosis": np.log(max(kurtosis, TINY)),
            "tilt": tilt,
        }
        start = [(given | others).get(name, c.default) for name, c in self.coordinates.items()]
        low, high = np.array(self.bounds).T
        return np.clip(start, low + _INSIDE, high - _INSIDE)

    def model(self, point: Array, vol_scale: float = 1.0, periods: float = 1.0) -> Model:
        """The martingale at a point whose volatility and kurtosis are in other units."""
        if not self.events:
            return self.kind.at(point.tolist(), vol_scale, periods)
        *own, size = point.tolist()
        events = replace(self.events, vol=in_excel_digits(size))
        return self.kind.at(own, vol_scale, periods).with_events(events)

    def jumps(self, point: Array) -> JumpModel | None:
        """The jumps of the model at a point, if it has any."""
        model = self.model(point)
        levy = model.levy if isinstance(model, LawModel) else model
        return levy if isinstance(levy, JumpModel) else None
