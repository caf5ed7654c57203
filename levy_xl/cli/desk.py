"""Commands on a desk's positions."""

import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from levy_xl.cli import options
from levy_xl.cli.output import print_fields, with_progress
from levy_xl.saving import write_atomically

app = typer.Typer()
Positions = Annotated[Path, typer.Argument(help="The positions, CSV or Excel.")]
Market = Annotated[
    Path,
    typer.Option(help="A row per underlying: spot, rate, dividend_yield, and model or history."),
]
ValuationDate = Annotated[str | None, typer.Option(help="YYYY-MM-DD. Default: today.")]
Multiplier = Annotated[
    float | None,
    typer.Option(help="Shares per contract, for options whose row states none. Default: inferred."),
]
MarketColumns = Annotated[
    list[str] | None, typer.Option("--market-column", help="As --column, for the market table.")
]
Horizon = Annotated[
    str | None, typer.Option(help="Count the error up to then: years, or a tenor such as 10d.")
]


def _desk(given: dict[str, Any]) -> Any:
    """The desk that a command's options describe."""
    from levy_xl.report.inputs import DeskFiles, read_desk
    from levy_xl.tables.grid import ReadOptions

    mark = options.mark_of(given["decimal"])
    files = DeskFiles(
        given["positions"],
        given["market"],
        ReadOptions(
            mark, given["day_first"], given["encoding"], options.named_columns(given["column"])
        ),
        ReadOptions(mark, None, None, options.named_columns(given["market_column"])),
        *(given[name] for name in ("sheet", "multiplier", "spikes")),
    )
    date = given["valuation_date"] or datetime.date.today()
    return read_desk(files, date, given.get("strategy", "vo"), given["horizon"])


@app.command()
def report(
    positions: Positions,
    market: Market,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The workbook to write.")
    ] = None,
    valuation_date: ValuationDate = None,
    strategy: Annotated[str, typer.Option(help="vo, pure or bs.")] = "vo",
    sheet: Annotated[str | None, typer.Option(help="The sheet that holds the positions.")] = None,
    decimal: options.Decimal = None,
    day_first: options.DayFirst = None,
    encoding: options.Encoding = None,
    column: options.Columns = None,
    market_column: MarketColumns = None,
    multiplier: Multiplier = None,
    spikes: options.Spikes = "refuse",
    horizon: Horizon = None,
    as_json: options.AsJson = False,
) -> None:
    """Write a desk report, as values that need no add-in."""
    given = dict(locals())
    from levy_xl.report.risk import assess
    from levy_xl.report.summary import reading_lines, report_fields
    from levy_xl.report.workbook import report_workbook

    if output is None and not as_json:
        raise typer.BadParameter("Name the workbook with -o, or ask for --json.")
    options.check_output(output, positions, market)
    desk = _desk(given)
    books = with_progress(desk.books, "Underlyings", lambda book: book.name, quiet=as_json)
    risks = [risk for book in books if (risk := assess(desk, book))]
    if output:
        write_atomically(output, report_workbook(desk, risks))
    if as_json:
        print_fields(report_fields(desk, risks), True)
    else:
        count = sum(len(risk.book.holdings) for risk in risks)
        warnings = [f"{r.book.name}: {text}" for r in risks for text in r.book.warnings]
        print(
            *(": ".join(line) for line in reading_lines(desk)),
            *warnings,
            *desk.problem_lines(),
            sep="\n",
        )
        print(
            f"Wrote {output}, with {count:,} positions on {len(risks)} underlyings and "
            f"{len(desk.problems):,} problems."
        )
    raise typer.Exit(int(bool(desk.problems)))


@app.command()
def hedge(
    positions: Positions,
    market: Market,
    chain: Annotated[
        Path, typer.Option(help="The options that may be traded, with bids and asks.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A workbook to write, with charts.")
    ] = None,
    max_legs: Annotated[int | None, typer.Option(help="The most options to trade.")] = None,
    budget: Annotated[float | None, typer.Option(help="The most to pay in half spreads.")] = None,
    whole: Annotated[bool, typer.Option("--whole", help="Trade whole contracts.")] = False,
    horizon: Horizon = None,
    underlying: Annotated[
        str | None, typer.Option(help="Default: the chain's, or the only one.")
    ] = None,
    valuation_date: Annotated[
        str | None, typer.Option(help="YYYY-MM-DD. Default: the chain's, or else today.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet that holds the positions.")] = None,
    decimal: options.Decimal = None,
    day_first: options.DayFirst = None,
    encoding: options.Encoding = None,
    column: options.Columns = None,
    market_column: MarketColumns = None,
    chain_column: Annotated[
        list[str] | None, typer.Option(help="As --column, for the chain.")
    ] = None,
    multiplier: Multiplier = None,
    spikes: options.Spikes = "refuse",
    as_json: options.AsJson = False,
) -> None:
    """Find the options to trade so that a book's hedging error is least."""
    given = dict(locals())
    from levy_xl.desk.option_hedge import option_hedge
    from levy_xl.readers.chain import read_candidates
    from levy_xl.report.summary import reading_lines
    from levy_xl.tables.grid import ReadOptions

    options.check_output(output, positions, market, chain)
    how = ReadOptions(
        options.mark_of(decimal), day_first, None, options.named_columns(chain_column)
    )
    quotes = read_candidates(chain, how, valuation_date, underlying)
    desk = _desk(given | {"valuation_date": quotes.valuation_date})
    book, desk.readings["chain"] = desk.whole_book(underlying or quotes.underlying), quotes.reading
    found = option_hedge(
        book.model, book.spot, [held.position for held in book.holdings], quotes, book.rate,
        book.dividend_yield, max_legs=max_legs, budget=budget, whole=whole, horizon=horizon,
        multiplier=multiplier,
    )  # fmt: skip
    lines = [
        f"Model {book.model}, {book.origin}.",
        *book.warnings,
        *map(": ".join, reading_lines(desk)),
    ]
    if output:
        from levy_xl.report.hedge import hedge_workbook

        write_atomically(output, hedge_workbook(found, f"Option hedge for {book.name}", lines))
    fields = {"underlying": book.name, "trade": [trade._asdict() for trade in found.trades]}
    print_fields(fields | found.summary() | {"notes": [*found.notes, *lines]}, as_json)
