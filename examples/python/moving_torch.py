"""A torch moves along an insulated plate. All the heat that it has given stays there."""

import numpy as np
from numpy.typing import NDArray

from chebdeg import Box, Flux, Problem, Separable

Array = NDArray[np.float64]
SPEED, WIDTH, DIFFUSIVITY = 1.0, 0.08, 0.03


def torch(x: Array, y: Array, t: float, u: Array, du: Array) -> Array:
    heat: Array = np.exp(-((x - 0.4 - SPEED * t) ** 2 + y**2) / WIDTH**2) / (np.pi * WIDTH**2)
    return heat


length = Problem(0, 2, p=DIFFUSIVITY, left=Flux(0), right=Flux(0))
width = Problem(-0.5, 0.5, p=DIFFUSIVITY, left=Flux(0), right=Flux(0))
(u,) = Box(Separable(length, width), source=torch).evolve([1.1])

print("# A moving torch\n# x | y | temperature")
xs, ys = np.linspace(0, 2, 81), np.linspace(-0.5, 0.5, 41)
for x, line in zip(xs, u.grid(xs, ys), strict=True):
    for y, temperature in zip(ys, line, strict=True):
        print(f"{x:6.3f} {y:6.3f} {temperature:8.5f}")
    print()
print(f"# Heat in the plate: {u.integral():.5f}")
assert abs(u.integral() - 1.1) < 1e-4
