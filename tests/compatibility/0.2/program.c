/* Written against the release that added fronts, cells and boxes, and frozen with its header. Run it from the project's root.
 *
 * Every expected value is exact. Each .bin file holds the bytes that this release saved just before the line that reads it. */
#include "chebdeg.h"
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define DIRECTORY "tests/compatibility/0.2/"
#define PI 3.14159265358979323846

#define HOLDS(condition) require(condition, __LINE__)
#define OK(call) HOLDS((call) == CHEBDEG_OK)
#define NEAR(found, expected, allowed) HOLDS(fabs((found) - (expected)) <= (allowed))
#define UNUSED(argument) (void)(argument)

static unsigned char bytes[1 << 22];
static size_t size;

static void require(int condition, int line) {
    if (!condition) {
        fprintf(stderr, "line %d failed\nlast message: %s\n", line, chebdeg_last_error());
        exit(1);
    }
}

static void read_bytes(const char *path) {
    FILE *file = fopen(path, "rb");
    HOLDS(file != NULL);
    size = fread(bytes, 1, sizeof bytes, file);
    fclose(file);
}

static double read_at(const chebdeg_solution *solution, int32_t what, double x) {
    double found;
    OK(chebdeg_evaluate(solution, what, 1, &x, &found));
    return found;
}

static double read_field(const chebdeg_field *field, int32_t what, size_t axis, double x, double y) {
    const double point[2] = {x, y};
    double found;
    OK(chebdeg_field_evaluate(field, what, axis, 1, point, &found));
    return found;
}

static chebdeg_problem *held_rod(double length, double left, double right) {
    chebdeg_problem *rod;
    OK(chebdeg_problem_new(0, length, &rod));
    OK(chebdeg_set_dirichlet(rod, CHEBDEG_LEFT, left));
    OK(chebdeg_set_dirichlet(rod, CHEBDEG_RIGHT, right));
    return rod;
}

static chebdeg_problem *sealed_rod(double length) {
    chebdeg_problem *rod;
    OK(chebdeg_problem_new(0, length, &rod));
    OK(chebdeg_set_flux(rod, CHEBDEG_LEFT, 0));
    OK(chebdeg_set_flux(rod, CHEBDEG_RIGHT, 0));
    return rod;
}

/* The system of one problem, which is freed. */
static chebdeg_system *system_of(chebdeg_problem *problem) {
    const chebdeg_problem *problems[1] = {problem};
    chebdeg_system *system;
    OK(chebdeg_system_new(1, problems, &system));
    chebdeg_problem_free(problem);
    return system;
}

/* Narrow features */

/* A unit source at 0.3137, which is far narrower than the default resolution. */
static double spike(double x, void *user) {
    UNUSED(user);
    const double width = 1e-5;
    const double distance = (x - 0.3137) / width;
    return exp(-distance * distance) / (width * sqrt(PI));
}

static void resolution_in_x(void) {
    chebdeg_problem *rod = held_rod(1, 0, 0);
    chebdeg_solution *solution;
    OK(chebdeg_set_callback(rod, CHEBDEG_RHS, spike, NULL));
    OK(chebdeg_set_resolution(rod, 2e-5));
    OK(chebdeg_set_tolerance(rod, 1e-8, 0));
    OK(chebdeg_solve(rod, &solution));
    NEAR(read_at(solution, CHEBDEG_VALUE, 0.5), 0.3137 / 2, 1e-8);
    chebdeg_solution_free(solution);
    chebdeg_problem_free(rod);
}

struct pulse {
    double edges[2];
    int calls_on_an_edge;
};

/* A source that adds 1 to u between the edges. */
static int32_t heating(size_t n, const double *x, double t, const double *u, const double *du, const double *z, double *out,
                       void *user) {
    UNUSED(x);
    UNUSED(u);
    UNUSED(du);
    UNUSED(z);
    struct pulse *pulse = user;
    const double on = pulse->edges[0];
    const double off = pulse->edges[1];
    if (t == on || t == off) pulse->calls_on_an_edge++;
    for (size_t i = 0; i < n; i++) out[i] = on < t && t < off ? 1 / (off - on) : 0;
    return 0;
}

static void check_that_the_pulse_is_found(const chebdeg_system *system) {
    const double end = 1;
    chebdeg_solution *solution;
    OK(chebdeg_system_evolve(system, 0, 1, &end, &solution, NULL, NULL));
    NEAR(read_at(solution, CHEBDEG_VALUE, 0.5), 1, 1e-6);
    chebdeg_solution_free(solution);
}

static void breaks_and_resolution_in_time(void) {
    struct pulse pulse = {{0.31372, 0.31375}, 0};
    chebdeg_system *system = system_of(sealed_rod(1));
    OK(chebdeg_system_set_callback(system, CHEBDEG_SOURCE, heating, &pulse));
    OK(chebdeg_system_set_breaks(system, 2, pulse.edges));
    check_that_the_pulse_is_found(system);
    HOLDS(pulse.calls_on_an_edge == 0);

    OK(chebdeg_system_set_breaks(system, 0, NULL));
    OK(chebdeg_system_set_resolution(system, 2e-5));
    check_that_the_pulse_is_found(system);
    chebdeg_system_free(system);
}

/* Interrupts */

static int32_t chirp(size_t n, const double *x, double t, const double *u, const double *du, const double *z, double *out,
                     void *user) {
    UNUSED(x);
    UNUSED(u);
    UNUSED(du);
    UNUSED(z);
    UNUSED(user);
    for (size_t i = 0; i < n; i++) out[i] = cos(t * t);
    return 0;
}

static int32_t stop_at_once(void *user) {
    int *polls = user;
    *polls += 1;
    return 1;
}

/* The long run has over 1e7 periods. The rod's u is the integral of the source, which is Fresnel's. */
static void interrupt(void) {
    const double late = 1e4;
    const double early = 1;
    int polls = 0;
    chebdeg_solution *solution;
    chebdeg_system *system = system_of(sealed_rod(1));
    OK(chebdeg_system_set_callback(system, CHEBDEG_SOURCE, chirp, NULL));
    chebdeg_set_interrupt(stop_at_once, &polls);
    HOLDS(chebdeg_system_evolve(system, 0, 1, &late, &solution, NULL, NULL) == CHEBDEG_CALLBACK_FAILED);
    HOLDS(solution == NULL);
    HOLDS(polls > 0);

    chebdeg_set_interrupt(NULL, NULL);
    OK(chebdeg_system_evolve(system, 0, 1, &early, &solution, NULL, NULL));
    NEAR(read_at(solution, CHEBDEG_VALUE, 0.5), 0.904524237900272, 1e-6);
    chebdeg_solution_free(solution);
    chebdeg_system_free(system);
}

/* Obstacles and fronts */

/* A string with u'' = 2 rests on 0 from 1/4 to 3/4. To the left of that, u = (1/4 - x)^2. */
static void obstacle(void) {
    chebdeg_problem *string = held_rod(1, 0.0625, 0.0625);
    chebdeg_solution *solution;
    double contacts[2];
    size_t count;
    OK(chebdeg_set_constant(string, CHEBDEG_RHS, -2));
    OK(chebdeg_set_constant(string, CHEBDEG_OBSTACLE, 0));
    OK(chebdeg_set_tolerance(string, 1e-8, 0));
    OK(chebdeg_solve(string, &solution));
    NEAR(read_at(solution, CHEBDEG_VALUE, 0.05), 0.04, 1e-9);
    NEAR(read_at(solution, CHEBDEG_VALUE, 0.5), 0, 1e-9);
    OK(chebdeg_crossings(solution, 0, 0, NULL, &count));
    HOLDS(count == 2);
    OK(chebdeg_crossings(solution, 0, 2, contacts, &count));
    NEAR(contacts[0], 0.25, 1e-8);
    NEAR(contacts[1], 0.75, 1e-8);
    chebdeg_solution_free(solution);

    OK(chebdeg_set_constant(string, CHEBDEG_OBSTACLE, -1e300));
    OK(chebdeg_solve(string, &solution));
    NEAR(read_at(solution, CHEBDEG_VALUE, 0.5), -0.1875, 1e-8);
    chebdeg_solution_free(solution);
    chebdeg_problem_free(string);
}

/* An exact solution on (0, length) from t = 1 to 2, with one front, at which u is 0. */
struct front {
    double (*u)(double x, double t);
    double (*position)(double t);
    double length;
    double largest;
    double tolerance;
};

static double state_at_1(double x, void *user) {
    const struct front *front = user;
    return front->u(x, 1);
}

static chebdeg_problem *problem_of(struct front *front) {
    chebdeg_problem *problem = sealed_rod(front->length);
    OK(chebdeg_set_callback(problem, CHEBDEG_INITIAL, state_at_1, front));
    OK(chebdeg_set_tolerance(problem, front->tolerance, 0));
    return problem;
}

static void check_front(const chebdeg_evolution *evolution, const struct front *front, double t) {
    chebdeg_solution *solution;
    double now;
    double position;
    size_t count;
    OK(chebdeg_evolution_read(evolution, &now, NULL, NULL, NULL, NULL));
    HOLDS(now == t);
    OK(chebdeg_evolution_solution(evolution, 0, &solution));
    for (int i = 0; i <= 20; i++) {
        const double x = front->length * i / 20;
        NEAR(read_at(solution, CHEBDEG_VALUE, x), front->u(x, t), front->tolerance * front->largest);
    }
    OK(chebdeg_crossings(solution, 0, 1, &position, &count));
    HOLDS(count == 1);
    NEAR(position, front->position(t), front->tolerance * front->length);
    chebdeg_solution_free(solution);
}

static void go_on_from_the_bytes(const chebdeg_system *system, const struct front *front) {
    chebdeg_evolution *evolution;
    OK(chebdeg_evolution_load(system, size, bytes, &evolution));
    check_front(evolution, front, 1.5);
    OK(chebdeg_evolution_advance(evolution, 2, NULL));
    check_front(evolution, front, 2);
    chebdeg_evolution_free(evolution);
}

static void follow_front(const chebdeg_system *system, const struct front *front, const char *path) {
    chebdeg_evolution *evolution;
    OK(chebdeg_evolution_new(system, 1, &evolution));
    OK(chebdeg_evolution_advance(evolution, 1.5, NULL));
    OK(chebdeg_evolution_save(evolution, sizeof bytes, bytes, &size));
    chebdeg_evolution_free(evolution);
    go_on_from_the_bytes(system, front);
    read_bytes(path);
    go_on_from_the_bytes(system, front);
}

/* Barenblatt's solution of u_t = (u u_x)_x. */
static double mound(double x, double t) { return fmax(1 / cbrt(t) - x * x / (6 * t), 0); }

static double edge_of_mound(double t) { return sqrt(6) * cbrt(t); }

static int32_t depth(size_t n, const double *x, const double *u, const double *du, double *out, void *user) {
    UNUSED(x);
    UNUSED(du);
    UNUSED(user);
    for (size_t i = 0; i < n; i++) out[i] = u[i];
    return 0;
}

static void porous_medium(double tolerance, const char *path) {
    struct front front = {mound, edge_of_mound, 4, 1, tolerance};
    chebdeg_problem *problem = problem_of(&front);
    OK(chebdeg_set_conductivity(problem, depth, NULL));
    chebdeg_system *system = system_of(problem);
    follow_front(system, &front, path);
    chebdeg_system_free(system);
}

static double at_unit_speed(double t) { return t; }

static int32_t exact_at_left(double t, const double *u, const double *flux, const double *z, double *out, void *user) {
    UNUSED(flux);
    UNUSED(z);
    const struct front *front = user;
    out[0] = u[0] - front->u(0, t);
    return 0;
}

static int32_t exact_at_right(double t, const double *u, const double *flux, const double *z, double *out, void *user) {
    UNUSED(flux);
    UNUSED(z);
    const struct front *front = user;
    out[0] = u[0] - front->u(front->length, t);
    return 0;
}

/* A travelling wave of Stefan's problem, with a latent heat of 1 at u = 0. */
static double melting_wave(double x, double t) { return (x < t ? 2 : 1) * expm1(t - x); }

static int32_t enthalpy(size_t n, const double *x, double t, const double *u, const double *du, const double *z, double *out,
                        void *user) {
    UNUSED(x);
    UNUSED(t);
    UNUSED(du);
    UNUSED(z);
    UNUSED(user);
    for (size_t i = 0; i < n; i++) out[i] = u[i] > 0 ? u[i] + 1 : u[i];
    return 0;
}

static void melting(void) {
    struct front front = {melting_wave, at_unit_speed, 3, melting_wave(0, 2), 1e-6};
    chebdeg_system *system = system_of(problem_of(&front));
    OK(chebdeg_system_set_callback(system, CHEBDEG_STORAGE, enthalpy, NULL));
    OK(chebdeg_system_set_end(system, CHEBDEG_LEFT, exact_at_left, &front));
    OK(chebdeg_system_set_end(system, CHEBDEG_RIGHT, exact_at_right, &front));
    follow_front(system, &front, DIRECTORY "evolution_melting.bin");
    chebdeg_system_free(system);
}

/* A travelling wave of u_t = u_xx - 1, which lifts u off the obstacle 0. */
static double lifting_wave(double x, double t) { return x < t ? expm1(t - x) - (t - x) : 0; }

static void moving_contact(void) {
    struct front front = {lifting_wave, at_unit_speed, 3, lifting_wave(0, 2), 1e-6};
    chebdeg_problem *problem = problem_of(&front);
    OK(chebdeg_set_constant(problem, CHEBDEG_RHS, -1));
    OK(chebdeg_set_constant(problem, CHEBDEG_OBSTACLE, 0));
    chebdeg_system *system = system_of(problem);
    OK(chebdeg_system_set_end(system, CHEBDEG_LEFT, exact_at_left, &front));
    follow_front(system, &front, DIRECTORY "evolution_obstacle.bin");
    chebdeg_system_free(system);
}

/* Interface functions and modes */

/* The flux is continuous, and is the difference of the squares of u. */
static int32_t gap(double t, const double *u, const double *flux, const double *z, double *out, void *user) {
    UNUSED(t);
    UNUSED(z);
    UNUSED(user);
    out[0] = flux[0] - flux[1];
    out[1] = flux[0] - (u[0] * u[0] - u[1] * u[1]);
    return 0;
}

/* Between the end values 2 and 1, the steady flux is 3/4. It frees the solution. */
static void check_gap(chebdeg_solution *solution, double allowed) {
    NEAR(read_at(solution, CHEBDEG_VALUE, 0.25), 1.8125, allowed);
    NEAR(read_at(solution, CHEBDEG_VALUE, 0.75), 1.1875, allowed);
    chebdeg_solution_free(solution);
}

static void settle_from_the_bytes(const chebdeg_system *system) {
    chebdeg_evolution *evolution;
    chebdeg_solution *solution;
    OK(chebdeg_evolution_load(system, size, bytes, &evolution));
    OK(chebdeg_evolution_advance(evolution, 5, NULL));
    OK(chebdeg_evolution_solution(evolution, 0, &solution));
    check_gap(solution, 2e-6);
    chebdeg_evolution_free(evolution);
}

static void interface_function(void) {
    chebdeg_problem *rod = held_rod(1, 2, 1);
    chebdeg_solution *solution;
    chebdeg_evolution *evolution;
    OK(chebdeg_set_constant(rod, CHEBDEG_INITIAL, 1));
    chebdeg_system *system = system_of(rod);
    OK(chebdeg_system_set_interface(system, 0.5, gap, NULL));
    OK(chebdeg_system_solve(system, &solution, NULL));
    check_gap(solution, 2e-10);

    OK(chebdeg_evolution_new(system, 0, &evolution));
    OK(chebdeg_evolution_advance(evolution, 0.25, NULL));
    OK(chebdeg_evolution_save(evolution, sizeof bytes, bytes, &size));
    chebdeg_evolution_free(evolution);
    settle_from_the_bytes(system);
    read_bytes(DIRECTORY "evolution_interface.bin");
    settle_from_the_bytes(system);

    OK(chebdeg_system_set_interface(system, 0.5, NULL, NULL));
    OK(chebdeg_system_solve(system, &solution, NULL));
    NEAR(read_at(solution, CHEBDEG_VALUE, 0.25), 1.75, 2e-10);
    chebdeg_solution_free(solution);
    chebdeg_system_free(system);
}

static int32_t rotation(size_t n, const double *x, double t, const double *u, const double *du, const double *z, double *out,
                        void *user) {
    UNUSED(x);
    UNUSED(t);
    UNUSED(du);
    UNUSED(z);
    UNUSED(user);
    for (size_t i = 0; i < n; i++) {
        out[i] = 3 * u[n + i];
        out[n + i] = -3 * u[i];
    }
    return 0;
}

/* For u_t = u_xx + 3 v and v_t = v_xx - 3 u on (0, pi), the values are k^2 -+ 3i, and both components have the size of sin(k x). */
static void modes(void) {
    chebdeg_problem *rod = held_rod(PI, 0, 0);
    chebdeg_system *system;
    chebdeg_solution *parts[16];
    double real[4];
    double imaginary[4];
    double errors[4];
    OK(chebdeg_set_tolerance(rod, 1e-8, 0));
    const chebdeg_problem *problems[2] = {rod, rod};
    OK(chebdeg_system_new(2, problems, &system));
    OK(chebdeg_system_set_callback(system, CHEBDEG_SOURCE, rotation, NULL));
    OK(chebdeg_system_eigensolve(system, 4, real, imaginary, errors, parts));
    for (int mode = 0; mode < 4; mode++) {
        const int k = 1 + mode / 2;
        NEAR(real[mode], k * k, 1e-7);
        NEAR(imaginary[mode], mode % 2 == 0 ? -3 : 3, 1e-7);
        HOLDS(errors[mode] <= 1e-7);
        for (int component = 0; component < 2; component++) {
            chebdeg_solution *real_part = parts[4 * mode + component];
            chebdeg_solution *imaginary_part = parts[4 * mode + 2 + component];
            NEAR(hypot(read_at(real_part, CHEBDEG_VALUE, 1), read_at(imaginary_part, CHEBDEG_VALUE, 1)), sin(k), 1e-6);
            chebdeg_solution_free(real_part);
            chebdeg_solution_free(imaginary_part);
        }
    }
    chebdeg_system_free(system);
    chebdeg_problem_free(rod);
}

/* The new forms of a stored solution */

static double gaussian(double x, void *user) {
    UNUSED(user);
    return exp(-x * x / 2);
}

static void check_hermite_bytes(void) {
    chebdeg_solution *solution;
    OK(chebdeg_solution_load(size, bytes, &solution));
    for (int x = -3; x <= 3; x++) NEAR(read_at(solution, CHEBDEG_VALUE, x), -x / pow(2 * PI, 0.25), 1e-8);
    chebdeg_solution_free(solution);
}

/* Hermite's polynomial of degree 1 does not decay toward the ends. */
static void growing_eigenfunction(void) {
    chebdeg_problem *line;
    chebdeg_solution *solution;
    double value;
    OK(chebdeg_problem_new_infinite(-INFINITY, INFINITY, 0, &line));
    OK(chebdeg_set_callback(line, CHEBDEG_P, gaussian, NULL));
    OK(chebdeg_set_callback(line, CHEBDEG_W, gaussian, NULL));
    OK(chebdeg_eigensolve(line, 1, 1, &value, NULL, &solution));
    NEAR(value, 1, 1e-9);
    OK(chebdeg_solution_save(solution, sizeof bytes, bytes, &size));
    chebdeg_solution_free(solution);
    chebdeg_problem_free(line);
    check_hermite_bytes();
    read_bytes(DIRECTORY "solution_growing.bin");
    check_hermite_bytes();
}

/* With k = 3 pi / 4, u is a multiple of sin(k (1 + x)) to the left of 0, and of -sin(k (1 - x)) to the right. */
static void check_jumping_bytes(void) {
    const double k = 0.75 * PI;
    chebdeg_solution *solution;
    OK(chebdeg_solution_load(size, bytes, &solution));
    const double multiple = read_at(solution, CHEBDEG_VALUE, -0.5) / sin(0.5 * k);
    HOLDS(multiple > 0.1);
    NEAR(read_at(solution, CHEBDEG_VALUE, -0.1), multiple * sin(0.9 * k), 1e-8);
    NEAR(read_at(solution, CHEBDEG_VALUE, 0.1), -multiple * sin(0.9 * k), 1e-8);
    NEAR(read_at(solution, CHEBDEG_FLUX, -0.1), -multiple * k * cos(0.9 * k), 1e-7);
    NEAR(read_at(solution, CHEBDEG_FLUX, 0.1), -multiple * k * cos(0.9 * k), 1e-7);
    chebdeg_solution_free(solution);
}

static void eigenfunction_with_an_interface(void) {
    chebdeg_problem *rod;
    chebdeg_solution *solution;
    double value;
    OK(chebdeg_problem_new(-1, 1, &rod));
    OK(chebdeg_add_interface(rod, 0, 2, 4 / PI, 0));
    OK(chebdeg_set_dirichlet(rod, CHEBDEG_LEFT, 0));
    OK(chebdeg_set_dirichlet(rod, CHEBDEG_RIGHT, 0));
    OK(chebdeg_eigensolve(rod, 1, 1, &value, NULL, &solution));
    NEAR(value, 9 * PI * PI / 16, 1e-9);
    OK(chebdeg_solution_save(solution, sizeof bytes, bytes, &size));
    chebdeg_solution_free(solution);
    chebdeg_problem_free(rod);
    check_jumping_bytes();
    read_bytes(DIRECTORY "solution_jumping.bin");
    check_jumping_bytes();
}

/* Cells */

enum { CELLS = 3 };

static int32_t diffusivity(size_t n, const size_t *cell, const double *x, const double *u, double *out, void *user) {
    UNUSED(x);
    UNUSED(u);
    UNUSED(user);
    for (size_t i = 0; i < n; i++) out[i] = 1.0 + cell[i];
    return 0;
}

static chebdeg_cells *new_spheres(void) {
    chebdeg_problem *sphere;
    chebdeg_cells *cells;
    OK(chebdeg_problem_new(0, 1, &sphere));
    OK(chebdeg_set_geometry(sphere, 2));
    OK(chebdeg_set_robin(sphere, CHEBDEG_RIGHT, 0, 1, 0));
    OK(chebdeg_cells_new(sphere, CELLS, 0, &cells));
    OK(chebdeg_cells_set_callback(cells, CHEBDEG_CONDUCTIVITY, diffusivity, NULL));
    chebdeg_problem_free(sphere);
    return cells;
}

/* A unit inflow fills a sphere that starts at u = cell. From t = 2 on, the transient is below rounding. */
static double filling(size_t cell, double x, double t) { return cell + 3 * t + (x * x / 2 - 0.3) / (1.0 + cell); }

static void check_spheres(chebdeg_cells *cells, double t) {
    double surface[CELLS];
    double flux[CELLS];
    double amounts[CELLS];
    double errors[CELLS];
    OK(chebdeg_cells_read(cells, CHEBDEG_RIGHT, surface, flux, NULL, NULL));
    OK(chebdeg_cells_totals(cells, amounts, errors));
    for (size_t cell = 0; cell < CELLS; cell++) {
        const double allowed = 1e-4 * filling(cell, 1, t);
        chebdeg_solution *solution;
        NEAR(surface[cell], filling(cell, 1, t), allowed);
        NEAR(flux[cell], -1, 1e-4);
        NEAR(amounts[cell], cell / 3.0 + t, 1e-11);
        HOLDS(errors[cell] <= 1e-4);
        OK(chebdeg_cells_solution(cells, cell, &solution));
        NEAR(read_at(solution, CHEBDEG_VALUE, 0.5), filling(cell, 0.5, t), allowed);
        chebdeg_solution_free(solution);
    }
}

/* The bytes bring the time, the state and the end values. */
static void fill_from_the_bytes(void) {
    chebdeg_cells *cells = new_spheres();
    OK(chebdeg_cells_load(cells, size, bytes));
    check_spheres(cells, 2);
    OK(chebdeg_cells_try(cells, 2.01));
    check_spheres(cells, 2.01);
    OK(chebdeg_cells_accept(cells));
    OK(chebdeg_cells_try(cells, 3));
    check_spheres(cells, 3);
    chebdeg_cells_free(cells);
}

static void spheres(void) {
    const double initial[CELLS] = {0, 1, 2};
    const double inflow[CELLS] = {-1, -1, -1};
    const double values[CELLS] = {-6, -6, -6};
    const double weights[CELLS] = {-1, -2, -3};
    double slopes[CELLS];
    double centre[CELLS];
    chebdeg_cells *cells = new_spheres();
    OK(chebdeg_cells_set_initial(cells, initial));
    OK(chebdeg_cells_set_end(cells, CHEBDEG_RIGHT, inflow, NULL));
    OK(chebdeg_cells_try(cells, 2));
    OK(chebdeg_cells_read(cells, CHEBDEG_RIGHT, NULL, NULL, slopes, NULL));
    for (size_t cell = 0; cell < CELLS; cell++) NEAR(slopes[cell] / (cell - filling(cell, 1, 2)), 1, 0.02);
    OK(chebdeg_cells_accept(cells));
    OK(chebdeg_cells_save(cells, sizeof bytes, bytes, &size));
    fill_from_the_bytes();
    read_bytes(DIRECTORY "cells.bin");
    fill_from_the_bytes();

    /* Behind a film, each sphere settles where its flux is 0. */
    OK(chebdeg_cells_set_end(cells, CHEBDEG_RIGHT, values, weights));
    OK(chebdeg_cells_try_steady(cells));
    OK(chebdeg_cells_read(cells, CHEBDEG_LEFT, centre, NULL, NULL, NULL));
    for (size_t cell = 0; cell < CELLS; cell++) NEAR(centre[cell], values[cell] / weights[cell], 1e-3);
    chebdeg_cells_free(cells);
}

/* Boxes and stored fields */

/* The separable problem of two axes, which are freed. */
static chebdeg_separable *rectangle_of(chebdeg_problem *along_x, chebdeg_problem *along_y) {
    const chebdeg_problem *axes[2] = {along_x, along_y};
    chebdeg_separable *rectangle;
    OK(chebdeg_separable_new(2, axes, &rectangle));
    chebdeg_problem_free(along_x);
    chebdeg_problem_free(along_y);
    return rectangle;
}

/* The flux through two plates and the resistance between them is 1/2. */
static void check_plates_bytes(void) {
    chebdeg_field *field;
    size_t dimensions;
    double ends[6];
    double integral;
    OK(chebdeg_field_load(size, bytes, &field));
    OK(chebdeg_field_intervals(field, &dimensions, ends));
    HOLDS(dimensions == 2);
    HOLDS(ends[0] == 0 && ends[1] == 1);
    HOLDS(ends[2] == 0 && ends[3] == 2);
    NEAR(read_field(field, CHEBDEG_VALUE, 0, 0.25, 0.6), 0.875, 1e-10);
    NEAR(read_field(field, CHEBDEG_VALUE, 0, 0.75, 0.6), 0.125, 1e-10);
    NEAR(read_field(field, CHEBDEG_FLUX, 0, 0.75, 0.6), 0.5, 1e-8);
    OK(chebdeg_field_integral(field, &integral));
    NEAR(integral, 1, 2e-10);
    chebdeg_field_free(field);
}

static void plates(void) {
    chebdeg_problem *across = held_rod(1, 1, 0);
    chebdeg_field *field;
    OK(chebdeg_add_interface(across, 0.5, 1, 1, 0));
    chebdeg_separable *rectangle = rectangle_of(across, sealed_rod(2));
    OK(chebdeg_separable_solve(rectangle, &field));
    OK(chebdeg_field_save(field, sizeof bytes, bytes, &size));
    chebdeg_field_free(field);
    chebdeg_separable_free(rectangle);
    check_plates_bytes();
    read_bytes(DIRECTORY "field_plates.bin");
    check_plates_bytes();
}

static int32_t exponential(size_t n, const double *points, double t, const double *u, const double *du, double *out, void *user) {
    UNUSED(points);
    UNUSED(t);
    UNUSED(du);
    UNUSED(user);
    for (size_t i = 0; i < n; i++) {
        out[i] = exp(u[i]);
        out[n + i] = exp(u[i]);
    }
    return 0;
}

/* The flux (y, x) has no divergence. */
static int32_t shear(size_t n, const double *points, double t, const double *u, const double *du, double *out, void *user) {
    UNUSED(t);
    UNUSED(u);
    UNUSED(du);
    UNUSED(user);
    for (size_t i = 0; i < n; i++) {
        out[i] = points[n + i];
        out[n + i] = points[i];
    }
    return 0;
}

static int32_t logarithm(size_t n, const double *points, double t, const double *u, const double *du, double *out, void *user) {
    UNUSED(t);
    UNUSED(u);
    UNUSED(du);
    UNUSED(user);
    for (size_t i = 0; i < n; i++) out[i] = log(4 + points[i] + 2 * points[n + i]);
    return 0;
}

static int32_t outflow(size_t n, const double *points, double t, const double *u, const double *du, double *out, void *user) {
    UNUSED(t);
    UNUSED(u);
    UNUSED(du);
    UNUSED(user);
    for (size_t i = 0; i < n; i++) out[i] = points[n + i] - 1;
    return 0;
}

/* With k = exp(u), the potential exp(u) = 4 + x + 2 y is harmonic. The whole flux is (y - 1, x - 2). */
static void check_box_bytes(void) {
    chebdeg_field *field;
    OK(chebdeg_field_load(size, bytes, &field));
    NEAR(read_field(field, CHEBDEG_VALUE, 0, 0.3, 0.6), log(5.5), 2e-8);
    NEAR(read_field(field, CHEBDEG_DERIVATIVE, 1, 0.3, 0.6), 2 / 5.5, 1e-5);
    NEAR(read_field(field, CHEBDEG_FLUX, 0, 0.3, 0.6), -0.4, 1e-5);
    NEAR(read_field(field, CHEBDEG_FLUX, 1, 0.3, 0.6), -1.7, 1e-5);
    chebdeg_field_free(field);
}

static void steady_box(void) {
    chebdeg_separable *square = rectangle_of(held_rod(1, 0, 0), held_rod(1, 0, 0));
    chebdeg_box *box;
    chebdeg_field *field;
    OK(chebdeg_box_new(square, &box));
    chebdeg_separable_free(square);
    OK(chebdeg_box_set_callback(box, CHEBDEG_CONDUCTIVITY, exponential, NULL));
    OK(chebdeg_box_set_callback(box, CHEBDEG_ADDED_FLUX, shear, NULL));
    OK(chebdeg_box_set_side(box, 0, CHEBDEG_LEFT, 0, 1, CHEBDEG_VALUE, logarithm, NULL));
    OK(chebdeg_box_set_side(box, 0, CHEBDEG_RIGHT, 0, 1, CHEBDEG_FLUX, outflow, NULL));
    OK(chebdeg_box_set_side(box, 1, CHEBDEG_LEFT, 0, 1, CHEBDEG_VALUE, logarithm, NULL));
    OK(chebdeg_box_set_side(box, 1, CHEBDEG_RIGHT, 0, 1, CHEBDEG_VALUE, logarithm, NULL));
    OK(chebdeg_box_solve(box, &field));
    OK(chebdeg_field_save(field, sizeof bytes, bytes, &size));
    chebdeg_field_free(field);
    chebdeg_box_free(box);
    check_box_bytes();
    read_bytes(DIRECTORY "field_box.bin");
    check_box_bytes();
}

static int32_t lowest_mode(size_t n, const double *points, double *out, void *user) {
    UNUSED(user);
    for (size_t i = 0; i < n; i++) out[i] = sin(points[i]) * sin(points[n + i]);
    return 0;
}

static double note_time(double t, void *user) {
    double *latest = user;
    *latest = t;
    return 0;
}

/* On a square of side pi, sin(x) sin(y) decays as exp(-2 t). */
static void box_in_time(void) {
    const double times[2] = {0.25, 0.5};
    chebdeg_separable *square = rectangle_of(held_rod(PI, 0, 0), held_rod(PI, 0, 0));
    chebdeg_box *box;
    chebdeg_field *fields[2];
    double latest = 0;
    double reached;
    OK(chebdeg_box_new(square, &box));
    chebdeg_separable_free(square);
    OK(chebdeg_box_set_initial(box, lowest_mode, NULL));
    OK(chebdeg_box_set_progress(box, note_time, &latest));
    OK(chebdeg_box_evolve(box, 0, 2, times, fields, &reached));
    HOLDS(reached == 0.5);
    NEAR(latest, 0.5, 1e-12);
    for (int i = 0; i < 2; i++) {
        NEAR(read_field(fields[i], CHEBDEG_VALUE, 0, 1, 2), exp(-2 * times[i]) * sin(1) * sin(2), 1e-4);
        chebdeg_field_free(fields[i]);
    }
    chebdeg_box_free(box);
}

int main(void) {
    resolution_in_x();
    breaks_and_resolution_in_time();
    interrupt();
    obstacle();
    porous_medium(1e-6, DIRECTORY "evolution_porous.bin");
    porous_medium(1e-3, DIRECTORY "evolution_porous_loose.bin");
    melting();
    moving_contact();
    interface_function();
    modes();
    growing_eigenfunction();
    eigenfunction_with_an_interface();
    spheres();
    plates();
    steady_box();
    box_in_time();
    return 0;
}
