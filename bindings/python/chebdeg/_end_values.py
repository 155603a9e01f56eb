"""End conditions whose values change with time, as a system's end function and breaks."""

from collections.abc import Callable
from typing import Any

from ._arrays import Array, real
from ._batches import Function
from ._settings import Stated
from ._statements import Bounded, Condition, Dirichlet, Neumann, Robin
from ._time_series import TimeSeries

SIDES = ("left", "right")


def varies(problems: list[Stated], side: str) -> bool:
    return any(callable(problem.end_value(side)) for problem in problems)


def knots(problems: list[Stated]) -> list[Array]:
    values = (problem.end_value(side) for problem in problems for side in SIDES)
    return [value.knots for value in values if isinstance(value, TimeSeries)]


def _flux_per_slope(problem: Stated, side: str, settings: dict[str, Any]) -> float:
    """An end function sees no slope, so it can only state one that is a known multiple of the flux."""
    is_level, p = problem.end_value(side) == 0, problem.constant_p()
    has_conductivity = "conductivity" in settings or "conductivity" in problem.calls
    if "added_flux" not in settings:
        if is_level:
            return -1
        if p and not has_conductivity:
            return -p
    raise ValueError(
        f"a value at the {side} end changes with time, so a Neumann condition there needs a flux of -p u' with a"
        " number for p: state a Flux instead"
    )


def _residual(
    problem: Stated, side: str, condition: Condition, settings: dict[str, Any]
) -> Callable[[float, float, float], float]:
    """The condition as a function of t, u and the flux."""
    if isinstance(condition, Bounded):
        return lambda t, u, flux: flux
    match condition:
        case Dirichlet():
            cu, cflux = 1.0, 0.0
        case Robin():
            cu, cflux = condition.cu, condition.cflux
        case Neumann():
            cu, cflux = 0.0, 1 / _flux_per_slope(problem, side, settings)
        case _:
            cu, cflux = 0.0, 1.0
    value = problem.end_value(side)
    return lambda t, u, flux: cu * u + cflux * flux - (real(value(t)) if callable(value) else value)


def end_function(problems: list[Stated], side: str, settings: dict[str, Any]) -> Function:
    """The residuals of all the conditions that are stated at an end."""
    if side in settings:
        raise ValueError(
            f"the system's {side} function would replace a condition whose value changes with time: put that value"
            " in the function, and a number in the condition"
        )
    conditions = ((i, problem, problem.condition(side)) for i, problem in enumerate(problems))
    residuals = [(i, _residual(problem, side, stated, settings)) for i, problem, stated in conditions if stated]
    return lambda t, u, flux, z: [residual(t, u[i], flux[i]) for i, residual in residuals]
