"""The commands with earnings dates."""

import math

import openpyxl
import pytest

import levy_xl as lx
from tests.cli.support import run, table_of, text_of, write_csv
from tests.support import NIG, with_earnings

PRICES, DATES = with_earnings(420)  # to Friday 9 August 2024; the last event is on 25 July
FRIDAY = "2024-08-09"
BS = "BS(sigma=0.3)"


@pytest.fixture
def folder(tmp_path):
    PRICES.to_csv(tmp_path / "prices.csv", index_label="date")
    events = [["ABC", date, "BMO"] for date in [*DATES, "2024-10-24"]]
    write_csv(
        tmp_path / "events.csv", [["symbol", "date", "timing"], *events, ["XYZ", FRIDAY, "AMC"]]
    )
    return tmp_path


def report(folder, *options, today=FRIDAY, expiry="2024-12-20", **market):
    write_csv(
        folder / "book.csv",
        [
            ["underlying", "quantity", "type", "strike", "expiry"],
            ["ABC", -100, "call", 100, expiry],
        ],
    )
    write_csv(
        folder / "market.csv", [["underlying", "spot", *market], ["ABC", 100, *market.values()]]
    )
    command = ("report", "book.csv", "--market", "market.csv", "--valuation-date", today)
    return run(folder, *command, *options)


def figures(folder, *options, **market):
    return report(folder, "--json", *options, **market).fields["underlyings"]["ABC"]


def test_fit_picks_the_symbol(folder):
    command = ("--events", "events.csv", "--json")
    assert "Pick one with --ticker" in run(folder, "fit", "prices.csv", *command).err
    assert "no dates for Q" in run(folder, "fit", "prices.csv", "--ticker", "Q", *command).err
    fields = run(folder, "fit", "prices.csv", "--ticker", "abc", *command).fields
    assert (fields["next_event"], fields["warnings"]) == ("2024-10-24", [])
    assert [move["date"] for move in fields["past_moves"]] == DATES
    (folder / "prices.csv").rename(folder / "ABC_daily.csv")
    assert run(folder, "fit", "ABC_daily.csv", *command).fields["model"] == fields["model"]


def test_backtest(folder):
    options = ("--events", "events.csv", "--ticker", "ABC", "--family", "BS", "-o", "run.xlsx")
    fields = run(folder, "backtest", "prices.csv", *options, "--json").fields
    assert (fields["over_events"]["options"], fields["between_events"]["options"]) == (2, 5)
    assert "over events" in text_of(openpyxl.load_workbook(folder / "run.xlsx")["Summary"])


def test_calibrate(folder):
    vols = {"2024-10-18": 0.3, "2024-10-25": math.sqrt(0.09 + 0.05**2 * 365 / 77)}
    quotes = [[strike, expiry, vol] for expiry, vol in vols.items() for strike in (95, 105)]
    write_csv(folder / "ABC.csv", [["strike", "expiry", "iv"], *quotes])
    command = ("calibrate", "ABC.csv", "--family", "BS", "--spot", 100, "--valuation-date", FRIDAY)
    fields = run(folder, *command, "--event-date", "2024-10-24", "--json").fields
    assert fields["implied_move"] == pytest.approx(0.05, rel=0.02)
    past = run(
        folder, *command, "--events", "events.csv", "--prices", "prices.csv", "--json"
    ).fields
    assert past["implied_move"] == pytest.approx(fields["implied_move"])
    assert past["past_move"] == pytest.approx(0.079, abs=0.001)


def test_the_report_lists_events_and_their_share(folder):
    market = {"model": NIG, "earnings": "2024-08-20 AMC", "event_vol": 0.08}
    found = figures(folder, **market)
    assert [(e["date"], e["projected"]) for e in found["events"]] == [
        ("2024-08-21", False),
        ("2024-11-20", True),
    ]
    whole, calm = (
        lx.rmse(model, 100, 100, 133 / 365)
        for model in (lx.model_events(NIG, 0.08, "12d", 0.25), NIG)
    )
    assert found["event_share"] == pytest.approx(1 - (calm / whole) ** 2, abs=0.005)
    line = "2024-08-21 ABC Earnings. A move of 8.0% is usual."
    assert line in " ".join(report(folder, "-o", "report.xlsx", **market).lines)
    book = openpyxl.load_workbook(folder / "report.xlsx")
    assert "Earnings in the close of 2024-08-21, with a move of 8.0% in the model." in text_of(
        book["ABC"]
    )
    share = table_of(book["Hedging errors"])["ABC"]["Earnings' share"]
    assert share == pytest.approx(1 - (calm / whole) ** 2, abs=0.005)


def test_a_horizon_of_a_day_reaches_over_the_weekend_to_mondays_news(folder):
    market = {"model": "NIG(alpha=300, beta=0, delta=27)", "event_vol": 0.05}
    found = figures(folder, "--horizon", "1d", earnings=f"{FRIDAY} AMC", **market)
    assert found["rmse"] > 30  # as in the next test
    assert found["event_share"] > 0.9


@pytest.mark.parametrize(
    ("today", "earnings", "held"),
    [
        (FRIDAY, f"{FRIDAY} AMC", True),
        (FRIDAY, "2024-08-10", True),
        (FRIDAY, "2024-08-13", False),
        ("2024-08-12", "2024-08-13 BMO", True),
        ("2024-08-12 15:00", "2024-08-14", False),
    ],
)
def test_a_day_holds_the_news_of_the_next_close(folder, today, earnings, held):
    """Half the cash gamma times the squared move has a deviation of about 0.4 an option."""
    mild = "NIG(alpha=300, beta=0, delta=27)"
    found = figures(folder, today=today, model=mild, earnings=earnings, event_vol=0.05)
    assert found["event_before_next_close"] is held
    for name in ("rmse_one_day", "rmse_one_day_held"):
        assert (found[name] > 30) if held else (found[name] < 8)


def test_the_shares_are_those_to_hold_over_tonights_news(folder):
    found = figures(
        folder, model=NIG, earnings=f"{FRIDAY} AMC", event_vol=0.08, expiry="2024-09-20"
    )
    over_it = lx.hedge_ratio(lx.model_events(NIG, 0.08, 0), 100, 100, 42 / 365)
    assert found["shares_to_trade"] == pytest.approx(100 * over_it)


def test_the_report_fits_past_events(folder):
    found = figures(folder, "--events", "events.csv", history="prices.csv")
    assert found["events"] == [
        {"date": "2024-10-24", "event_vol": pytest.approx(0.079, abs=0.001), "projected": False}
    ]
    assert lx.parse_model(found["model"]).volatility < 0.21


@pytest.mark.parametrize(
    ("market", "first", "warning"),
    [
        ({"earnings": "2024-07-25"}, "2024-10-24", "2024-07-25, is past"),
        ({"earnings": FRIDAY}, "2024-11-08", f"write {FRIDAY} AMC"),
        ({"earnings": "2024-08-21"}, "2024-08-21", "typical 3.8%"),
        ({"event_vol": 0.05}, None, "no earnings date"),
        ({"earnings": "2024-08-21", "model": "BS(sigma=0.3, drift=0.1)"}, None, "not in these"),
    ],
)
def test_the_report_says_what_it_guessed(folder, market, first, warning):
    found = figures(folder, **{"model": BS} | market)
    assert next((event["date"] for event in found["events"]), None) == first
    assert warning in " ".join(found["warnings"])


def test_the_market_table_moves_the_event_of_a_model_text(folder):
    model = "BS(sigma=0.3, event_vol=0.07, event_in=0.2)"
    assert figures(folder, model=model)["events"][0]["date"] == "2024-10-21"
    found = figures(folder, model=model, earnings="2024-08-21", expiry="2024-08-21")
    assert found["events"] == [{"date": "2024-08-21", "event_vol": 0.07, "projected": False}]


def test_earnings_before_an_ex_date_do_not_keep_a_call_from_assignment(folder):
    positions = [["quantity", "type", "strike", "expiry"], [-1, "american call", 90, "2024-08-23"]]
    write_csv(folder / "book.csv", positions)
    header = ["spot", "model", "earnings", "event_vol", "ex_date", "dividend"]
    write_csv(folder / "market.csv", [header, [100, BS, "2024-08-12", 0.2, "2024-08-20", 1]])
    command = ("report", "book.csv", "--market", "market.csv", "--valuation-date", FRIDAY, "--json")
    (found,) = run(folder, *command).fields["underlyings"]["Underlying"]["early_exercise"]
    assert found["at_stake"] == pytest.approx(1, abs=0.01)
