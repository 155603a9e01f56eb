// Assertions for the C++ tests.
#include "../c/expect.h"
#include <chebdeg.hpp>

template <class Body> static bool throws(chebdeg_status status, const char *words, Body body) {
    try {
        body();
    } catch (const chebdeg::Error &error) {
        return error.status() == status && strstr(error.what(), words);
    }
    return false;
}
