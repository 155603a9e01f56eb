/* The paper's operator along both axes of a square: -(sqrt(1-x^2) u_x)_x - (sqrt(1-y^2) u_y)_y = f, with u = 0 all round.
 *
 * For f = sqrt(1-x^2) + sqrt(1-y^2), u is the product of the two roots. Its slope is infinite along every side. */
#include "check.h"

enum { N = 41 };

static double root(double x) { return sqrt((1 - x) * (1 + x)); }

static int32_t source(size_t n, const double *points, double *f, void *user) {
    for (size_t i = 0; i < n; i++) f[i] = root(points[i]) + root(points[n + i]);
    return (void)user, 0;
}

int main(void) {
    chebdeg_problem *axis;
    chebdeg_separable *square;
    chebdeg_field *field;
    check(chebdeg_problem_new_chebyshev(-1, 1, &axis));
    check(chebdeg_separable_new(2, (const chebdeg_problem *[]){axis, axis}, &square));
    check(chebdeg_separable_set_source(square, source, NULL));
    check(chebdeg_separable_solve(square, &field));

    double x[2 * N], u[N][N], error = 0;
    for (int i = 0; i < N; i++) x[i] = x[N + i] = -cos(acos(-1) * i / (N - 1));
    check(chebdeg_field_grid(field, CHEBDEG_VALUE, 0, (size_t[]){N, N}, x, u[0]));
    puts("# The paper's operator on a square\n# x | y | u");
    for (int j = 0; j < N; j++, puts(""))
        for (int i = 0; i < N; i++) {
            printf("%8.5f %8.5f %8.6f\n", x[i], x[j], u[j][i]);
            error = worse(error, fabs(u[j][i] - root(x[i]) * root(x[j])));
        }
    printf("# Largest error: %.1e\n", error);
    chebdeg_field_free(field);
    chebdeg_separable_free(square);
    chebdeg_problem_free(axis);
    return !(error < 1e-10);
}
