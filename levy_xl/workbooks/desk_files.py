"""A sample of the files that the report and the option hedge take."""

import datetime as dt
from collections.abc import Iterable, Sequence

from levy_xl.workbooks import samples

_MONTHS = (1, 3, 6)


def _csv(header: str, rows: Iterable[Sequence[object]]) -> bytes:
    return "\r\n".join([header, *(",".join(map(str, row)) for row in rows), ""]).encode()


def desk_files(today: dt.date) -> dict[str, bytes]:
    """By file name. The positions are laid out as a broker exports them."""
    held = [
        (f"ABC{expiry:%y%m%d}{kind[0].upper()}{1000 * strike:08}", contracts, 100)
        for contracts, kind, strike, expiry in samples.options(today, _MONTHS)
    ]
    chain = [(today, *quote) for quote in samples.quotes(today, _MONTHS, range(80, 125, 5))]
    return {
        "positions.csv": _csv("Symbol,Quantity,Multiplier", [*held, ("ABC", 1500, 1)]),
        "market.csv": _csv(
            "underlying,spot,rate,dividend_yield,history", [("ABC", 100, "3%", "1%", "prices.csv")]
        ),
        "prices.csv": _csv("date,close", samples.prices(today, 1500)),
        "chain.csv": _csv("quote_date,expiry,strike,option_type,bid,ask", chain),
    }
