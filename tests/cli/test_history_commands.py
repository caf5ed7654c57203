"""Every output and flag of `fit` and `backtest`."""

import datetime as dt

import numpy as np
import openpyxl
import pytest
from scipy import stats

import levy_xl as lx
from tests.cli.support import cells, charts, close, dated, run, write_csv, write_sheets
from tests.support import same_text, simulated_prices

PRICES, OTHERS = simulated_prices(120), simulated_prices(120, seed=2)
HEADER, ROWS = ("date", "close"), dated(PRICES)
READING = {
    "columns_used": ["date as date", "close as price"],
    "columns_ignored": [],
    "assumed": [],
    "rows_skipped": [],
}
BACKTEST = ("backtest", "h.csv", "--family", "NIG", "--window", 50)


@pytest.fixture
def folder(tmp_path):
    write_csv(tmp_path / "h.csv", [HEADER, *ROWS])
    return tmp_path


def test_the_json_of_fit(folder):
    done, fitted, returns = (
        run(folder, "fit", "h.csv", "--json"),
        lx.fit(PRICES),
        np.diff(np.log(PRICES)),
    )
    fields = done.fields
    assert same_text(fields["model"], str(fitted.model), relative=1e-9)
    assert fields.pop("recommended_model") == fields.pop("model")
    assert "no clustering" in fields.pop("advice")
    skew, kurtosis = stats.skew(returns, bias=False), stats.kurtosis(returns, bias=False)
    parameters = [
        {"name": name, "value": value} | fitted.ranges[name]._asdict()
        for name, value in fitted.model.parameters.items()
    ]
    assert fields == READING | close(
        {
            "price_column": "close",
            "date_column": "date",
            "first": "2023-01-02",
            "last": "2023-06-16",
            "prices": 120,
            "periods_per_year": 252,
            "vol": returns.std(ddof=1) * 252**0.5,
            "skew": skew,
            "ex_kurtosis": kurtosis,
            "sample_drift": fitted.sample.drift,
            "time_step_years": (kurtosis - skew**2) / 252 / 2,
            "notes": [],
            "warnings": [],
            "parameters": parameters,
            "volatility_clusters": False,
            "clustering_p_value": fitted.clustering.p_value,
        }
    )
    assert done.status == 0


def test_the_terminal_of_fit(folder):
    lines = run(folder, "fit", "h.csv", "--family", "BS").lines
    vol = np.diff(np.log(PRICES)).std(ddof=1) * 252**0.5
    assert same_text(lines[0], f"model BS(sigma={vol})", relative=1e-9)
    assert {f"vol {vol:.6g}", "prices 120", "columns_used date as date, close as price"} < {*lines}


def test_the_family_and_estimator_of_fit(folder):
    flags = ("--family", "MERTON", "--estimator", "mle", "--json")
    model = lx.fit(PRICES, "MERTON", estimator="mle").model
    assert same_text(run(folder, "fit", "h.csv", *flags).fields["model"], str(model), 1e-4)
    assert not same_text(str(lx.fit(PRICES, "MERTON").model), str(model), 1e-4)


def summary_of(backtest, strategy):
    pnl, predicted = backtest.pnl[strategy], backtest.predicted[strategy]
    realised, expected = (np.sqrt(np.mean(each**2)) for each in (pnl, predicted))
    return {
        "strategy": strategy,
        "options": pnl.size,
        "predicted_rmse": expected,
        "realised_rmse": realised,
        "ratio": realised / expected,
        "beyond_3_errors": np.mean(np.abs(pnl) > 3 * predicted),
        "mean_pnl": pnl.mean(),
        "worst_pnl": pnl.min(),
        "fallbacks": backtest.fallbacks,
    }


@pytest.mark.parametrize(
    "choice",
    [
        {},
        {"maturity": 0.04},
        {"moneyness": 0.97},
        {"option_type": "digital put"},
        {"family": "MERTON"},
        {"window": 70},
        {"rate": 0.08},
    ],
    ids=str,
)
def test_the_json_of_backtest(folder, choice):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in choice.items()]
    done = run(folder, *BACKTEST, *flags, "--json")
    terms = {"family": "NIG", "maturity": 1 / 12, "moneyness": 1.0, "option_type": "call"}
    backtest = lx.backtest(PRICES, **terms | {"window": 50} | choice)
    expected = {name: choice.get(name, value) for name, value in terms.items()} | {
        "first_sale": ROWS[choice.get("window", 50)][0],
        "last_sale": ROWS[backtest.sold_at[-1]][0],
        "delta_hedge": summary_of(backtest, "bs"),
        "notes": [],
        "warnings": [],
    }
    assert done.fields == close(expected | summary_of(backtest, "vo")) | READING
    assert (done.status, done.err) == (0, "")


def test_the_workbook_and_the_terminal_of_backtest(folder):
    done, backtest = run(folder, *BACKTEST, "-o", "b.xlsx"), lx.backtest(PRICES, 1 / 12, window=50)
    vo, bs = (summary_of(backtest, strategy) for strategy in ("vo", "bs"))
    assert {"options 3", f"ratio {vo['ratio']:.6g}"} < set(done.lines)
    assert "[3/3] Sales" in done.err

    book = openpyxl.load_workbook(folder / "b.xlsx")
    columns = {
        "Options": "options",
        "Predicted error": "predicted_rmse",
        "Realised error": "realised_rmse",
        "Realised / predicted": "ratio",
        "Beyond 3 errors": "beyond_3_errors",
        "Mean P&L": "mean_pnl",
        "Worst P&L": "worst_pnl",
    }
    assert cells(book["Summary"], "A4:H6") == close(
        [
            ["Hedge", *columns],
            ["Variance-optimal", *map(vo.get, columns.values())],
            ["Black-Scholes delta", *map(bs.get, columns.values())],
        ]
    )
    assert "file h.csv; family NIG; maturity 0.08333" in book["Summary"]["A2"].value
    sold = [dt.datetime.fromisoformat(ROWS[place][0]) for place in (50, 71, 92)]
    pnl, error = backtest.pnl["vo"], backtest.predicted["vo"]
    assert {
        column[0]: list(column[1:])
        for column in book["Trades"].iter_cols(min_row=3, values_only=True)
    } == close(
        {
            "Sold": sold,
            "P&L": pnl,
            "Predicted error": error,
            "3 errors up": 3 * error,
            "3 errors down": -3 * error,
            "P&L, delta": backtest.pnl["bs"],
            "Predicted, delta": backtest.predicted["bs"],
        }
    )
    series = {"P&L": pnl, "3 predicted errors up": 3 * error, "3 predicted errors down": -3 * error}
    assert charts(folder / "b.xlsx") == close([{name: [sold, y] for name, y in series.items()}])


def test_backtest_lets_the_volatility_move_by_default_and_spares_its_input(folder):
    write_csv(folder / "long.csv", [HEADER, *dated(simulated_prices(530))])
    fields = run(folder, "backtest", "long.csv", "--json").fields
    backtest = lx.backtest(simulated_prices(530), 1 / 12, family="NIG-SV")
    assert [fields["family"], fields["ratio"]] == close(["NIG-SV", backtest.ratio("vo")])
    write_sheets(folder / "h.xlsx", Prices=[HEADER, *ROWS])
    assert "must not be one of the inputs" in run(folder, "backtest", "h.xlsx", "-o", "h.xlsx").err


@pytest.fixture(params=["fit", "backtest"])
def reads(request, folder):
    """Asserts that with these flags the command works on those prices."""

    def reads(prices, *flags, file="h.csv", periods=252):
        window = ("--window", 50) if request.param == "backtest" else ()
        done = run(folder, request.param, file, "--family", "BS", *window, "--json", *flags)
        if request.param == "fit":
            assert done.fields["vol"] == close(np.diff(np.log(prices)).std(ddof=1) * periods**0.5)
        else:
            how = {"family": "BS", "window": 50, "periods_per_year": periods, "spikes": "keep"}
            expected = lx.backtest(prices, 1 / 12, **how).realised_rmse("vo")
            assert done.fields["realised_rmse"] == close(expected)
        return done.fields

    return reads


def test_since(reads):
    reads(PRICES[30:], "--since", ROWS[30][0])


def test_periods_per_year(reads):
    reads(PRICES, "--periods-per-year", 120, periods=120)


def test_column_and_encoding(reads, folder):
    rows = [(*row, other) for row, other in zip(ROWS, OTHERS, strict=True)]
    write_csv(folder / "h.csv", [(*HEADER, "Цена"), *rows], encoding="cp866")
    fields = reads(OTHERS, "--column", "Цена", "--encoding", "cp866")
    assert fields["columns_ignored"] == ["close"]
    reads(OTHERS, "--column", "ignore=close")


def test_ticker(reads, folder):
    rows = [("A", *row) for row in ROWS] + [("B", *row) for row in dated(OTHERS)]
    write_csv(folder / "h.csv", [("ticker", *HEADER), *rows])
    reads(OTHERS, "--ticker", "B")


def test_sheet(reads, folder):
    write_sheets(folder / "h.xlsx", A=[HEADER, *ROWS], B=[HEADER, *dated(OTHERS)])
    reads(OTHERS, "--sheet", "B", file="h.xlsx")


def test_decimal(reads, folder):
    rows = [(day, f"{price:.3f}".replace(".", ",")) for day, price in ROWS]
    write_csv(folder / "h.csv", [HEADER, *rows], delimiter="\t")
    reads(PRICES.round(3), "--decimal", "comma")


@pytest.mark.parametrize("order", ["day", "month"])
def test_the_order_of_day_and_month(reads, folder, order):
    form = "01/{:02}/{}" if order == "day" else "{:02}/01/{}"
    months = [form.format(1 + k % 12, 2010 + k // 12) for k in range(PRICES.size)]
    write_csv(folder / "h.csv", [HEADER, *zip(months, PRICES, strict=True)])
    reads(PRICES, f"--{order}-first", periods=12)


def test_spikes(reads, folder):
    prices = PRICES * np.where(np.arange(PRICES.size) == 60, 1.5, 1)
    write_csv(folder / "h.csv", [HEADER, *dated(prices)])
    assert reads(np.delete(prices, 60), "--spikes", "drop")["rows_skipped"] == ["row 62: spikes"]
    assert "bad tick" in reads(prices, "--spikes", "keep")["warnings"][0]


def test_a_gap_is_noted(reads, folder):
    write_csv(folder / "h.csv", [HEADER, *ROWS[:9], (ROWS[9][0], ""), *ROWS[10:]])
    assert "no price" in reads(np.delete(PRICES, 9))["notes"][0]
