"""The Python functions for single options. Numbers broadcast, and bad input raises."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from levy_xl.arrays import Array
from levy_xl.curves import as_term_structure, is_term_structure
from levy_xl.domains import checked, checked_scalar
from levy_xl.errors import DomainError, InputError
from levy_xl.hedging import black_scholes, refusals
from levy_xl.hedging.approx import expansion
from levy_xl.hedging.choice import engine_for, implied_vol_of
from levy_xl.hedging.engine import (
    Engine,
    Hedging,
    Method,
    Strategy,
    as_greek,
    as_horizon,
    as_method,
    as_strategy,
)
from levy_xl.hedging.greeks import Greek
from levy_xl.hedging.market import Market, Rates, Yields
from levy_xl.hedging.options import Options
from levy_xl.models.base import Model
from levy_xl.models.text import as_constant_volatility, as_model
from levy_xl.payoffs import as_payoff
from levy_xl.payoffs.base import Payoff

MAX_RESULTS = 20_000_000
_CONTRACT = ("spot", "strike", "maturity", "rate", "dividend_yield")
# A float for scalar arguments, else an array of their broadcast shape.
Numbers: TypeAlias = float | Array


class Terms(NamedTuple):
    """The derivatives of order 0, 1 and 2 along the paper's curve from Black-Scholes.

    Each has the unit of the quantity that it expands. The functions named `_terms` return them.

    >>> import levy_xl as lx
    >>> lx.Terms(1.0, 0.5, 0.2).total
    1.6
    """

    order0: Numbers
    order1: Numbers
    order2: Numbers

    @property
    def total(self) -> Numbers:
        """The approximation: order0 + order1 + order2 / 2."""
        return self.order0 + self.order1 + self.order2 / 2


class _Request:
    """Checked arguments, flattened for the engine."""

    def __init__(self, option_type: str | Payoff, *contract: Any, **more: ArrayLike) -> None:
        named = dict(zip(_CONTRACT, contract, strict=True)) | more
        curves: dict[str, Any] = {
            name: as_term_structure(name, named.pop(name))
            for name in ("rate", "dividend_yield")
            if is_term_structure(named[name])
        }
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
        given = dict(zip(named, flat, strict=True)) | curves
        market = Market(given["spot"], given["rate"], given["dividend_yield"])
        self.options = Options(as_payoff(option_type), given["strike"], given["maturity"], market)
        self.more = [given[name] for name in more]

    def engine(self, model: Model | str, method: Method | None = None) -> Engine:
        return engine_for(model, method, self.options.payoff)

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
    rate: Rates = 0.0,
    dividend_yield: Yields = 0.0,
    *,
    method: Method | None = None,
) -> Numbers:
    """The variance-optimal initial capital; at a later date, the mean value function H.

    It is a present value per option (the paper's Theorem 4.4, and Theorem 3.3 for "approx").

    `model` is a `Model` or its text. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call", "put", "american call", "american put", "digital call", "digital put"
    or a `TransformPayoff`. `rate` and `dividend_yield` are continuous fractions or the text of a
    `curve`, and the yield may be that of `dividends`. Numbers broadcast. `method` is "exact" or
    "approx": by default exact, unless the model is moments only.

    Raises `InputError` for the wrong kind of thing, `DomainError` for a value out of range or a
    grid that is too large, and `AccuracyError` where the stated accuracy is out of reach.

    >>> import levy_xl as lx
    >>> round(lx.price("VG(sigma=0.12, nu=0.2, theta=-0.14)", 100, 90, 1, rate=0.1), 7)
    19.0993547
    """
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield)
    return request.answer(request.engine(model, method).price(request.options))


def hedge_ratio(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: Rates = 0.0,
    dividend_yield: Yields = 0.0,
    *,
    method: Method | None = None,
    strategy: Strategy = "vo",
    hedge_account: ArrayLike | None = None,
    rebalances: int = 0,
) -> Numbers:
    """The shares that the seller of one option holds.

    The `strategy` "pure" gives xi and "bs" the Black-Scholes delta. "vo" gives xi + Lambda (H -
    hedge_account) / spot, where `hedge_account` is the premium plus hedging gains and defaults to
    H. With `rebalances` it is the first hedge of that many equal periods.

    `model` is a `Model` or its text. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call", "put", "american call", "american put", "digital call", "digital put"
    or a `TransformPayoff`. `rate` and `dividend_yield` are continuous fractions or the text of a
    `curve`, and the yield may be that of `dividends`. Numbers broadcast. `method` is "exact" or
    "approx": by default exact, unless the model is moments only.

    Raises `InputError` for the wrong kind of thing, `DomainError` for a value out of range, and
    `AccuracyError` where the stated accuracy is out of reach.

    >>> import levy_xl as lx
    >>> round(lx.hedge_ratio("NIG(alpha=15, beta=-5, delta=0.5)", 100, 100, 0.25), 3)
    0.454
    """
    account = {} if hedge_account is None else {"hedge_account": hedge_account}
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield, **account)
    hedging = Hedging(as_strategy(strategy), int(checked_scalar("rebalances", rebalances)))
    return request.answer(
        request.engine(model, method).hedge_ratio(request.options, hedging, *request.more)
    )


def rmse(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: Rates = 0.0,
    dividend_yield: Yields = 0.0,
    *,
    method: Method | None = None,
    strategy: Strategy = "vo",
    rebalances: int = 0,
    hedge_vol: float | None = None,
    horizon: float | str | None = None,
    refined: bool = False,
) -> Numbers:
    """The root mean squared hedging error, as a present value.

    `model` is a `Model` or its text. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call", "put", "american call", "american put", "digital call", "digital put"
    or a `TransformPayoff`. `rate` and `dividend_yield` are continuous fractions or the text of a
    `curve`, and the yield may be that of `dividends`. Numbers broadcast. `method` is "exact" or
    "approx": by default exact, unless the model is moments only.

    `strategy` is the hedge: "vo" (variance-optimal), "pure" (locally risk-minimising) or "bs"
    (Black-Scholes delta). `rebalances` is the number of equal hedging periods, 0 for continuous
    hedging. `hedge_vol` is the volatility of the "bs" hedge and of its premium. `horizon`, in years
    or as a tenor, counts the error only until then. `refined` asks for the refined approximation.

    Raises `InputError` for the wrong kind of thing, `DomainError` for a value out of range, and
    `AccuracyError` where the stated accuracy is out of reach.

    >>> import levy_xl as lx
    >>> option = ("BS(sigma=0.2)", 100, 100, 1 / 12)
    >>> round(lx.rmse(*option, rate=0.05, strategy="bs", rebalances=21), 2)
    0.43
    """
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield)
    count = int(checked_scalar("rebalances", rebalances))
    vol = None if hedge_vol is None else checked_scalar("hedge_vol", hedge_vol)
    if refined and as_method(method := method or "approx") != "approx":
        raise InputError("refined is an approximation. Leave method out, or set it to approx.")
    hedging = Hedging(as_strategy(strategy), count, vol, as_horizon(horizon), refined)
    return request.answer(request.engine(model, method).rmse(request.options, hedging))


def greek(
    name: Greek,
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: Rates = 0.0,
    dividend_yield: Yields = 0.0,
) -> Numbers:
    """A derivative of the model's price, per unit and per year.

    `name` is "delta", "gamma", "vega", "theta", "rho", "vanna", "volga" or "charm". Vega is for 100
    volatility points, and theta for a year that passes. Vega is to `vol_now`, or in a Lévy model to
    its volatility. Delta is the slope for a tiny move, where `hedge_ratio` also allows for jumps.
    Vanna and volga are the slopes of delta and vega in vega's volatility, and charm is delta's
    change a year.

    `model` is a `Model` or its text. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call", "put", "american call", "american put", "digital call", "digital put"
    or a `TransformPayoff`. `rate` and `dividend_yield` are continuous fractions or the text of a
    `curve`, and the yield may be that of `dividends`. Numbers broadcast.

    Raises `InputError` for the wrong kind of thing, `DomainError` for a value out of range, and
    `AccuracyError` where the stated accuracy is out of reach. A model of moments only is refused.

    >>> import levy_xl as lx
    >>> round(lx.greek("delta", "BS(sigma=0.2)", 100, 100, 1), 4)
    0.5398
    """
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield)
    return request.answer(request.engine(model).greek(as_greek(name), request.options))


def cash_greek(
    order: int,
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: Rates = 0.0,
    dividend_yield: Yields = 0.0,
) -> Numbers:
    """D_n = S^n d^n C / dS^n for the Black-Scholes price C at the model's volatility.

    It is in money, and `order` n is from 0 to 12: D_2 is the cash gamma.

    `model` is a `Model` or its text. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call", "put", "digital call", "digital put" or a `TransformPayoff`. `rate` and
    `dividend_yield` are continuous fractions or the text of a `curve`, and the yield may be that of
    `dividends`. Numbers broadcast.

    Raises `InputError` for the wrong kind of thing, and `DomainError` for a value out of range.

    >>> import levy_xl as lx
    >>> round(lx.cash_greek(2, "BS(sigma=0.2)", 100, 100, 1), 2)
    198.48
    """
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield)
    n = int(checked_scalar("order", order))
    return request.answer(black_scholes.cash_greek(as_model(model), request.options, n))


def bs_price(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: Rates = 0.0,
    dividend_yield: Yields = 0.0,
) -> Numbers:
    """The Black-Scholes price at the model's volatility, as a present value.

    Where volatility moves, that is the root of the mean variance expected until expiry.

    `model` is a `Model` or its text. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call", "put", "american call", "american put", "digital call", "digital put"
    or a `TransformPayoff`. `rate` and `dividend_yield` are continuous fractions or the text of a
    `curve`, and the yield may be that of `dividends`. Numbers broadcast.

    Raises `InputError` for the wrong kind of thing, `DomainError` for a value out of range, and
    `AccuracyError` where the stated accuracy is out of reach.

    >>> import levy_xl as lx
    >>> round(lx.bs_price("BS(sigma=0.2)", 100, 100, 1), 4)
    7.9656
    """
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield)
    return request.answer(request.engine(model).bs_price(request.options))


def implied_vol(
    price: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str = "call",
    rate: Rates = 0.0,
    dividend_yield: Yields = 0.0,
) -> Numbers:
    """The Black-Scholes implied volatility; for a digital that has two, the lower.

    It is annual: 0.2 is 20%. A price that has none, or whose last digit would move it, raises a
    `LevyError`.

    `price` is that of one option. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call", "put", "american call", "american put", "digital call" or "digital
    put". `rate` and `dividend_yield` are continuous fractions or the text of a `curve`, and the
    yield may be that of `dividends`. Numbers broadcast.

    >>> import levy_xl as lx
    >>> round(lx.implied_vol(7.9656, 100, 100, 1), 4)
    0.2
    """
    if not as_payoff(option_type).analytic:
        raise InputError("option_type must be a call, a put or a digital.")
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield, price=price)
    prices = np.broadcast_to(request.more[0], request.options.size)
    return request.answer(
        implied_vol_of(prices, request.options),
        lambda options, row: refusals.implied_vol_refusal(float(prices[row]), options, row),
    )


def mean_variance_ratio(model: Model | str, *, method: Method | None = None) -> float:
    """The paper's Lambda, the strength of the feedback term (Theorem 4.4; Lemma 3.5 for "approx").

        Lambda = kappa(1) / (kappa(2) - 2 kappa(1))

    That is the stock's excess return over its variance: a pure number, and 0 for a martingale.

    `model` is a `Model` or its text. One that cannot be read raises `InputError`. `method` is
    "exact" or "approx": by default exact, unless the model is moments only.

    >>> import levy_xl as lx
    >>> round(lx.mean_variance_ratio("BS(sigma=0.2, drift=0.06)"), 9)
    2.0
    """
    return engine_for(model, method).mean_variance_ratio()


def price_terms(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: Rates = 0.0,
    dividend_yield: Yields = 0.0,
) -> Terms:
    """The terms of the approximate price (Theorem 3.3), as present values.

    Order 0 is Black-Scholes, and order 1 comes from the skew.

    `model` is a `Model` or its text. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call", "put", "digital call", "digital put" or a `TransformPayoff`. `rate` and
    `dividend_yield` are continuous fractions or the text of a `curve`, and the yield may be that of
    `dividends`. Numbers broadcast.

    Raises `InputError` for the wrong kind of thing, and `DomainError` for a value out of range. A
    model whose volatility moves raises `InputError`.

    >>> import levy_xl as lx
    >>> [round(term, 3) for term in lx.price_terms(lx.NIG(15, -5, 0.5), 100, 100, 1)]
    [7.943, -0.145, -0.294]
    """
    request = _Request(option_type, spot, strike, maturity, rate, dividend_yield)
    terms = expansion.Expansion(as_constant_volatility(model), hedge=False).terms(request.options)
    return Terms(*map(request.answer, terms))


def hedge_terms(
    model: Model | str,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    option_type: str | Payoff = "call",
    rate: Rates = 0.0,
    dividend_yield: Yields = 0.0,
    *,
    capital: Terms | None = None,
    gains: ArrayLike = 0.0,
) -> Terms:
    """The terms of the pure hedge xi or, given `capital`, of the paper's phi(t, s, g).

    `capital` is `price_terms` on the day of the sale and `gains` the hedging gains since, both in
    today's money. The terms are in shares (Theorems 3.4 and 3.6).

    `model` is a `Model` or its text. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call", "put", "digital call", "digital put" or a `TransformPayoff`. `rate` and
    `dividend_yield` are continuous fractions or the text of a `curve`, and the yield may be that of
    `dividends`. Numbers broadcast.

    Raises `InputError` for the wrong kind of thing, and `DomainError` for a value out of range. A
    model whose volatility moves raises `InputError`.

    >>> import levy_xl as lx
    >>> round(lx.hedge_terms("NIG(alpha=15, beta=-5, delta=0.5)", 100, 100, 1).total, 3)
    0.503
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
    rate: Rates = 0.0,
    dividend_yield: Yields = 0.0,
    *,
    strategy: Strategy = "vo",
) -> Terms:
    """The terms of the approximate mean squared error, of which the first two vanish.

    They are in squared money (Theorems 3.7, 3.8 and 3.11). `strategy` is the hedge: "vo"
    (variance-optimal), "pure" (locally risk-minimising) or "bs" (Black-Scholes delta).

    `model` is a `Model` or its text. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call" or "put": a digital raises `DomainError`. `rate` and `dividend_yield`
    are continuous fractions or the text of a `curve`, and the yield may be that of `dividends`.
    Numbers broadcast.

    Raises `InputError` for the wrong kind of thing, and `DomainError` for a value out of range. A
    model whose volatility moves raises `InputError`.

    >>> import levy_xl as lx
    >>> round(lx.mse_terms("NIG(alpha=15, beta=-5, delta=0.5)", 100, 100, 1).total ** 0.5, 3)
    3.413
    """
    option = (spot, strike, maturity, option_type, rate, dividend_yield)
    square = rmse(as_constant_volatility(model), *option, method="approx", strategy=strategy) ** 2
    return Terms(0 * square, 0 * square, 2 * square)


def mean_variance_ratio_terms(model: Model | str) -> Terms:
    """The terms of the approximate Lambda (Lemma 3.5), which are pure numbers.

    `model` is a `Model` or its text. One whose volatility moves raises `InputError`.

    >>> import levy_xl as lx
    >>> round(lx.mean_variance_ratio_terms("BS(sigma=0.2, drift=0.06)").total, 9)
    2.0
    """
    return Terms(*expansion.ratio_terms(as_constant_volatility(model)).tolist())
