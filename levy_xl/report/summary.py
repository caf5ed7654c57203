"""The desk report as plain data, for the terminal and for JSON."""

from typing import Any

from levy_xl.readers.holding import Holding
from levy_xl.report.inputs import Desk
from levy_xl.report.risk import UnderlyingRisk
from levy_xl.tables.dates import date_text

EUROPEAN = "Every option is treated as European, also listed stock options, which are American."
_PREMIUM_GAP = (
    "The gap in premium is the book's value in the model less its Black-Scholes value. It is known "
    "today. The hedging error of strategy bs includes it, and the figures for a day do not."
)


def hedging_assumed(desk: Desk) -> str:
    until = f"over the next {desk.horizon:.4g} years" if desk.horizon else "up to expiry"
    return (
        f"The hedging error is counted {until}, with the shares adjusted all the time by "
        f"strategy {desk.strategy}."
    )


def figure_notes(desk: Desk) -> list[str]:
    """Which hedging each of the report's errors assumes."""
    notes = [
        hedging_assumed(desk),
        "The risk over a trading day is given twice: with today's shares held, and hedged all day.",
    ]
    if desk.strategy == "bs":
        notes.append(_PREMIUM_GAP)
    return notes


def _figures_line(risk: UnderlyingRisk) -> str:
    figures = {
        "shares to trade": risk.today.shares_to_trade.sum(),
        "a day with the shares held": risk.rmse_one_day_held,
        "a day hedged all day": risk.rmse_one_day,
        "hedging error": risk.today.rmse,
        "gap in premium": risk.premium_gap,
    }
    shown = (f"{label} {value:,.2f}" for label, value in figures.items() if value is not None)
    return f"{risk.book.name}: {'; '.join(shown)}."


def reading_lines(desk: Desk) -> list[tuple[str, str, str]]:
    """The table, a label and a text for each thing that there is to say on how it was read."""
    lines = [
        (table, label.replace("_", " "), text)
        for table, reading in desk.readings.items()
        for label, text in reading.lines()
    ]
    if not any("American" in text for *_, text in lines):
        lines.append(("positions", "assumed", EUROPEAN))
    return lines


def report_lines(desk: Desk, risks: list[UnderlyingRisk]) -> list[str]:
    """For the terminal."""
    return [
        *map(": ".join, reading_lines(desk)),
        *figure_notes(desk),
        *map(_figures_line, risks),
        *(f"{risk.book.name}: {text}" for risk in risks for text in risk.book.warnings),
        *desk.problem_lines(),
    ]


def _position(desk: Desk, held: Holding) -> dict[str, Any]:
    return {
        "row": held.row,
        "quantity": held.quantity,
        "multiplier": held.multiplier,
        "option_type": held.kind,
        "strike": held.strike,
        "maturity": held.maturity,
        "expiry": desk.expiry_text(held),
    }


def _underlying(desk: Desk, risk: UnderlyingRisk) -> dict[str, Any]:
    return {
        "value": float(risk.today.value.sum()),
        "shares_to_trade": float(risk.today.shares_to_trade.sum()),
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
        "positions": [_position(desk, held) for held in risk.book.holdings],
    }


def report_fields(desk: Desk, risks: list[UnderlyingRisk]) -> dict[str, Any]:
    return {
        "valuation_date": date_text(desk.valuation_date),
        "strategy": desk.strategy,
        "horizon": desk.horizon,
        "underlyings": {risk.book.name: _underlying(desk, risk) for risk in risks},
        "problems": [problem._asdict() for problem in desk.problems],
        "tables": {table: reading.summary() for table, reading in desk.readings.items()},
        "notes": [EUROPEAN, *figure_notes(desk)],
    }
