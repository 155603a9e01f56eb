"""Calls into the library: their statuses and their callbacks' exceptions become exceptions, and Ctrl-C ends them."""

import enum
import threading
from collections.abc import Callable
from types import TracebackType
from typing import Any

import numpy as np

from ._library import ffi, lib
from ._messages import in_python

# What math, and a table that is asked beyond its ends, raise where numpy gives NaN or infinity.
DOMAIN_ERRORS = (ValueError, ArithmeticError)
# Work on so many points takes a few hundredths of a second at most.
_FEW_POINTS = 10_000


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
        name = ffi.string(lib.chebdeg_status_string(self.status)).decode()
        return f"{name.removeprefix('CHEBDEG_')}: {self.message}"


class Restart(Exception):
    """Raised by a callback whose earlier values cannot be trusted, to have the whole call made again."""


class _Thread(threading.local):
    """Callbacks run on the calling thread, so that is where their exceptions wait."""

    # The one that ends the call.
    exception: BaseException | None = None
    # The latest that was handed to the solver as NaN.
    domain_error: Exception | None = None
    is_polled = False


pending = _Thread()


def hold(kind: type[BaseException], exception: BaseException, traceback: TracebackType | None) -> None:
    """Keeps a callback's exception. cffi hands on any, even Ctrl-C that arrives before the first statement."""
    if pending.exception is None:
        pending.exception = exception


# Entering any Python function runs the handlers of the signals that have arrived.
_POLL = ffi.callback("int32_t(void *)", lambda user: pending.exception is not None, error=1, onerror=hold)


def check(status: int, best: bool = False, domain_error: Exception | None = None) -> None:
    """Raises unless a call succeeded, or only missed its tolerance and `best` is set."""
    if status == Status.OK or (best and status == Status.NOT_CONVERGED):
        return
    error = Error(Status(status), in_python(ffi.string(lib.chebdeg_last_error()).decode(errors="replace")))
    if domain_error is None:
        raise error
    if status != Status.NOT_FINITE:
        raise error from domain_error
    domain_error.add_note(f"The solver took this for NaN, and could not avoid it. {error.message}")
    raise domain_error


def run(function: Callable[..., int], *arguments: Any, best: bool = False, made: "Made | None" = None) -> None:
    """Makes a call that may be long or call back. A callback's exception is raised once `made` owns any results."""
    # Only the main thread receives signals, and a call from within a callback is polled already.
    polls = not pending.is_polled and threading.get_ident() == threading.main_thread().ident
    outer = pending.domain_error
    try:
        pending.domain_error = None
        if polls:
            pending.is_polled = True
            lib.chebdeg_set_interrupt(_POLL, ffi.NULL)
        # Terms are probed far into their singularities, where overflow is expected.
        with np.errstate(all="ignore"):
            status = function(*arguments)
    finally:
        exception, pending.exception = pending.exception, None
        domain_error, pending.domain_error = pending.domain_error, outer
        if polls:
            pending.is_polled = False
            lib.chebdeg_set_interrupt(ffi.NULL, ffi.NULL)
        if made is not None:
            made.adopt()
    if isinstance(exception, Restart):
        return run(function, *arguments, best=best, made=made)
    if exception is not None:
        raise exception
    check(status, best, domain_error)


def run_if_long(points: int, function: Callable[..., int], *arguments: Any, best: bool = False) -> None:
    """Makes a call that works on so many points and never calls back. A short one is spared the cost of `run`."""
    if points > _FEW_POINTS:
        run(function, *arguments, best=best)
    else:
        check(function(*arguments), best)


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
