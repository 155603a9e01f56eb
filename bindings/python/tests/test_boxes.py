import pickle

import numpy as np
import pytest

from chebdeg import Box, Dirichlet, Error, Field, GridSamples, Problem, Separable, Status, Stretch

HELD = Problem(0, 1, left=Dirichlet(0), right=Dirichlet(0))
SQUARE = Separable(HELD, HELD)


def test_a_nonlinear_plate_has_its_whole_flux_and_pickles():
    # With k = exp(u), the potential exp(u) = 1 + x + 2y is harmonic.
    def exact(x, y, *state):
        return np.log(1 + x + 2 * y)

    sides = [Stretch(axis, end, value=exact) for axis in (0, 1) for end in ("left", "right")]
    sides.append(Stretch(0, "right", (0, 0.5), flux=-1))
    u = Box(SQUARE, conductivity=lambda x, y, t, u, du: np.exp(u), sides=sides).solve()
    assert u(0.3, 0.6) == pytest.approx(np.log(2.5), rel=1e-8)
    assert u.grid([0.2, 0.9], [0.1, 0.6], what="flux", axis=1) == pytest.approx(np.full((2, 2), -2))
    for copy in pickle.loads(pickle.dumps(u)), Field.load(u.save()):
        assert copy.intervals == u.intervals and copy(0.3, 0.6, what="flux") == u(0.3, 0.6, what="flux")


def test_a_tensor_sees_both_slopes():
    # x y is in balance with this source only through the mixed derivative.
    sides = [Stretch(axis, "right", value=lambda x, y, *state: x * y) for axis in (0, 1)]
    u = Box(SQUARE, added_flux=lambda x, y, t, u, du: (-du[1] / 2, -du[0] / 2), source=-1, sides=sides).solve()
    assert u(0.3, 0.6) == pytest.approx(0.18)


def test_a_run_reports_its_progress(capsys):
    seen = []
    decay = Box(SQUARE, conductivity=(1, 2), initial=lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y))
    fields = decay.evolve([0, 0.05], progress=seen.append)
    assert [field.t for field in fields] == [0, 0.05] and seen[-1] == pytest.approx(0.05) and len(seen) > 1
    assert [field(0.5, 0.5) for field in fields] == pytest.approx([1, np.exp(-0.15 * np.pi**2)], abs=1e-4)
    assert pickle.loads(pickle.dumps(fields[1])).t == 0.05
    decay.evolve([0.05], progress=True)
    assert "100%" in capsys.readouterr().err


def test_a_sampled_source_serves_a_box():
    ramp = Separable(HELD, HELD, f=GridSamples([[0, 0.4, 1], [0, 1]], [[0, 1], [2, 0], [1, 1]], "linear"))
    assert Box(ramp, conductivity=2).solve()(0.3, 0.6) == pytest.approx(ramp.solve()(0.3, 0.6) / 2, rel=1e-7)


def test_faults_are_raised():
    with pytest.raises(KeyError):
        Box(SQUARE, source=lambda *state: {}["missing"]).solve()
    with pytest.raises(KeyError):
        Box(SQUARE, initial=1).evolve([1], progress=lambda t: {}["missing"])
    with pytest.raises(ValueError, match="either"):
        Box(SQUARE, sides=[Stretch(0, "left")])
    with pytest.raises(Error, match="two axes") as refusal:
        Box(Separable(HELD, HELD, HELD))
    assert refusal.value.status == Status.UNSUPPORTED


def test_an_end_value_that_changes_with_time_is_not_frozen():
    ramp = Problem(0, 1, left=Dirichlet(lambda t: t), right=Dirichlet(0))
    with pytest.raises(ValueError, match="Stretch"):
        Box(Separable(ramp, HELD)).evolve([1])
