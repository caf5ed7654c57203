"""The market table's dividend cells, from past payments and the next ex-date."""

import math
from typing import NamedTuple

import numpy as np

from levy_xl.drafting.series import Closes
from levy_xl.drafting.table import Value
from levy_xl.drafting.yahoo import Reply
from levy_xl.tables.dates import date_text
from levy_xl.tenors import DAYS_PER_YEAR

_PAYMENTS = (1, 2, 4, 12)  # a year, as the market table knows them
_YEAR = DAYS_PER_YEAR - 10  # ex-dates drift by some days, and none may count twice
_GAPS = 4  # the latest, which show how often it pays
_STEADY = 1.25  # payments within this factor of each other are one regular dividend
_OVERDUE = 1.5  # times the usual gap
_YIELDS = (0.0001, 0.25)  # outside these, the dividend is special or in another unit
_LEAST_IN_PENCE = 0.002  # a yield below this is likely pounds over pence


class Drafted(NamedTuple):
    cells: dict[str, Value]
    remarks: list[str]


def _per_cent(share: float) -> str:
    """With the two decimals that Excel keeps, unless that is too coarse."""
    return f"{share:.2%}" if share >= 0.001 else f"{share:.4%}"


def _next_ex_date(reply: Reply, today: float) -> float | None:
    days = [*reply.days[reply.dividends > 0].tolist(), reply.next_ex_date or 0]
    return min((day for day in days if day > today), default=None)


def dividends_of(reply: Reply, series: Closes, today: float, takes_cash: bool) -> Drafted:
    """Yahoo gives the next ex-date but not its cash, so only a steady dividend gets that date."""
    if reply.kind == "INDEX":
        return Drafted({}, ["no dividends are listed for an index, so give its dividend_yield"])
    if reply.pays_in_other_currency:
        return Drafted({}, ["its dividends may be in another currency, so give them yourself"])
    paid = (reply.dividends > 0) & (reply.days <= today)
    days, cash = reply.days[paid], reply.dividends[paid] * series.scale
    coming = _next_ex_date(reply, today)
    asks = [f"it goes ex on {date_text(coming)}: give ex_date and dividend"] if coming else []
    gap = float(np.median(np.diff(days[-_GAPS - 1 :]))) if days.size > 1 else DAYS_PER_YEAR
    if not days.size or today - days[-1] > _OVERDUE * gap:
        if days.size and today - days[-1] < 2 * DAYS_PER_YEAR:
            asks.append(f"no dividend is counted, as the last was on {date_text(days[-1])}")
        return Drafted({}, asks)

    count = min(_PAYMENTS, key=lambda count: abs(math.log(count * gap / DAYS_PER_YEAR)))
    latest = cash[-max(count, 2) :]
    is_regular = 1 / _STEADY < count * gap / DAYS_PER_YEAR < _STEADY
    is_steady = days.size > 1 and is_regular and latest.max() < _STEADY * latest.min()
    a_year = count * cash[-1] if is_steady else cash[days > days[-1] - _YEAR].sum()
    share = float(a_year / series.close)
    least = _YIELDS[0] if reply.currency != "GBp" else _LEAST_IN_PENCE
    if not least <= share <= _YIELDS[1]:
        return Drafted({}, [f"its dividends come to {share:.2%} a year, and are not used", *asks])
    cells: dict[str, Value] = {"dividend_yield": _per_cent(share)}
    if not is_steady:
        return Drafted(cells, ["the yield is of a year's uneven payments, special ones too", *asks])
    if not coming or not takes_cash or coming - days[-1] > _OVERDUE * gap:
        return Drafted(cells, asks)
    cells |= {"ex_date": date_text(coming), "dividend": float(f"{cash[-1]:.6g}")}
    return Drafted(cells, [f"the dividend is taken as the last one, of {date_text(days[-1])}"])
