"""The size and the dates of a model's events, from past moves and a calendar.

    event_vol^2 = the mean, over the last 20 events, of the squared move less a day's usual variance

Days are Excel serials, each the first whose close can hold the news. `today` stands for its close,
so an event on that day is past.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.curves import SAME_MOMENT
from levy_xl.errors import DomainError
from levy_xl.models.base import Model
from levy_xl.models.events import Events
from levy_xl.numerals import in_excel_digits
from levy_xl.readers.history import History
from levy_xl.tables.dates import SATURDAY, SUNDAY, date_text
from levy_xl.tenors import DAYS_PER_YEAR, TRADING_DAYS

SIZED_FROM = 20  # events: five years of reports
FEWEST = 4  # events, below which a size would be mostly chance
TYPICAL_DAYS = 2.0  # an event, in ordinary days' standard deviations: see benchmarks/earnings.py
_LEAST_DAYS = 0.5  # the same, for dates that show no larger moves than other days
_LARGEST = 0.6  # beyond it, an event of the usual kurtosis leaves no finite E[S^2]
_USUAL_FROM = 20  # ordinary returns before an event, which give that day's usual variance
_QUARTER = 91  # days: whole weeks keep a Friday's report on a Friday, which may be an expiry
_RHYTHMS = (30, _QUARTER, 182, 364)
_ODD_GAP = 0.35  # of the usual gap: real quarters are off by less
_SAME_RHYTHM = 0.15  # a median gap this near to one of them is taken for it
_YEAR_OF_WEEKS = 364  # days: companies report on the same weekday each year
_OVERDUE = 14  # days by which a report may come later than a year before
_MISPLACED = 2.0  # times the squared moves on the dates, from which the day beside them tells
_FAR_AHEAD = 1.5  # times the usual gap: a next date that late suggests one that is missing
_DAY = 1 / TRADING_DAYS
_CALENDAR_DAY = 1 / DAYS_PER_YEAR
_TRADED = 0.1  # of the dates: a day of the week that trades has a seventh of them
_MOST_EVENTS = 0.6  # of them must look misplaced, so that one large move does not decide


def trading_day(day: float, history: History | None = None) -> float:
    """That day, or the Monday after a weekend on which the history has no prices."""
    weekend = {SATURDAY, SUNDAY}
    if history is not None and history.dates is not None:
        weekdays = np.floor(history.dates) % 7
        weekend = {rest for rest in weekend if np.mean(weekdays == rest) < _TRADED}
    while day % 7 in weekend:
        day += 1
    return day


def next_close(today: float, history: History | None = None) -> float:
    """Holidays are not known."""
    return trading_day(math.floor(today) + 1.0, history)


def event_days(
    events: Events, today: float, years: float, history: History | None = None
) -> list[float]:
    """The closes that hold the events within so many years."""
    days = [float(round(today + time * DAYS_PER_YEAR)) for time in events.times(years).tolist()]
    return [trading_day(max(day, math.floor(today) + 1.0), history) for day in days]


def before_next_close(model: Model, today: float, history: History | None = None) -> bool:
    """Whether the next close holds an event, as Monday's does for news on Friday evening."""
    if not model.events:
        return False
    return round(today + model.events.first * DAYS_PER_YEAR) <= next_close(today, history)


def with_next_event_at(model: Model, years: float) -> Model:
    """The later events stay where they are. At 0, the hedge is the one to hold over the event."""
    if not (events := model.events) or years == events.first:
        return model
    return model.with_events(events.with_first(years))


def for_one_day(
    model: Model, today: float, history: History | None = None, maturities: Sequence[float] = ()
) -> Model:
    """The model for a horizon of a day, which is shorter than a weekend.

    If the next close holds the next event, it comes within a calendar day, and else after a trading
    day. It stays after any of the `maturities` that end before it, as one on a Saturday does: the
    horizon must then reach to the new `events.first`.
    """
    if not (events := model.events):
        return model
    if not before_next_close(model, today, history):
        return with_next_event_at(model, max(events.first, _DAY + 2 * SAME_MOMENT))
    blind = [maturity + 2 * SAME_MOMENT for maturity in maturities if not events.until(maturity)]
    return with_next_event_at(model, min(events.first, max([_CALENDAR_DAY, *blind])))


def seen_later(model: Model, years: float) -> Model:
    """The model after so many years. An event of that moment is still to come."""
    return model.with_events(model.events and model.events.remaining(years))


def excess_squares(returns: Array, is_event: Array) -> Array:
    """For each of the last events, its squared return less that day's usual variance."""
    ordinary = returns[~is_event] ** 2
    ends = np.maximum(np.cumsum(~is_event)[is_event][-SIZED_FROM:], _USUAL_FROM)
    usual = [ordinary[end - _USUAL_FROM : end].mean() for end in ends.tolist()]
    return returns[is_event][-SIZED_FROM:] ** 2 - np.array(usual)


def typical_size(model: Model) -> float:
    return min(TYPICAL_DAYS * model.volatility * math.sqrt(_DAY), _LARGEST)


def least_size(model: Model) -> float:
    return _LEAST_DAYS * model.volatility * math.sqrt(_DAY)


def event_size(excess: Array, model: Model) -> float:
    """From `excess_squares`, and the model of the other days."""
    if excess.size < FEWEST:
        return typical_size(model)
    size = math.sqrt(max(excess.mean(), least_size(model) ** 2))
    if size > _LARGEST:
        raise DomainError(
            f"The moves on the event dates have a size of {size:.0%}, and the limit is "
            f"{_LARGEST:.0%}. Check the prices on those dates for a split or a bad tick."
        )
    return size


class PastMove(NamedTuple):
    date: str
    move: float  # the log return


def past_moves(history: History | None) -> list[PastMove]:
    """On the last events, oldest first."""
    if history is None:
        return []
    places, returns = np.flatnonzero(history.is_event)[-SIZED_FROM:], history.returns
    return [PastMove(history.when(k + 1), float(returns[k])) for k in places.tolist()]


@dataclass
class EventFit:
    """Events, and what they rest on. `warnings` are of what was guessed, or looks wrong."""

    events: Events | None = None  # None if they are stated to have no size
    day: float = math.nan  # of the next one
    projected: bool = False  # that day was not given
    known: int = 0  # how many of the events, from the next one on, are on days that were given
    past: list[PastMove] = field(default_factory=list)
    excess: Array = field(default_factory=lambda: np.empty(0), repr=False)  # if the size is theirs
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def summary(self) -> dict[str, Any]:
        return {
            "next_event": date_text(self.day),
            "next_event_projected": self.projected,
            "past_moves": [move._asdict() for move in self.past],
        }


def date_checks(history: History) -> list[str]:
    """Signs that the dates are a day off, or leave events among the ordinary days."""
    returns, found = history.returns, list[str]()
    places = np.flatnonzero(history.is_event)
    if places.size < FEWEST:
        return found
    inner = places[(places > 0) & (places < returns.size - 1)][-SIZED_FROM:]
    on_dates = returns[inner] ** 2
    for shift, side, cause in (
        (1, "after", "If the news comes after the close, write AMC beside each date."),
        (-1, "before", "A date that already is the day of the move needs no AMC."),
    ):
        beside = returns[inner + shift] ** 2
        if beside.sum() > _MISPLACED * on_dates.sum() and np.mean(beside > on_dates) > _MOST_EVENTS:
            found.append(f"Prices move far more on the day {side} the event dates. {cause}")
    usual = np.median(np.diff(places))
    between = np.maximum(np.round(np.diff(places) / usual) - 1, 0).sum()
    outside = places[0] // usual + (returns.size - places[-1]) // usual
    if (missing := int(between + outside)) >= FEWEST:
        found.append(
            f"About {missing:,} events since {history.when(0)} seem to have no date. Their moves "
            "stay among the ordinary days, which overstates the risk between events."
        )
    return found


def _size(found: EventFit, model: Model, history: History | None) -> float:
    if history is not None and len(found.past) >= FEWEST:
        found.excess = excess_squares(history.returns, history.is_event)
    size = event_size(found.excess, model)
    if history is None:
        found.warnings.append(
            f"The earnings have no size, so event_vol is a typical {size:.1%}, which is "
            f"{TYPICAL_DAYS:g} times an ordinary day's move. Fill in event_vol, or give a history "
            "and past dates (on the command line --events)."
        )
    elif not found.excess.size:
        found.warnings.append(
            f"There are too few past event dates to size the event: {len(found.past)}, where "
            f"{FEWEST} are needed. event_vol is a typical {size:.1%}, which is {TYPICAL_DAYS:g} "
            "times an ordinary day's move."
        )
    elif size <= least_size(model):
        found.warnings.append(
            f"The last {len(found.past)} event dates moved the price hardly more than other days, "
            f"so event_vol is only {size:.1%}. Check the dates."
        )
    else:
        found.notes.append(
            f"event_vol is {size:.1%}, from the moves on the last {len(found.past)} event dates."
        )
    return size


def rhythm(days: Sequence[float]) -> int:
    """The days between events: a quarter, unless three dates or more show otherwise."""
    if len(days) < 3:
        return _QUARTER
    gap = float(np.median(np.diff(days)[-SIZED_FROM:]))
    whole = 7 * round(gap / 7) if gap > _RHYTHMS[0] else round(gap)
    return next((usual for usual in _RHYTHMS if abs(gap / usual - 1) < _SAME_RHYTHM), whole)


def text_gap(coming: Sequence[float], usual: int) -> int:
    """The days between a model text's events: to the second date, unless that is far too near."""
    gap = round(coming[1] - coming[0]) if coming[1:] else 0
    return gap if 2 * gap > usual else usual


def text_warnings(coming: Sequence[float], usual: int) -> list[str]:
    """Where the events of a model's text are not as the dates say."""
    gap, warnings = text_gap(coming, usual), []
    if abs(gap - usual) > _ODD_GAP * usual:
        warnings.append(
            f"The next two event dates are {gap:,} days apart, where {usual:,} are usual. The "
            "model repeats that gap."
        )
    for place, day in enumerate(coming):
        if day != (placed := coming[0] + place * gap):
            warnings.append(
                f"A model holds one date and a fixed gap, so the event of {date_text(day)} is "
                f"placed on {date_text(placed)}."
            )
            break
    return warnings


def _odd_gaps(coming: Sequence[float], usual: int) -> list[str]:
    """One report under two dates would count twice, and one that is left out not at all."""
    return [
        f"The events of {date_text(one)} and {date_text(other)} are counted as given, though "
        f"events are usually {usual:,} days apart. Check the dates."
        for one, other in pairwise(coming)
        if abs(other - one - usual) > _ODD_GAP * usual
    ]


def _projected(past: Sequence[float], gap: int, today: float) -> float:
    """As a year before, or else at the usual gap. One that is just overdue comes next."""
    days = list(past)
    while True:
        again = [day + _YEAR_OF_WEEKS for day in days]
        near = [day for day in again if abs(day - days[-1] - gap) < gap / 2]
        days.append(near[0] if near else days[-1] + gap)
        if days[-1] > today - min(_OVERDUE, gap / 4):
            return max(days[-1], math.floor(today) + 1.0)


def _next_date_warnings(found: EventFit, last: float, usual: int, today: float) -> list[str]:
    if found.projected:
        return [
            f"No coming event date is given: the last, {date_text(last)}, is past. The next is "
            f"projected on {date_text(found.day)}, and may be weeks off. Give its date."
        ]
    if found.day - today > _FAR_AHEAD * usual:
        return [
            f"The next event date, {date_text(found.day)}, is {found.day - today:,.0f} days after "
            f"{date_text(today)}, and no event is counted before it."
        ]
    return []


def _schedule_note(day: float, gap: int, today: float) -> str:
    note = f"The next event is in the close of {date_text(day)}, counted from {date_text(today)}."
    return f"{note} Later ones follow every {gap} days." if gap else note


def _as_in_a_text(own: Events | None, size: float, days_to_next: float, gap: int) -> Events | None:
    """With the kurtosis of the model's `own`, and the 15 digits that Excel keeps."""
    values = (own.parameters if own else {}) | {
        "event_vol": size,
        "event_in": days_to_next / DAYS_PER_YEAR,
        "event_every": gap / DAYS_PER_YEAR,
    }
    return Events.of({name: in_excel_digits(value) for name, value in values.items()})


def fit_events(
    model: Model,
    days: Sequence[float],
    today: float,
    history: History | None = None,
    event_vol: float | None = None,
    *,
    all_dates: bool = False,
) -> EventFit:
    """The events to give `model`, from their sorted days, past and coming.

    The size is `event_vol`, or else that of the model's own events, or else that of the moves on
    the `history`'s event days, or else a typical one. They are what a model's text can hold, which
    is two dates, unless `all_dates` is set.
    """
    found, own = EventFit(past=past_moves(history)), model.events
    usual = round(own.every * DAYS_PER_YEAR) if own and own.every else rhythm(days)
    coming = sorted({trading_day(day, history) for day in days if day > today})
    found.projected = not coming
    found.day = coming[0] if coming else trading_day(_projected(days, usual, today), history)
    is_single = own is not None and not own.every and len(coming) < 2
    gap = 0 if is_single else text_gap(coming, usual)
    if event_vol is None:
        event_vol = own.vol if own else _size(found, model, history)

    found.notes.append(_schedule_note(found.day, gap, today))
    found.warnings += _next_date_warnings(found, days[-1], usual, today)
    found.warnings += _odd_gaps(coming, usual) if all_dates else text_warnings(coming, usual)
    if history is not None:
        found.warnings += date_checks(history)

    found.events = _as_in_a_text(own, event_vol, found.day - today, gap)
    found.known = sum(day == found.day + place * gap for place, day in enumerate(coming[:2]))
    if found.events and all_dates and coming[1:]:
        listed = (found.events.first, *((day - today) / DAYS_PER_YEAR for day in coming[1:]))
        found.events = replace(found.events, listed=listed, then_every=usual / DAYS_PER_YEAR)
        found.known = len(coming)
    return found
