"""Books whose shares are held for equal periods."""

import numpy as np
import pytest
from scipy.stats import norm

import levy_xl as lx
from levy_xl.desk.book import Book
from levy_xl.hedging.choice import engine_for
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.market import Market
from levy_xl.udfs import LEVY_BOOK, LEVY_BOOK_RMSE
from tests.support import NIG, is_error

DRIFTING = "NIG(alpha=15, beta=-5, delta=0.5, drift=0.1)"
HESTON = "HESTON(v0=0.046, kappa=3.25, theta=0.0839, sigma=1.378, rho=-0.8025)"
NIG_SV = (
    "NIG-SV(alpha=40, beta=-6, delta=2, vol_now=0.3, reversion=4, vol_of_vol=0.6, correlation=-0.7)"
)


def black_scholes_call(spot, strike, left, vol=0.2):
    """The price and the delta."""
    if left < 1e-12:
        return np.maximum(spot - strike, 0), 0 * spot
    d1 = np.log(spot / strike) / (vol * left**0.5) + vol * left**0.5 / 2
    return spot * norm.cdf(d1) - strike * norm.cdf(d1 - vol * left**0.5), norm.cdf(d1)


@pytest.mark.parametrize("model", ["BS(sigma=0.2)", NIG, DRIFTING, HESTON, NIG_SV])
@pytest.mark.parametrize("strategy", ["vo", "bs"])
@pytest.mark.parametrize(("horizon", "periods"), [(None, 5), (None, 60), (0.25 / 60, 1)])
def test_the_grid_agrees_with_the_single_option_engine(model, strategy, horizon, periods):
    how = {"strategy": strategy, "horizon": horizon}
    book = [(3, "put", 103, 0.25), (1e-9, "call", 90, 0.25)]  # a second leg forces the grid
    to_expiry = 60 if horizon else periods
    expected = 3 * lx.rmse(model, 100, 103, 0.25, "put", 0.03, rebalances=to_expiry, **how)
    found = lx.book_rmse(model, 100, book, 0.03, rebalances=periods, **how)
    assert found == pytest.approx(
        expected, rel=1e-4 if "SV" not in model and "HESTON" not in model else 1e-3
    )


@pytest.mark.parametrize(
    "model", ["BS(sigma=0.2)", "HESTON(v0=0.04, kappa=1, theta=0.04, sigma=0, rho=0)"]
)
def test_a_calendar_whose_near_leg_expires_between_two_dates_against_simulation(model):
    legs, rng = [(2, "call", 100, 0.17), (-3, "call", 104, 0.3)], np.random.default_rng(1)
    dates = [0, 0.1, 0.17, 0.2, 0.3]
    steps = np.diff(dates)[:, None]
    moves = 0.2 * steps**0.5 * rng.standard_normal((4, 400_000)) - 0.02 * steps
    spots = dict(
        zip(dates, 100 * np.exp(np.vstack([0 * moves[0], moves]).cumsum(axis=0)), strict=True)
    )
    errors = []
    for quantity, _, strike, expiry in legs:
        error = np.maximum(spots[expiry] - strike, 0) - black_scholes_call(100, strike, expiry)[0]
        for start, end in ((0, 0.1), (0.1, 0.2), (0.2, 0.3)):
            if start < expiry:
                delta = black_scholes_call(spots[start], strike, expiry - start)[1]
                error -= delta * (spots[min(end, expiry)] - spots[start])
        errors.append(quantity * error)
    total = np.sum(errors, axis=0)
    risk = lx.book_risk(model, 100, legs, strategy="bs", rebalances=3)
    assert risk.rmse == pytest.approx(total.std(), rel=0.006)
    assert risk.rmse_alone == pytest.approx(np.std(errors, axis=1), rel=0.006)
    assert risk.contribution == pytest.approx(
        np.mean(errors * total, axis=1) / total.std(), abs=0.03
    )


def test_straddles_held_for_a_day_against_simulation():
    """Euler steps of Heston's model, with the value after a day from its exact price."""
    day, paths, steps, rng = 1 / 365, 40_000, 50, np.random.default_rng(2)
    book = [(1000, "call", 4500, 2 * day), (1000, "put", 4500, 2 * day)]
    risk = lx.book_risk(HESTON, 4500, book, horizon=day, rebalances=1)
    spot, variance, dt = np.full(paths, 4500.0), np.full(paths, 0.046), day / steps
    for _ in range(steps):
        own, other = rng.standard_normal((2, paths)) * np.sqrt(variance * dt)
        spot = spot * np.exp(-0.8025 * own + (1 - 0.8025**2) ** 0.5 * other - variance * dt / 2)
        variance = np.maximum(variance + 3.25 * (0.0839 - variance) * dt + 1.378 * own, 1e-6)
    levels, value = np.linspace(variance.min(), variance.max(), 41), np.empty(paths)
    nearest = np.abs(variance[:, None] - levels).argmin(axis=1)
    for level in np.unique(nearest):
        model, rows = lx.Heston(levels[level], 3.25, 0.0839, 1.378, -0.8025), nearest == level
        value[rows] = 1000 * (2 * lx.price(model, spot[rows], 4500, day) - spot[rows] + 4500)
    pnl = value - risk.value.sum() + risk.shares_to_trade.sum() * (spot - 4500)
    assert risk.rmse == pytest.approx(pnl.std(), rel=0.02)
    assert risk.rmse > 4 * lx.book_rmse(HESTON, 4500, book, horizon=day)


def test_the_shares_are_those_for_the_period():
    risk = lx.book_risk(NIG, 100, [(-1, "call", 100, 0.5)], horizon=0.25, rebalances=2)
    assert risk.shares_to_trade == pytest.approx(lx.hedge_ratio(NIG, 100, 100, 0.5, rebalances=4))


def test_the_approximation_adds_the_period_to_the_time_step():
    book = [(1, "call", 103, 0.25), (1e-9, "call", 90, 0.25)]
    expected = lx.rmse(NIG, 100, 103, 0.25, method="approx", rebalances=10)
    risk = lx.book_risk(NIG, 100, book, method="approx", rebalances=10)
    assert [risk.rmse, risk.rmse_alone[0]] == pytest.approx([expected] * 2, rel=1e-4)
    with pytest.raises(lx.DomainError, match="shorter periods"):
        lx.book_rmse(NIG, 100, [*book, (1, "put", 100, 0.02)], method="approx", rebalances=1)


@pytest.mark.parametrize("model", [NIG, NIG_SV])
@pytest.mark.parametrize("periods", [0, 1])
def test_the_gap_in_premium_apart(model, periods):
    hedging = Hedging("bs", periods, horizon=0.01, centred=True)
    book = Book(engine_for(model), Market.of(100), [(-2, "call", 103, 0.25)], hedging)
    gap, risk = book.premium_gap(), book.rmse()
    option = (model, 100, 103, 0.25)
    assert gap == pytest.approx(-2 * (lx.price(*option) - lx.bs_price(*option)))
    whole = 2 * lx.rmse(*option, strategy="bs", horizon=0.01, rebalances=25 * periods)
    assert np.hypot(gap, risk) == pytest.approx(whole, rel=1e-3)


def test_in_a_sheet():
    table = [["qty", "type", "strike", "maturity"], [1, "call", 100, 0.25]]
    expected = lx.rmse(NIG, 100, 100, 0.25, rebalances=3)
    assert LEVY_BOOK_RMSE(NIG, 100, table, rebalances=3) == pytest.approx(expected)
    assert LEVY_BOOK(NIG, 100, table, rebalances=3)[-1][-1] == pytest.approx(expected)
    assert is_error(LEVY_BOOK_RMSE(NIG, 100, table, rebalances=1e6), "#NUM!", "10,000")
    table.append([1, "put", 100, 0.1])
    assert is_error(LEVY_BOOK_RMSE(DRIFTING, 100, table, rebalances=3), "#NUM!", "drift")
