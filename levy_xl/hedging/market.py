"""An underlying's market on one date: its spot, and what it costs and pays to hold."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import checked_scalar
from levy_xl.errors import InputError


@dataclass(frozen=True)
class Market:
    """Checked arrays, with a value for each option of a batch or one that serves all.

    Times are years from `date`, an Excel serial that is None where only years are known.
    """

    spot: Array
    rate: Array
    dividend_yield: Array
    date: float | None = None

    @classmethod
    def of(
        cls, spot: Any, rate: Any = 0.0, dividend_yield: Any = 0.0, date: float | None = None
    ) -> "Market":
        """One market, from what a user gave."""
        named = {"spot": spot, "rate": rate, "dividend_yield": dividend_yield}
        spots, rates, yields = (np.array([checked_scalar(*pair)]) for pair in named.items())
        return cls(spots, rates, yields, date)

    @property
    def columns(self) -> tuple[Array, ...]:
        """What may differ from option to option."""
        return self.spot, self.rate, self.dividend_yield

    def take(self, rows: Array | slice) -> "Market":
        spot, rate, dividend_yield = (c if c.size == 1 else c[rows] for c in self.columns)
        return Market(spot, rate, dividend_yield, self.date)

    def moved(self, share: float) -> "Market":
        """After the spot has changed by that share of itself."""
        return replace(self, spot=self.spot * (1 + share))

    def rate_to(self, years: Array) -> Array:
        """The zero rate."""
        return self.rate

    def yield_to(self, years: Array) -> Array:
        """The flat yield that gives the same forward."""
        return self.dividend_yield

    def growth(self, years: Array) -> Array:
        """The log of forward over spot."""
        return (self.rate_to(years) - self.yield_to(years)) * years

    def forward(self, years: Array) -> Array:
        return self.spot * np.exp(self.growth(years))

    def discount(self, years: Array) -> Array:
        return np.exp(-self.rate_to(years) * years)

    def require_date(self, date: float | None, what: str) -> None:
        """Years that are counted from another day would be wrong by the days between."""
        if date is not None and self.date is not None and (days := int(date) - int(self.date)):
            side = "after" if days > 0 else "before"
            raise InputError(
                f"{what} is dated {abs(days):,} day(s) {side} the valuation date. Take both from "
                "the same day."
            )
