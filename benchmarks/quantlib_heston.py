"""Heston's model in QuantLib."""

from typing import Any

import numpy as np
import QuantLib as ql

DAYS = 365


def heston_model(
    parameters: dict[str, float], spot: float, rate: float, dividend_yield: float = 0.0
) -> Any:
    today = ql.Settings.instance().evaluationDate
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, ql.Actual365Fixed()))
        for r in (rate, dividend_yield)
    )
    return ql.HestonModel(
        ql.HestonProcess(*curves, ql.QuoteHandle(ql.SimpleQuote(spot)), *parameters.values())
    )


def calls(strikes: Any, days: int) -> list[Any]:
    exercise = ql.EuropeanExercise(ql.Settings.instance().evaluationDate + days)
    return [
        ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, float(k)), exercise) for k in strikes
    ]


def prices(engine: Any, options: list[Any]) -> Any:
    for option in options:
        option.setPricingEngine(engine)
    return np.array([option.NPV() for option in options])
