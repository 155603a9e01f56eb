/* Calls BACOLRI, with exact derivatives, on the problems that it can solve. It takes u_t = f(x, u, u', u''). */
#include "../in_time.h"
#include <unistd.h>

enum { MOST_INTERVALS = 100, REALS = 200000, INTEGERS = 20000, POINTS = 401, PATIENCE_SECONDS = 60 };
typedef void of_state(double *t, double *x, double *u, double *du, double *ddu, double *out, int *count);
typedef void of_state_slopes(double *t, double *x, double *u, double *du, double *ddu, double *by_u, double *by_du, double *by_ddu, int *count);
typedef void of_end(double *t, double *u, double *du, double *out, int *count);
typedef void of_end_slopes(double *t, double *u, double *du, double *by_u, double *by_du, double *by_t, int *count);
void bacolri_(double *start, double *target, double *atol, double *rtol, int *count, int *points, int *most, int *intervals, double *x, int *flags,
              double *reals, int *real_count, int *integers, int *integer_count, double *complexes, int *complex_count, double *y, int *status,
              of_state f, void *unused_f, of_state_slopes df, of_end left, of_end_slopes dleft, of_end right, of_end_slopes dright,
              void (*initial)(double *, double *, int *), void *unused_initial, int *is_vectorised);
void values_(int *points, double *at, int *intervals, double *x, int *count, int *size, int *derivatives, double *out, double *y, double *work);

/* Its fastest settings, from a sweep. The first intervals shrink toward the right end by `ratio`. */
typedef struct {
    transient_kind kind;
    double target, tolerance, ratio;
    int points, intervals, uses_superconvergence;
} settings;
static const settings TUNED[] = {
    {SPHERE, 1e-6, 3e-5, 0.25, 4, 4, 1},           {SPHERE, 1e-9, 3e-10, 0.25, 4, 4, 1},          {BURGERS, 1e-6, 3e-7, 1, 6, 10, 0},
    {NONLINEAR_SPHERE, 1e-6, 3e-6, 0.25, 3, 4, 1}, {NONLINEAR_SPHERE, 1e-9, 1e-9, 0.25, 6, 4, 1},
};

/* Its callbacks take no user pointer. */
static const transient *stated;
static double x[MOST_INTERVALS + 1], y[REALS], reals[REALS], complexes[2 * REALS];
static int integers[INTEGERS], intervals, status;

static double conductivity(double u) { return stated->kind == NONLINEAR_SPHERE ? exp(2 * u) : 1; }
static double steepness(void) { return stated->kind == NONLINEAR_SPHERE ? 2 : 0; }

static void rate(double *t, double *r, double *u, double *du, double *ddu, double *out, int *count) {
    (void)t, (void)count;
    *out = stated->kind == BURGERS ? VISCOSITY * *ddu - *u * *du : conductivity(*u) * (*ddu + *du * (2 / *r + steepness() * *du));
}
static void rate_slopes(double *t, double *r, double *u, double *du, double *ddu, double *by_u, double *by_du, double *by_ddu, int *count) {
    (void)t, (void)count;
    if (stated->kind == BURGERS) {
        *by_u = -*du, *by_du = -*u, *by_ddu = VISCOSITY;
        return;
    }
    *by_ddu = conductivity(*u);
    *by_du = *by_ddu * 2 * (1 / *r + steepness() * *du);
    *by_u = steepness() * *by_ddu * (*ddu + *du * (2 / *r + steepness() * *du));
}
static void left(double *t, double *u, double *du, double *out, int *count) { (void)t, (void)count, *out = stated->kind == BURGERS ? *u - 1 : *du; }
static void right(double *t, double *u, double *du, double *out, int *count) {
    (void)t, (void)count, *out = stated->kind == BURGERS ? *u : conductivity(*u) * *du - 1;
}
static void left_slopes(double *t, double *u, double *du, double *by_u, double *by_du, double *by_t, int *count) {
    (void)t, (void)u, (void)du, (void)count, *by_t = 0, *by_u = stated->kind == BURGERS, *by_du = 1 - *by_u;
}
static void right_slopes(double *t, double *u, double *du, double *by_u, double *by_du, double *by_t, int *count) {
    left_slopes(t, u, du, by_u, by_du, by_t, count);
    *by_du *= conductivity(*u), *by_u += steepness() * *by_du * *du;
}
static void initial(double *at, double *u, int *count) { (void)count, *u = stated->initial(*at); }

static void solve(void *data) {
    settings with = *(const settings *)data;
    int flags[12] = {0, 0, stated->kind == BURGERS, 0, with.uses_superconvergence, 3}, one = 1, no = 0, most = MOST_INTERVALS;
    int real_count = REALS, integer_count = INTEGERS;
    double start = 0, target = stated->duration, absolute = with.tolerance;
    intervals = with.intervals, x[intervals] = 1;
    for (int i = 0; i < intervals; i++) x[i] = with.ratio < 1 ? 1 - pow(with.ratio, i) : (double)i / intervals;
    bacolri_(&start, &target, &absolute, &with.tolerance, &one, &with.points, &most, &intervals, x, flags, reals, &real_count, integers, &integer_count,
             complexes, &real_count, y, &status, rate, NULL, rate_slopes, left, left_slopes, right, right_slopes, initial, NULL, &no);
}

result tuned_bacolri(const transient *of, double target) {
    result found = {.time = INFINITY};
    for (const settings *tuned = TUNED; tuned < TUNED + sizeof TUNED / sizeof *TUNED; tuned++) {
        if (tuned->kind != of->kind || tuned->target != target) continue;
        settings with = *tuned;
        double at[POINTS], u[POINTS];
        stated = of;
        /* It can hang. */
        alarm(PATIENCE_SECONDS);
        const double time = microseconds(solve, &with, 10, 2e-3);
        alarm(0);
        if (status != 1) break;
        for (int i = 0; i < POINTS; i++) at[i] = i / (POINTS - 1.0);
        values_(&with.points, at, &intervals, x, &(int){1}, &(int){POINTS}, &(int){0}, u, y, reals);
        for (int i = 0; i < POINTS; i++) found.error = worse(found.error, fabs(u[i] - of->final(at[i])) / fmax(of->final(0), of->final(1)));
        found.time = time;
    }
    return found;
}
