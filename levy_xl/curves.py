"""Curves of rates and schedules of cash dividends, and the lines of text that stand for them."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import DOMAINS, MAX_TEXT, NON_NEGATIVE, Domain, checked
from levy_xl.errors import DomainError, InputError, LevyError
from levy_xl.numerals import typed_number

SAME_MOMENT = 1e-5  # years, or five minutes: an ex-date this soon after expiry is on it
MAX_POINTS = 1_000
_YEARS = Domain(1e-9, 100, "in years from today, above 0 and at most 100", DOMAINS["horizon"].hint)
_THINNED_BY = 5e-4  # the most that a discount factor may change, for a text to fit a formula
_DECIMALS = (12, 9, 7, 6, 5)  # that a text tries in turn; with 5, a time is within three minutes
_SUSPECTS = 8  # the points with the slightest kinks, among which one is dropped
_CALL = re.compile(r"\s*(CURVE|DIVIDENDS)\s*\(([^()]*)\)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class _Points:
    """A value for each of some rising times, in years from today."""

    name: ClassVar[str]
    example: ClassVar[str]
    value_name: ClassVar[str]
    domain: ClassVar[Domain]
    times: tuple[float, ...]
    values: tuple[float, ...]

    @classmethod
    def of(cls, times: Any, values: Any) -> Any:
        """From numbers that are not yet checked."""
        years = checked(f"A time in {cls.name}", times, _YEARS).tolist()
        amounts = checked(f"{cls.value_name} in {cls.name}", values, cls.domain).tolist()
        if len(years) > MAX_POINTS:
            raise DomainError(f"{cls.name} has {len(years):,} points; the limit is {MAX_POINTS:,}.")
        for before, after in pairwise(years):
            if after == before:
                raise InputError(f"{cls.name} has the time {after:.6g} repeated; give it once.")
            if after < before:
                raise InputError(
                    f"{cls.name} is unsorted: the time {after:.6g} comes after {before:.6g}. Put "
                    "the earliest first."
                )
        return cls(tuple(years), tuple(amounts))

    def _text(self, decimals: int, tight: bool) -> str:
        def number(value: float, places: int) -> str:
            text = np.format_float_positional(value + 0.0, places, trim="-")
            return re.sub(r"^(-?)0\.", r"\1.", text) if tight else text

        pairs = zip(self.times, self.values, strict=True)
        items = (f"{number(time, decimals)}:{number(value, decimals)}" for time, value in pairs)
        return f"{self.name}({(';' if tight else ', ').join(items)})"

    def _shortest_needed(self) -> str:
        """With all the decimals that fit a formula, but at least five."""
        texts = [self._text(decimals, False) for decimals in _DECIMALS]
        tightest = self._text(_DECIMALS[-1], True)
        return next((text for text in texts if len(text) <= MAX_TEXT), tightest)

    def __str__(self) -> str:
        return self._shortest_needed()


@dataclass(frozen=True)
class Curve(_Points):
    """Continuously compounded zero rates. Forward rates are flat between, and the last goes on."""

    name, value_name, domain = "CURVE", "A rate", DOMAINS["rate"]
    example = "CURVE(0.25:0.043, 1:0.04)"

    def __post_init__(self) -> None:
        if not self.times:
            raise InputError(f"CURVE has no points. Write it as {self.example}.")

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        times = np.array([0.0, *self.times])
        return times, times * np.array([0.0, *self.values])

    def integral(self, years: Any) -> Array:
        """Minus the log of the discount factor."""
        times, totals = self._knots
        last = (totals[-1] - totals[-2]) / (times[-1] - times[-2])
        before, beyond = np.minimum(years, 0), np.maximum(years - times[-1], 0)
        return np.interp(years, times, totals) + self.values[0] * before + last * beyond

    def zero_rate(self, years: Array) -> Array:
        years = np.maximum(years, self.times[0])
        return self.integral(years) / years

    def later(self, years: float) -> "Curve":
        """As it stands that much later, if forward rates come true."""
        times = np.array([time for time in self.times if time > years] + [self.times[-1] + 100])
        rates = (self.integral(times) - self.integral(years)) / (times - years)
        return Curve(tuple((times - years).tolist()), tuple(rates.tolist()))

    def __add__(self, shift: float) -> "Curve":
        return Curve(self.times, tuple(value + shift for value in self.values))

    def __str__(self) -> str:
        """Where the text would be too long, the points that matter least are left out."""
        times, totals = self._knots

        def change(curve: Curve) -> float:
            return float(np.abs(curve.integral(times) - totals).max())

        curve = self
        while len(text := curve._shortest_needed()) > MAX_TEXT:
            at, summed = curve._knots
            share = (at[1:-1] - at[:-2]) / (at[2:] - at[:-2])
            kinks = summed[1:-1] - summed[:-2] - share * (summed[2:] - summed[:-2])
            suspects = np.argsort(np.abs(kinks))[:_SUSPECTS].tolist()
            curve = min(map(curve._without, suspects), key=change)
        if change(curve) > _THINNED_BY:
            raise DomainError(
                f"The curve has {len(self.times)} points, and a text of {MAX_TEXT} characters "
                f"cannot hold them to {_THINNED_BY:.2%} of a discount factor. Give fewer."
            )
        return text

    def _without(self, k: int) -> "Curve":
        return Curve(self.times[:k] + self.times[k + 1 :], self.values[:k] + self.values[k + 1 :])


@dataclass(frozen=True)
class Dividends(_Points):
    """The cash paid per share, by the years to each ex-date."""

    name, value_name, domain = "DIVIDENDS", "An amount", NON_NEGATIVE
    example = "DIVIDENDS(0.12:0.26, 0.37:0.26)"

    def later(self, years: float) -> "Dividends":
        kept = [k for k, time in enumerate(self.times) if time > years]
        return Dividends(
            tuple(self.times[k] - years for k in kept), tuple(self.values[k] for k in kept)
        )


def _number(text: str, kind: type[_Points]) -> float:
    if (number := typed_number(text)) is None:
        raise InputError(
            f"{kind.name} has {text.strip()!r:.40} where a number belongs, as in {kind.example}."
        )
    if "%" in text and kind is Dividends:
        raise InputError(f"DIVIDENDS has {text.strip()!r:.40}; it takes years and cash, not %.")
    return number


def _items(text: str) -> list[str]:
    """A comma separates points, unless that leaves one without its colon: then it is decimal."""
    items = [item for item in re.split(r"[;,]", text) if item.strip()]
    if all(item.count(":") == 1 for item in items):
        return items
    return [item for item in re.split(r";|,(?!\d)", text) if item.strip()]


@lru_cache(maxsize=1024)
def _parse(text: str) -> Curve | Dividends:
    if not (call := _CALL.fullmatch(text)):
        raise InputError(f"it must be written as {Curve.example} or {Dividends.example}.")
    kind = Curve if call[1].upper() == Curve.name else Dividends
    times, values = [], []
    for item in _items(call[2]):
        if item.count(":") != 1:
            raise InputError(
                f"{kind.name} has {item.strip()!r:.40} where years:value belongs, as in "
                f"{kind.example}."
            )
        time, value = item.split(":")
        times.append(_number(time, kind))
        values.append(_number(value, kind))
    return kind.of(times, values)


def is_term_structure(given: object) -> bool:
    """Whether a rate or a yield is meant as a curve or a schedule, and not as a number."""
    if isinstance(given, str):
        return given.lstrip().upper().startswith((Curve.name, "DIVIDEND"))
    return isinstance(given, _Points)


def as_term_structure(name: str, given: Any) -> Curve | Dividends:
    """For the argument `rate` or `dividend_yield`, from itself or from its text."""
    try:
        found = given if isinstance(given, Curve | Dividends) else _parse(str(given))
    except LevyError as error:
        raise type(error)(f"{name} is {given!r:.40}: {error}") from None
    if name == "rate" and isinstance(found, Dividends):
        raise InputError("rate is a schedule of DIVIDENDS, which belongs in dividend_yield.")
    return found
