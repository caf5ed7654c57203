"""Asking Yahoo through yfinance: the only code that uses the network. Written for yfinance 1.9."""

import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError
from levy_xl.tables.dates import serial_of

_PERIOD = "10y"  # up to now, whatever the valuation date, since later splits must be undone
_REPORTS = 50  # ten years' worth, and those to come
_SAME_REPORT = 10  # days: Yahoo lists some reports twice
_NEW_YORK = {"America/New_York": (dt.time(9, 30), dt.time(16))}  # on half days too
_HAS_NO_EARNINGS = ("INDEX", "ETF", "MUTUALFUND", "CURRENCY", "CRYPTOCURRENCY", "FUTURE")
_RATE_LIMIT = "Yahoo has refused further requests for now. Try again later."


class EarningsDate(NamedTuple):
    day: float
    timing: str  # BMO, AMC, or empty if it is not known


@dataclass
class Reply:
    """Arrays have a value for each day. Prices and dividends are per share of today."""

    days: Array
    closes: Array  # not adjusted for dividends; NaN on a day with only a dividend or a split
    adjusted: Array
    dividends: Array
    splits: Array  # new shares for one, or 0
    currency: str
    kind: str
    pays_in_other_currency: bool = False
    next_ex_date: float | None = None
    reports: list[EarningsDate] = field(default_factory=list)
    has_past_reports: bool = False
    estimate: float | None = None  # of the next report's day, where Yahoo says that it is one
    failures: list[str] = field(default_factory=list)


def _hours(zone: str, about: Any) -> tuple[dt.time, dt.time] | None:
    if zone in _NEW_YORK:
        return _NEW_YORK[zone]
    with suppress(KeyError, TypeError, AttributeError):
        session = about["currentTradingPeriod"]["regular"]
        return session["start"].time(), session["end"].time()
    return None


def _report(moment: Any, zone: Any, about: Any) -> EarningsDate:
    """Yahoo gives whole hours, in New York's time for every exchange. Midnight is no time."""
    moment = moment.tz_localize(zone) if moment.tzinfo is None else moment
    local = moment.tz_convert(zone)
    for shown in (moment, moment.tz_convert("UTC")):
        if shown.time() == dt.time():
            return EarningsDate(serial_of(shown.date()), "")
    timing = ""
    if hours := _hours(str(zone), about):
        timing = "BMO" if local.time() < hours[0] else "AMC" if local.time() >= hours[1] else ""
    return EarningsDate(serial_of(local.date()), timing)


def _reports(frame: Any, zone: Any, about: Any) -> list[EarningsDate]:
    if "Reported EPS" in frame:  # of two rows for one report, that with the result is right
        frame = frame.iloc[np.argsort(frame["Reported EPS"].isna().to_numpy(), kind="stable")]
    kept: list[EarningsDate] = []
    for report in (_report(moment, zone, about) for moment in frame.index.dropna()):
        if all(abs(report.day - other.day) > _SAME_REPORT for other in kept):
            kept.append(report)
    return sorted(kept)


def _prices(frame: Any, about: Any) -> Reply:
    if frame is None or frame.empty:
        raise InputError("Yahoo has no prices for it.")
    frame = frame[~frame.index.duplicated(keep="last")].sort_index()
    actions = frame.reindex(columns=["Dividends", "Stock Splits"]).fillna(0.0)
    return Reply(
        days=np.array([serial_of(moment.date()) for moment in frame.index]),  # the exchange's own
        closes=frame["Close"].to_numpy(dtype=float),
        adjusted=frame["Adj Close"].to_numpy(dtype=float),
        dividends=actions["Dividends"].to_numpy(dtype=float),
        splits=actions["Stock Splits"].to_numpy(dtype=float),
        currency=about.get("currency") or "",
        kind=about.get("instrumentType") or "",
    )


def _read_calendar(reply: Reply, calendar: Any) -> None:
    if ex_date := calendar.get("Ex-Dividend Date"):
        reply.next_ex_date = serial_of(ex_date)
    days = [serial_of(day) for day in calendar.get("Earnings Date") or []]
    if len(days) > 1 or (days and calendar.get("Is Earnings Date Estimate")):
        reply.estimate = min(days)
        first = max(min(days) - _SAME_REPORT, reply.days[-1])  # the list has that estimate too
        reply.reports = [report for report in reply.reports if report.day < first]
    elif days and all(abs(other.day - days[0]) > _SAME_REPORT for other in reply.reports):
        reply.reports = sorted([*reply.reports, EarningsDate(days[0], "")])


class Yahoo:
    """After a refusal for too many requests, it asks nothing more."""

    def __init__(self) -> None:
        try:
            import yfinance
        except ImportError as error:
            raise InputError(
                f"--download needs yfinance, which is optional ({error}). Add it to this Python "
                'with: python -m pip install "yfinance>=1.9"'
            ) from None
        with suppress(AttributeError):  # an old release, which only logs why a reply is empty
            yfinance.config.debug.hide_exceptions = False
        self._library, self._is_refused = yfinance, False

    def _ask(self, request: Callable[[], Any]) -> Any:
        if self._is_refused:
            raise InputError(_RATE_LIMIT)
        try:
            return request()
        except InputError:
            raise
        except Exception as error:  # of the network, or of a page that has changed
            self._is_refused = type(error).__name__ == "YFRateLimitError"
            reason = f"{type(error).__name__}: {' '.join(str(error).split()):.200}"
            raise InputError(_RATE_LIMIT if self._is_refused else reason) from None

    def fetch(self, symbol: str) -> Reply:
        """It raises if there are no prices. Other failures are listed in the reply."""
        ticker = self._ask(lambda: self._library.Ticker(symbol))
        frame = self._ask(lambda: ticker.history(period=_PERIOD, auto_adjust=False, actions=True))
        about = self._ask(lambda: {} if frame is None or frame.empty else ticker.history_metadata)
        reply: Reply = self._ask(lambda: _prices(frame, about))

        def earnings() -> None:
            if (listed := ticker.get_earnings_dates(limit=_REPORTS)) is None:
                raise InputError("Yahoo lists none.")
            reply.reports = _reports(listed, frame.index.tz or "America/New_York", about)
            reply.has_past_reports = True

        def currency_of_dividends() -> None:
            reply.pays_in_other_currency = True  # until it is known not to
            paid = ticker.dividends
            latest = paid["currency"].iloc[-1] if "currency" in getattr(paid, "columns", ()) else ""
            reply.pays_in_other_currency = latest not in ("", reply.currency)

        requests: dict[str, Callable[[], None]] = {}
        if reply.kind not in _HAS_NO_EARNINGS:
            if "&" not in symbol:  # yfinance would ask for the firm whose ticker stands before it
                requests["earnings dates"] = earnings
            requests["calendar"] = lambda: _read_calendar(reply, ticker.calendar or {})
        if reply.currency not in ("", "USD") and reply.dividends.any():
            requests["currency of the dividends"] = currency_of_dividends
        for what, request in requests.items():
            try:
                self._ask(request)
            except InputError as error:
                reply.failures.append(f"No {what}: {error}")
        return reply
