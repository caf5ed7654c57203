"""Tables that would give a wrong figure in silence."""

import pytest

import levy_xl as lx
from levy_xl.udfs import LEVY_BOOK_RMSE
from tests.support import NIG

OPTIONS = ["underlying", "quantity", "type", "strike", "maturity", "mark"]
SHARES = ["underlying", "quantity", "type", "mark", "currency", "FXRateToBase"]
MARKET = [["underlying", "spot", "vol", "rate"], ["A", 100, 0.2, 0]]


@pytest.mark.parametrize("mark", [12, 0.2])  # volatilities of 104% and 1.7%
def test_a_lone_mark_cannot_vouch_for_itself(mark):
    risk = lx.desk_risk([OPTIONS, ["A", -100, "call", 100, 1 / 12, mark]], MARKET)
    assert "check the mark on row 2" in risk.underlyings["A"].status


def test_a_penny_wing_does_not_set_the_risk_of_the_shares():
    shares, wing = ["A", 1000, "stock", None, None, 100], ["A", 1, "put", 50, 3 / 365, 0.01]
    alone, both = (lx.desk_risk([OPTIONS, *rows]).total for rows in ([shares], [shares, wing]))
    assert both.var == pytest.approx(alone.var, rel=0.01)


def test_a_blank_rate_is_said_and_a_cleared_table_is_none():
    held = [OPTIONS, ["A", 1, "call", 100, 1, 8], ["A", 1, "stock", None, None, 100]]
    assert "gives no rate" in lx.desk_risk(held, [row[:3] for row in MARKET]).total.status
    assert lx.desk_risk(held, MARKET[:1], [["date", "A"]]).total == lx.desk_risk(held).total


def test_the_exports_own_rates_convert_and_pence_are_not_pounds():
    rows = [["VOD", 1000, "stock", 72, "GBp", 0.013], ["BP", 100, "stock", 4, "GBP", 1.3]]
    assert lx.desk_risk([SHARES, *rows]).total.value == pytest.approx((720 + 400) * 1.3)
    unconverted = lx.desk_risk([row[:5] for row in (SHARES, *rows)])
    assert "several currencies (GBP, GBX)" in unconverted.total.status


def test_two_listings_are_not_averaged():
    rows = [["SAN FP Equity", 10, "stock", 90], ["SAN SM Equity", 10, "stock", 2.8]]
    with pytest.raises(lx.InputError, match=r"spots from 2\.8 to 90"):
        lx.desk_risk([SHARES[:4], *rows])


@pytest.mark.parametrize(("name", "shares"), [("VXX", 300), ("SH", 500)])
def test_what_rises_when_stocks_fall_protects(name, shares):
    spy = ["SPY", 1000, "stock", 100]
    alone, both = ([SHARES[:4], spy], [SHARES[:4], spy, [name, shares, "stock", 50]])
    assert lx.desk_risk(both).total.var < 0.8 * lx.desk_risk(alone).total.var


def test_parity_beats_a_future_beside_a_cash_index():
    pair = [["SPX", 1, kind, 5900, 0.08, mark] for kind, mark in (("put", 50), ("call", 170))]
    future = ["SPX", 2, "future", None, None, 6075]
    risk = lx.desk_risk([[*OPTIONS, "multiplier"], *([*row, 1] for row in (future, *pair))])
    assert risk.total.value == pytest.approx(220)
    assert "parity" in risk.underlyings["SPX"].status


def test_a_desk_with_no_total_keeps_its_other_warnings():
    held = [["A", 1, "call", 100, 1, 8, "USD"], ["B", 10, "stock", None, None, 50, "EUR"]]
    positions = [["Positions as of 2026-12-15"], [*OPTIONS, "currency"], *held]
    risk = lx.desk_risk(positions, [row[:3] for row in MARKET], valuation_date="2026-12-16")
    said = [note.text for note in risk.details["total"].notes]
    assert [text[:20] for text in said] == [
        "NOT COMPUTED: the ro",
        "The positions are of",
        "The market table giv",
    ]


@pytest.mark.parametrize("quantity", ["n/a", None, "#N/A"])
def test_a_last_row_with_no_quantity_is_pointed_out(quantity):
    rows = [["underlying", "quantity", "mark"], ["ABC", 100, 50], ["DEF", quantity, 30]]
    total = lx.desk_risk(rows).total
    assert (total.value, "on row 3 are taken for a footer" in total.status) == (5000, True)


def test_a_remark_under_the_prices_does_not_stop_a_book():
    rows = [[*OPTIONS[:-1], "price"], ["A", -100, "call", 100, 0.25, 4], ["Spot", *[None] * 4, 100]]
    plain = lx.book_rmse(NIG, 100, [(-100, "call", 100, 0.25)])
    assert LEVY_BOOK_RMSE(NIG, 100, rows) == pytest.approx(plain)


def test_a_dividend_that_can_be_no_yield_asks_for_its_date():
    market = [[*MARKET[0], "dividend"], [*MARKET[1], 1.5]]
    with pytest.raises(lx.InputError, match="If that is cash, give its ex_date"):
        lx.desk_risk([OPTIONS, ["A", -100, "call", 100, 0.25, None]], market)


@pytest.mark.parametrize(
    ("heading", "cell", "warning"),
    [
        ("dividend", 0.26, "dividend of 0.26 is read as a yield of 26.0%"),
        ("dividend", 0.05, "dividend of 0.05 is read as a yield of 5.0%"),
        ("dividend_yield", 0.26, "dividend_yield is as much as 26% a year"),
        ("rate", 0.43, "rate is as much as 43% a year"),
        ("rate", "CURVE(0.1:0.04, 1:0.45)", "rate is as much as 45% a year"),
        ("dividend", "DIVIDENDS(0.1:0.5)", None),
        ("dividend", "1.5%", None),
        ("dividend", 0, None),
        ("dividend_yield", 0.05, None),
    ],
)
def test_a_yield_that_may_be_in_another_unit_is_in_the_status(heading, cell, warning):
    market = [["underlying", "spot", "vol", heading], ["A", 100, 0.2, cell]]
    risk = lx.desk_risk([OPTIONS, ["A", -100, "call", 100, 0.25, None]], market)
    status = risk.underlyings["A"].status
    assert warning in status if warning else "a year" not in status
