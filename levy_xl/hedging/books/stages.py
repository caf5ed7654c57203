"""The dates on which a book's error is summed: between expiries and events, and at each event."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.timeline import event_times
from levy_xl.models.base import LawModel
from levy_xl.quadrature.rules import gauss_legendre

_SHORTEST = 6.0  # radians of the highest frequency, in the shortest time that gets its own nodes
_SOONEST = 1e-13  # years: on a date of 0, a variance of 0 would have no law to weigh by
_FEWEST_NODES, _NODES_PER_SCALE = 1.8, 1.3  # of a stage, on the coarsest grid
NODE_GROWTH = 1.5  # with each refinement in time


class Stage(NamedTuple):
    """A rule in time, over which the same options are alive and the same events are past."""

    first: int  # the first expiry that is alive
    past: int  # events
    dates: Array
    weights: Array
    is_event: bool = False


Dates = tuple[Stage, slice]  # as many of a stage's as are taken at once


class Stages(NamedTuple):
    """How to lay the rules."""

    model: LawModel
    expiries: Array
    reaches: Array  # each expiry's highest frequency, times its deviation
    has_digitals: bool
    level: int

    def _settling(self, start: float, end: float) -> float:
        """The scales of time in which the variance finds its lasting law."""
        v0, k, theta, xi, _ = self.model.dynamics
        pace = k + xi**2 / (v0 + theta)
        return math.log1p(end * pace) - math.log1p(start * pace)

    def _between(self, start: float, end: float, past: int) -> Stage:
        """The error piles up towards the next expiry, over many scales."""
        first = int(np.searchsorted(self.expiries, end))
        expiry = self.expiries[first]
        # The root of the time left, in units of the shortest time that the frequencies resolve.
        unit = expiry * (_SHORTEST / self.reaches[first]) ** 2
        low, high = np.arcsinh(np.sqrt((expiry - np.array([end, start])) / unit))
        count = _FEWEST_NODES + _NODES_PER_SCALE * (high - low)
        if not first:
            count += 1 + (1 + self.has_digitals) * self._settling(start, end)
        nodes, weights = gauss_legendre(round(count * NODE_GROWTH**self.level))
        if not start:  # at first the laws spread as a root too
            weights = np.pi / 2 * np.cos(np.pi / 2 * nodes) * weights
            nodes = np.sin(np.pi / 2 * nodes)
        angles = low + (high - low) * nodes
        dates = expiry - unit * np.sinh(angles) ** 2
        return Stage(first, past, dates, unit * np.sinh(2 * angles) * (high - low) * weights)

    def until(self, end: float) -> list[Stage]:
        seen, events = self.model.events_until(self.expiries), []
        for past, time in enumerate(event_times(self.model, end).tolist()):
            first = int(np.searchsorted(seen, past, side="right"))
            date = max(min(time, self.expiries[first]), _SOONEST)
            events.append(Stage(first, past, np.array([date]), np.ones(1), is_event=True))
        dates = np.array([stage.dates[0] for stage in events])
        edges = np.unique([0, *self.expiries[self.expiries < end], *dates[dates > _SOONEST], end])
        return events + [
            self._between(start, stop, int(np.count_nonzero(dates <= start + _SOONEST)))
            for start, stop in pairwise(edges.tolist())
        ]
