// Reynolds's equation for a journal bearing of finite width: -(h^3 P_a)_a - h^3 P_zz = -6 h', with h = 1 + e cos(a).
//
// The angle a is periodic, z is in radii, and P = 0 at both edges. A very wide bearing has Sommerfeld's pressure.
#include <chebdeg_separable.hpp>
#include <cmath>
#include <cstdio>

using chebdeg::End;
using chebdeg::Term;

const double pi = std::acos(-1), eccentricity = 0.6;

static double film(double angle) { return 1 + eccentricity * std::cos(angle); }

static chebdeg::Field pressure(double half_width) {
    const auto cube = [](double angle) { return std::pow(film(angle), 3); };
    chebdeg::Problem around(0, 2 * pi), across(-half_width, half_width);
    around.periodic().function(Term::p, cube).function(Term::w, cube).tolerance(1e-9);
    across.dirichlet(End::left, 0).dirichlet(End::right, 0).tolerance(1e-9);
    const auto wedge = [](const chebdeg::Position &at) { return 6 * eccentricity * std::sin(at[0]); };
    return chebdeg::Separable(around, across).source(wedge).solve();
}

int main() {
    const auto square = pressure(1);
    std::puts("# A journal bearing as wide as its diameter\n# angle | z (radii) | pressure");
    for (int j = 0; j <= 30; j++, std::puts(""))
        for (int i = 0; i <= 60; i++) {
            const double angle = pi * i / 30, z = j / 15.0 - 1;
            std::printf("%7.4f %7.4f %9.6f\n", angle, z, square({angle, z}));
        }
    const double angle = 2.5, h = film(angle), wide = pressure(40)({angle, 0});
    const double sommerfeld = 6 * eccentricity * std::sin(angle) * (1 + h) / ((2 + eccentricity * eccentricity) * h * h);
    std::printf("# In the middle of a wide bearing: %.9f, and Sommerfeld's: %.9f\n", wide, sommerfeld);
    return !(std::abs(wide / sommerfeld - 1) < 1e-8);
}
