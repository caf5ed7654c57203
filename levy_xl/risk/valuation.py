"""One underlying today: a price and a spread for each option, and the size of tomorrow's move."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import DomainError, InputError, LevyError
from levy_xl.market.earnings import ADDED_TWICE
from levy_xl.market.events import FEWEST, TYPICAL_DAYS
from levy_xl.market.fitting import fit_ordinary_days
from levy_xl.models.base import Model
from levy_xl.models.black_scholes import BlackScholes
from levy_xl.models.events import Events
from levy_xl.models.families import family_named, sv_counterpart
from levy_xl.models.stochastic import SVModel
from levy_xl.risk import smile, stand_ins
from levy_xl.risk.contracts import Contracts
from levy_xl.risk.dynamics import DailyMoves, Kind
from levy_xl.risk.level import LARGEST_EVENT_VOL, KnownSpreads, distance_of, ordinary_variance
from levy_xl.risk.marks import read_marks, rows_of
from levy_xl.risk.notes import Basis, MissingError, Note
from levy_xl.risk.pricer import MOST_SPREAD, Pricer
from levy_xl.risk.underlying import Underlying
from levy_xl.tables.dates import date_text

# Tomorrow's volatility is a geometric mean of the history's forecast and of the implied one, less
# its premium. `benchmarks/desk_risk.py` checks both figures.
IMPLIED_WEIGHT, REALISED_SHARE = 0.6, 0.96
_ODD = 3.0  # times the usual volatility, or that share of it, at which a mark is flagged
_SMILE = 0.1  # the log of that factor grows by this much times the squared distance
_TIME_VALUE = 1e-3  # of the spot, below which a high volatility is only rounding
_LEAST_AUTHORITY = 0.02  # that of a delta of 2: a mark further out says nothing of tomorrow
_LOWEST_LIKELY = 0.05  # a lower volatility is often a stale mark, or a slip of the unit
_FARTHEST = 3  # spreads from the money, beyond which the smile allows no more
_WHOLE_DAY = 1 - 1e-9  # trading days, but for rounding
_ANY_VOL = 0.3  # for a model that only carries events
_SOON = 7 / 365  # years: a holiday could make an event this near the next close's


def _blend(known: float | None, implied: float, authority: float) -> float:
    if known is None:
        return implied
    weight = IMPLIED_WEIGHT * authority
    return float(known ** (1 - weight) * (REALISED_SHARE * implied) ** weight)


class Valuation:
    """Of the options that have not expired. `notes` has the warnings."""

    def __init__(self, underlying: Underlying, kind: Kind, dynamics: DailyMoves) -> None:
        self.underlying, self.kind, self.dynamics = underlying, kind, dynamics
        self.options = [held for held in underlying.holdings if held.maturity]
        self.contracts = contracts = Contracts.of(underlying.market, self.options)
        self.days = underlying.trading_days(contracts.maturity)
        self.source = self.earnings = Basis()  # of the prices; and any events that are near
        self.notes: list[Note] = []
        self.known_events = 1  # how many of the coming dates are given, and not projected
        self._root = math.sqrt(underlying.days_a_year)  # from a day's volatility to a year's

        forecast = dynamics.vol
        if underlying.vol and not underlying.model:
            forecast = _blend(forecast, underlying.vol / self._root, 1.0)
        usual_vol = forecast and forecast * self._root
        self.marks = read_marks(contracts, self.options, usual_vol)
        self.notes += self.marks.notes

        self.events, is_stated = self._events(usual_vol)
        self.counts = self.events.until(contracts.maturity) if self.events else 0 * self.days
        quotes = KnownSpreads.of(contracts.x, self.marks.spreads, self.days, self.counts, kind.skew)
        forecast = forecast or self._typical_forecast(quotes)
        if self.events and not is_stated:
            self._size_events(self.events, quotes, forecast)
        self.day_vol = self._day_vol(quotes, forecast)
        self._describe_events()
        self._price(forecast or self.day_vol)
        if (last_hours := self.days < _WHOLE_DAY).any():
            rows = rows_of(self.options, last_hours)
            self.notes.append(Note(f"expiry within hours on {rows}: a whole day's move is applied"))

    def _typical_forecast(self, quotes: KnownSpreads) -> float | None:
        """With no history, vol or model. None if the marks tell tomorrow's volatility alone."""
        if not quotes.spreads.size and np.isnan(self.marks.prices).any():
            raise MissingError(
                "a vol",
                "It has no volatility. Give prices, a vol or a model in the market table, or the "
                "mark or implied_vol of a call or put.",
            )
        if quotes.authority >= _LEAST_AUTHORITY:
            return None
        guess = f"its volatility is a guess, from a typical {self.kind.vol:.0%}: give vol or prices"
        self.notes.append(Note(guess))
        return self.kind.vol / self._root

    def _day_vol(self, quotes: KnownSpreads, forecast: float | None) -> float:
        """Tomorrow's, but for any event."""
        day_vol = forecast or 0.0
        if quotes.spreads.size:
            day_vol = _blend(forecast, quotes.day_vol(self.event_vol), quotes.authority)
        is_known = self.underlying.model or self.underlying.history
        if day_vol * self._root < _LOWEST_LIKELY and not is_known:
            self.notes.append(Note(f"check its volatility, which is {day_vol * self._root:.1%}"))
        return day_vol

    @property
    def event_vol(self) -> float:
        return self.events.vol if self.events else 0.0

    @property
    def events_by_tomorrow(self) -> int:
        return self.underlying.events_by_tomorrow(self.events)

    def _events(self, vol: float | None) -> tuple[Events | None, bool]:
        """And whether the user states their size."""
        model, earnings = self.underlying.model, self.underlying.earnings
        own, self._past_size = model.events if model else None, None
        if earnings is None:
            return own, True
        carrier = BlackScholes(min(vol or _ANY_VOL, 1.0)).with_events(own)
        counted = earnings.count(carrier, self.underlying.history)
        events, fit = counted.model.events, counted.fit
        self.known_events = fit.known if fit else 1
        if fit is None:
            self.notes += [Note(text) for text in counted.warnings]
        elif math.floor(earnings.today) in earnings.days:
            self.notes.append(Note("today's earnings are taken as past: write AMC if they are not"))
        elif fit.projected:
            self.notes.append(Note(f"next earnings not given, guessed on {date_text(fit.day)}"))
        if events and model and not own:
            self.notes.append(Note("earnings are added to a model that may hold them", ADDED_TWICE))
        if events and fit and len(fit.past) >= FEWEST:
            self._past_size = events.vol
        return events, bool(own or earnings.event_vol)

    def _size_events(self, events: Events, quotes: KnownSpreads, forecast: float | None) -> None:
        if quotes.events.any():
            size = quotes.event_vol(self._past_size, TYPICAL_DAYS, forecast)
        else:
            size = self._past_size or TYPICAL_DAYS * (forecast or quotes.day_vol(0.0))
        self.events = replace(events, vol=min(size, LARGEST_EVENT_VOL))
        if self.events_by_tomorrow and not self._past_size:
            self.notes.append(Note("the size of the earnings move is a guess: give event_vol"))

    def _describe_events(self) -> None:
        if self.events_by_tomorrow:
            self.earnings = Basis(f"earnings by the next close, of {self.event_vol:.1%}")
            held = self.marks.spreads**2 < self.counts * self.event_vol**2
            if (short := held & (np.abs(self.contracts.x) < self.marks.spreads)).any():
                rows = rows_of(self.options, short)
                self.notes.append(Note(f"the marks on {rows} are too low for such earnings"))
        elif self.events and self.events.first <= _SOON:
            self.earnings = Basis("earnings within a week, after the next close", is_guess=True)

    def _ordinary(self, spreads: Array) -> Array:
        return ordinary_variance(spreads, self.days, self.counts, self.event_vol)

    def _with_events(self, variances: Array) -> Array:
        return np.sqrt(variances + self.counts * self.event_vol**2)

    def _odd_marks(self, usual: float) -> Array:
        spreads, contracts = self.marks.spreads, self.contracts
        excess = np.log(np.sqrt(self._ordinary(spreads)) / usual)
        distance = np.minimum(np.abs(distance_of(contracts.x, spreads)), _FARTHEST)
        time_value = contracts.european(0.0, spreads) - contracts.european(0.0, spreads / _ODD)
        is_high = excess > math.log(_ODD) + _SMILE * distance**2
        return (is_high & (time_value > _TIME_VALUE * contracts.spot)) | (excess < -math.log(_ODD))

    def _fitted_model(self) -> Model | None:
        history, family = self.underlying.history, self.underlying.family
        with suppress(LevyError):  # too short a history
            if history is not None:
                return fit_ordinary_days(history, sv_counterpart(family_named(family))).model
        return None

    def _stand_ins(self, trusted: Array) -> tuple[Array, Model | None, str]:
        """For every option, with the model that gives exact prices, and the source in words."""
        underlying, contracts = self.underlying, self.contracts
        if model := underlying.model:
            return self._in_model(model, "the model")
        if underlying.vol:
            return (
                self._with_events(underlying.vol**2 * contracts.maturity),
                None,
                "the table's vol",
            )
        if not np.isnan(trusted).all():
            distance = distance_of(contracts.x, self.day_vol * np.sqrt(self.days))
            flat = (part[:, 0] for part in (self._ordinary(trusted), distance, self.days))
            variances = stand_ins.from_neighbours(*flat)[:, None] * self.days
            return self._with_events(variances), None, "a model of the other marks"
        if model := self._fitted_model():
            spreads, _, source = self._in_model(model, "the model fitted to history")
            return spreads, None, source
        return self._with_events(self.day_vol**2 * self.days), None, "a model of one volatility"

    def _in_model(self, model: Model, source: str) -> tuple[Array, Model | None, str]:
        try:
            model = model.with_events(self.events)
        except InputError:  # it takes none
            spreads = stand_ins.model_spreads(model, self.contracts)
            return self._with_events(spreads**2), None, source
        return stand_ins.model_spreads(model, self.contracts), model, source

    def _price(self, usual: float) -> None:
        """Sets the spreads and prices, and the `response` and `sizes` of their changes.

        `usual` is a day's volatility without the marks, so that a bad one cannot vouch for itself.
        """
        marks, contracts = self.marks, self.contracts
        if (odd := self._odd_marks(usual)).any():
            where = rows_of(self.options, odd)
            self.notes.append(Note(f"check the mark on {where}: its volatility is far from usual"))
        self.spreads, self.prices = marks.spreads, marks.prices.copy()
        unmarked, model, source = np.isnan(marks.spreads) & np.isnan(marks.prices), None, ""
        if np.isnan(marks.spreads).any():
            spreads, model, source = self._stand_ins(np.where(odd, np.nan, marks.spreads))
            self.spreads = np.where(
                np.isnan(marks.spreads), np.fmin(spreads, marks.ceilings), marks.spreads
            )
        if (beyond := contracts.is_american & (self.spreads[:, 0] > MOST_SPREAD)).any():
            where = rows_of(self.options, beyond)
            raise DomainError(f"The volatility on {where} is too high for so long an option.")
        self.distance = distance_of(contracts.x, self.spreads)
        self.response = smile.typical_response(self.dynamics.leverage, self.distance, self.days)
        self.sizes = smile.size_at(self.days)
        if isinstance(own := self.underlying.model, SVModel):
            scatter = stand_ins.model_scatter(own, contracts, 1 / self.underlying.days_a_year)
            self.sizes = np.maximum(self.sizes, scatter / math.hypot(smile.LEVEL, self.kind.noise))
        if model and (rows := np.flatnonzero(unmarked)).size:
            alone, options = contracts.take(rows), [self.options[k] for k in rows]
            self.prices[rows] = stand_ins.model_prices(model, alone, options)
            self.response[rows] = stand_ins.model_response(
                model, alone, self.spreads[rows], self.day_vol
            )
        self.pricer = Pricer(contracts.struck_at(self.prices, self.spreads), self.spreads)
        self.today = self.pricer.prices(0.0, self.spreads)  # the base of every change in price
        self.prices = np.where(np.isnan(self.prices), self.today, self.prices)

        if unmarked.all() and self.options:
            self.source = Basis(f"no marks, valued at {source}", is_guess=True)
        elif unmarked.any():
            where = rows_of(self.options, unmarked)
            self.source = Basis(f"marks, and {source} on {where}", is_guess=True)
        elif self.options:
            self.source = Basis("marks")

    def spreads_after_event(self) -> Array:
        """Today's, less the variance of the next event."""
        ordinary = self._ordinary(self.spreads) * self.days
        from_events = np.maximum(self.spreads**2 - ordinary, 0)
        return np.sqrt(
            self.spreads**2 - from_events * (self.counts > 0) / np.maximum(self.counts, 1)
        )

    def spreads_tomorrow(self) -> Array:
        """Before any shock: less a trading day's variance, and that of the events by then."""
        ordinary = self._ordinary(self.spreads)
        to_come = np.maximum(self.counts - self.events_by_tomorrow, 0) / np.maximum(self.counts, 1)
        from_events = np.maximum(self.spreads**2 - ordinary * self.days, 0)
        return np.sqrt(ordinary * np.maximum(self.days - 1, 0) + from_events * to_come)
