"""Watches a call for numpy and scipy functions that reduce an array of points to one number.

Values alone cannot show that. `8 if np.all([x > a, x < b]) else 0` is 0 for nearly every array, and for every point but
those of a window that may be narrow. Nor can an array's subclass, which numpy ignores inside a list. So the
interpreter's profile hook is borrowed for the call.
"""

import enum
import sys
import threading
from collections.abc import Callable
from types import CodeType, FrameType
from typing import Any

import numpy as np

_LIBRARIES = ("numpy", "scipy")
_OF_SHAPES = ("ndim", "size", "isscalar", "iterable", "iscomplexobj", "isrealobj", "is_masked", "isMaskedArray")
# These are compiled. The hook sees only the helper of the same name that lists their arguments.
_PRODUCTS = ("dot", "vdot", "inner")
# With these results, each point alone would have given the same.
_UNANIMOUS = {"any": False, "all": True, "allclose": True}
# Recent releases of numpy run these without any Python, which hides them from the hook.
_HIDDEN = {"sum", "prod", "min", "max", "amin", "amax", "any", "all"}


class Reduction(enum.IntEnum):
    NONE = 0
    # Such as the guard `if np.any(u < 0)` that did not fire. It did no harm this time.
    UNANIMOUS = 1
    MIXING = 2


def _package(frame: FrameType | None) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0] if frame else ""


class Watch:
    """Calls a function on arrays of `count` points. `seen` is then the worst reduction that it made."""

    def __init__(self, count: int) -> None:
        self.seen = Reduction.NONE
        self._count = count
        self._entered: FrameType | None = None

    def call(self, function: Callable[..., Any], arguments: list[Any]) -> Any:
        profiler: Any = sys.getprofile()
        outer = _thread.watch
        try:
            _thread.watch = self
            sys.setprofile(self._hook)
            return function(*arguments)
        finally:
            sys.setprofile(None)
            _thread.watch = outer
            # cProfile's hook is compiled, and only it can put that back.
            if hasattr(profiler, "enable"):
                profiler.enable()
            else:
                sys.setprofile(profiler)

    def _hook(self, frame: FrameType, event: str, result: Any) -> None:
        if event == "return" and frame is self._entered:
            self._entered = None
            self.seen = max(self.seen, self._judge(frame.f_code.co_name.lstrip("_"), result))
        elif event == "call" and self._entered is None:
            if self._is_given_points(frame):
                self._entered = frame
            elif not _HIDDEN.isdisjoint(frame.f_code.co_names) and _package(frame) not in (*_LIBRARIES, __package__):
                _monitor(frame.f_code)

    def note(self, reduction: Callable[[Any], Any], values: Any) -> None:
        """Takes note of a call that the hook may not see."""
        if self._holds_points(values):
            self.seen = max(self.seen, self._judge(reduction.__name__, reduction(values)))

    def _is_given_points(self, frame: FrameType) -> bool:
        """Whether the user's code has called a library with an array of points."""
        if _package(frame) not in _LIBRARIES or _package(frame.f_back) in (*_LIBRARIES, __package__):
            return False
        return not frame.f_code.co_name.endswith("_dispatcher") and self._holds_points(list(frame.f_locals.values()))

    def _holds_points(self, value: Any) -> bool:
        if isinstance(value, list | tuple):
            return any(map(self._holds_points, value))
        return isinstance(value, np.ndarray) and self._count in value.shape

    def _judge(self, name: str, result: Any) -> Reduction:
        if name in _PRODUCTS and isinstance(result, tuple):
            is_number = all(getattr(factor, "shape", None) == (self._count,) for factor in result[:2])
            return Reduction.MIXING if is_number else Reduction.NONE
        if name in _OF_SHAPES or not isinstance(result, int | float | np.generic):
            return Reduction.NONE
        return Reduction.UNANIMOUS if _UNANIMOUS.get(name) == bool(result) else Reduction.MIXING


class _Thread(threading.local):
    watch: Watch | None = None


_thread = _Thread()
# Python 3.11 has none, and is not served by the releases of numpy that hide reductions.
_monitoring: Any = getattr(sys, "monitoring", None)
# The identifiers that are not set aside for debuggers, coverage, profilers and optimisers.
_FREE_TOOLS = (3, 4)


def _monitor(code: CodeType) -> None:
    """Has the calls in some code reported to `_on_call` from now on."""
    for tool in _FREE_TOOLS if _monitoring else ():
        if _monitoring.get_tool(tool) is None:
            _monitoring.use_tool_id(tool, __package__)
            _monitoring.register_callback(tool, _monitoring.events.CALL, _on_call)
        if _monitoring.get_tool(tool) == __package__:
            _monitoring.set_local_events(tool, code, _monitoring.events.CALL)
            return


def _on_call(code: CodeType, offset: int, callee: Any, first: Any) -> Any:
    # The instruction's operand counts the arguments, and a reduction without an axis has one.
    if type(callee) is not type(np.sum) or callee.__name__ not in _HIDDEN or code.co_code[offset + 1] != 1:
        return _monitoring.DISABLE
    if _thread.watch and type(first) is np.ndarray:
        _thread.watch.note(callee, first)
    return None
