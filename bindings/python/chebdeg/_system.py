"""Systems, steady and in time."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _callbacks as callbacks
from ._callbacks import Callback, Function, copied, view
from ._library import Array, Made, check, constant, end_code, ffi, lib, make, pointer, reals, run, saved
from ._solution import Solution

if TYPE_CHECKING:
    from ._problem import Problem

Progress = bool | Callable[[float], object]

_PARTS = ("conductivity", "added_flux", "source", "capacity", "storage")


class Settings(TypedDict, total=False):
    """What a system can be given. None removes a function."""

    conductivity: Function | None
    added_flux: Function | None
    source: Function | None
    capacity: Function | None
    storage: Function | None
    left: Function | None
    right: Function | None
    scalars: tuple[ArrayLike, Function | None]
    scalar_tolerance: tuple[int, float, float] | list[tuple[int, float, float]]
    stop: Function | None
    work_limit: float


class State(NamedTuple):
    """Each component's solution, and the scalars, at one time."""

    t: float
    u: list[Solution]
    z: Array


class Globals(NamedTuple):
    """The ends, integrals and scalars. u and flux have a row for each end, and a column for each component."""

    t: float
    u: Array
    flux: Array
    integral: Array
    z: Array
    dz: Array | None = None


def _write(out: Any, found: Any, counts: range) -> None:
    values = reals(found).ravel()
    if values.size not in counts:
        raise ValueError(f"a callback gave {values.size} values, not {counts[-1]}")
    view(out, values.size)[:] = values


class _Built:
    """A handle with all its settings, and what it points to. It never changes."""

    def __init__(self, problems: list[Any], settings: dict[str, Any]) -> None:
        self.problems, self.settings = problems, settings
        self.components = len(problems)
        start, residuals = settings.get("scalars", ((), None))
        start = reals(start).ravel()
        self.scalars = start.size
        self.kept: dict[str, Callback] = {}
        handle = self.handle = make("system", lib.chebdeg_system_new, len(problems), [one.handle for one in problems])
        held = self._keep("scalars", "global_function", residuals, lambda f: self._global(f, self.scalars))
        check(lib.chebdeg_system_set_scalars(handle, start.size, pointer(start), *held))
        for name, value in settings.items():
            if name in _PARTS:
                held = self._keep(name, "part_function", value, self._part)
                check(lib.chebdeg_system_set_callback(handle, constant(name, _PARTS), *held))
            elif name in ("left", "right"):
                held = self._keep(name, "end_function", value, self._end)
                check(lib.chebdeg_system_set_end(handle, end_code(name), *held))
            elif name == "stop":
                held = self._keep(name, "global_function", value, lambda f: self._global(f, 1))
                check(lib.chebdeg_system_set_stop(handle, *held))
            elif name == "scalar_tolerance":
                for tolerance in value if isinstance(value, list) else [value]:
                    check(lib.chebdeg_system_set_scalar_tolerance(handle, *tolerance))
            elif name == "work_limit":
                check(lib.chebdeg_system_set_work_limit(handle, value))
            elif name != "scalars":
                raise TypeError(f"{name} is not a setting of a system")

    def _keep(self, name: str, kind: str, function: Any, body: Callable[[Function], Function]) -> tuple[Any, Any]:
        held = self.kept[name] = callbacks.callback(kind, function, body)
        return held.function, held.user

    def _part(self, function: Function) -> Function:
        batched, rows, scalars = callbacks.Batched(function), self.components, self.scalars

        def body(count: int, x: Any, t: float, u: Any, du: Any, z: Any, out: Any) -> None:
            x = view(x, count)
            u, du, out = (view(field, rows * count).reshape(rows, count) for field in (u, du, out))
            batched(out, lambda at: (x[at].copy(), t, u[:, at].copy(), du[:, at].copy(), copied(z, scalars)))

        return body

    def _end(self, function: Function) -> Function:
        rows, scalars = self.components, self.scalars

        def body(t: float, u: Any, flux: Any, z: Any, out: Any) -> None:
            _write(out, function(t, copied(u, rows), copied(flux, rows), copied(z, scalars)), range(rows + 1))

        return body

    def _global(self, function: Function, count: int) -> Function:
        rows, scalars = self.components, self.scalars

        def body(t: float, u: Any, flux: Any, integral: Any, z: Any, dz: Any, out: Any) -> None:
            u, flux = (copied(ends, 2 * rows).reshape(2, rows) for ends in (u, flux))
            at = Globals(t, u, flux, copied(integral, rows), copied(z, scalars), copied(dz, scalars))
            _write(out, function(at), range(count, count + 1))

        return body

    def reporting(self, report: Callable[[float], object]) -> "_Built":
        """A copy whose stop function also reports the time."""
        twin = _Built(self.problems, self.settings)
        stop = twin.kept.get("stop", Callback())

        def body(t: float, *arrays: Any) -> None:
            report(t)
            arrays[-1][0] = 1.0
            if stop.function and (status := stop.function(t, *arrays, stop.user)):
                raise RuntimeError(f"the stop function failed with status {status}")

        held = twin.kept["progress"] = callbacks.wrap("global_function", body)
        check(lib.chebdeg_system_set_stop(twin.handle, held.function, held.user))
        return twin

    def states(self, made: Made, times: list[float], z: Array) -> list[State]:
        rows = self.components
        found = zip(times, range(0, len(made.handles), rows), z, strict=False)
        return [State(t, [Solution(handle, t) for handle in made.handles[k : k + rows]], z) for t, k, z in found]


@contextmanager
def _meter(start: float, last: float) -> Iterator[Callable[[float], None]]:
    """What shows on stderr how far a run has come."""
    shown = -1

    def show(t: float) -> None:
        nonlocal shown
        percent = int(100 * (t - start) / (last - start)) if last > start else 100
        if percent != shown:
            shown = percent
            print(f"\r{percent:3d}%  t = {t:<12.6g}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(file=sys.stderr)


class System:
    """Equation i is w mu u_t + flux' + c u' + q u + w r = f + s with flux = -p k u' + g, and the terms of problem i.

    - conductivity, added_flux, source, capacity, storage: functions of x, t, u, du, z, with a value for each component.
    - left, right: the residuals of an end's conditions, as functions of t, u, flux, z.
    - scalars = (start, residuals), and stop: functions of one Globals.

    u[i] is component i, counted from 0.
    """

    def __init__(self, *problems: "Problem", **settings: Unpack[Settings]) -> None:
        self._built = _Built([problem._stated for problem in problems], dict(settings))

    def set(self, **settings: Unpack[Settings]) -> Self:
        """Changes some settings, or none if one fails. Runs and evolutions go on with the old ones."""
        self._built = _Built(self._built.problems, self._built.settings | dict(settings))
        return self

    def solve(self, *, best: bool = False) -> State:
        """The steady state, from the problems' guesses or else their initial states."""
        built = self._built
        made, z = Made("solution", built.components), np.empty(built.scalars)
        run(lib.chebdeg_system_solve, built.handle, made.out, pointer(z), best=best, made=made)
        return State(0.0, [Solution(handle) for handle in made.handles], z)

    def evolve(
        self, times: ArrayLike, start: float = 0, *, best: bool = False, progress: Progress = False
    ) -> list[State]:
        """The state at each of the rising times. If the run ends early, the last is where it ended.

        `progress` is True for a meter on stderr, or a function of the time. That goes back if the run starts again
        with tighter steps.
        """
        wanted = reals(times).ravel()
        if progress is True:
            with _meter(start, wanted.max(initial=start)) as show:
                return self.evolve(wanted, start, best=best, progress=show)
        built = self._built.reporting(progress) if progress else self._built
        made, z = Made("solution", built.components * wanted.size), np.empty((wanted.size, built.scalars))
        reached = ffi.new("double *")
        arguments = start, wanted.size, pointer(wanted), made.out, pointer(z), reached
        run(lib.chebdeg_system_evolve, built.handle, *arguments, best=best, made=made)
        return built.states(made, np.minimum(wanted, reached[0]).tolist(), z)


class Evolution:
    """A system's state at one time, for your own time loop. It starts at a time, or from the bytes of `save`.

    A copy, or one that is loaded, goes on to the same bits.
    """

    def __init__(self, system: System, start: float | bytes = 0, *, best: bool = False) -> None:
        built = system._built
        if isinstance(start, bytes | bytearray | memoryview):
            room = ffi.from_buffer(start)
            self._adopt(built, make("evolution", lib.chebdeg_evolution_load, built.handle, len(room), room))
        else:
            self._adopt(built, make("evolution", lib.chebdeg_evolution_new, built.handle, start, best=best))

    def _adopt(self, built: _Built, handle: Any) -> None:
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
        twin = object.__new__(type(self))
        with self._alone() as handle:
            twin._adopt(self._built, make("evolution", lib.chebdeg_evolution_clone, handle))
        return twin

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
        with self._alone() as handle:
            for end, value in (("left", left), ("right", right)):
                if value is not None:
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
