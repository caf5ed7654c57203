"""The engine for American options: an exact European engine, and what early exercise adds."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.domains import VOLATILITY
from levy_xl.errors import InputError
from levy_xl.hedging.american.error import Comparison, compare_errors, extra_cash
from levy_xl.hedging.american.greeks import premium_greek
from levy_xl.hedging.american.premium import Premium, by_problem, is_close_call, premium
from levy_xl.hedging.engine import CONTINUOUS, Engine, Hedging
from levy_xl.hedging.greeks import Greek
from levy_xl.hedging.levy.engine import LevyEngine
from levy_xl.hedging.options import Options, exercise_value
from levy_xl.models.base import LawModel
from levy_xl.models.black_scholes import BlackScholes

_NEGLIGIBLE = 2e-6  # of spot: with a smaller premium, exercise is too unlikely to change the error
_LARGEST_SCALE = 30.0  # a European error that is so much smaller says nothing of correlations


class AmericanEngine(Engine):
    """The holder exercises when that is best, and the hedge ends there."""

    model: LawModel

    def __init__(self, european: Engine) -> None:
        model = european.model
        if not european.exact or not isinstance(model, LawModel):
            raise InputError(
                "option_type is American, and the paper's approximations hold for European options "
                "only. Use the exact method, with a family such as NIG."
            )
        if model.drift is not None:
            raise InputError(
                "model has a drift, and an American option is priced only without one: its holder "
                "would not share that view. Leave the drift out."
            )
        super().__init__(model)
        self.european = european

    def _premium(self, options: Options, with_hedge: bool = True) -> tuple[Array, Premium]:
        price = self.european.price(options.european)
        return price, premium(self.model, options, price, with_hedge)

    def exercised(self, options: Options) -> Array:
        return self._premium(options)[1].exercised

    def price(self, options: Options) -> Array:
        european, added = self._premium(options, with_hedge=False)
        now = exercise_value(options)
        return np.where(added.exercised, now, np.maximum(european + added.money, now))

    def pure_hedge(self, options: Options, hedging: Hedging = CONTINUOUS) -> Array:
        added = self._premium(options)[1]
        period = hedging.period(options.maturity.max())
        if period and (self.model.events_until(period) or not self.model.volatility_moves):
            per_spot = np.broadcast_to(options.unit / options.spot, options.size)
            for rows, problem in by_problem(self.model, options):
                level = max(int(added.level[rows].max()), 2)
                cash = extra_cash(problem, hedging, options.x[rows], level)
                added.shares[rows] = cash * per_spot[rows] + 0 * added.money[rows]
        waiting = self.european.pure_hedge(options.european, hedging) + added.shares
        return np.where(added.exercised, float(options.payoff.sign), waiting)

    def greek(self, name: Greek, options: Options) -> Array:
        added = self._premium(options)[1]
        waiting = self.european.greek(name, options.european) + 0 * added.money
        waiting += premium_greek(name, self.model, options, added.level)
        exercised = options.payoff.sign if name == "delta" else 0
        return np.where(added.exercised, exercised, waiting) + 0.0

    def _black_scholes(self, maturity: float) -> BlackScholes:
        """With the model's variance. Events stay apart where one volatility cannot hold them."""
        vol, events = float(self.model.volatility_to(maturity)), self.model.events
        if vol <= VOLATILITY.high or not events:
            return BlackScholes(vol)
        ordinary = math.sqrt(self.model.total_variance(maturity) / maturity)
        return BlackScholes(ordinary, events=replace(events, kurtosis=0.0))

    def _under_black_scholes(
        self, options: Options, ask: Callable[[Engine, Options], Array], vol: float | None = None
    ) -> Array:
        found = np.empty(options.size)
        for rows in groups(options.times):
            model = BlackScholes(vol) if vol else self._black_scholes(options.times[rows[0]])
            found[rows] = ask(AmericanEngine(LevyEngine(model)), options.take(rows))
        return found

    def bs_price(self, options: Options, vol: float | None = None) -> Array:
        return self._under_black_scholes(options, lambda engine, part: engine.price(part), vol)

    def delta(self, options: Options) -> Array:
        return self._under_black_scholes(options, lambda engine, part: engine.pure_hedge(part))

    def _is_perfect(self, options: Options, hedging: Hedging) -> bool:
        jumps = self.model.kurtosis or self.model.events_until(options.maturity.max())
        if jumps or self.model.dynamics.xi or hedging.rebalances:
            return False
        return hedging.strategy != "bs" or not (hedging.vol or self.model.volatility_moves)

    def _compare(self, options: Options, hedging: Hedging) -> Comparison:
        found = Comparison(np.ones(options.size), np.zeros(options.size))
        european, added = self._premium(options)
        waits = ~added.exercised
        found.ratio[~waits] = 0
        if self._is_perfect(options, hedging):
            return found
        gain = european + added.money - exercise_value(options)
        close_call = is_close_call(self.model, options, gain)
        matters = waits & (close_call | ~(added.money < _NEGLIGIBLE * options.spot))
        with np.errstate(all="ignore"):
            for rows, problem in by_problem(self.model, options):
                if (rows := rows[matters[rows]]).size:
                    part = compare_errors(problem, hedging, options.x[rows], close_call[rows])
                    found.ratio[rows], found.noise[rows] = part
        return found

    def error_scale(self, options: Options, hedging: Hedging) -> Array:
        return np.minimum(np.sqrt(self._compare(options, hedging).ratio), _LARGEST_SCALE)

    def rmse(self, options: Options, hedging: Hedging) -> Array:
        twins = options.european
        square, gap = self.european.rmse(twins, hedging) ** 2, np.zeros(1)
        if hedging.strategy == "bs":  # the gaps in premium are known, and are not scaled
            square -= (self.european.price(twins) - self.european.bs_price(twins, hedging.vol)) ** 2
            gap = self.price(options) - self.bs_price(options, hedging.vol)
        ratio, noise = self._compare(options, hedging)
        # Far in the money the European error vanishes, and only the grid's own figure is left.
        beyond = noise * options.unit**2 * np.maximum(ratio - 1, 0)
        return np.sqrt(np.maximum(square, 0) * ratio + beyond + gap**2)

    def mean_variance_ratio(self) -> float:
        return 0.0

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            "option_type is American, and simulations and backtests take European options only. "
            "LEVY_RMSE gives the hedging error until exercise."
        )

    plan = covariances = _refuse
