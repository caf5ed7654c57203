"""The mean value function H and the hedges in a Lévy model (Theorem 4.4, part 1).

    H = integral of S^z e^(eta(z) (T - t)) p(z) dz / (2 pi i),  and S xi the same times gamma(z)
    phi = xi + Lambda (H - account) / S

p is the payoff's transform, and `schedules.py` has the other symbols. NaN marks a result out of
reach.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.inversion import (
    HEDGE,
    IN_X,
    VALUE,
    Derivative,
    derivative_quantity,
    invert_payoff,
    require_in_strip,
)
from levy_xl.hedging.levy.schedules import Continuous, Schedule, schedule_for
from levy_xl.hedging.options import Options, payoff_now, slope_now
from levy_xl.models.base import LevyModel
from levy_xl.payoffs.base import Payoff
from levy_xl.quadrature.single import Integrand

# The relative steps of five-point differences, by their order: a higher one loses more digits.
_STEPS = {1: 1e-4, 2: 1e-3}


def value_and_cash_hedge(
    schedule: Schedule,
    payoff: Payoff,
    x: Array,
    time: Array,
    value: bool,
    hedge: bool,
    expiry: float | None = None,
) -> Array:
    """Columns of H and S xi, as asked for, in units of the payoff function.

    `time` is that left. For later dates of one option, `expiry` is its maturity today.
    """
    require_in_strip(schedule.model.strip_until(expiry or time.max()), payoff)
    columns = [column for column, wanted in ((VALUE, value), (HEDGE, hedge)) if wanted]

    def terms(z: Array) -> tuple[Array, list[Array]]:
        transform = payoff.transform(z)
        if not hedge:
            return schedule.eta(z), [transform]
        point = schedule.at(z)
        of_hedge = transform * point.multiplier
        return point.eta, [transform, of_hedge] if value else [of_hedge]

    integrand = Integrand.of_rate(
        schedule.eta, terms, schedule.model.shape, len(columns), payoff.abscissa, payoff.analytic,
        dated=partial(schedule.model.scheduled, expiry=expiry),
    )  # fmt: skip
    return invert_payoff(integrand, payoff, x, time, columns)


def price(model: LevyModel, options: Options) -> Array:
    """H, as a present value."""

    def live(batch: Options) -> Array:
        found = value_and_cash_hedge(
            Continuous(model), batch.payoff, batch.x, batch.times, True, False
        )
        return batch.unit * found[:, 0]

    return options.evaluate(live, payoff_now, chunked=options.maturity.size == 1)


def pure_hedge(
    model: LevyModel, options: Options, hedging: Hedging, account: Array | None = None
) -> Array:
    """xi in shares, for the first period. Given the account, it is the vo hedge."""

    def at_once(batch: Options, schedule: Schedule, funds: Array | None) -> Array:
        found = value_and_cash_hedge(
            schedule, batch.payoff, batch.x, batch.times, funds is not None, True
        )
        cash = batch.unit * found[:, -1]
        if funds is not None:
            cash += schedule.ratio * (batch.unit * found[:, 0] - funds)
        return cash / batch.spot

    def first_period(length: float) -> Schedule:
        return schedule_for(model, length, int(model.events_until(length)))

    if not hedging.rebalances and account is None:
        live = partial(at_once, schedule=first_period(0.0), funds=None)
        return options.evaluate(live, slope_now, chunked=options.maturity.size == 1)
    ratios = np.empty(options.size)
    for rows in groups(options.times):
        batch, maturity = options.take(rows), float(options.times[rows[0]])
        funds = None if account is None else np.broadcast_to(account, options.size)[rows]
        ratios[rows] = (
            at_once(batch, first_period(hedging.period(maturity)), funds)
            if maturity
            else slope_now(batch)
        )
    return ratios


def _eta_by_volatility(model: LevyModel, z: Array, order: int) -> Array:
    """A derivative of eta as X is scaled, which keeps its skew and kurtosis; by differences."""

    def eta(scale: float) -> Array:
        centred = model.centred_cgf(scale * z)
        one, two = model.centred_cgf(scale * np.array([1, 2 + 0j]))
        if model.drift is None:
            return centred - one * z
        multiplier = (model.centred_cgf(scale * (z + 1)) - centred - one) / (two - 2 * one)
        return centred + model.drift * z - (one + model.drift) * multiplier

    h = _STEPS[order]
    if model.drift is not None:  # the scaled model must keep a finite E[S^2]
        h = min(h, (model.strip[1] - 2) / 100)
    up, down, far_up, far_down = (eta(1 + k * h) for k in (1, -1, 2, -2))
    if order == 1:
        return (8 * (up - down) - far_up + far_down) / (12 * h * model.volatility)
    return (16 * (up + down) - far_up - far_down - 30 * eta(1)) / (12 * (h * model.volatility) ** 2)


def derivative(model: LevyModel, options: Options, by: Derivative) -> Array:
    schedule, payoff, years = Continuous(model), options.payoff, options.maturity
    require_in_strip(model.strip_until(years.max()), payoff)

    def inverse(factor: Callable[[Array], Array]) -> Array:
        integrand = Integrand.of_rate(
            schedule.eta, lambda z: (schedule.eta(z), [payoff.transform(z) * factor(z)]),
            model.shape, 1, payoff.abscissa, payoff.analytic, dated=model.scheduled,
        )  # fmt: skip
        quantities = [derivative_quantity(by)]
        return invert_payoff(integrand, payoff, options.x, options.times, quantities)[:, 0]

    slope = partial(_eta_by_volatility, model, order=1)
    match by:
        case "f_T":
            return inverse(schedule.eta)
        case "f_x,T":
            return inverse(lambda z: z * schedule.eta(z))
        case "f_vol":
            return years * inverse(slope)
        case "f_x,vol":
            return years * inverse(lambda z: z * slope(z))
        case "f_vol,vol":
            bend = partial(_eta_by_volatility, model, order=2)
            return years * inverse(bend) + years**2 * inverse(lambda z: slope(z) ** 2)
    return inverse(IN_X[by])
