"""The price and the optimal hedge where the volatility moves. NaN marks a result out of reach.

    H = integral of S^z exp(phi + psi v) p(z) dz / (2 pi i),  and S xi the same times g(z),

with phi, psi and g from `riccati.py` at the time left, and p the payoff's transform.
"""

from collections.abc import Callable

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.inversion import (
    HEDGE,
    IN_X,
    VALUE,
    Derivative,
    Quantity,
    derivative_quantity,
    invert_payoff,
    require_in_strip,
)
from levy_xl.hedging.riccati import Riccati, moment_strip
from levy_xl.models.stochastic import SVModel
from levy_xl.payoffs.base import Payoff
from levy_xl.quadrature.contour import Shape
from levy_xl.quadrature.single import Integrand, Terms

Factor = Callable[[Riccati, Array, Array], Array]  # of the equation, the time left and psi


def integrate(
    model: SVModel,
    payoff: Payoff,
    x: Array,
    time: Array,
    factor: Factor | None,
    quantity: Quantity,
    variance: Array | None = None,
) -> Array:
    """The integral for H times a factor, at each x and its time left. The variance is today's."""
    if not payoff.analytic:
        require_in_strip(moment_strip(model, float(time.max())), payoff)
    if variance is None:
        keys, times, variances = time, None, None
    else:
        states, keys = np.unique(time + 1j * variance, return_inverse=True)
        times, variances = states.real, states.imag

    def state(key: Array) -> tuple[Array, Array | float]:
        if times is None or variances is None:
            return key[:, None], model.variance_now
        return times[key, None], variances[key, None]

    def exponent(z: Array, key: Array) -> Array:
        left, start = state(key)
        phi, psi = Riccati(model, z).exponents(left)
        return phi + psi * start + model.scheduled(z, 0.0, left)

    def terms(z: Array) -> Terms:
        equation, transform = Riccati(model, z), payoff.transform(z)

        def at(key: Array) -> tuple[Array, list[Array]]:
            left, start = state(key)
            phi, psi = equation.exponents(left)
            return phi + psi * start + model.scheduled(z, 0.0, left), [
                transform * factor(equation, left, psi) if factor else transform
            ]

        return at

    def shape(key: float) -> Shape:
        return model.shape(float(key if times is None else times[int(key)]))

    integrand = Integrand(exponent, terms, shape, 1, payoff.abscissa, payoff.analytic)
    return invert_payoff(integrand, payoff, x, keys, [quantity])[:, 0]


def value(model: SVModel, payoff: Payoff, x: Array, time: Array) -> Array:
    return integrate(model, payoff, x, time, None, VALUE)


def cash_hedge(
    model: SVModel,
    payoff: Payoff,
    x: Array,
    time: Array,
    variance: Array | None = None,
    quantity: Quantity = HEDGE,
) -> Array:
    return integrate(model, payoff, x, time, lambda at, _, psi: at.hedge(psi), quantity, variance)


def derivative(model: SVModel, payoff: Payoff, x: Array, time: Array, by: Derivative) -> Array:
    v0, k, theta, *_ = model.dynamics

    def factor(equation: Riccati, left: Array, psi: Array) -> Array:
        if by in IN_X:
            return IN_X[by](equation.z)
        if by == "f_vol,vol":
            return 2 * psi + 4 * v0 * psi * psi
        if by.endswith("T"):  # phi' + psi' v0
            found = k * theta * psi + v0 * equation.c * equation.after(left).carried
        else:
            found = 2 * v0**0.5 * psi
        return found * equation.z if by.startswith("f_x,") else found

    return integrate(model, payoff, x, time, factor, derivative_quantity(by))
