/* Calls COLNEW on the second-order equation, which it solves faster than the flux form, and searches its settings. */
#include "../in_time.h"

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

/* The hot pellet has two second-order equations, so z holds c, c', T and T'. The Jacobian is stored by columns. */
static void pellet_equation(double *x, double *z, double *out) {
    for (int i = 0; i < 2; i++) out[i] = -PELLET_SOURCES[i] * pellet_rate(z[0], z[2]) - 2 * z[2 * i + 1] / *x;
}
static void pellet_jacobian(double *x, double *z, double *out) {
    const double by_c = pellet_rate(1, z[2]);
    for (int i = 0; i < 2; i++) {
        out[i] = -PELLET_SOURCES[i] * by_c, out[4 + i] = out[i] * z[0] * 12 / (z[2] * z[2]);
        out[2 + i] = i ? 0 : -2 / *x, out[6 + i] = i ? -2 / *x : 0;
    }
}
static void pellet_gradient(int *i, double *z, double *out) {
    const int own = (*i - 1) % 2;
    (void)z, out[0] = out[1] = out[2] = out[3] = 0;
    out[2 * own] = *i > 2 ? PELLET_BIOT[own] : 0, out[2 * own + 1] = 1;
}
static void pellet_side(int *i, double *z, double *out) {
    const int own = (*i - 1) % 2;
    *out = z[2 * own + 1] + (*i > 2 ? PELLET_BIOT[own] * (z[2 * own] - 1) : 0);
}
static void pellet_guess(double *x, double *z, double *out) { (void)x, z[0] = z[2] = 1, z[1] = z[3] = out[0] = out[1] = 0; }

static void solve_pellet(void *data) {
    const settings *with = data;
    int two = 2, orders[] = {2, 2}, watched[] = {1, 3};
    double a = 0, b = 1, sides[] = {a, a, b, b}, tolerances[] = {with->tolerance, with->tolerance}, fixed = 0;
    int options[11] = {1, with->points, with->intervals, 2, REALS, INTEGERS, 1, 0, 1, 0, 0};
    colnew_(&two, orders, &a, &b, sides, options, watched, tolerances, &fixed, integers, reals, &flag, pellet_equation, pellet_jacobian,
            pellet_side, pellet_gradient, pellet_guess);
}

static double concentration(double x) {
    double z[4];
    return appsln_(&x, z, reals, integers), z[0];
}

result pellet_colnew(double target, double *centre) {
    enum { POINTS = 50 };
    double reference[POINTS + 1];
    result best = {INFINITY, NAN, NAN, "none"};
    solve_pellet(&(settings){7, 16, 2, 1e-12});
    for (int i = 0; i <= POINTS; i++) reference[i] = concentration((double)i / POINTS);
    *centre = reference[0];
    for (int choice = 0; choice < 4 * 6; choice++)
        for (int digits = 2; digits <= 10; digits++) {
            settings with = {7 - choice % 4, 1 + choice / 4, 2, pow(10, -digits)};
            result found = {.error = 0};
            solve_pellet(&with);
            for (int i = 0; flag == 1 && i <= POINTS; i++) found.error = worse(found.error, fabs(concentration((double)i / POINTS) - reference[i]));
            if (flag != 1 || found.error > target) continue;
            found.time = microseconds(solve_pellet, &with, 20, 2e-3);
            snprintf(found.settings, sizeof found.settings, "%d, %d, u 1e-%d", with.points, with.intervals, digits);
            best = found.time < best.time ? found : best;
            break;
        }
    return best;
}
