"""Calling a function over ranges as Excel does: one result per cell, a bad cell on its own."""

import gc
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.errors import DomainError, InputError, LevyError
from levy_xl.hedging.market import DividendsTooLargeError
from levy_xl.udfs.cells import CellError
from levy_xl.udfs.parameters import Parameter
from levy_xl.udfs.ranges import (
    BLANK,
    BLANK_CELL,
    ReadRange,
    as_cells,
    is_range,
    read_cell,
    read_range,
    read_whole,
)

MAX_CELLS = 2_000_000
_UNEVEN = CellError(
    "#N/A", "The ranges have different sizes, and this cell is past the end of one."
)
Arguments = SimpleNamespace
Results = tuple[Any, Any]  # places in the flat result, and what stands there


@dataclass(frozen=True)
class Calculation:
    """A function of read arguments, and how it takes ranges."""

    parameters: tuple[Parameter, ...]
    compute: Callable[[Arguments], Any]
    # Set if `compute` takes arrays for the vector parameters: it explains a NaN in the result.
    refusal: Callable[[Arguments, int], LevyError] | None = None
    spills: bool = False  # it returns a table, so every other argument is one cell
    max_calls: int = 50_000  # distinct combinations of arguments in one call
    costly: str | None = None  # a vector parameter whose distinct values count as calls


def _cell(value: Any) -> Any:
    if isinstance(value, LevyError):
        return CellError.of(value)
    if isinstance(value, float | np.floating):
        if math.isfinite(value):
            return float(value) + 0.0
        return CellError("#NUM!", "The result is not a finite number.")
    if isinstance(value, np.integer):
        return int(value)
    return BLANK if value is None else value


def _compute(calculation: Calculation, values: dict[str, Any], count: int) -> Any:
    """An array of `count` results, or one result that serves all."""
    arguments = Arguments(**values)
    try:
        result = calculation.compute(arguments)
    except LevyError as error:
        if isinstance(error, DividendsTooLargeError) and calculation.refusal and count > 1:
            return _in_halves(calculation, values, count)
        return CellError.of(error)
    if calculation.spills:
        width = max(map(len, result))
        return [[*map(_cell, row), *[BLANK] * (width - len(row))] for row in result]
    if calculation.refusal is None:
        return _cell(result)
    result = result if result.size == count else np.broadcast_to(result, count)
    if not (finite := np.isfinite(result)).all():
        result = result.astype(object)
        for row in (~finite).nonzero()[0].tolist():
            result[row] = CellError.of(calculation.refusal(arguments, row))
    return result


def _in_halves(calculation: Calculation, values: dict[str, Any], count: int) -> Array:
    """For an error that holds for only some of the cells."""
    results = np.empty(count, dtype=object)
    for part in (slice(count // 2), slice(count // 2, count)):
        half = {
            name: value[part] if isinstance(value, np.ndarray) and value.size == count else value
            for name, value in values.items()
        }
        results[part] = _compute(calculation, half, results[part].size)
    return results


def _spread(array: Array, shape: tuple[int, int]) -> Array:
    """Flat, with one value per cell of the result; zeros past the end of a short range."""
    if array.shape != shape:
        missing = [
            (0, 0 if size == 1 else full - size)
            for size, full in zip(array.shape, shape, strict=True)
        ]
        array = np.broadcast_to(np.pad(array, missing), shape)
    return array.reshape(-1)


def _as_rows(results: Array) -> list[list[Any]]:
    collecting = gc.isenabled()
    gc.disable()  # a million new lists would start the collector again and again
    try:
        return results.tolist()
    finally:
        if collecting:
            gc.enable()


def _without_a_call(
    calculation: Calculation,
    fixed: dict[str, Any],
    columns: dict[str, ReadRange],
    shape: tuple[int, int],
) -> list[Results]:
    """The cells that have a blank or a bad argument.

    Later results overwrite earlier ones, so a blank wins, and then the first bad argument.
    """
    size, found = shape[0] * shape[1], list[Results]()
    for parameter in reversed(calculation.parameters):
        if column := columns.get(parameter.name):
            is_bad = np.array([_stops_the_call(verdict) for verdict in column.verdicts])
            if is_bad.any():
                codes = _spread(column.codes, shape)
                where = np.flatnonzero(is_bad[codes])
                found.append((where, np.array(column.verdicts, dtype=object)[codes[where]]))
        elif _stops_the_call(verdict := fixed[parameter.name]):
            found.append((np.arange(size), np.full(size, verdict)))
    blanks = [(where[verdicts == BLANK_CELL], BLANK) for where, verdicts in found]
    return [*found, *blanks]


def _stops_the_call(verdict: Any) -> bool:
    return isinstance(verdict, CellError) or verdict is BLANK_CELL


def _past_an_end(ranges: Iterable[Array], shape: tuple[int, int]) -> list[Results]:
    found = []
    for cells in ranges:
        if any(1 < have < need for have, need in zip(cells.shape, shape, strict=True)):
            is_covered = _spread(np.ones(cells.shape, dtype=bool), shape)
            found.append((np.flatnonzero(~is_covered), _UNEVEN))
    return found


def _over_ranges(
    calculation: Calculation, fixed: dict[str, Any], ranges: dict[Parameter, Array]
) -> Any:
    height, width = np.max([cells.shape for cells in ranges.values()], axis=0).tolist()
    shape, size = (height, width), height * width
    if size > MAX_CELLS:
        raise DomainError(
            f"The result would have {size:,} cells; the limit is {MAX_CELLS:,}. Use smaller ranges."
        )
    columns = {p.name: read_range(p, cells, calculation.max_calls) for p, cells in ranges.items()}
    settled = _without_a_call(calculation, fixed, columns, shape)
    settled += _past_an_end(ranges.values(), shape)
    live = np.ones(size, dtype=bool)
    for where, _ in settled:
        live[where] = False
    pieces = _by_group(calculation, fixed, columns, shape, live) + settled
    numeric = all(getattr(values, "dtype", None) == np.float64 for _, values in pieces)
    results = np.empty(size, dtype=float if numeric else object)
    for where, values in pieces:
        results[where] = values
    return _as_rows(results.reshape(shape))


def _joint_key(arrays: list[Array], count: int) -> Array:
    """For each of `count` cells, a number from 0 that it shares with those equal in every array."""
    key = np.zeros(count, dtype=np.intp)
    for array in arrays:
        own = np.unique(array, return_inverse=True)[1]
        key = np.unique(key * count + own, return_inverse=True)[1]
    return key


def _require_few_calls(calculation: Calculation, keys: list[Array], count: int) -> None:
    if count <= calculation.max_calls or not keys:
        return
    calls = _joint_key(keys, count).max() + 1
    if calls > calculation.max_calls:
        raise DomainError(
            f"The ranges ask for {calls:,} separate calculations; the limit for this function is "
            f"{calculation.max_calls:,} in one call. Split the range."
        )


def _by_group(
    calculation: Calculation,
    fixed: dict[str, Any],
    columns: dict[str, ReadRange],
    shape: tuple[int, int],
    live: Array,
) -> list[Results]:
    """The live cells' places and results, from one call per distinct set of other arguments."""
    rows: Any = slice(None) if live.all() else live.nonzero()[0]
    count = int(np.count_nonzero(live))
    codes = {name: _spread(c.codes, shape)[rows] for name, c in columns.items() if c.codes.size > 1}
    numbers = {
        name: _spread(c.numbers, shape)[rows]
        for name, c in columns.items()
        if c.numbers is not None
    }
    takes_arrays = bool(calculation.refusal)
    keys = [*codes.values()] if takes_arrays else [*codes.values(), *numbers.values()]
    costly = [values for name, values in numbers.items() if name == calculation.costly]
    _require_few_calls(calculation, keys + costly, count)

    def result(members: Array | slice, first: int, size: int) -> Any:
        values = dict(fixed)
        for name, column in columns.items():
            if code := codes[name][first] if name in codes else 0:
                values[name] = column.verdicts[code]
            elif takes_arrays:
                values[name] = numbers[name][members]
            else:
                values[name] = float(numbers[name][first])
        return _compute(calculation, values, size)

    if not keys:
        return [(rows, result(slice(None), 0, count))] if count else []
    pieces = []
    for members in groups(_joint_key(keys, count)):
        places = members if isinstance(rows, slice) else rows[members]
        pieces.append((places, result(members, members[0], members.size)))
    return pieces


def evaluate(calculation: Calculation, given: list[Any]) -> Any:
    """What the cell would show: a number, a text, an error, or a list of rows of those."""
    fixed, ranges = {}, {}
    for parameter, value in zip(calculation.parameters, given, strict=True):
        if parameter.table:
            fixed[parameter.name] = read_whole(parameter, value)
            continue
        if is_range(value):
            cells = as_cells(parameter.name, value)
            if cells.size > 1:
                ranges[parameter] = cells
                continue
            value = cells[0, 0]
        verdict = read_cell(parameter, value)
        as_array = parameter.vector and calculation.refusal and isinstance(verdict, float)
        fixed[parameter.name] = np.array([verdict]) if as_array else verdict
    if ranges and calculation.spills:
        raise InputError(
            f"{next(iter(ranges)).name} must be one cell, since this function returns a table."
        )
    if ranges:
        return _over_ranges(calculation, fixed, ranges)
    if any(verdict is BLANK_CELL for verdict in fixed.values()):
        return BLANK
    for verdict in fixed.values():
        if isinstance(verdict, CellError):
            return verdict
    result = _compute(calculation, fixed, 1)
    return result.item() if isinstance(result, np.ndarray) else result
