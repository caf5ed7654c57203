"""Whether an option may be exercised early: as its row says, or else as its symbol shows."""

from typing import Any

from levy_xl.readers import vocabulary as words
from levy_xl.readers.symbols import Symbol
from levy_xl.readers.table import Table
from levy_xl.tables.grid import is_gap
from levy_xl.tables.headings import label_key

_EUROPEAN = ("e", "european", "euro", "eur", "eu")
# Cash indices, but for OEX, whose options are American. Brokers write foreign ones in US forms too.
_EUROPEAN_ROOTS = (
    *words.EUROPEAN_ROOTS,
    "XEO", "XND", "NQX", "MRUT", "RUI", "RLG", "RLV", "MXEA", "MXEF", "NANOS", "SPESG", "SPXQ",
    "DAX", "ODAX", "ESTX50", "SX5E", "OESX", "SMI", "UKX", "FTSE", "AEX", "CAC40", "N225", "NKY",
    "HSI", "XJO", "NIFTY", "BANKNIFTY",
)  # fmt: skip


def says_american(cell: Any) -> bool | None:
    """What a cell says of exercise, alone or before the option's type. None if nothing.

    >>> [says_american(cell) for cell in ("A", "European style", "american put", "put")]
    [True, False, True, None]
    """
    key = label_key(cell)
    if key in words.AMERICAN or key.startswith("american"):
        return True
    return False if key in _EUROPEAN or key.startswith("european") else None


def _by_type(cell: Any) -> bool | None:
    return says_american(cell) if label_key(cell).endswith(("call", "put")) else None


def stated_exercise(table: Table) -> list[bool | None]:
    """Whether each row is American, by its exercise column or else its type."""
    stated: list[bool | None] = [None] * table.rows.size
    for column in table.columns("style"):
        found = table.mapped(column, says_american)
        if table.is_named("style") or "exercise" in label_key(table.labels[column]):
            # A bare Exercise may be the strike or its date.
            if any(says is not None for says in found) or table.holds_words(column):
                pairs = zip(found, table.mapped(column, is_gap), strict=True)
                unknown = [says is None and not gap for says, gap in pairs]
                table.refuse(column, unknown, "american or european")
        elif set(table.mapped(column, label_key)) <= {"am", "pm", ""}:
            continue  # the time of settlement
        if any(says is not None for says in found):
            table.use(column, "exercise")
        stated = [new if old is None else old for old, new in zip(stated, found, strict=True)]
    for column in table.columns("option_type"):
        found = table.mapped(column, _by_type)
        stated = [new if old is None else old for old, new in zip(stated, found, strict=True)]
    return stated


def us_listed_is_american(root: str) -> bool:
    """For an option listed in the US: on a stock or a fund it is, and on a cash index it is not."""
    return root not in _EUROPEAN_ROOTS


def listed_exercise(symbol: Symbol | None, underlying: str = "") -> bool | None:
    """Whether the symbol shows an American option. `underlying` serves if it has no root."""
    if symbol is None or symbol.market != "US":
        return None
    return us_listed_is_american(symbol.root or underlying)
