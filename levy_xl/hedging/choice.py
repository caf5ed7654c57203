"""Which engine serves a model. This is the one place that asks for a model's class."""

from levy_xl.hedging.approx.engine import ApproximateEngine
from levy_xl.hedging.engine import Engine, as_method
from levy_xl.hedging.levy.engine import LevyEngine
from levy_xl.hedging.sv.engine import SVEngine
from levy_xl.hedging.sv.rough import RoughEngine
from levy_xl.models.base import LevyModel, Model
from levy_xl.models.moments import Moments
from levy_xl.models.stochastic import SVModel
from levy_xl.models.text import as_model

# For each kind of model its engines by method, the default first.
_ENGINES: dict[type, dict[str, type[Engine]]] = {
    LevyModel: {"exact": LevyEngine, "approx": ApproximateEngine},
    SVModel: {"exact": SVEngine, "approx": RoughEngine},
    Moments: {"approx": ApproximateEngine, "exact": LevyEngine},
}


def engine_for(model: Model | str, method: str | None = None) -> Engine:
    """By default the exact engine, wherever the model allows it."""
    model = as_model(model)
    (engines,) = (found for kind, found in _ENGINES.items() if isinstance(model, kind))
    return engines[next(iter(engines)) if method is None else as_method(method)](model)
