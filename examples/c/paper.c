/* The paper's example 3: -(sqrt(1-x^2) u')' = f, u(-1) = u(1) = 0, with the solution (1-x^2) sin(pi x).
 *
 * f blows up like 1/sqrt(1-x^2). A callback may do that as it stands. Samples cannot, so there the power is declared. */
#include "check.h"

#define PI 3.14159265358979323846
enum { SAMPLES = 33, POINTS = 1001 };

static double smooth_factor(double x) {
    double w2 = 1 - x * x;
    return (PI * PI * w2 * w2 - 4 * x * x + 2) * sin(PI * x) + 5 * PI * x * w2 * cos(PI * x);
}

static double f(double x, void *user) {
    (void)user;
    return smooth_factor(x) / sqrt(1 - x * x);
}

/* Solves, prints the error, and returns whether it is too large. */
static int report(const char *label, const chebdeg_problem *problem) {
    double x[POINTS], u[POINTS], error = 0, estimate;
    chebdeg_solution *solution;
    for (int i = 0; i < POINTS; i++) x[i] = cos(PI * i / (POINTS - 1));
    check(chebdeg_solve(problem, &solution));
    check(chebdeg_evaluate(solution, CHEBDEG_VALUE, POINTS, x, u));
    check(chebdeg_error_estimate(solution, CHEBDEG_VALUE, &estimate));
    chebdeg_solution_free(solution);
    for (int i = 0; i < POINTS; i++) error = worse(error, fabs(u[i] - (1 - x[i] * x[i]) * sin(PI * x[i])));
    printf("%-42s error %.1e, estimate %.1e\n", label, error, estimate);
    return !(error < 1e-10);
}

int main(void) {
    int wrong = 0;
    double x[SAMPLES], y[SAMPLES];
    for (int i = 0; i < SAMPLES; i++) {
        x[i] = cos(PI * i / (SAMPLES - 1));
        y[i] = smooth_factor(x[i]);
    }
    for (int by_paper = 0; by_paper < 2; by_paper++) {
        chebdeg_problem *problem;
        check(chebdeg_problem_new_chebyshev(-1, 1, &problem));
        if (by_paper) check(chebdeg_set_galerkin(problem, 24, 48));

        check(chebdeg_set_callback(problem, CHEBDEG_RHS, f, NULL));
        wrong |= report(by_paper ? "paper's scheme, degree 24, from a callback" : "adaptive solver, from a callback", problem);

        check(chebdeg_set_exponents(problem, CHEBDEG_RHS, -0.5, -0.5));
        check(chebdeg_set_samples(problem, CHEBDEG_RHS, SAMPLES, x, y, CHEBDEG_POLYNOMIAL));
        wrong |= report(by_paper ? "paper's scheme, degree 24, from samples" : "adaptive solver, from samples", problem);
        chebdeg_problem_free(problem);
    }
    return wrong;
}
