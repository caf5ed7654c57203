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
from levy_xl.hedging.american.lattice import Profile, deviation
from levy_xl.hedging.american.sweep import Exercise, ExerciseProblem, problems, sweep
from levy_xl.hedging.options import Options, exercise_value
from levy_xl.models.base import LawModel

MAX_SWEEPS = 2_000
PRICE_TOLERANCE, HEDGE_TOLERANCE = 5e-5, 2e-3  # of spot, and in shares
# Next to the boundary of exercise, the hedge and the error hang on a near tie. That is where
# waiting gains less than this many deviations; the hedge is then held to the second figure.
CLOSE_CALL, CLOSE_CALL_HEDGE = 0.004, 0.01
_FAR = 10  # times that gain
_DECIDED_BY = {False: 6, True: 3}  # the level, by whether the volatility moves
_STEP_NOISE = 0.15  # of what waiting a step costs on the grid: the extrapolation's noise
_PRICE_AT_WORST = 1e-4  # of spot, for a variance that starts low and moves wildly
_SAFETY, _LEVY_AIM = 0.8, 0.7  # of the tolerance is aimed at; and of that, where grids are cheap
_NEIGHBOURS = np.array([[0], [-0.12], [0.12]])  # in deviations
FIRST_LEVEL = 2
_TIE = 1e-6  # of spot: a gain from waiting that is smaller is the grid's noise
MAX_POINTS = 2.5e9  # nodes times dates times variances of one grid: a few seconds


def by_problem(model: LawModel, options: Options) -> Iterator[tuple[Array, ExerciseProblem]]:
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
    problem: ExerciseProblem,
    at_level: Callable[[int], Array],
    off_by: Callable[[Array, Array, int], Array],
    is_plain: Callable[[Array], Array],
) -> tuple[Array, Array, int]:
    """Extrapolated results, by how much each last changed, and the finest level taken.

    Options are on the last axis. `off_by` judges results and changes at a level, in tolerances.
    Each keeps its first result that settles, whatever the others do. Two levels are trusted
    only for the results that `is_plain` finds far from the boundary of exercise.
    """
    coarse, fine = at_level(FIRST_LEVEL - 2), at_level(FIRST_LEVEL - 1)
    found, change, level = 2 * fine - coarse, fine - coarse, FIRST_LEVEL - 1
    change = np.where(is_plain(found), change, np.inf)
    while (unsettled := ~(off_by(found, change, level) <= 1)).any():
        if problem.points(level + 1) > MAX_POINTS:
            break
        level += 1
        coarse, fine = fine, at_level(level)
        better = 2 * fine - coarse
        change = np.where(unsettled, better - found, change)
        found = np.where(unsettled, better, found)
    return found, change, level


@lru_cache(maxsize=512)
def _profiles(problem: ExerciseProblem, level: int) -> tuple[Profile, Profile]:
    """Today's premium, and the money in stock against it, for a holder who waits a step."""
    lattice = problem.lattice(level)
    _, today = deque(sweep(problem, lattice, problem.dates(level)), maxlen=1)[0].spectra
    return lattice.profile(today), lattice.profile(lattice.held(today, 0.0, 0.0))


def waiting_premium(problem: ExerciseProblem, level: int, x: Array) -> Array:
    """Extrapolated from that level and the one before, in units of the discounted strike."""
    return 2 * _profiles(problem, level)[0](x) - _profiles(problem, level - 1)[0](x)


class Premium(NamedTuple):
    """For each option. NaN marks one out of reach."""

    money: Array  # over the European price, for a holder who waits
    shares: Array  # over the European hedge
    exercised: Array  # whether it is best exercised now
    level: Array  # of the grid that this took


def is_close_call(model: LawModel, options: Options, gain: Array) -> Array:
    """Which options `gain` next to nothing from waiting."""
    spread = model.volatility_to(options.maturity) * np.sqrt(options.maturity)
    return gain < CLOSE_CALL * spread * options.spot


def _settle(
    problem: ExerciseProblem, options: Options, shortfall: Array, with_hedge: bool
) -> Premium:
    """`shortfall` is how much less the European option is worth than exercise pays now."""
    per_spot = options.unit / options.spot
    bounds = np.array([[PRICE_TOLERANCE], [HEDGE_TOLERANCE if with_hedge else np.inf]])

    # Two levels may agree by chance at one point, so its neighbours must settle too.
    around = options.x + deviation(problem.model, problem.exercise.maturity) * _NEIGHBOURS

    def at_level(level: int) -> Array:
        found = [profile(around.ravel()) for profile in _profiles(problem, level)]
        return np.reshape(found, (2, *around.shape)) * per_spot

    def allowed(found: Array) -> Array:
        close = is_close_call(problem.model, options, found[0, 0] * options.spot - shortfall)
        return np.where(close, np.maximum(bounds, np.array([[0], [CLOSE_CALL_HEDGE]])), bounds)

    def gains(found: Array, level: int) -> tuple[Array, Array]:
        """From waiting: extrapolated, and on the grid, where a holder must wait a whole step."""
        short = shortfall / options.spot
        return found[0, 0] - short, at_level(level)[0, 0] - short

    def off_by(found: Array, change: Array, level: int) -> Array:
        # In a Lévy model grids are cheap, so the aim is higher, and next to the boundary too.
        aim = allowed(found) if problem.model.volatility_moves else _LEVY_AIM * bounds
        off = (np.abs(change).max(axis=1) / aim).max(axis=0) / _SAFETY
        if with_hedge and level < _DECIDED_BY[problem.model.volatility_moves]:
            gain, on_grid = gains(found, level)  # with jumps, the hedge leaps at the boundary
            off[(gain > _TIE) & (on_grid < 0)] = np.inf
        return off

    def is_plain(found: Array) -> Array:
        gain = found[0, 0] * options.spot - shortfall
        return ~is_close_call(problem.model, options, gain / _FAR)

    found, change, level = refined(problem, at_level, off_by, is_plain)
    money, shares = found[:, 0]
    gain, on_grid = gains(found, level)
    exercised = (on_grid < 0) & (gain < _TIE - _STEP_NOISE * on_grid)
    # Where even the finest grid has not settled, a result is off by about half its last change.
    at_worst = 2 * np.array([[_PRICE_AT_WORST], [CLOSE_CALL_HEDGE if with_hedge else np.inf]])
    reached = exercised | (np.abs(change[:, 0]) <= at_worst).all(axis=0)
    money = np.where(reached, np.maximum(money, 0) * options.spot, np.nan)
    return Premium(money, shares + 0 * money, exercised, np.full(money.size, level))


def premium(model: LawModel, options: Options, european_price: Array, with_hedge: bool) -> Premium:
    """The price alone settles on coarser grids."""
    size, now = options.size, exercise_value(options)
    shortfall = np.where(now > 0, now - european_price, -np.inf)
    found = Premium(np.zeros(size), np.zeros(size), np.zeros(size, bool), np.zeros(size, int))
    with np.errstate(all="ignore"):
        for rows, problem in by_problem(model, options):
            settled = _settle(problem, options.take(rows), shortfall[rows], with_hedge)
            for column, part in zip(found, settled, strict=True):
                column[rows] = part
    return found
