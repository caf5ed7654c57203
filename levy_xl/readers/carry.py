"""What an underlying pays its holder, from its row of the market table and from its book."""

from dataclasses import replace
from typing import Any, NamedTuple

from levy_xl.curves import Curve, Dividends
from levy_xl.errors import InputError
from levy_xl.hedging.market import Market
from levy_xl.payoffs.position import FUTURE
from levy_xl.readers.futures import is_on_a_future
from levy_xl.readers.holding import Holding, Source
from levy_xl.readers.market_table import UNUSUAL_RATE, MarketRow
from levy_xl.readers.symbols import is_future
from levy_xl.tables.dates import date_text
from levy_xl.tenors import DAYS_PER_YEAR

_PAYMENTS = {1: "once a year", 2: "twice a year", 4: "every quarter", 12: "every month"}
_MISMATCH = 1.3  # a quoted yield may be this factor off, as it is of an older price or dividend
_NEXT_QUARTER = 80 / DAYS_PER_YEAR  # an option that lives this much longer may see another one
_SPARE = 1.0  # years of dividends past the last expiry, for the options that may hedge the book


class Carry(NamedTuple):
    market: Market
    is_future: bool
    assumed: list[str]
    warnings: list[str]


def _payments_a_year(row: MarketRow, spot: float) -> int:
    """How often the dividend must be paid to give the row's yield."""
    remedy = "Keep one of them, or list every dividend as DIVIDENDS(...) under dividend_yield."
    if not isinstance(row.dividend_yield, float) or not row.dividend:
        raise InputError(f"it has both a dividend and {row.dividend_yield!s:.40}. {remedy}")
    implied = row.dividend_yield * spot / row.dividend
    for count in _PAYMENTS:
        if count / _MISMATCH <= implied <= count * _MISMATCH:
            return count
    raise InputError(
        f"its yield of {row.dividend_yield:.2%} is {implied:.3g} dividends of {row.dividend:g} a "
        f"year, and not about 1, 2, 4 or 12. {remedy}"
    )


def require_agreement(row: MarketRow, market: Market) -> None:
    """A coming dividend and a yield on one row must agree."""
    if row.dividend and row.dividend_yield and (row.ex_date or 0) >= int(market.date or 0) + 1:
        _payments_a_year(row, market.spot.item())


def _with_dividend(row: MarketRow, market: Market, holdings: list[Holding]) -> Carry:
    if row.ex_date is None or row.dividend == 0:
        return Carry(market, False, [], [])
    day, years = date_text(row.ex_date), (row.ex_date - (market.date or 0)) / DAYS_PER_YEAR
    if row.dividend is None or years <= 0:
        fault = "is past" if years <= 0 else "has no dividend in cash beside it"
        return Carry(market, False, [], [f"The ex_date {day} {fault}, and is not used."])

    times, warnings = [years], []
    last_expiry = max((held.maturity or 0 for held in holdings), default=0)
    if row.dividend_yield:
        count = _payments_a_year(row, market.spot.item())
        more = int(max(last_expiry + _SPARE - years, 0) * count)
        times += [years + k / count for k in range(1, more + 1)]
        assumed = (
            f"The dividend of {row.dividend:g} on {day} is taken to repeat {_PAYMENTS[count]}, as "
            f"the yield of {row.dividend_yield:.2%} implies. The yield is not counted again."
        )
        if count == 1 and any(held.exercise_source is Source.STOCK_SYMBOL for held in holdings):
            warnings.append(
                f"The dividend of {row.dividend:g} is a whole year's yield, and most US stocks pay "
                "each quarter. If it is the sum for a year, give the cash of one payment."
            )
    else:
        assumed = f"The dividend of {row.dividend:g} on {day} is the only one counted."
        if last_expiry > years + _NEXT_QUARTER:
            warnings.append(
                f"Some options expire long after the ex-date {day}, and no later dividend is "
                "counted. If there are any, give the dividend_yield too, or DIVIDENDS(...)."
            )
    schedule = Dividends.of(times, [row.dividend] * len(times))
    return Carry(replace(market, dividend_yield=schedule), False, [assumed], warnings)


def _largest(rate: Any) -> float:
    """Of a number or a curve. Cash dividends are no rate."""
    if isinstance(rate, Dividends):
        return 0.0
    return max(rate.values, key=abs) if isinstance(rate, Curve) else rate


def require_possible_yield(row: MarketRow) -> None:
    """Before the rate's own check, whose remedy would turn cash into a yield."""
    if row.yield_may_be_cash and (paid := _largest(row.dividend_yield)) >= 1:
        raise InputError(
            f"Its dividend is {paid:g}. If that is cash, give its ex_date; if it is a yield, write "
            "it with %."
        )


def unit_warnings(row: MarketRow) -> list[str]:
    """A rate or a yield in the wrong unit moves the hedge far, and nothing else would show it."""
    rate, paid, warnings = _largest(row.rate), _largest(row.dividend_yield), []
    if abs(rate) > UNUSUAL_RATE:
        warnings.append(f"Its rate is as much as {rate:.0%} a year. Check the unit.")
    if paid and row.yield_may_be_cash:
        warnings.append(
            f"Its dividend of {paid:g} is read as a yield of {paid:.1%} a year. If it is cash, "
            "give its ex_date; if not, head the column dividend_yield."
        )
    elif abs(paid) > UNUSUAL_RATE:
        warnings.append(f"Its dividend_yield is as much as {paid:.0%} a year. Check the unit.")
    return warnings


def carry_of(row: MarketRow, market: Market, holdings: list[Holding]) -> Carry:
    """`market` has the row's spot, rate and yield."""
    pays = bool(row.dividend or (row.dividend_yield and row.dividend_yield != row.rate))
    is_certain = is_future(row.name) or any(held.on_future for held in holdings)
    if is_certain or (is_on_a_future(holdings) and not pays):
        assumed = "It is a future, so it is its own forward: its yield is the rate."
        unused = ["It is a future, so the market table's yield or dividend is not used."]
        return Carry(market.of_a_future(), True, [assumed], unused if pays else [])

    found = _with_dividend(row, market, holdings)
    if any(held.kind == FUTURE for held in holdings):
        found.warnings.append(
            "The spot is not taken as a futures price, so each future counts as that many shares, "
            "with no basis. Give a future its own underlying to price options on it."
        )
    return found
