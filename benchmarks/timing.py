"""Timing with cold caches, and the table that every benchmark prints."""

import gc
import time
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from levy_xl.hedging.american.error import _sums
from levy_xl.hedging.american.premium import _profiles
from levy_xl.hedging.riccati import _explosions
from levy_xl.hedging.sv.time_rules import stand_ins
from levy_xl.models.text import parse_model
from levy_xl.quadrature.double import _inner_rule

Work = Callable[[], Any]


class Row(NamedTuple):
    """Ours may take at most `limit` times what it is set against. None is no target."""

    work: str
    ours: float
    against: str
    theirs: float
    limit: float | None
    accuracy: str = ""

    def __str__(self) -> str:
        ratio = self.ours / self.theirs
        target = ""
        if self.limit is not None:
            target = f"{self.limit:g}, {'met' if ratio <= self.limit else '**missed**'}"
        figures = " | ".join([_ms(self.ours), self.against, _ms(self.theirs)])
        return f"| {self.work} | {figures} | {ratio:.2f} | {target} | {self.accuracy} |"


HEADER = (
    "| Work | ms | Against | ms | Ratio | Target | Accuracy, memory |\n"
    "|---|--:|---|--:|--:|---|---|"
)


def _ms(seconds: float) -> str:
    return f"{seconds * 1e3:,.0f}" if seconds >= 0.1 else f"{seconds * 1e3:.3g}"


def in_turns(*works: Work, budget: float = 2.0, rounds: int = 3) -> list[float]:
    """The shortest time of each. Taking turns lets a slow spell of the machine fall on all alike.

    No model, grid or result carries over between runs.
    """
    times: list[list[float]] = []
    gc.collect()
    while len(times) < rounds or (np.sum(times) < budget and len(times) < 300):
        times.append([_cold(work) for work in works])
    return list(np.min(times, axis=0))


def _cold(work: Work) -> float:
    parse_model.cache_clear()
    for remembered in (_inner_rule, _explosions, stand_ins, _profiles, _sums):
        remembered.cache_clear()
    start = time.perf_counter()
    _result = work()  # freed after the clock is read
    return time.perf_counter() - start


def best_of(work: Work) -> float:
    return in_turns(work, budget=1.0)[0]


def versus(name: str, ours: Work, against: str, theirs: Work, limit: float, note: str = "") -> Row:
    first, second = in_turns(ours, theirs)
    return Row(name, first, against, second, limit, note)


def tenfold(name: str, large: Work, against: str, small: Work) -> Row:
    """Ten times the work in at most twelve times the time.

    The small size runs ten times in a row, which is as long a stretch, and as noisy, as the large.
    """
    first, second = in_turns(large, lambda: [small() is None for _ in range(10)], rounds=5)
    return Row(name, first, against, second / 10, 12, peak_memory(large))


def peak_memory(work: Work) -> str:
    """What Python and NumPy allocate at most during the work."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:,.0f} MB"


def plain_black_scholes(spot: Any, strike: Any, maturity: Any, rate: float, vol: float) -> Any:
    spread = vol * np.sqrt(maturity)
    d1 = (np.log(spot / strike) + rate * maturity) / spread + spread / 2
    return spot * ndtr(d1) - strike * np.exp(-rate * maturity) * ndtr(d1 - spread)
