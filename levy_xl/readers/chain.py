"""Option quotes from a table: a row per option, or calls and puts side by side."""

import datetime as dt
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.domains import DOMAINS
from levy_xl.errors import DomainError, InputError
from levy_xl.readers import terms
from levy_xl.readers import vocabulary as words
from levy_xl.readers.chain_context import (
    EXERCISE_ASSUMPTIONS,
    keep_one_day,
    read_exercise,
    stated_expiry,
    stated_spot,
)
from levy_xl.readers.multipliers import stated_multipliers
from levy_xl.readers.quote_columns import quote_columns, read_quotes
from levy_xl.readers.reading import Reading, first_few
from levy_xl.readers.symbols import Symbol, is_future, underlying_name
from levy_xl.readers.table import Table, raise_faults, read_file
from levy_xl.tables.dates import date_text, dates_in, read_date
from levy_xl.tables.grid import Grid, NoTableError, ReadOptions

MAX_QUOTES = 50_000
_FIELDS = (
    words.CHAINS
    | {"multiplier": words.POSITIONS["multiplier"]}
    | terms.UNIT_FIELDS
    | dict.fromkeys(words.QUOTES, ())
)
_SIGNS = {"call": 1, "put": -1}
_IN_COIN = 1e-3  # of spot: a chain in money does not have most of its prices below this
_DEEP = 0.02  # of spot: a payoff that a difference between spot and forward does not undo
_MOST_ROWS = 20 * MAX_QUOTES  # of a file, which may hold other days and underlyings too
_MOST_EXPIRIES = 20  # in a message
_WRONG_WAY = 0.8  # the mean sign of the steps in price: nine in ten go against the type


@dataclass(frozen=True)
class Chain:
    """One entry per quote, with NaN for what it lacks. A call has sign 1, a put -1."""

    strike: Array
    maturity: Array
    sign: Array
    bid: Array
    ask: Array
    price: Array
    vol: Array
    spot: float | None = None
    valuation_date: float | None = None
    columns: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reading: Reading = field(default_factory=Reading)
    relative: bool = False  # the strikes are shares of spot
    on_coin: bool = False  # the prices may be in the coin itself
    underlying: str = ""
    # As candidates for a hedge: each one's type, its multiplier or else NaN, and its row.
    kinds: list[str] = field(default_factory=list)
    multiplier: Array = field(default_factory=lambda: np.full(1, np.nan))
    rows: Array = field(default_factory=lambda: np.zeros(0))
    american: Array | None = None  # a bool per quote, or None if the table does not show it
    on_future: bool = False  # its symbols show that the spot is a futures price

    @property
    def mid(self) -> Array:
        return np.where(np.isnan(self.bid + self.ask), self.price, (self.bid + self.ask) / 2)

    @property
    def half_spread(self) -> Array:
        return np.nan_to_num((self.ask - self.bid) / 2)

    @property
    def is_american(self) -> Array:
        """A table that does not show it is European."""
        return np.zeros(self.strike.size, dtype=bool) if self.american is None else self.american

    def exercised_as(self, american: bool) -> "Chain":
        """With that exercise for every quote, whatever the table shows."""
        assumed = [text for text in self.reading.assumed if text not in EXERCISE_ASSUMPTIONS]
        reading = replace(self.reading, assumed=assumed)
        return replace(self, american=np.full(self.strike.size, american), reading=reading)

    def require_underlying(self, name: str) -> None:
        if name and self.underlying and underlying_name(name) != self.underlying:
            raise InputError(
                f"The positions are on {name}, but the candidates on {self.underlying}."
            )

    def _pays_in_coin(self, strike: Array, spot: float) -> bool:
        """Whether the options in the money cost their payoff only if prices are shares of spot."""
        price, payoff = np.fmax(self.ask, self.price), self.sign * (spot - strike)
        deep = (payoff > _DEEP * spot) & (price > 0)
        fits = (price < payoff / 2) & (price * spot > payoff / 2) & (price < 1 + payoff / spot)
        return bool(deep.any() and fits[deep].all())

    def in_units_of(self, spot: float) -> "Chain":
        """With strikes and prices in the unit of that spot."""
        reading, strike, scale = deepcopy(self.reading), self.strike, 1.0
        if self.relative:
            strike = strike * spot
            reading.assume("The strikes are shares of spot.")
        if (divisor := terms.strike_divisor(strike, spot, "quotes")) != 1:
            reading.assume("The strikes are written times 1,000, as the spot shows.")
        prices = np.concatenate([self.ask, self.price])
        tiny = 0 < np.nanmedian(np.append(prices[prices > 0], 0)) < min(1, _IN_COIN * spot)
        if tiny and (self.on_coin or self._pays_in_coin(strike / divisor, spot)):
            scale = spot
            reading.assume("The prices are in the coin itself, and are multiplied by spot.")
        bid, ask, price = (scale * quote for quote in (self.bid, self.ask, self.price))
        return replace(
            self,
            strike=strike / divisor,
            bid=bid,
            ask=ask,
            price=price,
            reading=reading,
            relative=False,
        )


def _drop_captions(table: Table) -> tuple[Array, Array]:
    """Rows of one text are no quotes, but may give the expiry or the type of those below."""
    texts = table.lone_texts()
    expiries, signs = np.full(len(texts), np.nan), np.zeros(len(texts))
    last = max((at for at, text in enumerate(texts) if not text), default=-1)
    for at, text in enumerate(texts[:last]):
        days = [day for _, ways in dates_in(text or "") for day in ways]
        if len(days) == 1:
            expiries[at:] = days[0]
        elif sign := _SIGNS.get(terms.kind_of(text) or ""):
            signs[at:] = sign
    lone = np.array([bool(text) for text in texts])
    table.drop(lone, "captions and footers")
    return expiries[~lone], signs[~lone]


def _keep_options_on(table: Table, underlying: str | None, may_be_unnamed: bool) -> None:
    symbols, faults = terms.read_symbols(table), dict(table.faults)
    kinds, names = terms.read_kinds(table, symbols), terms.read_names(table, symbols)
    table.faults = faults
    other = np.array([
        kind in ("future", "stock") or (kind is None and is_future(name))
        for kind, name in zip(kinds, names, strict=True)
    ])  # fmt: skip
    table.drop(other, "futures and stock")
    remedy = table.grid.remedy("--underlying", "Keep the rows of one.")
    kept = terms.Names.of([name for name, gone in zip(names, other, strict=True) if not gone])
    underlying = None if may_be_unnamed and not any(kept.keys) else underlying
    table.drop(~kept.select(underlying, "quotes", remedy), "other underlyings")


def _signs(table: Table, kinds: list[str | None], by_caption: Array, notes: list[str]) -> Array:
    signs = np.array([_SIGNS.get(kind or "", 0) for kind in kinds])
    signs = np.where(signs, signs, by_caption)
    if not signs.any() and not any(table.tiers("option_type")[:2]):
        notes.append("There is no option_type column: every quote is taken as a call.")
        return np.ones(signs.size)
    for column in table.columns("option_type")[:1]:
        table.refuse(column, signs == 0, "call or put")
    table.fail(signs == 0, lambda _: InputError("it does not say whether it is a call or a put."))
    return signs


def _multipliers(table: Table, symbols: list[Symbol | None], from_column: bool) -> Array:
    listed = [symbol and words.LISTED_MULTIPLIERS.get(symbol.market) for symbol in symbols]
    stated = stated_multipliers(table) if from_column else np.nan
    return np.where(np.isnan(stated), np.array(listed, dtype=float), stated)


def _require_calls_to_fall(chain: Chain) -> None:
    """Calls that rise with the strike are puts, under a wrong label or none."""
    mid, steps = np.where(np.isnan(chain.ask), chain.price, chain.ask), []
    _, expiry = np.unique(chain.maturity, return_inverse=True)
    for rows in groups(2 * expiry + (chain.sign > 0)):
        rows = rows[np.argsort(chain.strike[rows])]
        rows = rows[mid[rows] > 0]
        steps += (np.sign(np.diff(mid[rows])) * chain.sign[rows[1:]]).tolist()
    if len(steps) > 1 and np.mean(steps) > _WRONG_WAY:
        raise InputError(
            "The calls' prices rise with the strike, or the puts' fall, so their types are wrong. "
            "Add a column option_type that holds call or put."
        )


def _rows_of_expiry(expiries: Array, wanted: float) -> Array:
    mine = np.floor(expiries) == np.floor(wanted)
    if not mine.any():
        days = np.unique(np.floor(expiries[~np.isnan(expiries)]))
        listed = first_few([date_text(day) for day in days], _MOST_EXPIRIES)
        raise InputError(
            f"quotes has no expiry {date_text(wanted)}; it has {listed or 'no dates'}."
        )
    return mine


def _require_terms(table: Table, strike: Array, maturity: Array) -> None:
    if np.isnan(maturity).all() and not table.faults:
        remedy = table.grid.remedy("--expiry", "Add a column headed expiry or maturity.")
        raise InputError(f"quotes has no maturity and no expiry. {remedy}")
    for name, values in (("strike", strike), ("maturity", np.abs(maturity))):
        for at in np.flatnonzero(~DOMAINS[name].admits(values)).tolist():
            missing = InputError(f"it has no {name}.")
            error = missing if np.isnan(values[at]) else DOMAINS[name].refusal(name, values[at])
            table.faults.setdefault(int(table.rows[at]) + 1, error)


def _has_times(table: Table) -> bool:
    return any(table.columns(name) for name in ("maturity", "expiry", *terms.UNIT_FIELDS))


def _plain_kinds(
    table: Table, symbols: list[Symbol | None], allow_digitals: bool
) -> tuple[list[str | None], Array]:
    """Each row's kind with any "digital" taken off, and where it was."""
    kinds = terms.read_kinds(table, symbols)
    terms.refuse_exotics(table, kinds)
    if not allow_digitals:
        return kinds, np.zeros(len(kinds))
    plain = [kind and kind.removeprefix("digital ") for kind in kinds]
    return plain, np.array([new != old for new, old in zip(plain, kinds, strict=True)])


def _option_types(signs: Array, digital: Array) -> list[str]:
    plain = np.where(signs < 0, "put", "call")
    return np.where(digital, np.char.add("digital ", plain), plain).tolist()


def _sides(
    table: Table,
    symbols: list[Symbol | None],
    by_caption: Array,
    as_candidates: bool,
    notes: list[str],
) -> Iterator[list[Array]]:
    """The signs, the digitals and the quotes: of calls and of puts if they stand side by side."""
    for sign, columns in quote_columns(table, optional=as_candidates).items():
        signs, digital = np.full(table.rows.size, sign), np.zeros(table.rows.size)
        if not sign:  # each row has its own type
            kinds, digital = _plain_kinds(table, symbols, as_candidates)
            signs = _signs(table, kinds, by_caption, notes)
        yield [signs, digital, *read_quotes(table, columns)]


def parse_chain(
    grid: Grid,
    valuation_date: Any = None,
    expiry: Any = None,
    underlying: str | None = None,
    *,
    as_candidates: bool = False,
) -> Chain:
    """The quotes in a grid. An unreadable row is an error; an expired one is kept to be counted.

    Candidates need no quotes, and may be digitals.
    """
    if len(grid.cells) > _MOST_ROWS:
        raise DomainError(f"quotes has {len(grid.cells):,} rows; the limit is {MAX_QUOTES:,}.")
    table, notes = find_chain(grid), list[str]()
    by_caption, caption_signs = _drop_captions(table)
    all_rows = table.rows
    given = None if valuation_date is None else read_date("valuation_date", valuation_date)
    date = keep_one_day(table, given)
    _keep_options_on(table, underlying, as_candidates)
    if not 0 < table.rows.size <= MAX_QUOTES:
        raise DomainError(f"quotes has {table.rows.size:,} rows; give 1 to {MAX_QUOTES:,}.")
    kept = np.isin(all_rows, table.rows)
    symbols, wanted = terms.read_symbols(table), np.ones(table.rows.size, dtype=bool)
    chosen = None if expiry is None else read_date("expiry", expiry)

    default: Any = by_caption[kept]
    if not (_has_times(table) or any(symbols)) and np.isnan(default).all():
        default = chosen or stated_expiry(table, date) or np.nan
    strike, relative = terms.read_strikes(table, symbols)
    times = terms.read_times(table, symbols, date, wanted, default)
    _require_terms(table, strike, times.years)
    if relative.any() and not relative.all():
        table.refuse(table.columns("strike")[0], relative, "a price, as on the other rows")
    if chosen is not None:
        wanted = _rows_of_expiry(times.expiry, chosen)
        table.reading.skip("other expiries", (table.rows[~wanted] + 1).tolist())

    sizes, american = _multipliers(table, symbols, as_candidates), read_exercise(table, symbols)
    blocks = [
        np.array([strike, times.years, sizes, table.rows, *side])[:, wanted]
        for side in _sides(table, symbols, caption_signs[kept], as_candidates, notes)
    ]
    raise_faults("quotes", table.faults)

    names = {underlying_name(name) for name in set(terms.read_names(table, symbols))}
    market = next((symbol.market for symbol in symbols if symbol), "")
    spot, used = stated_spot(table), table.reading.used
    strike, maturity, sizes, rows, signs, digital, bid, ask, price, vol = np.hstack(blocks)
    chain = Chain(
        *(strike, maturity, signs, bid, ask, price, vol),
        spot=spot,
        valuation_date=date,
        columns=[label for label in dict.fromkeys(table.labels) if label in used],
        notes=notes,
        reading=table.reading,
        relative=bool(relative.all()),
        on_coin=market == "coin" or bool(names & set(words.COINS)),
        underlying=max(names, default=""),
        kinds=_option_types(signs, digital),
        multiplier=sizes,
        rows=rows + 1,
        american=None if american is None else np.tile(american[wanted], len(blocks)),
        on_future=market == "future",
    )
    if not digital.any():
        _require_calls_to_fall(chain)
    return chain


def find_chain(grid: Grid) -> Table:
    try:
        return Table.find(grid, _FIELDS, "quotes", lambda named: "strike" in named, "strike")
    except NoTableError:
        table = Table.find(
            grid, _FIELDS, "quotes", lambda named: "symbol" in named, "strike or symbol"
        )
        if not any(terms.read_symbols(table)):
            raise
        return table


def read_chain(
    path: str | Path,
    *,
    valuation_date: Any = None,
    sheet: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    expiry: Any = None,
    underlying: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> Chain:
    """The option quotes in the CSV or Excel file at `path`, for `calibrate` or `option_hedge`.

    Maturities come in years from `valuation_date`, which defaults to the file's own. `expiry` and
    `underlying` pick from a larger file.

    `sheet` names a workbook's sheet, and `encoding` a CSV file's code page. `decimal` is "." or
    ",", and `day_first` says how a date such as 03/04/2027 reads. `columns` maps fields to
    headings, as in {"price": "Mid"}.

    A file that is missing, unreadable or ambiguous raises `InputError`, with the remedy.

    >>> import levy_xl as lx
    >>> import os, pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "table.csv")
    >>> _ = path.write_text(os.linesep.join(["strike,maturity,price", "95,6m,8.1"]), newline="")
    >>> lx.read_chain(path).maturity.tolist()
    [0.5]
    >>> folder.cleanup()
    """
    options = ReadOptions(decimal, day_first, encoding, columns or {})
    return read_file(
        path, lambda grid: parse_chain(grid, valuation_date, expiry, underlying), options, sheet
    )


def read_candidates(
    path: Path, options: ReadOptions, valuation_date: Any, underlying: str | None
) -> Chain:
    """The options to hedge with. The valuation date is as given, or the file's, or else today."""

    def parse(grid: Grid) -> Chain:
        known, today = valuation_date or keep_one_day(find_chain(grid), None), dt.date.today()
        chain = parse_chain(grid, known or today, underlying=underlying, as_candidates=True)
        if not known:
            chain.reading.assume(
                f"It states no date, so the valuation date is today, {today}. If the files are "
                "older, give --valuation-date."
            )
        return chain

    return read_file(path, parse, options)
