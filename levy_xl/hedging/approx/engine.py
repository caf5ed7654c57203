"""The engine for the approximations."""

from functools import partial

from levy_xl.arrays import Array
from levy_xl.errors import DomainError, InputError
from levy_xl.hedging.approx import error, expansion
from levy_xl.hedging.approx.rates import approximate_rate, limit_of
from levy_xl.hedging.approx.trust import approximation_warning
from levy_xl.hedging.books import doubling
from levy_xl.hedging.books.spectrum import Spectrum
from levy_xl.hedging.engine import CONTINUOUS, Engine, Hedging, Strategy, needless_hedge_vol
from levy_xl.hedging.options import Legs, Options
from levy_xl.hedging.plan import HedgePlan
from levy_xl.models.text import needs_a_law
from levy_xl.payoffs.base import Payoff

# Of the shortest life: all legs share one period. This lets a trading day hold tomorrow's expiry.
_LONGEST_PERIOD = 1.5


class ApproximateEngine(Engine):
    exact = False

    def price(self, options: Options) -> Array:
        return expansion.Expansion(self.model, hedge=False).value(options)

    def pure_hedge(self, options: Options, hedging: Hedging = CONTINUOUS) -> Array:
        if hedging.rebalances and not hedging.in_book:
            raise InputError(
                "rebalances needs the exact hedge: the approximate one is for continuous hedging. "
                "Take method exact with a family such as NIG, or leave rebalances out."
            )
        if not self.model.kurtosis:
            return self.delta(options)
        return expansion.Expansion(self.model, hedge=True).value(options)

    def mean_variance_ratio(self) -> float:
        return float(expansion.total(expansion.ratio_terms(self.model)))

    def require_error(self, payoff: Payoff) -> None:
        error.require_approximate_error(payoff)

    def warning(self, maturity: float) -> str:
        return approximation_warning(self.model, maturity)

    def rmse(self, options: Options, hedging: Hedging) -> Array:
        if hedging.vol is not None:
            raise needless_hedge_vol(hedging.vol)
        return error.rmse(self.model, options, hedging)

    def covariances(self, book: list[Legs], hedging: Hedging) -> list[Array]:
        period = hedging.period(hedging.horizon)
        if period > _LONGEST_PERIOD * (shortest := min(legs.maturity.min() for legs in book)):
            raise DomainError(
                f"rebalances gives periods of {period:.4g} years, and an option expires in "
                f"{shortest:.4g}. The approximation needs shorter periods: raise rebalances, or "
                "use the exact method with a family such as NIG."
            )
        step = self.model.time_step + period
        if not (step or self.model.kurtosis):
            return [0 * legs.x for legs in book]
        rate_at = partial(approximate_rate, self.model, hedging.strategy, step)
        tolerance = self.book_tolerance(book, hedging, doubling.BOOK_TOLERANCE)
        return doubling.covariances(
            limit_of(self.model), partial(Spectrum, rate_at, hedging), book, tolerance
        )

    def plan(self, option: Options, periods: int, strategy: Strategy) -> HedgePlan:
        raise needs_a_law()
