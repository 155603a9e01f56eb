// Reynolds's equation for a journal whose axis is tilted: -div(h^3 grad P) = -6 h_a, with h = 1 + (e + m z) cos(a).
//
// The film's thickness depends on both coordinates. Oil that enters through one edge leaves through the other.
#include <chebdeg_box.hpp>
#include <cmath>
#include <cstdio>

using chebdeg::BoxPoint;
using chebdeg::End;

const double pi = std::acos(-1), eccentricity = 0.5, tilt = 0.25;

int main() {
    chebdeg::Problem around(0, 2 * pi), across(-1, 1);
    around.periodic();
    across.dirichlet(End::left, 0).dirichlet(End::right, 0);
    chebdeg::Box film{chebdeg::Separable(around, across)};
    film.conductivity([](const BoxPoint &at) {
        const double cube = std::pow(1 + (eccentricity + tilt * at.y) * std::cos(at.x), 3);
        return chebdeg::Pair{cube, cube};
    });
    const auto pressure = film.source([](const BoxPoint &at) { return 6 * (eccentricity + tilt * at.y) * std::sin(at.x); }).solve();

    std::puts("# A misaligned journal bearing\n# angle | z (radii) | pressure");
    for (int j = 0; j <= 30; j++, std::puts(""))
        for (int i = 0; i <= 60; i++) {
            const double angle = pi * i / 30, z = j / 15.0 - 1;
            std::printf("%7.4f %7.4f %9.6f\n", angle, z, pressure({angle, z}));
        }
    // This value is from a spectral method of another kind.
    const double found = pressure({0.397 * 2 * pi, -0.014});
    std::printf("# Near the peak: %.8f\n", found);
    return !(std::abs(found - 1.8091970005) < 1e-7);
}
