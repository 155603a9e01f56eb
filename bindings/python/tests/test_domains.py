"""An exception for a point outside a function's domain, or a masked value, counts as NaN does."""

import math

import numpy as np
import pytest
from common import HELD, SEALED, middle

import chebdeg
from chebdeg import Dirichlet, Problem, System


@pytest.mark.parametrize(
    ("q", "level"),
    [(lambda x: -6 / math.cosh(x) ** 2, -4), (lambda x: 9 * (math.exp(-2 * x) - 2 * math.exp(-x)), -6.25)],
)
def test_overflow_at_a_distant_probe(q, level):
    assert Problem(-math.inf, math.inf, q=q).eigensolve(1).values[0] == pytest.approx(level)


def root_of_arrays(u):
    if len(u) and min(u) < 0:
        raise ValueError("negative")
    return np.sqrt(u)


@pytest.mark.parametrize("root", [math.sqrt, np.ma.sqrt, root_of_arrays])
def test_an_overshoot_of_newtons_method(root):
    # u'' = 12 sqrt(u) has the solution x^4.
    ends = {"left": Dirichlet(1e-4), "right": Dirichlet(1)}
    assert Problem(0.1, 1, reaction=lambda x, u, du: 12 * root(u), **ends).solve()(0.5) == pytest.approx(0.5**4)


def test_an_overshoot_in_an_end_function_and_in_a_scalars_residual():
    # From 1, Newton's first step for log(y) = -3 goes to -2.
    rod = Problem(0, 1, guess=1, **HELD)
    state = System(rod, right=lambda t, u, flux, z: math.log(u[0]) + 3).solve()
    assert state.u[0](1) == pytest.approx(math.exp(-3))
    assert System(rod, scalars=([1], lambda at: math.log(at.z[0]) + 3)).solve().z == pytest.approx([math.exp(-3)])


def test_a_table_that_ends_where_the_solution_does():
    table = pytest.importorskip("scipy.interpolate").interp1d([300, 1200], [1, 1])
    ends = {"left": Dirichlet(300), "right": Dirichlet(1200)}
    wall = Problem(0, 1, conductivity=lambda x, u, du: table(u), initial=300, tolerance=1e-4, **ends)
    assert wall.evolve([0.01])[0](0.9) == pytest.approx(300 + 900 * math.erfc(0.5), rel=3e-4)


def test_what_cannot_be_avoided_comes_out_as_itself():
    tank = Problem(0, 1, f=1, **SEALED)
    calls = [
        lambda: middle(lambda x: math.sqrt(x - 0.5)),
        lambda: middle(8, reaction=lambda x, u, du: 0 * math.sqrt(0.5 - u)),
        lambda: Problem(0, 1, f=1, **HELD).solve().integral(lambda x: math.sqrt(x - 0.5)),
        lambda: System(tank, source=lambda x, t, u, du, z: math.sqrt(0.5 - t)).evolve([1], best=True),
        lambda: System(tank, stop=lambda at: 1 + math.sqrt(0.5 - at.t)).evolve([1]),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="could not avoid"):
            call()
    with pytest.raises(OverflowError):
        middle(lambda x: math.exp(2000 * x))


def test_a_probe_is_not_blamed_for_another_failure():
    with pytest.raises(chebdeg.Error, match="NOT_CONVERGED"):
        Problem(-math.inf, math.inf, q=lambda x: -6 / math.cosh(x) ** 2, tolerance=1e-30).eigensolve(1)


def test_a_masked_result_is_nan():
    for f in (lambda x: np.ma.sqrt(x - 0.5), lambda x: np.ma.masked if x < 0.5 else 1.0):
        with pytest.raises(chebdeg.Error, match="NOT_FINITE"):
            middle(f)
    rod = Problem(0, 1, **HELD)
    for settings in (
        {"source": lambda x, t, u, du, z: [0 * x, np.ma.sqrt(x - 0.5)]},
        {"left": lambda t, u, flux, z: np.ma.array(u, mask=True)},
    ):
        with pytest.raises(chebdeg.Error, match="NOT_FINITE"):
            System(rod, rod, **settings).solve()
