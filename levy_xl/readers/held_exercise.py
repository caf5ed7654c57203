"""Whether each held option is American: by its row, else the market table, else its symbol."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from levy_xl.errors import InputError
from levy_xl.readers.exercise import listed_exercise, stated_exercise
from levy_xl.readers.holding import AMERICAN, EUROPEAN, Holding, Listing, Source
from levy_xl.readers.instruments import Instruments
from levy_xl.readers.reading import rows_text
from levy_xl.readers.stated import currencies_in
from levy_xl.readers.table import Table

_INFERRED = (Source.STOCK_SYMBOL, Source.FUTURE_SYMBOL)
_REASONS = {
    Source.ROW: "as the table says",
    Source.MARKET: "as the market table says",
    Source.STOCK_SYMBOL: "as is usual for US listed options on stocks and funds",
    Source.INDEX_SYMBOL: "as is usual for options on a cash index",
    Source.FUTURE_SYMBOL: "as is usual for US options on futures",
    Source.NOTHING: "since nothing shows them to be American",
    Source.MODEL: "although their symbols are of American ones, which the model cannot price",
}


class ExerciseStyle(NamedTuple):
    style: str
    source: Source


def _by_symbol(found: Instruments, at: int, currency: str) -> ExerciseStyle:
    symbol, future = found.symbols[at], found.futures[at]
    if found.kinds[at] not in ("call", "put") or currency not in ("", "USD", "$"):
        return ExerciseStyle(EUROPEAN, Source.NOTHING)
    if future and future.is_us_style:
        return ExerciseStyle(AMERICAN, Source.FUTURE_SYMBOL)
    listed = None if future else listed_exercise(symbol, found.names[at])
    if listed is None:
        return ExerciseStyle(EUROPEAN, Source.NOTHING)
    if listed:
        return ExerciseStyle(AMERICAN, Source.STOCK_SYMBOL)
    return ExerciseStyle(EUROPEAN, Source.INDEX_SYMBOL)


def read_exercises(
    table: Table, found: Instruments, listings: list[Listing]
) -> list[ExerciseStyle | None]:
    """None for a row that is no option."""
    stated, currencies = stated_exercise(table, found.is_option), currencies_in(table)
    exercises: list[ExerciseStyle | None] = [None] * table.rows.size
    for at in np.flatnonzero(found.is_option).tolist():
        if stated[at] is not None:
            exercise = ExerciseStyle(AMERICAN if stated[at] else EUROPEAN, Source.ROW)
        elif style := listings[at].exercise:
            exercise = ExerciseStyle(style, Source.MARKET)
        else:
            exercise = _by_symbol(found, at, currencies[at])
        if exercise.style == AMERICAN and found.kinds[at] not in ("call", "put"):
            table.faults.setdefault(int(table.rows[at]) + 1, _american_digital(exercise.source))
        exercises[at] = exercise
    return exercises


def _american_digital(source: Source) -> InputError:
    return InputError(
        f"it is an American digital, {_REASONS[source]}. That is a one-touch option, which is not "
        "priced. If it pays only at expiry, write european on its row, under exercise."
    )


def without_inferred_exercise(holdings: list[Holding]) -> list[Holding]:
    """For a model that cannot price American options. Those that are stated so stay."""
    return [
        replace(held, exercise=EUROPEAN, exercise_source=Source.MODEL)
        if held.exercise_source in _INFERRED
        else held
        for held in holdings
    ]


def exercise_note(holdings: list[Holding]) -> str:
    """Which options are taken as American and which as European, and why."""
    rows: dict[tuple[str, Source], list[int]] = {}
    for held in sorted(holdings, key=lambda held: held.row):
        if held.exercise and held.exercise_source:
            rows.setdefault((held.exercise, held.exercise_source), []).append(held.row)
    return " ".join(
        f"The options on {rows_text(numbers)} are taken as {style.capitalize()}, "
        f"{_REASONS[source]}."
        for (style, source), numbers in rows.items()
    )
