"""Two dimensions with time, and with terms that do not separate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import pointer, reals
from ._batches import Batches, Function
from ._built_system import Progress, _meter
from ._callbacks import callback, of_columns, or_constant, wrap
from ._calls import Made, check, make, run
from ._library import constant, end_code, ffi, lib, quantity_code
from ._separable import Field, Separable

_PARTS = ("conductivity", "added_flux", "source", "capacity", "storage")


@dataclass(frozen=True)
class Stretch:
    """A condition at one end of an axis: either a `value`, or the whole `flux` toward the larger coordinate.

    Each is a number or a function of x, y, t, u, du. `along` is its range on the other axis, which is all of it unless given.
    """

    axis: int
    end: Literal["left", "right"]
    along: tuple[float, float] | None = None
    value: float | Function | Any = None
    flux: float | Function | Any = None


def _of_state(rows: int) -> Any:
    """What adapts a function of x, y, t, u, du that gives so many values."""

    def adapt(function: Function) -> Function:
        batches = Batches(in_time=True)

        def body(count: int, points: Any, t: float, u: Any, du: Any, out: Any) -> None:
            def view(address: Any, columns: int) -> Any:
                return np.frombuffer(ffi.buffer(address, 8 * count * columns)).reshape(columns, count)

            def at_time(x: Any, y: Any, u: Any, du: Any) -> Any:
                found = function(x, y, t, u, du)
                return found if rows == 1 else _for_each_axis(found, x)

            batches.fill(at_time, view(out, rows), [*view(points, 2), view(u, 1)[0], view(du, 2)])

        return body

    return adapt


def _for_each_axis(found: Any, x: Any) -> Any:
    """A pair stays as it is, and one value for each point serves both axes."""
    is_pair = isinstance(found, tuple | list) or getattr(found, "ndim", 0) > getattr(x, "ndim", 0)
    return found if is_pair else (found, found)


class Box:
    """mu u_t + wy (flux_x' + cx u_x + qx u) + wx (flux_y' + cy u_y + qy u) = f + s, with flux_i = -p_i k_i du/dx_i + g_i.

    - conductivity, added_flux, source, capacity, storage: numbers, or functions of x, y, t, u, du. du[i] is the
      derivative along axis i. The first two give a pair, or one value for both axes.
    - sides: Stretches, of which a later one overrides an earlier one.
    - initial: a number or a function of x, y. It is also the guess for a steady state.
    """

    def __init__(
        self,
        separable: Separable,
        *,
        conductivity: Any = None,
        added_flux: Any = None,
        source: Any = None,
        capacity: Any = None,
        storage: Any = None,
        sides: Sequence[Stretch] = (),
        initial: Any = None,
    ) -> None:
        if capacity is not None and storage is not None:
            raise ValueError("give a capacity or a storage, and not both")
        self._separable = separable
        self._parts = dict(zip(_PARTS, (conductivity, added_flux, source, capacity, storage), strict=True))
        self._sides, self._initial = tuple(sides), initial
        self._handle, self._kept = self._build()

    def _build(self) -> tuple[Any, list[Any]]:
        """A handle, and the callbacks that must live as long as it."""
        handle, kept = make("box", lib.chebdeg_box_new, self._separable._handle), []

        def keep(kind: str, function: Any, body: Any) -> tuple[Any, Any]:
            kept.append(callback(kind, or_constant(function) if kind == "point_function" else function, body))
            return kept[-1].function, kept[-1].user

        for name, part in self._parts.items():
            rows = 2 if name in _PARTS[:2] else 1
            given = (
                (lambda *state, pair=part: pair) if isinstance(part, tuple | list) and not _is_compiled(part) else part
            )
            held = keep("box_function", or_constant(given, rows), _of_state(rows))
            check(lib.chebdeg_box_set_callback(handle, constant(name, _PARTS), *held))
        for side in self._sides:
            if (side.value is None) == (side.flux is None):
                raise ValueError("a Stretch needs either a value or a flux")
            if side.axis not in (0, 1):
                raise ValueError(f"the axis of a Stretch is 0 or 1, not {side.axis!r}")
            what, value = ("flux", side.flux) if side.value is None else ("value", side.value)
            along = self._separable._intervals[1 - side.axis] if side.along is None else side.along
            held = keep("box_function", or_constant(value), _of_state(1))
            check(lib.chebdeg_box_set_side(handle, side.axis, end_code(side.end), *along, quantity_code(what), *held))

        def of_points(function: Function) -> Function:
            fill = of_columns(function)
            return lambda count, points, out: fill(count, points, points + count, out)

        check(lib.chebdeg_box_set_initial(handle, *keep("point_function", self._initial, of_points)))
        return handle, kept

    def solve(self, *, best: bool = False) -> Field:
        """The steady state. With `best`, one that misses the tolerance is returned instead of an Error."""
        return Field(make("field", lib.chebdeg_box_solve, self._handle, best=best))

    def evolve(
        self, times: ArrayLike, start: float = 0, *, best: bool = False, progress: Progress = False
    ) -> list[Field]:
        """The field at each of the rising times, which is its `t`. If the run ends early, the last is where it ended.

        `progress` is True for a meter on stderr, or a function of the time. That goes back if the run starts again
        with tighter steps.
        """
        if self._separable._varies:
            raise ValueError("an axis's end value changes with time: give it to the box as a Stretch instead")
        wanted = reals(times).ravel()
        if progress and not callable(progress):
            with _meter(start, wanted.max(initial=start)) as show:
                return self.evolve(wanted, start, best=best, progress=show)
        handle, kept = self._build() if callable(progress) else (self._handle, self._kept)
        if callable(progress):
            report = progress

            def body(t: float) -> float:
                report(t)
                return 0.0

            kept.append(wrap("function", body))
            check(lib.chebdeg_box_set_progress(handle, kept[-1].function, kept[-1].user))
        made, reached = Made("field", wanted.size), ffi.new("double *")
        run(
            lib.chebdeg_box_evolve, handle, start, wanted.size, pointer(wanted), made.out, reached, best=best, made=made
        )
        return [Field(one, t=min(t, reached[0])) for one, t in zip(made.handles, wanted.tolist(), strict=False)]


def _is_compiled(part: Any) -> bool:
    """SciPy's LowLevelCallable is a tuple."""
    return hasattr(part, "signature")
