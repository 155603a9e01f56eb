/* Melt pressure in a column of mantle whose porosity is 0 below x = 0 and x^2 above: -(p u')' + q u = 1 + x.
 *
 * Where there is no melt the equation is algebraic, and u jumps at the breakpoint. Above it,
 * u = 1/3 + x - (4/3) x^s with s (s + 1) = 3. */
#include "check.h"

static double porosity(double x, void *user) { return (void)user, x > 0 ? x * x : 0; }
static double compaction(double x, void *user) { return (void)user, x > 0 ? 3 : 1; }
static double buoyancy(double x, void *user) { return (void)user, 1 + x; }

int main(void) {
    const double onset = 0, power = (sqrt(13) - 1) / 2;
    chebdeg_problem *column;
    chebdeg_solution *pressure;
    check(chebdeg_problem_new(-1, 1, &column));
    check(chebdeg_set_callback(column, CHEBDEG_P, porosity, NULL));
    check(chebdeg_set_callback(column, CHEBDEG_Q, compaction, NULL));
    check(chebdeg_set_callback(column, CHEBDEG_RHS, buoyancy, NULL));
    check(chebdeg_set_breakpoints(column, 1, &onset));
    check(chebdeg_set_dirichlet(column, CHEBDEG_RIGHT, 0));
    check(chebdeg_solve(column, &pressure));

    double u, error = 0;
    puts("# A mantle column with no melt in its lower half\n# height | scaled pressure");
    for (int i = -100; i <= 100; i++) {
        const double x = i / 100.0;
        check(chebdeg_evaluate(pressure, CHEBDEG_VALUE, 1, &x, &u));
        printf("%5.2f %8.6f\n", x, u);
        error = worse(error, fabs(u - (x < 0 ? 1 + x : 1.0 / 3 + x - 4.0 / 3 * pow(x, power))));
    }
    printf("# Error: %.1e\n", error);
    chebdeg_solution_free(pressure);
    chebdeg_problem_free(column);
    return !(error < 1e-10);
}
