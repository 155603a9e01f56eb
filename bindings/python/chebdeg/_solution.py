"""Solutions in one dimension."""

import math
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, checked, is_short, pointer, positions
from ._callbacks import scalar
from ._calls import answer, check, make, run, run_if_long, saved
from ._library import ffi, lib, quantity_code

Quantity = Literal["value", "derivative", "flux"]

# A plot of an infinite interval ends where the curve is this near its limit, as a fraction of its range.
_SETTLED = 1e-3


class Solution:
    """A solved problem or an eigenfunction. It never changes, and may be shared between threads.

    `t` is its time if it comes from an evolution, and otherwise None.
    """

    def __init__(self, handle: Any, t: float | None = None) -> None:
        self._handle = handle
        self.t = t

    def _evaluate(self, what: int, x: ArrayLike) -> Any:
        given = checked(x)
        out = positions(given, self.interval) if is_short(given) else np.array(given, dtype=np.float64, order="C")
        address = pointer(out)
        run_if_long(out.size, lib.chebdeg_evaluate, self._handle, what, out.size, address, address)
        return out if out.ndim else float(out)

    @overload
    def __call__(self, x: float) -> float: ...
    @overload
    def __call__(self, x: ArrayLike) -> Array: ...
    def __call__(self, x: ArrayLike) -> Any:
        """u at a number, or at an array of any shape."""
        return self._evaluate(lib.CHEBDEG_VALUE, x)

    @overload
    def derivative(self, x: float) -> float: ...
    @overload
    def derivative(self, x: ArrayLike) -> Array: ...
    def derivative(self, x: ArrayLike) -> Any:
        return self._evaluate(lib.CHEBDEG_DERIVATIVE, x)

    @overload
    def flux(self, x: float) -> float: ...
    @overload
    def flux(self, x: ArrayLike) -> Array: ...
    def flux(self, x: ArrayLike) -> Any:
        """-p u', positive toward larger x."""
        return self._evaluate(lib.CHEBDEG_FLUX, x)

    def error_estimate(self, what: Quantity = "value") -> float:
        """An estimate of max|error| / max|what|."""
        return float(answer("double", lib.chebdeg_error_estimate, self._handle, quantity_code(what)))

    def integral(self, weight: Any = None, *, best: bool = False) -> float:
        """The integral of u, or of weight(x) u(x), taken with x^m dx under a geometry."""
        held, out = scalar(weight), ffi.new("double *")
        run(lib.chebdeg_integral, self._handle, held.function, held.user, out, best=best)
        return float(out[0])

    @property
    def interval(self) -> tuple[float, float]:
        ends = ffi.new("double[2]")
        check(lib.chebdeg_solution_interval(self._handle, ends, ends + 1))
        return ends[0], ends[1]

    @property
    def panels(self) -> int:
        return int(answer("size_t", lib.chebdeg_panels, self._handle))

    def crossings(self, level: float = 0.0) -> Array:
        """The rising points where u crosses a level, or reaches a stretch on which it stays there."""
        x = np.empty(answer("size_t", lib.chebdeg_crossings, self._handle, level, 0, ffi.NULL))
        answer("size_t", lib.chebdeg_crossings, self._handle, level, x.size, pointer(x))
        return x

    def coefficients(self) -> Array:
        """The Chebyshev coefficients of a solution from the paper's scheme."""
        out = np.empty(answer("size_t", lib.chebdeg_coefficients, self._handle, 0, ffi.NULL))
        answer("size_t", lib.chebdeg_coefficients, self._handle, out.size, pointer(out))
        return out

    def save(self) -> bytes:
        """Bytes that every later release can load."""
        return saved(lib.chebdeg_solution_save, self._handle)

    @classmethod
    def load(cls, stored: bytes, t: float | None = None) -> Self:
        room = ffi.from_buffer(stored)
        return cls(make("solution", lib.chebdeg_solution_load, len(room), room), t)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).load, (self.save(), self.t)

    def __repr__(self) -> str:
        (a, b), when = self.interval, "" if self.t is None else f" at t = {self.t:g}"
        return f"<Solution on [{a:g}, {b:g}]{when}: {self.panels} panels, relative error {self.error_estimate():.0e}>"

    def plot(self, what: Quantity = "value", *, ax: Any = None, **style: Any) -> Any:
        """Draws a quantity with matplotlib, on `ax` or the current axes, and returns the axes."""
        from matplotlib import pyplot

        ax = pyplot.gca() if ax is None else ax
        a, b = self._visible()
        x = np.clip(a + (b - a) * np.sin(np.linspace(0, np.pi / 2, 1000)) ** 2, a, b)
        ax.plot(x, self._evaluate(quantity_code(what), x), **style)
        ax.set_xlabel("x")
        ax.set_ylabel("u" if what == "value" else what)
        return ax

    def _visible(self) -> tuple[float, float]:
        """The interval, with each infinite end brought in to where u has settled."""
        ends = self.interval
        origin = next((end for end in ends if math.isfinite(end)), 0.0)

        def visible(end: float) -> float:
            if math.isfinite(end):
                return end
            x = origin + math.copysign(1, end) * np.geomspace(1e-30, 1e30, 2000)
            gaps = np.abs(self(x) - self(end))
            return float(max(x[gaps > _SETTLED * gaps.max()], key=lambda x: abs(x - origin), default=x[1000]))

        return visible(ends[0]), visible(ends[1])


def galerkin_condition(degree: int) -> float:
    """The condition number of the paper's matrix."""
    return float(answer("double", lib.chebdeg_galerkin_condition, degree))
