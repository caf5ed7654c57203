"""Commands on a desk's positions."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from levy_xl.cli import options
from levy_xl.cli.groups import with_groups
from levy_xl.cli.output import print_fields, with_progress
from levy_xl.saving import write_atomically

if TYPE_CHECKING:
    from levy_xl.report.inputs import DeskFiles

app = typer.Typer()


def _divided(text: str | None) -> str | None:
    """A cell works out 1/252 itself, and a shell does not."""
    if match := re.fullmatch(r"(\d{1,6})/([1-9]\d{0,5})", text or ""):
        return repr(int(match[1]) / int(match[2]))
    return text


Horizon = Annotated[
    str | None,
    typer.Option(
        help="Count the hedging error up to then: years, a tenor such as 10d, or 1/252 for a "
        "trading day.",
        callback=_divided,
    ),
]


@dataclass(frozen=True, kw_only=True)
class DeskOptions(options.TableOptions):
    """The positions and the market table, and how to read them."""

    positions: Annotated[Path, typer.Argument(help="The positions, CSV or Excel.")]
    market: Annotated[
        Path | None,
        typer.Option(
            help="A row for any underlying, with what the positions do not show: spot, rate, "
            "dividends, earnings, and a history or a model."
        ),
    ] = None
    prices: Annotated[
        Path | None, typer.Option(help="Daily closes: a column of dates, and one per underlying.")
    ] = None
    sheet: Annotated[str | None, typer.Option(help="The sheet that holds the positions.")] = None
    column: options.Columns = None
    market_column: Annotated[
        list[str] | None, typer.Option(help="As --column, for the market table.")
    ] = None
    multiplier: Annotated[
        float | None,
        typer.Option(
            help="Shares per contract, for options on shares that have none in either table. "
            "Default: inferred."
        ),
    ] = None
    spikes: options.Spikes = "refuse"
    events: options.EventsFile = None

    def files(self) -> "DeskFiles":
        from levy_xl.report.inputs import DeskFiles
        from levy_xl.tables.grid import ReadOptions

        columns = options.named_columns(self.column)
        return DeskFiles(
            self.positions,
            self.market,
            position_options=ReadOptions(self.mark, self.day_first, self.encoding, columns),
            market_options=ReadOptions(
                self.mark, self.day_first, columns=options.named_columns(self.market_column)
            ),
            sheet=self.sheet,
            multiplier=self.multiplier,
            spikes=self.spikes,
            events=self.events,
            prices=self.prices,
        )

    @property
    def paths(self) -> list[Path | None]:
        return [self.positions, self.market, self.events, self.prices]


@dataclass(frozen=True, kw_only=True)
class CandidateOptions:
    """The chain to hedge with, and which of its rows."""

    chain: Annotated[Path, typer.Option(help="The options that may be traded, with bids and asks.")]
    underlying: Annotated[
        str | None, typer.Option(help="Default: the chain's, or the only one.")
    ] = None
    valuation_date: Annotated[
        str | None, typer.Option(help="YYYY-MM-DD. Default: the chain's, or else today.")
    ] = None
    chain_column: Annotated[list[str] | None, typer.Option(help="As --column, for the chain.")] = (
        None
    )


@dataclass(frozen=True, kw_only=True)
class TradeLimits:
    max_legs: Annotated[int | None, typer.Option(help="The most options to trade.")] = None
    budget: Annotated[float | None, typer.Option(help="The most to pay in half spreads.")] = None
    whole: Annotated[bool, typer.Option("--whole", help="Trade whole contracts.")] = False


@app.command()
@with_groups
def report(
    *,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The workbook to write.")
    ] = None,
    valuation_date: Annotated[
        str | None, typer.Option(help="YYYY-MM-DD. Default: as the positions state, or else today.")
    ] = None,
    strategy: Annotated[str, typer.Option(help="For the hedging errors: vo, pure or bs.")] = "vo",
    horizon: Horizon = None,
    full: Annotated[
        bool,
        typer.Option(
            "--full",
            help="Add the slow figures, which --json always has: the backtests, and the model's "
            "hedging errors over a day and from jumps alone.",
        ),
    ] = False,
    source: DeskOptions,
    as_json: options.AsJson = False,
) -> None:
    """Write a desk report from a broker's export, as values that need no add-in."""
    from levy_xl.readers.reading import counted
    from levy_xl.report.contents import report_of
    from levy_xl.report.inputs import read_desk
    from levy_xl.report.summary import report_fields
    from levy_xl.report.terminal import report_lines
    from levy_xl.report.workbook import report_workbook

    if output is None and not as_json:
        raise typer.BadParameter("Name the workbook with -o, or ask for --json.")
    options.check_output(output, *source.paths)
    desk = read_desk(source.files(), valuation_date, strategy, horizon)
    found = report_of(
        desk, full or as_json, lambda names: with_progress(names, "Underlyings", str, quiet=as_json)
    )
    if output:
        write_atomically(output, report_workbook(found))
    if as_json:
        print_fields(report_fields(found), True)
    else:
        print(*report_lines(found), sep="\n")
        print(f"Wrote {output}, with {found.size} and {counted(len(desk.problems), 'problem')}.")
    raise typer.Exit(1 if desk.problems else 0)


@app.command()
@with_groups
def hedge(
    *,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A workbook to write, with charts.")
    ] = None,
    offered: CandidateOptions,
    limits: TradeLimits,
    horizon: Horizon = None,
    smile_noise: Annotated[
        float | None,
        typer.Option(
            help="With a horizon: the daily relative move of implied volatility that the model "
            "does not explain. Default 0.02; 0 trusts the model."
        ),
    ] = None,
    source: DeskOptions,
    as_json: options.AsJson = False,
) -> None:
    """Find the options to trade so that a book's hedging error is least."""
    from levy_xl.desk.book import book_hedging
    from levy_xl.desk.option_hedge import Limits, hedge_book
    from levy_xl.readers.chain import read_candidates
    from levy_xl.report.inputs import read_desk
    from levy_xl.report.summary import expiry_dates, hedge_notes, trade_fields
    from levy_xl.tables.grid import ReadOptions

    options.check_output(output, *source.paths, offered.chain)
    columns = options.named_columns(offered.chain_column)
    how = ReadOptions(source.mark, source.day_first, columns=columns)
    quotes = read_candidates(offered.chain, how, offered.valuation_date, offered.underlying)
    name = offered.underlying or quotes.underlying
    desk = read_desk(source.files(), quotes.valuation_date, horizon=horizon, only=name)
    desk.readings["chain"] = quotes.reading
    book = desk.whole_book(name)
    listing = book.listing
    multiplier = book.underlying.contract_size or listing.multiplier or source.multiplier
    found = hedge_book(
        book.over(book_hedging("vo", horizon), "exact"),
        quotes,
        Limits.of(limits.max_legs, limits.budget, limits.whole, multiplier),
        listing.exercise,
        smile_noise,
        book.holdings,
    )
    contracts = book.in_contracts(found.shares_to_trade)
    lines, expiries = hedge_notes(desk, book, found), expiry_dates(found, quotes)
    if output:
        from levy_xl.report.hedge import hedge_workbook

        title = f"Option hedge for {book.name}"
        write_atomically(output, hedge_workbook(found, expiries, title, lines, contracts))
    fields = {
        "underlying": book.name,
        "trade": trade_fields(found, expiries),
        **found.summary(),
        "contracts_to_trade": contracts,
        "notes": [*found.notes, *lines],
    }
    print_fields(fields, as_json)
