"""Options that every command reading a user's table shares."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from levy_xl.errors import InputError

if TYPE_CHECKING:
    from levy_xl.readers.events import EventTable


class DecimalMark(StrEnum):
    point = "point"
    comma = "comma"


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """What settles a file that reads two ways."""

    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook to read.")] = None
    decimal: Annotated[
        DecimalMark | None, typer.Option(help="The decimal mark, where numbers read both ways.")
    ] = None
    day_first: Annotated[
        bool | None,
        typer.Option(
            "--day-first/--month-first",
            help="The order in dates that read both ways.",
            show_default=False,
        ),
    ] = None
    encoding: Annotated[
        str | None,
        typer.Option(help="The code page of a CSV file, such as cp932. Default: detected."),
    ] = None

    @property
    def mark(self) -> str | None:
        return {DecimalMark.point: ".", DecimalMark.comma: ",", None: None}[self.decimal]

    def read_events(self, path: Path) -> "EventTable":
        from levy_xl.readers.events import read_events
        from levy_xl.tables.grid import ReadOptions

        return read_events(path, ReadOptions(day_first=self.day_first))


Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        help="FIELD=HEADING names a column by its heading or number, as in quantity=Pos or "
        "days=Tenor; ignore=HEADING sets one aside. May be repeated.",
    ),
]
Spikes = Annotated[
    str, typer.Option(help="For a price that leaps and is back at once: refuse, drop or keep.")
]
EventsFile = Annotated[
    Path | None,
    typer.Option(help="Earnings dates, past and coming: symbol, date, and timing or move_date."),
]
Family = Annotated[str, typer.Option(help="A family such as NIG, NIG-SV or HESTON.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def named_columns(pairs: list[str] | None, default_field: str | None = None) -> dict[str, str]:
    """The headings by field. Several to ignore are joined by line breaks."""
    named: dict[str, str] = {}
    for pair in pairs or []:
        field, equals, heading = pair.partition("=")
        if default_field and not (equals and heading and field.isalpha() and field.islower()):
            field, heading = default_field, pair
        elif not (equals and heading):
            raise InputError(f"The column {pair!r} must be given as FIELD=HEADING.")
        field = field.strip().lower()
        named[field] = (
            f"{named[field]}\n{heading}" if field == "ignore" and field in named else heading
        )
    return named


def check_output(output: Path | None, *inputs: Path | None) -> None:
    taken = [path.resolve() for path in inputs if path]
    if output and (output.suffix.lower() != ".xlsx" or output.resolve() in taken):
        raise InputError(f"{output} must end in .xlsx and must not be one of the inputs.")
