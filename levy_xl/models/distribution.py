"""The distribution of a model's increments, from its cumulant generating function alone."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from levy_xl.arrays import Array
from levy_xl.errors import AccuracyError
from levy_xl.models.base import LevyModel, Sampler
from levy_xl.quadrature.single import Integrand, invert

_BINARY_PLACES = 7  # of the usual time, to which `binary_sampler` follows a shorter one
_SCORES = np.linspace(-6.5, 6.5, 2**14 + 1)  # normal ones: a draw lies beyond once in 10^10
_SCORE_STEP = _SCORES[1] - _SCORES[0]
_POWERS = np.append(0, 2.0 ** np.arange(64))
_WIDEST_STRIP = 1e9  # stands for one without an edge
# Shares of the way to the strip's edge, at which Chernoff's bound is tried.
_TILTS = np.concatenate([np.geomspace(1e-10, 0.5, 120), np.linspace(0.55, 0.99, 12)])
_FREQUENCIES = np.geomspace(1, 1e9, 64)  # times a deviation, at which a peak's decay is tried
_AIM, _TOLERANCE = 1e-10, 1e-9  # of a chance
_TAIL = 24.0  # quantiles reach a chance of e^-this, which is past the last score
_LOWEST = -25.0  # a log return, at which the stock is worth nothing
_NARROWEST = 1e-6  # deviations, to which quantiles follow a sharp peak
_SUREST = 1e-13  # a chance this near to 0 or 1 is only rounding
_POINTS, _POINTS_OF_MANY = 6000, 800  # of the distribution function: for one table, and for several


def tail_bound(
    model: LevyModel, time: float, depth: float, tilt: float = 0.0
) -> tuple[float, float]:
    """Log returns beyond which e^(tilt X) has mass below e^-depth at any time up to `time`."""
    ends = []
    for side, edge in zip((-1, 1), model.strip_until(time), strict=True):
        room = min(abs(edge - tilt), _WIDEST_STRIP)
        theta = room * _TILTS
        with np.errstate(all="ignore"):
            z = tilt + side * theta
            growth = np.maximum(time * model.cgf(z).real, 0)
            growth += np.maximum(model.scheduled(z, time), 0)
            ends.append(side * float(np.nanmin((growth + depth) / theta)))
    return ends[0], ends[1]


def peak(model: LevyModel, time: float) -> tuple[float, float]:
    """Where the law of X at `time` is sharpest, and the width of that feature."""
    frequency = _FREQUENCIES / (model.volatility * math.sqrt(time))
    exponent = time * model.cgf(1j * frequency)
    dead = (exponent.real < -1).nonzero()[0]
    at = dead[0] if dead.size else -1
    return float(exponent[at].imag / frequency[at]), float(1 / frequency[at])


def survival(model: LevyModel, time: float, x: Array) -> Array:
    """P(X > x) at `time`, to 1e-9."""
    integrand = Integrand.of_rate(model.cgf, lambda z: (model.cgf(z), [1 / z]), model.shape)
    values, errors = invert(integrand, -x, np.full(x.size, time), np.full((x.size, 1), _AIM))
    if not (errors < _TOLERANCE).all():
        raise AccuracyError(f"The distribution of {model} over {time:g} years is out of reach.")
    return values[:, 0]


def _quantiles(model: LevyModel, step: float, points: int) -> Array:
    """The quantile of a centred increment at each of the normal `_SCORES`."""
    low, high = tail_bound(model, step, _TAIL)
    centre, width = peak(model, step)
    width = max(width, _NARROWEST * model.volatility * math.sqrt(step))
    ends = np.arcsinh((np.array([max(low, _LOWEST), high]) - centre) / width)
    # Half steps keep every point off the centre, where the law may have an atom.
    spacing = (ends[1] - ends[0]) / points
    grid = (np.arange(math.floor(ends[0] / spacing), math.ceil(ends[1] / spacing)) + 0.5) * spacing
    chance = np.clip(survival(model, step, centre + width * np.sinh(grid)), _SUREST, 1 - _SUREST)
    scores = np.maximum.accumulate(-ndtri(chance))
    return centre + width * np.sinh(np.interp(_SCORES, scores, grid)) - model.mean * step


def quantile_sampler(model: LevyModel, step: float) -> Sampler:
    """Centred increments by inversion."""
    table = _quantiles(model, step, _POINTS)
    slopes = np.diff(table, append=table[-1])

    def draw(rng: np.random.Generator, size: int) -> Array:
        position = np.clip(
            (rng.standard_normal(size) - _SCORES[0]) / _SCORE_STEP, 0, _SCORES.size - 1
        )
        cell = position.astype(np.intp)
        return table[cell] + slopes[cell] * (position - cell)

    return draw


def binary_sampler(model: LevyModel, usual: float) -> Callable[[np.random.Generator, Array], Array]:
    """Centred increments over any times, from tables for times that are powers of two.

    A time is split into its three leading binary digits. The last is rounded at random, so that
    the mean time is kept; its noise is under a thousandth in variance.
    """
    unit = usual / 2**_BINARY_PLACES
    tables = np.zeros((1, _SCORES.size))  # row n is for the time unit * 2^(n - 1)

    def draw(rng: np.random.Generator, times: Array) -> Array:
        nonlocal tables
        left, total = times / unit, np.zeros(times.size)
        while len(tables) < math.log2(left.max() + 1) + 3:
            time = unit * 2 ** (len(tables) - 1)
            tables = np.vstack([tables, _quantiles(model, time, _POINTS_OF_MANY)])
        for digit in range(3):
            rows = np.maximum(np.frexp(left)[1], 0)
            whole = _POWERS.take(rows)
            left -= whole
            if digit == 2:
                rows += rng.random(times.size) * np.maximum(whole, 1) < left
            # The scores are dense enough for the nearest one.
            scores = rng.standard_normal(times.size) * (1 / _SCORE_STEP) + _SCORES.size / 2
            total += tables.take(
                rows * _SCORES.size + np.clip(scores, 0, _SCORES.size - 1).astype(np.intp)
            )
        return total

    return draw
