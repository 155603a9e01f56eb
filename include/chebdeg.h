/* chebdeg: solves -(p u')' + c u' + q u = f on (a, b), where p may vanish or blow up at the ends.
 * Generated from src/ffi; do not edit. Licence: MIT OR Apache-2.0.
 *
 * Each term is (x-a)^alpha (b-x)^beta g(x). The flux is -p u', positive toward larger x at both ends.
 *
 * Rules for every call
 * - A status other than CHEBDEG_OK leaves a sentence in chebdeg_last_error(). NULL, NaN, infinity and an unknown
 *   selector are CHEBDEG_INVALID_ARGUMENT. A size past a limit, or memory that cannot be had, is CHEBDEG_LIMIT.
 * - A failed call changes no handle and sets its out-handle to NULL. CHEBDEG_NOT_CONVERGED is the exception: it hands
 *   over the best result, with an honest error estimate, and the caller frees it.
 * - Arrays are copied, or used during the call only. A NULL array is valid with a length of 0.
 * - A callback and its user pointer must live as long as the problem is solved with them. It runs on the calling
 *   thread, only strictly inside (a, b), with floating-point traps off, and must return normally. It may make any
 *   call that does not change or free a handle in use.
 * - Solutions and plans outlive their problem and never call back.
 * - Calls that take a const handle may run on it from many threads at once.
 * - The library starts no threads, prints nothing, opens no files of yours, never unwinds into its host, and leaves the
 *   floating-point settings and flags as it found them.
 */

#ifndef CHEBDEG_H
#define CHEBDEG_H

#include <stddef.h>
#include <stdint.h>

/**
 * Status: done. For an adaptive solve, the error of u is within the tolerance.
 */
#define CHEBDEG_OK 0

/**
 * Status: the tolerance was not reached. The best result is returned.
 */
#define CHEBDEG_NOT_CONVERGED 1

/**
 * Status: NULL, NaN, a >= b, an unknown selector, or a point outside the interval.
 */
#define CHEBDEG_INVALID_ARGUMENT 2

/**
 * Status: there is no solution, or no unique one.
 */
#define CHEBDEG_ILL_POSED 3

/**
 * Status: a callback gave NaN or infinity.
 */
#define CHEBDEG_NOT_FINITE 4

/**
 * Status: a callback returned a nonzero status.
 */
#define CHEBDEG_CALLBACK_FAILED 5

/**
 * Status: a size is past a documented limit, or its memory could not be had.
 */
#define CHEBDEG_LIMIT 6

/**
 * Status: a meaningful request that is not served.
 */
#define CHEBDEG_UNSUPPORTED 7

/**
 * Status: a bug in the library.
 */
#define CHEBDEG_INTERNAL 8

/**
 * Term: the right-hand side f, at first 0.
 */
#define CHEBDEG_RHS 0

/**
 * Term: p, at first 1.
 */
#define CHEBDEG_P 1

/**
 * Term: c, at first 0.
 */
#define CHEBDEG_C 2

/**
 * Term: q, at first 0.
 */
#define CHEBDEG_Q 3

/**
 * Term: the weight w of a reaction, a time derivative or an eigenvalue, at first 1.
 */
#define CHEBDEG_W 4

/**
 * Term: u at the start of an evolution, at first 0.
 */
#define CHEBDEG_INITIAL 5

/**
 * Term: the obstacle, which u may not fall below. There is none at first, and a constant of -1e300 removes it.
 */
#define CHEBDEG_OBSTACLE 6

/**
 * End: a.
 */
#define CHEBDEG_LEFT 0

/**
 * End: b.
 */
#define CHEBDEG_RIGHT 1

/**
 * Interpolation: the not-a-knot cubic spline.
 */
#define CHEBDEG_SPLINE 0

/**
 * Interpolation: straight lines.
 */
#define CHEBDEG_LINEAR 1

/**
 * Interpolation: y[i] from x[i] to the next larger x, and the last value to b.
 */
#define CHEBDEG_STEPS 2

/**
 * Interpolation: one polynomial, for Chebyshev or Gauss points. Points on which it is unstable are refused.
 */
#define CHEBDEG_POLYNOMIAL 3

/**
 * Interpolation: the cubic that does not overshoot, so a positive table stays positive.
 */
#define CHEBDEG_MONOTONE 4

/**
 * What: u.
 */
#define CHEBDEG_VALUE 0

/**
 * What: u'.
 */
#define CHEBDEG_DERIVATIVE 1

/**
 * What: the flux -p u', per unit area and positive toward larger x.
 */
#define CHEBDEG_FLUX 2

/**
 * Part: k, which replaces each problem's own conductivity.
 */
#define CHEBDEG_CONDUCTIVITY 0

/**
 * Part: g, which is added to the flux.
 */
#define CHEBDEG_ADDED_FLUX 1

/**
 * Part: s, which is added to f.
 */
#define CHEBDEG_SOURCE 2

/**
 * Part: mu, at first 1. It replaces a storage.
 */
#define CHEBDEG_CAPACITY 3

/**
 * Part: theta, which makes the first term w d(theta)/dt. It replaces a capacity.
 */
#define CHEBDEG_STORAGE 4

/**
 * A two-dimensional separable problem with time, and with terms that do not separate.
 */
typedef struct chebdeg_box chebdeg_box;

/**
 * Many copies of one problem, which are stepped together.
 */
typedef struct chebdeg_cells chebdeg_cells;

/**
 * A system's state at one time, for a host that keeps its own time loop.
 */
typedef struct chebdeg_evolution chebdeg_evolution;

/**
 * A solved separable problem, or a box at one time.
 */
typedef struct chebdeg_field chebdeg_field;

/**
 * A factored problem with fixed nodes, for many right-hand sides.
 */
typedef struct chebdeg_plan chebdeg_plan;

/**
 * An equation with its end conditions and tolerance.
 */
typedef struct chebdeg_problem chebdeg_problem;

/**
 * Two or three problems, as the axes of a rectangle or a box.
 */
typedef struct chebdeg_separable chebdeg_separable;

/**
 * A factored separable problem with fixed nodes, for many sources.
 */
typedef struct chebdeg_separable_plan chebdeg_separable_plan;

/**
 * A solved problem or an eigenfunction.
 */
typedef struct chebdeg_solution chebdeg_solution;

/**
 * One or more problems, and the functions of time and of all their unknowns.
 */
typedef struct chebdeg_system chebdeg_system;

/**
 * What a call returns: CHEBDEG_OK, or why not.
 */
typedef int32_t chebdeg_status;

/**
 * Returns 0 to go on, or anything else to end the call.
 */
typedef int32_t (*chebdeg_poll_function)(void *user);

/**
 * A function of x.
 */
typedef double (*chebdeg_function)(double x, void *user);

/**
 * Writes a function of x[i] to out[i] for i < n. Returns 0, or anything else to stop the solve.
 */
typedef int32_t (*chebdeg_vector_function)(size_t n, const double *x, double *out, void *user);

/**
 * Writes a function of x[i], u[i] and the derivative du[i] to out[i] for i < n. Returns 0, or anything else to stop
 * the solve. NaN in out means that the state is outside the function's domain, and shortens the step.
 */
typedef int32_t (*chebdeg_state_function)(size_t n,
                                          const double *x,
                                          const double *u,
                                          const double *du,
                                          double *out,
                                          void *user);

/**
 * Writes a part of a system at n points. u, du and out hold one column of n values for each component, and z holds the
 * scalars. Returns 0, or anything else to stop the call. NaN in out means that the state is outside its domain.
 */
typedef int32_t (*chebdeg_part_function)(size_t n,
                                         const double *x,
                                         double t,
                                         const double *u,
                                         const double *du,
                                         const double *z,
                                         double *out,
                                         void *user);

/**
 * Writes the residuals of the conditions at an end. u, flux and out hold one value for each component, and out arrives
 * zeroed. Returns 0, or anything else to stop the call.
 */
typedef int32_t (*chebdeg_end_function)(double t,
                                        const double *u,
                                        const double *flux,
                                        const double *z,
                                        double *out,
                                        void *user);

/**
 * Writes the residuals that fix the scalars z, whose rates are dz, or the value that stops a run. u and flux hold every
 * component at a, then every component at b. integral holds each one's, with x^m dx. Returns 0, or anything else to
 * stop the call.
 */
typedef int32_t (*chebdeg_global_function)(double t,
                                           const double *u,
                                           const double *flux,
                                           const double *integral,
                                           const double *z,
                                           const double *dz,
                                           double *out,
                                           void *user);

/**
 * Writes a function at n points to out. points holds one column of n coordinates for each axis. Returns 0, or anything
 * else to stop the solve.
 */
typedef int32_t (*chebdeg_point_function)(size_t n, const double *points, double *out, void *user);

/**
 * Writes a part at x[i] and u[i] to out[i] for i < n. Point i belongs to cell[i], which counts from 0. Returns 0, or
 * anything else to stop the call. NaN in out means that u is outside the function's domain.
 */
typedef int32_t (*chebdeg_cell_function)(size_t n,
                                         const size_t *cell,
                                         const double *x,
                                         const double *u,
                                         double *out,
                                         void *user);

/**
 * Writes a term of a box at n points. points and du hold one column of n values for each axis, and so does out for
 * CHEBDEG_CONDUCTIVITY and CHEBDEG_ADDED_FLUX. Returns 0, or anything else to stop the call. NaN in out means that the
 * state is outside its domain.
 */
typedef int32_t (*chebdeg_box_function)(size_t n,
                                        const double *points,
                                        double t,
                                        const double *u,
                                        const double *du,
                                        double *out,
                                        void *user);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The library's version, such as "0.1.0". The string is static.
 */
const char *chebdeg_version(void);

/**
 * The name of a status, such as "CHEBDEG_ILL_POSED". The string is static, and never NULL.
 */
const char *chebdeg_status_string(chebdeg_status status);

/**
 * The message of this thread's last call that did not return CHEBDEG_OK. It is never NULL, and is valid until the
 * thread's next such call.
 */
const char *chebdeg_last_error(void);

/**
 * Has poll called at least every tenth of a second in this thread's long calls. If it returns anything but 0, the call
 * ends with CHEBDEG_CALLBACK_FAILED. NULL removes it.
 */
void chebdeg_set_interrupt(chebdeg_poll_function poll, void *user);

/**
 * Makes the problem -u'' = 0 on (a, b), with no end conditions. Free it with chebdeg_problem_free.
 */
chebdeg_status chebdeg_problem_new(double a, double b, chebdeg_problem **out);

/**
 * The same on an interval with an infinite end, as a magnitude of 1e300 or more is. scale is the length over which
 * things happen, or 0 to have it found. At an infinite end, exponents must be 0 and a value is the limit of u.
 */
chebdeg_status chebdeg_problem_new_infinite(double a, double b, double scale, chebdeg_problem **out);

/**
 * Makes the paper's problem on (a, b): both exponents of p are 1/2, and u = 0 at both ends.
 */
chebdeg_status chebdeg_problem_new_chebyshev(double a, double b, chebdeg_problem **out);

/**
 * Makes a copy of a problem. It shares the callbacks and their user pointers.
 */
chebdeg_status chebdeg_problem_clone(const chebdeg_problem *problem, chebdeg_problem **out);

/**
 * Frees a problem. NULL does nothing.
 */
void chebdeg_problem_free(chebdeg_problem *problem);

/**
 * Makes a term's factor g constant. This and the next four calls replace the factor, and keep the exponents.
 */
chebdeg_status chebdeg_set_constant(chebdeg_problem *problem, int32_t term, double value);

/**
 * Gives a term's factor as a function. It may vanish or blow up at an end, and the solver finds the power; declaring
 * it with chebdeg_set_exponents is faster and keeps the last digits.
 */
chebdeg_status chebdeg_set_callback(chebdeg_problem *problem, int32_t term, chebdeg_function g, void *user);

/**
 * As chebdeg_set_callback, for a function that takes many points at once and can fail.
 */
chebdeg_status chebdeg_set_vector_callback(chebdeg_problem *problem,
                                           int32_t term,
                                           chebdeg_vector_function g,
                                           void *user);

/**
 * Gives a term's factor as n samples, which are copied. x may rise or fall, be uneven, reach past the interval, or
 * stop up to one spacing short of an end, where the end piece is extended. Toward an infinite end, the outermost value
 * holds. A repeated x marks a jump. The tolerance is measured against the problem with the interpolated term.
 */
chebdeg_status chebdeg_set_samples(chebdeg_problem *problem,
                                   int32_t term,
                                   size_t n,
                                   const double *x,
                                   const double *y,
                                   int32_t interpolation);

/**
 * Gives a term's factor as a copy of a solution, whose interval must cover the problem's.
 */
chebdeg_status chebdeg_set_solution(chebdeg_problem *problem, int32_t term, const chebdeg_solution *solution);

/**
 * Multiplies a term's factor by (x-a)^alpha (b-x)^beta. Both start at 0.
 */
chebdeg_status chebdeg_set_exponents(chebdeg_problem *problem, int32_t term, double alpha, double beta);

/**
 * Makes the first term -x^-m (x^m p u')': m is 0 for a slab, 1 for a cylinder, 2 for a sphere. It needs a >= 0. The
 * flux stays -p u', and integrals and quadrature weights are taken with x^m dx.
 */
chebdeg_status chebdeg_set_geometry(chebdeg_problem *problem, double m);

/**
 * Gives the width in x of the narrowest feature that the callbacks may have. 0, the default, means a thousandth of the
 * interval, or on an infinite one a hundredth of the distance. Infinity, as any length of 1e300 or more is, declares
 * the callbacks smooth in x and u, and skips the search between nodes.
 */
chebdeg_status chebdeg_set_resolution(chebdeg_problem *problem, double length);

/**
 * Names n known jumps, kinks or narrow features in [a, b], in any order, replacing any named before. Those wider than
 * the resolution are found without one.
 */
chebdeg_status chebdeg_set_breakpoints(chebdeg_problem *problem, size_t n, const double *x);

/**
 * Lets the callbacks of a system see only values of u from low to high. Either may be infinite, as any magnitude of
 * 1e300 or more is. A conductivity may vanish at a bound. The range is no constraint: a solution that leaves it by more
 * than the tolerance is CHEBDEG_NOT_CONVERGED.
 */
chebdeg_status chebdeg_set_range(chebdeg_problem *problem, double low, double high);

/**
 * Asks for max|error| <= absolute + relative * max|u|. They start as 1e-10 (in time, 1e-6) and 0, and must not both be 0.
 */
chebdeg_status chebdeg_set_tolerance(chebdeg_problem *problem,
                                     double relative,
                                     double absolute);

/**
 * Selects the paper's scheme, which serves p = const * sqrt((x-a)(b-x)), c = q = 0 and Dirichlet values.
 *
 * With degree >= 2 a solve is CHEBDEG_NOT_CONVERGED if it misses a tolerance from chebdeg_set_tolerance. If none was
 * set, it is CHEBDEG_OK, and the estimate tells the error. With 0 the degree grows until the tolerance is met. With
 * points > 0 the load uses the paper's Gauss-Legendre rule of that many nodes, and with 0 a fast rule.
 */
chebdeg_status chebdeg_set_galerkin(chebdeg_problem *problem, size_t degree, size_t points);

/**
 * States u = value at an end, replacing any earlier condition there.
 *
 * At a principal end, such as a sphere's centre, no condition can be imposed. One that is stated there is checked:
 * the solve is CHEBDEG_ILL_POSED unless the bounded solution meets it.
 */
chebdeg_status chebdeg_set_dirichlet(chebdeg_problem *problem, int32_t end, double value);

/**
 * States u' = value at an end. Where p vanishes this means zero flux, and a value other than 0 is checked.
 */
chebdeg_status chebdeg_set_neumann(chebdeg_problem *problem, int32_t end, double value);

/**
 * States -p u' = value at an end. The flux is positive toward larger x, at both ends.
 */
chebdeg_status chebdeg_set_flux(chebdeg_problem *problem, int32_t end, double value);

/**
 * States cu * u + cflux * flux = value at an end. Cooling with a coefficient h to a level u0 is (h, 1, h * u0) at the
 * left end, and (h, -1, h * u0) at the right.
 */
chebdeg_status chebdeg_set_robin(chebdeg_problem *problem, int32_t end, double cu, double cflux, double value);

/**
 * Asks for the less singular solution at an end. That is the default at a principal end, and zero flux at a regular one.
 */
chebdeg_status chebdeg_set_bounded(chebdeg_problem *problem,
                                   int32_t end);

/**
 * Makes u and the flux equal at the two ends. A later end condition undoes it.
 */
chebdeg_status chebdeg_set_periodic(chebdeg_problem *problem);

/**
 * States u(x-) - ratio * u(x+) = resistance * flux(x-) and flux(x+) - flux(x-) = source, at an x strictly inside: a
 * partition coefficient, a contact resistance and a point source. A second call at the same x replaces the first.
 */
chebdeg_status chebdeg_add_interface(chebdeg_problem *problem,
                                     double x,
                                     double ratio,
                                     double resistance,
                                     double source);

/**
 * Solves a problem. On CHEBDEG_OK and on CHEBDEG_NOT_CONVERGED, *out is a solution to free with chebdeg_solution_free.
 */
chebdeg_status chebdeg_solve(const chebdeg_problem *problem, chebdeg_solution **out);

/**
 * Writes the value, derivative or flux at n points in any order. out may be x itself.
 *
 * At an end the result is the limit, which may be infinite; at a jump, the limit from the right. A point that misses
 * the interval by rounding alone counts as the end.
 */
chebdeg_status chebdeg_evaluate(const chebdeg_solution *solution, int32_t what, size_t n, const double *x, double *out);

/**
 * Writes an estimate of max|error| / max|what|. It is infinite for an unbounded quantity.
 */
chebdeg_status chebdeg_error_estimate(const chebdeg_solution *solution, int32_t what, double *out);

/**
 * Writes the integral of weight(x) u(x) x^m dx. A NULL weight is 1. The weight may jump, or blow up at an end.
 *
 * The status is CHEBDEG_NOT_CONVERGED if the quadrature's relative error is above both 1e-11 and the solution's own.
 */
chebdeg_status chebdeg_integral(const chebdeg_solution *solution, chebdeg_function weight, void *user, double *out);

/**
 * Writes the number of panels that a solution needed. It is 1 for the paper's scheme.
 */
chebdeg_status chebdeg_panels(const chebdeg_solution *solution, size_t *count);

/**
 * Writes the coefficients of T_0 .. T_degree of a solution from the paper's scheme.
 *
 * It always sets *count, so a capacity of 0 asks for the size. Any other capacity below *count is an invalid argument.
 */
chebdeg_status chebdeg_coefficients(const chebdeg_solution *solution, size_t capacity, double *out, size_t *count);

/**
 * Writes the 2-norm condition number of the paper's matrix for a degree of at least 2.
 */
chebdeg_status chebdeg_galerkin_condition(size_t degree, double *out);

/**
 * Writes the ends of a solution's interval.
 */
chebdeg_status chebdeg_solution_interval(const chebdeg_solution *solution, double *a, double *b);

/**
 * Writes a solution as bytes that every later release can load.
 *
 * It always sets *size, so a capacity of 0 asks for it. Any other capacity below *size is an invalid argument.
 */
chebdeg_status chebdeg_solution_save(const chebdeg_solution *solution, size_t capacity, void *bytes, size_t *size);

/**
 * Makes the solution that was saved as these bytes. On the same processor it gives the same bits. Damaged bytes are an
 * invalid argument.
 */
chebdeg_status chebdeg_solution_load(size_t size, const void *bytes, chebdeg_solution **out);

/**
 * Writes, in rising order, the points inside the interval where u crosses a level, or reaches a stretch on which it stays
 * there, as at a front.
 *
 * It always sets *count, so a capacity of 0 asks for it. Any other capacity below *count is an invalid argument.
 */
chebdeg_status chebdeg_crossings(const chebdeg_solution *solution,
                                 double level,
                                 size_t capacity,
                                 double *x,
                                 size_t *count);

/**
 * Frees a solution. NULL does nothing.
 */
void chebdeg_solution_free(chebdeg_solution *solution);

/**
 * Fixes at least min_nodes nodes, which resolve the operator's own layers and the problem's present right-hand side,
 * and factors once. On CHEBDEG_OK and on CHEBDEG_NOT_CONVERGED, *out is a plan to free with chebdeg_plan_free.
 */
chebdeg_status chebdeg_plan_new(const chebdeg_problem *problem, size_t min_nodes, chebdeg_plan **out);

/**
 * Writes the number of nodes.
 */
chebdeg_status chebdeg_plan_size(const chebdeg_plan *plan, size_t *n);

/**
 * Writes the nodes, and their quadrature weights unless weights is NULL.
 *
 * The nodes never fall. The first is a and the last b, with weights of 0; the others lie strictly inside.
 */
chebdeg_status chebdeg_plan_nodes(const chebdeg_plan *plan, double *x, double *weights);

/**
 * Solves for count right-hand sides.
 *
 * f holds count columns of n values of the right-hand side's factor g at the nodes, one column after another; its
 * values at a and b are ignored. u receives the solutions at the nodes, and may be f. left and right hold each
 * column's value of the end condition, or are NULL for the problem's own. error is NULL or receives each column's
 * relative error estimate. A column that the nodes do not resolve is still written, and the status is then
 * CHEBDEG_NOT_CONVERGED. A successful call allocates at most once.
 */
chebdeg_status chebdeg_plan_solve(const chebdeg_plan *plan,
                                  size_t count,
                                  const double *f,
                                  const double *left,
                                  const double *right,
                                  double *u,
                                  double *error);

/**
 * Solves for one column, as chebdeg_plan_solve does, and makes a solution that can be evaluated anywhere.
 */
chebdeg_status chebdeg_plan_solution(const chebdeg_plan *plan,
                                     const double *f,
                                     const double *left,
                                     const double *right,
                                     chebdeg_solution **out);

/**
 * Frees a plan. NULL does nothing.
 */
void chebdeg_plan_free(chebdeg_plan *plan);

/**
 * Adds w r(x, u, u') to the left side of the equation, so that chebdeg_solve iterates. NULL removes it.
 */
chebdeg_status chebdeg_set_reaction(chebdeg_problem *problem, chebdeg_state_function r, void *user);

/**
 * Multiplies p by a positive k(x, u, u'), so that chebdeg_solve iterates and every flux is -p k u'. k may vanish at a
 * Dirichlet value. NULL removes it.
 */
chebdeg_status chebdeg_set_conductivity(chebdeg_problem *problem, chebdeg_state_function k, void *user);

/**
 * Starts the iteration from u(x). NULL returns to the default start, which is built from the end conditions.
 */
chebdeg_status chebdeg_set_guess(chebdeg_problem *problem, chebdeg_function u, void *user);

/**
 * Starts the iteration from a copy of a solution, for continuation. One on another interval is stretched to fit.
 */
chebdeg_status chebdeg_set_guess_solution(chebdeg_problem *problem, const chebdeg_solution *solution);

/**
 * Finds count eigenvalues of -(p u')' + c u' + q u = lambda w u, from index first. Eigenvalue k, counted from 0, is
 * the one whose function has k zeros inside the interval.
 *
 * errors is NULL or receives absolute error estimates. The relative tolerance applies to the larger of |lambda| and
 * the gap to its neighbour. functions is NULL or receives count solutions for the caller to free, each scaled so that
 * the integral of w u^2 is 1 and u is positive next to a. f is ignored, and end conditions must have the value 0.
 * p must be positive, w not negative, the problem linear and the eigenvalues below any continuous spectrum; otherwise
 * CHEBDEG_UNSUPPORTED.
 */
chebdeg_status chebdeg_eigensolve(const chebdeg_problem *problem,
                                  size_t first,
                                  size_t count,
                                  double *values,
                                  double *errors,
                                  chebdeg_solution **functions);

/**
 * Counts the eigenvalues that are less than below. It is CHEBDEG_LIMIT if there is no end to them.
 */
chebdeg_status chebdeg_eigencount(const chebdeg_problem *problem, double below, size_t *count);

/**
 * Makes the system w mu u_t + (flux)' + c u' + q u + w r = f + s with flux = -p k u' + g, one equation for each problem.
 *
 * The problems are copied, and share an interval and a geometry. Up to 32 are served. A component with w = 0 or mu = 0
 * has no time derivative. Where p is the constant 0, g is the whole flux, and the component takes exactly the conditions
 * that its problem states. In a steady state, first-order components take one each in all, at either end and on any of
 * them. Free the system with chebdeg_system_free.
 */
chebdeg_status chebdeg_system_new(size_t components,
                                  const chebdeg_problem *const *problems,
                                  chebdeg_system **out);

/**
 * Gives a part of every equation as a function of x, t and all the unknowns. NULL removes it.
 */
chebdeg_status chebdeg_system_set_callback(chebdeg_system *system,
                                           int32_t part,
                                           chebdeg_part_function function,
                                           void *user);

/**
 * Replaces the conditions of the N components that take one at an end by out[i] = 0 for i < N. Later entries are checked
 * against the result. The residuals may mix components, and switch between a value and a flux. NULL removes them.
 */
chebdeg_status chebdeg_system_set_end(chebdeg_system *system,
                                      int32_t end,
                                      chebdeg_end_function residuals,
                                      void *user);

/**
 * Replaces continuity at x by out[i] = 0, with two residuals for each component that has a flux. u and flux hold every
 * component just left of x, then every component just right of it. NULL removes the interface.
 */
chebdeg_status chebdeg_system_set_interface(chebdeg_system *system,
                                            double x,
                                            chebdeg_end_function residuals,
                                            void *user);

/**
 * Adds count unknowns without an x, and as many residuals that fix them. Those whose rates do not appear take start as
 * a guess. A count of 0 removes them.
 */
chebdeg_status chebdeg_system_set_scalars(chebdeg_system *system,
                                          size_t count,
                                          const double *start,
                                          chebdeg_global_function residuals,
                                          void *user);

/**
 * Asks for a scalar's error to be within absolute + relative * max|z|. At first relative is the least nonzero one of
 * the problems.
 */
chebdeg_status chebdeg_system_set_scalar_tolerance(chebdeg_system *system,
                                                   size_t index,
                                                   double relative,
                                                   double absolute);

/**
 * Ends a run, with CHEBDEG_OK, where the one value of this function changes sign, reaches 0 or leaves 0. NULL removes it.
 */
chebdeg_status chebdeg_system_set_stop(chebdeg_system *system,
                                       chebdeg_global_function value,
                                       void *user);

/**
 * Limits the points at which one call may evaluate the equations. At first that takes about a minute in time. A tolerance that
 * needs more is loosened, and the status is then CHEBDEG_NOT_CONVERGED.
 */
chebdeg_status chebdeg_system_set_work_limit(chebdeg_system *system,
                                             double points);

/**
 * Gives the duration of the briefest feature that the callbacks may have in time. 0, the default, means a
 * four-thousandth of a run, or a thirtieth of an advance. Infinity, as any duration of 1e300 or more is, declares the
 * callbacks smooth in t, and skips the search between the stages of a step.
 */
chebdeg_status chebdeg_system_set_resolution(chebdeg_system *system, double duration);

/**
 * Names the times of n known jumps or kinks, in any order, replacing any named before. No step crosses one, and no
 * callback is called exactly on one. Those outside a run are ignored. Jumps that are not named are found.
 */
chebdeg_status chebdeg_system_set_breaks(chebdeg_system *system, size_t n, const double *t);

/**
 * Finds a steady state, with t = 0, from the problems' guesses or else their initial states. On CHEBDEG_OK and on
 * CHEBDEG_NOT_CONVERGED, solutions receives one for each component, and z the scalars unless it is NULL.
 */
chebdeg_status chebdeg_system_solve(const chebdeg_system *system, chebdeg_solution **solutions, double *z);

/**
 * Linearises about the steady state that chebdeg_system_solve finds, so that a small change goes as exp(-lambda t), and
 * finds the count values of lambda with the least real parts, in rising order. Of a conjugate pair, the negative
 * imaginary part is first. Up to 256 are served. Where values accumulate before count is reached, the status is
 * CHEBDEG_UNSUPPORTED.
 *
 * errors is NULL or receives absolute estimates. The relative tolerance applies to the larger of |lambda| and the gap to
 * the nearest other value. modes is NULL or receives, for each mode, the real part of every component and then the
 * imaginary part of every component, scaled so that the largest value is 1. The caller frees them. If no steady state is
 * found, CHEBDEG_NOT_CONVERGED comes with values that are NaN and with no modes.
 */
chebdeg_status chebdeg_system_eigensolve(const chebdeg_system *system,
                                         size_t count,
                                         double *real,
                                         double *imaginary,
                                         double *errors,
                                         chebdeg_solution **modes);

/**
 * Finds the state at each of count rising times, from the initial states at start. The first time may be start.
 *
 * solutions and z receive each time's components and scalars in turn. z and reached may be NULL. CHEBDEG_OK means that
 * each component's whole error since the start is within its tolerance, relative to the largest |u| so far. If the run
 * ends early, the first time not reached receives the last state, and later ones NULL. Only CHEBDEG_OK and
 * CHEBDEG_NOT_CONVERGED hand anything over.
 *
 * An event briefer than the system's resolution needs a break at it.
 */
chebdeg_status chebdeg_system_evolve(const chebdeg_system *system,
                                     double start,
                                     size_t count,
                                     const double *times,
                                     chebdeg_solution **solutions,
                                     double *z,
                                     double *reached);

/**
 * Frees a system. NULL does nothing.
 */
void chebdeg_system_free(chebdeg_system *system);

/**
 * Makes the state of a system at the time start, with consistent values for the unknowns that have no time derivative.
 *
 * It outlives the system, but the callbacks and their user pointers must outlive it. On CHEBDEG_OK and on
 * CHEBDEG_NOT_CONVERGED, *out is an evolution to free with chebdeg_evolution_free.
 */
chebdeg_status chebdeg_evolution_new(const chebdeg_system *system, double start, chebdeg_evolution **out);

/**
 * Goes on to target, which may be the present, or to where the stop function changes sign. reached is NULL or receives
 * the time of the state.
 *
 * It calls back only with times from the present to target, so between advances the host may change its data abruptly.
 * CHEBDEG_NOT_CONVERGED moves the state, and recurs while the accumulated error is too large. After any other failure
 * the state is as it was.
 */
chebdeg_status chebdeg_evolution_advance(chebdeg_evolution *evolution, double target, double *reached);

/**
 * Replaces the value of a component's condition at an end, from now on.
 */
chebdeg_status chebdeg_evolution_set_value(chebdeg_evolution *evolution, size_t component, int32_t end, double value);

/**
 * Passes user to the system's own callbacks from now on, so that many evolutions can share one system.
 */
chebdeg_status chebdeg_evolution_set_user(chebdeg_evolution *evolution, void *user);

/**
 * Makes a solution of one component, counted from 0, at the present time.
 */
chebdeg_status chebdeg_evolution_solution(const chebdeg_evolution *evolution, size_t component, chebdeg_solution **out);

/**
 * Writes the time and the arrays of chebdeg_global_function, each of which may be NULL. It is the cheap way to couple.
 */
chebdeg_status chebdeg_evolution_read(const chebdeg_evolution *evolution,
                                      double *t,
                                      double *u,
                                      double *flux,
                                      double *integral,
                                      double *z);

/**
 * Makes a copy that goes on to the same bits, so that a host can reject its own step.
 */
chebdeg_status chebdeg_evolution_clone(const chebdeg_evolution *evolution, chebdeg_evolution **out);

/**
 * Writes the state as bytes that every later release can load.
 *
 * It always sets *size, so a capacity of 0 asks for it. Any other capacity below *size is an invalid argument.
 */
chebdeg_status chebdeg_evolution_save(const chebdeg_evolution *evolution, size_t capacity, void *bytes, size_t *size);

/**
 * Makes the evolution of a system that was saved as these bytes. On the same processor it goes on to the same bits.
 * Damaged bytes, or those of a system of another shape, are an invalid argument.
 */
chebdeg_status chebdeg_evolution_load(const chebdeg_system *system,
                                      size_t size,
                                      const void *bytes,
                                      chebdeg_evolution **out);

/**
 * Frees an evolution. NULL does nothing.
 */
void chebdeg_evolution_free(chebdeg_evolution *evolution);

/**
 * Makes wy Lx u + wx Ly u = f on a rectangle, or wy wz Lx u + wx wz Ly u + wx wy Lz u = f on a box, where each axis
 * has L u = -(p u')' + c u' + q u in its geometry.
 *
 * The axes are copied, and must be linear and finite. Their own f is ignored. Each side has the condition that its axis
 * states there, and the tolerance is the least of the axes'. Free the result with chebdeg_separable_free.
 */
chebdeg_status chebdeg_separable_new(size_t dimensions, const chebdeg_problem *const *axes, chebdeg_separable **out);

/**
 * Gives f as a function. NULL makes it 0, as it is at first.
 */
chebdeg_status chebdeg_separable_set_source(chebdeg_separable *separable, chebdeg_point_function f, void *user);

/**
 * Gives f on a grid, which is copied. coordinates holds each axis's sizes[axis] values, one axis after another, under
 * the rules of chebdeg_set_samples. The first axis varies fastest in f. CHEBDEG_MONOTONE is not served.
 */
chebdeg_status chebdeg_separable_set_samples(chebdeg_separable *separable,
                                             const size_t *sizes,
                                             const double *coordinates,
                                             const double *f,
                                             int32_t interpolation);

/**
 * Replaces the value in the condition of a side by a function, which is called on that side. NULL returns to the axis's
 * own value. Axes count from 0.
 */
chebdeg_status chebdeg_separable_set_side(chebdeg_separable *separable,
                                          size_t axis,
                                          int32_t end,
                                          chebdeg_point_function value,
                                          void *user);

/**
 * States the mean of u, where any constant could be added to it. A source that does not balance the sides' fluxes is
 * then CHEBDEG_ILL_POSED. Elsewhere the mean is checked.
 */
chebdeg_status chebdeg_separable_set_mean(chebdeg_separable *separable, double mean);

/**
 * Solves. On CHEBDEG_OK and on CHEBDEG_NOT_CONVERGED, *out is a field to free with chebdeg_field_free.
 *
 * Where two sides' values disagree at a corner, the tolerance holds outside a thousandth of each length from it.
 */
chebdeg_status chebdeg_separable_solve(const chebdeg_separable *separable, chebdeg_field **out);

/**
 * Frees a separable problem. NULL does nothing.
 */
void chebdeg_separable_free(chebdeg_separable *separable);

/**
 * Fixes nodes that resolve the problem with its present source, and factors once. min_nodes is NULL, or holds the least
 * number along each axis. On CHEBDEG_OK and on CHEBDEG_NOT_CONVERGED, *out is a plan to free with
 * chebdeg_separable_plan_free. It keeps the sides' present values.
 */
chebdeg_status chebdeg_separable_plan_new(const chebdeg_separable *separable,
                                          const size_t *min_nodes,
                                          chebdeg_separable_plan **out);

/**
 * Writes the number of nodes along each axis.
 */
chebdeg_status chebdeg_separable_plan_sizes(const chebdeg_separable_plan *plan, size_t *sizes);

/**
 * Writes the rising nodes of each axis, one axis after another, and their quadrature weights unless weights is NULL.
 * The nodes lie strictly inside.
 */
chebdeg_status chebdeg_separable_plan_nodes(const chebdeg_separable_plan *plan, double *coordinates, double *weights);

/**
 * Solves for count sources.
 *
 * f holds each source on the grid of nodes, one after another, with the first axis varying fastest. u receives the
 * solutions there, and may be f. error is NULL or receives each one's relative error estimate. A source that the nodes
 * do not resolve is still solved, and the status is then CHEBDEG_NOT_CONVERGED.
 */
chebdeg_status chebdeg_separable_plan_solve(const chebdeg_separable_plan *plan,
                                            size_t count,
                                            const double *f,
                                            double *u,
                                            double *error);

/**
 * Solves for one source, as chebdeg_separable_plan_solve does, and makes a field that can be evaluated anywhere.
 */
chebdeg_status chebdeg_separable_plan_field(const chebdeg_separable_plan *plan, const double *f, chebdeg_field **out);

/**
 * Frees a separable problem's plan. NULL does nothing.
 */
void chebdeg_separable_plan_free(chebdeg_separable_plan *plan);

/**
 * Writes the value, derivative or flux at n points. points holds one column of n coordinates for each axis. axis, counted
 * from 0, is the direction of a derivative, or of a flux -p du/dx. That of a box is the whole flux, with k and g.
 */
chebdeg_status chebdeg_field_evaluate(const chebdeg_field *field,
                                      int32_t what,
                                      size_t axis,
                                      size_t n,
                                      const double *points,
                                      double *out);

/**
 * The same on a grid, which is much faster. coordinates holds each axis's sizes[axis] values, one axis after another.
 * The first axis varies fastest in out.
 */
chebdeg_status chebdeg_field_grid(const chebdeg_field *field,
                                  int32_t what,
                                  size_t axis,
                                  const size_t *sizes,
                                  const double *coordinates,
                                  double *out);

/**
 * Writes an estimate of max|error| / max|what|. It is infinite where the quantity may be unbounded.
 */
chebdeg_status chebdeg_field_error_estimate(const chebdeg_field *field, int32_t what, size_t axis, double *out);

/**
 * Writes the integral of u, taken with each axis's x^m dx.
 */
chebdeg_status chebdeg_field_integral(const chebdeg_field *field, double *out);

/**
 * Writes the number of axes, and unless ends is NULL, a and b of each in turn. Room for 6 values is always enough.
 */
chebdeg_status chebdeg_field_intervals(const chebdeg_field *field, size_t *dimensions, double *ends);

/**
 * Writes a field as bytes that every later release can load.
 *
 * It always sets *size, so a capacity of 0 asks for it. Any other capacity below *size is an invalid argument.
 */
chebdeg_status chebdeg_field_save(const chebdeg_field *field, size_t capacity, void *bytes, size_t *size);

/**
 * Makes the field that was saved as these bytes. On the same processor it gives the same bits. Damaged bytes are an
 * invalid argument.
 */
chebdeg_status chebdeg_field_load(size_t size, const void *bytes, chebdeg_field **out);

/**
 * Frees a field. NULL does nothing.
 */
void chebdeg_field_free(chebdeg_field *field);

/**
 * Makes count copies of a problem, in its initial state at the time start. Free them with chebdeg_cells_free.
 *
 * They outlive the problem, but its callbacks and their user pointers must outlive them. The tolerance is 1e-4 unless
 * the problem sets one. Every array of the calls below has one entry for each cell.
 */
chebdeg_status chebdeg_cells_new(const chebdeg_problem *problem, size_t count, double start, chebdeg_cells **out);

/**
 * Gives CHEBDEG_CONDUCTIVITY, CHEBDEG_SOURCE, CHEBDEG_CAPACITY or CHEBDEG_STORAGE as a callback. NULL removes it.
 */
chebdeg_status chebdeg_cells_set_callback(chebdeg_cells *cells,
                                          int32_t part,
                                          chebdeg_cell_function function,
                                          void *user);

/**
 * Gives each cell a uniform initial state in place of the problem's, before the first try.
 */
chebdeg_status chebdeg_cells_set_initial(chebdeg_cells *cells, const double *u);

/**
 * Replaces the value of each cell's condition at an end, for the tries that follow. cu is NULL, or replaces the weight
 * of u in a Robin condition.
 */
chebdeg_status chebdeg_cells_set_end(chebdeg_cells *cells, int32_t end, const double *value, const double *cu);

/**
 * Tries a step from the accepted state to the time target, with the end values held. It may be repeated with others.
 *
 * CHEBDEG_NOT_CONVERGED names a cell that has missed its tolerance, and leaves a try that may be read and accepted. Any
 * other failure on the way leaves none. The accepted state stays as it was.
 */
chebdeg_status chebdeg_cells_try(chebdeg_cells *cells, double target);

/**
 * Tries to find each cell's steady state, starting from the accepted state. The time stays as it is.
 */
chebdeg_status chebdeg_cells_try_steady(chebdeg_cells *cells);

/**
 * Makes the last try the state.
 */
chebdeg_status chebdeg_cells_accept(chebdeg_cells *cells);

/**
 * Writes u and the flux at an end after the last try, and their slopes by that end's value. Each array may be NULL.
 *
 * Asking for a slope calls back, and costs about another try.
 */
chebdeg_status chebdeg_cells_read(chebdeg_cells *cells,
                                  int32_t end,
                                  double *u,
                                  double *flux,
                                  double *du_dvalue,
                                  double *dflux_dvalue);

/**
 * Writes each cell's integral of u with x^m dx after the last try, and its estimated error relative to its largest |u|
 * so far. Each array may be NULL.
 */
chebdeg_status chebdeg_cells_totals(const chebdeg_cells *cells, double *integral, double *error);

/**
 * Makes a solution of one cell, counted from 0, after the last try. It calls the conductivity back.
 */
chebdeg_status chebdeg_cells_solution(const chebdeg_cells *cells, size_t cell, chebdeg_solution **out);

/**
 * Writes the accepted state and the end values as bytes that every later release can load.
 *
 * It always sets *size, so a capacity of 0 asks for it. Any other capacity below *size is an invalid argument.
 */
chebdeg_status chebdeg_cells_save(const chebdeg_cells *cells, size_t capacity, void *bytes, size_t *size);

/**
 * Takes the state that cells made in the same way have saved. On the same processor it goes on to the same bits.
 * Damaged bytes, or those of cells of another shape, are an invalid argument.
 */
chebdeg_status chebdeg_cells_load(chebdeg_cells *cells, size_t size, const void *bytes);

/**
 * Frees cells. NULL does nothing.
 */
void chebdeg_cells_free(chebdeg_cells *cells);

/**
 * Makes mu u_t + wy (flux_x' + cx u_x + qx u) + wx (flux_y' + cy u_y + qy u) = f + s, where flux_i = -p_i k_i du/dx_i + g_i.
 *
 * The separable problem is copied, and must have two axes. At first k and mu are 1, and g and s are 0. A tolerance that
 * no axis set is 1e-8 for a steady state and 1e-4 in time. Free the result with chebdeg_box_free.
 */
chebdeg_status chebdeg_box_new(const chebdeg_separable *separable,
                               chebdeg_box **out);

/**
 * Gives one of the five parts as a function. NULL removes it. A capacity and a storage replace each other.
 */
chebdeg_status chebdeg_box_set_callback(chebdeg_box *problem, int32_t part, chebdeg_box_function function, void *user);

/**
 * Replaces the condition at one end of an axis, on the stretch from `from` to `to` of the other axis.
 *
 * what is CHEBDEG_VALUE, or CHEBDEG_FLUX for the whole flux toward the larger coordinate. A flux sees u and its
 * derivative along the side, and the rest of the state is 0 there. A later stretch overrides an earlier one, and NULL
 * returns a stretch to the separable problem's condition.
 */
chebdeg_status chebdeg_box_set_side(chebdeg_box *problem,
                                    size_t axis,
                                    int32_t end,
                                    double from,
                                    double to,
                                    int32_t what,
                                    chebdeg_box_function value,
                                    void *user);

/**
 * Gives the state at the start, which is also the guess for a steady state. With NULL, a run starts from 0.
 */
chebdeg_status chebdeg_box_set_initial(chebdeg_box *problem, chebdeg_point_function u, void *user);

/**
 * Has report called with the time after each step of a run. That goes back if the run starts again with tighter steps. It
 * returns 0, or anything else to end the call with CHEBDEG_CALLBACK_FAILED. NULL removes it.
 */
chebdeg_status chebdeg_box_set_progress(chebdeg_box *problem,
                                        chebdeg_function report,
                                        void *user);

/**
 * Finds a steady state, with t = 0. On CHEBDEG_OK and on CHEBDEG_NOT_CONVERGED, *out is a field to free with
 * chebdeg_field_free.
 *
 * Where a condition changes kind, a side's value jumps or materials meet in a corner, the tolerance holds outside a
 * thousandth of each length from that point.
 */
chebdeg_status chebdeg_box_solve(const chebdeg_box *problem, chebdeg_field **out);

/**
 * Runs from start to each of count rising times, and writes a field for each to free with chebdeg_field_free.
 *
 * If the run ends early, the status is CHEBDEG_NOT_CONVERGED, the first time that was not reached holds the state where it
 * ended, and later ones are NULL. reached is NULL or receives the time at which it ended. After any other failure all
 * fields are NULL.
 */
chebdeg_status chebdeg_box_evolve(const chebdeg_box *problem,
                                  double start,
                                  size_t count,
                                  const double *times,
                                  chebdeg_field **fields,
                                  double *reached);

/**
 * Frees a box. NULL does nothing.
 */
void chebdeg_box_free(chebdeg_box *problem);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* CHEBDEG_H */
