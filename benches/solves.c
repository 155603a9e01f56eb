/* Whole solves beside COLNEW and finite volumes. */
#include "bench.h"

static chebdeg_solution *solve(const our_job *job) {
    chebdeg_problem *stated;
    chebdeg_solution *solution;
    stated = smooth_problem(job->problem->as_typed.a, job->problem->as_typed.b);
    job->problem->state(stated);
    if (job->tolerance != 1e-10) check(chebdeg_set_tolerance(stated, job->tolerance, 0));
    check(chebdeg_solve(stated, &solution));
    chebdeg_problem_free(stated);
    return solution;
}

void solve_once(void *job) { chebdeg_solution_free(solve(job)); }

static double value_at(double x, void *solution) { return check(chebdeg_evaluate(solution, CHEBDEG_VALUE, 1, &x, &x)), x; }

/* Our result. A peer, if there is one, is timed in turns with it, so that both see the same machine. */
static result ours(const problem *of, double tolerance, result *peer, double (*retime)(void)) {
    our_job job = {of, tolerance};
    chebdeg_solution *solution = solve(&job);
    result found = {.time = INFINITY};
    measure_errors(of, value_at, solution, &found);
    chebdeg_solution_free(solution);
    if (found.end_error > tolerance) fprintf(stderr, "%s is wrong by %.1e\n", of->name, found.end_error), exit(1);
    for (int turn = 0; turn < (peer ? 100 : 2); turn++) {
        found.time = fmin(found.time, microseconds(solve_once, &job, 3, 2e-3));
        if (peer && isfinite(peer->time)) peer->time = fmin(peer->time, retime());
    }
    return found;
}

typedef struct {
    double smooth, searched;
} ratios;

/* Prints a row beside COLNEW. */
static ratios beside_colnew(const problem *of, const explicit_form *form) {
    result peer = tuned_colnew(of, form, 1e-10), own = ours(of, 1e-10, &peer, retime_colnew);
    const double searched = searched_microseconds(solve_once, &(our_job){of, 1e-10}, 100, 2e-3);
    const ratios found = {peer.time / own.time, peer.time / searched};
    printf("| %s | %.2f | %.0e | %.1f | %.0e | %s | %.1f | %.1f | %.2f |\n", of->name, own.time, own.end_error, peer.time, peer.end_error, peer.settings,
           found.smooth, searched, found.searched);
    return found;
}

static void colnew_heading(const char *title) {
    printf("\n%s\n\n| problem | chebdeg, us | error | COLNEW, us | error | settings | ratio | searched, us | ratio |\n|---|---|---|---|---|---|---|---|---|\n", title);
}

static void beside_volumes(const char *title, double tolerance) {
    printf("\n%s\n\n| problem | chebdeg, us | error | finite volumes, us | error | settings | ratio |\n|---|---|---|---|---|---|---|\n", title);
    for (const problem *of = LINEAR; of < LINEAR + 7; of++) {
        result peer = tuned_volumes(of, tolerance), own = ours(of, tolerance, &peer, retime_volumes);
        printf("| %s | %.2f | %.0e | %.1f | %.0e | %s | %.1f |\n", of->name, own.time, own.end_error, peer.time, peer.error, peer.settings, peer.time / own.time);
    }
}

void compare_solves(FILE *curves) {
    ratios product = {1, 1};
    colnew_heading("At a tolerance of 1e-10");
    for (const problem *of = LINEAR; of < LINEAR + 7; of++) {
        const ratios own = beside_colnew(of, &of->as_typed);
        product.smooth *= own.smooth, product.searched *= own.searched;
    }
    printf("\nGeometric mean: %.1f, and %.1f when searched\n", pow(product.smooth, 1.0 / 7), pow(product.searched, 1.0 / 7));

    colnew_heading("With a change of variable made by hand for COLNEW");
    for (const problem *of = LINEAR; of < LINEAR + 7; of++)
        if (of->by_hand.equation) beside_colnew(of, &of->by_hand);

    beside_volumes("At a tolerance of 1e-4", 1e-4);
    beside_volumes("At a tolerance of 1e-6", 1e-6);

    for (const problem *of = LINEAR; of < LINEAR + 7; of++) {
        for (double target = 1e-4; target > 1e-13; target /= 100) {
            const char *names[] = {"chebdeg", "COLNEW", "finite volumes"};
            result found[3] = {ours(of, target, NULL, NULL), tuned_colnew(of, &of->as_typed, target), {.time = INFINITY}};
            if (target > 1e-9) found[2] = tuned_volumes(of, target);
            for (int i = 0; i < 3; i++)
                if (isfinite(found[i].time)) fprintf(curves, "%s\t%s\t%g\t%g\n", of->name, names[i], found[i].time, found[i].end_error);
        }
    }
}

typedef struct {
    chebdeg_problem *problem;
    size_t first, count;
    double values[20];
} eigen_job;

static void eigensolve(void *data) {
    eigen_job *job = data;
    check(chebdeg_eigensolve(job->problem, job->first, job->count, job->values, NULL, NULL));
}

/* Times eigenvalues of the Legendre equation or of a drum, and checks them. */
static double eigen_time(int is_drum, size_t first, size_t count) {
    eigen_job job = {.first = first, .count = count};
    job.problem = smooth_problem(is_drum - 1, 1);
    check(is_drum ? chebdeg_set_geometry(job.problem, 1) : chebdeg_set_exponents(job.problem, CHEBDEG_P, 1, 1));
    if (is_drum) check(chebdeg_set_dirichlet(job.problem, CHEBDEG_RIGHT, 0));
    check(chebdeg_set_tolerance(job.problem, 1e-11, 0));
    double time = microseconds(eigensolve, &job, 30, 2e-3);
    chebdeg_problem_free(job.problem);
    for (size_t k = first; k < first + count; k++) {
        double zero = M_PI * (k + 0.75);
        for (int step = 0; step < 6; step++) zero += j0(zero) / j1(zero);
        double exact = is_drum ? zero * zero : k * (k + 1.0);
        if (!(fabs(job.values[k - first] - exact) <= 1e-11 * fmax(exact, 2))) fprintf(stderr, "Eigenvalue %zu is wrong\n", k), exit(1);
    }
    return time;
}

void compare_nonlinear(void) {
    colnew_heading("Nonlinear problems at a tolerance of 1e-10");
    for (const problem *of = NONLINEAR; of < NONLINEAR + 3; of++) beside_colnew(of, &of->as_typed);

    double fin = microseconds(solve_once, &(our_job){&LINEAR[2], 1e-10}, 30, 2e-3);
    puts("\nEigenvalues at a tolerance of 1e-11\n\n| problem | first 20, us | in solves of fin-triangular | index 100, us | index 1,000, us | ratio |\n|---|---|---|---|---|---|");
    for (int is_drum = 0; is_drum < 2; is_drum++) {
        double twenty = eigen_time(is_drum, 0, 20), low = eigen_time(is_drum, 100, 1), high = eigen_time(is_drum, 1000, 1);
        printf("| %s | %.0f | %.0f | %.0f | %.0f | %.1f |\n", is_drum ? "drum" : "legendre", twenty, twenty / fin, low, high, high / low);
    }
}
