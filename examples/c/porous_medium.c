/* The porous medium equation u_t = (2 u u_x)_x. A mound spreads behind sharp fronts, as Barenblatt's solution says. */
#include "check.h"

static double barenblatt(double x, double t) { return fmax(0, 1 - x * x / (12 * cbrt(t * t))) / cbrt(t); }
static double initial(double x, void *user) { return (void)user, barenblatt(x, 1); }

static int32_t conductivity(size_t n, const double *x, const double *u, const double *du, double *k, void *user) {
    (void)x, (void)du, (void)user;
    for (size_t i = 0; i < n; i++) k[i] = 2 * u[i];
    return 0;
}

int main(void) {
    const double times[3] = {1, 2, 4}, tolerance = 1e-3;
    double error = 0;
    chebdeg_problem *problem;
    chebdeg_system *system;
    chebdeg_solution *states[3];
    check(chebdeg_problem_new(-6, 6, &problem));
    check(chebdeg_set_conductivity(problem, conductivity, NULL));
    check(chebdeg_set_callback(problem, CHEBDEG_INITIAL, initial, NULL));
    check(chebdeg_set_flux(problem, CHEBDEG_LEFT, 0));
    check(chebdeg_set_flux(problem, CHEBDEG_RIGHT, 0));
    check(chebdeg_set_tolerance(problem, tolerance, 0));
    check(chebdeg_system_new(1, &(const chebdeg_problem *){problem}, &system));
    check(chebdeg_system_evolve(system, 1, 3, times, states, NULL, NULL));

    puts("# The porous medium equation\n# x | u | t = 1 | t = 2 | t = 4");
    for (int i = 0; i <= 120; i++) {
        double x = i / 10.0 - 6, u[3];
        for (int k = 0; k < 3; k++) {
            check(chebdeg_evaluate(states[k], CHEBDEG_VALUE, 1, &x, &u[k]));
            error = worse(error, fabs(u[k] - barenblatt(x, times[k])));
        }
        printf("%4.1f %7.4f %7.4f %7.4f\n", x, u[0], u[1], u[2]);
    }
    printf("# Error against Barenblatt's solution: %.1e\n", error);
    for (int k = 0; k < 3; k++) chebdeg_solution_free(states[k]);
    chebdeg_system_free(system);
    chebdeg_problem_free(problem);
    return !(error < tolerance);
}
