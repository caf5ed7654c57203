"""A risk-neutral model from option quotes."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from levy_xl.arrays import Array, groups, root_mean_square
from levy_xl.curves import Curve, is_term_structure
from levy_xl.domains import checked_scalar
from levy_xl.errors import DomainError, InputError, LevyError
from levy_xl.frames import Frame, frame
from levy_xl.hedging.black_scholes import implied_vol
from levy_xl.hedging.choice import engine_for
from levy_xl.hedging.market import Market, Rate, Yield
from levy_xl.market.bounds import bounds_note
from levy_xl.market.carry import find_carry
from levy_xl.market.early_exercise import QuotePremiums, early_exercise, require_few_expiries
from levy_xl.market.implied_event import NextEvent, next_event
from levy_xl.market.least_squares import fit_smiles, liquid_or_all
from levy_xl.market.screening import Quotes, is_liquid, screen
from levy_xl.market.search_space import SearchSpace
from levy_xl.market.surface import fit_surface
from levy_xl.models.base import Model
from levy_xl.models.families import family_named
from levy_xl.names import choose
from levy_xl.readers.chain import Chain, parse_chain
from levy_xl.readers.reading import Reading
from levy_xl.tables.grid import Grid

QUOTE_FIELDS = ("maturity", "strike", "option_type", "forward", "market_vol", "model_vol", "liquid")
_KURTOSIS = (1e-5, 200.0)  # annual
_FEW_FAULTS = 0.05  # of the quotes
_NO_LATER = 0.7  # of the miss with repeated events, below which the quotes show just one
_FLAT = 1e-12  # rates that differ by less are one


class ExpiryFit(NamedTuple):
    """The rate and the yield give that forward, so that they reprice the expiry's quotes."""

    maturity: float
    forward: float
    rate: float
    dividend_yield: float
    quotes: int
    rmse_vol_points: float
    liquid_quotes: int
    liquid_rmse_vol_points: float | None


def _in_vol_points(misses: Array) -> float | None:
    return 100 * root_mean_square(misses) if misses.size else None


@dataclass(frozen=True)
class Calibration:
    """The model, and one entry per quote used. Volatilities are annual fractions."""

    model: Model
    strike: Array
    maturity: Array
    market_vol: Array
    model_vol: Array  # 0 where the model's price is too small to have one
    left_out: dict[str, int]  # expired, zero_bid, arbitrage, in_the_money (or worth exercising)
    spot: float
    notes: list[str]
    reading: Reading
    option_type: list[str]  # as quoted
    rate: Array
    dividend_yield: Array
    bounds: str | None = None  # names the parameters left on a bound; it is the last note too
    early_exercise: str | None = None  # what was done to American quotes; it is a note too
    market: Market | None = None  # holds any curves and cash dividends as they were given
    event: NextEvent | None = None  # its date, and any past moves; the model has its size

    def _carry_text(self, given: object, values: Array) -> str | None:
        times, firsts = np.unique(self.maturity, return_index=True)
        if np.ptp(values) < _FLAT:
            times, firsts = times[-1:], firsts[-1:]
        try:
            return str(given if is_term_structure(given) else Curve.of(times, values[firsts]))
        except LevyError:
            return None

    @property
    def rate_curve(self) -> str | None:
        """For any `rate`. With `yield_curve` it gives each expiry's forward.

        Either is None if a formula's text cannot hold it.
        """
        return self._carry_text(self.market and self.market.rate, self.rate)

    @property
    def yield_curve(self) -> str | None:
        """For any `dividend_yield`: the cash dividends if those were given, or else a curve."""
        return self._carry_text(self.market and self.market.dividend_yield, self.dividend_yield)

    @property
    def implied_move(self) -> float | None:
        """The model's `event_vol`, or None if no event was fitted."""
        return self.model.events.vol if self.model.events else None

    @property
    def forward(self) -> Array:
        return self.spot * np.exp((self.rate - self.dividend_yield) * self.maturity)

    @property
    def liquid(self) -> Array:
        """Which quotes have a week or more to expiry, and a delta from 5% to 95%."""
        return is_liquid(np.log(self.forward / self.strike), self.maturity, self.market_vol)

    @property
    def liquid_rmse_vol_points(self) -> float | None:
        """None if no quote is liquid."""
        return _in_vol_points((self.model_vol - self.market_vol)[self.liquid])

    def by_expiry(self) -> list[ExpiryFit]:
        misses, liquid, forward = self.model_vol - self.market_vol, self.liquid, self.forward
        return [
            ExpiryFit(
                maturity=float(self.maturity[rows[0]]),
                forward=float(forward[rows[0]]),
                rate=float(self.rate[rows[0]]),
                dividend_yield=float(self.dividend_yield[rows[0]]),
                quotes=rows.size,
                rmse_vol_points=_in_vol_points(misses[rows]) or 0.0,
                liquid_quotes=int(liquid[rows].sum()),
                liquid_rmse_vol_points=_in_vol_points(misses[rows[liquid[rows]]]),
            )
            for rows in groups(self.maturity)
        ]

    @property
    def rmse_vol_points(self) -> float:
        return 100 * root_mean_square(self.model_vol - self.market_vol)

    @property
    def median_vol_points(self) -> float:
        """The typical miss. Far wings, which carry little weight, dominate the root mean square."""
        return 100 * float(np.median(np.abs(self.model_vol - self.market_vol)))

    @property
    def max_vol_points(self) -> float:
        return 100 * float(np.abs(self.model_vol - self.market_vol).max())

    def summary(self) -> dict[str, Any]:
        """The model's text, the misses, the counts of quotes, and any event's move."""
        events = self.model.events
        return {
            "model": str(self.model),
            "rmse_vol_points": self.rmse_vol_points,
            "median_vol_points": self.median_vol_points,
            "max_vol_points": self.max_vol_points,
            "quotes_used": self.strike.size,
            **{f"left_out_{why}": count for why, count in self.left_out.items()},
            **(self.event.summary(events) if self.event and events else {}),
        }

    def to_frame(self) -> Frame:
        """A row per quote that was used."""
        return frame({name: getattr(self, name) for name in QUOTE_FIELDS})


def as_exercise(given: Any) -> str:
    return choose("exercise", given, {"american": "american", "european": "european"})


def _read(quotes: Any, valuation_date: Any, exercise: str | None) -> Chain:
    chain = quotes
    if not isinstance(quotes, Chain):
        grid = quotes if isinstance(quotes, Grid) else Grid.of(quotes, "quotes")
        chain = parse_chain(grid, valuation_date)
    return chain if exercise is None else chain.exercised_as(as_exercise(exercise) == "american")


def _exercise_note(chain: Chain, early: QuotePremiums) -> str | None:
    if not chain.is_american.any():
        return None
    note = (
        "Early exercise is taken off the American quotes. Those at or near their exercise value "
        f"are left out as in_the_money: {early.exercised.sum():,}."
    )
    if (below := np.isnan(early.premium).sum()) > _FEW_FAULTS * chain.strike.size:
        note += (
            f" Warning: {below:,} are below their exercise value. Check the spot, the dividends "
            "and whether exercise is European."
        )
    return note


def _require_enough(space: SearchSpace, usable: Quotes, quoted: int) -> None:
    if usable.vol.size < len(space.bounds):
        needed = f"It needs at least {len(space.bounds)}, one for each parameter."
    elif 2 * usable.left_out["arbitrage"] > quoted:
        needed = f"At least {math.ceil(quoted / 2)} must be free of arbitrage."
    else:
        return
    dropped = ", ".join(f"{count} {why}" for why, count in usable.left_out.items() if count)
    raise DomainError(
        f"quotes has too few usable quotes for {space.kind.family}: {usable.vol.size} of {quoted} "
        f"(left out: {dropped or 'none'}). {needed} Check spot, or add quotes."
    )


class _Found(NamedTuple):
    model: Model
    vol: Array  # the model's implied volatility for each quote
    bounds: str | None


def _search(space: SearchSpace, quotes: Quotes) -> _Found:
    point = (fit_surface if space.kind.volatility_moves else fit_smiles)(space, quotes)
    model = space.model(point)
    vol = np.nan_to_num(implied_vol(engine_for(model).price(quotes.calls), quotes.calls))
    return _Found(model, vol, bounds_note(space, point))


def _best(space: SearchSpace, quotes: Quotes) -> _Found:
    """Earnings repeat, but a ruling or a vote does not. Long expiries show which this is."""
    found = _search(space, quotes)
    if not space.events or space.events.until(quotes.calls.maturity.max()) < 2:
        return found
    try:
        once = _search(replace(space, events=replace(space.events, every=0.0)), quotes)
    except LevyError:
        return found
    liquid = liquid_or_all(quotes)
    single, repeated = (np.linalg.norm((f.vol - quotes.vol)[liquid]) for f in (once, found))
    return once if single < _NO_LATER * repeated else found


def calibrate(
    family: str,
    spot: float | None,
    quotes: Any,
    rate: Rate | None = 0.0,
    dividend_yield: Yield | None = 0.0,
    *,
    valuation_date: Any = None,
    parity: bool = False,
    exercise: str | None = None,
    event_date: Any = None,
    prices: Any = None,
    event_dates: Any = None,
) -> Calibration:
    """The model of a family whose implied volatilities come closest to those of the quotes.

    `family` is a name such as "NIG" or "NIG-SV". `quotes` is a `Chain` or a table with a header,
    whose expiry dates count from `valuation_date`. None for `spot` takes the chain's own. None for
    both `rate` and `dividend_yield` takes each expiry's forward from put-call parity. So does
    `parity`, and the two then serve only if the quotes cannot tell. Either may be a curve, and
    `dividend_yield` cash dividends.

    `exercise` is "american" or "european", and by default as the table shows. American quotes are
    fitted less their premium for early exercise.

    `event_date` is that of the next earnings: the first close that holds the news, a date with its
    timing such as "2027-01-28 AMC", or a tenor. The model's `event_vol` is then fitted, best from
    expiries on both sides of it. With a history of `prices` and the past `event_dates`, the
    result's `event` holds the past moves.

    Where the quotes leave the tails open, sane ones are taken. `notes` names any parameter that
    still ends on a bound.

    Volatilities in the result are fractions, and misses are in points. An unreadable table raises
    `InputError`, and too few quotes or a search that fails another `LevyError`.

    >>> import levy_xl as lx
    >>> quotes = [["strike", "maturity", "iv"], [95, 0.5, 0.2], [105, 0.5, 0.2]]
    >>> round(lx.calibrate("BS", 100, quotes).model.volatility, 6)
    0.2
    """
    space = SearchSpace(family_named(family), _KURTOSIS)
    chain = _read(quotes, valuation_date, exercise)
    if spot is None and chain.spot is None:
        raise InputError(
            "The quotes do not state the spot price. Give spot, on the command line --spot."
        )
    spot = checked_scalar("spot", chain.spot if spot is None else spot)
    chain = chain.in_units_of(spot)
    require_few_expiries(chain)
    event = next_event(chain, event_date, prices, event_dates)
    market, exercise_of, carry_notes = find_carry(chain, spot, rate, dividend_yield, parity)
    early = early_exercise(chain, market, exercise_of)
    usable = screen(chain, market, early)
    _require_enough(space, usable, chain.strike.size)
    if event:
        space = replace(space, events=event.schedule(usable))
        _require_enough(space, usable, chain.strike.size)
    model, fitted, bounds = _best(space, usable)
    event_notes = event.notes(model.events, usable) if event and model.events else []
    exercise_note = _exercise_note(chain, early)
    notes = [*chain.notes, *carry_notes, *event_notes, *filter(None, (exercise_note, bounds))]
    calls = usable.calls
    return Calibration(
        model=model,
        strike=calls.strike,
        maturity=calls.maturity,
        market_vol=usable.vol,
        model_vol=fitted,
        left_out=usable.left_out,
        spot=spot,
        notes=notes,
        reading=chain.reading,
        option_type=["call" if sign > 0 else "put" for sign in usable.sign],
        rate=np.broadcast_to(calls.market.rate_to(calls.maturity), calls.size),
        dividend_yield=np.broadcast_to(calls.market.yield_to(calls.maturity), calls.size),
        bounds=bounds,
        early_exercise=exercise_note,
        market=market,
        event=event,
    )
