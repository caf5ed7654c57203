"""Lengths of time written as text."""

import re
from typing import Any

DAYS_PER_YEAR = 365
TRADING_DAYS = 252
# Each unit in years, as a numerator and a denominator, so that 30d is exactly 30 / 365.
TIME_UNITS = {
    "days": (1, DAYS_PER_YEAR),
    "trading days": (1, TRADING_DAYS),
    "weeks": (7, DAYS_PER_YEAR),
    "months": (1, 12),
    "years": (1, 1),
}
_TENOR = re.compile(
    r"\s*(\d{1,6}(?:[.,]\d{1,15})?)\s*(d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|ths?|onths?)?"
    r"|y(?:rs?|ears?)?)\s*",
    re.IGNORECASE | re.ASCII,
)
_BY_INITIAL = {"d": "days", "w": "weeks", "m": "months", "y": "years"}


def in_years(count: Any, unit: str) -> Any:
    numerator, denominator = TIME_UNITS[unit]
    return count * numerator / denominator


def tenor_years(cell: Any) -> float | None:
    """The years in a tenor, or None for anything else.

    >>> tenor_years("3m"), tenor_years("73 Days"), tenor_years("3")
    (0.25, 0.2, None)
    """
    if not isinstance(cell, str) or not (match := _TENOR.fullmatch(cell)):
        return None
    return in_years(float(match[1].replace(",", ".")), _BY_INITIAL[match[2][0].lower()])
