"""The command that calibrates a model to an option chain."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import levy_xl
from levy_xl.cli.events import days_of, named_by
from levy_xl.cli.groups import with_groups
from levy_xl.cli.options import (
    AsJson,
    Columns,
    EventsFile,
    Family,
    TableOptions,
    named_columns,
)
from levy_xl.cli.output import print_fields
from levy_xl.errors import InputError

if TYPE_CHECKING:
    from levy_xl.readers.chain import Chain
    from levy_xl.readers.history import History

app = typer.Typer()


@dataclass(frozen=True, kw_only=True)
class ChainOptions(TableOptions):
    """An option chain, and how to read it."""

    file: Annotated[Path, typer.Argument(help="An option chain, CSV or Excel.")]
    valuation_date: Annotated[
        str | None, typer.Option(help="YYYY-MM-DD. Default: as the file states it.")
    ] = None
    expiry: Annotated[
        str | None, typer.Option(help="YYYY-MM-DD: the expiry to fit, or that of a file with none.")
    ] = None
    underlying: Annotated[str | None, typer.Option(help="The rows to use, of several.")] = None
    column: Columns = None

    def read(self) -> "Chain":
        return levy_xl.read_chain(
            self.file,
            valuation_date=self.valuation_date,
            expiry=self.expiry,
            underlying=self.underlying,
            columns=named_columns(self.column),
            encoding=self.encoding,
            sheet=self.sheet,
            decimal=self.mark,
            day_first=self.day_first,
        )


@dataclass(frozen=True, kw_only=True)
class EventOptions:
    """The next earnings, and what shows the past ones."""

    event_date: Annotated[
        str | None,
        typer.Option(
            help='The first close that holds the next earnings: YYYY-MM-DD, or "YYYY-MM-DD AMC" '
            "for news after that day's close. Default: the next in --events, if that is given."
        ),
    ] = None
    events: EventsFile = None
    prices: Annotated[
        Path | None, typer.Option(help="A price history, to show the moves on past --events.")
    ] = None

    def read(self, source: ChainOptions, chain: "Chain") -> dict[str, Any]:
        """The arguments of `calibrate`."""
        arguments: dict[str, Any] = {"event_date": self.event_date}
        symbol = source.underlying or chain.underlying
        if self.events:
            hints = [*named_by(source.file), *(named_by(self.prices) if self.prices else [])]
            table = source.read_events(self.events)
            symbol = symbol or table.choose(hints, "Pick one with --underlying.")
            arguments["event_dates"] = days_of(symbol, table, self.events, chain.reading)
        if self.prices:
            arguments["prices"] = _history_of(self.prices, symbol, source)
        return arguments


def _history_of(path: Path, symbol: str | None, how: TableOptions) -> "History":
    """The symbol's column or rows in a file of several, or else the file's one history."""
    read = partial(levy_xl.read_history, path, decimal=how.mark, day_first=how.day_first)
    if symbol:
        with suppress(InputError):
            return read(column=symbol)
        with suppress(InputError):
            return read(ticker=symbol)
    return read()


@app.command()
@with_groups
def calibrate(
    *,
    family: Family = "NIG",
    spot: Annotated[float | None, typer.Option(help="Default: as the file states it.")] = None,
    rate: Annotated[
        str | None,
        typer.Option(
            help="A number or CURVE(...). Default: from put-call parity if the yield is not given "
            "either, else 0."
        ),
    ] = None,
    dividend_yield: Annotated[
        str | None,
        typer.Option(help="A number, CURVE(...) or DIVIDENDS(...). Default: as for the rate."),
    ] = None,
    exercise: Annotated[
        str | None, typer.Option(help="american or european. Default: as the file shows.")
    ] = None,
    earnings: EventOptions,
    source: ChainOptions,
    as_json: AsJson = False,
) -> None:
    """Fit a model to option quotes."""
    from levy_xl.tables.dates import date_text

    chain = source.read()
    found = levy_xl.calibrate(
        family, spot, chain, rate, dividend_yield, exercise=exercise,
        **earnings.read(source, chain),
    )  # fmt: skip
    fields = (
        found.summary()
        | {
            "spot": found.spot,
            "valuation_date": chain.valuation_date and date_text(chain.valuation_date),
            "columns": ", ".join(chain.columns),
            "expiries": len(set(found.maturity.tolist())),
            "shortest_maturity": float(found.maturity.min()),
            "longest_maturity": float(found.maturity.max()),
            "lowest_strike": float(found.strike.min()),
            "highest_strike": float(found.strike.max()),
            "notes": found.notes,
            "liquid_quotes": int(found.liquid.sum()),
            "liquid_rmse_vol_points": found.liquid_rmse_vol_points,
            "by_expiry": [row._asdict() for row in found.by_expiry()],
            "rate_curve": found.rate_curve,
            "yield_curve": found.yield_curve,
        }
        | found.reading.summary()
    )
    if found.event:
        fields["past_moves"] = [move._asdict() for move in found.event.past]
    print_fields(fields, as_json)
