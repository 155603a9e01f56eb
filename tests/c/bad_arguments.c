/* Gives every function each kind of bad argument, and after each shows that the handles still give the right answer. */
#include "expect.h"

enum { ROOM = 1000 };
static chebdeg_problem *problem;
static chebdeg_solution *solution;
static chebdeg_plan *plan;
static chebdeg_system *coupled;
static chebdeg_evolution *evolution;
static double ones[ROOM], u[ROOM];

/* The problem is -u'' = 1 on (0, 1), with u = 0 at both ends. */
static void handles_still_work(void) {
    double x = 0.5, found;
    chebdeg_solution *again;
    OK(chebdeg_solve(problem, &again));
    OK(chebdeg_evaluate(again, CHEBDEG_VALUE, 1, &x, &found));
    NEAR(found, 0.125);
    chebdeg_solution_free(again);
    OK(chebdeg_evaluate(solution, CHEBDEG_VALUE, 1, &x, &x));
    NEAR(x, 0.125);
    OK(chebdeg_plan_solution(plan, ones, NULL, NULL, &again));
    OK(chebdeg_integral(again, NULL, NULL, &found));
    NEAR(found, 1.0 / 12);
    chebdeg_solution_free(again);
    OK(chebdeg_system_solve(coupled, &again, NULL));
    OK(chebdeg_integral(again, NULL, NULL, &found));
    NEAR(found, 1.0 / 12);
    chebdeg_solution_free(again);
    OK(chebdeg_evolution_read(evolution, &x, NULL, NULL, &found, NULL));
    NEAR(x, 10.0);
    NEAR(found, 1.0 / 12);
}

#define REFUSED(status, words, call) (FAILS(status, words, call), handles_still_work())
#define BAD(words, call) REFUSED(INVALID_ARGUMENT, words, call)
#define TOO_BIG(words, call) REFUSED(LIMIT, words, call)
/* The out-handle starts as rubbish, and must end as NULL. */
#define CLEARS(handle, check) (handle = (void *)ones, check, EXPECT(handle == NULL))

static double user_value(double x, void *user) { return (void)x, *(double *)user; }
static int32_t failing(size_t n, const double *x, double *out, void *user) { return (void)n, (void)x, (void)out, (void)user, 5; }
static int32_t failing_state(size_t n, const double *x, const double *v, const double *dv, double *out, void *user) {
    return (void)v, (void)dv, failing(n, x, out, user);
}

static void null_pointers(void) {
    double number, x[2] = {0, 1};
    size_t count;
    chebdeg_solution *made;
    chebdeg_plan *planned;
    BAD("out", chebdeg_problem_new(0, 1, NULL));
    BAD("out", chebdeg_problem_new_infinite(0, INFINITY, 0, NULL));
    BAD("out", chebdeg_problem_new_chebyshev(0, 1, NULL));
    BAD("problem", chebdeg_set_constant(NULL, CHEBDEG_P, 1));
    BAD("problem", chebdeg_set_callback(NULL, CHEBDEG_P, user_value, NULL));
    BAD("g is", chebdeg_set_callback(problem, CHEBDEG_P, NULL, NULL));
    BAD("problem", chebdeg_set_vector_callback(NULL, CHEBDEG_P, failing, NULL));
    BAD("g is", chebdeg_set_vector_callback(problem, CHEBDEG_P, NULL, NULL));
    BAD("problem", chebdeg_set_samples(NULL, CHEBDEG_P, 2, x, x, CHEBDEG_LINEAR));
    BAD("x is", chebdeg_set_samples(problem, CHEBDEG_P, 2, NULL, x, CHEBDEG_LINEAR));
    BAD("y is", chebdeg_set_samples(problem, CHEBDEG_P, 2, x, NULL, CHEBDEG_LINEAR));
    BAD("problem", chebdeg_set_exponents(NULL, CHEBDEG_P, 1, 1));
    BAD("problem", chebdeg_set_geometry(NULL, 1));
    BAD("problem", chebdeg_set_breakpoints(NULL, 2, x));
    BAD("x is", chebdeg_set_breakpoints(problem, 2, NULL));
    chebdeg_set_interrupt(NULL, NULL);
    BAD("problem", chebdeg_set_resolution(NULL, 0.1));
    BAD("length is", chebdeg_set_resolution(problem, -0.1));
    BAD("length is", chebdeg_set_resolution(problem, NAN));
    BAD("problem", chebdeg_set_tolerance(NULL, 1, 1));
    BAD("problem", chebdeg_set_galerkin(NULL, 8, 0));
    BAD("problem", chebdeg_set_dirichlet(NULL, CHEBDEG_LEFT, 1));
    BAD("problem", chebdeg_set_neumann(NULL, CHEBDEG_LEFT, 1));
    BAD("problem", chebdeg_set_flux(NULL, CHEBDEG_LEFT, 1));
    BAD("problem", chebdeg_set_robin(NULL, CHEBDEG_LEFT, 1, 1, 1));
    BAD("problem", chebdeg_set_bounded(NULL, CHEBDEG_LEFT));
    BAD("problem", chebdeg_set_reaction(NULL, failing_state, NULL));
    BAD("problem", chebdeg_set_conductivity(NULL, failing_state, NULL));
    BAD("problem", chebdeg_set_guess(NULL, user_value, NULL));
    BAD("problem", chebdeg_set_guess_solution(NULL, solution));
    BAD("solution", chebdeg_set_guess_solution(problem, NULL));
    CLEARS(made, BAD("problem", chebdeg_solve(NULL, &made)));
    BAD("out", chebdeg_solve(problem, NULL));
    BAD("solution", chebdeg_evaluate(NULL, CHEBDEG_VALUE, 2, x, u));
    BAD("x is", chebdeg_evaluate(solution, CHEBDEG_VALUE, 2, NULL, u));
    BAD("out", chebdeg_evaluate(solution, CHEBDEG_VALUE, 2, x, NULL));
    BAD("solution", chebdeg_error_estimate(NULL, CHEBDEG_VALUE, &number));
    BAD("out", chebdeg_error_estimate(solution, CHEBDEG_VALUE, NULL));
    BAD("solution", chebdeg_integral(NULL, NULL, NULL, &number));
    BAD("out", chebdeg_integral(solution, NULL, NULL, NULL));
    BAD("solution", chebdeg_panels(NULL, &count));
    BAD("count", chebdeg_panels(solution, NULL));
    BAD("solution", chebdeg_coefficients(NULL, 0, NULL, &count));
    BAD("count", chebdeg_coefficients(solution, 0, NULL, NULL));
    BAD("solution", chebdeg_crossings(NULL, 0, 0, NULL, &count));
    BAD("count", chebdeg_crossings(solution, 0, 0, NULL, NULL));
    BAD("level", chebdeg_crossings(solution, NAN, 0, NULL, &count));
    BAD("x is", chebdeg_crossings(solution, 0.1, 2, NULL, &count));
    BAD("out", chebdeg_galerkin_condition(8, NULL));
    CLEARS(planned, BAD("problem", chebdeg_plan_new(NULL, 0, &planned)));
    BAD("out", chebdeg_plan_new(problem, 0, NULL));
    BAD("plan", chebdeg_plan_size(NULL, &count));
    BAD("n is", chebdeg_plan_size(plan, NULL));
    BAD("plan", chebdeg_plan_nodes(NULL, u, NULL));
    BAD("x is", chebdeg_plan_nodes(plan, NULL, u));
    BAD("plan", chebdeg_plan_solve(NULL, 1, ones, NULL, NULL, u, NULL));
    BAD("f is", chebdeg_plan_solve(plan, 1, NULL, NULL, NULL, u, NULL));
    BAD("u is", chebdeg_plan_solve(plan, 1, ones, NULL, NULL, NULL, NULL));
    CLEARS(made, BAD("plan", chebdeg_plan_solution(NULL, ones, NULL, NULL, &made)));
    CLEARS(made, BAD("f is", chebdeg_plan_solution(plan, NULL, NULL, NULL, &made)));
    BAD("out", chebdeg_plan_solution(plan, ones, NULL, NULL, NULL));
    CLEARS(made, BAD("problem", chebdeg_eigensolve(NULL, 0, 1, u, NULL, &made)));
    CLEARS(made, BAD("values", chebdeg_eigensolve(problem, 0, 1, NULL, NULL, &made)));
    BAD("problem", chebdeg_eigencount(NULL, 1, &(size_t){0}));
    BAD("count", chebdeg_eigencount(problem, 1, NULL));
    chebdeg_problem_free(NULL);
    chebdeg_solution_free(NULL);
    chebdeg_plan_free(NULL);
}

static void not_finite(double bad) {
    double x[2] = {0, 1}, spoilt[ROOM] = {0, bad}, number;
    chebdeg_problem *other;
    chebdeg_solution *made;
    CLEARS(other, BAD("a is", chebdeg_problem_new(bad, 1, &other)));
    CLEARS(other, BAD("b is", chebdeg_problem_new_chebyshev(0, bad, &other)));
    BAD("value", chebdeg_set_constant(problem, CHEBDEG_RHS, bad));
    BAD("x[1]", chebdeg_set_samples(problem, CHEBDEG_RHS, 2, spoilt, x, CHEBDEG_LINEAR));
    BAD("y[1]", chebdeg_set_samples(problem, CHEBDEG_RHS, 2, x, spoilt, CHEBDEG_LINEAR));
    BAD("alpha", chebdeg_set_exponents(problem, CHEBDEG_P, bad, 1));
    BAD("beta", chebdeg_set_exponents(problem, CHEBDEG_P, 1, bad));
    BAD("m is", chebdeg_set_geometry(problem, bad));
    BAD("value", chebdeg_set_constant(problem, CHEBDEG_OBSTACLE, bad));
    BAD("level", chebdeg_crossings(solution, bad, 0, NULL, &(size_t){0}));
    BAD("t[1]", chebdeg_system_set_breaks(coupled, 2, spoilt));
    BAD("x", chebdeg_system_set_interface(coupled, bad, NULL, NULL));
    BAD("x", chebdeg_add_interface(problem, bad, 1, 0, 0));
    BAD("resistance", chebdeg_add_interface(problem, 0.5, 1, bad, 0));
    BAD("source", chebdeg_add_interface(problem, 0.5, 1, 0, bad));
    BAD("x[1]", chebdeg_set_breakpoints(problem, 2, spoilt));
    BAD("relative", chebdeg_set_tolerance(problem, bad, 1));
    BAD("absolute", chebdeg_set_tolerance(problem, 1, bad));
    BAD("value", chebdeg_set_dirichlet(problem, CHEBDEG_LEFT, bad));
    BAD("value", chebdeg_set_neumann(problem, CHEBDEG_LEFT, bad));
    BAD("value", chebdeg_set_flux(problem, CHEBDEG_LEFT, bad));
    BAD("cu is", chebdeg_set_robin(problem, CHEBDEG_LEFT, bad, 1, 1));
    BAD("cflux is", chebdeg_set_robin(problem, CHEBDEG_LEFT, 1, bad, 1));
    BAD("value", chebdeg_set_robin(problem, CHEBDEG_LEFT, 1, 1, bad));
    BAD("x[1]", chebdeg_evaluate(solution, CHEBDEG_FLUX, 2, spoilt, u));
    REFUSED(NOT_FINITE, "weight", chebdeg_integral(solution, user_value, &bad, &number));
    BAD("node 1", chebdeg_plan_solve(plan, 1, spoilt, NULL, NULL, u, NULL));
    BAD("node 1", chebdeg_plan_solve(plan, 1, spoilt, NULL, NULL, spoilt, NULL));
    BAD("left[0]", chebdeg_plan_solve(plan, 1, ones, &bad, NULL, u, NULL));
    BAD("right[0]", chebdeg_plan_solve(plan, 1, ones, NULL, &bad, u, NULL));
    CLEARS(made, BAD("node 1", chebdeg_plan_solution(plan, spoilt, NULL, NULL, &made)));
    CLEARS(made, BAD("right[0]", chebdeg_plan_solution(plan, ones, NULL, &bad, &made)));
}

static void unknown_selectors(int32_t bad) {
    double x[2] = {0, 1};
    BAD("term", chebdeg_set_constant(problem, bad, 2));
    BAD("term", chebdeg_set_callback(problem, bad, user_value, NULL));
    BAD("term", chebdeg_set_vector_callback(problem, bad, failing, NULL));
    BAD("term", chebdeg_set_samples(problem, bad, 2, x, x, CHEBDEG_LINEAR));
    BAD("interpolation", chebdeg_set_samples(problem, CHEBDEG_RHS, 2, x, x, bad));
    BAD("term", chebdeg_set_exponents(problem, bad, 1, 1));
    BAD("end", chebdeg_set_dirichlet(problem, bad, 1));
    BAD("end", chebdeg_set_neumann(problem, bad, 1));
    BAD("end", chebdeg_set_flux(problem, bad, 1));
    BAD("end", chebdeg_set_robin(problem, bad, 1, 1, 1));
    BAD("end", chebdeg_set_bounded(problem, bad));
    BAD("what", chebdeg_evaluate(solution, bad, 2, x, u));
    BAD("what", chebdeg_error_estimate(solution, bad, u));
}

static void sizes_and_ranges(void) {
    double unsorted[3] = {0, 1, 0.5}, outside = 1.5;
    size_t count = 1;
    chebdeg_problem *other;
    chebdeg_plan *planned;
    OK(chebdeg_set_breakpoints(problem, 0, NULL));
    OK(chebdeg_evaluate(solution, CHEBDEG_VALUE, 0, NULL, NULL));
    OK(chebdeg_plan_solve(plan, 0, NULL, NULL, NULL, NULL, NULL));
    OK(chebdeg_eigensolve(problem, 0, 0, NULL, NULL, NULL));
    BAD("n is 0", chebdeg_set_samples(problem, CHEBDEG_RHS, 0, NULL, NULL, CHEBDEG_STEPS));
    BAD("n is 1", chebdeg_set_samples(problem, CHEBDEG_RHS, 1, ones, ones, CHEBDEG_SPLINE));
    BAD("x[2]", chebdeg_set_samples(problem, CHEBDEG_RHS, 3, unsorted, ones, CHEBDEG_SPLINE));
    BAD("degree", chebdeg_galerkin_condition(0, u));
    BAD("degree", chebdeg_set_galerkin(problem, 1, 0));
    CLEARS(other, BAD("less than", chebdeg_problem_new(1, 1, &other)));
    CLEARS(other, BAD("chebdeg_problem_new_infinite", chebdeg_problem_new(1, INFINITY, &other)));
    CLEARS(other, BAD("less than", chebdeg_problem_new_infinite(1e300, INFINITY, 0, &other)));
    CLEARS(other, BAD("less than", chebdeg_problem_new_infinite(NAN, INFINITY, 0, &other)));
    CLEARS(other, BAD("scale", chebdeg_problem_new_infinite(0, INFINITY, -1, &other)));
    BAD("below", chebdeg_eigencount(problem, NAN, &(size_t){0}));
    BAD("m is", chebdeg_set_geometry(problem, -1));
    BAD("relative", chebdeg_set_tolerance(problem, 0, 0));
    BAD("cu and cflux", chebdeg_set_robin(problem, CHEBDEG_LEFT, 0, 0, 1));
    BAD("x[0]", chebdeg_set_breakpoints(problem, 1, &outside));
    BAD("x[0]", chebdeg_evaluate(solution, CHEBDEG_VALUE, 1, &outside, u));
    BAD("overlap", chebdeg_plan_solve(plan, 1, ones, u, NULL, u, NULL));
    REFUSED(UNSUPPORTED, "chebdeg_set_galerkin", chebdeg_coefficients(solution, 0, NULL, &count));
    EXPECT(count == 0);
    BAD("capacity", chebdeg_crossings(solution, 0.1, 1, u, &count));
    EXPECT(count == 2);
    BAD("length is", chebdeg_set_resolution(problem, -INFINITY));
    BAD("duration", chebdeg_system_set_resolution(coupled, -INFINITY));
    for (size_t huge = SIZE_MAX; huge > SIZE_MAX >> 24; huge = huge / 8 + 1) {
        TOO_BIG("samples", chebdeg_set_samples(problem, CHEBDEG_RHS, huge, ones, ones, CHEBDEG_LINEAR));
        TOO_BIG("breakpoints", chebdeg_set_breakpoints(problem, huge, ones));
        TOO_BIG("degree", chebdeg_set_galerkin(problem, huge, 0));
        TOO_BIG("points", chebdeg_set_galerkin(problem, 8, huge));
        TOO_BIG("degree", chebdeg_galerkin_condition(huge, u));
        TOO_BIG("points", chebdeg_evaluate(solution, CHEBDEG_VALUE, huge, ones, u));
        CLEARS(planned, TOO_BIG("min_nodes", chebdeg_plan_new(problem, huge, &planned)));
        TOO_BIG("columns", chebdeg_plan_solve(plan, huge, ones, NULL, NULL, u, NULL));
        TOO_BIG("index", chebdeg_eigensolve(problem, huge, 2, u, NULL, NULL));
        TOO_BIG("index", chebdeg_eigensolve(problem, 2, huge, u, NULL, NULL));
    }
}

/* Failures inside a solve hand over nothing, and a missed tolerance hands over the best result. */
static void failed_solves(void) {
    double one = 1, nan = NAN;
    size_t count;
    chebdeg_problem *other;
    chebdeg_solution *made;
    chebdeg_plan *planned;
    OK(chebdeg_problem_new_chebyshev(-1, 1, &other));
    OK(chebdeg_set_vector_callback(other, CHEBDEG_Q, failing, NULL));
    CLEARS(made, FAILS(CALLBACK_FAILED, "q failed with status 5", chebdeg_solve(other, &made)));
    CLEARS(made, FAILS(CALLBACK_FAILED, "q failed", chebdeg_eigensolve(other, 0, 1, u, NULL, &made)));
    OK(chebdeg_set_callback(other, CHEBDEG_Q, user_value, &nan));
    CLEARS(planned, FAILS(NOT_FINITE, "q gave NaN at x = ", chebdeg_plan_new(other, 0, &planned)));
    OK(chebdeg_set_constant(other, CHEBDEG_Q, 0));
    OK(chebdeg_set_reaction(other, failing_state, NULL));
    CLEARS(made, FAILS(CALLBACK_FAILED, "r failed", chebdeg_solve(other, &made)));
    OK(chebdeg_set_reaction(other, NULL, NULL));
    OK(chebdeg_set_constant(other, CHEBDEG_W, -1));
    CLEARS(made, FAILS(UNSUPPORTED, "w must be positive", chebdeg_eigensolve(other, 0, 1, u, NULL, &made)));

    OK(chebdeg_set_callback(other, CHEBDEG_RHS, user_value, &one));
    OK(chebdeg_set_tolerance(other, 1e-30, 0));
    FAILS(NOT_CONVERGED, "Rounding", chebdeg_solve(other, &made));
    OK(chebdeg_integral(made, NULL, NULL, u));
    NEAR(u[0], 2 * atan(1));
    chebdeg_solution_free(made);

    OK(chebdeg_set_galerkin(other, 8, 0));
    FAILS(NOT_CONVERGED, "degree", chebdeg_solve(other, &made));
    FAILS(INVALID_ARGUMENT, "capacity", chebdeg_coefficients(made, 8, u, &count));
    EXPECT(count == 9);
    FAILS(INVALID_ARGUMENT, "out", chebdeg_coefficients(made, 9, NULL, &count));
    OK(chebdeg_coefficients(made, SIZE_MAX, u, &count));
    chebdeg_solution_free(made);
    chebdeg_problem_free(other);
}

static void systems(void) {
    const chebdeg_problem *problems[2] = {problem, NULL};
    const double falling[2] = {2, 1}, nan = NAN;
    chebdeg_problem *other;
    chebdeg_solution *made[2];
    chebdeg_system *none;
    CLEARS(other, BAD("problem", chebdeg_problem_clone(NULL, &other)));
    BAD("out", chebdeg_problem_clone(problem, NULL));
    BAD("solution", chebdeg_set_solution(problem, CHEBDEG_RHS, NULL));
    BAD("term", chebdeg_set_solution(problem, -1, solution));
    BAD("problem", chebdeg_set_solution(NULL, CHEBDEG_RHS, solution));
    BAD("problem", chebdeg_set_range(NULL, 0, 1));
    BAD("problem", chebdeg_add_interface(NULL, 0.5, 1, 0, 0));
    BAD("out", chebdeg_system_new(1, problems, NULL));
    BAD("system", chebdeg_system_set_end(NULL, CHEBDEG_LEFT, NULL, NULL));
    BAD("system", chebdeg_system_set_scalars(NULL, 0, NULL, NULL, NULL));
    BAD("system", chebdeg_system_set_scalar_tolerance(NULL, 0, 1e-3, 0));
    BAD("system", chebdeg_system_set_work_limit(NULL, 1e6));
    BAD("points", chebdeg_system_set_work_limit(coupled, NAN));
    BAD("low", chebdeg_set_range(problem, 1, 0));
    BAD("low", chebdeg_set_range(problem, NAN, 0));
    BAD("problem", chebdeg_set_periodic(NULL));
    BAD("x", chebdeg_add_interface(problem, 2, 1, 0, 0));
    BAD("ratio", chebdeg_add_interface(problem, 0.5, NAN, 0, 0));
    CLEARS(none, BAD("problems", chebdeg_system_new(1, NULL, &none)));
    CLEARS(none, BAD("problems[1]", chebdeg_system_new(2, problems, &none)));
    CLEARS(none, BAD("component", chebdeg_system_new(0, problems, &none)));
    CLEARS(none, TOO_BIG("components", chebdeg_system_new(SIZE_MAX, problems, &none)));
    BAD("system", chebdeg_system_set_callback(NULL, CHEBDEG_SOURCE, NULL, NULL));
    BAD("part", chebdeg_system_set_callback(coupled, CHEBDEG_STORAGE + 1, NULL, NULL));
    BAD("end", chebdeg_system_set_end(coupled, 2, NULL, NULL));
    BAD("residuals", chebdeg_system_set_scalars(coupled, 1, ones, NULL, NULL));
    BAD("index", chebdeg_system_set_scalar_tolerance(coupled, 0, 1e-3, 0));
    BAD("system", chebdeg_system_set_stop(NULL, NULL, NULL));
    BAD("points", chebdeg_system_set_work_limit(coupled, -1));
    BAD("system", chebdeg_system_set_resolution(NULL, 0.1));
    BAD("duration", chebdeg_system_set_resolution(coupled, -0.1));
    BAD("duration", chebdeg_system_set_resolution(coupled, NAN));
    BAD("system", chebdeg_system_set_breaks(NULL, 2, falling));
    BAD("t is", chebdeg_system_set_breaks(coupled, 2, NULL));
    BAD("t[0]", chebdeg_system_set_breaks(coupled, 1, &nan));
    TOO_BIG("breaks", chebdeg_system_set_breaks(coupled, SIZE_MAX, ones));
    OK(chebdeg_system_set_breaks(coupled, 2, falling));
    OK(chebdeg_system_set_breaks(coupled, 0, NULL));
    BAD("system", chebdeg_system_set_interface(NULL, 0.5, NULL, NULL));
    BAD("x", chebdeg_system_set_interface(coupled, NAN, NULL, NULL));
    BAD("inside", chebdeg_system_set_interface(coupled, 1e9, NULL, NULL));
    BAD("inside", chebdeg_system_set_interface(coupled, 0, NULL, NULL));
    BAD("inside", chebdeg_system_set_interface(coupled, 1, NULL, NULL));
    double parts[2];
    BAD("system", chebdeg_system_eigensolve(NULL, 1, parts, parts + 1, NULL, NULL));
    BAD("real", chebdeg_system_eigensolve(coupled, 1, NULL, parts, NULL, NULL));
    BAD("imaginary", chebdeg_system_eigensolve(coupled, 1, parts, NULL, NULL, NULL));
    TOO_BIG("count", chebdeg_system_eigensolve(coupled, (size_t)-1, parts, parts + 1, NULL, NULL));
    OK(chebdeg_system_eigensolve(coupled, 0, NULL, NULL, NULL, NULL));
    TOO_BIG("count", chebdeg_system_eigensolve(coupled, 257, u, u + 257, NULL, NULL));
    CLEARS(made[1], BAD("real", chebdeg_system_eigensolve(coupled, 1, NULL, parts, NULL, made)));
    BAD("system", chebdeg_system_evolve(NULL, 0, 1, ones, made, NULL, NULL));
    CLEARS(made[0], BAD("start", chebdeg_system_evolve(coupled, NAN, 1, ones, made, NULL, NULL)));
    BAD("solutions", chebdeg_system_evolve(coupled, 0, 1, ones, NULL, NULL, NULL));
    BAD("system", chebdeg_system_solve(NULL, made, NULL));
    BAD("solutions", chebdeg_system_solve(coupled, NULL, NULL));
    CLEARS(made[1], BAD("times[1]", chebdeg_system_evolve(coupled, 0, 2, falling, made, NULL, NULL)));
    CLEARS(made[0], BAD("times[0]", chebdeg_system_evolve(coupled, 0, 1, &nan, made, NULL, NULL)));
    CLEARS(made[0], BAD("times", chebdeg_system_evolve(coupled, 0, 1, NULL, made, NULL, NULL)));
    TOO_BIG("times", chebdeg_system_evolve(coupled, 0, SIZE_MAX, ones, made, NULL, NULL));
    chebdeg_system_free(NULL);
}

static int32_t failing_cells(size_t n, const size_t *cell, const double *x, const double *v, double *out, void *user) {
    return (void)cell, (void)v, failing(n, x, out, user);
}

static void sets_of_cells(void) {
    size_t size = 0;
    double values[2] = {0, NAN};
    chebdeg_solution *made;
    chebdeg_cells *cells, *others;
    CLEARS(cells, BAD("problem", chebdeg_cells_new(NULL, 2, 0, &cells)));
    CLEARS(cells, BAD("count", chebdeg_cells_new(problem, 0, 0, &cells)));
    CLEARS(cells, BAD("start", chebdeg_cells_new(problem, 2, NAN, &cells)));
    CLEARS(cells, TOO_BIG("cells", chebdeg_cells_new(problem, SIZE_MAX, 0, &cells)));
    OK(chebdeg_cells_new(problem, 2, 0, &cells));
    BAD("out", chebdeg_cells_new(problem, 2, 0, NULL));
    BAD("cells", chebdeg_cells_set_callback(NULL, CHEBDEG_SOURCE, failing_cells, NULL));
    BAD("cells", chebdeg_cells_set_initial(NULL, ones));
    BAD("cells", chebdeg_cells_set_end(NULL, CHEBDEG_LEFT, ones, NULL));
    BAD("cells", chebdeg_cells_try(NULL, 1));
    BAD("cells", chebdeg_cells_accept(NULL));
    BAD("cells", chebdeg_cells_read(NULL, CHEBDEG_LEFT, u, NULL, NULL, NULL));
    CLEARS(made, BAD("cells", chebdeg_cells_solution(NULL, 0, &made)));
    BAD("cells", chebdeg_cells_save(NULL, 0, NULL, &size));
    BAD("cells", chebdeg_cells_load(NULL, sizeof ones, ones));
    REFUSED(UNSUPPORTED, "flux", chebdeg_cells_set_callback(cells, CHEBDEG_ADDED_FLUX, failing_cells, NULL));
    BAD("part", chebdeg_cells_set_callback(cells, CHEBDEG_STORAGE + 1, failing_cells, NULL));
    BAD("part", chebdeg_cells_set_callback(cells, -1, failing_cells, NULL));
    BAD("u is", chebdeg_cells_set_initial(cells, NULL));
    BAD("u[1]", chebdeg_cells_set_initial(cells, values));
    BAD("value is", chebdeg_cells_set_end(cells, CHEBDEG_LEFT, NULL, NULL));
    BAD("value[1]", chebdeg_cells_set_end(cells, CHEBDEG_LEFT, values, NULL));
    BAD("chebdeg_set_robin", chebdeg_cells_set_end(cells, CHEBDEG_LEFT, ones, ones));
    BAD("end", chebdeg_cells_set_end(cells, 2, ones, NULL));
    BAD("target", chebdeg_cells_try(cells, -1));
    BAD("target", chebdeg_cells_try(cells, INFINITY));
    BAD("target", chebdeg_cells_try(cells, NAN));
    BAD("end", chebdeg_cells_read(cells, -1, u, NULL, NULL, NULL));
    BAD("overlap", chebdeg_cells_totals(cells, u, u));
    BAD("cells", chebdeg_cells_try_steady(NULL));
    BAD("no try", chebdeg_cells_accept(cells));
    BAD("overlap", chebdeg_cells_read(cells, CHEBDEG_LEFT, u, u + 1, NULL, NULL));
    BAD("cells", chebdeg_cells_totals(NULL, u, NULL));
    CLEARS(made, BAD("cell is", chebdeg_cells_solution(cells, 2, &made)));
    BAD("capacity", chebdeg_cells_save(cells, 8, u, &size));
    BAD("damaged", chebdeg_cells_load(cells, sizeof ones, ones));
    CLEARS(made, BAD("cell is", chebdeg_cells_solution(cells, SIZE_MAX, &made)));
    BAD("out", chebdeg_cells_solution(cells, 0, NULL));
    BAD("size", chebdeg_cells_save(cells, 0, NULL, NULL));
    BAD("bytes", chebdeg_cells_save(cells, sizeof u, NULL, &size));
    BAD("bytes", chebdeg_cells_load(cells, 8, NULL));
    BAD("damaged", chebdeg_cells_load(cells, 0, NULL));
    TOO_BIG("bytes", chebdeg_cells_load(cells, SIZE_MAX, ones));
    OK(chebdeg_cells_save(cells, sizeof u, u, &size));
    BAD("damaged", chebdeg_cells_load(cells, size - 8, u));
    OK(chebdeg_cells_new(problem, 3, 0, &others));
    BAD("number of cells", chebdeg_cells_load(others, size, u));
    chebdeg_cells_free(others);
    OK(chebdeg_cells_set_callback(cells, CHEBDEG_SOURCE, failing_cells, NULL));
    REFUSED(CALLBACK_FAILED, "source", chebdeg_cells_try(cells, 1));
    OK(chebdeg_cells_set_callback(cells, CHEBDEG_SOURCE, NULL, NULL));
    OK(chebdeg_cells_try_steady(cells));
    OK(chebdeg_cells_totals(cells, u, NULL));
    NEAR(u[1], 1.0 / 12);
    BAD("first try", chebdeg_cells_set_initial(cells, ones));
    chebdeg_cells_free(cells);
    chebdeg_cells_free(NULL);
}

static void evolutions(void) {
    size_t size = 0;
    chebdeg_solution *made;
    chebdeg_evolution *none;
    CLEARS(none, BAD("system", chebdeg_evolution_new(NULL, 0, &none)));
    CLEARS(none, BAD("start", chebdeg_evolution_new(coupled, NAN, &none)));
    BAD("target", chebdeg_evolution_advance(evolution, 1, NULL));
    BAD("target", chebdeg_evolution_advance(evolution, INFINITY, NULL));
    BAD("out", chebdeg_evolution_new(coupled, 0, NULL));
    BAD("evolution", chebdeg_evolution_advance(NULL, 11, NULL));
    BAD("evolution", chebdeg_evolution_set_value(NULL, 0, CHEBDEG_LEFT, 0));
    BAD("end", chebdeg_evolution_set_value(evolution, 0, 2, 0));
    CLEARS(made, BAD("evolution", chebdeg_evolution_solution(NULL, 0, &made)));
    BAD("out", chebdeg_evolution_solution(evolution, 0, NULL));
    BAD("out", chebdeg_evolution_clone(evolution, NULL));
    BAD("evolution", chebdeg_evolution_save(NULL, 0, NULL, &size));
    CLEARS(none, BAD("system", chebdeg_evolution_load(NULL, sizeof ones, ones, &none)));
    BAD("out", chebdeg_evolution_load(coupled, sizeof ones, ones, NULL));
    BAD("component", chebdeg_evolution_set_value(evolution, 1, CHEBDEG_LEFT, 0));
    BAD("value", chebdeg_evolution_set_value(evolution, 0, CHEBDEG_LEFT, NAN));
    BAD("evolution", chebdeg_evolution_set_user(NULL, NULL));
    CLEARS(made, BAD("component", chebdeg_evolution_solution(evolution, SIZE_MAX, &made)));
    BAD("evolution", chebdeg_evolution_read(NULL, u, NULL, NULL, NULL, NULL));
    CLEARS(none, BAD("evolution", chebdeg_evolution_clone(NULL, &none)));
    BAD("size", chebdeg_evolution_save(evolution, 0, NULL, NULL));
    BAD("capacity", chebdeg_evolution_save(evolution, 8, u, &size));
    EXPECT(size > 8);
    CLEARS(none, BAD("bytes", chebdeg_evolution_load(coupled, 8, NULL, &none)));
    CLEARS(none, BAD("damaged", chebdeg_evolution_load(coupled, sizeof ones, ones, &none)));
    CLEARS(none, TOO_BIG("bytes", chebdeg_evolution_load(coupled, SIZE_MAX, ones, &none)));
    chebdeg_evolution_free(NULL);
}

static int32_t unit_source(size_t n, const double *points, double *out, void *user) {
    for (size_t i = 0; i < n; i++) out[i] = 1;
    return (void)points, user != NULL;
}

static void stored_solutions(void) {
    size_t size = 0;
    chebdeg_solution *none;
    BAD("solution", chebdeg_solution_interval(NULL, u, u));
    BAD("b", chebdeg_solution_interval(solution, u, NULL));
    BAD("size", chebdeg_solution_save(solution, 0, NULL, NULL));
    BAD("solution", chebdeg_solution_save(NULL, 0, NULL, &size));
    BAD("out", chebdeg_solution_load(sizeof ones, ones, NULL));
    BAD("capacity", chebdeg_solution_save(solution, 8, u, &size));
    EXPECT(size > 8);
    CLEARS(none, BAD("bytes", chebdeg_solution_load(8, NULL, &none)));
    CLEARS(none, BAD("damaged", chebdeg_solution_load(sizeof ones, ones, &none)));
    CLEARS(none, TOO_BIG("bytes", chebdeg_solution_load(SIZE_MAX, ones, &none)));
}

static void separable_problems(void) {
    const chebdeg_problem *axes[2] = {problem, NULL};
    const size_t two[2] = {2, 2}, huge[2] = {SIZE_MAX, 2};
    const double corners[4] = {0, 1, 0, 1}, outside[2] = {0.5, NAN};
    double centre[2] = {0.5, 0.5};
    size_t sizes[2];
    chebdeg_problem *sealed;
    chebdeg_separable *strip, *none;
    chebdeg_separable_plan *factored, *no_plan;
    chebdeg_field *field, *no_field;
    CLEARS(none, BAD("axes[1]", chebdeg_separable_new(2, axes, &none)));
    CLEARS(none, BAD("dimensions", chebdeg_separable_new(SIZE_MAX, axes, &none)));
    OK(chebdeg_problem_new(0, 1, &sealed));
    OK(chebdeg_set_periodic(sealed));
    axes[1] = sealed;
    OK(chebdeg_separable_new(2, axes, &strip));
    chebdeg_problem_free(sealed);
    OK(chebdeg_separable_set_source(strip, unit_source, ones));
    CLEARS(no_field, REFUSED(CALLBACK_FAILED, "source", chebdeg_separable_solve(strip, &no_field)));
    OK(chebdeg_separable_set_source(strip, unit_source, NULL));
    BAD("separable", chebdeg_separable_set_source(NULL, NULL, NULL));
    BAD("out", chebdeg_separable_new(2, (const chebdeg_problem *[]){problem, problem}, NULL));
    BAD("separable", chebdeg_separable_set_samples(NULL, two, corners, ones, CHEBDEG_LINEAR));
    BAD("separable", chebdeg_separable_set_side(NULL, 0, CHEBDEG_LEFT, unit_source, NULL));
    BAD("separable", chebdeg_separable_set_mean(NULL, 0));
    BAD("out", chebdeg_separable_solve(strip, NULL));
    BAD("out", chebdeg_separable_plan_new(strip, NULL, NULL));
    BAD("sizes", chebdeg_separable_set_samples(strip, NULL, corners, ones, CHEBDEG_LINEAR));
    BAD("f", chebdeg_separable_set_samples(strip, two, corners, NULL, CHEBDEG_LINEAR));
    BAD("interpolation", chebdeg_separable_set_samples(strip, two, corners, ones, -1));
    TOO_BIG("size", chebdeg_separable_set_samples(strip, huge, corners, ones, CHEBDEG_LINEAR));
    BAD("axis", chebdeg_separable_set_side(strip, 2, CHEBDEG_LEFT, unit_source, NULL));
    BAD("end", chebdeg_separable_set_side(strip, 0, 2, unit_source, NULL));
    BAD("mean", chebdeg_separable_set_mean(strip, NAN));
    CLEARS(no_field, BAD("separable", chebdeg_separable_solve(NULL, &no_field)));
    CLEARS(no_plan, BAD("separable", chebdeg_separable_plan_new(NULL, NULL, &no_plan)));
    CLEARS(no_plan, TOO_BIG("unknowns", chebdeg_separable_plan_new(strip, huge, &no_plan)));
    OK(chebdeg_separable_plan_new(strip, NULL, &factored));
    chebdeg_separable_free(strip);
    BAD("sizes", chebdeg_separable_plan_sizes(factored, NULL));
    BAD("plan", chebdeg_separable_plan_sizes(NULL, sizes));
    BAD("plan", chebdeg_separable_plan_nodes(NULL, u, NULL));
    BAD("plan", chebdeg_separable_plan_solve(NULL, 1, ones, u, NULL));
    CLEARS(no_field, BAD("plan", chebdeg_separable_plan_field(NULL, ones, &no_field)));
    BAD("out", chebdeg_separable_plan_field(factored, ones, NULL));
    OK(chebdeg_separable_plan_sizes(factored, sizes));
    EXPECT(sizes[0] * sizes[1] <= ROOM);
    BAD("coordinates", chebdeg_separable_plan_nodes(factored, NULL, u));
    BAD("f", chebdeg_separable_plan_solve(factored, 1, NULL, u, NULL));
    BAD("overlap", chebdeg_separable_plan_solve(factored, 1, ones, u, u));
    TOO_BIG("count", chebdeg_separable_plan_solve(factored, SIZE_MAX, ones, u, NULL));
    CLEARS(no_field, BAD("f", chebdeg_separable_plan_field(factored, NULL, &no_field)));
    OK(chebdeg_separable_plan_field(factored, ones, &field));
    chebdeg_separable_plan_free(factored);
    BAD("outside", chebdeg_field_evaluate(field, CHEBDEG_VALUE, 0, 1, outside, u));
    BAD("axis", chebdeg_field_evaluate(field, CHEBDEG_FLUX, 2, 1, centre, u));
    TOO_BIG("points", chebdeg_field_evaluate(field, CHEBDEG_VALUE, 0, SIZE_MAX, centre, u));
    BAD("overlap", chebdeg_field_grid(field, CHEBDEG_VALUE, 0, two, u, u));
    TOO_BIG("size", chebdeg_field_grid(field, CHEBDEG_VALUE, 0, huge, corners, u));
    BAD("what", chebdeg_field_error_estimate(field, 3, 0, u));
    BAD("out", chebdeg_field_integral(field, NULL));
    BAD("field", chebdeg_field_evaluate(NULL, CHEBDEG_VALUE, 0, 1, centre, u));
    BAD("field", chebdeg_field_grid(NULL, CHEBDEG_VALUE, 0, two, corners, u));
    BAD("field", chebdeg_field_error_estimate(NULL, CHEBDEG_VALUE, 0, u));
    BAD("field", chebdeg_field_integral(NULL, u));
    OK(chebdeg_field_evaluate(field, CHEBDEG_VALUE, 0, 1, centre, centre));
    NEAR(centre[0], 0.125);
    chebdeg_field_free(field);
    chebdeg_separable_free(NULL), chebdeg_separable_plan_free(NULL), chebdeg_field_free(NULL);
}

static int32_t box_source(size_t n, const double *at, double t, const double *v, const double *dv, double *out, void *user) {
    return (void)t, (void)v, (void)dv, unit_source(n, at, out, user);
}

static void boxes(void) {
    const chebdeg_problem *axes[3] = {problem, problem, problem};
    double times[2] = {2, 1}, centre[2] = {0.5, 0.5};
    size_t size;
    chebdeg_separable *square, *cube;
    chebdeg_box *box, *none;
    chebdeg_field *field, *no_field, *fields[2];
    OK(chebdeg_separable_new(2, axes, &square));
    OK(chebdeg_separable_new(3, axes, &cube));
    CLEARS(none, BAD("separable", chebdeg_box_new(NULL, &none)));
    CLEARS(none, REFUSED(UNSUPPORTED, "two axes", chebdeg_box_new(cube, &none)));
    OK(chebdeg_box_new(square, &box));
    BAD("out", chebdeg_box_new(square, NULL));
    chebdeg_separable_free(square), chebdeg_separable_free(cube);
    OK(chebdeg_box_set_callback(box, CHEBDEG_SOURCE, box_source, ones));
    CLEARS(no_field, REFUSED(CALLBACK_FAILED, "source", chebdeg_box_solve(box, &no_field)));
    CLEARS(fields[0], REFUSED(CALLBACK_FAILED, "source", chebdeg_box_evolve(box, 0, 1, times, fields, NULL)));
    OK(chebdeg_box_set_callback(box, CHEBDEG_SOURCE, NULL, NULL));
    BAD("part", chebdeg_box_set_callback(box, 5, box_source, NULL));
    BAD("axis", chebdeg_box_set_side(box, 2, CHEBDEG_LEFT, 0, 1, CHEBDEG_VALUE, box_source, NULL));
    BAD("stretch", chebdeg_box_set_side(box, 0, CHEBDEG_LEFT, 0.5, 0.5, CHEBDEG_VALUE, box_source, NULL));
    BAD("stretch", chebdeg_box_set_side(box, 0, CHEBDEG_LEFT, 0, 2, CHEBDEG_VALUE, box_source, NULL));
    BAD("from", chebdeg_box_set_side(box, 0, CHEBDEG_LEFT, NAN, 1, CHEBDEG_VALUE, box_source, NULL));
    BAD("CHEBDEG_FLUX", chebdeg_box_set_side(box, 0, CHEBDEG_LEFT, 0, 1, CHEBDEG_DERIVATIVE, box_source, NULL));
    BAD("stretch", chebdeg_box_set_side(box, 0, CHEBDEG_LEFT, 1, 0, CHEBDEG_VALUE, box_source, NULL));
    BAD("to is", chebdeg_box_set_side(box, 0, CHEBDEG_LEFT, 0, INFINITY, CHEBDEG_VALUE, box_source, NULL));
    BAD("axis", chebdeg_box_set_side(box, SIZE_MAX, CHEBDEG_LEFT, 0, 1, CHEBDEG_VALUE, box_source, NULL));
    BAD("end", chebdeg_box_set_side(box, 0, 2, 0, 1, CHEBDEG_VALUE, box_source, NULL));
    BAD("what", chebdeg_box_set_side(box, 0, CHEBDEG_LEFT, 0, 1, -1, box_source, NULL));
    BAD("problem", chebdeg_box_set_side(NULL, 0, CHEBDEG_LEFT, 0, 1, CHEBDEG_VALUE, box_source, NULL));
    BAD("problem", chebdeg_box_set_callback(NULL, CHEBDEG_SOURCE, box_source, NULL));
    BAD("problem", chebdeg_box_set_initial(NULL, NULL, NULL));
    BAD("problem", chebdeg_box_set_progress(NULL, NULL, NULL));
    CLEARS(no_field, BAD("problem", chebdeg_box_solve(NULL, &no_field)));
    CLEARS(fields[1], BAD("rise", chebdeg_box_evolve(box, 0, 2, times, fields, NULL)));
    BAD("fields", chebdeg_box_evolve(box, 0, 1, times, NULL, NULL));
    TOO_BIG("count", chebdeg_box_evolve(box, 0, SIZE_MAX, times, fields, NULL));
    BAD("out", chebdeg_box_solve(box, NULL));
    CLEARS(fields[0], BAD("problem", chebdeg_box_evolve(NULL, 0, 1, times, fields, NULL)));
    CLEARS(fields[0], BAD("start", chebdeg_box_evolve(box, NAN, 1, times, fields, NULL)));
    CLEARS(fields[0], BAD("times", chebdeg_box_evolve(box, 0, 1, NULL, fields, NULL)));
    CLEARS(fields[0], BAD("times", chebdeg_box_evolve(box, 0, 1, &(double){INFINITY}, fields, NULL)));
    CLEARS(fields[0], BAD("times", chebdeg_box_evolve(box, 3, 1, times, fields, NULL)));
    OK(chebdeg_box_set_initial(box, unit_source, ones));
    CLEARS(fields[0], REFUSED(CALLBACK_FAILED, "initial", chebdeg_box_evolve(box, 0, 1, times, fields, NULL)));
    OK(chebdeg_box_set_initial(box, NULL, NULL));
    OK(chebdeg_box_set_progress(box, user_value, ones));
    CLEARS(fields[0], REFUSED(CALLBACK_FAILED, "progress", chebdeg_box_evolve(box, 0, 1, times, fields, NULL)));
    OK(chebdeg_box_solve(box, &field));
    chebdeg_box_free(box), chebdeg_box_free(NULL);
    BAD("dimensions", chebdeg_field_intervals(field, NULL, NULL));
    BAD("capacity", chebdeg_field_save(field, 8, u, &size));
    CLEARS(no_field, BAD("damaged", chebdeg_field_load(sizeof ones, ones, &no_field)));
    BAD("field", chebdeg_field_intervals(NULL, &size, u));
    BAD("field", chebdeg_field_save(NULL, 0, NULL, &size));
    BAD("size", chebdeg_field_save(field, 0, NULL, NULL));
    BAD("bytes", chebdeg_field_save(field, SIZE_MAX, NULL, &size));
    BAD("out", chebdeg_field_load(sizeof ones, ones, NULL));
    CLEARS(no_field, BAD("bytes", chebdeg_field_load(8, NULL, &no_field)));
    CLEARS(no_field, TOO_BIG("bytes", chebdeg_field_load(SIZE_MAX, ones, &no_field)));
    OK(chebdeg_evolution_save(evolution, sizeof u, u, &size));
    CLEARS(no_field, BAD("field", chebdeg_field_load(size, u, &no_field)));
    OK(chebdeg_field_evaluate(field, CHEBDEG_VALUE, 0, 1, centre, centre));
    EXPECT(centre[0] == 0);
    chebdeg_field_free(field);
}

static int32_t stop_at_once(void *user) { return (void)user, 1; }

static int32_t failing_interface(double t, const double *v, const double *flux, const double *z, double *out, void *user) {
    return (void)t, (void)flux, (void)z, failing(1, v, out, user);
}

/* An interrupt and a failed interface function hand over nothing, and some calls do not serve an obstacle. */
static void refused_runs(void) {
    const double late = 11;
    chebdeg_problem *resting;
    chebdeg_solution *made[2];
    chebdeg_plan *planned;
    chebdeg_cells *cells;
    chebdeg_separable *square;
    chebdeg_set_interrupt(stop_at_once, NULL);
    CLEARS(made[0], FAILS(CALLBACK_FAILED, "interrupted", chebdeg_system_evolve(coupled, 0, 1, &late, made, NULL, NULL)));
    CLEARS(made[1], FAILS(CALLBACK_FAILED, "interrupted", chebdeg_system_eigensolve(coupled, 1, u, u + 1, NULL, made)));
    FAILS(CALLBACK_FAILED, "interrupted", chebdeg_evolution_advance(evolution, late, NULL));
    chebdeg_set_interrupt(NULL, ones);
    handles_still_work();

    OK(chebdeg_system_set_interface(coupled, 0.5, failing_interface, NULL));
    CLEARS(made[0], FAILS(CALLBACK_FAILED, "interface", chebdeg_system_solve(coupled, made, NULL)));
    CLEARS(made[1], FAILS(CALLBACK_FAILED, "interface", chebdeg_system_eigensolve(coupled, 1, u, u + 1, NULL, made)));
    OK(chebdeg_system_set_interface(coupled, 0.5, NULL, NULL));

    OK(chebdeg_problem_clone(problem, &resting));
    OK(chebdeg_set_constant(resting, CHEBDEG_OBSTACLE, 0));
    const chebdeg_problem *axes[2] = {problem, resting};
    CLEARS(planned, REFUSED(UNSUPPORTED, "obstacle", chebdeg_plan_new(resting, 0, &planned)));
    CLEARS(made[0], REFUSED(UNSUPPORTED, "obstacle", chebdeg_eigensolve(resting, 0, 1, u, NULL, made)));
    CLEARS(cells, REFUSED(UNSUPPORTED, "obstacle", chebdeg_cells_new(resting, 2, 0, &cells)));
    CLEARS(square, REFUSED(UNSUPPORTED, "obstacle", chebdeg_separable_new(2, axes, &square)));
    OK(chebdeg_set_callback(resting, CHEBDEG_OBSTACLE, user_value, &(double){NAN}));
    CLEARS(made[0], REFUSED(NOT_FINITE, "obstacle", chebdeg_solve(resting, made)));
    chebdeg_problem_free(resting);
}

int main(void) {
    size_t n;
    EXPECT(*chebdeg_last_error() == '\0' && strchr(chebdeg_version(), '.'));
    EXPECT(strstr(chebdeg_status_string(CHEBDEG_LIMIT), "LIMIT") && strstr(chebdeg_status_string(-1), "unknown"));
    for (int i = 0; i < ROOM; i++) ones[i] = 1;
    OK(chebdeg_problem_new(0, 1, &problem));
    OK(chebdeg_set_constant(problem, CHEBDEG_RHS, 1));
    OK(chebdeg_set_dirichlet(problem, CHEBDEG_LEFT, 0));
    OK(chebdeg_set_dirichlet(problem, CHEBDEG_RIGHT, 0));
    OK(chebdeg_solve(problem, &solution));
    OK(chebdeg_plan_new(problem, 0, &plan));
    OK(chebdeg_plan_size(plan, &n));
    EXPECT(n <= ROOM);
    OK(chebdeg_system_new(1, &(const chebdeg_problem *){problem}, &coupled));
    OK(chebdeg_evolution_new(coupled, 0, &evolution));
    for (int t = 1; t <= 10; t++) OK(chebdeg_evolution_advance(evolution, t, NULL));

    null_pointers();
    not_finite(NAN), not_finite(INFINITY), not_finite(-INFINITY);
    unknown_selectors(-1), unknown_selectors(7), unknown_selectors(INT32_MIN), unknown_selectors(INT32_MAX);
    sizes_and_ranges();
    failed_solves();
    systems();
    evolutions();
    sets_of_cells();
    stored_solutions();
    separable_problems();
    boxes();
    refused_runs();
    chebdeg_evolution_free(evolution);
    chebdeg_system_free(coupled);
    chebdeg_plan_free(plan);
    chebdeg_solution_free(solution);
    chebdeg_problem_free(problem);
    return 0;
}
