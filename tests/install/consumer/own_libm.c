/* A static link must leave the host its own mathematical functions. */
#include <chebdeg.h>
#include <dlfcn.h>
#include <errno.h>
#include <math.h>

int main(void) {
    double (*own_cbrt)(double);
    *(void **)&own_cbrt = dlsym(dlopen("libm.so.6", RTLD_NOW), "cbrt");
    for (int i = 1; i < 1000; i++)
        if (cbrt(i) != own_cbrt(i)) return 1;
    errno = 0;
    return !*chebdeg_version() || !isnan(sqrt(-1)) || errno != EDOM;
}
