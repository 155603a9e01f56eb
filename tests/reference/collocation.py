"""Gauss collocation for y' = f(x, y) with two-point conditions, on a given mesh, by Newton's method."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Array = NDArray[Any]
# Each component at some points.
Profile = Callable[[Array], ArrayLike]
# Both are differentiated with a complex step, so they must be analytic.
Rates = Callable[[Array, Array], Sequence[Array]]
Conditions = Callable[[Array, Array], Sequence[Any]]

STAGES = 10
NODES = legendre.leggauss(STAGES)[0]
# Column j holds the Legendre coefficients of the integral from -1 of the Lagrange polynomial of node j.
INTEGRALS = legendre.legint(np.linalg.inv(legendre.legvander(NODES, STAGES - 1)), lbnd=-1)
STEP = 1e-100


def collocate(rates: Rates, conditions: Conditions, edges: Array, guess: Profile) -> Profile:
    """The unknowns are y at the left edge and the nodes of each panel in turn, and then at the last edge."""
    halves, panels = np.diff(edges) / 2, len(edges) - 1
    x = np.append(edges[:-1, None] + halves[:, None] * (1 + np.append(-1, NODES)), edges[-1])
    is_node = np.arange(x.size) % (STAGES + 1) > 0

    # At each later point of a panel, y less its value at the left edge is the integral of f.
    weights = legendre.legval(np.append(NODES, 1), INTEGRALS).T
    quadrature = sparse.kron(sparse.diags(halves), weights)
    rows, select = np.arange(x.size - 1), sparse.eye(x.size, format="csr")
    increment = select[rows + 1] - select[rows - rows % (STAGES + 1)]

    y = np.array(guess(x), dtype=float)
    units = 1j * STEP * np.eye(len(y))

    def residual(y: Array) -> Array:
        inner = increment @ y.T - quadrature @ np.array(rates(x[is_node], y[:, is_node])).T
        return np.append(inner.T, conditions(y[:, 0], y[:, -1]))

    def jacobian(y: Array) -> Any:
        columns = []
        for k, unit in enumerate(units):
            slopes = np.imag(rates(x[is_node], y[:, is_node] + unit[:, None])) / STEP
            blocks = [-quadrature @ sparse.diags(slope) @ select[is_node] for slope in slopes]
            blocks[k] += increment
            ends = np.imag([conditions(y[:, 0] + unit, y[:, -1]), conditions(y[:, 0], y[:, -1] + unit)]) / STEP
            columns.append(sparse.vstack([*blocks, sparse.csr_matrix(ends.T) @ select[[0, x.size - 1]]]))
        return sparse.hstack(columns, format="csc")

    was_small = False
    for _ in range(60):
        step = splu(jacobian(y)).solve(residual(y)).reshape(y.shape)
        size = np.abs(step).max() / np.abs(y).max()
        y -= step / max(1, 4 * size)
        if was_small:
            break
        was_small = size < 1e-9
    else:
        raise ArithmeticError("Newton's method did not converge")

    starts, slopes = y[:, :: STAGES + 1], np.reshape(rates(x[is_node], y[:, is_node]), (len(y), panels, STAGES))

    def profile(points: Array) -> Array:
        panel = np.clip(np.searchsorted(edges, points, "right") - 1, 0, panels - 1)
        integrals = legendre.legval((points - edges[panel]) / halves[panel] - 1, INTEGRALS)
        return np.asarray(starts[:, panel] + halves[panel] * np.einsum("cpj,jp->cp", slopes[:, panel], integrals))

    return profile


def at(profile: Profile, points: ArrayLike) -> Array:
    return np.asarray(profile(np.atleast_1d(points)))
