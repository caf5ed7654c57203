"""Worksheet functions for one option."""

from dataclasses import replace
from typing import Any

from levy_xl.arrays import Array
from levy_xl.errors import LevyError
from levy_xl.hedging import black_scholes, refusals
from levy_xl.hedging.choice import engine_for, implied_vol_of
from levy_xl.hedging.comparison import approximation_note, compare_families
from levy_xl.hedging.engine import Hedging, as_greek, as_horizon
from levy_xl.hedging.error_integral import MAX_MATURITIES
from levy_xl.hedging.market import Market
from levy_xl.hedging.options import Options, one_option
from levy_xl.udfs.broadcast import Arguments
from levy_xl.udfs.models import EXAMPLE_MODEL
from levy_xl.udfs.parameters import (
    CONTRACT,
    EUROPEAN_OPTION,
    HORIZON,
    MATURITY,
    METHOD,
    MODEL,
    OPTION,
    REBALANCES,
    STRATEGY,
    Parameter,
    flag,
    number,
)
from levy_xl.udfs.registry import worksheet

EXAMPLE_OPTION = f"{EXAMPLE_MODEL}, 100, 105, 0.25"


def _options(a: Arguments) -> Options:
    return Options(a.option_type, a.strike, a.maturity, Market(a.spot, a.rate, a.dividend_yield))


def _refusal(a: Arguments, row: int) -> LevyError:
    return refusals.refusal(_options(a), row)


def option_arguments(a: Arguments) -> tuple[Any, ...]:
    """OPTION, in the order of the Python functions."""
    return tuple(getattr(a, parameter.name) for parameter in OPTION)


@worksheet(*OPTION, METHOD, example=f'{EXAMPLE_OPTION}, "call", 0.03', refusal=_refusal)
def LEVY_VO_PRICE(a: Arguments) -> Array:
    """The capital that the variance-optimal hedge starts with. Without a drift it is the usual
    risk-neutral price.

    At a later date it is the mean value function H. With a drift it can be negative far from the
    money, as can the approximate price close to expiry.
    """
    return engine_for(a.model, a.method, a.option_type).price(_options(a))


@worksheet(
    *OPTION,
    METHOD,
    STRATEGY,
    number(
        "hedge_account",
        "Today's value of premium plus hedging gains, for the feedback term of vo. Default: "
        "the price.",
        None,
        vector=True,
    ),
    replace(
        REBALANCES,
        help="The hedge that LEVY_RMSE assumes for that many equal periods. Default 0: continuous.",
    ),
    example=EXAMPLE_OPTION,
    refusal=_refusal,
)
def LEVY_HEDGE_RATIO(a: Arguments) -> Array:
    """The shares that the seller of one option holds.

    For vo it is the pure hedge plus Lambda * (price - hedge_account) / spot. It is not the delta:
    see LEVY_GREEK. It aims at the P&L at expiry. For tomorrow's P&L at market marks, use LEVY_DESK.
    """
    return engine_for(a.model, a.method, a.option_type).hedge_ratio(
        _options(a), Hedging(a.strategy, int(a.rebalances)), a.hedge_account
    )


@worksheet(
    *OPTION,
    replace(STRATEGY, default=None),
    REBALANCES,
    number(
        "hedge_vol", "Volatility of the bs hedge and of its premium. Default: the model's.", None
    ),
    HORIZON,
    example=f'{EXAMPLE_OPTION}, "call", , , "bs", 13',
    refusal=_refusal,
    max_calls=MAX_MATURITIES,
    costly="maturity",
)
def LEVY_RMSE(a: Arguments) -> Array:
    """The exact root mean squared hedging error, as a present value per option.

    Strategies vo and pure ignore hedge_vol. It is refused if no strategy is given.
    """
    vol = a.hedge_vol if a.strategy in (None, "bs") else None
    return engine_for(a.model, "exact", a.option_type).rmse(
        _options(a), Hedging(a.strategy or "vo", int(a.rebalances), vol, as_horizon(a.horizon))
    )


@worksheet(
    *EUROPEAN_OPTION,
    STRATEGY,
    REBALANCES,
    flag(
        "refined",
        "TRUE gives the refined formula, which is far closer near expiry. Default: the paper's.",
    ),
    example=EXAMPLE_OPTION,
    refusal=_refusal,
)
def LEVY_RMSE_APPROX(a: Arguments) -> Array:
    """The hedging error from four moments alone. It is too high near the money, and can be far too
    low beyond two standard deviations from it. It does not exist for digitals.

    Close to expiry it is worse: see LEVY_APPROX_WARNING. With stochastic volatility it is a rough
    formula for strategy vo.
    """
    return engine_for(a.model, "approx", a.option_type).rmse(
        _options(a), Hedging(a.strategy, int(a.rebalances), refined=a.refined)
    )


@worksheet(MODEL, MATURITY, example=f"{EXAMPLE_MODEL}, 0.25")
def LEVY_APPROX_WARNING(a: Arguments) -> str:
    """A warning if the approximations should not be trusted at this maturity, or else nothing."""
    return approximation_note(a.model, a.maturity)


@worksheet(
    Parameter("name", "delta, gamma, vega, theta, rho, vanna, volga or charm.", as_greek),
    *OPTION,
    example=f'"vega", {EXAMPLE_OPTION}',
    refusal=_refusal,
)
def LEVY_GREEK(a: Arguments) -> Array:
    """A derivative of the model's price, per unit and per year: vega for 100 volatility points,
    theta for a year.

    Vega is to vol_now, or in a Lévy model to its volatility at fixed skew and kurtosis. Delta is
    the slope for a small move. The hedge ratio also allows for large jumps, and for volatility
    that moves with the price, and it counts a cash dividend as a share of the price. It suits an
    option that is held to expiry; for a book that is marked to market, hedge by LEVY_DESK. Vanna
    and volga are the slopes of delta and vega in that volatility, and charm is delta's change a
    year.
    """
    return engine_for(a.model, None, a.option_type).greek(a.name, _options(a))


@worksheet(*OPTION, example=EXAMPLE_OPTION, refusal=_refusal)
def LEVY_BS_PRICE(a: Arguments) -> Array:
    """The Black-Scholes price at the model's volatility; where that moves, at the root of the
    average variance expected until expiry."""
    return engine_for(a.model, None, a.option_type).bs_price(_options(a))


@worksheet(
    number("order", "0 is the price, 1 cash delta, 2 cash gamma, and so on up to 12."),
    *EUROPEAN_OPTION,
    example=f"2, {EXAMPLE_OPTION}",
    refusal=_refusal,
)
def LEVY_CASH_GREEK(a: Arguments) -> Array:
    """Spot to the power n, times the n-th derivative of the Black-Scholes price by spot."""
    return black_scholes.cash_greek(a.model, _options(a), int(a.order))


@worksheet(
    number("price", "The option's price.", vector=True),
    *CONTRACT,
    example="2.5, 100, 105, 0.25",
    refusal=lambda a, row: refusals.implied_vol_refusal(
        a.price[min(row, a.price.size - 1)], _options(a), row
    ),
)
def LEVY_IMPLIED_VOL(a: Arguments) -> Array:
    """The Black-Scholes implied volatility.

    Where a digital's price has two, it is the lower. For an American option it allows for early
    exercise, and a price that is only what exercise pays has none.
    """
    return implied_vol_of(a.price, _options(a))


@worksheet(*OPTION, example=EXAMPLE_OPTION, spills=True)
def LEVY_COMPARE(a: Arguments) -> list[Any]:
    """Price, hedge ratio and hedging errors in every family with the model's moments, beside
    Black-Scholes and the approximation.

    The model's own family is the model itself. A family that cannot have the moments shows error
    values, and its note says why.
    """
    market = Market.of(a.spot, a.rate, a.dividend_yield)
    rows = compare_families(a.model, one_option(a.option_type, a.strike, a.maturity, market))
    return [("family", "price", "hedge_ratio", "rmse_vo", "rmse_pure", "rmse_bs", "note"), *rows]
