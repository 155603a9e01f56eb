"""Two and three dimensions. An array on a grid is indexed [i, j] or [i, j, k], in the order of the axes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, checked, frozen, is_number, pointer, positions, real, reals
from ._batches import Function
from ._callbacks import callback, of_columns, or_constant
from ._calls import answer, check, make, run, run_if_long, saved
from ._end_values import SIDES, varies
from ._library import end_code, ffi, interpolation_code, lib, quantity_code
from ._problem import Problem, stated
from ._solution import Quantity
from ._statements import Interpolation

Side = tuple[int, Literal["left", "right"]]


@dataclass(frozen=True)
class GridSamples:
    """A source that is given on a grid, with a list of coordinates for each axis. It keeps copies of the arrays."""

    coordinates: Sequence[ArrayLike]
    f: ArrayLike
    interpolation: Interpolation = "spline"

    def __post_init__(self) -> None:
        vars(self).update(coordinates=tuple(map(frozen, self.coordinates)), f=frozen(self.f))


def _grid(coordinates: Sequence[ArrayLike], intervals: Sequence[tuple[float, float]]) -> tuple[list[int], Any]:
    if len(coordinates) != len(intervals):
        raise ValueError(f"coordinates are needed for {len(intervals)} axes")
    axes = [positions(x, interval, 1) for x, interval in zip(coordinates, intervals, strict=True)]
    return [x.size for x in axes], pointer(np.concatenate(axes))


def _first_axis_fastest(f: ArrayLike, sizes: Sequence[int]) -> Array:
    """A copy with its last indices, which must be those of a grid, in reverse order."""
    values, count = checked(f), len(sizes)
    if values.shape[-count:] != tuple(sizes):
        raise ValueError(f"f has the shape {values.shape}, and the grid has {tuple(sizes)}")
    return reals(_reversed(values, count))


def _reversed(values: Array, count: int) -> Array:
    return np.moveaxis(values, range(-count, 0), range(-1, -count - 1, -1))


class Field:
    """A solved separable problem, or a box at the time `t`. It never changes, and may be shared between threads."""

    def __init__(self, handle: Any, t: float | None = None) -> None:
        dimensions, ends = ffi.new("size_t *"), np.empty((3, 2))
        check(lib.chebdeg_field_intervals(handle, dimensions, pointer(ends)))
        self._handle, self.t = handle, t
        self.intervals: tuple[tuple[float, float], ...] = tuple((a, b) for a, b in ends[: dimensions[0]].tolist())

    def __call__(self, *point: ArrayLike, what: Quantity = "value", axis: int = 0) -> Any:
        """A quantity at a point, or at arrays that broadcast. `axis` is the direction of a derivative or a flux."""
        if len(point) != len(self.intervals):
            raise ValueError(f"a point has {len(self.intervals)} coordinates")
        points = np.array(np.broadcast_arrays(*map(positions, point, self.intervals)), order="C")
        out = np.empty(points.shape[1:])
        arguments = quantity_code(what), axis, out.size, pointer(points), pointer(out)
        run_if_long(out.size, lib.chebdeg_field_evaluate, self._handle, *arguments)
        return out if out.ndim else float(out)

    def grid(self, *coordinates: ArrayLike, what: Quantity = "value", axis: int = 0) -> Array:
        """The same on a grid, which is much faster."""
        sizes, joined = _grid(coordinates, self.intervals)
        out = np.empty(sizes[::-1])
        run(lib.chebdeg_field_grid, self._handle, quantity_code(what), axis, sizes, joined, pointer(out))
        return out.T

    def error_estimate(self, what: Quantity = "value", axis: int = 0) -> float:
        """An estimate of max|error| / max|what|."""
        return float(answer("double", lib.chebdeg_field_error_estimate, self._handle, quantity_code(what), axis))

    def integral(self) -> float:
        return float(answer("double", lib.chebdeg_field_integral, self._handle))

    def save(self) -> bytes:
        """Bytes that every later release can load."""
        return saved(lib.chebdeg_field_save, self._handle)

    @classmethod
    def load(cls, stored: bytes, t: float | None = None) -> Self:
        room = ffi.from_buffer(stored)
        return cls(make("field", lib.chebdeg_field_load, len(room), room), t)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).load, (self.save(), self.t)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        box = " x ".join(f"[{a:g}, {b:g}]" for a, b in self.intervals)
        when = "" if self.t is None else f" at t = {self.t:g}"
        return f"<Field on {box}{when}: relative error {self.error_estimate():.0e}>"

    def plot(self, *, ax: Any = None, **style: Any) -> Any:
        """Draws contours with matplotlib, in a box through the middle of the third axis, and returns the axes."""
        from matplotlib import pyplot

        ax = pyplot.gca() if ax is None else ax
        x, y = (np.linspace(a, b, 201) for a, b in self.intervals[:2])
        u = self.grid(x, y, *([(a + b) / 2] for a, b in self.intervals[2:]))
        ax.figure.colorbar(ax.contourf(x, y, u.reshape(x.size, y.size).T, **style), ax=ax)
        return ax


class Separable:
    """wy Lx u + wx Ly u = f, or its like in three dimensions, where each axis has L u = -(p u')' + c u' + q u.

    f is a number, a function of x, y and perhaps z, or GridSamples. `sides` maps (axis, "left" or "right") to a
    number or a function that replaces the value in that side's condition. `mean` is for where any constant could be
    added to u.
    """

    def __init__(
        self,
        *axes: Problem | Sequence[Problem],
        f: float | Function | GridSamples | Any = None,
        sides: Mapping[Side, float | Function | Any] | None = None,
        mean: float | None = None,
    ) -> None:
        problems = [axis.at_time_zero() for axis in stated(axes)]
        self._varies = any(varies(stated(axes), side) for side in SIDES)
        self._intervals = [axis.blank.interval for axis in problems]
        self._kept: list[Any] = [problems]
        self._handle = make("separable", lib.chebdeg_separable_new, len(problems), [axis.handle for axis in problems])
        if is_number(f):
            f = GridSamples([[a] for a, _ in self._intervals], np.full([1] * len(problems), real(f)), "steps")
        if isinstance(f, GridSamples):
            sizes, joined = _grid(f.coordinates, self._intervals)
            values = pointer(_first_axis_fastest(checked(f.f, len(problems)), sizes))
            kind = interpolation_code(f.interpolation)
            check(lib.chebdeg_separable_set_samples(self._handle, sizes, joined, values, kind))
        else:
            check(lib.chebdeg_separable_set_source(self._handle, *self._keep(f)))
        for (axis, end), value in (sides or {}).items():
            check(lib.chebdeg_separable_set_side(self._handle, axis, end_code(end), *self._keep(value)))
        if mean is not None:
            check(lib.chebdeg_separable_set_mean(self._handle, mean))

    def _keep(self, function: Any) -> tuple[Any, Any]:
        dimensions = len(self._intervals)

        def body(function: Function) -> Function:
            fill = of_columns(function)
            return lambda count, points, out: fill(count, *[points + axis * count for axis in range(dimensions)], out)

        held = callback("point_function", or_constant(function), body)
        self._kept.append(held)
        return held.function, held.user

    def solve(self, *, best: bool = False) -> Field:
        """The solution. With `best`, one that misses the tolerance is returned instead of an Error."""
        return Field(make("field", lib.chebdeg_separable_solve, self._handle, best=best))


class SeparablePlan:
    """A separable problem that is factored once. It has `nodes` and quadrature `weights` for each axis."""

    def __init__(self, separable: Separable, min_nodes: int | Sequence[int] = 0, *, best: bool = False) -> None:
        self._intervals = separable._intervals
        least = np.broadcast_to(min_nodes, len(self._intervals)).tolist()
        self._handle = make("separable_plan", lib.chebdeg_separable_plan_new, separable._handle, least, best=best)
        sizes = ffi.new("size_t[]", len(least))
        check(lib.chebdeg_separable_plan_sizes(self._handle, sizes))
        self._sizes = tuple(sizes)
        nodes, weights = np.empty(sum(sizes)), np.empty(sum(sizes))
        check(lib.chebdeg_separable_plan_nodes(self._handle, pointer(nodes), pointer(weights)))
        self.nodes: list[Array] = np.split(nodes, np.cumsum(self._sizes[:-1]))
        self.weights: list[Array] = np.split(weights, np.cumsum(self._sizes[:-1]))

    def solve(self, f: ArrayLike, *, best: bool = False) -> tuple[Array, Array]:
        """The solutions on the grid of nodes, and their relative errors. Any leading indices of f count sources."""
        u, count = _first_axis_fastest(f, self._sizes), len(self._sizes)
        errors = np.empty(u.shape[:-count])
        run(lib.chebdeg_separable_plan_solve, self._handle, errors.size, *map(pointer, (u, u, errors)), best=best)
        return _reversed(u, count), errors

    def field(self, f: ArrayLike, *, best: bool = False) -> Field:
        """The Field for one source."""
        source = pointer(_first_axis_fastest(reals(f, len(self._sizes)), self._sizes))
        return Field(make("field", lib.chebdeg_separable_plan_field, self._handle, source, best=best))
