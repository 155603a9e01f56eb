"""A system's settings as a handle with its callbacks, and its runs in time."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from operator import index
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, copied, filled, is_number, pointer, real, reals, table, view
from ._batches import Batches, Function
from ._callbacks import callback, or_constant, wrap
from ._calls import DOMAIN_ERRORS, Made, check, make, pending, run
from ._compiled import Callback
from ._end_values import SIDES, end_function, knots, varies
from ._library import constant, end_code, ffi, lib
from ._settings import Stated
from ._solution import Solution

Progress = bool | Callable[[float], object]

_PARTS = ("conductivity", "added_flux", "source", "capacity", "storage")
_FLOATS = {float, np.float64}
_REPLACES = {"capacity": "storage", "storage": "capacity"}


class Settings(TypedDict, total=False):
    """What a system can be given. None restores the default. A capacity and a storage replace each other."""

    conductivity: float | Function | None
    added_flux: float | Function | None
    source: float | Function | None
    capacity: float | Function | None
    storage: float | Function | None
    left: Function | None
    right: Function | None
    interface: Mapping[float, Function | None] | None
    scalars: tuple[ArrayLike, Function | None] | None
    scalar_tolerance: tuple[int, float, float] | list[tuple[int, float, float]] | None
    stop: Function | None
    work_limit: float | None
    resolution: float | None
    breaks: ArrayLike | None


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


def merged(old: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The settings after some changes. They share nothing that their user can change, and their order has no effect."""
    settings = dict(old)
    for name, value in changes.items():
        if name not in Settings.__annotations__:
            raise TypeError(f"{name} is not a setting of a system")
        if value is None:
            settings.pop(name, None)
        elif name == "scalars":
            if not isinstance(value, tuple | list) or len(value) != 2:
                raise TypeError(f"scalars must be (start, residuals), not {value!r}")
            settings[name] = reals(value[0]).ravel(), value[1]
        elif name == "interface":
            if not isinstance(value, Mapping):
                raise TypeError(f"a system's interface must be a dict from each x to its residuals, not {value!r}")
            settings[name] = {real(x): function for x, function in value.items()}
        elif name == "breaks":
            settings[name] = reals(value).ravel()
        elif name == "scalar_tolerance":
            given = [value] if len(value) and is_number(value[0]) else value
            if any(len(one) != 3 for one in given):
                raise TypeError(
                    f"scalar_tolerance must be (index, relative, absolute) or a list of those, not {value!r}"
                )
            settings[name] = settings.get(name, {}) | {index(k): tuple(map(real, pair)) for k, *pair in given}
        else:
            settings[name] = real(value) if is_number(value) else value
            settings.pop(_REPLACES.get(name, ""), None)
    # A tolerance goes with its scalar.
    count, tolerances = len(settings.get("scalars", [()])[0]), settings.get("scalar_tolerance", {})
    gone = [k for k in old.get("scalar_tolerance", ()) if k >= count]
    settings["scalar_tolerance"] = {k: pair for k, pair in tolerances.items() if k not in gone}
    return settings


def _residuals(function: Function, counts: range) -> Callable[..., None]:
    """What writes the values of a function for some arguments, or NaN if those are outside its domain."""

    def write(out: Any, *arguments: Any) -> None:
        try:
            found = function(*arguments)
        except DOMAIN_ERRORS as error:
            pending.domain_error, found = error, [math.nan] * max(counts[0], 1)
        # A solve makes hundreds of calls, and most functions give a list of floats.
        if type(found) in (list, tuple) and len(found) in counts and _FLOATS.issuperset(map(type, found)):
            out[0 : len(found)] = found
            return
        if found is None:
            raise TypeError("a callback gave None, which is not a real number")
        values = reals(filled(found)).ravel()
        if values.size not in counts:
            raise ValueError(f"a callback gave {values.size} values, not {counts[-1]}")
        view(out, values.size)[:] = values

    return write


class BuiltSystem:
    """A handle with all its settings, and what it points to. It never changes."""

    def __init__(self, problems: list[Stated], settings: dict[str, Any]) -> None:
        self.problems, self.settings = problems, settings
        self.components = len(problems)
        start, residuals = settings.get("scalars", (np.empty(0), None))
        self.scalars = start.size
        self.kept: dict[str, Callback] = {}
        handle = self.handle = make("system", lib.chebdeg_system_new, len(problems), [one.handle for one in problems])
        held = self._keep("scalars", "global_function", residuals, lambda f: self._global(f, self.scalars))
        check(lib.chebdeg_system_set_scalars(handle, start.size, pointer(start), *held))
        breaks = np.concatenate([settings.get("breaks", np.empty(0)), *knots(problems)])
        check(lib.chebdeg_system_set_breaks(handle, breaks.size, pointer(breaks)))
        ends: dict[str, Any] = {
            side: end_function(problems, side, settings) for side in SIDES if varies(problems, side)
        }
        for name, value in (settings | ends).items():
            if name in _PARTS:
                function = or_constant(value, self.components)
                held = self._keep(name, "part_function", function, self._part)
                check(lib.chebdeg_system_set_callback(handle, constant(name, _PARTS), *held))
            elif name in SIDES:
                held = self._keep(name, "end_function", value, self._end)
                check(lib.chebdeg_system_set_end(handle, end_code(name), *held))
            elif name == "interface":
                for x, function in value.items():
                    held = self._keep(f"interface {x!r}", "end_function", function, lambda f: self._end(f, sides=2))
                    check(lib.chebdeg_system_set_interface(handle, x, *held))
            elif name == "stop":
                held = self._keep(name, "global_function", value, lambda f: self._global(f, 1))
                check(lib.chebdeg_system_set_stop(handle, *held))
            elif name == "scalar_tolerance":
                for scalar, tolerance in value.items():
                    check(lib.chebdeg_system_set_scalar_tolerance(handle, scalar, *tolerance))
            elif name == "work_limit":
                check(lib.chebdeg_system_set_work_limit(handle, value))
            elif name == "resolution":
                check(lib.chebdeg_system_set_resolution(handle, value))

    def _keep(self, name: str, kind: str, function: Any, body: Callable[[Function], Function]) -> tuple[Any, Any]:
        held = self.kept[name] = callback(kind, function, body)
        return held.function, held.user

    def _part(self, function: Function) -> Function:
        batches, rows, scalars = Batches(in_time=True), self.components, self.scalars

        def body(count: int, x: Any, t: float, u: Any, du: Any, z: Any, out: Any) -> None:
            z = copied(z, scalars)
            columns = [view(x, count), table(u, rows, count), table(du, rows, count)]
            batches.fill(lambda x, u, du: function(x, t, u, du, z.copy()), table(out, rows, count), columns)

        return body

    def _end(self, function: Function, sides: int = 1) -> Function:
        rows, scalars = sides * self.components, self.scalars
        write = _residuals(function, range(rows + 1))

        def body(t: float, u: Any, flux: Any, z: Any, out: Any) -> None:
            write(out, t, copied(u, rows), copied(flux, rows), copied(z, scalars))

        return body

    def _global(self, function: Function, count: int) -> Function:
        rows, scalars = self.components, self.scalars
        write = _residuals(function, range(count, count + 1))

        def body(t: float, u: Any, flux: Any, integral: Any, z: Any, dz: Any, out: Any) -> None:
            u, flux = (copied(ends, 2 * rows).reshape(2, rows) for ends in (u, flux))
            write(out, Globals(t, u, flux, copied(integral, rows), copied(z, scalars), copied(dz, scalars)))

        return body

    def reporting(self, report: Callable[[float], object]) -> "BuiltSystem":
        """A copy whose stop function also reports the time."""
        clone = BuiltSystem(self.problems, self.settings)
        stop = clone.kept.get("stop", Callback())

        def body(t: float, *arrays: Any) -> None:
            report(t)
            arrays[-1][0] = 1.0
            if stop.function and (status := stop.function(t, *arrays, stop.user)):
                raise RuntimeError(f"the stop function failed with status {status}")

        held = clone.kept["progress"] = wrap("global_function", body)
        check(lib.chebdeg_system_set_stop(clone.handle, held.function, held.user))
        return clone

    def evolve(self, times: ArrayLike, start: float, best: bool, progress: Progress) -> list[State]:
        wanted = reals(times).ravel()
        if progress and not callable(progress):
            with _meter(start, wanted.max(initial=start)) as show:
                return self.evolve(wanted, start, best, show)
        built = self.reporting(progress) if callable(progress) else self
        made, z = Made("solution", built.components * wanted.size), np.empty((wanted.size, built.scalars))
        reached = ffi.new("double *")
        arguments = start, wanted.size, pointer(wanted), made.out, pointer(z), reached
        run(lib.chebdeg_system_evolve, built.handle, *arguments, best=best, made=made)
        return built._states(made, np.minimum(wanted, reached[0]).tolist(), z)

    def _states(self, made: Made, times: list[float], z: Array) -> list[State]:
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
