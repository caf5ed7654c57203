"""A reply as it stood on the valuation date, in the unit of the book, and checked against it."""

import math
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.drafting.export import Held
from levy_xl.drafting.tickers import REMEDY
from levy_xl.drafting.yahoo import Reply
from levy_xl.errors import InputError
from levy_xl.tables.dates import date_text

# Yahoo's code for a small unit: the currency, a code that survives capitals, and how many make one.
_SMALL_UNITS = {
    "GBp": ("GBP", "GBX", 100),
    "ZAc": ("ZAR", "ZAC", 100),
    "ILA": ("ILS", "ILA", 100),
    "KWF": ("KWD", "KWF", 1000),
}
_NEAR_SPOT = 1.25  # a close further than this factor from the book's spot is of something else
_NEAR_STRIKE = 3.0  # and so is one this far from every strike


class Closes(NamedTuple):
    days: Array
    adjusted: Array  # scaled so that the last is the close
    close: float
    scale: float  # from the reply's prices and dividends to these
    currency: str


def _fits(price: float, held: Held) -> bool:
    references, factor = ([held.spot], _NEAR_SPOT) if held.spot else (held.strikes, _NEAR_STRIKE)
    return not references or any(1 / factor < price / other < factor for other in references)


def _unit(close: float, currency: str, held: Held) -> tuple[float, str]:
    """The factor to the book's unit, and that unit."""
    units = [(1.0, currency)]
    if currency in _SMALL_UNITS:
        whole, small, count = _SMALL_UNITS[currency]
        units = sorted([(1 / count, whole), (1.0, small)], key=lambda u: u[1] != held.currency)
    if currency and held.currency and held.currency not in (name for _, name in units):
        raise InputError(f"Yahoo quotes it in {currency}, and not in {held.currency}. {REMEDY}")
    for factor, name in units:
        if _fits(close * factor, held):
            return factor, name
    known = f"the spot of {held.spot:g}" if held.spot else "every strike"
    raise InputError(
        f"Yahoo's close of {close:g} is far from {known}, so it may be another security. {REMEDY}"
    )


def series_of(reply: Reply, held: Held, today: float) -> Closes:
    prices = np.array([reply.closes, reply.adjusted])
    known = (reply.days <= today) & (np.isfinite(prices) & (prices > 0)).all(axis=0)
    if not known.any():
        raise InputError(f"Yahoo has no price up to {date_text(today)}.")
    closes, adjusted = prices[:, known]
    # Even the raw close is adjusted for splits, and the book's strikes know of no later one.
    splits = math.prod(reply.splits[(reply.days > today) & (reply.splits > 0)].tolist())
    factor, currency = _unit(closes[-1] * splits, reply.currency, held)
    close = float(closes[-1] * splits * factor)
    return Closes(
        reply.days[known], adjusted * close / adjusted[-1], close, splits * factor, currency
    )
