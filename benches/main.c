/* The benchmark's entry point. */
#include "bench.h"
#include <string.h>

int main(int count, char **arguments) {
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (count == 3 && !strcmp(arguments[1], "solves")) {
        FILE *curves = fopen(arguments[2], "w");
        if (!curves) return perror(arguments[2]), 1;
        compare_solves(curves);
        return fclose(curves);
    }
    if (count == 3 && !strcmp(arguments[1], "nonlinear")) return compare_nonlinear(), 0;
    if (count == 3 && !strcmp(arguments[1], "kernels")) return compare_kernels(), 0;
    return fputs("The parts are solves, nonlinear, kernels and scipy.\n", stderr), 2;
}
