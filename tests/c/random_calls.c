/* Seeded random calls, with extreme values, on obstacles, systems, cells, boxes and stored bytes.
 *
 * No call may report a bug, accept a result that is not finite, or hand over a handle after a failure. Arrays are on the
 * heap and have no room to spare, so that valgrind sees any access beyond them. -DFIRST and -DSEQUENCES select the sequences. */
#include "expect.h"
#include <float.h>

#ifndef FIRST
#define FIRST 0
#endif
#ifndef SEQUENCES
#define SEQUENCES 24
#endif
#define LENGTH(array) (sizeof(array) / sizeof *(array))

/* The calls on a sequence's handles. Each may see so many points, and is interrupted after so many polls. */
enum { CALLS = 20, MOST_POINTS = 2000000, MOST_POLLS = 20 };

static unsigned long sequence;
static long calls, accepted, points, polls;
static uint64_t state;
static double a, b;

/* Random values */

/* Each call has its own seed, so one that is interrupted does not change the draws of the next. */
static void seed(unsigned long call) { state = (uint64_t)sequence << 32 | call; }

/* SplitMix64. */
static uint64_t bits(void) {
    uint64_t z = state += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

static size_t below(size_t count) { return bits() % count; }
static int one_in(size_t count) { return below(count) == 0; }
static double between(double low, double high) { return low + (high - low) * ldexp(bits() >> 11, -53); }

static double extreme(void) {
    static const double values[] = {0, 1, -1, 5e-324, 1e-300, 1e-30, 1e30, -1e300, 1e300, DBL_MAX, INFINITY, -INFINITY, NAN};
    return values[below(LENGTH(values))];
}

static double number(void) { return one_in(10) ? extreme() : between(-2, 2); }
static double positive(void) { return one_in(10) ? extreme() : between(0.01, 1); }
static double position(void) { return one_in(10) ? extreme() : a + between(0, 1) * (b - a); }
static int32_t selector(size_t count) { return one_in(20) ? (int32_t)below(12) - 2 : (int32_t)below(count); }

/* Room for so many things, filled with ones so that a handle there is not NULL. */
static void *room(size_t count, size_t size) {
    void *made = malloc(count * size);
    EXPECT(made || count == 0);
    return made ? memset(made, 0xFF, count * size) : NULL;
}

static double *numbers(size_t count, double (*draw)(void)) {
    double *made = room(count, sizeof *made);
    for (size_t i = 0; i < count; i++) made[i] = draw();
    return made;
}

static double *rising_times(size_t count) {
    double *times = numbers(count, positive);
    for (size_t i = 1; i < count; i++) times[i] += times[i - 1];
    return times;
}

/* Checks */

#define CALL(call) (points = polls = 0, checked(call, #call))
#define HOLDS(condition) ((condition) ? (void)0 : fail(#condition))

static void fail(const char *what) {
    fprintf(stderr, "sequence %lu: %s\nlast message: %s\n", sequence, what, chebdeg_last_error());
    exit(1);
}

static chebdeg_status checked(chebdeg_status status, const char *call) {
    if (status < CHEBDEG_OK || status >= CHEBDEG_INTERNAL) fail(call);
    calls++;
    accepted += status == CHEBDEG_OK;
    return status;
}

static int has_result(chebdeg_status status) { return status == CHEBDEG_OK || status == CHEBDEG_NOT_CONVERGED; }

static int are_finite(size_t count, const double *values) {
    for (size_t i = 0; i < count; i++)
        if (!isfinite(values[i])) return 0;
    return 1;
}

/* Callbacks */

typedef enum { CONSTANT, LINEAR, SMOOTH, DEGENERATE, ROOT, LATENT, STEP, KINDS } kind;

typedef struct {
    kind kind;
    double size;
} law;

/* Each sequence's laws live until its handles are freed. */
static law laws[4 * CALLS];
static size_t law_count, components, cell_count;

static law *new_law(void) {
    EXPECT(law_count < LENGTH(laws));
    law *made = &laws[law_count++];
    made->kind = (kind)below(KINDS);
    made->size = one_in(6) ? number() : between(0.5, 2);
    return made;
}

static double apply(const law *law, double u) {
    switch (law->kind) {
    case LINEAR: return law->size * u;
    case SMOOTH: return law->size * (1 + u * u);
    case DEGENERATE: return law->size * u * u;
    case ROOT: return law->size * sqrt(u);
    case LATENT: return u > 0.5 ? u + law->size : u;
    case STEP: return u > 0.5 ? law->size : 1;
    default: return law->size;
    }
}

static int32_t spend(size_t n) { return (points += n) > MOST_POINTS; }
static int32_t poll_host(void *user) { return (void)user, ++polls > MOST_POLLS; }
static double of_x(double x, void *user) { return apply(user, (x - a) / (b - a)); }
static double report(double t, void *user) { return t > ((law *)user)->size; }

static int32_t of_state(size_t n, const double *x, const double *u, const double *du, double *out, void *user) {
    (void)x, (void)du;
    for (size_t i = 0; i < n; i++) out[i] = apply(user, u[i]);
    return spend(n);
}

/* Each component follows the next. */
static int32_t of_system(size_t n, const double *x, double t, const double *u, const double *du, const double *z, double *out,
                         void *user) {
    (void)x, (void)t, (void)du, (void)z;
    for (size_t i = 0; i < n * components; i++) out[i] = apply(user, u[(i + n) % (n * components)]);
    return spend(n);
}

static int32_t of_interface(double t, const double *u, const double *flux, const double *z, double *out, void *user) {
    (void)t, (void)z;
    for (size_t i = 0; i < components; i++) {
        out[2 * i] = flux[i] - flux[components + i];
        out[2 * i + 1] = flux[i] - apply(user, u[i]) + u[components + i];
    }
    return spend(1);
}

static int32_t of_cell(size_t n, const size_t *cell, const double *x, const double *u, double *out, void *user) {
    (void)x;
    for (size_t i = 0; i < n; i++) {
        HOLDS(cell[i] < cell_count);
        out[i] = (1 + cell[i]) * apply(user, u[i]);
    }
    return spend(n);
}

static int32_t of_point(size_t n, const double *at, double *out, void *user) {
    for (size_t i = 0; i < n; i++) out[i] = apply(user, at[n + i]);
    return spend(n);
}

static int32_t of_box(size_t n, const double *at, double t, const double *u, const double *du, double *out, void *user) {
    (void)t;
    return of_state(n, at, u, du, out, user);
}

static int32_t of_both_axes(size_t n, const double *at, double t, const double *u, const double *du, double *out, void *user) {
    return of_box(n, at, t, u, du, out, user) | of_box(n, at, t, u, du + n, out + n, user);
}

/* Stored bytes */

static uint32_t checksum(const unsigned char *bytes, size_t size) {
    uint32_t sum = ~0u;
    for (size_t i = 0; i < size; i++) {
        sum ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) sum = sum >> 1 ^ (sum & 1 ? 0xEDB88320u : 0);
    }
    return ~sum;
}

/* Replaces a word, mostly one of the first, and makes the checksum fit. */
static void forge(uint64_t *words, size_t size) {
    const size_t last = size / 8 - 1;
    const size_t word = below(last > 60 && !one_in(3) ? 60 : last);
    const double value = one_in(2) ? extreme() : number();
    memcpy(&words[word], &value, 8);
    if (one_in(2)) words[word] = below(6);
    words[last] = checksum((unsigned char *)words, size - 8);
}

/* Results */

/* Uses what a call handed over, and frees it. */
static void use_solution(chebdeg_status status, chebdeg_solution *solution) {
    HOLDS(has_result(status) || !solution);
    HOLDS(status != CHEBDEG_OK || solution);
    if (!solution) return;
    const double middle = a + 0.5 * (b - a), level = one_in(2) ? 0 : number();
    double value;
    size_t count = 0;
    OK(chebdeg_evaluate(solution, CHEBDEG_VALUE, 1, &middle, &value));
    HOLDS(status != CHEBDEG_OK || isfinite(value));
    if (CALL(chebdeg_crossings(solution, level, 0, NULL, &count)) == CHEBDEG_OK) {
        double *x = room(count, sizeof *x);
        if (CALL(chebdeg_crossings(solution, level, count, x, &count)) == CHEBDEG_OK)
            for (size_t i = 0; i < count; i++) HOLDS((i ? x[i - 1] : a) <= x[i] && x[i] <= b);
        free(x);
    }
    chebdeg_solution_free(solution);
}

static void read_field(const chebdeg_field *field, int is_sound) {
    const double point[2] = {a + 0.5 * (b - a), 0.5};
    double value;
    size_t dimensions;
    double *ends = room(6, sizeof *ends);
    OK(chebdeg_field_intervals(field, &dimensions, ends));
    free(ends);
    for (int32_t what = CHEBDEG_VALUE; what <= CHEBDEG_FLUX; what++) {
        const chebdeg_status status = CALL(chebdeg_field_evaluate(field, what, below(2), 1, point, &value));
        HOLDS(!is_sound || what != CHEBDEG_VALUE || (status == CHEBDEG_OK && isfinite(value)));
    }
}

static void use_field(chebdeg_status status, chebdeg_field *field) {
    HOLDS(has_result(status) || !field);
    HOLDS(status != CHEBDEG_OK || field);
    if (!field) return;
    size_t size;
    OK(chebdeg_field_save(field, 0, NULL, &size));
    uint64_t *bytes = room(size, 1);
    OK(chebdeg_field_save(field, size, bytes, &size));
    chebdeg_field_free(field);
    HOLDS(chebdeg_field_load(size, bytes, &field) == CHEBDEG_OK);
    read_field(field, status == CHEBDEG_OK);
    chebdeg_field_free(field);
    forge(bytes, size);
    if (CALL(chebdeg_field_load(size, bytes, &field)) == CHEBDEG_OK) read_field(field, 0);
    chebdeg_field_free(field);
    free(bytes);
}

/* Problems */

static void change_problem(chebdeg_problem *problem, int is_linear) {
    const int32_t term = selector(CHEBDEG_OBSTACLE + 1), end = selector(2);
    const double x = position(), value = number(), size = positive();
    switch (below(is_linear ? 10 : 14)) {
    case 0: CALL(chebdeg_set_constant(problem, term, value)); break;
    case 1: CALL(chebdeg_set_callback(problem, term, of_x, new_law())); break;
    case 2: CALL(chebdeg_set_exponents(problem, CHEBDEG_P, size, 0)); break;
    case 3: CALL(chebdeg_set_geometry(problem, 2 * size)); break;
    case 4: CALL(chebdeg_set_resolution(problem, one_in(3) ? INFINITY : size * (b - a) / 100)); break;
    case 5: CALL(chebdeg_set_flux(problem, end, value)); break;
    case 6: CALL(chebdeg_set_robin(problem, end, size, end == CHEBDEG_LEFT ? 1 : -1, value)); break;
    case 7: CALL(chebdeg_add_interface(problem, x, 2 * size, fabs(value), 0)); break;
    case 8: CALL(chebdeg_set_breakpoints(problem, 1, &x)); break;
    case 9: CALL(chebdeg_set_tolerance(problem, 1e-4 * size, 0)); break;
    case 10: CALL(chebdeg_set_range(problem, 0, 2 + value)); break;
    case 11: CALL(chebdeg_set_constant(problem, CHEBDEG_OBSTACLE, value / 4)); break;
    case 12: CALL(chebdeg_set_reaction(problem, of_state, new_law())); break;
    default: CALL(chebdeg_set_conductivity(problem, of_state, new_law()));
    }
}

static chebdeg_problem *new_rod(double left, double right) {
    chebdeg_problem *rod;
    OK(chebdeg_problem_new(left, right, &rod));
    OK(chebdeg_set_dirichlet(rod, CHEBDEG_LEFT, 1));
    OK(chebdeg_set_dirichlet(rod, CHEBDEG_RIGHT, 0));
    OK(chebdeg_set_tolerance(rod, 1e-3, 0));
    return rod;
}

static chebdeg_problem *new_problem(int is_linear) {
    chebdeg_problem *problem = new_rod(a, b);
    for (size_t changes = below(5); changes > 0; changes--) change_problem(problem, is_linear);
    return problem;
}

/* Systems */

static void find_modes(const chebdeg_system *system) {
    const size_t count = below(4), parts = 2 * count * components;
    double *real = room(count, sizeof *real), *imaginary = room(count, sizeof *imaginary), *errors = room(count, sizeof *errors);
    chebdeg_solution **modes = one_in(2) ? room(parts, sizeof *modes) : NULL;
    const chebdeg_status status = CALL(chebdeg_system_eigensolve(system, count, real, imaginary, errors, modes));
    HOLDS(status != CHEBDEG_OK || (are_finite(count, real) && are_finite(count, imaginary) && are_finite(count, errors)));
    for (size_t i = 0; modes && i < parts; i++) use_solution(status, modes[i]);
    free(real), free(imaginary), free(errors), free(modes);
}

static void solve_system(const chebdeg_system *system) {
    chebdeg_solution **solutions = room(components, sizeof *solutions);
    const chebdeg_status status = CALL(chebdeg_system_solve(system, solutions, NULL));
    for (size_t i = 0; i < components; i++) use_solution(status, solutions[i]);
    free(solutions);
}

static void run_system(const chebdeg_system *system) {
    const size_t count = below(3);
    double *times = rising_times(count);
    chebdeg_solution **solutions = room(count * components, sizeof *solutions);
    const chebdeg_status status = CALL(chebdeg_system_evolve(system, 0, count, times, solutions, NULL, NULL));
    for (size_t i = 0; i < count * components; i++) use_solution(status, solutions[i]);
    free(times), free(solutions);
}

/* Saves an evolution after an advance, and goes on from the bytes or from a forgery of them. */
static void restart_system(const chebdeg_system *system) {
    const double target = positive();
    const int is_forged = one_in(2);
    chebdeg_evolution *evolution;
    size_t size;
    const chebdeg_status made = CALL(chebdeg_evolution_new(system, 0, &evolution));
    HOLDS(has_result(made) == (evolution != NULL));
    if (!evolution) return;
    CALL(chebdeg_evolution_advance(evolution, target, NULL));
    OK(chebdeg_evolution_save(evolution, 0, NULL, &size));
    uint64_t *bytes = room(size, 1);
    OK(chebdeg_evolution_save(evolution, size, bytes, &size));
    chebdeg_evolution_free(evolution);
    if (is_forged) forge(bytes, size);
    const chebdeg_status status = CALL(chebdeg_evolution_load(system, size, bytes, &evolution));
    HOLDS(is_forged || status != CHEBDEG_INVALID_ARGUMENT);
    if (evolution) CALL(chebdeg_evolution_advance(evolution, 2 * target, NULL));
    chebdeg_evolution_free(evolution);
    free(bytes);
}

static void call_system(chebdeg_system *system) {
    const int32_t part = selector(5);
    const size_t count = below(4);
    const double x = one_in(2) ? a + 0.5 * (b - a) : position();
    double *times = numbers(count, positive);
    switch (below(10)) {
    case 0: CALL(chebdeg_system_set_callback(system, part, of_system, new_law())); break;
    case 1: CALL(chebdeg_system_set_callback(system, part, NULL, NULL)); break;
    case 2: CALL(chebdeg_system_set_resolution(system, positive() / 100)); break;
    case 3: CALL(chebdeg_system_set_breaks(system, count, times)); break;
    case 4: CALL(chebdeg_system_set_interface(system, x, count < 2 ? NULL : of_interface, new_law())); break;
    case 5: find_modes(system); break;
    case 6: solve_system(system); break;
    case 7: run_system(system); break;
    default: restart_system(system);
    }
    free(times);
}

static void sequence_on_a_system(void) {
    chebdeg_problem *problems[2];
    chebdeg_solution *solution;
    chebdeg_system *system;
    components = one_in(4) ? 2 : 1;
    problems[0] = new_problem(0);
    problems[1] = new_problem(0);
    CALL(chebdeg_system_new(components, (const chebdeg_problem *[]){problems[0], problems[1]}, &system));
    const chebdeg_status status = CALL(chebdeg_solve(problems[0], &solution));
    use_solution(status, solution);
    chebdeg_problem_free(problems[0]), chebdeg_problem_free(problems[1]);
    for (unsigned call = 1; system && call <= CALLS; call++) seed(call), call_system(system);
    chebdeg_system_free(system);
}

/* Cells */

static void read_cells(chebdeg_cells *cells, int32_t end, int is_sound) {
    double *out[4];
    for (int i = 0; i < 4; i++) out[i] = one_in(3) ? NULL : room(cell_count, sizeof(double));
    if (CALL(chebdeg_cells_read(cells, end, out[0], out[1], out[2], out[3])) == CHEBDEG_OK)
        HOLDS(!is_sound || !out[0] || are_finite(cell_count, out[0]));
    if (CALL(chebdeg_cells_totals(cells, out[0], out[1])) == CHEBDEG_OK)
        HOLDS(!is_sound || !out[1] || are_finite(cell_count, out[1]));
    for (int i = 0; i < 4; i++) free(out[i]);
}

/* Loads the cells' own bytes. Before that, it may load a forgery of them and try a step from it. */
static void restart_cells(chebdeg_cells *cells, double target) {
    size_t size;
    OK(chebdeg_cells_save(cells, 0, NULL, &size));
    uint64_t *bytes = room(size, 1), *forged = room(size, 1);
    OK(chebdeg_cells_save(cells, size, bytes, &size));
    memcpy(forged, bytes, size);
    forge(forged, size);
    if (CALL(chebdeg_cells_load(cells, size, forged)) == CHEBDEG_OK) {
        CALL(chebdeg_cells_try(cells, target));
        read_cells(cells, CHEBDEG_RIGHT, 0);
    }
    HOLDS(CALL(chebdeg_cells_load(cells, size, bytes)) != CHEBDEG_INVALID_ARGUMENT);
    free(bytes), free(forged);
}

static void call_cells(chebdeg_cells *cells, double t) {
    const int32_t part = selector(5), end = selector(2);
    const double target = t + positive();
    double *values = numbers(cell_count, number), *weights = numbers(cell_count, positive);
    chebdeg_solution *solution;
    chebdeg_status status;
    switch (below(12)) {
    case 0: CALL(chebdeg_cells_set_callback(cells, part, of_cell, new_law())); break;
    case 1: CALL(chebdeg_cells_set_callback(cells, part, NULL, NULL)); break;
    case 2: CALL(chebdeg_cells_set_initial(cells, values)); break;
    case 3: CALL(chebdeg_cells_set_end(cells, end, values, one_in(3) ? weights : NULL)); break;
    case 4: read_cells(cells, end, CALL(chebdeg_cells_try_steady(cells)) == CHEBDEG_OK); break;
    case 5:
    case 6: CALL(chebdeg_cells_accept(cells)); break;
    case 7: read_cells(cells, end, 0); break;
    case 8: restart_cells(cells, target); break;
    case 9:
        status = CALL(chebdeg_cells_solution(cells, below(cell_count + 1), &solution));
        /* The last try may have missed its tolerance. */
        use_solution(status == CHEBDEG_OK ? CHEBDEG_NOT_CONVERGED : status, solution);
        break;
    default: read_cells(cells, end, CALL(chebdeg_cells_try(cells, target)) == CHEBDEG_OK);
    }
    free(values), free(weights);
}

static void sequence_on_cells(void) {
    chebdeg_problem *problem = new_problem(one_in(2));
    chebdeg_cells *cells;
    cell_count = 1 + below(one_in(4) ? 20 : 4);
    const chebdeg_status status = CALL(chebdeg_cells_new(problem, cell_count, one_in(10) ? extreme() : 0, &cells));
    HOLDS(has_result(status) == (cells != NULL));
    chebdeg_problem_free(problem);
    for (unsigned call = 1; cells && call <= CALLS; call++) seed(call), call_cells(cells, 0.25 * call);
    chebdeg_cells_free(cells);
}

/* Boxes */

static void set_side(chebdeg_box *box) {
    const size_t axis = (size_t)selector(2);
    const int32_t end = selector(2), what = one_in(2) ? CHEBDEG_FLUX : selector(1);
    const double low = axis == 0 ? 0 : a, high = axis == 0 ? 1 : b;
    const double from = one_in(4) ? low + positive() * (high - low) : low, to = one_in(10) ? extreme() : high;
    const chebdeg_box_function value = one_in(4) ? NULL : of_box;
    CALL(chebdeg_box_set_side(box, axis, end, from, to, what, value, new_law()));
}

static void run_box(const chebdeg_box *box) {
    const size_t count = below(3);
    double *times = rising_times(count), reached;
    chebdeg_field **fields = room(count, sizeof *fields);
    const chebdeg_status status = CALL(chebdeg_box_evolve(box, 0, count, times, fields, &reached));
    for (size_t i = 0; i < count; i++) use_field(status, fields[i]);
    free(times), free(fields);
}

static void call_box(chebdeg_box *box) {
    const int32_t part = selector(5);
    const int has_two_columns = part == CHEBDEG_CONDUCTIVITY || part == CHEBDEG_ADDED_FLUX;
    const int removes = one_in(4);
    chebdeg_field *field;
    chebdeg_status status;
    switch (below(8)) {
    case 0: CALL(chebdeg_box_set_callback(box, part, has_two_columns ? of_both_axes : of_box, new_law())); break;
    case 1: CALL(chebdeg_box_set_callback(box, part, NULL, NULL)); break;
    case 2: set_side(box); break;
    case 3: CALL(chebdeg_box_set_initial(box, removes ? NULL : of_point, new_law())); break;
    case 4: CALL(chebdeg_box_set_progress(box, removes ? NULL : report, new_law())); break;
    case 5: run_box(box); break;
    default:
        status = CALL(chebdeg_box_solve(box, &field));
        use_field(status, field);
    }
}

static void sequence_on_a_box(void) {
    chebdeg_problem *along = new_problem(1), *across = new_rod(0, 1);
    chebdeg_separable *rectangle;
    chebdeg_box *box = NULL;
    OK(chebdeg_set_flux(across, CHEBDEG_LEFT, 0));
    OK(chebdeg_set_flux(across, CHEBDEG_RIGHT, 0));
    if (CALL(chebdeg_separable_new(2, (const chebdeg_problem *[]){along, across}, &rectangle)) == CHEBDEG_OK)
        CALL(chebdeg_box_new(rectangle, &box));
    chebdeg_problem_free(along), chebdeg_problem_free(across), chebdeg_separable_free(rectangle);
    /* A box's calls cost the most. */
    for (unsigned call = 1; box && call <= CALLS / 2; call++) seed(call), call_box(box);
    chebdeg_box_free(box);
}

int main(void) {
    static const double intervals[][2] = {{0, 1}, {-1, 1}, {2, 7}, {0, 1e-300}, {0, 1e299}, {1e9, 1e9 + 1}, {1, 1 + 1e-14}};
    static void (*const kinds[])(void) = {sequence_on_a_system, sequence_on_cells, sequence_on_a_box};
    chebdeg_set_interrupt(poll_host, NULL);
    for (sequence = FIRST; sequence < FIRST + SEQUENCES; sequence++) {
        seed(0);
        const double *interval = intervals[one_in(3) ? below(LENGTH(intervals)) : 0];
        a = interval[0], b = interval[1];
        law_count = 0;
        kinds[sequence % LENGTH(kinds)]();
    }
    EXPECT(SEQUENCES < 10 || 2 * accepted > calls);
    return 0;
}
