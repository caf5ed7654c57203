"""Reading a CSV or Excel file into a grid, whatever its encoding and delimiter."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from levy_xl.arrays import Array
from levy_xl.errors import DomainError, InputError, LevyError
from levy_xl.tables.encoding import decode
from levy_xl.tables.grid import Grid, NoTableError, ReadOptions

T = TypeVar("T")
MAX_BYTES = 250_000_000
MAX_ROWS = 3_000_000
MAX_CELLS = 40_000_000
_DELIMITERS = "\t;|,"  # a tie goes to the earlier, since commas also stand inside numbers
_SAMPLE, _SAMPLE_LINES = 200_000, 200  # characters and lines, which decide the delimiter
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[ ;,]*(?=\n)', re.IGNORECASE)
_FIGURE = re.compile(r"\d[-./,]\d")
_STYLED = (".xlsx", ".xlsm")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The file's content, or one clear line on why not."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file.")
        if (size := path.stat().st_size) > limit:
            raise DomainError(
                f"{path} has {size / 1e6:,.0f} MB; the limit is {limit / 1e6:,.0f} MB."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except PermissionError:
        raise InputError(f"{path} is locked or not yours to read. Close it in Excel.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _delimiter(text: str) -> str:
    """The character that splits most lines, the header among them, into equally many fields."""
    lines = [line for line in text[:_SAMPLE].split("\n")[:_SAMPLE_LINES] if line.strip()]

    def merit(delimiter: str) -> tuple[bool, bool, float]:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return False, False, 0.0
        share, usual = widths.total() / len(rows), widths.most_common(1)[0][0]
        first = next(k for k, row in enumerate(rows) if len(row) == usual)
        headed = any(
            len(row) >= usual
            and not _FIGURE.search(delimiter.join(row))
            and any(map(str.isalpha, "".join(row)))
            for row in rows[: first + 1]
        )
        return share > 0.5, share > 0.5 and headed, min(share, 0.5)

    best = max(_DELIMITERS, key=merit)
    # One column of decimal commas would split evenly too, but its heading does not.
    lone = re.compile(r"\s*-?[\d.]+(,\d+)?\s*")
    if best == "," and "," not in lines[0] and all(map(lone.fullmatch, lines[1:-1])):
        return ";"
    return best if merit(best)[2] else ","


def _fields(text: str, delimiter: str, width: int) -> Array:
    import pandas as pd

    def parse(engine: str) -> Array:
        # A first line of full width keeps pandas from guessing the shape from a title row.
        return pd.read_csv(
            io.StringIO(delimiter.join("x" * width) + "\n" + text),
            sep=delimiter,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != "\t",
            index_col=False,
            engine=engine,
        ).to_numpy(dtype=object, na_value="", copy=True)

    try:
        return parse("c")
    except pd.errors.ParserError as error:
        # The fast parser of pandas 2 can run out of room while it pads short rows.
        if "Buffer overflow" not in str(error):
            raise
        return parse("python")


def _read_text(data: bytes, path: Path, options: ReadOptions, headings: Collection[str]) -> Grid:
    import pandas as pd

    try:
        text, guess = decode(data, options.encoding, headings)
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    if not text.strip():
        raise InputError(f"{path} is empty.")
    if (lines := text.count("\n")) > MAX_ROWS:
        raise DomainError(f"{path} has {lines:,} rows; the limit is {MAX_ROWS:,}.")
    try:
        if declared := _DECLARED_DELIMITER.match(text):
            delimiter, text = declared[1], text[declared.end() :]
        else:
            delimiter = _delimiter(text)
        width = max(line.count(delimiter) for line in text.split("\n")) + 1
        if width * lines > MAX_CELLS:
            raise DomainError(f"{path} has {width * lines:,} cells; the limit is {MAX_CELLS:,}.")
        cells = _fields(text, delimiter, width)
    except (csv.Error, pd.errors.ParserError) as error:
        raise InputError(
            f"{path} is not valid CSV; look for an unclosed quote. ({error})".replace("\n", "")
        ) from None
    assumed = f"The text is not valid UTF-8, and is read as {guess}. --encoding names another."
    return Grid(cells, options, delimiter, path.name, (assumed,) if guess else ())


def _has_error_cells(data: bytes) -> bool:
    """calamine is far faster than openpyxl, but reads an error as an empty cell."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = [entry for entry in archive.infolist() if "worksheets/" in entry.filename]
        if sum(entry.file_size for entry in sheets) > 4 * MAX_BYTES:
            raise DomainError(f"The workbook unpacks to more than {4 * MAX_BYTES / 1e6:,.0f} MB.")
        return any(b' t="e"' in archive.read(entry) for entry in sheets)


def _read_sheets(
    data: bytes, path: Path, options: ReadOptions, sheet: str | None
) -> dict[str, Grid]:
    import pandas as pd

    try:
        engine = "openpyxl" if _has_error_cells(data) else "calamine"
        with pd.ExcelFile(io.BytesIO(data), engine=engine) as book:
            names = [str(name) for name in book.sheet_names]
            chosen = [
                name for name in names if sheet is None or name.casefold() == sheet.casefold()
            ]
            frames = (
                pd.read_excel(book, chosen, header=None, dtype=object, na_filter=False)
                if chosen
                else {}
            )
    except LevyError:
        raise
    except Exception as error:  # the reader's errors share no base class
        raise InputError(
            f"{path} is damaged, encrypted or not an Excel workbook ({error})."
        ) from None
    if not chosen:
        raise InputError(f"{path} has no sheet {sheet!r}; it has {', '.join(names)}.")

    @cache
    def styled() -> Any:  # slow, and seldom needed
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(data)) if path.suffix.lower() in _STYLED else None

    def shown_as_percent(name: str, row: int, column: int) -> bool:
        if styled() is None:
            raise InputError("A heading in per cent needs the cells' formats. Save it as .xlsx.")
        return "%" in styled()[name].cell(row + 1, column + 1).number_format

    grids = {
        name: Grid(
            f.to_numpy(dtype=object, na_value="#N/A"),
            options,
            file_name=path.name,
            shown_as_percent=partial(shown_as_percent, name),
        )
        for name, f in frames.items()
        if f.size
    }
    if not grids:
        raise InputError(f"{path} is empty.")
    return grids


def read_table(
    path: str | Path,
    parse: Callable[[Grid], T],
    options: ReadOptions | None = None,
    sheet: str | None = None,
    headings: Collection[str] = (),
) -> T:
    """The table that `parse` finds in a file. Of several sheets, exactly one must hold it.

    Known `headings` tell one code page from another.
    """
    path = Path(path)
    options, data = replace(options or ReadOptions(), from_file=True), read_bytes(path)
    if data.startswith(_WORKBOOK_MARKS):
        grids = _read_sheets(data, path, options, sheet)
    else:
        grids = {"": _read_text(data, path, options, headings)}
    found: dict[str, T] = {}
    failures: list[LevyError] = []
    for name, grid in sorted(grids.items(), key=lambda item: -item[1].cells.size):
        try:
            found[name] = parse(grid)
        except LevyError as error:
            where = f"{path}, sheet {name}" if len(grids) > 1 else path
            failures.append(type(error)(f"{where}: {error}"))
    flawed = [failure for failure in failures if not isinstance(failure, NoTableError)]
    if len(found) > 1:
        raise InputError(
            f"{path} has such a table on sheets {', '.join(found)}. Settle it with --sheet."
        )
    if not found:
        raise (flawed or failures)[0]
    ((name, table),) = found.items()
    if flawed:
        raise type(flawed[0])(f"{flawed[0]} Or take sheet {name} with --sheet.")
    return table
