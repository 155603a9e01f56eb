"""Cells."""

import math

import numpy as np
import pytest

from chebdeg import Cells, Dirichlet, Error, Flux, Problem, Robin, Status

SPHERE = Problem(0, 1, geometry=2, right=Flux(0))


def test_a_sphere_fills_with_its_own_diffusivity():
    d = np.linspace(1, 3, 50)
    cells = Cells(SPHERE, 50, initial=1, conductivity=lambda cell, x, u: d[cell])
    cells.set_end("right", -1).try_step(2).accept()
    assert cells.read("right").u == pytest.approx(7 + 0.2 / d, abs=7e-4)
    assert cells.slopes("right").u == pytest.approx(-6 - 0.2 / d, rel=0.02)
    assert cells.totals().integral == pytest.approx(1 / 3 + 2, rel=1e-13)
    assert cells.solution(0)(0) == pytest.approx(6.7, abs=7e-4)
    again = Cells(SPHERE, 50, conductivity=lambda cell, x, u: d[cell]).load(cells.save())
    assert (again.try_step(3).read("right").u == cells.try_step(3).read("right").u).all()


def test_a_function_of_numbers_and_a_film_for_each_cell():
    wall = Problem(0, 1, left=Dirichlet(0), right=Robin(1, -1, 0), tolerance=1e-8)
    cells = Cells(wall, 2, conductivity=lambda cell, x, u: math.exp(x) if cell else 1)
    u = cells.set_end("right", [2, 3], cu=[2, 3]).try_steady().read("right").u
    resistance = 1 - math.exp(-1)
    assert u == pytest.approx([2 / 3, resistance / (resistance + 1 / 3)], rel=1e-8)


def test_failures_keep_the_state():
    def conductivity(cell, x, u):
        if broken:
            raise KeyError("mine")
        return 1 + u

    broken = False
    cells = Cells(SPHERE, 3, conductivity=conductivity).set_end("right", -1).try_step(1).accept()
    broken = True
    with pytest.raises(KeyError, match="mine"):
        cells.try_step(2)
    with pytest.raises(Error, match="no try") as caught:
        cells.accept()
    assert caught.value.status == Status.INVALID_ARGUMENT
    with pytest.raises(Error, match="cell 1"):
        cells.set_end("right", [0, math.nan, 0])
    with pytest.raises(ValueError, match="shape"):
        cells.set_end("right", [0, 0])
    with pytest.raises(ValueError, match="with time"):
        Cells(Problem(0, 1, geometry=2, right=Flux(math.sin)), 3)
    assert cells.totals().integral == pytest.approx(1, rel=1e-13)


def test_the_best_try_shows_which_cell_blew_up():
    cells = Cells(SPHERE, 2, initial=[0.5, 2], source=lambda cell, x, u: u * u).try_step(1, best=True)
    assert list(cells.totals().error <= 1e-4) == [True, False]
