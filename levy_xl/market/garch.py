"""A filter for the variance of returns: GJR-GARCH(1,1) around a level that drifts.

    h[t+1] = (1 - p) level[t] + (p - a) h[t] + a (1 - s sign r[t]) min(r[t]^2, 16 h[t])

p is the persistence, a the weight of the latest return, and s how much more a fall counts than a
rise (Glosten, Jagannathan and Runkle 1993). The level is a slow moving average of squared returns,
in the manner of Engle and Lee (1999). The cap keeps one wild day from ruling a year of forecasts.
The parameters maximise a Student likelihood with 6 degrees of freedom.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from levy_xl.arrays import Array
from levy_xl.market.search_space import flat_information

_DEGREES = 6
_REVERSION = (0.5, 75.0)  # a year
_WILD = 100  # times the usual variance: no squared return counts for more in an average
_IN_LEVEL = 36  # the same for the level
_FIRST_RETURNS = 60  # that give half of the first variance
# The search has log(1 - p), a / p and s. The second is scaled, so that all have about equal effect.
_SCALE = 10
_MOST_FORGETFUL = -0.3  # in the first: even a monthly filter keeps a quarter of its variance
_WEIGHTS, _ASYMMETRIES = (0.01, 5.0), (-1.0, 1.0)
_START = (5, 0.7, 0.3)  # about a stock index's. The first is a reversion a year.
_TOLERANCE = 1e-8  # relative, of the likelihood


def _recursion(factors: Array, inputs: Array, backwards: bool = False) -> Array:
    """y[t + 1] = factors[t] y[t] + inputs[t + 1], as a banded system, which LAPACK solves."""
    from scipy.linalg.lapack import dtbtrs  # slow to import, and Excel waits for the start

    bands = np.zeros((2, len(inputs)), order="F")
    bands[1, :-1] = -factors
    return dtbtrs(bands, inputs, uplo="L", trans="NT"[backwards], diag="U")[0]


def usual_variance(returns: Array) -> float:
    """The mean square, which one wild return cannot rule."""
    squares = returns * returns
    return float(np.minimum(squares, _WILD * (squares.sum() - squares.max()) / squares.size).mean())


@dataclass(frozen=True)
class Garch:
    """Per period, for returns whose mean is taken off."""

    persistence: float
    weight: float
    asymmetry: float
    usual: float  # the variance at which the level starts
    first: float  # h[0]
    memory: float  # the share of the level that one period keeps
    cap: float = 16.0

    def levels(self, returns: Array) -> Array:
        inputs = (1 - self.memory) * np.minimum(returns * returns, _IN_LEVEL * self.usual)
        return _recursion(np.full(returns.size, self.memory), np.append(self.usual, inputs))[1:]

    def shocks(self, returns: Array) -> Array:
        """What each squared return is multiplied by."""
        return self.weight * (1 - self.asymmetry * np.sign(returns))

    def run(
        self, returns: Array, levels: Array, capped: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """h, the factor that leads from each h to the next, and which returns are capped.

        Given which are, the recursion is linear. So that is guessed, and corrected until it holds.
        """
        squares, shocks = returns * returns, self.shocks(returns)
        capped = np.zeros(returns.size, dtype=bool) if capped is None else capped
        while True:
            factors = self.persistence - self.weight + self.cap * shocks * capped
            inputs = (1 - self.persistence) * levels + shocks * squares * ~capped
            h = _recursion(factors, np.append(self.first, inputs))
            found = squares > self.cap * h[:-1]
            if np.array_equal(found, capped):
                return h, factors, capped
            capped = found

    def variances(self, returns: Array) -> Array:
        """The forecast for each return from those before it, and last the one for tomorrow."""
        return self.run(returns, self.levels(returns))[0]

    def at(self, point: Array) -> "Garch":
        """A point of the search."""
        persistence = -math.expm1(point[0])
        weight = point[1] / _SCALE * persistence
        return replace(self, persistence=persistence, weight=weight, asymmetry=point[2])


class GarchFit:
    """The most likely filter for some returns."""

    def __init__(
        self, returns: Array, periods: float, half_life: float = 1.0, cap: float = 16.0
    ) -> None:
        """The level forgets half in `half_life` years."""
        from scipy.optimize import minimize

        usual, self.returns = usual_variance(returns), returns
        first = (usual + np.minimum(returns[:_FIRST_RETURNS] ** 2, _IN_LEVEL * usual).mean()) / 2
        self.filter = Garch(0.0, 0.0, 0.0, usual, first, 0.5 ** (1 / (half_life * periods)), cap)
        self.levels, self._capped = self.filter.levels(returns), np.zeros(returns.size, dtype=bool)
        slowest, fastest = (math.log(-math.expm1(-k / periods)) for k in _REVERSION)
        self.bounds = np.array([(slowest, min(fastest, _MOST_FORGETFUL)), _WEIGHTS, _ASYMMETRIES])
        start = [math.log(-math.expm1(-_START[0] / periods)), *_START[1:]]
        self.point = minimize(
            self._loss,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=self.bounds,
            options={"ftol": _TOLERANCE},
        ).x
        self.filter = self.filter.at(self.point)

    def _parts(self, point: Array) -> tuple[float, Array, Array, Array]:
        """Minus the log likelihood, its slope by each h, the factors, and each input's slopes."""
        garch, returns = self.filter.at(point), self.returns
        h, factors, self._capped = garch.run(returns, self.levels, self._capped)
        h, squares = h[:-1], returns * returns
        ratios, counted = squares / (h * (_DEGREES - 2)), np.minimum(squares, garch.cap * h)
        loss = (np.log(h).sum() + (_DEGREES + 1) * np.log1p(ratios).sum()) / 2
        signed = np.sign(returns) * counted
        by_weight = counted - garch.asymmetry * signed - h
        slopes = [
            (garch.persistence - 1) * (h - self.levels + by_weight * point[1] / _SCALE),
            by_weight * garch.persistence / _SCALE,
            -garch.weight * signed,
        ]
        by_h = (1 - (_DEGREES + 1) * ratios / (1 + ratios)) / (2 * h)
        return loss, by_h, factors[:-1], np.array(slopes)[:, :-1]

    def _loss(self, point: Array) -> tuple[float, Array]:
        loss, by_h, factors, slopes = self._parts(point)
        return loss, slopes @ _recursion(factors, by_h, backwards=True)[1:]

    def draws(self, rng: np.random.Generator, count: int) -> list[Garch]:
        """Filters as likely as the estimate's sampling error makes them, from the scores."""
        _, by_h, factors, slopes = self._parts(self.point)
        scores = by_h[:, None] * _recursion(factors, np.vstack([np.zeros(3), slopes.T]))
        low, high = self.bounds.T
        covariance = np.linalg.inv(scores.T @ scores + flat_information(low, high))
        points = rng.multivariate_normal(self.point, covariance, count)
        return [self.filter.at(point) for point in np.clip(points, low, high)]
