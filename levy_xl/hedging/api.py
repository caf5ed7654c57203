"""The Python functions for single options. Numbers broadcast, and bad input raises."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from levy_xl.arrays import Array
from levy_xl.domains import checked, checked_scalar
from levy_xl.errors import DomainError, InputError
from levy_xl.hedging import black_scholes, refusals
from levy_xl.hedging.approx import expansion
from levy_xl.hedging.choice import engine_for
from levy_xl.hedging.engine import Hedging, as_greek, as_horizon, as_method, as_strategy
from levy_xl.hedging.greeks import greek_of
from levy_xl.hedging.options import MARKET, Options
from levy_xl.models.base import Model
from levy_xl.models.text import as_constant_volatility, as_model
from levy_xl.payoffs import as_payoff
from levy_xl.payoffs.base import Payoff

MAX_RESULTS = 20_000_000
Numbers = Any  # a float for scalar arguments, else an array of their broadcast shape


class Terms(NamedTuple):
    """The derivatives of order 0, 1 and 2 along the paper's curve from Black-Scholes."""

    order0: Numbers
    order1: Numbers
    order2: Numbers

    @property
    def total(self) -> Numbers:
        """The approximation: order0 + order1 + order2 / 2."""
        return self.order0 + self.order1 + self.order2 / 2


class _Request:
    """Checked arguments, flattened for the engine."""

    def __init__(self, option_type: str | Payoff, *market: ArrayLike, **more: ArrayLike) -> None:
        named = dict(zip(MARKET, market, strict=True)) | more
        arrays = [checked(name, value) for name, value in named.items()]
        try:
            self.shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            shapes = ", ".join(f"{n} {a.shape}" for n, a in zip(named, arrays, strict=True))
            raise InputError(f"The shapes do not broadcast: {shapes}.") from None
        if (size := math.prod(self.shape)) > MAX_RESULTS:
            raise DomainError(
                f"The grid has {size:,} options; the limit is {MAX_RESULTS:,}. Take it in parts."
            )
        flat = [
            np.broadcast_to(array, self.shape).reshape(-1)
            if array.size != 1 or i == 0
            else array.ravel()
            for i, array in enumerate(arrays)
        ]
        self.options = Options(as_payoff(option_type), *flat[:5])
        self.more = flat[5:]

    def answer(
        self, values: Array, refusal: Callable[[Options, int], Exception] = refusals.refusal
    ) -> Numbers:
        if not np.isfinite(values).all():
            raise refusal(self.options, int(np.argmin(np.isfinite(values))))
        return values.reshape(self.shape) if self.shape else values.item()


def price(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
    *,
    method: str | None = None,
) -> Numbers:
    """The variance-optimal initial capital; at a later date, the mean value function H.

    `method` is "exact" or "approx"; by default exact, unless the model is moments only.

    >>> round(price("VG(sigma=0.12, nu=0.2, theta=-0.14)", 100, 90, 1, rate=0.1), 7)
    19.0993547
    """
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield)
    return request.answer(engine_for(model, method).price(request.options))


def hedge_ratio(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
    *,
    method: str | None = None,
    strategy: str = "vo",
    hedge_account: ArrayLike | None = None,
    rebalances: int = 0,
) -> Numbers:
    """The shares that the seller of one option holds.

    "pure" gives xi and "bs" the Black-Scholes delta. "vo" gives xi + Lambda (H - hedge_account)
    / spot, where `hedge_account` is the premium plus hedging gains and defaults to H.
    """
    account = {} if hedge_account is None else {"hedge_account": hedge_account}
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield, **account)
    hedging = Hedging(as_strategy(strategy), int(checked_scalar("rebalances", rebalances)))
    return request.answer(
        engine_for(model, method).hedge_ratio(request.options, hedging, *request.more)
    )


def rmse(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
    *,
    method: str | None = None,
    strategy: str = "vo",
    rebalances: int = 0,
    hedge_vol: float | None = None,
    horizon: float | str | None = None,
    refined: bool = False,
) -> Numbers:
    """The root mean squared hedging error, as a present value.

    `rebalances` is the number of equal hedging periods, 0 for continuous hedging. `hedge_vol` is
    the volatility of the "bs" hedge and of its premium.

    >>> round(rmse("BS(sigma=0.2)", 100, 100, 1 / 12, rate=0.05, strategy="bs", rebalances=21), 2)
    0.43
    """
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield)
    count = int(checked_scalar("rebalances", rebalances))
    vol = None if hedge_vol is None else checked_scalar("hedge_vol", hedge_vol)
    if refined and as_method(method := method or "approx") != "approx":
        raise InputError("refined is an approximation. Leave method out, or set it to approx.")
    hedging = Hedging(as_strategy(strategy), count, vol, as_horizon(horizon), refined)
    return request.answer(engine_for(model, method).rmse(request.options, hedging))


def greek(
    name: str,
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
) -> Numbers:
    """A derivative of the model's price."""
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield)
    return request.answer(greek_of(as_greek(name), engine_for(model), request.options))


def cash_greek(
    order: int,
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
) -> Numbers:
    """D_n = S^n d^n C / dS^n for the Black-Scholes price C at the model's volatility."""
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield)
    n = int(checked_scalar("order", order))
    return request.answer(black_scholes.cash_greek(as_model(model), request.options, n))


def bs_price(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
) -> Numbers:
    """The Black-Scholes price at the model's volatility."""
    return cash_greek(0, model, spot, strike, maturity, option_type, rate, dividend_yield)


def implied_vol(
    price: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str = "call",
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
) -> Numbers:
    """The Black-Scholes implied volatility; for a digital that has two, the lower."""
    if not as_payoff(option_type).analytic:
        raise InputError("option_type must be a call, a put or a digital.")
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield, price=price)
    prices = np.broadcast_to(request.more[0], request.options.size)
    return request.answer(
        black_scholes.implied_vol(prices, request.options),
        lambda options, row: refusals.implied_vol_refusal(float(prices[row]), options, row),
    )


def mean_variance_ratio(model: Model | str, *, method: str | None = None) -> float:
    """The paper's Lambda, the strength of the feedback term."""
    return engine_for(model, method).mean_variance_ratio()


def price_terms(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
) -> Terms:
    """The terms of the approximate price."""
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield)
    terms = expansion.Expansion(as_constant_volatility(model), hedge=False).terms(request.options)
    return Terms(*map(request.answer, terms))


def hedge_terms(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
    *,
    capital: Terms | None = None,
    gains: ArrayLike = 0.0,
) -> Terms:
    """The terms of the pure hedge xi or, given `capital`, of the paper's phi(t, s, g).

    `capital` is `price_terms` on the day of the sale and `gains` the hedging gains since,
    both in today's money.
    """
    more = {"gains": gains} | ({} if capital is None else capital._asdict())
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield, **more)
    model, options = as_constant_volatility(model), request.options
    terms = expansion.Expansion(model, hedge=True).terms(options)
    if capital is not None:
        shortfall = expansion.Expansion(model, hedge=False).terms(options)
        shortfall[0] -= request.more[0]
        for order in range(3):
            shortfall[order] -= request.more[order + 1]
        terms += expansion.product_terms(expansion.ratio_terms(model), shortfall) / options.spot
    elif request.more[0].any():
        raise InputError("gains needs capital: pass the price_terms of the day of the sale.")
    return Terms(*map(request.answer, terms))


def mse_terms(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
    *,
    strategy: str = "vo",
) -> Terms:
    """The terms of the approximate mean squared error, of which the first two vanish."""
    option = (
        as_constant_volatility(model),
        spot,
        strike,
        maturity,
        option_type,
        rate,
        dividend_yield,
    )
    square = rmse(*option, method="approx", strategy=strategy) ** 2
    return Terms(0 * square, 0 * square, 2 * square)


def mean_variance_ratio_terms(model: Model | str) -> Terms:
    """The terms of the approximate Lambda."""
    return Terms(*expansion.ratio_terms(as_constant_volatility(model)).tolist())
