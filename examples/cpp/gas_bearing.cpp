// A gas slider with the gap h = 2 - x: (number p h - p h^3 p')' = 0, with the ambient pressure 1 at both ends.
//
// At a high bearing number the gas is trapped, so p h = 2 but for a thin layer at the exit.
#include <chebdeg_systems.hpp>
#include <cmath>
#include <cstdio>

using namespace chebdeg;

static Solution pressure(double number) {
    System film(Problem(0, 1).dirichlet(End::left, 1).dirichlet(End::right, 1));
    film.part(Part::conductivity, [](const Point &at, Out k) { k[0] = at.u[0] * std::pow(2 - at.x, 3); });
    film.part(Part::added_flux, [=](const Point &at, Out g) { g[0] = number * at.u[0] * (2 - at.x); });
    return std::move(film.solve().u[0]);
}

int main() {
    const Solution slow = pressure(10), fast = pressure(50), fastest = pressure(1000);
    std::puts("# A gas slider bearing\n# x | pressure | bearing number 10 | 50 | 1,000");
    for (int i = 0; i <= 80; i++) {
        const double x = 1 - std::pow(1 - i / 80.0, 2);
        std::printf("%7.5f %8.6f %8.6f %8.6f\n", x, slow(x), fast(x), fastest(x));
    }
    const double error = std::fabs(fastest(0.5) - 2 / 1.5);
    std::printf("# Error against the trapped gas: %.1e\n", error);
    return !(error < 1e-9);
}
