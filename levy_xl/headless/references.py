"""Plain cell references."""

import re
from functools import lru_cache
from typing import NamedTuple

from openpyxl.utils import get_column_letter, quote_sheetname, range_boundaries

_MAX_ROW, _MAX_COLUMN = 1_048_576, 16_384
_CELLS = re.compile(
    r"\$?[A-Z]{1,3}\$?\d+(:\$?[A-Z]{1,3}\$?\d+)?|\$?[A-Z]{1,3}:\$?[A-Z]{1,3}|\$?\d+:\$?\d+"
)
_LOST = re.compile(r"""("[^"]*")|(?:(?:'(?:[^']|'')+'|[\w.]+)!)?(#REF!)(?:[$A-Z]+[$\d]+:?)*""")


class Area(NamedTuple):
    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @property
    def size(self) -> int:
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)

    @property
    def fits(self) -> bool:
        return self.bottom <= _MAX_ROW and self.right <= _MAX_COLUMN

    def overlaps(self, other: "Area") -> bool:
        return (
            self.top <= other.bottom
            and other.top <= self.bottom
            and self.left <= other.right
            and other.left <= self.right
        )

    def __str__(self) -> str:
        left, right = get_column_letter(self.left), get_column_letter(self.right)
        return f"{quote_sheetname(self.sheet)}!${left}${self.top}:${right}${self.bottom}"


def with_bare_errors(formula: str) -> str:
    """Sheet1!#REF! and #REF!A1 become #REF!, which is all that the tokenizers know."""
    return _LOST.sub(lambda found: found[1] or found[2], formula) if "#REF!" in formula else formula


def split_sheet(reference: str, sheet: str) -> tuple[str, str]:
    """The sheet that a reference names, or else `sheet`, and the rest."""
    prefix, _, rest = reference.rpartition("!")
    return (prefix[1:-1].replace("''", "'") if prefix.startswith("'") else prefix) or sheet, rest


@lru_cache(maxsize=4096)
def area_of(reference: str, sheet: str) -> Area | None:
    """The rectangle that a plain reference means; None for anything else."""
    sheet, cells = split_sheet(reference, sheet)
    if not _CELLS.fullmatch(cells.upper()) or "!" in sheet:
        return None
    left, top, right, bottom = range_boundaries(cells.upper())
    if (right or 0) > _MAX_COLUMN:
        return None
    top, bottom = sorted((top or 1, bottom or _MAX_ROW))
    left, right = sorted((left or 1, right or _MAX_COLUMN))
    return Area(sheet, top, left, bottom, right)
