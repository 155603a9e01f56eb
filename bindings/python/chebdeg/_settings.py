"""A problem's settings, as calls into the library that can be made again."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from operator import index
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import is_number, pointer, positions, real, reals
from ._batches import Function
from ._callbacks import callback, of_columns, or_constant, scalar, wrap
from ._calls import check, make
from ._compiled import Callback, compiled
from ._library import end_code, interpolation_code, lib
from ._solution import Solution
from ._statements import Bounded, Condition, Dirichlet, Flux, Interface, Neumann, Powers, Robin, Samples
from ._time_series import TimeSeries

# A compiled function has no type of its own.
Term = float | Function | Samples | Solution | Powers | Any

_TERMS = {
    "f": lib.CHEBDEG_RHS,
    "p": lib.CHEBDEG_P,
    "c": lib.CHEBDEG_C,
    "q": lib.CHEBDEG_Q,
    "w": lib.CHEBDEG_W,
    "initial": lib.CHEBDEG_INITIAL,
    "obstacle": lib.CHEBDEG_OBSTACLE,
}
_CONDITIONS = {
    Dirichlet: lib.chebdeg_set_dirichlet,
    Neumann: lib.chebdeg_set_neumann,
    Flux: lib.chebdeg_set_flux,
    Robin: lib.chebdeg_set_robin,
    Bounded: lib.chebdeg_set_bounded,
}


class Settings(TypedDict, total=False):
    """What a problem can be given. Each replaces the whole of the setting before it, and None restores the default."""

    f: Term
    p: Term
    c: Term
    q: Term
    w: Term
    initial: Term
    obstacle: Term
    left: Condition | None
    right: Condition | None
    periodic: bool | None
    interface: Interface | Sequence[Interface] | None
    geometry: float | None
    breakpoints: ArrayLike | None
    resolution: float | None
    range: tuple[float, float] | None
    tolerance: float | tuple[float, float] | None
    galerkin: int | tuple[int, int] | None
    reaction: float | Function | None
    conductivity: float | Function | None
    guess: float | Function | Solution | None


class _Call(NamedTuple):
    """A setter, its arguments after the handle, and what they point to. It shares nothing that its user can change."""

    setter: Callable[..., int]
    arguments: tuple[Any, ...] = ()
    kept: Any = None


class Blank(NamedTuple):
    """A problem without settings."""

    interval: tuple[float, float]
    scale: float
    is_chebyshev: bool

    def new_handle(self) -> Any:
        if self.is_chebyshev:
            return make("problem", lib.chebdeg_problem_new_chebyshev, *self.interval)
        if np.isinf(self.interval).any():
            return make("problem", lib.chebdeg_problem_new_infinite, *self.interval, self.scale)
        return make("problem", lib.chebdeg_problem_new, *self.interval)


class Stated(NamedTuple):
    """A handle, and the calls that made it, in their order. It never changes."""

    blank: Blank
    handle: Any
    calls: dict[str, list[_Call]]

    def changed(self, settings: dict[str, Any]) -> "Stated":
        calls, due = dict(self.calls), []
        # The library can overwrite a setting, but has no call that takes one back, nor one interface of several.
        starts_anew = False
        for name, value in settings.items():
            new, old = _calls(name, value, self.blank), calls.pop(name, None)
            starts_anew |= old is not None and (not new or name == "interface")
            if new:
                calls[name] = new
                due += new
                if name in ("left", "right"):
                    calls.pop("periodic", None)
        if starts_anew or not self.calls:
            handle, due = self.blank.new_handle(), [call for setting in calls.values() for call in setting]
        else:
            handle = make("problem", lib.chebdeg_problem_clone, self.handle)
        for call in due:
            check(call.setter(handle, *call.arguments))
        return Stated(self.blank, handle, calls)

    def condition(self, side: str) -> Condition | None:
        """The condition that holds at an end."""
        if "periodic" in self.calls:
            return None
        default = Dirichlet(0.0) if self.blank.is_chebyshev else None
        return self.calls[side][0].kept if side in self.calls else default

    def end_value(self, side: str) -> Any:
        """That condition's value, as a number or a function of t. It is 0 if there is none."""
        return getattr(self.condition(side), "value", 0.0)

    def at_time_zero(self) -> "Stated":
        """The problem for whatever has no time. In this one's handle, a value that changes with time is 0."""
        varying = {side: self.calls[side][0].kept for side in ("left", "right") if callable(self.end_value(side))}
        fixed = {side: replace(condition, value=real(condition.value(0.0))) for side, condition in varying.items()}
        return self.changed(fixed) if fixed else self

    def constant_p(self) -> float | None:
        """p if it is a number."""
        if "p" not in self.calls:
            return None if self.blank.is_chebyshev else 1.0
        factor, exponents = self.calls["p"]
        is_constant = factor.setter is lib.chebdeg_set_constant and not any(exponents.arguments[1:])
        return factor.arguments[1] if is_constant else None


def _pair(name: str, value: Any, second: int | None = None) -> tuple[Any, Any]:
    if second is not None and is_number(value):
        return value, second
    if not isinstance(value, tuple | list | np.ndarray) or np.shape(value) != (2,):
        raise TypeError(f"{name} must be {'' if second is None else 'a number or '}a pair of numbers, not {value!r}")
    return value[0], value[1]


def _calling(setter: Callable[..., int], callback: Callback, *before: int) -> _Call:
    return _Call(setter, (*before, callback.function, callback.user), callback)


def _calls(name: str, value: Any, blank: Blank) -> list[_Call]:
    if name not in Settings.__annotations__:
        raise TypeError(f"{name} is not a setting of a problem")
    if value is None:
        return []
    match name:
        case "left" | "right" if type(value) in _CONDITIONS:
            return [_condition(name, value)]
        case "left" | "right":
            raise TypeError(f"{name} must be Dirichlet, Neumann, Flux, Robin or Bounded, as in Dirichlet({value})")
        case "periodic":
            return [_Call(lib.chebdeg_set_periodic)] if value else []
        case "interface":
            interfaces = list(value) if np.iterable(value) else [value]
            if not all(isinstance(one, Interface) for one in interfaces):
                raise TypeError(f"interface must be an Interface or a list of them, not {value!r}")
            return [_Call(lib.chebdeg_add_interface, tuple(map(real, astuple(one)))) for one in interfaces]
        case "geometry":
            return [_Call(lib.chebdeg_set_geometry, (real(value),))]
        case "breakpoints":
            x = positions(value, blank.interval).ravel()
            return [_Call(lib.chebdeg_set_breakpoints, (x.size, pointer(x)))]
        case "resolution":
            return [_Call(lib.chebdeg_set_resolution, (real(value),))]
        case "range":
            return [_Call(lib.chebdeg_set_range, tuple(map(real, _pair(name, value))))]
        case "tolerance":
            return [_Call(lib.chebdeg_set_tolerance, tuple(map(real, _pair(name, value, 0))))]
        case "galerkin":
            return [_Call(lib.chebdeg_set_galerkin, tuple(map(index, _pair(name, value, 0))))]
        case "reaction" | "conductivity":
            setter = lib.chebdeg_set_reaction if name == "reaction" else lib.chebdeg_set_conductivity
            function = or_constant(value)
            return [_calling(setter, callback("state_function", function, of_columns))]
        case "guess" if isinstance(value, Solution):
            return [_Call(lib.chebdeg_set_guess_solution, (value._handle,))]
        case "guess":
            return [_calling(lib.chebdeg_set_guess, scalar(value))]
        case _ if isinstance(value, Powers):
            factor, exponents = value.factor, (real(value.alpha), real(value.beta))
        case _:
            factor, exponents = value, (0.5, 0.5) if name == "p" and blank.is_chebyshev else (0, 0)
    return [_factor(name, factor, blank), _Call(lib.chebdeg_set_exponents, (_TERMS[name], *exponents))]


def _end_value(value: Any) -> Any:
    if isinstance(value, Samples):
        return TimeSeries(value)
    return value if callable(value) else real(value)


def _condition(side: str, given: Condition) -> _Call:
    fields = {name: _end_value(field) if name == "value" else real(field) for name, field in vars(given).items()}
    numbers = (0.0 if callable(field) else field for field in fields.values())
    return _Call(_CONDITIONS[type(given)], (end_code(side), *numbers), type(given)(**fields))


def _factor(name: str, value: Any, blank: Blank) -> _Call:
    term = _TERMS[name]
    if is_number(value):
        return _Call(lib.chebdeg_set_constant, (term, real(value)))
    if isinstance(value, Solution):
        return _Call(lib.chebdeg_set_solution, (term, value._handle))
    if isinstance(value, Samples):
        x, y, kind = positions(value.x, blank.interval, 1), reals(value.y, 1), interpolation_code(value.interpolation)
        if x.size != y.size:
            raise ValueError("x and y must be equally long")
        return _Call(lib.chebdeg_set_samples, (term, x.size, pointer(x), pointer(y), kind))
    if found := compiled(value, "function", "vector_function"):
        setter = lib.chebdeg_set_callback if found[0] == "function" else lib.chebdeg_set_vector_callback
        return _calling(setter, found[1], term)
    if callable(value):
        wrapped = wrap("vector_function", of_columns(value))
        return _calling(lib.chebdeg_set_vector_callback, wrapped, term)
    raise TypeError(f"{name} must be a number, a function, Samples, a Solution or Powers, not {value!r}")
