"""Many copies of one problem, stepped together."""

import threading
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, pointer, real, reals
from ._batches import Batches, Function
from ._callbacks import callback, or_constant
from ._calls import make, run, saved
from ._compiled import Callback
from ._end_values import varies
from ._library import constant, end_code, ffi, lib
from ._problem import Problem, stated
from ._solution import Solution

End = Literal["left", "right"]
_PARTS = ("conductivity", "source", "capacity", "storage")


class AtEnd(NamedTuple):
    """An array for each, with an entry for each cell."""

    u: Array
    flux: Array


class Totals(NamedTuple):
    """Each cell's integral with x^m dx, and its error relative to its largest |u| so far."""

    integral: Array
    error: Array


def _of_cells(function: Function) -> Function:
    batches = Batches()

    def body(count: int, cell: Any, *addresses: Any) -> None:
        x, u, out = [np.frombuffer(ffi.buffer(address, 8 * count)) for address in addresses]
        cells: Any = np.frombuffer(ffi.buffer(cell, np.dtype(np.intp).itemsize * count), np.intp)
        batches.fill(function, out[None], [cells, x, u])

    return body


class Cells:
    """So many copies of a problem, which differ in their end values and in what their functions give.

    - conductivity, source, capacity, storage: functions of cell, x, u. They are given arrays with the points of many
      cells, so `radius[cell]` picks each point's own data. Cells count from 0.
    - initial: a uniform state for each cell, in place of the problem's.

    A try starts from the accepted state, and may be repeated. Results are those of the last try. Wherever an array has
    an entry for each cell, one number stands for all.
    """

    def __init__(
        self, problem: Problem, count: int, start: float = 0, *, initial: ArrayLike | None = None, **parts: Any
    ) -> None:
        problems = stated([problem])
        if varies(problems, "left") or varies(problems, "right"):
            raise ValueError("an end value changes with time, but cells hold theirs: give each try's to set_end")
        self._stated, self._count, self._lock = problems[0], count, threading.Lock()
        self._callbacks: dict[str, Callback] = {}
        self._handle = make("cells", lib.chebdeg_cells_new, self._stated.handle, count, real(start))
        self.set(**parts)
        if initial is not None:
            self._run(lib.chebdeg_cells_set_initial, self._each(initial))

    def __len__(self) -> int:
        return self._count

    def __reduce__(self) -> Any:
        raise TypeError("cells cannot be copied or pickled: load the bytes of save into others")

    def _alone(self, call: Callable[[], Any]) -> Any:
        if not self._lock.acquire(blocking=False):
            raise RuntimeError("the cells are in use, by another thread or by the call that called back")
        try:
            return call()
        finally:
            self._lock.release()

    def _run(self, function: Callable[..., int], *arguments: Any, best: bool = False) -> None:
        self._alone(lambda: run(function, self._handle, *arguments, best=best))

    def _each(self, values: ArrayLike) -> Any:
        array = reals(values)
        if array.shape not in ((), (self._count,)):
            raise ValueError(f"an array of shape ({self._count},) is needed, not one of shape {array.shape}")
        return pointer(array if array.ndim else np.full(self._count, array))

    def set(self, **parts: Any) -> Self:
        """Replaces some of the functions. None removes one. A capacity and a storage replace each other."""
        made = [
            (name, constant(name, _PARTS), callback("cell_function", or_constant(function), _of_cells))
            for name, function in parts.items()
        ]
        for name, part, own in made:
            self._run(lib.chebdeg_cells_set_callback, part, own.function, own.user)
            self._callbacks[name] = own
        return self

    def set_end(self, end: End, value: ArrayLike, cu: ArrayLike | None = None) -> Self:
        """Replaces the value in an end's condition for the tries that follow, and the cu of a Robin condition."""
        weights = ffi.NULL if cu is None else self._each(cu)
        self._run(lib.chebdeg_cells_set_end, end_code(end), self._each(value), weights)
        return self

    def try_step(self, target: float, *, best: bool = False) -> Self:
        """Tries a step to a time. With `best`, a cell that misses the tolerance is no Error, and shows in `totals`."""
        self._run(lib.chebdeg_cells_try, real(target), best=best)
        return self

    def try_steady(self, *, best: bool = False) -> Self:
        """Tries to find each cell's steady state, starting from the accepted state."""
        self._run(lib.chebdeg_cells_try_steady, best=best)
        return self

    def accept(self) -> Self:
        """Makes the last try the state."""
        self._run(lib.chebdeg_cells_accept)
        return self

    def read(self, end: End) -> AtEnd:
        found = AtEnd(np.empty(self._count), np.empty(self._count))
        self._run(lib.chebdeg_cells_read, end_code(end), *map(pointer, found), ffi.NULL, ffi.NULL)
        return found

    def slopes(self, end: End) -> AtEnd:
        """The slopes of what `read` gives by that end's value. They cost about another try."""
        found = AtEnd(np.empty(self._count), np.empty(self._count))
        self._run(lib.chebdeg_cells_read, end_code(end), ffi.NULL, ffi.NULL, *map(pointer, found))
        return found

    def totals(self) -> Totals:
        found = Totals(np.empty(self._count), np.empty(self._count))
        self._run(lib.chebdeg_cells_totals, *map(pointer, found))
        return found

    def solution(self, cell: int) -> Solution:
        return Solution(self._alone(lambda: make("solution", lib.chebdeg_cells_solution, self._handle, cell)))

    def save(self) -> bytes:
        """The accepted state and the end values, as bytes that every later release can load."""
        return bytes(self._alone(lambda: saved(lib.chebdeg_cells_save, self._handle)))

    def load(self, data: bytes) -> Self:
        """Takes the state that cells made in the same way have saved."""
        room = ffi.from_buffer(data)
        self._run(lib.chebdeg_cells_load, len(room), room)
        return self
