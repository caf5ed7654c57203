"""Worksheet functions that help."""

from typing import Any

import levy_xl
from levy_xl.names import choose
from levy_xl.readers.chain import parse_chain
from levy_xl.readers.events import as_event_table
from levy_xl.readers.futures import is_on_a_future
from levy_xl.readers.held_exercise import exercise_note, without_inferred_exercise
from levy_xl.readers.history import as_history
from levy_xl.readers.holding import AMERICAN
from levy_xl.readers.positions import read_positions
from levy_xl.readers.suspects import suspect_moves
from levy_xl.tables.dates import date_text
from levy_xl.udfs.broadcast import Arguments
from levy_xl.udfs.cells import as_error
from levy_xl.udfs.parameters import VALUATION_DATE, Parameter, number, table
from levy_xl.udfs.registry import worksheet


def _reason(cell: Any) -> str:
    error = as_error(cell)
    return error.explanation if error else ""


@worksheet(
    Parameter("cell", "The cell that shows an error value.", _reason, takes_errors=True),
    example='LEVY_MODEL("NIG", 20)',
    max_calls=2_000_000,
)
def LEVY_WHY(a: Arguments) -> str:
    """The reason for the error value in a cell, such as #NUM!, or an empty text if it has none."""
    return str(a.cell)


def _positions_reading(a: Arguments) -> list[tuple[str, str]]:
    found = read_positions(a.table, a.valuation_date)
    holdings = list(found.holdings.values())
    if a.spot and len(set(found.underlyings.values())) == 1:
        found.checked_against(holdings, a.spot)
    sentences = [exercise_note(holdings)]
    if without_inferred_exercise(holdings) != holdings:
        sentences.append("A drift, MOMENTS or the method approx prices them as European.")
    if is_on_a_future(holdings):
        sentences.append("With no dividend_yield, a futures price is its own forward.")
    assumed, text = found.reading.assumed, " ".join(sentences).strip()
    if any(held.exercise == AMERICAN for held in holdings):
        assumed.append(text)
        return found.reading.lines()
    # A further row could block the spill of a saved workbook.
    lines = found.reading.lines()
    at = max((k for k, (label, _) in enumerate(lines) if label == "assumed"), default=0)
    if text:
        lines[at] = (lines[at][0], f"{lines[at][1].removesuffix('.')}. {text}")
    return lines


_KINDS = {kind: kind for kind in ("positions", "quotes", "prices", "events")}


@worksheet(
    table("table", "A table of positions, quotes, prices or event dates."),
    Parameter(
        "kind",
        "positions (default), quotes, prices or events.",
        lambda cell: choose("kind", cell, _KINDS),
        "positions",
    ),
    VALUATION_DATE,
    number("spot", "The spot, to check the units of strikes and prices against.", None),
    example='{"symbol","qty","desk";"ABC 15JAN27 105 C",-3,"A"}, , "2026-12-15"',
    spills=True,
)
def LEVY_READING(a: Arguments) -> list[Any]:
    """Label and text rows on how the other functions read a table: the columns used and ignored,
    what is assumed, such as a multiplier or early exercise, and the rows skipped."""
    if a.kind == "prices":
        history = as_history(a.table)
        reading, more = history.reading, [*history.notes, *suspect_moves(history)]
    elif a.kind == "events" and (events := as_event_table(a.table, "table")):
        reading = events.reading
        more = [
            f"{symbol or 'The'} news is in the first close from: {', '.join(map(date_text, days))}."
            for symbol, days in events.days.items()
        ]
    elif a.kind == "quotes":
        chain = parse_chain(a.table, a.valuation_date)
        reading, more = (chain.in_units_of(a.spot) if a.spot else chain).reading, chain.notes
    else:
        return _positions_reading(a)
    return [*reading.lines(), *(("note", text) for text in more)]


@worksheet(example="")
def LEVY_VERSION(a: Arguments) -> str:
    """The version of levy_xl."""
    return levy_xl.__version__
