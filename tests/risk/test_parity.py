import datetime as dt
import math

import numpy as np
import pytest

import levy_xl as lx
from levy_xl.readers.market_table import read_market_table
from levy_xl.readers.positions import read_positions
from levy_xl.risk.inputs import Sources
from levy_xl.tables.grid import Grid

HEADER = ["underlying", "quantity", "type", "strike", "maturity", "mark"]


def tree(kind, strike, years, rate, dividend_yield, steps=800):
    """Cox, Ross and Rubinstein, at a spot of 100 and a volatility of 25%."""
    step, sign = years / steps, 1 if kind.endswith("call") else -1
    up = math.exp(0.25 * math.sqrt(step))
    chance = (math.exp((rate - dividend_yield) * step) - 1 / up) / (up - 1 / up)
    values = np.maximum(sign * (100 * up ** np.arange(-steps, steps + 1, 2) - strike), 0)
    for k in reversed(range(steps)):
        values = math.exp(-rate * step) * (chance * values[1:] + (1 - chance) * values[:-1])
        if kind.startswith("american"):
            values = np.maximum(values, sign * (100 * up ** np.arange(-k, k + 1, 2) - strike))
    return values.item()


def pair(strike, call, put, years=0.1, style=""):
    return [
        ["ABC", 1, f"{style}call", strike, years, call],
        ["ABC", -1, f"{style}put", strike, years, put],
    ]


def entry_of(rows, rate=0.0, dividend_yield=0.0):
    market = [["underlying", "rate", "dividend_yield"], ["ABC", rate, dividend_yield]]
    held = read_positions(Grid.of([HEADER, *rows], "positions"), None)
    (entry,), _ = Sources(held, read_market_table(Grid.of(market, "market"))).entries
    return entry


@pytest.mark.parametrize("style", ["", "american "])
@pytest.mark.parametrize("strike", [85, 100, 120])
@pytest.mark.parametrize(("rate", "dividend_yield"), [(0.05, 0.0), (0.02, 0.06)])
def test_the_spot_behind_the_marks_is_found(style, strike, rate, dividend_yield):
    call, put = (tree(style + kind, strike, 1, rate, dividend_yield) for kind in ("call", "put"))
    found = entry_of(pair(strike, call, put, 1, style), rate, dividend_yield).underlying
    assert found.spot == pytest.approx(100, abs=0.03)
    assert "put-call parity on rows 2-3" in found.spot_source.text


def test_cash_dividends_are_added_back():
    found = entry_of(pair(100, 4, 5, 0.5), 0.04, "DIVIDENDS(0.25:2)").underlying
    assert found.spot == pytest.approx(-1 + 100 * math.exp(-0.02) + 2 * math.exp(-0.01))


def test_a_missing_rate_is_in_the_stated_uncertainty():
    call, put = (tree(kind, 100, 1, 0.05, 0) for kind in ("call", "put"))
    found = entry_of(pair(100, call, put, 1)).underlying
    assert 4 < found.spot - 100 < float(found.spot_source.text.split()[-1].rstrip("%"))


def test_a_stale_pair_is_outvoted_and_two_that_are_far_apart_give_no_spot():
    stale = pair(110, 1, 2)
    entry = entry_of([*pair(95, 6, 1), *pair(100, 3, 3), *stale])
    assert entry.underlying.spot == pytest.approx(100)
    assert "check the marks on rows 6-7" in entry.notes[0].brief
    entry = entry_of([*pair(100, 3, 3), *stale])
    assert "no spot" in str(entry.error)
    assert "from 100 to 109" in entry.notes[0].brief


@pytest.mark.parametrize(
    "rows", [pair(100, 310, 290), pair(100_000, 3.1, 2.9), pair(100, 3, None), pair(100, 3, 3)[:1]]
)
def test_marks_in_another_unit_or_alone_give_no_spot(rows):
    assert "no spot" in str(entry_of(rows).error)


@pytest.mark.parametrize(
    ("last_day", "last", "source"),
    [(15, 103, "the last price"), (14, 103, "put-call parity"), (14, 100.2, "the last price")],
)
def test_the_order_against_a_history(last_day, last, source):
    days = [dt.date(2026, 12, last_day) - dt.timedelta(k) for k in reversed(range(90))]
    days = [day for day in days if day.weekday() < 5]
    closes = [last * (1 + 0.01 * math.sin(k)) for k in reversed(range(len(days)))]
    prices = [["date", "ABC"], *map(list, zip(days, closes, strict=True))]
    risk = lx.desk_risk([HEADER, *pair(100, 3, 3)], None, prices, "2026-12-15")
    status = risk.underlyings["ABC"].status
    assert f"spot from {source}" in status
    assert ("the marks imply a spot of 100" in status) == (last_day == 15)
