"""Python functions, compiled ones and numbers, as the library's callbacks."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import is_number, real
from ._batches import Batches, Function, at_one_point
from ._calls import hold, pending
from ._compiled import Callback, compiled
from ._library import ffi


def wrap(kind: str, body: Function) -> Callback:
    """A callback of one of the header's types that runs `body`, without the user pointer."""
    is_scalar = kind == "function"
    failure = math.nan if is_scalar else 1

    def entry(*arguments: Any) -> float:
        if pending.exception is not None:
            return failure
        found = body(*arguments[:-1])
        return float(found) if is_scalar else 0

    return Callback(ffi.callback(f"chebdeg_{kind}", entry, error=failure, onerror=hold))


def of_columns(function: Function) -> Function:
    """A body that takes a count, some input columns and an output, for a function of as many numbers."""
    batches = Batches()

    def body(count: int, *addresses: Any) -> None:
        size = 8 * count
        *columns, out = [np.frombuffer(ffi.buffer(address, size)) for address in addresses]
        batches.fill(function, out[None], columns)

    return body


def or_constant(function: Any, components: int = 1) -> Any:
    """A number as the function that always gives it. Anything else stays as it is."""
    if not is_number(function):
        return function
    values = (real(function),) * components
    return lambda *point: values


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
    return callback("function", or_constant(function), lambda function: lambda x: at_one_point(function, x))
