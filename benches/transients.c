/* The problems in time, with their solutions. */
#include "in_time.h"

static double zero(double x) { return (void)x, 0; }

/* A sphere's response to a unit inflow, as a series in the roots of tan l = l. */
static double filling(double r, double t) {
    double u = 3 * t + r * r / 2 - 0.3;
    for (int k = 1; k * k * t < 4; k++) {
        double l = (k + 0.5) * M_PI;
        for (int pass = 0; pass < 14; pass++) l = k * M_PI + atan(l);
        u -= 2 * (r > 0 ? sin(l * r) / r : l) / (l * l * sin(l)) * exp(-l * l * t);
    }
    return u;
}
static double filled(double r) { return filling(r, 0.5); }

static double hosted(double r) {
    double u = 0;
    for (int k = 0; k < CHANGES; k++) u += (host_inflow(k) - (k ? host_inflow(k - 1) : 0)) * filling(r, 1 - (double)k / CHANGES);
    return u;
}

static double layer(double x, double centre) { return 1 / (1 + exp((x - centre) / (2 * VISCOSITY))); }
static double first_layer(double x) { return layer(x, 0.25); }
static double last_layer(double x) { return layer(x, 0.75); }

static double first_mound(double x) { return fmax(0, 1 - x * x / 12); }
static double last_mound(double x) { return first_mound(x / cbrt(2)) / cbrt(2); }

/* The sum of c[k] T[2k](s). */
static double even_series(const double *c, size_t bytes, double s) {
    double sum = 0;
    for (size_t k = 0; k < bytes / sizeof *c; k++) sum += c[k] * cos(2 * k * acos(s));
    return sum;
}

/* From Legendre-Galerkin in the angle, exact in time. */
static double heated(double x) {
    static const double c[] = {0.21441411040969358, -0.21887209125453314, 2.5467850979608562e-3, 2.0724194986288897e-3,
                               -1.7128709142735e-4, 1.055943875720e-5, -5.1275512211e-7, 1.647275199e-8, 2.9536365e-10,
                               -1.2713851e-10, 1.662676e-11, -1.70432e-12, 1.5442e-13};
    return even_series(c, sizeof c, asin(x) / asin(1));
}

/* From Jacobi-Galerkin with 36 modes and Radau IIA at 1e-13. */
static double charged(double r) {
    static const double c[] = {0.57977814256098, 8.867253436363e-2, -6.88930908002e-3, 7.2225767565e-4, -8.400181752e-5,
                               1.031961519e-5, -1.31311976e-6, 1.7125986e-7, -2.274739e-8, 3.06411e-9, -4.1736e-10,
                               5.736e-11, -7.94e-12, 1.11e-12, -1.6e-13};
    return even_series(c, sizeof c, r);
}

const transient TRANSIENTS[6] = {
    {SPHERE, "A", 0, 1, 0.5, zero, filled},          {BURGERS, "B", 0, 1, 1, first_layer, last_layer},
    {PAPER, "C", -1, 1, 0.5, zero, heated},          {POROUS, "D", -6, 6, 1, first_mound, last_mound},
    {NONLINEAR_SPHERE, "E", 0, 1, 0.2, zero, charged}, {HOST, "host", 0, 1, 1, zero, hosted},
};
