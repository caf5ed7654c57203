"""Array types and small helpers that every numeric layer shares."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Real and complex arrays flow through the same formulas, so the dtype is left open.
Array = NDArray[Any]
TINY = 1e-300  # keeps a divisor or a logarithm's argument off 0, and changes no other value
LAST_DIGIT = 2e-16  # the relative rounding of a double


def root_mean_square(values: Array) -> float:
    return math.sqrt(np.mean(values**2))


def chunks(length: int, size: int) -> Iterator[slice]:
    """Slices of at most `size`, which keep temporaries in the cache and memory bounded."""
    size = max(size, 1)
    for start in range(0, length, size):
        yield slice(start, start + size)


def batches(keys: Array, size: int = 50_000) -> list[Array]:
    """`groups`, cut to a size at which sorting and gathering stay in the cache."""
    return [rows[part] for rows in groups(keys) for part in chunks(rows.size, size)]


def groups(keys: Array) -> list[Array]:
    """The positions of each distinct key, in ascending order of the keys."""
    if keys.size == 0:
        return []
    if keys.size == 1 or (keys == keys[0]).all():
        return [np.arange(keys.size)]
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
