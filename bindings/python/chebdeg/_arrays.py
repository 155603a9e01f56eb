"""Users' numbers and arrays, as the library's doubles."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import ffi

Array = NDArray[np.float64]

_REALS = ffi.typeof("double[]")
# A grid that was computed in a short type misses its end by up to this many of that type's epsilons.
_GRID_ROUNDING = 2


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Number | np.bool_) or (isinstance(value, np.ndarray) and value.ndim == 0)


def filled(values: Any) -> Any:
    """The values with NaN for each that is masked, in lists too. Numpy's conversions would use what lies beneath."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, values.data)
    return [filled(item) for item in values] if isinstance(values, list | tuple) and _is_masked(values) else values


def _is_masked(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return any(type(item) is not float and _is_masked(item) for item in values)
    return isinstance(values, np.ma.MaskedArray) and bool(np.ma.is_masked(values))


def checked(values: ArrayLike, dimensions: int | None = None) -> NDArray[Any]:
    """Real numbers as an array of their own type, which may be the very one that was given."""
    if _is_masked(values):
        raise ValueError("some values are masked: leave them out, or replace them with the array's filled method")
    array = np.asarray(values)
    if array.dtype.kind not in "fiubO":
        raise TypeError(f"real numbers are needed, not {array.dtype}")
    if dimensions is not None and array.ndim != dimensions:
        raise ValueError(f"an array of {dimensions} dimensions is needed, not one of shape {array.shape}")
    return array


def reals(values: ArrayLike, dimensions: int | None = None) -> Array:
    """A contiguous copy of real numbers."""
    return np.array(checked(values, dimensions), dtype=np.float64, order="C")


def real(value: Any) -> float:
    return value if type(value) is float else float(checked(value, 0))


def frozen(values: ArrayLike) -> NDArray[Any]:
    """A copy that cannot be changed. It keeps its type, which tells how finely it was rounded."""
    array = checked(values).copy()
    array.flags.writeable = False
    return array


def is_short(array: NDArray[Any]) -> bool:
    """Whether the numbers were rounded more coarsely than doubles."""
    return array.dtype.kind == "f" and array.itemsize < 8


def positions(values: ArrayLike, interval: tuple[float, float], dimensions: int | None = None) -> Array:
    """As `reals`. In a short type, the point nearest to an end is that end if only rounding parts them.

    Otherwise a float32 table that is 0 at a tip would vanish just inside the interval, or just outside.
    """
    given = checked(values, dimensions)
    x = np.array(given, dtype=np.float64, order="C")
    if is_short(given) and x.size:
        for end in filter(np.isfinite, interval):
            gaps = np.abs(x - end)
            if gaps.min() <= _GRID_ROUNDING * float(np.finfo(given.dtype).eps) * abs(end):
                x[gaps == gaps.min()] = end
    return x


def pointer(array: Array | None) -> Any:
    return ffi.NULL if array is None else ffi.from_buffer(_REALS, array)


def view(address: Any, count: int) -> Array:
    """The library's own memory."""
    return np.frombuffer(ffi.buffer(address, 8 * count))


def table(address: Any, rows: int, count: int) -> Array:
    """The same, by rows."""
    return np.ndarray((rows, count), np.float64, ffi.buffer(address, 8 * rows * count))


def copied(address: Any, count: int) -> Array:
    """A copy, which a function may change or keep."""
    return view(address, count).copy() if count else np.empty(0)
