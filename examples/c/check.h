/* Ends an example with the library's message if a call did not succeed. */
#include <chebdeg.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void check(chebdeg_status status) {
    if (status == CHEBDEG_OK) return;
    fprintf(stderr, "%s: %s\n", chebdeg_status_string(status), chebdeg_last_error());
    exit(1);
}

/* The larger of an error so far and a gap. Unlike fmax, it never drops a NaN. */
static inline double worse(double error, double gap) { return isnan(gap) ? INFINITY : fmax(error, gap); }
