"""Time, systems and more dimensions. Expected values are closed forms."""

import copy
import math
import pickle

import numpy as np
import pytest
from common import HELD, SEALED
from numpy.testing import assert_allclose

import chebdeg
from chebdeg import Evolution, GridSamples, Problem, Separable, SeparablePlan, System

RATE = math.pi**2


def rod():
    return Problem(0, 1, initial=lambda x: np.sin(math.pi * x), **HELD)


def test_one_equation_in_time_with_progress(capsys):
    states = rod().evolve([0.1, 0.2])
    assert states[1](0.5) == pytest.approx(math.exp(-0.2 * RATE), abs=1e-6)
    assert pickle.loads(pickle.dumps(states))[1].t == 0.2 and "t = 0.2" in repr(states[1])
    times = []
    assert rod().evolve([0.2], progress=times.append)[0](0.5) == pytest.approx(states[1](0.5), abs=2e-6)
    assert len(times) > 2 and max(times) == 0.2
    rod().evolve([0.2], progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    "source", [lambda x, t, u, du, z: (-u[1], u[0]), lambda x, t, u, du, z: [-float(u[1]), math.fsum([u[0]])]]
)
def test_coupled_components(source):
    (state,) = System(Problem(0, 1, initial=1, **SEALED), Problem(0, 1, **SEALED), source=source).evolve([1])
    assert [u(0.3) for u in state.u] == pytest.approx([math.cos(1), math.sin(1)], abs=1e-6)


def test_ends_scalars_and_stops():
    # The source z that stores an amount of 1 is 12.
    system = System(Problem(0, 1, **HELD), source=lambda x, t, u, du, z: z[0], work_limit=1e7)
    system.set(scalars=([1], lambda at: at.integral - 1), scalar_tolerance=(0, 1e-9, 0))
    assert system.solve().z == pytest.approx([12])
    assert System(Problem(0, 1, **HELD), right=lambda t, u, flux, z: u**3 + u - 10).solve().u[0](0.5) == pytest.approx(
        1
    )
    (state,) = System(rod(), stop=lambda at: at.flux[1, 0] - 1).evolve([1, 2], progress=lambda t: None)
    assert state.t == pytest.approx(math.log(math.pi) / RATE, rel=1e-5)
    with pytest.raises(ValueError, match="2 values"):
        System(rod(), rod(), source=lambda x, t, u, du, z: u[0]).solve()


def test_an_evolution_is_coupled_copied_and_restarted():
    system = System(Problem(0, 1, **SEALED))
    first = Evolution(system)
    assert first.advance(1, left=2) == 1
    clones = [copy.deepcopy(first), Evolution(system, first.save()), first]
    for clone in clones:
        clone.set_user(0)
        clone.advance(2, left=1)
    assert len({clone.solution()(0.5) for clone in clones}) == 1
    assert first.read().integral == pytest.approx([3]) and first.solution().t == 2
    with pytest.raises(chebdeg.Error, match="target"):
        first.advance(0)


def test_a_field_is_indexed_in_the_order_of_its_axes():
    def exact(x, y):
        return x * y**3

    axes, x, y = [Problem(0, 1, **HELD), Problem(0, 2, **HELD)], np.linspace(0, 1, 3), np.linspace(0, 2, 5)
    for f in (lambda x, y: -6 * x * y, GridSamples([x, y], -6 * np.outer(x, y), "linear")):
        u = Separable(*axes, f=f, sides={(0, "right"): exact, (1, "right"): exact}).solve()
        assert_allclose([u.grid(x, y), u(x[:, None], y)], [exact(x[:, None], y)] * 2, atol=1e-10)
    assert [u(0.5, 1, what="flux", axis=1), u.integral()] == pytest.approx([-1.5, 2])
    assert u.error_estimate() < 1e-10 and "[0, 1] x [0, 2]" in repr(u)
    figure = pytest.importorskip("matplotlib.figure")
    assert u.plot(ax=figure.Figure().add_subplot()).get_ylim() == (0, 2)


def test_a_box_and_its_plan():
    assert Separable(Problem(0, 1, **HELD), *[Problem(0, 1, **SEALED)] * 2, f=8).solve()(0.5, 0, 1) == pytest.approx(1)
    plan = SeparablePlan(Separable(*[Problem(0, 1, **SEALED)] * 3, mean=1), [48, 72, 0])
    wave = np.cos(math.pi * np.meshgrid(*plan.nodes, indexing="ij")[1])
    u, errors = plan.solve([RATE * wave, -RATE * wave])
    assert_allclose(u, [1 + wave, 1 - wave], atol=1e-10)
    assert errors.shape == (2,) and plan.field(RATE * wave)(0.3, 0, 0.5) == pytest.approx(2)
