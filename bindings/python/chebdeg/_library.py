"""The shared library, declared by its own header, and how its statuses become exceptions."""

import enum
import os
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cffi
import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

_HERE = Path(__file__).parent


def _declarations() -> str:
    """The header without what only a compiler reads. A wheel has it beside this file."""
    packed = _HERE / "chebdeg.h"
    header = (packed if packed.exists() else _HERE.parents[2] / "include" / "chebdeg.h").read_text()
    header = re.sub(r"/\*.*?\*/|#ifdef __cplusplus.*?#endif[^\n]*", "", header, flags=re.DOTALL)
    return re.sub(r"^#(?!define \w+ \d).*$", "", header, flags=re.MULTILINE)


def _open() -> Any:
    packed = (str(path) for path in _HERE.glob("*chebdeg*") if re.search(r"\.(so|dylib|dll)", path.name))
    name = os.environ.get("CHEBDEG_LIBRARY") or next(packed, None)
    if name is None:
        raise ImportError("chebdeg has no shared library. Install it with pip, or set CHEBDEG_LIBRARY to the file.")
    return ffi.dlopen(name)


ffi: Any = cffi.FFI()
ffi.cdef(_declarations())
lib: Any = _open()
_REALS = ffi.typeof("double[]")


class Status(enum.IntEnum):
    """Why a call did not succeed. The C header describes each."""

    OK = 0
    NOT_CONVERGED = 1
    INVALID_ARGUMENT = 2
    ILL_POSED = 3
    NOT_FINITE = 4
    CALLBACK_FAILED = 5
    LIMIT = 6
    UNSUPPORTED = 7
    INTERNAL = 8


class Error(Exception):
    """A status other than OK, with the library's message."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message

    def __str__(self) -> str:
        return f"{ffi.string(lib.chebdeg_status_string(self.status)).decode()}: {self.message}"


class _Thread(threading.local):
    """Callbacks run on the calling thread, so that is where their exception waits."""

    exception: BaseException | None = None


pending = _Thread()


def check(status: int, best: bool = False) -> None:
    """Raises unless a call succeeded, or only missed its tolerance and `best` is set."""
    if status != Status.OK and not (best and status == Status.NOT_CONVERGED):
        raise Error(Status(status), ffi.string(lib.chebdeg_last_error()).decode(errors="replace"))


def run(function: Callable[..., int], *arguments: Any, best: bool = False, made: "Made | None" = None) -> None:
    """Makes a call that may call back. A callback's exception comes out as itself, once `made` owns any results."""
    try:
        # Terms are probed far into their singularities, where overflow is expected.
        with np.errstate(all="ignore"):
            status = function(*arguments)
    finally:
        exception, pending.exception = pending.exception, None
        if made is not None:
            made.adopt()
    if exception is not None:
        raise exception
    check(status, best)


class Made:
    """Room for the handles that a call makes. Each is then freed with its last reference."""

    def __init__(self, kind: str, count: int = 1) -> None:
        self.out = ffi.new(f"chebdeg_{kind} *[]", count)
        self.handles: list[Any] = []
        self._free = getattr(lib, f"chebdeg_{kind}_free")

    def adopt(self) -> None:
        self.handles = [ffi.gc(handle, self._free) for handle in self.out if handle]


def make(kind: str, function: Callable[..., int], *arguments: Any, best: bool = False) -> Any:
    """The handle that a call writes through its last argument."""
    made = Made(kind)
    run(function, *arguments, made.out, best=best, made=made)
    return made.handles[0]


def answer(kind: str, function: Callable[..., int], *arguments: Any) -> Any:
    """The number that a call writes through its last argument."""
    out = ffi.new(f"{kind} *")
    run(function, *arguments, out)
    return out[0]


def saved(function: Callable[..., int], handle: Any) -> bytes:
    room = bytearray(answer("size_t", function, handle, 0, ffi.NULL))
    answer("size_t", function, handle, len(room), ffi.from_buffer(room))
    return bytes(room)


def reals(values: ArrayLike, dimensions: int | None = None) -> Array:
    """A contiguous copy of real numbers."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiubO":
        raise TypeError(f"real numbers are needed, not {array.dtype}")
    if dimensions is not None and array.ndim != dimensions:
        raise ValueError(f"an array of {dimensions} dimensions is needed, not one of shape {array.shape}")
    return np.array(array, dtype=np.float64, order="C")


def pointer(array: Array | None) -> Any:
    return ffi.NULL if array is None else ffi.from_buffer(_REALS, array)


def constant(name: str, among: tuple[str, ...]) -> int:
    """The header's constant for one of some names."""
    if name not in among:
        raise ValueError(f"{name!r} is not one of {', '.join(map(repr, among))}")
    return int(getattr(lib, f"CHEBDEG_{name.upper()}"))


def end_code(end: str) -> int:
    return constant(end, ("left", "right"))


def quantity_code(what: str) -> int:
    return constant(what, ("value", "derivative", "flux"))


def interpolation_code(kind: str) -> int:
    return constant(kind, ("spline", "linear", "steps", "polynomial", "monotone"))


def version() -> str:
    """The version of the shared library."""
    return str(ffi.string(lib.chebdeg_version()).decode())
