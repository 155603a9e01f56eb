/* Loads the library, uses it on a thread that outlives it, and unloads it, several times. */
#define _GNU_SOURCE
#include <chebdeg.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define FIND(name) __typeof__(chebdeg_##name) *name; *(void **)&name = dlsym(library, "chebdeg_" #name)

/* Returns NULL if all went well. */
static void *cycle(void *path) {
    for (int round = 0; round < 3; round++) {
        void *library = dlopen(path, RTLD_NOW);
        if (!library) return path;
        FIND(problem_new_chebyshev); FIND(set_galerkin); FIND(solve); FIND(last_error); FIND(problem_free); FIND(solution_free);
        chebdeg_problem *problem;
        chebdeg_solution *solution;
        if (problem_new_chebyshev(0, 1, &problem) || solve(problem, &solution)) return path;
        solution_free(solution);
        if (set_galerkin(problem, 64, 0) || solve(problem, &solution)) return path;
        solution_free(solution);
        problem_free(problem);
        if (!solve(NULL, &solution) || !strstr(last_error(), "problem")) return path;
        if (dlclose(library) || dlopen(path, RTLD_NOW | RTLD_NOLOAD)) return path;
    }
    return NULL;
}

/* Dense matrix products leave a buffer with their thread, which holds the library until that thread ends. */
static void *multiply(void *library) {
    FIND(galerkin_condition); FIND(problem_new_chebyshev); FIND(problem_free);
    FIND(separable_new); FIND(separable_solve); FIND(separable_free); FIND(field_free);
    double condition;
    chebdeg_problem *axis;
    chebdeg_separable *square;
    chebdeg_field *field;
    if (galerkin_condition(200, &condition) || problem_new_chebyshev(0, 1, &axis)) return library;
    if (separable_new(2, (const chebdeg_problem *[]){axis, axis}, &square) || separable_solve(square, &field)) return library;
    field_free(field), separable_free(square), problem_free(axis);
    return NULL;
}

static int fails(void *(*job)(void *), void *data) {
    pthread_t thread;
    void *failed;
    return pthread_create(&thread, NULL, job, data) || pthread_join(thread, &failed) || failed;
}

int main(void) {
    char *path = getenv("CHEBDEG_LIBRARY");
    if (fails(cycle, path)) return 1;
    void *library = dlopen(path, RTLD_NOW);
    return !library || fails(multiply, library) || dlclose(library) || dlopen(path, RTLD_NOW | RTLD_NOLOAD);
}
