/* Cells beside the shells that they replace: a battery's particles, and three steady problems. benches/cells/run runs it. */
#include <chebdeg.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

enum { CELLS = 1000, STEPS = 1200, WATCHED = 4, MOST_SHELLS = 200 };
static const double RADIUS = 5e-6, START = 5000;
static int is_constant, is_rough;
static double inflows[STEPS][CELLS];

/* The surface value of the first few particles after each step of one second. */
typedef double history[STEPS][WATCHED];

static void check(chebdeg_status status) {
    if (status != CHEBDEG_OK) fprintf(stderr, "%s\n", chebdeg_last_error()), exit(1);
}

static double nanoseconds(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return 1e9 * (double)time.tv_sec + (double)time.tv_nsec;
}

/* D over 1e-14 m^2/s. */
__attribute__((noinline)) static int32_t diffusivity(size_t n, const size_t *cell, const double *x, const double *c, double *out,
                                                     void *user) {
    (void)cell, (void)x, (void)user;
    for (size_t i = 0; i < n; i++) {
        const double away = c[i] * (1 / 30000.0) - 0.6;
        out[i] = 0.3 + 4 * away * away;
    }
    return 0;
}

static chebdeg_cells *particles(size_t count, double tolerance) {
    chebdeg_problem *sphere;
    chebdeg_cells *cells;
    check(chebdeg_problem_new(0, RADIUS, &sphere)), check(chebdeg_set_geometry(sphere, 2));
    check(chebdeg_set_constant(sphere, CHEBDEG_P, 1e-14)), check(chebdeg_set_constant(sphere, CHEBDEG_INITIAL, START));
    check(chebdeg_set_flux(sphere, CHEBDEG_RIGHT, 0)), check(chebdeg_set_tolerance(sphere, tolerance, 0));
    check(chebdeg_cells_new(sphere, count, 0, &cells));
    if (!is_constant) check(chebdeg_cells_set_callback(cells, CHEBDEG_CONDUCTIVITY, diffusivity, NULL));
    chebdeg_problem_free(sphere);
    return cells;
}

/* Each of these returns the time of one step of one particle. */
static double with_cells(size_t count, int steps, double tolerance, history surface) {
    double *flux = malloc(count * sizeof *flux), *c = malloc(count * sizeof *c), began = nanoseconds();
    chebdeg_cells *cells = particles(count, tolerance);
    for (int step = 0; step < steps; step++) {
        for (size_t i = 0; i < count; i++) flux[i] = -inflows[step][i % CELLS];
        check(chebdeg_cells_set_end(cells, CHEBDEG_RIGHT, flux, NULL)), check(chebdeg_cells_try(cells, step + 1));
        check(chebdeg_cells_read(cells, CHEBDEG_RIGHT, c, NULL, NULL, NULL)), check(chebdeg_cells_accept(cells));
        memcpy(surface[step], c, sizeof surface[step]);
    }
    const double spent = nanoseconds() - began;
    chebdeg_cells_free(cells), free(flux), free(c);
    return spent / steps / (double)count;
}

/* Backward Euler with D lagged, on nodes at the shells' faces. */
static double with_shells(int count, int shells, double grading, int substeps, history surface) {
    static double all[CELLS][MOST_SHELLS + 1];
    double x[MOST_SHELLS + 1], volume[MOST_SHELLS + 1], face[MOST_SHELLS + 1], d[MOST_SHELLS + 1], middle[MOST_SHELLS];
    double upper[MOST_SHELLS + 1];
    for (int i = 0; i <= shells; i++) x[i] = RADIUS * (1 - pow(1 - (double)i / shells, grading)), d[i] = 1;
    for (int i = 0; i <= shells; i++) {
        const double inner = i ? (x[i - 1] + x[i]) / 2 : 0, outer = i < shells ? (x[i] + x[i + 1]) / 2 : RADIUS;
        volume[i] = (pow(outer, 3) - pow(inner, 3)) / 3 * substeps / (RADIUS * RADIUS);
        face[i] = i < shells ? 1e-14 * pow(outer / RADIUS, 2) / (x[i + 1] - x[i]) : 0;
        for (int cell = 0; cell < count; cell++) all[cell][i] = START;
    }
    const double began = nanoseconds();
    for (int step = 0; step < STEPS; step++) {
        for (int cell = 0; cell < count; cell++) {
            double *c = all[cell];
            for (int substep = 0; substep < substeps; substep++) {
                if (!is_constant) {
                    for (int i = 0; i < shells; i++) middle[i] = (c[i] + c[i + 1]) / 2;
                    diffusivity((size_t)shells, NULL, NULL, middle, d, NULL);
                }
                double below = 0, ratio = 0, carried = 0;
                for (int i = 0; i <= shells; i++) {
                    const double above = face[i] * d[i], per_pivot = 1 / (volume[i] + above + below * (1 - ratio));
                    carried = c[i] = (volume[i] * c[i] + below * carried + (i == shells ? inflows[step][cell] : 0)) * per_pivot;
                    ratio = upper[i] = above * per_pivot, below = above;
                }
                for (int i = shells - 1; i >= 0; i--) c[i] += upper[i] * c[i + 1];
            }
            if (cell < WATCHED) surface[step][cell] = c[shells];
        }
    }
    return (nanoseconds() - began) / STEPS / count;
}

/* The largest error, relative to the largest value so far. */
static double error_of(history found, history reference) {
    double error = 0;
    for (int cell = 0; cell < WATCHED; cell++) {
        double largest = START;
        for (int step = 0; step < STEPS; step++) {
            largest = fmax(largest, reference[step][cell]);
            error = fmax(error, fabs(found[step][cell] - reference[step][cell]) / largest);
        }
    }
    return error;
}

static void draw_inflows(void) {
    for (int step = 0; step < STEPS; step++)
        for (int cell = 0; cell < CELLS; cell++)
            inflows[step][cell] = 1e-5 * (is_rough ? 4 * drand48() - 1 : 1 + 0.5 * sin(0.02 * step + cell));
}

/* The reference is cells at 1e-7, or at 1e-5 for the rough inflow. The shells' convergence to it checks that. */
static void compare(const char *name) {
    static history reference, found;
    const struct { int count, shells; double grading; int substeps; } peers[] = {
        {CELLS, 20, 1, 1}, {100, 20, 2, 1}, {40, 40, 2, 4}, {8, 60, 2, 10}, {WATCHED, MOST_SHELLS, 2, 100}};
    draw_inflows();
    with_cells(WATCHED, STEPS, is_rough ? 1e-5 : 1e-7, reference);
    double unit = 0;
    for (int i = 0; i < 5; i++) {
        const double time = with_shells(peers[i].count, peers[i].shells, peers[i].grading, peers[i].substeps, found);
        unit = i ? unit : time;
        printf("%s\tshells\t%d x %d\t%.0f\t%.2f\t%.1e\n", name, peers[i].shells, peers[i].substeps, time, time / unit,
               error_of(found, reference));
    }
    for (int digits = 3; digits <= (is_rough ? 4 : 5); digits++) {
        const double time = with_cells(is_rough ? CELLS / 5 : CELLS, STEPS, pow(10, -digits), found);
        printf("%s\tcells\t1e-%d\t%.0f\t%.2f\t%.1e\n", name, digits, time, time / unit, error_of(found, reference));
    }
}

/* The sources of the nonlinear problems of benches/problems.c, times a factor for each cell. */
static double factors[CELLS];
#define SOURCE(name, expression)                                                                                   \
    static int32_t name(size_t n, const size_t *cell, const double *x, const double *us, double *out, void *user) { \
        (void)x, (void)user;                                                                                       \
        for (size_t i = 0; i < n; i++) { const double u = us[i]; out[i] = factors[cell[i]] * (expression); }       \
        return 0;                                                                                                  \
    }
SOURCE(star, u * u * u * u * u)
SOURCE(ignition, exp(u))
SOURCE(oxygen, -0.76129 * u / (u + 0.03119))

/* Prints the time for each cell of the first solve, and of those that follow a change of 1% in the factors. */
static void steady(const char *name, double geometry, chebdeg_cell_function source, double cu, double cflux, double value) {
    chebdeg_problem *body;
    chebdeg_cells *cells;
    double first = INFINITY, later = INFINITY;
    check(chebdeg_problem_new(0, 1, &body)), check(chebdeg_set_geometry(body, geometry));
    check(chebdeg_set_robin(body, CHEBDEG_RIGHT, cu, cflux, value)), check(chebdeg_set_tolerance(body, 1e-8, 0));
    check(chebdeg_set_resolution(body, INFINITY)), check(chebdeg_set_constant(body, CHEBDEG_INITIAL, value / cu));
    for (int round = 0; round < 5; round++) {
        for (int i = 0; i < CELLS; i++) factors[i] = 1 - 0.5 * i / CELLS;
        double began = nanoseconds();
        check(chebdeg_cells_new(body, CELLS, 0, &cells)), check(chebdeg_cells_set_callback(cells, CHEBDEG_SOURCE, source, NULL));
        check(chebdeg_cells_try_steady(cells)), check(chebdeg_cells_accept(cells));
        first = fmin(first, nanoseconds() - began), began = nanoseconds();
        for (int change = 0; change < 5; change++) {
            for (int i = 0; i < CELLS; i++) factors[i] *= 0.99;
            check(chebdeg_cells_try_steady(cells)), check(chebdeg_cells_accept(cells));
        }
        later = fmin(later, (nanoseconds() - began) / 5);
        chebdeg_cells_free(cells);
    }
    chebdeg_problem_free(body);
    printf("%s: %.0f ns for each cell at first, and then %.0f ns\n", name, first / CELLS, later / CELLS);
}

static void many(void) {
    static history found;
    struct rusage before, after;
    draw_inflows(), getrusage(RUSAGE_SELF, &before);
    for (size_t count = 1000; count <= 1000000; count *= 10)
        printf("%zu cells: %.0f ns for each of the first 5 steps\n", count, with_cells(count, 5, 1e-3, found));
    getrusage(RUSAGE_SELF, &after);
    printf("%.0f bytes for each, with the host's two arrays\n", 1024e-6 * (double)(after.ru_maxrss - before.ru_maxrss));
}

int main(int count, char **arguments) {
    static history found;
    const char *part = count > 1 ? arguments[1] : "";
    is_constant = !strcmp(part, "constant"), is_rough = !strcmp(part, "rough");
    if (!strcmp(part, "smooth") || is_constant || is_rough) return compare(part), 0;
    if (!strcmp(part, "many")) return many(), 0;
    if (!strcmp(part, "once") && count > 2) {
        is_constant = count > 3;
        return draw_inflows(), printf("From C: %.0f ns\n", with_cells(CELLS, STEPS, atof(arguments[2]), found)), 0;
    }
    if (strcmp(part, "steady")) return fputs("The parts are smooth, rough, constant, steady, many and once TOLERANCE.\n", stderr), 2;
    steady("lane-emden-5", 2, star, 1, 0, sqrt(0.75));
    steady("ignition", 1, ignition, 1, 0, 0);
    steady("oxygen-in-a-cell", 2, oxygen, 5, -1, 5);
    return 0;
}
