import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import levy_xl as lx
from levy_xl.market.likelihood import Likelihood
from levy_xl.udfs import (
    LEVY_CALIBRATE,
    LEVY_CALIBRATE_REPORT,
    LEVY_FIT,
    LEVY_FIT_REPORT,
    LEVY_FIT_TAILS,
    LEVY_MODEL_INFO,
)
from tests.support import FAMILIES, NIG, is_error, simulated_prices

TRUE_MODELS = [
    lx.Merton(0.12, 0.4, -0.12, 0.18),
    lx.NIG(15, -5, 0.5),
    lx.VG(0.12, 0.2, -0.14),
    lx.Kou(0.15, 3, 0.2, 25, 10),
    lx.CGMY(1, 5, 8, 0.7),
    lx.BlackScholes(0.3),
]


@pytest.mark.parametrize("family", [*FAMILIES, "MOMENTS"])
def test_moments_are_excels(family):
    prices = simulated_prices()
    returns = pd.Series(
        np.diff(np.log(prices))
    )  # pandas uses the formulas of STDEV.S, SKEW and KURT
    model = LEVY_FIT(prices, family)
    info = dict(LEVY_MODEL_INFO(model))
    expected = (returns.std() * 252**0.5, returns.skew(), returns.kurt())
    assert (info["vol"], info["skew"], info["ex_kurtosis"]) == pytest.approx(expected, rel=1e-10)
    assert "drift" not in model


@pytest.mark.parametrize("family", FAMILIES)
def test_likelihood_recovers_the_model(family):
    true = lx.model_from_moments(family, 0.25, -0.5, 4)
    returns = true.sampler(1 / 252)(np.random.default_rng(4), 40_000) + 0.001
    found = lx.fit(np.exp(np.cumsum(returns)), family, estimator="mle")
    assert found.model.drift is None
    assert found.model.volatility == pytest.approx(0.25, rel=0.02)
    assert found.model.skewness == pytest.approx(true.skewness, rel=0.25)
    assert abs(np.log(found.model.time_step / true.time_step)) < 4 * found.time_step_error < 0.5


def test_nig_likelihood_is_no_lower_than_scipys():
    prices = simulated_prices(1500)
    returns = np.diff(np.log(prices))
    theirs = stats.norminvgauss.logpdf(returns, *stats.norminvgauss.fit(returns)).sum()
    found = lx.fit(prices, estimator="mle")
    scale = found.model.delta / 252
    shape = (found.model.alpha * scale, found.model.beta * scale)
    location = found.mean - stats.norminvgauss.mean(*shape, scale=scale)
    assert stats.norminvgauss.logpdf(returns, *shape, location, scale).sum() >= theirs - 1e-7


def test_the_density_by_fft_against_the_vg_formula_far_into_the_tail():
    returns, shape, scale = np.append(np.diff(np.log(simulated_prices())), -0.3), 2.0, 0.005
    size = np.abs(returns) / scale  # a difference of two gamma variables of shape 2
    expected = np.log((1 + size) / (4 * scale)) - size
    found = Likelihood(returns).log_density(
        lx.VG(scale * (2 * shape) ** 0.5, 1 / shape, 0), 1.0, 0.0
    )
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_the_density_of_merton():
    returns = np.diff(np.log(simulated_prices()))
    counts = np.arange(30)[:, None]
    spread = np.sqrt(0.15**2 / 252 + counts * 0.02**2)
    expected = (
        stats.poisson.pmf(counts, 0.2) * stats.norm.pdf(returns, -0.01 * (counts - 0.2), spread)
    ).sum(axis=0)
    found = Likelihood(returns).log_density(lx.Merton(0.15, 50.4, -0.01, 0.02), 1 / 252, 0.0)
    np.testing.assert_allclose(found, np.log(expected), atol=1e-3)


@pytest.mark.parametrize("estimator", ["moments", "mle"])
def test_report(estimator):
    rows = LEVY_FIT_REPORT(simulated_prices(1500), estimator)
    assert rows == LEVY_FIT_REPORT(simulated_prices(1500), estimator)
    table = {row[0]: row[1:] for row in rows}
    assert all(table[family][1] < table["BS"][1] for family in FAMILIES)
    assert table["BS"][2] == pytest.approx(1499 * 2 * stats.norm.sf(3), rel=0.01)
    assert table["ex_kurtosis"][1] < table["ex_kurtosis"][0] < table["ex_kurtosis"][2]
    assert table["NIG"][5] < table["NIG"][4] < table["NIG"][6]
    assert table["data_check"][0] == "No suspect moves."


def test_splits_and_bad_ticks_are_flagged_with_their_dates():
    prices = simulated_prices()
    prices[200:] /= 2
    prices[400] *= 10
    split, tick = lx.fit_report([(44_000 + k, price) for k, price in enumerate(prices)]).warnings
    assert "2021-01-04" in split
    assert "2-for-1 split" in split
    assert "2021-07-23" in tick
    assert "bad tick" in tick


def test_tails_and_unfittable_samples():
    _, *rows = LEVY_FIT_TAILS(simulated_prices(3000))
    assert rows[0][1] == 1 / 2999
    assert rows[0][2] > 10 * rows[0][3]
    assert is_error(LEVY_FIT([100.0, 101.0] * 50), "#NUM!", "excess kurtosis -2")
    assert is_error(LEVY_FIT([100.0] * 50), "#NUM!", "do not vary")
    assert is_error(LEVY_FIT(simulated_prices(), "MOMENTS", "mle"), "#VALUE!", "no law")


def quotes_of(model, spread=0.0):
    rows = [["Strike", "Maturity", "Type", "Bid", "Ask"]]
    for maturity in (0.1, 0.5, 1.5):
        for kind in ("call", "put"):
            strikes = np.arange(80.0, 125, 5)
            prices = lx.price(model, 100, strikes, maturity, kind, 0.03, 0.01)
            rows += [
                [k, maturity, kind, p * (1 - spread), p * (1 + spread)]
                for k, p in zip(strikes, prices, strict=True)
            ]
    return rows


@pytest.mark.parametrize("true", TRUE_MODELS, ids=str)
def test_calibration_recovers_the_model(true):
    found = lx.parse_model(LEVY_CALIBRATE(true.family, 100, quotes_of(true, 0.001), 0.03, 0.01))
    assert found.parameters == pytest.approx(true.parameters, rel=1e-4)


def test_implied_volatility_quotes():
    strikes = np.arange(80.0, 125, 5)
    vols = lx.implied_vol(lx.price(NIG, 100, strikes, 0.4), 100, strikes, 0.4)
    table = [
        ["strike", "expiry", "IV"],
        *([k, "2026-05-27", f"{100 * v:.8f}%"] for k, v in zip(strikes, vols, strict=True)),
    ]
    found = lx.calibrate("NIG", 100, table, valuation_date="2026-01-01")
    assert found.model.parameters == pytest.approx(
        {"alpha": 15, "beta": -5, "delta": 0.5}, rel=1e-4
    )


def test_bad_quotes_are_left_out_and_counted():
    rows = quotes_of(NIG, 0.001)
    rows[9][3] = 0
    rows[25][3:] = [value * 1.6 for value in rows[25][3:]]
    rows[44][3:] = rows[44][:2:-1]
    rows[1][3:] = [5, 6]
    report = dict(LEVY_CALIBRATE_REPORT("NIG", 100, rows, 0.03, 0.01))
    assert (report["left_out_zero_bid"], report["left_out_arbitrage"]) == (1, 3)
    assert report["rmse_vol_points"] < 1e-4
    assert is_error(LEVY_CALIBRATE("NIG", 100, rows[:3]), "#NUM!", "too few")
    assert is_error(
        LEVY_CALIBRATE("NIG", 100, [*rows, [90, 1, "call", "x", 1]]), "#VALUE!", "row 56"
    )


def test_a_fit_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr("levy_xl.market.least_squares._MAX_EVALUATIONS", 2)
    assert is_error(
        LEVY_CALIBRATE("KOU", 100, quotes_of(NIG), 0.03, 0.01), "#NUM!", "did not converge"
    )


def test_an_exchanges_chain_with_calls_and_puts_side_by_side(cli, tmp_path):
    lines = [
        "",
        "An Index,Last: 100.00,Change: 1",
        '"Date: January 1 2026, 8:09 PM EST",Bid: 99',
        "Expiration Date,Calls,Bid,Ask,IV,Strike,Puts,Bid,Ask,IV",
    ]
    for expiry, days in (("Fri Mar 20 2026", 78), ("Fri Dec 18 2026", 351)):
        for strike in range(80, 125, 5):
            call, put = (lx.price(NIG, 100, strike, days / 365, kind, 0.03, 0.01) for kind in "cp")
            lines.append(
                f"{expiry},C,{call - 0.01:.6f},{call + 0.01:.6f},0,{strike},P,{put - 0.01:.6f},"
                f"{put + 0.01:.6f},0"
            )
    (tmp_path / "chain.csv").write_text("\n".join(lines))
    code, printed = cli("calibrate", "chain.csv", "--json")
    fields = json.loads(printed)
    assert (code, fields["spot"], fields["valuation_date"]) == (0, 100, "2026-01-01")
    assert "rate 3.00%" in fields["notes"][0]
    assert lx.parse_model(fields["model"]).parameters == pytest.approx(
        {"alpha": 15, "beta": -5, "delta": 0.5}, rel=1e-3
    )
