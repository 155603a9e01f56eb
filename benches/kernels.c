/* Evaluation beside GSL, plans beside LAPACK, and how time and memory grow with size. */
#include "bench.h"
#include <gsl/gsl_chebyshev.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { POINTS = 4096, COLUMNS = 256 };
void dpttrf_(int *n, double *diagonal, double *beside, int *info);
void dpttrs_(int *n, int *columns, double *diagonal, double *beside, double *right, int *stride, int *info);

static double x[POINTS], y[POINTS];

static void require(int holds, const char *what) {
    if (!holds) fprintf(stderr, "%s is wrong\n", what), exit(1);
}

static double *numbers(size_t count) {
    double *made = calloc(count, sizeof *made);
    return require(made != NULL, "An allocation"), made;
}

static chebdeg_problem *stated(const problem *of) {
    chebdeg_problem *made;
    made = smooth_problem(of->as_typed.a, of->as_typed.b);
    return of->state(made), made;
}

static void evaluate(void *solution) { check(chebdeg_evaluate(solution, CHEBDEG_VALUE, POINTS, x, y)); }
static void evaluate_gsl(void *series) {
    for (int i = 0; i < POINTS; i++) y[i] = gsl_cheb_eval(series, x[i]);
}

/* Nanoseconds per point, with the result checked. */
static double per_point(const problem *of, void (*job)(void *), void *data, int sorted) {
    for (int i = 0; i < POINTS; i++) x[i] = of->as_typed.a + (of->as_typed.b - of->as_typed.a) * (sorted ? (i + 0.5) / POINTS : drand48());
    double time = 1e3 * microseconds(job, data, 40, 1e-3) / POINTS;
    for (int i = 0; i < POINTS; i++) require(fabs(y[i] - of->exact(x[i])) < 1e-10, of->name);
    return time;
}

static void compare_evaluation(void) {
    chebdeg_problem *made = stated(&LINEAR[1]);
    chebdeg_solution *solution;
    gsl_cheb_series *series = gsl_cheb_alloc(32);
    size_t count;
    check(chebdeg_set_galerkin(made, 32, 0)), check(chebdeg_solve(made, &solution));
    check(chebdeg_coefficients(solution, 33, series->c, &count));
    series->a = -1, series->b = 1, series->c[0] *= 2;
    double peer = per_point(&LINEAR[1], evaluate_gsl, series, 1);
    printf("\nEvaluation of %d points. gsl_cheb_eval at degree 32 takes %.1f ns per point.\n\n", POINTS, peer);
    puts("| solution | sorted, ns | ratio | random, ns | ratio |\n|---|---|---|---|---|");
    for (int i = -1; i < 7; i++) {
        const problem *of = &LINEAR[i < 0 ? 1 : i];
        if (i >= 0) made = stated(of), check(chebdeg_solve(made, &solution));
        double sorted = per_point(of, evaluate, solution, 1), random = per_point(of, evaluate, solution, 0);
        printf("| %s | %.2f | %.1f | %.2f | %.1f |\n", i < 0 ? "the paper's scheme, degree 32" : of->name, sorted, peer / sorted, random, peer / random);
        chebdeg_solution_free(solution), chebdeg_problem_free(made);
    }
    gsl_cheb_free(series);
}

typedef struct {
    chebdeg_plan *plan;
    size_t n, count, bytes;
    double *f, *u, *diagonal, *beside;
} batch;

static void plan_solve(void *data) {
    batch *job = data;
    check(chebdeg_plan_solve(job->plan, job->count, job->f, NULL, NULL, job->u, NULL));
}

static void lapack_solve(void *data) {
    batch *job = data;
    int n = job->n, count = job->count, info;
    dpttrs_(&n, &count, job->diagonal, job->beside, job->u, &n, &info);
}

static size_t bytes_in_use(void) { return mallinfo2().uordblks + mallinfo2().hblkhd; }

/* Columns for the sphere, whose solution is x^2. */
static batch make_batch(size_t min_nodes, size_t count) {
    chebdeg_problem *sphere = stated(&LINEAR[5]);
    batch job = {.count = count, .bytes = -bytes_in_use()};
    check(chebdeg_plan_new(sphere, min_nodes, &job.plan)), check(chebdeg_plan_size(job.plan, &job.n));
    job.bytes += bytes_in_use();
    chebdeg_problem_free(sphere);
    double *nodes = numbers(job.n);
    job.f = numbers(job.n * count), job.u = numbers(job.n * count);
    check(chebdeg_plan_nodes(job.plan, nodes, NULL));
    for (size_t i = 0; i < job.n * count; i++) job.f[i] = 100 * pow(nodes[i % job.n], 2) - 6;
    plan_solve(&job);
    for (size_t i = 0; i < job.n * count; i++) require(fabs(job.u[i] - pow(nodes[i % job.n], 2)) < 1e-10, "A plan");
    return free(nodes), job;
}

static void *many_solves(void *job) {
    for (int i = 0; i < 50; i++) plan_solve(job);
    return NULL;
}
static void on_one_thread(void *jobs) { many_solves(jobs), many_solves((batch *)jobs + 1); }
static void on_two_threads(void *jobs) {
    pthread_t other;
    require(!pthread_create(&other, NULL, many_solves, (batch *)jobs + 1), "A thread");
    many_solves(jobs), pthread_join(other, NULL);
}

static void plan_once(void *made) {
    chebdeg_plan *plan;
    check(chebdeg_plan_new(made, 0, &plan)), chebdeg_plan_free(plan);
}

/* The time to make a plan of the sphere, in solves on as many panels of the same order. */
static double plan_cost(void) {
    chebdeg_problem *sphere = stated(&LINEAR[5]);
    double planning = microseconds(plan_once, sphere, 40, 2e-3);
    chebdeg_problem_free(sphere);
    return planning / microseconds(solve_once, &(our_job){&LINEAR[5], 1e-12}, 40, 2e-3);
}

/* Each solver has the fewest nodes that give the problem's solution to the target. Its source is a constant. */
static void plan_beside_lapack(const problem *of, double source, double target) {
    chebdeg_problem *made = stated(of);
    batch own = {.count = COLUMNS}, peer = {.count = COLUMNS, .n = atoi(tuned_volumes(of, target).settings)};
    check(chebdeg_set_tolerance(made, target, 0)), check(chebdeg_plan_new(made, 0, &own.plan));
    check(chebdeg_plan_size(own.plan, &own.n));
    double *nodes = numbers(own.n);
    own.f = numbers(own.n * COLUMNS), own.u = numbers(own.n * COLUMNS);
    for (size_t i = 0; i < own.n * COLUMNS; i++) own.f[i] = source;
    check(chebdeg_plan_nodes(own.plan, nodes, NULL)), plan_solve(&own);
    for (size_t i = 0; i < own.n; i++) require(fabs(own.u[i] - of->exact(nodes[i])) < target, of->name);

    int n = peer.n, info;
    require(n > 0, "The number of cells");
    peer.u = numbers(peer.n * COLUMNS), peer.diagonal = numbers(n), peer.beside = numbers(n);
    for (size_t i = 0; i < peer.n * COLUMNS; i++) peer.u[i] = 1;
    /* Nearly the identity, so that solving again and again in place neither overflows nor underflows. */
    for (int k = 0; k < n; k++) peer.diagonal[k] = 1 + 2e-6, peer.beside[k] = -1e-6;
    dpttrf_(&n, peer.diagonal, peer.beside, &info);
    double times[2] = {INFINITY, INFINITY};
    /* In turns, so that both see the same machine. */
    for (int turn = 0; turn < 10; turn++) {
        times[0] = fmin(times[0], microseconds(plan_solve, &own, 3, 2e-3) / COLUMNS);
        times[1] = fmin(times[1], microseconds(lapack_solve, &peer, 3, 2e-3) / COLUMNS);
    }
    printf("| %s | %.0e | %zu | %.3f | %zu | %.3f | %.1f |\n", of->name, target, own.n, times[0], peer.n, times[1], times[1] / times[0]);
    chebdeg_plan_free(own.plan), chebdeg_problem_free(made);
    free(nodes), free(own.f), free(own.u), free(peer.u), free(peer.diagonal), free(peer.beside);
}

static void compare_plans(void) {
    puts("\nPlans, for each solve\n\n| problem | error | nodes | chebdeg, us | cells | dpttrs, us | ratio |\n|---|---|---|---|---|---|---|");
    for (int digits = 4; digits <= 8; digits += 4) {
        const double target = pow(10, -digits);
        plan_beside_lapack(&LINEAR[2], 0, target), plan_beside_lapack(&LINEAR[5], 0, target), plan_beside_lapack(&LINEAR[6], 1, target);
    }
printf("\nMaking a plan: %.1f solves\n", plan_cost());
    batch jobs[2] = {make_batch(240, COLUMNS), make_batch(240, COLUMNS)};
    printf("\nBytes of plan for each node: %zu\n", jobs[0].bytes / jobs[0].n);
    jobs[1].plan = jobs[0].plan;
    printf("\nTwo threads on one plan: %.2f times one\n", microseconds(on_one_thread, jobs, 30, 0) / microseconds(on_two_threads, jobs, 30, 0));
}

static void solve_stated(void *made) {
    chebdeg_solution *solution;
    check(chebdeg_solve(made, &solution)), chebdeg_solution_free(solution);
}

enum growth { DEGREE, NOISY_SAMPLES, UNKNOWNS_2D, UNKNOWNS_3D };
static const char *GROWTHS[] = {"degree of the paper's scheme", "noisy samples of p", "unknowns on a square", "unknowns in a cube"};

static int32_t sines(size_t n, const double *points, double *f, void *dimensions) {
    for (size_t i = 0; i < n; i++) f[i] = sin(M_PI * points[i]) * sin(M_PI * points[n + i]);
    for (size_t i = 0; i < n && *(size_t *)dimensions == 3; i++) f[i] *= sin(M_PI * points[2 * n + i]);
    return 0;
}

static void solve_box(void *separable) {
    chebdeg_field *field;
    check(chebdeg_separable_solve(separable, &field)), chebdeg_field_free(field);
}

/* Poisson's equation, with enough breakpoints for so many unknowns. */
static chebdeg_separable *box(size_t *dimensions, size_t unknowns) {
    const size_t panels = ceil(pow(unknowns, 1.0 / *dimensions) / 21);
    chebdeg_problem *axis;
    chebdeg_separable *made;
    for (size_t i = 0; i < panels; i++) x[i] = (double)i / panels;
    axis = smooth_problem(0, 1), check(chebdeg_set_breakpoints(axis, panels, x));
    check(chebdeg_set_dirichlet(axis, CHEBDEG_LEFT, 0)), check(chebdeg_set_dirichlet(axis, CHEBDEG_RIGHT, 0));
    check(chebdeg_separable_new(*dimensions, (const chebdeg_problem *[]){axis, axis, axis}, &made));
    return check(chebdeg_separable_set_source(made, sines, dimensions)), made;
}

/* Prints the time and peak memory of one solve, from a process of its own. */
static void grow(enum growth by, size_t size) {
    if (fork()) {
        int status;
        wait(&status), require(status == 0, "A large solve");
        return;
    }
    chebdeg_problem *made = stated(&LINEAR[by == NOISY_SAMPLES ? 2 : 1]);
    size_t dimensions = by == UNKNOWNS_2D ? 2 : 3;
    if (by == NOISY_SAMPLES) {
        double *at = numbers(size), *noisy = numbers(size);
        for (size_t i = 0; i < size; i++) at[i] = i / (size - 1.0), noisy[i] = 1 + 0.1 * drand48();
        check(chebdeg_set_samples(made, CHEBDEG_P, size, at, noisy, CHEBDEG_SPLINE));
    } else if (by == DEGREE) {
        check(chebdeg_set_galerkin(made, size, 0));
    }
    const int rounds = size > 500000 ? 2 : 7;
    double time = by < UNKNOWNS_2D ? microseconds(solve_stated, made, rounds, 0) : microseconds(solve_box, box(&dimensions, size), rounds, 0);
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("| %s | %zu | %.1f | %ld |\n", GROWTHS[by], size, time / 1e3, usage.ru_maxrss / 1024);
    exit(0);
}

void compare_kernels(void) {
    puts("\nGrowth with size\n\n| size of | size | ms | peak MB |\n|---|---|---|---|");
    grow(DEGREE, 1 << 13), grow(DEGREE, 1 << 17), grow(DEGREE, 1 << 20);
    grow(NOISY_SAMPLES, 10000), grow(NOISY_SAMPLES, 100000), grow(NOISY_SAMPLES, 1000000);
    grow(UNKNOWNS_2D, 1000000), grow(UNKNOWNS_3D, 1000000);
    compare_evaluation();
    compare_plans();
}
