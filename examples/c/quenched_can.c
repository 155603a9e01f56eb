/* A can at 393 K is put into water at 293 K. It is 8 cm wide and 10 cm high, and its diffusivity is 1.5e-7 m^2/s. */
#include "check.h"

enum { N = 41 };
static const double RADIUS = 0.04, HEIGHT = 0.1, DIFFUSIVITY = 1.5e-7;

static int32_t hot(size_t n, const double *points, double *u, void *user) {
    for (size_t i = 0; i < n; i++) u[i] = 393;
    return (void)points, (void)user, 0;
}

int main(void) {
    chebdeg_problem *r, *z;
    chebdeg_separable *cylinder;
    chebdeg_box *can;
    chebdeg_field *fields[2];
    check(chebdeg_problem_new(0, RADIUS, &r));
    check(chebdeg_set_geometry(r, 1));
    check(chebdeg_set_constant(r, CHEBDEG_P, DIFFUSIVITY));
    check(chebdeg_set_dirichlet(r, CHEBDEG_RIGHT, 293));
    check(chebdeg_problem_new(0, HEIGHT, &z));
    check(chebdeg_set_constant(z, CHEBDEG_P, DIFFUSIVITY));
    check(chebdeg_set_dirichlet(z, CHEBDEG_LEFT, 293));
    check(chebdeg_set_dirichlet(z, CHEBDEG_RIGHT, 293));
    check(chebdeg_separable_new(2, (const chebdeg_problem *[]){r, z}, &cylinder));
    check(chebdeg_box_new(cylinder, &can));
    check(chebdeg_box_set_initial(can, hot, NULL));
    const double times[2] = {600, 7200};
    check(chebdeg_box_evolve(can, 0, 2, times, fields, NULL));

    double x[2 * N], u[N][N], centre[2] = {0, HEIGHT / 2}, late;
    for (int i = 0; i < N; i++) x[i] = RADIUS * i / (N - 1), x[N + i] = HEIGHT * i / (N - 1);
    check(chebdeg_field_grid(fields[0], CHEBDEG_VALUE, 0, (size_t[]){N, N}, x, u[0]));
    puts("# A quenched can after ten minutes\n# r (cm) | z (cm) | temperature (K)");
    for (int j = 0; j < N; j++, puts(""))
        for (int i = 0; i < N; i++) printf("%5.2f %5.2f %7.3f\n", 100 * x[i], 100 * x[N + j], u[j][i]);

    /* After two hours only the slowest mode is left, whose rate has the first zero of J0. */
    const double pi = acos(-1), rate = DIFFUSIVITY * (pow(2.404825557696 / RADIUS, 2) + pow(pi / HEIGHT, 2));
    const double expected = 293 + 100 * 1.601974696928 * 4 / pi * exp(-rate * times[1]);
    check(chebdeg_field_evaluate(fields[1], CHEBDEG_VALUE, 0, 1, centre, &late));
    printf("# The centre after two hours: %.2f K, and by the slowest mode %.2f K\n", late, expected);
    chebdeg_field_free(fields[0]), chebdeg_field_free(fields[1]);
    chebdeg_box_free(can);
    chebdeg_separable_free(cylinder);
    chebdeg_problem_free(r), chebdeg_problem_free(z);
    return !(fabs(late - expected) < 0.04);
}
