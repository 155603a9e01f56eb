/* A triangular fin: -(x u')' + 4 u = 0 with u(1) = 1. Its tip, where p vanishes, needs no condition. */
#include <chebdeg.h>
#include <math.h>
#include <stdio.h>

int main(void) {
    const double x = 0, exact = 1 / 11.301921952136330; /* 1 / I0(4) */
    double u = 0;
    chebdeg_problem *problem = NULL;
    chebdeg_solution *solution = NULL;

    int failed = chebdeg_problem_new(0, 1, &problem) || chebdeg_set_exponents(problem, CHEBDEG_P, 1, 0) ||
                 chebdeg_set_constant(problem, CHEBDEG_Q, 4) || chebdeg_set_dirichlet(problem, CHEBDEG_RIGHT, 1) ||
                 chebdeg_solve(problem, &solution) || chebdeg_evaluate(solution, CHEBDEG_VALUE, 1, &x, &u);
    if (failed)
        fprintf(stderr, "%s\n", chebdeg_last_error());
    else
        printf("u(0) = %.15f\n", u);

    chebdeg_solution_free(solution);
    chebdeg_problem_free(problem);
    return failed || fabs(u - exact) > 1e-10;
}
