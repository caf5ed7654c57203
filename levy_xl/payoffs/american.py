"""Calls and puts that may be exercised at any time."""

from typing import Any, NoReturn

from levy_xl.arrays import Array
from levy_xl.errors import InputError
from levy_xl.payoffs.base import Payoff
from levy_xl.payoffs.vanilla import CALL, PUT, Vanilla


class American(Payoff):
    """It has no transform, so whatever is written for European options refuses it."""

    degree = 1

    def __init__(self, european: Vanilla) -> None:
        self._european, self.sign = european, european.sign
        self.name = f"american {european.name}"
        self.cash, self.shares = european.cash, european.shares

    @property
    def european(self) -> Payoff:
        return self._european

    def at_expiry(self, x: Array) -> Array:
        return self.european.at_expiry(x)

    def slope_at_expiry(self, x: Array) -> Array:
        return self.european.slope_at_expiry(x)

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            f"option_type is {self.name}, and this holds for European options only. Early exercise "
            "is in the exact price, hedge ratio, error and greeks, and in books."
        )

    transform = value = cash_delta = from_cash_gamma = refuse


AMERICAN_CALL, AMERICAN_PUT = American(CALL), American(PUT)
