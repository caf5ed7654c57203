"""The distribution of the seller's hedged profit and loss, by Monte Carlo."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from warnings import warn

import numpy as np

from levy_xl.arrays import Array, chunks, root_mean_square
from levy_xl.desk.pnl import Move, hedged_pnl
from levy_xl.domains import Domain, checked_scalar
from levy_xl.errors import DomainError
from levy_xl.frames import Frame, frame
from levy_xl.hedging.choice import engine_for
from levy_xl.hedging.engine import Strategy, as_strategy
from levy_xl.hedging.market import Market, Rate, Yield
from levy_xl.hedging.options import one_option, payoff_now
from levy_xl.hedging.plan import HedgePlan
from levy_xl.models.base import Model
from levy_xl.tenors import TRADING_DAYS

DEFAULT_PATHS = 20_000
DEFAULT_SEED = 1
MAX_STEPS = 20_000
MAX_PATH_STEPS = 500_000_000
_BATCH = 12_500
_LEVEL = Domain(0, 1, "from 0 to 1, such as 0.95 for 95%")
_WIDEST = 1.5  # volatility times root maturity
_RUNS_LOW = (
    f"Warning: volatility times root maturity is above {_WIDEST}, so rare paths rule the mean "
    "square. The simulated rmse and its standard error run low: use the exact figure, LEVY_RMSE."
)
_HISTOGRAM_RANGE = (0.002, 0.998)  # quantiles: the extremes would squeeze the rest into a few bins
_LOWEST_LOG = -600  # of moneyness: further down the stock would underflow to 0


@dataclass(frozen=True)
class Simulation:
    """Present values per option sold, one per path. `pnl` is net of `costs`."""

    pnl: Array
    costs: Array
    premium: float
    rebalances: int
    warning: str = ""

    @property
    def rmse(self) -> float:
        if self.warning:
            warn(self.warning, stacklevel=2)
        return root_mean_square(self.pnl)

    @property
    def rmse_std_error(self) -> float:
        spread = float(np.std(self.pnl**2, ddof=1)) / math.sqrt(self.pnl.size)
        return spread / (2 * root_mean_square(self.pnl)) if spread else 0.0

    def value_at_risk(self, level: float) -> float:
        """The loss, as a positive number, that is exceeded with chance 1 - `level`."""
        return 0.0 - float(np.quantile(self.pnl, 1 - checked_scalar("level", level, _LEVEL)))

    def expected_shortfall(self, level: float) -> float:
        """The mean of the worst 1 - `level` of the losses."""
        count = max(1, round(self.pnl.size * (1 - checked_scalar("level", level, _LEVEL))))
        return 0.0 - float(np.partition(self.pnl, count - 1)[:count].mean())

    def histogram(self, bins: int = 40) -> tuple[Array, Array]:
        """Shares of the paths, and the edges of equal bins. The outer two also hold the tails."""
        low, high = np.quantile(self.pnl, _HISTOGRAM_RANGE)
        edges = np.histogram_bin_edges([], bins, (low, max(high, low + 1e-9 * (1 + abs(low)))))
        return np.histogram(np.clip(self.pnl, low, high), edges)[0] / self.pnl.size, edges

    def to_frame(self) -> Frame:
        """A row per path."""
        return frame({"pnl": self.pnl, "costs": self.costs})


def _moves(plan: HedgePlan, paths: int, seed: int) -> Iterator[Move]:
    rng, advance = np.random.default_rng(seed), plan.model.stepper(plan.step)
    events = plan.model.events
    x, variance = np.full(paths, plan.start), np.full(paths, plan.model.variance_now)
    for left in range(plan.periods, 0, -1):
        target, jumps = plan.lookup(left), plan.events_in(left)
        for part in chunks(paths, _BATCH):
            holding = target(x[part], variance[part])
            move, variance[part] = advance(rng, variance[part])
            if events and jumps:
                move += events.draw(rng, jumps * move.size).reshape(jumps, -1).sum(axis=0)
            x[part] = np.maximum(x[part] + move, _LOWEST_LOG)
            yield part, holding, x[part]


def simulated_periods(model: Model, years: float, rebalances: int, paths: int) -> int:
    """The hedging periods of a simulation. Too large a one raises `DomainError`."""
    periods = int(checked_scalar("rebalances", rebalances)) or max(1, round(years * TRADING_DAYS))
    steps = periods * max(model.substeps(years / periods), 1)
    if periods > MAX_STEPS or steps * paths > MAX_PATH_STEPS:
        raise DomainError(
            f"{paths:,} paths of {steps:,} steps are too many: the limits are {MAX_STEPS:,} "
            f"rebalances and {MAX_PATH_STEPS:,} for the product. Lower paths or rebalances."
        )
    return periods


def simulate(
    model: Model | str,
    spot: float,
    strike: float,
    maturity: float,
    option_type: str = "call",
    rate: Rate = 0.0,
    dividend_yield: Yield = 0.0,
    *,
    strategy: Strategy = "vo",
    rebalances: int = 0,
    cost: float = 0.0,
    paths: int = DEFAULT_PATHS,
    seed: int = DEFAULT_SEED,
) -> Simulation:
    """Sell one option at the strategy's price, and hedge it to expiry along simulated paths.

    `model` is a `Model` or its text. `spot` and `strike` are prices, and `maturity` is in years.
    `option_type` is "call", "put", "digital call" or "digital put". `rate` and `dividend_yield` are
    continuous fractions or the text of a `curve`, and the yield may be that of `dividends`.

    `strategy` is the hedge: "vo" (variance-optimal), "pure" (locally risk-minimising) or "bs"
    (Black-Scholes delta). `rebalances` is the number of equal hedging periods. Here 0 means daily,
    though in `rmse` it means continuous hedging. Cash earns `rate` and dividends are reinvested.
    `cost` is charged on the value of every trade, the opening and the closing one too, and does not
    alter the hedge.

    The P&L is a present value per option. `paths` counts the runs, and `seed` fixes the draws.

    Raises `InputError` for the wrong kind of thing, `DomainError` for a value out of range, and
    `AccuracyError` where the stated accuracy is out of reach. Too many paths or steps raise
    `DomainError`.

    >>> import levy_xl as lx
    >>> round(lx.simulate("NIG(alpha=15, beta=-5, delta=0.5)", 100, 100, 0.25).rmse, 1)
    2.2
    """
    option = one_option(option_type, strike, maturity, Market.of(spot, rate, dividend_yield))
    engine, strategy = engine_for(model, None, option.payoff), as_strategy(strategy)
    years, cost = option.maturity.item(), checked_scalar("cost", cost)
    paths, seed = int(checked_scalar("paths", paths)), int(checked_scalar("seed", seed))
    periods = simulated_periods(engine.model, years, rebalances, paths)
    if not years:
        return Simulation(np.zeros(paths), np.zeros(paths), payoff_now(option).item(), 0)
    plan = engine.plan(option, periods, strategy)
    note = _RUNS_LOW if engine.model.volatility_to(years) * math.sqrt(years) > _WIDEST else ""
    with np.errstate(all="ignore"):
        result, traded = hedged_pnl(plan, paths, _moves(plan, paths, seed), cost > 0)
        unit = option.unit.item()
        costs = cost * unit * traded
        simulation = Simulation(unit * result - costs, costs, unit * plan.premium(), periods, note)
        if not math.isfinite(simulation.rmse_std_error):
            raise DomainError("The simulated P&L overflows. Lower the maturity or the volatility.")
    return simulation
