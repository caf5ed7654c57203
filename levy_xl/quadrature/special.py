"""Complex elementary functions that keep digits which NumPy's lose, or take less time."""

from collections.abc import Sequence

import numpy as np

from levy_xl.arrays import Array

_VECTOR_PAYS = 600  # elements: with fewer, NumPy's one call beats our several
_FEW = 100  # elements, for which the number of calls is what costs
_OFF_ZERO = 1e-200  # lost in any other argument, and its products are still normal numbers


def log(z: Array) -> Array:
    """The principal logarithm, several times faster than NumPy's near the unit circle."""
    if not np.iscomplexobj(z):
        return np.log(z)
    result = np.empty_like(z)
    result.real = np.log(np.abs(z))
    result.imag = np.arctan2(z.imag, z.real)
    return result


def log1p(z: Array) -> Array:
    """log(1 + z). NumPy's loses the digits of a small complex number."""
    result = np.empty_like(z)
    result.real = np.log1p(z.real * (2 + z.real) + z.imag * z.imag) / 2
    result.imag = np.arctan2(z.imag, 1 + z.real)
    return result


def sqrt(z: Array) -> Array:
    """The principal root, in real arithmetic, which NumPy vectorises."""
    if z.size < _VECTOR_PAYS or not np.iscomplexobj(z):
        return np.sqrt(z)
    larger = np.sqrt((np.abs(z) + np.abs(z.real)) / 2)
    smaller = z.imag / (2 * larger)
    right = z.real >= 0
    result = np.empty_like(z)
    result.real = np.where(right, larger, np.abs(smaller))
    result.imag = np.where(right, smaller, np.copysign(larger, z.imag))
    return result


def _through_tangent(z: Array, less_one: bool) -> Array:
    """e^z or e^z - 1 from one real tangent, three times faster than NumPy's sine and cosine."""
    tangent = np.tan(z.imag / 2)
    square = tangent * tangent
    radius = np.exp(z.real)
    twice = 2 * radius / (1 + square)
    result = np.empty_like(z)
    result.real = (np.expm1(z.real) if less_one else radius) - twice * square
    result.imag = twice * tangent
    return result


def exp(z: Array) -> Array:
    """e^z."""
    return _through_tangent(z, False) if z.size > _VECTOR_PAYS and np.iscomplexobj(z) else np.exp(z)


def expm1(z: Array) -> Array:
    """e^z - 1."""
    return (
        _through_tangent(z, True) if z.size > _VECTOR_PAYS and np.iscomplexobj(z) else np.expm1(z)
    )


def exprel(z: Array) -> Array:
    """(e^z - 1) / z."""
    z = z - _OFF_ZERO
    return expm1(z) / z


def _by_size(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """The exponent with the larger real part, the step down to the other, and which it was."""
    first = a.real >= b.real
    return np.where(first, a, b), np.where(first, b - a, a - b), first


def exp_difference(a: Array, b: Array, common: Array | float = 0.0) -> Array:
    """e^common (e^a - e^b)."""
    larger, gap, first = _by_size(a, b)
    return exp(larger + common) * expm1(gap) * np.where(first, -1.0, 1.0)


def exp_integral(a: Array, b: Array, time: float, common: Array | float = 0.0) -> Array:
    """The integral of e^(common + a t + b (time - t)) over t from 0 to `time`."""
    larger, gap, _ = _by_size(a, b)
    return time * exp(larger * time + common) * exprel(gap * time)


def exp_series(a: Array, b: Array, count: int, common: Array | float = 0.0) -> Array:
    """The sum of e^(common + a j + b (count - 1 - j)) over j from 0 to count - 1."""
    larger, gap, _ = _by_size(a, b)
    if np.iscomplexobj(gap):  # whole turns would make the quotient 0/0
        gap = gap - 2j * np.pi * np.round(gap.imag / (2 * np.pi))
    return count * exp(larger * (count - 1) + common) * exprel(gap * count) / exprel(gap)


def horner(coefficients: Sequence[float], z: Array) -> Array:
    """A polynomial, lowest power first, of a flat array: NumPy's `polyval` costs twice as much."""
    if z.size < _FEW:
        return np.vander(z, len(coefficients), increasing=True) @ np.asarray(coefficients)
    result = np.full_like(z, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        result *= z
        result += coefficient
    return result
