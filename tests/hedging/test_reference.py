"""Values computed apart from the product, or published by others. See tests/data/README.md."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import levy_xl as lx
from benchmarks.accuracy import judge
from tests.support import FAMILIES, option_of, reference


def black_scholes(spot, strike, variance):
    d2 = (math.log(spot / strike) - variance / 2) / math.sqrt(variance)
    return spot * stats.norm.cdf(d2 + math.sqrt(variance)) - strike * stats.norm.cdf(d2)


@pytest.mark.parametrize("row", reference("hedging_cases.csv"), ids=lambda row: row["model"])
def test_hedging_cases(row):
    option, spot = option_of(row), float(row["spot"])
    for method, suffix in (("exact", ""), ("approx", "_approx")):
        assert lx.price(*option, method=method) == pytest.approx(
            float(row[f"price_{method}"]), abs=1e-8 * spot
        )
        assert lx.hedge_ratio(*option, method=method) == pytest.approx(
            float(row[f"hedge_{method}"]), abs=1e-7
        )
        for strategy in ("vo", "pure", "bs"):
            expected = float(row[f"rmse_{strategy}{suffix}"])
            assert lx.rmse(*option, method=method, strategy=strategy) == pytest.approx(
                expected, rel=2e-5
            )
    digital = lx.price(*option[:4], "digital call", *option[5:])
    assert digital == pytest.approx(float(row["digital_call_price"]), abs=1e-5)
    discrete = lx.rmse(*option, rebalances=int(row["rebalances"]))
    assert discrete == pytest.approx(float(row["rmse_vo_discrete"]), rel=2e-5)


@pytest.mark.parametrize("row", reference("published_prices.csv"), ids=lambda row: row["source"])
def test_published_prices(row):
    assert lx.price(*option_of(row)) == pytest.approx(
        float(row["published"]), abs=float(row["tolerance"])
    )


@pytest.mark.parametrize("row", reference("short_maturity.csv"))
def test_short_maturities(row):
    assert lx.price(*option_of(row)) == pytest.approx(float(row["price"]), abs=1e-9)
    if row["rmse_vo"]:
        assert lx.rmse(*option_of(row)) == pytest.approx(float(row["rmse_vo"]), rel=1e-4)


def test_error_of_a_digital():
    model = lx.model_from_moments("NIG", 0.2, -0.04, 0.03, 1, drift=-0.02)
    assert lx.rmse(model, 100, 100, 0.25, "digital call") == pytest.approx(0.1652, abs=5e-5)


@pytest.mark.parametrize(("count", "expected"), [(21, 0.43), (84, 0.22)])
def test_quantlibs_discrete_hedging_example(count, expected):
    found = lx.rmse(
        "BS(sigma=0.2)", 100, 100, Fraction(1, 12), rate=0.05, strategy="bs", rebalances=count
    )
    assert found == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("days", [1, 9])
@pytest.mark.parametrize("strike", [80, 100, 200])
def test_vg_days_before_expiry(days, strike):
    sigma, nu, theta, time = 0.12, 0.2, -0.14, days / 365
    shape, drift = time / nu, math.log(1 - theta * nu - sigma**2 * nu / 2) / nu * time

    def mixed(root):  # the clock is root^(1 / shape), which removes the density's singularity
        clock = max(nu * root ** (1 / shape), 1e-200)
        forward = 100 * math.exp(drift + (theta + sigma**2 / 2) * clock)
        return (
            black_scholes(forward, strike, sigma**2 * clock)
            * math.exp(-clock / nu)
            / math.gamma(1 + shape)
        )

    edges = np.append(0, np.geomspace(1e-12, 80, 30) ** shape)
    expected = sum(integrate.quad(mixed, a, b, epsabs=1e-12)[0] for a, b in pairwise(edges))
    assert lx.price(lx.VG(sigma, nu, theta), 100, strike, time) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("mean", "std"), [(-0.12, 0.18), (-0.1, 0.005), (0.05, 0.0)])
@pytest.mark.parametrize("time", [1 / 8760, 1 / 365, 5])
def test_merton_against_its_series(mean, std, time):
    strikes, growth = np.array([20, 90, 100, 200, 500]), math.expm1(mean + std**2 / 2)
    expected = [
        sum(
            stats.poisson.pmf(n, 3 * time)
            * black_scholes(
                100 * (1 + growth) ** n * math.exp(-3 * growth * time), k, 0.01 * time + n * std**2
            )
            for n in range(80)
        )
        for k in strikes
    ]
    np.testing.assert_allclose(
        lx.price(lx.Merton(0.1, 3, mean, std), 100, strikes, time), expected, rtol=0, atol=1e-9
    )


@pytest.mark.parametrize("beta", [-14.999, 12.999])
@pytest.mark.parametrize("strike", [70, 130])
def test_nig_with_beta_at_the_edge(beta, strike):
    shift = 0.1 * (math.sqrt(225 - (beta + 1) ** 2) - math.sqrt(225 - beta**2))
    law = stats.norminvgauss(1.5, 0.1 * beta, loc=shift, scale=0.1)
    edge = math.log(strike / 100)
    expected = integrate.quad(
        lambda x: (100 * math.exp(x) - strike) * law.pdf(x),
        edge,
        40,
        points=[1, 3],
        epsabs=1e-11,
        limit=200,
    )[0]
    model = lx.NIG(15, beta, 0.2)
    assert lx.price(model, 100, strike, 0.5) == pytest.approx(expected, abs=1e-8)
    assert 0 < lx.rmse(model, 100, strike, 0.5) < 100


@pytest.mark.parametrize(
    "model",
    [
        lx.Merton(0.2, 800, 0, 0),
        lx.NIG(1e6, 0, 4e4),
        *(lx.model_from_moments(f, 0.2, 0, 1e-12) for f in FAMILIES),
    ],
    ids=str,
)
def test_models_that_are_all_but_black_scholes(model):
    assert lx.price(model, 100, 105, 0.5) == pytest.approx(black_scholes(100, 105, 0.02), abs=1e-9)
    assert lx.rmse(model, 100, 105, 0.5) == pytest.approx(
        lx.rmse(model, 100, 105, 0.5, method="approx"), abs=1e-6
    )


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kurtosis", [1e-6, 1e-4])
def test_the_exact_engine_next_to_black_scholes(family, kurtosis, monkeypatch):
    """Theorem 3.8 in closed form is the limit, and is neared as the root of the kurtosis."""
    monkeypatch.setattr("levy_xl.hedging.approx.error.rmse", None)  # it must not stand in
    model, d2 = (
        lx.model_from_moments(family, 0.2, 0, kurtosis),
        -math.log(1.05) / 0.02**0.5 - 0.02**0.5 / 2,
    )
    mean = integrate.quad(lambda a: math.exp(-(d2**2) / (1 + math.sin(a))), 0, math.pi / 2)[0]
    expected = 0.2 * 105 * math.sqrt(kurtosis / 504 * mean / (4 * math.pi))
    assert lx.rmse(model, 100, 105, 0.5) == pytest.approx(expected, rel=0.3 * kurtosis**0.5)


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-17, reason="needs extended precision")
@pytest.mark.parametrize("everyday", [True, False])
@pytest.mark.parametrize("seed", range(10_000, 10_012))
def test_against_the_slow_method(seed, everyday):
    assert [verdict for _, verdict, _ in judge(seed, everyday)] == ["agrees"] * 3
