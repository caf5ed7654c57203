"""The form in which headings and words in cells are compared."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

_LONGEST = 200  # characters that count: a heading has fewer, and patterns are slow on long texts
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_WORD = re.compile(r"%|\d+|[A-Z]+(?![^\W\d_A-Z])|[^\W\d_][^\W\d_A-Z]*")


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    plain = unicodedata.normalize("NFKD", _BRACKETS.sub("", text).strip() or text).casefold()
    return "".join(letter for letter in plain if letter.isalnum() or letter == "%")


def label_key(cell: Any) -> str:
    """Without case, accents, punctuation and remarks in brackets.

    >>> label_key("Qty (Quantity)"), label_key("[C_BID]")
    ('qty', 'cbid')
    """
    return _key(cell[:_LONGEST]) if isinstance(cell, str) else ""


def label_words(label: str) -> list[str]:
    """The words of a heading, those in brackets too.

    >>> label_words("cBidPx_1545 (%)")
    ['c', 'bid', 'px', '1545', '%']
    """
    return [_key(word) for word in _WORD.findall(label[:_LONGEST])]
