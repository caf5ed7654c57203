"""Worksheet functions that write and describe models."""

import math
from dataclasses import replace
from typing import Any

from levy_xl.errors import InputError
from levy_xl.hedging.choice import engine_for
from levy_xl.models.families import (
    FAMILIES,
    TRADING_DAYS,
    listed,
    model_from_moments,
    model_from_parameters,
)
from levy_xl.models.jumps import JUMP_SHARE
from levy_xl.models.text import model_events, model_sv
from levy_xl.tables.numbers import looks_numeric
from levy_xl.udfs.broadcast import Arguments
from levy_xl.udfs.cells import as_number, is_blank
from levy_xl.udfs.parameters import FAMILY, METHOD, MODEL, PERIODS, number, table
from levy_xl.udfs.registry import worksheet

EXAMPLE_MODEL = '"NIG(alpha=15, beta=-5, delta=0.5)"'
_PERIODS = PERIODS.optional(
    TRADING_DAYS, "Periods a year for skew and ex_kurtosis. Default 252; 1 means annual rates."
)


def days_per_year(periods_per_year: float) -> float:
    """The periods if they are days, and otherwise the usual count of trading days."""
    return periods_per_year if 200 <= periods_per_year <= 366 else TRADING_DAYS


@worksheet(
    FAMILY,
    number("vol", "Annual volatility: 0.2 is 20%."),
    number("skew", "Skewness of one period's log return, as SKEW gives it. Default 0.", 0.0),
    number(
        "ex_kurtosis",
        "Excess kurtosis of one period's log return, as KURT gives it. Default 0.",
        0.0,
    ),
    _PERIODS,
    number(
        "jump_share",
        "The jumps' part of the variance in MERTON and KOU. Default 0.51.",
        JUMP_SHARE.default,
    ),
    number(
        "drift",
        "Mean annual log return above rate - dividend_yield. Default: a martingale's.",
        None,
    ),
    example='"VG", 0.2, 0, 6, 250',
)
def LEVY_MODEL(a: Arguments) -> str:
    """The model of a family that has the given moments, as text.

    KOU takes p_up = 0.5 and CGMY takes Y = 0.5. With neither skew nor kurtosis the result is BS.
    """
    return str(model_from_moments(**vars(a)))


@worksheet(
    replace(FAMILY, help=f"{listed(FAMILIES.values())}."),
    table(
        "parameters", "Names beside their values, in two columns or two rows. drift is optional."
    ),
    example='"NIG", {"alpha",15;"beta",-5;"delta",0.5}',
)
def LEVY_MODEL_NATIVE(a: Arguments) -> str:
    """The model with the given native parameters, as text."""
    cells = a.parameters.cells
    if (
        cells.shape[0] == 2
        and not any(map(looks_numeric, cells[0]))
        and (cells.shape[1] != 2 or looks_numeric(cells[1, 0]))
    ):
        cells = cells.T
    if cells.shape[1] != 2:
        raise InputError("parameters must be two columns, or two rows, of names and values.")
    rows = [(name, value) for name, value in cells.tolist() if not is_blank(value)]
    if rows and str(rows[0][1]).strip().casefold() == "value":
        del rows[0]
    return str(
        model_from_parameters(
            a.family, [(name, as_number(str(name), value)) for name, value in rows]
        )
    )


@worksheet(
    MODEL,
    number("vol_now", "Today's annual volatility. The model's own becomes the long-run one.", None),
    number("reversion", "Speed at which the variance returns to its long-run level, a year.", None),
    number("vol_of_vol", "Volatility of the variance, as Heston's sigma: 0.6 is usual.", None),
    number("correlation", "Of returns with the variance. Default 0.", None),
    example=f"{EXAMPLE_MODEL}, 0.3, 4, 0.6, -0.7",
)
def LEVY_MODEL_SV(a: Arguments) -> str:
    """The model with stochastic volatility, as text. For BS that is HESTON.

    A model that has it already keeps each value that is blank or omitted, which makes scenarios
    easy. Any other needs vol_now, reversion and vol_of_vol.
    """
    return str(model_sv(**vars(a)))


@worksheet(
    MODEL,
    number(
        "event_vol", "Size of one event's move, not annualised: 0.06 is 6%. 0: no events.", None
    ),
    number(
        "event_in",
        "Years to the first close that holds the news, or a tenor such as 10d. 0: it comes next.",
        None,
    ),
    number("event_every", "Years between events: 0.25 for earnings. Default or 0: just one.", None),
    number("event_kurtosis", "Excess kurtosis of that move. Default 2; 0 is normal.", None),
    example=f"{EXAMPLE_MODEL}, 0.06, 0.05, 0.25",
)
def LEVY_MODEL_EVENTS(a: Arguments) -> str:
    """The model with jumps on known dates, such as earnings, as text.

    A model that has events already keeps each value that is blank or omitted. Any other needs
    event_vol and event_in. A drift or MOMENTS is refused.
    """
    return str(model_events(**vars(a)))


@worksheet(MODEL, _PERIODS, example=EXAMPLE_MODEL, spills=True)
def LEVY_MODEL_INFO(a: Arguments) -> list[Any]:
    """Label and value rows: the parameters, then vol, skew, ex_kurtosis, drift and time_step_days.

    Days are trading days: periods_per_year of them if that counts days, and otherwise 252.
    With stochastic volatility, vol is the long-run one, and the rest describe the jumps at it.
    Events are among the parameters, and count in none of the rest.
    """
    model, periods = a.model, a.periods_per_year
    return [
        *model.parameters.items(),
        ("vol", model.volatility),
        ("skew", model.skewness * math.sqrt(periods)),
        ("ex_kurtosis", model.kurtosis * periods),
        ("drift", model.mean),
        ("time_step_days", model.time_step * days_per_year(periods)),
    ]


@worksheet(MODEL, example=EXAMPLE_MODEL)
def LEVY_TIME_STEP(a: Arguments) -> float:
    """The time step equivalent of jumps, in years: rehedging that rarely in a world without
    jumps leaves as much risk as the jumps do.

    With stochastic volatility it holds at the long-run variance, and leaves out the risk that
    volatility moves. It leaves out events too.
    """
    return float(a.model.time_step)


@worksheet(MODEL, METHOD, example='"NIG(alpha=15, beta=-5, delta=0.5, drift=0.05)"')
def LEVY_MEAN_VARIANCE_RATIO(a: Arguments) -> float:
    """Lambda, the strength of the variance-optimal hedge's feedback term. 0 for a martingale."""
    return engine_for(a.model, a.method).mean_variance_ratio()
