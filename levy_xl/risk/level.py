"""What the marks say of tomorrow: the volatility of an ordinary day, and the size of an event.

An option's implied variance is that of its ordinary trading days, and of the events in its life.
"""

from dataclasses import dataclass

import numpy as np

from levy_xl.arrays import Array

_OUTLIER = np.log(2)  # from the median volatility, beyond which a mark has no say
_MONTH, _YEAR = 21, 252  # trading days, at which a mark's weight and its authority are halved
_LARGEST_EVENT = 10.0  # in ordinary days' standard deviations
# How far the log variance of a day is off: between expiries, from history's, and in an event.
_BETWEEN_EXPIRIES, _FROM_HISTORY, _IN_EVENT = 0.15, 0.5, 0.8
LARGEST_EVENT_VOL = 0.6  # as in the fit of a model
_SIZES = np.geomspace(0.002, LARGEST_EVENT_VOL, 400)


def distance_of(x: Array, spreads: Array) -> Array:
    """Of the strike above the forward, in spreads."""
    return -x / spreads


def ordinary_variance(
    spreads: Array, days: Array, events: Array, event_vol: Array | float
) -> Array:
    """A day's. Where a mark cannot hold events of that size, it is taken to hold smaller ones."""
    least = spreads**2 / (days + events * _LARGEST_EVENT**2)
    return np.maximum((spreads**2 - events * event_vol**2) / days, least)


@dataclass(frozen=True)
class KnownSpreads:
    """The options whose spreads are known, as flat arrays."""

    spreads: Array  # brought to the money by a typical skew
    distance: Array
    days: Array
    events: Array  # how many each lives to see

    @classmethod
    def of(
        cls, x: Array, spreads: Array, days: Array, events: Array, skew: float
    ) -> "KnownSpreads":
        known = ~np.isnan(spreads)
        distance = distance_of(x, spreads)[known]
        at_the_money = spreads[known] * np.exp(skew * np.clip(distance, -2, 2))
        return cls(at_the_money, distance, days[known], events[known])

    @property
    def nearness(self) -> Array:
        """To the money: 1 there, and a fifth at a delta of 10."""
        return np.exp(-np.minimum(self.distance**2, 50))

    @property
    def authority(self) -> float:
        """From 0 to 1: how well the best of them tells the volatility of tomorrow."""
        return float(np.max(self.nearness / (1 + self.days / _YEAR), initial=0.0))

    def day_vol(self, event_vol: float) -> float:
        logs = np.log(ordinary_variance(self.spreads, self.days, self.events, event_vol)) / 2
        # An event that is most of a variance leaves the rest uncertain.
        ordinary = np.exp(2 * logs) * self.days / self.spreads**2
        weights = self.nearness * ordinary**2 / (1 + self.days / _MONTH)
        order = np.argsort(logs, kind="stable")
        median = logs[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]
        return float(np.exp(np.average(logs, weights=weights * (np.abs(logs - median) < _OUTLIER))))

    def event_vol(self, past: float | None, in_days: float, day_vol: float | None) -> float:
        """The size that leaves each expiry about the same ordinary days, and those of history.

        Beforehand it is expected to be the `past` one, or else `in_days` standard deviations.
        """
        days, first, expiry = np.unique(self.days, return_index=True, return_inverse=True)
        nearness = np.bincount(expiry, self.nearness)
        spreads = np.bincount(expiry, self.nearness * self.spreads) / nearness
        logs = np.log(ordinary_variance(spreads, days, self.events[first], _SIZES[:, None]))
        weights = np.minimum(nearness, 1.0) / _BETWEEN_EXPIRIES**2
        if day_vol:
            logs = np.column_stack([logs, np.full(_SIZES.size, 2 * np.log(day_vol))])
            weights = np.append(weights, 1 / _FROM_HISTORY**2)
        mean = logs @ weights / weights.sum()
        expected = 2 * np.log(past) if past else mean + 2 * np.log(in_days)
        penalty = ((2 * np.log(_SIZES) - expected) / _IN_EVENT) ** 2
        return float(_SIZES[np.argmin((logs - mean[:, None]) ** 2 @ weights + penalty)])
