/* Runs in time, beside finite volumes under CVODE, and BACOLRI. */
#include "in_time.h"

#define STATE_FUNCTION(name, expression)                                                                          \
    static int32_t name(size_t n, const double *x, const double *us, const double *du, double *out, void *user) { \
        (void)x, (void)du, (void)user;                                                                            \
        for (size_t i = 0; i < n; i++) { double u = us[i]; out[i] = expression; }                                 \
        return 0;                                                                                                 \
    }
STATE_FUNCTION(porous, 2 * u)
STATE_FUNCTION(growing, exp(2 * u))

static int32_t advection(size_t n, const double *x, double t, const double *u, const double *du, const double *z, double *out, void *user) {
    (void)x, (void)t, (void)du, (void)z, (void)user;
    for (size_t i = 0; i < n; i++) out[i] = u[i] * u[i] / 2;
    return 0;
}

static double initial(double x, void *of) { return ((const transient *)of)->initial(x); }

static chebdeg_system *state(const transient *of, double tolerance) {
    chebdeg_problem *p;
    chebdeg_system *system;
    p = smooth_problem(of->a, of->b);
    check(chebdeg_set_tolerance(p, tolerance, 0));
    if (of->kind == BURGERS || of->kind == PAPER || of->kind == POROUS) {
        check(chebdeg_set_dirichlet(p, CHEBDEG_LEFT, of->kind == BURGERS));
        check(chebdeg_set_dirichlet(p, CHEBDEG_RIGHT, 0));
    } else {
        check(chebdeg_set_geometry(p, 2));
        check(chebdeg_set_flux(p, CHEBDEG_RIGHT, -1));
    }
    if (of->kind == BURGERS || of->kind == POROUS) check(chebdeg_set_callback(p, CHEBDEG_INITIAL, initial, (void *)of));
    if (of->kind == BURGERS) check(chebdeg_set_constant(p, CHEBDEG_P, VISCOSITY));
    if (of->kind == PAPER) check(chebdeg_set_exponents(p, CHEBDEG_P, 0.5, 0.5)), check(chebdeg_set_constant(p, CHEBDEG_RHS, 1));
    if (of->kind == POROUS || of->kind == NONLINEAR_SPHERE) check(chebdeg_set_conductivity(p, of->kind == POROUS ? porous : growing, NULL));
    system = smooth_system(1, &p);
    if (of->kind == BURGERS) check(chebdeg_system_set_callback(system, CHEBDEG_ADDED_FLUX, advection, NULL));
    chebdeg_problem_free(p);
    return system;
}

typedef struct {
    const transient *of;
    double tolerance;
    int changes; /* the host's advances */
    chebdeg_solution *solution;
} run_job;

static void run(void *data) {
    run_job *job = data;
    chebdeg_system *system = state(job->of, job->tolerance);
    chebdeg_solution_free(job->solution);
    if (job->of->kind == HOST) {
        chebdeg_evolution *evolution;
        check(chebdeg_evolution_new(system, 0, &evolution));
        for (int step = 0; step < job->changes; step++) {
            check(chebdeg_evolution_set_value(evolution, 0, CHEBDEG_RIGHT, -host_inflow(step)));
            check(chebdeg_evolution_advance(evolution, (step + 1.0) / CHANGES, NULL));
        }
        check(chebdeg_evolution_solution(evolution, 0, &job->solution));
        chebdeg_evolution_free(evolution);
    } else {
        check(chebdeg_system_evolve(system, 0, 1, &job->of->duration, &job->solution, NULL, NULL));
    }
    chebdeg_system_free(system);
}

/* Our result. A peer, if there is one, is timed in turns with it. */
static result ours(const transient *of, double tolerance, volumes_job *peer, double *peer_time) {
    const int points = of->kind == HOST ? 20 : 20000;
    run_job job = {of, tolerance, CHANGES, NULL};
    result found = {.time = INFINITY};
    double peak = 0;
    for (int turn = 0; turn < 40 && (turn < 3 || found.time < 2e4); turn++) {
        found.time = fmin(found.time, microseconds(run, &job, 1, 2e-3));
        if (peer) *peer_time = fmin(*peer_time, microseconds(solve_volumes, peer, 1, 2e-3));
    }
    for (int i = 0; i <= points; i++) {
        double x = of->a + (of->b - of->a) * i / points, u;
        check(chebdeg_evaluate(job.solution, CHEBDEG_VALUE, 1, &x, &u));
        found.error = worse(found.error, fabs(u - of->final(x)));
        peak = fmax(peak, fmax(of->final(x), of->initial(x)));
    }
    chebdeg_solution_free(job.solution);
    if ((found.error /= peak) > tolerance) fprintf(stderr, "%s is wrong by %.1e\n", of->name, found.error), exit(1);
    return found;
}

/* The fastest of a range of settings that reach the target. */
static volumes_job tuned_for_host(double target) {
    volumes_job best = {0};
    double least = INFINITY;
    for (int choice = 0; choice < 3 * 3; choice++)
        for (int cells = 10; cells < 200; cells += cells / 3) {
            volumes_job job = {&TRANSIENTS[HOST], cells, 1, (double[]){0.6, 0.8, 0.95}[choice % 3], target / pow(5, choice / 3)};
            if (volumes_error(&job) > target) continue;
            const double time = microseconds(solve_volumes, &job, 1, 0);
            if (time < least) least = time, best = job;
            break;
        }
    if (!best.of) fputs("No settings reach the target in the host's loop\n", stderr), exit(1);
    return best;
}

/* The peer's fastest settings for each target, from a sweep: cells, extrapolation, grading and CVODE's tolerance. */
static const struct {
    transient_kind kind;
    double target;
    int cells, is_extrapolated;
    double grading, tolerance;
} TUNED[] = {
    {SPHERE, 1e-3, 13, 0, 0.3, 1e-2}, {SPHERE, 1e-6, 408, 0, 0.5, 1e-6}, {SPHERE, 1e-9, 13000, 0, 0.5, 1e-10},
    {SPHERE, 1e-3, 5, 1, -0.2, 1e-3}, {SPHERE, 1e-6, 8, 1, 0.2, 3e-7}, {SPHERE, 1e-9, 45, 1, 0.2, 1e-9},
    {BURGERS, 1e-3, 1775, 0, 30, 3e-5}, {BURGERS, 1e-3, 354, 1, 30, 3e-5}, {BURGERS, 1e-6, 2000, 1, 30, 3e-8},
    {PAPER, 1e-3, 12, 0, -0.1, 3e-3}, {PAPER, 1e-6, 355, 0, -0.1, 3e-6}, {PAPER, 1e-9, 9000, 0, -0.1, 1e-9},
    {PAPER, 1e-3, 6, 1, -0.1, 3e-3}, {PAPER, 1e-6, 25, 1, 0, 1e-6}, {PAPER, 1e-9, 105, 1, 0.1, 3e-10},
    {POROUS, 1e-2, 96, 0, 0, 3e-3}, {POROUS, 1e-3, 1143, 0, 0, 3e-5},
    {NONLINEAR_SPHERE, 1e-3, 13, 0, 0.1, 3e-3}, {NONLINEAR_SPHERE, 1e-6, 357, 0, 0.3, 1e-6},
    {NONLINEAR_SPHERE, 1e-3, 7, 1, -0.2, 3e-3}, {NONLINEAR_SPHERE, 1e-6, 12, 1, -0.4, 1e-6}, {NONLINEAR_SPHERE, 1e-9, 55, 1, -0.4, 1e-10},
};

static void plot(FILE *curves, const transient *of, const char *solver, result found) {
    if (isfinite(found.time)) fprintf(curves, "%s\t%s\t%g\t%g\n", of->name, solver, found.time, found.error);
}

/* Prints a row, and returns its ratio. */
static double row(FILE *curves, volumes_job peer, double target) {
    result volumes = {.time = INFINITY, .error = volumes_error(&peer)}, own = ours(peer.of, target, &peer, &volumes.time);
    const int is_first = peer.is_extrapolated || peer.of->kind == POROUS;
    const char *name = peer.is_extrapolated ? "extrapolated" : "plain";
    const result bacolri = is_first ? tuned_bacolri(peer.of, target) : (result){.time = INFINITY};
    run_job job = {peer.of, target, CHANGES, NULL};
    const double searched = searched_microseconds(run, &job, 5, 2e-3);
    chebdeg_solution_free(job.solution);
    printf("| %s | %.0e | %.2f | %.2f | %.0e | %s, %d cells | %.2f | %.0e | %.2f |", peer.of->name, target, own.time / 1e3, searched / 1e3, own.error, name,
           peer.cells, volumes.time / 1e3, volumes.error, volumes.time / own.time);
    isfinite(bacolri.time) ? printf(" %.2f | %.1f |\n", bacolri.time / 1e3, bacolri.time / own.time) : puts(" | |");
    if (peer.of->kind == HOST) return volumes.time / own.time;
    if (is_first) plot(curves, peer.of, "chebdeg", own), plot(curves, peer.of, "BACOLRI", bacolri);
    plot(curves, peer.of, peer.is_extrapolated ? "extrapolated finite volumes" : "finite volumes", volumes);
    return volumes.time / own.time;
}

void compare_in_time(FILE *curves) {
    double product = 1, count = 0;
    puts("\n| problem | target | chebdeg, ms | searched, ms | error | finite volumes | ms | error | ratio | BACOLRI, ms | ratio |\n|---|---|---|---|---|---|---|---|---|---|---|");
    for (size_t i = 0; i < sizeof TUNED / sizeof *TUNED; i++) {
        const volumes_job peer = {&TRANSIENTS[TUNED[i].kind], TUNED[i].cells, TUNED[i].is_extrapolated, TUNED[i].grading, TUNED[i].tolerance};
        const double ratio = row(curves, peer, TUNED[i].target);
        if (peer.is_extrapolated && TUNED[i].target < 1e-5) product *= ratio, count++;
    }
    row(curves, tuned_for_host(1e-6), 1e-6);
    printf("\nGeometric mean beside extrapolated finite volumes, at 1e-6 and 1e-9: %.1f\n", pow(product, 1 / count));

    run_job few = {&TRANSIENTS[HOST], 1e-6, CHANGES, NULL}, many = {&TRANSIENTS[HOST], 1e-6, 10 * CHANGES, NULL};
    printf("Ten times the host's advances take %.1f times as long.\n", microseconds(run, &many, 2, 0) / microseconds(run, &few, 2, 0));
    chebdeg_solution_free(few.solution), chebdeg_solution_free(many.solution);
}
