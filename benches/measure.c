/* The benchmark's clock, and its measure of error. */
#include "bench.h"
#include <time.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

double microseconds(void (*job)(void *), void *data, int rounds, double seconds) {
    double best = INFINITY;
    for (long calls = 1; rounds > 0;) {
        double start = now();
        for (long i = 0; i < calls; i++) job(data);
        double spent = now() - start;
        if (spent < seconds && best == INFINITY)
            calls *= 2;
        else
            best = fmin(best, 1e6 * spent / calls), rounds--;
    }
    return best;
}

void measure_errors(const problem *of, double (*u)(double, void *), void *data, result *out) {
    double a = of->as_typed.a, b = of->as_typed.b, peak = 0, errors[2] = {0, 0};
    for (int i = 0; i < 201 + 48; i++) {
        double near = (b - a) * pow(10, -(i - 199) / 2 / 2.0);
        double x = i < 201 ? a + (b - a) * pow(sin(M_PI * i / 400), 2) : i % 2 ? a + near : b - near;
        double exact = of->exact(x), error = fabs(u(x, data) - exact);
        peak = fmax(peak, fabs(exact));
        errors[i > 200] = worse(errors[i > 200], error);
    }
    out->error = errors[0] / peak;
    out->end_error = fmax(errors[0], errors[1]) / peak;
}

double resolution = INFINITY;

double searched_microseconds(void (*job)(void *), void *data, int rounds, double seconds) {
    resolution = 0;
    const double time = microseconds(job, data, rounds, seconds);
    resolution = INFINITY;
    return time;
}
