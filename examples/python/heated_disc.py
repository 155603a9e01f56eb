"""A disc with a hot spot off its centre, cooled at its rim. All the heat that the spot makes must leave there."""

import numpy as np
from numpy.typing import NDArray

from chebdeg import Powers, Problem, Robin, Separable

Array = NDArray[np.float64]
CENTRE, WIDTH, BIOT = 0.4, 0.1, 5.0


def spot(r: Array, angle: Array) -> Array:
    square = (r * np.cos(angle) - CENTRE) ** 2 + (r * np.sin(angle)) ** 2
    heat: Array = np.exp(-square / WIDTH**2) / (np.pi * WIDTH**2)
    return heat


radius = Problem(0, 1, geometry=1, w=Powers(-2, 0), right=Robin(BIOT, -1, 0), tolerance=1e-8)
around = Problem(-np.pi, np.pi, periodic=True, tolerance=1e-8)
u = Separable(radius, around, f=spot).solve()

print("# A disc with a hot spot\n# x | y | temperature")
radii, angles = np.linspace(0, 1, 31), np.linspace(-np.pi, np.pi, 97)
for r, ring in zip(radii, u.grid(radii, angles), strict=True):
    for angle, temperature in zip(angles, ring, strict=True):
        print(f"{r * np.cos(angle):8.5f} {r * np.sin(angle):8.5f} {temperature:8.6f}")
    print()
loss = 2 * np.pi * u(1, angles[1:], what="flux").mean()
print(f"# Heat lost at the rim: {loss:.9f}")
assert abs(loss - 1) < 1e-7
