"""What users type, and what `set` makes of it. Expected values are closed forms."""

import math
import re

import numpy as np
import pytest
from common import HELD, SEALED, middle

import chebdeg
from chebdeg import (
    Dirichlet,
    Evolution,
    GridSamples,
    Interface,
    Plan,
    Powers,
    Problem,
    Samples,
    Separable,
    SeparablePlan,
    System,
)
from chebdeg._messages import in_python


def test_interfaces_are_replaced():
    rod = Problem(0, 1, **HELD)
    for x in (0.25, 0.5, 0.75):
        assert rod.set(interface=Interface(x, source=1)).solve()(0.5) == pytest.approx(min(x, 1 - x) / 2)
    both = [Interface(0.25, source=1), Interface(0.75, source=1)]
    assert rod.set(interface=both).set(q=0).solve()(0.5) == pytest.approx(0.25)
    assert rod.set(interface=[], f=8).solve()(0.5) == pytest.approx(1)


def test_exponents_are_replaced_with_their_term():
    assert Problem(0, 1, f=Powers(2, 0), **HELD).set(f=8).solve()(0.5) == pytest.approx(1)
    fin = Problem(0, 1, p=Powers(1, 0), q=4, right=Dirichlet(1))
    assert fin.set(p=lambda x: x).solve()(0) == pytest.approx(1 / np.i0(4))
    # -(2 sqrt(1 - x^2) u')' = 2 has the solution sqrt(1 - x^2).
    assert Problem(-1, 1, chebyshev=True, p=Powers(0, 0), f=2).set(p=2).solve()(0.6) == pytest.approx(0.8)


def test_none_restores_a_default():
    changed = {"p": Powers(1, 0), "q": 3, "geometry": 2, "tolerance": 1e-30, "galerkin": 8, "range": (0, 0.1)}
    rod = Problem(0, 1, f=8, c=None, interface=Interface(0.5, 2), reaction=1, **HELD, **changed)
    assert rod.set(interface=None, reaction=None, **dict.fromkeys(changed)).solve()(0.5) == pytest.approx(1)
    with pytest.raises(chebdeg.Error, match="needs a condition"):
        rod.set(left=None).solve()


def test_the_newest_statement_of_the_ends_holds():
    ring = Problem(0, 1, q=1, f=1, **HELD).set(periodic=True, c=0)
    assert ring.set(c=None).solve()(0.5) == pytest.approx(1)
    held = 1 - 1 / math.cosh(0.5)
    assert ring.set(periodic=False).solve()(0.5) == pytest.approx(held)
    assert ring.set(periodic=True, c=0).set(**HELD).set(c=None).solve()(0.5) == pytest.approx(held)


def test_the_newest_capacity_or_storage_holds():
    def level(system):
        return system.evolve([1])[0].u[0](0.5)

    def storage(x, t, u, du, z):
        return 5 * u

    tank = Problem(0, 1, f=1, **SEALED)
    assert level(System(tank, capacity=1).set(storage=storage).set(capacity=2)) == pytest.approx(0.5)
    assert level(System(tank, storage=None, capacity=2).set(storage=storage)) == pytest.approx(0.2)
    assert level(System(tank, capacity=2).set(storage=storage).set(storage=None)) == pytest.approx(1)


def test_each_scalar_keeps_its_own_tolerance():
    decay = System(Problem(0, 1, tolerance=1e-2, **SEALED), scalars=([1, 1], lambda at: at.dz + [9, 0] * at.z))
    decay.set(scalar_tolerance=(0, 1e-10, 0)).set(scalar_tolerance=[(1, 1e-2, 0)])
    assert decay.evolve([1])[0].z[0] == pytest.approx(math.exp(-9), abs=1e-10)
    assert decay.set(scalars=([3], lambda at: at.dz)).evolve([1])[0].z == pytest.approx([3])


def test_arrays_are_copied():
    start, y, f, value = np.array([1.0]), np.full(2, 8.0), np.full((2, 2), 8.0), np.array(0.0)
    system = System(Problem(0, 1, **SEALED), scalars=(start, lambda at: at.dz))
    samples, grid = Samples([0, 1], y), GridSamples([[0, 1]] * 2, f, "linear")
    rod = Problem(0, 1, q=1, left=Dirichlet(value), right=Dirichlet(0))
    for array in (start, y, f, value):
        array += 1
    assert system.evolve([1], progress=lambda t: None)[0].z == pytest.approx([1])
    assert system.set(work_limit=1e7).evolve([1])[0].z == pytest.approx([1])
    assert rod.set(f=samples, q=None).solve()(0.5) == pytest.approx(1)
    assert Separable(rod, Problem(0, 1, **SEALED), f=grid).solve()(0.5, 0.5) == pytest.approx(1)


def test_masked_values_are_refused():
    def holed(values):
        return np.ma.array(values, mask=np.arange(np.size(values)) == 0)

    rod, x = Problem(0, 1, f=1, **HELD), np.linspace(0, 1, 5)
    plan, square = Plan(rod), Separable(rod, rod, f=1)
    square_plan = SeparablePlan(Separable(rod, rod))
    calls = [
        lambda: Samples(x, holed(x)),
        lambda: GridSamples([x, x], holed(np.ones((5, 5)))),
        lambda: rod.set(breakpoints=holed(x)),
        lambda: rod.set(q=np.ma.masked),
        lambda: rod.solve()(holed(x)),
        lambda: rod.evolve(holed(x)),
        lambda: plan.solve([plan.nodes, holed(plan.nodes)]),
        lambda: plan.solve([plan.nodes] * 2, left=holed([1, 2])),
        lambda: square.solve(best=True)(holed(x), 0.5),
        lambda: square_plan.solve(holed(np.outer(*square_plan.nodes))),
        lambda: System(rod, scalars=(holed([1]), lambda at: at.z)),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="masked"):
            call()
    assert middle(Samples(x, np.ma.array(8 + 0 * x, mask=False))) == pytest.approx(1)


@pytest.mark.parametrize("kind", [int, float, np.float32, np.int64, np.array])
def test_numbers_of_any_type(kind):
    one, eight = kind(1), kind(8)
    rod = Problem(kind(0), one, f=eight, conductivity=one, guess=one, tolerance=np.array([1e-9, 0]), **HELD)
    assert rod.solve().integral(eight) == pytest.approx(16 / 3)
    axes = [Problem(0, 1, **HELD), Problem(0, 1, **SEALED)]
    assert Separable(axes, f=eight, sides={(0, "right"): eight}).solve()(0.5, 0.5) == pytest.approx(5)


def test_the_resolution():
    assert [middle(lambda x: 8, resolution=width) for width in (1e-4, math.inf)] == pytest.approx([1, 1])
    with pytest.raises(chebdeg.Error, match="length"):
        middle(8, resolution=-1)


def test_a_guess_that_is_a_number_chooses_a_branch():
    for guess in (-0.9, 0.9):
        u = Problem(0, 1, reaction=lambda x, u, du: u**3 - u, guess=guess, **SEALED).solve()
        assert u(0.5) == pytest.approx(np.sign(guess))


def test_a_problem_or_a_list_where_a_system_is_made():
    tank = Problem(0, 1, f=2, **SEALED)
    run = Evolution(tank)
    assert run.advance(np.float32(1)) == 1 and run.read().integral == pytest.approx([2])
    assert System([tank, tank], source=1).evolve(1)[0].u[1](0.5) == pytest.approx(3)
    with pytest.raises(TypeError, match="a Problem is needed"):
        System(tank, 1)


@pytest.mark.parametrize("length", [0.1, 0.3, 0.7])
@pytest.mark.parametrize("interpolation", ["spline", "linear", "monotone"])
def test_a_float32_table_that_vanishes_at_a_tip(length, interpolation):
    x = np.linspace(0, length, 21, dtype=np.float32)
    taper = Samples(x, np.linspace(1, 0, 21, dtype=np.float32), interpolation)
    u = Problem(0, length, p=taper, q=1 / length**2, left=Dirichlet(1)).solve()
    assert u(x)[-1] == pytest.approx(1 / np.i0(2), rel=1e-5)


def test_messages_name_this_packages_calls():
    with pytest.raises(chebdeg.Error, match=r"^ILL_POSED: .* Use Dirichlet\(value\), .* or Bounded\(\) for zero flux"):
        Problem(0, 1).solve()
    with pytest.raises(chebdeg.Error, match=r"galerkin=\.\.\.$"):
        Problem(0, 1, **HELD).solve().coefficients()
    assert in_python("Use chebdeg_system_set_work_limit or CHEBDEG_SPLINE.") == 'Use work_limit=... or "spline".'
    assert not re.search("chebdeg_", in_python(" ".join(dir(chebdeg._library.lib))), re.IGNORECASE)
