/* Second-order finite volumes by the method of lines, under CVODE and IDA with a band solver. */
#include "../in_time.h"
#include <cvode/cvode.h>
#include <ida/ida.h>
#include <nvector/nvector_serial.h>
#include <string.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunmatrix/sunmatrix_band.h>
#include <xmmintrin.h>

enum { MOST_CELLS = 1 << 15, FLUSH_SUBNORMALS = 0x8040, MOST_STEPS = 1000000 };

/* A node's volume reaches to the faces on either side. A fixed node has the reciprocal 0. */
static struct {
    transient_kind kind;
    int cells;
    double inflow, x[MOST_CELLS + 1], per_volume[MOST_CELLS + 1], conductance[MOST_CELLS], potential[MOST_CELLS + 1];
} mesh;
static double coarse[3 * (MOST_CELLS + 1)], fine[3 * (MOST_CELLS + 1)];

static void succeed(int flag) {
    if (flag < 0) fprintf(stderr, "SUNDIALS failed with %d\n", flag), exit(1);
}

/* The gradings use what is known of each solution. Burgers' is denser along the layer's path. */
static double node(const volumes_job *job, double s) {
    const double g = job->grading, low = 0.21, high = 0.79;
    if (job->of->kind == PAPER) return -cos(M_PI * s + g * sin(2 * M_PI * s) / 2);
    if (job->of->kind != BURGERS) return job->of->a + (job->of->b - job->of->a) * s * (1 + g * (1 - s));
    const double stretched = s * (1 + g * (high - low));
    return stretched - g / (1 + g) * fmin(fmax(stretched - low, 0), (1 + g) * (high - low));
}

static void lay_out(const volumes_job *job, int cells) {
    const transient_kind kind = mesh.kind = job->of->kind;
    const int is_sphere = kind == SPHERE || kind == NONLINEAR_SPHERE || kind == HOST;
    const double *x = mesh.x;
    mesh.cells = cells;
    for (int i = 0; i <= cells; i++) mesh.x[i] = node(job, (double)i / cells);
    double behind = x[0];
    for (int i = 0; i < cells; i++) {
        const double face = (x[i] + x[i + 1]) / 2, area = is_sphere ? face * face : kind == BURGERS ? VISCOSITY : 1;
        mesh.conductance[i] = area / (kind == PAPER ? asin(x[i + 1]) - asin(x[i]) : x[i + 1] - x[i]);
        mesh.per_volume[i] = is_sphere ? 3 / (face * face * face - behind * behind * behind) : i ? 1 / (face - behind) : 0;
        behind = face;
    }
    mesh.per_volume[cells] = is_sphere ? 3 / (1 - behind * behind * behind) : 0;
}

/* The flux is a difference of Kirchhoff's potential, with a central flux for Burgers' equation. */
static int rates(double t, N_Vector state, N_Vector out, void *user) {
    const double *restrict u = NV_DATA_S(state), *potential = u, *c = mesh.conductance;
    double *restrict rate = NV_DATA_S(out);
    const int n = mesh.cells;
    const double source = mesh.kind == PAPER, flow = mesh.kind == BURGERS ? 0.25 : 0;
    (void)t, (void)user;
    if (mesh.kind == POROUS || mesh.kind == NONLINEAR_SPHERE) {
        for (int i = 0; i <= n; i++) mesh.potential[i] = mesh.kind == POROUS ? u[i] * fabs(u[i]) : exp(2 * u[i]) / 2;
        potential = mesh.potential;
    }
    for (int i = 1; i < n; i++) {
        const double gain = c[i] * (potential[i + 1] - potential[i]) + c[i - 1] * (potential[i - 1] - potential[i]);
        rate[i] = source + mesh.per_volume[i] * (gain + flow * (u[i - 1] * u[i - 1] - u[i + 1] * u[i + 1]));
    }
    rate[0] = mesh.per_volume[0] * c[0] * (potential[1] - potential[0]);
    rate[n] = mesh.per_volume[n] * (mesh.inflow + c[n - 1] * (potential[n - 1] - potential[n]));
    return 0;
}

static int jacobian(double t, N_Vector state, N_Vector rate, SUNMatrix matrix, void *user, N_Vector a, N_Vector b, N_Vector c) {
    const double *u = NV_DATA_S(state);
    (void)t, (void)rate, (void)user, (void)a, (void)b, (void)c;
    for (int i = 0; i <= mesh.cells; i++) {
        const double k = mesh.kind == POROUS ? 2 * fabs(u[i]) : mesh.kind == NONLINEAR_SPHERE ? exp(2 * u[i]) : 1;
        double *column = SM_COLUMN_B(matrix, i);
        column[0] = 0;
        for (int side = i ? -1 : 1; side <= 1 && i + side <= mesh.cells; side += 2) {
            const double exchange = k * mesh.conductance[side < 0 ? i - 1 : i];
            column[0] -= mesh.per_volume[i] * exchange;
            column[side] = mesh.per_volume[i + side] * (exchange + (mesh.kind == BURGERS ? side * u[i] / 2 : 0));
        }
    }
    return 0;
}

/* What both integrators need. */
typedef struct {
    SUNContext context;
    N_Vector state;
    SUNMatrix matrix;
    SUNLinearSolver solver;
} algebra;

static algebra open_algebra(double *u, int size, int reach) {
    algebra with;
    succeed(SUNContext_Create(SUN_COMM_NULL, &with.context));
    with.state = N_VMake_Serial(size, u, with.context);
    with.matrix = SUNBandMatrix(size, reach, reach, with.context);
    with.solver = SUNLinSol_Band(with.state, with.matrix, with.context);
    return with;
}

static void close_algebra(algebra *with) {
    SUNLinSolFree(with->solver), SUNMatDestroy(with->matrix), N_VDestroy(with->state), SUNContext_Free(&with->context);
}

/* The host's run starts CVODE again at each change. */
static void integrate(const volumes_job *job, int cells, double *u) {
    const int legs = job->of->kind == HOST ? CHANGES : 1;
    double t = 0;
    lay_out(job, cells);
    for (int i = 0; i <= cells; i++) u[i] = job->of->initial(mesh.x[i]);
    algebra with = open_algebra(u, cells + 1, 1);
    void *cvode = CVodeCreate(CV_BDF, with.context);
    succeed(CVodeInit(cvode, rates, t, with.state));
    succeed(CVodeSStolerances(cvode, job->tolerance, job->tolerance));
    succeed(CVodeSetLinearSolver(cvode, with.solver, with.matrix));
    succeed(CVodeSetJacFn(cvode, jacobian));
    succeed(CVodeSetMaxNumSteps(cvode, MOST_STEPS));
    for (int leg = 0; leg < legs; leg++) {
        mesh.inflow = legs > 1 ? host_inflow(leg) : 1;
        if (leg > 0) succeed(CVodeReInit(cvode, t, with.state));
        succeed(CVode(cvode, job->of->duration * (leg + 1) / legs, with.state, &t, CV_NORMAL));
    }
    CVodeFree(&cvode);
    close_algebra(&with);
}

/* Leaves the result in `coarse`, and the mesh as the coarse one. Subnormals ahead of a front would slow the peer. */
static void extrapolate(const volumes_job *job, int fields, void (*run)(const volumes_job *, int, double *)) {
    const unsigned settings = _mm_getcsr();
    _mm_setcsr(settings | FLUSH_SUBNORMALS);
    if (job->is_extrapolated) run(job, 2 * job->cells, fine);
    run(job, job->cells, coarse);
    for (int i = 0; job->is_extrapolated && i <= job->cells; i++) coarse[fields * i] = (4 * fine[2 * fields * i] - coarse[fields * i]) / 3;
    _mm_setcsr(settings);
}

void solve_volumes(void *job) { extrapolate(job, 1, integrate); }

double volumes_error(const volumes_job *job) {
    double error = 0, peak = 0;
    extrapolate(job, 1, integrate);
    for (int i = 0; i <= job->cells; i++) {
        const double exact = job->of->final(mesh.x[i]);
        error = worse(error, fabs(coarse[i] - exact));
        peak = fmax(peak, fmax(exact, job->of->initial(mesh.x[i])));
    }
    return error / peak;
}

/* Each node holds the two ions and the potential. */
static int double_layer(double t, N_Vector state, N_Vector rate, N_Vector out, void *user) {
    const double(*u)[3] = (void *)NV_DATA_S(state), (*du)[3] = (void *)NV_DATA_S(rate);
    double(*r)[3] = (void *)NV_DATA_S(out), behind[3] = {0};
    (void)t, (void)user;
    for (int i = 0; i <= mesh.cells; i++) {
        double ahead[3] = {0};
        if (i < mesh.cells) {
            const double drop = u[i + 1][2] - u[i][2];
            ahead[2] = -PERMITTIVITY * mesh.conductance[i] * drop;
            for (int k = 0; k < 2; k++)
                ahead[k] = mesh.conductance[i] * (u[i][k] - u[i + 1][k] + (k - 0.5) * (u[i][k] + u[i + 1][k]) * drop);
        }
        for (int k = 0; k < 3; k++) r[i][k] = (k < 2 ? du[i][k] : u[i][1] - u[i][0]) + mesh.per_volume[i] * (ahead[k] - behind[k]);
        if (i % mesh.cells == 0) r[i][2] = u[i][2] - mesh.x[i];
        memcpy(behind, ahead, sizeof behind);
    }
    return 0;
}

/* IDA forms the band by differences. The nodes crowd toward both ends. */
static void charge(const volumes_job *job, int cells, double *u) {
    double t = 0;
    mesh.cells = cells;
    for (int i = 0; i <= cells; i++) mesh.x[i] = tanh(job->grading * (2.0 * i / cells - 1)) / tanh(job->grading);
    for (int i = 0; i <= cells; i++) {
        mesh.per_volume[i] = 2 / (mesh.x[i + (i < cells)] - mesh.x[i - (i > 0)]);
        if (i < cells) mesh.conductance[i] = 1 / (mesh.x[i + 1] - mesh.x[i]);
        u[3 * i] = u[3 * i + 1] = 1, u[3 * i + 2] = mesh.x[i];
    }
    algebra with = open_algebra(u, 3 * (cells + 1), 5);
    N_Vector rate = N_VClone(with.state), residual = N_VClone(with.state);
    N_VConst(0, rate);
    double_layer(t, with.state, rate, residual, NULL);
    N_VScale(-1, residual, rate);
    void *ida = IDACreate(with.context);
    succeed(IDAInit(ida, double_layer, t, with.state, rate));
    succeed(IDASStolerances(ida, job->tolerance, job->tolerance));
    succeed(IDASetLinearSolver(ida, with.solver, with.matrix));
    succeed(IDASetMaxNumSteps(ida, MOST_STEPS));
    succeed(IDASolve(ida, CHARGING_TIME, &t, with.state, rate, IDA_NORMAL));
    IDAFree(&ida), N_VDestroy(rate), N_VDestroy(residual);
    close_algebra(&with);
}

void charge_volumes(const volumes_job *job, double *x, double *ions) {
    extrapolate(job, 3, charge);
    for (int i = 0; i <= job->cells; i++) x[i] = mesh.x[i], ions[i] = coarse[3 * i];
}
