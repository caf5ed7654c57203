"""Stochastic volatility: against QuantLib, PyFENG and our own Lévy engine."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyfeng as pf
import QuantLib as ql

import levy_xl as lx
from benchmarks import quantlib_heston
from benchmarks.desk import PATHS, STEPS, positions
from benchmarks.slow_sv import SlowSV
from benchmarks.timing import Row, best_of, peak_memory, versus
from levy_xl import udfs
from levy_xl.models.families import JUMP_FAMILIES

SPOT, RATE, DAYS = 100.0, 0.03, 91
STRIKES = np.linspace(60, 140, 1000)
HESTON = lx.Heston(0.09, 4, 0.04, 0.6, -0.7)
_ENGINES = {
    "analytic": ql.AnalyticHestonEngine,
    "COS": ql.COSHestonEngine,
    "exponential fitting": ql.ExponentialFittingHestonEngine,
}


def _prices() -> Iterator[Row]:
    years, model = DAYS / 365, quantlib_heston.heston_model(HESTON.parameters, SPOT, RATE)
    slow = (
        SlowSV("HESTON", HESTON.parameters, k * np.exp(-RATE * years) / SPOT, years, False)
        for k in STRIKES[::50]
    )
    truth = np.array([SPOT * option.value(False)[0] for option in slow])
    ours = partial(udfs.LEVY_VO_PRICE, str(HESTON), SPOT, STRIKES[:, None], years, "call", RATE)
    options = quantlib_heston.calls(STRIKES, DAYS)  # built beforehand, which favours QuantLib
    peers: dict[str, Any] = {
        f"QuantLib {name}": lambda kind=kind: quantlib_heston.prices(kind(model), options)
        for name, kind in _ENGINES.items()
    }
    fastest = min(peers, key=lambda name: best_of(peers[name]))
    cos = pf.HestonCos(0.09, vov=0.6, rho=-0.7, mr=4, theta=0.04, intr=RATE)
    peers["PyFENG COS"] = partial(cos.price, STRIKES, SPOT, years)
    for name in (fastest, "PyFENG COS"):
        ours_off, theirs_off = (
            np.abs(np.ravel(work())[::50] - truth).max() / SPOT for work in (ours, peers[name])
        )
        yield versus(
            "1,000 Heston prices",
            ours,
            name,
            peers[name],
            0.1,
            f"ours {ours_off:.0e}, theirs {theirs_off:.0e}",
        )


def _pairs() -> Iterator[tuple[str, str, str]]:
    """Each family's name and model, and the Lévy model to set it against. Heston gets NIG."""
    levy = {kind.family: lx.model_from_moments(kind.family, 0.2, -0.5, 8) for kind in JUMP_FAMILIES}
    yield "HESTON", str(HESTON), str(levy["NIG"])
    for family, model in levy.items():
        yield f"{family}-SV", str(lx.model_sv(model, 0.3, 4, 0.6, -0.7)), str(model)


def rows() -> Iterator[Row]:
    yield from _prices()
    large, small = positions(10_000), positions(50)
    for family, model, levy in _pairs():
        one, theirs = (
            partial(udfs.LEVY_RMSE, m, SPOT, SPOT, 0.25, "call", RATE) for m in (model, levy)
        )
        yield versus(f"One exact error, {family}", one, "one Lévy error", theirs, 8)
        many = partial(udfs.LEVY_RMSE, model, SPOT, STRIKES[:, None], 0.25, "call", RATE)
        yield versus("1,000 strikes", many, "one error", one, 5)
        ours, theirs = (partial(udfs.LEVY_BOOK, m, SPOT, large, RATE) for m in (model, levy))
        yield versus("Book of 10,000", ours, "a Lévy book", theirs, 20, peak_memory(ours))
        yield Row(
            "Book of 50",
            best_of(partial(udfs.LEVY_BOOK, model, SPOT, small, RATE)),
            "the target",
            0.5,
            1,
        )
        ours, theirs = (
            partial(udfs.LEVY_SIMULATE, m, SPOT, SPOT, 0.25, rebalances=STEPS, paths=PATHS)
            for m in (model, levy)
        )
        found = dict(ours())
        miss = (found["rmse"] - lx.rmse(model, SPOT, SPOT, 0.25, rebalances=STEPS)) / found[
            "rmse_std_error"
        ]
        yield versus(
            "100,000 paths of 63 steps",
            ours,
            "a Lévy simulation",
            theirs,
            5,
            f"{miss:+.1f} standard errors",
        )
