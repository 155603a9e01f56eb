/* Boxes against finite volumes under CVODE: `boxes table.tsv [most cells along a side]`.
 *
 * Each row of the table is a problem, a solver, microseconds of processor time, and the true relative error. */
#include <chebdeg.h>
#include <cvode/cvode.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <time.h>

enum { CHECKED = 101 };
static const double HALF = 10, END = 3;
static FILE *table;

static double now(void) { return 1e6 * (double)clock() / CLOCKS_PER_SEC; }

static void record(const char *problem, const char *solver, double setting, double time, double error) {
    fprintf(table, "%s\t%s\t%g\t%g\n", problem, solver, time, error);
    printf("| %s | %s | %g | %.1f ms | %.1e |\n", problem, solver, setting, time / 1e3, error);
    fflush(stdout);
}

#define BOX_FUNCTION(name) \
    static int32_t name(size_t n, const double *at, double t, const double *u, const double *du, double *out, void *user)
#define DONE (void)at, (void)t, (void)u, (void)du, (void)user, 0

/* The steady problem has k = exp(4 sin(pi x) sin(pi y)). */
static double bump(double x, double y) { return exp(x * y) * sin(M_PI * x) * sin(M_PI * y); }

BOX_FUNCTION(conductivity) {
    for (size_t i = 0; i < n; i++) out[i] = out[n + i] = exp(4 * sin(M_PI * at[i]) * sin(M_PI * at[n + i]));
    return DONE;
}

BOX_FUNCTION(load) {
    for (size_t i = 0; i < n; i++) {
        const double x = at[i], y = at[n + i], sx = sin(M_PI * x), sy = sin(M_PI * y), s = sx * sy;
        const double along = M_PI * cos(M_PI * x) * sy, up = M_PI * sx * cos(M_PI * y);
        const double laplacian = (x * x + y * y - 2 * M_PI * M_PI) * s + 2 * (y * along + x * up);
        out[i] = -exp(4 * s + x * y) * (laplacian + 4 * (along * (y * s + along) + up * (x * s + up)));
    }
    return DONE;
}

/* In time, Fisher's wave crosses a square at an angle. */
static double wave(double x, double y, double t) {
    const double root = 1 / (1 + exp((0.6 * x + 0.8 * y) / sqrt(6) - 5 * t / 6));
    return root * root;
}

static double last_wave(double x, double y) { return wave(x, y, END); }

BOX_FUNCTION(logistic) {
    for (size_t i = 0; i < n; i++) out[i] = u[i] * (1 - u[i]);
    return DONE;
}

BOX_FUNCTION(on_side) {
    for (size_t i = 0; i < n; i++) out[i] = wave(at[i], at[n + i], t);
    return DONE;
}

static int32_t first_wave(size_t n, const double *at, double *out, void *user) { return on_side(n, at, 0, NULL, NULL, out, user); }

static double error_of(const chebdeg_field *field, double a, double b, double (*exact)(double, double)) {
    static double x[2 * CHECKED], u[CHECKED][CHECKED];
    double error = 0, size = 0;
    for (int i = 0; i < CHECKED; i++) x[i] = x[CHECKED + i] = a + (b - a) * i / (CHECKED - 1);
    chebdeg_field_grid(field, CHEBDEG_VALUE, 0, (size_t[]){CHECKED, CHECKED}, x, u[0]);
    for (int j = 0; j < CHECKED; j++)
        for (int i = 0; i < CHECKED; i++) error = fmax(error, fabs(u[j][i] - exact(x[i], x[j]))), size = fmax(size, fabs(u[j][i]));
    return error / size;
}

static void with_chebdeg(int in_time, double tolerance, int is_smooth) {
    const double a = in_time ? -HALF : 0, b = in_time ? HALF : 1;
    double least = INFINITY, error = 0;
    for (int repeat = 0; repeat < (in_time ? 2 : 5); repeat++) {
        const double began = now();
        chebdeg_problem *axis;
        chebdeg_separable *square;
        chebdeg_box *box;
        chebdeg_field *field;
        chebdeg_problem_new(a, b, &axis);
        chebdeg_set_dirichlet(axis, CHEBDEG_LEFT, 0), chebdeg_set_dirichlet(axis, CHEBDEG_RIGHT, 0);
        chebdeg_set_tolerance(axis, tolerance, 0), chebdeg_set_resolution(axis, is_smooth ? INFINITY : 0);
        chebdeg_separable_new(2, (const chebdeg_problem *[]){axis, axis}, &square);
        chebdeg_box_new(square, &box);
        chebdeg_box_set_callback(box, CHEBDEG_SOURCE, in_time ? logistic : load, NULL);
        chebdeg_box_set_callback(box, CHEBDEG_CONDUCTIVITY, in_time ? NULL : conductivity, NULL);
        for (int side = 0; in_time && side < 4; side++) chebdeg_box_set_side(box, side / 2, side % 2, a, b, CHEBDEG_VALUE, on_side, NULL);
        chebdeg_box_set_initial(box, in_time ? first_wave : NULL, NULL);
        if (in_time ? chebdeg_box_evolve(box, 0, 1, &END, &field, NULL) : chebdeg_box_solve(box, &field)) puts(chebdeg_last_error()), exit(1);
        least = fmin(least, now() - began);
        error = error_of(field, a, b, in_time ? last_wave : bump);
        chebdeg_field_free(field), chebdeg_box_free(box), chebdeg_separable_free(square), chebdeg_problem_free(axis);
    }
    record(in_time ? "fisher-wave" : "varying-conductivity", is_smooth ? "chebdeg, no search" : "chebdeg", tolerance, least, error);
}

/* Volumes around the inner points of a grid. */
typedef struct {
    int n;
    double h, *pivots;
} Volumes;

static int rates(double t, N_Vector state, N_Vector out, void *user) {
    const Volumes *grid = user;
    const int n = grid->n;
    const double *u = N_VGetArrayPointer(state), per_area = 1 / (grid->h * grid->h);
    double *rate = N_VGetArrayPointer(out);
    for (int j = 0; j < n; j++) {
        const double *row = u + j * n, y = -HALF + (j + 1) * grid->h;
        double *own = rate + j * n;
        for (int i = 0; i < n; i++) own[i] = row[i] * (1 - row[i] - 4 * per_area);
        for (int i = 1; i < n; i++) own[i] += per_area * row[i - 1];
        for (int i = 1; i < n; i++) own[i - 1] += per_area * row[i];
        own[0] += per_area * wave(-HALF, y, t), own[n - 1] += per_area * wave(HALF, y, t);
        for (int step = -1; step <= 1; step += 2)
            if (j + step < 0 || j + step == n)
                for (int i = 0; i < n; i++) own[i] += per_area * wave(-HALF + (i + 1) * grid->h, step * HALF, t);
            else
                for (int i = 0; i < n; i++) own[i] += per_area * row[i + step * n];
    }
    return 0;
}

/* The product of the tridiagonal matrices of the two directions. */
static int precondition(double t, N_Vector state, N_Vector rate, N_Vector r, N_Vector out, double gamma, double delta, int side, void *user) {
    const Volumes *grid = user;
    const int n = grid->n;
    const double c = gamma / (grid->h * grid->h);
    double *z = N_VGetArrayPointer(out), *pivots = grid->pivots;
    N_VScale(1, r, out);
    for (int i = 0; i < n; i++) pivots[i] = 1 / (1 + 2 * c - (i ? c * c * pivots[i - 1] : 0));
    for (double *row = z; row < z + n * n; row += n) {
        for (int i = 0; i < n; i++) row[i] = (row[i] + (i ? c * row[i - 1] : 0)) * pivots[i];
        for (int i = n - 2; i >= 0; i--) row[i] += c * pivots[i] * row[i + 1];
    }
    for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++) z[j * n + i] = (z[j * n + i] + (j ? c * z[(j - 1) * n + i] : 0)) * pivots[j];
    for (int j = n - 2; j >= 0; j--)
        for (int i = 0; i < n; i++) z[j * n + i] += c * pivots[j] * z[(j + 1) * n + i];
    return (void)t, (void)state, (void)rate, (void)delta, (void)side, 0;
}

static void with_cvode(int cells) {
    const double began = now();
    Volumes grid = {cells - 1, 2 * HALF / cells, malloc(cells * sizeof(double))};
    const int n = grid.n;
    SUNContext context;
    SUNContext_Create(SUN_COMM_NULL, &context);
    N_Vector state = N_VNew_Serial(n * n, context);
    double *u = N_VGetArrayPointer(state), t, error = 0;
    for (int k = 0; k < n * n; k++) u[k] = wave(-HALF + (k % n + 1) * grid.h, -HALF + (k / n + 1) * grid.h, 0);
    void *solver = CVodeCreate(CV_BDF, context);
    SUNLinearSolver krylov = SUNLinSol_SPGMR(state, SUN_PREC_LEFT, 10, context);
    CVodeInit(solver, rates, 0, state);
    /* The error in time is kept to about that in space. */
    CVodeSStolerances(solver, 0, 1e-5 * grid.h * grid.h);
    CVodeSetUserData(solver, &grid), CVodeSetMaxNumSteps(solver, 100000);
    CVodeSetLinearSolver(solver, krylov, NULL), CVodeSetPreconditioner(solver, NULL, precondition);
    if (CVode(solver, END, state, &t, CV_NORMAL) < 0) exit(1);
    const double time = now() - began;
    for (int k = 0; k < n * n; k++) error = fmax(error, fabs(u[k] - last_wave(-HALF + (k % n + 1) * grid.h, -HALF + (k / n + 1) * grid.h)));
    record("fisher-wave", "volumes, CVODE", cells, time, error);
    CVodeFree(&solver), SUNLinSolFree(krylov), N_VDestroy(state), SUNContext_Free(&context), free(grid.pivots);
}

int main(int count, char **arguments) {
    if (count < 2 || !(table = fopen(arguments[1], "w"))) return 2;
    for (int is_smooth = 0; is_smooth < 2; is_smooth++) {
        for (int digits = 2; digits <= 10; digits += 2) with_chebdeg(0, pow(10, -digits), is_smooth);
        for (int digits = 2; digits <= 6; digits += 2) with_chebdeg(1, pow(10, -digits), is_smooth);
    }
    for (int cells = 60; cells <= (count > 2 ? atoi(arguments[2]) : 480); cells *= 2) with_cvode(cells);
    return fclose(table);
}
