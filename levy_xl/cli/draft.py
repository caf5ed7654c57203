"""The command that drafts the market table."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from levy_xl.cli import options
from levy_xl.cli.groups import with_groups
from levy_xl.cli.output import with_progress

if TYPE_CHECKING:
    from levy_xl.drafting.download import Download
    from levy_xl.drafting.draft import Draft

app = typer.Typer()


@dataclass(frozen=True, kw_only=True)
class DraftOptions(options.TableOptions):
    positions: Annotated[Path, typer.Argument(help="The broker's export, CSV or Excel.")]
    column: options.Columns = None
    market_column: Annotated[
        list[str] | None, typer.Option(help="As --column, for a market table that exists.")
    ] = None
    multiplier: Annotated[
        float | None, typer.Option(help="Shares per contract, as for report. It is not written.")
    ] = None

    def flags(self) -> list[str]:
        """As they were given, for the next command."""
        given = [
            ("--sheet", self.sheet),
            ("--decimal", self.decimal),
            ("--encoding", self.encoding),
            ("--multiplier", self.multiplier),
            *(("--column", pair) for pair in self.column or []),
            *(("--market-column", pair) for pair in self.market_column or []),
        ]
        flags = [str(part) for pair in given if pair[1] is not None for part in pair]
        if self.day_first is not None:
            flags.append("--day-first" if self.day_first else "--month-first")
        return flags


def _command_line(*parts: object) -> str:
    """Double quotes serve in the shells of Windows and in the others."""
    texts = map(str, parts)
    return " ".join(text if re.fullmatch(r"[\w./\\:=-]+", text) else f'"{text}"' for text in texts)


def _download(draft: "Draft", download: "Download") -> tuple[list[str], list[str]]:
    """What there is to say, and what failed."""
    named = list(draft.held.items())
    for row, held in with_progress(named, "Downloading", lambda item: item[1].name):
        download.fetch(held, row)
    download.save_earnings()
    draft.table.save(download.today)
    remarks, folder = download.remarks, download.folder
    lines = [f"Downloaded {len(remarks)} of {len(named)} underlyings into {folder.path}."]
    lines += [f"{name}, from Yahoo: {'; '.join(said)}." for name, said in remarks.items() if said]
    lines += [f"You changed {path}. It is kept, but no longer used." for path in folder.passed_over]
    return lines, [f"{name}: {text}" for name, said in download.failures.items() for text in said]


@app.command()
@with_groups
def market(
    *,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The table to write, or to fill if it exists.")
    ] = Path("market.csv"),
    download: Annotated[
        bool,
        typer.Option(
            "--download",
            help="Fetch prices, dividends and earnings dates from Yahoo, whose terms apply. Needs "
            "yfinance. Only tickers are sent.",
        ),
    ] = False,
    valuation_date: Annotated[
        str | None, typer.Option(help="YYYY-MM-DD. Default: the export's, or else today.")
    ] = None,
    source: DraftOptions,
) -> None:
    """Draft the market table from the positions. Your own entries are kept."""
    from levy_xl.domains import POSITIVE
    from levy_xl.drafting.download import Download
    from levy_xl.drafting.draft import Draft, check_target
    from levy_xl.drafting.export import Export
    from levy_xl.drafting.folder import EARNINGS, Folder
    from levy_xl.drafting.table import DraftTable
    from levy_xl.drafting.yahoo import Yahoo
    from levy_xl.readers.table import read_file
    from levy_xl.tables.dates import date_text
    from levy_xl.tables.grid import ReadOptions

    check_target(output, source.positions)
    if source.multiplier is not None and not POSITIVE.admits(source.multiplier):
        raise typer.BadParameter("--multiplier must be a positive number.")
    yahoo, folder = Yahoo() if download else None, Folder(output)
    columns, listed = map(options.named_columns, (source.column, source.market_column))
    table = DraftTable(output, ReadOptions(source.mark, source.day_first, columns=listed))
    known = table.read()
    export = read_file(
        source.positions,
        lambda grid: Export(grid, valuation_date, source.multiplier, known),
        ReadOptions(source.mark, source.day_first, source.encoding, columns),
        source.sheet,
    )
    draft, day = Draft(table, export), export.day
    table.save(day.serial)  # before a download, so that a locked file is found at once
    lines, failures = list[str](), list[str]()
    if yahoo:
        lines, failures = _download(draft, Download(yahoo, table, folder, day.serial))
    problems = [*draft.problems(), *failures]

    flags = source.flags()
    if events := folder.latest(EARNINGS):
        flags += ["--events", str(events)]
    if not day.is_stated:
        flags += ["--valuation-date", date_text(day.serial)]
    dated = day.sentence or f"The valuation date is {date_text(day.serial)}."
    print(dated, f"Wrote {output}.", *draft.lines(), *lines, *problems, "Next:", sep="\n")
    flags += ["-o", str(output.with_name("report.xlsx"))]
    print("  levy-xl report", _command_line(source.positions, "--market", output, *flags))
    raise typer.Exit(1 if problems else 0)
