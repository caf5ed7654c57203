"""Heston's model in QuantLib."""

import math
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


def calibrate(strikes: Any, days: Any, vols: Any, spot: float) -> Any:
    """By Levenberg-Marquardt on implied volatilities, from a usual start."""
    model = heston_model(
        {"v0": 0.04, "kappa": 1.0, "theta": 0.04, "sigma": 0.5, "rho": -0.5}, spot, 0.0
    )
    flat = ql.YieldTermStructureHandle(
        ql.FlatForward(ql.Settings.instance().evaluationDate, 0.0, ql.Actual365Fixed())
    )
    engine, helpers = ql.AnalyticHestonEngine(model), []
    for strike, count, vol in zip(strikes.tolist(), days.tolist(), vols.tolist(), strict=True):
        quote, error = (
            ql.QuoteHandle(ql.SimpleQuote(vol)),
            ql.BlackCalibrationHelper.ImpliedVolError,
        )
        helpers.append(
            ql.HestonModelHelper(
                ql.Period(count, ql.Days), ql.NullCalendar(), spot, strike, quote, flat, flat, error
            )
        )
        helpers[-1].setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(500, 50, 1e-8, 1e-8, 1e-8))
    return math.sqrt(np.mean([helper.calibrationError() ** 2 for helper in helpers]))
