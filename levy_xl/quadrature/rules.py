"""Gauss rules: for an interval, with an embedded check, and for any weights on points."""

from functools import cache

import numpy as np

from levy_xl.arrays import Array

# The upper half of the 15-point Kronrod rule on [-1, 1], around the 7-point Gauss rule (QUADPACK).
_KRONROD = np.array([
    (0.0, 0.209482141084728), (0.207784955007898, 0.204432940075299),
    (0.405845151377397, 0.190350578064785), (0.586087235467691, 0.169004726639268),
    (0.741531185599394, 0.140653259715526), (0.864864423359769, 0.104790010322250),
    (0.949107912342759, 0.063092092629979), (0.991455371120813, 0.022935322010529),
])  # fmt: skip


@cache
def gauss_legendre(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def gauss_kronrod(panels: int) -> tuple[Array, Array]:
    """Nodes on [0, 1], and two rows of weights: the rule, and its gap to the Gauss rule inside."""
    nodes, weights = np.vstack([_KRONROD[:0:-1] * [-1, 1], _KRONROD]).T / 2
    gaps = weights.copy()
    gaps[1::2] -= gauss_legendre(7)[1]
    nodes = (np.arange(panels)[:, None] + 0.5 + nodes).ravel()
    return nodes / panels, np.tile([weights, gaps], panels) / panels


def gauss_for(points: Array, masses: Array, count: int) -> tuple[Array, Array]:
    """The Gauss rule for masses on points, along the last axis (Golub and Welsch 1969).

    Lanczos's recurrence gives the Jacobi matrix, whose eigenvalues are the nodes.
    """
    total = masses.sum(axis=-1, keepdims=True)
    basis = np.zeros((*masses.shape[:-1], count, masses.shape[-1]))
    vector = np.sqrt(masses / total)
    for n in range(count):
        basis[..., n, :] = vector
        vector = points * vector
        for _ in range(2):  # once is not enough to stay orthogonal
            overlaps = basis @ vector[..., None]
            vector = vector - (overlaps * basis).sum(axis=-2)
        vector /= np.linalg.norm(vector, axis=-1, keepdims=True)
    nodes, vectors = np.linalg.eigh((basis * points[..., None, :]) @ np.swapaxes(basis, -1, -2))
    return nodes, total * vectors[..., 0, :] ** 2
