"""The cases of tests/trust with fronts or kinks: finite volumes on two grids, and Richardson's extrapolation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.special import erfc

from collocation import Array
from table import Columns, Method


@dataclass
class Conservation:
    """u_t + x^-m (x^m flux)' = source. Arrays have a row for each component, and a column for each node or face."""

    # The nodes, as a function of equally spaced points in [0, 1].
    grid: Callable[[Array], Array]
    initial: Callable[[Array], Any]
    # A function of u and u' between the nodes.
    flux: Callable[[Array, Array], Any]
    # A function of x and u.
    source: Callable[[Array, Array], Any] = lambda x, u: 0
    # The fluxes at the two ends, as a function of the values there.
    ends: Callable[[Array, Array], tuple[Any, Any]] = lambda left, right: (0, 0)
    # Whether the right end keeps its initial value instead.
    is_held: bool = False
    geometry: int = 0

    def on_grid(self, cells: int, inputs: Columns, tolerance: float) -> Array:
        x, m = self.grid(np.linspace(0, 1, cells + 1)), self.geometry
        faces = np.concatenate([x[:1], (x[:-1] + x[1:]) / 2, x[-1:]])
        volumes = np.diff(faces ** (m + 1)) / (m + 1)
        start = np.array([np.broadcast_to(u, x.shape) for u in self.initial(x)], dtype=float)
        count = len(start)

        def rates(_: float, state: Array) -> Array:
            u, flux = state.reshape(-1, count).T, np.empty((count, cells + 2))
            flux[:, 1:-1] = self.flux((u[:, :-1] + u[:, 1:]) / 2, np.diff(u) / np.diff(x))
            flux[:, 0], flux[:, -1] = self.ends(u[:, 0], u[:, -1])
            change = self.source(x, u) - np.diff(faces**m * flux) / volumes
            change[:, -1] *= not self.is_held
            return np.ravel(change.T)

        times, floor, band = inputs["times"], tolerance * np.tile(inputs["scale"], cells + 1) / 100, 2 * count - 1
        settings = {"rtol": tolerance, "atol": floor, "lband": band, "uband": band}
        run = solve_ivp(rates, (0, times[-1]), start.T.ravel(), "LSODA", times, **settings)
        if not run.success:
            raise ArithmeticError(run.message)
        values = CubicSpline(x, run.y.reshape(cells + 1, count, -1))(inputs["x"])
        return np.ravel(values.T)

    def solve(self, cells: int, inputs: Columns, tolerance: float) -> dict[str, Array]:
        coarse, fine = (self.on_grid(count, inputs, tolerance) for count in (cells, 2 * cells))
        return {"u": fine + (fine - coarse) / 3}


def column(*values: float) -> Array:
    return np.array(values)[:, None]


def reaction_zone(inputs: Columns) -> dict[str, Array]:
    return Conservation(
        grid=lambda s: 2 * s - 1,
        initial=lambda x: [erfc(10 * (x + 0.7)), erfc(10 * (0.7 - x)), 0],
        flux=lambda u, du: -column(0.1, 0.2, 0.001) * du,
        source=lambda x, u: column(-100, -100, 200) * u[0] * u[1],
    ).solve(1000, inputs, 1e-11)


def root_diffusivity(inputs: Columns) -> dict[str, Array]:
    """On the right half, which mirrors the left."""
    slab = Conservation(
        grid=lambda s: np.sin(np.pi / 2 * s) / 2,
        initial=lambda x: [np.where(x < x[-1], 1e-3, 1)],
        flux=lambda u, du: -np.sqrt(np.abs(u)) * du,
        is_held=True,
    )
    return slab.solve(1000, inputs | {"x": [abs(x) for x in inputs["x"]]}, 1e-9)


def critical_gradient(inputs: Columns) -> dict[str, Array]:
    def flux(u: Array, du: Array) -> Array:
        excess = np.maximum(-6.2 * du / u - 16 / 3, 0)
        return np.asarray(-np.clip(0.05867071240660586 * np.abs(u) ** 1.5 * excess**2, 0.05, 100) * du / 1.5)

    return Conservation(
        grid=lambda s: 2 * s,
        initial=lambda x: [15 - 7 * x],
        flux=flux,
        source=lambda x, u: 60e6 / (np.pi**2 * 6.2) * np.exp(-2 * x * x) / 1.602e4 / 1.5,
        is_held=True,
        geometry=1,
    ).solve(400, inputs, 1e-8)


def buffered_cell(inputs: Columns) -> dict[str, Array]:
    def binding(x: Array, u: Array) -> Array:
        buffer, acid = 1e10 * (u[0] * u[1] - 4.40945e-8 * u[2]), 1e10 * (u[0] * u[3] - 1.5135612484362071e-5 * u[4])
        return np.array([-buffer - acid, -buffer, buffer, -acid, acid])

    return Conservation(
        grid=lambda s: 0.005 * np.sin(np.pi / 2 * s),
        initial=lambda x: [6.30957344480193e-8, 0.011687176617824339, 0.01672342338217566, 0, 0],
        flux=lambda u, du: -column(1e-5, 6.5e-8, 6.5e-8, 1.84e-7, 1.84e-7) * du,
        source=binding,
        ends=lambda left, right: (0, [0, 0, 0, 0, 0.0095 * right[4] - 0.00019]),
        geometry=2,
    ).solve(400, inputs, 1e-7)


def catalytic_bed(inputs: Columns) -> dict[str, Array]:
    """The flow is part of the flux, so the inlet's condition gives the feed."""
    speeds = column(1, 1, 0, 0)

    def kinetics(x: Array, u: Array) -> Array:
        vacant = 1 - u[2] - u[3]
        adsorption = 30 * u[:2] * vacant - column(1.5, 1.2) * u[2:]
        return np.vstack([-adsorption, adsorption - 1000 * u[2] * u[3] * vacant**2])

    return Conservation(
        grid=lambda s: s,
        initial=lambda x: [1.04, 0.96, 0, 0],
        flux=lambda u, du: speeds * u - 1e-4 * du,
        source=kinetics,
        ends=lambda left, right: ([1.04, 0.96, 0, 0], speeds[:, 0] * right),
    ).solve(4000, inputs, 1e-8)


def rain_on_sand(inputs: Columns) -> dict[str, Array]:
    """The unknown is the saturation, in the top 8 cm. Below the front, the head stays as it was."""
    n, depth, pores = 2.68, 8, 0.43 - 0.045
    m = 1 - 1 / n
    dry = (1 + 14.5**n) ** -m

    def flux(saturation: Array, slope: Array) -> Array:
        s = np.clip(saturation, dry / 2, 0.999)
        conductivity = 29.7 * np.sqrt(s) * (1 - (1 - s ** (1 / m)) ** m) ** 2
        head_per_saturation = (s ** (-1 / m) - 1) ** (1 / n - 1) * s ** (-1 / m - 1) / (0.145 * n * m)
        return np.asarray(conductivity * (1 - head_per_saturation * slope) / pores)

    sand = Conservation(lambda s: depth * s, lambda x: [dry], flux, ends=lambda *_: (2.97 / pores, 0), is_held=True)
    saturation = sand.solve(400, inputs | {"x": [min(x, depth) for x in inputs["x"]], "scale": [1]}, 1e-8)["u"]
    return {"u": -((saturation ** (-1 / m) - 1) ** (1 / n)) / 0.145}


FINE: dict[str, Method] = {
    "critical-gradient": critical_gradient,
    "reaction-zone": reaction_zone,
    "root-diffusivity": root_diffusivity,
}
COARSE: dict[str, Method] = {
    "buffered-cell": buffered_cell,
    "rain-on-sand": rain_on_sand,
}
# It takes five minutes, and only checks the stored answer. Double its cells before storing a new one.
COARSEST: dict[str, Method] = {"catalytic-bed-1e-3": catalytic_bed}
