"""What `report` and `hedge` take from a price history, and up to which day."""

import datetime as dt

import numpy as np
import openpyxl
import pytest

import levy_xl as lx
from levy_xl.errors import AccuracyError
from levy_xl.hedging.sv.engine import SVEngine
from tests.cli.support import close, dated, run, table_of, text_of, write_csv
from tests.support import same_text, simulated_prices

CALM = simulated_prices(560)
LAST_DAY = dated(CALM)[-1][0]  # a Friday
WILD = CALM[-1] * (simulated_prices(60, seed=2) / 100) ** 6
HELD = [(-500, "put", 50, 0.25)]


def write_desk(folder, history, family=None):
    write_csv(folder / "h.csv", history)
    write_csv(folder / "p.csv", [("quantity", "option_type", "strike", "maturity"), *HELD])
    market = [("underlying", "spot", "history", "family"), ("ABC", 50, "h.csv", family)]
    write_csv(folder / "m.csv", market)
    write_csv(folder / "c.csv", [("option_type", "strike", "maturity"), ("put", 45, 0.25)])


def report(folder, date, *flags):
    return run(folder, "report", "p.csv", "--market", "m.csv", "--valuation-date", date, *flags)


def reported(folder, date, *flags):
    return report(folder, date, "--json", *flags).fields["underlyings"]["ABC"]


def hedged(folder, date):
    files = ("p.csv", "--market", "m.csv", "--chain", "c.csv")
    return run(folder, "hedge", *files, "--valuation-date", date, "--json").fields


def same_model(text, model):
    return same_text(text, str(model), relative=1e-6)


def test_the_fits_and_the_backtest_use_no_later_price(tmp_path):
    write_desk(tmp_path, [("date", "close"), *dated([*CALM, *WILD])])
    moving, jumps = (lx.fit(CALM, family).model for family in ("NIG-SV", "NIG"))
    backtest = lx.backtest(CALM, 1 / 12, family="NIG-SV")
    how = {"strategy": "bs", "horizon": 0.1}
    flags = ("--strategy", "bs", "--horizon", 0.1, "--json", "-o", "r.xlsx")
    fields = report(tmp_path, LAST_DAY, *flags).fields
    found = fields["underlyings"]["ABC"]
    assert same_model(found["model"], moving)
    assert same_model(found["jump_model"], jumps)
    errors = [lx.book_rmse(model, 50, HELD, **how) for model in (moving, jumps)]
    assert [found["rmse"], found["rmse_jumps"]] == close(errors)
    assert (found["backtest"], found["warnings"]) == (close(backtest.summary("vo")), [])
    assert fields["tables"]["h.csv"]["rows_skipped"] == ["rows 562-621: after the valuation date"]

    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    summary = table_of(book["Hedging errors"])["ABC"]
    shown = [summary[key] for key in ("Hedging error", "Jumps alone", "Volatility", "Backtest")]
    assert shown == close([*errors, moving.parameters["vol_now"], backtest.ratio("vo")])
    assert f"560 prices of close, 2023-01-02 to {LAST_DAY}" in text_of(book["ABC"])
    assert f"2 one-month calls left {backtest.ratio('vo'):.2f} times" in text_of(book["ABC"])

    assert hedged(tmp_path, LAST_DAY)["rmse_before"] == close(lx.book_rmse(moving, 50, HELD))


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    "later",
    [[100, -37, 100], [100, 900, 100], [77] * 30, [100, "oops", 100]],
    ids=["negative", "spike", "frozen", "text"],
)
def test_a_flaw_after_the_valuation_date_does_not_count(tmp_path, later, order):
    rows = dated(np.array([*CALM[:100].tolist(), *later], dtype=object))
    write_desk(tmp_path, [("date", "close"), *rows[::order]])
    assert same_model(reported(tmp_path, rows[99][0])["model"], lx.fit(CALM[:100]).model)


def test_the_close_of_the_valuation_date_counts_whatever_its_time(tmp_path):
    rows = dated(CALM[:110])
    write_desk(tmp_path, [("date", "close"), *((f"{day} 16:00", price) for day, price in rows)])
    assert same_model(reported(tmp_path, rows[99][0])["model"], lx.fit(CALM[:100]).model)


@pytest.mark.parametrize(
    ("date", "words"),
    [("2022-06-01", "no price up to the valuation date"), ("2023-01-09", "too few rows: 6 prices")],
)
def test_a_history_that_starts_too_late_is_a_problem(tmp_path, date, words):
    write_desk(tmp_path, [("date", "close"), *dated(CALM)])
    done = report(tmp_path, date, "--json")
    reason = done.fields["problems"][0]["reason"]
    assert (done.status, done.fields["underlyings"]) == (1, {})
    assert words in reason
    assert date in reason


@pytest.mark.parametrize(
    ("step", "age", "stale"),
    [(1, 0, False), (1, 5, False), (1, 6, True), (1, 400, True), (5, 11, False), (5, 12, True)],
)
def test_a_last_price_is_stale_after_its_usual_gap_and_a_long_weekend(tmp_path, step, age, stale):
    rows = dated(CALM[:200])[::step]
    write_desk(tmp_path, [("date", "close"), *rows])
    date = dt.date.fromisoformat(rows[-1][0]) + dt.timedelta(age)
    sentence = f"stale: its last price is of {rows[-1][0]}, {age} days before"
    warnings = " ".join(reported(tmp_path, date)["warnings"])
    assert (sentence in warnings, "stale" in warnings) == (stale, stale)


def test_a_stale_history_is_named_in_every_output(tmp_path):
    write_desk(tmp_path, [("date", "close"), *dated(CALM[:100])])
    done = report(tmp_path, "2024-01-02", "-o", "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert (done.status, "ABC: The history is stale" in done.out) == (0, True)
    assert "The history is stale" in book["ABC"]["A3"].value
    assert "The history is stale" in text_of(book["Summary"])
    assert "The history is stale" in " ".join(hedged(tmp_path, "2024-01-02")["notes"])


def test_a_history_without_dates_is_said_to_end_on_the_valuation_date(tmp_path):
    write_desk(tmp_path, [["close"], *CALM[:100, None].tolist()])
    assert "has no dates" in reported(tmp_path, "2024-01-02")["warnings"][-1]


def test_the_family_of_the_market_table(tmp_path):
    rows = dated(CALM[:100])
    write_desk(tmp_path, [("date", "close"), *rows], "MERTON")
    assert same_model(reported(tmp_path, rows[-1][0])["model"], lx.fit(CALM[:100], "MERTON").model)


def test_a_book_out_of_reach_falls_back_to_its_levy_fit(tmp_path, monkeypatch):
    def out_of_reach(*_):
        raise AccuracyError("It is out of reach.")

    monkeypatch.setattr(SVEngine, "rmse", out_of_reach)
    write_desk(tmp_path, [("date", "close"), *dated(CALM)], "NIG-SV")
    found, jumps = reported(tmp_path, LAST_DAY, "-o", "r.xlsx"), lx.fit(CALM).model
    assert [found["rmse"], found["rmse_jumps"]] == close([lx.book_rmse(jumps, 50, HELD)] * 2)
    assert (same_model(found["model"], jumps), found["jump_model"]) == (True, None)
    assert "jumps alone" in found["warnings"][0]
    assert "It is out of reach." in found["warnings"][0]
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["Inputs"]["E10"].value == found["model"]


def test_a_bad_tick_stops_the_fit_but_not_tomorrows_risk(tmp_path):
    prices = np.array(CALM)
    prices[300] *= 3
    write_desk(tmp_path, [("date", "close"), *dated(prices)])
    header = ("quantity", "option_type", "strike", "maturity", "mark")
    write_csv(tmp_path / "p.csv", [header, (*HELD[0], 2.0)])
    refused, dropped = (
        report(tmp_path, LAST_DAY, "--json", *flags) for flags in ((), ("--spikes", "drop"))
    )
    assert (refused.status, dropped.status) == (1, 0)
    assert refused.fields["desk"] == close(dropped.fields["desk"])
    assert "bad ticks dropped" in refused.fields["desk"]["ABC"]["status"]
