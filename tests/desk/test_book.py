import json
import math

import numpy as np
import pytest

import levy_xl as lx
from levy_xl.udfs import LEVY_BOOK, LEVY_BOOK_RMSE
from tests.support import FAMILIES, NIG, ROOT, is_error, typical

MIXED = [(2, "call", 95, 0.25), (-3, "put", 100, 0.5), (40, "digital put", 104, 0.25), (5, "stock")]
HEADER = ["quantity", "option_type", "strike", "maturity"]


@pytest.mark.parametrize("case", json.loads((ROOT / "tests/data/book_cases.json").read_text()))
@pytest.mark.parametrize("strategy", ["vo", "pure"])
def test_reference_books(case, strategy):
    found = LEVY_BOOK_RMSE(
        case["model"], case["spot"], case["positions"], case["rate"], None, strategy
    )
    assert found == pytest.approx(case[f"rmse_{strategy}"], rel=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("strategy", ["vo", "pure", "bs"])
@pytest.mark.parametrize(
    ("kind", "method"), [("put", "exact"), ("put", "approx"), ("digital call", "exact")]
)
def test_the_grid_agrees_with_the_single_option_engine(family, strategy, kind, method):
    model, how = typical(family), {"strategy": strategy, "method": method}
    book = [(3, kind, 102, 0.3), (1e-12, kind, 90, 0.1)]  # a second leg forces the grid
    expected = 3 * lx.rmse(model, 100, 102, 0.3, kind, 0.03, 0.01, **how)
    assert lx.book_rmse(model, 100, book, 0.03, 0.01, **how) == pytest.approx(expected, rel=1e-4)


def test_delta_hedged_book_against_simulation():
    model, rng, paths, steps = (
        lx.Merton(0.15, 2, -0.1, 0.15, drift=0.1),
        np.random.default_rng(1),
        30_000,
        400,
    )
    spot, pnl, dt = np.full(paths, 100.0), np.zeros(paths), 0.5 / steps
    legs = MIXED[:2]
    for step in range(steps):
        count = rng.poisson(2 * dt, paths)
        moved = spot * np.exp(
            0.3 * dt - 0.1 * count + np.sqrt(0.0225 * (dt + count)) * rng.standard_normal(paths)
        )
        for quantity, kind, strike, maturity in legs:
            if (left := round(maturity / dt) - step) > 0:
                pnl -= (
                    quantity
                    * lx.hedge_ratio(model, spot, strike, left * dt, kind, strategy="bs")
                    * (moved - spot)
                )
            if left == 1:
                pnl += quantity * (
                    lx.bs_price(model, moved, strike, 0, kind)
                    - lx.bs_price(model, 100, strike, maturity, kind)
                )
        spot = moved
    exact = lx.book_rmse(model, 100, legs, strategy="bs")
    assert abs(exact**2 - np.mean(pnl**2)) < 4 * np.std(pnl**2) / math.sqrt(paths)


@pytest.mark.parametrize("strategy", ["vo", "pure", "bs"])
def test_exact_and_approximate_books_meet_near_black_scholes(strategy):
    model = lx.model_from_moments("KOU", 0.3, -0.005, 1e-4, drift=0.2)
    exact, approx = (
        lx.book_rmse(model, 100, MIXED[:2], 0.03, strategy=strategy, method=m)
        for m in ("exact", "approx")
    )
    assert exact == pytest.approx(approx, rel=2e-3)


def test_contributions_are_sensitivities_that_sum_to_the_error():
    risk = lx.book_risk(typical("NIG"), 100, MIXED, 0.03, 0.01)
    assert risk.contribution.sum() == pytest.approx(risk.rmse)
    assert risk.rmse < risk.rmse_alone.sum()
    for k, (quantity, *rest) in enumerate(MIXED):
        up, down = (
            lx.book_rmse(
                typical("NIG"),
                100,
                [*MIXED[:k], (quantity * f, *rest), *MIXED[k + 1 :]],
                0.03,
                0.01,
            )
            for f in (1.01, 0.99)
        )
        assert risk.contribution[k] == pytest.approx((up - down) / 0.02, abs=1e-3 * risk.rmse)
    assert (risk.value[3], risk.shares_to_trade[3], risk.rmse_alone[3]) == (500, -5, 0)
    assert (
        risk.shares_to_trade[0] < 0 > risk.shares_to_trade[1]
    )  # long calls and short puts are both long the stock


def test_what_cancels():
    book = [
        (1, "call", 95, 1),
        (-1, "put", 95, 1),
        (2, "digital call", 90, 2),
        (2, "digital put", 90, 2),
        (1, "call", 90, 0),
        (3, "stock"),
    ]
    assert lx.book_rmse(typical("VG"), 100, book, 0.03) == 0
    assert lx.book_rmse("BS(sigma=0.2)", 100, MIXED) == 0


def test_a_table_as_people_keep_it():
    table = [
        ["My book"], [],
        ["Note", " Expiry ", "TYPE", "Qty", "Strike Price"],
        ["=x", 46_100, "C", "2", 95], [None] * 5,
        ["", "20/06/2026", " Put ", -3, "100.00"],
        ["", None, "Stock", 5, None],
    ]  # fmt: skip
    plain = [(2, "call", 95, 78 / 365), (-3, "put", 100, 171 / 365), (5, "stock")]
    rows = LEVY_BOOK(NIG, 100, table, valuation_date="2025-12-31")
    assert [row[0] for row in rows] == ["row", 4, 6, 7, "total"]
    assert rows[-1][-1] == pytest.approx(lx.book_rmse(NIG, 100, plain), rel=1e-12)
    assert len(LEVY_BOOK(NIG, 100, table, valuation_date=46_022, keep_rows=True)) == len(table) + 1
    assert is_error(LEVY_BOOK(NIG, 100, table), "#VALUE!", "valuation_date")
    assert is_error(
        LEVY_BOOK(NIG, 100, table, valuation_date="2026-05-01"),
        "#NUM!",
        "row 4",
        "expired on 2026-03-19",
    )


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["many", "call", 100, 1], "'many'"),
        ([1, "swap", 100, 1], "'swap'"),
        ([1, "call", None, 1], "strike is missing"),
        ([1, "call", 100, -0.1], "expired"),
        ([None, "call", 100, 1], "quantity"),
        ([1, None, 100, 1], "option_type"),
    ],
)
def test_a_bad_row_is_named(row, words):
    assert is_error(LEVY_BOOK_RMSE(NIG, 100, [HEADER, [1, "put", 90, 1], row]), "#", "row 3", words)


def test_limits_and_scenarios():
    assert is_error(
        LEVY_BOOK_RMSE(NIG, 100, [HEADER, *([1, "call", 100, 1 + k / 1000] for k in range(1001))]),
        "#NUM!",
        "limit",
    )
    assert is_error(
        LEVY_BOOK_RMSE(NIG, 100, [HEADER, MIXED[2]], method="approx"), "#NUM!", "does not exist"
    )
    grid = LEVY_BOOK_RMSE([NIG, "BS(sigma=0.2)"], [[90], [110]], [HEADER, *MIXED[:2]])
    assert grid == [[lx.book_rmse(NIG, spot, MIXED[:2]), 0] for spot in (90, 110)]


def test_the_total_row_warns_of_prices_that_do_not_fit_the_spot():
    table = [["symbol", "quantity", "price"], ["ABC", 10, 4500]]
    assert "far from" in LEVY_BOOK(NIG, 100, table)[-1][3]
    assert LEVY_BOOK(NIG, 4400, table)[-1][3] == ""
