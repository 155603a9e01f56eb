"""Systems, steady and in time."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, pointer
from ._built_system import BuiltSystem, Globals, Progress, Settings, State, merged
from ._calls import Made, check, make, run, saved
from ._end_values import varies
from ._library import end_code, ffi, lib
from ._problem import Problem, stated
from ._solution import Solution


class Modes(NamedTuple):
    """Mode k goes as exp(-values[k] t), and its component i is real[k][i] + 1j * imaginary[k][i]."""

    values: NDArray[np.complex128]
    errors: Array
    real: list[list[Solution]]
    imaginary: list[list[Solution]]


class System:
    """Equation i is w mu u_t + flux' + c u' + q u + w r = f + s with flux = -p k u' + g, and the terms of problem i.

    - conductivity, added_flux, source, capacity, storage: functions of x, t, u, du, z, with a value for each component.
    - left, right: the residuals of an end's conditions, as functions of t, u, flux, z.
    - interface = {x: residuals}: the same for an interface. u and flux hold the left side, and then the right.
    - scalars = (start, residuals), and stop: functions of one Globals.
    - scalar_tolerance = (index, relative, absolute), or a list of those.
    - breaks: the times of known jumps and kinks.
    - resolution: the duration of the briefest feature to search for, or math.inf for functions that are smooth in t.

    u[i] is component i, counted from 0.
    """

    def __init__(self, *problems: Problem | Sequence[Problem], **settings: Unpack[Settings]) -> None:
        self._built = BuiltSystem(stated(problems), merged({}, dict(settings)))

    def set(self, **settings: Unpack[Settings]) -> Self:
        """Changes some settings, or none if one fails. Runs and evolutions go on with the old ones."""
        self._built = BuiltSystem(self._built.problems, merged(self._built.settings, dict(settings)))
        return self

    def solve(self, *, best: bool = False) -> State:
        """The steady state, from the problems' guesses or else their initial states."""
        built = self._built
        made, z = Made("solution", built.components), np.empty(built.scalars)
        run(lib.chebdeg_system_solve, built.handle, made.out, pointer(z), best=best, made=made)
        return State(0.0, [Solution(handle) for handle in made.handles], z)

    def eigensolve(self, count: int, *, modes: bool = False, best: bool = False) -> Modes:
        """The values with the least real parts, about the steady state. It is stable if the first is positive."""
        built, rows = self._built, self._built.components
        real, imaginary, errors = np.empty((3, count))
        made = Made("solution", 2 * rows * count if modes else 0)
        arrays = pointer(real), pointer(imaginary), pointer(errors), made.out if modes else ffi.NULL
        run(lib.chebdeg_system_eigensolve, built.handle, count, *arrays, best=best, made=made)
        parts = [[Solution(one) for one in made.handles[k : k + rows]] for k in range(0, len(made.handles), rows)]
        return Modes(real + 1j * imaginary, errors, parts[0::2], parts[1::2])

    def evolve(
        self, times: ArrayLike, start: float = 0, *, best: bool = False, progress: Progress = False
    ) -> list[State]:
        """The state at each of the rising times. If the run ends early, the last is where it ended.

        `progress` is True for a meter on stderr, or a function of the time. That goes back if the run starts again
        with tighter steps.
        """
        return self._built.evolve(times, start, best, progress)


class Evolution:
    """A system's state at one time, for your own time loop. It starts at a time, or from the bytes of `save`.

    A copy, or one that is loaded, goes on to the same bits.
    """

    def __init__(self, system: System | Problem, start: float | bytes = 0, *, best: bool = False) -> None:
        built = (system if isinstance(system, System) else System(system))._built
        if isinstance(start, bytes | bytearray | memoryview):
            room = ffi.from_buffer(start)
            self._adopt(built, make("evolution", lib.chebdeg_evolution_load, built.handle, len(room), room))
        else:
            self._adopt(built, make("evolution", lib.chebdeg_evolution_new, built.handle, start, best=best))

    def _adopt(self, built: BuiltSystem, handle: Any) -> None:
        self._built, self._handle, self._lock = built, handle, threading.Lock()

    @contextmanager
    def _alone(self) -> Iterator[Any]:
        if not self._lock.acquire(blocking=False):
            raise RuntimeError("the evolution is in use, by another thread or by the advance that called back")
        try:
            yield self._handle
        finally:
            self._lock.release()

    def __copy__(self) -> Self:
        clone = object.__new__(type(self))
        with self._alone() as handle:
            clone._adopt(self._built, make("evolution", lib.chebdeg_evolution_clone, handle))
        return clone

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.__copy__()

    def advance(
        self,
        target: float,
        *,
        left: float | None = None,
        right: float | None = None,
        component: int = 0,
        best: bool = False,
    ) -> float:
        """Goes on, and returns the time reached. `left` and `right` first replace a component's end values for good."""
        reached = ffi.new("double *")
        values = {end: value for end, value in (("left", left), ("right", right)) if value is not None}
        for end in values:
            if varies(self._built.problems, end):
                raise ValueError(f"a value at the {end} end changes with time, so an advance can replace none there")
        with self._alone() as handle:
            for end, value in values.items():
                check(lib.chebdeg_evolution_set_value(handle, component, end_code(end), value))
            run(lib.chebdeg_evolution_advance, handle, target, reached, best=best)
        return float(reached[0])

    def set_user(self, address: int) -> None:
        """Passes an address to the system's compiled callbacks from now on. You keep its memory alive."""
        with self._alone() as handle:
            check(lib.chebdeg_evolution_set_user(handle, ffi.cast("void *", address)))

    def read(self) -> Globals:
        """The cheap way to couple."""
        rows, t = self._built.components, ffi.new("double *")
        arrays = np.empty((2, rows)), np.empty((2, rows)), np.empty(rows), np.empty(self._built.scalars)
        with self._alone() as handle:
            check(lib.chebdeg_evolution_read(handle, t, *map(pointer, arrays)))
        return Globals(t[0], *arrays)

    def solution(self, component: int = 0) -> Solution:
        t = self.read().t
        with self._alone() as handle:
            return Solution(make("solution", lib.chebdeg_evolution_solution, handle, component), t)

    def save(self) -> bytes:
        """Bytes that every later release can load."""
        with self._alone() as handle:
            return saved(lib.chebdeg_evolution_save, handle)
