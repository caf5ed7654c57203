"""Sums of decaying exponentials at many points, interpolated where the points are dense."""

from itertools import pairwise

import numpy as np

from levy_xl.arrays import Array, chunks
from levy_xl.quadrature.special import exp

_ORDER = 24  # Chebyshev nodes in a panel
_WORTHWHILE = 2 * _ORDER  # points in a panel, from which its nodes cost less than they do
_DIRECT_PAYS = 25_000  # terms
_TERMS_IN_CACHE, _POINTS_IN_CACHE = 6144, 8192
_DEAD = -40.0  # the log of a term that is lost in rounding
_UNFELT = 10  # the last terms are dropped while together they are this far within the error
_RATIO = 2.5  # the sum may be singular at distance 0, so panels shrink towards it
_SHRINKING = _RATIO ** -np.arange(1.0, 30)
_RESOLVED = 50.0  # radians
_NODES = np.cos(np.pi * (np.arange(_ORDER) + 0.5) / _ORDER)
_TO_COEFFICIENTS = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _ORDER - 1))
Panel = tuple[int, int]

# Bounds the error of `exponential_sums` as a share of the sum of the absolute weights.
SUM_ERROR = 2e-14


def _direct(rates: Array, weights: Array, distance: Array) -> Array:
    result = np.empty((distance.size, weights.shape[1]))
    for part in chunks(distance.size, _TERMS_IN_CACHE // rates.size):
        alive = np.count_nonzero(rates.real * distance[part].min() > _DEAD)
        result[part] = (exp(distance[part, None] * rates[:alive]) @ weights[:alive]).real
    return result


def _chebyshev(t: Array) -> Array:
    """T_0 to T_23 by rows. Doubling the known rows takes a fifth of NumPy's calls."""
    basis = np.empty((_ORDER + 1, t.size))
    basis[0], basis[1], known = 1.0, t, 1
    while known < _ORDER:
        more = min(known, _ORDER - known)
        basis[known + 1 : known + more + 1] = (
            2 * basis[known] * basis[1 : more + 1] - basis[known - more : known][::-1]
        )
        known += more
    return basis[:_ORDER]


def _interpolate(
    rates: Array, weights: Array, points: Array, panels: list[Panel], allowed: Array, result: Array
) -> list[Panel]:
    """Fill in the panels of sorted points, and return the halves of those that were too wide."""
    dense = [(a, b) for a, b in panels if b - a >= _WORTHWHILE and points[b - 1] > points[a]]
    for start, stop in set(panels) - set(dense):
        few = points[start : stop if stop - start < _WORTHWHILE else start + 1]
        result[start:stop] = _direct(rates, weights, few)
    if not dense:
        return []
    starts, stops = np.array(dense).T
    middles = (points[stops - 1] + points[starts]) / 2
    halves = (points[stops - 1] - points[starts]) / 2
    values = _direct(rates, weights, (middles[:, None] + halves[:, None] * _NODES).ravel())
    series = _TO_COEFFICIENTS @ values.reshape(len(dense), _ORDER, -1)
    wide = (np.abs(series[:, -2:]) > allowed).any(axis=(1, 2))
    for part in chunks(points.size, _POINTS_IN_CACHE):
        inside = np.zeros(points[part].size)
        spans = np.clip([starts - part.start, stops - part.start], 0, inside.size).T.tolist()
        live = [(k, a, b) for k, (a, b) in enumerate(spans) if b > a and not wide[k]]
        for k, a, b in live:
            inside[a:b] = (points[part][a:b] - middles[k]) / halves[k]
        basis = _chebyshev(inside) if live else inside
        for k, a, b in live:
            result[part][a:b] = basis[:, a:b].T @ series[k]
    halved = (((a, (a + b) // 2), ((a + b) // 2, b)) for a, b in np.array(dense)[wide].tolist())
    return [half for pair in halved for half in pair]


def exponential_sums(rates: Array, weights: Array, distance: Array) -> Array:
    """Re sum_j weights[j, k] e^(rates[j] d) for each d in `distance`, which is not negative.

    The real parts of the rates start at 0 and do not rise.
    """
    if distance.size < 2 * _WORTHWHILE or distance.size * rates.size < _DIRECT_PAYS:
        return _direct(rates, weights, distance)
    sizes = np.abs(weights)
    allowed = SUM_ERROR * sizes.sum(axis=0)
    is_felt = (sizes > allowed / (_UNFELT * rates.size)).any(axis=1)
    felt = np.flatnonzero(is_felt).max(initial=0) + 1
    rates, weights = rates[:felt], weights[:felt]
    order = np.argsort(distance)
    points = distance[order]
    result = np.empty((points.size, weights.shape[1]))
    # Within this distance of 0 even the fastest wave is resolved, so one panel serves.
    limits = points[-1] * _SHRINKING
    limits = limits[: np.count_nonzero(limits * abs(rates[-1]) > _RESOLVED / _RATIO)]
    edges = [0, *np.searchsorted(points, limits[::-1]).tolist(), points.size]
    panels = [(start, stop) for start, stop in pairwise(edges) if stop > start]
    while panels:
        panels = _interpolate(rates, weights, points, panels, allowed, result)
    unsorted = np.empty_like(result)
    unsorted[order] = result
    return unsorted
