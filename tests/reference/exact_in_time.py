"""Problems in time with closed forms, Laplace transforms, series or similarity solutions."""

from collections.abc import Callable
from functools import cache

import numpy as np
from mpmath import mp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from collocation import Array, at, collocate
from exact import Real, inverse
from table import Columns, Method

# A function of x and of t, or of x and of the square root of Laplace's variable.
Field = Callable[[Real, Real], Real]


def sample(inputs: Columns, *components: Field) -> dict[str, list[Real]]:
    return {"u": [u(mp.mpf(x), mp.mpf(t)) for t in inputs["times"] for u in components for x in inputs["x"]]}


def formula(*components: Field) -> Method:
    return lambda inputs: sample(inputs, *components)


def inverted(transform: Field) -> Field:
    """By Talbot's method. The transform is given times Laplace's variable s, as a function of x and sqrt(s)."""
    return lambda x, t: mp.invertlaplace(lambda s: transform(x, mp.sqrt(s)) / s, t, method="talbot")


def spherical(x: Real, k: Real) -> Real:
    """The regular solution in a sphere, with a slope of 1 at its surface."""
    return (mp.sinh(k * x) / x if x else k) / (k * mp.cosh(k) - mp.sinh(k))


def cut_off(inputs: Columns) -> dict[str, list[Real]]:
    u = inverted(spherical)
    reached = mp.findroot(lambda t: u(1, t) - 0.9, 0.23)
    return {"u": [u(mp.mpf(x), reached) for x in inputs["x"]], "reached": [reached]}


def stirred_bath(inputs: Columns) -> dict[str, list[Real]]:
    """The bath loses what the sphere gains, which is 3 times the integral of the slope at its surface over time."""
    u = inverted(lambda x, k: spherical(x, k) / (spherical(1, k) + 3 / k**2))
    return sample(inputs, u) | {"z": [u(1, t) for t in inputs["times"]]}


def fin_warming(x: Real, k: Real) -> Real:
    def kummer(x: Real) -> Real:
        return mp.exp(-k * x) * mp.hyp1f1(0.5 + 2 / k, 1, 2 * k * x)

    return kummer(x) / kummer(1)


def carry(state: tuple[Real, Real], length: Real, p: float, k: Real) -> tuple[Real, Real]:
    """u and the flux after a length of a layer in which p u'' = k^2 u."""
    (u, flux), rate = state, k / mp.sqrt(p)
    cosh, sinh = mp.cosh(rate * length), mp.sinh(rate * length)
    return u * cosh - flux * sinh / (p * rate), flux * cosh - u * p * rate * sinh


def two_layers(x: Real, k: Real) -> Real:
    def state(x: Real) -> tuple[Real, Real]:
        return carry(carry((1, 0), min(x, 0.8), 1, mp.sqrt(3) * k), max(x - 0.8, 0), 0.02, k)

    u, flux = state(mp.one)
    return 5 * state(x)[0] / (5 * u - flux)


def membrane(x: Real, k: Real) -> Real:
    """On the left the transform is 1 + a cosh(k x). The condition at the right end is linear in a."""

    def value(x: Real, a: Real) -> Real:
        u, flux = carry((a, 0), min(x, 0.5), 1, k)
        if x < 0.5:
            return 1 + u
        u, flux = carry(((1 + u - 0.3 * flux) / 0.25, flux), min(x, 0.8) - mp.mpf(0.5), 0.1, k)
        return u if x < 0.8 else carry((u, flux + 0.5), x - 0.8, 0.1, k)[0]

    # Marching from the left cancels growing exponentials.
    with mp.extradps(60):
        return value(x, value(mp.one, 0) / (value(mp.one, 0) - value(mp.one, 1)))


def infiltrating(x: Real, t: Real) -> Real:
    """The cosine series for an inflow of 3."""
    modes = sum(mp.cospi(n * x) * mp.exp(-((n * mp.pi) ** 2) * t) / (n * mp.pi) ** 2 for n in range(1, 15))
    return 3 * (t + (1 - x) ** 2 / 2 - mp.one / 6 - 2 * modes)


@cache
def ponding_time() -> Real:
    return mp.findroot(lambda t: infiltrating(0, t) - 1, 0.09)


@cache
def ponded_amplitude(n: int) -> Real:
    return 2 * mp.quad(lambda x: (infiltrating(x, ponding_time()) - 1) * mp.sinpi((n + 0.5) * x), [0, 0.5, 1])


def ponding(x: Real, t: Real) -> Real:
    """Once u(0) reaches 1 it stays there, and a sine series takes over."""
    since = t - ponding_time()
    if since <= 0:
        return infiltrating(x, t)
    decays = [mp.exp(-(((n + 0.5) * mp.pi) ** 2) * since) for n in range(8)]
    return 1 + sum(ponded_amplitude(n) * mp.sinpi((n + 0.5) * x) * decay for n, decay in enumerate(decays))


def imbibition(inputs: Columns) -> dict[str, list[Real]]:
    """The similarity variable x / sqrt(t) and the flux times sqrt(t) are smooth functions of u."""
    found = collocate(
        lambda u, y: [-u * (1 - u) / y[1], y[0] / 2],
        lambda dry, wet: [dry[1], wet[0]],
        np.linspace(0, 1, 21),
        lambda u: [1.2 * (1 - u) ** 2, 0.6 * u / (1 + 1.5 * u)],
    )
    return sample(inputs, lambda x, t: inverse(lambda u: -at(found, float(u))[0, 0], -x / mp.sqrt(t), 0, 1) if x else 1)


def tabulated_slab(inputs: Columns) -> dict[str, Array]:
    """Shooting for the similarity solution. At these times the far end has no effect in doubles."""

    def rates(eta: float, y: Array) -> list[float]:
        slope = -y[1] / (1 + 4 * max(y[0] - 0.4, 0) - 6 * max(y[0] - 0.7, 0))
        return [slope, eta / 2 * slope]

    def shoot(flux: float, end: float) -> float:
        return float(solve_ivp(rates, (0, end), [1, flux], "DOP853", rtol=3e-14, atol=1e-16).y[0, -1])

    flux = brentq(shoot, 0.5, 1.5, args=(16,), xtol=1e-15)
    return {"u": np.array([shoot(flux, x / np.sqrt(t)) for t in inputs["times"] for x in inputs["x"]])}


def ramp(x: Real, t: Real) -> Real:
    return min(max(2 - 10 * (x - t), 0), 1)


def pressure(x: Real, t: Real) -> Real:
    """The total flux is 1, so the slope is the reciprocal of the mobility."""
    edges = sorted({x, max(x, t + mp.mpf("0.1")), max(x, t + mp.mpf("0.2")), mp.one})
    return mp.quad(lambda y: 1 / (ramp(y, t) ** 2 + (1 - ramp(y, t)) ** 2 / 2), edges) if x < 1 else 0


def melting(inputs: Columns) -> dict[str, list[Real]]:
    """Neumann's solution, in a coordinate that follows the front. The scalars are its position and speed."""
    root = mp.findroot(lambda r: mp.sqrt(mp.pi) * r * mp.exp(r * r) * mp.erf(r) - 1, 0.6)
    z = [value for t in inputs["times"] for value in (2 * root * mp.sqrt(t), root / mp.sqrt(t))]
    return sample(inputs, lambda x, _: 1 - mp.erf(root * x) / mp.erf(root)) | {"z": z}


def latitudes(x: Real, t: Real) -> Real:
    amplitudes = [mp.one / 3, mp.mpf(3) / 5, mp.mpf(2) / 3, mp.mpf(2) / 5]
    return sum(a * mp.legendre(n, x) * mp.exp(-n * (n + 1) * t) for n, a in enumerate(amplitudes))


CASES: dict[str, Method] = {
    "sphere-inflow": formula(inverted(spherical)),
    "cut-off": cut_off,
    "stirred-bath": stirred_bath,
    "quench": formula(inverted(lambda x, k: mp.sinh(k * (1 - x)) / mp.sinh(k))),
    "fin-warming": formula(inverted(fin_warming)),
    "two-layers": formula(inverted(two_layers)),
    "membrane": formula(inverted(membrane)),
    "ponding": formula(ponding),
    "latitudes": formula(latitudes),
    "vanishing-at-start": formula(lambda x, t: mp.sinpi(x) * mp.exp(-2 * mp.pi**2 * t**1.5 / 3)),
    "burgers-front": formula(lambda x, t: (1 - mp.tanh((x - 0.25 - t / 2) / 4e-3)) / 2),
    "barenblatt": formula(lambda x, t: max(1 - (x / mp.cbrt(t)) ** 2 / 12, 0) / mp.cbrt(t)),
    "fisher-wave": formula(lambda x, t: (1 + mp.exp(x / mp.sqrt(6) - 5 * t / 6)) ** -2),
    # exp(2 u) obeys a linear equation.
    "richards-gardner": formula(lambda x, t: mp.log(0.2 + mp.sinpi(x) * mp.exp(-x - (mp.pi**2 + 1) * t / 2) / 2) / 2),
    "plug-flow": formula(lambda x, t: x * mp.sin(t) + mp.cos(3 * x) * mp.exp(-x)),
    "waterflood": formula(ramp),
    "two-phase-flow": formula(ramp, pressure),
    "melting": melting,
    "imbibition": imbibition,
    "tabulated-slab": tabulated_slab,
}
