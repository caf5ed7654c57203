"""A seeded sweep for refusals of everyday input: python -m benchmarks.refusals [N] [FILE ...].

Each case is a book of one to four legs, or its option hedge. Models are drawn, fitted to the price
histories among the files, and calibrated to the option chains among them. A chain is also hedged
with its own quotes.
"""

import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import cycle, repeat
from pathlib import Path
from typing import Any

import numpy as np

import levy_xl as lx
from benchmarks.accuracy_sv import draw_option
from levy_xl.models.families import FITTED_FAMILIES

Case = tuple[str, Callable[[], Any]]  # what is asked, and the call that asks it
SPOT = 4500.0
_DAYS = (2, 7, 14, 30, 60, 90, 180, 365, 730)
# Each leg's quantity, its strike in widths from the centre, and whether it takes the next expiry.
_SPREADS = {
    "single": [(1, 0, 0)],
    "vertical": [(1, 0, 0), (-1, 1, 0)],
    "strangle": [(-1, -1, 0), (-1, 1, 0)],
    "calendar": [(-1, 0, 0), (1, 0, 1)],
    "ratio": [(1, 0, 0), (-2, 1, 0)],
    "butterfly": [(1, -1, 0), (-2, 0, 0), (1, 1, 0)],
    "condor": [(1, -2, 0), (-1, -1, 0), (-1, 1, 0), (1, 2, 0)],
    "double diagonal": [(1, -2, 1), (-1, -1, 0), (-1, 1, 0), (1, 2, 1)],
}


def drawn_model(seed: int) -> lx.Model:
    """One in five has rare crashes of nearly one size, and one in five no moving volatility."""
    model: Any = draw_option(seed, True)[0]
    rng = np.random.default_rng([seed, 3])
    if seed % 5 == 0:
        sizes = rng.uniform([0.08, 0.1, -0.25, 0.005], [0.3, 2, -0.04, 0.05])
        _, k, _, xi, rho = model.dynamics
        return lx.model_sv(lx.Merton(*sizes), rng.uniform(0.1, 0.4), k, min(xi, 1.5), rho)
    return model.levy if seed % 5 == 1 else model


def fitted_models(history: Any) -> list[lx.Model]:
    models = []
    for kind in FITTED_FAMILIES[1:]:
        with suppress(lx.DomainError):  # the family cannot have the sample's moments
            models.append(lx.fit(history, kind.family).model)
    return models


def draw_case(seed: int, model: lx.Model) -> Case:
    rng = np.random.default_rng([seed, 4])
    expiry = int(rng.integers(len(_DAYS) - 1))
    years = [days / 365 for days in _DAYS[expiry : expiry + 2]]
    deviation = float(model.volatility_to(years[0])) * math.sqrt(years[0])
    centre, width = deviation * rng.uniform(-1, 1), deviation * math.exp(rng.uniform(-2.5, 0))

    def option(place: float, later: int) -> tuple[str, float, float]:
        strike = SPOT * math.exp(centre + place * width)
        return "call" if strike > SPOT else "put", strike, years[later]

    legs = _SPREADS[rng.choice(list(_SPREADS))]
    book = [(100 * quantity, *option(*terms)) for quantity, *terms in legs]
    task = rng.choice(["book", "book", "book over a day", "book held a day", "option hedge"])
    if task == "option hedge":
        offered = [option(place + 0.3, later) for place in range(-4, 5) for later in (0, 1)]
        limit = [None, 2, 4][rng.integers(3)]
        return task, partial(lx.option_hedge, model, SPOT, book, offered, 0.03, max_legs=limit)
    how = {"horizon": None if task == "book" else 1 / 252, "rebalances": int("held" in task)}
    return task, partial(lx.book_risk, model, SPOT, book, 0.03, **how)


def draw_chain_hedge(seed: int, chain: Any, model: lx.Model) -> Case:
    """Up to four of the chain's options near the money, hedged with the whole chain."""
    rng = np.random.default_rng([seed, 5])
    distance = np.abs(np.log(chain.strike / chain.spot)) / np.sqrt(np.maximum(chain.maturity, 1e-9))
    near = np.flatnonzero((distance < 0.4) & (chain.maturity < 1) & (chain.bid > 0))
    book = [
        (100 * rng.choice([-20, -5, 10]), chain.kinds[k], chain.strike[k], chain.maturity[k])
        for k in rng.choice(near, rng.integers(1, 5))
    ]
    how = {"max_legs": [None, 2, 4][rng.integers(3)], "multiplier": 100}
    return "hedge from the chain", partial(lx.option_hedge, model, chain.spot, book, chain, **how)


def sweep(origin: str, cases: Iterable[Case]) -> int:
    """Print a row per task, and each refusal. Returns the number refused."""
    asked, refused, seconds = Counter[str](), Counter[str](), dict[str, list[float]]()
    for seed, (task, ask) in enumerate(cases):
        start = time.process_time()
        try:
            ask()
        except lx.LevyError as error:
            refused[task] += 1
            print(f"{origin}, seed {seed}: {ask!s:.600}: {error}", file=sys.stderr, flush=True)
        asked[task] += 1
        seconds.setdefault(task, []).append(time.process_time() - start)
    for task in sorted(asked):
        times = f"{np.median(seconds[task]):.2f} | {max(seconds[task]):.1f}"
        print(f"| {origin} | {task} | {asked[task]} | {refused[task]} | {times} |", flush=True)
    return refused.total()


def main(count: int, paths: list[str]) -> int:
    print("| Models | Task | Cases | Refused | Median, s | Slowest, s |")
    refused = sweep("drawn", (draw_case(seed, drawn_model(seed)) for seed in range(count)))
    for path in paths:
        name = Path(path).name
        try:
            chain = lx.read_chain(path)
        except lx.LevyError:
            chain, models = None, fitted_models(lx.read_history(path))
        else:
            families = (kind.family for kind in FITTED_FAMILIES[1:])
            models = [lx.calibrate(family, None, chain, None, None).model for family in families]
        refused += sweep(name, map(draw_case, range(count // 2), cycle(models)))
        if chain:
            hedges = map(draw_chain_hedge, range(count // 10), repeat(chain), cycle(models))
            refused += sweep(name, hedges)
    return int(refused > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 200, sys.argv[2:]))
