"""Commands on a desk's positions."""

import datetime
from pathlib import Path
from typing import Annotated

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
    as_json: options.AsJson = False,
) -> None:
    """Write a desk report, as values that need no add-in."""
    from levy_xl.report.inputs import DeskFiles, read_desk
    from levy_xl.report.risk import assess
    from levy_xl.report.summary import reading_lines, report_fields
    from levy_xl.report.workbook import report_workbook
    from levy_xl.tables.grid import ReadOptions

    if output is None and not as_json:
        raise typer.BadParameter("Name the workbook with -o, or ask for --json.")
    options.check_output(output, positions, market)
    mark = options.mark_of(decimal)
    files = DeskFiles(
        positions,
        market,
        ReadOptions(mark, day_first, encoding, options.named_columns(column)),
        ReadOptions(mark, None, None, options.named_columns(market_column)),
        sheet,
        multiplier,
        spikes,
    )
    desk = read_desk(files, valuation_date or datetime.date.today(), strategy)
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
