// Water displaces oil. The saturation s moves with a share s^2 of the total flow, which the pressure drives:
//
//     s_t + (s^2 v - 0.1 s (1 - s) s_x)_x = 0,    v_x = 0,    v = -mobility(s) pressure_x.
//
// With v = 1, a ramp of slope -10 travels at speed 1.
#include <algorithm>
#include <chebdeg_systems.hpp>
#include <cmath>
#include <cstdio>

using namespace chebdeg;

static double mobility(double s) { return s * s + 0.5 * (1 - s) * (1 - s); }
static double ramp(double x) { return std::clamp(2 - 10 * x, 0.0, 1.0); }

int main() {
    const double tolerance = 3e-3, t = 0.4;
    Problem water(0, 1), pressure(0, 1);
    water.function(Term::initial, ramp).range(0, 1).dirichlet(End::left, 1).flux(End::right, 0).tolerance(tolerance);
    pressure.constant(Term::w, 0).flux(End::left, 1).dirichlet(End::right, 0).tolerance(tolerance);
    System flood(water, pressure);
    flood.part(Part::conductivity, [](const Point &at, Out k) {
        k[0] = 0.1 * at.u[0] * (1 - at.u[0]);
        k[1] = mobility(at.u[0]);
    });
    flood.part(Part::added_flux, [](const Point &at, Out g) {
        g[0] = -at.u[0] * at.u[0] * mobility(at.u[0]) * at.du[1];
        g[1] = 0;
    });
    const auto states = flood.evolve(0, {t});
    const auto &u = states[0].u;

    double error = 0;
    std::puts("# Two-phase flow at t = 0.4\n# x | value | saturation | pressure");
    for (int i = 0; i <= 100; i++) {
        const double x = i / 100.0;
        std::printf("%4.2f %7.4f %7.4f\n", x, u[0](x), u[1](x));
        const double gap = std::fabs(u[0](x) - ramp(x - t));
        error = std::isnan(gap) ? INFINITY : std::fmax(error, gap);
    }
    std::printf("# Error against the travelling ramp: %.1e\n", error);
    return !(error < tolerance);
}
