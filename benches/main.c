/* The benchmark's entry point. */
#include "in_time.h"
#include <string.h>

int main(int count, char **arguments) {
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (count == 3 && (!strcmp(arguments[1], "solves") || !strcmp(arguments[1], "time"))) {
        FILE *curves = fopen(arguments[2], "w");
        if (!curves) return perror(arguments[2]), 1;
        (strcmp(arguments[1], "time") ? compare_solves : compare_in_time)(curves);
        return fclose(curves);
    }
    if (count == 3 && !strcmp(arguments[1], "nonlinear")) return compare_nonlinear(), 0;
    if (count == 3 && !strcmp(arguments[1], "kernels")) return compare_kernels(), 0;
    if (count == 3 && !strcmp(arguments[1], "systems")) return compare_systems(), 0;
    return fputs("The parts are solves, nonlinear, kernels, scipy, time and systems.\n", stderr), 2;
}
