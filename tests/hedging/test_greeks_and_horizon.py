import math

import numpy as np
import pytest
from scipy import integrate, stats

import levy_xl as lx
from levy_xl import udfs
from tests.support import FAMILIES, NIG, is_error, typical

HESTON = "HESTON(v0=0.09, kappa=4, theta=0.04, sigma=0.6, rho=-0.7)"
NAMES = ("delta", "gamma", "vega", "theta", "rho")


def test_black_scholes_greeks():
    d1 = (math.log(100 / 105) + 0.04 * 0.5) / (0.2 * 0.5**0.5)
    d2, stock, cash = d1 - 0.2 * 0.5**0.5, 100 * math.exp(-0.005), 105 * math.exp(-0.015)
    bell, n1, n2 = stock * stats.norm.pdf(d1), stats.norm.cdf(-d1), stats.norm.cdf(-d2)
    theta = -bell * 0.1 / 0.5**0.5 + 0.03 * cash * n2 - 0.01 * stock * n1
    expected = [
        -stock * n1 / 100,
        bell / (2000 * 0.5**0.5),
        bell * 0.5**0.5,
        theta,
        -0.5 * cash * n2,
    ]
    assert udfs.LEVY_GREEK(NAMES, "BS(sigma=0.2)", 100, 105, 0.5, "put", 0.03, 0.01) == [
        pytest.approx(expected, rel=1e-9)
    ]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("variant", [None, 0.08, "sv"])
@pytest.mark.parametrize("kind", ["call", "digital put"])
def test_greeks_against_differences_of_prices(family, variant, kind):
    def model(vol):
        if variant == "sv":
            return lx.model_sv(typical(family, None), vol, 3, 0.7, -0.5)
        return lx.model_from_moments(family, vol, -0.6, 8, drift=variant)

    def price(spot=100, vol=0.3, maturity=0.4, rate=0.03):
        return lx.price(model(vol), spot, 108, maturity, kind, rate, 0.01)

    def slope(name, at, h):
        near, far = (price(**{name: at + n * h}) - price(**{name: at - n * h}) for n in (1, 2))
        return (8 * near - far) / (12 * h)

    near, far = (price(100 + h) + price(100 - h) - 2 * price() for h in (0.05, 0.1))
    expected = [
        slope("spot", 100, 0.1),
        (16 * near - far) / 0.03,
        slope("vol", 0.3, 1e-3),
        -slope("maturity", 0.4, 1e-3),
        slope("rate", 0.03, 1e-3),
    ]
    assert [
        lx.greek(name, model(0.3), 100, 108, 0.4, kind, 0.03, 0.01) for name in NAMES
    ] == pytest.approx(expected, rel=1e-6)


def test_greeks_at_expiry_and_without_a_law():
    assert udfs.LEVY_GREEK(NAMES, NIG, 100, 90, 0) == [[1, 0, 0, 0, 0]]
    assert is_error(udfs.LEVY_GREEK("speed", NIG, 1, 1, 1), "#VALUE!", "delta, gamma")
    assert is_error(
        udfs.LEVY_GREEK("vega", "MOMENTS(vol=0.2, skew_rate=0, kurtosis_rate=1)", 1, 1, 1),
        "#VALUE!",
        "NIG",
    )


@pytest.mark.parametrize("drift", [None, 0.3])
def test_a_static_hedge_is_the_regression_on_the_stock(drift):
    model = lx.NIG(15, -5, 0.5, drift=drift)
    law = stats.norminvgauss(7.5, -2.5, scale=0.5)

    def mean(f):
        shift = model.mean - law.mean()
        return sum(
            integrate.quad(lambda x: f(100 * math.exp(x)) * law.pdf(x - shift), *ends)[0]
            for ends in ((-8, 0), (0, 5))
        )

    stock, payoff = mean(lambda s: s), mean(lambda s: max(s - 100, 0))
    slope = mean(lambda s: (s - stock) * max(s - 100, 0)) / mean(lambda s: (s - stock) ** 2)
    assert udfs.LEVY_HEDGE_RATIO(str(model), 100, 100, 1, rebalances=1) == pytest.approx(
        slope, abs=1e-7
    )
    with_five = mean(lambda s: (s - 100) * (max(s - 100, 0) - 5)) / mean(lambda s: (s - 100) ** 2)
    assert lx.hedge_ratio(model, 100, 100, [1, 0], rebalances=1, hedge_account=5) == pytest.approx(
        [with_five, 0.5], abs=1e-7
    )
    assert payoff > 5
    assert lx.hedge_ratio(HESTON, 100, 100, 1, rebalances=1) == lx.hedge_ratio(HESTON, 100, 100, 1)


def test_the_reference_horizon():
    assert udfs.LEVY_RMSE(NIG, 100, 105, "3m", horizon=10 / 252) == pytest.approx(0.65609, abs=6e-6)


@pytest.mark.parametrize("model", [NIG, typical("VG"), HESTON], ids=str)
@pytest.mark.parametrize("strategy", ["vo", "pure", "bs"])
def test_horizons_of_options_and_books_agree(model, strategy):
    errors = [
        lx.rmse(model, 100, 103, 0.3, strategy=strategy, horizon=h)
        for h in ("1d", 0.1, 0.3 - 1e-7, 5)
    ]
    assert (
        errors[0]
        < errors[1]
        < errors[2]
        == pytest.approx(lx.rmse(model, 100, 103, 0.3, strategy=strategy), rel=1e-4)
    )
    assert errors[3] == lx.rmse(model, 100, 103, 0.3, strategy=strategy)
    book = [(1, "call", 103, 0.3), (1e-12, "put", 90, 0.05)]
    for horizon, error in zip(("1d", 0.1), errors, strict=False):
        assert lx.book_rmse(model, 100, book, strategy=strategy, horizon=horizon) == pytest.approx(
            error, rel=1e-3 if model == HESTON else 1e-4
        )


@pytest.mark.parametrize("strategy", ["vo", "bs"])
def test_the_approximate_horizon(strategy):
    model, how = (
        lx.model_from_moments("KOU", 0.3, -0.005, 1e-4, drift=0.2),
        {"strategy": strategy, "horizon": 0.1},
    )
    exact = lx.rmse(model, 100, 103, 0.3, **how)
    assert lx.rmse(model, 100, 103, 0.3, method="approx", **how) == pytest.approx(exact, rel=2e-3)
    book = [(1, "call", 103, 0.3), (1e-12, "put", 90, 0.05)]
    assert lx.book_rmse(model, 100, book, method="approx", **how) == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("strategy", ["vo", "bs"])
def test_a_horizon_inside_a_period(strategy):
    law, option = stats.norminvgauss(15 * 0.05, -5 * 0.05, scale=0.05), (100, 0.3)
    x, weights = np.polynomial.legendre.leggauss(1500)
    spots, chances = (
        100 * np.exp(2 * x),
        2 * weights * law.pdf(2 * x - lx.parse_model(NIG).mean * 0.1 + law.mean()),
    )
    premium = (lx.bs_price if strategy == "bs" else lx.price)(NIG, 100, *option)
    held = lx.hedge_ratio(NIG, 100, *option, strategy=strategy, rebalances=2)
    pnl = premium + held * (spots - 100) - lx.price(NIG, spots, 100, 0.2)
    assert lx.rmse(
        NIG, 100, *option, strategy=strategy, rebalances=2, horizon=0.1
    ) == pytest.approx((chances @ pnl**2) ** 0.5, rel=1e-5)
    nig, how = lx.parse_model(NIG), {"strategy": "bs", "rebalances": 7, "horizon": 0.1}
    assert lx.rmse(lx.model_sv(nig, nig.volatility, 1, 0), 100, *option, **how) == pytest.approx(
        lx.rmse(nig, 100, *option, **how), rel=1e-3
    )
    with pytest.raises(lx.DomainError, match="between two rebalancing dates"):
        lx.rmse(typical("NIG"), 100, *option, **how)


def test_the_refined_error():
    model = lx.model_from_moments("NIG", 0.176, -0.85, 17)
    variance, longer = 0.176**2, 1 / 12 + model.time_step / 2

    def rate(t):
        bell = math.exp(
            -((math.log(100 / 98) - variance * longer / 2) ** 2) / (variance * (longer + t))
        )
        return (
            model.time_step * variance * 98**2 * bell / (4 * math.pi * math.sqrt(longer**2 - t**2))
        )

    assert udfs.LEVY_RMSE_APPROX(str(model), 100, 98, 1 / 12, refined=True) == pytest.approx(
        integrate.quad(rate, 0, 1 / 12)[0] ** 0.5
    )
    times = [1 / 52, 1 / 12, 0.25, 1]
    np.testing.assert_allclose(
        lx.rmse(model, 100, 100, times, refined=True), lx.rmse(model, 100, 100, times), rtol=0.03
    )
