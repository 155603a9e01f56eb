// Straight aluminium fins of thickness t(x), from the tip at x = 0: -(k t T')' + 2 h T = 0, with T = 1 at the base.
//
// The efficiency is the mean of T. With z = L sqrt(2 h / (k t_base)), it is I1(2z) / (z I0(2z)) for a triangular fin
// and 2 / (1 + sqrt(1 + 4 z^2)) for a concave parabolic one.
#include <chebdeg.hpp>
#include <cmath>
#include <cstdio>

using chebdeg::End, chebdeg::Problem, chebdeg::Term;

int main() {
    const double length = 0.08, base = 0.003, k = 205, h = 60; // m, m, W/(m K), W/(m^2 K)
    const auto cooled = [&](Problem &fin) { return fin.constant(Term::q, 2 * h).dirichlet(End::right, 1).solve(); };
    const auto power_law = [&](double n) {
        return cooled(Problem(0, length).exponents(Term::p, n, 0).constant(Term::p, k * base / std::pow(length, n)));
    };
    // A thickness table, as callipers would give for a roughly triangular fin. The numbers are made up.
    chebdeg::Vector x, conductance;
    for (double millimetres : {0.0, 0.39, 0.74, 1.14, 1.48, 1.89, 2.24, 2.64, 3.0}) {
        x.push_back(length * static_cast<double>(x.size()) / 8);
        conductance.push_back(k * 1e-3 * millimetres);
    }
    const auto triangular = power_law(1), parabolic = power_law(2);
    const auto tabulated = cooled(Problem(0, length).samples(Term::p, x, conductance, chebdeg::Interpolation::monotone));

    std::puts("# Fins\n# distance from the tip (mm) | excess temperature over the base's | triangular | parabolic | from a table");
    for (int i = 0; i <= 40; i++) {
        const double at = length * std::pow(i / 40.0, 2);
        std::printf("%6.2f %8.6f %8.6f %8.6f\n", 1e3 * at, triangular(at), parabolic(at), tabulated(at));
    }
    const double z = length * std::sqrt(2 * h / (k * base));
    const double textbook[] = {std::cyl_bessel_i(1, 2 * z) / (z * std::cyl_bessel_i(0, 2 * z)), 2 / (1 + std::hypot(1, 2 * z))};
    const double found[] = {triangular.integral() / length, parabolic.integral() / length, tabulated.integral() / length};
    std::printf("# Efficiency: triangular %.10f (textbook %.10f)\n", found[0], textbook[0]);
    std::printf("#             parabolic  %.10f (textbook %.10f)\n#             table      %.10f\n", found[1], textbook[1], found[2]);

    const double heat_balance = tabulated.flux(length) / (2 * h * tabulated.integral()) + 1;
    return !(std::abs(found[0] - textbook[0]) < 1e-10 && std::abs(found[1] - textbook[1]) < 1e-10 &&
             std::abs(found[2] - textbook[0]) < 2e-3 && std::abs(heat_balance) < 1e-9);
}
