"""The demonstration: every template recalculated, and a few figures read back from them."""

import io
from pathlib import Path
from typing import Any

import openpyxl

from levy_xl.bundled import TEMPLATES, template_path
from levy_xl.errors import InputError
from levy_xl.headless.recalc import recalculate
from levy_xl.report.contents import report_of
from levy_xl.report.inputs import DeskFiles, read_desk
from levy_xl.report.workbook import report_workbook
from levy_xl.saving import write_atomically
from levy_xl.workbooks.desk_files import desk_files
from levy_xl.workbooks.samples import VALUATION

# For each template: a sentence, and the cells that fill it.
_HEADLINES = {
    "hedge_ticket": (
        "ten three-month calls bring {:,.0f}; buy {:,.0f} shares; a risk of {:,.0f} remains",
        "Ticket!G5",
        "Ticket!G6",
        "Ticket!G8",
    ),
    "book_risk": (
        "{} positions net to a hedging error of {:,.0f}",
        "Summary!B10",
        "Summary!B6",
    ),
    "desk_risk": (
        "a bad day costs {:,.0f} as the book stands, and {:,.0f} once hedged",
        "Summary!C4",
        "Summary!E4",
    ),
    "model_fit": ("{}", "Fit!B9"),
    "smile_fit": ("{} quotes are missed by {:.2f} volatility points", "Fit!B18", "Fit!B15"),
    "quick_risk": ("with no add-in, jumps are worth {:.1f} days of no hedging", "Options!B16"),
    "paper_tables": (
        "486 cells; {}, {} and {} in Tables 1 to 3 differ from the printed ones",
        "Table 1!G17",
        "Table 2!G17",
        "Table 3!G26",
    ),
}


def _is_untouched(path: Path) -> bool:
    """Whether a file is one that a demo wrote. Saving in Excel changes its modification stamp."""
    try:
        properties = openpyxl.load_workbook(
            io.BytesIO(path.read_bytes()), read_only=True
        ).properties
    except Exception:  # whatever it is, it is not ours
        return False
    return bool(properties.creator == "levy_xl" and properties.modified == properties.created)


def _report(folder: Path, target: Path) -> str:
    files = DeskFiles(
        folder / "positions.csv", folder / "market.csv", events=folder / "earnings.csv"
    )
    report = report_of(read_desk(files))
    write_atomically(target, report_workbook(report))
    total = report.page.total() if report.page else None
    if total is None:
        raise InputError(" ".join(report.desk.problem_lines()))
    return (
        f"{target}: on {len(report.names)} underlyings, a bad day costs {total.bad_day:,.0f} as "
        f"the book stands, and {total.bad_day_hedged:,.0f} once hedged"
    )


def write_demo(folder: Path) -> tuple[list[str], list[str]]:
    """Lines of summary, and the errors of any cells."""
    targets = {name: folder / template_path(name).name for name in TEMPLATES}
    samples = {folder / "desk" / name: text for name, text in desk_files(VALUATION).items()}
    report = folder / "report.xlsx"
    changed = [p for p in (*targets.values(), report) if p.exists() and not _is_untouched(p)]
    changed += [p for p, text in samples.items() if p.exists() and p.read_bytes() != text]
    if changed:
        raise InputError(
            f"{changed[0]} exists and has been changed. Move it, or name another folder."
        )
    lines, errors = [], []
    for name, target in targets.items():
        result = recalculate(template_path(name).read_bytes())
        write_atomically(target, result.content)
        errors += result.errors
        book = openpyxl.load_workbook(io.BytesIO(result.content), read_only=True, data_only=True)
        sentence, *cells = _HEADLINES[name]
        values: list[Any] = [
            book[sheet][cell].value for sheet, cell in (c.split("!") for c in cells)
        ]
        lines.append(
            f"{target}: {'has error values' if result.errors else sentence.format(*values)}"
        )
    for path, text in samples.items():
        write_atomically(path, text)
    return [*lines, _report(folder / "desk", report)], errors
