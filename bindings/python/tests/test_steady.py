"""One steady equation. Expected values are closed forms."""

import copy
import doctest
import math
import pickle
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from common import HELD
from numpy.testing import assert_allclose, assert_array_equal

import chebdeg
from chebdeg import Bounded, Dirichlet, Flux, Interface, Neumann, Plan, Powers, Problem, Robin, Samples, Status

X = np.linspace(0, 1, 9)


def sphere(scale=1.0):
    return Problem(0, 1, geometry=2, f=lambda x: 12 * scale * x, right=Dirichlet(0)).solve()


def test_a_solution_takes_numbers_and_arrays_of_any_shape_and_type():
    u = sphere()
    assert u(0.5) == pytest.approx(0.875) and isinstance(u(0.5), float)
    for x in (X.reshape(3, 3).T, X[::-2], X.astype(np.float32), np.array([0, 1]), np.empty((0, 2)), [0.5]):
        assert_allclose(u(x), 1 - np.asarray(x, float) ** 3, atol=1e-12, strict=True)
    assert_allclose([u.flux(X), u.derivative(X)], [3 * X**2, -3 * X**2], atol=1e-11)
    assert [u.integral(), u.integral(lambda x: 1 / x)] == pytest.approx([1 / 6, 0.3])
    assert u.error_estimate("flux") < 1e-9 and u.interval == (0, 1)
    assert re.fullmatch(r"<Solution on \[0, 1\]: \d+ panels, relative error \de-1\d>", repr(u))
    with pytest.raises(TypeError):
        u(1j)
    assert doctest.testmod(chebdeg) == (0, 2)


@pytest.mark.parametrize(
    ("settings", "exact"),
    [
        ({"p": Powers(2, 0), "q": 2, "left": Bounded(), "right": Dirichlet(1)}, X),
        ({"f": Samples([0, 1], [0, 6], "linear"), **HELD}, X - X**3),
        ({"left": Neumann(2), "right": Robin(1, -1, 5)}, 1 + 2 * X),
        ({"left": Flux(-1), "right": Dirichlet(1), "c": 1, "f": 1, "breakpoints": [0.3]}, X),
        ({"interface": Interface(0.5, source=2), **HELD}, np.minimum(X, 1 - X)),
        ({"periodic": True, "q": 2, "f": 6, "tolerance": (1e-9, 0)}, 3 + 0 * X),
        ({"conductivity": lambda x, u, du: 2 * u, "range": (0, math.inf), "f": 2, **HELD}, np.sqrt(X * (1 - X))),
        ({"reaction": lambda x, u, du: u**3 - x**3, "guess": math.sin, **HELD, "right": Dirichlet(1)}, X),
    ],
)
def test_each_setting(settings, exact):
    assert_allclose(Problem(0, 1, **settings).solve()(X), exact, atol=1e-8)


def test_solutions_serve_as_terms_and_guesses():
    problem = Problem(0, 1, q=1, f=sphere(), guess=sphere(), left=Dirichlet(1), right=Dirichlet(-6))
    assert_allclose(problem.solve()(X), 1 - X**3 - 6 * X, atol=1e-9)


def test_the_papers_scheme():
    u = Problem(-1, 1, chebyshev=True, f=lambda x: (2 - 4 * x * x) / np.sqrt(1 - x * x), galerkin=8).solve()
    assert_allclose(u.coefficients()[:3], [0.5, 0, -0.5], atol=1e-9)
    assert chebdeg.galerkin_condition(2) == pytest.approx(1)


def test_eigenvalues():
    found = Problem(0, math.pi, **HELD).eigensolve(range(2, 5), functions=True)
    assert_allclose(found.values, [9, 16, 25])
    assert found.functions[0](0.1) == pytest.approx(math.sqrt(2 / math.pi) * math.sin(0.3))
    well = Problem(-math.inf, math.inf, q=lambda x: x * x)
    assert_allclose(well.eigensolve(2).values, [1, 3])
    assert well.eigencount(6) == 3


def test_plans():
    plan = Plan(Problem(0, 1, **HELD), 40)
    u, errors = plan.solve([0 * plan.nodes + 2, 6 * plan.nodes], right=[0, 1])
    assert_allclose(u, [plan.nodes - plan.nodes**2, 2 * plan.nodes - plan.nodes**3], atol=1e-12)
    assert errors.max() < 1e-10 and plan.weights.sum() == pytest.approx(1)
    assert plan.solution(0 * plan.nodes, left=2)(0.5) == pytest.approx(1)
    with pytest.raises(ValueError, match="nodes"):
        plan.solve([1, 2])


def test_failures_are_errors_that_pickle_and_lose_nothing():
    problem = Problem(0, 1, f=2, **HELD)
    with pytest.raises(chebdeg.Error, match="INVALID_ARGUMENT") as caught:
        problem.set(f=4, geometry=-1)
    assert pickle.loads(pickle.dumps(caught.value)).status == Status.INVALID_ARGUMENT
    assert problem.solve()(0.5) == pytest.approx(0.25)
    with pytest.raises(chebdeg.Error, match="NOT_CONVERGED"):
        copy.deepcopy(problem).set(tolerance=1e-30).solve()
    assert problem.solve().error_estimate() < 1e-10 < problem.set(tolerance=1e-30).solve(best=True)(0.5)
    for settings, words in [({"left": 0}, r"Dirichlet\(0\)"), ({"f": "1"}, "a number"), ({"tolerence": 1}, "setting")]:
        with pytest.raises(TypeError, match=words):
            problem.set(**settings)


def test_solutions_copy_and_cross_to_other_processes():
    u = sphere()
    for clone in (copy.copy(u), copy.deepcopy(u), pickle.loads(pickle.dumps(u))):
        assert_array_equal([clone(X), clone.flux(X)], [u(X), u.flux(X)])
    for kind in (ProcessPoolExecutor, ThreadPoolExecutor):
        with kind(2) as pool:
            assert [found(0) for found in pool.map(sphere, [1, 2, 3])] == pytest.approx([1, 2, 3])
    with pytest.raises(chebdeg.Error, match="damaged"):
        chebdeg.Solution.load(u.save()[:-8])


def test_plots():
    figure = pytest.importorskip("matplotlib.figure")
    x, y = sphere().plot(ax=figure.Figure().add_subplot()).lines[0].get_data()
    assert_allclose(y, 1 - x**3, atol=1e-12)
    decay = Problem(0, math.inf, q=1, left=Dirichlet(1)).solve()
    assert 5 < decay.plot(ax=figure.Figure().add_subplot()).lines[0].get_xdata()[-1] < 8


def test_the_package_reaches_all_of_the_header():
    library = chebdeg._library.lib
    source = "".join(path.read_text() for path in Path(chebdeg.__file__).parent.glob("*.py"))
    declared = {name for name in dir(library) if name.startswith("chebdeg_") and not name.endswith("_free")}
    assert set(re.findall(r"lib\.(chebdeg_\w+)", source)) == declared
    assert all(getattr(library, f"CHEBDEG_{status.name}") == status for status in Status)
    assert re.fullmatch(r"0\.1\.\d+", chebdeg.version())
