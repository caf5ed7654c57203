"""Every output of `hedge`, and the flags that are its own."""

import datetime as dt
from unittest import mock

import openpyxl
import pytest

import levy_xl as lx
from levy_xl.udfs import LEVY_OPTION_HEDGE
from tests.cli.support import cells, charts, close, run, text_of, write_csv
from tests.support import NIG

COMMAND = ("hedge", "p.csv", "--market", "m.csv", "--chain", "c.csv")
CARRY = (0.03, 0.06)
HELD = [(-1000, "call", 100, 90 / 365), (-700, "put", 90, 180 / 365), (200, "stock", None, None)]
POSITIONS = [
    ("underlying", "quantity", "option_type", "strike", "expiry", "multiplier"),
    ("ABC", -10, "call", 100, "2026-04-01", 100),
    ("ABC", -7, "put", 90, "2026-06-30", 100),
    ("ABC", 200, "stock", None, None, 1),
]
MARKET = [
    ("underlying", "spot", "rate", "dividend_yield", "model"),
    ("ABC", 100, *CARRY, NIG),
    ("XYZ", 100, 0, 0, NIG),
]
CHAIN = [
    ("quote_date", "expiry", "option_type", "strike", "bid", "ask", "multiplier"),
    ("2026-01-01", "2026-04-01", "call", 105, 1.3, 1.5, 100),
    ("2026-01-01", "2026-04-01", "put", 95, 2.0, 2.3, 100),
    ("2026-01-01", "2026-06-30", "put", 85, 1.4, 1.8, 100),
    ("2026-01-01", "2026-06-30", "call", 110, 1.2, 1.3, 100),
]
LIMITS = {
    (): {},
    ("--max-legs", 1): {"max_legs": 1},
    ("--budget", 60): {"budget": 60},
    ("--whole",): {"whole": True},
    ("--horizon", "10d", "--smile-noise", 0): {"horizon": "10d", "smile_noise": 0},
}


@pytest.fixture
def folder(tmp_path):
    for name, rows in (("p.csv", POSITIONS), ("m.csv", MARKET), ("c.csv", CHAIN)):
        write_csv(tmp_path / name, rows)
    return tmp_path


def best(chain=CHAIN, **limits):
    return lx.option_hedge(
        NIG, 100, HELD, chain, *CARRY, valuation_date=dt.date(2026, 1, 1), **limits
    )


def expiry_of(trade):
    return {90: "2026-04-01", 180: "2026-06-30"}[round(365 * trade.maturity)]


def trades_of(hedge):
    return close(
        [t._asdict() | {"expiry": expiry_of(t), "exercise": "european"} for t in hedge.trades]
    )


@pytest.mark.parametrize("flags", LIMITS, ids=str)
def test_the_json(folder, flags):
    done, hedge = run(folder, *COMMAND, *flags, "--json"), best(**LIMITS[flags])
    fields = done.fields
    notes = fields.pop("notes")
    assert fields == close(
        {
            "underlying": "ABC",
            "trade": trades_of(hedge),
            "rmse_before": lx.book_rmse(
                NIG, 100, HELD, *CARRY, horizon=LIMITS[flags].get("horizon")
            ),
            "rmse_after": hedge.rmse_after,
            "total_cost": hedge.cost,
            "shares_to_trade": hedge.shares_to_trade,
            "contracts_to_trade": None,
        }
    )
    assert (done.status, f"Model {NIG}, given in the market table." in notes) == (0, True)
    until = "over the next 0.0274 years" if "--horizon" in flags else "up to expiry"
    assert f"{until}, with the shares adjusted all the time" in " ".join(notes)
    assert any(note.startswith("chain: columns used") for note in notes)
    assert (fields["trade"] == trades_of(best())) == (not flags)  # or the flag would show nothing


def test_a_horizon_marks_the_book_to_market(folder):
    done, hedge = (
        run(folder, *COMMAND, "--horizon", "1d", "--json", "-o", "h.xlsx"),
        best(horizon="1d"),
    )
    assert [leg["risk_removed"] for leg in done.fields["trade"]] == close(hedge.risk_removed)
    notes = " ".join(done.fields["notes"])
    assert "smile noise of 2.0% a day" in notes
    assert "adjusted all the time" not in notes
    sheet = openpyxl.load_workbook(folder / "h.xlsx")["Trade"]
    assert [sheet["H9"].value, sheet["H10"].value] == close(["risk_removed", hedge.risk_removed[0]])


def test_the_terminal(folder):
    lines, hedge = run(folder, *COMMAND, "--max-legs", 1).lines, best(max_legs=1)
    (trade,) = hedge.trades
    assert lines[:6] == [
        "underlying ABC",
        f"trade quantity {trade.quantity:.6g}, option_type {trade.option_type}, strike "
        f"{trade.strike:g}, maturity {trade.maturity:.6g}, multiplier 100, cost {trade.cost:.6g}, "
        f"expiry {expiry_of(trade)}, exercise european",
        f"rmse_before {hedge.rmse_before:.6g}",
        f"rmse_after {hedge.rmse_after:.6g}",
        f"total_cost {hedge.cost:.6g}",
        f"shares_to_trade {hedge.shares_to_trade:.6g}",
    ]


def test_the_workbook(folder):
    assert run(folder, *COMMAND, "--max-legs", 2, "-o", "h.xlsx").status == 0
    book, hedge = openpyxl.load_workbook(folder / "h.xlsx"), best(max_legs=2)
    sheet = book["Trade"]
    assert sheet["A1"].value == "Option hedge for ABC"
    assert dict(cells(sheet, "A4:B7")) == close(
        {
            "Hedging error before": hedge.rmse_before,
            "Hedging error after": hedge.rmse_after,
            "Half spreads paid": hedge.cost,
            "Shares to trade, with it": hedge.shares_to_trade,
        }
    )
    header = ["quantity", "option_type", "strike", "maturity", "multiplier", "cost"]
    assert cells(sheet, "A9:F11") == close([header, *hedge.trades])
    assert cells(sheet, "G9:G11") == [["expiry"], *([expiry_of(t)] for t in hedge.trades)]
    assert NIG in text_of(sheet)

    by_legs, by_cost = hedge.by_legs(), hedge.by_cost()
    assert cells(book["Choices"], f"A23:C{22 + len(by_legs)}") == close(by_legs)
    assert cells(book["Choices"], f"E23:G{22 + len(by_cost)}") == close(by_cost)
    legs_chart, cost_chart = (chart["Hedging error"] for chart in charts(folder / "h.xlsx"))
    assert legs_chart == close([[c.legs for c in by_legs], [c.rmse for c in by_legs]])
    assert cost_chart == close([[c.cost for c in by_cost], [c.rmse for c in by_cost]])


def test_the_charts_show_the_errors_that_such_trades_leave(folder):
    """Against hedges that are each searched for on their own. The sheet promises 1%."""
    run(folder, *COMMAND, "-o", "h.xlsx")
    (legs, by_legs), (costs, by_cost) = (
        chart["Hedging error"] for chart in charts(folder / "h.xlsx")
    )
    before = lx.book_rmse(NIG, 100, HELD, *CARRY)
    left = [before, *(best(max_legs=count).rmse_after for count in (1, 2))]
    assert (legs[:3], by_legs[:3]) == ([0, 1, 2], pytest.approx(left, abs=0.01 * before))
    left = [before, *(best(budget=cost).rmse_after for cost in costs[3::3])]
    assert by_cost[::3] == pytest.approx(left, abs=0.01 * before)


def test_multiplier_serves_the_chain_too(folder):
    write_csv(folder / "c.csv", [row[:-1] for row in CHAIN])
    fields = run(folder, *COMMAND, "--multiplier", 100, "--json").fields
    assert fields["trade"] == trades_of(best())


def test_a_trade_in_single_shares_says_so(folder):
    assert "on one share" not in run(folder, *COMMAND).out
    write_csv(folder / "c.csv", [row[:-1] for row in CHAIN])
    assert "on one share, but your contracts are of 100" in run(folder, *COMMAND).out
    rows = LEVY_OPTION_HEDGE(NIG, 100, POSITIONS, [r[:-1] for r in CHAIN], *CARRY, "2026-01-01")
    (beside,) = (row[2] for row in rows if row[0] == "rmse_after")
    assert ("on one share" in beside, rows[-1][0]) == (True, "shares_to_trade")


def test_a_chain_in_years_gives_no_expiry_date(folder):
    write_csv(folder / "c.csv", [("option_type", "strike", "maturity"), ("call", 105, 0.25)])
    (leg,) = run(folder, *COMMAND, "--valuation-date", "2026-01-01", "--json").fields["trade"]
    assert (leg["maturity"], leg["expiry"]) == (0.25, None)


def test_no_other_underlyings_history_is_opened(folder):
    write_csv(folder / "p.csv", [*POSITIONS, ("XYZ", 5, "put", 100, "2026-04-01", 100)])
    market = [(*MARKET[0], "history"), (*MARKET[1], None), ("XYZ", 100, 0, 0, None, "x.csv")]
    write_csv(folder / "m.csv", market)
    with mock.patch("levy_xl.report.inputs.history_until") as read:
        fields = run(folder, *COMMAND, "--underlying", "ABC", "--json").fields
    assert (fields["trade"], read.called) == (trades_of(best()), False)


def test_positions_of_another_day_than_the_chain_are_pointed_out(folder):
    write_csv(folder / "p.csv", [("Positions as of 2025-12-30",), *POSITIONS])
    assert "The positions are of 2025-12-30" in run(folder, *COMMAND).out


def test_files_without_a_date_are_said_to_be_taken_as_of_today(folder):
    write_csv(folder / "p.csv", [("quantity", "option_type", "strike", "maturity"), HELD[0]])
    write_csv(folder / "m.csv", MARKET[:2])
    write_csv(folder / "c.csv", [("option_type", "strike", "maturity"), ("call", 105, 0.25)])
    assert "the valuation date is today" in run(folder, *COMMAND).out
    assert "is today" not in run(folder, *COMMAND, "--valuation-date", "2026-01-01").out


def test_the_hedge_repeats_what_the_report_distrusts(folder):
    marks = ("mark", 30, 2, 100)  # the first is about ten times the call's worth
    write_csv(folder / "p.csv", [(*row, mark) for row, mark in zip(POSITIONS, marks, strict=True)])
    said = run(folder, *COMMAND).out
    assert ("Check the mark on row 2" in said, "No earnings date is known" in said) == (True, True)


def test_chain_column(folder):
    write_csv(folder / "c.csv", [(*CHAIN[0], "mine"), *((*r, r[3] + 1) for r in CHAIN[1:])])
    fields = run(folder, *COMMAND, "--chain-column", "strike=mine", "--json").fields
    shifted = [CHAIN[0], *((*row[:3], row[3] + 1, *row[4:]) for row in CHAIN[1:])]
    assert fields["trade"] == trades_of(best(shifted))


def test_decimal_and_day_first_serve_the_chain_too(folder):
    written = [CHAIN[0], ("2026-01-01", "01/04/2026", "call", "105,000", "1,300", "1,500", 100)]
    write_csv(folder / "c.csv", written, delimiter="\t")
    for name, rows in (("p.csv", POSITIONS), ("m.csv", MARKET)):
        with_commas = [
            [str(c).replace(".", ",") if type(c) is float else c for c in r] for r in rows
        ]
        write_csv(folder / name, with_commas, delimiter="\t")
    fields = run(folder, *COMMAND, "--decimal", "comma", "--day-first", "--json").fields
    assert fields["trade"] == trades_of(best(CHAIN[:2]))


def test_underlying_picks_the_book_and_the_rows_of_the_chain(folder):
    write_csv(folder / "p.csv", [*POSITIONS, ("XYZ", 5, "put", 100, "2026-04-01", 100)])
    done = run(folder, *COMMAND)
    assert (done.status, "on ABC, XYZ. Pick one with --underlying" in done.err) == (1, True)
    assert "none on QQQ" in run(folder, *COMMAND, "--underlying", "QQQ").err
    names = ("underlying", "ABC", "ABC", "ABC", "XYZ")
    write_csv(folder / "c.csv", [(name, *row) for name, row in zip(names, CHAIN, strict=True)])
    fields = run(folder, *COMMAND, "--underlying", "ABC", "--json").fields
    assert fields["trade"] == trades_of(best(CHAIN[:4]))
    write_csv(folder / "c.csv", [("underlying", *CHAIN[0]), ("XYZ", *CHAIN[1])])
    assert run(folder, *COMMAND, "--json").fields["underlying"] == "XYZ"


@pytest.mark.parametrize(("name", "status"), [("ABC", 1), ("", 1), ("XYZ", 0)])
def test_only_a_bad_row_that_may_be_in_the_book_stops_the_hedge(folder, name, status):
    good = ("XYZ", 1, "put", 100, "2026-04-01", 100)
    write_csv(folder / "p.csv", [*POSITIONS, good, (name, 5, "put", -1, "2026-04-01", 100)])
    done = run(folder, *COMMAND, "--underlying", "ABC")
    assert (done.status, "needs the whole book. p.csv row 6" in done.err) == (status, status == 1)


def test_the_output_is_not_the_chain(folder):
    done = run(folder, *COMMAND[:-1], "c.xlsx", "-o", "c.xlsx")
    assert (done.status, "must not be one of the inputs" in done.err) == (1, True)
