"""A bounded memory of worksheet calls, since a sheet repeats the same call often."""

import hashlib
import pickle
from collections.abc import Sequence
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from cachetools import LRUCache

from levy_xl.udfs import FUNCTIONS
from levy_xl.udfs.dates_1904 import mixed_dates

MAX_ENTRIES = 20_000
MAX_CACHED_CELLS = 1_000_000


class CallCache:
    """Calls functions of the table by name, and forgets the least recently used results."""

    def __init__(self, max_entries: int = MAX_ENTRIES, max_cells: int = MAX_CACHED_CELLS) -> None:
        def size(result: Any) -> float:  # the least size is what limits the number of entries
            cells = len(result) * len(result[0]) if isinstance(result, list) else 1
            return max(cells, max_cells / max_entries)

        self._results: LRUCache[bytes, Any] = LRUCache(max_cells, size)

    def __len__(self) -> int:
        return len(self._results)

    def call(self, name: str, arguments: Sequence[Any], from_1904: bool = False) -> Any:
        """The result, which the caller must not change."""
        if from_1904 and (refusal := mixed_dates(name, arguments)):
            return refusal
        # A digest keeps large ranges out of memory, and unlike a tuple tells TRUE from 1.
        digest = hashlib.sha256()
        pickler = pickle.Pickler(SimpleNamespace(write=digest.update))
        pickler.fast = True  # equal values must give equal bytes, shared objects or not
        pickler.dump((name, arguments))
        key = digest.digest()
        if key in self._results:
            return self._results[key]
        result = FUNCTIONS[name](*arguments)
        with suppress(ValueError):  # it is larger than the whole cache
            self._results[key] = result
        return result
