"""Jumps on known dates, such as earnings (Dubinsky, Johannes, Kaeck and Seeger 2019).

An event is a log jump J that is independent of all else, with M(z) = E[e^(zJ)] and M(1) = 1. J is
symmetric NIG less a constant. With s its standard deviation and k its excess kurtosis,

    log M(z) = s^2 z^2 / (1 + sqrt(1 - k s^2 z^2 / 3)) - constant * z.

No trading can shorten an event, so it is one period of discrete hedging. Every engine takes that
period's moments from here.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.curves import SAME_MOMENT
from levy_xl.domains import DOMAINS, checked_scalar
from levy_xl.errors import DomainError, InputError
from levy_xl.quadrature.special import exp_difference, expm1, sqrt

EVENT_PARAMETERS = ("event_vol", "event_in", "event_every", "event_kurtosis")
USUAL_KURTOSIS = 2.0
MAX_EVENTS = 200  # up to one expiry, where each needs its own terms
_NORMAL = 1e-9  # an excess kurtosis that is only rounding
_TODAY = 1e-12  # years: a date that is later only by rounding


@dataclass(frozen=True)
class Events:
    """Times are years from today. An event on a date comes before that date's close.

    So it counts for an option that expires then, and for a hedging period that ends then. One at
    time 0 is still to come.
    """

    vol: float
    first: float
    every: float = 0.0  # 0 if there is only one
    kurtosis: float = USUAL_KURTOSIS
    # Known times, from `first` on, and the gap after the last. They win, but no text holds them.
    listed: tuple[float, ...] = ()
    then_every: float = 0.0

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Events | None":
        """From the parameters as users name them, not yet checked. None if there is no event."""
        values = {name: checked_scalar(name, value) for name, value in given.items()}
        if not values or values.get("event_vol") == 0:
            return None
        if missing := [name for name in EVENT_PARAMETERS[:2] if name not in values]:
            raise InputError(
                f"{missing[0]} is missing. An event needs event_vol, its size, and event_in, the "
                "years until it comes."
            )
        every, kurtosis = values.get("event_every", 0.0), values.get("event_kurtosis")
        if 0 < every < 1 / 366:
            raise DomainError(f"event_every is {every:g}; events must be a day or more apart.")
        kurtosis = USUAL_KURTOSIS if kurtosis is None else kurtosis
        return cls(values["event_vol"], values["event_in"], every, kurtosis)

    def __post_init__(self) -> None:
        if not self.reach > 2:
            raise DomainError(
                f"event_vol is {self.vol:g} and event_kurtosis {self.kurtosis:g}, so the stock has "
                "no finite E[S^2] and there is no hedging error. Lower either: event_vol is one "
                "event's move, such as 0.06 for 6%."
            )

    @property
    def parameters(self) -> dict[str, float]:
        """As users name them, without those that have their default."""
        found = {"event_vol": self.vol, "event_in": self.first}
        if self.every:
            found["event_every"] = self.every
        if self.kurtosis != USUAL_KURTOSIS:
            found["event_kurtosis"] = self.kurtosis
        return found

    def later(self, years: float) -> "Events":
        """As they stand that much later, if none has come by then."""
        listed = tuple(time - years for time in self.listed)
        return replace(self, first=self.first - years, listed=listed)

    def remaining(self, years: float) -> "Events | None":
        """Those that are left so much later. One of that moment is still to come."""
        over = int(np.searchsorted(self._times, years - SAME_MOMENT))
        left = np.maximum(self._times[over : max(len(self.listed), over + 1)] - years, 0).tolist()
        if not left:
            return None
        return replace(self, first=left[0], listed=tuple(left) if self.listed else ())

    def with_first(self, years: float) -> "Events":
        """The later ones stay where they are."""
        later = self._times[1 : max(len(self.listed), 2)].tolist()
        return replace(self, first=years, listed=(years, *later), then_every=self._last_gap)

    @property
    def _last_gap(self) -> float:
        return self.then_every if self.listed else self.every

    @cached_property
    def _times(self) -> Array:
        known, gap = self.listed or (self.first,), self._last_gap
        steps = np.arange(1, DOMAINS["maturity"].high / gap + 2 if gap else 1)
        return np.append(known, known[-1] + gap * steps)

    def until(self, time: Any) -> Array:
        """How many events come up to that time, and on it."""
        return np.searchsorted(self._times, time + SAME_MOMENT, side="right")

    def past(self, time: Any) -> Array:
        """How many are over by a date of trading."""
        return self.until(time) * (time > _TODAY)

    def times(self, end: float) -> Array:
        """Of the events that come until `end`."""
        if (count := int(self.until(end))) > MAX_EVENTS:
            raise DomainError(
                f"event_every is {self.every:g}, which makes {count:,} events within {end:g} "
                f"years. The limit is {MAX_EVENTS}."
            )
        return self._times[:count]

    @cached_property
    def reach(self) -> float:
        """M(z) is finite while |Re z| is below this."""
        return math.sqrt(3 / self.kurtosis) / self.vol if self.kurtosis else math.inf

    def _centred(self, z: Any) -> Array:
        square = self.vol**2 * z * z
        return square / (1 + sqrt(np.asarray(1 - self.kurtosis / 3 * square)))

    @cached_property
    def _convexity(self) -> float:
        return float(self._centred(1.0))

    def cgf(self, z: Any) -> Array:
        """log M(z)."""
        return self._centred(z) - self._convexity * z

    @cached_property
    def square_cgf(self) -> float:
        """log M(2)."""
        return float(self.cgf(2.0))

    def stock_variance(self, count: Any = 1) -> Any:
        """Of the stock's return over so many events: M(2) - 1 for one."""
        return np.expm1(count * self.square_cgf)

    def with_stock(self, z: Array) -> Array:
        """The covariance of S^z with S over one event, for a spot of 1: M(z + 1) - M(z)."""
        return exp_difference(self.cgf(z + 1), self.cgf(z))

    def hedge(self, z: Array, count: Any = 1) -> Array:
        """The cash in stock that is best held over so many events, per unit of value before."""
        return expm1(count * (self.cgf(z + 1) - self.cgf(z))) / self.stock_variance(count)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Log jumps: normal, with a variance that is inverse Gaussian."""
        clock = rng.wald(1.0, 3 / self.kurtosis, size) if self.kurtosis > _NORMAL else 1.0
        return self.vol * np.sqrt(clock) * rng.standard_normal(size) - self._convexity
