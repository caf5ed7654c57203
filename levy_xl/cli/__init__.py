"""The levy-xl command. Commands import what they need, so that the others start fast."""

import io
import sys
from typing import Annotated

import typer

import levy_xl
from levy_xl.cli import addin, chain, desk, draft, history, workbooks
from levy_xl.errors import LevyError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (workbooks, history, chain, draft, desk, addin):
    app.add_typer(commands.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(levy_xl.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Capital, hedge and remaining risk of options when prices jump."""


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0, with 1 if a result holds errors or an input is refused, or 2 for bad usage."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page lacks most letters
            stream.reconfigure(errors="backslashreplace")
    try:
        # On Windows the default would expand * and %NAME% inside a formula.
        app(args=arguments, prog_name="levy-xl", windows_expand_args=False)
    except LevyError as error:
        print(f"Error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        sys.exit(1)
