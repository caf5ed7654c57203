"""The trade q that makes V + 2 b q + q C q least: the variance of a book with that trade in it.

All limits on size are one: the sum of w |q| is at most 1, where w is the larger of a contract's
share of the budget and its share of the largest sensible trade. The optimum under such a limit
has few legs, and does not offset neighbouring strikes in great size.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from levy_xl.arrays import TINY, Array

_RIDGE = 1e-10  # of a candidate's variance, against exact collinearity
_STIFFNESS = 1e3  # of the limit, as a row of the least-squares problem
_TRIED = 4  # candidates solved in full for each leg that is added or swapped
LAST_PER_CENT = 1.01  # times the least error: a simpler or a smaller trade may leave this much
_NO_LOSS = 1e-3  # of the book's error: a smaller trade may leave this more, where the least is 0
_WORTH_SHRINKING = 0.65  # of a trade's size
_NEARLY_SPANNED = 1e-4  # of a candidate's variance, so that a twin of a leg promises little
_SOLVER_STEPS = 100  # for each leg
_SWAP_ROUNDS, _STALLED = 3, 0.999  # swapping ends once a round leaves this share of the variance
_MOST_STEPS = 1000  # among whole trades: each is a gain, so this only bounds the time
_ROUNDING = 1e-12  # relative: neither a breach of the limit nor a gain


@dataclass(frozen=True)
class QuadraticProgram:
    covariances: Array  # C
    with_book: Array  # b
    variance: float  # V
    weights: Array  # w

    def after(self, q: Array) -> float:
        legs = np.flatnonzero(q)
        part = q[legs]
        return float(
            self.variance
            + part @ (2 * self.with_book[legs] + self.covariances[np.ix_(legs, legs)] @ part)
        )

    def error(self, q: Array) -> float:
        return max(self.after(q), 0) ** 0.5

    def on(self, legs: Array | list[int]) -> Array:
        """The best trade in those candidates."""
        from scipy.optimize import nnls

        legs, q = np.asarray(legs, dtype=int), np.zeros(self.weights.size)
        if not legs.size:
            return q
        scale = np.sqrt(self.variance / self.covariances.diagonal()[legs])
        values, vectors = np.linalg.eigh(
            self.covariances[np.ix_(legs, legs)] * np.outer(scale, scale) / self.variance
        )
        roots, weights = np.sqrt(np.maximum(values, 0) + _RIDGE), self.weights[legs] * scale
        with_book = self.with_book[legs] * scale / self.variance
        target = -vectors.T @ with_book / roots * (values > _RIDGE)
        best = vectors @ (target / roots)
        if weights @ np.abs(best) > 1:  # purchases and sales apart, and the limit as a stiff row
            matrix = roots[:, None] * vectors.T
            system = np.block([[matrix, -matrix], [_STIFFNESS * weights, _STIFFNESS * weights]])
            both, _ = nnls(system, np.append(target, _STIFFNESS), maxiter=_SOLVER_STEPS * legs.size)
            bought, sold = both.reshape(2, -1)
            best = (bought - sold) / max(weights @ np.abs(bought - sold), 1)
        q[legs] = best * scale
        return q

    def singles(self) -> list[Array]:
        """Trades of one leg, best first."""
        own = self.covariances.diagonal()
        sizes = np.clip(-self.with_book / own, -1 / self.weights, 1 / self.weights)
        return list(np.diag(sizes)[np.argsort(sizes * (2 * self.with_book + own * sizes))])

    def pairs(self, count: int) -> list[Array]:
        """The best trades of two legs. Each pair's optimum lies inside the limit or on an edge."""
        i, j = np.triu_indices(self.weights.size, 1)
        own = self.covariances.diagonal() * (1 + _RIDGE)
        a, c, d = own[i], self.covariances[i, j], own[j]  # a pair's matrix is [[a, c], [c, d]]
        b_i, b_j = self.with_book[i], self.with_book[j]
        determinant = np.maximum(a * d - c * c, _RIDGE * a * d)
        x, y = (c * b_j - d * b_i) / determinant, (c * b_i - a * b_j) / determinant
        inside = self.weights[i] * np.abs(x) + self.weights[j] * np.abs(y) <= 1
        trades = [(x * inside, y * inside)]
        for sign_i, sign_j in product((1, -1), repeat=2):
            u, v = sign_i / self.weights[i], sign_j / self.weights[j]
            slope = b_j * v - b_i * u + d * v * v - c * u * v
            share = np.clip(slope / np.maximum(a * u * u - 2 * c * u * v + d * v * v, TINY), 0, 1)
            trades.append((share * u, (1 - share) * v))
        x, y = np.array(trades).swapaxes(0, 1)
        changes = x * (2 * b_i + a * x + 2 * c * y) + y * (2 * b_j + d * y)
        best, found = changes.argmin(axis=0), []
        for k in np.argsort(changes.min(axis=0))[:count].tolist():
            found.append(np.zeros(own.size))
            found[-1][[i[k], j[k]]] = x[best[k], k], y[best[k], k]
        return found

    def _extended(self, q: Array) -> Array:
        """With the one more leg that helps most, among those whose slope promises most."""
        legs = np.flatnonzero(q)
        own, across = self.covariances.diagonal(), self.covariances[legs]
        slopes = self.with_book + self.covariances[:, legs] @ q[legs]
        price_of_limit = np.median(np.abs(slopes[legs]) / self.weights[legs]) if legs.size else 0.0
        spanned = (across * (np.linalg.pinv(across[:, legs], hermitian=True) @ across)).sum(axis=0)
        curvature = np.maximum(own - spanned, 0) + _NEARLY_SPANNED * own
        # What a leg may gain is bounded both by its curvature and by the largest size allowed.
        net_slope = np.maximum(np.abs(slopes) - price_of_limit * self.weights, 0)
        gains = net_slope**2 / (curvature + net_slope * self.weights)
        gains[legs] = -1
        return min((self.on([*legs, k]) for k in np.argsort(-gains)[:_TRIED]), key=self.after)

    def _swapped(self, q: Array) -> Array:
        for _ in range(_SWAP_ROUNDS):
            start = self.after(q)
            for leg in np.flatnonzero(q).tolist():
                rest = self.on(np.setdiff1d(np.flatnonzero(q), leg))
                q = min(q, self._extended(rest), key=self.after)
            if self.after(q) > _STALLED * start:
                break
        return q

    def by_legs(self, swapped_up_to: int = 8) -> Iterator[Array]:
        """Trades of one leg, two and so on: the best possible for those two, and then greedy."""
        yield (q := self.singles()[0])
        for count in range(2, self.weights.size + 1):
            q = self.pairs(1)[0] if count == 2 else self._extended(q)
            yield (q := self._swapped(q) if 2 < count <= swapped_up_to else q)

    def by_usefulness(self, q: Array) -> tuple[Array, list[float]]:
        """The trade's legs, the most useful first; and the errors with none, one, two and so on.

        Short of the whole trade, the legs that are taken have their best sizes.
        """
        order, rest, errors = list[int](), np.flatnonzero(q).tolist(), [self.variance**0.5]
        while rest:
            error, leg = min((self.error(self.on([*order, leg])), leg) for leg in rest)
            order.append(leg)
            rest.remove(leg)
            errors.append(max(error, self.error(q)) if rest else self.error(q))
        return np.array(order, dtype=int), errors

    def smaller(self, q: Array) -> Array:
        """A far smaller trade in the same legs, if that gives up no more than the last per cent."""
        allowed = LAST_PER_CENT * self.error(q) + _NO_LOSS * self.variance**0.5
        while np.count_nonzero(q) > 1:
            tighter = replace(
                self, weights=self.weights / (_WORTH_SHRINKING * self.weights @ np.abs(q))
            )
            if self.error(less := tighter.on(np.flatnonzero(q))) > allowed:
                break
            q = less
        return q

    def in_whole(self, q: Array) -> Array:
        """From the nearest whole trade within the limit, steps of one in one or two of its legs."""
        legs, whole = np.flatnonzero(q), np.round(q)
        whole = whole if self.weights @ np.abs(whole) <= 1 else np.trunc(q)
        unit = np.vstack([np.zeros(legs.size), np.eye(legs.size), -np.eye(legs.size)])
        steps = (unit[:, None] + unit).reshape(-1, legs.size) if legs.size else unit
        covariances = self.covariances[np.ix_(legs, legs)]
        for _ in range(_MOST_STEPS):
            tried = whole[legs] + steps
            changes = (tried * (2 * self.with_book[legs] + tried @ covariances)).sum(axis=1)
            allowed = np.abs(tried) @ self.weights[legs] <= 1 + _ROUNDING
            best = np.where(allowed, changes, np.inf).argmin()
            if not changes[best] < changes[0] - _ROUNDING * self.variance:
                break
            whole[legs] = tried[best]
        return whole + 0.0
