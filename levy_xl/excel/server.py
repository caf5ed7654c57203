"""The entry points that the add-in's VBA calls through xlwings' COM server.

Values are raw. An Excel error arrives as its COM code and leaves as its number, both integers;
every true number is a float.
"""

from collections.abc import Callable
from typing import Any

import xlwings as xw

import levy_xl
from levy_xl.bundled import template_path
from levy_xl.excel.reasons import Place, Reasons
from levy_xl.excel.workload import too_long
from levy_xl.udfs import FUNCTIONS, LEVY_VO_PRICE, LEVY_WHY, CellError
from levy_xl.udfs.cache import CallCache
from levy_xl.udfs.cells import ERROR_NUMBERS, OMITTED

_COM_ERROR_BASE = 0x800A0000 - 2**32
_NOT_FOUND = 0x80020004 - 2**32
_INCOMING: dict[int, Any] = {
    _COM_ERROR_BASE + n: CellError(code) for code, n in ERROR_NUMBERS.items()
}
_INCOMING |= dict.fromkeys((_NOT_FOUND, _COM_ERROR_BASE + 448), OMITTED)
_LONGEST_TEXT = 255  # a longer text in an array makes Excel reject the whole result
_cache, _reasons = CallCache(refusal=too_long), Reasons()


def _entry(function: Callable[..., Any]) -> Callable[..., Any]:
    """Expose a function with xlwings' conversions switched off."""

    def exposed(*arguments: Any) -> Any:
        return [[function(*arguments)]]  # xlwings strips these two levels

    raw: Any = xw
    return raw.func(raw.arg("*arguments", "raw")(raw.ret("raw")(exposed)))


def _read(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [item if item is None or type(item) is float else _read(item) for item in value]
    if type(value) is int and (value in _INCOMING or value >> 16 == _COM_ERROR_BASE >> 16):
        return _INCOMING.get(value, CellError("#VALUE!"))
    return value


def _write(value: Any) -> Any:
    if isinstance(value, list):
        return [item[:_LONGEST_TEXT] if type(item) is str else _write(item) for item in value]
    if isinstance(value, CellError):
        return ERROR_NUMBERS[value.code]
    return float(value) if type(value) is int else value


def _call(name: str, place: Any, arguments: Any, from_1904: bool) -> Any:
    if name in FUNCTIONS:
        result = _cache.call(name, _read(arguments or ()), from_1904)
    else:
        result = CellError("#NAME?", "The add-in is newer than its Python. Run levy-xl install.")
    if place:
        _reasons.record(Place(*place), name, result if isinstance(result, list) else [[result]])
    return _write(result)


@_entry
def call(name: str, place: Any, arguments: Any) -> Any:
    """A worksheet function. Only names in the table can be run."""
    return _call(name, place, arguments, False)


@_entry
def call_1904(name: str, place: Any, arguments: Any) -> Any:
    return _call(name, place, arguments, True)


def _explained(place: Any, value: Any, down: int = 0, right: int = 0) -> Any:
    if not (place and isinstance(value, CellError)):
        return value
    sheet, row, column, formula = place
    here = Place(sheet, row + down, column + right, "" if down or right else formula)
    return _reasons.find(here, value.code) or value


@_entry
def knows(place: Any, value: Any) -> bool:
    """Whether the reason for that cell's error is on file."""
    return bool(getattr(_explained(place, _read(value)), "reason", ""))


@_entry
def why(place: Any, cells: Any) -> Any:
    """LEVY_WHY for the cells that start at `place`."""
    cells = _read(cells)
    if not isinstance(cells, list):
        return _write(LEVY_WHY(_explained(place, cells)))
    rows = cells if isinstance(cells[0], list) else [cells]
    return _write(
        LEVY_WHY(
            [[_explained(place, v, r, c) for c, v in enumerate(row)] for r, row in enumerate(rows)]
        )
    )


@_entry
def template(name: str) -> str:
    return str(template_path(name))


@_entry
def self_test(_: Any) -> str:
    """Prices an option whose value Fang and Oosterlee (2008, Table 7) published."""
    found = LEVY_VO_PRICE("VG(sigma=0.12, nu=0.2, theta=-0.14)", 100, 90, 1, "call", 0.1)
    published, tolerance = 19.099354724, 2e-8
    if isinstance(found, float) and abs(found - published) < tolerance:
        return (
            f"levy_xl {levy_xl.__version__} works: it reproduces the published price {published}."
        )
    return (
        f"The self-test FAILED: it got {found} for the published price {published}. Run levy-xl "
        "doctor."
    )


@_entry
def help_rows(_: Any) -> list[list[str]]:
    rows = []
    for function in FUNCTIONS.values():
        rows += [[function.name, "", " ".join((function.__doc__ or "").split())]]
        rows += [["", p.name if p.required else f"[{p.name}]", p.help] for p in function.parameters]
        rows += [["", "example", f"={function.name}({function.example})"], ["", "", ""]]
    return rows
