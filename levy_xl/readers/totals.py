"""Whether the values of a table's rows add up to the totals that it states."""

import numpy as np

from levy_xl.arrays import Array
from levy_xl.errors import InputError
from levy_xl.readers.stated import currencies_in, scale_of, value_columns, values_in
from levy_xl.readers.table import Table


def _group_sums(values: Array, groupings: list[list[str]]) -> Array:
    """Of the rows that share a key or a sign, and of all without their signs."""
    keys = [np.unique(grouping, return_inverse=True)[1] for grouping in groupings]
    keys.append((values > 0).astype(int))
    return np.concatenate([[np.abs(values).sum()], *(np.bincount(key, values) for key in keys)])


def _block_starts(table: Table, counted: Array) -> Array:
    """The first row, any after a total, a caption or an empty line, and the table's end."""
    follows_break = ~counted[:-1] | (np.diff(table.rows) > 1)
    return np.flatnonzero(np.concatenate([[True], follows_break, [True]]))


def total_faults(
    table: Table, totals: dict[int, bool], groupings: list[list[str]], held: Array, cash: Array
) -> dict[int, InputError]:
    """By row from 1, the totals that the rows do not add up to, either with cash or without.

    `totals` has the place of each among the rows, and whether it names a part of the book, as
    `Total ABC` does. Each of `groupings` gives every row a key for such a part.
    """
    columns = value_columns(table)
    if not totals or not columns or len(set(currencies_in(table)) - {""}) > 1:
        return {}  # a total over currencies holds rates that the file need not state
    stated, counted = values_in(table, columns[0]), held | cash
    values = np.where([counted, held], np.nan_to_num(stated), 0.0)  # with cash, and without
    above = np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1)
    of_parts = np.concatenate([_group_sums(line, groupings) for line in values])
    starts = _block_starts(table, counted)
    last_digit = 0.01 if (values % 1).any() else 1
    slack = (1 + last_digit / 2 * counted.sum()) * scale_of(table, columns[0])

    faults = {}
    for at, names_part in totals.items():
        covered = slice(0, at or None)  # a total on top is for the rows below
        if np.isnan(stated[at]) or np.isnan(stated[covered][counted[covered]]).any():
            continue
        of_blocks = np.where(starts <= at, 1, -1) * (above[:, [at]] - above[:, starts])
        sums = np.concatenate([above[:, -1], of_blocks.ravel(), of_parts if names_part else []])
        if np.abs(sums - stated[at]).min() > slack:
            previous = max((other for other in totals if other < at - 1), default=0)
            faults[int(table.rows[at]) + 1] = InputError(
                f"the total is {stated[at]:,.2f}, but the rows add up to "
                f"{values[0, previous : covered.stop].sum():,.2f}, so one may be missing or there "
                "twice. Correct the rows, or remove the total."
            )
    return faults
