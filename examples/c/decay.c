/* Degenerate diffusion in time: u_t = ((1 - x^2) u_x)_x on (-1, 1), as for heat spreading over a globe's latitudes.
 *
 * The Legendre polynomial P_n decays like exp(-n (n+1) t). Each step is the implicit midpoint rule: one plan solves
 * -((1 - x^2) v')' + (2/dt) v = (2/dt) u for the half step, and then u becomes 2 v - u. */
#include "check.h"

enum { STEPS = 500 };

static double exact(double x, double t) {
    return 1 + x * exp(-2 * t) + (1.5 * x * x - 0.5) * exp(-6 * t);
}

int main(void) {
    const double dt = 0.5 / STEPS;
    chebdeg_problem *problem;
    chebdeg_plan *plan;
    size_t n;
    check(chebdeg_problem_new(-1, 1, &problem));
    check(chebdeg_set_exponents(problem, CHEBDEG_P, 1, 1));
    check(chebdeg_set_constant(problem, CHEBDEG_Q, 2 / dt));
    check(chebdeg_set_tolerance(problem, 1e-8, 0));
    check(chebdeg_plan_new(problem, 0, &plan));
    chebdeg_problem_free(problem);
    check(chebdeg_plan_size(plan, &n));

    double *x = malloc(3 * n * sizeof *x), error = 0;
    if (!x) return 1;
    double *u = x + n, *v = u + n;
    check(chebdeg_plan_nodes(plan, x, NULL));
    for (size_t i = 0; i < n; i++) u[i] = exact(x[i], 0);
    for (int step = 0; step < STEPS; step++) {
        for (size_t i = 0; i < n; i++) v[i] = 2 / dt * u[i];
        check(chebdeg_plan_solve(plan, 1, v, NULL, NULL, v, NULL));
        for (size_t i = 0; i < n; i++) u[i] = 2 * v[i] - u[i];
    }

    puts("# Degenerate diffusion\n# x | u | t = 0 | t = 0.5");
    for (size_t i = 0; i < n; i++) {
        printf("%9.6f %9.6f %9.6f\n", x[i], exact(x[i], 0), u[i]);
        error = fmax(error, fabs(u[i] - exact(x[i], STEPS * dt)));
    }
    printf("# %zu nodes and %d steps. Error against the exact decay, all from the time steps: %.1e\n", n, STEPS, error);
    free(x);
    chebdeg_plan_free(plan);
    return !(error < dt * dt);
}
