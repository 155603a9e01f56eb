/* Written against the release that added time, systems and more dimensions, and frozen with its header. */
#include "chebdeg.h"
#include <math.h>

#define HOLDS(condition) if (!(condition)) return __LINE__ % 255 + 1
#define OK(call) HOLDS((call) == CHEBDEG_OK)
#define NEAR(found, expected) HOLDS(fabs((found) - (expected)) < 1e-5)

static int32_t heating(size_t n, const double *x, double t, const double *u, const double *du, const double *z, double *out,
                       void *user) {
    for ((void)x, (void)t, (void)u, (void)du, (void)user; n > 0; n--) out[n - 1] = z[0];
    return 0;
}
static int32_t held(double t, const double *u, const double *flux, const double *z, double *out, void *user) {
    return (void)t, (void)flux, (void)z, (void)user, out[0] = u[0], 0;
}
static int32_t eight(double t, const double *u, const double *flux, const double *integral, const double *z, const double *dz,
                     double *out, void *user) {
    return (void)t, (void)u, (void)flux, (void)integral, (void)dz, (void)user, out[0] = z[0] - 8, 0;
}
static int32_t zero(size_t n, const double *points, double *out, void *user) {
    for ((void)points, (void)user; n > 0; n--) out[n - 1] = 0;
    return 0;
}

static chebdeg_problem *rod;
static chebdeg_solution *u;
static unsigned char bytes[1 << 16];
static const double middle[2] = {0.5, 0.5};

/* Every solution here tends to 4 x (1 - x). */
static int in_time(void) {
    chebdeg_system *system;
    chebdeg_evolution *evolution, *twin;
    double found, late = 5;
    size_t size;
    OK(chebdeg_system_new(1, &(const chebdeg_problem *){rod}, &system));
    OK(chebdeg_system_set_callback(system, CHEBDEG_SOURCE, heating, NULL));
    OK(chebdeg_system_set_end(system, CHEBDEG_LEFT, held, NULL));
    OK(chebdeg_system_set_scalars(system, 1, middle, eight, NULL));
    OK(chebdeg_system_set_scalar_tolerance(system, 0, 1e-6, 0));
    OK(chebdeg_system_set_stop(system, NULL, NULL));
    OK(chebdeg_system_set_work_limit(system, 1e7));
    OK(chebdeg_system_solve(system, &u, &found));
    NEAR(found, 8);
    chebdeg_solution_free(u);
    OK(chebdeg_system_evolve(system, 0, 1, &late, &u, NULL, NULL));
    chebdeg_solution_free(u);
    OK(chebdeg_evolution_new(system, 0, &evolution));
    OK(chebdeg_evolution_save(evolution, sizeof bytes, bytes, &size));
    chebdeg_evolution_free(evolution);
    OK(chebdeg_evolution_load(system, size, bytes, &twin));
    OK(chebdeg_evolution_clone(twin, &evolution));
    OK(chebdeg_evolution_set_user(evolution, NULL));
    OK(chebdeg_evolution_set_value(evolution, 0, CHEBDEG_RIGHT, 0));
    OK(chebdeg_evolution_advance(evolution, late, NULL));
    OK(chebdeg_evolution_read(evolution, NULL, NULL, NULL, &found, NULL));
    NEAR(found, 2.0 / 3);
    OK(chebdeg_evolution_solution(evolution, 0, &u));
    OK(chebdeg_solution_save(u, sizeof bytes, bytes, &size));
    chebdeg_solution_free(u);
    OK(chebdeg_solution_load(size, bytes, &u));
    OK(chebdeg_solution_interval(u, &found, &late));
    NEAR(late - found, 1);
    chebdeg_evolution_free(evolution), chebdeg_evolution_free(twin), chebdeg_system_free(system);
    return 0;
}

static int on_a_strip(void) {
    chebdeg_problem *ring;
    chebdeg_separable *strip;
    chebdeg_separable_plan *plan;
    chebdeg_field *field;
    static double f[1 << 14], nodes[1 << 10];
    double found;
    size_t ones[2] = {1, 1}, sizes[2];
    OK(chebdeg_problem_clone(rod, &ring));
    OK(chebdeg_set_periodic(ring));
    OK(chebdeg_separable_new(2, (const chebdeg_problem *[]){rod, ring}, &strip));
    OK(chebdeg_separable_set_source(strip, zero, NULL));
    OK(chebdeg_separable_set_samples(strip, ones, (double[]){0, 0}, &(double){8}, CHEBDEG_STEPS));
    OK(chebdeg_separable_set_side(strip, 0, CHEBDEG_LEFT, zero, NULL));
    OK(chebdeg_separable_set_mean(strip, 2.0 / 3));
    OK(chebdeg_separable_solve(strip, &field));
    OK(chebdeg_field_evaluate(field, CHEBDEG_VALUE, 0, 1, middle, &found));
    NEAR(found, 1);
    OK(chebdeg_field_error_estimate(field, CHEBDEG_VALUE, 0, &found));
    OK(chebdeg_field_integral(field, &found));
    NEAR(found, 2.0 / 3);
    chebdeg_field_free(field);
    OK(chebdeg_separable_plan_new(strip, NULL, &plan));
    OK(chebdeg_separable_plan_sizes(plan, sizes));
    HOLDS(sizes[0] * sizes[1] <= 1 << 14 && sizes[0] + sizes[1] <= 1 << 10);
    OK(chebdeg_separable_plan_nodes(plan, nodes, NULL));
    for (size_t i = 0; i < sizes[0] * sizes[1]; i++) f[i] = 8;
    OK(chebdeg_separable_plan_field(plan, f, &field));
    OK(chebdeg_field_grid(field, CHEBDEG_VALUE, 0, ones, middle, &found));
    NEAR(found, 1);
    OK(chebdeg_separable_plan_solve(plan, 1, f, f, NULL));
    NEAR(f[0], 4 * nodes[0] * (1 - nodes[0]));
    chebdeg_field_free(field), chebdeg_separable_plan_free(plan), chebdeg_separable_free(strip), chebdeg_problem_free(ring);
    return 0;
}

static int on_other_domains(void) {
    chebdeg_problem *line;
    double found;
    size_t count;
    OK(chebdeg_eigencount(rod, 50, &count));
    HOLDS(count == 2);
    OK(chebdeg_set_solution(rod, CHEBDEG_INITIAL, u));
    OK(chebdeg_set_range(rod, 0, 1e300));
    chebdeg_solution_free(u);
    OK(chebdeg_problem_new_infinite(-1e300, 1e300, 1, &line));
    OK(chebdeg_set_constant(line, CHEBDEG_Q, 1));
    OK(chebdeg_add_interface(line, 0, 1, 0, 2));
    OK(chebdeg_solve(line, &u));
    OK(chebdeg_evaluate(u, CHEBDEG_VALUE, 1, middle, &found));
    NEAR(found, exp(-0.5));
    chebdeg_solution_free(u), chebdeg_problem_free(line), chebdeg_problem_free(rod);
    return 0;
}

int main(void) {
    OK(chebdeg_problem_new(0, 1, &rod));
    OK(chebdeg_set_dirichlet(rod, CHEBDEG_LEFT, 0));
    OK(chebdeg_set_dirichlet(rod, CHEBDEG_RIGHT, 0));
    int line = in_time();
    line = line ? line : on_a_strip();
    return line ? line : on_other_domains();
}
