"""The exact mean value function H and pure hedge xi. NaN marks a result out of reach."""

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import DomainError
from levy_xl.hedging.levy.schedules import Continuous, Schedule
from levy_xl.hedging.options import Options, payoff_now, slope_now
from levy_xl.models.base import LevyModel
from levy_xl.payoffs.base import Payoff
from levy_xl.quadrature.single import Integrand, invert

PRICE_TOLERANCE = 1e-9  # of spot, or of a digital's payout
HEDGE_TOLERANCE = 1e-7
_SAFETY = 0.1
_NOISE = 3e-14


def require_in_strip(model: LevyModel, payoff: Payoff) -> None:
    """Raise unless the payoff's line of integration suits the model."""
    low, high = model.strip
    if not low < 2 * payoff.abscissa < high:
        raise DomainError(
            f"abscissa is {payoff.abscissa:g}; for this model it must lie between "
            f"{low / 2:g} and {high / 2:g}, or the payoff has no finite variance."
        )


def value_and_cash_hedge(
    schedule: Schedule, payoff: Payoff, x: Array, time: Array, value: bool, hedge: bool
) -> Array:
    """Columns of H and S xi, as asked for, in units of the payoff function."""
    require_in_strip(schedule.model, payoff)

    def terms(z: Array) -> tuple[Array, list[Array]]:
        transform = payoff.transform(z)
        if not hedge:
            return schedule.eta(z), [transform]
        point = schedule.at(z)
        return point.eta, [transform] * value + [transform * point.gamma]

    stock = np.exp(x)
    size = (stock if payoff.degree else np.ones(x.size))[:, None]
    tolerance = size * np.array([PRICE_TOLERANCE] * value + [HEDGE_TOLERANCE] * hedge)
    integrand = Integrand(
        schedule.eta, terms, schedule.model.shape, value + hedge, payoff.abscissa, payoff.analytic
    )
    values, errors = invert(integrand, x, time, _SAFETY * tolerance)
    if hedge and not payoff.degree:  # a digital's hedge has no upper bound
        tolerance[:, -1] *= np.maximum(1, np.abs(values[:, -1]))
    if payoff.shares:
        values += payoff.shares * stock[:, None]
    if value:
        values[:, 0] += payoff.cash
    # What is left of a worthless option is rounding, and may be negative.
    values[np.abs(values) < _NOISE * size] = 0.0
    values[~(errors <= tolerance)] = np.nan
    return values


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
