"""The arguments of worksheet functions: how each is read, its default and its help text."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from levy_xl.curves import as_term_structure, is_term_structure
from levy_xl.domains import Domain, checked_scalar
from levy_xl.hedging.engine import as_method, as_strategy
from levy_xl.market.fitting import as_estimator
from levy_xl.models.families import LEVY_FAMILIES, family_named, listed
from levy_xl.models.moments import Moments
from levy_xl.models.text import as_model
from levy_xl.payoffs import as_payoff
from levy_xl.payoffs.vanilla import CALL
from levy_xl.readers.suspects import as_spike_rule
from levy_xl.tables.dates import read_date
from levy_xl.udfs.cells import as_flag, as_number

REQUIRED = object()


@dataclass(frozen=True)
class Parameter:
    """One argument.

    `read` turns a cell into a value. A `vector` reaches the function as an array of numbers, and
    a `table` whole; for any other, the function is called once per distinct value.
    """

    name: str
    help: str
    read: Callable[[Any], Any]
    default: Any = REQUIRED
    vector: bool = False
    table: bool = False
    takes_errors: bool = False  # an error is its input, and does not pass through

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    def optional(self, default: Any, help: str) -> "Parameter":
        return replace(self, default=default, help=help)


def number(
    name: str,
    help: str,
    default: Any = REQUIRED,
    *,
    vector: bool = False,
    domain: Domain | None = None,
) -> Parameter:
    """A number in the domain that goes with its name."""
    return Parameter(
        name,
        help,
        lambda cell: checked_scalar(name, as_number(name, cell), domain),
        default,
        vector,
    )


def _carry(name: str, help: str) -> Parameter:
    """A number, or the text of a curve or of dividends."""

    def read(cell: Any) -> Any:
        if is_term_structure(cell):
            return as_term_structure(name, cell)
        return checked_scalar(name, as_number(name, cell))

    return Parameter(name, help, read, 0.0, vector=True)


def flag(name: str, help: str, default: bool | None = False) -> Parameter:
    return Parameter(name, help, lambda cell: as_flag(name, cell), default)


def table(name: str, help: str, default: Any = REQUIRED) -> Parameter:
    return Parameter(name, help, lambda cells: cells, default, table=True)


MODEL = Parameter(
    "model",
    "Model text, such as NIG(alpha=15, beta=-5, delta=0.5). LEVY_MODEL and LEVY_FIT write one.",
    as_model,
)
FAMILY = Parameter(
    "family",
    f"{listed([*LEVY_FAMILIES, Moments])}. JD is MERTON too.",
    lambda cell: family_named(cell).family,
)
SPOT = number("spot", "Price of the underlying today.", vector=True)
STRIKE = number("strike", "Strike price.", vector=True)
MATURITY = number(
    "maturity", "Years left to expiry, or a tenor: 0.25 and 3m are three months.", vector=True
)
OPTION_TYPE = Parameter(
    "option_type",
    "call (default), put, american call, american put, digital call or digital put.",
    as_payoff,
    CALL,
)
RATE = _carry(
    "rate",
    "Interest rate, continuously compounded: 0.05 is 5%. Or a curve from LEVY_CURVE. Default 0.",
)
DIVIDEND_YIELD = _carry(
    "dividend_yield",
    "Dividend yield or foreign rate, continuously compounded. Or cash dividends from "
    "LEVY_DIVIDENDS, or a curve from LEVY_CURVE. Default 0.",
)
CONTRACT = (SPOT, STRIKE, MATURITY, OPTION_TYPE, RATE, DIVIDEND_YIELD)
OPTION = (MODEL, *CONTRACT)
EUROPEAN_TYPE = replace(OPTION_TYPE, help="call (default), put, digital call or digital put.")
EUROPEAN_OPTION = tuple(EUROPEAN_TYPE if each is OPTION_TYPE else each for each in OPTION)
METHOD = Parameter(
    "method",
    "exact (default) or approx, which is poor close to expiry. A MOMENTS model takes approx.",
    as_method,
    None,
)
STRATEGY = Parameter(
    "strategy",
    "vo (variance-optimal, default), pure (locally risk-minimising) or bs (Black-Scholes delta).",
    as_strategy,
    "vo",
)
REBALANCES = number(
    "rebalances",
    "Number of equal hedging periods to expiry; 1 is a static hedge. Default 0: continuous.",
    0,
)
COST = number(
    "cost", "Cost as a proportion of the value traded: 0.0005 is 5 basis points. Default 0.", 0.0
)
PERIODS = number(
    "periods_per_year",
    "Returns per year. Default: 252, 313, 365, 52 or 12 as the dates show; without dates 252.",
    None,
)
PRICES = table(
    "prices", "A column of prices, oldest first, or columns of dates and prices in any order."
)
EVENT_DATES = table(
    "event_dates",
    "Earnings dates, past and coming: each the first close that holds the news, or with BMO or AMC "
    "in or beside its cell.",
    None,
)
ESTIMATOR = Parameter(
    "estimator", "moments (default) or mle (maximum likelihood).", as_estimator, "moments"
)
VALUATION_DATE = Parameter(
    "valuation_date",
    "The date that expiry dates are counted from, Actual/365. Needed only with such dates.",
    lambda cell: read_date("valuation_date", cell),
    None,
)
SPIKES = Parameter(
    "spikes",
    "For a price that leaps by over a quarter and is back at once: refuse (default), drop or keep.",
    as_spike_rule,
    "refuse",
)
HORIZON = number(
    "horizon",
    "Count the hedging error up to then, in years or as a tenor such as 10d, with options at their "
    "model value. Default: to expiry.",
    None,
)
