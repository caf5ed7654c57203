"""An option hedge as a workbook of values."""

import datetime as dt

from levy_xl.desk.option_hedge import Choice, OptionHedge, Trade
from levy_xl.workbooks.book import Workbook
from levy_xl.workbooks.charts import Series, add_chart
from levy_xl.workbooks.page import Page
from levy_xl.workbooks.style import AMOUNT, COUNT

_LABELS = {
    "rmse_before": "Hedging error before",
    "rmse_after": "Hedging error after",
    "total_cost": "Half spreads paid",
    "shares_to_trade": "Shares to trade, with it",
}


def _frontier(page: Page, left: str, choices: list[Choice], by: str, chart_at: str) -> None:
    numbers = (COUNT, AMOUNT, AMOUNT)
    page.header(f"{left}22", ("Legs", "Cost", "Hedging error"), numbers)
    page.rows(f"{left}23", choices, numbers)
    x, y = (
        f"{c}23:{c}{22 + len(choices)}"
        for c in (chr(ord(left) + (by == "cost")), chr(ord(left) + 2))
    )
    add_chart(
        page, chart_at, "scatter", f"Risk against {by}", [Series("Hedging error", x, y)],
        {"name": by.capitalize(), "min": 0, "num_format": COUNT},
        {"name": "Hedging error", "min": 0, "num_format": COUNT}, (470, 340),
    )  # fmt: skip


def _explicit(trade: Trade) -> Trade:
    """Pasted among American positions, a plain put could be taken for one of them."""
    is_plain = trade.option_type in ("call", "put")
    return trade._replace(option_type=f"european {trade.option_type}") if is_plain else trade


def hedge_workbook(
    hedge: OptionHedge,
    expiries: list[str | None],
    title: str,
    lines: list[str],
    contracts: float | None = None,
) -> bytes:
    """`contracts` is the hedge in futures, where those are the underlying."""
    book = Workbook("Option hedge", dt.datetime.now(dt.UTC).replace(tzinfo=None))
    page = Page(book, "Trade", title, (26, 16, 14, 14, 14, 14, 14, 14), one_page=False)
    page.text(
        "A2:F2",
        "Buy or sell these options and hold them, while shares hedge the rest. To count them "
        "in a report, add them to the positions in that table's own columns.",
    )
    page.rows(
        "A4",
        ((_LABELS[name], value) for name, value in hedge.summary().items()),
        ("", AMOUNT),
        "key",
    )
    if contracts is not None:
        page.rows("A8", [("Futures to trade, with it", contracts)], ("", AMOUNT), "key")
    numbers = (AMOUNT, "General", AMOUNT, "0.0000", "General", AMOUNT)
    page.header("A9", Trade._fields, numbers)
    page.rows("A10", map(_explicit, hedge.trades) if hedge.exercise_note else hedge.trades, numbers)
    page.header("G9", ["expiry"], [""])
    page.rows("G10", [[expiry] for expiry in expiries], [""])
    if hedge.risk_removed:
        page.header("H9", ["risk_removed"], [AMOUNT])
        page.rows("H10", [[risk] for risk in hedge.risk_removed], [AMOUNT])
    for row, line in enumerate([*hedge.notes, *lines], 11 + len(hedge.trades)):
        page.text(f"A{row}:F{row}", line)

    choices = Page(book, "Choices", "What fewer legs or a smaller budget would give", [16] * 8)
    choices.text(
        "A2:H2",
        "Each point is the best trade found for it, in fractions of contracts. Its hedging "
        "error is accurate to about 1% of that without a trade.",
    )
    _frontier(choices, "A", hedge.by_legs(), "the number of legs", "A4")
    if len(by_cost := hedge.by_cost()) > 1:
        _frontier(choices, "E", by_cost, "cost", "E4")
    return book.close()
