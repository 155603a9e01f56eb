"""One equation."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _callbacks as callbacks
from ._callbacks import Callback, Function
from ._library import Array, Made, answer, check, end_code, ffi, interpolation_code, lib, make, pointer, reals, run
from ._solution import Solution
from ._statements import Bounded, Condition, Dirichlet, Flux, Interface, Neumann, Powers, Robin, Samples
from ._system import Progress, System

# A compiled function has no type of its own.
Term = float | Function | Samples | Solution | Powers | Any

_TERMS = {
    "f": lib.CHEBDEG_RHS,
    "p": lib.CHEBDEG_P,
    "c": lib.CHEBDEG_C,
    "q": lib.CHEBDEG_Q,
    "w": lib.CHEBDEG_W,
    "initial": lib.CHEBDEG_INITIAL,
}
_CONDITIONS = {
    Dirichlet: lib.chebdeg_set_dirichlet,
    Neumann: lib.chebdeg_set_neumann,
    Flux: lib.chebdeg_set_flux,
    Robin: lib.chebdeg_set_robin,
    Bounded: lib.chebdeg_set_bounded,
}


class Settings(TypedDict, total=False):
    """What a problem can be given. A factor without Powers keeps its term's exponents."""

    f: Term
    p: Term
    c: Term
    q: Term
    w: Term
    initial: Term
    left: Condition
    right: Condition
    periodic: bool
    interface: Interface | Sequence[Interface]
    geometry: float
    breakpoints: ArrayLike
    range: tuple[float, float]
    tolerance: float | tuple[float, float]
    galerkin: int | tuple[int, int]
    reaction: Function | None
    conductivity: Function | None
    guess: Function | Solution | None


class Spectrum(NamedTuple):
    values: Array
    errors: Array
    functions: list[Solution]


def _pair(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, tuple | list) else (value, 0)


def _of_x(function: Function) -> Function:
    fill = callbacks.of_columns(function)
    return lambda count, x, out: fill(out, count, [x])


def _of_state(function: Function) -> Function:
    fill = callbacks.of_columns(function)
    return lambda count, x, u, du, out: fill(out, count, [x, u, du])


class _Stated:
    """A handle, and the callbacks that it points to. It never changes once a problem holds it."""

    def __init__(self, handle: Any, kept: dict[str, Callback]) -> None:
        self.handle = handle
        self.kept = kept

    def apply(self, name: str, value: Any) -> None:
        handle = self.handle
        match name:
            case "f" | "p" | "c" | "q" | "w" | "initial":
                self._term(name, value)
            case "left" | "right" if type(value) in _CONDITIONS:
                check(_CONDITIONS[type(value)](handle, end_code(name), *vars(value).values()))
            case "left" | "right":
                raise TypeError(f"{name} must be Dirichlet, Neumann, Flux, Robin or Bounded, as in Dirichlet({value})")
            case "periodic" if value:
                check(lib.chebdeg_set_periodic(handle))
                self.kept[name] = Callback()
            case "periodic" if name in self.kept:
                raise ValueError("to undo periodic ends, state left and right")
            case "periodic":
                pass
            case "interface":
                for one in [value] if isinstance(value, Interface) else value:
                    check(lib.chebdeg_add_interface(handle, one.x, one.ratio, one.resistance, one.source))
            case "geometry":
                check(lib.chebdeg_set_geometry(handle, value))
            case "breakpoints":
                x = reals(value).ravel()
                check(lib.chebdeg_set_breakpoints(handle, x.size, pointer(x)))
            case "range":
                check(lib.chebdeg_set_range(handle, *value))
            case "tolerance":
                check(lib.chebdeg_set_tolerance(handle, *_pair(value)))
            case "galerkin":
                check(lib.chebdeg_set_galerkin(handle, *_pair(value)))
            case "reaction" | "conductivity":
                setter = lib.chebdeg_set_reaction if name == "reaction" else lib.chebdeg_set_conductivity
                check(setter(handle, *self._keep(name, callbacks.callback("state_function", value, _of_state))))
            case "guess" if isinstance(value, Solution):
                check(lib.chebdeg_set_guess_solution(handle, value._handle))
            case "guess":
                check(lib.chebdeg_set_guess(handle, *self._keep(name, callbacks.scalar(value))))
            case _:
                raise TypeError(f"{name} is not a setting of a problem")
        if name in ("left", "right"):
            self.kept.pop("periodic", None)

    def _keep(self, name: str, callback: Callback) -> tuple[Any, Any]:
        self.kept[name] = callback
        return callback.function, callback.user

    def _term(self, name: str, value: Any) -> None:
        handle, term = self.handle, _TERMS[name]
        if isinstance(value, numbers.Real) or (isinstance(value, np.ndarray) and value.ndim == 0):
            check(lib.chebdeg_set_constant(handle, term, float(reals(value))))  # type: ignore[arg-type]
        elif isinstance(value, Powers):
            self._term(name, value.factor)
            check(lib.chebdeg_set_exponents(handle, term, value.alpha, value.beta))
        elif isinstance(value, Solution):
            check(lib.chebdeg_set_solution(handle, term, value._handle))
        elif isinstance(value, Samples):
            x, y, kind = reals(value.x, 1), reals(value.y, 1), interpolation_code(value.interpolation)
            if x.size != y.size:
                raise ValueError("x and y must be equally long")
            check(lib.chebdeg_set_samples(handle, term, x.size, pointer(x), pointer(y), kind))
        elif found := callbacks.compiled(value, "function", "vector_function"):
            setter = lib.chebdeg_set_callback if found[0] == "function" else lib.chebdeg_set_vector_callback
            check(setter(handle, term, *self._keep(name, found[1])))
        elif callable(value):
            wrapped = callbacks.wrap("vector_function", _of_x(value))
            check(lib.chebdeg_set_vector_callback(handle, term, *self._keep(name, wrapped)))
        else:
            raise TypeError(f"{name} must be a number, a function, Samples, a Solution or Powers, not {value!r}")


class Problem:
    """The equation -(p k u')' + c u' + q u + w r = f on (a, b).

    A term is a number, a function of x, Samples, a Solution or Powers. The reaction r and the conductivity k are
    functions of x, u and du. With `chebyshev`, it starts as the paper's problem. An end may be infinite, and `scale`
    is then the length over which things happen, or 0 to have it found.
    """

    def __init__(
        self, a: float, b: float, *, chebyshev: bool = False, scale: float = 0, **settings: Unpack[Settings]
    ) -> None:
        if chebyshev:
            handle = make("problem", lib.chebdeg_problem_new_chebyshev, a, b)
        elif math.isinf(a) or math.isinf(b):
            handle = make("problem", lib.chebdeg_problem_new_infinite, a, b, scale)
        else:
            handle = make("problem", lib.chebdeg_problem_new, a, b)
        self._interval = (a, b)
        self._stated = _Stated(handle, {})
        for name, value in settings.items():
            self._stated.apply(name, value)

    def set(self, **settings: Unpack[Settings]) -> Self:
        """Changes some settings, or none if one fails. Solves that are under way go on with the old ones."""
        old = self._stated
        new = _Stated(make("problem", lib.chebdeg_problem_clone, old.handle), dict(old.kept))
        for name, value in settings.items():
            new.apply(name, value)
        self._stated = new
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __repr__(self) -> str:
        return "<Problem on ({:g}, {:g})>".format(*self._interval)

    def solve(self, *, best: bool = False) -> Solution:
        """The solution. With `best`, one that misses the tolerance is returned instead of an Error."""
        stated = self._stated
        return Solution(make("solution", lib.chebdeg_solve, stated.handle, best=best))

    def evolve(
        self, times: ArrayLike, start: float = 0, *, best: bool = False, progress: Progress = False
    ) -> list[Solution]:
        """u at each of the rising times, with w u_t added to the equation. See System.evolve."""
        return [state.u[0] for state in System(self).evolve(times, start, best=best, progress=progress)]

    def eigensolve(self, indices: int | range, *, functions: bool = False, best: bool = False) -> Spectrum:
        """The first so many eigenvalues, or those of a range of indices. Function k, from 0, has k zeros."""
        wanted = indices if isinstance(indices, range) else range(indices)
        if wanted.step != 1:
            raise ValueError("the indices must be consecutive")
        count, stated = len(wanted), self._stated
        values, errors, made = np.empty(count), np.empty(count), Made("solution", count if functions else 0)
        arrays = pointer(values), pointer(errors), made.out if functions else ffi.NULL
        run(lib.chebdeg_eigensolve, stated.handle, wanted.start, count, *arrays, best=best, made=made)
        return Spectrum(values, errors, [Solution(handle) for handle in made.handles])

    def eigencount(self, below: float) -> int:
        """The number of eigenvalues that are less than `below`."""
        stated = self._stated
        return int(answer("size_t", lib.chebdeg_eigencount, stated.handle, below))
