/* Whatever the host's floating-point settings, callbacks and results see the default ones, and the host gets its own back. */
#define _GNU_SOURCE
#include "expect.h"
#include <fenv.h>

static volatile long double zero = 0;
static volatile double third = 3;

/* On x86-64, long double is the x87's, which has its own traps and rounding. */
static double source(double x, void *sound) {
    volatile long double infinite = 1 / zero;
    *(int *)sound &= isinf(infinite) && fegetround() == FE_TONEAREST && 1 / third == 0x1.5555555555555p-2;
    return (void)x, 8;
}

int main(void) {
    int sound = 1;
    double x = 0.5;
    chebdeg_problem *problem;
    chebdeg_solution *solution;
    OK(chebdeg_problem_new(0, 1, &problem));
    OK(chebdeg_set_callback(problem, CHEBDEG_RHS, source, &sound));
    OK(chebdeg_set_dirichlet(problem, CHEBDEG_LEFT, 0));
    OK(chebdeg_set_dirichlet(problem, CHEBDEG_RIGHT, 0));
    feclearexcept(FE_ALL_EXCEPT);
    fesetround(FE_UPWARD);
    feenableexcept(FE_DIVBYZERO | FE_INVALID);
    const int traps = fegetexcept();
    OK(chebdeg_solve(problem, &solution));
    EXPECT(sound && fegetround() == FE_UPWARD && fegetexcept() == traps && !fetestexcept(FE_ALL_EXCEPT));
    zero += 1;
    OK(chebdeg_evaluate(solution, CHEBDEG_VALUE, 1, &x, &x));
    NEAR(x, 1.0);
    chebdeg_solution_free(solution);
    chebdeg_problem_free(problem);
    return 0;
}
