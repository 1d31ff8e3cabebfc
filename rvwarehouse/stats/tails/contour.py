"""A path along which moment generating functions are inverted, and determinants on it."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rvwarehouse.arrays import Floats
from rvwarehouse.stats.batching import slices

Complex = NDArray[np.complex128]

_FACTORS_AT_ONCE = 64  # a product of this many cannot overflow


class Hyperbola:
    """Its upper half, from 0, at midpoint nodes.

    It opens to the right, where exp(-s x) dies. With a `lean` under 1 it stays steeper than
    45 degrees, where a normal's generating function would grow.
    """

    def __init__(self, n_nodes: int, step: float, lean: float) -> None:
        t = step * (np.arange(n_nodes) + 0.5)
        self.nodes: Complex = lean * (np.cosh(t) - 1) + 1j * np.sinh(t)
        self.steps: Complex = step * (lean * np.sinh(t) + 1j * np.cosh(t))
        # (1, reach) times this is 1 - reach * node, in parts: quicker than in complex numbers.
        self._factor = np.array([np.ones_like(self.nodes), -self.nodes]).view(np.float64)

    def log_product(self, reach: Floats) -> Complex:
        """sum(log(1 - reach * node)) at each node, for reach (n, m) of 0 or more."""
        parts = slices(len(reach), reach.shape[1] * self.nodes.size)
        return np.concatenate([self._log_product(reach[part]) for part in parts])

    def _log_product(self, reach: Floats) -> Complex:
        """With few of the costly logs.

        Each factor turns a running product clockwise by less than half a turn. So the whole turns,
        which a log of the product would lose, are the times that it enters the upper half plane.
        """
        groups, size = reach.shape
        runs = -(-size // _FACTORS_AT_ONCE)
        length = -(-size // runs)
        padded = np.zeros((groups, runs * length))
        padded[:, :size] = reach
        # (factors, runs, groups, nodes): all the runs of factors advance together.
        terms = np.ones((length, runs, groups, 2))
        terms[..., 1] = padded.reshape(groups, runs, length).T
        factors = (terms.reshape(-1, 2) @ self._factor).view(np.complex128)
        products = factors.reshape(length, runs, groups, -1)
        for before, product in pairwise(products):
            product *= before
        above, last = products.imag > 0, products[-1]
        turns = (above[1:] > above[:-1]).sum(axis=0, dtype=np.uint8)
        angle = np.abs(np.angle(last))
        total = np.empty((groups, self.nodes.size), np.complex128)
        total.real = np.log(np.abs(last)).sum(axis=0)
        total.imag = (np.where(above[-1], angle, -angle) - 2 * np.pi * turns).sum(axis=0)
        return total
