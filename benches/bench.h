/* What the parts of the benchmark share. */
#ifndef BENCH_H
#define BENCH_H

#include <chebdeg.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* u'' as a function of x, u and u', with its derivatives by u and by u'. */
typedef struct {
    double value, by_u, by_du;
} second;

/* cu u + cdu u' = value. */
typedef struct {
    double cu, cdu, value;
} condition;

/* A problem as COLNEW takes it, perhaps in a variable t other than x. */
typedef struct {
    double a, b;
    second (*equation)(double t, double u, double du);
    condition left, right;
    double (*t_of)(double x); /* NULL for t = x */
    int nonlinear;
} explicit_form;

/* A problem as finite volumes take it: -(p u')' + q u = f, with u or no flux at the left end, and u at the right. */
typedef struct {
    double (*p)(double), (*q)(double), (*f)(double);
    int left_fixed, both_graded;
    double right_value;
} flux_form;

typedef struct {
    const char *name;
    void (*state)(chebdeg_problem *);
    double (*exact)(double x);
    explicit_form as_typed, by_hand; /* by_hand.equation is NULL where no change of variable helps */
    flux_form volumes;
} problem;

extern const problem LINEAR[7], NONLINEAR[3];

/* A solver's time in microseconds, and its errors on Chebyshev points and on points that approach the ends. */
typedef struct {
    double time, error, end_error;
    char settings[64];
} result;

/* The larger of an error so far and a gap. Unlike fmax, it never drops a NaN. */
static inline double worse(double error, double gap) { return isnan(gap) ? INFINITY : fmax(error, gap); }

static inline void check(chebdeg_status status) {
    if (status != CHEBDEG_OK) fprintf(stderr, "%s\n", chebdeg_last_error()), exit(1);
}

/* No peer searches between its nodes, so the callbacks are declared smooth, except within searched_microseconds. */
extern double resolution;

static inline chebdeg_problem *smooth_problem(double a, double b) {
    chebdeg_problem *made;
    check(chebdeg_problem_new(a, b, &made)), check(chebdeg_set_resolution(made, resolution));
    return made;
}

static inline chebdeg_system *smooth_system(size_t count, chebdeg_problem *const *problems) {
    chebdeg_system *made;
    check(chebdeg_system_new(count, (const chebdeg_problem *const *)problems, &made));
    check(chebdeg_system_set_resolution(made, resolution));
    return made;
}

/* The best of some rounds, in microseconds per call. Each round lasts at least so many seconds. */
double microseconds(void (*job)(void *), void *data, int rounds, double seconds);
/* The same at the default resolution. */
double searched_microseconds(void (*job)(void *), void *data, int rounds, double seconds);
void measure_errors(const problem *, double (*u)(double x, void *), void *data, result *);

typedef struct {
    const problem *problem;
    double tolerance;
} our_job;
/* Creates, sets, solves and frees. */
void solve_once(void *our_job);

/* The fastest of many settings whose error on the Chebyshev points is within the target. */
result tuned_colnew(const problem *, const explicit_form *, double target);
/* The fastest grading and size whose error at its own nodes is within the target. */
result tuned_volumes(const problem *, double target);
/* Times the last tuned solve again. */
double retime_colnew(void), retime_volumes(void);

void compare_solves(FILE *curves), compare_separable(FILE *curves), compare_nonlinear(void), compare_kernels(void);

#endif
