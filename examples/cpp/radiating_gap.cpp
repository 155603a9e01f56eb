// A fuel pin whose gap conducts and radiates, in SI units. The gas conducts better as it warms.
#include <chebdeg_systems.hpp>
#include <cmath>
#include <cstdio>

int main() {
    using namespace chebdeg;
    const double pellet = 4.1e-3, clad = 4.75e-3, fuel = 3, metal = 17, power = 4e8, film = 3.5e4, coolant = 580;
    const auto across_gap = [](double hot, double cold) {
        return 25 * std::pow((hot + cold) / 2, 0.79) * (hot - cold) + 0.7 * 5.67e-8 * (std::pow(hot, 4) - std::pow(cold, 4));
    };
    Problem pin(0, clad);
    pin.geometry(1).robin(End::right, film, -1, film * coolant).guess(coolant);
    pin.function(Term::p, [=](double r) { return r < pellet ? fuel : metal; });
    pin.function(Term::rhs, [=](double r) { return r < pellet ? power : 0; });
    System system(pin);
    system.interface_at(pellet, [=](const EndValues &at, Out out) {
        out[0] = at.flux[0] - across_gap(at.u[0], at.u[1]);
        out[1] = at.flux[1] - at.flux[0];
    });
    const Snapshot state = system.solve();
    const Solution &u = state.u[0];

    std::puts("# A fuel pin with a radiating gap\n# radius (mm) | temperature (K)");
    for (int i = 0; i <= 190; i++) std::printf("%6.3f %9.3f\n", 1e3 * clad * i / 190, u(clad * i / 190));

    // All the heat crosses the gap, the cladding and the film.
    const double flux = power * pellet / 2, hot = u(0) - flux * pellet / (2 * fuel);
    const double cold = coolant + flux * pellet * (1 / (film * clad) + std::log(clad / pellet) / metal);
    std::printf("# The gap drops %.3f K\n", hot - cold);
    return std::abs(across_gap(hot, cold) / flux - 1) > 1e-8;
}
