"""The rates and dividends that a chain is fitted under: as given, or from put-call parity."""

from typing import NamedTuple

import numpy as np

from levy_xl.curves import Dividends, as_term_structure, is_term_structure
from levy_xl.hedging.american.sweep import Exercise
from levy_xl.hedging.market import Market, Rate, Yield
from levy_xl.hedging.options import Options
from levy_xl.market.american_parity import Payouts, american_payouts
from levy_xl.market.early_exercise import ExerciseOf
from levy_xl.market.parity import european_forwards, find_pairs
from levy_xl.payoffs.vanilla import CALL
from levy_xl.readers.chain import Chain
from levy_xl.tenors import DAYS_PER_YEAR

_PLAUSIBLE_RATES = (-0.01, 0.15)
_LOWEST_YIELD = -0.02
_TELLING = 1e-3  # of spot: less than this over the options' life is noise, whatever its rate
_LOOSE_RATE = 0.01  # a standard error


class ChainCarry(NamedTuple):
    market: Market
    exercise_of: ExerciseOf
    notes: list[str]


def _given(
    chain: Chain, spot: float, rate: Rate | None, dividend_yield: Yield | None
) -> ChainCarry:
    if chain.on_future and dividend_yield is None:
        dividend_yield = rate or 0.0  # a futures price is its own forward
    market = Market.of(spot, rate or 0.0, dividend_yield or 0.0)
    market.yield_to(chain.maturity)  # refuses dividends that take a forward to zero

    def exercise_of(maturity: float, sign: int) -> Exercise:
        return Exercise.of(Options(CALL, market.spot, np.array([maturity]), market), sign)

    given = {"rate": rate, "dividend_yield": dividend_yield}
    notes = [f"{name} is taken as 0." for name, value in given.items() if value is None]
    return ChainCarry(market, exercise_of, notes)


def _parity_note(chain: Chain, payouts: Payouts, rate_error: float) -> str:
    """One text, since each note is a row of a stored workbook's spill."""
    rate, years = payouts.forwards.rate, payouts.forwards.times[-1]
    longest = float(payouts.forwards.yield_to(years))
    note = (
        f"Forwards come from put-call parity: rate {rate:.2%} and, to the last expiry, dividend "
        f"yield {longest:.2%}."
    )
    if years_to_go := payouts.next_ex_date:
        note += f" The next ex-date is taken to be in {DAYS_PER_YEAR * years_to_go:.0f} days."
    odd_rate = not _PLAUSIBLE_RATES[0] <= rate <= _PLAUSIBLE_RATES[1]
    if odd_rate or (longest < _LOWEST_YIELD and -longest * years > _TELLING):
        cause = "The options may be American: if so, set exercise to american."
        note += f" Warning: that {'rate' if odd_rate else 'yield'} is implausible."
        note += f" {cause} Or give" if chain.american is None else " Check the spot, or give"
        note += " the rate and the dividend yield."
    elif rate_error > _LOOSE_RATE:
        note += " Warning: the quotes hardly tell the rate. Give it, and the dividends."
    return note


def _ex_dates(dividend_yield: Yield | None) -> tuple[float, ...] | None:
    if not is_term_structure(dividend_yield):
        return None
    schedule = as_term_structure("dividend_yield", dividend_yield)
    return schedule.times if isinstance(schedule, Dividends) else None


def _by_parity(chain: Chain, spot: float, dividend_yield: Yield | None) -> ChainCarry | None:
    if not (expiries := find_pairs(chain)):
        return None
    if chain.is_american.any():
        found = american_payouts(chain, expiries, spot, _ex_dates(dividend_yield))
    else:
        forwards = european_forwards(expiries, spot)
        found = None if forwards is None else (Payouts(forwards), 0.0)
    if found is None:
        return None
    payouts, rate_error = found
    payouts.forwards.require_sane()
    yields = payouts.forwards.yield_to(chain.maturity)
    market = Market(np.array([spot]), np.full(yields.size, payouts.forwards.rate), yields)
    return ChainCarry(market, payouts.exercise, [_parity_note(chain, payouts, rate_error)])


def find_carry(
    chain: Chain, spot: float, rate: Rate | None, dividend_yield: Yield | None, parity: bool
) -> ChainCarry:
    """From parity if it is asked for, or nothing is given, and the quotes can tell."""
    wanted = parity or (rate is None and dividend_yield is None)
    if wanted and (carry := _by_parity(chain, spot, dividend_yield)):
        return carry
    carry = _given(chain, spot, rate, dividend_yield)
    if parity:
        carry.notes.append("There are too few pairs of calls and puts for parity.")
    return carry
