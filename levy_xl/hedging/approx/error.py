"""The second-order approximations of the hedging errors: Theorems 3.7, 3.8 and 3.11.

    pure  MSE = dt sigma^4 / 2 * integral of E[D2(t)^2] dt                         (Theorem 3.8)
    vo    the same, with the factor e^(-m^2 sigma^2 (T - t)) inside                (Theorem 3.7)
    bs    pure + skew^2 (sigma^6 A(0)^2 / 36
                         + integral of E[(sigma^2 D2 / 2 + sigma^4 B / 6)^2] dt)   (Theorem 3.11)

dt is the time step equivalent of jumps (Remark 3.10), D2 the Black-Scholes cash gamma, and
m = (mu + sigma^2 / 2) / sigma^2. For a call or put the expectations are Gaussian integrals. With
t = T sin(a), what is left is a smooth integral over a. It depends on the strike through d = d2 of
Black-Scholes, and on the drift through k = m sigma sqrt(T).
"""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr

from levy_xl.arrays import Array, chunks, groups
from levy_xl.errors import DomainError, InputError
from levy_xl.hedging.approx.expansion import market_price_of_variance
from levy_xl.hedging.approx.kernel import ExpansionKernel
from levy_xl.hedging.approx.refined import refined_mean_square
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.levy.error import mean_square
from levy_xl.hedging.options import Options, zeros
from levy_xl.models.base import Model
from levy_xl.payoffs.base import NO_DENSITY, Payoff, bell_derivatives
from levy_xl.payoffs.vanilla import Vanilla
from levy_xl.quadrature.rules import gauss_legendre

_TIERS = np.array([3.0, 7.0, 20.0, 80.0, 400.0, 3000.0])  # of |d| + 3 |k|: sharper peaks ...
_PANELS = ((1, 12), (1, 20), (2, 24), (6, 24), (30, 24), (200, 24), (2000, 24))  # ... more nodes
_IN_CACHE = 40_000  # terms at once
_SMALL_DRIFT = 1e-3  # below this k the paper's A and B cancel, and are interpolated across 0


def require_approximate_error(payoff: Payoff) -> None:
    if not payoff.has_approximate_error:
        raise DomainError(
            f"option_type is {payoff.name}: the approximate hedging error does not exist for a "
            "digital, because its squared gamma has no finite integral. Use LEVY_RMSE."
        )


@cache
def _rule(tier: int) -> tuple[Array, Array, Array]:
    """Columns of t / T and 1 - t / T, and the weights of the integral over a."""
    panels, count = _PANELS[tier]
    nodes, weights = gauss_legendre(count)
    angle = (np.arange(panels)[:, None] + nodes).reshape(-1, 1) * (np.pi / (2 * panels))
    return (
        np.cos(angle),
        2 * np.sin(angle / 2) ** 2,
        np.tile(weights, panels) * np.pi / (2 * panels),
    )


def _skew_density(centre: Array, k: Array, spread: Array, passed: Array, left: Array) -> Array:
    """E[(D2 / 2 + sigma^2 B / 6)^2] in the units of E[D2^2], whose Gaussian factor it includes.

    B is a difference of (1 + d/dx) D2 at two spots, so this is a sum over pairs of spots.
    """
    shift, slope = k * left, 1 / (6 * k)
    weights = [(0 * shift, 0.5 - slope * spread, -slope), (shift, slope * spread, slope)]
    result = np.zeros(centre.shape)
    for a, level_a, slope_a in weights:
        for b, level_b, slope_b in weights:
            along, across = (centre + (a + b) / 2) / (1 + passed), (a - b) / (2 * left)
            bell = np.exp(-along * along * (1 + passed) - across * across * left)
            first = level_a - slope_a * (along + across)
            second = level_b - slope_b * (along - across)
            mixed = slope_a * slope_b * (1 / left - 1 / (1 + passed)) / 2
            result += bell * (first * second + mixed)
    return result


def _skew_term(d: Array, k: Array, spread: Array, tier: int) -> Array:
    """What Theorem 3.11 adds for the Black-Scholes hedge, over skew^2 sigma^2."""
    passed, left, weights = _rule(tier)

    def term(shift: Array) -> Array:
        integral = (
            weights @ _skew_density(d + k * passed, shift, spread, passed, left) / (2 * np.pi)
        )
        x = (d + spread / 2) * spread
        moved = x + shift * spread
        # A's tilde is D2 + D1 - D0, and a call's D1 - D0 is a digital's value.
        change = bell_derivatives([1.0], moved, spread) - bell_derivatives([1.0], x, spread)
        change += np.where(d < 0, ndtr(d + shift) - ndtr(d), ndtr(-d) - ndtr(-d - shift))
        return integral + (change * spread / (6 * shift)) ** 2

    small = np.abs(k) < _SMALL_DRIFT
    above = term(np.where(small, _SMALL_DRIFT, k))
    if not small.any():
        return above
    below = term(np.full(k.shape, -_SMALL_DRIFT))
    return np.where(small, above + (below - above) * (1 - k / _SMALL_DRIFT) / 2, above)


def _gamma_term(d: Array, k: Array, tier: int, damped: bool) -> Array:
    """The integral of Theorem 3.8, or with the damping that of Theorem 3.7, times 2 pi sigma^2."""
    passed, left, weights = _rule(tier)
    # The exponent is a quadratic form in d and k, so one product gives it at every node.
    form = np.hstack([np.ones_like(passed), 2 * passed, passed * passed]) / (1 + passed)
    form[:, 2:] += left * damped
    return weights @ np.exp(-form @ np.array([d * d, d * k, k * k]))


def _vanilla_mean_square(model: Model, batch: Options, hedging: Hedging, step: Array) -> Array:
    spread = model.volatility * np.sqrt(batch.maturity)
    d = batch.x / spread - spread / 2
    k, spread = (
        np.broadcast_to(v, d.shape) for v in (market_price_of_variance(model) * spread, spread)
    )
    # Where the forward's path never nears the strike the result is 0, on any rule.
    hopeless = (np.minimum(d, d + k) > NO_DENSITY) | (np.maximum(d, d + k) < -NO_DENSITY)
    tiers = np.searchsorted(_TIERS, np.where(hopeless, 0, np.abs(d) + 3 * np.abs(k)))
    plain, skewed, damped = np.empty(d.size), np.zeros(d.size), hedging.strategy == "vo"
    for group in groups(tiers.astype(np.int8)):
        tier = int(tiers[group[0]])
        for part in chunks(group.size, _IN_CACHE // _rule(tier)[2].size):
            rows = group[part]
            plain[rows] = _gamma_term(d[rows], k[rows], tier, damped)
            if hedging.strategy == "bs" and model.skewness:
                skewed[rows] = np.maximum(_skew_term(d[rows], k[rows], spread[rows], tier), 0)
    variance = model.volatility**2
    square = variance * step / (4 * math.pi) * plain
    if hedging.refined:
        square = refined_mean_square(
            batch.x, batch.maturity, np.array([variance]), step, hedging.horizon,
            excess=model.excess_return, damped=damped,
        )  # fmt: skip
    return square + variance * model.skewness**2 * skewed


def rmse(model: Model, options: Options, hedging: Hedging) -> Array:
    """The approximate error as a present value. The hedging period adds to the time step."""
    require_approximate_error(options.payoff)

    def live(batch: Options) -> Array:
        step = model.time_step + hedging.period(batch.maturity)
        to_expiry = hedging.horizon >= batch.maturity.max()
        if isinstance(batch.payoff, Vanilla) and (
            to_expiry or (hedging.refined and hedging.strategy != "bs")
        ):
            return batch.unit * np.sqrt(_vanilla_mean_square(model, batch, hedging, step))
        if hedging.refined:
            raise InputError("The refined error is for calls and puts, and with bs to expiry only.")
        squares, steps = np.empty(batch.size), np.broadcast_to(step, batch.size)
        for rows in groups(batch.times):
            maturity = float(batch.times[rows[0]])
            kernel = ExpansionKernel(model, maturity, hedging, float(steps[rows[0]]))
            squares[rows] = mean_square(kernel, batch.payoff, batch.x[rows], maturity)
        return batch.unit * np.sqrt(squares)

    return options.evaluate(live, zeros, chunked=True)
