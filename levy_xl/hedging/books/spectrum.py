"""The covariance of each leg's hedging error with the book's, on one grid of frequencies.

This extends Theorems 4.4 and 4.6 from one payoff to a sum of them. For the optimal hedge, with the
symbols of `levy/schedules.py`:

1. The book's value at time t is h(t, S), the integral of S^z a(t, z) dz / (2 pi i). Its state
   a(t, z) sums amount e^(z x) p(z) e^(eta(z) (T - t)) over the legs that are alive, where p is the
   payoff's transform and x the log moneyness. So legs are summed once per expiry, and one pass
   back in time gives every state.
2. The errors of S^y and S^z covary at the rate e^(kappa(y + z) t) beta(y, z), with
   beta = kappa(y + z) - kappa(y) - kappa(z) - gamma(y) gamma(z) (kappa(2) - 2 kappa(1)).
3. Each term of that is f(y) g(z) w(y + z). Integrating y against a(t, y) is then a convolution,
   and a product in real space, where w is the stock's density or its change in time. A few FFTs
   give the response: the rate of covariance of S^z with the book, for every z at once.
4. A pass forward integrates the response over time, by Gauss rules graded towards each
   expiry. A leg's covariance is its own transform against the result at its expiry.

The cost is linear in the legs. `levy/rates.py` and `approx/rates.py` give each strategy its terms.
With u years left, a payoff S^z has a state of two numbers:

    E = e^(a u),  D = integral of e^(b (u - s) + a s) ds from 0 to u

a is the `value_exponent`, with which the hedger's value runs back from expiry (Theorem 4.4). For
the Black-Scholes hedge that value is wrong, so gains are to be expected, and they run back with the
`gain_exponent` b (Theorem 4.6). Values and holdings are blends of E and D.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from levy_xl.arrays import Array, groups
from levy_xl.hedging.books.legs import Averages, FrequencyGrid, taper
from levy_xl.hedging.engine import Hedging
from levy_xl.hedging.options import Legs
from levy_xl.quadrature.rules import gauss_legendre
from levy_xl.quadrature.special import exp, exp_integral

_DEAD = -30.0  # the log of a frequency's size, from which it is left out
_FEWEST_NODES, _NODES_PER_SCALE = 5, 2  # in time, between two expiries


@dataclass(frozen=True)
class ErrorRate:
    """A blend has a row for E, one for D if there is a `gain_exponent`, and a column per z."""

    cgf: Callable[[Array], Array]  # of the stock
    value_exponent: Array
    gain_exponent: Array | None = None
    damping: float = 0.0
    value: Array | None = None  # the blend whose quadratic variation counts in full
    squares: list[tuple[float, Array]] = field(default_factory=list)  # weighted squares of blends
    bias: Array | None = None  # the blend that gives the mean error today


def band_of(exponent: Array, time: float) -> int:
    """How many frequencies survive that long. `exponent` is a falling envelope."""
    return max(2, int(np.searchsorted(-exponent, -_DEAD / time - exponent[0])))


def envelope_of(exponent: Array) -> Array:
    return np.maximum.accumulate(exponent.real[::-1])[::-1]


class Spectrum:
    """`size` frequencies, `spacing` apart, on the line Re z = 1/2."""

    def __init__(
        self, rate_at: Callable[[Array], ErrorRate], hedging: Hedging, spacing: float, size: int
    ) -> None:
        self.spacing, self.size, self.grid = spacing, size, FrequencyGrid(0.5, spacing)
        self.hedging = hedging
        self.z = self.grid.points(self.size)
        self.rate = rate = rate_at(self.z)
        self.kappa = rate.cgf(self.z)
        self.forward = rate.cgf(1 + 1j * spacing * np.arange(2 * self.size))
        self.forward_envelope = envelope_of(self.forward)
        rates = [rate.value_exponent]
        if rate.gain_exponent is not None:
            rates.append(rate.gain_exponent)
        self.state_size = len(rates)
        self.envelope = envelope_of(np.max(np.real(rates), axis=0))
        self.fastest = float(np.abs(np.real(rates)).max()) + rate.damping
        self.taper = taper(self.size)

    def _pair(self, left: Array, right: Array) -> float:
        """The integral of a product over the whole line, from its upper half."""
        return float((left @ right - left[0] * right[0] / 2).real) * self.spacing / math.pi

    def _propagator(self, time: float, band: int) -> Array:
        """The matrix, per frequency, that moves a state `time` further from expiry."""
        own, gain = self.rate.value_exponent[:band], self.rate.gain_exponent
        if gain is None:
            return exp(own * time)[None, None]
        gain = gain[:band]
        return np.array(
            [
                [exp(own * time), 0 * own],
                [exp_integral(gain, own, time), exp(gain * time)],
            ]
        )

    def _response(self, state: Array, now: float) -> Array:
        """The rate of covariance with a book in `state`, per unit of another state."""
        band, rate = state.shape[1], self.rate
        forward = self.forward[: min(band_of(self.forward_envelope, now), 2 * band)]
        law = exp(forward * now)
        squares = [(weight, *blend[:, :band]) for weight, blend in rate.squares]
        averages = Averages(self.grid, law, band)
        response = averages.responses(squares, state)
        if rate.value is not None:
            value = (rate.value[:, :band] * state).sum(axis=0)
            varied = averages.variation(value, self.kappa[:band], forward * law)
            response += varied * rate.value[:, :band]
        return response

    def _interval(self, state: Array, start: float, end: float, last: float, nodes: float) -> Array:
        """The response integrated over one interval between expiries, seen from its end."""
        shortest = min(2 / self.fastest, end - start)
        span = math.log1p((end - start) / shortest)
        total = np.zeros_like(state)
        count = int(nodes * (_FEWEST_NODES + _NODES_PER_SCALE * span))
        for node, weight in zip(*gauss_legendre(count), strict=True):
            left = shortest * math.expm1(node * span)
            band = min(band_of(self.envelope, left), self.size)
            move = self._propagator(left, band)
            response = self._response((move * state[:, :band]).sum(axis=1), end - left)
            damped = math.exp(-self.rate.damping * (last - end + left))
            weighted = response * (weight * span * (left + shortest) * damped)
            total[:, :band] += (move * weighted[:, None]).sum(axis=0)
        return total

    def covariances(self, book: list[Legs], nodes: float) -> Array:
        """For each leg, per unit of its amount. `nodes` scales the number of time nodes."""
        last = self.hedging.horizon
        times = np.unique(np.concatenate([[0.0, last], *(legs.maturity for legs in book)]))
        transforms = [legs.payoff.transform(self.z) * self.taper for legs in book]
        batches = [
            (which, int(np.searchsorted(times, legs.maturity[rows[0]])), rows)
            for which, legs in enumerate(book)
            for rows in groups(legs.maturity)
        ]
        states = np.zeros((times.size, self.state_size, self.size), dtype=complex)
        for which, expiry, rows in batches:
            summed = self.grid.summed(book[which].x[rows], book[which].amount[rows], self.size)
            states[expiry, 0] += summed * transforms[which]
        for k in range(times.size - 1, 0, -1):
            move = self._propagator(times[k] - times[k - 1], self.size)
            states[k - 1] += (move * states[k]).sum(axis=1)

        # From here each state is replaced by the vector that the legs of its expiry meet.
        bias = None if self.hedging.centred else self.rate.bias
        mean = 0.0 if bias is None else sum(map(self._pair, bias, states[0]))
        states[0] = 0.0 if bias is None else mean * bias
        for k in range(1, times.size):
            move = self._propagator(times[k] - times[k - 1], self.size)
            counts = times[k] <= last
            states[k] = (
                self._interval(states[k], times[k - 1], times[k], last, nodes) if counts else 0
            )
            states[k] += (move * states[k - 1][:, None]).sum(axis=0)

        results = [np.empty(legs.x.size) for legs in book]
        for which, expiry, rows in batches:
            vector = states[expiry, 0] * transforms[which]
            results[which][rows] = self.grid.integrals(book[which].x[rows], vector)
        return np.concatenate(results)
