"""The exact engine for models whose volatility moves. They are martingales, so vo is pure."""

from levy_xl.arrays import Array
from levy_xl.hedging.engine import CONTINUOUS, Engine, Hedging, Strategy
from levy_xl.hedging.inversion import Derivative
from levy_xl.hedging.options import Legs, Options, payoff_now, slope_now
from levy_xl.hedging.plan import DeltaPlan, HedgePlan
from levy_xl.hedging.sv import book as netting
from levy_xl.hedging.sv import error, value
from levy_xl.hedging.sv.matrix import covariance_matrix
from levy_xl.hedging.sv.plan import OptimalPlan
from levy_xl.models.stochastic import SVModel


class SVEngine(Engine):
    model: SVModel

    def price(self, options: Options) -> Array:
        def live(batch: Options) -> Array:
            return batch.unit * value.value(self.model, batch.payoff, batch.x, batch.times)

        return options.evaluate(live, payoff_now, chunked=options.maturity.size == 1)

    def pure_hedge(self, options: Options, hedging: Hedging = CONTINUOUS) -> Array:
        """No optimal hedge for equal periods is known, so they take the continuous ratio."""

        def live(batch: Options) -> Array:
            cash = value.cash_hedge(self.model, batch.payoff, batch.x, batch.times)
            return batch.unit * cash / batch.spot

        return options.evaluate(live, slope_now, chunked=options.maturity.size == 1)

    def mean_variance_ratio(self) -> float:
        return 0.0

    def rmse(self, options: Options, hedging: Hedging) -> Array:
        return error.rmse(self.model, options, hedging)

    def covariances(self, book: list[Legs], hedging: Hedging) -> list[Array]:
        return netting.covariances(self.model, book, hedging)

    def derivative(self, options: Options, by: Derivative) -> Array:
        return value.derivative(self.model, options.payoff, options.x, options.times, by)

    def covariance_matrix(self, book: list[Legs], candidates: list[Legs], until: float) -> Array:
        return covariance_matrix(self.model, book, candidates, until)

    def plan(self, option: Options, periods: int, strategy: Strategy) -> HedgePlan:
        return (DeltaPlan if strategy == "bs" else OptimalPlan)(self.model, option, periods)
