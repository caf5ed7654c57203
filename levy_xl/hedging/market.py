"""An underlying's market on one date: its spot, and what it costs and pays to hold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from levy_xl.arrays import TINY, Array
from levy_xl.curves import SAME_MOMENT, Curve, Dividends, as_term_structure, is_term_structure
from levy_xl.domains import checked_scalar
from levy_xl.errors import DomainError, InputError

Rate: TypeAlias = float | str | Curve  # a number, or a curve or its text
Yield: TypeAlias = Rate | Dividends
Rates: TypeAlias = ArrayLike | Curve
Yields: TypeAlias = Rates | Dividends


class DividendsTooLargeError(DomainError):
    """It concerns only the options that live to see those dividends."""


def _one(name: str, given: Any) -> Any:
    if is_term_structure(given):
        return as_term_structure(name, given)
    return np.array([checked_scalar(name, given)])


def _zero_rate(rate: Array | Curve, years: Array) -> Array:
    return rate.zero_rate(years) if isinstance(rate, Curve) else rate


@dataclass(frozen=True)
class Market:
    """Arrays are checked, and have a value for each option of a batch or one that serves all.

    Times are years from `date`, an Excel serial that is None where only years are known. A cash
    dividend counts as a fixed share of the price on its ex-date, so it is a step in the yield.
    """

    spot: Array
    rate: Array | Curve
    dividend_yield: Array | Curve | Dividends
    date: float | None = None

    @classmethod
    def of(
        cls, spot: Any, rate: Rate = 0.0, dividend_yield: Yield = 0.0, date: float | None = None
    ) -> "Market":
        """One market, from what a user gave."""
        spots = np.array([checked_scalar("spot", spot)])
        return cls(spots, _one("rate", rate), _one("dividend_yield", dividend_yield), date)

    @property
    def columns(self) -> list[Array]:
        """What may differ from option to option."""
        return [c for c in (self.spot, self.rate, self.dividend_yield) if isinstance(c, np.ndarray)]

    def take(self, rows: Array | slice) -> "Market":
        def part(column: Any) -> Any:
            return column[rows] if isinstance(column, np.ndarray) and column.size > 1 else column

        return Market(part(self.spot), part(self.rate), part(self.dividend_yield), self.date)

    def moved(self, share: float) -> "Market":
        """After the spot has changed by that share of itself."""
        return replace(self, spot=self.spot * (1 + share))

    def later(self, years: float) -> "Market":
        """That much later, at the same spot. Curves and ex-dates stay on the calendar."""

        def rolled(column: Any) -> Any:
            return column if isinstance(column, np.ndarray) else column.later(years)

        return Market(self.spot, rolled(self.rate), rolled(self.dividend_yield))

    def of_a_future(self) -> "Market":
        """A futures price costs nothing to carry, so it is its own forward."""
        return replace(self, dividend_yield=self.rate)

    def dividends(self, years: Array) -> Iterator[tuple[float, Array]]:
        """The years to each ex-date, and its present value where it comes within `years`."""
        if isinstance(schedule := self.dividend_yield, Dividends):
            for time, cash in zip(schedule.times, schedule.values, strict=True):
                if (counts := (time <= years + SAME_MOMENT) & (years > 0)).any():
                    yield time, cash * self.discount(np.array([time])) * counts

    def paid_out(self, years: Array) -> Array:
        """The present value of the cash dividends until then."""
        return sum((value for _, value in self.dividends(years)), np.zeros(1))

    def rate_to(self, years: Array) -> Array:
        """The zero rate."""
        return _zero_rate(self.rate, years)

    def yield_to(self, years: Array) -> Array:
        """The flat yield that gives the same forward."""
        if not isinstance(self.dividend_yield, Dividends):
            return _zero_rate(self.dividend_yield, years)
        paid, spot, until = np.broadcast_arrays(self.paid_out(years), self.spot, years)
        if (paid >= spot).any():
            at = np.unravel_index(np.argmax(paid >= spot), paid.shape)
            raise DividendsTooLargeError(
                f"dividend_yield has dividends worth {paid[at]:.6g} within {until[at]:.6g} years, "
                f"on a spot of {spot[at]:.6g}. That takes the forward to zero or below. Give the "
                "cash per share, in the unit of spot."
            )
        return -np.log1p(-paid / spot) / np.maximum(until, TINY)

    def growth(self, years: Array) -> Array:
        """The log of forward over spot."""
        return (self.rate_to(years) - self.yield_to(years)) * years

    def forward(self, years: Array) -> Array:
        return self.spot * np.exp(self.growth(years))

    def discount(self, years: Array) -> Array:
        return np.exp(-self.rate_to(years) * years)

    def arguments(self) -> dict[str, float | str]:
        """Of one market, as a user would write them."""
        given = {"spot": self.spot, "rate": self.rate, "dividend_yield": self.dividend_yield}
        return {n: v.item() if isinstance(v, np.ndarray) else str(v) for n, v in given.items()}

    def require_date(self, date: float | None, what: str) -> None:
        """Years that are counted from another day would be wrong by the days between."""
        if date is not None and self.date is not None and (days := int(date) - int(self.date)):
            side = "after" if days > 0 else "before"
            raise InputError(
                f"{what} is dated {abs(days):,} day(s) {side} the valuation date. Take both from "
                "the same day."
            )
