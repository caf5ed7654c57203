"""The worksheet function for tomorrow's risk of a whole desk."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from levy_xl.risk.desk import LEVEL, DeskRisk, RiskRow, desk_risk
from levy_xl.risk.first_page import Caution, Coming, FirstPage, NameLine, PositionLine, soonest
from levy_xl.tables.dates import date_text
from levy_xl.udfs.broadcast import Arguments
from levy_xl.udfs.cells import CellError
from levy_xl.udfs.parameters import VALUATION_DATE, flag, number, table
from levy_xl.udfs.registry import worksheet

_MOST_POSITIONS, _MOST_COMING = 20, 12


def _cells(row: Sequence[Any], why: str) -> list[Any]:
    """A missing figure is an error, since a sum would take a blank for 0."""
    missing = CellError("#VALUE!", why)
    return [missing if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]


def _first_page(risk: DeskRisk) -> list[list[Any]]:
    """Four tables side by side. The first starts with the whole desk."""
    page = FirstPage(risk)
    today = next(iter(page.exposures.values())).underlying.market.date
    total = page.total()._replace(trade="" if today is None else f"  As of {date_text(today)}")
    rows = [risk.total, *(risk.underlyings[name] for name in page.ranked)]
    names = [
        _cells([*line, row.risk_as_held, row.status], row.status)
        for line, row in zip([total, *page.names()], rows, strict=True)
    ]
    coming = [_cells(line, risk.total.status) for line in soonest(page.coming(), _MOST_COMING)]
    tables: list[list[Sequence[Any]]] = [
        [(*NameLine._fields, "usual_day", "status"), *names],
        [PositionLine._fields, *page.largest_positions()[:_MOST_POSITIONS]],
        [Coming._fields, *coming],
        [Caution._fields, *page.cautions()],
    ]
    height = max(map(len, tables))
    padded = [[*rows, *[[None] * len(rows[0])] * (height - len(rows))] for rows in tables]
    return [[cell for part in parts for cell in part] for parts in zip(*padded, strict=True)]


@worksheet(
    table(
        "positions",
        "A table with a header, or a broker's export, on any number of underlyings. It may have "
        "the columns mark, implied_vol, spot and currency.",
    ),
    table(
        "market",
        "A row per underlying, with any of spot, rate, dividend_yield, vol, model, earnings, "
        "event_vol, currency and fx.",
        None,
    ),
    table("prices", "A column of dates, and a column of daily closes for each underlying.", None),
    replace(
        VALUATION_DATE,
        help="The date of the marks, which other dates count from. Default: as the positions say.",
    ),
    number("level", "The confidence of var and expected_shortfall. Default 0.99.", LEVEL),
    flag(
        "first_page",
        "TRUE gives the report's first page as four tables side by side: the underlyings, the "
        "largest positions, what is coming, and what to distrust.",
    ),
    example='{"underlying","qty","type","strike","maturity","mark","spot";'
    '"ABC",-1000,"P",95,0.25,2.5,100}',
    spills=True,
)
def LEVY_DESK(a: Arguments) -> list[Any]:
    """Tomorrow's risk at market marks: a row per underlying and a total, with the risk as held and
    hedged, VaR and expected shortfall.

    Risk is over one trading day, in money, and losses are positive. risk_as_held and risk_hedged
    are the root mean square of the P&L, without and with shares_to_trade. The contributions add up
    to the total's expected_shortfall. Read status: it says what a row rests on, and starts with
    INCOMPLETE or NOT COMPUTED if something is left out.
    """
    risk = desk_risk(a.positions, a.market, a.prices, a.valuation_date, a.level)
    if a.first_page:
        return _first_page(risk)
    return [RiskRow._fields, *(_cells(row, row.status) for row in risk.rows)]
