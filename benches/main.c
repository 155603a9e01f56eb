/* The benchmark's entry point. */
#include "in_time.h"
#include <string.h>

int main(int count, char **arguments) {
    setvbuf(stdout, NULL, _IOLBF, 0);
    const char *names[] = {"solves", "time", "separable"};
    void (*with_curves[])(FILE *) = {compare_solves, compare_in_time, compare_separable};
    for (int part = 0; part < 3 && count == 3; part++) {
        if (strcmp(arguments[1], names[part])) continue;
        FILE *curves = fopen(arguments[2], "w");
        if (!curves) return perror(arguments[2]), 1;
        with_curves[part](curves);
        return fclose(curves);
    }
    if (count == 3 && !strcmp(arguments[1], "nonlinear")) return compare_nonlinear(), 0;
    if (count == 3 && !strcmp(arguments[1], "kernels")) return compare_kernels(), 0;
    if (count == 3 && !strcmp(arguments[1], "systems")) return compare_systems(), 0;
    return fputs("The parts are solves, nonlinear, kernels, scipy, eigenvalues, time, systems and separable.\n", stderr), 2;
}
