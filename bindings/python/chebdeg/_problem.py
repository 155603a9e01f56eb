"""One equation."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, pointer, real
from ._built_system import BuiltSystem, Progress
from ._calls import Made, answer, make, run
from ._library import ffi, lib
from ._settings import Blank, Settings, Stated
from ._solution import Solution


class Spectrum(NamedTuple):
    values: Array
    errors: Array
    functions: list[Solution]


class Problem:
    """The equation -(p k u')' + c u' + q u + w r = f on (a, b).

    A term is a number, a function of x, Samples, a Solution or Powers. The reaction r and the conductivity k are
    functions of x, u and du. With `chebyshev`, it starts as the paper's problem, and a p without Powers multiplies
    the paper's. An end may be infinite, and `scale` is then the length over which things happen, or 0 to have it found.

    The value in an end condition may be a function of t, or Samples in t. Whatever has no time takes t = 0.
    """

    def __init__(
        self, a: float, b: float, *, chebyshev: bool = False, scale: float = 0, **settings: Unpack[Settings]
    ) -> None:
        self._stated = Stated(Blank((real(a), real(b)), real(scale), chebyshev), None, {}).changed(dict(settings))

    def set(self, **settings: Unpack[Settings]) -> Self:
        """Replaces some settings, or none if one fails. Solves that are under way go on with the old ones."""
        self._stated = self._stated.changed(dict(settings))
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        clone = object.__new__(type(self))
        vars(clone).update(vars(self))
        return clone

    def __repr__(self) -> str:
        return "<Problem on ({:g}, {:g})>".format(*self._stated.blank.interval)

    def solve(self, *, best: bool = False) -> Solution:
        """The solution. With `best`, one that misses the tolerance is returned instead of an Error."""
        stated = self._stated.at_time_zero()
        return Solution(make("solution", lib.chebdeg_solve, stated.handle, best=best))

    def evolve(
        self, times: ArrayLike, start: float = 0, *, best: bool = False, progress: Progress = False
    ) -> list[Solution]:
        """u at each of the rising times, with w u_t added to the equation. See System.evolve."""
        return [state.u[0] for state in BuiltSystem([self._stated], {}).evolve(times, start, best, progress)]

    def eigensolve(self, indices: int | range, *, functions: bool = False, best: bool = False) -> Spectrum:
        """The first so many eigenvalues, or those of a range of indices. Function k, from 0, has k zeros."""
        wanted = indices if isinstance(indices, range) else range(indices)
        if wanted.step != 1:
            raise ValueError("the indices must be consecutive")
        count, stated = len(wanted), self._stated.at_time_zero()
        values, errors, made = np.empty(count), np.empty(count), Made("solution", count if functions else 0)
        arrays = pointer(values), pointer(errors), made.out if functions else ffi.NULL
        run(lib.chebdeg_eigensolve, stated.handle, wanted.start, count, *arrays, best=best, made=made)
        return Spectrum(values, errors, [Solution(handle) for handle in made.handles])

    def eigencount(self, below: float) -> int:
        """The number of eigenvalues that are less than `below`."""
        stated = self._stated.at_time_zero()
        return int(answer("size_t", lib.chebdeg_eigencount, stated.handle, below))


def stated(problems: Sequence[Any]) -> list[Stated]:
    """The present state of some problems, which were given one by one or as one list."""
    if len(problems) == 1 and np.iterable(problems[0]):
        problems = list(problems[0])
    for problem in problems:
        if not isinstance(problem, Problem):
            raise TypeError(f"a Problem is needed, not {problem!r}")
    return [problem._stated for problem in problems]
