"""What users pass as functions."""

import ctypes
import itertools
import math
import signal
import sys
import threading
import time

import numpy as np
import pytest
from common import HELD, middle

import chebdeg
from chebdeg import Powers, Problem, Separable, System


def doubling_in_place(x):
    x *= 6
    return x


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        (lambda x: math.pi**2 * math.sin(math.pi * x), 1),
        (lambda x: 8 if x < 0.5 else 0, 0.5),
        (lambda x: 8, 1),
        (lambda x: np.sum(np.array([2.0, 4.0])[:, None] * x), 0.375),
        (lambda x: np.max(6 * x), 0.375),
        (doubling_in_place, 0.375),
        (lambda x: [6 * point for point in x], 0.375),
    ],
)
def test_functions_of_scalars_or_of_arrays(f, expected):
    assert middle(f) == pytest.approx(expected)


def test_calls_are_few_and_carry_arrays():
    sizes = []
    Problem(0, 1, p=lambda x: sizes.append(x.size) or np.sqrt(x * (1 - x)), f=1, **HELD).solve()
    assert len(sizes) <= 20 + sum(sizes) / 100


class Own(Exception):
    pass


@pytest.mark.parametrize("kind", [Own, ValueError, KeyboardInterrupt])
def test_an_exception_comes_out_as_itself(kind, capfd):
    def fail(*arguments):
        raise kind("mine")

    plain = Problem(0, 1, f=1, **HELD)
    calls = [
        lambda: middle(fail),
        lambda: Problem(0, 1, reaction=lambda x, u, du: u, guess=fail, **HELD).solve(),
        lambda: Problem(0, 1, conductivity=fail, **HELD).solve(best=True),
        lambda: plain.solve().integral(fail),
        lambda: System(plain, source=fail).evolve([1]),
        lambda: System(plain, right=fail).solve(),
        lambda: System(plain, stop=fail).evolve([1], progress=lambda t: None),
        lambda: Separable(plain, plain, f=fail).solve(),
        lambda: middle(lambda x: middle(fail)),
    ]
    for call in calls:
        with pytest.raises(kind, match="mine"):
            call()
    assert middle(lambda x: middle(8) * 8) == pytest.approx(1)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", [TimeoutError, RuntimeError])
@pytest.mark.parametrize("moment", range(8))
def test_an_exception_that_is_raised_only_once_is_not_lost(kind, moment):
    calls = itertools.count()

    def reaction(x, u, du):
        if next(calls) == moment:
            raise kind("once")
        return u**3

    with pytest.raises(kind, match="once"):
        middle(8, reaction=reaction)


def test_results_that_are_not_real_numbers_are_refused():
    for f in (lambda x: None, lambda x: x * 1j):
        with pytest.raises(TypeError):
            middle(f)
    with pytest.raises(chebdeg.Error, match="NOT_FINITE"):
        middle(lambda x: np.sqrt(x - 0.5))


@pytest.mark.skipif(sys.platform == "win32", reason="it has no interval timer")
def test_a_signal_at_any_moment_comes_out_as_an_interrupt():
    problem = Problem(0, 1, f=lambda x: np.sin(3000 * x), tolerance=1e-6, **HELD)
    expected = problem.solve()(0.3)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in np.linspace(1e-4, 2e-3, 40):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                for _ in range(100):
                    assert problem.solve()(0.3) == expected
    finally:
        signal.signal(signal.SIGALRM, previous)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no interval timer")
def test_a_signal_ends_a_long_call_that_never_calls_back():
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        start = time.process_time()
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.1)
            Problem(0, 1, q=Powers(1, 0), **HELD).eigensolve(20_000)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert time.process_time() - start < 1
    assert middle(8) == pytest.approx(1)


def test_a_problem_may_change_while_it_is_solved():
    problem = Problem(0, 1, **HELD)
    problem.set(f=lambda x: problem.set(f=0) and 8 + 0 * x)
    assert [problem.solve()(0.5), problem.solve()(0.5)] == pytest.approx([1, 0])


def test_compiled_functions_run_without_the_interpreter_lock():
    numba, scipy = pytest.importorskip("numba"), pytest.importorskip("scipy")
    types, holds_lock = numba.types, ctypes.CFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi))

    @numba.cfunc("float64(float64)")
    def free(x):
        return 8.0 * (1 - holds_lock())

    @numba.cfunc(types.float64(types.float64, types.voidptr))
    def given(x, user):
        return numba.carray(user, 1, np.float64)[0] * (1 - holds_lock())

    reals = types.CPointer(types.float64)

    @numba.cfunc(types.int32(types.uintp, reals, reals, reals, reals, types.voidptr))
    def reaction(n, x, u, du, out, user):
        for i in range(n):
            out[i] = -8.0
        return 0

    level = ctypes.c_double(16)
    with_data = scipy.LowLevelCallable(given.ctypes, ctypes.cast(ctypes.pointer(level), ctypes.c_void_p))
    assert [middle(free), middle(scipy.LowLevelCallable(free.ctypes)), middle(with_data)] == pytest.approx([1, 1, 2])
    assert Problem(0, 1, reaction=reaction, **HELD).solve()(0.5) == pytest.approx(1)
    with pytest.raises(TypeError, match="compiled function"):
        Problem(0, 1, reaction=free)


def test_what_a_compiled_function_points_to_is_checked():
    scipy = pytest.importorskip("scipy")

    def eight(n, x, out, user):
        for i in range(n):
            out[i] = 8
        return 0

    def writing(kind):
        pointers = ctypes.POINTER(ctypes.c_double), ctypes.POINTER(kind), ctypes.c_void_p
        return ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_size_t, *pointers)(eight)

    for form in (lambda function: function, scipy.LowLevelCallable):
        assert middle(form(writing(ctypes.c_double))) == pytest.approx(1)
        for kind in (ctypes.c_int64, ctypes.c_float):
            with pytest.raises(TypeError, match="compiled function"):
                middle(form(writing(kind)))


def test_threads_keep_their_own_exceptions():
    found = {}

    def attempt(k):
        def f(x):
            if k % 2:
                raise Own(k)
            return 8 * k + 0 * x

        for _ in range(50):
            try:
                found.setdefault(k, set()).add(round(middle(f)))
            except Own as error:
                found[k].add(error.args[0])

    threads = [threading.Thread(target=attempt, args=(k,)) for k in range(6)]
    for act in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            act(thread)
    assert found == {k: {k} for k in range(6)}
