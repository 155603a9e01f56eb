"""The nonlinear problems of tests/solver: closed forms and first integrals, or else collocation."""

from functools import cache, partial

import numpy as np
from mpmath import mp
from scipy.optimize import brentq

from collocation import Array, Profile, at, collocate
from exact import Function, Real, inverse, one, solution
from table import Columns, Method


def ignition(branch: int) -> Method:
    def u(x: Real) -> Real:
        b = 3 + branch * mp.sqrt(8)
        return mp.log(8 * b / (1 + b * x * x) ** 2)

    return solution(u, one)


def oxygen_series(centre: Real) -> list[Real]:
    """The coefficients of u in powers of x^2. The uptake r solves (u + 0.03119) r = 0.76129 u."""
    u, r = [centre], list[Real]()
    for k in range(80):
        r.append((0.76129 * u[k] - mp.fdot(r, u[k:0:-1])) / (centre + 0.03119))
        u.append(r[k] / ((2 * k + 2) * (2 * k + 3)))
    return u


@cache
def oxygen_at_centre() -> Real:
    return mp.findroot(lambda centre: sum((5 + 2 * k) * a for k, a in enumerate(oxygen_series(centre))) - 5, 0.8)


def oxygen(x: Real) -> Real:
    return sum(a * x ** (2 * k) for k, a in enumerate(oxygen_series(oxygen_at_centre())))


def kirchhoff(potential: Function) -> Method:
    """With no source, the integral of k is linear in x. u rises from 0 to 1."""
    return solution(lambda x: inverse(potential, (1 - x) * potential(mp.zero) + x * potential(mp.one), 0, 1))


def peaked(height: float, width: float) -> Method:
    return kirchhoff(lambda u: u + mp.sqrt(mp.pi) / 2 * height * width * mp.erf((u - 0.25) / width))


def meniscus(x: Real) -> Real:
    radius = mp.one / 1.9995
    return mp.sqrt(radius**2 - (x - 0.5) ** 2) - mp.sqrt(radius**2 - 0.25)


def overshoot(x: Real) -> Real:
    """flux^2 / 2 is the integral of k (100 u - 1) from u(1), which is 0.01 to 30 digits. s is log(u - 0.01)."""
    level = mp.mpf("0.01")

    def dx_ds(s: Real) -> Real:
        d = mp.exp(s)
        energy = level * (1 - level) / 2 + (1 - 2 * level) * d / 3 - d * d / 4
        return (level + d) * (1 - level - d) / mp.sqrt(200 * energy)

    top = mp.log(1 - level)
    return level + mp.exp(inverse(lambda s: mp.quad(dx_ds, [top, (7 * top + s) / 8, s]), -x, -45, top))


EXACT: dict[str, Method] = {
    "lane-emden-5": solution(lambda x: 1 / mp.sqrt(1 + x * x / 3), lambda x: x * x),
    "ignition": ignition(-1),
    "ignition-upper-branch": ignition(1),
    "oxygen-in-a-cell": solution(oxygen, lambda x: x * x),
    "conductivity-1+u": solution(
        lambda x: mp.sqrt(1 + 2 * mp.sqrt(1 - x * x)) - 1, lambda x: mp.sqrt((1 - x * x) * (1 + 2 * mp.sqrt(1 - x * x)))
    ),
    "conductivity-1/u": solution(lambda x: 300 * 4**x, lambda x: 4**-x / 300),
    "vanishing-mobility": solution(mp.cbrt, lambda x: mp.cbrt(x) ** 2),
    "burgers": solution(lambda x: -mp.tanh(5 * x), lambda _: 0.1),
    "shock-misplaced": solution(lambda x: -mp.tanh((x - 0.5) / 0.03)),
    "burgers-wall": solution(lambda x: mp.tanh(0.5 - x / 0.01)),
    "k-blows-up": solution(lambda x: x**5),
    "k-peak-narrow": peaked(200, 0.003),
    "k-peak-wide": peaked(56, 0.01),
    "k-cubed": solution(lambda x: mp.root(x + (1 - x) * mp.mpf(0.01) ** 4, 4)),
    "tabulated-k": kirchhoff(lambda u: u + 2 * max(u - 0.4, 0) ** 2 - 3 * max(u - 0.7, 0) ** 2),
    "guess-at-the-bounds": solution(lambda x: 0.5 + mp.sin(mp.asin(1 - 2 * x) / 3)),
    "guess-one-percent-high": solution(lambda x: 1 - x * x),
    "tiny-units": solution(lambda x: 2e-12 * mp.sinh(mp.asinh(22.5 * x * (1 - x)) / 3)),
    "meniscus": solution(meniscus),
    "p-laplacian-4": solution(lambda x: 0.75 * (mp.cbrt(0.5) ** 4 - mp.cbrt(abs(x - 0.5)) ** 4)),
    "power-law-pipe-n0.5": solution(lambda x: (1 - x**3) / 12),
    "dead-core": solution(lambda x: max(2 * x - 1, 0) ** 4),
    "emden-fowler": solution(mp.sqrt),
    "cash-20-0.0001": solution(lambda x: 1 + 1e-4 * mp.log(mp.cosh((x - 0.745) / 1e-4))),
    "overshoot-blamed": solution(overshoot),
    "double-layer-half-line": solution(lambda x: 4 * mp.atanh(mp.tanh(1.5) * mp.exp(-x))),
}


def first_component(profile: Profile, inputs: Columns) -> dict[str, Array]:
    return {"u": at(profile, inputs["x"])[0]}


def firm(inputs: Columns) -> dict[str, Array]:
    def rates(x: Array, y: Array) -> list[Array]:
        u, du = y
        c = -(x * 0.1007 + 1 / 3 + x / 1.5 + x * x / 3 + x * 0.05 + 0.18)
        return [du, (c * du + (0.1007 + 1 / 1.5 + x / 1.5 + 0.06) * u - u * u / (3 * du)) / 0.00405]

    edges = np.linspace(0.06, 0.19, 41)
    found = collocate(rates, lambda a, b: [a[1] - 1.06, b[1] - 1], edges, lambda x: [1.2 + x, np.ones_like(x)])
    return first_component(found, inputs)


def vortex(inputs: Columns) -> dict[str, Array]:
    """The error of the far condition decays inward like exp(-sqrt(2) distance)."""
    found = collocate(
        lambda x, y: [y[1], y[0] / x**2 - y[1] / x + y[0] ** 3 - y[0]],
        lambda a, b: [a[0], b[0] - 1],
        np.linspace(0, 60, 241),
        lambda x: [x / np.sqrt(2 + x * x), 2 / (2 + x * x) ** 1.5],
    )
    return first_component(found, inputs)


def around_shock(position: float, viscosity: float) -> Array:
    """Edges in (0, 1) that crowd toward a shock, and toward 0."""
    offsets = viscosity * np.sinh(np.arange(-80, 81) / 6)
    edges = np.concatenate([position + offsets, np.geomspace(viscosity, 0.02, 30), np.linspace(0, 1, 51)])
    return np.unique(edges.clip(0, 1))


def nozzle_rates(viscosity: float, x: Array, y: Array) -> list[Array]:
    u, du, area = y[0], y[1] / viscosity, 1 + x * x
    return [du, ((1.2 - viscosity * 2 * x) * u * du - du / u - 2 * x / area * (1 - 0.2 * u * u)) / (area * u)]


def nozzle(viscosity: float, inputs: Columns) -> dict[str, Array]:
    """By continuation in the viscosity, for u and viscosity u'. The mesh follows the sonic point in the shock."""

    def straight(x: Array) -> list[Array]:
        return [0.9129 - 0.5379 * x, 0 * x]

    profile: Profile = straight
    shock = 0.5
    for step in np.geomspace(0.5, viscosity, int(4 * np.log(0.5 / viscosity))):
        edges = around_shock(shock, step)
        profile = collocate(partial(nozzle_rates, step), lambda a, b: [a[0] - 0.9129, b[0] - 0.375], edges, profile)
        if at(profile, 0.2)[0, 0] > 0.9129:
            shock = brentq(lambda x, known=profile: at(known, x)[0, 0] - 0.9129, 0.2, 1, xtol=1e-3 * step)
    return first_component(profile, inputs)


def cole(inputs: Columns) -> dict[str, Array]:
    """The outer solutions x - 7/6 and x + 1/2 meet in a shock at 1/3. The unknowns are u and viscosity u'."""
    viscosity = 1e-5

    def guess(x: Array) -> list[Array]:
        shock = np.tanh(5 / 12 * (x - 1 / 3) / viscosity)
        return [x - 1 / 3 + 5 / 6 * shock, viscosity + 25 / 72 * (1 - shock**2)]

    found = collocate(
        lambda _, y: [y[1] / viscosity, y[0] * (1 - y[1] / viscosity)],
        lambda a, b: [a[0] + 7 / 6, b[0] - 1.5],
        around_shock(1 / 3, viscosity),
        guess,
    )
    return first_component(found, inputs)


COLLOCATED: dict[str, Method] = {
    "firm-value-slopes-only": firm,
    "vortex": vortex,
    "cash-24-0.001": partial(nozzle, 1e-3),
    "cash-24-1e-05": partial(nozzle, 1e-5),
    "cash-30-1e-05": cole,
}
