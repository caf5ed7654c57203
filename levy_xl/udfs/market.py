"""Worksheet functions that fit models to price histories."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from levy_xl.domains import Domain
from levy_xl.errors import LevyError
from levy_xl.market.comparison import FamilyFit, fit_report, tail_chances
from levy_xl.market.events import EventFit, PastMove
from levy_xl.market.fitting import Fit, fit
from levy_xl.market.volatility import VolatilityFit
from levy_xl.models.families import FITTED_FAMILIES, LEVY_FAMILIES, listed
from levy_xl.readers import stale
from levy_xl.readers.history import History, as_history
from levy_xl.readers.suspects import suspect_moves, without_spikes
from levy_xl.tables.dates import date_text
from levy_xl.udfs.broadcast import Arguments
from levy_xl.udfs.models import days_per_year
from levy_xl.udfs.parameters import (
    ESTIMATOR,
    EVENT_DATES,
    FAMILY,
    PERIODS,
    PRICES,
    SPIKES,
    number,
)
from levy_xl.udfs.registry import worksheet

# A made-up history that needs no cells: two waves, one of them with rare sharp peaks.
EXAMPLE_PRICES = "100*EXP(0.01*SIN(SEQUENCE(400)^2)+0.04*SIN(SEQUENCE(400)*7)^41)"
# A longer one, whose volatility swells and falls.
EXAMPLE_LONG_PRICES = "100*EXP(0.01*SIN(SEQUENCE(700)^2)*(1.2+SIN(SEQUENCE(700)/40)))"
FITTED_FAMILY = FAMILY.optional("NIG", f"{listed(FITTED_FAMILIES, 'NIG')}.")
_LEVY_FAMILY = FAMILY.optional("NIG", f"{listed(LEVY_FAMILIES, 'NIG')}.")
_FIT = (PRICES, FITTED_FAMILY, ESTIMATOR, PERIODS, SPIKES)
_TAIL_POINTS, _LEAST_CHANCE = 20, 1e-12
_FIGURES = (
    "log_likelihood", "aic", "beyond_3_sd", "beyond_5_sd", "time_step_days", "time_step_low",
    "time_step_high",
)  # fmt: skip


def _fit(a: Arguments, event_dates: Any = None) -> Fit:
    return fit(
        a.prices,
        a.family,
        estimator=a.estimator,
        periods_per_year=a.periods_per_year,
        spikes=a.spikes,
        event_dates=event_dates,
    )


def _event_rows(found: EventFit) -> list[tuple[Any, ...]]:
    return [
        ("next_event", date_text(found.day)),
        *(("warning", text) for text in found.warnings),
        *(("note", text) for text in found.notes),
        *past_move_rows(found.past),
    ]


def past_move_rows(past: list[PastMove]) -> list[tuple[str, float]]:
    return [(f"move_on_{date}", move) for date, move in past]


def _family_cells(found: FamilyFit | LevyError, days: float) -> list[Any]:
    """`_FIGURES`, and the model or the reason why there is none."""
    if isinstance(found, LevyError):
        return [*[found] * len(_FIGURES), str(found)]
    span = [days * end for end in found.time_step_range] if found.time_step_range else [None] * 2
    time_step = days * found.model.time_step
    return [found.log_likelihood, found.aic, *found.tail_counts, time_step, *span, str(found.model)]


def _checks_and_notes(history: History) -> list[tuple[str, str]]:
    """Stale prices share the first check's row, so that they do not lengthen the spill."""
    left_out = stale.sentences(history.reading)
    moves = suspect_moves(history)
    checks = [" ".join([*left_out, *moves[:1]]) or "No suspect moves.", *moves[1:]]
    return [
        *(("data_check", text) for text in checks),
        *(("note", text) for text in history.notes if text not in left_out),
    ]


@worksheet(*_FIT, EVENT_DATES, example=EXAMPLE_PRICES, max_calls=100)
def LEVY_FIT(a: Arguments) -> str:
    """A model fitted to the log returns of a price history, as text. It is a martingale.

    Moments are those of STDEV.S, SKEW and KURT. Rows without a price are skipped. HESTON and the
    -SV families need two years of prices, use up to ten, and carry today's volatility.
    With event_dates, the moves on those days size the model's events and count for nothing else.
    event_in counts from the last price. LEVY_FIT_SUMMARY says if a size or a date is a guess.
    """
    return str(_fit(a, a.event_dates).model)


@worksheet(
    PRICES,
    ESTIMATOR,
    PERIODS,
    SPIKES.optional(
        "keep",
        "For a price that leaps and is back at once: keep and flag it (default), drop or refuse.",
    ),
    example=EXAMPLE_PRICES,
    spills=True,
)
def LEVY_FIT_REPORT(a: Arguments) -> list[Any]:
    """All families fitted to a history: likelihood, AIC, tail fit and time step; the sample's
    moments with 95% ranges; and warnings of splits and bad ticks.

    beyond_3_sd and beyond_5_sd count returns, expected or seen. Ranges are a seeded bootstrap's;
    a family's range under mle comes from the likelihood. The sample drift is an annual log return.
    """
    report = fit_report(
        a.prices, estimator=a.estimator, periods_per_year=a.periods_per_year, spikes=a.spikes
    )
    history = report.history
    days = days_per_year(history.periods_per_year)
    moments = np.array([report.sample, report.low, report.high]).T
    moments[-1] *= days  # the time step
    labels = ("drift", "vol", "skew", "ex_kurtosis", "time_step_days")
    return [
        ("family", *_FIGURES, "model"),
        *((family, *_family_cells(found, days)) for family, found in report.families.items()),
        ("observed", None, None, *report.tail_counts, *moments[-1]),
        (),
        ("sample", "value", "low", "high"),
        *((label, *values) for label, values in zip(labels, moments, strict=True)),
        ("prices", history.prices.size),
        ("periods_per_year", history.periods_per_year),
        ("first", history.when(0)),
        ("last", history.when(-1)),
        *_checks_and_notes(history),
    ]


@worksheet(PRICES, _LEVY_FAMILY, ESTIMATOR, PERIODS, SPIKES, example=EXAMPLE_PRICES, spills=True)
def LEVY_FIT_TAILS(a: Arguments) -> list[Any]:
    """For 20 of the largest losses and 20 of the largest gains, in standard deviations: the chance
    of a return that extreme in the sample, in the fitted model and under a normal law.

    Chances below 1e-12 are shown as 1e-12, so that all can stand on a log scale.
    """
    fitted = _fit(a)
    returns = np.sort(fitted.history.returns)
    ranks = np.maximum(
        np.geomspace(1, returns.size / 4, _TAIL_POINTS), np.arange(1, _TAIL_POINTS + 1)
    )
    ranks = np.minimum(ranks, returns.size / 4).astype(int)
    extremes = np.concatenate([returns[ranks - 1], returns[-ranks[::-1]]])
    deviations = (extremes - returns.mean()) / returns.std(ddof=1)
    sample = np.concatenate([ranks, ranks[::-1]]) / returns.size
    chances = [tail_chances(fitted, deviations), ndtr(-np.abs(deviations))]
    model, normal = np.maximum(chances, _LEAST_CHANCE)
    return [
        ("deviations", "sample", "model", "normal"),
        *zip(deviations, sample, model, normal, strict=True),
    ]


@worksheet(*_FIT, EVENT_DATES, example=EXAMPLE_PRICES, spills=True)
def LEVY_FIT_SUMMARY(a: Arguments) -> list[Any]:
    """Whether volatility clusters, the model to use, and the fitted model's parameters, each with
    its standard error and 95% range.

    If volatility clusters, the recommended model is the family with -SV. The ranges of a Lévy
    family take the returns as independent, so they are then too narrow. With -SV they show
    chance alone, and that of vol_of_vol often misses the true value. With event_dates, further
    rows say what the events rest on, and list the past moves as log returns.
    """
    fitted = _fit(a, a.event_dates)
    recommended, advice = fitted.recommendation()
    return [
        ("model", str(fitted.model)),
        ("volatility_clusters", fitted.clustering.found),
        ("clustering_p_value", fitted.clustering.p_value),
        ("recommended_model", str(recommended)),
        ("advice", " ".join([advice, *stale.sentences(fitted.history.reading)])),
        ("parameter", "value", "std_error", "low", "high"),
        *(
            (name, value, *fitted.ranges.get(name, ()))
            for name, value in fitted.model.parameters.items()
        ),
        *(_event_rows(fitted.events) if fitted.events else ()),
    ]


@worksheet(
    PRICES,
    PERIODS,
    SPIKES,
    number(
        "points",
        "Return this many evenly spaced rows, for a chart of fixed size. Default: one per price.",
        None,
        domain=Domain(2, 1e6, "a whole number, 2 or more", whole=True),
    ),
    example=f"{EXAMPLE_LONG_PRICES}, , , 5",
    spills=True,
)
def LEVY_FIT_VOLATILITY(a: Arguments) -> list[Any]:
    """The fitted annual volatility on each day of the last ten years, known at that day's close.

    The last one is the vol_now of LEVY_FIT with an -SV family. Dates are Excel's serial numbers;
    with no dates they are rows.
    """
    history = without_spikes(as_history(a.prices, a.periods_per_year), a.spikes)
    vols = np.sqrt(VolatilityFit(history.returns, history.periods_per_year).variances)
    dates = (history.rows if history.dates is None else history.dates)[-vols.size :]
    shown = np.linspace(0, vols.size - 1, int(a.points or vols.size)).round().astype(int)
    return [("date", "vol"), *zip(dates[shown].tolist(), vols[shown].tolist(), strict=True)]
