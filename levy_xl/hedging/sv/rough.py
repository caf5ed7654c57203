"""A rough hedging error from moments, where the volatility moves.

It is the refined formula of `approx/refined.py` at the average expected variance sigma^2, whose
weight gains (1 - rho^2) xi^2 sigma^2 G^2 / 4, with G = (1 - e^(-k (T - t))) / k: the part of the
option's vega that shares cannot hedge.
"""

import math
from typing import Any, NoReturn

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError
from levy_xl.hedging.approx.error import require_approximate_error
from levy_xl.hedging.approx.refined import refined_mean_square
from levy_xl.hedging.engine import Engine, Hedging
from levy_xl.hedging.options import Options, zeros
from levy_xl.models.stochastic import SVModel
from levy_xl.payoffs.vanilla import Vanilla

# By how far the variance swings, relative to its level. From `python -m benchmarks.approximations`.
_ROUGHNESS = (
    (2, "from about right to 20% too high"),
    (math.inf, "from 10% too high to double the true one"),
)


class RoughEngine(Engine):
    """It has the error of one call or put under the optimal hedge, and refuses all else."""

    exact = False
    model: SVModel

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            f"model is {self.model.family}, whose volatility moves. Its only approximation is the "
            "error of one call or put under strategy vo. Use the exact method, such as LEVY_RMSE."
        )

    price = pure_hedge = mean_variance_ratio = covariances = plan = require_error = _refuse

    def warning(self, maturity: float) -> str:
        if not maturity:
            return ""
        _, k, _, xi, _ = self.model.dynamics
        swing = xi * math.sqrt(-math.expm1(-k * maturity) / k) / self.model.volatility_to(maturity)
        near = next(words for limit, words in _ROUGHNESS if swing < limit)
        return (
            "With stochastic volatility the approximate error is rough: at the money it runs "
            f"{near}, "
            "and far from the money from 40% too low to several times too high. Use the exact "
            "error."
        )

    def rmse(self, options: Options, hedging: Hedging) -> Array:
        require_approximate_error(options.payoff)
        if hedging.strategy == "bs" or not isinstance(options.payoff, Vanilla):
            self._refuse()
        _, k, theta, xi, rho = self.model.dynamics

        def vega(variance: Array, left: Array) -> Array:
            return (1 - rho**2) * xi**2 * variance * (np.expm1(-k * left) / k) ** 2 / 4

        def live(batch: Options) -> Array:
            variance = self.model.volatility_to(batch.maturity) ** 2
            step = self.model.time_step * theta / variance  # jumps come faster as variance rises
            step = step + hedging.period(batch.maturity)
            square = refined_mean_square(
                batch.x, batch.maturity, variance, step, hedging.horizon, vega
            )
            return batch.unit * np.sqrt(square)

        return options.evaluate(live, zeros)
