"""A rule for the expectation over the variance on a date, with the stock's law at each node.

    E[v S^w f(v)] is about the sum over j of W_j(w) f(v_j)

Inverting `riccati.py`'s transform in u gives the density of v under the weight S^w (Broadie and
Kaya 2006). With its a, s and m that is

    exp(phi + psi v_0 - (m + v) / s) s^-a v^(a - 1) 0F1(; a; m v / s^2) / Gamma(a).

There are three kinds of rule:

- "gauss" has the nodes of the Gauss rule in sqrt(v) for real w, and W_j scales with the density.
- "even" has even steps, which do better where the integrand is rough.
- "interpolated" has the Gauss nodes, but W_j integrates the node's Lagrange polynomial against the
  density. It costs more, and serves where the variance all but fixes the stock: with a correlation
  near 1 or -1, or jumps so rare that most paths have none.
"""

import math
from typing import Literal

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.riccati import Riccati, Solution
from levy_xl.models.base import LawModel
from levy_xl.quadrature.rules import gauss_for, gauss_legendre
from levy_xl.quadrature.special import exp, horner, log, sqrt

RuleKind = Literal["gauss", "even", "interpolated"]
_SERIES_REACH, _SERIES_TERMS = 56.0, 27  # the |q| up to which the power series of 0F1 serves
_TAIL, _SHORT_TAIL = 20.0, 13.0  # the density of v is followed down to e^-this
_SCRAMBLE = 1618.034  # the golden ratio, times 1,000: it spreads the shifts of neighbouring dates
_DENSITY_POINTS = 48  # from which a Gauss rule is built
_INTERPOLATED_POINTS, _POINTS_PER_NODE = 40, 4  # the same, where polynomials are integrated too
_STILL = 1e-8  # a squared relative deviation of v below which it counts as certain


def hypergeometric(a: float, q: Array) -> tuple[Array, Array]:
    """0F1(; a; q) / Gamma(a) as e^first * second, to about 1e-5 of its value at |q|.

    SciPy's overflows for the large a of a small vol_of_vol, and is several times slower. Beyond
    the series' reach this is Debye's expansion of the Bessel function (DLMF 10.41).
    """
    near = np.abs(q) < _SERIES_REACH
    exponent, factor = np.full(q.shape, -math.lgamma(a), dtype=complex), np.empty_like(q)
    steps = np.arange(_SERIES_TERMS)
    factor[near] = horner(np.cumprod([1.0, *(1 / ((steps + 1) * (a + steps)))]).tolist(), q[near])
    order = a - 1
    root = sqrt(order**2 + 4 * q[~near])
    # Around the turning point, where the expansion fails, the function is negligible.
    least_cube = 8 * order**2 + 8
    root = np.where(np.abs(root) ** 3 < least_cube, least_cube ** (1 / 3), root)
    inverse = 1 / root
    p = (order * inverse) ** 2
    third = (30375 + p * (-369603 + p * (765765 - 425425 * p))) / 414720
    second = (81 + p * (385 * p - 462)) / 1152 + inverse * third
    series = 1 + inverse * ((3 - 5 * p) / 24 + inverse * second)
    factor[~near] = series * sqrt(inverse / (2 * np.pi))
    exponent[~near] = root - order * log((order + root) / 2)
    return exponent, factor


def _density(at: Solution, v: Array) -> tuple[Array, Array]:
    """The density above as e^first * second, without its factor v^(a - 1)."""
    a, v0, inverse = at.riccati.shape, at.riccati.model.dynamics.v0, 1 / at.scale
    carried = v0 * at.carried * inverse
    exponent, factor = hypergeometric(a, carried * inverse * v)
    return exponent + (at.phi + v0 * at.psi - carried + a * log(inverse)) - v * inverse, factor


def _log_density(at: Solution, v: Array) -> Array:
    exponent, factor = _density(at, v)
    return exponent.real + np.log(factor.real)


def _lagrange(nodes: Array, points: Array) -> Array:
    """For each row of nodes, each node's Lagrange polynomial at the points."""
    own = np.eye(nodes.shape[1], dtype=bool)
    gaps = np.where(own, 1.0, nodes[:, :, None] - nodes[:, None, :])
    factors = (points - nodes[:, None, :, None]) / gaps[..., None]
    return np.where(own[..., None], 1.0, factors).prod(axis=2)


class VarianceRule:
    """Arrays have an axis for the dates, one for the nodes, and one for w."""

    def __init__(
        self,
        model: LawModel,
        dates: Array,
        past: int,
        line: float,
        count: int,
        grading: float = 1,
        kind: RuleKind = "gauss",
    ) -> None:
        """`past` events are over by those dates.

        `grading` above 1 draws the nodes towards 0, for an integrand that is singular there.
        """
        self.dates, self.past, self._kind = dates[:, None, None], past, kind
        real = Riccati(model, np.array([line + 0j])).after(self.dates)
        total, scale = real.moment_with_variance(0.0).real, real.scale.real
        mean = total / real.moment(0.0).real
        self.certain = bool((scale < _STILL * mean).all())
        if self.certain:
            self.variances, self.masses = mean, total
            return
        even = kind == "even"
        if even:  # shifting the steps from date to date lets their errors cancel
            shifts = 1 - (np.log(self.dates) * _SCRAMBLE) % 1
            nodes, weights = (np.arange(count) + shifts) / count, np.ones(1)
        elif kind == "gauss":
            nodes, weights = gauss_legendre(_DENSITY_POINTS)
        else:
            nodes, weights = gauss_legendre(_INTERPOLATED_POINTS + _POINTS_PER_NODE * count)
        centre, half = np.sqrt(mean), np.sqrt((_SHORT_TAIL if even else _TAIL) * scale)
        low = np.maximum(centre - half, 0)
        power = np.where(low == 0, grading + even / 2, 1.0)  # the density has a root at 0
        roots = low + (centre + half - low) * nodes**power
        logs = _log_density(real, roots**2) + (2 * real.riccati.shape + 1) * np.log(roots)
        fine = weights * nodes ** (power - 1) * np.exp(logs - logs.max(axis=-1, keepdims=True))
        fine = fine[:, 0] / fine[:, 0].sum(axis=1, keepdims=True)
        self.variances, self.masses = np.swapaxes(roots, 1, 2) ** 2, total * fine[..., None]
        self._points, self._masses = self.variances, self.masses  # where the density is taken
        if not even:
            places, masses = gauss_for(nodes, fine, count)
            self.variances = (low + (centre + half - low) * places[..., None] ** power) ** 2
            self.masses = total * masses[..., None]
        if kind == "gauss":
            self._points, self._masses = self.variances, self.masses
        if kind == "interpolated":
            self._basis = _lagrange(places, nodes)
        self._at_line = _log_density(real, self._points)

    def weights(self, equation: Riccati) -> Array:
        """W_j at the equation's w."""
        at = equation.after(self.dates, self.past)
        if self.certain:
            return at.moment_with_variance(0.0)
        exponent, factor = _density(at, self._points)
        weights = exp(exponent - self._at_line) * (self._masses * factor)
        if self._kind != "interpolated":
            return weights
        # Where the stock's whole law is long dead, so is each W_j: the rest would be aliasing.
        size = np.abs(at.moment_with_variance(0.0)) / self.masses.sum(axis=1, keepdims=True)
        return (self._basis @ weights) * (size > math.exp(-_TAIL - 3 * self.variances.shape[1]))

    def plain(self, equation: Riccati) -> tuple[Array, Array]:
        """Nodes and weights for E[S^w f(v)]. The rule takes (f(v) - f(0)) / v, so 0 is a node."""
        whole = equation.after(self.dates, self.past).moment(0.0)
        if self.certain:
            return self.variances, whole
        weights = self.weights(equation) / self.variances
        nodes = np.concatenate([0 * self.variances[:, :1], self.variances], axis=1)
        return nodes, np.concatenate([whole - weights.sum(axis=1, keepdims=True), weights], axis=1)
