"""Breaks, the resolution in time, and end values that change with time. Expected values are closed forms."""

import math

import numpy as np
import pytest
from common import SEALED

import chebdeg
from chebdeg import Bounded, Dirichlet, Evolution, Flux, Neumann, Plan, Problem, Robin, Samples, Separable, System
from chebdeg._time_series import TimeSeries


def flashed(duration, **settings):
    """A flash raises the level from 1 to 2."""

    def flash(x, t, u, du, z):
        return (0.37 <= t < 0.37 + duration) / duration

    return System(Problem(0, 1, initial=1, **SEALED), source=flash, **settings)


def stored(inflow, time):
    """What has flowed into an empty tank."""
    return Problem(0, 1, left=Flux(inflow), right=Flux(0), tolerance=1e-8).evolve([time])[0].integral()


def test_breaks_reveal_a_flash():
    breaks = np.array([0.37 + 1e-7, 0.37])
    system = flashed(1e-7, breaks=breaks)
    breaks[:] = 0.9
    assert system.set(resolution=math.inf).evolve([1])[0].u[0](0.5) == pytest.approx(2)


def test_a_resolution_reveals_a_flash():
    assert flashed(1e-4, resolution=1e-4).evolve([1])[0].u[0](0.5) == pytest.approx(2)


def test_bad_breaks_and_resolutions_are_refused():
    with pytest.raises(chebdeg.Error, match="duration"):
        flashed(1, resolution=-1)
    with pytest.raises(chebdeg.Error, match=r"t\[1\]"):
        flashed(1, breaks=[0, math.nan])


@pytest.mark.parametrize(
    "right",
    [Dirichlet(lambda t: 4 + 18 * t), Flux(lambda t: -12), Neumann(lambda t: 4), Robin(2, 1, lambda t: 36 * t - 4)],
)
def test_each_condition_takes_a_function_of_time(right):
    # u = x^2 + 18 t in a sphere.
    sphere = Problem(0, 2, geometry=2, p=3, initial=lambda x: x * x, right=right)
    assert sphere.evolve([0.5])[0](1) == pytest.approx(10, rel=2e-6)
    evolution = Evolution(sphere)
    evolution.advance(1)
    assert evolution.solution()(1) == pytest.approx(19, rel=2e-6)


def test_the_other_conditions_at_that_end_still_hold():
    ramp = Problem(0, 1, initial=lambda x: x * x / 2, left=Dirichlet(lambda t: t), right=Flux(-1))
    immobile = Problem(0, 1, p=0, f=2)
    lines = [Problem(0, 1, p=2, initial=lambda x: 1 + x, left=c, right=Dirichlet(2)) for c in (Neumann(1), Flux(-2))]
    level = Problem(0, 1, initial=3, left=Bounded(), right=Flux(0))
    (state,) = System(immobile, *lines, ramp, level).evolve([1])
    assert [u(0) for u in state.u] == pytest.approx([2, 1, 1, 1, 3], rel=3e-6)


def test_an_end_function_serves_the_other_end():
    ramp = Problem(0, 1, initial=lambda x: x * x / 2, left=Dirichlet(lambda t: t))
    assert System(ramp, right=lambda t, u, flux, z: flux + 1).evolve([1])[0].u[0](1) == pytest.approx(1.5)


def test_a_steady_solve_takes_time_zero():
    rod = Problem(0, 1, left=Dirichlet(lambda t: 2 + t), right=Dirichlet(Samples([-1, 1], [0, 8], "linear")))
    assert [rod.solve()(0.5), System(rod).solve().u[0](0.5)] == pytest.approx([3, 3])
    plan = Plan(rod)
    assert plan.solution(0 * plan.nodes)(0.5) == pytest.approx(3)
    assert Separable(rod, Problem(0, 1, **SEALED)).solve()(0.5, 0.5) == pytest.approx(3)
    assert rod.set(left=Dirichlet(math.sin), right=Dirichlet(0)).eigensolve(1).values == pytest.approx([math.pi**2])


def test_a_value_need_not_exist_before_the_start():
    tank = Problem(0, 1, left=Flux(lambda t: 1 / t), right=Flux(0))
    assert tank.evolve([2], start=1)[0].integral() == pytest.approx(math.log(2), rel=2e-6)


def test_the_knots_of_samples_are_breaks():
    shower = Samples([0, 0.37, 0.37 + 1e-6], [0, 1e6, 0], "steps")
    assert stored(shower, 1) == pytest.approx(1)
    tank = Problem(0, 1, initial=1, left=Flux(shower), right=Flux(0))
    system = System(tank, source=lambda x, t, u, du, z: 1e6 * (0.6 <= t < 0.6 + 1e-6), breaks=[0.6, 0.6 + 1e-6])
    assert system.evolve([1])[0].u[0].integral() == pytest.approx(3, rel=2e-6)


@pytest.mark.parametrize("kind", ["spline", "monotone", "linear", "steps"])
def test_samples_in_time_are_joined_as_those_in_x(kind):
    t = [0, 0.5, 0.7, 1.5, 2, 2, 2.4, 3, 3, 3.5, 3.5, 4, 4.1, 4.7, 5]
    y = [1, 3, 2, 2.5, 4, 1, 2, 5, 3, 1, 2, 2, 4, 5, 1]
    # The flux of -u'' = f is the integral of f.
    rod = Problem(0, 5, f=Samples(t, y, kind), left=Flux(0), right=Dirichlet(0)).solve()
    nodes, weights = np.polynomial.legendre.leggauss(2)
    edges = np.linspace(0, 5, 101)
    for series in (TimeSeries(Samples(t, y, kind)), TimeSeries(Samples(t[::-1], y[::-1], kind))):
        areas = [0.025 * sum(weights * [series(edge + 0.025 * (1 + node)) for node in nodes]) for edge in edges[:-1]]
        assert np.cumsum(areas) == pytest.approx(rod.flux(edges[1:]), rel=1e-9)


def test_a_spline_holds_a_cubic_and_its_outermost_values():
    t = np.array([1, 1.3, 2, 2.2, 3])
    assert stored(Samples(t, t**3), 4) == pytest.approx(1 + 20 + 27, rel=1e-7)


def test_what_cannot_change_with_time_is_refused():
    tank = Problem(0, 1, left=Flux(math.sin), right=Flux(0))
    with pytest.raises(ValueError, match="left function would replace"):
        System(tank, left=lambda t, u, flux, z: flux)
    with pytest.raises(ValueError, match="left end changes with time"):
        Evolution(tank).advance(1, left=2)
    with pytest.raises(ValueError, match="state a Flux"):
        System(Problem(0, 1, left=Neumann(math.sin), right=Flux(0)), conductivity=2)
    with pytest.raises(ValueError, match="state a Flux"):
        System(tank, Problem(0, 1, left=Neumann(0), right=Flux(0)), added_flux=1)
    with pytest.raises(chebdeg.Error, match="takes no condition"):
        Problem(0, 1, geometry=2, left=Flux(math.cos), right=Dirichlet(0)).evolve([1])
    with pytest.raises(chebdeg.Error, match="left end function fixes nothing"):
        System(tank, Problem(0, 1, right=Flux(0))).evolve([1])
    bad = [([0, 2, 1], [0, 0, 0]), ([0, 1], [0]), ([0, 1], [0, math.nan]), ([0, 1], [0, 1], "polynomial")]
    for arguments in bad:
        with pytest.raises(ValueError, match="Samples"):
            tank.set(left=Flux(Samples(*arguments)))
