"""A function means what it gives for one point, and gets arrays whenever that changes nothing."""

import cProfile
import math
import pstats

import numpy as np
import pytest
from common import HELD, SEALED, middle
from numpy.testing import assert_allclose

from chebdeg import Dirichlet, Problem, Separable, System
from chebdeg._batches import Batches
from chebdeg._calls import Restart

EDGES, LEVELS = np.array([0.25, 0.75]), np.array([8.0, 0.0, 8.0])


def swallowing(x):
    try:
        return math.log(1 + x)
    except TypeError:
        return 0.0


# Most differ from their value on an array only within 0.001 of x = 0.3.
OF_ONE_POINT = [
    lambda x: 8.0 if np.all([x > 0.299, x < 0.301]) else 0.0,
    lambda x: x * (8 if np.all([x > 0.299, x < 0.301]) else 1),
    lambda x: x * (1 if np.any([x < 0.299, x > 0.301]) else 8),
    lambda x: x * (8 if np.any(abs(x - 0.3) < 0.001) else 1),
    lambda x: x * (1 if (abs(x - 0.3) > 0.001).all() else 8),
    lambda x: x + np.exp(-((np.linalg.norm(np.array([x - 0.3, 0 * x])) / 0.001) ** 2)),
    lambda x: x + (np.sum(np.array([x - 0.3, 0 * x]) ** 2) < 1e-6),
    lambda x: x + (np.dot(x - 0.3, x - 0.3) < 1e-6),
    lambda x: x + (np.max([0.299 - x, x - 0.301]) < 0),
    lambda x: x + np.allclose(x, 0.3, atol=0.001),
    lambda x: float(abs(np.ravel(x)[0] - 0.3) < 0.001),
    lambda x: x + np.sum([np.sin(k * x) for k in (1, 2, 3)]),
    lambda x: x * np.mean([x, 1 - x]),
    lambda x: LEVELS[np.sum(x > EDGES)],
    lambda x: np.dot([1, 2, 3], x ** np.arange(3)),
    lambda x: math.sin(x),
    swallowing,
]


@pytest.mark.parametrize("sizes", [(1, 2, 3, 4000), (2, 40, 1), (3, 67), (4000, 2), (40,) * 20])
@pytest.mark.parametrize("function", OF_ONE_POINT)
def test_a_function_of_one_point_has_its_own_values_in_batches_of_any_size(function, sizes):
    batches = Batches()

    def one_call():
        grids = [np.linspace(0.1, 0.9, size) for size in sizes] + [np.array([0.1, 0.3, 0.9])]
        outs = [np.empty((1, x.size)) for x in grids]
        for x, out in zip(grids, outs, strict=True):
            batches.fill(function, out, [x])
        return np.concatenate(grids), np.hstack(outs)[0]

    try:
        x, found = one_call()
    except Restart:
        x, found = one_call()
    assert_allclose(found, [function(point) for point in x], rtol=1e-13)


def test_reductions_in_a_term_and_in_two_dimensions():
    assert middle(lambda x: 8.0 if np.all([x > 0.25, x < 0.75]) else 0.0) == pytest.approx(0.75)
    assert middle(lambda x: LEVELS[np.sum(x > EDGES)]) == pytest.approx(0.25)
    # The source of u = x y (1 - x) (1 - y).
    axis = Problem(0, 1, **HELD)
    u = Separable(axis, axis, f=lambda x, y: 2 * (x + y - np.linalg.norm([x, y]) ** 2)).solve()
    assert u(0.5, 0.5) == pytest.approx(1 / 16)


def test_a_sum_over_components_that_start_at_zero():
    # Both components obey u' = 1 - 2 u^2.
    tank = Problem(0, 1, **SEALED)
    (state,) = System(tank, tank, source=lambda x, t, u, du, z: 1 - u * np.sum(u)).evolve([1])
    assert state.u[1](0.3) == pytest.approx(math.tanh(math.sqrt(2)) / math.sqrt(2), rel=1e-5)


@pytest.mark.parametrize(
    "heater",
    [
        lambda x, t, u, du, z: 1.0 if t > 0.5 and x < 0.5 else 0.0,
        lambda x, t, u, du, z: 1.0 if t > 0.5 and np.all([x > 0, x < 0.5]) else 0.0,
        lambda x, t, u, du, z: 0 * x + (1.0 if t > 0.5 and np.all([x > 0, x < 0.5]) else 0.0),
    ],
)
def test_a_branch_that_is_taken_only_later(heater):
    tube = Problem(0, 1, breakpoints=[0.5], **SEALED)
    assert System(tube, source=heater).evolve([0.5, 1])[1].u[0].integral() == pytest.approx(0.25, rel=1e-5)


def masking(x):
    out = np.zeros(len(x))
    out[x > 0] = 6 * x[x > 0]
    return out


def guarded(x):
    if np.any(x < 0):
        raise ValueError("negative")
    return 6 * x


@pytest.mark.parametrize(
    "f",
    [
        lambda x: 6 * x,
        lambda x: np.where(x > 0, 6 * x, 0),
        lambda x: np.sum([2 * x, 4 * x], axis=0),
        lambda x: np.sum(np.array([2 * x, 4 * x]), 0),
        lambda x: np.linalg.norm([3.6 * x, 4.8 * x], axis=0),
        lambda x: np.interp(x, [0, 1], [0, 6]),
        lambda x: np.dot([2, 4], [x, x]) * np.sum(EDGES),
        lambda x: np.full(np.size(x), 3.0),
        lambda x: 3,
        masking,
        guarded,
    ],
)
def test_a_function_of_arrays_is_not_called_point_by_point(f):
    calls, batches, x, out = [], Batches(), np.linspace(0.001, 0.999, 4000), np.empty((1, 4000))
    for count in (1, 2, 4000, 4000):
        batches.fill(lambda x: calls.append(x) or f(x), out[:, :count], [x[:count]])
    assert len(calls) < 60 and out.mean() == pytest.approx(3)
    assert middle(f) == pytest.approx(0.375)


def test_tables_and_solutions_inside_a_function_leave_it_vectorised():
    interpolate = pytest.importorskip("scipy.interpolate")
    line = Problem(0, 1, left=Dirichlet(0), right=Dirichlet(6)).solve()
    for table in (interpolate.interp1d([0, 1], [0, 6]), interpolate.CubicSpline([0, 1], [0, 6]), line):
        calls, x, out = [], np.linspace(0, 1, 4000), np.empty((1, 4000))
        Batches().fill(lambda x, table=table, calls=calls: calls.append(x) or table(x), out, [x])
        assert len(calls) < 20
        assert_allclose(out[0], 6 * x, atol=1e-12)


def test_a_constant_component_leaves_a_system_vectorised():
    forms, tank = [], Problem(0, 1, initial=1, **SEALED)
    (state,) = System(tank, tank, source=lambda x, t, u, du, z: forms.append(np.ndim(x)) or (-u[0], 2)).evolve([1])
    assert [u(0.5) for u in state.u] == pytest.approx([math.exp(-1), 3], rel=1e-5)
    assert np.mean(forms) > 0.6


def test_a_weight_or_a_guess_may_take_only_arrays():
    problem = Problem(0, 1, reaction=lambda x, u, du: u**3 - 1, guess=masking, left=Dirichlet(1), right=Dirichlet(1))
    assert problem.solve().integral(masking) == pytest.approx(3)


def test_functions_compiled_for_numbers_or_for_arrays():
    numba = pytest.importorskip("numba")
    assert middle(numba.njit(lambda x: math.sin(x))) == pytest.approx(math.sin(0.5) - math.sin(1) / 2)
    assert middle(numba.njit(lambda x: np.full(len(x), 8.0))) == pytest.approx(1)


def test_a_function_without_one_value_at_a_point_is_refused():
    with pytest.raises(TypeError, match="other points"):
        middle(lambda x: x + len(x))
    with pytest.raises(TypeError, match="same number in an array"):
        middle(lambda x: x + np.ndim(x))


def test_a_profiler_goes_on():
    def afterwards():
        return 1

    with cProfile.Profile() as profile:
        assert middle(lambda x: x * (8 / x if np.all([x > 0.25, x < 0.75]) else 0)) == pytest.approx(0.75)
        afterwards()
    assert "afterwards" in {name for *_, name in pstats.Stats(profile).stats}
