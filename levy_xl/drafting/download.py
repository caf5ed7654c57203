"""Putting Yahoo's replies into the market table and the files beside it."""

import csv
import io

from levy_xl.drafting.csv_file import csv_bytes
from levy_xl.drafting.dividends import dividends_of
from levy_xl.drafting.export import Held
from levy_xl.drafting.folder import EARNINGS, Folder, prices_stem
from levy_xl.drafting.series import Closes, series_of
from levy_xl.drafting.table import DIVIDENDS, YAHOO, DraftTable, number_text
from levy_xl.drafting.tickers import NO_DOWNLOAD, yahoo_symbol
from levy_xl.drafting.yahoo import EarningsDate, Reply, Yahoo
from levy_xl.errors import LevyError
from levy_xl.readers.symbols import underlying_name
from levy_xl.risk.parity import RECENT_CLOSE
from levy_xl.tables.dates import date_text
from levy_xl.tables.files import read_bytes

_SAME_PRICE = 0.03  # a close and a spot of the same day seldom differ by more
_FROM_YAHOO = "Yahoo: "


def _untimed(day: float) -> str:
    when = date_text(day)
    return f"earnings on {when} have no clear time: write {when} AMC if they follow the close"


class Download:
    """`remarks` and `failures` are by underlying."""

    def __init__(self, yahoo: Yahoo, table: DraftTable, folder: Folder, today: float) -> None:
        self.yahoo, self.table, self.folder, self.today = yahoo, table, folder, today
        self.remarks: dict[str, list[str]] = {}
        self.failures: dict[str, list[str]] = {}
        self._reports: dict[str, list[EarningsDate]] = {}

    def _history(self, held: Held, row: int, series: Closes) -> None:
        if not self.table.is_typed(row, "history"):
            rows = zip(map(date_text, series.days), map(number_text, series.adjusted), strict=True)
            path = self.folder.write(
                prices_stem(held.name), csv_bytes([("Date", "Adj Close"), *rows])
            )
            self.table.fill(row, "history", f"{path.parent.name}/{path.name}")

    def _spot(self, held: Held, row: int, series: Closes) -> list[str]:
        age, close = self.today - series.days[-1], f"the close of {date_text(series.days[-1])}"
        remarks = []
        if held.spot and abs(series.close / held.spot - 1) > _SAME_PRICE:
            remarks.append(f"{close} is {series.close:g}, and the book's spot {held.spot:g}")
        if "spot" in held.cells or self.table.is_typed(row, "spot"):
            return remarks
        # The marks are of the day itself, so they know more than an older close.
        if age > (0 if held.has_parity else RECENT_CLOSE):
            return [*remarks, f"{close} is the last, and too old for a spot"]
        self.table.fill(row, "spot", float(f"{series.close:.7g}"))
        return [*remarks, f"the spot is {close}"]

    def _currency(self, held: Held, row: int, series: Closes) -> list[str]:
        if series.currency and not held.currency:
            self.table.fill(row, "currency", series.currency)
        elif series.currency and series.currency != held.currency:
            return [f"the book's prices look like {series.currency}, not {held.currency}"]
        return []

    def _dividends(self, row: int, reply: Reply, series: Closes) -> list[str]:
        if any(self.table.is_typed(row, name) for name in DIVIDENDS):
            return []
        if reply.failures and self.table.text(row, "ex_date"):  # the calendar may be what failed
            return ["the dividend is of an earlier download, and taken as the last one then"]
        cells, remarks = dividends_of(reply, series, self.today, self.table.takes_cash_dividends)
        self.table.withdraw(row, DIVIDENDS)
        for name, value in cells.items():
            self.table.fill(row, name, value)
        return remarks

    def _earnings(self, held: Held, row: int, reply: Reply) -> list[str]:
        if reply.has_past_reports:
            self._reports[held.name] = reply.reports
        elif not (reply.reports or reply.estimate):
            return []
        if self.table.is_typed(row, "earnings") or self.table.is_typed(row, "timing"):
            return []
        self.table.withdraw(row, ["earnings"])
        for day, timing in reply.reports:
            if day + (timing == "AMC") > self.today:
                self.table.fill(row, "earnings", f"{date_text(day)} {timing}".strip())
                return [] if timing else [_untimed(day)]
            if day == self.today and not timing:
                return [_untimed(day)]
        if reply.estimate:
            return [f"earnings on {date_text(reply.estimate)} are an estimate, and not filled in"]
        return []

    def fetch(self, held: Held, row: int) -> None:
        """A failure leaves the row and its files as they were."""
        if (typed := self.table.text(row, YAHOO)).casefold() == NO_DOWNLOAD:
            return
        try:
            reply = self.yahoo.fetch(symbol := yahoo_symbol(held, typed))
            series = series_of(reply, held, self.today)
            self._history(held, row, series)
        except LevyError as error:
            self.failures[held.name] = [f"Not downloaded. {error}"]
            return
        self.failures[held.name] = reply.failures
        self.remarks[held.name] = [
            *([] if symbol == held.name else [f"as {symbol}"]),
            *self._spot(held, row, series),
            *self._currency(held, row, series),
            *self._dividends(row, reply, series),
            *self._earnings(held, row, reply),
        ]
        self.table.remark(row, self.remarks[held.name], _FROM_YAHOO)

    def save_earnings(self) -> None:
        """The names that were not fetched this time keep their dates."""
        fetched = set(map(underlying_name, self._reports))
        rows = [
            [name, date_text(day), timing]
            for name, reports in self._reports.items()
            for day, timing in reports
        ]
        if not rows:
            return
        if (earlier := self.folder.place(EARNINGS)).exists():
            _, *listed = csv.reader(io.StringIO(read_bytes(earlier).decode("utf-8-sig")))
            rows += [row for row in listed if underlying_name(row[0]) not in fetched]
        self.folder.write(EARNINGS, csv_bytes([["symbol", "date", "timing"], *sorted(rows)]))
