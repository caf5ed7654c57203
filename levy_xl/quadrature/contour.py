"""Sinh-shaped contours (Boyarchenko and Levendorskii), and which way each strike may bend them.

An integrand e^(z x + T exponent(z)) that only oscillates on a vertical line dies exponentially
on a contour bent to the proper side. The side depends on x and on the drift at the frequencies
that matter, so it is found by probing the exponent.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from levy_xl.arrays import Array

_PROBES = np.arange(0.0, 34.5, 0.5)  # out to |z| of 1e14, where doubles stop resolving z + 1
_INDEX = np.arange(_PROBES.size)
_SINH, _COSH = np.sinh(_PROBES), np.cosh(_PROBES)
_GROWTH = 4.0  # log of the growth along a bent contour that is accepted
_MARGIN = 2  # probes past the vertical cut-off, since a bent contour decays more slowly


@dataclass(frozen=True)
class Shape:
    """What the contours must know of an exponent that probing cannot find out."""

    cone: float = np.pi / 4  # the integrand is tame within this angle of the vertical
    reach: float = 0.0  # the integrand may revive anywhere up to this frequency


@dataclass(frozen=True)
class Contour:
    """The upper half of a hyperbola through `abscissa`. A positive angle bends it to the left."""

    abscissa: float
    scale: float
    angle: float

    def at(self, sinh: Array, cosh: Array) -> Array:
        across, up = self.scale * np.sin(self.angle), self.scale * np.cos(self.angle)
        return (self.abscissa + across) - across * cosh + (1j * up) * sinh

    def slowest(self, x: Array) -> tuple[float, float]:
        """The x whose terms decay most slowly, and the sign that makes the others lie beyond it.

        Measured from there, no term can overflow.
        """
        return (x.max(), -1.0) if self.angle < 0 else (x.min(), 1.0)

    def nodes(self, step: float, length: float) -> tuple[Array, Array]:
        """Trapezoid nodes and weights: the real part of the sum is the integral over 2 pi i."""
        s = step * np.arange(2 * int(length / (2 * step)) + 3)
        weights = (self.scale * step / np.pi) * np.cosh(s + 1j * self.angle)
        weights[0] /= 2
        return self.at(np.sinh(s), np.cosh(s)), weights


@dataclass(frozen=True)
class Route:
    """A contour, how far to follow it, and the points that it serves."""

    contour: Contour
    length: float
    members: Array


def plan_routes(
    growth: Callable[[Array], Array],
    x: Array,
    upright: Contour,
    angle: float,
    *,
    reach: float,
    depth: float,
    power: float = 0.0,
) -> list[Route]:
    """Routes at plus and minus `angle`; a point that can use neither is in no route.

    `growth` is the real part of the exponent; its middle axis may have a row per point. A route
    ends where the integrand, which also falls as |z|^-power, is `depth` below its peak in logs.
    """
    left, right = (Contour(upright.abscissa, upright.scale, side * angle) for side in (1, -1))
    probes = np.array([contour.at(_SINH, _COSH) for contour in (upright, left, right)])
    levels = np.fmin(growth(probes[:, None]), np.inf)  # NaN counts as an overflow
    shared = levels.shape[1] == 1
    floor = levels[0].max(axis=1, keepdims=True) - depth + power * _PROBES
    alive = (levels[0] > floor) | (upright.scale * _SINH < reach)
    last = (alive * _INDEX).max(axis=1, keepdims=True) + _MARGIN
    if angle == 0:
        return [Route(upright, _PROBES[min(last.max(), _INDEX[-1])], np.arange(x.size))]

    index = _INDEX[: last.max() + 1]  # farther out, no point needs a probe
    levels, floor = levels[1:, :, : index.size], floor[:, : index.size]
    ceiling = np.where(last == index, floor, floor + (depth + _GROWTH) - power * _PROBES[index])
    sideways = upright.scale * np.sin(angle) * (_COSH[index] - 1)
    used = last >= index
    limits = np.where(used, (levels - ceiling) / sideways, -np.inf)[:, :, 1:].max(axis=2)
    lowest, highest = limits[0], -limits[1]  # left serves x >= lowest, right x <= highest
    goes_left = (x >= lowest) & ((x > highest) | (2 * x >= lowest + highest))
    routes = []
    for contour, level, sign, chosen in (
        (left, levels[0], -1.0, goes_left),
        (right, levels[1], 1.0, ~goes_left & (x <= highest)),
    ):
        members = chosen.nonzero()[0]
        if members.size:
            rows = slice(None) if shared else members
            signed = sign * x[members]
            signed = signed.max() if shared else signed[:, None]
            matters = used[rows] & (level[rows] + signed * sideways > floor[rows])
            end = min((matters * index).max() + 1, _INDEX[-1])
            routes.append(Route(contour, _PROBES[end], members))
    return routes
