"""The covariance of the hedging errors of S^y and S^z where the volatility moves, for a spot of 1.

Write E_z = exp(phi_z + psi_z v) for the value of S^z per unit of S^z, at the time left. Under
the optimal hedge the errors covary at the rate v S^(y+z) E_y E_z beta (Kallsen and Pauwels 2010):

    beta = c(y + z) - c(y) - c(z) + rho xi (y psi_z + z psi_y) + xi^2 psi_y psi_z - c(2) g(y) g(z)

Any other hedge adds c(2) v S^2 times the square of its gap to the optimal one. Every term is
exponential in v, so `riccati.py` gives its expectation. Time is integrated by a rule with a check,
and so each kernel returns two layers: its value, and the gap to the coarser rule. An event adds
one term, with its own covariances in place of v beta.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from levy_xl.arrays import Array
from levy_xl.hedging.black_scholes import DeltaVariance
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.riccati import Riccati, Solution, moment_strip, stock_variance
from levy_xl.hedging.sv.time_rules import Rule, integral_rule, sum_rule
from levy_xl.hedging.timeline import Span, event_growth, timeline
from levy_xl.models.events import Events
from levy_xl.models.stochastic import SVModel
from levy_xl.quadrature.special import exp, exp_difference

# The lines that are tried for a held hedge: across the strip, and more where some usually serve.
_LINES_ACROSS, _USUAL_LINES = 41, np.linspace(0, 0.5, 11)
_LEAST_ROOM = 0.02  # of 1, before the variance of that hedge explodes


class Kernel(ABC):
    """`level` refines the rule in time."""

    def __init__(self, model: SVModel, maturity: float, hedging: Hedging) -> None:
        self.model, self.maturity = model, maturity
        self.end = min(maturity, hedging.horizon)
        self.events = int(model.events_until(maturity))
        self.by_delta, self.ignores_events = hedging.strategy == "bs", hedging.vol is not None
        self.assumed = DeltaVariance.of(model, maturity, hedging.vol)

    def _set_dates(self, stretches: list[tuple[Span, Rule]], steps: list[Span]) -> None:
        """The nodes of each stretch's rule, and then one for each step."""
        alone = np.array([[1.0], [0.0]])
        rules = [*stretches, *((span, (np.array([span.start]), alone)) for span in steps)]
        self.dates = np.concatenate([dates for _, (dates, _) in rules])
        self.weights = np.hstack([weights for _, (_, weights) in rules])
        counts = np.array([(span.past, span.events) for span, _ in rules])
        self.past, self.within = counts.repeat([d.size for _, (d, _) in rules], axis=0).T

    @abstractmethod
    def _at_dates(self, both: Riccati, total: Riccati, axis: tuple[int, ...]) -> Array:
        """`both` holds y and z along its first axis. `axis` is the shape that dates are to take."""

    def __call__(self, y: Array, z: Array, total: Array) -> Array:
        both = Riccati(self.model, np.array([y, z])[:, None])
        terms = self._at_dates(both, Riccati(self.model, total), (-1, *[1] * y.ndim))
        layers = (self.weights @ terms.reshape(self.dates.size, -1).view(float)).view(complex)
        layers = layers.reshape(2, *y.shape)
        if self.by_delta:  # the Black-Scholes premium is not the price
            delta = self.assumed.exponent(both.z, self.maturity, self.events)
            bias = exp_difference(both.log_moment(self.maturity), delta)
            layers[0] += (bias[0] * bias[1])[0]
        return layers

    def strip(self) -> tuple[float, float]:
        """Where Re y may lie."""
        low, high = moment_strip(self.model, self.maturity)
        return low / 2, high / 2

    def growth(self, middle: Array, abscissa: float) -> Array:
        """The log size along y + z = 2 middle: at the end of time, and at the start."""
        z = np.concatenate([2 * middle, middle, 2 * middle - abscissa, [abscissa]])
        phi, psi = Riccati(self.model, z).exponents(self.maturity)
        sizes = phi.real + psi.real * self.model.variance_now
        if self.by_delta:
            sizes = np.maximum(sizes, self.assumed.exponent(z, self.maturity, 0).real)
        whole, half, peak = sizes[:-1].reshape(3, -1)
        events = event_growth(self.model, middle, self.maturity, self.ignores_events)
        return np.maximum(whole, np.maximum(2 * half, peak + sizes[-1])) + events


class ContinuousKernel(Kernel):
    """Hedging all the time."""

    def __init__(self, model: SVModel, maturity: float, hedging: Hedging, level: int) -> None:
        super().__init__(model, maturity, hedging)
        stretches, steps = timeline(model, self.end, 0.0)
        rules = [(span, integral_rule(span, maturity, self.end, level)) for span in stretches]
        self._set_dates(rules, steps)
        self._between = self.dates.size - len(steps)  # the dates that are not of events

    def _beta(self, both: Riccati, total: Riccati, psi: Array) -> Array:
        xi, rho, variance = both.xi, self.model.dynamics.rho, stock_variance(self.model)
        moving = psi[0] * (xi**2 * (1 - rho**2 / variance))
        if not self.model.has_jumps:  # the other terms cancel
            return moving * psi[1]
        with_stock = both.with_stock
        jumps = total.c - both.c[0] - both.c[1] - with_stock[0] * with_stock[1] / variance
        mixed = rho * xi * (both.z - with_stock / variance)
        return (moving + mixed[0]) * psi[1] + mixed[1] * psi[0] + jumps

    def _delta_gap(
        self,
        z: Array,
        delta: Array,
        value: tuple[Array, Array],
        best: Array,
        mean: Callable[..., Array],
        values: Array,
    ) -> Array:
        """The mean product of the gaps between the best cash in stock and the delta's."""
        phi, psi = value
        crossed = best * z[::-1] * mean(psi, phi + delta[::-1])
        deltas = z[0] * z[1] * exp(delta[0] + delta[1]) * mean(0.0)
        return best[0] * best[1] * values - crossed[0] - crossed[1] + deltas

    def _between_events(self, both: Riccati, total: Riccati, dates: Array, past: Array) -> Array:
        left, mean = self.maturity - dates, total.after(dates, past).moment_with_variance
        phi, psi = both.exponents(left, self.events - past)
        values = mean(psi[0] + psi[1], phi[0] + phi[1])
        rate = self._beta(both, total, psi) * values
        if not self.by_delta:
            return rate
        delta = self.assumed.exponent(both.z, left, self.events - past)
        gap = self._delta_gap(both.z, delta, (phi, psi), both.hedge(psi), mean, values)
        return rate + stock_variance(self.model) * gap

    def _over_events(
        self, events: Events, both: Riccati, total: Riccati, dates: Array, past: Array
    ) -> Array:
        """Values are those just after the event, and the stock's law is that just before."""
        left, mean = self.maturity - dates, total.after(dates, past).moment
        phi, psi = both.exponents(left, self.events - past - 1)
        values = mean(psi[0] + psi[1], phi[0] + phi[1])
        variance = events.stock_variance()
        best = events.with_stock(both.z) / variance
        covariance = exp_difference(total.event, both.event[0] + both.event[1])
        term = (covariance - variance * best[0] * best[1]) * values
        if not self.by_delta:
            return term
        delta = self.assumed.exponent(both.z, left, self.events - past)
        return term + variance * self._delta_gap(both.z, delta, (phi, psi), best, mean, values)

    def _at_dates(self, both: Riccati, total: Riccati, axis: tuple[int, ...]) -> Array:
        dates, past, split = self.dates.reshape(axis), self.past.reshape(axis), self._between
        terms = self._between_events(both, total, dates[:split], past[:split])
        if self.model.events and split < dates.size:
            more = self._over_events(self.model.events, both, total, dates[split:], past[split:])
            return np.concatenate([terms, more])
        return terms


class PeriodicKernel(Kernel):
    """The hedge of `Riccati.held`, for equal periods.

    The errors dH - xi dS of the periods are uncorrelated, so their mean squares add.
    """

    def __init__(self, model: SVModel, maturity: float, hedging: Hedging, level: int) -> None:
        super().__init__(model, maturity, hedging)
        self.step = step = float(hedging.period(maturity))
        stretches, steps = timeline(model, self.end, step, last_alone=True)
        is_only = not model.events_until(self.end)
        self._set_dates(
            [(s, sum_rule(s, maturity, step, level, is_only)) for s in stretches], steps
        )
        self.lengths = np.minimum(step, self.end - self.dates)
        stock = Riccati(model, np.array([2.0 + 0j]))
        self.square = stock.exponents(self.lengths, self.within)  # of S^2 over each period

    def strip(self) -> tuple[float, float]:
        """A held position has a finite variance on fewer lines than the option has."""
        low, high = super().strip()
        lines = np.unique(np.append(np.linspace(low, high, _LINES_ACROSS), _USUAL_LINES))
        dates = self.dates[:, None]
        before = Riccati(self.model, 2 * lines + 0j).after(dates)
        held: Array | float = 0.0
        if not self.by_delta:
            _, held = Riccati(self.model, lines + 0j).exponents(self.maturity - dates)
        room = 1 - ((2 * held + self.square[1][:, None]) * before.scale).real
        sound = room.min(axis=0) > _LEAST_ROOM
        centre = int(np.argmin(np.abs(lines - _USUAL_LINES.mean())))
        runs = np.cumsum(~sound)
        inside = lines[sound & (runs == runs[centre])] if sound[centre] else np.zeros(1)
        return float(inside[0]), float(inside[-1])

    def _at_dates(self, both: Riccati, total: Riccati, axis: tuple[int, ...]) -> Array:
        dates, length, past, within = (
            column.reshape(axis) for column in (self.dates, self.lengths, self.past, self.within)
        )
        left, ahead, before = self.maturity - dates, self.events - past, total.after(dates, past)
        phi, psi = both.exponents(left, ahead)
        phi_next, psi_next = both.exponents(np.maximum(left - length, 0), ahead - within)
        start = before.moment(psi[0] + psi[1], phi[0] + phi[1])
        after = total.after(dates + length, past + within)
        end = after.moment(psi_next[0] + psi_next[1], phi_next[0] + phi_next[1])
        with_stock = Riccati(self.model, both.z + 1).after(length, within)
        phi_joint, psi_joint = with_stock.started_at(psi_next)
        joint = (phi_joint + phi_next, psi_joint)  # of the value times the stock, one period on
        square = [part.reshape(axis) for part in self.square]
        if not self.by_delta:
            held = both.held(psi, dates, np.minimum(self.step, left))
            return end - start + self._optimal(before, held, (phi, psi), joint, square, start)
        delta, z = self.assumed.exponent(both.z, left, ahead), both.z
        other = delta[::-1]
        gains = before.moment(joint[1], joint[0] + other) - before.moment(psi, phi + other)
        stock = before.moment(square[1], square[0]) - before.moment(0.0)
        stock = stock * exp(delta[0] + delta[1])
        return end - start - z[1] * gains[0] - z[0] * gains[1] + z[0] * z[1] * stock

    @staticmethod
    def _optimal(
        before: Solution,
        held: Array,
        value: tuple[Array, Array],
        joint: tuple[Array, Array],
        square: list[Array],
        start: Array,
    ) -> Array:
        """E[(xi dS)^2 - 2 xi dS dH]."""
        phi, psi = value
        gains = before.moment(joint[1] + psi[::-1], joint[0] + phi[::-1]) - start
        stock = before.moment(psi[0] + psi[1] + square[1], phi[0] + phi[1] + square[0]) - start
        return held[0] * (held[1] * stock - gains[1]) - held[1] * gains[0]
