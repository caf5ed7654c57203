"""The rows under a header of holdings that hold none: totals, cash, lots, captions and footers."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from levy_xl.errors import InputError
from levy_xl.readers import titles
from levy_xl.readers import vocabulary as words
from levy_xl.readers.stated import prices_in, value_columns, values_in
from levy_xl.readers.symbols import is_future, is_ticker, underlying_name, written_name
from levy_xl.readers.table import Table
from levy_xl.readers.terms import (
    OPTION_KINDS,
    class_columns,
    kind_of,
    read_kinds,
    read_names,
    read_symbols,
)
from levy_xl.readers.totals import total_faults
from levy_xl.tables.dates import date_readings
from levy_xl.tables.grid import is_gap
from levy_xl.tables.headings import label_key, label_words
from levy_xl.tables.numbers import is_money, looks_numeric

_TOTALS, _CASH, _CAPTIONS, _FOOTER = "totals", "cash", "captions", "footer"
_BALANCES, _LOTS = "balances", "lots of the row above"
# Verdicts that are faults, since the row may as well be held.
_TOTAL_OR_HELD = (
    "it may be a total or a holding. If it is held, give it the type stock; if not, remove it."
)
_CASH_OR_HELD = (
    "it may be cash or a holding. If it is held, give it the type stock; if not, remove it."
)
_AMBIGUOUS = (_TOTAL_OR_HELD, _CASH_OR_HELD)
_BESIDE_TOTAL = {*words.TOTALS, *words.WHOLES, "sub", "of", "for"}
_NOTE_MARKS = ("#", "*", "Page ")  # a line that starts so is a remark, and heads nothing
_DEAREST_CURRENCY = 5  # in another one; a dearer USD or EUR is a fund with that ticker


class Caption(NamedTuple):
    """The text that a row stands under."""

    text: str = ""
    describes: bool = False  # the row spells out the caption's ticker, as `ABC CORP` under `ABC`

    @property
    def side(self) -> str | None:
        """`Short positions` over some rows is their side."""
        sides = (words.SIDES.get(label_key(word)) for word in self.text.split() if len(word) > 3)
        return next(filter(None, sides), None)

    @property
    def only_sorts(self) -> bool:
        return bool(kind_of(self.text) or self.side)


@dataclass(frozen=True)
class _Row:
    name: str  # the symbol or underlying, as written
    labels: list[str]  # every text but the descriptions
    descriptions: list[str]
    size: int  # how many cells are filled
    kind: str | None
    counted: bool
    in_money: bool  # the quantity has a currency sign
    quantity: float
    price: float
    value: float

    @property
    def priced(self) -> bool:
        """Cash and money funds have no price, or one of 1."""
        return self.counted and not np.isnan(self.price) and self.price != 1

    @property
    def texts(self) -> list[str]:
        return self.labels + self.descriptions


class _Rows:
    """A first look at a table's rows, which leaves no faults in it."""

    def __init__(self, table: Table) -> None:
        faults = dict(table.faults)
        self.table, self.symbols = table, read_symbols(table)
        self.kinds = read_kinds(table, self.symbols)
        self.underlyings = read_names(table, self.symbols)
        table.faults = faults

        nothing = np.full(table.rows.size, np.nan)
        counts = table.columns("quantity") or [*table.columns("long"), *table.columns("short")]
        self.counts = [k for k in counts if table.is_numeric(k)] or counts
        self.counted = np.any([table.filled(k) for k in (*self.counts, None)], axis=0)
        self.quantity = table.peek(self.counts[0]) if self.counts else nothing
        self.price = next((prices_in(table, k) for k in table.columns("price")), nothing)
        self.value = next((values_in(table, k) for k in value_columns(table)), nothing)

        self.naming = [*table.columns("symbol"), *table.columns("underlying")]
        self.describing = [] if table.is_named("symbol") else table.tiers("symbol")[-1]
        self.classes = class_columns(table)
        # Beside Margin, Cash is the type of an account.
        self.has_account_types = any(
            "margin" in table.mapped(k, label_key) for k in table.columns("option_type")
        )
        self.has_terms = np.array([kind in OPTION_KINDS for kind in self.kinds])
        totals = [table.mapped(k, _says_total) for k in range(min(2, len(table.labels)))]
        for column in table.columns("strike"):
            self.has_terms |= (table.peek(column) > 0) & ~np.any(totals, axis=0)
        # thinkorswim's shape: rows in groups under a ticker, with days left but no expiry.
        self.grouped = any(symbol and not symbol.root for symbol in self.symbols) or (
            {"instrument", "days"} <= set(map(label_key, table.labels))
            and not table.columns("strike")
        )
        self.optioned = {underlying_name(n) for n in np.array(self.underlyings)[self.has_terms]}
        self.last = max(np.flatnonzero(self.counted | self.has_terms), default=-1)

    def cells(self, at: int) -> Any:
        return self.table.grid.cells[self.table.rows[at]]

    def __getitem__(self, at: int) -> _Row:
        cells = self.cells(at)
        filled = {k: cell for k, cell in enumerate(cells) if not is_gap(cell)}
        texts = {k: c for k, c in filled.items() if isinstance(c, str) and not looks_numeric(c)}
        return _Row(
            name=next((written_name(filled[k]) for k in self.naming if k in filled), ""),
            labels=[text for k, text in texts.items() if k not in self.describing],
            descriptions=[text for k, text in texts.items() if k in self.describing],
            size=len(filled),
            kind=self.kinds[at],
            counted=bool(self.counted[at]),
            in_money=any(is_money(cells[k]) for k in self.counts[:1]),
            quantity=self.quantity[at],
            price=self.price[at],
            value=self.value[at],
        )


def _says_total(cell: Any) -> bool:
    parts = label_words(cell) if isinstance(cell, str) else []
    ends = (*parts[:1], "".join(parts[:2]), *parts[-1:])  # SubTotal is two words
    return any(word in words.TOTALS for word in ends)


def _says_cash(text: str) -> bool:
    return kind_of(text) == "cash" or bool(re.search(words.CASH_TEXT, text.upper()))


def _says_balance(text: str) -> bool:
    return bool(re.search(words.BALANCE_TEXT, text.upper()))


def _is_lot_label(cell: Any) -> bool:
    if is_gap(cell) or (not looks_numeric(cell) and date_readings(cell) != (None, None)):
        return True
    return "lot" in label_words(str(cell))


def _is_total(row: _Row) -> bool:
    """A firm, a fund or a book may have Total in its name."""
    if row.counted and row.kind == "stock":
        return False
    if row.priced:
        return any(_says_only_total(label, row) for label in row.labels[:1])
    described_ticker = row.counted and is_ticker(row.name)
    return any(map(_says_total, row.labels if described_ticker else row.texts))


def _says_only_total(text: str, row: _Row) -> bool:
    """As `Grand total` and `Total ABC` do, and `Total Return` does not."""
    others = set(label_words(text)) - _BESIDE_TOTAL
    if text.strip() != row.name:
        others -= set(label_words(row.name))
    tickers = {label_key(word) for word in text.split() if word.isupper()}
    return _says_total(text) and all(kind_of(word) or word in tickers for word in others)


def _total_is_sure(rows: _Rows, at: int, row: _Row) -> bool:
    """With a quantity, Total may also be a word in a comment, or an underlying's name."""
    if not row.counted:
        return True
    name, first = underlying_name(row.name), row.texts[0]
    if _says_total(row.name):
        if name not in rows.optioned:
            return True
    elif _says_total(first) and (not row.name or _says_only_total(first, row)):
        return True
    same = [underlying_name(other) == name or not name for other in rows.underlyings[:at]]
    adds_up = np.isclose(np.nansum(rows.quantity[:at][same]), row.quantity)
    return bool(adds_up) and any(_says_only_total(text, row) for text in row.texts)


def _is_cash(rows: _Rows, at: int, row: _Row, caption: Caption) -> bool:
    if any(kind_of(rows.cells(at)[k]) == "cash" for k in rows.classes):
        return True
    if kind_of(caption.text) == "cash" and (_says_cash(row.name) or not is_ticker(row.name)):
        return row.size > 1
    name = row.name.upper()
    if name in words.CURRENCIES and name not in rows.optioned and row.kind != "stock":
        return not row.price > _DEAREST_CURRENCY
    if row.priced or row.size == 1:
        return False
    if (row.kind == "cash" and not rows.has_account_types) or re.fullmatch(words.MONEY_FUND, name):
        return True
    if is_ticker(name) and row.counted and row.price != 1:  # its description may be a firm's name
        return _says_cash(name) and row.kind != "stock"
    return row.kind == "cash" or any(map(_says_cash, [name, *row.descriptions]))


def _cash_is_sure(rows: _Rows, row: _Row) -> bool:
    """A currency may hedge options on it, and a desk calls shares cash too."""
    name = row.name.upper()
    if not row.counted or row.in_money or not is_ticker(name):
        return True
    if name in words.CURRENCIES:
        pairs = (other for other in rows.optioned if name in (other[:3], other[3:]))
        may_hedge = "" in rows.optioned or any(pairs)
        return not may_hedge or any(map(_says_cash, row.texts))
    if row.price == 1 or row.value == row.quantity or re.fullmatch(words.MONEY_FUND, name):
        return True
    return _says_cash(name) or any(_says_cash(t) and label_key(t) != "cash" for t in row.texts)


def _is_balance(row: _Row) -> bool:
    """A label and a sum of money, which happens to stand in the column of quantities."""
    if not (row.counted and row.size == 2 and row.texts):
        return False
    label = row.texts[0]
    return _says_balance(label) or (row.in_money and not is_ticker(label))


def _is_described_below(rows: _Rows, at: int, row: _Row) -> bool:
    """thinkorswim puts a ticker on one row, and the firm's name with the holding on the next."""
    if not rows.grouped or at >= rows.last or not (is_ticker(row.name) or is_future(row.name)):
        return False
    if rows.has_terms[at + 1]:
        return False
    below = rows[at + 1]
    if not below.priced or _is_lot_label(below.name) or _is_total(below) or is_future(below.name):
        return False
    repeats = (row.quantity, row.price) == (below.quantity, below.price)
    return not row.counted or (repeats and below.name != row.name)


def _is_caption(rows: _Rows, at: int, row: _Row) -> bool:
    """A lone text, or a ticker with the sums of the rows below. Not a holding with no quantity."""
    if row.size == 1:
        return bool(row.texts)
    if row.kind or not (is_ticker(row.name) or is_future(row.name)):
        return len(row.texts) == 1 and np.isnan(row.value) and row.kind != "stock"
    below = underlying_name(rows.underlyings[at + 1])
    return bool(np.isnan([row.value, row.price]).all()) or below in ("", underlying_name(row.name))


def _verdict(rows: _Rows, at: int, row: _Row, caption: Caption) -> str:
    """What a row without an option's terms is, or nothing if it may be a holding."""
    if _is_total(row):
        return _TOTALS if _total_is_sure(rows, at, row) else _TOTAL_OR_HELD
    if _is_cash(rows, at, row, caption):
        return _CASH if _cash_is_sure(rows, row) else _CASH_OR_HELD
    if _is_balance(row):
        return _BALANCES
    if row.counted:
        return ""
    if at > rows.last:
        lacks_quantity = row.kind == "stock" or (is_ticker(row.name) and abs(row.value) > 0)
        return "" if lacks_quantity and not _says_balance(row.name) else _FOOTER
    return _CAPTIONS if _is_caption(rows, at, row) else ""


def _mark_lots(rows: _Rows, verdicts: list[str]) -> None:
    """Unnamed or dated rows that add up to the row above them."""
    if not rows.naming:
        return
    lots = np.array(rows.table.mapped(rows.naming[0], _is_lot_label))
    lots &= rows.counted & ~rows.has_terms
    lots &= [not v and kind != "stock" for v, kind in zip(verdicts, rows.kinds, strict=True)]
    for summary in np.flatnonzero(lots[1:] & ~lots[:-1]).tolist():
        end = summary + 1
        while end < lots.size and lots[end]:
            end += 1
        if np.isclose(rows.quantity[summary + 1 : end].sum(), rows.quantity[summary]):
            verdicts[summary + 1 : end] = [_LOTS] * (end - summary - 1)


def _sort(rows: _Rows) -> tuple[list[str], list[Caption]]:
    """The verdict on each row, and the caption over it."""
    verdicts, captions = [""] * rows.table.rows.size, []
    caption = Caption()
    for at, symbol in enumerate(rows.symbols):
        captions.append(caption)
        if caption.describes:
            caption = Caption(caption.text)
            continue
        if rows.has_terms[at]:
            if symbol and not symbol.root and at and _heads_its_options(rows, at - 1, captions):
                caption = captions[at] = Caption(rows[at - 1].name)
            continue
        row = rows[at]
        if _is_described_below(rows, at, row):
            verdicts[at], caption = _CAPTIONS, Caption(row.name, describes=True)
            continue
        verdicts[at] = _verdict(rows, at, row, caption)
        if verdicts[at] == _CAPTIONS:
            caption = Caption(row.name or row.texts[0].strip())
    _mark_lots(rows, verdicts)
    return verdicts, captions


def _heads_its_options(rows: _Rows, at: int, captions: list[Caption]) -> bool:
    """A ticker is the underlying of rootless symbols below it, even if it has a quantity."""
    if rows.has_terms[at] or captions[at].describes:
        return False
    return is_ticker(rows[at].name) or is_future(rows[at].name)


def _drop_by_column(table: Table) -> None:
    """Lots and dead trades, where a column says which rows they are."""
    for column in table.columns("detail"):
        details = table.meanings(column, words.DETAILS)
        if "summary" in details:
            table.use(column, "level of detail")
            table.drop([detail == "lot" for detail in details], "lots of a summary row")
    for column in table.columns("status"):
        statuses = table.meanings(column, words.STATUSES)
        if "gone" in statuses:
            unknown = table.filled(table.use(column, "status")) & [s is None for s in statuses]
            table.refuse(column, unknown, "a status such as open or closed")
            table.drop([status == "gone" for status in statuses], "not open, by their status")


def _wrong_totals(rows: _Rows, verdicts: list[str]) -> dict[int, InputError]:
    marks = np.array(verdicts)
    totals = {}
    for at in np.flatnonzero(marks == _TOTALS).tolist():
        text = " ".join(rows[at].texts)
        part = set(label_words(text)) - {*words.TOTALS, *words.WHOLES}
        if not _says_balance(text) and part.isdisjoint(words.NOT_VALUES):
            totals[at] = bool(part)
    groupings = [rows.underlyings, list(map(str, rows.kinds)), list(map(str, rows.has_terms))]
    return total_faults(rows.table, totals, groupings, marks == "", marks == _CASH)


def _strays(rows: _Rows, verdicts: list[str]) -> dict[int, InputError]:
    """A label and a figure below the end of a table whose holdings have prices or values."""
    table = rows.table
    valued = np.flatnonzero(~np.isnan(np.fmax(rows.price, rows.value)) & (np.array(verdicts) == ""))
    faults, has_ended = {}, False
    for at in range(valued[-1] + 1, table.rows.size) if valued.size else ():
        has_ended |= table.rows[at] > table.rows[at - 1] + 1 or verdicts[at - 1] == _TOTALS
        if has_ended and not verdicts[at] and not rows.kinds[at] and rows[at].size == 2:
            faults[int(table.rows[at]) + 1] = InputError(
                "it stands below the holdings, with only a label and a figure. If it is held, "
                "move it up among them."
            )
    return faults


def _ambiguous_captions(captions: list[Caption], underlyings: list[str]) -> set[str]:
    """Trades or dividends may follow the holdings with a caption and no header of their own.

    A table that starts with a caption is sorted into groups, which may have any names but those of
    events. In any other, a caption must show that it stands over holdings.
    """
    names: dict[str, set[str]] = {}
    for caption, name in zip(captions, underlyings, strict=True):
        names.setdefault(caption.text, set()).add(caption.text if caption.describes else name)
    if len(names) < 2:
        return set()
    first, ambiguous = captions[0].text, set()
    for text, below in names.items():
        # Where no row names an underlying, every caption is later checked as one.
        is_underlying = is_future(text) or ("" in below and is_ticker(text)) or not any(underlyings)
        if not text or titles.shows_holdings(text, below) or titles.are_sides(text, first):
            continue
        if titles.names_events(text) or not (
            first or is_underlying or text.startswith(_NOTE_MARKS)
        ):
            ambiguous.add(text)
    return ambiguous


def _refuse_under_captions(table: Table, captions: list[Caption], ambiguous: set[str]) -> None:
    table.fail(
        [caption.text in ambiguous for caption in captions],
        lambda at: InputError(
            f"it stands under the caption {captions[at].text!r:.40}, which is not one of holdings. "
            "Remove the row, or the caption if the row is held."
        ),
    )


def _priced_footers(rows: _Rows, verdicts: list[str]) -> list[int]:
    """`DEF, , 30` may be a holding that lacks its quantity, or a remark such as `Spot, , 30`."""
    return [
        int(rows.table.rows[at]) + 1
        for at, verdict in enumerate(verdicts)
        if verdict == _FOOTER and rows.price[at] > 0 and is_ticker(rows[at].name)
    ]


def drop_other_rows(table: Table) -> list[Caption]:
    """Take out and list the rows that are no holdings. Returns the caption over each row left."""
    _drop_by_column(table)
    if not table.rows.size:
        return []
    rows = _Rows(table)
    verdicts, captions = _sort(rows)
    table.reading.priced_footers += _priced_footers(rows, verdicts)
    faults = _wrong_totals(rows, verdicts) | _strays(rows, verdicts)
    for at, verdict in enumerate(verdicts):
        if verdict in _AMBIGUOUS:
            faults[int(table.rows[at]) + 1], verdicts[at] = InputError(verdict), ""
    kept = [at for at, verdict in enumerate(verdicts) if not verdict]
    captions = [captions[at] for at in kept]
    ambiguous = _ambiguous_captions(captions, [rows.underlyings[at] for at in kept])

    verdict_of = dict(zip(table.rows.tolist(), verdicts, strict=True))
    for verdict in dict.fromkeys(filter(None, verdicts)):
        table.drop([verdict_of[row] == verdict for row in table.rows.tolist()], verdict)
    table.faults |= faults
    _refuse_under_captions(table, captions, ambiguous)
    return captions
