"""The integral of factor(z) e^(z x + T exponent(z)) dz / (2 pi i) up a line, for many x and T."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from levy_xl.arrays import Array, batches, chunks
from levy_xl.quadrature.contour import Contour, Route, Shape, plan_routes
from levy_xl.quadrature.special import exp
from levy_xl.quadrature.sums import SUM_ERROR, exponential_sums

_DEPTH = 36.0  # a contour ends at e^-this of the integrand's peak, which is its last digit
_SCALE = 1.2  # fits between the poles at 0 and 1
# The angles that are tried in turn are the cone over these. A small one is safer, and slower.
_NARROWINGS = (2, 8, 32, 128)
_STEP_PER_ANGLE = 0.125  # twice this step already gives about 1e-11
_BENT_STEPS, _UPRIGHT_STEPS = 3, 12  # that are tried; the upright contour is the last resort
_MAX_NODES = 150_000
_ROUNDING = 5e-16  # of a sum, as a share of its absolute terms
_HOPELESS = 1e-18  # of a value: no step meets a tolerance below this, far inside its rounding
_MANY_STRIKES = 64  # of one time, from which they are worth a contour of their own
_BATCH, _MIXED_BATCH = 50_000, 512  # points at once: of one time, and of many
_IN_CACHE = 8192  # terms at once

# For an array of times: the exponent with a row for each, and factors with or without such rows.
Terms = Callable[[Array], tuple[Array, list[Array]]]


@dataclass(frozen=True)
class Integrand:
    """Integrands that share an exponent. A time is any number that tells exponents apart."""

    exponent: Callable[[Array, Array], Array]  # of z and the times, with a row for each time
    terms: Callable[[Array], Terms]  # of z
    shape: Callable[[float], Shape]
    count: int = 1
    abscissa: float = 0.5
    analytic: bool = True  # false if the factors are known on the vertical line alone

    @classmethod
    def of_rate(
        cls,
        rate: Callable[[Array], Array],
        terms: Callable[[Array], tuple[Array, list[Array]]],
        *rest: Any,
        dated: Callable[[Array, Array], Array | float] = lambda z, time: 0.0,
    ) -> "Integrand":
        """For an exponent time * rate(z) + dated(z, time). `terms` gives rate and factors."""

        def exponent(z: Array, found: Array, time: Array) -> Array:
            return time[:, None] * found + dated(z, time[:, None])

        def in_time(z: Array) -> Terms:
            found, factors = terms(z)
            return lambda time: (exponent(z, found, time), factors)

        return cls(lambda z, time: exponent(z, rate(z).real, time), in_time, *rest)


def _rules(route: Route, step: float) -> tuple[Array, Array]:
    """The nodes, and two columns of weights. The alternating sum is the gap to twice the step."""
    z, weights = route.contour.nodes(step, route.length)
    rules = weights[:, None].repeat(2, axis=1)
    rules[::2, 1] *= -1
    return z, rules


def _sums_at_one_time(
    integrand: Integrand, route: Route, step: float, x: Array, time: Array
) -> tuple[Array, Array]:
    """The terms are the same for every x, which enters through one exponential."""
    z, rules = _rules(route, step)
    count, offset = integrand.count, z - route.contour.abscissa
    edge, sign = route.contour.slowest(x)
    exponent, factors = integrand.terms(z)(time)
    columns = np.array(factors).reshape(count, -1).T * np.exp(offset * edge + exponent[0])[:, None]
    both = (rules[:, :, None] * columns[:, None]).reshape(z.size, -1)
    sums = exponential_sums(sign * offset, both, sign * (x - edge))
    sizes = np.abs(both[:, :count])
    rounding = SUM_ERROR if x.size > _MANY_STRIKES else _ROUNDING
    return sums, rounding * sizes.sum(axis=0) + sizes[-1] * (2 / step)


def _sums_at_many_times(
    integrand: Integrand, route: Route, step: float, x: Array, time: Array
) -> tuple[Array, Array]:
    z, rules = _rules(route, step)
    count, offset, terms = integrand.count, z - route.contour.abscissa, integrand.terms(z)
    sums, slack = np.empty((x.size, 2 * count)), np.empty((x.size, count))
    sizes = np.abs(rules[:, 0]) * _ROUNDING
    sizes[-1] *= 2 / (step * _ROUNDING)
    for part in chunks(x.size, _IN_CACHE // z.size):
        exponent, factors = terms(time[part])
        powers = x[part, None] * offset + exponent
        waves, heights = exp(powers), np.exp(powers.real)
        for k, factor in enumerate(factors):
            shared = factor.ndim == 1
            found = waves @ (rules * factor[:, None]) if shared else (waves * factor) @ rules
            sums[part, k::count] = found.real
            size = sizes * np.abs(factor)
            slack[part, k] = heights @ size if shared else (heights * size).sum(axis=1)
    return sums, slack


def _trapezoid(
    integrand: Integrand, route: Route, step: float, x: Array, time: Array
) -> tuple[Array, Array]:
    """Values and error bounds: the gap to twice the step, the last term, and rounding."""
    sums_of = _sums_at_one_time if time.size == 1 else _sums_at_many_times
    sums, slack = sums_of(integrand, route, step, x, time)
    count, scale = integrand.count, np.exp(route.contour.abscissa * x)[:, None]
    return sums[:, :count] * scale, (np.abs(sums[:, count:]) + slack) * scale


def _growth(integrand: Integrand, time: Array, z: Array) -> Array:
    return integrand.exponent(z, time).real


def _solve(integrand: Integrand, x: Array, time: Array, tolerance: Array) -> tuple[Array, Array]:
    values = np.full((x.size, integrand.count), np.nan)
    errors = np.full(values.shape, np.inf)
    shapes = [integrand.shape(float(t)) for t in {time[0], time[-1]}]
    cone, reach = min(shape.cone for shape in shapes), max(shape.reach for shape in shapes)
    upright = Contour(integrand.abscissa, _SCALE, 0.0)
    pending = np.arange(x.size)
    angles = [cone / by for by in _NARROWINGS] if integrand.analytic else []
    for angle in (*angles, 0.0):
        times = time[pending] if time.size > 1 else time
        for route in plan_routes(
            partial(_growth, integrand, times), x[pending], upright, angle,
            reach=reach, depth=_DEPTH,
        ):  # fmt: skip
            todo = pending[route.members]
            step = _STEP_PER_ANGLE * (angle or cone / 2)
            for _ in range(_BENT_STEPS if angle else _UPRIGHT_STEPS):
                if route.length > step * _MAX_NODES:
                    break
                value, error = _trapezoid(
                    integrand, route, step, x[todo], time[todo] if time.size > 1 else time
                )
                better = error < errors[todo]
                values[todo] = np.where(better, value, values[todo])
                errors[todo] = np.where(better, error, errors[todo])
                # A finer step cures neither overflow nor rounding in a huge sum.
                curable = np.abs(value) * _HOPELESS < tolerance[todo]
                todo = todo[((errors[todo] > tolerance[todo]) & curable).any(axis=1)]
                if not todo.size:
                    break
                step /= 2
        pending = pending[(errors[pending] > tolerance[pending]).any(axis=1)]
        if not pending.size:
            break
    return values, errors


def _by_time(time: Array) -> list[Array]:
    """Positions in batches: of one time where it has many strikes, else of neighbouring times."""
    if time.size <= _BATCH and (time == time[0]).all():
        return [np.arange(time.size)]
    order = np.argsort(time, kind="stable")
    counts = np.unique(time, return_counts=True)[1]
    has_many = np.repeat(counts > _MANY_STRIKES, counts)
    many, few = order[has_many], order[~has_many]
    of_one_time = [many[rows] for rows in batches(time[many], _BATCH)]
    return of_one_time + [few[part] for part in chunks(few.size, _MIXED_BATCH)]


def invert(integrand: Integrand, x: Array, time: Array, tolerance: Array) -> tuple[Array, Array]:
    """Values and error bounds, a row per point and a column per factor.

    `tolerance`, of the same shape, is an aim: the caller judges the bounds that come back.
    """
    values, errors = np.empty(tolerance.shape), np.empty(tolerance.shape)
    with np.errstate(all="ignore"):
        if x.size == 1:
            return _solve(integrand, x, time, tolerance)
        for rows in _by_time(time):
            times = time[rows[:1]] if time[rows[0]] == time[rows[-1]] else time[rows]
            values[rows], errors[rows] = _solve(integrand, x[rows], times, tolerance[rows])
    return values, errors
