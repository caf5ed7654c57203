"""American options: against QuantLib's finite differences, and against their European twins."""

from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import QuantLib as ql

import levy_xl as lx
from benchmarks import quantlib_heston
from benchmarks.timing import Row, best_of, in_turns, versus
from levy_xl import udfs
from levy_xl.hedging.american import premium
from levy_xl.models.families import JUMP_FAMILIES

SPOT, RATE, DAYS = 100.0, 0.045, 182
STRIKES = np.linspace(70, 130, 100)
HESTON = lx.Heston(0.09, 4, 0.04, 0.6, -0.7)
_GRIDS = [(25 * k, 50 * k, 12 * k) for k in (1, 2, 3, 4, 6, 8)]  # in time, spot and variance
_TWO = [50, 70]  # of the strikes


def _quantlib_puts(grid: tuple[int, int, int]) -> Any:
    today = ql.Settings.instance().evaluationDate
    options = [
        ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Put, strike), ql.AmericanExercise(today, today + DAYS)
        )
        for strike in STRIKES[_TWO].tolist()
    ]
    model = quantlib_heston.heston_model(HESTON.parameters, SPOT, RATE)
    return quantlib_heston.prices(ql.FdHestonVanillaEngine(model, *grid), options)


def _heston() -> Row:
    """QuantLib gets the coarsest of its grids that keeps our promise of 5e-5 of spot."""
    terms = (str(HESTON), SPOT, STRIKES[:, None], DAYS / 365, "american put", RATE)
    ours = partial(udfs.LEVY_VO_PRICE, *terms)
    with patch.object(premium, "FIRST_LEVEL", 5):
        truth = np.ravel(ours())
    for grid in _GRIDS:
        if (theirs := np.abs(_quantlib_puts(grid) - truth[_TWO]).max() / SPOT) < 5e-5:
            break
    note = f"ours {np.abs(np.ravel(ours()) - truth).max() / SPOT:.0e}, QuantLib {theirs:.0e}"
    against = f"QuantLib, two strikes, {' x '.join(map(str, grid))}"
    return versus(
        "100 American puts, Heston", ours, against, partial(_quantlib_puts, grid), 1, note
    )


def _book(family: str, paid: Any, label: str) -> Row:
    rng, model = np.random.default_rng(1), lx.model_from_moments("NIG", 0.25, -0.5, 8)
    model = lx.model_sv(model, 0.3, 4, 0.6, -0.6) if family == "NIG-SV" else model
    years = rng.choice(np.array([10, 31, 59, 94, 122, 185, 276, 367]) / 365, 200)
    strikes = np.round(SPOT * np.exp(0.25 * np.sqrt(years) * rng.uniform(-1.5, 1.5, 200)))
    rows = list(
        zip(
            rng.integers(-20, 15, 200),
            rng.choice(["call", "put"], 200),
            strikes,
            years,
            strict=True,
        )
    )
    american = [(quantity, f"american {kind}", *rest) for quantity, kind, *rest in rows]
    ours, twin = in_turns(
        *(partial(lx.book_risk, model, SPOT, book, RATE, paid) for book in (american, rows))
    )
    name = f"A book of 200 on 8 expiries, {family}, {label}"
    return Row(name, ours, "its European twin", twin, round(max(3, 2 / twin), 1), "or 2 s")


def _many_strikes() -> Iterator[Row]:
    jumps = lx.NIG(alpha=15, beta=-5, delta=0.5)
    strikes = np.linspace(70, 130, 1000)[:, None]
    for model in (jumps, lx.model_sv(jumps, 0.25, 4, 0.6, -0.6)):
        for name, formula in (("prices", udfs.LEVY_VO_PRICE), ("hedging errors", udfs.LEVY_RMSE)):
            many, one = in_turns(
                *(
                    partial(formula, str(model), SPOT, strike, 0.5, "american put", RATE)
                    for strike in (strikes, SPOT)
                )
            )
            yield Row(f"1,000 American {name}, {model.family}", many, "one", one, None)


def rows() -> Iterator[Row]:
    yield _heston()
    for kind in JUMP_FAMILIES:
        option = (
            str(lx.model_from_moments(kind.family, 0.25, -0.5, 8)),
            SPOT,
            105,
            0.5,
            "american put",
            RATE,
        )
        for name, formula in (("price", udfs.LEVY_VO_PRICE), ("error", udfs.LEVY_RMSE)):
            seconds = best_of(partial(formula, *option))
            yield Row(f"One American {name}, {kind.family}", seconds, "the target", 0.03, 1)
    yield from _many_strikes()
    for family in ("NIG", "NIG-SV"):
        yield _book(family, 0.0, "no dividends")
        yield _book(family, "DIVIDENDS(0.1:0.5, 0.35:0.5, 0.6:0.5, 0.85:0.5)", "cash dividends")
