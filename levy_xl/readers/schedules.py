"""Curves and dividends from two lists: of years, tenors or dates, and of their values."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from levy_xl.curves import Curve, Dividends
from levy_xl.domains import MAX_TEXT
from levy_xl.errors import DomainError, InputError
from levy_xl.tables.dates import EARLIEST_EXPIRY, date_text, read_date, read_dates
from levy_xl.tables.grid import Grid, is_empty
from levy_xl.tables.numbers import read_numbers
from levy_xl.tenors import DAYS_PER_YEAR, tenor_years


class _Point(NamedTuple):
    years: float
    value: float
    shown: str  # the time as its owner would know it


def _column(name: str, given: Any) -> Grid:
    if isinstance(given, Grid):
        given = given.cells
    elif getattr(getattr(given, "dtype", None), "tz", None):  # the exchange's day, not that of UTC
        given = [moment.date() for moment in given]
    elif getattr(getattr(given, "dtype", None), "kind", "") == "M":
        given = np.asarray(given, dtype="datetime64[s]")
    cells = np.asarray(given, dtype=object)
    if sum(size > 1 for size in cells.shape) > 1:
        raise InputError(f"{name} must be one row or one column.")
    return Grid(cells.reshape(-1, 1))


def _years(name: str, times: Grid, rows: list[int], valuation_date: Any) -> list[tuple[float, str]]:
    cells = times.cells[rows, 0].tolist()
    years = np.array([tenor_years(cell) for cell in cells], dtype=float)
    plain = np.flatnonzero(np.isnan(years))
    numbers = read_numbers(times, 0, np.array(rows)[plain]).values
    years[plain] = np.where(numbers < EARLIEST_EXPIRY, numbers, np.nan)
    shown = [str(cell) for cell in cells]
    dated = np.flatnonzero(np.isnan(years))
    for at, date in zip(dated, read_dates(times, 0, np.array(rows)[dated]).values, strict=True):
        if math.isnan(date):
            raise InputError(f"{name} has {cells[at]!r:.40}; give years, a tenor or a date.")
        if valuation_date is None:
            raise InputError(f"{name} has dates, but no date to count from. Give valuation_date.")
        day = math.floor(date)  # or an ex-date at 9:30 would come after that day's expiry
        years[at] = (day - read_date("valuation_date", valuation_date)) / DAYS_PER_YEAR
        shown[at] = date_text(day)
    return list(zip(years.tolist(), shown, strict=True))


def _points(names: tuple[str, str], times: Any, values: Any, valuation_date: Any) -> list[_Point]:
    """The pairs that are not blank, which must be in order of time."""
    left, right = _column(names[0], times), _column(names[1], values)
    if right.cells.size == 1:
        right = _column(
            names[1], [None if is_empty(c) else right.cells[0, 0] for c in left.cells.flat]
        )
    if left.cells.size != right.cells.size:
        raise InputError(
            f"{names[0]} has {left.cells.size} cells and {names[1]} has {right.cells.size}. Give "
            "as many of each."
        )
    rows = []
    for row, pair in enumerate(np.hstack([left.cells, right.cells]).tolist()):
        blank = list(map(is_empty, pair))
        if blank[0] != blank[1]:
            raise InputError(
                f"Cell {row + 1} of {names[blank[1]]} is blank; fill it or clear both."
            )
        if not blank[0]:
            rows.append(row)
    if not rows:
        return []
    numbers = read_numbers(right, 0, np.array(rows)).values.tolist()
    for row, number in zip(rows, numbers, strict=True):
        if math.isnan(number):
            raise InputError(f"{names[1]} has {right.cells[row, 0]!r:.40}; it must be a number.")
    found = zip(_years(names[0], left, rows, valuation_date), numbers, strict=True)
    points = [_Point(years, number, shown) for (years, shown), number in found]
    for before, after in pairwise(points):
        if after.years == before.years:
            raise InputError(f"{names[0]} has {after.shown} repeated; give it once.")
        if after.years < before.years:
            raise InputError(
                f"{names[0]} is unsorted: {after.shown} comes after {before.shown}. Put the "
                "earliest first."
            )
    return points


def curve(maturities: Any, rates: Any, valuation_date: Any = None) -> str:
    """The text of a curve, which any `rate` or `dividend_yield` takes.

    `maturities` are years, tenors such as "3m", or dates that count from `valuation_date`, the
    earliest first. `rates` are continuously compounded zero rates, 0.04 for 4%. Forward rates are
    flat between the maturities, and the last one goes on. The text has at most 255 characters: of
    a long curve, the points that matter least are left out. Bad input raises a `LevyError`.

    >>> import levy_xl as lx
    >>> lx.curve(["3m", "1y"], [0.043, 0.04])
    'CURVE(0.25:0.043, 1:0.04)'
    """
    points = _points(("maturities", "rates"), maturities, rates, valuation_date)
    if points and points[0].years <= 0:
        raise DomainError(f"maturities has {points[0].shown}, which is not after today.")
    return str(Curve.of([p.years for p in points], [p.value for p in points]))


def dividends(ex_dates: Any, amounts: Any, valuation_date: Any = None) -> str:
    """The text of a schedule of cash dividends, which any `dividend_yield` takes.

    `ex_dates` are dates that count from `valuation_date`, or years or tenors, the earliest first.
    Those up to and on that day are past, and are left out. `amounts` are cash per share, one for
    each date or one for all. Bad input raises a `LevyError`.

    >>> import levy_xl as lx
    >>> lx.dividends(["2026-11-02", "2027-03-15"], 0.26, "2027-01-01")
    'DIVIDENDS(0.2:0.26)'
    """
    points = _points(("ex_dates", "amounts"), ex_dates, amounts, valuation_date)
    if any("%" in str(cell) for cell in _column("amounts", amounts).cells.flat):
        raise InputError("amounts is in %; give the cash per share. A yield needs no schedule.")
    coming = [point for point in points if point.years > 0]
    text = str(Dividends.of([p.years for p in coming], [p.value for p in coming]))
    if len(text) > MAX_TEXT:
        raise DomainError(
            f"ex_dates has {len(coming)} dates to come, more than a text of {MAX_TEXT} characters "
            "holds. Leave out those after your last expiry."
        )
    return text
