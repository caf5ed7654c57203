"""The approximations against a symbolic expansion, and against the exact engine along the curve."""

import math

import numpy as np
import pytest
import sympy as sp

import levy_xl as lx
from levy_xl.hedging.approx import expansion as approx
from tests.support import FAMILIES

MODEL = lx.Moments(0.3, -0.25, 0.5, drift=0.125)


def test_coefficients_against_a_symbolic_expansion_with_drift():
    z, lam, tau = sp.symbols("z lambda tau")
    sigma, mu = sp.Rational(3, 10), sp.Rational(1, 8)

    def kappa(u):
        return (
            mu * u
            + sigma**2 * u**2 / 2
            - lam * sigma**3 * u**3 / 24
            + lam**2 * sigma**4 * u**4 / 48
        )

    variance = kappa(2) - 2 * kappa(1)
    gamma = (kappa(z + 1) - kappa(z) - kappa(1)) / variance
    correction = sp.exp(tau * (kappa(z) - kappa(1) * gamma - sigma**2 * z * (z - 1) / 2))
    for table, multiplier in (
        (approx.price_coefficients, correction),
        (approx.hedge_coefficients, gamma * correction),
    ):
        for order in (1, 2):
            derivative = sp.diff(multiplier, lam, order).subs(lam, 0)
            for at, time in ((2, 1), (3, 2), (4, 3), (5, 1), (6, 2), (7, 3), (-3, 5)):
                greeks = [float(sp.ff(at, n)) for n in range(2, 8)]
                ours = time ** np.arange(3.0) @ table(MODEL)[order - 1] @ greeks
                assert ours == pytest.approx(float(derivative.subs({z: at, tau: time})), rel=1e-11)
    expected = [float(sp.diff(kappa(1) / variance, lam, order).subs(lam, 0)) for order in range(3)]
    assert lx.mean_variance_ratio_terms(MODEL) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("kind", ["call", "put", "digital call", "digital put"])
def test_cash_greeks_against_symbolic_derivatives(kind):
    s, sign = sp.Symbol("s", positive=True), 1 if "call" in kind else -1
    spread = sp.Float(0.3, 30) * sp.sqrt(sp.Rational(1, 2))
    d2 = (sp.log(s / 105) + sp.Rational(3, 200)) / spread - spread / 2
    cash, asset = ((1 + sp.erf(sign * d / sp.sqrt(2))) / 2 for d in (d2, d2 + spread))
    discount = sp.exp(-sp.Rational(1, 40))
    value = (
        discount * cash
        if "digital" in kind
        else sign * (s * sp.exp(-sp.Rational(1, 100)) * asset - 105 * discount * cash)
    )
    for order in range(8):
        expected = float((s**order * value).subs(s, 100))
        assert lx.cash_greek(order, MODEL, 100, 105, 0.5, kind, 0.05, 0.02) == pytest.approx(
            expected, rel=1e-10
        )
        value = sp.diff(value, s)


def along(family, lam, drift=0.1):
    return lx.model_from_moments(family, 0.3, -0.8 * lam, 8 * lam**2, drift=drift)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("strategy", ["vo", "pure", "bs"])
def test_exact_error_tends_to_the_approximate_one_linearly(family, strategy):
    option = (100, 103, 0.5, "call", 0.03)
    limit = lx.rmse(along(family, 1), *option, strategy=strategy, method="approx") ** 2
    wide, narrow = (
        (lx.rmse(along(family, lam), *option, strategy=strategy) / lam) ** 2 / limit - 1
        for lam in (0.02, 0.01)
    )
    assert -0.003 < narrow < 0
    assert wide / narrow == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize("kind", ["put", "digital call"])
@pytest.mark.parametrize(
    ("exact", "terms"), [(lx.price, lx.price_terms), (lx.hedge_ratio, lx.hedge_terms)]
)
def test_terms_are_the_derivatives_along_the_curve(kind, exact, terms):
    option, h = (100, 95, 0.5, kind, 0.03, 0.01), 0.05
    below, at, above = (exact(along("NIG", lam), *option) for lam in (-h, 0, h))
    found = terms(along("NIG", 1), *option)
    assert found == pytest.approx(
        (at, (above - below) / (2 * h), (above - 2 * at + below) / h**2), rel=1e-3
    )
    assert found.total == pytest.approx(exact(along("NIG", 1), *option, method="approx"), rel=1e-13)


def test_terms_of_the_hedge_with_feedback():
    def phi(lam):
        model = along("VG", lam)
        return lx.hedge_ratio(
            model, 90, 100, 0.3, hedge_account=lx.price(model, 100, 100, 0.5) - 2.0
        )

    model, h = along("VG", 1), 0.05
    found = lx.hedge_terms(
        model, 90, 100, 0.3, capital=lx.price_terms(model, 100, 100, 0.5), gains=-2.0
    )
    expected = (phi(0), (phi(h) - phi(-h)) / (2 * h), (phi(h) - 2 * phi(0) + phi(-h)) / h**2)
    assert found == pytest.approx(expected, rel=1e-3)


def test_black_scholes_hedge_error_is_smooth_where_the_drift_cancels():
    offsets = np.array([-3e-3, -3e-4, -1e-9, 0, 1e-13, 1e-5, 1e-3, 3e-3])
    errors = [
        lx.rmse(lx.Moments(0.3, -0.25, 0.5, drift=-0.045 + d), 100, 105, 0.5, strategy="bs")
        for d in offsets
    ]
    np.testing.assert_allclose(
        errors, np.polyval(np.polyfit(offsets, errors, 2), offsets), rtol=1e-7
    )


def test_discrete_approximation_adds_the_period_to_the_time_step():
    ratio = lx.rmse(MODEL, 100, 100, 0.5, rebalances=10) / lx.rmse(MODEL, 100, 100, 0.5)
    assert ratio == pytest.approx(math.sqrt(1 + 0.05 / ((0.5 - 0.0625) / 2)))
    assert lx.mse_terms(MODEL, 100, 100, 0.5).total == pytest.approx(
        lx.rmse(MODEL, 100, 100, 0.5) ** 2
    )


def test_a_digital_has_no_approximate_error():
    with pytest.raises(lx.DomainError, match="does not exist"):
        lx.rmse(MODEL, 100, 100, 0.5, "digital put")
