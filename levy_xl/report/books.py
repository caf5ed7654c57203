"""One underlying's positions with the model of their hedging errors: given, fitted or typical."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from levy_xl.desk.book import Book
from levy_xl.desk.candidates import american_refusal
from levy_xl.desk.news import over_news
from levy_xl.errors import DomainError, LevyError
from levy_xl.hedging.choice import engine_for
from levy_xl.hedging.engine import Hedging, Method
from levy_xl.hedging.market import Market
from levy_xl.market.earnings import Earnings
from levy_xl.market.events import EventFit, before_next_close
from levy_xl.models.base import Model
from levy_xl.models.black_scholes import BlackScholes
from levy_xl.models.families import model_from_moments
from levy_xl.models.text import as_model, model_sv
from levy_xl.payoffs.position import Position
from levy_xl.readers.held_exercise import without_inferred_exercise
from levy_xl.readers.history import History
from levy_xl.readers.holding import AMERICAN, Holding, Listing, Source
from levy_xl.readers.positions import PositionTable
from levy_xl.readers.reading import rows_text
from levy_xl.report.fits import fit_history
from levy_xl.risk.dynamics import INDEX
from levy_xl.risk.inputs import Entry
from levy_xl.risk.underlying import Underlying
from levy_xl.risk.valuation import Valuation
from levy_xl.tables.dates import date_text


class _Typical(NamedTuple):
    skew: float
    kurtosis: float
    reversion: float
    vol_of_vol: float  # over the volatility
    correlation: float


# Medians of NIG-SV fitted to 20 large US stocks, and to the S&P 500 at the ends of 2010 to 2022.
_STOCK = _Typical(-0.12, 4.4, 14.0, 4.7, -0.46)
_BETWEEN_EARNINGS = _Typical(-0.19, 2.4, 13.0, 4.5, -0.46)
_INDEX = _Typical(-0.94, 2.5, 5.3, 6.6, -0.67)
_HIGHEST = 4.9  # a volatility, just inside what a model may have
_WILDEST = 3.0  # a vol_of_vol, beyond which a book is seldom within reach


@dataclass
class UnderlyingBook:
    name: str
    underlying: Underlying
    listing: Listing
    holdings: list[Holding]  # in the order of their rows
    model: Model
    origin: str  # of the model
    warnings: list[str] = field(default_factory=list)
    jump_model: Model | None = None  # a Lévy fit to the same history, if `model` is not one
    history: History | None = None
    earnings: EventFit | None = None  # what the model's events rest on, unless its text has them
    is_typical: bool = False

    @property
    def market(self) -> Market:
        return self.underlying.market

    @property
    def has_american(self) -> bool:
        return any(holding.exercise == AMERICAN for holding in self.holdings)

    def in_contracts(self, shares: float) -> float | None:
        return float(shares) / size if (size := self.underlying.contract_size) else None

    @property
    def positions(self) -> list[Position]:
        return [holding.position for holding in self.holdings]

    def expiry_text(self, holding: Holding) -> str | None:
        return None if (day := self.underlying.expiry_day(holding)) is None else date_text(day)

    @property
    def has_news(self) -> bool:
        """Whether the next close holds an event."""
        return before_next_close(self.model, self.market.date or 0, self.history)

    def over(self, hedging: Hedging, method: Method | None = None) -> Book:
        """As `hedged`. A horizon of a day reaches news in the next close, also over a weekend."""
        return over_news(self.hedged(hedging, method), self.history)

    def hedged(self, hedging: Hedging, method: Method | None = None) -> Book:
        return Book(engine_for(self.model, method), self.market, self.positions, hedging)


def _book(entry: Entry, underlying: Underlying, model: Model, origin: str) -> UnderlyingBook:
    holdings = sorted(underlying.holdings, key=lambda held: held.row)
    warnings = [note.text for note in entry.notes]
    return UnderlyingBook(
        entry.name, underlying, entry.row.listing, holdings, model, origin, warnings
    )


def _earnings(underlying: Underlying) -> Earnings:
    return underlying.earnings or Earnings(underlying.market.date or 0.0)


def with_given_model(entry: Entry, underlying: Underlying) -> UnderlyingBook:
    """A history beside it serves only to size the earnings."""
    earnings = _earnings(underlying)
    history = underlying.history if earnings.calendar else None  # its event days are marked
    model, events, warnings = earnings.count(as_model(entry.row.model), history, fitted=False)
    book = _book(entry, underlying, model, "given in the market table")
    return replace(book, warnings=[*warnings, *book.warnings], earnings=events)


def fitted(
    entry: Entry, underlying: Underlying, known: History, source: str, spikes: str
) -> UnderlyingBook:
    earnings = _earnings(underlying)
    fits = fit_history(earnings.mark(known), underlying.family, spikes)
    history = fits.history
    model, events, warnings = earnings.count(fits.model, history)
    history.reading.assumed += [
        note for note in history.notes if note not in history.reading.assumed
    ]
    origin = (
        f"fitted to {source}: {history.prices.size:,} prices of {history.price_column}, "
        f"{history.when(0)} to {history.when(-1)}"
    )
    book = _book(entry, underlying, model, origin)
    return replace(
        book,
        warnings=[*fits.warnings, *warnings, *book.warnings],
        jump_model=fits.jump_model and fits.jump_model.with_events(model.events),
        history=history,
        earnings=events,
    )


def typical(entry: Entry, valuation: Valuation) -> UnderlyingBook:
    """At the volatility that tomorrow's risk has."""
    underlying, events = valuation.underlying, valuation.events
    vol = min(valuation.day_vol * math.sqrt(underlying.days_a_year), _HIGHEST)
    usual = _INDEX if valuation.kind is INDEX else _BETWEEN_EARNINGS if events else _STOCK
    try:
        jumps = model_from_moments("NIG", vol, usual.skew, usual.kurtosis)
    except DomainError:
        jumps = BlackScholes(vol)
    noise = min(usual.vol_of_vol * vol, _WILDEST)
    model = model_sv(jumps, vol, usual.reversion, noise, usual.correlation).with_events(events)
    why = "its history was not fitted" if underlying.history else "there is no history"
    origin = f"typical of {'an index' if usual is _INDEX else 'a stock'}, as {why}"
    return replace(_book(entry, underlying, model, origin), is_typical=True)


def _settle_exercise(book: UnderlyingBook) -> list[tuple[int, LevyError]]:
    if not book.has_american or not (refusal := american_refusal(engine_for(book.model))):
        return []
    holdings = without_inferred_exercise(book.holdings)
    book.holdings = [holding for holding in holdings if holding.exercise != AMERICAN]
    if rows := [holding.row for holding in holdings if holding.exercise_source is Source.MODEL]:
        book.warnings.append(
            f"The options on {rows_text(rows)} are priced as European, which understates deep "
            "puts. A model with a drift, or MOMENTS, cannot price American ones."
        )
    return [(holding.row, refusal) for holding in holdings if holding.exercise == AMERICAN]


def complete(book: UnderlyingBook, table: PositionTable) -> list[tuple[int, LevyError]]:
    """Adds the last warnings, and takes out the rows that the model cannot price, with why."""
    book.warnings += table.price_warnings(book.holdings, book.underlying.spot)
    refused = _settle_exercise(book)
    if book.underlying.is_future and not book.underlying.contract_size:
        book.warnings.append(
            "Its rows have several multipliers, so the hedge is not given in contracts. Give the "
            "future's multiplier in the market table."
        )
    if today := [holding.row for holding in book.holdings if holding.maturity == 0]:
        book.warnings.append(
            f"The options on {rows_text(today)} expire today: the risk of their last hours "
            "is not in these figures."
        )
    book.warnings = list(dict.fromkeys(book.warnings))
    return refused
