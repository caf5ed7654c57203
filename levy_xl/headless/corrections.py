"""Stand-ins for the engine's functions and comparisons that differ from Excel's.

Excel decides on 15 significant digits, so 0.1 + 0.2 equals 0.3, and 1.15 holds 23 steps of 0.05.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from levy_xl.numerals import in_excel_digits

Rounding = Callable[[float], int]
SHOWN, NUMBERS, BASIS, FAILED = (
    f"LEVYXL_{name}" for name in ("SHOWN", "NUMBERS", "BASIS", "FAILED")
)


def _error(kind: str) -> dict[str, str]:
    return {"type": "Error", "kind": kind}


_REFUSED = _error("NImpl")


def _shown(value: Any = None) -> Any:
    if isinstance(value, list):
        return [[_shown(item) for item in row] for row in value]
    return in_excel_digits(value) if type(value) is float else value


def _numbers(value: Any = None) -> Any:
    """As SUMPRODUCT sees a range: text and truth values count as 0."""
    if not isinstance(value, list):
        return value
    return [[v if type(v) in (float, int, dict) else 0.0 for v in row] for row in value]


def _multiple(way: Rounding, number: float, step: float) -> Any:
    if number > 0 > step:
        return _error("Num")
    if not step:
        return _error("Div") if number and way is math.floor else 0.0
    return _shown(way(_shown(number / step)) * step)


def _any_sign(way: Rounding, number: float, step: float = 1.0, mirrored: float = 0.0) -> Any:
    return _multiple(way, number, math.copysign(step, number if mirrored else 1)) if step else 0.0


def _divided(remainder: bool, number: float, divisor: float) -> Any:
    """A quotient that is whole but for rounding is refused: spreadsheets disagree on it."""
    ratio = number / divisor
    if remainder:
        rest = number % divisor
        return _REFUSED if _shown(ratio).is_integer() and abs(rest) > abs(divisor) / 2 else rest
    return float(int(ratio)) if int(ratio) == int(_shown(ratio)) else _REFUSED


def _loan(
    principal: bool,
    rate: float,
    period: float,
    periods: float,
    present: float,
    future: float = 0.0,
    in_advance: float = 0.0,
) -> Any:
    """The interest in one payment, or the rest of that payment."""
    if not 1 <= period < periods + 1 or rate <= -1:
        return _error("Num")
    early = 1 + rate if in_advance else 1.0

    def saved(count: float) -> float:
        return early * math.expm1(count * math.log1p(rate)) / rate if rate else count

    payment = -(present * (1 + rate) ** periods + future) / saved(periods)
    owed = present * (1 + rate) ** (period - 1) + payment * saved(period - 1)
    interest = 0.0 if in_advance and period == 1 else -owed * rate / early
    return payment - interest if principal else interest


def _of_numbers(function: Callable[..., Any], *arguments: Any) -> Any:
    values = [given[0][0] if isinstance(given, list) else given for given in arguments]
    if errors := [value for value in values if isinstance(value, dict)]:
        return errors[0]
    try:
        return function(*(float(0 if value is None else value) for value in values))
    except ZeroDivisionError:
        return _error("Div")
    except OverflowError:
        return _error("Num")
    except (TypeError, ValueError):  # such as "5%" or a date as text, which Excel may read
        texts = "".join(value for value in values if isinstance(value, str))
        return _REFUSED if any(map(str.isdigit, texts)) else _error("Value")


_OF_NUMBERS: dict[str, Callable[..., Any]] = {
    "FLOOR": partial(_multiple, math.floor),
    "CEILING": partial(_multiple, math.ceil),
    **dict.fromkeys(("FLOOR.MATH", "FLOOR.PRECISE"), partial(_any_sign, math.floor)),
    **dict.fromkeys(("CEILING.MATH", "CEILING.PRECISE"), partial(_any_sign, math.ceil)),
    "INT": lambda number: float(math.floor(number if number.is_integer() else _shown(number))),
    "MOD": partial(_divided, True),
    "QUOTIENT": partial(_divided, False),
    "IPMT": partial(_loan, False),
    "PPMT": partial(_loan, True),
    BASIS: lambda basis: _REFUSED if int(basis) in (2, 3) else basis,  # of PRICE and YIELD
}
CORRECTED: dict[str, Callable[..., Any]] = {
    **{name: partial(_of_numbers, function) for name, function in _OF_NUMBERS.items()},
    SHOWN: _shown,
    NUMBERS: _numbers,
    FAILED: lambda value=None: isinstance(value, dict),
}
