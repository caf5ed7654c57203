"""Whether the values of a table's rows add up to the totals that it states."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError
from levy_xl.readers.stated import currencies_in, scale_of, value_columns, values_in
from levy_xl.readers.table import Table

Groupings = Sequence[Sequence[Any]]  # each has a key for every row, such as its underlying


def _run_sums(values: Array, at: int, starts: Array) -> Array:
    """Of the rows between a total and the start of any block, above it or below it."""
    before = np.concatenate([[0.0], np.cumsum(values)])
    return np.where(starts <= at, 1, -1) * (before[at] - before[starts])


def _group_sums(values: Array, groupings: Groupings) -> list[float]:
    sums = [np.abs(values).sum()]
    for grouping in (*groupings, (values > 0).tolist()):
        places = {key: place for place, key in enumerate(set(grouping))}
        sums.extend(np.bincount([places[key] for key in grouping], values))
    return sums


def total_faults(
    table: Table, totals: dict[int, Groupings], held: Array, cash: Array
) -> dict[int, InputError]:
    """By row from 1, the totals that the rows do not add up to, either with cash or without.

    `totals` has the place of each among the rows, and the groups of rows that it may be for.
    """
    columns = value_columns(table)
    if not totals or not columns or len(set(currencies_in(table)) - {""}) > 1:
        return {}  # a total over currencies holds rates that the file need not state
    stated, counted = values_in(table, columns[0]), held | cash
    parts = [np.where(rows, np.nan_to_num(stated), 0.0) for rows in (counted, held)]
    # A block starts after a total, a caption or an empty line.
    follows_break = ~counted[:-1] | (np.diff(table.rows) > 1)
    starts = np.flatnonzero(np.concatenate([[True], follows_break, [True]]))
    # Each value may be off by half its last digit.
    digit = 0.01 if (parts[0] % 1).any() else 1
    slack = (1 + digit / 2 * counted.sum()) * scale_of(table, columns[0])

    faults = {}
    for at, groupings in totals.items():
        if np.isnan(stated[at]) or np.isnan(stated[: at or None][counted[: at or None]]).any():
            continue
        sums = [values.sum() for values in parts]
        for values in parts:
            sums.extend(_run_sums(values, at, starts))
            sums.extend(_group_sums(values, groupings) if groupings else [])
        if np.abs(np.array(sums) - stated[at]).min() > slack:
            start = max((other for other in totals if other < at - 1), default=0)
            faults[int(table.rows[at]) + 1] = InputError(
                f"the total is {stated[at]:,.2f}, but the rows add up to "
                f"{parts[0][start : at or None].sum():,.2f}, so one may be missing or there twice. "
                "Correct the rows, or remove the total."
            )
    return faults
