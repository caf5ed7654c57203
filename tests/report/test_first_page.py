"""From an export alone to the first page: in the workbook, on the terminal and in JSON."""

import datetime as dt
import math

import numpy as np
import openpyxl
import pytest
from scipy.stats import norm

import levy_xl as lx
from levy_xl.report import contents
from tests.cli.support import cells, charts, close, dated, run, table_of, text_of, write_csv
from tests.support import simulated_prices

TITLE = ["Positions as of 2026-01-02"]
HEADER = ["Symbol", "Quantity", "Mark", "Underlying Price"]
YEARS = 77 / 365  # to 2026-03-20


def call(spot, strike, vol):
    spread = vol * YEARS**0.5
    d = math.log(spot / strike) / spread + spread / 2
    return spot * norm.cdf(d) - strike * norm.cdf(d - spread)


MARK = round(call(100, 100, 0.3), 4)
EXPORT = [
    TITLE,
    HEADER,
    ["AAA260320C00100000", -50, MARK, 100],  # its spot is in a column
    ["BBB", 300, 40, None],  # its spot is the mark of its shares
    ["BBB260320C00045000", -2, round(call(40, 45, 0.4), 4), None],
    ["CCC260320C00060000", 1, round(call(62, 60, 0.25), 4), None],  # its spot is from parity
    ["CCC260320P00060000", 1, round(call(62, 60, 0.25) - 2, 4), None],
]
VALUE = sum(row[1] * row[2] * (100 if len(row[0]) > 3 else 1) for row in EXPORT[2:])


def report(folder, *flags, export=EXPORT):
    write_csv(folder / "p.csv", export)
    return run(folder, "report", "p.csv", "-o", "r.xlsx", *flags)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    done = report(folder)
    return done, openpyxl.load_workbook(folder / "r.xlsx"), lx.desk_risk(folder / "p.csv"), folder


def test_an_export_alone_gives_the_first_page(alone):
    done, book, desk, _ = alone
    page, total = book["Summary"], desk.total
    assert (done.status, page["A1"].value) == (0, "Desk report, 2026-01-02")
    names = table_of(page)
    assert [*names][::3] == ["AAA", "The desk"]
    assert [names[name]["Spot"] for name in ("AAA", "BBB", "CCC")] == pytest.approx(
        [100, 40, 62], abs=0.01
    )
    tiles = [page[f"{column}4"].value for column in "ACG"]
    assert tiles == close([VALUE, total.var, total.risk_as_held])
    assert 0 < page["E4"].value < total.var / 2
    parts = [names[name]["Contribution"] for name in desk.underlyings]
    assert sum(parts) == pytest.approx(total.expected_shortfall)
    shares = desk.underlyings["AAA"].shares_to_trade
    assert names["AAA"]["To hedge"].strip() == f"Buy {shares:,.0f} shares"
    for words in ("Short 50 calls at 100 of 2026-03-20", "No history", "parity", "no rate"):
        assert words in text_of(page)


def test_the_chart_shows_the_table(alone):
    _, book, _, folder = alone
    *rows, _ = table_of(book["Summary"]).values()
    names = [row["Underlying"] for row in rows]
    series = {"As it stands": "Bad day", "Once hedged": "Once hedged"}
    expected = {name: [names, [row[label] for row in rows]] for name, label in series.items()}
    assert charts(folder / "r.xlsx") == [expected]


def test_the_terminal_shows_the_headline_table(alone):
    done, book, desk, _ = alone
    total, hedged = desk.total, book["Summary"]["E4"].value
    assert done.lines[2] == "Underlying Value Bad day Once hedged Contribution To hedge"
    figures = (VALUE, total.var, hedged, total.expected_shortfall)
    assert "The desk " + " ".join(f"{figure:,.0f}" for figure in figures) in done.lines
    assert "columns used" not in done.out


def test_greeks_and_the_grid_are_those_of_the_mark(alone):
    sheet = alone[1]["AAA"]
    option, spread = table_of(sheet, "Row")[3], 0.3 * YEARS**0.5
    assert option["Implied volatility"] == pytest.approx(0.3, abs=1e-4)
    greeks = [norm.cdf(spread / 2), norm.pdf(spread / 2) / spread / 100]
    greeks.append(norm.pdf(spread / 2) * YEARS**0.5)
    found = [option[name] for name in ("Delta", "Gamma", "Vega")]
    assert found == pytest.approx(-5_000 * np.array(greeks), rel=0.01)
    (moves,), vols = cells(sheet, "J6:R6"), (0.4, 0.35, 0.3, 0.25, 0.2)
    grid = [[-5_000 * (call(100 + 100 * m, 100, vol) - MARK) for m in moves] for vol in vols]
    assert np.array(cells(sheet, "J7:R11")) == pytest.approx(np.array(grid), abs=2)


def test_what_is_missing_is_asked_for_once_and_the_rest_is_reported(tmp_path):
    lacking = [[f"{name}260320C00100000", 1, 2.5, None] for name in ("DDD", "EEE")]
    done = report(tmp_path, export=[*EXPORT[:3], *lacking])
    assert (done.status, done.out.count("Missing: a spot for DDD, EEE.")) == (1, 1)
    page = openpyxl.load_workbook(tmp_path / "r.xlsx")["Summary"]
    assert (page["A2"].value[:10], page["A4"].value) == ("INCOMPLETE", close(-5_000 * MARK))


def test_a_market_table_overrides_cell_by_cell_and_says_what_is_coming(tmp_path):
    header = ("underlying", "spot", "earnings", "event_vol", "ex_date", "dividend")
    market = [header, ("AAA", 101, "2026-01-20 AMC", 0.05), ("BBB", *[None] * 3, "2026-01-09", 0.5)]
    write_csv(tmp_path / "m.csv", market)
    done = report(tmp_path, "--market", "m.csv", export=EXPORT[:5])
    page = openpyxl.load_workbook(tmp_path / "r.xlsx")["Summary"]
    assert [table_of(page)[name]["Spot"] for name in ("AAA", "BBB")] == [101, 40]
    coming = table_of(page, "Date")
    assert [(str(day.date()), row["Underlying"]) for day, row in coming.items()] == [
        ("2026-01-09", "BBB"),
        ("2026-01-21", "AAA"),
        ("2026-03-20", "Several"),
    ]
    assert coming[dt.datetime(2026, 1, 9)]["Money"] == 150
    assert "The desk: The market table gives no rate, so it is taken as 0." in done.lines


def test_a_spot_that_was_drafted_for_another_day_is_not_used(tmp_path):
    write_csv(tmp_path / "p.csv", EXPORT[:3])
    assert run(tmp_path, "market", "p.csv", "-o", "m.csv").status == 0
    later = [["Positions as of 2026-01-05"], HEADER, [*EXPORT[2][:3], 98]]
    found = report(tmp_path, "--market", "m.csv", "--json", export=later).fields
    assert found["underlyings"]["AAA"]["spot"] == 98


def test_a_valuation_date_that_is_not_the_files_is_pointed_out(tmp_path):
    done = report(tmp_path, "--valuation-date", "2026-01-09", export=EXPORT[:3])
    words = "The positions are of 2026-01-02, and the valuation date is 2026-01-09."
    assert words in done.out
    assert words in lx.desk_risk(tmp_path / "p.csv", valuation_date="2026-01-09").total.status


def test_one_table_of_prices_gives_the_model_and_the_edge(tmp_path):
    prices = simulated_prices(600) / simulated_prices(600)[-1] * 100
    write_csv(tmp_path / "h.csv", [("date", "AAA"), *dated(prices, "2023-09-18")])
    report(tmp_path, "--prices", "h.csv", export=EXPORT[:3])
    option = table_of(openpyxl.load_workbook(tmp_path / "r.xlsx")["AAA"], "Row")[3]
    terms = (lx.fit(prices, "NIG-SV").model, 100, 100, YEARS)
    edge = (MARK - lx.price(*terms)) / lx.rmse(*terms)
    assert [option["Mark"], option["Edge"]] == pytest.approx([MARK, edge], rel=1e-3)


def test_several_processes_give_what_one_does(alone, tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "_WORTH_PROCESSES", 1)
    monkeypatch.setattr(contents.os, "cpu_count", lambda: 2)
    monkeypatch.setattr(contents, "assess", None)  # only a fresh process still has it
    report(tmp_path)
    books = (openpyxl.load_workbook(tmp_path / "r.xlsx"), alone[1])
    shared, single = (table_of(book["Hedging errors"]) for book in books)
    assert shared == close(single)


def test_the_exports_spot_beats_a_drafted_one_and_a_typed_one_is_pointed_out(tmp_path):
    write_csv(tmp_path / "p.csv", EXPORT[:3])
    run(tmp_path, "market", "p.csv", "-o", "m.csv")
    later = [TITLE, HEADER, [*EXPORT[2][:3], 97]]
    found = report(tmp_path, "--market", "m.csv", "--json", export=later).fields
    assert found["underlyings"]["AAA"]["spot"] == 97
    write_csv(tmp_path / "m.csv", [("underlying", "spot"), ("AAA", 100)])
    done = report(tmp_path, "--market", "m.csv", export=later)
    assert "spot of 100 is used, but the positions have 97" in done.out


@pytest.mark.parametrize(("expiry", "printed"), [("12/24/2026", "2026-12-11"), ("01/02/2027", "")])
def test_a_date_that_reads_two_ways_follows_the_others_or_is_asked_for(tmp_path, expiry, printed):
    export = [["Positions as of 12/11/2026"], HEADER, [f"AAA {expiry} 105.00 C", -10, 0.8, 100]]
    done = report(tmp_path, export=export)
    assert done.lines[:1] == ([f"Desk report, {printed}"] if printed else [])
    assert ("--valuation-date" in done.err) == (not printed)


def test_unknown_earnings_and_a_guessed_currency_are_to_distrust(tmp_path):
    write_csv(tmp_path / "m.csv", [("underlying", "currency", "event_vol"), ("BBB", "JPY", 0)])
    lines = report(tmp_path, "--market", "m.csv", export=EXPORT[:5]).lines
    assert "The desk: Money is in JPY, which is taken as the currency of AAA." in lines
    assert sum(line.startswith("AAA: No earnings date is known.") for line in lines) == 1


def test_a_bad_history_is_a_problem_but_marks_still_give_figures(tmp_path):
    write_csv(tmp_path / "h.csv", [("date", "close"), *dated(simulated_prices(8), "2025-12-22")])
    write_csv(tmp_path / "m.csv", [("underlying", "history"), ("AAA", "h.csv")])
    done = report(tmp_path, "--market", "m.csv", "--json", export=EXPORT[:3])
    assert (done.status, [each["source"] for each in done.fields["problems"]]) == (1, ["m.csv"])
    assert done.fields["desk"]["total"]["value"] == close(-5_000 * MARK)
