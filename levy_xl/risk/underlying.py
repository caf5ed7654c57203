"""All that is known of one underlying, and of the trading day ahead of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from levy_xl.arrays import Array
from levy_xl.curves import SAME_MOMENT, Dividends
from levy_xl.hedging.market import Market
from levy_xl.market.earnings import Earnings
from levy_xl.market.events import next_close
from levy_xl.models.base import Model
from levy_xl.models.events import Events
from levy_xl.readers.history import History
from levy_xl.readers.holding import Holding
from levy_xl.risk.notes import Basis
from levy_xl.tables.dates import EPOCH_DAY, SECONDS_PER_DAY
from levy_xl.tenors import DAYS_PER_YEAR, TRADING_DAYS

_HALF_A_SECOND = 0.5 / SECONDS_PER_DAY  # in days; midnight must not be rounded into the day before
_SESSION = 6.5 / 24  # of a day, as in New York


def weekdays_between(start: Array | float, end: Array | float) -> Array:
    """After the first serial's day, up to and with the second's."""
    first, last = (EPOCH_DAY + np.floor(day).astype(int) + 1 for day in (start, end))
    return np.asarray(np.busday_count(first, last))


@dataclass
class Underlying:
    name: str
    market: Market
    holdings: Sequence[Holding]  # in an order that does not depend on their rows
    model: Model | None = None
    vol: float | None = None
    history: History | None = None
    family: str = "NIG"  # that is fitted to it, for options with no mark
    earnings: Earnings | None = None
    is_future: bool = False
    contract_size: float | None = None  # the units in one future, if futures are what hedges it
    assumed: Sequence[str] = ()  # of its dividends or its carry
    years_are_rounded: bool = False  # its maturities were given in years, and not as dates
    currency: str = ""
    fx: float | None = None
    spot_source: Basis | None = None  # unless it is the market table

    @property
    def spot(self) -> float:
        return float(self.market.spot.item())

    @property
    def dividends(self) -> list[tuple[float, float]]:
        """The years to each ex-date that is known, and its cash."""
        if not isinstance(schedule := self.market.dividend_yield, Dividends):
            return []
        return [pair for pair in zip(schedule.times, schedule.values, strict=True) if pair[1]]

    def day_in(self, years: float) -> float:
        return round((self.market.date or 0) + years * DAYS_PER_YEAR)

    def expiry_day(self, held: Holding) -> float | None:
        """Whatever the time of day. None for stock, an undated future, or with no date today."""
        if held.expiry is not None:
            return math.floor(held.expiry + _HALF_A_SECOND)
        if held.maturity is None or self.market.date is None:
            return None
        if held.maturity and self.years_are_rounded:
            return self.day_in(held.maturity)
        return math.floor(self.market.date + held.maturity * DAYS_PER_YEAR + _HALF_A_SECOND)

    @property
    def days_a_year(self) -> int:
        """On which it trades."""
        if self.history is not None and not self.history.periods_per_year % DAYS_PER_YEAR:
            return DAYS_PER_YEAR
        return TRADING_DAYS

    @property
    def horizon(self) -> float:
        """The years to the next close."""
        if (today := self.market.date) is None or self.days_a_year == DAYS_PER_YEAR:
            return 1 / self.days_a_year
        return (next_close(today) - math.floor(today)) / DAYS_PER_YEAR

    def trading_days(self, years: Array) -> Array:
        """Until then. Less than 1 only for the last hours of a day."""
        if self.days_a_year == DAYS_PER_YEAR:
            return years * DAYS_PER_YEAR
        least = np.minimum(years * DAYS_PER_YEAR / _SESSION, 1.0)
        if (today := self.market.date) is None:
            return np.maximum(years * TRADING_DAYS, least)
        ends = today + (years + SAME_MOMENT) * DAYS_PER_YEAR
        return np.maximum(weekdays_between(today, ends), least)

    def events_by_tomorrow(self, events: Events | None) -> int:
        """An event falls on the day that is nearest to its time."""
        if events is None:
            return 0
        rounding = 0.0 if (today := self.market.date) is None else max(0.5 - today % 1, 0.0)
        return int(events.until(self.horizon + rounding / DAYS_PER_YEAR))
