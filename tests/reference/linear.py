"""Closed forms for the linear problems of tests/solver."""

from mpmath import mp

from exact import Function, Real, one, solution
from table import Method


def semicircle(x: Real) -> Real:
    return mp.sqrt(1 - x * x)


def paper_exp(x: Real) -> Real:
    """The flux is exp(x) - I0(1). It is integrated in the angle, where p drops out."""
    return mp.quad(lambda angle: mp.besseli(0, 1) - mp.exp(-mp.cos(angle)), [0, mp.acos(-x)])


def normalised(u: Function, p: Function) -> Method:
    """The multiple with u(1) = 1."""
    return solution(lambda x: u(x) / u(mp.one), p)


def fin(alpha: float, q: float, vanishes: bool) -> Method:
    """The two Frobenius series of -(x^alpha u')' + q u = 0."""

    def u(x: Real) -> Real:
        a = mp.mpf(alpha)
        order, z = (1 - a) / (2 - a), q * x ** (2 - a) / (2 - a) ** 2
        return x ** (1 - a) * mp.hyp0f1(1 + order, z) if vanishes else mp.hyp0f1(1 - order, z)

    return normalised(u, lambda x: x**alpha)


def heated_rod(alpha: float) -> Method:
    """-(x^alpha u')' = 1."""
    return solution(lambda x: x ** (1 - mp.mpf(alpha)) * (1 - x) / (2 - mp.mpf(alpha)), lambda x: x**alpha)


def value_though_p_vanishes(x: Real) -> Real:
    """x u'' - u' + u = 0 is Bessel's equation of order 2 in 2 sqrt(x), and x Y2 tends to -1 / pi."""
    weight = (10 + mp.pi * mp.bessely(2, 2)) / mp.besselj(2, 2)
    return x * (weight * mp.besselj(2, 2 * mp.sqrt(x)) - mp.pi * mp.bessely(2, 2 * mp.sqrt(x)))


def layers(p: float) -> Method:
    return solution(lambda x: 1 - mp.cosh((x - 0.5) / mp.sqrt(p)) / mp.cosh(0.5 / mp.sqrt(p)), lambda _: p)


def jump(at: float) -> Method:
    """u follows the resistance from the left end."""
    return normalised(lambda x: x if x < at else at + (x - at) / 1000, lambda x: 1 if x < at else 1000)


def bump(x: Real) -> Real:
    def twice_integrated(x: Real) -> Real:
        z = (x - 0.4) / 1e-5
        return x * x / 2 + 1e-5 * (mp.sqrt(mp.pi) * z * mp.erf(z) + mp.exp(-z * z)) / 2

    return (1 - x) * twice_integrated(mp.zero) + x * twice_integrated(mp.one) - twice_integrated(x)


def mantle_column(x: Real) -> Real:
    return 1 + x if x < 0 else x + (1 - 4 * x ** ((mp.sqrt(13) - 1) / 2)) / 3


CASES: dict[str, Method] = {
    "paper-1": solution(lambda x: -semicircle(x), semicircle),
    "paper-2": solution(lambda x: -(semicircle(x) ** 3), semicircle),
    "paper-3": solution(lambda x: (1 - x * x) * mp.sinpi(x), semicircle),
    "paper-3-declared": solution(lambda x: (1 - x * x) * mp.sinpi(x), semicircle),
    "paper-4": solution(lambda x: mp.expm1(x * x - 1), semicircle),
    "paper-exp": solution(paper_exp, semicircle),
    "paper-undeclared-p": solution(lambda x: semicircle(x) + 2 * mp.asin(x) / mp.pi, semicircle),
    "fin-triangular": fin(1, 4, vanishes=False),
    "fin-concave": solution(lambda x: x ** ((mp.sqrt(17) - 1) / 2), lambda x: x * x),
    "fin-convex": fin(0.5, 4, vanishes=False),
    "fin-tip-on-right": solution(lambda x: mp.hyp0f1(1, 4 * (1000.5 - x)) / mp.hyp0f1(1, 2), lambda x: 1000.5 - x),
    "power-0.7": heated_rod(0.7),
    "power-0.95": fin(0.95, 9, vanishes=True),
    "power-irrational": fin(0.5**0.5, 4, vanishes=True),
    "power-negative": heated_rod(-0.5),
    "power-1.5": fin(1.5, 1, vanishes=False),
    "film-cubed": normalised(lambda x: mp.besselk(2, 2 / mp.sqrt(x)) / x, lambda x: x**3),
    "slider-bearing": solution(lambda x: 2 * x * (1 - x) / (2 - x) ** 2, lambda x: (2 - x) ** 3),
    "sphere": normalised(lambda x: mp.sinh(10 * x) / x, one),
    "sphere-as-typed": normalised(lambda x: mp.sinh(3 * x) / x, one),
    "sphere-in-metres": solution(lambda x: 30000 + 200 * (5e-6 - x) * (5e-6 + x) / 6 / 1e-14, lambda x: 1e-14 * x * x),
    "wire-robin": solution(lambda x: mp.mpf(60.5) / 3 + (1 - x * x) / 4, one),
    "pipe-wall": solution(lambda x: 20 + mp.log(0.05 / x) * 0.02 * 1000 / 15, lambda _: 15),
    "ball-10d": normalised(lambda x: mp.besseli(4, 5 * x) / x**4, lambda x: x**9),
    "ball-rough-source": solution(lambda x: mp.sqrt(x) - 1, lambda x: x * x),
    "disc-waves": normalised(lambda x: mp.besselj(0, 50 * x), lambda x: x),
    "disc-order-1": solution(lambda x: 2 * x, one),
    "wedge-order-0.3": solution(lambda x: x ** mp.sqrt(0.09), lambda x: x),
    "both-ends-bounded": solution(lambda x: 1 + x**3, lambda x: 1 - x * x),
    "error-function": solution(lambda x: mp.erf(mp.sqrt(x)), lambda x: mp.sqrt(x) * mp.exp(x)),
    "value-though-p-vanishes": solution(value_though_p_vanishes, lambda x: x),
    "log-source": solution(lambda x: 0.75 * x * (x - 1) - x * x * mp.log(x) / 2, one),
    "layer": layers(1e-6),
    "layer-thin": layers(1e-12),
    "convection": solution(lambda x: x - mp.expm1(x / 1e-4) / mp.expm1(mp.one / 1e-4), lambda _: 1e-4),
    "nearly-degenerate": solution(lambda x: mp.log(x) / mp.log(1e-12), lambda x: x),
    "jump-declared": jump(0.3),
    "jump-undeclared": jump(0.3),
    "jump-beside-the-middle": jump(0.4995),
    "narrow-source": solution(lambda x: mp.atan(1000 * (x - 0.25)), one),
    "both-roots-positive": solution(lambda x: x ** (0.5 + mp.sqrt(0.25 - mp.mpf(0.24))), one),
    "almost-a-power": normalised(lambda x: mp.sqrt(x + 1e-15) - mp.sqrt(1e-15), lambda x: mp.sqrt(x + 1e-15)),
    "source-not-integrable": solution(lambda x: 4 * (mp.sqrt(x) - x)),
    "skin-source": solution(lambda x: 1 - x - 1e-9 * (mp.exp(-x / 1e-9) - mp.exp(-1 / 1e-9))),
    "log-source-right": solution(lambda x: (1 - x) ** 0.75 * mp.log(1 - x) if x < 1 else 0),
    "pryce-22-as-bvp": solution(lambda x: mp.sqrt(mp.cos(x))),
    "interior-power": solution(lambda x: -(abs(x - 0.6) ** mp.mpf("1.1")) / mp.mpf("0.11")),
    "bump-named-at-centre": solution(bump),
    "cash-09-1e-10": solution(lambda x: 1 / (1e-10 + x * x)),
    "mantle-column": solution(mantle_column),
    "pinched-rod": solution(lambda x: (1 + mp.sign(x) * mp.sqrt(abs(x))) / (1 + mp.sqrt(2))),
    "sphere-in-space": solution(lambda x: 2 + 3 / x),
}
