/* Under a memory cap, a size just past a limit is refused before its array is read, a million samples solve in 1 GB,
 * and a size that is allowed but does not fit is refused too. */
#define _DEFAULT_SOURCE
#include "expect.h"
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

enum { MILLION = 1000000 };

static void cap(rlim_t megabytes) {
    struct rlimit limit = {megabytes << 20, megabytes << 20};
    EXPECT(!setrlimit(RLIMIT_AS, &limit));
}

static int32_t cube(size_t n, const double *x, const double *u, const double *du, double *out, void *user) {
    (void)x, (void)du, (void)user;
    for (size_t i = 0; i < n; i++) out[i] = u[i] * u[i] * u[i];
    return 0;
}

static uint32_t checksum(const unsigned char *bytes, size_t size) {
    uint32_t sum = ~0u;
    for (size_t bit = 0; bit < 8 * size; bit++) sum = (sum >> 1) ^ ((sum ^ (bytes[bit / 8] >> bit % 8)) & 1 ? 0xEDB88320u : 0);
    return ~sum;
}

/* Saved bytes are damaged at random, and given a checksum that fits. Each is loaded or refused. */
static void load_forgeries(const chebdeg_problem *problem) {
    static uint64_t saved[4096], forged[4096];
    chebdeg_system *system;
    chebdeg_evolution *evolution;
    size_t size, refused = 0;
    uint64_t random = 1;
    OK(chebdeg_system_new(1, &problem, &system));
    OK(chebdeg_evolution_new(system, 0, &evolution));
    OK(chebdeg_evolution_save(evolution, sizeof saved, saved, &size));
    chebdeg_evolution_free(evolution);
    for (int trial = 0; trial < 5000; trial++) {
        memcpy(forged, saved, size);
        random = random * 6364136223846793005u + 1442695040888963407u;
        forged[(random >> 33) % (trial % 2 ? 32 : size / 8)] ^= (random | 1) >> (random >> 20) % 64;
        forged[size / 8 - 1] = checksum((unsigned char *)forged, size - 8);
        const chebdeg_status status = chebdeg_evolution_load(system, size, forged, &evolution);
        EXPECT(status == CHEBDEG_OK || status == CHEBDEG_INVALID_ARGUMENT);
        refused += status != CHEBDEG_OK;
        chebdeg_evolution_free(evolution);
    }
    EXPECT(refused > 1000);
    chebdeg_system_free(system);
}

int main(void) {
    static double x[MILLION], y[MILLION];
    double *unreadable = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), one = 1, u;
    chebdeg_problem *problem, *paper;
    chebdeg_solution *solution;
    chebdeg_plan *plan;
    cap(2048);
    OK(chebdeg_problem_new_chebyshev(0, 1, &paper));
    OK(chebdeg_plan_new(paper, 0, &plan));
    FAILS(LIMIT, "4194304", chebdeg_set_galerkin(paper, (1 << 22) + 1, 0));
    FAILS(LIMIT, "8388608", chebdeg_set_galerkin(paper, 2, (1 << 23) + 1));
    FAILS(LIMIT, "fast rule", chebdeg_set_galerkin(paper, 1 << 17, (1 << 17) + 1));
    FAILS(LIMIT, "4096", chebdeg_galerkin_condition(4097, &u));
    FAILS(LIMIT, "16777216", chebdeg_set_samples(paper, CHEBDEG_Q, (1 << 24) + 1, unreadable, unreadable, CHEBDEG_LINEAR));
    FAILS(LIMIT, "16384", chebdeg_set_samples(paper, CHEBDEG_Q, 16385, unreadable, unreadable, CHEBDEG_POLYNOMIAL));
    FAILS(LIMIT, "4194304", chebdeg_set_breakpoints(paper, (1 << 22) + 1, unreadable));
    FAILS(LIMIT, "268435456", chebdeg_plan_solve(plan, (1 << 28) + 1, unreadable, NULL, NULL, unreadable, NULL));
    chebdeg_plan_free(plan);
    FAILS(LIMIT, "4194304", chebdeg_plan_new(paper, (1 << 22) + 1, &plan));
    FAILS(LIMIT, "20000", chebdeg_eigensolve(paper, 20000, 2, unreadable, NULL, NULL));
    OK(chebdeg_set_constant(paper, CHEBDEG_Q, -1e30));
    FAILS(LIMIT, "panels", chebdeg_solve(paper, &solution));
    OK(chebdeg_set_constant(paper, CHEBDEG_Q, 0));

    cap(950);
    for (int i = 0; i < MILLION; i++) x[i] = i / (MILLION - 1.0), y[i] = 1 + x[i];
    OK(chebdeg_problem_new(0, 1, &problem));
    OK(chebdeg_set_samples(problem, CHEBDEG_P, MILLION, x, y, CHEBDEG_SPLINE));
    OK(chebdeg_set_dirichlet(problem, CHEBDEG_LEFT, 0));
    OK(chebdeg_set_flux(problem, CHEBDEG_RIGHT, -1));
    OK(chebdeg_solve(problem, &solution));
    OK(chebdeg_evaluate(solution, CHEBDEG_VALUE, 1, &one, &u));
    NEAR(u, log(2));
    chebdeg_solution_free(solution);

    cap(200);
    FAILS(LIMIT, "memory", chebdeg_solve(problem, &solution));
    OK(chebdeg_set_reaction(problem, cube, NULL));
    FAILS(LIMIT, "memory", chebdeg_solve(problem, &solution));
    load_forgeries(paper);
    FAILS(LIMIT, "memory", chebdeg_plan_new(paper, 1 << 22, &plan));
    OK(chebdeg_set_galerkin(paper, 1 << 22, 0));
    FAILS(LIMIT, "memory", chebdeg_solve(paper, &solution));
    chebdeg_problem_free(problem), chebdeg_problem_free(paper);
    return 0;
}
