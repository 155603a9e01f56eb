"""Ice at -10 C melts from a wall at 25 C. The front meets Neumann's condition for a similarity solution."""

from math import erf, erfc, exp, pi, sqrt

import numpy as np

from chebdeg import Dirichlet, Problem, System

CAPACITY, CONDUCTIVITY, LATENT = (4.2e6, 1.9e6), (0.6, 2.2), 3.06e8  # of water and of ice, in SI units

ice = System(
    Problem(0, 4, initial=-10, left=Dirichlet(25), right=Dirichlet(-10)),
    storage=lambda x, t, u, du, z: np.where(u > 0, CAPACITY[0] * u + LATENT, CAPACITY[1] * u),
    conductivity=lambda x, t, u, du, z: np.where(u > 0, *CONDUCTIVITY),
)
seconds = [3600, 21600, 86400]
temperatures = [state.u[0] for state in ice.evolve(seconds)]

print("# Melting ice\n# x (m) | temperature (C) | 1 h | 6 h | 24 h")
for x in np.linspace(0, 0.3, 301):
    print(f"{x:5.3f}", *(f"{u(x):8.4f}" for u in temperatures))
(front,), t = temperatures[-1].crossings(0), seconds[-1]
water, solid = (sqrt(k / c * t) for k, c in zip(CONDUCTIVITY, CAPACITY, strict=True))
arriving = 25 * CONDUCTIVITY[0] * exp(-((front / water) ** 2) / 4) / (sqrt(pi) * water * erf(front / water / 2))
leaving = 10 * CONDUCTIVITY[1] * exp(-((front / solid) ** 2) / 4) / (sqrt(pi) * solid * erfc(front / solid / 2))
mismatch = (arriving - leaving) / (LATENT * front / (2 * t)) - 1
print(f"# After a day the front is at {front:.7f} m. Mismatch of Neumann's condition: {mismatch:.1e}")
assert abs(mismatch) < 2e-4
