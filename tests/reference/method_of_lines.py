"""Problems in time with no closed form: Galerkin's method in space, and scipy's integrators in time."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from collocation import STEP, Array
from galerkin import Space
from table import Columns, Method

FREE = (False, False)
# Edges in (0, 1) for a layer that starts at the right end.
TOWARD_RIGHT = np.array([0, 0.2, 0.4, 0.6, 0.75, 0.87, 0.95, 0.985, 0.996, 0.999, 1])


def from_rest(mass: Array, load: Callable[[float, Array], Array], times: list[float], components: int = 1) -> Array:
    """Solves mass c' = load(t, c) from c = 0. The result's indices are the time, the component and the coefficient."""
    inverse, shape = np.linalg.inv(mass), (components, len(mass))

    def rates(t: float, c: Array) -> Array:
        return np.ravel(load(t, c.reshape(shape)) @ inverse)

    def jacobian(t: float, c: Array) -> Array:
        return np.column_stack([rates(t, c + 1j * STEP * unit).imag / STEP for unit in np.eye(c.size)])

    states = [np.zeros(components * len(mass))]
    for span in zip([0, *times], times, strict=False):
        run = solve_ivp(rates, span, states[-1], "Radau", jac=jacobian, rtol=1e-11, atol=1e-12)
        if not run.success:
            raise ArithmeticError(run.message)
        states.append(run.y[:, -1])
    return np.reshape(states[1:], (len(times), *shape))


def paper_heat(inputs: Columns) -> dict[str, Array]:
    """With x = -cos(angle), sin(angle) u_t = u'' + sin(angle)."""
    space = Space(np.linspace(0, np.pi, 7), 14, (True, True))
    sine = np.sin(space.x)
    c = from_rest(space.mass(sine), lambda _, c: space.load(-c @ space.slopes.T, sine), inputs["times"])
    return {"u": np.ravel(c @ space.at(np.arccos(-np.array(inputs["x"]))).T)}


def particle(k: Callable[[Array], Array], outflow: Callable[[float, Array], Array | float], inputs: Columns) -> Array:
    """A unit sphere that starts at 0."""
    space = Space(TOWARD_RIGHT, 14, FREE)
    area, surface = space.x**2, space.at([1])

    def load(t: float, c: Array) -> Array:
        flux = -k(c @ space.values.T) * (c @ space.slopes.T)
        return space.load(area * flux, 0) - outflow(t, c @ surface.T) * surface

    return np.ravel(from_rest(space.mass(area), load, inputs["times"]) @ space.at(inputs["x"]).T)


def particle_kinetics(inputs: Columns) -> dict[str, Array]:
    """In units of the radius and the diffusion time, for (u - 5000) / 10000."""
    radius, duration = 5e-6, 5e-6**2 / 1e-14

    def outflow(t: float, v: Array) -> Array:
        u, voltage = 5000 + 1e4 * v, 1.5 + 0.5 * np.sin(duration * t / 100)
        return np.asarray(1e-9 * np.sqrt(u * (3e4 - u)) * np.sinh(u / 1e4 - voltage) * duration / radius / 1e4)

    scaled = {"x": [x / radius for x in inputs["x"]], "times": [t / duration for t in inputs["times"]]}
    return {"u": 5000 + 1e4 * particle(lambda v: 1 + (5000 + 1e4 * v) / 3e4, outflow, scaled)}


def radiating_slab(inputs: Columns) -> dict[str, Array]:
    """The unknown is the change in the enthalpy 400 u + 0.1 u^2, in millions."""
    space = Space(0.05 * TOWARD_RIGHT, 14, FREE)
    surface = space.at([0.05])

    def temperature(enthalpy: Array) -> Array:
        return np.asarray(np.sqrt(3400**2 + 1e7 * enthalpy) - 2000)

    def load(_: float, c: Array) -> Array:
        flux = -30e6 * (c @ space.slopes.T) / (400 + 0.2 * temperature(c @ space.values.T))
        radiated = 0.8 * 5.67e-8 * (temperature(c @ surface.T) ** 4 - 300**4)
        return np.asarray(space.load(flux, 0) - radiated * surface)

    return {"u": np.ravel(temperature(from_rest(space.mass(7800e6), load, inputs["times"]) @ space.at(inputs["x"]).T))}


def squeeze_film(inputs: Columns) -> dict[str, Array]:
    """The unknown is u - 1, and the equation is divided by 10 times the gap."""
    space = Space(TOWARD_RIGHT, 14, (False, True))

    def load(t: float, c: Array) -> Array:
        u, gap = 1 + c @ space.values.T, 1 + 0.4 * np.sin(t)
        return space.load(-space.x * u * gap**2 / 10 * (c @ space.slopes.T), -space.x * u * 0.4 * np.cos(t) / gap)

    return {"u": 1 + np.ravel(from_rest(space.mass(space.x), load, inputs["times"]) @ space.at(inputs["x"]).T)}


def axon(inputs: Columns) -> dict[str, Array]:
    space = Space(np.append([0, 0.5], np.linspace(2, 20, 10)), 14, FREE)
    left = space.at([0])[0]

    def load(t: float, c: Array) -> Array:
        u, v = c @ space.values.T
        excited = space.load(-c[0] @ space.slopes.T, u * (u - 0.1) * (1 - u) - v) + t * np.exp(-t / 2) * left
        return np.array([excited, space.load(0, 0.01 * (u - 0.5 * v))])

    return {"u": np.ravel(from_rest(space.mass(1), load, inputs["times"], 2) @ space.at(inputs["x"]).T)}


def double_layer(inputs: Columns) -> dict[str, Array]:
    """The unknowns are the ions' concentrations less 1. The potential less x follows from their difference."""
    half = np.append(1 - 0.35 ** np.arange(6), 1)
    edges = np.append(-half[:0:-1], half)
    ions, field = Space(edges, 17, FREE), Space(edges, 17, (True, True))
    potential_of = np.linalg.solve(field.stiffness(0.005), field.values.T * field.weights @ ions.values).T

    def load(_: float, c: Array) -> Array:
        slope = 1 + (c[0] - c[1]) @ potential_of @ field.slopes.T
        return ions.load(-c @ ions.slopes.T + np.array([[-1], [1]]) * (1 + c @ ions.values.T) * slope, 0)

    x, states = inputs["x"], from_rest(ions.mass(1), load, inputs["times"], 2)
    return {
        "u": np.ravel([[*(1 + c @ ions.at(x).T), x + (c[0] - c[1]) @ potential_of @ field.at(x).T] for c in states])
    }


def melt_wave(inputs: Columns) -> dict[str, Array]:
    """The porosity is kept at the Gauss points and the wanted ones. Its rate is the pressure, from a linear solve."""
    space = Space(np.linspace(0, 40, 21), 18, (True, True))
    inner, basis = len(space.x), np.vstack([space.values, space.at(inputs["x"])])

    def pressure(_: float, porosity: Array) -> Array:
        permeability = porosity[:inner] ** 3
        return np.asarray(
            basis @ np.linalg.solve(space.stiffness(permeability) + space.mass(1), space.load(permeability, 0))
        )

    start = 1 + 0.8 * np.exp(-((np.append(space.x, inputs["x"]) - 12) ** 2) / 8)
    run = solve_ivp(pressure, (0, inputs["times"][-1]), start, "DOP853", inputs["times"], rtol=1e-13, atol=1e-13)
    return {"u": np.ravel([[porosity[inner:], pressure(0, porosity)[inner:]] for porosity in run.y.T])}


CASES: dict[str, Method] = {
    "paper-heat": paper_heat,
    "particle-nonlinear": lambda inputs: {"u": particle(lambda u: np.exp(2 * u), lambda t, u: -1.0, inputs)},
    "particle-kinetics": particle_kinetics,
    "radiating-slab": radiating_slab,
    "squeeze-film": squeeze_film,
    "axon": axon,
    "double-layer": double_layer,
    "melt-wave": melt_wave,
}
