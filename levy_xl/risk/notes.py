"""What there is to say about a row, in the few words of a cell and in full."""

from collections.abc import Iterable
from typing import NamedTuple

from levy_xl.domains import MAX_TEXT
from levy_xl.errors import InputError

_CUT = "..."


class MissingError(InputError):
    """No table gives what is `wanted` of an underlying."""

    def __init__(self, wanted: str, message: str) -> None:
        super().__init__(message)
        self.wanted = wanted


class Note(NamedTuple):
    """A warning. Some briefs need no more said."""

    brief: str
    more: str = ""

    @property
    def text(self) -> str:
        return self.more or f"{self.brief[0].upper()}{self.brief[1:].removesuffix('.')}."


class Basis(NamedTuple):
    """What a row's figures rest on, for its status. A guess is listed among the warnings too."""

    text: str = ""
    is_guess: bool = False


def briefs(notes: Iterable[Note]) -> list[str]:
    return [note.brief for note in notes]


def status_of(parts: Iterable[str]) -> str:
    """The most important come first, since a cell holds only so much."""
    text = "; ".join(dict.fromkeys(part.removesuffix(".") for part in parts if part))
    return text if len(text) <= MAX_TEXT else text[: MAX_TEXT - len(_CUT)] + _CUT
