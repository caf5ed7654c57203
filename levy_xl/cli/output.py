"""Printing results: as aligned lines, as one JSON object, or as progress."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_text(item)}" for name, item in value.items())
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def print_fields(fields: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(fields, indent=2))
        return
    width = max(map(len, fields))
    for name, value in fields.items():
        items = value if isinstance(value, list) else [value]
        for item in [", ".join(items)] if items and name.startswith("columns_") else items:
            if item is not None:
                print(f"{name:<{width}}  {_text(item)}")


def with_progress(
    items: Sequence[T], title: str, name: Callable[[T], str] | None = None, quiet: bool = False
) -> Iterator[T]:
    """A bar on a terminal. In a log it is a line for each item that has a name, or each tenth.

    `quiet` keeps those lines out of a log that a program reads.
    """
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    bar = track(items, title, console=console, transient=True, disable=not console.is_terminal)
    for number, item in enumerate(bar, 1):
        if not (console.is_terminal or quiet) and (name or number % (1 + len(items) // 10) == 0):
            print(
                f"[{number}/{len(items)}] {name(item) if name else title}",
                file=console.file,
                flush=True,
            )
        yield item
