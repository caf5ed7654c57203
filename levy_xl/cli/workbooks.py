"""Commands that evaluate formulas and write workbooks."""

import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from levy_xl.bundled import TEMPLATES, template_path
from levy_xl.errors import InputError
from levy_xl.saving import write_atomically

_MOST_WARNINGS = 20
app = typer.Typer()
Output = Annotated[Path, typer.Option("--output", "-o", help="The workbook to write.")]


def _finish(errors: list[str], summary: str) -> None:
    for error in errors:
        print(error)
    print(summary)
    raise typer.Exit(int(bool(errors)))


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    return f"{value:.15g}" if isinstance(value, float) else str(value)


@app.command("eval", context_settings={"ignore_unknown_options": True})
def evaluate(
    formula: Annotated[
        str, typer.Argument(help="A formula in English notation, such as =LEVY_VERSION().")
    ],
) -> None:
    """Print one formula's result, or its error value and the reason."""
    from levy_xl.headless.calculator import evaluate_formula
    from levy_xl.udfs import CellError

    rows = evaluate_formula(formula)
    for row in rows:
        print(
            "\t".join(
                f"{v.code} {v.explanation}" if isinstance(v, CellError) else _text(v) for v in row
            )
        )
    raise typer.Exit(int(any(isinstance(value, CellError) for row in rows for value in row)))


@app.command()
def recalc(
    workbook: Annotated[Path, typer.Argument(help="An .xlsx or .xlsm workbook.")], output: Output
) -> None:
    """Recalculate a workbook without Excel, and list the cells that hold errors."""
    from levy_xl.headless.recalc import recalculate_file

    result = recalculate_file(workbook, output)
    for line in result.warnings[:_MOST_WARNINGS]:
        print(f"Warning: {line}")
    if more := result.warnings[_MOST_WARNINGS:]:
        print(f"Warning: {len(more):,} more cells differ from Excel.")
    _finish(
        result.errors,
        f"Wrote {output}, with {result.formulas:,} formulas and {len(result.errors):,} error "
        "values.",
    )


def _new_desk(folder: Path, today: datetime.date, force: bool) -> None:
    from levy_xl.workbooks.desk_files import desk_files

    files = {folder / name: text for name, text in desk_files(today).items()}
    if not force and (taken := next((path for path in files if path.exists()), None)):
        raise InputError(
            f"{taken} exists. Name another folder with -o, or replace it with --force."
        )
    for path, content in files.items():
        write_atomically(path, content)
    print(
        f"Wrote a simulated desk to {folder}: positions, a market table, prices, earnings dates "
        "and a chain. In that folder, try:\n"
        "  levy-xl report positions.csv --market market.csv --events earnings.csv -o report.xlsx"
    )


@app.command()
def new(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(TEMPLATES)}; or desk.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The workbook to write. Default: NAME.xlsx."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    valuation_date: Annotated[
        datetime.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="The day of the sample desk. Default: today."),
    ] = None,
) -> None:
    """Start a workbook from a template, or with desk a folder of sample files for the report."""
    if name.casefold() == "desk":
        today = (valuation_date or datetime.datetime.now()).date()
        return _new_desk(output or Path("desk"), today, force)
    if valuation_date:
        raise typer.BadParameter("--valuation-date is for the sample desk only.")
    source = template_path(name)
    target = output or Path(source.name)
    if target.exists() and not force:
        raise InputError(f"{target} exists. Name another file with -o, or replace it with --force.")
    write_atomically(target, source.read_bytes())
    print(f"Wrote {target}")


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path("demo"),
) -> None:
    """Write every template, recalculated, and a sample desk report, and print a summary."""
    from levy_xl.report.demo import write_demo

    lines, errors = write_demo(folder)
    _finish(errors, "\n".join(lines))
