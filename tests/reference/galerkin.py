"""Continuous piecewise polynomials of high degree, as dense matrices."""

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from collocation import Array


class Space:
    """Hat functions and integrated Legendre polynomials. Those that do not vanish at a fixed end are left out.

    `x` and `weights` are a Gauss rule. `values` and `slopes` have a row for each of its points.
    """

    def __init__(self, edges: ArrayLike, degree: int, fixed: tuple[bool, bool]) -> None:
        self.edges, self.degree = np.asarray(edges, dtype=float), degree
        self.halves = np.diff(self.edges) / 2
        self.kept = slice(int(fixed[0]), len(self.halves) * degree + 1 - fixed[1])
        # Column j holds the Legendre coefficients of shape j. The hats are the first and the last.
        self.shapes = np.zeros((degree + 1, degree + 1))
        self.shapes[:2, 0], self.shapes[:2, -1] = (0.5, -0.5), (0.5, 0.5)
        self.shapes[:, 1:-1] = legendre.legint(np.eye(degree)[:, 1:], lbnd=-1)

        nodes, weights = legendre.leggauss(2 * degree)
        elements, nodes = np.repeat(np.arange(len(self.halves)), len(nodes)), np.tile(nodes, len(self.halves))
        self.x = self.edges[elements] + self.halves[elements] * (1 + nodes)
        self.weights = np.outer(self.halves, weights).ravel()
        self.values = self._tabulate(self.shapes, elements, nodes)
        self.slopes = self._tabulate(legendre.legder(self.shapes), elements, nodes) / self.halves[elements, None]

    def _tabulate(self, shapes: Array, elements: Array, local: Array) -> Array:
        table = np.zeros((len(local), len(self.halves) * self.degree + 1))
        columns = elements[:, None] * self.degree + np.arange(self.degree + 1)
        np.put_along_axis(table, columns, legendre.legval(local, shapes).T, axis=1)
        return table[:, self.kept]

    def at(self, points: ArrayLike) -> Array:
        """The values of the basis, with a row for each point."""
        x = np.asarray(points, dtype=float)
        elements = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(self.halves) - 1)
        return self._tabulate(self.shapes, elements, (x - self.edges[elements]) / self.halves[elements] - 1)

    def mass(self, weight: Array | float) -> Array:
        return np.asarray(self.values.T * (weight * self.weights) @ self.values)

    def stiffness(self, p: Array | float) -> Array:
        return np.asarray(self.slopes.T * (p * self.weights) @ self.slopes)

    def load(self, flux: Array | float, source: Array | float) -> Array:
        """The weak form of source - flux', without the ends' terms."""
        return np.asarray((flux * self.weights) @ self.slopes + (source * self.weights) @ self.values)
