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
    // A thickness table, as callipers would give for a trapezoidal fin with a blunt, insulated tip. The numbers are made up.
    chebdeg::Vector x, conductance;
    for (double millimetres : {1.5, 1.70, 1.86, 2.07, 2.24, 2.45, 2.62, 2.81, 3.0}) {
        x.push_back(length * static_cast<double>(x.size()) / 8);
        conductance.push_back(k * 1e-3 * millimetres);
    }
    const auto triangular = power_law(1), parabolic = power_law(2);
    const auto tabulated =
        cooled(Problem(0, length).samples(Term::p, x, conductance, chebdeg::Interpolation::monotone).flux(End::left, 0));

    std::puts("# Fins\n# distance from the tip (mm) | excess temperature over the base's | triangular | parabolic | from a table");
    for (int i = 0; i <= 40; i++) {
        const double at = length * std::pow(i / 40.0, 2);
        std::printf("%6.2f %8.6f %8.6f %8.6f\n", 1e3 * at, triangular(at), parabolic(at), tabulated(at));
    }
    const double z = length * std::sqrt(2 * h / (k * base));
    using std::cyl_bessel_i, std::cyl_bessel_k;
    // The trapezoid is the thicker half of a triangular fin twice as long.
    const double at_base = 4 * z, at_tip = at_base / std::sqrt(2), mix = cyl_bessel_i(1, at_tip) / cyl_bessel_k(1, at_tip);
    const double textbook[] = {
        cyl_bessel_i(1, 2 * z) / (z * cyl_bessel_i(0, 2 * z)), 2 / (1 + std::hypot(1, 2 * z)),
        (cyl_bessel_i(1, at_base) - mix * cyl_bessel_k(1, at_base)) / (z * (cyl_bessel_i(0, at_base) + mix * cyl_bessel_k(0, at_base)))};
    const double found[] = {triangular.integral() / length, parabolic.integral() / length, tabulated.integral() / length};
    std::printf("# Efficiency: triangular %.10f (textbook %.10f)\n", found[0], textbook[0]);
    std::printf("#             parabolic  %.10f (textbook %.10f)\n", found[1], textbook[1]);
    std::printf("#             table      %.10f (trapezoid %.10f)\n", found[2], textbook[2]);

    const double heat_balance = tabulated.flux(length) / (2 * h * tabulated.integral()) + 1;
    return !(std::abs(found[0] - textbook[0]) < 1e-10 && std::abs(found[1] - textbook[1]) < 1e-10 &&
             std::abs(found[2] - textbook[2]) < 5e-4 && std::abs(heat_balance) < 1e-9);
}
