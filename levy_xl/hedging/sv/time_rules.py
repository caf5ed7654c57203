"""Rules over an option's life, each with a check: two rows of weights give a sum and its gap.

With t = T sin(a)^2, the roots at both ends of a life become smooth in the angle a. Events cut the
life into stretches, and each gets nodes by its share of that angle.
"""

import math
from functools import lru_cache

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.timeline import Span
from levy_xl.quadrature.rules import gauss_for, gauss_kronrod, gauss_legendre

Rule = tuple[Array, Array]
_ORDER = 7  # of the Gauss rule inside Kronrod's, for a whole life
_SUM_ORDERS = (4, 6)  # of the two Gauss rules that stand in for a whole life's periods
_LEAST_ORDER = 2
_SINGLE_PERIODS = 1_000  # at each end of a sum; those between count as a continuum
_CONTINUUM_NODES = 200


def _angle(time: float, maturity: float) -> float:
    return math.asin(math.sqrt(min(time / maturity, 1)))


def _order(whole: int, span: Span, maturity: float, end: float) -> int:
    share = (_angle(span.end, maturity) - _angle(span.start, maturity)) / _angle(end, maturity)
    return max(round(whole * math.sqrt(share)), _LEAST_ORDER)


def integral_rule(span: Span, maturity: float, end: float, level: int) -> Rule:
    """Over one stretch of an error that counts until `end`. Each level halves the panels."""
    nodes, weights = gauss_kronrod(_order(_ORDER, span, maturity, end), 2**level)
    first, last = _angle(span.start, maturity), _angle(span.end, maturity)
    angles = first + (last - first) * nodes
    slopes = maturity * (last - first) * np.sin(2 * angles)
    return maturity * np.sin(angles) ** 2, weights * slopes


def _periods(first: int, count: int) -> tuple[Array, Array]:
    """Places, and how many periods each stands for."""
    if count <= 3 * _SINGLE_PERIODS:
        return first + np.arange(float(count)), np.ones(count)
    ends, (nodes, weights) = np.arange(float(_SINGLE_PERIODS)), gauss_legendre(_CONTINUUM_NODES)
    between, angle = count - 2 * _SINGLE_PERIODS, np.pi / 2 * nodes
    middle = _SINGLE_PERIODS - 0.5 + between * np.sin(angle) ** 2
    masses = between * np.pi / 2 * np.sin(2 * angle) * weights
    places = first + np.concatenate([ends, middle, count - 1 - ends])
    return places, np.pad(masses, ends.size, constant_values=1)


@lru_cache(maxsize=256)
def stand_ins(first: int, count: int, periods: int, sizes: tuple[int, int]) -> Rule:
    """Two Gauss rules for a sum over `count` of `periods` periods, from the `first` on."""
    places, masses = _periods(first, count)
    if count <= sum(sizes):
        return places, np.array([masses, 0 * masses])
    angles = np.arcsin(np.sqrt((places + 0.5) / (periods - 0.5)))
    coarse, fine = (gauss_for(angles, masses / np.sin(2 * angles), size) for size in sizes)
    angles = np.concatenate([coarse[0], fine[0]])
    weights = np.array([np.append(0 * coarse[1], fine[1]), np.append(-coarse[1], fine[1])])
    return np.maximum((periods - 0.5) * np.sin(angles) ** 2 - 0.5, 0), weights * np.sin(2 * angles)


def sum_rule(span: Span, maturity: float, step: float, level: int, is_only: bool) -> Rule:
    """Over the starts of the periods in one stretch, which may be the only one."""
    first, stop = round(span.start / step), round(span.end / step)
    coarse, fine = _SUM_ORDERS
    if not is_only:
        coarse = _order(coarse, span, maturity, maturity)
        fine = max(_order(fine, span, maturity, maturity), coarse + 1)
    periods = max(round(maturity / step), stop + 1)
    places, weights = stand_ins(first, stop - first, periods, (coarse << level, fine << level))
    return step * places, weights
