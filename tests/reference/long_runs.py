"""The cases of tests/trust that have closed forms or series, or that reduce to ordinary differential equations."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.linalg import eigh
from scipy.optimize import brentq
from scipy.special import erf, wrightomega

from collocation import Array
from table import Columns, Method

# A function of an array of x, and of t.
Field = Callable[[Array, float], Any]


def sample(inputs: Columns, *components: Field) -> dict[str, Any]:
    x = np.array(inputs["x"])
    return {"u": np.ravel([np.broadcast_to(u(x, t), x.shape) for t in inputs["times"] for u in components])}


def formula(u: Field, z: Callable[[float], list[float]] | None = None) -> Method:
    return lambda inputs: sample(inputs, u) | ({"z": np.ravel([z(t) for t in inputs["times"]])} if z else {})


def stopped(u: Field, reached: float) -> Method:
    return lambda inputs: sample(inputs | {"times": [reached]}, u) | {"reached": [reached]}


def idle(x: Array, t: float) -> float:
    return 1


def cooling_slab(x: Any, t: float) -> Any:
    return np.exp(-t) * (1 + np.cos(np.pi * x) * np.exp(-(np.pi**2) * t))


def intact_share(t: float) -> list[float]:
    """The face is too cold to do damage after t = 10."""

    def rate(t: float) -> float:
        return float(1e3 * np.exp(-5 / max(cooling_slab(1, t), 1e-9)))

    return [np.exp(-quad(rate, 0, min(t, 10), points=[0.1, 0.25, 0.5, 1, 2], epsabs=1e-14, epsrel=1e-13)[0])]


def epidemic(inputs: Columns) -> dict[str, Any]:
    def rates(_: float, u: Array) -> list[float]:
        infections = 0.75 * u[0] * u[2]
        return [-infections, infections - u[1] / 3, u[1] / 3 - u[2] / 4]

    times = inputs["times"]
    run = solve_ivp(rates, (0, times[-1]), [1, 1e-3, 0], "DOP853", times, rtol=1e-13, atol=1e-16)
    return {"u": np.repeat(run.y.T, len(inputs["x"]))}


def heated_room(_: Array, t: float) -> float:
    """At the end of a day, each earlier hour of heating has decayed."""
    return float(10 + 24 * (np.exp(7 / 24) - np.exp(6 / 24)) * np.exp(-np.arange(1, t + 1)).sum())


def late_spot(x: Array, t: float) -> Array:
    k = np.pi * np.arange(1, 5000)
    loads = 20 * np.cos(0.29 * k) * np.exp(-((0.001 * k) ** 2) / 4)
    modes = -loads * np.expm1(-0.01 * k**2 * (t - 0.3)) / (0.01 * k**2)
    return np.asarray(300 + 10 * (t - 0.3) + np.cos(np.outer(x, k)) @ modes)


def beam(x: Array, t: float) -> Any:
    """Each output time is 100 diffusion times after a switch, so the state is steady."""
    centre, scale = 14e-9, 2.4e-9 * np.sqrt(2)

    def integral_of_flux(x: Any) -> Any:
        s = (x - centre) / scale
        return (scale * (s * erf(s) + np.exp(-s * s) / np.sqrt(np.pi)) + x * erf(centre / scale)) / 2

    return 1e4 * (integral_of_flux(1e-4) - integral_of_flux(x)) * (t <= 100 or t > 200)


def spike_on_ring(x: Array, t: float) -> Array:
    """By Fourier modes, of which the cosine couples each to its neighbours. Those left out decay before t = 1."""
    k = np.arange(-80, 81)
    rates, modes = eigh(0.02 * np.diag(k**2) - 0.01 * (np.eye(k.size, k=1) + np.eye(k.size, k=-1)))
    start = 0.002 / (2 * np.sqrt(np.pi)) * np.exp(-((0.001 * k) ** 2) - 0.25j * np.pi * k)
    return np.asarray((np.exp(1j * np.outer(x, k)) @ modes @ (np.exp(-rates * t) * (start @ modes))).real)


def switched_wall(x: Array, t: float) -> Array:
    k = np.pi * (np.arange(50) + 0.5)
    return np.asarray(1 - np.sin(np.outer(x, k)) @ (2 / k * np.exp(-(k**2) * (t - 0.1))))


def limit_cycle(t: float) -> list[float]:
    radius = (1 + ((1.0000001 - 1) ** -2 - 1) * np.exp(-0.1 * t)) ** -0.5
    return [1 + radius * np.cos(t), 1 + radius * np.sin(t)]


CASES: dict[str, Method] = {
    "loop-ripple": formula(lambda x, t: 300 + np.exp(-4e-4 * np.pi**2 * t) * np.sin(2 * np.pi * (x - t))),
    "scalar-spring": formula(idle, lambda t: [np.cos(700 * t), -np.sin(700 * t)]),
    "epidemic-skipped": epidemic,
    "logistic-scalar": formula(idle, lambda t: [1 / (1 + 49 * np.exp(-t))]),
    "alarm-missed": stopped(cooling_slab, brentq(lambda t: cooling_slab(1, t) - 0.35, 0, 0.2, xtol=1e-16)),
    "early-damage": formula(cooling_slab, intact_share),
    "uptake-negative": formula(lambda x, t: 1e-5 * wrightomega((1 - t) / 1e-5 - np.log(1e-5))),
    # The heat that was not latent, once the peak is passed.
    "latent-heat-lost": formula(lambda x, t: 253.15 + t - 80),
    "pulse-after-output": formula(lambda x, t: 305 - 5 * np.cos(np.pi * np.clip(1e3 * (t - 0.4), 0, 1))),
    "daily-hour-missed": formula(heated_room),
    "late-narrow-spot": formula(late_spot),
    "beam-twice": formula(beam),
    "spike-on-ring": formula(spike_on_ring),
    # The rain has long spread evenly.
    "one-wet-hour": formula(lambda x, t: 1.8),
    "wall-switched-on": formula(switched_wall),
    "index-two-source": formula(lambda x, t: np.sin(28 * t), lambda t: [28 * np.cos(28 * t)]),
    "stop-that-falls-to-zero-and-stays-switch": stopped(lambda x, t: np.exp(-t), -np.log(0.3)),
    # The points are over 50 widths from the front, which moves at a speed of 2.
    "invasion-everywhere": formula(lambda x, t: 1.0 * (x < 2 * t)),
    "oscillation-from-1e-07": formula(idle, limit_cycle),
}
