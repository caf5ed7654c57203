"""Numbers as people type them in a model's or a curve's text, and as Excel keeps them."""

import re

_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(%?)")


def typed_number(text: str) -> float | None:
    """With a decimal point or comma, and perhaps a percent sign. None if it is no number."""
    if not (number := _NUMBER.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))):
        return None
    return float(number[1].replace(",", ".")) / (100 if number[2] else 1)


def in_excel_digits(value: float) -> float:
    """Cut to the 15 that Excel keeps."""
    return float(f"{value:.15g}")
