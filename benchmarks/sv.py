"""Stochastic volatility: against QuantLib, PyFENG and our own Lévy engine."""

import os
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyfeng as pf
import QuantLib as ql
from arch import arch_model
from arch.data import sp500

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


def _estimation() -> Iterator[Row]:
    prices = sp500.load()["Adj Close"].to_numpy()
    decade, percent = prices[-2521:, None], 100 * np.diff(np.log(prices[-2521:]))
    ours = partial(udfs.LEVY_FIT, decade, "NIG-SV")
    yield versus(
        "NIG-SV fitted to ten years",
        ours,
        "arch's GJR fit",
        lambda: arch_model(percent, o=1).fit(disp="off"),
        1,
    )
    ours = partial(udfs.LEVY_BACKTEST, prices[:, None], 1 / 12, family="NIG-SV")
    yield Row("A monthly backtest of 20 years", best_of(ours), "the target", 5, 1)
    strikes, days = (
        g.ravel() for g in np.meshgrid(np.linspace(70, 130, 50), np.arange(1, 11) * 73)
    )
    vols = lx.implied_vol(lx.price(HESTON, SPOT, strikes, days / 365), SPOT, strikes, days / 365)
    quotes = [["strike", "maturity", "implied_vol"], *zip(strikes, days / 365, vols, strict=True)]
    ours, theirs = (
        partial(udfs.LEVY_CALIBRATE_REPORT, "HESTON", SPOT, quotes),
        partial(quantlib_heston.calibrate, strikes, days, vols, SPOT),
    )
    misses = f"ours {dict(ours())['rmse_vol_points']:.0e}, theirs {100 * theirs():.0e} vol points"
    yield versus("Heston on 500 quotes", ours, "QuantLib", theirs, 0.1, misses)
    if path := os.environ.get("LEVY_CHAIN"):  # an exchange's file, which is not ours to ship

        def whole() -> Any:
            return lx.calibrate("NIG-SV", None, lx.read_chain(path), None, None)

        miss = f"{whole().liquid_rmse_vol_points:.2f} vol points"
        yield Row("NIG-SV on the SPX chain, with reading", best_of(whole), "the target", 5, 1, miss)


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
    yield from _estimation()
