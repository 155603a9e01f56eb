/* Threads with 128 KB stacks share every kind of handle, with callbacks that call the library again. Their results
 * must be those of one thread, bit for bit, and each keeps its own message and floating-point settings. */
#define _POSIX_C_SOURCE 200809L
#include "expect.h"
#include <fenv.h>
#include <pthread.h>

enum { THREADS = 4, ROOM = 400, SAMPLES = 300 };
static chebdeg_problem *linear, *nonlinear, *sampled, *paper;
static chebdeg_solution *shared;
static chebdeg_plan *plan;
static chebdeg_separable *strip;

typedef struct {
    double points[3][ROOM], columns[5 * ROOM], eigenvalues[2], integrals[7], condition;
} results;

/* Returns x, by solving u'' = 0 with u(1) = x. */
static double by_solving(double x, void *user) {
    double one = 1;
    chebdeg_problem *inner;
    chebdeg_solution *line;
    (void)user;
    OK(chebdeg_problem_new(0, 1, &inner));
    OK(chebdeg_set_bounded(inner, CHEBDEG_LEFT));
    FAILS(ILL_POSED, "right", chebdeg_solve(inner, &line));
    OK(chebdeg_set_dirichlet(inner, CHEBDEG_RIGHT, x));
    OK(chebdeg_solve(inner, &line));
    OK(chebdeg_evaluate(line, CHEBDEG_VALUE, 1, &one, &x));
    chebdeg_solution_free(line);
    chebdeg_problem_free(inner);
    return x;
}

static int32_t square(size_t n, const double *x, const double *u, const double *du, double *out, void *user) {
    (void)x, (void)du, (void)user;
    for (size_t i = 0; i < n; i++) out[i] = 1 + u[i] * u[i];
    return 0;
}

static void *work(void *into) {
    results *out = into;
    chebdeg_problem *problems[] = {linear, nonlinear, sampled, paper};
    chebdeg_solution *made, *functions[2];
    chebdeg_plan *own;
    EXPECT(*chebdeg_last_error() == '\0');
    for (int i = 0; i < 5 * ROOM; i++) out->columns[i] = 1;
    for (int i = 0; i < 3 * ROOM; i++) out->points[i % 3][i / 3] = (i * 37 % 101) / 100.0;
    feclearexcept(FE_ALL_EXCEPT);
    for (int32_t what = 0; what < 3; what++) OK(chebdeg_evaluate(shared, what, ROOM, out->points[what], out->points[what]));
    for (int i = 0; i < 4; i++) {
        OK(chebdeg_solve(problems[i], &made));
        OK(chebdeg_error_estimate(made, CHEBDEG_DERIVATIVE, &out->integrals[i]));
        OK(chebdeg_integral(made, NULL, NULL, &out->integrals[i]));
        chebdeg_solution_free(made);
    }
    OK(chebdeg_integral(shared, by_solving, NULL, &out->integrals[4]));
    OK(chebdeg_plan_solution(plan, out->columns, NULL, NULL, &made));
    OK(chebdeg_integral(made, NULL, NULL, &out->integrals[5]));
    chebdeg_solution_free(made);
    OK(chebdeg_plan_solve(plan, 5, out->columns, NULL, NULL, out->columns, NULL));
    OK(chebdeg_plan_new(linear, 100, &own));
    chebdeg_plan_free(own);
    OK(chebdeg_eigensolve(linear, 3, 2, out->eigenvalues, NULL, functions));
    chebdeg_solution_free(functions[0]), chebdeg_solution_free(functions[1]);
    OK(chebdeg_galerkin_condition(24, &out->condition));
    chebdeg_field *field;
    OK(chebdeg_separable_solve(strip, &field));
    OK(chebdeg_field_integral(field, &out->integrals[6]));
    chebdeg_field_free(field);
    EXPECT(fetestexcept(FE_ALL_EXCEPT) == 0);
    return NULL;
}

static chebdeg_problem *fin(void) {
    chebdeg_problem *problem;
    OK(chebdeg_problem_new(0, 1, &problem));
    OK(chebdeg_set_exponents(problem, CHEBDEG_P, 1, 0));
    OK(chebdeg_set_constant(problem, CHEBDEG_RHS, 1));
    OK(chebdeg_set_dirichlet(problem, CHEBDEG_RIGHT, 0));
    return problem;
}

int main(void) {
    static results found[1 + THREADS];
    double x[SAMPLES];
    size_t n;
    for (int i = 0; i < SAMPLES; i++) x[i] = i / (SAMPLES - 1.0);
    linear = fin(), nonlinear = fin(), sampled = fin();
    OK(chebdeg_set_callback(linear, CHEBDEG_Q, by_solving, NULL));
    OK(chebdeg_set_reaction(nonlinear, square, NULL));
    OK(chebdeg_set_conductivity(nonlinear, square, NULL));
    OK(chebdeg_set_samples(sampled, CHEBDEG_Q, SAMPLES, x, x, CHEBDEG_SPLINE));
    OK(chebdeg_problem_new_chebyshev(0, 1, &paper));
    OK(chebdeg_set_constant(paper, CHEBDEG_RHS, 1));
    OK(chebdeg_set_galerkin(paper, 500, 0));
    OK(chebdeg_solve(linear, &shared));
    OK(chebdeg_plan_new(linear, 0, &plan));
    OK(chebdeg_plan_size(plan, &n));
    EXPECT(n <= ROOM);
    chebdeg_problem *ring = fin();
    OK(chebdeg_set_exponents(ring, CHEBDEG_P, 0, 0));
    OK(chebdeg_set_constant(ring, CHEBDEG_C, 3));
    OK(chebdeg_set_periodic(ring));
    OK(chebdeg_separable_new(2, (const chebdeg_problem *[]){linear, ring}, &strip));
    OK(chebdeg_separable_set_samples(strip, (size_t[]){1, 1}, (double[]){0, 0}, (double[]){1}, CHEBDEG_STEPS));
    chebdeg_problem_free(ring);

    pthread_t threads[1 + THREADS];
    pthread_attr_t small;
    EXPECT(!pthread_attr_init(&small) && !pthread_attr_setstacksize(&small, 128 * 1024));
    for (int i = 1; i <= THREADS; i++) EXPECT(!pthread_create(&threads[i], &small, work, &found[i]));
    for (int i = 1; i <= THREADS; i++) EXPECT(!pthread_join(threads[i], NULL));
    EXPECT(!pthread_create(&threads[0], &small, work, &found[0]) && !pthread_join(threads[0], NULL));
    for (int i = 1; i <= THREADS; i++) EXPECT(!memcmp(&found[i], &found[0], sizeof found[0]));
    NEAR(found[0].integrals[0], found[0].integrals[2]);
    NEAR(found[0].integrals[0], found[0].integrals[6]);

    EXPECT(!fesetround(FE_UPWARD));
    chebdeg_solution_free(shared);
    OK(chebdeg_solve(linear, &shared));
    EXPECT(fegetround() == FE_UPWARD && !fesetround(FE_TONEAREST));

    pthread_attr_destroy(&small);
    chebdeg_problem_free(linear), chebdeg_problem_free(nonlinear), chebdeg_problem_free(sampled), chebdeg_problem_free(paper);
    chebdeg_solution_free(shared);
    chebdeg_plan_free(plan);
    chebdeg_separable_free(strip);
    return 0;
}
