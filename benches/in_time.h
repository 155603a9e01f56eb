/* What the benchmarks in time share. */
#ifndef IN_TIME_H
#define IN_TIME_H

#include "bench.h"

/* The problems that docs/benchmarks.md calls A to E, and the sphere whose inflow a host changes. */
typedef enum { SPHERE, BURGERS, PAPER, POROUS, NONLINEAR_SPHERE, HOST } transient_kind;
typedef struct {
    transient_kind kind;
    const char *name;
    double a, b, duration;
    double (*initial)(double x), (*final)(double x);
} transient;
extern const transient TRANSIENTS[6];

#define VISCOSITY 1e-3
enum { CHANGES = 1000 };
/* The host's inflow during one of its steps. */
static inline double host_inflow(int step) { return 1 + sin(step * step * 0.37); }

/* Finite volumes under CVODE or IDA. With extrapolation, twice the cells are solved too. */
typedef struct {
    const transient *of;
    int cells, is_extrapolated;
    double grading, tolerance;
} volumes_job;
void solve_volumes(void *volumes_job);
/* The error at its own nodes, relative to the largest |u| of the run. */
double volumes_error(const volumes_job *);

/* The double layer's potential is -1 and 1 at the ends, and has this permittivity. */
#define PERMITTIVITY 0.005
#define CHARGING_TIME 0.5
/* Writes the nodes, and the first ion's concentration at each. */
void charge_volumes(const volumes_job *, double *x, double *ions);

/* BACOLRI's best settings, if it reaches the target. */
result tuned_bacolri(const transient *, double target);

/* The hot pellet's rate, and its Biot numbers for mass and heat. */
static inline double pellet_rate(double c, double temperature) { return c * exp(12 - 12 / temperature); }
static const double PELLET_SOURCES[2] = {-4, 0.2}, PELLET_BIOT[2] = {50, 10};
/* The fastest settings whose error is within the target. It writes the reference for u(0), from the finest. */
result pellet_colnew(double target, double *centre);

void compare_in_time(FILE *curves), compare_systems(void);

#endif
