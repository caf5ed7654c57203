"""Which parameters a search has left on the edge of its range."""

from levy_xl.arrays import Array
from levy_xl.market.search_space import SearchSpace
from levy_xl.models.base import Model
from levy_xl.models.stochastic import Heston

_NEAR = 2e-3  # in a coordinate: the search stays strictly inside, and slows near an edge
_HEAVIEST = 2.05  # a decay of upward jumps; at 2 there is no finite hedging error
# For a coordinate that is no one parameter, what it means at its low and at its high end.
_MEANINGS = {
    "log_vol": ("the lowest volatility", "the highest volatility"),
    "log_kurtosis": ("the lowest kurtosis", "the highest kurtosis"),
    "tilt": ("the most downward skew", "the most upward skew"),
    "jump_share": ("the least variance from jumps", "the most variance from jumps"),
}
_HESTON_NAMES = {
    "vol": "theta",
    "vol_now": "v0",
    "reversion": "kappa",
    "vol_of_vol": "sigma",
    "correlation": "rho",
}


def _parameters_of(model: Model, coordinate: str, shapes: dict[str, str]) -> str:
    """The parameters that a coordinate sets, with their values."""
    name = coordinate.removeprefix("log_")
    names = (_HESTON_NAMES if isinstance(model, Heston) else shapes).get(name, name).split()
    return ", ".join(f"{n} = {model.parameters[n]:.4g}" for n in names if n in model.parameters)


def bounds_note(space: SearchSpace, point: Array) -> str | None:
    """None if no parameter is on a bound."""
    model, jumps = space.model(point), space.jumps(point)
    shapes = jumps.shaped_by if jumps else {"vol": "sigma"}
    edges = {}
    for (name, coordinate), value in zip(space.coordinates.items(), point, strict=True):
        lowest, highest = _MEANINGS.get(name, ("the lowest", "the highest"))
        if value < coordinate.low + _NEAR:
            edges[name] = lowest
        elif value > coordinate.high - _NEAR:
            edges[name] = highest
    if jumps and jumps.up_decay < _HEAVIEST:
        edges["up_decay"] = "the heaviest upper tail"
    if not edges:
        return None
    named = [
        f"{_parameters_of(model, name, shapes)} ({edge} allowed)" for name, edge in edges.items()
    ]
    return (
        f"The fit ends on a bound: {'; '.join(named)}. The quotes do not settle this, so compare "
        "the hedge with another family's."
    )
