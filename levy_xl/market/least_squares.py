"""The model whose prices miss the quotes least, in units of each quote's vega.

    miss = (model price - quoted price) / vega

To first order that is the miss in implied volatility, with no root to find.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from levy_xl.arrays import Array, groups, root_mean_square
from levy_xl.errors import AccuracyError, DomainError
from levy_xl.hedging.choice import engine_for
from levy_xl.market.prior import LEVY_RANGES, Optimum, Penalty, Prior
from levy_xl.market.screening import Quotes, is_liquid
from levy_xl.market.search_space import SearchSpace
from levy_xl.models.base import Model
from levy_xl.models.events import Events
from levy_xl.payoffs.base import bell_derivatives
from levy_xl.payoffs.vanilla import CALL

FAILED = 1e3  # the miss of a model that cannot be priced
_VEGA_FLOOR = 1e-3  # of the vega at the money, so that far wings do not rule the fit
_OUTLIER = 0.03  # a miss beyond this many volatility units counts linearly
_HOPELESS = 0.2  # a median miss this large is no fit
_MAX_EVALUATIONS = 150
_BELL_PEAK = 0.4  # of the normal density: vega at the money over spot and the root of the maturity
# Relative changes of the cost that end a search: in full, with a penalty, and on a sketch.
FINE, PENALISED, ROUGH = 1e-7, 1e-5, 1e-4
_LEAST_STEP, _LEAST_SLOPE = 1e-9, 1e-12  # so small that the cost decides when a search ends
_START_KURTOSES, _START_TILTS = (0.5, 4), (-0.5, -0.1, 0.3)  # the first at the median maturity
_EVENT_SHARES = (0.02, 0.9)  # of an expiry's variance, between which a search starts


def targets(quotes: Quotes, floor: float) -> tuple[Array, Array]:
    """Each quote's price as a call, and its vega, but at least `floor` of that at the money."""
    calls, root = quotes.calls, np.sqrt(quotes.calls.maturity)
    spread = quotes.vol * root
    vega = calls.unit * bell_derivatives([1.0], calls.x, spread) * spread * root
    least = floor * _BELL_PEAK * calls.spot * root
    return calls.unit * CALL.value(calls.x, spread), np.maximum(vega, least)


def central_vol(quotes: Quotes, rows: Any = slice(None)) -> float:
    """The implied volatility of the fifth of those quotes that lie nearest the money."""
    vol = quotes.vol[rows]
    distance = np.abs(quotes.calls.x[rows]) / (vol * np.sqrt(quotes.calls.maturity[rows]))
    return float(np.median(vol[np.argsort(distance)[: 1 + vol.size // 5]]))


def apart_from_events(quotes: Quotes, events: Events | None) -> tuple[float, Array]:
    """A first guess at the events' size, and at each expiry's central volatility without them.

    Total variance is taken as one rate times the maturity, plus the variance of the events.
    """
    expiries = groups(quotes.calls.maturity)
    vols = np.array([central_vol(quotes, rows) for rows in expiries])
    if events is None:
        return 0.0, vols
    years = quotes.calls.maturity[[rows[0] for rows in expiries]]
    counts, totals = events.until(years), vols**2 * years
    terms = np.column_stack([years, counts]) / totals[:, None]
    variance = np.linalg.lstsq(terms, np.ones(years.size), rcond=None)[0][1]
    room = (totals[counts > 0] / counts[counts > 0]).min()
    variance = float(np.clip(variance, _EVENT_SHARES[0] * room, _EVENT_SHARES[1] * room))
    return math.sqrt(variance), np.sqrt((totals - counts * variance) / years)


def misses_of(
    space: SearchSpace, prices: Callable[[Model], Array], target: Array, vega: Array
) -> Callable[[Array], Array]:
    def misses(point: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                found = (prices(space.model(point)) - target) / vega
        except DomainError:
            return np.full(target.size, FAILED)
        return np.where(np.isfinite(found), found, FAILED)

    return misses


def descend(
    space: SearchSpace,
    misses: Callable[[Array], Array],
    start: Array,
    tolerance: float = FINE,
    penalty: Penalty | None = None,
) -> Any:
    """SciPy's result, whose `fun` holds the misses alone."""
    from scipy.optimize import least_squares

    extra = penalty(start).size if penalty else 0

    def residuals(point: Array) -> Array:
        found = misses(point)
        if penalty is None:
            return found
        try:
            return np.append(found, math.sqrt(found.size) * penalty(point))
        except DomainError:
            return np.full(found.size + extra, FAILED)

    def loss(squares: Array) -> Array:
        """With its two derivatives: SciPy's soft_l1 for the misses, and squares for the penalty."""
        root = np.sqrt(1 + squares)
        values = np.array([2 * (root - 1), 1 / root, -0.5 / root**3])
        first = squares.size - extra
        values[0, first:], values[1, first:], values[2, first:] = squares[first:], 1, 0
        return values

    result = least_squares(
        residuals,
        start,
        bounds=np.array(space.bounds).T,
        loss=loss if penalty else "soft_l1",
        f_scale=_OUTLIER,
        ftol=tolerance,
        xtol=_LEAST_STEP,
        gtol=_LEAST_SLOPE,
        max_nfev=_MAX_EVALUATIONS,
    )
    result.fun = result.fun[: result.fun.size - extra]
    return result


def liquid_or_all(quotes: Quotes) -> Array:
    liquid = is_liquid(quotes.calls.x, quotes.calls.maturity, quotes.vol)
    return liquid | ~liquid.any()


def solution(result: Any, liquid: Array) -> Optimum:
    misses = result.fun[: liquid.size]
    softened = np.minimum(misses**2, 2 * _OUTLIER * np.abs(misses))
    return Optimum(result.x, math.sqrt(softened.mean()), root_mean_square(misses[liquid]))


def is_a_fit(misses: Array) -> bool:
    return bool(np.median(np.abs(misses)) < _HOPELESS)


def no_convergence(space: SearchSpace) -> AccuracyError:
    return AccuracyError(
        f"The {space.kind.family} fit did not converge. Check spot, rate and the quotes' units, or "
        "take a family with fewer parameters, such as NIG."
    )


def fit_smiles(space: SearchSpace, quotes: Quotes) -> Array:
    """The best point for a Lévy family, whose exact prices are fast enough to search with."""
    misses = misses_of(
        space, lambda model: engine_for(model).price(quotes.calls), *targets(quotes, _VEGA_FLOOR)
    )
    central, typical = central_vol(quotes), float(np.median(quotes.calls.maturity))
    size, vols = apart_from_events(quotes, space.events)
    if space.events:
        central = float(np.median(vols))
    starts = [
        space.point(central, k * typical, tilt, event_vol=size)
        for k in _START_KURTOSES
        for tilt in _START_TILTS
    ]
    starts.sort(key=lambda point: float(np.abs(misses(point)).sum()))
    results = (descend(space, misses, start) for start in starts[:2])
    free = next((found for found in results if found.status > 0 and is_a_fit(found.fun)), None)
    if free is None:
        raise no_convergence(space)
    prior, liquid = Prior(space, LEVY_RANGES, central), liquid_or_all(quotes)
    if not prior.excess(free.x).any():
        return free.x

    def solve(penalty: Penalty) -> Optimum:
        tried = [descend(space, misses, start, PENALISED, penalty) for start in (free.x, starts[0])]
        return solution(min(tried, key=lambda found: found.cost), liquid)

    return prior.regularised(solution(free, liquid), solve)
