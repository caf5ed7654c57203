"""Which engine serves a model. This is the one place that asks for a model's class."""

from levy_xl.arrays import Array
from levy_xl.hedging import black_scholes
from levy_xl.hedging.american import implied
from levy_xl.hedging.american.engine import AmericanEngine
from levy_xl.hedging.approx.engine import ApproximateEngine
from levy_xl.hedging.engine import Engine, as_method
from levy_xl.hedging.levy.engine import LevyEngine
from levy_xl.hedging.options import Options
from levy_xl.hedging.sv.engine import SVEngine
from levy_xl.hedging.sv.rough import RoughEngine
from levy_xl.models.base import LevyModel, Model
from levy_xl.models.moments import Moments
from levy_xl.models.stochastic import SVModel
from levy_xl.models.text import as_model
from levy_xl.payoffs.american import American
from levy_xl.payoffs.base import Payoff
from levy_xl.payoffs.vanilla import CALL

# For each kind of model its engines by method, the default first.
_ENGINES: dict[type, dict[str, type[Engine]]] = {
    LevyModel: {"exact": LevyEngine, "approx": ApproximateEngine},
    SVModel: {"exact": SVEngine, "approx": RoughEngine},
    Moments: {"approx": ApproximateEngine, "exact": LevyEngine},
}


def engine_for(model: Model | str, method: str | None = None, payoff: Payoff = CALL) -> Engine:
    """By default the exact engine, wherever the model allows it."""
    model = as_model(model)
    (engines,) = (found for kind, found in _ENGINES.items() if isinstance(model, kind))
    engine = engines[next(iter(engines)) if method is None else as_method(method)](model)
    return serving(engine, payoff)


def serving(european: Engine, payoff: Payoff) -> Engine:
    """That engine, with early exercise added if the payoff has it."""
    return AmericanEngine(european) if isinstance(payoff, American) else european


def implied_vol_of(price: Array, options: Options) -> Array:
    """The Black-Scholes volatility that gives `price`; NaN where none does."""
    solver = implied if isinstance(options.payoff, American) else black_scholes
    return solver.implied_vol(price, options)
