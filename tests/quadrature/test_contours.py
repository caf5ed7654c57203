"""The contour integrals on their own, against transforms whose inverses are known."""

import numpy as np
import pytest
from scipy import stats

from levy_xl.quadrature.contour import Contour, Shape
from levy_xl.quadrature.double import DoubleIntegrand, invert_twice
from levy_xl.quadrature.single import Integrand, invert


def inverted(rate, x, time):
    """The integral of e^(z x + time rate(z)) / z is the chance that X is above -x."""
    integrand = Integrand.of_rate(rate, lambda z: (rate(z), [1 / z]), lambda _: Shape())
    values, bounds = invert(
        integrand, x, np.broadcast_to(time, x.shape), np.full((x.size, 1), 1e-11)
    )
    return values[:, 0], bounds[:, 0]


@pytest.mark.parametrize("angle", [-0.4, 0.0, 0.4])
def test_a_bent_contour_gives_the_same_integral(angle):
    z, weights = Contour(0.5, 1.2, angle).nodes(0.02, 4)
    assert (weights @ np.exp(z * z / 2 + 0.7 * z)).real == pytest.approx(
        stats.norm.pdf(0.7), abs=1e-13
    )


@pytest.mark.parametrize("count", [1, 7, 3000])
@pytest.mark.parametrize("time", [1e-8, 0.04, 9, "each its own"])
def test_a_normal_law_within_its_bound(count, time):
    time = np.geomspace(1e-6, 4, count) if isinstance(time, str) else time
    d = np.linspace(-3, 4, count)
    values, bounds = inverted(lambda z: z * z / 2, d * np.sqrt(time), time)
    assert bounds.max() < 1e-9
    assert (np.abs(values - stats.norm.cdf(d)) <= bounds + 1e-14).all()


@pytest.mark.parametrize("shape", [0.01, 0.5, 3])
def test_a_gamma_law_whose_transform_hardly_falls(shape):
    x = np.array([-2, -0.1, -1e-4, 0.3])
    values, bounds = inverted(lambda z: -np.log(1 - z / 4), x, shape)
    np.testing.assert_allclose(values, stats.gamma.sf(-x, shape, scale=1 / 4), atol=1e-11)
    assert bounds.max() < 1e-9


def test_a_double_integral_that_is_a_square():
    def call(z):
        return np.exp(0.02 * z * (z - 1)) / (z * (z - 1))

    integrand = DoubleIntegrand(
        kernel=lambda y, z, total: call(y) * call(z),
        growth=lambda middle, abscissa: (0.04 * middle * (middle - 1)).real,
        width=lambda abscissa, x: 0.5,
        rounding=lambda y: 1e-16 + 0 * y,
        strip=(0, 1),
        shape=Shape(),
        finest=30.0,
        smoothness=1,
        abscissa=0.5,
    )
    x = np.array([-0.3, 0.0, 0.2])
    values, _ = invert_twice(integrand, x, lambda values, x: 1e-8 + 0 * x)
    covered_call = np.exp(x) * stats.norm.cdf(-x / 0.2 - 0.1) + stats.norm.cdf(x / 0.2 - 0.1)
    np.testing.assert_allclose(values, covered_call**2, atol=1e-8)
