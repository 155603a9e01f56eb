"""Celia's infiltration into dry soil, in cm and hours. What the column gains is what has flowed in."""

import numpy as np
from numpy.typing import NDArray

from chebdeg import Dirichlet, Problem, System

Array = NDArray[np.float64]


def saturation(head: Array) -> Array:
    return 1 / np.hypot(1, 0.0335 * np.minimum(head, 0))


def content(x: Array, t: float, head: Array, slope: Array, z: Array) -> Array:
    return 0.102 + 0.266 * saturation(head)


def conductivity(x: Array, t: float, head: Array, slope: Array, z: Array) -> Array:
    s = saturation(head)
    k: Array = 33.192 * np.sqrt(s) * (s * s / (1 + np.sqrt(1 - s * s))) ** 2
    return k


column = Problem(0, 100, initial=-1000, left=Dirichlet(-75), right=Dirichlet(-1000))
soil = System(column, storage=content, conductivity=conductivity, added_flux=conductivity)
hours = [6, 12, 23.99, 24, 24.01]
heads = [state.u[0] for state in soil.evolve(hours)]

print("# Infiltration into dry soil\n# depth (cm) | head (cm) | 6 h | 12 h | 24 h")
for depth in np.linspace(0, 70, 281):
    print(f"{depth:6.2f}", *(f"{heads[i](depth):9.3f}" for i in (0, 1, 3)))
depths = np.linspace(0, 100, 200_001)
before, after = (float(np.trapezoid(0.266 * saturation(heads[i](depths)), depths)) for i in (2, 4))
inflow = float(heads[3].flux(0) - heads[3].flux(100))
print(f"# Gain over inflow: {(after - before) / 0.02 / inflow:.6f}")
assert abs((after - before) / 0.02 / inflow - 1) < 1e-4
