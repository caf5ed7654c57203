"""Worksheet functions for books of positions."""

from dataclasses import replace
from typing import Any

import numpy as np

from levy_xl.desk.book import book_of, book_risk, book_rmse
from levy_xl.desk.candidates import american_refusal
from levy_xl.desk.news import over_news
from levy_xl.desk.option_hedge import Limits, OptionHedge, Trade, hedge_book
from levy_xl.desk.smile_noise import USUAL_NOISE
from levy_xl.domains import MAX_TEXT
from levy_xl.errors import DomainError
from levy_xl.hedging.choice import engine_for
from levy_xl.payoffs.position import Position
from levy_xl.readers.chain import parse_chain
from levy_xl.readers.futures import contract_size, is_on_a_future
from levy_xl.readers.held_exercise import without_inferred_exercise
from levy_xl.readers.holding import Holding, Source
from levy_xl.readers.positions import PositionTable, read_positions
from levy_xl.readers.symbols import written_name
from levy_xl.udfs.broadcast import Arguments
from levy_xl.udfs.models import EXAMPLE_MODEL
from levy_xl.udfs.parameters import (
    DIVIDEND_YIELD,
    HORIZON,
    METHOD,
    MODEL,
    RATE,
    SPOT,
    STRATEGY,
    VALUATION_DATE,
    Parameter,
    flag,
    number,
    table,
)
from levy_xl.udfs.registry import worksheet

_POSITIONS = table(
    "positions",
    "A table with a header, or a broker's export: quantity, and a symbol or option_type, strike "
    "and maturity or expiry. Sides, multipliers and exercise count.",
)
_YIELD = replace(
    DIVIDEND_YIELD,
    help=f"{DIVIDEND_YIELD.help.removesuffix('.')}, or the rate if the positions are on a future.",
    default=None,
    vector=False,
)
_BOOK = (MODEL, SPOT, _POSITIONS, RATE, _YIELD, STRATEGY, METHOD, VALUATION_DATE)
_EXAMPLE_BOOK = (
    f"{EXAMPLE_MODEL}, 100,"
    f' {{"qty","type","strike","maturity";1,"C",95,0.25;-2,"C",100,0.25;1,"C",105,0.25}}'
)
_KEEP_ROWS = flag(
    "keep_rows",
    "TRUE gives a row for every row of positions, blank ones too, so that the result keeps its "
    "size.",
)
_UNDERLYING = Parameter(
    "underlying",
    "Take only this underlying's rows. Needed if there are several.",
    written_name,
    None,
)
_REBALANCES = number(
    "rebalances",
    "Number of equal hedging periods up to the horizon, or else to the last expiry. 1 holds the "
    "shares throughout. Default 0: continuous hedging.",
    0,
)
EXPIRES_TODAY = "expires today"
_AS_EUROPEAN = "priced as European"


def _holdings(a: Arguments, method: str | None, read: PositionTable | None = None) -> list[Holding]:
    read = read or read_positions(a.positions, a.valuation_date)
    held = read.of_one_underlying(a.underlying, a.spot)
    return (
        without_inferred_exercise(held) if american_refusal(engine_for(a.model, method)) else held
    )


def _yield(a: Arguments, holdings: list[Holding]) -> Any:
    """A futures price costs nothing to carry, whatever yield a sheet holds for its stocks."""
    if any(held.on_future for held in holdings):
        return a.rate
    if a.dividend_yield is not None:
        return a.dividend_yield
    return a.rate if is_on_a_future(holdings) else 0.0


def _book(a: Arguments, holdings: list[Holding]) -> dict[str, Any]:
    shared = ("model", "spot", "rate", "strategy", "method", "horizon", "rebalances")
    return {name: getattr(a, name) for name in shared} | {
        "positions": [held.position for held in holdings],
        "dividend_yield": _yield(a, holdings),
    }


@worksheet(*_BOOK, HORIZON, _UNDERLYING, _REBALANCES, example=_EXAMPLE_BOOK, max_calls=1_000)
def LEVY_BOOK_RMSE(a: Arguments) -> float:
    """The hedging error of a whole book on one underlying, with netting.

    Ranges of model and spot give a scenario grid. An expired or unreadable row gives an error value
    whose reason names it. LEVY_READING shows how the table is read. The last hours of an option
    that expires today are left out. American options are netted with the correlations of European
    ones, which runs far too low where a put offsets a call of its strike.
    """
    holdings = _holdings(a, a.method)
    error = book_rmse(**_book(a, holdings))
    if not error and any(held.expires_today for held in holdings):
        raise DomainError(
            "The book's options expire today, and their last hours are not free of risk. Give the "
            "time left as a maturity in years, or an expiry with its time of day."
        )
    return error


@worksheet(
    *_BOOK, _KEEP_ROWS, HORIZON, _UNDERLYING, _REBALANCES, example=_EXAMPLE_BOOK, spills=True
)
def LEVY_BOOK(a: Arguments) -> list[Any]:
    """A row per position and a total: value, shares to trade to be hedged, hedging error alone, and
    contribution to the book's hedging error.

    The last row holds the sums: that of rmse_alone is the risk with no netting, and that of the
    contributions is the book's hedging error.
    The first column is the position's row in the range.
    The quantity is signed, and times the multiplier. An option that expires on the valuation date
    has the words "expires today" under rmse_alone. A future has no value. Options whose symbols
    are of American ones are priced so; if the model or method cannot, the last row says "priced as
    European". It also warns, under strike, if the table's own prices do not fit the spot.
    """
    read = read_positions(a.positions, a.valuation_date)
    holdings = _holdings(a, a.method, read)
    warning = " ".join(read.price_warnings(holdings, a.spot))[:MAX_TEXT] or None
    risk = book_risk(**_book(a, holdings))
    figures = np.array([risk.value, risk.shares_to_trade, risk.rmse_alone, risk.contribution])
    rows = {
        held.row: (
            held.row,
            *held.position,
            value,
            shares,
            EXPIRES_TODAY if held.expires_today else alone,
            part,
        )
        for held, (value, shares, alone, part) in zip(holdings, figures.T.tolist(), strict=True)
    }
    listed = range(2, len(a.positions.cells) + 1) if a.keep_rows else rows
    is_simplified = any(held.exercise_source is Source.MODEL for held in holdings)
    return [
        ("row", *Position._fields, "value", "shares_to_trade", "rmse_alone", "contribution"),
        *(rows.get(row, ()) for row in listed),
        (
            "total",
            None,
            _AS_EUROPEAN if is_simplified else None,
            warning,
            None,
            *figures.sum(axis=1),
        ),
    ]


def _legs_text(found: OptionHedge) -> str | None:
    if not found.risk_removed:
        return None
    legs = zip(found.risk_removed, found.trades, strict=True)
    listed = "; ".join(f"{_figure(risk)} for {_figure(trade.cost)}" for risk, trade in legs)
    return f"Risk removed and cost, leg by leg: {listed}."[:MAX_TEXT]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


@worksheet(
    MODEL,
    SPOT,
    _POSITIONS,
    table(
        "candidates",
        "The options that may be traded: a table of their terms, or a chain with bids and asks.",
    ),
    RATE,
    _YIELD,
    VALUATION_DATE,
    number("max_legs", "The most options to trade. Default: as many as help.", None),
    number(
        "budget",
        "The most to pay in half spreads. It needs bids and asks. Default: no limit.",
        None,
    ),
    flag("whole", "TRUE trades whole contracts."),
    HORIZON,
    _UNDERLYING,
    number(
        "smile_noise",
        "With a horizon: the daily relative move of a one-month implied volatility that the model "
        f"does not explain. Default {USUAL_NOISE:g}; 0 trusts the model.",
        None,
    ),
    example=f'{_EXAMPLE_BOOK}, {{"type","strike","maturity";"P",95,0.5;"P",100,0.5;"C",105,0.5}}',
    spills=True,
)
def LEVY_OPTION_HEDGE(a: Arguments) -> list[Any]:
    """The options to buy or sell and hold, while shares hedge the rest, so that the book's
    hedging error is least. Label and value rows follow, with that risk before and after.

    The rows are a position table, in contracts. cost is the half spread paid. Where neighbouring
    strikes would offset each other in great size for the last per cent, the smaller trade is
    given. Of more than 300 candidates a spread is taken, and a note says so. What is assumed of
    contracts and early exercise stands beside rmse_after, and the hedge in futures beside
    shares_to_trade.

    With a horizon the book is marked to market, at the quotes and with smile noise. The trade then
    has few legs, the most useful first. The risk that each removes stands beside total_cost, and
    in a further column if smile_noise is given.
    """
    holdings = _holdings(a, "exact")
    chain = parse_chain(a.candidates, a.valuation_date, underlying=a.underlying, as_candidates=True)
    chain.require_underlying(holdings[0].underlying if holdings else "")
    size = contract_size(holdings) if is_on_a_future(holdings) else None
    positions, carry = [held.position for held in holdings], (a.rate, _yield(a, holdings))
    date = a.valuation_date
    book = book_of(a.model, a.spot, positions, *carry, "vo", "exact", a.horizon, date=date)
    limits = Limits.of(a.max_legs, a.budget, a.whole, size)
    found = hedge_book(over_news(book), chain, limits, smile_noise=a.smile_noise, held=holdings)
    # These take spare cells, since a further row could block the spill of a saved workbook.
    remarks = [found.size_note, found.exercise_note]
    if any(held.exercise_source is Source.MODEL for held in holdings):
        remarks.append(f"The positions are {_AS_EUROPEAN}, as the model takes no others.")
    beside = {
        "rmse_before": (found.marks_note or None,),
        "total_cost": (_legs_text(found),),
        "rmse_after": (" ".join(filter(None, remarks)) or None,),
        "shares_to_trade": ("contracts_to_trade", found.shares_to_trade / size) if size else (),
    }
    trades: list[Any] = [Trade._fields, *found.trades]
    if a.smile_noise:
        removed = ["risk_removed", *(found.risk_removed or [])]
        trades = [(*row, risk) for row, risk in zip(trades, removed, strict=True)]
    return [
        *trades,
        *((name, value, *beside.get(name, ())) for name, value in found.summary().items()),
        *(("note", text) for text in found.notes if text not in (*remarks, found.marks_note)),
    ]
