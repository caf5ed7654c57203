"""Worksheet functions that fit models to option quotes."""

from dataclasses import replace
from typing import Any

import numpy as np

from levy_xl.market.calibration import QUOTE_FIELDS, Calibration, ExpiryFit, as_exercise, calibrate
from levy_xl.models.families import FITTED_FAMILIES, listed
from levy_xl.tables.grid import Grid, is_gap
from levy_xl.udfs.broadcast import Arguments
from levy_xl.udfs.market import past_move_rows
from levy_xl.udfs.parameters import (
    DIVIDEND_YIELD,
    EVENT_DATES,
    FAMILY,
    PRICES,
    RATE,
    SPOT,
    VALUATION_DATE,
    Parameter,
    flag,
    table,
)
from levy_xl.udfs.registry import worksheet

_CALIBRATION = (
    replace(FAMILY, help=f"{listed(FITTED_FAMILIES)}."),
    SPOT,
    table(
        "quotes",
        "A table with a header: a symbol, or strike, maturity or expiry, and option_type; and bid "
        "and ask, price or implied_vol.",
    ),
    RATE,
    DIVIDEND_YIELD,
    VALUATION_DATE,
    flag(
        "parity",
        "TRUE takes each expiry's forward from put-call parity, in place of rate and "
        "dividend_yield.",
    ),
    Parameter(
        "exercise",
        "american or european. Default: as an exercise column or the symbols show, or else "
        "european.",
        as_exercise,
        None,
    ),
    table(
        "event_date",
        "The next earnings: the first close that holds the news, a date with BMO or AMC in or "
        "beside it, or a tenor. Fits event_vol.",
        None,
    ),
)
_EXAMPLE = (
    '"NIG", 100, {"strike","maturity","implied_vol";85,0.5,0.25;95,0.5,0.215;105,0.5,0.19;115,0.5,'
    "0.185}"
)


def _event_date(grid: Grid | None) -> Any:
    """One cell may be a tenor. More are a date and its timing."""
    if grid is None:
        return None
    filled = [cell for cell in grid.cells.flat if not is_gap(cell)]
    return filled[0] if len(filled) == 1 else grid


def _calibrate(a: Arguments, prices: Any = None, event_dates: Any = None) -> Calibration:
    return calibrate(
        a.family,
        a.spot,
        a.quotes,
        a.rate,
        a.dividend_yield,
        valuation_date=a.valuation_date,
        parity=a.parity,
        exercise=a.exercise,
        event_date=_event_date(a.event_date),
        prices=prices,
        event_dates=event_dates,
    )


@worksheet(*_CALIBRATION, example=_EXAMPLE, max_calls=20)
def LEVY_CALIBRATE(a: Arguments) -> str:
    """A model fitted to option quotes, as text. LEVY_CALIBRATE_REPORT says how well.

    Zero bids and quotes that allow arbitrage are left out. A fit that does not converge is #NUM!.
    American quotes are fitted less their premium for early exercise.
    """
    return str(_calibrate(a).model)


@worksheet(
    *_CALIBRATION,
    PRICES.optional(None, "Dates and prices, to show the moves on past event_dates."),
    EVENT_DATES,
    example=_EXAMPLE,
    spills=True,
)
def LEVY_CALIBRATE_REPORT(a: Arguments) -> list[Any]:
    """Label and value rows on a calibration: the model, its misses in volatility points, and the
    quotes used and left out.

    rmse_vol_points is over all quotes, so nearly worthless options far from the money dominate it.
    With stochastic volatility or with parity, a further row has the miss in the liquid range;
    LEVY_CALIBRATE_EXPIRIES always has it. With an event,
    implied_move is its event_vol, and past_move the same from the prices on the last event_dates.
    """
    found = _calibrate(a, a.prices, a.event_dates)
    rows = [*found.summary().items()]
    if a.parity or found.model.volatility_moves:
        rows.append(("liquid_rmse_vol_points", found.liquid_rmse_vol_points))
    # Rows of their own would make a stored workbook's spill grow.
    riders = [text for text in (found.early_exercise, found.bounds) if text]
    if notes := [text for text in found.notes if text not in riders]:
        notes[-1] = " ".join([notes[-1], *riders])
    past = past_move_rows(found.event.past) if found.event else []
    return [*rows, *(("note", text) for text in notes), *past]


@worksheet(*_CALIBRATION, example=_EXAMPLE, spills=True)
def LEVY_CALIBRATE_EXPIRIES(a: Arguments) -> list[Any]:
    """A row per expiry of a calibration, and one for all: the forward, the rate and yield that
    reprice its quotes, and the misses in volatility points.

    Liquid quotes have a week or more to expiry, and a delta from 5% to 95%. In place of a forward,
    the last row names any parameter that the fit left on a bound. Its rate and yield are curves,
    which serve every expiry in other formulas.
    """
    found = _calibrate(a)
    misses = (
        found.strike.size,
        found.rmse_vol_points,
        found.liquid.sum(),
        found.liquid_rmse_vol_points,
    )
    last = ("all", found.bounds, found.rate_curve, found.yield_curve, *misses)
    return [ExpiryFit._fields, *found.by_expiry(), last]


@worksheet(*_CALIBRATION, example=_EXAMPLE, spills=True)
def LEVY_CALIBRATE_QUOTES(a: Arguments) -> list[Any]:
    """A row per quote that a calibration used, by expiry and strike: its forward, the market's and
    the model's implied volatility, and whether it is liquid."""
    found = _calibrate(a)
    order = np.lexsort((found.strike, found.maturity))
    values = (np.asarray(getattr(found, name))[order].tolist() for name in QUOTE_FIELDS)
    return [QUOTE_FIELDS, *zip(*values, strict=True)]
