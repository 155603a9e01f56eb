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
