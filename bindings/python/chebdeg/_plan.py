"""Many right-hand sides."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, checked, pointer, reals
from ._calls import answer, check, make, run_if_long
from ._library import lib
from ._problem import Problem
from ._solution import Solution


def _end_values(values: ArrayLike | None, shape: tuple[int, ...]) -> Any:
    return pointer(None if values is None else reals(np.broadcast_to(checked(values), shape)))


class Plan:
    """A problem that is factored once on its `nodes`, which have quadrature `weights`."""

    def __init__(self, problem: Problem, min_nodes: int = 0, *, best: bool = False) -> None:
        stated = problem._stated.at_time_zero()
        self._handle = make("plan", lib.chebdeg_plan_new, stated.handle, min_nodes, best=best)
        self._size = int(answer("size_t", lib.chebdeg_plan_size, self._handle))
        self.nodes: Array = np.empty(self._size)
        self.weights: Array = np.empty(self._size)
        check(lib.chebdeg_plan_nodes(self._handle, pointer(self.nodes), pointer(self.weights)))

    def _sources(self, f: ArrayLike, dimensions: int | None = None) -> Array:
        sources = reals(f, dimensions)
        if sources.shape[-1:] != (self._size,):
            raise ValueError(f"the last index of f must run over the {self._size} nodes")
        return sources

    def solve(
        self, f: ArrayLike, *, left: ArrayLike | None = None, right: ArrayLike | None = None, best: bool = False
    ) -> tuple[Array, Array]:
        """The solutions at the nodes for each row of f, and their relative errors.

        `left` and `right` replace the values in the end conditions, for all rows or for each.
        """
        u = self._sources(f)
        errors = np.empty(u.shape[:-1])
        ends = _end_values(left, errors.shape), _end_values(right, errors.shape)
        arrays = pointer(u), *ends, pointer(u), pointer(errors)
        run_if_long(u.size, lib.chebdeg_plan_solve, self._handle, errors.size, *arrays, best=best)
        return u, errors

    def solution(
        self, f: ArrayLike, *, left: float | None = None, right: float | None = None, best: bool = False
    ) -> Solution:
        """The Solution for one right-hand side."""
        arrays = pointer(self._sources(f, 1)), _end_values(left, ()), _end_values(right, ())
        return Solution(make("solution", lib.chebdeg_plan_solution, self._handle, *arrays, best=best))
