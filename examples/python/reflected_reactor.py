"""The critical radius of a spherical core in a reflector, with two neutron groups. Lengths are in centimetres."""

import numpy as np
from numpy.typing import NDArray

from chebdeg import Dirichlet, Modes, Problem, System

Array = NDArray[np.float64]
REFLECTOR = 30.0
# Each is for the core, and then for the reflector.
DIFFUSION, REMOVAL, SLOWING = [(1.4, 1.2), (0.4, 0.2)], [(0.03, 0.04), (0.08, 0.02)], (0.02, 0.04)
FISSION = (0.008, 0.135)


def fundamental(radius: float, reflector: float) -> Modes:
    def by_region(r: Array, values: tuple[float, float]) -> Array:
        return np.where(r < radius, *values)

    def group(p: tuple[float, float], q: tuple[float, float]) -> Problem:
        problem = Problem(0, radius + reflector, geometry=2, right=Dirichlet(0))
        return problem.set(p=lambda r: by_region(r, p), q=lambda r: by_region(r, q))

    return System(
        [group(p, q) for p, q in zip(DIFFUSION, REMOVAL, strict=True)],
        source=lambda r, t, u, du, z: [0 * r, by_region(r, SLOWING) * u[0]],
        storage=lambda r, t, u, du, z: [(r < radius) * (FISSION[0] * u[0] + FISSION[1] * u[1]), 0 * r],
    ).eigensolve(1, modes=True)


def critical_radius(reflector: float) -> float:
    """Where 1/k is 1, by the secant method."""
    radii = [30.0, 40.0]
    misses = [fundamental(radius, reflector).values[0].real - 1 for radius in radii]
    while abs(misses[-1]) > 1e-9:
        radii.append(radii[-1] - misses[-1] * (radii[-1] - radii[-2]) / (misses[-1] - misses[-2]))
        misses.append(fundamental(radii[-1], reflector).values[0].real - 1)
    return radii[-1]


bare, reflected = critical_radius(0), critical_radius(REFLECTOR)
fast, thermal = fundamental(reflected, REFLECTOR).real[0]
print("# A critical core in a reflector\n# radius (cm) | neutron flux | fast | thermal")
for r in np.linspace(0, reflected + REFLECTOR, 81):
    print(f"{r:8.4f} {fast(r):9.6f} {thermal(r):9.6f}")
print(f"# Critical radius: {bare:.4f} bare, and {reflected:.4f} reflected")

# A bare sphere has the buckling (pi / radius)^2.
leaks = [p[0] * (np.pi / bare) ** 2 + q[0] for p, q in zip(DIFFUSION, REMOVAL, strict=True)]
assert abs((FISSION[0] + FISSION[1] * SLOWING[0] / leaks[1]) / leaks[0] - 1) < 1e-8
assert reflected < bare
