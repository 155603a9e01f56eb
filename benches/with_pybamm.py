"""Times both particles of a battery through a discharge at 1C, beside PyBaMM's single-particle model. Both are called from Python.

The data are Chen et al.'s (J. Electrochem. Soc. 167, 2020), as PyBaMM ships them. PyBaMM's model is built before it is timed.
"""

import timeit
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pybamm
from numpy.typing import NDArray

import chebdeg

Array = NDArray[np.float64]

TIMES = np.linspace(0, 3500, 351)
FARADAY = 96485.33212331001
DATA = pybamm.ParameterValues("Chen2020")


class Particle(NamedTuple):
    radius: float
    diffusivity: float
    initial: float
    outflow: float

    def exact(self) -> Array:
        """The surface concentration, as a series in the roots of tan l = l."""
        turns = np.pi * np.arange(1, 2000)
        roots = turns
        for _ in range(14):
            roots = turns + np.arctan(roots)
        age = self.diffusivity * TIMES[1:] / self.radius**2
        drop = 3 * age + 0.2 - 2 * np.exp(-np.outer(age, roots**2)) @ roots**-2
        return np.asarray(self.initial - self.outflow * self.radius / self.diffusivity * drop)

    def solved(self, tolerance: float) -> Array:
        sphere = chebdeg.Problem(0, self.radius, geometry=2, p=self.diffusivity, initial=self.initial)
        sphere.set(right=chebdeg.Flux(self.outflow), tolerance=tolerance)
        return np.array([solution(self.radius) for solution in sphere.evolve(TIMES[1:])])


def particle(side: str, sign: float) -> Particle:
    radius = DATA[f"{side} particle radius [m]"]
    area = DATA["Electrode width [m]"] * DATA["Electrode height [m]"]
    solid = area * DATA[f"{side} electrode thickness [m]"] * DATA[f"{side} electrode active material volume fraction"]
    outflow = sign * DATA["Current function [A]"] * radius / (3 * solid * FARADAY)
    initial = DATA[f"Initial concentration in {side.lower()} electrode [mol.m-3]"]
    return Particle(radius, DATA[f"{side} particle diffusivity [m2.s-1]"], initial, outflow)


PARTICLES = [particle("Negative", 1), particle("Positive", -1)]


def theirs(points: int, tolerance: float) -> Callable[[], list[Array]]:
    model = pybamm.lithium_ion.SPM()
    counts = {**model.default_var_pts, "r_n": points, "r_p": points}
    solver = pybamm.IDAKLUSolver(rtol=tolerance, atol=tolerance)
    simulation = pybamm.Simulation(model, parameter_values=DATA, var_pts=counts, solver=solver)

    def run() -> list[Array]:
        found = simulation.solve([0, TIMES[-1]], t_interp=TIMES)
        names = [f"X-averaged {side} particle surface concentration [mol.m-3]" for side in ("negative", "positive")]
        return [found[name].entries[1:] for name in names]

    return run


def ours(tolerance: float) -> Callable[[], list[Array]]:
    return lambda: [own.solved(tolerance) for own in PARTICLES]


def measured(job: Callable[[], list[Array]]) -> tuple[float, float]:
    """The time in milliseconds when warm, and the largest error at any output."""
    exact = [own.exact() for own in PARTICLES]
    error = np.max([abs(found - own).max() / own.max() for found, own in zip(job(), exact, strict=True)])
    return 1e3 * min(timeit.repeat(job, number=1, repeat=20)), float(error)


if __name__ == "__main__":
    print("\n| target | chebdeg, ms | error | PyBaMM, ms | error | points | ratio |\n|---|---|---|---|---|---|---|")
    for target in 1e-2, 1e-3, 1e-4, 1e-5:
        own, own_error = measured(ours(target))
        if not own_error <= target:
            raise SystemExit(f"The particles are wrong by {own_error:.1e}")
        # PyBaMM gets the fewest points that reach the target.
        for points in 4, 5, 6, 8, 10, 12, 14, 16, 18, 24, 32:
            peer, error = measured(theirs(points, target / 10))
            if error <= target:
                break
        print(
            f"| {target:.0e} | {own:.1f} | {own_error:.0e} | {peer:.1f} | {error:.0e} | {points} | {peer / own:.2f} |"
        )
