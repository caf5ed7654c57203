"""The exact mean value function H and pure hedge xi. NaN marks a result out of reach."""

from levy_xl.arrays import Array
from levy_xl.hedging.inversion import HEDGE, VALUE, invert_payoff, require_in_strip
from levy_xl.hedging.levy.schedules import Continuous, Schedule
from levy_xl.hedging.options import Options, payoff_now, slope_now
from levy_xl.models.base import LevyModel
from levy_xl.payoffs.base import Payoff
from levy_xl.quadrature.single import Integrand


def value_and_cash_hedge(
    schedule: Schedule, payoff: Payoff, x: Array, time: Array, value: bool, hedge: bool
) -> Array:
    """Columns of H and S xi, as asked for, in units of the payoff function."""
    require_in_strip(schedule.model.strip, payoff)

    def terms(z: Array) -> tuple[Array, list[Array]]:
        transform = payoff.transform(z)
        if not hedge:
            return schedule.eta(z), [transform]
        point = schedule.at(z)
        return point.eta, [transform] * value + [transform * point.gamma]

    integrand = Integrand.of_rate(
        schedule.eta, terms, schedule.model.shape, value + hedge, payoff.abscissa, payoff.analytic
    )
    return invert_payoff(integrand, payoff, x, time, [VALUE] * value + [HEDGE] * hedge)


def price(model: LevyModel, options: Options) -> Array:
    """H, as a present value."""

    def live(batch: Options) -> Array:
        found = value_and_cash_hedge(
            Continuous(model), batch.payoff, batch.x, batch.times, True, False
        )
        return batch.unit * found[:, 0]

    return options.evaluate(live, payoff_now, chunked=options.maturity.size == 1)


def pure_hedge(model: LevyModel, options: Options) -> Array:
    """xi, in shares."""

    def live(batch: Options) -> Array:
        found = value_and_cash_hedge(
            Continuous(model), batch.payoff, batch.x, batch.times, False, True
        )
        return batch.unit * found[:, 0] / batch.spot

    return options.evaluate(live, slope_now, chunked=options.maturity.size == 1)
