"""The next event in a calibration: when it comes, and whether the expiries can size it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from levy_xl.domains import checked_scalar
from levy_xl.errors import DomainError, InputError
from levy_xl.market.events import (
    FEWEST,
    PastMove,
    date_checks,
    excess_squares,
    past_moves,
    rhythm,
    text_gap,
    text_warnings,
    trading_day,
)
from levy_xl.market.screening import Quotes
from levy_xl.models.events import Events
from levy_xl.numerals import in_excel_digits
from levy_xl.readers.chain import Chain
from levy_xl.readers.events import as_event_table, event_day
from levy_xl.readers.history import History, as_history
from levy_xl.tables.dates import EARLIEST_EXPIRY, date_text
from levy_xl.tables.numbers import is_number
from levy_xl.tenors import DAYS_PER_YEAR, tenor_years

_ROUNDED = 0.25 / DAYS_PER_YEAR  # a maturity written with three decimals is off by less


@dataclass(frozen=True)
class NextEvent:
    years: float
    every: float
    day: float | None  # None if it is given in years
    past: list[PastMove]
    past_vol: float | None  # as a fit to the history would size it
    warnings: list[str]

    @property
    def shown(self) -> str:
        return f"in {self.years:.4g} years" if self.day is None else f"on {date_text(self.day)}"

    def schedule(self, quotes: Quotes) -> Events:
        """Of any size. An expiry on an event's day holds it, also if its maturity is rounded."""
        maturities = np.unique(quotes.calls.maturity)
        near = maturities[np.abs(maturities - self.years) < _ROUNDED]
        first = min([self.years, *near.tolist()])
        every = self.every
        for maturity in maturities.tolist():
            count = round((maturity - first) / every)
            if count > 0 and 0 < first + count * every - maturity < _ROUNDED:
                every = (maturity - first) / count
        any_size = 0.01  # the fit finds it
        events = Events(any_size, in_excel_digits(first), in_excel_digits(every))
        if not events.until(maturities[-1]):
            raise DomainError(
                f"No usable quote expires after the event {self.shown}, so the quotes cannot size "
                "it. Add a later expiry, or leave the event's date out."
            )
        if maturities.size == 1:
            raise DomainError(
                f"The quotes have one expiry, which cannot tell the event {self.shown} from "
                "ordinary volatility. Add another, best of all one before the event."
            )
        return events

    def summary(self, events: Events) -> dict[str, Any]:
        """The moves are standard deviations, less that of an ordinary day."""
        found: dict[str, Any] = {"implied_move": events.vol}
        if self.past_vol is not None:
            found["past_move"] = self.past_vol
        return found

    def notes(self, events: Events, quotes: Quotes) -> list[str]:
        later = f"Later ones are taken to follow every {events.every * DAYS_PER_YEAR:.0f} days."
        if not events.every:
            later = "The quotes show no later event, so the model has none."
        notes = [
            f"The quotes imply a move of {events.vol:.1%} for the event {self.shown}. That is a "
            f"standard deviation; the average move is about three quarters of it. {later}"
        ]
        if self.past_vol is not None:
            notes.append(f"The last {len(self.past)} events moved it by {self.past_vol:.1%}.")
        if events.until(quotes.calls.maturity.min()):
            notes.append(
                "Warning: no usable quote expires before the event, so its size rests on how the "
                "implied volatility falls with maturity. A high volatility today does that too."
            )
        return [*notes, *(f"Warning: {text}" for text in self.warnings)]


def _known_moves(history: History, today: float | None) -> tuple[list[PastMove], float | None]:
    """Up to the day of the quotes, and their size if there are enough."""
    if today is not None:
        history = replace(history, event_days=tuple(d for d in history.event_days if d <= today))
    past = past_moves(history)
    if len(past) < FEWEST:
        return past, None
    return past, math.sqrt(max(excess_squares(history.returns, history.is_event).mean(), 0))


def _years_and_day(given: Any, today: float | None) -> tuple[float, float | None]:
    if tenor_years(given) is not None or (is_number(given) and given < 1):
        return checked_scalar("event_in", given), None
    if is_number(given) and given < EARLIEST_EXPIRY:
        raise InputError(
            f"event_date is {given:g}; it must be a date, a tenor such as 10d, or years below 1."
        )
    day = event_day("event_date", given)
    if day is None:
        raise InputError("event_date is empty; give a date, or leave it out.")
    if today is None:
        raise InputError(
            "event_date is a date, but the quotes have none to count from. Give valuation_date, or "
            "the event as a tenor such as 10d."
        )
    if day <= today:
        raise DomainError(
            f"event_date is {date_text(day)}, which is not after the quotes' date "
            f"{date_text(today)}. Give the next one; for news after that day's close, add AMC."
        )
    day = trading_day(day)
    return (day - today) / DAYS_PER_YEAR, day


def next_event(chain: Chain, event_date: Any, prices: Any, event_dates: Any) -> NextEvent | None:
    """As `calibrate` takes them. `event_dates` give the next one if `event_date` does not."""
    today, history, days = chain.valuation_date, None, list[float]()
    if prices is not None:
        history = as_history(prices, None, event_dates)
        if not (days := list(history.event_days)):
            raise InputError("prices serve only to show past moves, and so need event_dates.")
    elif table := as_event_table(event_dates):
        days = list(table.days[table.choose([chain.underlying], "Pass the rows of one.")])
    if event_date is None and not days:
        return None
    if event_date is None:
        event_date = next((day for day in days if today is None or day > today), None)
    if event_date is None:
        raise InputError(
            f"The last event date, {date_text(days[-1])}, is past. Give the next as event_date, "
            "on the command line --event-date."
        )
    years, day = _years_and_day(event_date, today)
    past, past_vol = _known_moves(history, today) if history else ([], None)
    usual, coming = rhythm(days), list[float]()
    if today is not None:
        first = day or float(round(today + years * DAYS_PER_YEAR))
        # A listed date near event_date is the same report.
        coming = [first, *(trading_day(d) for d in days if d > first + usual / 4)]
    warnings = [*text_warnings(coming, usual), *(date_checks(history) if history else [])]
    return NextEvent(years, text_gap(coming, usual) / DAYS_PER_YEAR, day, past, past_vol, warnings)
