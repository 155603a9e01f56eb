"""Interface functions, modes and first-order systems. Expected values are closed forms."""

import math

import pytest
from common import HELD
from numpy.testing import assert_allclose

from chebdeg import Dirichlet, Error, Problem, System


def test_each_interface_keeps_its_own_function():
    def ratio(value):
        return lambda t, u, flux, z: [u[0] - value * u[1], flux[0] - flux[1]]

    wall = System(Problem(0, 3, left=Dirichlet(9), right=Dirichlet(0)), interface={2: ratio(3), 1: ratio(2)})
    assert_allclose(wall.solve().u[0]([0.5, 1.5, 2.5]), [8.5, 3.5, 0.5])
    assert_allclose(wall.set(interface=None).solve().u[0](1), 6)
    with pytest.raises(Error, match="inside"):
        wall.set(interface={3: ratio(2)})
    with pytest.raises(TypeError, match="dict"):
        wall.set(interface=ratio(2))


def test_modes_come_in_pairs_with_both_parts():
    turning = System([Problem(0, 1, **HELD)] * 2, source=lambda x, t, u, du, z: [u[1], -4 * u[0]])
    found = turning.eigensolve(2, modes=True)
    assert_allclose(found.values, [math.pi**2 - 2j, math.pi**2 + 2j], rtol=1e-10)
    for real, imaginary, sign in zip(found.real, found.imaginary, (-1, 1), strict=True):
        middle = [a(0.5) + 1j * b(0.5) for a, b in zip(real, imaginary, strict=True)]
        assert_allclose(middle, [0.5j * sign, 1], atol=1e-8)
    assert turning.eigensolve(1).real == []
