/* The benchmark's problems, each in the form that each solver takes. */
#include "bench.h"

#define OF_X(name, expression) static double name(double x) { (void)x; return expression; }
#define EQUATION(name, ...) static second name(double x, double u, double du) { (void)x, (void)u, (void)du; return (second){__VA_ARGS__}; }
#define REACTION(name, expression)                                                                                \
    static int32_t name(size_t n, const double *x, const double *us, const double *du, double *out, void *user) { \
        (void)x, (void)du, (void)user;                                                                            \
        for (size_t i = 0; i < n; i++) { double u = us[i]; out[i] = expression; }                                 \
        return 0;                                                                                                 \
    }
#define VALUE(value) {1, 0, value}
#define NO_SLOPE {0, 1, 0}

static void power(chebdeg_problem *p, int32_t term, double value, double alpha, double beta) {
    if (value != 1 || (term != CHEBDEG_P && term != CHEBDEG_W)) check(chebdeg_set_constant(p, term, value));
    if (alpha != 0 || beta != 0) check(chebdeg_set_exponents(p, term, alpha, beta));
}
static void right(chebdeg_problem *p, double value) { check(chebdeg_set_dirichlet(p, CHEBDEG_RIGHT, value)); }
static void pinned(chebdeg_problem *p) { check(chebdeg_set_dirichlet(p, CHEBDEG_LEFT, 0)), right(p, 0); }

OF_X(zero, 0) OF_X(one, 1) OF_X(minus_one, -1) OF_X(four, 4) OF_X(identity, x) OF_X(square, x * x)
OF_X(root, sqrt((1 - x) * (1 + x)))

static void paper_1(chebdeg_problem *p) { power(p, CHEBDEG_P, 1, 0.5, 0.5), power(p, CHEBDEG_RHS, -1, 0, 0), pinned(p); }
OF_X(paper_1_u, -root(x))
EQUATION(paper_1_x, (x * du + root(x)) / (1 - x * x), 0, x / (1 - x * x))
EQUATION(paper_1_t, sin(x), 0, 0)

OF_X(paper_3_g, (M_PI * M_PI * (1 - x * x) * (1 - x * x) - 4 * x * x + 2) * sin(M_PI * x) + 5 * M_PI * x * (1 - x * x) * cos(M_PI * x))
static double paper_3_callback(double x, void *user) { return (void)user, paper_3_g(x); }
static void paper_3(chebdeg_problem *p) {
    power(p, CHEBDEG_P, 1, 0.5, 0.5), pinned(p);
    check(chebdeg_set_exponents(p, CHEBDEG_RHS, -0.5, -0.5));
    check(chebdeg_set_callback(p, CHEBDEG_RHS, paper_3_callback, NULL));
}
OF_X(paper_3_f, paper_3_g(x) / root(x))
OF_X(paper_3_u, (1 - x * x) * sin(M_PI * x))
EQUATION(paper_3_x, (x * du - paper_3_g(x)) / (1 - x * x), 0, x / (1 - x * x))

static void triangular(chebdeg_problem *p) { power(p, CHEBDEG_P, 1, 1, 0), power(p, CHEBDEG_Q, 4, 0, 0), right(p, 1); }
static double bessel_series(double x) {
    double sum = 1;
    for (int k = 30; k > 0; k--) sum = 1 + sum * 4 * x / (k * k);
    return sum;
}
OF_X(triangular_u, bessel_series(x) / bessel_series(1))
EQUATION(triangular_x, (4 * u - du) / x, 4 / x, -1 / x)

#define SIGMA 1.5615528128088303
static void concave(chebdeg_problem *p) { power(p, CHEBDEG_P, 1, 2, 0), power(p, CHEBDEG_Q, 4, 0, 0), right(p, 1); }
OF_X(concave_u, pow(x, SIGMA))
EQUATION(concave_x, (4 * u / x - 2 * du) / x, 4 / (x * x), -2 / x)
OF_X(fourth_root, sqrt(sqrt(x)))
EQUATION(concave_t, (64 * u / x - 5 * du) / x, 64 / (x * x), -5 / x)

static void weak(chebdeg_problem *p) { power(p, CHEBDEG_P, 1, 0.7, 0), power(p, CHEBDEG_RHS, 1, 0, 0), pinned(p); }
OF_X(weak_p, pow(x, 0.7))
OF_X(weak_u, (pow(x, 0.3) - pow(x, 1.3)) / 1.3)
EQUATION(weak_x, -0.7 * du / x - pow(x, -0.7), 0, -0.7 / x)
OF_X(weak_t_of, pow(x, 0.3))
EQUATION(weak_t, -pow(x, 7.0 / 3) / 0.09, 0, 0)

static void sphere(chebdeg_problem *p) {
    check(chebdeg_set_geometry(p, 2)), check(chebdeg_set_neumann(p, CHEBDEG_LEFT, 0));
    power(p, CHEBDEG_Q, 100, 0, 0), right(p, 1);
}
OF_X(sphere_q, 100 * x * x)
OF_X(sphere_u, (x > 0 ? sinh(10 * x) / x : 10) / sinh(10))
EQUATION(sphere_x, 100 * u - 2 * du / x, 100, -2 / x)

static void layer(chebdeg_problem *p) { power(p, CHEBDEG_P, 1e-6, 0, 0), power(p, CHEBDEG_Q, 1, 0, 0), power(p, CHEBDEG_RHS, 1, 0, 0), pinned(p); }
OF_X(layer_p, 1e-6)
OF_X(layer_u, 1 - exp(-1e3 * x) - exp(1e3 * (x - 1)))
EQUATION(layer_x, 1e6 * (u - 1), 1e6, 0)

const problem LINEAR[7] = {
    {"paper-1", paper_1, paper_1_u, {-1, 1, paper_1_x, VALUE(0), VALUE(0), NULL, 0}, {0, M_PI, paper_1_t, VALUE(0), VALUE(0), acos, 0},
     {root, zero, minus_one, 1, 1, 0}},
    {"paper-3-declared", paper_3, paper_3_u, {-1, 1, paper_3_x, VALUE(0), VALUE(0), NULL, 0}, .volumes = {root, zero, paper_3_f, 1, 1, 0}},
    {"fin-triangular", triangular, triangular_u, {0, 1, triangular_x, {4, -1, 0}, VALUE(1), NULL, 0}, .volumes = {identity, four, zero, 0, 0, 1}},
    {"fin-concave", concave, concave_u, {0, 1, concave_x, VALUE(0), VALUE(1), NULL, 0}, {0, 1, concave_t, VALUE(0), VALUE(1), fourth_root, 0},
     {square, four, zero, 0, 0, 1}},
    {"power-0.7", weak, weak_u, {0, 1, weak_x, VALUE(0), VALUE(0), NULL, 0}, {0, 1, weak_t, VALUE(0), VALUE(0), weak_t_of, 0},
     {weak_p, zero, one, 1, 0, 0}},
    {"sphere", sphere, sphere_u, {0, 1, sphere_x, NO_SLOPE, VALUE(1), NULL, 0}, .volumes = {square, sphere_q, zero, 0, 0, 1}},
    {"layer", layer, layer_u, {0, 1, layer_x, VALUE(0), VALUE(0), NULL, 0}, .volumes = {layer_p, one, one, 1, 1, 0}},
};

static void radial(chebdeg_problem *p, double m, chebdeg_state_function r) { check(chebdeg_set_geometry(p, m)), check(chebdeg_set_reaction(p, r, NULL)); }

#define STAR_EDGE 0.8660254037844386
REACTION(star_r, -u * u * u * u * u)
static void star(chebdeg_problem *p) { radial(p, 2, star_r), right(p, STAR_EDGE); }
OF_X(star_u, 1 / sqrt(1 + x * x / 3))
EQUATION(star_x, -u * u * u * u * u - 2 * du / x, -5 * u * u * u * u, -2 / x)

REACTION(ignition_r, -exp(u))
static void ignition(chebdeg_problem *p) { radial(p, 1, ignition_r), right(p, 0); }
OF_X(ignition_u, 2 * log((4 - sqrt(8)) / (1 + (3 - sqrt(8)) * x * x)))
EQUATION(ignition_x, -exp(u) - du / x, -exp(u), -1 / x)

#define UPTAKE 0.76129
#define HALF 0.03119
REACTION(oxygen_r, UPTAKE * u / (u + HALF))
static void oxygen(chebdeg_problem *p) { radial(p, 2, oxygen_r), check(chebdeg_set_robin(p, CHEBDEG_RIGHT, 5, -1, 5)); }
EQUATION(oxygen_x, UPTAKE * u / (u + HALF) - 2 * du / x, UPTAKE * HALF / ((u + HALF) * (u + HALF)), -2 / x)

/* The reference is a power series in x^2, with its first term adjusted until the end condition holds. */
static double oxygen_u(double x) {
    enum { TERMS = 30 };
    static double u[TERMS + 1];
    for (int pass = u[0] ? 40 : 0; pass < 40; pass++) {
        double reciprocal[TERMS], miss = u[0] - 1;
        if (pass == 0) u[0] = 1, miss = 0;
        for (int n = 0; n < TERMS; n++) {
            reciprocal[n] = n == 0;
            for (int k = 0; k < n; k++) reciprocal[n] -= reciprocal[k] * u[n - k];
            reciprocal[n] /= u[0] + HALF;
            u[n + 1] = UPTAKE * ((n == 0) - HALF * reciprocal[n]) / ((2 * n + 2) * (2 * n + 3));
            miss += u[n + 1] * (1 + 0.4 * (n + 1));
        }
        u[0] -= miss;
    }
    double sum = 0;
    for (int n = TERMS; n >= 0; n--) sum = sum * x * x + u[n];
    return sum;
}

const problem NONLINEAR[3] = {
    {"lane-emden-5", star, star_u, .as_typed = {0, 1, star_x, NO_SLOPE, VALUE(STAR_EDGE), NULL, 1}},
    {"ignition", ignition, ignition_u, .as_typed = {0, 1, ignition_x, NO_SLOPE, VALUE(0), NULL, 1}},
    {"oxygen-in-a-cell", oxygen, oxygen_u, .as_typed = {0, 1, oxygen_x, NO_SLOPE, {5, 1, 5}, NULL, 1}},
};
