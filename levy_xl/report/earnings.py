"""The events that an underlying's options live to see."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from levy_xl.market.events import event_days
from levy_xl.readers.reading import first_few
from levy_xl.report.books import UnderlyingBook
from levy_xl.report.inputs import Desk
from levy_xl.tables.dates import date_text

_SHOWN = 8  # dates in a sentence


class ListedEvent(NamedTuple):
    date: str  # of the first close that holds the news
    event_vol: float
    projected: bool


@dataclass(frozen=True)
class EventRisk:
    events: list[ListedEvent]  # up to the last expiry
    before_next_close: bool
    share: float | None  # of the hedging error's variance, which would go without the events
    rmse_without: float | None = None  # that error then, if any event counts in it

    def fields(self) -> dict[str, Any]:
        return {
            "events": [event._asdict() for event in self.events],
            "event_share": self.share,
            "rmse_without_events": self.rmse_without,
            "event_before_next_close": self.before_next_close,
        }

    def sentence(self) -> str:
        first, *later = self.events
        when = f"{'projected ' if first.projected else ''}in the close of {first.date}"
        parts = [f"Earnings {when}, with a move of {first.event_vol:.1%} in the model."]
        if self.before_next_close:
            parts.append("That is the next close, so the shares and a day's figures allow for it.")
        if later:
            dates = [f"{e.date} (projected)" if e.projected else e.date for e in later]
            parts.append(f"Also before the last expiry: {first_few(dates, _SHOWN)}.")
        if self.rmse_without is not None:
            parts.append(
                f"Earnings make {self.share:.0%} of the hedging error's variance: without them "
                f"the hedging error would be {self.rmse_without:,.2f}."
            )
        elif self.share:
            parts.append(f"Earnings make about {self.share:.0%} of the hedging error's variance.")
        return " ".join(parts)


def event_risk(desk: Desk, book: UnderlyingBook) -> EventRisk:
    """Its share is still to be found, if it lists any event."""
    events, today = book.model.events, desk.valuation_date
    last = max((holding.position.maturity or 0 for holding in book.holdings), default=0)
    if not (events and last):
        return EventRisk([], False, 0.0)
    known = book.earnings.known if book.earnings else 1
    listed = [
        ListedEvent(date_text(day), events.vol, place >= known)
        for place, day in enumerate(event_days(events, today, last, book.history))
    ]
    is_next = bool(listed) and book.has_news
    return EventRisk(listed, is_next, None if listed else 0.0)
