"""Worksheet functions that write curves and schedules of dividends."""

from levy_xl.readers.schedules import curve, dividends
from levy_xl.udfs.broadcast import Arguments
from levy_xl.udfs.parameters import VALUATION_DATE, table
from levy_xl.udfs.registry import worksheet

_DATE = VALUATION_DATE.optional(
    None, "The date that dates are counted from, Actual/365. Needed only with dates."
)


@worksheet(
    table("maturities", "A row or column of years, tenors such as 3m, or dates, earliest first."),
    table("rates", "The zero rate to each, continuously compounded: 0.04 is 4%."),
    _DATE,
    example='{"3m","1y"}, {0.043,0.04}',
)
def LEVY_CURVE(a: Arguments) -> str:
    """A curve of rates or yields as text, for the arguments rate and dividend_yield.

    Forward rates are flat between the maturities, and the last one goes on. Of a curve too long
    for 255 characters, the points that matter least are left out.
    """
    return curve(a.maturities, a.rates, a.valuation_date)


@worksheet(
    table("ex_dates", "A row or column of ex-dates, or of years to them, earliest first."),
    table("amounts", "The cash per share on each, or one amount for all."),
    _DATE,
    example='{"2027-03-15","2027-05-27"}, 0.26, "2027-01-01"',
)
def LEVY_DIVIDENDS(a: Arguments) -> str:
    """A schedule of cash dividends as text, for the argument dividend_yield.

    Ex-dates up to and on the valuation date are past, and are left out. One on the day that an
    option expires counts for that option.
    """
    return dividends(a.ex_dates, a.amounts, a.valuation_date)
