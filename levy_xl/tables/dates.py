"""Dates in any usual form, as Excel serial numbers. The column decides if the day comes first."""

import datetime as dt
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError
from levy_xl.tables.grid import Grid, is_gap
from levy_xl.tables.numbers import Numbers, all_match, as_float, is_number

_EPOCH = dt.datetime(1899, 12, 30)
EPOCH_DAY = np.datetime64(_EPOCH, "D")
_SERIALS = (367, 2_958_466)  # a smaller number is more likely a count of days or years
SATURDAY, SUNDAY, MONDAY = 0, 1, 2  # a serial modulo 7
EARLIEST_EXPIRY = 10_000  # where a date or a length of time may stand, a smaller one is a length
_EIGHT_DIGITS, _WITH_A_CLOCK = (1e7, 1e8), (1e11, 1e14)  # YYYYMMDD; and with hours and minutes
_UNIX_TIMES = (1e7, 5e18)  # of a column's largest: from seconds in 1970 to nanoseconds
_EARLY_SECONDS = 1e8  # of Unix time: a smaller number could be YYYYMMDD
_SAMPLED, _NEARLY_ALL = 200, 0.98  # cells of a column; and the share of them that decides
_LONGEST_DATE, _LONGEST_SENTENCE = 60, 300  # characters, beyond which no date is looked for
MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar januari janv janvier ene enero gen",
            "feb february februar februari fev fevr fevrier febrero",
            "mar march marz mrz maart mrt mars marzo",
            "apr april avr avril abr abril",
            "may mai mei mayo mag",
            "jun june juni juin junio giu",
            "jul july juli juil juillet julio lug",
            "aug august augustus aout ago agosto",
            "sep sept september septembre septiembre set",
            "oct october okt oktober octobre octubre ott",
            "nov november novembre noviembre",
            "dec december dez dezember decembre dic diciembre",
        ),
        1,
    )
    for name in names.split()
}
_CLOCK = re.compile(
    r"(?:T|,?\s+(?:(?:at|@)\s+)?)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*(?:[a-z]{1,"
    r"4})?\s*(?:[+-]\d\d:?(?:\d\d)?)?$",
    re.IGNORECASE,
)
# NumPy would accept the year 0, which exports use for a missing date.
_ISO = re.compile(r"(?!0000)\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_PARTS = re.compile(
    r"(\d+|[a-z]+)(?:st|nd|rd|th)?[-/.,\s]+(\d+|[a-z]+)(?:st|nd|rd|th)?(?:[-/.,\s]+(\d+))?\.?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[ T;,_-]{0,2}(\d\d):?(\d\d):?(\d\d)?)?Z?")
_EAST_ASIAN = re.compile(r"(\d{4})\s*[年년]\s*(\d\d?)\s*[月월]\s*(\d\d?)\s*[日일]")
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?", re.IGNORECASE)
_IN_TEXT = re.compile(
    r"(?<!\d)(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|20\d{6}"
    r"|\d\d?[- ]?[A-Za-z]{3,9}[- ]?(?:\d{4}|\d\d)|[A-Za-z]{3,9}\.? \d\d?,? \d{4})(?!\d)"
)
_UNIX_EPOCH = 25_569
_UNIX_UNITS = (1, 10**3, 10**6, 10**9)  # ticks a second
_UNIX_SECONDS = (3e8, 5e9)  # 1979 to 2128: there a single number shows its unit
_NEITHER = (None, None)
SECONDS_PER_DAY = 86_400
_CENTURY_PIVOT = 69  # two-digit years from here on are of the 1900s, as in POSIX
Readings = tuple[float | None, float | None]


def serial_of(moment: dt.date) -> float:
    """Excel's number for a date or time, on the clock where it was recorded."""
    if not isinstance(moment, dt.datetime):
        return float((moment - _EPOCH.date()).days)
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds() / SECONDS_PER_DAY


def is_weekday(days: Array) -> Array:
    """For whole serials."""
    return days % 7 >= MONDAY


def date_text(serial: float) -> str:
    """ISO form, with the time if there is one."""
    moment = _EPOCH + dt.timedelta(seconds=round(serial * SECONDS_PER_DAY))
    return moment.date().isoformat() if moment.time() == dt.time() else moment.isoformat(" ")


def _day(year: str, month: str | int, day: str) -> float | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < _CENTURY_PIVOT else 1900
    try:
        return serial_of(dt.date(number, int(month), int(day)))
    except (ValueError, OverflowError):
        return None


def _day_fraction(clock: re.Match[str]) -> float:
    hour = int(clock[1])
    if clock[4]:
        hour = hour % 12 + (12 if clock[4].lower() == "pm" else 0)
    return (hour + int(clock[2]) / 60 + float((clock[3] or "0").replace(",", ".")) / 3600) / 24


def time_of_day(cell: Any) -> float | None:
    """A time written alone, as a share of the day."""
    if isinstance(cell, dt.time):
        cell = cell.isoformat()
    clock = _TIME_OF_DAY.fullmatch(cell.strip()) if isinstance(cell, str) else None
    return _day_fraction(clock) if clock else None


def _from_digits(text: str) -> float | None:
    """YYYYMMDD, perhaps with hours, minutes and seconds."""
    if not (match := _COMPACT.fullmatch(text)) or (day := _day(*match.group(1, 2, 3))) is None:
        return None
    hour, minute, second = (int(part or 0) for part in match.group(4, 5, 6))
    return day + (hour + minute / 60 + second / 3600) / 24 if hour < 24 and minute < 60 else None


def _from_number(number: float) -> float | None:
    if _SERIALS[0] <= number < _SERIALS[1]:
        return number
    if _EIGHT_DIGITS[0] <= number < _EIGHT_DIGITS[1] and number == int(number):
        digits = str(int(number))
        return _day(digits[:4], digits[4:6], digits[6:])
    for unit in _UNIX_UNITS:
        if _UNIX_SECONDS[0] < number / unit < _UNIX_SECONDS[1]:
            return _UNIX_EPOCH + number / (SECONDS_PER_DAY * unit)
    return _from_digits(str(int(number))) if _WITH_A_CLOCK[0] < number < _WITH_A_CLOCK[1] else None


def unix_times(cells: list[Any]) -> Array | None:
    """The serials of a column of Unix times that only as a whole shows its unit and era."""
    try:
        numbers = np.array([np.nan if is_gap(cell) else cell for cell in cells], dtype=float)
    except (TypeError, ValueError, OverflowError):
        return None
    known = numbers[~np.isnan(numbers)]
    if not known.size or not _UNIX_TIMES[0] < (largest := np.abs(known).max()) < _UNIX_TIMES[1]:
        return None
    unit = next(unit for unit in _UNIX_UNITS if largest / unit < _UNIX_SECONDS[1])
    sample = known[:: 1 + known.size // _SAMPLED].tolist()
    # A stray 0 among dates that read on their own is a fault, and not the year 1970.
    if sum(_from_number(number) is not None for number in sample) > _NEARLY_ALL * len(sample):
        early = (known > _EARLY_SECONDS * unit) & (known <= _UNIX_SECONDS[0] * unit)
        if not early.any() or _from_digits(str(int(known[early][0]))) is not None:
            return None
    return _UNIX_EPOCH + numbers / (SECONDS_PER_DAY * unit)


def _from_words(text: str) -> Readings:
    text = _EAST_ASIAN.sub(r"\1-\2-\3", text)
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    text = re.sub(r"^(\d\d?)([a-z]{3})(\d+)$", r"\1 \2 \3", text.replace("'", " ").strip())
    match = _PARTS.fullmatch(_WEEKDAY.sub("", text))
    if not match:
        return _NEITHER
    a, b, c = match.groups()
    value = None
    if c is None:  # a month, which is taken at its first day
        year, month = (a, b) if len(a) == 4 and a.isdigit() else (b, a)
        if (
            len(year) == 4
            and year.isdigit()
            and (month in MONTHS or re.fullmatch(r"\d{4}-\d\d", text))
        ):
            value = _day(year, MONTHS.get(month, month), "1")
    elif a in MONTHS and b.isdigit():
        value = _day(c, MONTHS[a], b)
    elif a.isdigit() and (b.isdigit() or b in MONTHS):
        if len(a) == 4:
            value = _day(a, MONTHS.get(b, b), c)
        elif b.isdigit():
            return _day(c, b, a), _day(c, a, b)
        else:
            value = _day(c, MONTHS[b], a)
    return value, value


def date_readings(cell: Any) -> Readings:
    """The serial if the day comes first, and if the month does; None where that fails."""
    value = None
    if isinstance(cell, str):
        text = cell.strip().lstrip("'")
        if _ISO.fullmatch(text):
            try:
                value = serial_of(dt.datetime.fromisoformat(text))
            except ValueError:
                return _NEITHER
        elif re.fullmatch(r"\d{5,19}(?:[.,]\d+)?", text):
            value = _from_number(float(text.replace(",", ".")))
        elif _COMPACT.fullmatch(text):
            value = _from_digits(text)
        elif len(text) < _LONGEST_DATE:
            time = 0.0
            if clock := _CLOCK.search(text):
                time, text = _day_fraction(clock), text[: clock.start()]
            first, second = _from_words(text)
            return (
                None if first is None else first + time,
                None if second is None else second + time,
            )
    elif is_number(cell):
        value = _from_number(as_float(cell))
    elif isinstance(cell, np.datetime64):
        return date_readings(cell.astype("datetime64[s]").item())
    elif isinstance(cell, dt.date) and cell == cell:
        value = serial_of(cell)
    return value, value


# A table repeats its few expiries, and a desk's histories repeat each other's dates.
_text_readings = lru_cache(maxsize=4096)(date_readings)


def remembered_readings(cell: Any) -> Readings:
    return _text_readings(cell) if type(cell) is str else date_readings(cell)


def dates_in(text: str) -> list[tuple[int, set[float]]]:
    """Where each date in a sentence or a file name starts, and the ways that it reads."""
    matches = _IN_TEXT.finditer(text[:_LONGEST_SENTENCE])
    found = ((match.start(), set(date_readings(match[0]))) for match in matches)
    return [(at, days) for at, ways in found if (days := {w for w in ways if w is not None})]


def read_date(name: str, cell: Any) -> float:
    """One date on its own, which must not read two ways."""
    found = {value for value in date_readings(cell) if value is not None}
    if len(found) != 1:
        flaw = "reads day first and month first" if found else "is not a date"
        raise InputError(f"{name} is {cell!r:.40}, which {flaw}. Write it as YYYY-MM-DD.")
    return found.pop()


def read_dates(grid: Grid, column: int, rows: Array) -> Numbers:
    """The dates in those rows of a column."""
    cells = grid.cells[rows, column].tolist()
    if all_match(_ISO, cells):
        with suppress(ValueError):  # an impossible date, which the loop below will name
            moments = np.array(cells, dtype="datetime64[s]") - np.datetime64(_EPOCH, "s")
            return Numbers(
                moments.astype(float) / SECONDS_PER_DAY, np.zeros(len(cells), dtype=bool)
            )
    if all(c is None or (type(c) is float and _SERIALS[0] <= c < _SERIALS[1]) for c in cells):
        return Numbers(np.array(cells, dtype=float), np.zeros(len(cells), dtype=bool))
    if (serials := unix_times(cells)) is not None:
        return Numbers(serials, np.zeros(len(cells), dtype=bool))
    day, month = np.fromiter(map(remembered_readings, cells), np.dtype((float, 2))).T
    only_day, only_month = np.isnan(month) & ~np.isnan(day), np.isnan(day) & ~np.isnan(month)

    def cell(mask: Array) -> str:
        return f"{cells[np.argmax(mask)]!r} in row {rows[np.argmax(mask)] + 1}"

    day_first = grid.options.day_first
    if day_first is None:
        if only_day.any() and only_month.any():
            raise InputError(
                f"The date {cell(only_day)} has the day first, but {cell(only_month)} the month. "
                "Write the column one way."
            )
        ambiguous = np.abs(day - month) > 0
        if ambiguous.any() and not (only_day | only_month).any():
            remedy = grid.remedy(
                "--day-first or --month-first", "Store them as dates, or as YYYY-MM-DD."
            )
            raise InputError(
                f"The date {cell(ambiguous)} is ambiguous: the whole column reads both day "
                "first and "
                f"month first. {remedy}"
            )
        day_first = bool(only_day.any())
    values = (day if day_first else month).copy()
    unreadable = np.isnan(values)
    unreadable[unreadable] = [not is_gap(cells[k]) for k in unreadable.nonzero()[0]]
    return Numbers(values, unreadable)
