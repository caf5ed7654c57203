"""The sheet of the desk report that has each underlying's hedging error in its model."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name

from levy_xl.report.contents import Report
from levy_xl.report.risk import UnderlyingRisk
from levy_xl.report.summary import figure_notes
from levy_xl.workbooks.book import Workbook
from levy_xl.workbooks.page import Page
from levy_xl.workbooks.style import AMOUNT, COUNT

_ERROR = (
    "These figures are the model's, in each underlying's own currency. A hedging error is the root "
    "mean square of the present value that hedging leaves, because prices jump and volatility "
    "moves. Those of different underlyings do not add."
)
_COMPARISONS = (
    "Jumps alone is the hedging error in a Lévy model, whose volatility stands still. Fitted to a "
    "history it has the average volatility, so in calm times it can be the larger figure. The "
    "backtest is the realised hedging error of a one-month call over the predicted one, along the "
    "history and hedged at each price: near 1 is good."
)
_MORE = "The flag --full adds the risk over a day and from jumps alone, and the backtests."


class Figure(NamedTuple):
    label: str
    value: Callable[[UnderlyingRisk], Any]
    number: str = AMOUNT
    width: int = 13


_SLOW = (
    Figure("Jumps alone", lambda r: r.rmse_jumps),
    Figure("A day, shares held", lambda r: r.rmse_one_day_held),
    Figure("A day, hedged all day", lambda r: r.rmse_one_day),
    Figure("Backtest", lambda r: r.backtest and r.backtest.ratio("vo"), width=10),
)


def _columns(report: Report) -> list[Figure]:
    desk = report.desk
    left_out = Counter(problem.underlying for problem in desk.problems)

    def status(risk: UnderlyingRisk) -> str:
        if count := left_out[risk.book.name]:
            return f"{count} left out"
        if risk.book.is_typical:
            return "no history: rough"
        return "see its warning" if risk.book.warnings else "complete"

    columns = [
        Figure("Underlying", lambda r: r.book.name, "", 16),
        Figure("Positions", lambda r: len(r.book.holdings), COUNT, 10),
        Figure("Volatility", lambda r: r.book.model.variance_now**0.5, "0.0%", 10),
        Figure("Value", lambda r: r.today.value.sum()),
        Figure("Shares to trade", lambda r: r.shares_to_trade),
        Figure("Hedging error", lambda r: r.today.rmse),
        Figure("Without netting", lambda r: r.today.rmse_alone.sum()),
    ]
    if report.full:
        columns += _SLOW
    if any(book.underlying.is_future for book in desk.books):
        columns.append(Figure("Futures to trade", lambda r: r.contracts_to_trade))
    if desk.strategy == "bs":
        columns.append(Figure("Gap in premium", lambda r: r.premium_gap))
    if any(book.model.events for book in desk.books):
        columns.append(Figure("Earnings' share", lambda r: r.earnings.share, "0%", 10))
    return [*columns, Figure("Status", status, "General", 17)]


def add_errors(book: Workbook, report: Report) -> None:
    columns = _columns(report)
    widths, numbers = [column.width for column in columns], [column.number for column in columns]
    page = Page(book, "Hedging errors", "If you hedge and hold on", widths, one_page=False)
    page.header("A3", [column.label for column in columns], numbers)
    page.sheet.set_row(2, 30)
    page.freeze_below(3)
    ranked = sorted(report.risks.values(), key=lambda risk: -risk.today.rmse)
    page.rows("A4", [[column.value(risk) for column in columns] for risk in ranked], numbers)
    notes = [
        _ERROR,
        *figure_notes(report.desk, report.full),
        _COMPARISONS if report.full else _MORE,
    ]
    row = len(ranked) + 5
    page.text(f"A{row}:{xl_col_to_name(len(columns) - 1)}{row}", " ".join(notes))
