"""The sheet of one underlying in the desk report."""

import math
from typing import Any

from levy_xl.curves import Dividends
from levy_xl.desk.option_hedge import AMERICAN_NETTING
from levy_xl.readers.reading import first_few
from levy_xl.report.contents import Report
from levy_xl.report.first_sheet import money_format
from levy_xl.report.risk import UnderlyingRisk
from levy_xl.report.summary import EXERCISED_WHEN_BEST, hedging_assumed
from levy_xl.risk.exposure import Exposure, PositionRisk
from levy_xl.risk.first_page import FirstPage, trade_text
from levy_xl.risk.underlying import Underlying
from levy_xl.tables.dates import date_text
from levy_xl.workbooks.book import Workbook
from levy_xl.workbooks.page import Page
from levy_xl.workbooks.style import AMOUNT, DATE, PERCENT

SPOT_MOVES = (-0.2, -0.1, -0.05, -0.02, 0.0, 0.02, 0.05, 0.1, 0.2)
VOL_MOVES = (0.1, 0.05, 0.0, -0.05, -0.1)
_WIDTHS = (6, 10, 9, 14, 10, 11, *[11] * 12)
_SHOWN_DIVIDENDS = 4
_TOP = 5  # the row of the first tables
_SCALE = {"min_color": "#F4B6B6", "mid_color": "#FFFFFF", "max_color": "#C6E0B4"}
_POSITION_LABELS = (
    "Row", "Quantity", "Multiplier", "  Type", "Strike", "Expiry", "Mark", "Implied volatility",
    "Model value", "Hedging error", "Edge", "Value", "Contribution", "Shares to trade",
    "Delta", "Gamma", "Vega", "Theta",
)  # fmt: skip
_GREEKS = ("  Delta, shares", "  Gamma, shares for 1%", "  Vega, a point", "  Theta, a day")
_EDGE = (
    "Mark, model value and hedging error are per share. The edge is what the mark pays your side "
    "over the model value, in hedging errors: above 0, the premium pays for some of the risk."
)
_NO_EDGE = (
    " With no fitted history the model takes its volatility from the marks, so no edge is shown."
)


def _carry_text(underlying: Underlying) -> str:
    _, rate, dividend_yield = (
        given if isinstance(given, str) else f"{given:.2%}"
        for given in underlying.market.arguments().values()
    )
    if not isinstance(underlying.market.dividend_yield, Dividends):
        return f"rate {rate}, dividend yield {dividend_yield}"
    paid = [f"{cash:.6g} on {date_text(underlying.day_in(t))}" for t, cash in underlying.dividends]
    return f"rate {rate}, cash dividends: {first_few(paid, _SHOWN_DIVIDENDS) or 'none'}"


def _introduction(page: Page, report: Report, name: str, underlying: Underlying) -> None:
    sentences = [f"Spot {underlying.spot:,.10g}, {_carry_text(underlying)}.", *underlying.assumed]
    warnings = list(report.risks[name].book.warnings) if name in report.risks else []
    if report.page:
        risk = report.page.risk
        sentences.append(f"Tomorrow's risk rests on: {risk.underlyings[name].status}.")
        if name in report.page.exposures and report.page.exposures[name].fx != 1:
            own = underlying.currency or "its own currency"
            sentences.append(
                f"Prices and hedging errors are in {own}, and other money is converted."
            )
        warnings[:0] = [note.text for note in risk.details[name].notes]
    if count := sum(problem.underlying == name for problem in report.desk.problems):
        warnings.append(f"Rows with problems: {count:,}. See the sheet Problems.")
    page.text("A2:R2", " ".join(sentences))
    if warnings:
        page.text("A3:R3", " ".join(dict.fromkeys(warnings)), "warning")


def _facts(page: Page, left: str, at: str, title: str, facts: dict[str, Any], money: str) -> None:
    page.put(f"{left}{_TOP}", title, look="section")
    for row, (label, value) in enumerate(facts.items(), _TOP + 1):
        page.put(f"{left}{row}", label)
        page.put(f"{at}{row}", value, money, "key")


def _tomorrow(page: Page, first: FirstPage, name: str) -> None:
    row, exposure, money = first.risk.underlyings[name], first.exposures[name], money_format(first)
    greeks = [(each.delta, each.gamma, each.vega, each.theta) for each in first.positions[name]]
    tomorrow = {
        "Value": row.value,
        "A bad day, as it stands": row.var,
        "A bad day, once hedged": first.risk.details[name].var_hedged,
        "A usual day, as it stands": row.risk_as_held,
        "A usual day, once hedged": row.risk_hedged,
    }
    _facts(page, "A", "D", "Tomorrow", tomorrow, money)
    page.put(
        f"A{_TOP + 6}",
        f"To hedge: {trade_text(exposure.underlying, exposure.shares_to_trade)}",
        look="section",
    )
    totals = dict(zip(_GREEKS, map(math.fsum, zip(*greeks, strict=True)), strict=True))
    _facts(page, "E", "G", "  Greeks", totals, money)


def _grid(page: Page, exposure: Exposure, money: str) -> None:
    page.put(f"I{_TOP}", "P&L if the spot and the implied volatility move at once", look="section")
    moves = ["", *["+0%;-0%;0%"] * len(SPOT_MOVES)]
    page.rows(f"I{_TOP + 1}", [["Vol \\ spot", *SPOT_MOVES]], moves, "header")
    page.rows(
        f"I{_TOP + 2}",
        [[f"{100 * v:+.0f} points" if v else "as it is"] for v in VOL_MOVES],
        [""],
        "header",
    )
    grid = exposure.repriced(SPOT_MOVES, VOL_MOVES).round(9) + 0.0
    page.rows(f"J{_TOP + 2}", grid.tolist(), [money] * len(SPOT_MOVES))
    around_zero = {"type": "3_color_scale", "mid_type": "num", "mid_value": 0} | _SCALE
    page.sheet.conditional_format(f"J{_TOP + 2}:R{_TOP + 1 + len(VOL_MOVES)}", around_zero)


def _model_sentences(report: Report, risk: UnderlyingRisk) -> list[str]:
    held, today = risk.book, risk.today
    error = (
        f"The hedging error is {today.rmse:,.2f}, and {today.rmse_alone.sum():,.2f} without "
        f"netting. Model {held.model.family}, {held.origin}. {hedging_assumed(report.desk)}"
    )
    sentences = [
        f"{error} {EXERCISED_WHEN_BEST} {AMERICAN_NETTING}" if held.has_american else error
    ]
    if risk.earnings.events:
        notes = held.earnings.notes if held.earnings else []
        sentences.append(" ".join([risk.earnings.sentence(), *notes]))
    if run := risk.backtest:
        sentences.append(
            f"In its backtest, {run.sold_at.size:,} one-month calls left {run.ratio('vo'):.2f} "
            f"times the predicted hedging error, and {run.share_beyond('vo'):.1%} ended beyond "
            "three times it."
        )
    return sentences


def _section(page: Page, top: int, title: str, sentences: list[str]) -> int:
    if not sentences:
        return top
    page.put(f"A{top}", title, look="section")
    for row, text in enumerate(sentences, top + 1):
        page.text(f"A{row}:R{row}", text, "top")
    return top + 2 + len(sentences)


def _in_the_model(risk: UnderlyingRisk | None) -> dict[int, tuple[float, float]]:
    """By row, each option's value and error per share."""
    if risk is None:
        return {}
    figures = zip(risk.book.holdings, risk.today.value, risk.today.rmse_alone, strict=True)
    return {
        held.row: (value / units, error / abs(units))
        for held, value, error in figures
        if held.strike and (units := held.position.quantity)
    }


def _position_row(
    exposure: Exposure, each: PositionRisk, model: tuple[float, float] | None, has_edge: bool
) -> list[Any]:
    held, (value, error) = each.holding, model or (None, None)
    mark = each.value / exposure.fx / held.position.quantity if held.quantity else held.mark
    mark, edge = mark if each.is_marked else None, None
    if has_edge and mark is not None and value is not None and error:
        edge = math.copysign(1, held.quantity) * (value - mark) / error
    terms = (held.quantity, held.multiplier, f"  {held.position.option_type}", held.strike)
    return [
        *(held.row, *terms, exposure.underlying.expiry_day(held)),
        *(mark, each.implied_vol, value, error, edge),
        *(each.value, each.contribution, each.shares_to_trade, *each[-4:]),
    ]


def _positions(
    page: Page, top: int, first: FirstPage, name: str, risk: UnderlyingRisk | None
) -> None:
    money, exposure, model = money_format(first), first.exposures[name], _in_the_model(risk)
    has_edge = risk is not None and not risk.book.is_typical
    page.put(f"A{top}", "Positions, largest contribution first", look="section")
    page.text(f"A{top + 1}:R{top + 1}", _EDGE if has_edge or not risk else _EDGE + _NO_EDGE)
    terms = ("0", "General", "General", "", AMOUNT, DATE)
    per_share = (AMOUNT, PERCENT, AMOUNT, AMOUNT, "+0.00;-0.00;0.00")
    numbers = (*terms, *per_share, money, money, money, money, "#,##0.0", money, money)
    page.header(f"A{top + 2}", _POSITION_LABELS, numbers)
    page.sheet.set_row(top + 1, 30)
    page.sheet.repeat_rows(top + 1)
    ranked = sorted(first.positions[name], key=lambda each: -each.contribution)
    rows = [_position_row(exposure, each, model.get(each.holding.row), has_edge) for each in ranked]
    page.rows(f"A{top + 3}", rows, numbers)
    totals = [math.fsum(row[k] for row in rows) for k in range(-7, 0)]
    page.rows(f"A{top + 3 + len(rows)}", [["Total", *[None] * 10, *totals]], numbers, "key")


def add_underlying(book: Workbook, sheet: str, report: Report, name: str) -> None:
    page, first = Page(book, sheet, name, _WIDTHS, one_page=False), report.page
    risk, exposure = report.risks.get(name), first.exposures.get(name) if first else None
    _introduction(
        page, report, name, exposure.underlying if exposure else report.risks[name].book.underlying
    )
    row = _TOP
    if first and exposure:
        _tomorrow(page, first, name)
        _grid(page, exposure, money_format(first))
        row = _TOP + 8
    row = _section(
        page, row, "Early exercise, at today's spot", [e.sentence() for e in report.exercises(name)]
    )
    row = _section(
        page, row, "If you hedge and hold on", _model_sentences(report, risk) if risk else []
    )
    if first and exposure:
        _positions(page, row, first, name, risk)
