"""A smooth payoff that the user gives by its Laplace transform."""

from collections.abc import Callable

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import checked_scalar
from levy_xl.errors import InputError
from levy_xl.payoffs.base import Payoff, Polynomial
from levy_xl.quadrature.contour import Shape
from levy_xl.quadrature.single import Integrand, invert

_AIM, _TOLERANCE = 1e-10, 1e-9  # absolute, for a payoff of order 1
_AT_EXPIRY = 1e-20  # the variance that stands for none, so that the integral converges


class TransformPayoff(Payoff):
    """Pays g(S / strike), where g(s) is the integral of s^z p(z) dz / (2 pi i) up Re z = abscissa.

    `transform` is p. It takes an array of complex z on that line, and g must be real and of order
    1, since tolerances are absolute. Twice the abscissa must lie in the model's strip. If it does
    not, the function that takes the payoff raises a `LevyError`. This one pays a bell around the
    strike:

    >>> import levy_xl as lx
    >>> import numpy as np
    >>> bell = lx.TransformPayoff(lambda z: 0.2 * np.sqrt(2 * np.pi) * np.exp(0.02 * z**2), 0.5)
    >>> round(lx.price("BS(sigma=0.2)", 100, 100, 0, bell), 9)
    1.0
    """

    name = "transform payoff"
    degree = 0
    analytic = False

    def __init__(self, transform: Callable[[Array], Array], abscissa: float) -> None:
        self._transform = transform
        self.abscissa = checked_scalar("abscissa", abscissa)
        probe = self.abscissa + np.array([0.7j, -0.7j])
        values = np.asarray(transform(probe))
        if values.shape != (2,) or not np.isclose(values[0], np.conj(values[1]), 1e-9, 0):
            raise InputError(
                "transform must map an array of z to p(z) for a real payoff, so that p at the "
                "conjugate of z is the conjugate of p(z). Leave out the factor 1 / (2 pi i)."
            )

    def transform(self, z: Array) -> Array:
        return np.asarray(self._transform(z))

    def _smoothed(self, powers: range, of_gamma: bool, x: Array, spread: Array) -> Array:
        """For each power n, the Black-Scholes value of z^n p(z), times z (z - 1) if `of_gamma`."""

        def terms(z: Array) -> tuple[Array, list[Array]]:
            base = self.transform(z) * (z * (z - 1) if of_gamma else 1)
            return z * (z - 1) / 2, [base * z**n for n in powers]

        x, spread = np.broadcast_arrays(x, spread)
        integrand = Integrand.of_rate(
            lambda z: z * (z - 1) / 2, terms, lambda _: Shape(), len(powers), self.abscissa, False
        )
        variance = np.maximum(spread**2, _AT_EXPIRY)
        values, errors = invert(integrand, x, variance, np.full((x.size, len(powers)), _AIM))
        return np.where(errors < _TOLERANCE * np.maximum(1, np.abs(values)), values, np.nan)

    def at_expiry(self, x: Array) -> Array:
        return self.value(x, np.zeros(1))

    def slope_at_expiry(self, x: Array) -> Array:
        return self.cash_delta(x, np.zeros(1))

    def value(self, x: Array, spread: Array) -> Array:
        return self._smoothed(range(1), False, x, spread)[:, 0]

    def cash_delta(self, x: Array, spread: Array) -> Array:
        return self._smoothed(range(1, 2), False, x, spread)[:, 0]

    def from_cash_gamma(self, polynomial: Polynomial, x: Array, spread: Array) -> Array:
        derivatives = self._smoothed(range(len(polynomial)), True, x, spread).T
        return np.sum([c * d for c, d in zip(polynomial, derivatives, strict=True)], axis=0)
