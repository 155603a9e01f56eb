/* Degenerate diffusion in time: u_t = ((1 - x^2) u_x)_x on (-1, 1), as for heat spreading over a globe's latitudes.
 *
 * The ends need no conditions. The Legendre polynomial P_n decays like exp(-n (n+1) t). */
#include "check.h"

static double exact(double x, double t) { return 1 + x * exp(-2 * t) + (1.5 * x * x - 0.5) * exp(-6 * t); }
static double initial(double x, void *user) { return (void)user, exact(x, 0); }

int main(void) {
    const double times[3] = {0, 0.1, 0.5};
    double error = 0;
    chebdeg_problem *problem;
    chebdeg_system *system;
    chebdeg_solution *states[3];
    check(chebdeg_problem_new(-1, 1, &problem));
    check(chebdeg_set_exponents(problem, CHEBDEG_P, 1, 1));
    check(chebdeg_set_callback(problem, CHEBDEG_INITIAL, initial, NULL));
    check(chebdeg_set_tolerance(problem, 1e-10, 0));
    check(chebdeg_system_new(1, &(const chebdeg_problem *){problem}, &system));
    check(chebdeg_system_evolve(system, 0, 3, times, states, NULL, NULL));

    puts("# Degenerate diffusion\n# x | u | t = 0 | t = 0.1 | t = 0.5");
    for (int i = 0; i <= 40; i++) {
        double x = i / 20.0 - 1, u[3];
        for (int k = 0; k < 3; k++) {
            check(chebdeg_evaluate(states[k], CHEBDEG_VALUE, 1, &x, &u[k]));
            error = worse(error, fabs(u[k] - exact(x, times[k])));
        }
        printf("%5.2f %9.6f %9.6f %9.6f\n", x, u[0], u[1], u[2]);
    }
    printf("# Error against the exact decay: %.1e\n", error);
    for (int k = 0; k < 3; k++) chebdeg_solution_free(states[k]);
    chebdeg_system_free(system);
    chebdeg_problem_free(problem);
    return !(error < 3e-10);
}
