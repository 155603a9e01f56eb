// Water soaks into dry rock: s_t = (s (1 - s) s_x)_x, with s = 1 at the face. The conductivity vanishes at both bounds.
//
// Until the front meets the far end, s depends on x / sqrt(t) alone.
#include <chebdeg_systems.hpp>
#include <cmath>
#include <cstdio>

using namespace chebdeg;

int main() {
    const double tolerance = 1e-3;
    Problem rock(0, 1);
    rock.conductivity([](double, double s, double) { return s * (1 - s); }).range(0, 1);
    rock.dirichlet(End::left, 1).flux(End::right, 0).tolerance(tolerance);
    const auto states = System(rock).evolve(0, {0.1, 0.4});
    const Solution &early = states[0].u[0], &late = states[1].u[0];

    double gap = 0;
    std::puts("# Imbibition\n# depth | saturation | t = 0.1 | t = 0.4");
    for (int i = 0; i <= 100; i++) {
        const double x = i / 100.0;
        std::printf("%4.2f %7.4f %7.4f\n", x, early(x), late(x));
        const double own = std::fabs(early(x / 2) - late(x));
        gap = std::isnan(own) ? INFINITY : std::fmax(gap, own);
    }
    std::printf("# Departure from self-similarity: %.1e\n", gap);
    return !(gap < 2 * tolerance && late.integral() > 0.1);
}
