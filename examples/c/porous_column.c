/* Water is drawn through a level porous column from a wet end to a dry one: -(D S^3 S')' = 0, S(0) = 0, S(L) = 1.
 *
 * The mobility S^3 vanishes at the dry end, where the saturation rises like x^(1/4) and the flux stays -D / (4 L). */
#include "check.h"

static int32_t mobility(size_t n, const double *x, const double *s, const double *slope, double *out, void *user) {
    (void)x, (void)slope, (void)user;
    for (size_t i = 0; i < n; i++) out[i] = s[i] * s[i] * s[i];
    return 0;
}

int main(void) {
    const double length = 0.3, diffusivity = 2e-6, dry_end = 0; /* m, m^2/s */
    chebdeg_problem *column;
    chebdeg_solution *saturation;
    check(chebdeg_problem_new(0, length, &column));
    check(chebdeg_set_constant(column, CHEBDEG_P, diffusivity));
    check(chebdeg_set_conductivity(column, mobility, NULL));
    check(chebdeg_set_dirichlet(column, CHEBDEG_LEFT, 0));
    check(chebdeg_set_dirichlet(column, CHEBDEG_RIGHT, 1));
    check(chebdeg_solve(column, &saturation));

    double s, flux, error = 0;
    puts("# A porous column that is dry at one end\n# x (m) | saturation");
    for (int i = 0; i <= 40; i++) {
        double x = length * pow(i / 40.0, 3);
        check(chebdeg_evaluate(saturation, CHEBDEG_VALUE, 1, &x, &s));
        printf("%.3e %8.6f\n", x, s);
        error = worse(error, fabs(s - pow(x / length, 0.25)));
    }
    check(chebdeg_evaluate(saturation, CHEBDEG_FLUX, 1, &dry_end, &flux));
    printf("# Flux at the dry end: %.6e m/s. Error of the saturation: %.1e\n", flux, error);
    chebdeg_solution_free(saturation);
    chebdeg_problem_free(column);
    return !(error < 1e-10 && fabs(4 * length * flux / diffusivity + 1) < 1e-9);
}
