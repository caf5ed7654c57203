"""A quantity of one option, of stock, or of a future."""

from typing import Any, NamedTuple

from levy_xl.domains import DOMAINS, FINITE, checked_scalar
from levy_xl.names import choose
from levy_xl.payoffs import PAYOFF_ALIASES, PAYOFFS, refuse_american_digital

STOCK, FUTURE = "stock", "future"
_KINDS = {name: name for name in (*PAYOFFS, STOCK, FUTURE)}
_KIND_ALIASES = (
    PAYOFF_ALIASES
    | {"futures": FUTURE}
    | dict.fromkeys(("share", "shares", "equity", "underlying"), STOCK)
)


class Position(NamedTuple):
    """A positive `quantity` is long. "stock" and "future" need neither strike nor maturity.

    It counts options on one share each, so apply any multiplier first. `maturity` is in years. A
    plain tuple will do as well. The function that takes it checks it, and names a bad one. A
    future is the underlying itself: it has the risk of as many shares, and no value.

    >>> import levy_xl as lx
    >>> lx.Position(-100, "put", 95, 0.25).quantity
    -100
    """

    quantity: float
    option_type: str
    strike: float | None = None
    maturity: float | None = None


def checked_position(
    quantity: Any, option_type: Any, strike: Any = None, maturity: Any = None
) -> Position:
    """A position with its standard type name and its numbers in their domains."""
    refuse_american_digital(option_type)
    kind = choose("option_type", option_type, _KINDS, _KIND_ALIASES)
    quantity = checked_scalar("quantity", quantity, FINITE)
    if kind in (STOCK, FUTURE):
        return Position(quantity, kind)
    strike = checked_scalar("strike", strike, DOMAINS["strike"])
    return Position(quantity, kind, strike, checked_scalar("maturity", maturity))
