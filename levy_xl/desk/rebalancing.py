"""Hedging error and transaction cost against the frequency of rebalancing."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from levy_xl.desk.simulation import MAX_STEPS, simulate
from levy_xl.domains import checked, checked_scalar
from levy_xl.errors import DomainError
from levy_xl.frames import Frame, frame
from levy_xl.hedging.api import rmse
from levy_xl.hedging.engine import Strategy
from levy_xl.hedging.market import Rate, Yield
from levy_xl.models.base import Model
from levy_xl.tenors import DAYS_PER_YEAR

_MOST_STEPS_IN_ALL = 5 * MAX_STEPS  # of the simulations that give a table's costs
FREQUENCIES = {
    "monthly": 12,
    "every two weeks": 26,
    "weekly": 52,
    "twice a week": 104,
    "daily": 252,
    "twice a day": 504,
    "four times a day": 1008,
}
MAX_ROWS = 100
_PATH_STEPS = 1_000_000  # per row, between the two bounds on the paths
_PATHS = (2_000, 20_000)


class RebalanceRow(NamedTuple):
    """Present values per option."""

    frequency: str
    rebalances: int
    rmse: float  # exact
    floor: float  # the error of continuous hedging
    expected_cost: float  # simulated, with a fixed seed
    cost_std_error: float


class RebalanceTable(list[RebalanceRow]):
    def to_frame(self) -> Frame:
        """A row per frequency."""
        return frame(self, columns=RebalanceRow._fields)


def paths_for(count: int) -> int:
    """How many paths give the cost of so many hedging periods."""
    return int(np.clip(_PATH_STEPS // count, *_PATHS))


def rows_to_compute(
    years: float, cost: float, rebalances: Sequence[int] | None
) -> list[tuple[int, str]]:
    """Each row's number of hedging periods, and its name."""
    if rebalances is None:
        # Where several frequencies round to one count, the highest names it.
        labels = {max(1, round(years * often)): name for name, often in FREQUENCIES.items()}
        return [(count, name) for count, name in labels.items() if count <= MAX_STEPS]
    counts = [int(count) for count in checked("rebalances", rebalances).ravel()]
    if len(counts) > MAX_ROWS or (cost and (sum(counts) > _MOST_STEPS_IN_ALL or 0 in counts)):
        raise DomainError(
            f"rebalances may list {MAX_ROWS} counts. With a cost they may add up to "
            f"{_MOST_STEPS_IN_ALL:,}, and none may be 0, since continuous hedging has no finite "
            "cost."
        )
    return [
        (n, f"every {years * DAYS_PER_YEAR / n:.3g} days" if n else "continuous") for n in counts
    ]


def rebalance_table(
    model: Model | str,
    spot: float,
    strike: float,
    maturity: float,
    option_type: str = "call",
    rate: Rate = 0.0,
    dividend_yield: Yield = 0.0,
    *,
    strategy: Strategy = "vo",
    cost: float = 0.0,
    rebalances: Sequence[int] | None = None,
) -> RebalanceTable:
    """A row per number of hedging periods; by default from monthly to four times a day.

    Figures are present values per option. `rebalances` lists the numbers of periods, with 0 for
    continuous hedging. `cost` is a share of the value traded. `strategy` is the hedge: "vo"
    (variance-optimal), "pure" (locally risk-minimising) or "bs" (Black-Scholes delta).

    `model` is a `Model` or its text. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call", "put", "american call", "american put", "digital call" or "digital
    put". `rate` and `dividend_yield` are continuous fractions or the text of a `curve`, and the
    yield may be that of `dividends`.

    Raises `InputError` for the wrong kind of thing, `DomainError` for a value out of range, and
    `AccuracyError` where the stated accuracy is out of reach. Too many rows or periods raise
    `DomainError`.

    >>> import levy_xl as lx
    >>> table = lx.rebalance_table(lx.NIG(15, -5, 0.5), 100, 100, 0.25, rebalances=[3, 63])
    >>> table.to_frame().rmse.round(2).tolist()
    [2.53, 2.16]
    """
    option = (model, spot, strike, maturity, option_type, rate, dividend_yield)
    years, cost = checked_scalar("maturity", maturity), checked_scalar("cost", cost)
    plan = rows_to_compute(years, cost, rebalances)
    floor, rows = float(rmse(*option, method="exact", strategy=strategy)), RebalanceTable()
    for count, label in plan:
        paid = np.zeros(2)
        if cost:
            paid = simulate(
                *option, strategy=strategy, rebalances=count, cost=cost, paths=paths_for(count)
            ).costs
        error = float(rmse(*option, strategy=strategy, rebalances=count))
        standard_error = float(paid.std(ddof=1)) / math.sqrt(paid.size)
        rows.append(RebalanceRow(label, count, error, floor, float(paid.mean()), standard_error))
    return rows
