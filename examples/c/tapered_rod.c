/* A steel cone hangs from its base under its own weight: -(E A u')' = rho g A, with A ~ x^2 from the tip.
 *
 * The tip needs no condition. It drops by rho g L^2 / (6 E), a third of what a straight rod's does. */
#include "check.h"

int main(void) {
    const double length = 12, base_area = 0.01, modulus = 200e9, weight_density = 7850 * 9.81; /* m, m^2, Pa, N/m^3 */
    const double taper = base_area / (length * length), drop = weight_density * length * length / (6 * modulus);
    chebdeg_problem *rod;
    chebdeg_solution *stretch;
    check(chebdeg_problem_new(0, length, &rod));
    check(chebdeg_set_exponents(rod, CHEBDEG_P, 2, 0));
    check(chebdeg_set_constant(rod, CHEBDEG_P, modulus * taper));
    check(chebdeg_set_exponents(rod, CHEBDEG_RHS, 2, 0));
    check(chebdeg_set_constant(rod, CHEBDEG_RHS, weight_density * taper));
    check(chebdeg_set_dirichlet(rod, CHEBDEG_RIGHT, 0));
    check(chebdeg_solve(rod, &stretch));

    double u, force, error = 0, weight = weight_density * base_area * length / 3;
    puts("# A hanging steel cone\n# height above the tip (m) | displacement (micrometres)");
    for (int i = 0; i <= 24; i++) {
        double x = length * i / 24;
        check(chebdeg_evaluate(stretch, CHEBDEG_VALUE, 1, &x, &u));
        printf("%5.1f %9.5f\n", x, 1e6 * u);
        error = worse(error, fabs(u / drop - (1 - x * x / (length * length))));
    }
    check(chebdeg_evaluate(stretch, CHEBDEG_FLUX, 1, &length, &force));
    printf("# The base carries %.3f N of a weight of %.3f N. Relative error of u: %.1e\n", force, weight, error);
    chebdeg_solution_free(stretch);
    chebdeg_problem_free(rod);
    return !(error < 1e-10 && fabs(force / weight - 1) < 1e-10);
}
