"""How many returns a year a history's dates show."""

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError
from levy_xl.readers.reading import Reading
from levy_xl.tables.dates import MONDAY, date_text
from levy_xl.tables.grid import Grid
from levy_xl.tenors import DAYS_PER_YEAR, TRADING_DAYS

INTRADAY = 0.7  # days between prices, below which there are several a day
# The median gap in days, from and to, and the periods per year that it means.
_INTERVALS = ((INTRADAY, 3.5, TRADING_DAYS), (5, 9, 52), (26, 35, 12), (85, 97, 4), (350, 380, 1))
_DAYS_A_YEAR = {6: 313, 7: DAYS_PER_YEAR}  # by days a week
_FULL_DAY = 0.6  # of the usual number of prices: a Sunday evening's session has fewer
_LONG_GAP = 15  # days: longer than an exchange's holidays


def _days_a_week(dates: Array) -> int:
    """The days of the week that usually have a full day's prices."""
    days = np.floor(dates).astype(int)
    counts = np.bincount(days - days[0])
    weekdays = (days[0] + np.arange(counts.size)) % 7
    full = counts > _FULL_DAY * np.median(counts[counts > 0])
    return sum(
        bool(full[weekdays == day].mean() > 0.5) if day in weekdays else day >= MONDAY
        for day in range(7)
    )


def periods_per_year(grid: Grid, dates: Array | None, notes: list[str], reading: Reading) -> float:
    if dates is None:
        notes.append("There are no dates: the prices are taken as daily, oldest first.")
        return TRADING_DAYS
    gaps = np.diff(dates)
    gap = float(np.median(gaps))
    week = _days_a_week(dates) if gap <= _INTERVALS[0][1] else 5
    days = _DAYS_A_YEAR.get(week, TRADING_DAYS)
    if gap < INTRADAY:
        bars = float(np.median(np.unique(np.floor(dates), return_counts=True)[1]))
        notes.append(f"The prices are intraday: {bars:g} a day, on {days} days a year.")
        return days * bars
    for low, high, periods in _INTERVALS:
        if low <= gap <= high:
            if week > 5:
                sentence = f"There are prices on {week} days a week, so {days} periods a year."
                (notes if week == 7 else reading.assumed).append(sentence)
            if gaps.max() > max(_LONG_GAP, 3 * gap):
                start = date_text(dates[gaps.argmax()])
                notes.append(f"One return spans {gaps.max():.0f} days, from {start}.")
            return days if periods == TRADING_DAYS else periods
    remedy = grid.remedy("--periods-per-year", "Give periods_per_year.")
    raise InputError(
        f"The dates are {gap:g} days apart, neither daily, weekly nor monthly. {remedy}"
    )
