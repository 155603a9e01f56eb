/* Calls COLNEW on the second-order equation, which it solves faster than the flux form, and searches its settings. */
#include "../bench.h"

enum { REALS = 400000, INTEGERS = 20000 };
typedef void of_state(double *x, double *z, double *out), of_side(int *i, double *z, double *out);
void colnew_(int *ncomp, int *m, double *aleft, double *aright, double *zeta, int *ipar, int *ltol, double *tol, double *fixpnt,
             int *ispace, double *fspace, int *iflag, of_state fsub, of_state dfsub, of_side gsub, of_side dgsub, of_state guess);
void appsln_(double *x, double *z, double *fspace, int *ispace);

typedef struct {
    int points, intervals, tolerances;
    double tolerance;
} settings;

/* COLNEW's callbacks take no user pointer. */
static const explicit_form *form;
static settings chosen;
static double reals[REALS];
static int integers[INTEGERS], flag;

static void equation(double *x, double *z, double *out) { *out = form->equation(*x, z[0], z[1]).value; }
static void jacobian(double *x, double *z, double *out) {
    second found = form->equation(*x, z[0], z[1]);
    out[0] = found.by_u, out[1] = found.by_du;
}
static void side(int *i, double *z, double *out) {
    const condition *end = *i == 1 ? &form->left : &form->right;
    *out = end->cu * z[0] + end->cdu * z[1] - end->value;
}
static void side_gradient(int *i, double *z, double *out) {
    const condition *end = *i == 1 ? &form->left : &form->right;
    (void)z, out[0] = end->cu, out[1] = end->cdu;
}
/* The start that chebdeg builds for itself. */
static void guess(double *x, double *z, double *out) { (void)x, z[0] = form->right.value / form->right.cu, z[1] = *out = 0; }

static void solve(void *data) {
    const settings *with = data;
    int one = 1, order = 2, watched[] = {1, 2};
    double a = form->a, b = form->b, sides[] = {a, b}, tolerances[] = {with->tolerance, with->tolerance}, fixed = 0;
    int options[11] = {form->nonlinear, with->points, with->intervals, with->tolerances, REALS, INTEGERS, 1, 0, form->nonlinear, 0, 0};
    colnew_(&one, &order, &a, &b, sides, options, watched, tolerances, &fixed, integers, reals, &flag, equation, jacobian, side, side_gradient, guess);
}

static double value_at(double x, void *data) {
    double t = form->t_of ? form->t_of(x) : x, z[2];
    (void)data, appsln_(&t, z, reals, integers);
    return z[0];
}

result tuned_colnew(const problem *of, const explicit_form *given, double target) {
    static const int intervals[] = {1, 2, 3, 4, 6, 10, 16};
    result best = {INFINITY, NAN, NAN, "none"};
    form = given;
    for (int choice = 0; choice < 4 * 7 * 2; choice++) {
        /* The loosest tolerance that meets the target is the fastest for these settings. */
        for (int digits = 2; digits <= 12; digits++) {
            settings with = {7 - choice % 4, intervals[choice / 4 % 7], 1 + choice / 28, pow(10, -digits)};
            result found;
            double once = microseconds(solve, &with, 1, 0);
            if (flag != 1 || once > 4 * best.time + 50) break;
            measure_errors(of, value_at, NULL, &found);
            if (found.error > target) continue;
            found.time = microseconds(solve, &with, 3, 3e-4);
            snprintf(found.settings, sizeof found.settings, "%d, %d, %s 1e-%d", with.points, with.intervals, with.tolerances == 1 ? "u" : "u, u'", digits);
            if (found.time < best.time) best = found, chosen = with;
            break;
        }
    }
    return best;
}

double retime_colnew(void) { return microseconds(solve, &chosen, 3, 2e-3); }
