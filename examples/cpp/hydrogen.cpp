// The s levels of hydrogen, in Bohr radii and rydbergs: -(r^2 R')' / r^2 - (2 / r) R = E R for all r > 0.
//
// The levels are -1 / n^2. No radius has to be guessed at which to cut the interval.
#include <chebdeg.hpp>
#include <cmath>
#include <cstdio>

using chebdeg::Term;

int main() {
    auto atom = chebdeg::Problem::infinite(0, INFINITY);
    atom.geometry(2).constant(Term::q, -2).exponents(Term::q, -1, 0);
    const auto levels = atom.eigensolve(0, 3, true);

    std::puts("# Where the electron of hydrogen is found\n# r (Bohr radii) | probability per unit of r | 1s | 2s | 3s");
    for (int i = 0; i <= 150; i++) {
        const double r = i / 6.0;
        std::printf("%7.4f", r);
        for (const auto &level : levels.functions) std::printf(" %8.6f", std::pow(r * level(r), 2));
        std::puts("");
    }
    const size_t count = atom.eigencount(-1.1e-4);
    bool right = count == 95;
    for (size_t n = 1; n <= 3; n++) {
        std::printf("# Level %zu: %.12f\n", n, levels.values[n - 1]);
        right = right && std::abs(levels.values[n - 1] * double(n * n) + 1) < 1e-10;
    }
    std::printf("# Levels below -1.1e-4: %zu\n", count);
    return !right;
}
