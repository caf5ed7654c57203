"""Bytes to text, in Unicode or in whichever code page the file was saved."""

import codecs
import re
from collections.abc import Collection
from contextlib import suppress

from levy_xl.errors import InputError
from levy_xl.tables.headings import label_key

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Windows saves in around the world. A tie goes to the earlier.
_CODE_PAGES = (
    "cp1252", "cp932", "gb18030", "cp950", "cp949", "cp1251", "cp1250", "cp1254", "cp1253",
    "cp1255", "cp1256", "cp1257", "cp874", "euc_jp", "cp850", "mac_roman",
)  # fmt: skip
_SAMPLE_BYTES, _SAMPLE_LINES = 1_000_000, 200
_FIRST_BYTES = 2000  # in which UTF-16 shows by its zeros
_PER_STRAY_BYTE = 10  # good letters outside ASCII, from which a text is UTF-8 all the same


def _code_page(data: bytes, headings: Collection[str]) -> str:
    """The page under which most headings are known words, or else charset-normalizer's choice."""
    whole_lines = data[:_SAMPLE_BYTES].splitlines()[:-1] or [data]
    lines = [line for line in whole_lines if not line.isascii()]
    sample = b"\n".join(lines[:_SAMPLE_LINES])
    as_unicode = sample.decode(errors="replace")
    foreign = sum(not letter.isascii() for letter in as_unicode)
    if foreign > _PER_STRAY_BYTE * as_unicode.count("\ufffd"):
        return "utf-8"
    known = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            cells = re.split(r"[\t;|,\n]", sample.decode(page))
            known[page] = sum(label_key(cell) in headings for cell in cells)
    pages = [page for page, count in known.items() if count == max(known.values())]
    # A few accents are too little for statistics, and other scripts have them in runs.
    if len(pages) < 2 or not re.search(rb"[\x80-\xff].?[\x80-\xff]{2}", sample):
        return pages[0] if pages else _CODE_PAGES[0]
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else pages[0]


def decode(data: bytes, encoding: str | None, headings: Collection[str]) -> tuple[str, str | None]:
    """The text, and the code page if that had to be guessed."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), encoding)
    start, guess = data[:_FIRST_BYTES], None
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"has no encoding {encoding!r:.40}. Name one such as cp932.") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"is cut off or is not the {encoding} text it claims to be.") from None
        guess = _code_page(data, headings)
        text = data.decode(guess, errors="replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("is neither CSV text nor an Excel workbook.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", ""), guess
