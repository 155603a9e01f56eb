/* Under a memory cap, a size just past a limit is refused before its array is read, a million samples solve in 1 GB,
 * and a size that is allowed but does not fit is refused too. */
#define _DEFAULT_SOURCE
#include "expect.h"
#include <sys/mman.h>
#include <sys/resource.h>

enum { MILLION = 1000000 };

static void cap(rlim_t megabytes) {
    struct rlimit limit = {megabytes << 20, megabytes << 20};
    EXPECT(!setrlimit(RLIMIT_AS, &limit));
}

int main(void) {
    static double x[MILLION], y[MILLION];
    double *unreadable = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), one = 1, u;
    chebdeg_problem *problem, *paper;
    chebdeg_solution *solution;
    chebdeg_plan *plan;
    cap(2048);
    OK(chebdeg_problem_new_chebyshev(0, 1, &paper));
    OK(chebdeg_plan_new(paper, 0, &plan));
    FAILS(LIMIT, "4194304", chebdeg_set_galerkin(paper, (1 << 22) + 1, 0));
    FAILS(LIMIT, "8388608", chebdeg_set_galerkin(paper, 2, (1 << 23) + 1));
    FAILS(LIMIT, "fast rule", chebdeg_set_galerkin(paper, 1 << 17, (1 << 17) + 1));
    FAILS(LIMIT, "4096", chebdeg_galerkin_condition(4097, &u));
    FAILS(LIMIT, "16777216", chebdeg_set_samples(paper, CHEBDEG_Q, (1 << 24) + 1, unreadable, unreadable, CHEBDEG_LINEAR));
    FAILS(LIMIT, "16384", chebdeg_set_samples(paper, CHEBDEG_Q, 16385, unreadable, unreadable, CHEBDEG_POLYNOMIAL));
    FAILS(LIMIT, "4194304", chebdeg_set_breakpoints(paper, (1 << 22) + 1, unreadable));
    FAILS(LIMIT, "268435456", chebdeg_plan_solve(plan, (1 << 28) + 1, unreadable, NULL, NULL, unreadable, NULL));
    chebdeg_plan_free(plan);
    FAILS(LIMIT, "4194304", chebdeg_plan_new(paper, (1 << 22) + 1, &plan));
    FAILS(LIMIT, "20000", chebdeg_eigensolve(paper, 20000, 2, unreadable, NULL, NULL));
    OK(chebdeg_set_constant(paper, CHEBDEG_Q, -1e30));
    FAILS(LIMIT, "panels", chebdeg_solve(paper, &solution));
    OK(chebdeg_set_constant(paper, CHEBDEG_Q, 0));

    cap(950);
    for (int i = 0; i < MILLION; i++) x[i] = i / (MILLION - 1.0), y[i] = 1 + x[i];
    OK(chebdeg_problem_new(0, 1, &problem));
    OK(chebdeg_set_samples(problem, CHEBDEG_P, MILLION, x, y, CHEBDEG_SPLINE));
    OK(chebdeg_set_dirichlet(problem, CHEBDEG_LEFT, 0));
    OK(chebdeg_set_flux(problem, CHEBDEG_RIGHT, -1));
    OK(chebdeg_solve(problem, &solution));
    OK(chebdeg_evaluate(solution, CHEBDEG_VALUE, 1, &one, &u));
    NEAR(u, log(2));
    chebdeg_solution_free(solution);

    cap(200);
    FAILS(LIMIT, "memory", chebdeg_solve(problem, &solution));
    FAILS(LIMIT, "memory", chebdeg_plan_new(paper, 1 << 22, &plan));
    OK(chebdeg_set_galerkin(paper, 1 << 22, 0));
    FAILS(LIMIT, "memory", chebdeg_solve(paper, &solution));
    chebdeg_problem_free(problem), chebdeg_problem_free(paper);
    return 0;
}
