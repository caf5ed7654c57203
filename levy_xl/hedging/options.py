"""A batch of options on one payoff, and its reduction to the paper's discounted setting."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from levy_xl.arrays import Array, chunks
from levy_xl.domains import checked_scalar
from levy_xl.hedging.market import Market
from levy_xl.payoffs import as_payoff
from levy_xl.payoffs.base import Payoff

_CACHE_SIZED = 16_384


@dataclass(frozen=True)
class Options:
    """Flat arrays that are already checked. Each has `size` values, or one that serves all."""

    payoff: Payoff
    strike: Array
    maturity: Array
    market: Market

    @property
    def spot(self) -> Array:
        return self.market.spot

    @cached_property
    def size(self) -> int:
        sizes = [column.size for column in (self.strike, self.maturity, *self.market.columns)]
        return max(sizes) if min(sizes) else 0

    @cached_property
    def x(self) -> Array:
        """The log of forward over strike."""
        return np.log(self.spot / self.strike) + self.market.growth(self.maturity)

    @cached_property
    def unit(self) -> Array:
        """The present value of one unit of the payoff function g."""
        discount = self.market.discount(self.maturity)
        return discount * self.strike if self.payoff.degree else discount

    @property
    def european(self) -> "Options":
        """The same, without early exercise."""
        return replace(self, payoff=self.payoff.european)

    @property
    def times(self) -> Array:
        """The maturity of each option."""
        return self.maturity if self.maturity.size == self.size else self.maturity.repeat(self.size)

    def take(self, rows: Array | slice) -> "Options":
        strike, maturity = (c if c.size == 1 else c[rows] for c in (self.strike, self.maturity))
        return Options(self.payoff, strike, maturity, self.market.take(rows))

    def evaluate(
        self,
        live: Callable[["Options"], Array],
        expired: Callable[["Options"], Array],
        *,
        chunked: bool = False,
    ) -> Array:
        """One value, or row of values, per option: from `expired` where the maturity is 0."""
        if chunked and self.size > _CACHE_SIZED:
            parts = chunks(self.size, _CACHE_SIZED)
            return np.concatenate([self.take(part).evaluate(live, expired) for part in parts])
        if self.size and self.maturity.all():
            return live(self)
        result = expired(self)
        if self.size and (running := self.times.nonzero()[0]).size:
            result[running] = live(self.take(running))
        return result


@dataclass(frozen=True)
class Legs:
    """Options on one payoff: log moneyness, maturity, and the present value of their amounts."""

    payoff: Payoff
    x: Array
    maturity: Array
    amount: Array

    @property
    def options(self) -> Options:
        """One unit of each leg's amount."""
        one, none = np.ones(1), np.zeros(1)
        return Options(self.payoff, one, self.maturity, Market(np.exp(self.x), none, none))


def payoff_now(options: Options) -> Array:
    """The value at expiry."""
    value = options.unit * options.payoff.at_expiry(options.x)
    if options.payoff.degree:  # logs would lose the last digits of spot - strike
        value = np.where(value > 0, np.abs(options.spot - options.strike), 0.0)
    return value


def exercise_value(options: Options) -> Array:
    """What a call or put pays if it is exercised now; negative out of the money."""
    return options.payoff.sign * (options.spot - options.strike)


def slope_now(options: Options) -> Array:
    """The hedge ratio at expiry."""
    slope = options.unit * options.payoff.slope_at_expiry(options.x) / options.spot
    return (np.round(slope, 12) if options.payoff.degree else slope) + 0.0


def zeros(options: Options) -> Array:
    """The error at expiry."""
    return np.zeros(options.size)


def one_option(
    option_type: str | Payoff, strike: float, maturity: float, market: Market
) -> Options:
    """A single option, checked."""
    terms = checked_scalar("strike", strike), checked_scalar("maturity", maturity)
    return Options(as_payoff(option_type), np.array(terms[:1]), np.array(terms[1:]), market)
