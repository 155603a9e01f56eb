"""Terms and conditions, as they are stated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import ArrayLike

from ._arrays import frozen

Interpolation = Literal["spline", "linear", "steps", "polynomial", "monotone"]


@dataclass(frozen=True)
class Powers:
    """The term (x-a)^alpha (b-x)^beta g, where the factor g is a number, a function, Samples or a Solution."""

    alpha: float
    beta: float
    factor: Any = 1.0


@dataclass(frozen=True)
class Samples:
    """A term that is given at some points, or an end value at some times. It keeps copies of the arrays."""

    x: ArrayLike
    y: ArrayLike
    interpolation: Interpolation = "spline"

    def __post_init__(self) -> None:
        vars(self).update(x=frozen(self.x), y=frozen(self.y))


# A number, a function of t, or samples in t. Whatever has no time takes t = 0.
EndValue = float | Callable[[float], Any] | Samples


@dataclass(frozen=True)
class Interface:
    """u(x-) - ratio u(x+) = resistance flux(x-), and the flux rises by source."""

    x: float
    ratio: float = 1.0
    resistance: float = 0.0
    source: float = 0.0


@dataclass(frozen=True)
class Dirichlet:
    """The end condition u = value."""

    value: EndValue


@dataclass(frozen=True)
class Neumann:
    """The end condition u' = value."""

    value: EndValue


@dataclass(frozen=True)
class Flux:
    """The end condition -p u' = value."""

    value: EndValue


@dataclass(frozen=True)
class Robin:
    """The end condition cu u + cflux flux = value."""

    cu: float
    cflux: float
    value: EndValue


@dataclass(frozen=True)
class Bounded:
    """The less singular solution at an end."""


Condition = Dirichlet | Neumann | Flux | Robin | Bounded
