"""The desk report and the option hedge as plain data, and the sentences that their forms share."""

import math
from typing import Any

from levy_xl.desk.option_hedge import AMERICAN_NETTING, OptionHedge
from levy_xl.readers.chain import Chain
from levy_xl.readers.holding import Holding
from levy_xl.report.books import UnderlyingBook
from levy_xl.report.contents import Report
from levy_xl.report.inputs import Desk
from levy_xl.report.risk import UnderlyingRisk
from levy_xl.risk.desk import RiskRow
from levy_xl.risk.early_exercise import EarlyExercise
from levy_xl.risk.first_page import NO_EARNINGS, may_report
from levy_xl.risk.inputs import TOTAL
from levy_xl.tables.dates import date_text
from levy_xl.tenors import DAYS_PER_YEAR

EXERCISED_WHEN_BEST = (
    "Holders are taken to exercise when that is best, so an option that is due now has no hedging "
    "error."
)
_TWICE = "The risk over a trading day is given twice: with today's shares held, and hedged all day."
_PREMIUM_GAP = (
    "The gap in premium is the book's value in the model less its Black-Scholes value. It is known "
    "today. The hedging error of strategy bs includes it, and the figures for a day do not."
)
_NEWS_TONIGHT = (
    "Earnings come before the next close, and these shares hedge only until then. With the trade "
    "among the positions, the report gives the shares to hold over the news."
)


def hedging_assumed(desk: Desk) -> str:
    until = f"over the next {desk.horizon:.4g} years" if desk.horizon else "up to expiry"
    return (
        f"The hedging error is counted {until}, with the shares adjusted all the time by "
        f"strategy {desk.strategy}."
    )


def figure_notes(desk: Desk, full: bool = True) -> list[str]:
    """Which hedging each of the report's errors assumes."""
    notes = [hedging_assumed(desk)]
    if full:
        notes.append(_TWICE)
    if desk.strategy == "bs":
        notes.append(_PREMIUM_GAP)
    if any(book.has_american for book in desk.books):
        notes.append(f"{EXERCISED_WHEN_BEST} {AMERICAN_NETTING}")
    return notes


def reading_lines(desk: Desk) -> list[tuple[str, str, str]]:
    """The table, a label and a text for each thing that there is to say on how it was read."""
    return [
        (table, label.replace("_", " "), text)
        for table, reading in desk.readings.items()
        for label, text in reading.lines()
    ]


def _position(book: UnderlyingBook, held: Holding) -> dict[str, Any]:
    return {
        "row": held.row,
        "quantity": held.quantity,
        "multiplier": held.multiplier,
        "option_type": held.kind,
        "strike": held.strike,
        "maturity": held.maturity,
        "expiry": book.expiry_text(held),
        "exercise": held.exercise,
        "mark": held.mark,
    }


def _early_exercise(found: EarlyExercise) -> dict[str, Any]:
    return {
        "row": found.holding.row,
        "action": found.action,
        "ex_date": found.ex_date,
        "payoff": found.payoff,
        "at_stake": found.at_stake,
        "dividend": found.dividend,
        "text": found.sentence(),
    }


def _underlying(report: Report, risk: UnderlyingRisk) -> dict[str, Any]:
    return {
        "value": float(risk.today.value.sum()),
        "shares_to_trade": risk.shares_to_trade,
        "contracts_to_trade": risk.contracts_to_trade,
        "rmse": risk.today.rmse,
        "rmse_jumps": risk.rmse_jumps,
        "rmse_one_day_held": risk.rmse_one_day_held,
        "rmse_one_day": risk.rmse_one_day,
        "premium_gap": risk.premium_gap,
        "backtest": risk.backtest and risk.backtest.summary("vo"),
        **risk.book.market.arguments(),
        "model": str(risk.book.model),
        "jump_model": risk.book.jump_model and str(risk.book.jump_model),
        "warnings": risk.book.warnings,
        "early_exercise": list(map(_early_exercise, report.exercises(risk.book.name))),
        **risk.earnings.fields(),
        "positions": [_position(risk.book, held) for held in risk.book.holdings],
    }


def _desk_row(row: RiskRow) -> dict[str, Any]:
    return {
        k: None if isinstance(v, float) and math.isnan(v) else v for k, v in row._asdict().items()
    }


def report_fields(report: Report) -> dict[str, Any]:
    desk = report.desk
    return {
        "valuation_date": date_text(desk.valuation_date),
        "strategy": desk.strategy,
        "horizon": desk.horizon,
        "underlyings": {name: _underlying(report, risk) for name, risk in report.risks.items()},
        "desk": {row.underlying: _desk_row(row) for row in desk.tomorrow.rows}
        if desk.tomorrow
        else {},
        "problems": [problem._asdict() for problem in desk.problems],
        "tables": {table: reading.summary() for table, reading in desk.readings.items()},
        "notes": [
            text for text in (desk.exercise_note(), *figure_notes(desk), *desk.warnings) if text
        ],
    }


def _of_the_marks(desk: Desk, name: str) -> list[str]:
    """What the report would distrust. An odd mark often shows a misread position."""
    if desk.tomorrow is None:
        return []
    detail, total = desk.tomorrow.details[name], desk.tomorrow.details[TOTAL]
    texts = [note.text for note in (*detail.notes, *total.notes)]
    if detail.exposure and may_report(detail.exposure.valuation):
        texts.append(NO_EARNINGS)
    return texts


def hedge_notes(desk: Desk, book: UnderlyingBook, hedge: OptionHedge) -> list[str]:
    """What an option hedge rests on, beside its own notes."""
    at_marks = bool(hedge.marks_note)
    notes = [f"Model {book.model}, {book.origin}."]
    if at_marks:
        notes.append(f"The hedging errors count for {desk.horizon:.4g} years.")
    else:
        notes.append(hedging_assumed(desk))
    notes += dict.fromkeys([*desk.warnings, *book.warnings, *_of_the_marks(desk, book.name)])
    notes += [": ".join(line) for line in reading_lines(desk)]
    if book.has_news and not at_marks:
        notes.append(_NEWS_TONIGHT)
    return notes


def expiry_dates(hedge: OptionHedge, chain: Chain) -> list[str | None]:
    """Of each option to trade. A chain that counts in years does not tell the day."""
    if chain.valuation_date is None or "maturity" in chain.reading.used.values():
        return [None] * len(hedge.trades)
    days = (chain.valuation_date + trade.maturity * DAYS_PER_YEAR for trade in hedge.trades)
    return [date_text(day).split()[0] for day in days]


def trade_fields(hedge: OptionHedge, expiries: list[str | None]) -> list[dict[str, Any]]:
    legs = []
    for number, trade in enumerate(hedge.trades):
        kind = trade.option_type.removeprefix("american ")
        leg = trade._asdict() | {"option_type": kind, "expiry": expiries[number]}
        if hedge.risk_removed:
            leg["risk_removed"] = hedge.risk_removed[number]
        legs.append(leg | {"exercise": "european" if kind == trade.option_type else "american"})
    return legs
