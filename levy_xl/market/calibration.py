"""A risk-neutral model from European option quotes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import checked_scalar
from levy_xl.errors import AccuracyError, DomainError, InputError
from levy_xl.hedging.black_scholes import implied_vol
from levy_xl.hedging.choice import engine_for
from levy_xl.market.screening import Quotes, parity_carry, screen
from levy_xl.market.search_space import SearchSpace
from levy_xl.models.base import Model
from levy_xl.models.families import family_named
from levy_xl.payoffs.base import bell_derivatives
from levy_xl.payoffs.vanilla import CALL
from levy_xl.readers.chain import Chain, parse_chain
from levy_xl.readers.reading import Reading
from levy_xl.tables.grid import Grid

_KURTOSIS = (1e-5, 200.0)  # annual
_VEGA_FLOOR = 1e-3  # of the vega at the money, so that far wings do not rule the fit
_OUTLIER = 0.03  # a miss beyond this many volatility units counts linearly
_HOPELESS = 0.2  # a median miss this large is no fit
_MAX_EVALUATIONS = 150


@dataclass(frozen=True)
class Calibration:
    """The model, and one entry per quote used. Volatilities are annual fractions."""

    model: Model
    strike: Array
    maturity: Array
    market_vol: Array
    model_vol: Array  # 0 where the model's price is too small to have one
    left_out: dict[str, int]  # expired, zero_bid, arbitrage, in_the_money
    spot: float
    notes: list[str]
    reading: Reading

    @property
    def rmse_vol_points(self) -> float:
        return 100 * math.sqrt(np.mean((self.model_vol - self.market_vol) ** 2))

    @property
    def median_vol_points(self) -> float:
        """The typical miss. Far wings, which carry little weight, rule the root mean square."""
        return 100 * float(np.median(np.abs(self.model_vol - self.market_vol)))

    @property
    def max_vol_points(self) -> float:
        return 100 * float(np.abs(self.model_vol - self.market_vol).max())

    def summary(self) -> dict[str, Any]:
        """The model's text, the misses and the counts of quotes."""
        return {
            "model": str(self.model),
            "rmse_vol_points": self.rmse_vol_points,
            "median_vol_points": self.median_vol_points,
            "max_vol_points": self.max_vol_points,
            "quotes_used": self.strike.size,
            **{f"left_out_{why}": count for why, count in self.left_out.items()},
        }


def _solve(space: SearchSpace, quotes: Quotes) -> Model:
    from scipy.optimize import least_squares

    calls, root = quotes.calls, np.sqrt(quotes.calls.maturity)
    spread = quotes.vol * root
    target = calls.unit * CALL.value(calls.x, spread)
    vega = calls.unit * bell_derivatives([1.0], calls.x, spread) * spread * root
    vega = np.maximum(vega, _VEGA_FLOOR * 0.4 * calls.spot * root)

    def misses(point: Array) -> Array:
        try:
            return np.nan_to_num(
                (engine_for(space.model(point)).price(calls) - target) / vega, nan=1e3
            )
        except DomainError:
            return np.full(target.size, 1e3)

    central = float(
        np.median(quotes.vol[np.argsort(np.abs(calls.x) / spread)[: 1 + spread.size // 5]])
    )
    typical = float(np.median(calls.maturity))
    starts = [
        space.point(central, k * typical, tilt) for k in (0.5, 4) for tilt in (-0.5, -0.1, 0.3)
    ]
    starts.sort(key=lambda point: float(np.abs(misses(point)).sum()))
    for start in starts[:2]:
        result = least_squares(
            misses,
            start,
            bounds=np.array(space.bounds).T,
            loss="soft_l1",
            f_scale=_OUTLIER,
            ftol=1e-7,
            xtol=1e-9,
            gtol=1e-12,
            max_nfev=_MAX_EVALUATIONS,
        )
        if result.status > 0 and np.median(np.abs(result.fun)) < _HOPELESS:
            return space.model(result.x)
    raise AccuracyError(
        f"The {space.kind.family} fit did not converge. Check spot, rate and the quotes' units, or "
        "take a family with fewer parameters, such as NIG."
    )


def calibrate(
    family: str,
    spot: float | None,
    quotes: Any,
    rate: float | None = 0.0,
    dividend_yield: float | None = 0.0,
    *,
    valuation_date: Any = None,
) -> Calibration:
    """Least squares on price errors over vega, which is close to errors in implied volatility.

    `quotes` is a `Chain` or a table with a header. None for `spot` takes the chain's own. None for
    both `rate` and `dividend_yield` takes each expiry's forward from put-call parity.
    """
    space = SearchSpace(family_named(family), _KURTOSIS)
    chain = quotes
    if not isinstance(quotes, Chain):
        chain = parse_chain(
            quotes if isinstance(quotes, Grid) else Grid.of(quotes, "quotes"), valuation_date
        )
    if spot is None and chain.spot is None:
        raise InputError(
            "The quotes do not state the spot price. Give spot, on the command line --spot."
        )
    spot, notes = checked_scalar("spot", chain.spot if spot is None else spot), list(chain.notes)
    chain = chain.in_units_of(spot)
    carry = parity_carry(chain, spot) if rate is None and dividend_yield is None else None
    if carry is not None:
        longest = np.argmax(chain.maturity)
        notes.append(
            f"Forwards come from put-call parity: rate {carry[0][longest]:.2%} and, to the last "
            f"expiry, dividend yield {carry[1][longest]:.2%}."
        )
    else:
        given = {"rate": rate, "dividend_yield": dividend_yield}
        notes += [f"{name} is taken as 0." for name, value in given.items() if value is None]
        rates, yields = (
            np.array([checked_scalar(name, value or 0.0)]) for name, value in given.items()
        )
        carry = rates, yields
    usable = screen(chain, spot, *carry)
    if usable.vol.size < len(space.bounds) or 2 * usable.left_out["arbitrage"] > chain.strike.size:
        dropped = ", ".join(f"{count} {why}" for why, count in usable.left_out.items() if count)
        raise DomainError(
            f"quotes has too few usable quotes for {space.kind.family}: {usable.vol.size} of "
            f"{chain.strike.size} (left out: {dropped or 'none'}). Check spot, or add quotes."
        )
    model = _solve(space, usable)
    fitted = np.nan_to_num(implied_vol(engine_for(model).price(usable.calls), usable.calls))
    calls = usable.calls
    return Calibration(
        model,
        calls.strike,
        calls.maturity,
        usable.vol,
        fitted,
        usable.left_out,
        spot,
        notes,
        chain.reading,
    )
