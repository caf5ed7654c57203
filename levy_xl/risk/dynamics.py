"""How an underlying moves on an ordinary day: by its model, its history, or as is typical."""

import math
import re
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from levy_xl.arrays import Array
from levy_xl.errors import InputError, LevyError
from levy_xl.market.clustering import clustering
from levy_xl.market.garch import Garch, GarchFit, usual_variance
from levy_xl.market.volatility import LEAST_MOVING, LONGEST_YEARS, WILDEST
from levy_xl.models.base import LawModel, Model, Sampler
from levy_xl.models.families import model_from_moments
from levy_xl.models.stochastic import SVModel
from levy_xl.readers import vocabulary as words
from levy_xl.readers.history import MIN_PRICES, History
from levy_xl.readers.symbols import is_cash_index, underlying_name
from levy_xl.risk.underlying import weekdays_between
from levy_xl.tables.dates import is_weekday
from levy_xl.tenors import DAYS_PER_YEAR, TRADING_DAYS

MOVES = 2 * LONGEST_YEARS * TRADING_DAYS  # of the spot, so that each past day comes twice
CHANCES = (np.arange(MOVES) + 0.5) / MOVES
_DRAWS_PER_MOVE = 40
_FEWEST_TO_FIT = 250  # returns; with fewer the filter has typical parameters
_TYPICAL_FILTER = (0.97, 0.09)  # persistence and weight: the medians of 20 large US stocks
_EQUAL_TRUST = 250  # returns, at which a history's shape counts as much as the typical one
# The filter's weight times its asymmetry is mostly chance up to 0.025, and 0.08 for a stock index.
_TILTS_OF_FILTER = (-0.08, -0.025, 0.025, 0.08)
_INDEX_CORRELATION = -0.7  # of a model's variance with its returns, for a leverage of 1
_SURE_SKEW = 2.0  # standard errors, at which half of a history's skew is believed


class Kind(NamedTuple):
    """What is typical. `benchmarks/desk_risk.py` measures these."""

    name: str
    degrees: float  # of the Student law of a day's return
    lean: float  # how much larger a fall is than a rise
    leverage: float  # from 0, where volatility ignores the sign of a move, to 1
    skew: float  # the fall in log implied volatility for a strike one spread higher
    noise: float  # the daily change of a one-month option's log volatility that is its own
    loading: float  # the correlation with the whole market
    vol: float  # for shares of which nothing else is known


STOCK = Kind(
    "stock", degrees=5.0, lean=0.02, leverage=0.6, skew=0.06, noise=0.036, loading=0.6, vol=0.3
)
INDEX = Kind(
    "index", degrees=6.5, lean=0.15, leverage=1.0, skew=0.22, noise=0.023, loading=0.95, vol=0.18
)
# These fall when stocks rise. The first's correlation and volatility are the VIX's, in 2014-2018.
FEAR = STOCK._replace(name="volatility index", lean=-0.15, leverage=0.0, loading=-0.8, vol=1.3)
INVERSE = STOCK._replace(name="inverse fund", lean=-0.15, leverage=0.0, loading=-INDEX.loading)


def kind_of(name: str) -> Kind:
    root = underlying_name(name).partition(" ")[0]  # a future may have its month after it
    if root in words.OF_VOLATILITY:
        return FEAR
    if root in words.INVERSE_FUNDS:
        return INVERSE
    is_index = is_cash_index(root) or re.fullmatch(words.INDEX_TRACKER, underlying_name(name))
    return INDEX if is_index and root not in words.NOT_OF_STOCKS else STOCK


@dataclass(frozen=True)
class DailyMoves:
    shape: Array  # the sorted returns of `MOVES` equally likely days, with a variance of 1
    leverage: float
    vol: float | None = None  # tomorrow's, not annualised
    # Each past day's return over the volatility that was expected for it.
    dates: Array = field(default_factory=lambda: np.empty(0))
    scores: Array = field(default_factory=lambda: np.empty(0))


def standardised(values: Array) -> Array:
    return (values - values.mean()) / values.std()


@cache
def typical(kind: Kind) -> DailyMoves:
    student = stdtrit(kind.degrees, CHANCES)
    return DailyMoves(standardised(student * (1 - kind.lean * np.sign(student))), kind.leverage)


def shape_of(draw: Sampler) -> Array:
    """Of a law that can only be drawn from."""
    draws = np.sort(draw(np.random.default_rng(0), MOVES * _DRAWS_PER_MOVE))
    return standardised(draws.reshape(MOVES, -1).mean(axis=1))


@lru_cache(maxsize=256)
def from_model(model: Model, days_a_year: int) -> DailyMoves:
    """Without its events."""
    day, law = 1 / days_a_year, model.with_events(None)
    vol = math.sqrt(law.total_variance(day))
    if not isinstance(law, LawModel):
        try:
            law = model_from_moments("NIG", law.volatility, law.skewness, law.kurtosis, 1)
        except LevyError:
            return replace(typical(STOCK), leverage=0.0, vol=vol)
    step = law.stepper(day)
    shape = shape_of(lambda rng, size: step(rng, np.full(size, law.variance_now))[0])
    leverage = law.dynamics.rho / _INDEX_CORRELATION if isinstance(law, SVModel) else 0.0
    return DailyMoves(shape, float(np.clip(leverage, -1, 1)), vol)


def daily_returns(history: History) -> tuple[Array, Array, Array]:
    """Without events: each one's last day, the trading days that it spans, and its size a day."""
    days = np.floor(history.dates if history.dates is not None else np.arange(history.prices.size))
    kept = np.append(days[1:] != days[:-1], True)
    if history.dates is None or not history.periods_per_year % DAYS_PER_YEAR:
        spans = np.diff(days[kept])
    else:
        kept &= is_weekday(days)
        spans = weekdays_between(days[kept][:-1], days[kept][1:])
    is_event = np.diff(np.searchsorted(history.event_days, days[kept], side="right")) > 0
    returns = np.diff(np.log(history.prices[kept])) / np.sqrt(spans)
    most = LONGEST_YEARS * TRADING_DAYS
    ends, spans, returns = (part[~is_event][-most:] for part in (days[kept][1:], spans, returns))
    return ends, spans, returns


def _filter(returns: Array, kind: Kind) -> Garch:
    usual = usual_variance(returns)
    if returns.size < _FEWEST_TO_FIT:
        return Garch(*_TYPICAL_FILTER, kind.leverage, usual, usual, 1.0)
    if clustering(returns, TRADING_DAYS).found:
        return GarchFit(returns, TRADING_DAYS).filter
    return Garch(0.0, 0.0, 0.0, usual, usual, 1.0)


def _shape_of_scores(scores: Array) -> Array:
    """A skew moves the hedge, and that of a few wild days is chance. So it is shrunk."""
    scores = np.sort(standardised(scores))
    shape = np.interp(CHANCES * scores.size - 0.5, np.arange(scores.size), scores)
    evidence = scores.size * np.mean(scores**3) ** 2 / np.var(scores**3 - 3 * scores)
    belief = evidence / (evidence + _SURE_SKEW**2)
    return belief * shape + (1 - belief) * (shape - shape[::-1]) / 2


def from_history(history: History, kind: Kind) -> DailyMoves:
    """The returns that a filter for the variance has standardised."""
    dates, spans, returns = daily_returns(history)
    if np.count_nonzero(returns) < max(LEAST_MOVING * returns.size, MIN_PRICES / 2):
        raise InputError("It has too few days on which the price changes.")
    returns = returns - returns.mean()
    if np.median(spans) > 1:
        return replace(typical(kind), vol=math.sqrt(usual_variance(returns)))

    garch = _filter(returns, kind)
    variances = garch.variances(returns)
    scores = np.clip(returns / np.sqrt(variances[:-1]), -WILDEST, WILDEST)
    trust = scores.size / (scores.size + _EQUAL_TRUST)
    is_daily = (spans == 1) & (history.dates is not None)
    return DailyMoves(
        shape=standardised(trust * _shape_of_scores(scores) + (1 - trust) * typical(kind).shape),
        leverage=float(np.interp(garch.weight * garch.asymmetry, _TILTS_OF_FILTER, (-1, 0, 0, 1))),
        vol=math.sqrt(variances[-1]) * float(scores.std()),
        dates=dates[is_daily],
        scores=standardised(scores)[is_daily],
    )
