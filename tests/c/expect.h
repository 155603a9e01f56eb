/* Assertions for the C and C++ tests. They hold under NDEBUG too. */
#include <chebdeg.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition)                                                                                       \
    ((condition) ? (void)0                                                                                      \
                 : (fprintf(stderr, "line %d: %s\nlast message: %s\n", __LINE__, #condition, chebdeg_last_error()), exit(1)))
#define OK(call) EXPECT((call) == CHEBDEG_OK)
#define FAILS(status, words, call) EXPECT((call) == CHEBDEG_##status && strstr(chebdeg_last_error(), words))
#define NEAR(found, expected) EXPECT(fabs((found) - (expected)) <= 1e-9 * fabs(expected))
