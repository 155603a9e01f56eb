/* A system in time beside finite volumes under IDA, and a steady one beside COLNEW. */
#include "in_time.h"

#define TARGET 1e-8
#define PART(name, body)                                                                                                          \
    static int32_t name(size_t n, const double *x, double t, const double *u, const double *du, const double *z, double *out, void *user) { \
        (void)x, (void)t, (void)du, (void)z, (void)user;                                                                          \
        for (size_t i = 0; i < n; i++) body;                                                                                      \
        return 0;                                                                                                                 \
    }
PART(drift, (out[i] = -u[i] * du[2 * n + i], out[n + i] = u[n + i] * du[2 * n + i], out[2 * n + i] = 0))
PART(charge, (out[i] = out[n + i] = 0, out[2 * n + i] = u[i] - u[n + i]))
PART(reaction, (out[i] = pellet_rate(u[i], u[n + i]), out[n + i] = PELLET_SOURCES[1] * out[i], out[i] *= PELLET_SOURCES[0]))

static chebdeg_system *join(size_t count, chebdeg_problem **problems) {
    chebdeg_system *system = smooth_system(count, problems);
    for (size_t i = 0; i < count; i++) chebdeg_problem_free(problems[i]);
    return system;
}

static chebdeg_problem *component(double a, chebdeg_solution *last) {
    chebdeg_problem *p;
    chebdeg_solution_free(last);
    p = smooth_problem(a, 1), check(chebdeg_set_tolerance(p, TARGET, 0)), check(chebdeg_set_constant(p, CHEBDEG_INITIAL, 1));
    return p;
}

static void double_layer(void *data) {
    chebdeg_solution **solutions = data;
    chebdeg_problem *p[3];
    for (int i = 0; i < 3; i++) {
        p[i] = component(-1, solutions[i]);
        for (int end = 0; end < 2; end++) check(i < 2 ? chebdeg_set_flux(p[i], end, 0) : chebdeg_set_dirichlet(p[i], end, 2 * end - 1));
    }
    check(chebdeg_set_constant(p[2], CHEBDEG_P, PERMITTIVITY)), check(chebdeg_set_constant(p[2], CHEBDEG_W, 0));
    chebdeg_system *system = join(3, p);
    check(chebdeg_system_set_callback(system, CHEBDEG_ADDED_FLUX, drift, NULL));
    check(chebdeg_system_set_callback(system, CHEBDEG_SOURCE, charge, NULL));
    check(chebdeg_system_evolve(system, 0, 1, &(double){CHARGING_TIME}, solutions, NULL, NULL));
    chebdeg_system_free(system);
}

static void pellet(void *data) {
    chebdeg_solution **solutions = data;
    chebdeg_problem *p[2];
    for (int i = 0; i < 2; i++) {
        p[i] = component(0, solutions[i]);
        check(chebdeg_set_geometry(p[i], 2)), check(chebdeg_set_robin(p[i], CHEBDEG_RIGHT, PELLET_BIOT[i], -1, PELLET_BIOT[i]));
    }
    chebdeg_system *system = join(2, p);
    check(chebdeg_system_set_callback(system, CHEBDEG_SOURCE, reaction, NULL));
    check(chebdeg_system_solve(system, solutions, NULL));
    chebdeg_system_free(system);
}

enum { MOST_CELLS = 600 };
static double nodes[MOST_CELLS + 1], ions[MOST_CELLS + 1];
static void peer_layer(void *job) { charge_volumes(job, nodes, ions); }

/* The two methods are independent, so their agreement checks both. */
static double disagreement(volumes_job *job, const chebdeg_solution *solution) {
    double gap = 0;
    peer_layer(job);
    check(chebdeg_evaluate(solution, CHEBDEG_VALUE, job->cells + 1, nodes, nodes));
    for (int i = 0; i <= job->cells; i++) gap = worse(gap, fabs(nodes[i] - ions[i]));
    return gap / fmax(ions[0], ions[job->cells]);
}

static void row(const char *name, double own, double searched, const char *peer, result found) {
    printf("| %s | %.3f | %.3f | %s | %.3f | %.0e | %s | %.2f |\n", name, own / 1e3, searched / 1e3, peer, found.time / 1e3, found.error, found.settings,
           found.time / own);
}

void compare_systems(void) {
    chebdeg_solution *solutions[3] = {0};
    const double own = microseconds(double_layer, solutions, 20, 0);
    result best = {INFINITY, NAN, NAN, "none"};
    for (int choice = 0; choice < 3 * 2; choice++)
        for (int cells = 100; cells <= MOST_CELLS; cells += cells / 3) {
            volumes_job job = {NULL, cells, 1, 1.2 + 0.4 * (choice % 3), TARGET / pow(4, choice / 3)};
            result found = {.error = disagreement(&job, solutions[0])};
            if (found.error > TARGET) continue;
            found.time = microseconds(peer_layer, &job, 3, 0);
            snprintf(found.settings, sizeof found.settings, "%d cells, grading %g, %.0e", cells, job.grading, job.tolerance);
            best = found.time < best.time ? found : best;
            break;
        }
    puts("\n| problem | chebdeg, ms | searched, ms | peer | ms | error | settings | ratio |\n|---|---|---|---|---|---|---|---|");
    row("double-layer", own, searched_microseconds(double_layer, solutions, 3, 0), "extrapolated finite volumes, IDA", best);

    double centre, found = 0;
    best = pellet_colnew(TARGET, &centre);
    row("hot-pellet", microseconds(pellet, solutions, 100, 2e-3), searched_microseconds(pellet, solutions, 20, 2e-3), "COLNEW", best);
    check(chebdeg_evaluate(solutions[0], CHEBDEG_VALUE, 1, &found, &found));
    if (!(fabs(found - centre) < TARGET)) fputs("hot-pellet is wrong\n", stderr), exit(1);
    for (int i = 0; i < 3; i++) chebdeg_solution_free(solutions[i]);
}
