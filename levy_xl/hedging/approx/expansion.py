"""The second-order approximations of H, xi and Lambda (section 3.2 of the paper).

A quantity is approximated by term0 + term1 + term2 / 2, the Taylor series along the paper's curve
from Black-Scholes to the model. Terms 1 and 2 are sums of cash greeks D2 to D7.
"""

from dataclasses import dataclass

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.black_scholes import greek_polynomial
from levy_xl.hedging.options import Options, payoff_now, slope_now
from levy_xl.models.base import Model

_GREEKS = np.array([np.pad(greek_polynomial(n), (0, 7 - n)) for n in range(2, 8)])
_TAYLOR = np.array([1.0, 1.0, 0.5])


def market_price_of_variance(model: Model) -> float:
    """The paper's m = (mu + sigma^2 / 2) / sigma^2."""
    return model.mean / model.volatility**2 + 0.5


def price_coefficients(model: Model) -> Array:
    """[term - 1, power of the maturity, n - 2] is the coefficient of D_n in H."""
    m, sigma, skew = market_price_of_variance(model), model.volatility, model.skewness
    table = np.zeros((2, 3, 6))
    table[0, 1, :2] = skew * sigma**3 * np.array([(1 - m) / 2, 1 / 6])
    table[1, 1, :3] = model.kurtosis * sigma**4 * np.array([7 / 12 - 1.5 * m, 0.5 - m / 3, 1 / 12])
    table[1, 1, 0] += skew**2 * sigma**4 * (m - 1 / 6)
    # The paper misprints the first of these as 1/2 - m/3 + m^2/2.
    c = [
        1 / 2 - m + m**2 / 2,
        13 / 6 - 3 * m + m**2,
        7 / 4 - 3 * m / 2 + m**2 / 4,
        5 / 12 - m / 6,
        1 / 36,
    ]
    table[1, 2, :5] = skew**2 * sigma**6 * np.array(c)
    return table


def hedge_coefficients(model: Model) -> Array:
    """The same for S xi."""
    m, sigma, skew = market_price_of_variance(model), model.volatility, model.skewness
    d = [2 / 3 + m, 17 / 6 - m, (3 - m) / 2, 1 / 6]
    e = [
        (1 - m) ** 2,
        7 - 10 * m + 7 * m**2 / 2,
        55 / 6 - 9 * m + 2 * m**2,
        23 / 6 - 7 * m / 3 + m**2 / 4,
        7 / 12 - m / 6,
        1 / 36,
    ]
    g = [7 / 6 - 3 * m, 25 / 12 - 5 * m / 2, 5 / 6 - m / 3, 1 / 12]
    table = np.zeros((2, 3, 6))
    table[0, 0, 0] = skew * sigma / 2
    table[0, 1, :3] = skew * sigma**3 * np.array([1 - m, 1 - m / 2, 1 / 6])
    table[1, 0, :2] = sigma**2 * np.array([1.5 * model.kurtosis - skew**2, model.kurtosis / 3])
    table[1, 1, :4] = sigma**4 * (skew**2 * np.array(d) + model.kurtosis * np.array(g))
    table[1, 2] = skew**2 * sigma**6 * np.array(e)
    return table


def ratio_terms(model: Model) -> Array:
    """The three terms of Lambda."""
    m, sigma, skew = market_price_of_variance(model), model.volatility, model.skewness
    second = skew**2 * (2 * m - 1 / 3) + model.kurtosis * (1 / 2 - 7 * m) / 6
    return np.array([m, skew * sigma * (1 / 6 - m), sigma**2 * second])


def total(terms: Array) -> Array:
    """The approximation, from its terms along the first axis."""
    return np.tensordot(_TAYLOR, terms, 1)


@dataclass(frozen=True)
class Expansion:
    """The approximation of H or, with `hedge`, of xi."""

    model: Model
    hedge: bool

    def _evaluate(self, options: Options, weights: Array) -> Array:
        table = (hedge_coefficients if self.hedge else price_coefficients)(self.model)
        by_power = np.tensordot(weights[1:], table, 1) @ _GREEKS
        rows = by_power.T[: 6 if self.hedge else 5].tolist()

        def live(batch: Options) -> Array:
            payoff, time = batch.payoff, batch.maturity
            spread = self.model.volatility * np.sqrt(time)
            result = weights[0] * (payoff.cash_delta if self.hedge else payoff.value)(
                batch.x, spread
            )
            if by_power.any():
                polynomial = [a + time * (b + c * time) for a, b, c in rows]
                result += payoff.from_cash_gamma(polynomial, batch.x, spread)
            return result * (batch.unit / batch.spot if self.hedge else batch.unit)

        def expired(batch: Options) -> Array:
            return weights[0] * (slope_now if self.hedge else payoff_now)(batch)

        return options.evaluate(live, expired, chunked=True)

    def value(self, options: Options) -> Array:
        return self._evaluate(options, _TAYLOR)

    def terms(self, options: Options) -> Array:
        return np.array([self._evaluate(options, weights) for weights in np.eye(3)])


def product_terms(a: Array, b: Array) -> Array:
    """The terms of a product, by Leibniz's rule."""
    return np.array(
        [a[0] * b[0], a[1] * b[0] + a[0] * b[1], a[2] * b[0] + 2 * a[1] * b[1] + a[0] * b[2]]
    )
