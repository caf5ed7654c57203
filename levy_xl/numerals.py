"""Numbers as people type them inside the text of a model, a curve or dividends."""

import re

_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(%?)")


def typed_number(text: str) -> float | None:
    """With a decimal point or comma, and perhaps a percent sign. None if it is no number."""
    if not (number := _NUMBER.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))):
        return None
    return float(number[1].replace(",", ".")) / (100 if number[2] else 1)
