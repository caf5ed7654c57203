"""The double integral of kernel(y, z) e^((y + z) x) dy dz / (2 pi i)^2, for many x.

The kernel is symmetric, and x enters through y + z alone. So the inner integral runs at a fixed
midpoint (y + z) / 2, where it hardly oscillates, and one outer transform serves every x.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from levy_xl.arrays import TINY, Array, chunks
from levy_xl.quadrature.contour import Contour, Route, Shape, plan_routes
from levy_xl.quadrature.special import sqrt
from levy_xl.quadrature.sums import SUM_ERROR, exponential_sums

# Where a contour may cross the real axis.
_RUNGS = np.concatenate([[0.15, 0.3, 0.4, 0.46, 0.54, 0.6, 0.75], 1.5 ** np.arange(35.0)])
_LADDER = 0.5 + np.concatenate([-_RUNGS[::-1], [0.0], _RUNGS])  # steps over the poles at 0 and 1
_LARGEST_GRID = 0.25  # of the budget
_TRUSTED = 30  # a relative gap above the inverse of this counts in full
_ROUNDS = 8  # of refinement along one route, before the next is tried
_EXTENSIONS, _EXTENSION = 2, 0.5  # of a route that ends too soon for a tiny result; and by how much
_NARROWINGS = (2, 6, 24)  # the angles that are tried in turn are the cone over these
_SCALE_PER_ROOM = 1.2  # a contour's largest scale, over its distance to the edge of the strip
_INSIDE_STRIP = 0.8  # of the way to the strip's edge, at most, where the kernel is singular
_ABOVE_NOISE = 1e3  # times its rounding: a kernel that is lower has no digits to find a saddle by
_NEGLIGIBLE = 1e4  # times the absolute tolerance: an integrand that low needs no better crossing
_POLE_COST, _POLE_WIDTH = 0.5, 0.2  # a crossing's cost is the first over the second plus its gap
# The inner rule runs this far past the start of its tail, less the second for each smoothness.
_TAIL, _SMOOTH_TAIL = 3.1, 1.1
_MIDPOINTS_AT_ONCE, _FEWER_BY_TERMS = 500, 0.6  # per unit of step; and a power. From timing.

Tolerance = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Effort:
    """Where the solver starts, and where it gives up."""

    depth: float = 21.0  # a contour ends where the integrand is e^-depth of its peak
    step_per_angle: float = 0.2
    inner_step: float = 0.11
    # Halving a step squares the error, so a small gap to twice the step counts only this much.
    trust: float = 1.0
    budget: int = 6_000_000  # points of all grids for one set of x


@dataclass(frozen=True)
class DoubleIntegrand:
    """A kernel with the facts that place its contours."""

    kernel: Callable[[Array, Array, Array], Array]  # of y, z and the column of their sums
    growth: Callable[[Array, float], Array]  # the largest log size at a midpoint, given Re y
    width: Callable[[float, float], float]  # of the central peak, given Re y and the largest |x|
    rounding: Callable[[Array], Array]  # the kernel's rounding error at real y = z
    strip: tuple[float, float]  # where Re y may lie
    shape: Shape
    finest: float  # the highest frequency at which the kernel has structure
    smoothness: int  # the transform of the payoff falls as |z|^-(1 + smoothness)
    abscissa: float | None = None  # set if the kernel is known on that vertical line alone
    effort: Effort = Effort()
    # A kernel that is itself a rule of so many terms has a second layer: its gap to a coarser one.
    terms: int = 1
    refined: Callable[[], "DoubleIntegrand"] | None = None  # with a finer rule
    central: float = 0.0  # up to this |x|, Re y = 1/2 is tried before any saddle is looked for


@lru_cache(maxsize=256)
def _inner_rule(step: float, tail_start: float, smoothness: int) -> tuple[Array, Array, Array]:
    """sinh and cosh of the nodes, and columns of weights: plain, and with alternating signs.

    Past `tail_start` the steps grow exponentially, which suits a tail that falls as a power.
    """
    u = step * np.arange(2 * int((tail_start + _TAIL - _SMOOTH_TAIL * smoothness) / (2 * step)) + 3)
    stretch = 2 * np.exp(-tail_start)
    v = u + stretch * np.sinh(u)
    weights = np.repeat((1 + stretch * np.cosh(u))[:, None] * (step / np.pi), 2, axis=1)
    weights[0] /= 2
    weights[::2, 1] *= -1
    return np.sinh(v), np.cosh(v), weights


def _tail_start(integrand: DoubleIntegrand, scale: float, frequency: float) -> float:
    """Rounded up to a quarter, so that `_inner_rule` is found in its cache."""
    return math.ceil(4 * math.asinh(max(frequency / 4, integrand.finest) / scale)) / 4 + 0.25


def _inner(integrand: DoubleIntegrand, contour: Contour, midpoints: Array, step: float) -> Array:
    """For each midpoint: the inner integral, its gap to twice the step, its absolute sum, and the
    gap of the kernel's own rule.

    The path is evenly spaced in asinh((y - R) / ia) + asinh((R - z) / ia), with R the abscissa
    and a the scale. That threads both gaps in the branch cuts, at y = R and at z = R.
    """
    result = np.zeros((midpoints.size, 4), dtype=complex)
    at_once = max(4, int(_MIDPOINTS_AT_ONCE * step / integrand.terms**_FEWER_BY_TERMS))
    for part in chunks(midpoints.size, at_once):
        middle = midpoints[part, None]
        tail_start = _tail_start(integrand, contour.scale, middle[-1, 0].imag)
        sinh, cosh, weights = _inner_rule(step, tail_start, integrand.smoothness)
        ratio = ((middle - contour.abscissa) / contour.scale) ** 2 * (-1 / cosh**2)
        root = sqrt(1 + ratio)
        offset = (1j * contour.scale * sinh) * root
        slope = (cosh + ratio * (1 / cosh)) / root
        terms = integrand.kernel(middle + offset, middle - offset, 2 * middle) * slope
        if terms.ndim > 2:
            terms, result[part, 3] = terms[0], terms[1] @ weights[:, 0]
        result[part, :2], result[part, 2] = terms @ weights, np.abs(terms) @ weights[:, 0]
    return result * contour.scale


class _Solver:
    """Refines contours and steps until each point meets its tolerance or the budget is spent."""

    def __init__(self, integrand: DoubleIntegrand, x: Array, tolerance: Tolerance) -> None:
        self.integrand, self.x, self.tolerance = integrand, x, tolerance
        self.values = np.full(x.size, np.nan)
        self.errors = np.full(x.size, np.inf)
        self.budget = integrand.effort.budget

    def open(self, rows: Array) -> Array:
        return rows[~(self.errors[rows] <= self.tolerance(self.values[rows], self.x[rows]))]

    def plan(self, upright: Contour, angle: float, rows: Array) -> list[Route]:
        integrand = self.integrand
        return plan_routes(
            lambda middle: integrand.growth(middle.ravel(), upright.abscissa).reshape(middle.shape),
            2 * self.x[rows],
            upright,
            angle,
            reach=integrand.shape.reach,
            depth=integrand.effort.depth,
            power=integrand.smoothness,
        )

    def _outer(
        self, contour: Contour, midpoints: Array, inner: Array, step: float, noise: Array, x: Array
    ) -> tuple[Array, Array, Array]:
        """For each x: the sum of the weighted `inner` integrals, its gaps, and its rounding.

        The four gaps are the errors from the route's end, the outer step, the inner step and the
        kernel.
        """
        edge, sign = contour.slowest(x)
        offset = 2 * (midpoints - contour.abscissa)
        terms = inner[:, [0, 0, 1, 3, 2]] * np.exp(offset * edge)[:, None]
        terms[::2, 1] *= -1  # the alternating sum is the change from twice the step
        sizes = np.abs(terms)
        sums = exponential_sums(sign * offset, terms[:, :4], sign * (x - edge))
        scale = np.exp(2 * contour.abscissa * x)
        value, gaps = sums[:, 0] * scale, np.abs(sums.T, order="C") * scale
        if (trust := self.integrand.effort.trust) < 1:
            gaps *= np.clip(_TRUSTED * gaps / np.abs(value + TINY), trust, 1)
        gaps[0] = sizes[-1, 0] / step * scale
        return value, gaps, (SUM_ERROR * sizes[:, 4].sum() + noise) * scale

    def _points(self, route: Route, step: float, inner_step: float) -> float:
        """About how often a grid evaluates the kernel."""
        scale = route.contour.scale
        tail_start = _tail_start(self.integrand, scale, scale * math.sinh(route.length))
        return route.length / step * (tail_start + 3) / inner_step * self.integrand.terms

    def _inner_integrals(
        self, contour: Contour, midpoints: Array, step: float, coarser: Array | None
    ) -> Array:
        """`coarser` has them at every other midpoint."""
        inner = np.empty((midpoints.size, 4), dtype=complex)
        new = np.ones(midpoints.size, dtype=bool)
        if coarser is not None and 2 * len(coarser) > midpoints.size:
            inner[::2], new[::2] = coarser[: (midpoints.size + 1) // 2], False
        inner[new] = _inner(self.integrand, contour, midpoints[new], step)
        return inner

    def _shortened(self, route: Route, rows: Array) -> Route:
        """The same contour, followed only as far as these rows need."""
        contour = route.contour
        upright = Contour(contour.abscissa, contour.scale, 0.0)
        for shorter in self.plan(upright, abs(contour.angle), rows):
            if shorter.contour == contour and shorter.members.size == rows.size:
                return shorter
        return route

    def follow(self, route: Route, rows: Array) -> None:
        """Integrates for these rows, and refines whatever is at fault until they are accurate."""
        contour, cone, effort = route.contour, self.integrand.shape.cone, self.integrand.effort
        step = effort.step_per_angle * (abs(contour.angle) or cone / 2)
        inner_step = effort.inner_step * min(1.0, max(0.25, 2 * cone))
        noise = self.integrand.rounding(np.array([contour.abscissa])) * contour.scale**2 / 4
        reusable = None  # the inner integrals, while only the outer step is halved
        extensions = 0
        for _ in range(_ROUNDS):
            points = self._points(route, step, inner_step)
            if points > min(_LARGEST_GRID * effort.budget, self.budget):
                return
            self.budget -= int(points)

            midpoints, weights = contour.nodes(step, route.length)
            reusable = self._inner_integrals(contour, midpoints, inner_step, reusable)
            x, inner = self.x[rows], reusable * (2 * weights)[:, None]
            value, gaps, slack = self._outer(contour, midpoints, inner, step, noise, x)
            error = gaps.sum(axis=0) + slack
            better = error < self.errors[rows]
            self.values[rows[better]], self.errors[rows[better]] = value[better], error[better]

            allowed = self.tolerance(value, x)
            curable = (error > allowed) & (slack < np.maximum(allowed, error / 2))
            if not curable.any():
                return
            too_wide = (4 * gaps > allowed)[:, curable]  # each gap may take a quarter
            cut_short, outside, inside, in_kernel = (row.any() for row in too_wide)
            if cut_short:
                if (extensions := extensions + 1) > _EXTENSIONS:
                    return
                route, reusable = replace(route, length=route.length + _EXTENSION), None
            if outside or not (inside or in_kernel or cut_short):
                step /= 2
            if inside:
                inner_step, reusable = inner_step / 2, None
            if in_kernel and not (outside and inside):
                if self.integrand.refined is None:
                    return
                self.integrand = replace(self.integrand.refined(), effort=effort)
                reusable = None
            rows = rows[curable]
            if not (curable.all() or extensions):  # those that needed the longest route may be done
                route = self._shortened(route, rows)

    def solve_at(self, abscissa: float, rows: Array, patient: bool = True) -> None:
        integrand = self.integrand
        low, high = integrand.strip
        width = integrand.width(abscissa, float(np.abs(self.x[rows]).max()))
        scale = min(width, _SCALE_PER_ROOM * min(abscissa - low, high - abscissa))
        bends = integrand.abscissa is None
        angles = [integrand.shape.cone / by for by in _NARROWINGS] if bends else []
        for angle in (*angles, 0.0):
            for route in self.plan(Contour(abscissa, scale, 0.0), angle, rows):
                self.follow(route, rows[route.members])
            rows = self.open(rows)
            if not (rows.size and patient):
                return

    def _crossings(self) -> tuple[Array, Array, Array]:
        """Where the real axis may be crossed, the integrand's log size there, and the cost."""
        integrand = self.integrand
        low, high = integrand.strip
        first, last = (_INSIDE_STRIP * (edge - 0.5) for edge in (low, high))
        ladder = _LADDER[(first < _LADDER - 0.5) & (last > _LADDER - 0.5)]
        ladder = ladder[(low < ladder) & (ladder < high)]
        ladder = ladder if ladder.size else np.array([(low + high) / 2])
        line = ladder.astype(complex)
        on_axis = np.atleast_2d(integrand.kernel(line, line, 2 * line))[0]
        heights = np.log(np.abs(on_axis) + _ABOVE_NOISE * integrand.rounding(ladder))
        heights[~np.isfinite(heights)] = np.inf
        width = integrand.width(0.5, 0.0)
        # A narrow gap costs nodes, and near the poles at 0 and 1 the kernel loses digits.
        room = np.minimum(ladder - low, high - ladder)
        to_pole = np.abs(np.abs(ladder - 0.5) - 0.5)
        penalty = _POLE_COST / (_POLE_WIDTH + to_pole) - np.log(np.minimum(room, width))
        return ladder, heights + 2 * np.log(width), penalty

    def solve_near_saddles(self, rows: Array) -> None:
        """Cross the real axis where the integrand is least, so that tiny results keep digits."""
        integrand = self.integrand
        ladder, heights, penalty = self._crossings()
        work = [rows[np.argsort(self.x[rows])]]
        while work:
            rows = work.pop()
            ends = self.x[rows[[0, -1]]]
            levels = heights + 2 * ends[:, None] * ladder
            negligible = np.log(_NEGLIGIBLE * self.tolerance(np.zeros(2), ends))
            needed = np.maximum(levels.min(axis=1), negligible)
            loss = np.maximum(levels - needed[:, None], 0).max(axis=0)
            best = int(np.argmin(loss + 2 * penalty))
            # A point may lose this much precision, in logs, by sharing a contour.
            if loss.min() > integrand.effort.depth / 3 and ends[1] > ends[0]:
                cut = max(1, np.searchsorted(self.x[rows], ends.mean()))
                work += [rows[:cut], rows[cut:]]
                continue
            self.budget = integrand.effort.budget
            self.solve_at(float(ladder[best]), rows)
            if (rows := self.open(rows)).size and ladder[best] != 0.5 and integrand.strip[1] > 0.5:
                self.solve_at(0.5, rows)


def invert_twice(integrand: DoubleIntegrand, x: Array, tolerance: Tolerance) -> tuple[Array, Array]:
    """Values and error bounds. `tolerance` gives the aim from a value and its x."""
    solver = _Solver(integrand, x, tolerance)
    with np.errstate(all="ignore"):
        rows = np.arange(x.size)
        if integrand.abscissa is not None:
            solver.solve_at(integrand.abscissa, rows)
        elif np.abs(x).max() < integrand.central:
            solver.solve_at(0.5, rows, patient=False)
        if integrand.abscissa is None and (rows := solver.open(rows)).size:
            solver.solve_near_saddles(rows)
    return solver.values, solver.errors
