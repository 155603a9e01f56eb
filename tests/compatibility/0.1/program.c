/* Written against release 0.1, and frozen with its header. It calls every function of that release. */
#include "chebdeg.h"
#include <math.h>
#include <string.h>

#define HOLDS(condition) if (!(condition)) return __LINE__ % 255 + 1
#define OK(call) HOLDS((call) == CHEBDEG_OK)
#define NEAR(found, expected) HOLDS(fabs((found) - (expected)) < 1e-9)

static double user_value(double x, void *user) { return (void)x, *(double *)user; }
static int32_t unity(size_t n, const double *x, double *out, void *user) {
    for ((void)x, (void)user; n > 0; n--) out[n - 1] = 1;
    return 0;
}
static int32_t reciprocal(size_t n, const double *x, const double *u, const double *du, double *out, void *user) {
    for ((void)x, (void)du, (void)user; n > 0; n--) out[n - 1] = 1 / u[n - 1];
    return 0;
}

int main(void) {
    static double x[2000], u[2000], ends[] = {0, 1}, zeros[2], half = 0.5, six = 6;
    size_t n;
    chebdeg_problem *problem;
    chebdeg_solution *solution;
    chebdeg_plan *plan;
    HOLDS(*chebdeg_version() && *chebdeg_status_string(CHEBDEG_LIMIT));

    /* u = 1 - x^2 in a sphere. */
    OK(chebdeg_problem_new(0, 1, &problem));
    HOLDS(chebdeg_solve(problem, &solution) == CHEBDEG_ILL_POSED && !solution && strlen(chebdeg_last_error()) > 0);
    OK(chebdeg_set_geometry(problem, 2));
    OK(chebdeg_set_callback(problem, CHEBDEG_RHS, user_value, &six));
    OK(chebdeg_set_vector_callback(problem, CHEBDEG_P, unity, NULL));
    OK(chebdeg_set_samples(problem, CHEBDEG_Q, 2, ends, zeros, CHEBDEG_LINEAR));
    OK(chebdeg_set_breakpoints(problem, 1, &half));
    OK(chebdeg_set_tolerance(problem, 1e-11, 0));
    OK(chebdeg_set_bounded(problem, CHEBDEG_LEFT));
    OK(chebdeg_set_dirichlet(problem, CHEBDEG_RIGHT, 0));
    OK(chebdeg_solve(problem, &solution));
    OK(chebdeg_evaluate(solution, CHEBDEG_FLUX, 2, ends, u));
    OK(chebdeg_integral(solution, NULL, NULL, u + 2));
    OK(chebdeg_error_estimate(solution, CHEBDEG_VALUE, u + 3));
    OK(chebdeg_panels(solution, &n));
    NEAR(u[1], 2); NEAR(u[2], 2.0 / 15); NEAR(u[3], 0); HOLDS(n > 0);
    chebdeg_solution_free(solution);
    OK(chebdeg_eigensolve(problem, 0, 1, u, NULL, NULL));
    NEAR(sqrt(u[0]), 4 * atan(1));

    OK(chebdeg_plan_new(problem, 100, &plan));
    OK(chebdeg_plan_size(plan, &n));
    HOLDS(n >= 100 && n <= 2000);
    OK(chebdeg_plan_nodes(plan, x, NULL));
    unity(n, x, u, NULL);
    OK(chebdeg_plan_solution(plan, u, NULL, &half, &solution));
    OK(chebdeg_plan_solve(plan, 1, u, NULL, &half, u, NULL));
    NEAR(u[50], 0.5 + (1 - x[50] * x[50]) / 6);
    chebdeg_plan_free(plan);

    /* u = e^x, with k = 1/u. */
    OK(chebdeg_set_geometry(problem, 0));
    OK(chebdeg_set_constant(problem, CHEBDEG_RHS, 0));
    OK(chebdeg_set_reaction(problem, NULL, NULL));
    OK(chebdeg_set_conductivity(problem, reciprocal, NULL));
    OK(chebdeg_set_guess(problem, user_value, &half));
    OK(chebdeg_set_guess_solution(problem, solution));
    chebdeg_solution_free(solution);
    OK(chebdeg_set_robin(problem, CHEBDEG_LEFT, 2, 1, 1));
    OK(chebdeg_set_neumann(problem, CHEBDEG_RIGHT, 0));
    OK(chebdeg_set_flux(problem, CHEBDEG_RIGHT, -1));
    OK(chebdeg_solve(problem, &solution));
    OK(chebdeg_evaluate(solution, CHEBDEG_DERIVATIVE, 1, &half, u));
    NEAR(u[0], exp(0.5));
    chebdeg_solution_free(solution);
    chebdeg_problem_free(problem);

    /* u = sqrt(1 - x^2), by the paper's scheme. */
    OK(chebdeg_problem_new_chebyshev(-1, 1, &problem));
    OK(chebdeg_set_exponents(problem, CHEBDEG_RHS, 0, 0));
    OK(chebdeg_set_constant(problem, CHEBDEG_RHS, 1));
    OK(chebdeg_set_galerkin(problem, 8, 0));
    OK(chebdeg_solve(problem, &solution));
    OK(chebdeg_coefficients(solution, 2000, u, &n));
    OK(chebdeg_galerkin_condition(4, x));
    HOLDS(n == 9); NEAR(u[2], -1 / (3 * atan(1))); NEAR(x[0], (7 + sqrt(45)) / 2);
    chebdeg_solution_free(solution);
    chebdeg_problem_free(problem);
    return 0;
}
