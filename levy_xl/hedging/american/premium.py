"""What early exercise adds to the price and the hedge, from grids refined until it settles.

Exercise on a grid's dates is worth less than exercise at any time, by an amount in proportion to
the step. Two levels extrapolate that away, and a third says how well.
"""

from collections import deque
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.curves import Dividends
from levy_xl.errors import DomainError
from levy_xl.hedging.american.lattice import Profile
from levy_xl.hedging.american.sweep import Exercise, Problem, problems, sweep
from levy_xl.hedging.options import Options
from levy_xl.models.base import LawModel

MAX_SWEEPS = 2_000
PRICE_TOLERANCE, HEDGE_TOLERANCE = 5e-5, 2e-3  # of spot, and in shares
_SAFETY = 0.6
FIRST_LEVEL = 2
_TIE = 1e-6  # of spot: a gain from waiting that is smaller is the grid's noise
_MAX_POINTS = 2.5e8  # nodes times dates times variances of one grid: a few seconds


def by_problem(model: LawModel, options: Options) -> Iterator[tuple[Array, Problem]]:
    """The running options for which early exercise may pay, by the sweep that serves them."""
    market, payoff = options.market, options.payoff
    # Only cash dividends make the sweep depend on the spot.
    columns = market.columns[0 if isinstance(market.dividend_yield, Dividends) else 1 :]
    keys = np.array([np.broadcast_to(c, options.size) for c in (options.maturity, *columns)])
    batches = groups(np.unique(keys, axis=1, return_inverse=True)[1].ravel())
    if len(batches) > MAX_SWEEPS:
        raise DomainError(
            f"The American options have {len(batches):,} different maturities and markets; the "
            f"limit is {MAX_SWEEPS:,} in one call. Split the range."
        )
    for rows in batches:
        exercise = Exercise.of(options.take(rows[:1]), payoff.sign)
        if exercise.maturity and exercise.may_pay:
            for part, problem in problems(model, exercise, options.x[rows]):
                yield rows[part], problem


def refined(
    problem: Problem, at_level: Callable[[int], Array], off_by: Callable[[Array, Array], Array]
) -> tuple[Array, Array, int]:
    """Extrapolated results, how many tolerances each is off, and the finest level taken.

    Options are on the last axis. Each keeps its first result that settles, whatever the others do.
    """
    coarse, fine = at_level(FIRST_LEVEL - 2), at_level(FIRST_LEVEL - 1)
    found, off, level = 2 * fine - coarse, np.full(fine.shape[-1], np.inf), FIRST_LEVEL - 1
    while (unsettled := ~(off <= 1)).any() and problem.points(level + 1) < _MAX_POINTS:
        level += 1
        coarse, fine = fine, at_level(level)
        better = 2 * fine - coarse
        off = np.where(unsettled, off_by(better, better - found), off)
        found = np.where(unsettled, better, found)
    return found, off, level


@lru_cache(maxsize=512)
def _profiles(problem: Problem, level: int) -> tuple[Profile, Profile]:
    """Today's premium, and the money in stock against it, for a holder who waits a step."""
    lattice = problem.lattice(level)
    today = deque(sweep(problem, lattice, problem.exercise.dates(level)), maxlen=1)[0].premium
    return lattice.profile(today), lattice.profile(lattice.cash_hedge(today))


def waiting_premium(problem: Problem, level: int, x: Array) -> Array:
    """Extrapolated from that level and the one before, in units of the discounted strike."""
    return 2 * _profiles(problem, level)[0](x) - _profiles(problem, level - 1)[0](x)


class Premium(NamedTuple):
    """For each option. NaN marks one out of reach."""

    money: Array  # over the European price, for a holder who waits
    shares: Array  # over the European hedge
    exercised: Array  # whether it is best exercised now
    level: Array  # of the grid that this took


def _settle(problem: Problem, options: Options, shortfall: Array) -> Premium:
    """`shortfall` is how much less the European option is worth than exercise pays now."""
    per_spot = options.unit / options.spot

    def at_level(level: int) -> Array:
        return np.array([profile(options.x) for profile in _profiles(problem, level)]) * per_spot

    def off_by(_: Array, change: Array) -> Array:
        return np.maximum(*np.abs(change) / [[PRICE_TOLERANCE], [HEDGE_TOLERANCE]]) / _SAFETY

    (money, shares), off, level = refined(problem, at_level, off_by)
    # On the grid a holder must wait a whole step, so he exercises a little too soon.
    exercised = shortfall / options.spot > np.maximum(at_level(level)[0], money - _TIE)
    money = np.where(off * _SAFETY <= 1, np.maximum(money, 0) * options.spot, np.nan)
    return Premium(money, shares + 0 * money, exercised, np.full(money.size, level))


def premium(model: LawModel, options: Options, european_price: Array) -> Premium:
    size, payoff = options.size, options.payoff
    now = payoff.sign * (options.spot - options.strike)
    shortfall = np.where(now > 0, now - european_price, -np.inf)
    found = Premium(np.zeros(size), np.zeros(size), np.zeros(size, bool), np.zeros(size, int))
    with np.errstate(all="ignore"):
        for rows, problem in by_problem(model, options):
            for column, part in zip(
                found, _settle(problem, options.take(rows), shortfall[rows]), strict=True
            ):
                column[rows] = part
    return found
