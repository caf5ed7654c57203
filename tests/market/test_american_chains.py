"""Calibration to American quotes, under curves and cash dividends, against QuantLib's prices."""

import csv
import json
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

import levy_xl as lx
from levy_xl.udfs import LEVY_CALIBRATE, LEVY_CALIBRATE_EXPIRIES, LEVY_CALIBRATE_REPORT
from tests.support import NIG, ROOT

LISTED = ROOT / "tests/data/desk_files/chains/american_puts_bias_parity.csv"  # at 25% and 4.5%
TODAY = ql.Date(15, 12, 2026)
CASH = ((50, 1.0), (141, 1.0), (232, 1.0), (323, 1.0))  # days to each ex-date, and the amount
HESTON = {"v0": 0.05, "kappa": 2.0, "theta": 0.07, "sigma": 0.6, "rho": -0.7}


def engine(family, rate, dividend_yield, cash):
    def flat(value):
        return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, value, ql.Actual365Fixed()))

    spot = ql.QuoteHandle(ql.SimpleQuote(100))
    if family == "HESTON":
        process = ql.HestonProcess(flat(rate), flat(dividend_yield), spot, *HESTON.values())
        return ql.FdHestonVanillaEngine(ql.HestonModel(process), 30, 80, 16)
    vol = ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.25, ql.Actual365Fixed())
    return ql.FdBlackScholesVanillaEngine.make(
        ql.BlackScholesMertonProcess(
            spot, flat(dividend_yield), flat(rate), ql.BlackVolTermStructureHandle(vol)
        ),
        tGrid=200,
        xGrid=200,
        dividends=ql.DividendVector([TODAY + day for day, _ in cash], [paid for _, paid in cash]),
        cashDividendModel=ql.FdBlackScholesVanillaEngine.Escrowed,
    )


@cache
def quotes(family="BS", rate=0.045, dividend_yield=0.0, cash=(), days=(59, 150, 365)):
    ql.Settings.instance().evaluationDate = TODAY
    pricer, rows = engine(family, rate, dividend_yield, cash), []
    for day in days:
        for strike in range(80, 130, 5):
            for name, sign in (("call", 1), ("put", -1)):
                exercise = ql.AmericanExercise(TODAY, TODAY + day)
                option = ql.VanillaOption(ql.PlainVanillaPayoff(sign, strike), exercise)
                option.setPricingEngine(pricer)
                rows.append([strike, day / 365, name, option.NPV()])
    return [["strike", "maturity", "type", "price"], *rows]


def tree_price(sign, strike, days, rate=0.045, vol=0.25):
    """Four binomial steps a day. Each dividend of CASH is a fixed share of the price, as here."""
    steps, dt = 4 * days, 1 / (4 * 365)
    move = vol * np.sqrt(dt)
    up, values = (np.exp(rate * dt) - np.exp(-move)) / (2 * np.sinh(move)), np.zeros(steps + 2)
    for step in range(steps, -1, -1):
        left = 100 - sum(paid * np.exp(-rate * day / 365) for day, paid in CASH if 4 * day <= step)
        prices = left * np.exp(move * np.arange(-step, step + 1, 2))
        waiting = np.exp(-rate * dt) * (up * values[1:] + (1 - up) * values[:-1])
        values = np.maximum(waiting, sign * (prices - strike))
    return values.item()


def only(kind, table):
    return [row for row in table if row[2] in ("type", kind)]


@pytest.mark.parametrize("flags", [[], ["--rate", 0.045], ["--rate", "CURVE(1:4.5%)"]])
def test_a_listed_chain_gives_back_its_volatility_and_rate(cli, flags):
    code, printed = cli("calibrate", LISTED, "--family", "BS", "--json", *flags)
    assert code == 0, printed
    found = json.loads(printed)
    assert lx.parse_model(found["model"]).volatility == pytest.approx(0.25, abs=5e-4)
    assert [row["rate"] for row in found["by_expiry"]] == pytest.approx([0.045] * 3, abs=1.5e-3)
    assert found["quotes_used"] + sum(v for k, v in found.items() if "left_out" in k) == 102
    assert found["left_out_arbitrage"] == 0
    assert any("are American" in line for line in found["assumed"])
    assert "Warning" not in str(found["notes"])
    # The file's put at 110 of the last expiry is bid at 13.88 and offered at 14.04.
    carry = found["rate_curve"], found["yield_curve"]
    assert 13.88 < lx.price(found["model"], 100, 110, 367 / 365, "american put", *carry) < 14.04


def test_exercise_overrides_the_table(cli):
    _, printed = cli("calibrate", LISTED, "--family", "BS", "--exercise", "european")
    assert "that rate is implausible" in printed
    assert "American" not in printed
    code, printed = cli("calibrate", LISTED, "--exercise", "bermudan")
    assert code
    assert "american, european" in printed


def test_an_odd_rate_suggests_american_exercise_where_nothing_shows_it():
    (note,) = lx.calibrate("BS", 100, quotes(), None, None).notes
    assert "implausible" in note
    assert "may be American" in note


@pytest.mark.parametrize(("rate", "dividend_yield"), [(0.045, 0.0), (0.02, 0.06)])
def test_parity_finds_the_rate_and_the_yield(rate, dividend_yield):
    table = quotes("BS", rate, dividend_yield, days=(150, 365))
    found = lx.calibrate("BS", 100, table, None, None, exercise="american")
    assert found.market_vol == pytest.approx(0.25, abs=1e-3)
    assert found.rate == pytest.approx(rate, abs=1.5e-3)
    assert found.dividend_yield == pytest.approx(dividend_yield, abs=1.5e-3)


@pytest.mark.parametrize(("kind", "sign"), [("american call", 1), ("american put", -1)])
def test_cash_dividends_as_given(kind, sign):
    cash = lx.dividends([day / 365 for day, _ in CASH], 1.0)
    rows = [[k, d / 365, kind, tree_price(sign, k, d)] for d in (59, 240) for k in (90, 100, 110)]
    found = lx.calibrate("BS", 100, [["strike", "maturity", "type", "price"], *rows], 0.045, cash)
    assert found.market_vol == pytest.approx([0.25] * 6, abs=1e-3)
    assert found.yield_curve == cash


def test_parity_allows_for_calls_exercised_before_an_ex_date():
    found = lx.calibrate("BS", 100, quotes(cash=CASH), None, None, exercise="american")
    assert found.model.volatility == pytest.approx(0.25, abs=2e-3)
    assert found.rate == pytest.approx(0.045, abs=5e-3)
    assert "next ex-date" in found.notes[0]


def test_heston_comes_back():
    found = lx.calibrate("HESTON", 100, quotes("HESTON"), 0.045, exercise="american")
    assert found.model.parameters == pytest.approx(HESTON, rel=0.05)


@pytest.mark.parametrize("quote", ["price", "implied_vol"])
def test_puts_worth_exercising_are_left_out_and_counted(quote):
    header, *rows = only("put", quotes(rate=0.08, days=(365,)))
    assert rows[-1][3] == pytest.approx(25, abs=0.01)  # the put at 125, at its exercise value
    if quote == "implied_vol":
        header, rows = [*header[:3], quote], [[*row[:3], 0.25] for row in rows]
    found = lx.calibrate("BS", 100, [header, *rows], 0.08, exercise="american")
    assert found.strike.tolist() == list(range(80, 125, 5))
    assert found.left_out["in_the_money"] == 1
    assert found.notes[-1].endswith("in_the_money: 1.")


def test_a_put_below_its_exercise_value_is_arbitrage():
    table = [*only("put", quotes(days=(365,))), [140, 1.0, "put", 38.0]]
    found = lx.calibrate("BS", 100, table, 0.045, exercise="american")
    assert found.left_out["arbitrage"] == 1
    assert "whether exercise is European" in found.notes[-1]


def test_dividends_above_the_spot_are_refused():
    with pytest.raises(lx.DomainError, match="forward to zero"):
        lx.calibrate("BS", 100, quotes(), 0.045, "DIVIDENDS(0.1:200)", exercise="american")


def test_too_many_american_maturities_are_refused():
    table = [["strike", "maturity", "iv"], *([100, day / 365, 0.2] for day in range(1, 300))]
    with pytest.raises(lx.DomainError, match="299 different maturities"):
        lx.calibrate("BS", 100, table, exercise="american")


def test_formulas_take_exercise_and_spill_no_further():
    cells = list(csv.reader(LISTED.read_text().splitlines()))
    model = LEVY_CALIBRATE("BS", 100, quotes(), "CURVE(1:0.045)", None, None, None, "American")
    assert lx.parse_model(model).volatility == pytest.approx(0.25, abs=5e-4)
    for parity in (False, True):
        american, european = (
            LEVY_CALIBRATE_REPORT("BS", 100, cells, 0.045, 0, None, parity, exercise)
            for exercise in (None, "european")
        )
        assert [row[0] for row in american] == [row[0] for row in european]


def test_the_curves_of_parity_give_european_quotes_back():
    cash, rows = "DIVIDENDS(0.2:1.5, 0.7:0.5)", []
    for years in (0.1, 0.5, 1.0):
        for kind in ("call", "put"):
            rows += [
                [strike, years, kind, lx.price(NIG, 100, strike, years, kind, 0.03, cash)]
                for strike in range(85, 120, 5)
            ]
    table = [["strike", "maturity", "type", "price"], *rows]
    model = LEVY_CALIBRATE("NIG", 100, table, parity=True)
    carry = LEVY_CALIBRATE_EXPIRIES("NIG", 100, table, parity=True)[-1][2:4]
    prices = [lx.price(model, 100, *row[:3], *carry) for row in rows]
    assert np.array(prices) == pytest.approx([row[3] for row in rows], abs=1e-5)
    given = lx.parse_model(LEVY_CALIBRATE("NIG", 100, table, 0.03, cash))
    assert given.parameters == pytest.approx(lx.parse_model(model).parameters, rel=1e-4)


def test_a_chain_on_a_us_future_is_american_and_has_no_carry():
    rows = [["symbol", "implied_vol"], *([f"./CLZ7 LOF7 270618P{k}", 0.25] for k in (90, 95, 100))]
    found = lx.calibrate("BS", 100, rows, 0.045, None, valuation_date="2026-12-21")
    assert found.early_exercise
    assert found.forward == pytest.approx(100)
