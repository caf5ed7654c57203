"""Stochastic volatility from prices and from quotes."""

import json
import zipfile

import numpy as np
import pytest
from arch import arch_model
from arch.data import sp500

import levy_xl as lx
from levy_xl import udfs
from levy_xl.market.garch import Garch, GarchFit
from levy_xl.models.families import FITTED_FAMILIES, SV_FAMILIES
from tests.support import is_error, simulated_prices, values_of

SP500 = sp500.load()["Adj Close"]


def heston_prices(count, seed, k=4, theta=0.04, xi=0.5, rho=-0.6, periods=252):
    """By Euler steps, so that no sampler of ours is involved. Also the last volatility."""
    shocks = np.random.default_rng(seed).standard_normal((count * 8, 2))
    v, dt, returns = theta, 1 / (8 * periods), []
    for own, shared in shocks.tolist():
        root = (max(v, 0) * dt) ** 0.5
        returns.append(root * (rho * shared + (1 - rho**2) ** 0.5 * own))
        v += k * (theta - max(v, 0)) * dt + xi * root * shared
    return 100 * np.exp(np.cumsum(returns)[::8]), max(v, 0) ** 0.5


def test_the_filter_and_its_fit_against_arch():
    returns = 100 * np.diff(np.log(SP500.to_numpy()[-2500:]))
    theirs = arch_model(returns, mean="Zero", o=1, dist="t")
    ours = GarchFit(returns, 252, half_life=np.inf, cap=1e9)  # as plain GJR-GARCH
    p, a, s, usual = (
        getattr(ours.filter, n) for n in ("persistence", "weight", "asymmetry", "usual")
    )

    def fixed(p, a, s):
        return theirs.fix([(1 - p) * usual, a * (1 - s), 2 * a * s, p - a, 6])

    np.testing.assert_allclose(
        ours.filter.variances(returns)[300:-1],
        fixed(p, a, s).conditional_volatility[300:] ** 2,
        rtol=1e-9,
    )
    nearby = [
        (p - 0.004, a, s),
        (p + 0.004, a, s),
        (p, 1.1 * a, s),
        (p, 0.9 * a, s),
        (p, a, 0.9 * s),
    ]
    assert all(fixed(*other).loglikelihood < fixed(p, a, s).loglikelihood for other in nearby)


def test_the_capped_filter_is_its_recursion():
    returns = np.random.default_rng(1).standard_t(2, 500)
    h, level, expected = 1.5, 2.0, [1.5]
    for r in returns:
        level = 0.99 * level + 0.01 * min(r * r, 72)
        h = 0.05 * level + 0.85 * h + 0.1 * (0.5 if r > 0 else 1.5) * min(r * r, 16 * h)
        expected.append(h)
    np.testing.assert_allclose(Garch(0.95, 0.1, 0.5, 2.0, 1.5, 0.99).variances(returns), expected)


def test_parameters_are_recovered_from_simulated_paths():
    paths = [heston_prices(2520, seed) for seed in range(12)]
    fits = [lx.fit(prices, "HESTON") for prices, _ in paths]
    _, k, theta, xi, rho = np.median([fit.model.dynamics for fit in fits], axis=0)
    assert (theta, rho) == (pytest.approx(0.04, rel=0.25), pytest.approx(-0.6, abs=0.15))
    assert 2 < k < 8
    assert 0.5 < xi < 1  # on purpose above the true one: see `volatility.py`
    now = np.array([(fit.model.v0**0.5, true) for fit, (_, true) in zip(fits, paths, strict=True)])
    assert np.corrcoef(now.T)[0, 1] > 0.7
    inside = [
        f.ranges["v0"].low < true**2 < f.ranges["v0"].high
        for f, (_, true) in zip(fits, paths, strict=True)
    ]
    assert sum(inside) >= 8


@pytest.mark.parametrize("family", [kind.family for kind in SV_FAMILIES])
# Yesterday's crash does count: the cap lets it raise the variance about fivefold, and no more.
@pytest.mark.parametrize(("day", "most"), [(1500, 1.3), (-1, 5**0.5)])
def test_one_wild_day_does_not_rule_the_fit(family, day, most):
    prices = heston_prices(2520, 1)[0]
    crashed = prices.copy()
    crashed[day:] *= 0.55
    calm, wild = (lx.fit(p, family).model for p in (prices, crashed))
    assert 0.8 < lx.rmse(wild, 100, 100, 0.25) / lx.rmse(calm, 100, 100, 0.25) < most


def test_weekly_prices_no_clustering_and_too_few():
    weekly = lx.fit(heston_prices(520, 2, periods=52)[0], "NIG-SV", periods_per_year=52).model
    assert (0.12 < weekly.volatility < 0.3, weekly.vol_of_vol > 0.2) == (True, True)
    independent = simulated_prices(2000)
    still, levy = lx.fit(independent, "NIG-SV"), lx.fit(independent)
    assert (still.model.vol_of_vol, still.clustering.found, levy.recommendation()[0]) == (
        0,
        False,
        levy.model,
    )
    assert "set to 0 and not estimated" in still.recommendation()[1]
    assert lx.rmse(still.model, 100, 100, 0.25) == pytest.approx(
        lx.rmse(levy.model, 100, 100, 0.25), rel=0.02
    )
    assert is_error(udfs.LEVY_FIT(independent[:400, None], "HESTON"), "#NUM!", "501 prices", "400")


@pytest.mark.parametrize("family", [kind.family for kind in FITTED_FAMILIES])
@pytest.mark.parametrize("estimator", ["moments", "mle"])
def test_every_family_has_ranges(family, estimator):
    fitted = lx.fit(SP500[-1500:], family, estimator=estimator)
    assert all(
        r.low <= fitted.model.parameters[name] <= r.high for name, r in fitted.ranges.items()
    )
    assert list(fitted.ranges) == list(fitted.model.parameters)


@pytest.mark.parametrize("estimator", ["moments", "mle"])
def test_the_standard_error_of_a_volatility(estimator):
    prices = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.01, 2001)))
    fitted = lx.fit(prices, "BS", estimator=estimator)
    assert fitted.ranges["sigma"].std_error == pytest.approx(
        fitted.model.sigma / 4000**0.5, rel=0.15
    )


def test_the_command_and_the_formulas_recommend_one_model(cli):
    SP500.to_csv("f.csv")
    fields = json.loads(cli("fit", "f.csv", "--json")[1])
    table = [[str(day.date()), price] for day, price in SP500.items()]
    summary = {row[0]: row[1] for row in udfs.LEVY_FIT_SUMMARY(table)}
    assert (fields["volatility_clusters"], summary["volatility_clusters"]) == (True, True)
    assert (
        fields["recommended_model"]
        == summary["recommended_model"]
        == udfs.LEVY_FIT(table, "NIG-SV")
    )
    _, *vols = udfs.LEVY_FIT_VOLATILITY(table)
    assert vols[-1] == [43465, pytest.approx(lx.parse_model(fields["recommended_model"]).vol_now)]


def test_the_backtest_knows_nothing_of_the_future():
    prices = SP500.to_numpy()[1800:2700]
    whole, early = (lx.backtest(p, 1 / 12, family="NIG-SV") for p in (prices, prices[:700]))
    for strategy in ("vo", "bs"):
        np.testing.assert_array_equal(whole.pnl[strategy][:9], early.pnl[strategy])
        np.testing.assert_array_equal(whole.predicted[strategy][:9], early.predicted[strategy])


def test_the_backtests_hedge_is_the_hedge_ratio_at_the_filtered_volatility():
    prices = SP500.to_numpy()[2000:2506]
    model, strike = lx.fit(prices[:505], "NIG-SV").model, prices[504]
    option = (model, strike, strike, 1 / 252)
    gains = (
        lx.price(*option)
        + lx.hedge_ratio(*option) * (prices[505] - strike)
        - max(prices[505] - strike, 0)
    )
    assert lx.backtest(prices, 1 / 252, family="NIG-SV").pnl["vo"] == pytest.approx(
        [100 * gains / strike], abs=1e-4
    )


@pytest.mark.parametrize("days", [21, 63])
def test_the_risk_figure_comes_true_on_the_sp500(days):
    run = lx.backtest(SP500, days / 252, family="NIG-SV")
    assert 0.8 <= run.ratio("vo") <= 1.25
    assert days > 21 or run.realised_rmse("vo") <= 0.70


def test_the_backtest_command_and_the_formulas_shape(cli):
    SP500[-800:].to_csv("f.csv")
    code, printed = cli("backtest", "f.csv", "--maturity", "3m", "--json", "-o", "b.xlsx")
    fields, trades = json.loads(printed), list(values_of("b.xlsx")["Trades"].values)[3:]
    assert (code, fields["options"], len(trades)) == (0, 4, 4)
    assert fields["beyond_3_errors"] == np.mean([abs(row[1]) > row[3] for row in trades])
    assert "xl/charts/chart1.xml" in zipfile.ZipFile("b.xlsx").namelist()
    assert "[4/4]" in cli("backtest", "f.csv", "--maturity", "0.25")[1]
    column = SP500.to_numpy()[-800:, None]
    assert [len(udfs.LEVY_BACKTEST(column, 0.25, family=f)[0]) for f in ("NIG", "NIG-SV")] == [8, 9]


@pytest.mark.parametrize(
    "true",
    [
        "HESTON(v0=0.09, kappa=4, theta=0.04, sigma=0.6, rho=-0.7)",
        "HESTON(v0=0.01, kappa=0.5, theta=0.09, sigma=1.2, rho=0.4)",
        "NIG-SV(alpha=15, beta=-5, delta=0.5, vol_now=0.15, reversion=2, vol_of_vol=0.4, "
        "correlation=-0.3)",
    ],
)
def test_calibration_recovers_the_model_and_its_forwards(true):
    model, table = lx.parse_model(true), [["strike", "maturity", "type", "price"]]
    for maturity in (0.05, 0.25, 1, 2):
        strikes = 100 * np.exp(0.2 * maturity**0.5 * np.linspace(-2, 2, 9))
        for kind in ("call", "put"):
            prices = lx.price(model, 100, strikes, maturity, kind, 0.03, 0.01 * maturity)
            table += [[k, maturity, kind, p] for k, p in zip(strikes, prices, strict=True)]
    found = lx.calibrate(model.family, 100, table, None, None)
    assert found.model.parameters == pytest.approx(model.parameters, rel=2e-3)
    _, *expiries, total = udfs.LEVY_CALIBRATE_EXPIRIES(model.family, 100, table, parity=True)
    assert [row[1] for row in expiries] == pytest.approx(
        [100 * np.exp((0.03 - 0.01 * t) * t) for t in (0.05, 0.25, 1, 2)]
    )
    assert (total[4], total[-1] < 1e-3) == (36, True)
    strike, maturity, kind, price = table[-1]
    assert lx.price(found.model, 100, strike, maturity, kind, *expiries[-1][2:4]) == pytest.approx(
        price, rel=1e-5
    )
    assert len(udfs.LEVY_CALIBRATE_QUOTES(model.family, 100, table, parity=True)) == 37


def test_the_liquid_range():
    table = [
        ["strike", "maturity", "iv"],
        *([k, t, 0.2] for k in (60, 95, 100, 105, 150) for t in (0.01, 1)),
    ]
    found = lx.calibrate("BS", 100, table)
    assert sorted(zip(found.strike[found.liquid], found.maturity[found.liquid], strict=True)) == [
        (95, 1),
        (100, 1),
        (105, 1),
    ]
