"""Evaluates formulas in mpmath's precision."""

from collections.abc import Callable
from typing import Any

from mpmath import mp

from table import Columns, Method

# A number of mpmath, which has no annotations.
Real = Any
Function = Callable[[Real], Real]


def solution(u: Function, p: Function | None = None) -> Method:
    """The column u, and with p the column of the flux -p u'."""

    def method(inputs: Columns) -> dict[str, list[Real]]:
        points = list(map(mp.mpf, inputs["x"]))
        return {"u": list(map(u, points))} | ({"flux": [-p(x) * mp.diff(u, x) for x in points]} if p else {})

    return method


def one(_: Real) -> Real:
    return mp.one


def inverse(rising: Function, value: Real, low: Real, high: Real) -> Real:
    """Where a rising function takes a value, or else the nearer bound. Bisection does not mind kinks or flat ends."""
    low, high = mp.mpf(low), mp.mpf(high)
    if rising(low) >= value or rising(high) <= value:
        return low if rising(low) >= value else high
    for _ in range(80):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < value else (low, middle)
    return (low + high) / 2
