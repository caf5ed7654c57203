"""What must hold for any input, tried by Hypothesis with a fixed seed."""

import datetime as dt
import math

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import levy_xl as lx
from levy_xl.readers.positions import read_positions
from levy_xl.tables.grid import Grid
from tests.support import FAMILIES, NIG, simulated_prices

quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)
strikes, years, rates = st.floats(70, 140), st.floats(0.05, 2), st.floats(-0.02, 0.08)
kinds = st.sampled_from(["call", "put"])
quantities = st.integers(-50, 50).filter(bool)
days = st.dates(dt.date(2026, 1, 3), dt.date(2060, 1, 1))
listed = st.tuples(quantities, kinds, st.integers(1, 40_000).map(lambda n: n / 8), days)
TODAY, TODAYS_SERIAL = dt.date(2026, 1, 2), 46024.0


@st.composite
def models(draw, drifting=False):
    vol, kurtosis = draw(st.floats(0.1, 0.6)), draw(st.floats(0.5, 15))
    skew = draw(st.floats(-0.4, 0.2)) * math.sqrt(kurtosis)
    drift = draw(st.floats(-1, 1)) * vol if drifting else None
    try:
        model = lx.model_from_moments(
            draw(st.sampled_from(FAMILIES)), vol, skew, kurtosis, drift=drift
        )
    except lx.DomainError:
        reject()
    if drifting or draw(st.booleans()):
        return model
    dynamics = (st.floats(0.1, 0.5), st.floats(1, 8), st.floats(0, 0.8), st.floats(-0.8, 0.3))
    return lx.model_sv(model, *map(draw, dynamics))


@quick
@given(models(), strikes, years, rates, rates)
def test_parity_and_bounds(model, strike, maturity, rate, dividends):
    call, put = ((model, 100, strike, maturity, kind, rate, dividends) for kind in ("call", "put"))
    stock, cash = 100 * math.exp(-dividends * maturity), strike * math.exp(-rate * maturity)
    assert lx.price(*call) - lx.price(*put) == pytest.approx(stock - cash, abs=2e-7)
    assert lx.hedge_ratio(*call) - lx.hedge_ratio(*put) == pytest.approx(stock / 100, abs=2e-7)
    assert lx.rmse(*call) == pytest.approx(lx.rmse(*put))
    assert max(stock - cash, 0) - 1e-7 <= lx.price(*call) <= stock


@quick
@given(models(), strikes, years, st.floats(1e-3, 1e4))
def test_scaling_in_spot_and_strike(model, strike, maturity, scale):
    for figure, power in ((lx.price, 1), (lx.hedge_ratio, 0), (lx.rmse, 1)):
        scaled = figure(model, 100 * scale, strike * scale, maturity) / scale**power
        assert scaled == pytest.approx(figure(model, 100, strike, maturity), rel=2e-5, abs=2e-7)


@quick
@given(models() | models(drifting=True), strikes, years, st.integers(1, 60))
def test_no_hedge_beats_vo(model, strike, maturity, periods):
    best = lx.rmse(model, 100, strike, maturity)
    for other in ({"strategy": "pure"}, {"strategy": "bs"}, {"rebalances": periods}):
        assert best <= lx.rmse(model, 100, strike, maturity, **other) * (1 + 2e-4) + 1e-6


@settings(quick, max_examples=10)
@given(
    models(),
    st.lists(
        st.tuples(quantities, kinds, strikes, st.sampled_from([0.25, 1])), min_size=2, max_size=5
    ),
    st.randoms(),
)
def test_a_book_in_any_order_and_split_in_any_way(model, book, random):
    parts = [(share * quantity, *rest) for quantity, *rest in book for share in (0.25, 0.75)]
    random.shuffle(parts)
    whole = lx.book_risk(model, 100, book)
    assert lx.book_rmse(model, 100, parts) == pytest.approx(whole.rmse, rel=1e-6, abs=1e-6)
    assert whole.rmse <= whole.rmse_alone.sum() * (1 + 1e-3) + 1e-6


@quick
@given(models() | models(drifting=True))
def test_a_model_text_round_trips(model):
    again = lx.parse_model(str(model).lower().replace(",", ";"))
    assert (again.family, again.drift) == (model.family, model.drift)
    assert again.parameters == pytest.approx(model.parameters, rel=1e-9)


def read(header, rows):
    table = read_positions(Grid.of([header, *rows], "positions"), TODAYS_SERIAL)
    return [
        (h.quantity, h.kind, h.strike, h.maturity) for h in table.of_one_underlying(None, 100.0)
    ]


def expected(rows):
    return [(*row[:3], pytest.approx((row[3] - TODAY).days / 365)) for row in rows]


@quick
@given(
    listed,
    st.sampled_from(
        [
            "ABC   {day:%y%m%d}{letter}{thousandths:08}",
            "-ABC{day:%y%m%d}{letter}{strike}",
            "ABC {day:%m/%d/%Y} {strike} {letter}",
            "ABC US {day:%m/%d/%y} {letter}{strike} Equity",
        ]
    ),
)
def test_a_symbol_round_trips(row, form):
    quantity, kind, eighths, day = row
    strike = 50 + eighths % 100
    symbol = form.format(
        day=day, letter=kind[0].upper(), strike=strike, thousandths=round(strike * 1e3)
    )
    assert read(["qty", "symbol"], [[quantity, symbol]]) == expected(
        [(quantity, kind, strike, day)]
    )


@quick
@given(st.lists(listed, max_size=6), st.permutations(range(4)), st.sampled_from(".,"))
def test_a_table_round_trips(rows, order, mark):
    rows = [(1, "call", 100.5, dt.date(2027, 1, 15)), *rows]  # this one settles the decimal mark
    cells = [[str(q), kind, str(k).replace(".", mark), str(day)] for q, kind, k, day in rows]
    header, *cells = (
        [row[k] for k in order] for row in [["Qty", "Type", "Strike", "Expiry"], *cells]
    )
    assert read(header, cells) == expected(rows)


def test_results_as_frames():
    prices, quotes = (
        simulated_prices(300),
        [["strike", "maturity", "iv"], [95, 1, 0.2], [105, 1, 0.2]],
    )
    book = [(-1, "call", 100, 1)]
    results = {
        (100, 2): lx.simulate(NIG, 100, 100, 0.1, paths=100),
        (2, 7): lx.calibrate("BS", 100, quotes),
        (1, 6): lx.option_hedge(NIG, 100, book, [("put", 100, 1)]),
    }
    assert [result.to_frame().shape for result in results.values()] == list(results)
    run = lx.backtest(prices, 1 / 12)
    np.testing.assert_array_equal(run.to_frame().pnl_vo, run.pnl["vo"])
