/* Second-order finite volumes on a graded mesh, solved with LAPACK, and a search for the best grading and size. */
#include "../bench.h"

enum { MOST_CELLS = 1 << 17 };
void dptsv_(int *n, int *columns, double *diagonal, double *beside, double *right, int *stride, int *info);

static const problem *current;
static int cells;
/* Nodes and faces in turn. A host would keep its mesh, so making it is not timed. */
static double mesh[2 * MOST_CELLS + 1];
static double diagonal[MOST_CELLS], beside[MOST_CELLS], u[MOST_CELLS + 1];

/* A negative grading crowds the right end instead of the left. */
static void make_mesh(int count, double grading) {
    double a = current->as_typed.a, b = current->as_typed.b;
    cells = count;
    for (int i = 0; i <= 2 * cells; i++) {
        double s = 0.5 * i / cells, near = pow(s, fabs(grading)), far = pow(1 - s, fabs(grading));
        mesh[i] = a + (b - a) * (current->volumes.both_graded ? near / (near + far) : grading > 0 ? near : 1 - far);
    }
}

static void solve(void *data) {
    const flux_form *form = &current->volumes;
    int first = form->left_fixed, n = cells - first, one = 1, info;
    double before = first ? form->p(mesh[1]) / (mesh[2] - mesh[0]) : 0;
    (void)data, u[0] = 0;
    for (int i = first; i < cells; i++) {
        double after = form->p(mesh[2 * i + 1]) / (mesh[2 * i + 2] - mesh[2 * i]), width = mesh[2 * i + 1] - mesh[i ? 2 * i - 1 : 0];
        double x = i ? mesh[2 * i] : 0.5 * (mesh[0] + mesh[1]);
        diagonal[i] = before + after + form->q(x) * width, beside[i] = -after, u[i] = form->f(x) * width;
        before = after;
    }
    u[cells - 1] += before * form->right_value, u[cells] = form->right_value;
    dptsv_(&n, &one, diagonal + first, beside + first, u + first, &n, &info);
    if (info) u[1] = NAN;
}

static double error_at_nodes(void) {
    double error = 0, peak = 0;
    for (int i = 0; i <= cells; i++) {
        double exact = current->exact(mesh[2 * i]);
        error = worse(error, fabs(u[i] - exact)), peak = fmax(peak, fabs(exact));
    }
    return error / peak;
}

result tuned_volumes(const problem *of, double target) {
    static const double gradings[] = {1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, -1.25, -1.5, -2, -3};
    result best = {INFINITY, NAN, NAN, "none"};
    int fewest = MOST_CELLS;
    double best_grading = 0;
    current = of;
    for (size_t i = 0; i < sizeof gradings / sizeof *gradings; i++) {
        for (int count = 8; count < fewest; count += 1 + count / 16) {
            make_mesh(count, gradings[i]), solve(NULL);
            double error = error_at_nodes();
            if (error <= target) fewest = count, best_grading = gradings[i], best.error = best.end_error = error;
        }
    }
    if (fewest == MOST_CELLS) return best;
    make_mesh(fewest, best_grading);
    best.time = retime_volumes();
    snprintf(best.settings, sizeof best.settings, "%d cells, grading %g", fewest, best_grading);
    return best;
}

double retime_volumes(void) { return microseconds(solve, NULL, 3, 2e-3); }
