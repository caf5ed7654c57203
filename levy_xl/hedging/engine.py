"""What an engine answers. `choice.py` says which engine serves a model.

Engines take checked options, and mark a result that is out of reach with NaN.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import checked_scalar
from levy_xl.errors import InputError
from levy_xl.hedging import black_scholes
from levy_xl.hedging.books.legs import Tolerance
from levy_xl.hedging.greeks import Greek, greek_of
from levy_xl.hedging.inversion import Derivative
from levy_xl.hedging.options import Legs, Options, slope_now
from levy_xl.hedging.plan import HedgePlan
from levy_xl.models.base import Model
from levy_xl.models.black_scholes import BlackScholes
from levy_xl.models.text import needs_a_law, require_no_events
from levy_xl.names import choose
from levy_xl.payoffs.base import Payoff

Method = Literal["exact", "approx"]
Strategy = Literal["vo", "pure", "bs"]
GREEKS: dict[str, Greek] = {name: name for name in get_args(Greek)}
METHODS: dict[str, Method] = {"exact": "exact", "approx": "approx"}
STRATEGIES: dict[str, Strategy] = {"vo": "vo", "pure": "pure", "bs": "bs"}
_STRATEGY_ALIASES = {"varianceoptimal": "vo", "blackscholes": "bs", "delta": "bs"}


def as_method(method: object) -> Method:
    return choose("method", method, METHODS, {"approximate": "approx", "approximation": "approx"})


def as_strategy(strategy: object) -> Strategy:
    return choose("strategy", strategy, STRATEGIES, _STRATEGY_ALIASES)


def as_greek(name: object) -> Greek:
    return choose("name", name, GREEKS)


def as_horizon(horizon: object) -> float:
    return math.inf if horizon is None else checked_scalar("horizon", horizon)


@dataclass(frozen=True)
class Hedging:
    """How an option is hedged, and for how long its error counts."""

    strategy: Strategy = "vo"
    rebalances: int = 0  # equal periods; 0 is continuous
    vol: float | None = None  # of the Black-Scholes hedge, if not the model's
    horizon: float = math.inf  # in years
    refined: bool = False  # the approximate error of `approx/refined.py`, and not the paper's
    in_book: bool = False  # the periods divide the horizon, and not each option's own life
    centred: bool = False  # a book's error leaves out its mean, which only bs has
    patient: bool = True  # a book that is hard to settle gets more work, and is not refused at once
    enough: float = 0.0  # a relative accuracy that will do for a book, if it is looser than usual

    def __post_init__(self) -> None:
        if self.vol is not None and self.strategy != "bs":
            raise needless_hedge_vol(self.vol)

    def period(self, maturity: Any) -> Any:
        """The years between two dates of hedging an option; 0 if that is continuous."""
        if not self.rebalances:
            return 0 * maturity
        if self.in_book:
            return np.minimum(self.horizon / self.rebalances, maturity)
        return maturity / self.rebalances


CONTINUOUS = Hedging()


def needless_hedge_vol(vol: float) -> InputError:
    return InputError(
        f"hedge_vol is {vol:g}, but only the exact hedging error of strategy bs takes a "
        "volatility. Set strategy to bs, or leave hedge_vol out."
    )


class Engine(ABC):
    """Prices, hedges and hedging errors in one model. Amounts are present values."""

    exact = True

    def __init__(self, model: Model) -> None:
        if not self.exact:
            require_no_events(model)
        self.model = model

    @abstractmethod
    def price(self, options: Options) -> Array:
        """The mean value function H."""

    @abstractmethod
    def pure_hedge(self, options: Options, hedging: Hedging = CONTINUOUS) -> Array:
        """xi, in shares."""

    @abstractmethod
    def mean_variance_ratio(self) -> float:
        """Lambda."""

    @abstractmethod
    def rmse(self, options: Options, hedging: Hedging) -> Array:
        """The root mean squared hedging error."""

    @abstractmethod
    def covariances(self, book: list[Legs], hedging: Hedging) -> list[Array]:
        """Each leg's covariance with the book, per unit of its amount. The horizon is finite."""

    @abstractmethod
    def plan(self, option: Options, periods: int, strategy: Strategy) -> HedgePlan:
        """What to hold against one option on each of some equally spaced dates."""

    def derivative(self, options: Options, by: Derivative) -> Array:
        """One derivative of the value in units of the payoff function, for running options."""
        raise needs_a_law()

    def covariance_matrix(self, book: list[Legs], candidates: list[Legs], until: float) -> Array:
        """Of the candidates per unit of their amounts, and last of the book, good to about 1%."""
        raise needs_a_law()

    def book_tolerance(self, book: list[Legs], hedging: Hedging, relative: float) -> Tolerance:
        def legs_error() -> float:
            errors = (np.abs(legs.amount) * self.rmse(legs.options, hedging) for legs in book)
            return float(sum(map(np.nansum, errors)))

        return Tolerance(book, max(relative, hedging.enough), legs_error)

    def require_error(self, payoff: Payoff) -> None:  # noqa: B027
        """Raise if this engine has no hedging error for such a payoff."""

    def warning(self, maturity: float) -> str:
        """What a user must know before trusting this engine at that maturity, if anything."""
        return ""

    def greek(self, name: Greek, options: Options) -> Array:
        return greek_of(name, self.derivative, options)

    def exercised(self, options: Options) -> Array:
        """Which options are best exercised now, before their expiry."""
        return np.zeros(options.size, dtype=bool)

    def error_scale(self, options: Options, hedging: Hedging) -> Array:
        """Each option's error over that of its European twin."""
        return np.ones(options.size)

    def bs_price(self, options: Options, vol: float | None = None) -> Array:
        """At that volatility, or else at the model's."""
        return black_scholes.cash_greek(BlackScholes(vol) if vol else self.model, options, 0)

    def delta(self, options: Options) -> Array:
        """The Black-Scholes delta at the model's volatility."""
        ratio = black_scholes.cash_greek(self.model, options, 1) / options.spot
        if options.maturity.all():
            return ratio
        return np.where(options.maturity > 0, ratio, slope_now(options))

    def hedge_ratio(
        self, options: Options, hedging: Hedging, account: Array | None = None
    ) -> Array:
        """For vo it is xi + Lambda (H - account) / S, the paper's phi (Theorem 4.4)."""
        if hedging.strategy == "bs":
            return self.delta(options)
        if hedging.strategy == "vo" and account is not None:
            return self.optimal_hedge(options, hedging, account)
        return self.pure_hedge(options, hedging)

    def optimal_hedge(self, options: Options, hedging: Hedging, account: Array) -> Array:
        """xi, and the shares that make up for a shortfall of the account."""
        shortfall = (self.price(options) - account) * (options.maturity > 0)
        return (
            self.pure_hedge(options, hedging)
            + self.mean_variance_ratio() * shortfall / options.spot
        )
