"""The density of a period's return, and the model that makes a sample most likely.

    f(x) = integral of e^(dt kappa(i u) - i u x) du / (2 pi)

dt is the period and kappa the cumulant generating function. Without a closed form, it is an FFT.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import fft

from levy_xl.arrays import Array
from levy_xl.errors import AccuracyError, DomainError
from levy_xl.market.search_space import SearchSpace, flat_information
from levy_xl.models.base import LevyModel, Model
from levy_xl.models.text import as_levy
from levy_xl.quadrature.special import exp

_CELL = 0.003  # of the grid, in standard deviations
_SMOOTHING = 2.4  # cells; it keeps the spike of a VG density, and so the likelihood, finite
_THIN = 1e-6  # a density below this has too few digits for the optimiser
_FLOOR = 1e-14  # of the density, where the FFT's rounding takes over
_UNIT = 0.005  # searching at this volatility keeps every candidate's E[S^2] finite
_MARGIN = 24  # standard deviations, that the grid spans beyond the sample against wrapping round
_MOST_CELLS = 2**17
_STRIDE, _DEAD = 64, 40  # every so many frequencies are tried, until they are below e^-this
_TILTS = np.geomspace(0.003, 1, 60)  # shares of the largest, among which the best is looked for
_INSIDE_STRIP, _LARGEST_TILT = 0.8, 100  # that largest: of the strip, and over the deviation
_STEP = 1e-5  # of the differences that give the scores
_KURTOSIS, _START_KURTOSIS = (1e-3, 500.0), (0.1, 100)  # where a search may end, and start
_MILD = 3.0  # the second start has the sample's kurtosis over this, and no more than this
# Tight, since the likelihood is very flat along the kurtosis.
_OPTIONS = {"ftol": 1e-13, "gtol": 1e-7, "eps": 1e-7, "maxfun": 2000, "maxcor": 20}
_FLAT, _FLAT_IN_ERRORS = 1e-3, 0.1  # a slope at a maximum: in itself, or in standard errors
_SINGULAR = 1e-13  # of the largest eigenvalue of the information
_IMPOSSIBLE = 1e3  # the loss of a model that does not exist: finite, so that the search turns back
_ON_BOUND = 1e-4  # a coordinate this near its bound has no standard error


class Likelihood:
    """The log density of each of a sample's returns under many models."""

    def __init__(self, returns: Array) -> None:
        self.returns, self.mean, self.spread = returns, returns.mean(), returns.std()
        span = 2 * np.abs(returns - self.mean).max() + _MARGIN * self.spread
        cells = min(span / (_CELL * self.spread), _MOST_CELLS)
        self.size = fft.next_fast_len(int(cells), real=True)
        self.cell = span / self.size
        self.frequency = 2 * np.pi / span * np.arange(self.size // 2 + 1)
        position = (returns - self.mean) / self.cell
        self.index = np.floor(position).astype(int)
        self.share = position - self.index

    def log_density(self, model: LevyModel, step: float, mean: float) -> Array:
        """For increments over `step` years whose mean is moved to `mean`."""
        known = model.log_density(self.returns - mean, step, _SMOOTHING * self.cell)
        return self._by_fft(model, step, mean - self.mean) if known is None else known

    def _by_fft(self, model: LevyModel, step: float, shift: float) -> Array:
        def exponent(z: Array) -> Array:
            return step * model.centred_cgf(z) + (_SMOOTHING * self.cell * z) ** 2 / 2 + shift * z

        def tilted(theta: float) -> tuple[Array, Array]:
            """The density under the law tilted by e^(theta x), and the log density from it."""
            peak = exponent(np.array([theta])).real.item()
            probes = exponent(theta - 1j * self.frequency[::_STRIDE]).real
            alive = _STRIDE * (np.flatnonzero(probes > peak - _DEAD)[-1] + 1)
            revives = int(min(model.shape(step).reach / self.frequency[1], self.frequency.size))
            waves = exp(exponent(theta - 1j * self.frequency[: max(alive, revives)]) - peak)
            grid = fft.irfft(waves, self.size) / self.cell
            below, above = grid[self.index], grid[self.index + 1] * math.exp(-theta * self.cell)
            density = np.maximum(below + (above - below) * self.share, 0) + _FLOOR / self.spread
            return density, np.log(density) + peak - theta * self.cell * self.index

        density, result = tilted(0.0)
        # An FFT's rounding swamps a far tail, so that is taken from a law centred nearer to it.
        ends = (self.returns.argmin(), self.returns.argmax())
        for edge, end in zip(model.strip, ends, strict=True):
            if density[end] * self.spread < _THIN:
                largest = min(_INSIDE_STRIP * abs(edge), _LARGEST_TILT / self.spread)
                thetas = math.copysign(largest, edge) * _TILTS
                with np.errstate(all="ignore"):
                    bounds = exponent(thetas).real - thetas * (self.returns[end] - self.mean)
                best = np.argmin(np.where(np.isfinite(bounds), bounds, np.inf))
                surer, logs = tilted(float(thetas[best]))
                better = (surer > density) & (self.index * math.copysign(1, edge) > 0)
                result = np.where(better, logs, result)
        return result


class Estimate(NamedTuple):
    model: Model
    mean: float  # of one period's return; the model itself is a martingale
    time_step_error: float  # the standard error of the log of the time step; NaN if unknown
    draws: Callable[[np.random.Generator, int], Iterator[Model]]  # from the estimate's normal law


def _bounds(space: SearchSpace) -> Array:
    """First those of the mean, in standard deviations from the sample's."""
    return np.array([(-1.0, 1.0), *space.bounds])


def _search(space: SearchSpace, log_density: Callable[[Array], Array], standard: Array) -> Array:
    """The most likely point for those standardised returns. Its first coordinate is the mean."""
    from scipy.optimize import minimize

    def loss(point: Array) -> float:
        try:
            return -float(log_density(point).mean())
        except DomainError:
            return _IMPOSSIBLE

    kurtosis = float(np.clip(np.mean(standard**4) - 3, *_START_KURTOSIS))
    bounds, flat = _bounds(space), max(_FLAT, _FLAT_IN_ERRORS / math.sqrt(standard.size))
    for first_kurtosis in (kurtosis, min(kurtosis / _MILD, _MILD)):
        start = np.append(0.0, space.point(1.0, first_kurtosis, 0.0))
        result = minimize(loss, start, method="L-BFGS-B", bounds=bounds, options=_OPTIONS)
        slope = np.abs(np.clip(result.x - result.jac, *bounds.T) - result.x).max()
        if slope < flat and result.fun < _IMPOSSIBLE:
            return result.x
    raise AccuracyError(
        f"The {space.kind.family} likelihood has no clear maximum for these returns. Many equal "
        "prices or a bad tick can cause that. Use estimator moments, or another family."
    )


def maximise_likelihood(kind: type[Model], returns: Array, periods: float) -> Estimate:
    """The maximum over all the family's parameters and the mean."""
    space, spread = SearchSpace(kind, _KURTOSIS), float(returns.std())
    standard = (returns - returns.mean()) / spread
    sample = Likelihood(standard * _UNIT)

    def log_density(point: Array) -> Array:
        model = as_levy(space.model(point[1:], _UNIT))
        return sample.log_density(model, 1.0, point[0] * _UNIT) + math.log(_UNIT)

    best = _search(space, log_density, standard)
    low, high = _bounds(space).T
    free = (best > low + _ON_BOUND) & (best < high - _ON_BOUND)
    points = best + _STEP * np.eye(best.size)[free]
    # The information is estimated from the scores of the returns.
    scores = (np.array([log_density(point) for point in points]) - log_density(best)) / _STEP
    information = scores @ scores.T

    def model_at(point: Array) -> Model:
        return space.model(point[1:], spread * math.sqrt(periods), periods)

    def draws(rng: np.random.Generator, count: int) -> Iterator[Model]:
        covariance = np.linalg.inv(information + flat_information(low[free], high[free]))
        drawn = np.tile(best, (count, 1))
        drawn[:, free] = rng.multivariate_normal(best[free], covariance, count)
        for point in np.clip(drawn, low, high):
            with suppress(DomainError):
                yield model_at(point)

    standard_error = math.nan
    if kind.has_jumps and free[2]:  # by the delta method
        steps = np.log([space.model(point[1:], _UNIT).time_step for point in (best, *points)])
        slopes = (steps[1:] - steps[0]) / _STEP
        standard_error = math.sqrt(abs(slopes @ np.linalg.pinv(information, _SINGULAR) @ slopes))
    return Estimate(model_at(best), float(returns.mean() + best[0] * spread), standard_error, draws)
