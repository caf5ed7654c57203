"""Exercise and futures in position tables."""

import csv

import pytest

import levy_xl as lx
from levy_xl.udfs import LEVY_BOOK, LEVY_BOOK_RMSE, LEVY_OPTION_HEDGE, LEVY_READING
from tests.readers.test_statements import read
from tests.support import NIG

PUT, TERMS = "ABC270115P00105000", "105,2027-01-15"
TODAY, MONTH = "2026-12-15", 31 / 365
DRIFTING = "NIG(alpha=15, beta=-5, delta=0.5, drift=0.05)"


def cells(text):
    return list(csv.reader(text.split("|")))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"Symbol,Qty|{PUT},1", "american put"),
        (f"Symbol,Qty,Exercise|{PUT},1,E", "put"),
        (f"Symbol,Qty,Style|{PUT},1,vanilla", "american put"),
        (f"Symbol,Qty,Type|{PUT},1,European put", "put"),
        (f"Symbol,Qty,Product|{PUT},1,EUROPEAN WAX CALL", "american put"),
        ("Symbol,Qty,Currency|ABC 15JAN27 105 P,1,EUR", "put"),
        ("Symbol,Qty|ABC US 01/15/27 P105 Index,1", "put"),
        *((f"Symbol,Qty|{r}270115P00105000,1", "put") for r in ("SPXW", "NDXP", "XSP", "XEO")),
        ("Symbol,Qty|OEX270115P00105000,1", "american put"),
        ("Symbol,Qty,Style|SPX270115P00105000,1,AM", "put"),
        ("Symbol,Qty|BTC-15JAN27-105-P,1", "put"),
        (f"Type,Strike,Expiry,Qty|put,{TERMS},1", "put"),
        (f"Type,Strike,Expiry,Qty|American Put,{TERMS},1", "american put"),
        (f"Type,Strike,Expiry,Qty|Short American Put,{TERMS},1", "american put"),
        (f"Type,Strike,Expiry,Qty,Exercise Style|put,{TERMS},1,American", "american put"),
        (f"Underlying,Type,Strike,Expiry,Qty,Mult|/QZH7,put,{TERMS},1,50", "american put"),
        (f"Underlying,Type,Strike,Expiry,Qty,Mult,Exercise|/QZH7,put,{TERMS},1,50,E", "put"),
        ("Symbol,Qty,Mult|./QZH7 QZ3F7 270115P105,1,50", "american put"),
    ],
)
def test_the_row_decides_the_exercise_and_then_the_symbol(text, expected):
    assert read(text).holdings[2].position[1:] == (expected, 105, pytest.approx(MONTH))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"Type,Strike,Expiry,Qty|american digital put,{TERMS},1", "American digital"),
        (f"Type,Strike,Expiry,Qty,Exercise|digital put,{TERMS},1,A", "American digital"),
        (f"Type,Strike,Expiry,Qty,Exercise|put,{TERMS},1,Amercan", "american or european"),
        (f"Type,Strike,Expiry,Qty,Style|put,{TERMS},1,Bermudan", "american or european"),
        (f"Type,Strike,Expiry,Qty,Exercise|american put,{TERMS},1,E", "that the type shows"),
        ("Symbol,Qty|/QZH7,1", "nothing gives its multiplier"),
        ("Symbol,Qty,Price,Net Liq|/QZH7,1,100,1000", "nothing gives its multiplier"),
        ("Symbol,Qty,Price,Market Value|/QZH7,1,100,1012.5", "nothing gives its multiplier"),
        ("Symbol,Qty,Mult,Price,Market Value|/QZH7,1,5,100,5000", "Check the multiplier"),
        ("Symbol,Qty,Mult,Expiry|/QZU6,1,50,2026-09-18", "expired"),
        ("Ticker,Type,Qty,Mult,Strike|EURUSD,forward,1,1,1.1", "a forward"),
    ],
)
def test_what_cannot_be_priced_is_named(text, reason):
    assert reason in str(read(text).faults[2])


@pytest.mark.parametrize("value", [10_000, -350, 0, ""])
@pytest.mark.parametrize("counted", [False, True])
def test_a_futures_value_may_be_notional_or_profit_or_nothing(value, counted):
    total = 300 + (value or 0) * counted
    table = read(
        f"Symbol,Qty,Mult,Price,Value|/QZH7,2,50,100,{value}|ABC,3,1,100,300|Total,,,,{total}"
    )
    assert not table.faults
    assert (table.holdings[2].position[:2], table.holdings[2].mark) == ((100, "future"), 100)


def test_an_option_takes_the_multiplier_of_its_future():
    table = read(f"Underlying,Type,Strike,Expiry,Qty,Mult|QZ,call,{TERMS},2,|QZ,future,,,-1,50")
    assert [held.multiplier for held in table.holdings.values()] == [50, 50]


def test_a_future_is_kept_apart_from_shares_and_from_other_months():
    table = read(
        "Symbol,Underlying,Asset Class,Qty,Mult|CLH7,CL,FUT,1,1000|CL,CL,STK,5,1"
        "|QZH7,QZ,FUT,1,50|QZM7,QZ,FUT,-1,50"
    )
    assert [h.underlying for h in table.holdings.values()] == ["CLH7", "CL", "QZH7", "QZM7"]


def test_a_book_on_a_future_has_no_carry_unless_a_yield_is_given():
    table = cells(f"Underlying,Type,Strike,Expiry,Qty,Mult|QZ,call,{TERMS},2,50|QZ,future,,,-1,50")
    for given, used in ((None, 0.04), (0.01, 0.01), (0, 0)):
        rows = LEVY_BOOK(NIG, 100, table, 0.04, given, valuation_date=TODAY)
        assert rows[1][5] == pytest.approx(100 * lx.price(NIG, 100, 105, MONTH, "call", 0.04, used))
        assert (rows[2][2], *rows[2][5:8]) == ("future", 0, 50, 0)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (DRIFTING, None),
        (NIG, "approx"),
        ("MOMENTS(vol=0.2, skew_rate=0, kurtosis_rate=0.01)", None),
    ],
)
def test_a_model_without_early_exercise_refuses_only_what_is_stated(model, method):
    given = {"method": method, "valuation_date": TODAY}
    rows = LEVY_BOOK(model, 100, cells(f"Symbol,Qty|{PUT},1"), 0.04, **given)
    assert (rows[1][2], rows[-1][2]) == ("put", "priced as European")
    european = lx.price(model, 100, 105, MONTH, "put", 0.04, method=method)
    assert rows[1][5] == pytest.approx(100 * european)
    stated = cells(f"Symbol,Qty,Exercise|{PUT},1,American")
    assert "American" in str(LEVY_BOOK_RMSE(model, 100, stated, 0.04, **given))


def test_the_reading_says_what_is_assumed_in_no_further_row():
    listed = LEVY_READING(cells(f"Symbol,Qty,Mult|{PUT},1,100"), None, TODAY)
    plain = LEVY_READING(cells(f"Type,Strike,Expiry,Qty|put,{TERMS},1"), None, TODAY)
    assert (len(listed), len(plain)) == (2, 2)
    assert "taken as American" in listed[1][1]
    assert "taken as European" in plain[1][1]


@pytest.mark.parametrize(("exercise", "traded"), [("", "american put"), ("european", "put")])
def test_an_option_hedge_pasted_under_an_american_book_gives_its_error(exercise, traded):
    book = [["quantity", "option_type", "strike", "maturity", "multiplier", "cost"]]
    book.append([-3, "american put", 105, 0.5, 100, None])
    offered = cells(f"type,strike,maturity,exercise|put,95,0.5,{exercise}")
    rows = LEVY_OPTION_HEDGE(NIG, 100, book, offered, 0.05)
    label, after, note = rows[3][:3]
    assert (len(rows), rows[1][1], label) == (6, traded, "rmse_after")
    assert "approximation" in note
    assert LEVY_BOOK_RMSE(NIG, 100, [*book, rows[1]], 0.05) == pytest.approx(after)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Symbol,Qty|$SPX.X 01/15/2027 105 P,1", "put"),
        ("Symbol,Qty|EURUSD 15JAN27 105 P,1", "put"),
        (f"Type,Strike,Expiry,Qty,Am/Eu|put,{TERMS},1,A", "american put"),
        (f"Type,Strike,Expiry,Qty,Ex Style|put,{TERMS},1,American", "american put"),
        (f"Type,Strike,Expiry,Qty,is_american|put,{TERMS},1,TRUE", "american put"),
        (f"Symbol,Qty,American|{PUT},1,0", "put"),
        (f"Type,Strike,Expiry,Qty,AE|put,{TERMS},1,Smith", "put"),
        ("Symbol,Qty,Expiry,Mult|CLG7P 105 Comdty,1,2027-01-15,1000", "american put"),
    ],
)
def test_rarer_signs_of_exercise_count(text, expected):
    assert read(text).holdings[2].position[1:] == (expected, 105, pytest.approx(MONTH))


@pytest.mark.parametrize("symbol", ["ESH7 C5000", "/ESH7 C5000", "CLG7C 70 Comdty"])
def test_an_undated_option_on_a_future_is_neither_shares_nor_a_future(symbol):
    found = read(f"Symbol,Qty,Mult|{symbol},1,50")
    assert (found.holdings, list(found.faults)) == ({}, [2])


@pytest.mark.parametrize(
    ("symbol", "kind"),
    [("ESH7", "future"), ("ZNM27", "future"), ("SIX2", "stock"), ("MUV2", "stock")],
)
def test_a_bare_code_of_a_well_known_future_is_no_ticker(symbol, kind):
    assert read(f"Symbol,Qty,Mult|{symbol},2,50").holdings[2].kind == kind


def test_an_option_under_a_futures_code_has_no_carry():
    table = cells("Underlying,Type,Strike,Maturity,Qty|ESH7,call,100,1,1")
    assert LEVY_BOOK("BS(sigma=0.2)", 100, table, 0.05)[1][5] == pytest.approx(7.5771, abs=1e-4)
