"""From a raw chain to the quotes worth fitting, with a count of each kind left out."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from levy_xl.arrays import Array, groups
from levy_xl.hedging.black_scholes import implied_vol
from levy_xl.hedging.market import Market
from levy_xl.hedging.options import Options
from levy_xl.market.early_exercise import QuotePremiums
from levy_xl.payoffs.vanilla import CALL, PUT
from levy_xl.readers.chain import Chain

_ROUNDING = 1e-9  # of spot
_A_WEEK = 7 / 365 - 1e-9  # years, less rounding
_LIQUID_DELTAS = 0.45  # on either side of 50%


@dataclass(frozen=True)
class Quotes:
    """Usable quotes, each as the European call that has its implied volatility."""

    calls: Options
    sign: Array
    vol: Array
    left_out: dict[str, int]


def is_liquid(x: Array, maturity: Array, vol: Array) -> Array:
    """Which quotes have a week or more to expiry, and a delta from 5% to 95%."""
    spread = vol * np.sqrt(maturity)
    delta = ndtr(x / spread + spread / 2)
    return (maturity >= _A_WEEK) & (np.abs(delta - 0.5) <= _LIQUID_DELTAS)


def _violations(strike: Array, bid: Array, ask: Array, discount: float) -> Array:
    """For calls in order of strike: the profit of buying the spreads that end or centre on each."""
    profit = np.zeros(strike.size)
    gaps = np.diff(strike)
    profit[1:] = np.maximum(bid[1:] - ask[:-1], bid[:-1] - ask[1:] - discount * gaps)
    with np.errstate(invalid="ignore"):
        share = np.nan_to_num(gaps[1:] / (gaps[1:] + gaps[:-1]), nan=0.5)
    profit[1:-1] = np.maximum(profit[1:-1], bid[1:-1] - share * ask[:-2] - (1 - share) * ask[2:])
    return np.maximum(profit, 0)


def _without_spread_arbitrage(
    rows: Array, strike: Array, bid: Array, ask: Array, discount: float, slack: float
) -> Array:
    """Drop one quote at a time: near the worst violation, the one whose loss mends most."""

    def profits(kept: Array) -> Array:
        return _violations(strike[kept], bid[kept], ask[kept], discount)

    while rows.size > 1 and (profit := profits(rows)).max() > slack:
        worst = int(profit.argmax())
        suspects = [k for k in (worst, worst - 1, worst + 1) if 0 <= k < rows.size]
        rows = min((np.delete(rows, k) for k in suspects), key=lambda kept: profits(kept).sum())
    return rows


def screen(chain: Chain, market: Market, early: QuotePremiums) -> Quotes:
    """Leave out what has no market, allows arbitrage, or repeats an out-of-the-money quote."""
    kept, left_out = np.ones(chain.strike.size, dtype=bool), dict[str, int]()

    def drop(reason: str, mask: Array) -> None:
        left_out[reason] = left_out.get(reason, 0) + int((mask & kept).sum())
        kept[mask] = False

    mid, strike, is_put = chain.mid, chain.strike, chain.sign < 0
    drop("expired", ~(chain.maturity > 0))
    drop("zero_bid", (chain.bid <= 0) | ~((mid > 0) | (chain.vol > 0)))
    years = np.where(kept, chain.maturity, 1.0)
    calls, puts = (Options(payoff, strike, years, market) for payoff in (CALL, PUT))
    spot = market.spot.item()
    european = mid - early.premium
    vol = np.where(is_put, implied_vol(european, puts), implied_vol(european, calls))
    vol = np.where(np.isnan(mid), chain.vol, vol)
    drop("arbitrage", (chain.bid > chain.ask) | ~((vol > 0) & (vol < 5) | early.exercised))
    drop("in_the_money", early.exercised)  # a reason of its own would make a report's spill grow
    value = calls.unit * CALL.value(calls.x, np.where(kept, vol, 1.0) * np.sqrt(years))
    half = chain.half_spread
    in_the_money = (calls.x > 0) != is_put
    for rows in groups(years):
        rows = rows[kept[rows]]
        sound = np.zeros(kept.size, dtype=bool)
        for side in (rows[is_put[rows]], rows[~is_put[rows]]):
            if side.size:
                discount = float(calls.unit[side[0]] / strike[side[0]])
                side = side[np.argsort(strike[side], kind="stable")]
                sound[
                    _without_spread_arbitrage(
                        side, strike, value - half, value + half, discount, _ROUNDING * spot
                    )
                ] = True
        unsound, twin = np.zeros_like(sound), np.zeros_like(sound)
        unsound[rows] = ~sound[rows]
        twin[rows] = in_the_money[rows] & np.isin(strike[rows], strike[sound & ~in_the_money])
        drop("arbitrage", unsound)
        drop("in_the_money", twin)
    rows = kept.nonzero()[0]
    return Quotes(calls.take(rows), chain.sign[rows], vol[rows], left_out)
