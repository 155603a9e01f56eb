// Axial vibration of a steel wedge that is clamped at its base: -(E A u')' = omega^2 rho A u, with A ~ x from the edge.
//
// The frequencies are j sqrt(E / rho) / (2 pi L), where j runs through the zeros of the Bessel function J0.
#include <chebdeg.hpp>
#include <cmath>
#include <cstdio>

using chebdeg::End, chebdeg::Term;

int main() {
    const double length = 0.5, modulus = 200e9, density = 7850, two_pi = 8 * std::atan(1.0); // m, Pa, kg/m^3
    const double zeros[] = {2.404825557695773, 5.520078110286311, 8.653727912911012};
    chebdeg::Problem wedge(0, length);
    wedge.constant(Term::p, modulus).exponents(Term::p, 1, 0).constant(Term::w, density).exponents(Term::w, 1, 0);
    const auto modes = wedge.dirichlet(End::right, 0).eigensolve(0, 3, true);

    std::puts("# Modes of a clamped wedge\n# distance from the edge (m) | displacement over the edge's | first | second | third");
    for (int i = 0; i <= 50; i++) {
        std::printf("%5.2f", length * i / 50);
        for (const auto &mode : modes.functions) std::printf(" %9.6f", mode(length * i / 50) / mode(0.0));
        std::puts("");
    }
    bool right = true;
    for (size_t k = 0; k < 3; k++) {
        const double hertz = std::sqrt(modes.values[k]) / two_pi, exact = zeros[k] * std::sqrt(modulus / density) / (two_pi * length);
        std::printf("# Mode %zu: %.6f Hz (exact %.6f Hz)\n", k + 1, hertz, exact);
        right = right && std::abs(hertz / exact - 1) < 1e-10;
    }
    return !right;
}
