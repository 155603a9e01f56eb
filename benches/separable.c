/* Poisson's equation on a square, beside FISHPACK's fourth-order sepx4. Both evaluate the source within their time. */
#include "bench.h"

typedef void coefficients(const double *x, double *a, double *b, double *c);
void sepx4_(const int *order, const double *a, const double *b, const int *m, const int *x_kind, double *at_a,
            const double *alpha, double *at_b, const double *beta, const double *c, const double *d, const int *n,
            const int *y_kind, double *at_c, double *at_d, coefficients *, double *f, double *u, const int *rows,
            double *work, double *perturbation, int *status);

static double exact(double x, double y) { return sin(M_PI * x) * sin(M_PI * y) * exp(x * y); }

static double source(double x, double y) {
    const double sx = sin(M_PI * x), cx = cos(M_PI * x), sy = sin(M_PI * y), cy = cos(M_PI * y);
    return ((2 * M_PI * M_PI - x * x - y * y) * sx * sy - 2 * M_PI * (x * sx * cy + y * sy * cx)) * exp(x * y);
}

static int32_t sources(size_t n, const double *points, double *f, void *user) {
    for (size_t i = 0; i < n; i++) f[i] = source(points[i], points[n + i]);
    return (void)user, 0;
}

typedef struct {
    double tolerance;
    chebdeg_field *field;
} square_job;

static void solve_square(void *data) {
    square_job *job = data;
    chebdeg_problem *axis;
    chebdeg_separable *square;
    chebdeg_field_free(job->field);
    axis = smooth_problem(-1, 1);
    check(chebdeg_set_dirichlet(axis, CHEBDEG_LEFT, 0));
    check(chebdeg_set_dirichlet(axis, CHEBDEG_RIGHT, 0));
    check(chebdeg_set_tolerance(axis, job->tolerance, 0));
    check(chebdeg_separable_new(2, (const chebdeg_problem *[]){axis, axis}, &square));
    check(chebdeg_separable_set_source(square, sources, NULL));
    check(chebdeg_separable_solve(square, &job->field));
    chebdeg_separable_free(square);
    chebdeg_problem_free(axis);
}

static double field_error(const chebdeg_field *field) {
    double error = 0, peak = 0;
    for (int i = 0; i < 101 * 101; i++) {
        double point[2] = {i % 101 / 50.0 - 1, i / 101 / 50.0 - 1}, u;
        check(chebdeg_field_evaluate(field, CHEBDEG_VALUE, 0, 1, point, &u));
        error = worse(error, fabs(u - exact(point[0], point[1]))), peak = fmax(peak, fabs(u));
    }
    return error / peak;
}

typedef struct {
    int n;
    double *f, *u, *work;
} fishpack_job;

static void laplacian(const double *x, double *a, double *b, double *c) { (void)x, *a = 1, *b = *c = 0; }

/* The peer shares the sines and cosines along each line of its uniform grid. */
static void solve_fishpack(void *data) {
    fishpack_job *job = data;
    const int n = job->n, rows = n + 1, order = 4, dirichlet = 1;
    const double low = -1, high = 1, zero = 0;
    double x[rows], s[rows], c[rows], unused[rows], perturbation;
    int status;
    for (int i = 0; i <= n; i++) x[i] = 2.0 * i / n - 1, s[i] = sin(M_PI * x[i]), c[i] = cos(M_PI * x[i]);
    for (int j = 0; j <= n; j++)
        for (int i = 0; i <= n; i++) {
            const double bend = (2 * M_PI * M_PI - x[i] * x[i] - x[j] * x[j]) * s[i] * s[j];
            job->f[j * rows + i] = (2 * M_PI * (x[i] * s[i] * c[j] + x[j] * s[j] * c[i]) - bend) * exp(x[i] * x[j]);
            job->u[j * rows + i] = 0;
        }
    job->work[0] = 64 * rows;
    sepx4_(&order, &low, &high, &n, &dirichlet, unused, &zero, unused, &zero, &low, &high, &n, &dirichlet, unused, unused,
           laplacian, job->f, job->u, &rows, job->work, &perturbation, &status);
    if (status) fprintf(stderr, "sepx4 gave %d\n", status), exit(1);
}

/* The error is that at its own nodes. */
static result fishpack(int n) {
    const size_t rows = n + 1;
    fishpack_job job = {n, malloc(8 * rows * rows), malloc(8 * rows * rows), malloc(8 * 64 * rows)};
    result found = {.time = microseconds(solve_fishpack, &job, 5, 0.02)};
    double peak = 0;
    for (size_t i = 0; i < rows * rows; i++) {
        const double u = exact(2.0 * (i % rows) / n - 1, 2.0 * (i / rows) / n - 1);
        found.error = worse(found.error, fabs(job.u[i] - u)), peak = fmax(peak, fabs(u));
    }
    found.error /= peak;
    free(job.f), free(job.u), free(job.work);
    return found;
}

void compare_separable(FILE *curves) {
    double peer = INFINITY, own = INFINITY;
    int size = 0;
    const int sizes[] = {16, 32, 64, 128, 256, 288, 320, 384, 512};
    for (size_t k = 0; k < sizeof sizes / sizeof *sizes; k++) {
        const result found = fishpack(sizes[k]);
        fprintf(curves, "smooth-square\tsepx4\t%g\t%g\n", found.time, found.error);
        if (found.error <= 1e-9 && found.time < peer) peer = found.time, size = sizes[k];
    }
    for (int digits = 3; digits <= 13; digits += 2) {
        square_job job = {pow(10, -digits), NULL};
        const double time = microseconds(solve_square, &job, 15, 0.02);
        fprintf(curves, "smooth-square\tchebdeg\t%g\t%g\n", time, field_error(job.field));
        chebdeg_field_free(job.field);
        own = digits == 9 ? time : own;
    }
    printf("\nAt 1e-9\n\n| solver | settings | us | ratio |\n|---|---|---|---|\n| chebdeg | | %.0f | |\n", own);
    printf("| sepx4 | %d by %d | %.0f | %.1f |\n", size, size, peer, peer / own);
}
