"""The account that every reader gives of a table."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

_MOST_LISTED = 12  # names in a message, which is to fit a line or two
_MOST_SPANS = 8


def rows_text(rows: Iterable[int]) -> str:
    """Row numbers in brief.

    >>> rows_text([2, 3, 4, 9])
    'rows 2-4, 9'
    """
    rows = sorted(set(rows))
    runs = [[row for _, row in run] for _, run in groupby(enumerate(rows), lambda p: p[1] - p[0])]
    spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_MOST_SPANS]]
    more = sum(map(len, runs[_MOST_SPANS:]))
    text = f"{'rows' if len(rows) > 1 else 'row'} {', '.join(spans)}"
    return f"{text} and {more:,} more" if more else text


@dataclass
class Reading:
    """Which columns were used and ignored, what was assumed, and which rows hold no data."""

    used: dict[str, str] = field(default_factory=dict)  # what each heading was taken for
    headings: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=dict)  # rows from 1, by what they are
    priced_footers: list[int] = field(default_factory=list)  # skipped rows that may be held

    @property
    def ignored(self) -> list[str]:
        return [name for name in dict.fromkeys(self.headings) if name and name not in self.used]

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumed:
            self.assumed.append(sentence)

    def skip(self, what: str, rows: Iterable[int]) -> None:
        if rows := list(rows):
            self.skipped.setdefault(what, []).extend(rows)

    def summary(self) -> dict[str, list[str]]:
        """Lists of short texts, as the commands print them."""
        return {
            "columns_used": [f"{name} as {meaning}" for name, meaning in self.used.items()],
            "columns_ignored": self.ignored,
            "assumed": list(self.assumed),
            "rows_skipped": [f"{rows_text(rows)}: {what}" for what, rows in self.skipped.items()],
        }

    def lines(self) -> list[tuple[str, str]]:
        """A label and a text for each line of a report."""
        return [
            (label, text)
            for label, texts in self.summary().items()
            for text in ([", ".join(texts)] if texts and label.startswith("columns") else texts)
        ]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_few(texts: list[str], most: int = _MOST_LISTED) -> str:
    """Such as "A, B and 3 more"."""
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
