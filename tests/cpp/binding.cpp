// The C++ binding: every method once, and failures as exceptions.
#include "throws.hpp"
#include <chebdeg.hpp>

using namespace chebdeg;

// Its solution is 1 - x^2.
static Problem sphere() {
    Problem problem(0, 1);
    problem.geometry(2).function(Term::rhs, [six = std::make_shared<double>(6)](double) { return *six; }).dirichlet(End::right, 0);
    return problem;
}

static void a_poll_ends_a_long_call_while_it_is_in_scope() {
    const auto long_call = [] { sphere().eigensolve(0, 20000); };
    {
        const Interrupt always([] { return true; });
        {
            const Interrupt throwing([]() -> bool { throw std::runtime_error("out of time"); });
            EXPECT(throws(CHEBDEG_CALLBACK_FAILED, "out of time", long_call));
        }
        EXPECT(throws(CHEBDEG_CALLBACK_FAILED, "interrupted", long_call));
    }
    NEAR(sphere().solve()(0.5), 0.75);
    const Interrupt never([] { return false; });
    NEAR(sphere().solve()(0.5), 0.75);
}

int main() {
    a_poll_ends_a_long_call_while_it_is_in_scope();
    NEAR(sphere().resolution(INFINITY).solve()(0.5), 0.75);
    EXPECT(throws(CHEBDEG_INVALID_ARGUMENT, "length", [] { sphere().resolution(-1); }));
    Problem wells(0, 1);
    wells.flux(End::left, 0).flux(End::right, 0).reaction([](double, double v, double) { return v * v * v - v; });
    NEAR(wells.guess(-0.9).solve()(0.5), -1), NEAR(wells.guess(2).solve()(0.5), 1);

    EXPECT(version() == chebdeg_version());
    const Solution u = sphere().bounded(End::left).breakpoints({0.3}).tolerance(1e-12).solve();
    EXPECT(u.panels() == 3 && u.error_estimate(What::flux) < 1e-12);
    NEAR(u(Vector{0, 0.5})[1], 0.75), NEAR(u.derivative(0.5), -1), NEAR(u.flux(1), 2);
    NEAR(u.integral(), 2.0 / 15), NEAR(u.integral([](double x) { return 1 / x; }), 0.25);
    NEAR(sphere().robin(End::right, 1, -1, 0).solve()(1), 2);
    NEAR(Problem(0, 1).samples(Term::q, {0, 1}, {1, 1}).neumann(End::left, 1).flux(End::right, -exp(1)).solve()(0.0), 1);
    NEAR(Problem::chebyshev(-1, 1).constant(Term::rhs, 1).galerkin(8).solve().coefficients()[2], -1 / (3 * atan(1)));
    NEAR(galerkin_condition(4), (7 + 3 * sqrt(5)) / 2);

    const Plan plan(sphere(), 100);
    Vector columns(2 * plan.nodes().size(), 6);
    NEAR(plan.solution(Vector(plan.weights().size(), 12), {}, 1)(0.0), 3);
    EXPECT(plan.solve(columns, {}, {1, 2})[1] < 1e-10);
    NEAR(columns[plan.nodes().size()], 3);

    Problem bar(0, 1);
    bar.dirichlet(End::left, 1).dirichlet(End::right, 4).conductivity([](double, double v, double) { return 1 / v; });
    NEAR(bar.guess([](double x) { return 1 + 3 * x; }).solve()(0.5), 2);
    bar.guess(bar.solve()).conductivity(nullptr).reaction([](double, double v, double) { return 6 * v * v; });
    NEAR(bar.dirichlet(End::right, 0.25).solve()(0.5), 4.0 / 9);
    const Spectrum modes = sphere().exponents(Term::w, 0, 0).eigensolve(1, 2, true);
    NEAR(modes.values[0], pow(8 * atan(1), 2)), NEAR(modes.functions[0](0.25), 4 * sqrt(2));

    const auto thrower = [](double x) { return x > 0.3 && x < 0.4 ? throw std::domain_error("off the table") : 1.0; };
    EXPECT(throws(CHEBDEG_ILL_POSED, "Use Problem::bounded at", [] { sphere().dirichlet(End::left, 0).solve(); }));
    EXPECT(throws(CHEBDEG_CALLBACK_FAILED, "q failed", [&] { sphere().function(Term::q, thrower).solve(); }));
    EXPECT(throws(CHEBDEG_CALLBACK_FAILED, "off the table", [&] { sphere().function(Term::q, thrower).eigensolve(0, 2, true); }));
    EXPECT(throws(CHEBDEG_CALLBACK_FAILED, "off the table", [&] { u.integral(thrower); }));
    EXPECT(throws(CHEBDEG_CALLBACK_FAILED, "off the table", [&] { bar.guess(thrower).solve(); }));
    EXPECT(throws(CHEBDEG_NOT_CONVERGED, "tolerance", [] { sphere().tolerance(1e-30).solve(); }));
    EXPECT(throws(CHEBDEG_INVALID_ARGUMENT, "equally long", [] { sphere().samples(Term::q, {0, 1}, {1}); }));
    NEAR(sphere().tolerance(1e-30).solve(Accept::best)(0.0), 1);
    try {
        try {
            sphere().reaction([](double, double, double) -> double { throw 7; }).solve();
        } catch (const Error &error) {
            std::rethrow_if_nested(error);
        }
    } catch (int thrown) {
        return thrown != 7;
    }
    return 1;
}
