"""Evaluates a Python function on a batch of points: at once if that is safe, and otherwise point by point.

What a function means is what it gives for one point. It is given arrays for as long as it is seen to give the same for
them. `columns` are its arguments, and `out` has a row for each component. The last index of each is the point.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ._arrays import Array, filled
from ._calls import DOMAIN_ERRORS, Restart, pending
from ._reductions import Reduction, Watch

Function = Callable[..., Any]
_DOUBLE = np.dtype(np.float64)
_SEQUENCES = (tuple, list)

# What a function of arrays commonly raises for a number, or the reverse.
_FORM_ERRORS = (TypeError, IndexError, AttributeError, AssertionError)
# One call in so many is checked. A function of the time may take another branch at any call, but the checks of other
# functions grow rarer.
_CHECK_EVERY, _RAREST_CHECK = 16, 1024
# A smaller batch is repeated to this length for a check, so that no array of the function's own is as long by chance.
_CHECKED_LENGTH = 67
_PADDED = np.arange(_CHECKED_LENGTH)
# The points of a check that are also evaluated alone: so many, and one more for each so many in the batch.
_SAMPLES, _POINTS_PER_SAMPLE, _MAX_SAMPLES = 2, 256, 16
_GOLDEN = (math.sqrt(5) - 1) / 2
# Numpy rounds arrays and numbers differently. Fractions of the largest value: what that explains, and what nothing but
# another meaning does.
_ROUNDING, _GROSS = 1e-12, 1e-4


class _AnyPoint:
    """Stands for every point at once. A function that gives a number for it has not read its arguments."""

    def __bool__(self) -> bool:
        raise TypeError("this stands for any point")

    def __eq__(self, other: object) -> bool:
        return bool(self)


def number(value: Any) -> float:
    """One value of a function. A masked one is NaN."""
    if isinstance(value, float):
        return value
    value = filled(value)
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, complex | np.complexfloating | str) or value is None:
        raise TypeError(f"a callback gave {value!r}, which is not a real number")
    return float(value)


def _rows(found: Any, rows: int) -> Any:
    """A result as a sequence with an item for each component."""
    is_sequence = isinstance(found, _SEQUENCES) or getattr(found, "ndim", 0) > 0
    if rows == 1 and not (is_sequence and len(found) == 1):
        return (found,)
    if not is_sequence or len(found) != rows:
        raise ValueError(f"a callback must give {rows} values, one for each component")
    return found


def _fills(found: Any, out: Array) -> bool:
    """Whether a result is a plain array of doubles, with one for each place."""
    is_plain = type(found) is np.ndarray and found.dtype is _DOUBLE
    return is_plain and found.size == out.size and found.shape[-1:] == out.shape[-1:]


def _store(out: Array, found: Any) -> bool:
    """Writes a result, and says whether any component had a value for each point."""
    # A solve makes dozens of calls on few points, so every step of the interpreter shows in its time.
    if _fills(found, out):
        out[...] = found
        return True
    varies = isinstance(found, np.ndarray) and found.shape == (1,) == out.shape[1:]
    for index, values in enumerate(_rows(found, len(out))):
        row = out[index]
        if _fills(values, row):
            row[...], varies = values, True
        else:
            np.copyto(row, filled(values))
            varies = varies or np.shape(values) == row.shape
    return varies


def _as_numbers(columns: list[Array]) -> Iterable[tuple[Any, ...]]:
    return zip(*[column.T.copy() for column in columns], strict=True)


def _as_arrays(columns: list[Array]) -> Iterable[tuple[Any, ...]]:
    """Each point as a batch of its own."""
    return zip(*[column.T[..., None].copy() for column in columns], strict=True)


def _by_points(function: Function, out: Array, points: Iterable[tuple[Any, ...]]) -> int:
    """Fills `out`, with NaN for the points that are outside the function's domain, and counts those."""
    rows, outside = len(out), 0
    values: list[float] = []
    for point in points:
        try:
            found = function(*point)
        except DOMAIN_ERRORS as error:
            pending.domain_error, outside, found = error, outside + 1, [math.nan] * rows
        if rows == 1 and isinstance(found, float):
            values.append(found)
        else:
            values += map(number, _rows(found, rows))
    out.T[:] = np.array(values).reshape(-1, rows)
    return outside


def at_one_point(function: Function, x: float) -> float:
    """A function of x, which may take only arrays."""
    try:
        try:
            found = function(np.float64(x))
        except _FORM_ERRORS:
            found = function(np.array([x]))
    except DOMAIN_ERRORS as error:
        pending.domain_error = error
        return math.nan
    return number(_rows(found, 1)[0])


def _refusal(attempt: Callable[[], object]) -> Exception | None:
    """What an attempt raises, if it always does. An exception that does not recur, as from a signal, is let out."""
    try:
        attempt()
    except Exception as first:
        try:
            attempt()
        except Exception:  # noqa: BLE001 - numba, for one, refuses a type with an exception of its own
            return first
        raise
    return None


def _is_constant(function: Function, out: Array, arguments: int) -> bool:
    """Whether the one number that a function gave for a whole batch holds for any point."""
    found: list[Any] = []
    if _refusal(lambda: found.extend(map(number, _rows(function(*[_AnyPoint()] * arguments), len(out))))):
        return False
    return all(a == b or (math.isnan(a) and math.isnan(b)) for a, b in zip(found, out[:, 0].tolist(), strict=True))


class Batches:
    """What has been learnt about one function, from the batches so far."""

    def __init__(self, in_time: bool = False) -> None:
        self._longest_interval = _CHECK_EVERY if in_time else _RAREST_CHECK
        self._takes_arrays = self._takes_numbers = True
        self._accepted = self._next_check = self._longest_checked = 0
        self._largest: Array | float = 0.0

    def fill(self, function: Function, out: Array, columns: list[Array]) -> None:
        """`columns` are not changed, and the function is given only copies of them."""
        count = out.shape[1]
        if not self._takes_arrays or not count:
            _by_points(function, out, _as_numbers(columns))
            return
        given, batch, watch = columns, out, None
        if self._accepted >= self._next_check or count > 2 * self._longest_checked:
            if count < _CHECKED_LENGTH:
                given = [column.take(_PADDED, -1, mode="wrap") for column in columns]
                batch = np.empty((len(out), _CHECKED_LENGTH))
            watch = Watch(batch.shape[1])
        try:
            copies = [column.copy() for column in given]
            varies = _store(batch, watch.call(function, copies) if watch else function(*copies))
        except Exception as refusal:  # noqa: BLE001 - it is raised again unless it was only about the array
            return self._recover(refusal, function, out, given)
        mixes = not (varies or _is_constant(function, batch, len(columns)))
        if watch:
            out[:] = batch[:, :count]
            mixes |= watch.seen == Reduction.MIXING
            interval = min(_CHECK_EVERY + 4 * self._accepted, self._longest_interval)
            self._next_check = self._accepted + (1 if watch.seen == Reduction.UNANIMOUS else interval)
            self._longest_checked = max(self._longest_checked, batch.shape[1])
        if (watch or mixes) and self._corrects(function, out, columns, mixes, varies):
            self._takes_arrays = False
            if self._accepted:
                raise Restart
        self._accepted += 1

    def _corrects(self, function: Function, out: Array, columns: list[Array], mixes: bool, varies: bool) -> bool:
        """Compares a batch with some of its points alone. If it cannot be trusted, fills it again point by point."""
        rows, count = out.shape
        turns = range(1, 1 + min(_SAMPLES + count // _POINTS_PER_SAMPLE, _MAX_SAMPLES))
        samples = [int((self._accepted + turn) * _GOLDEN % 1 * count) for turn in turns]
        chosen, expected = [column.take(samples, -1) for column in columns], out.take(samples, -1)
        alone = np.empty((rows, len(samples)))
        is_comparable = self._by_numbers(function, alone, chosen) and not mixes
        if is_comparable and alone.tobytes() == expected.tobytes():
            return False
        self._largest = np.maximum(self._largest, np.abs(out).max(1, initial=0, where=np.isfinite(out), keepdims=True))
        if is_comparable and not self._differ(alone, expected, _ROUNDING).any():
            return False

        refused = _refusal(lambda: _by_points(function, alone, _as_arrays(chosen)))
        mixes_values = not refused and self._differ(alone, expected, _GROSS).any()
        if not (mixes or mixes_values or self._takes_numbers):
            return False
        by_numbers = np.empty_like(out)
        if not self._by_numbers(function, by_numbers, columns):
            if mixes_values:
                raise TypeError("a callback's value at one point must not depend on the other points of its array")
            self._takes_numbers = False
            return False
        differs = self._differ(by_numbers, out, _ROUNDING).any()
        if varies and not (mixes or mixes_values) and self._differ(by_numbers, out, _GROSS).any(0).mean() > 0.5:
            raise TypeError("a callback gives one value for a number, and another for the same number in an array")
        out[:] = by_numbers
        return bool(mixes or differs)

    def _by_numbers(self, function: Function, out: Array, columns: list[Array]) -> bool:
        """Fills `out` point by point, and says whether the function took any of them."""
        outside: list[int] = []
        if self._takes_numbers and _refusal(lambda: outside.append(_by_points(function, out, _as_numbers(columns)))):
            self._takes_numbers = False
        return self._takes_numbers and outside[0] < out.shape[1]

    def _differ(self, first: Array, second: Array, tolerance: float) -> Any:
        is_near = np.abs(first - second) <= tolerance * self._largest
        return ~is_near & (np.isfinite(first) | np.isfinite(second))

    def _recover(self, refusal: Exception, function: Function, out: Array, given: list[Array]) -> None:
        """Fills `out` after the function raised for arrays: it takes only numbers, or not all of these points."""
        rows, count = out.shape
        columns, may_be_domain = [column[..., :count] for column in given], isinstance(refusal, DOMAIN_ERRORS)
        try:
            outside = _by_points(function, out, _as_numbers(columns))
        except Exception as error:
            # This is either the function's own failure or, from one that takes only arrays, its refusal of numbers.
            is_own = self._takes_numbers and not isinstance(error, _FORM_ERRORS)
            if may_be_domain and not is_own:
                _by_points(function, out, _as_arrays(columns))
                return
            if not is_own and (self._accepted or not isinstance(refusal, _FORM_ERRORS)):
                raise refusal from None
            raise
        if may_be_domain and outside:
            if outside == count:
                # That may be a refusal of numbers too. If arrays fare no better, the NaN stays.
                _refusal(lambda: _by_points(function, out, _as_arrays(columns)))
        elif _refusal(lambda: _store(np.empty((rows, given[0].size)), function(*[one.copy() for one in given]))):
            self._takes_arrays = False
        else:
            # It does take these arrays, so the exception had another cause.
            raise refusal
