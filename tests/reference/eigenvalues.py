"""Eigenvalues: from formulas, or else by the Rayleigh-Ritz method."""

from collections.abc import Callable, Iterable
from itertools import count, takewhile

import numpy as np
from mpmath import mp
from numpy.typing import ArrayLike
from scipy.linalg import eigh

from collocation import Array
from exact import Real
from galerkin import Space
from table import Columns, Method

Term = Callable[[Array], Array | float]


def formula(value: Callable[[int], Real], indices: Iterable[int]) -> Method:
    return lambda _: {"values": [value(k) for k in indices]}


def counted(value: Callable[[int], Real], indices: range, bound: float, levels: int | None = None) -> Method:
    """Also the column `below`: a bound, and how many eigenvalues lie below it. A well has only so many levels."""
    below = takewhile(lambda k: value(k) < bound, count() if levels is None else range(levels))
    columns = {"values": [value(k) for k in indices], "below": [bound, len(list(below))]}
    return lambda _: columns


def morse(depth: float, rate: float, k: int) -> Real:
    return -((mp.sqrt(depth) - rate * (k + 0.5)) ** 2)


def mathieu_ring(_: Columns) -> dict[str, list[Real]]:
    """q = 10 cos(2 x) couples each exp(2 i k x) to its two neighbours."""
    orders = range(-15, 16)
    matrix = mp.matrix([[4 * j * j if j == k else 5 * (abs(j - k) == 1) for k in orders] for j in orders])
    return {"values": sorted(mp.eigsy(matrix, eigvals_only=True))[:7]}


EXACT: dict[str, Method] = {
    "legendre": formula(lambda k: k * (k + 1), range(1, 11)),
    "legendre-high": formula(lambda k: k * (k + 1), [200]),
    "chebyshev": formula(lambda k: (k + 1) ** 2, range(8)),
    "drum": formula(lambda k: mp.besseljzero(0, k + 1) ** 2, range(20)),
    "weight-1/x": formula(lambda k: mp.besseljzero(0, k + 1) ** 2 / 4, range(3)),
    "weight-x^2": formula(lambda k: 4 * mp.besseljzero(0.25, k + 1) ** 2, range(3)),
    "eigen-peclet-1000": formula(lambda k: 500**2 + ((k + 1) * mp.pi) ** 2, [0]),
    # Hulthen's potential.
    "eigen-wide-interval": formula(lambda k: -(((9 / (k + 1) - (k + 1)) / 2) ** 2), range(2)),
    "pryce-14-l5": counted(lambda k: -((5 - k) ** 2), range(5), -0.5, levels=5),
    "pryce-17-alpha2-mapped-callback": formula(lambda k: 4 * k + 3, range(3)),
    "pryce-22": formula(lambda k: (k + 0.5) ** 2, range(10)),
    "pryce-27": formula(lambda k: -mp.airyaizero(k + 1), range(10)),
    "pryce-28": counted(lambda k: 2 * k + 1, range(10), 100),
    "pryce-28-k100": formula(lambda k: 2 * k + 1, range(100, 105)),
    "pryce-30": formula(lambda k: -1 / (2 * k + 2) ** 2, range(10)),
    "pryce-30-k100": formula(lambda k: -1 / (2 * k + 2) ** 2, range(100, 105)),
    "pryce-31-l1": formula(lambda k: -1 / (2 * k + 4) ** 2, range(10)),
    "pryce-35": counted(lambda k: -((2.5 - k) ** 2), range(3), -0.1, levels=3),
    "pryce-39-k57": formula(lambda k: morse(8000, 1.5, k), range(57, 60)),
    "mathieu-ring": mathieu_ring,
}


def ritz(
    wanted: int,
    edges: ArrayLike,
    *,
    p: Term = lambda _: 1.0,
    q: Term = lambda _: 0.0,
    w: Term = lambda _: 1.0,
    floor: float = 0,
    fixed: tuple[bool, bool] = (True, True),
    left_ratio: float = 0,
) -> Method:
    """The lowest eigenvalues, which lie above `floor`. A free left end has p u' = left_ratio u."""

    def method(_: Columns) -> dict[str, Array]:
        space = Space(edges, 16, fixed)
        x, left = space.x, space.at(space.edges[:1])
        # The reciprocals are found, as the tiny elements of a graded mesh spoil only the smallest of those.
        shifted = space.stiffness(p(x)) + space.mass(q(x) - floor * w(x)) + left_ratio * left.T @ left
        vectors = eigh(space.mass(w(x)), shifted)[1][:, : -wanted - 1 : -1].T
        # Rayleigh's quotient squares the error of the vectors.
        u, du = vectors @ space.values.T, vectors @ space.slopes.T
        energy = (p(x) * du**2 + q(x) * u**2) @ space.weights + left_ratio * (vectors @ left[0]) ** 2
        return {"values": np.sort(energy / ((w(x) * u**2) @ space.weights))}

    return method


def graded() -> Array:
    """Edges in (0, 1) that shrink geometrically toward 0."""
    return np.concatenate([np.zeros(1), np.geomspace(1e-13, 0.1, 26)[:-1], np.linspace(0.1, 1, 10)])


def woods_saxon(x: Array) -> Array:
    t = np.exp((7 - x) / 0.6)
    return np.asarray(-50 * t / (1 + t) * (1 - 5 / 3 / (1 + t)))


LAKE_EDGES = np.append(np.arange(0, 2, 0.5), np.arange(2, 21))
LAKE = np.array(
    [4.098e-4, 9.086e-5, 0, 0, 9.074e-5, 1.358e-4, 2.03e-4, 2.247e-4, 1.934e-3, 9.151e-3, 1.993e-3]
    + [1.314e-3, 1.19e-3, 2.737e-3, 4.852e-4, 6.396e-5, 3.703e-4, 4.027e-4, 2.68e-4, 1.386e-4, 2.291e-4, 9.922e-5]
)

# An infinite interval, or a wall of q, is cut where the wanted functions have decayed far below rounding.
GALERKIN: dict[str, Method] = {
    "latzko": ritz(3, np.linspace(0, 1, 9), p=lambda x: 1 - x**7, w=lambda x: x**7, fixed=(True, False)),
    "hydrogen-1e-20-to-10": ritz(4, np.linspace(0, 10, 11), q=lambda x: -2 / x, floor=-2),
    "lennard-jones-from-0": ritz(
        25,
        np.geomspace(1, 10, 61),
        p=lambda _: 0.5,
        q=lambda x: 102 * (4343 / x**12 - 650 / x**6) + 33 / x**2,
        floor=-2500,
    ),
    "lake-modes-mixed-layer": ritz(5, LAKE_EDGES, w=lambda x: LAKE[np.searchsorted(LAKE_EDGES, x) - 1]),
    "pryce-17-alpha3": ritz(10, np.linspace(0, 10, 21), q=lambda x: x**3),
    "pryce-21": ritz(10, graded(), q=lambda x: -10 / x**1.5, floor=-4000),
    "pryce-38": ritz(10, np.linspace(-8, 8, 41), q=lambda x: x**4 - 25 * x * x, floor=-160),
    "pryce-41-l0": ritz(14, np.linspace(0, 30, 41), q=woods_saxon, floor=-51),
    "pryce-44-alpha-0.01": ritz(10, graded(), q=lambda x: x**-2.01),
    "pryce-44-alpha-0.01-declared": ritz(10, graded(), q=lambda x: x**-2.01),
    "pryce-45-alpha0.75": ritz(3, graded(), q=lambda x: -(x**-1.25)),
    "pryce-60": ritz(
        1,
        np.linspace(0, 40, 41),
        q=lambda x: 3 * (x - 31) / (4 * (1 + x) * (4 + x) ** 2),
        floor=-2,
        fixed=(False, True),
        left_ratio=-5 / 8,
    ),
}
