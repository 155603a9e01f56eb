"""The steady problems of tests/systems: closed forms, or else collocation."""

from functools import partial

import numpy as np
from mpmath import mp

from collocation import Array, Profile, at, collocate
from exact import Real, solution
from table import Columns, Method

UNIT = np.linspace(0, 1, 101)


def step_bearing(x: Real) -> Real:
    """The flux is constant, so u is linear on either side of the step."""
    step = mp.mpf(0.7)
    peak = 6 / (8 / step + 1 / (1 - step))
    return peak * min(x / step, (1 - x) / (1 - step))


def fuel_pin(x: Real) -> Real:
    """From the coolant inward: the film, the cladding, the gap and the fuel."""
    fuel, outer = mp.mpf(4e-3), mp.mpf(5e-3)
    power = 2e8 * fuel**2
    cladding = (1.74e7 + power / outer) / 3e4 + power / 16 * mp.log(outer / max(x, fuel))
    return cladding if x >= fuel else cladding + 2e-4 * power / fuel + 1e8 * (fuel**2 - x * x) / 3


def two_groups(inputs: Columns) -> dict[str, list[Real]]:
    """Both groups have the shape of the sphere's first mode."""
    buckling = (mp.pi / 50) ** 2
    ratio = 0.02 / (0.4 * buckling + 0.08)
    u = [size * mp.sincpi(mp.mpf(x) / 50) for size in (1, ratio) for x in inputs["x"]]
    return {"u": u, "z": [0.135 * ratio / (1.4 * buckling + 0.03)]}


def tapered_beam(inputs: Columns) -> dict[str, list[Real]]:
    def moment(x: Real) -> Real:
        return (1 - x) ** 2 / 2

    def deflection(x: Real) -> Real:
        return mp.quad(lambda s: (x - s) * moment(s) / (2 - s) ** 3, [0, x])

    return {"u": [u(mp.mpf(x)) for u in (deflection, moment) for x in inputs["x"]]}


def components(profile: Profile, inputs: Columns) -> dict[str, Array]:
    """Each component is followed by its slope or its flux."""
    return {"u": at(profile, inputs["x"])[::2].ravel()}


def journal_bearing(inputs: Columns) -> dict[str, Array]:
    def rates(x: Array, y: Array) -> list[Array]:
        gap = 1 + 0.8 * np.cos(x)
        return [(6 * gap - y[1]) / gap**3, -3 * gap**3 * y[0]]

    return components(collocate(rates, lambda a, b: list(a - b), 2 * np.pi * UNIT, lambda x: [x, x]), inputs)


def gas_slider(inputs: Columns) -> dict[str, Array]:
    """The second unknown is the flux in thousands."""
    found = collocate(
        lambda x, y: [1000 * (y[0] * (2 - x) - y[1]) / (y[0] * (2 - x) ** 3), 0 * y[1]],
        lambda a, b: [a[0] - 1, b[0] - 1],
        1 - np.linspace(1, 0, 201) ** 3,
        lambda x: [2 / (2 - x) - np.exp(700 * (x - 1)), 2 + 0 * x],
    )
    return components(found, inputs)


def hot_pellet(inputs: Columns) -> dict[str, Array]:
    def rates(x: Array, y: Array) -> list[Array]:
        rate = y[0] * np.exp(12 - 12 / y[2])
        return [y[1], 4 * rate - 2 * y[1] / x, y[3], -0.2 * rate - 2 * y[3] / x]

    def conditions(a: Array, b: Array) -> list[Array]:
        return [a[1], a[3], 50 * (b[0] - 1) + b[1], 10 * (b[2] - 1) + b[3]]

    return components(collocate(rates, conditions, UNIT, lambda x: np.outer([1, 0, 1, 0], np.ones_like(x))), inputs)


def porous_channel(inputs: Columns) -> dict[str, Array]:
    """By continuation in the Reynolds number, from the cubic of creeping flow."""

    def rates(reynolds: float, _: Array, y: Array) -> list[Array]:
        return [y[1], y[2], y[3], reynolds * (y[1] * y[2] - y[0] * y[3])]

    def creeping(x: Array) -> list[Array]:
        return [x * x * (3 - 2 * x), 6 * x * (1 - x), 6 - 12 * x, np.full_like(x, -12)]

    found: Profile = creeping
    for reynolds in (10, 30, 100):
        found = collocate(partial(rates, reynolds), lambda a, b: [a[0], a[1], b[0] - 1, b[1]], UNIT, found)
    return components(found, inputs)


def swirling_flow(inputs: Columns) -> dict[str, Array]:
    """By continuation in the Reynolds number, from a swirl that is linear between the discs."""

    def rates(reynolds: float, _: Array, y: Array) -> list[Array]:
        f, df, h, dh, g, dg = y
        return [df, h, dh, -reynolds * (f * dh + g * dg), dg, reynolds * (df * g - f * dg)]

    def conditions(a: Array, b: Array) -> list[Array]:
        return [a[0], a[1], a[4] + 1, b[0], b[1], b[4] - 1]

    def creeping(x: Array) -> list[Array]:
        return [*np.zeros((4, x.size)), 2 * x - 1, np.full_like(x, 2)]

    found: Profile = creeping
    for reynolds in (10, 30, 100):
        found = collocate(partial(rates, reynolds), conditions, UNIT, found)
    return components(found, inputs)


CASES: dict[str, Method] = {
    "step-bearing": solution(step_bearing),
    "fuel-pin": solution(fuel_pin),
    "two-groups": two_groups,
    "tapered-beam": tapered_beam,
    "journal-bearing": journal_bearing,
    "gas-slider": gas_slider,
    "hot-pellet": hot_pellet,
    "porous-channel": porous_channel,
    "swirling-flow": swirling_flow,
}
