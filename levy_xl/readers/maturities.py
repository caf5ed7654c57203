"""The time left on each row, from dates, tenors or counts, checked against each other."""

import re
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import DomainError, InputError
from levy_xl.readers.table import Table
from levy_xl.tables.dates import date_readings, date_text, read_dates
from levy_xl.tables.numbers import is_number, read_numbers
from levy_xl.tenors import DAYS_PER_YEAR, TIME_UNITS, in_years, tenor_years

_UNITS = ("trading days", "days", "weeks", "months", "years")
_EARLIEST = 10_000  # a smaller serial is a count
_SLACK = (4 / DAYS_PER_YEAR, 0.02)  # years, and a share: day counts differ by this much
_LONGEST_WHOLE, _LONGEST = 10, 40  # years, beyond which bare numbers are more likely days
_MONTH_ONLY = re.compile(r"\s*(?:[^\W\d]+\.?[ -]\d{4}|\d{4}-\d\d)\s*")


class Maturities(NamedTuple):
    years: Array  # NaN where the row gives none; negative once it has expired
    expiry: Array  # NaN where the row gives no date
    today: Array  # it has hours left, which count as none


def _is_date(cell: Any) -> bool:
    if is_number(cell) and not cell >= _EARLIEST:
        return False
    return date_readings(cell) != (None, None)


def _split(table: Table, column: int, field: str) -> tuple[Array, Array, Array]:
    """A column's dates, its lengths in years, and its numbers that have no unit."""
    unit = field if field in TIME_UNITS else table.unit(column, _UNITS)
    years = np.array(table.mapped(column, tenor_years), dtype=float)
    rest = table.filled(column) & np.isnan(years)
    dated = rest & table.mapped(column, _is_date)
    if field == "expiry" and not unit:
        dated = rest
    dates, bare = np.full((2, years.size), np.nan)
    if dated.any():
        dates[dated] = read_dates(table.grid, column, table.rows[dated]).values
        dates[table.mapped(column, lambda c: bool(_MONTH_ONLY.fullmatch(str(c))))] = np.nan
        dates[dates < _EARLIEST] = np.nan
    if (counted := rest & ~dated).any():
        bare[counted] = read_numbers(table.grid, column, table.rows[counted]).values
    if unit:
        return dates, np.where(counted, in_years(bare, unit), years), np.nan * bare
    return dates, years, bare


def _agree(years: Array, others: Array) -> Array:
    return np.abs(years - others) <= _SLACK[0] + _SLACK[1] * np.abs(others)


def _unit_of(table: Table, column: int, bare: Array, expiry: Array, date: float | None) -> str:
    """Years, unless the dates of the same rows show another unit."""
    label, both = table.labels[column], ~np.isnan(bare + expiry)
    if both.any() and (date is not None or np.ptp(expiry[both]) > 7):
        left = (expiry[both] - (date or 0)) / DAYS_PER_YEAR
        for unit in ("years", "days", "months", "weeks", "trading days"):
            years = in_years(bare[both], unit)
            start = 0 if date else np.median(left - years)
            if _agree(years, left - start).mean() > 0.5:
                if unit != "years":
                    table.reading.assume(f"{label!r} is in {unit}, as the expiry dates show.")
                return unit
    alone = bare[~np.isnan(bare) & (np.isnan(expiry) | (date is None))]
    whole = (alone == np.floor(alone)).all()
    if alone.size and alone.max() > (_LONGEST_WHOLE if whole else _LONGEST):
        remedy = table.grid.remedy(
            f'--column "days={label}", or with months or years for days',
            f"Head it '{label} (days)', or with months or years.",
        )
        raise InputError(
            f"{label} runs to {alone.max():g} in row {table.rows[bare == alone.max()][0] + 1}, "
            f"which looks like days and not like years. {remedy}"
        )
    if alone.size:
        table.reading.assume(f"{label!r} is in years.")
    return "years"


def read_maturities(table: Table, date: float | None, known: Array, wanted: Array) -> Maturities:
    """For the `wanted` rows. `known` has the expiries that symbols give, where no column does."""
    fields = [name for name in TIME_UNITS if table.is_named(name)] or ["maturity"]
    sources = [(k, name) for name in (*fields, "expiry") for k in table.columns(name)]
    parts = [(column, *_split(table, column, name)) for column, name in sources]
    expiry, stated = np.full((2, known.size), np.nan)
    for column, dates, *_ in sorted(parts, key=lambda part: part[0] not in table.columns("expiry")):
        if (new := np.isnan(expiry) & ~np.isnan(dates)).any():
            expiry[new] = dates[new]
            table.use(column, "expiry")
    expiry = np.where(np.isnan(expiry), known, expiry)
    dated = ~np.isnan(expiry) & (date is not None)
    days = expiry - (date or 0)
    # An option without a time of day lives through its last day, whatever the clock says.
    days[(days < 0) & (expiry == np.floor(date or 0))] = 0.0
    by_date, today = days / DAYS_PER_YEAR, dated & (days == 0)
    for column, dates, years, bare in parts:
        label, in_days = table.labels[column], table.unit(column, _UNITS) not in (None, "years")
        if not np.isnan(bare).all():
            unit = _unit_of(table, column, bare, expiry, date)
            years, in_days = np.where(np.isnan(bare), years, in_years(bare, unit)), unit != "years"
        unreadable = table.filled(column) & np.isnan(dates) & np.isnan(years)
        kind = "a date" if column in table.columns("expiry") else "a number, a tenor or a date"
        table.refuse(
            column, wanted & unreadable & np.isnan(known) & np.isnan(stated) & ~dated, kind
        )
        fresh = wanted & ~np.isnan(years) & np.isnan(stated)
        if (fresh & dated & ~_agree(years, by_date)).any():
            table.reading.assume(f"{label!r} does not fit the expiry dates, which are used.")
        # Years that fit the date may hold the time of day too, so they are kept.
        fresh &= ~dated | (_agree(years, by_date) & ~np.isnan(bare) & (not in_days))
        if fresh.any():
            stated[fresh] = years[fresh]
            today[fresh] = in_days & (years[fresh] == 0) | today[fresh] & (years[fresh] == 0)
            table.use(column, "maturity")
    if date is None and (wanted & np.isnan(stated) & ~np.isnan(expiry)).any():
        remedy = table.grid.remedy("--valuation-date", "Give valuation_date.")
        raise InputError(f"{table.name} has expiry dates, but no date to count from. {remedy}")
    return Maturities(np.where(np.isnan(stated) & dated, by_date, stated), expiry, today & wanted)


def expired(expiry: float, date: float) -> DomainError:
    return DomainError(
        f"it expired on {date_text(expiry)}, before the valuation date {date_text(date)}."
    )
