"""A backtest as a workbook of values."""

import datetime as dt
from typing import Any

from levy_xl.desk.backtest import Backtest
from levy_xl.readers.history import History
from levy_xl.workbooks.book import Workbook
from levy_xl.workbooks.charts import add_chart, outcomes_in_band
from levy_xl.workbooks.page import Page
from levy_xl.workbooks.style import AMOUNT, COUNT, DATE, PERCENT

_COLUMNS = {
    "options": ("Options", COUNT),
    "predicted_rmse": ("Predicted error", AMOUNT),
    "realised_rmse": ("Realised error", AMOUNT),
    "ratio": ("Realised / predicted", AMOUNT),
    "beyond_3_errors": ("Beyond 3 errors", PERCENT),
    "mean_pnl": ("Mean P&L", AMOUNT),
    "worst_pnl": ("Worst P&L", AMOUNT),
}


def backtest_workbook(history: History, run: Backtest, terms: dict[str, Any]) -> bytes:
    book = Workbook("Backtest", dt.datetime.now(dt.UTC).replace(tzinfo=None))
    page = Page(book, "Summary", "Did the predicted risk come true?", (24, *[19] * 7))
    listed = "; ".join(
        f"{n.replace('_', ' ')} {f'{v:.4g}' if isinstance(v, float) else v}"
        for n, v in terms.items()
    )
    page.text(
        "A2:H2",
        "An option is sold, hedged at every price to expiry, and sold again. Each model is fitted "
        f"to earlier prices only. Amounts are in per cent of the spot at the sale. Here: {listed}.",
    )
    labels, numbers = zip(*_COLUMNS.values(), strict=True)
    page.header("A4", ("Hedge", *labels), ("", *numbers))
    hedges = {"vo": "Variance-optimal", "bs": "Black-Scholes delta"}
    rows = []
    for strategy, name in hedges.items():
        rows.append([name, *map(run.summary(strategy).get, _COLUMNS)])
        for sales, part in run.by_events().items():
            rows.append(
                [f"   {sales.replace('_', ' ')}", *map(part.summary(strategy).get, _COLUMNS)]
            )
    page.rows("A5", rows, ("", *numbers))

    trades = Page(book, "Trades", "Every option sold", [15] * 8, one_page=False)
    when = "0" if history.dates is None else DATE
    numbers = (when, *[AMOUNT] * 6)
    trades.header(
        "A3",
        (
            "Sold",
            "P&L",
            "Predicted error",
            "3 errors up",
            "3 errors down",
            "P&L, delta",
            "Predicted, delta",
        ),
        numbers,
    )
    sold = (history.rows if history.dates is None else history.dates)[run.sold_at]
    band = run.predicted["vo"]
    columns = (sold, run.pnl["vo"], band, 3 * band, -3 * band, run.pnl["bs"], run.predicted["bs"])
    trades.rows("A4", zip(*(column.tolist() for column in columns), strict=True), numbers)
    if run.events is not None:
        trades.header("H3", ["Events"], [COUNT])
        trades.rows("H4", ([count] for count in run.events.tolist()), [COUNT])
    trades.freeze_below(3)
    x, pnl, up, down = (f"Trades!{c}4:{c}{3 + sold.size}" for c in "ABDE")
    add_chart(
        page,
        f"A{6 + len(rows)}",
        "scatter",
        "Each P&L inside its predicted band",
        outcomes_in_band(x, pnl, up, down),
        {"name": "Sold", "num_format": when, "min": float(sold[0]), "max": float(sold[-1]) + 1},
        {"name": "Per cent of spot", "num_format": "0.0"},
        (1040, 440),
    )
    return book.close()
