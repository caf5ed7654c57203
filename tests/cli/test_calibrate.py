"""Every output and flag of `calibrate`, on quotes whose volatilities are known."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import levy_xl as lx
from tests.cli.support import close, run, write_csv, write_sheets
from tests.support import same_text

HEADER = ("quote_date", "underlying_price", "expiry", "strike", "option_type", "price")
DAYS = {"2026-04-03": 92, "2026-07-02": 182}
RATE, YIELD = 0.04, 0.01


def quotes(vol=0.2, slope=0.0, rate=RATE, dividend_yield=YIELD):
    """By the Black-Scholes formula, at a spot of 100."""
    rows = []
    for expiry, days in DAYS.items():
        years = days / 365
        forward = 100 * math.exp((rate - dividend_yield) * years)
        for strike in (85, 90, 95, 100, 105, 110, 115):
            spread = (vol + slope * (strike - 100)) * years**0.5
            up = math.log(forward / strike) / spread + spread / 2
            for kind, sign in (("call", 1), ("put", -1)):
                payoff = forward * norm.cdf(sign * up) - strike * norm.cdf(sign * (up - spread))
                price = float(sign * payoff * math.exp(-rate * years))
                rows.append(("2026-01-01", 100, expiry, strike, kind, price))
    return rows


@pytest.fixture
def calibrated(tmp_path):
    def calibrated(rows, *flags, header=HEADER, **writing):
        write_csv(tmp_path / "c.csv", [header, *rows], **writing)
        return run(tmp_path, "calibrate", "c.csv", "--family", "BS", "--json", *flags).fields

    return calibrated


def has_vol(fields, vol=0.2):
    """And fits every quote, which it does only with the right spot, dates and rates."""
    right = same_text(fields["model"], f"BS(sigma={vol})", relative=1e-4)
    return right and fields["max_vol_points"] < 1e-2


def test_the_json(calibrated, tmp_path):
    fields = calibrated(quotes(slope=-0.002))
    found = lx.calibrate("BS", None, lx.read_chain(tmp_path / "c.csv"), None, None)
    misses = 100 * np.abs(found.model.volatility - (0.2 - 0.002 * (found.strike - 100)))

    def rms(values):
        return pytest.approx(np.sqrt(np.mean(values**2)), rel=1e-4)

    by_expiry = [
        {
            "maturity": days / 365,
            "forward": 100 * math.exp((RATE - YIELD) * days / 365),
            "rate": RATE,
            "dividend_yield": YIELD,
            "quotes": 7,
            "rmse_vol_points": rms(misses[mine]),
            "liquid_quotes": found.liquid[mine].sum(),
            "liquid_rmse_vol_points": rms(misses[mine & found.liquid]),
        }
        for days in DAYS.values()
        for mine in [np.isclose(found.maturity, days / 365)]
    ]
    expected = {
        "rmse_vol_points": rms(misses),
        "median_vol_points": pytest.approx(np.median(misses), rel=1e-4),
        "max_vol_points": pytest.approx(misses.max(), rel=1e-4),
        "quotes_used": 14,
        "left_out_expired": 0,
        "left_out_zero_bid": 0,
        "left_out_arbitrage": 0,
        "left_out_in_the_money": 14,
        "spot": 100,
        "valuation_date": "2026-01-01",
        "expiries": 2,
        "shortest_maturity": 92 / 365,
        "longest_maturity": 182 / 365,
        "lowest_strike": 85,
        "highest_strike": 115,
        "liquid_quotes": found.liquid.sum(),
        "liquid_rmse_vol_points": rms(misses[found.liquid]),
        "by_expiry": by_expiry,
        "columns_ignored": [],
        "rows_skipped": [],
    }
    assert {key: fields[key] for key in expected} == close(expected)
    assert same_text(fields["model"], str(found.model), relative=1e-6)
    assert set(fields["columns"].split(", ")) == set(HEADER)
    assert "strike as strike" in fields["columns_used"]
    assert "put-call parity: rate 4.00%" in fields["notes"][0]


def test_the_terminal_and_the_default_family(tmp_path):
    write_csv(tmp_path / "c.csv", [HEADER, *quotes(slope=-0.002)])
    done = run(tmp_path, "calibrate", "c.csv")
    assert (done.status, done.lines[0].startswith("model NIG(")) == (0, True)
    assert {"quotes_used 14", "spot 100", "valuation_date 2026-01-01"} < set(done.lines)


def test_spot(calibrated):
    rows = [(row[0], 93, *row[2:]) for row in quotes()]
    fields = calibrated(rows, "--spot", 100, "--rate", RATE, "--dividend-yield", YIELD)
    assert (fields["spot"], has_vol(fields)) == (100, True)


@pytest.mark.parametrize(
    ("flag", "carry"), [("--rate", (0.05, 0)), ("--dividend-yield", (0, 0.05))]
)
def test_with_one_of_rate_and_yield_the_other_is_0(calibrated, flag, carry):
    fields = calibrated([row for row in quotes(0.2, 0, *carry) if row[4] == "call"], flag, 0.05)
    assert has_vol(fields)
    assert [(row["rate"], row["dividend_yield"]) for row in fields["by_expiry"]] == [carry] * 2


def test_valuation_date(calibrated):
    fields = calibrated(quotes(), "--valuation-date", "2026-01-11")
    assert [fields["valuation_date"], fields["shortest_maturity"]] == close(
        ["2026-01-11", 82 / 365]
    )
    assert any("the quotes are of 2026-01-01" in text for text in fields["assumed"])


def test_expiry(calibrated):
    fields = calibrated(quotes(), "--expiry", "2026-07-02")
    assert [fields["expiries"], fields["shortest_maturity"]] == close([1, 182 / 365])


def test_underlying(calibrated):
    rows = [("A", *row) for row in quotes()] + [("B", *row) for row in quotes(0.3)]
    assert has_vol(calibrated(rows, "--underlying", "B", header=("underlying", *HEADER)), 0.3)


def test_column_and_encoding(calibrated):
    rows = [(*row, other[-1]) for row, other in zip(quotes(), quotes(0.3), strict=True)]
    flags = ("--column", "price=Цена", "--encoding", "cp866")
    assert has_vol(calibrated(rows, *flags, header=(*HEADER, "Цена"), encoding="cp866"), 0.3)


def test_decimal(calibrated):
    rows = [
        (*row[:3], f"{row[3]},000", row[4], f"{row[5]:.3f}".replace(".", ",")) for row in quotes()
    ]
    rows = [row for row in rows if not row[-1].startswith("0")]  # which would show the mark
    assert calibrated(rows, "--decimal", "comma", delimiter="\t")["highest_strike"] == 115


@pytest.mark.parametrize(("flag", "days"), [("--day-first", 92), ("--month-first", 62)])
def test_the_order_of_day_and_month(calibrated, flag, days):
    rows = [(*row[:2], "03/04/2026", *row[3:]) for row in quotes()[:14]]
    assert calibrated(rows, flag)["longest_maturity"] == close(days / 365)


def test_sheet(tmp_path):
    write_sheets(tmp_path / "c.xlsx", A=[HEADER, *quotes()], B=[HEADER, *quotes(0.3)])
    flags = ("--family", "BS", "--sheet", "B", "--json")
    assert has_vol(run(tmp_path, "calibrate", "c.xlsx", *flags).fields, 0.3)
