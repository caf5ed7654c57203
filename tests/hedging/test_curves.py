"""Curves of rates and cash dividends, and the greeks that vanna, volga and charm add."""

import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import levy_xl as lx
from levy_xl import udfs
from levy_xl.curves import as_term_structure
from tests.support import NIG, is_error

CURVE, DIVIDENDS = "CURVE(0.25:0.043, 1:0.04)", "DIVIDENDS(0.12:0.9, 0.37:1.1)"
NIG_SV = (
    "NIG-SV(alpha=40, beta=-6, delta=2, vol_now={}, reversion=4, vol_of_vol=0.6, correlation=-0.7)"
)


def zero_rate(years):
    """Of CURVE, by hand: the forward rate after three months is 3.9%."""
    return (0.043 * min(years, 0.25) + 0.039 * max(years - 0.25, 0)) / years


def flat_yield(years, spot=100):
    paid = sum(
        cash * math.exp(-zero_rate(t) * t) for t, cash in ((0.12, 0.9), (0.37, 1.1)) if t <= years
    )
    return -math.log(1 - paid / spot) / years


def test_discount_factors_against_quantlib():
    today = ql.Date(1, 1, 2027)
    dates, factors = [today, today + 73, today + 365], [1, math.exp(-0.2 * 0.05), math.exp(-0.03)]
    curve = ql.DiscountCurve(dates, factors, ql.Actual365Fixed())
    curve.enableExtrapolation()
    years = np.array([0.05, 0.2, 0.6, 1, 7])
    found = lx.price("BS(sigma=0.1)", 1e6, 1, years, "digital call", "CURVE(0.2:5%, 1:3%)")
    assert found == pytest.approx([curve.discount(t) for t in years], rel=1e-12)


@pytest.mark.parametrize("years", [0.1, 0.12, 0.37, 2])
@pytest.mark.parametrize("ask", [lx.price, lx.hedge_ratio, lx.rmse, lx.bs_price])
def test_a_european_option_sees_only_its_forward_and_discount_factor(ask, years):
    expected = ask(NIG, 100, 98, years, "put", zero_rate(years), flat_yield(years))
    assert ask(NIG, 100, 98, years, "put", CURVE, DIVIDENDS) == pytest.approx(expected, rel=1e-9)


def test_books_simulation_and_implied_volatility_take_them():
    option, flat = (NIG, 100, 98, 0.5, "put"), (zero_rate(0.5), flat_yield(0.5))
    assert lx.simulate(*option, CURVE, DIVIDENDS, paths=100).pnl == pytest.approx(
        lx.simulate(*option, *flat, paths=100).pnl
    )
    table = [["qty", "type", "strike", "maturity"], [1, "put", 98, 0.5], [-2, "call", 104, 0.5]]
    assert udfs.LEVY_BOOK_RMSE(NIG, 100, table, CURVE, DIVIDENDS) == pytest.approx(
        udfs.LEVY_BOOK_RMSE(NIG, 100, table, *flat)
    )
    price = lx.price("BS(sigma=0.3)", *option[1:], *flat)
    assert udfs.LEVY_IMPLIED_VOL(price, *option[1:], CURVE, DIVIDENDS) == pytest.approx(0.3)


def test_a_range_may_mix_numbers_and_texts():
    (row,) = udfs.LEVY_VO_PRICE(
        NIG, 100, 98, 0.5, "put", [0.03, CURVE, "curve(0,25:4,3%; 1:0,04)", "CURVE("]
    )
    assert row[:3] == pytest.approx(
        [lx.price(NIG, 100, 98, 0.5, "put", r) for r in (0.03, *[zero_rate(0.5)] * 2)]
    )
    assert is_error(row[3], "#VALUE!", "rate", "CURVE(0.25")


@pytest.mark.parametrize("moves", [False, True])
@pytest.mark.parametrize("kind", ["call", "digital put"])
@pytest.mark.parametrize("cash", [False, True])
def test_greeks_against_differences_of_the_price(moves, kind, cash):
    def price(spot=0.0, vol=0.0, time=0.0, rate=0.0):
        model = (
            NIG_SV.format(0.3 + vol) if moves else lx.model_from_moments("NIG", 0.3 + vol, -0.5, 8)
        )
        years = 0.5 - time
        zero = (0.5 * zero_rate(0.5) - 0.043 * time) / years + rate
        paid = sum(
            d * math.exp(-(t * zero_rate(t) - 0.043 * time) - rate * (t - time))
            for t, d in ((0.12, 0.9), (0.37, 1.1))
        )
        flat = -math.log(1 - paid / (100 + spot)) / years if cash else 0.02
        return lx.price(model, 100 + spot, 103, years, kind, zero, flat)

    def slope(function, name, step):
        def moved(**at):
            ends = (function(**at | {name: at.get(name, 0) + side * step}) for side in (1, -1))
            return (next(ends) - next(ends)) / (2 * step)

        return moved

    delta, vega = slope(price, "spot", 0.02), slope(price, "vol", 2e-4)
    expected = {
        "delta": delta, "gamma": slope(delta, "spot", 0.02), "vega": vega,
        "theta": slope(price, "time", 1e-4), "rho": slope(price, "rate", 1e-4),
        "vanna": slope(delta, "vol", 2e-4), "volga": slope(vega, "vol", 2e-4),
        "charm": slope(delta, "time", 1e-4),
    }  # fmt: skip
    model = NIG_SV.format(0.3) if moves else lx.model_from_moments("NIG", 0.3, -0.5, 8)
    for name, difference in expected.items():
        found = lx.greek(name, model, 100, 103, 0.5, kind, CURVE, DIVIDENDS if cash else 0.02)
        assert found == pytest.approx(difference(), rel=5e-5), name


def test_vanna_volga_and_charm_of_black_scholes():
    """The textbook formulas, with no dividends."""
    vol, years, rate = 0.2, 0.5, 0.03
    d1 = (math.log(100 / 110) + (rate + vol**2 / 2) * years) / (vol * years**0.5)
    d2, bell = d1 - vol * years**0.5, math.exp(-d1 * d1 / 2) / math.sqrt(2 * math.pi)
    expected = [
        -bell * d2 / vol,
        100 * bell * years**0.5 * d1 * d2 / vol,
        -bell * (2 * rate * years - d2 * vol * years**0.5) / (2 * years * vol * years**0.5),
    ]
    (found,) = udfs.LEVY_GREEK(
        ["vanna", "volga", "charm"], "BS(sigma=0.2)", 100, 110, years, "call", rate
    )
    assert found == pytest.approx(expected, rel=1e-6)


def test_texts_from_years_tenors_and_dates():
    assert udfs.LEVY_CURVE([["3m"], [None], [1]], [[0.043], [None], ["4%"]]) == CURVE
    days = [dt.date(2026, 12, 1), dt.date(2027, 1, 1), dt.date(2027, 3, 15)]
    for dates in (
        days,
        pd.to_datetime(days),
        pd.Series(pd.to_datetime(days)),
        [46357.0, 46388.0, 46461.0],
    ):
        assert lx.dividends(dates, [1, 2, 3], "2027-01-01") == "DIVIDENDS(0.2:3)"
    none = udfs.LEVY_DIVIDENDS("2026-01-05", 1, "2027-01-01")
    assert lx.price(NIG, 100, 100, 1, "call", 0, none) == lx.price(NIG, 100, 100, 1)


def test_a_dividend_on_the_day_of_expiry_counts_also_in_a_shortened_text():
    days = 44 + 30 * np.arange(18)
    text = lx.dividends(days / 365, 1)
    assert len(text) <= 255
    forwards = [
        lx.price("BS(sigma=0.01)", 100, 1, d / 365, "call", 0, text) + 1 for d in (days - 1, days)
    ]
    assert np.array(forwards) == pytest.approx(100 - np.arange(18) - np.array([[0], [1]]))


def test_a_long_curve_is_thinned_to_fit_a_formula():
    years = np.geomspace(0.01, 30, 60)
    rates = 0.04 - 0.01 * np.exp(-years / 2)
    text = lx.curve(years, rates)
    assert len(text) <= 255
    assert as_term_structure("rate", text).integral(years) == pytest.approx(rates * years, abs=5e-4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: udfs.LEVY_CURVE([1, 0.5], [0.04, 0.04]), "unsorted"),
        (lambda: udfs.LEVY_CURVE(["1y", 1], [0.04, 0.04]), "repeated"),
        (lambda: udfs.LEVY_CURVE([0.5, 1], [4.3, 4]), "0.043"),
        (lambda: udfs.LEVY_CURVE([0.5, 1, 2], [0.04, 0.04]), "as many"),
        (lambda: udfs.LEVY_CURVE([0.5, 1], [0.04, None]), "Cell 2 of rates"),
        (lambda: udfs.LEVY_CURVE([90, 365], [0.04, 0.04]), "days"),
        (lambda: udfs.LEVY_CURVE(["2026-01-05"], [0.04], "2027-01-01"), "2026-01-05"),
        (lambda: udfs.LEVY_DIVIDENDS(["2027-06-01", "2027-03-01"], 1, "2027-01-01"), "2027-03-01"),
        (lambda: udfs.LEVY_DIVIDENDS(["2027-06-01"], 1), "valuation_date"),
        (lambda: udfs.LEVY_DIVIDENDS([0.5], -1), "zero or more"),
        (lambda: udfs.LEVY_DIVIDENDS(np.arange(1, 60) / 7, 0.25), "255"),
        (lambda: udfs.LEVY_VO_PRICE(NIG, 1, 1, 1, "call", DIVIDENDS), "dividend_yield"),
        (
            lambda: udfs.LEVY_VO_PRICE(NIG, 1, 1, 1, "call", 0, "DIVIDENDS(0.5:1, 0.2:1)"),
            "unsorted",
        ),
        (lambda: udfs.LEVY_VO_PRICE(NIG, 1, 1, 1, "call", 0, "DIVIDENDS(0.5)"), "years:value"),
    ],
)
def test_bad_input_is_named(call, words):
    assert is_error(call(), "#", words)


def test_a_dividend_that_takes_the_forward_below_zero_spoils_only_its_own_cells():
    (row,) = udfs.LEVY_VO_PRICE(
        NIG, 100, 100, [0.2, 1, 0.3], "american put", 0.03, "DIVIDENDS(0.5:120)"
    )
    assert is_error(row[1], "#NUM!", "forward", "dividends")
    assert row[::2] == pytest.approx(lx.price(NIG, 100, 100, [0.2, 0.3], "american put", 0.03))
