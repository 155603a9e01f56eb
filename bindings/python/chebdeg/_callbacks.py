"""Python functions and compiled ones, as the library's callbacks."""

import ctypes
import math
from collections.abc import Callable
from types import TracebackType
from typing import Any, NamedTuple

import numpy as np

from ._library import Array, ffi, pending

Function = Callable[..., Any]
_DOUBLE = np.dtype(np.float64)


class Callback(NamedTuple):
    """A function pointer, its user pointer, and what must live as long as they are used."""

    function: Any = ffi.NULL
    user: Any = ffi.NULL
    kept: Any = None


def view(address: Any, count: int) -> Array:
    """The library's own memory."""
    return np.frombuffer(ffi.buffer(address, 8 * count))


def copied(address: Any, count: int) -> Array:
    """A copy, which a function may change or keep."""
    return view(address, count).copy() if count else np.empty(0)


def _hold(kind: type[BaseException], exception: BaseException, traceback: TracebackType | None) -> None:
    pending.exception = pending.exception or exception


def wrap(kind: str, body: Function) -> Callback:
    """A callback of one of the header's types that runs `body`, without the user pointer.

    cffi hands on any exception, even Ctrl-C that arrives before the first statement.
    """
    is_scalar = kind == "function"
    failure = math.nan if is_scalar else 1

    def entry(*arguments: Any) -> float:
        if pending.exception is not None:
            return failure
        found = body(*arguments[:-1])
        return float(found) if is_scalar else 0

    return Callback(ffi.callback(f"chebdeg_{kind}", entry, error=failure, onerror=_hold))


class Batched:
    """Calls a function on arrays, whose last index is the point, or point by point if it takes only scalars."""

    def __init__(self, function: Function) -> None:
        if not callable(function):
            raise TypeError(f"a function is needed, not {function!r}")
        self._function = function
        self.takes_arrays: bool | None = None

    def __call__(self, out: Array, arguments: Callable[[Any], tuple[Any, ...]]) -> None:
        """Fills `out`, a row for each component. `arguments` gives fresh arguments for an index or a slice."""
        count = out.shape[1]
        if self.takes_arrays is not False and count > 1:
            try:
                self.takes_arrays = self._fill_at_once(out, arguments)
            except (TypeError, ValueError, IndexError, AttributeError):
                if self.takes_arrays:
                    raise
                self.takes_arrays = False
            if self.takes_arrays:
                return
        if self.takes_arrays:
            _store(out, self._function(*arguments(slice(None))))
            return
        for point in range(count):
            out[:, point] = self._at_point(arguments, point, len(out))

    def _at_point(self, arguments: Callable[[Any], tuple[Any, ...]], point: int, rows: int) -> list[float]:
        found = self._function(*arguments(point))
        return [_real(value) for value in _rows(found, rows, 0)]

    def _fill_at_once(self, out: Array, arguments: Callable[[Any], tuple[Any, ...]]) -> bool:
        if _store(out, self._function(*arguments(slice(None)))):
            return True
        # One number for all points is a constant, unless the function has summed over them.
        points = (0, out.shape[1] - 1)
        alone = [self._at_point(arguments, point, len(out)) for point in points]
        return np.allclose(alone, out[:, points].T, rtol=1e-13, atol=0, equal_nan=True)


def _real(value: Any) -> float:
    if isinstance(value, complex):
        raise TypeError(f"a callback gave the complex number {value}")
    return float(value)


def _rows(found: Any, rows: int, dimensions: int) -> Any:
    """A result as a sequence with an item of at most so many dimensions for each component."""
    is_sequence = isinstance(found, tuple | list) or getattr(found, "ndim", 0) > dimensions
    if rows == 1 and not (is_sequence and len(found) == 1):
        return (found,)
    if not is_sequence or len(found) != rows:
        raise ValueError(f"a callback must give {rows} values, one for each component")
    return found


def _store(out: Array, found: Any) -> bool:
    """Writes a result, and says whether it had a value for every point."""
    is_whole = True
    for row, values in zip(out, _rows(found, len(out), 1), strict=True):
        np.copyto(row, values)
        is_whole = is_whole and np.shape(values) == row.shape
    return is_whole


def of_columns(function: Function) -> Callable[[Any, int, list[Any]], None]:
    """What fills an output from some input columns, for a function of as many numbers."""
    batched = Batched(function)

    def fill(out: Any, count: int, columns: list[Any]) -> None:
        if not batched.takes_arrays:
            inputs = [view(column, count) for column in columns]
            batched(view(out, count)[None], lambda at: tuple([column[at].copy() for column in inputs]))
            return
        # A solve makes dozens of calls on few points, so every step of the interpreter shows in its time.
        size = 8 * count
        found = function(*[np.frombuffer(bytearray(ffi.buffer(column, size))) for column in columns])
        if type(found) is np.ndarray and found.dtype is _DOUBLE and found.shape == (count,):
            ffi.memmove(out, found.tobytes(), size)
        else:
            _store(view(out, count)[None], found)

    return fill


def _letter(name: str) -> str:
    """A C type as a pointer, a double, a 32-bit integer or a size."""
    name = name.replace("const", "").strip()
    sizes = ("size_t", "ssize_t", "intptr_t", "npy_intp", "long", "unsigned long", "long long", "unsigned long long")
    return "p" if "*" in name else "n" if name in sizes else {"double": "d", "int": "i", "int32_t": "i"}.get(name, "?")


def _letters(signature: str) -> str:
    result, _, arguments = signature.replace("(*)", "").partition("(")
    return "".join(_letter(name) for name in [result, *arguments.rstrip(") ").split(",")])


def _ctypes_letter(kind: Any) -> str:
    code = getattr(kind, "_type_", "?")
    if code == "P" or not isinstance(code, str):
        return "p"
    if code in "iIlLqQ":
        return "n" if ctypes.sizeof(kind) == ctypes.sizeof(ctypes.c_size_t) else "i"
    return code if code == "d" else "?"


def _compiled(function: Any) -> tuple[str, int, int] | None:
    """The signature, address and user pointer of a LowLevelCallable, a numba cfunc, or a ctypes or cffi function."""
    if isinstance(function, tuple) and hasattr(function, "signature"):
        capsule, address = tuple.__getitem__(function, 0), ctypes.c_void_p
        get = ctypes.PYFUNCTYPE(address, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
        context = ctypes.PYFUNCTYPE(address, ctypes.py_object)(("PyCapsule_GetContext", ctypes.pythonapi))
        return _letters(function.signature), get(capsule, function.signature.encode()), context(capsule) or 0
    if isinstance(function, ffi.CData):
        return _letters(ffi.typeof(function).cname), int(ffi.cast("uintptr_t", function)), 0
    function = getattr(function, "ctypes", function)
    if getattr(function, "argtypes", None) is not None:
        letters = "".join(_ctypes_letter(kind) for kind in [function.restype, *function.argtypes])
        return letters, ctypes.cast(function, ctypes.c_void_p).value or 0, 0
    return None


def compiled(function: Any, *kinds: str) -> tuple[str, Callback] | None:
    """A compiled function as the first of the header's types that it fits. It may leave out the user pointer."""
    found = _compiled(function)
    if found is None:
        return None
    letters, address, user = found
    types = [ffi.typeof(f"chebdeg_{kind}") for kind in kinds]
    for kind, wanted in zip(kinds, types, strict=True):
        if _letters(wanted.cname) in (letters, letters + "p"):
            return kind, Callback(ffi.cast(wanted, address), ffi.cast("void *", user), function)
    raise TypeError(f"a compiled function here must be {' or '.join(wanted.cname for wanted in types)}")


def callback(kind: str, function: Any, body: Callable[[Function], Function]) -> Callback:
    """A callback for None, for a compiled function, or for a Python one that `body` adapts."""
    if function is None:
        return Callback()
    found = compiled(function, kind)
    if found is not None:
        return found[1]
    if not callable(function):
        raise TypeError(f"a function is needed, not {function!r}")
    return wrap(kind, body(function))


def scalar(function: Any) -> Callback:
    return callback("function", function, lambda function: lambda x: _real(function(np.float64(x))))
