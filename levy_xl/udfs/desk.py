"""Worksheet functions for rebalancing, simulation and backtests."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from levy_xl.arrays import root_mean_square
from levy_xl.desk.backtest import Backtest, backtest
from levy_xl.desk.rebalancing import RebalanceRow, rebalance_table
from levy_xl.desk.simulation import DEFAULT_PATHS, DEFAULT_SEED, simulate
from levy_xl.models.families import family_named
from levy_xl.readers.history import History, as_history
from levy_xl.readers.suspects import without_spikes
from levy_xl.udfs.broadcast import Arguments
from levy_xl.udfs.cells import as_number, is_blank
from levy_xl.udfs.market import EXAMPLE_PRICES, FITTED_FAMILY
from levy_xl.udfs.options import EXAMPLE_OPTION, option_arguments
from levy_xl.udfs.parameters import (
    COST,
    EUROPEAN_OPTION,
    EUROPEAN_TYPE,
    EVENT_DATES,
    MATURITY,
    OPTION,
    PERIODS,
    PRICES,
    RATE,
    REBALANCES,
    SPIKES,
    STRATEGY,
    flag,
    number,
    table,
)
from levy_xl.udfs.registry import worksheet
from levy_xl.udfs.sharing import shared

_QUANTILES = (1, 5, 25, 50, 75, 95, 99)
_LEVELS = (95, 99)  # of VaR and expected shortfall


def hedging_counts(a: Arguments) -> Any:
    """The numbers in the range `rebalances`, or None."""
    return a.rebalances and [
        as_number("rebalances", c) for c in a.rebalances.cells.flat if not is_blank(c)
    ]


@worksheet(
    *OPTION,
    STRATEGY,
    COST,
    table(
        "rebalances",
        "A range of numbers of hedging periods. Default: from monthly to four times a day.",
        None,
    ),
    example=f'{EXAMPLE_OPTION}, "call", , , "vo", 0.0005',
    spills=True,
)
def LEVY_REBALANCE_TABLE(a: Arguments) -> list[Any]:
    """For each hedging frequency: the hedging error, that of continuous hedging, and the cost.

    The cost is simulated with a fixed seed, and includes opening and closing the hedge. For an
    American option, a cost is refused.
    """
    rows = rebalance_table(
        *option_arguments(a), strategy=a.strategy, cost=a.cost, rebalances=hedging_counts(a)
    )
    return [RebalanceRow._fields, *rows]


@worksheet(
    *EUROPEAN_OPTION,
    STRATEGY,
    replace(REBALANCES, help="Number of equal hedging periods to expiry. Default or 0: daily."),
    COST,
    number("paths", f"Number of simulated paths. Default {DEFAULT_PATHS:,}.", DEFAULT_PATHS),
    number(
        "seed",
        f"Seed of the random numbers: the same seed gives the same cells. Default {DEFAULT_SEED}.",
        DEFAULT_SEED,
    ),
    example=EXAMPLE_OPTION,
    spills=True,
)
def LEVY_SIMULATE(a: Arguments) -> list[Any]:
    """Label and value rows on the seller's hedged P&L: mean, rmse, quantiles, VaR, expected
    shortfall, cost and a histogram.

    The P&L is a present value, net of costs. VaR and shortfall are losses, so normally positive.
    bin_1 to bin_40 are shares of the paths in bins of histogram_width, starting at histogram_from;
    the outer two hold the tails as well. Where the simulated rmse runs low, a warning stands in
    place of rmse_std_error.
    """
    run = simulate(
        *option_arguments(a),
        strategy=a.strategy,
        rebalances=a.rebalances,
        cost=a.cost,
        paths=a.paths,
        seed=a.seed,
    )
    shares, edges = run.histogram()
    return [
        ("mean", run.pnl.mean()),
        ("rmse", root_mean_square(run.pnl)),
        ("rmse_std_error", run.warning or run.rmse_std_error),
        ("mean_std_error", run.pnl.std(ddof=1) / math.sqrt(run.pnl.size)),
        *zip(
            (f"quantile_{q}" for q in _QUANTILES), np.percentile(run.pnl, _QUANTILES), strict=True
        ),
        *((f"var_{level}", run.value_at_risk(level / 100)) for level in _LEVELS),
        *(
            (f"expected_shortfall_{level}", run.expected_shortfall(level / 100))
            for level in _LEVELS
        ),
        ("cost", run.costs.mean()),
        ("premium", run.premium),
        ("rebalances", run.rebalances),
        ("paths", run.pnl.size),
        ("histogram_from", edges[0]),
        ("histogram_width", edges[1] - edges[0]),
        *((f"bin_{k}", share) for k, share in enumerate(shares, 1)),
    ]


_BACKTEST = (
    PRICES,
    replace(MATURITY, help="Years to expiry of each option sold."),
    number("moneyness", "Strike divided by spot on the day of sale. Default 1.", 1.0),
    EUROPEAN_TYPE,
    FITTED_FAMILY,
    number(
        "window",
        "Returns that each model is fitted to. Default: a year's at first, growing to three "
        "years'; with stochastic volatility two, growing to ten.",
        None,
    ),
    RATE,
    PERIODS,
    SPIKES,
)


def backtest_history(a: Arguments) -> History:
    return without_spikes(as_history(a.prices, a.periods_per_year, a.event_dates), a.spikes)


def _backtest(a: Arguments) -> tuple[History, Backtest]:
    history = backtest_history(a)
    return history, shared(
        backtest,
        history,
        a.maturity,
        a.moneyness,
        a.option_type,
        family=a.family,
        window=a.window,
        rate=a.rate,
        spikes="keep",
    )


@worksheet(
    *_BACKTEST,
    flag(
        "tails",
        "TRUE adds a last column, beyond_3_errors. Default: only with stochastic volatility.",
        None,
    ),
    EVENT_DATES,
    example=f"{EXAMPLE_PRICES}, 1/12",
    spills=True,
)
def LEVY_BACKTEST(a: Arguments) -> list[Any]:
    """Sells an option again and again along a price history, hedges at every price, and sets the
    realised hedging errors beside the predicted ones, in per cent of spot.

    Each model is fitted to earlier prices only. It is a martingale, so vo is pure. With stochastic
    volatility the vo hedge follows the variance, while bs keeps the volatility of the day of sale.
    `fallbacks` counts the sales whose past returns had a skew or a kurtosis that the family cannot
    have, so that it was fitted to smaller ones. `beyond_3_errors` is the share of outcomes beyond
    three times the predicted hedging error.
    With event_dates, further rows show the sales over and between events, named in `sales`.
    """
    run = _backtest(a)[1]
    tails = family_named(a.family).volatility_moves if a.tails is None else a.tails
    rows = []
    for sales, part in ({"all": run} | run.by_events()).items():
        for row in map(part.summary, run.pnl):
            if not tails:
                del row["beyond_3_errors"]
            rows.append(row if run.events is None else row | {"sales": sales})
    return [list(rows[0]), *([*row.values()] for row in rows)]


@worksheet(*_BACKTEST, EVENT_DATES, example=f"{EXAMPLE_PRICES}, 1/12", spills=True)
def LEVY_BACKTEST_TRADES(a: Arguments) -> list[Any]:
    """A row per option that LEVY_BACKTEST sells: its date, predicted hedging error and P&L.

    With event_dates, a last column counts the events in its life.
    """
    history, run = _backtest(a)
    columns: dict[str, Any] = {"sold": map(history.when, run.sold_at)}
    for strategy in ("vo", "bs"):
        columns[f"predicted_rmse_{strategy}"] = run.predicted[strategy]
        columns[f"pnl_{strategy}"] = run.pnl[strategy]
    if run.events is not None:
        columns["events"] = run.events.tolist()
    return [tuple(columns), *zip(*columns.values(), strict=True)]
