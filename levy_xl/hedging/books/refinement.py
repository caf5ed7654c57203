"""Refining a book's three grids until its covariances settle."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.books.legs import LEGS_AIM, LEGS_BOUND, Tolerance, out_of_reach
from levy_xl.hedging.books.slices import MANY_EXPIRIES, Resolution, Slices
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.options import Legs
from levy_xl.models.base import LawModel

_AIM = 0.2  # of the tolerance, pursued while grids are cheap
# Work is counted in points of all grids. A core does about ten million a second.
_CHEAP, _BUDGET, _MAX_WORK = 4e5, 1.4e7, 3e9
_SECOND_EFFORT = 2.5e7  # more, before the tolerance allows for legs that cancel
_LAST_EFFORT = 1.5e8  # more, before a book is refused
_FEWEST_GRIDS = 7  # of the coarsest one's work, that any result takes
_FASTEST_GAIN = 12  # in accuracy, that one refinement is believed to make
_FAR_OFF = 30  # tolerances, beyond which one grid hides what the others need
_SMALL_ADDITION = 5  # tolerances: the coarsest rule in variance can get a sixth of it wrong
_WORTH_REFINING = 0.4  # tolerances: three grids that are this far off would miss together
# The budget in coarsest grids: so many for each expiry and one for each pair, up to the second.
_GRIDS_PER_EXPIRY, _MOST_GRIDS = 20, 600
_DIGITAL_CARE = 11  # times the cheap work, as a digital's changes say less of its error
_ALL = [0, 1, 2]  # the grids, in the order of `Resolution`
_IN_VARIANCE = 2
_HARD_BOOKS = "a vol_of_vol far above the volatility, a correlation near 1 or -1, or digitals"


class _Grids:
    """Results by resolution, each computed once, within a budget of work."""

    def __init__(
        self,
        model: LawModel,
        book: list[Legs],
        hedging: Hedging,
        on_grid: Callable[[Slices], Array],
        interpolated: bool,
    ) -> None:
        self._interpolated = interpolated
        self._problem, self._on_grid = (model, book, hedging), on_grid
        self._results: dict[Resolution, Array] = {}
        self._spent = 0.0
        self._needed = 1.0  # of the work that the last grid could have taken
        self.coarsest = Slices(model, book, hedging, Resolution())
        expiries = self.coarsest.expiries.size
        # A large book may take long, but a small one is refused quickly.
        by_size = self.coarsest.work * min(_GRIDS_PER_EXPIRY * expiries + expiries**2, _MOST_GRIDS)
        self.budget = min(max(_BUDGET, by_size), _MAX_WORK)
        self.in_parts = expiries > MANY_EXPIRIES and not self.coarsest.has_digitals
        self.rough_in_variance = False  # that grid was the furthest off, when last judged

    @property
    def cheap(self) -> bool:
        return self._spent < _CHEAP * (_DIGITAL_CARE if self.coarsest.has_digitals else 1)

    def result(self, fine: Resolution, size: Tolerance) -> Array | None:
        """None if the budget does not reach."""
        if not self.in_parts or fine.in_frequency <= 1:
            return self._whole(fine)
        # What the highest frequencies add needs no fine dates, nor fine variances if it is small.
        for level in range(fine.in_variance + 1):
            low = self._whole(fine._replace(in_frequency=1))
            high = self._whole(Resolution(fine.in_frequency, 0, level))
            both = self._whole(Resolution(1, 0, level))
            if low is None or high is None or both is None:
                return None
            found = low + high - both
            if size(found, high - both) <= _SMALL_ADDITION * _FASTEST_GAIN**level:
                break
        return found

    def _whole(self, fine: Resolution) -> Array | None:
        if fine in self._results:
            return self._results[fine]
        slices = Slices(*self._problem, fine, self._interpolated)
        work = self._spent + self._needed * slices.work
        if max(work, _FEWEST_GRIDS * self.coarsest.work) > self.budget:
            return None
        self._results[fine] = self._on_grid(slices)
        self._spent += slices.done
        self._needed = slices.done / slices.work
        return self._results[fine]


class _Result(NamedTuple):
    covariances: Array
    estimate: float  # of its error, in tolerances
    allowed: float  # one tolerance, in the book's mean square

    def is_within(self, tolerance: Tolerance) -> bool:
        return self.estimate * self.allowed <= tolerance.allowed(self.covariances)


def _refinements(grids: _Grids, size: Tolerance) -> Iterator[_Result]:
    """Ever better results, until the budget ends.

    Each grid is refined on its own. The changes that this makes are added to the result, and
    their sizes are the estimate.
    """
    at, todo = Resolution(), _ALL
    changes, at_least = [np.zeros(1)] * 3, [0.0] * 3
    while (base := grids.result(at, size)) is not None:
        for grid in todo:
            finer = grids.result(at.refined([grid]), size)
            if finer is None or not np.isfinite(finer + base).all():
                return
            changes[grid] = finer - base
        best = base + sum(changes)
        sizes = [size(best, change) for change in changes]
        judged = np.maximum(sizes, at_least)  # a rough integrand may agree with itself by chance
        grids.rough_in_variance = judged.argmax() == _IN_VARIANCE
        # A grid that has needed many refinements is further off than it seems.
        yield _Result(best, judged @ np.maximum(1, np.array(at) / 2), size.allowed(best))
        refined = np.flatnonzero(judged >= min(judged.max() / 2, _WORTH_REFINING)).tolist()
        for grid in refined:
            at_least[grid] = sizes[grid] / _FASTEST_GAIN
        at = at.refined(refined)
        todo = _ALL if max(sizes) > _FAR_OFF or grids.cheap else refined


def _refined(grids: _Grids, tolerance: Tolerance) -> _Result | None:
    """The first result that is good enough, or else the finest that the budget gives."""
    result = None
    for result in _refinements(grids, tolerance):
        if result.estimate <= (_AIM if grids.cheap else 1):
            break
    return result


def settle(
    model: LawModel,
    book: list[Legs],
    hedging: Hedging,
    on_grid: Callable[[Slices], Array],
    tolerance: Tolerance,
) -> Array:
    """What `on_grid` gives once the grids are fine enough. A patient caller gets three tries."""
    grids = _Grids(model, book, hedging, on_grid, interpolated=False)
    found = _refined(grids, tolerance)
    if found and found.is_within(tolerance):
        return found.covariances
    if not hedging.patient:
        raise out_of_reach(_HARD_BOOKS)

    # The second try has more work, and another rule in variance if that grid held the first back.
    if grids.rough_in_variance:
        grids = _Grids(model, book, hedging, on_grid, interpolated=True)
    grids.budget += _SECOND_EFFORT
    found = _refined(grids, tolerance)
    if found and found.is_within(tolerance):
        return found.covariances

    # The last allows for legs that cancel, whose net error is too small for a relative tolerance.
    if not grids.coarsest.has_digitals:  # they settle too slowly for more work to help
        grids.budget += _LAST_EFFORT
    found = _refined(grids, tolerance.for_cancelling_legs(LEGS_AIM)) or found
    if found and found.is_within(tolerance.for_cancelling_legs(LEGS_BOUND)):
        return found.covariances
    raise out_of_reach(_HARD_BOOKS)
