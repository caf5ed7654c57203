"""Whether an option may be exercised early: as its row says, or else as its symbol shows."""

import re
from typing import Any

import numpy as np

from levy_xl.readers import vocabulary as words
from levy_xl.readers.holding import AMERICAN, EUROPEAN
from levy_xl.readers.symbols import Symbol, is_cash_index, written_name
from levy_xl.readers.table import Table
from levy_xl.readers.terms import OPTION_KINDS, kind_of
from levy_xl.tables.dates import date_readings
from levy_xl.tables.grid import is_gap
from levy_xl.tables.headings import label_key, label_words
from levy_xl.tables.numbers import looks_numeric


def _style_in_type(cell: Any) -> str | None:
    """As in `American` and `Short American Put`, but not in a firm's name."""
    parts = label_words(cell) if isinstance(cell, str) else []
    for style in (AMERICAN, EUROPEAN):
        if label_key(cell) in (f"{style}call", f"{style}put"):
            return style
        rest = " ".join(part for part in parts if part != style)
        if style in parts and (not rest or kind_of(rest) in (*OPTION_KINDS, "option")):
            return style
    return None


def style_of(cell: Any) -> str | None:
    """What a cell under a heading such as exercise says."""
    return words.EXERCISES.get(label_key(cell)) or _style_in_type(cell)


def _may_mean_a_style(cell: Any) -> bool:
    """Under `Exercise` there may also be a price, a date or a tick."""
    is_word = isinstance(cell, str) and not looks_numeric(cell)
    return is_word and label_key(cell) not in words.FLAGS and date_readings(cell) == (None, None)


def _flagged_styles(table: Table, column: int, style: str) -> list[str | None]:
    other = EUROPEAN if style == AMERICAN else AMERICAN
    flags = [
        words.FLAGS.get(label_key(written_name(cell))) or style_of(cell)
        for cell in table.cells(column)
    ]
    return [{"yes": style, "no": other}.get(flag or "", flag) for flag in flags]


def loosely_headed_styles(table: Table) -> dict[int, list[str | None]]:
    """Columns such as `Am/Eu` and `is_american`, if each of their cells shows an exercise."""
    found = {}
    for column in table.free():
        heading = label_key(table.labels[column])
        if heading in words.EXERCISE_FLAGS:
            styles = _flagged_styles(table, column, words.EXERCISE_FLAGS[heading])
        elif heading in words.LOOSE_EXERCISE_HEADINGS:
            styles = table.mapped(column, style_of)
        else:
            continue
        pairs = zip(styles, table.cells(column), strict=True)
        if any(styles) and all(style or is_gap(cell) for style, cell in pairs):
            found[column] = styles
    return found


def _style_columns(table: Table, is_option: Any) -> dict[int, list[str | None]]:
    found = {
        column: table.mapped(column, _style_in_type) for column in table.columns("option_type")
    }
    for column in table.columns("style"):
        keys = table.mapped(column, label_key)
        is_exercise = label_key(table.labels[column]) in words.EXERCISE_HEADINGS
        if "pm" in keys or (set(keys) <= {"am", ""} and not is_exercise):
            continue  # the time of settlement
        found[column] = styles = table.mapped(column, style_of)
        unknown = is_option & table.filled(column) & [style is None for style in styles]
        if is_exercise or table.is_named("style"):
            unknown &= table.mapped(column, _may_mean_a_style)
        else:  # Style may also hold a word such as vanilla
            unknown &= np.isin(keys, words.OTHER_EXERCISES)
        table.refuse(column, unknown, "american or european")
    if not table.columns("style"):
        found |= loosely_headed_styles(table)
    return {column: styles for column, styles in found.items() if any(styles)}


def stated_exercise(table: Table, is_option: Any = True) -> list[bool | None]:
    """Whether each row is American, by its exercise column or its type, which must agree."""
    stated: list[str | None] = [None] * table.rows.size
    for column, styles in _style_columns(table, is_option).items():
        pairs = list(zip(stated, styles, strict=True))
        clash = [bool(old and new and old != new) for old, new in pairs]
        meaning = "option_type" if column in table.columns("option_type") else "exercise"
        table.refuse(table.use(column, meaning), clash, "the exercise that the type shows")
        stated = [old or new for old, new in pairs]
    return [style == AMERICAN if style else None for style in stated]


def us_listed_is_american(root: str) -> bool:
    """For an option listed in the US: on a stock or a fund it is, and on a cash index it is not."""
    return not is_cash_index(root)


def listed_exercise(symbol: Symbol | None, underlying: str = "") -> bool | None:
    """Whether the symbol shows an American option. `underlying` serves if it has no root."""
    if symbol and symbol.market == "future":
        return True
    if symbol is None or symbol.market != "US" or re.fullmatch(words.CURRENCY_PAIR, symbol.root):
        return None
    return not is_cash_index(symbol.root or underlying, symbol.of_index)
