// The C++ layer for two and three dimensions, and for saved solutions.
#include "../c/expect.h"
#include <chebdeg_separable.hpp>

using namespace chebdeg;

static Problem held(double length) {
    Problem axis(0, length);
    axis.dirichlet(End::left, 0).dirichlet(End::right, 0);
    return axis;
}

int main() {
    const auto exact = [](const Position &at) { return at[0] * at[1] * at[1] * at[1]; };
    Separable plate(held(1).function(Term::p, [](double) { return 1.0; }), held(2));
    plate.side(0, End::right, exact).side(1, End::right, exact).source([](const Position &at) { return -6 * at[0] * at[1]; });
    NEAR(plate.solve()({0.5, 1}, What::flux, 1), -1.5);
    const Field u = plate.samples({{0, 1}, {0, 1, 2}}, {0, 0, 0, 0, -6, -12}, Interpolation::linear).solve();
    NEAR(u.grid({{0.25, 0.5}, {0.5, 1, 2}})[2], 2.0);
    NEAR(u.integral(), 2.0);
    EXPECT(u.error_estimate() < 1e-10);

    Problem sealed(0, 1);
    sealed.flux(End::left, 0).flux(End::right, 0);
    Problem raised = held(1);
    NEAR(Separable(raised.dirichlet(End::left, 5), sealed).side(0, End::left, 0).side(0, End::right, 3.0).solve()({0.5, 0.2}), 1.5);
    const SeparablePlan plan(Separable(sealed, sealed).mean(1), {40});
    Vector f;
    for (double x : plan.nodes()[0]) f.insert(f.end(), plan.nodes()[1].size(), 12 * x - 6);
    const double first = plan.nodes()[0][0];
    NEAR(plan.solve(f)[1], 0.5 + first * first * (3 - 2 * first));
    NEAR(plan.field(f)({1, 0.3}), 1.5);

    try {
        Separable(held(1), sealed, sealed).source([](const Position &) -> double { throw std::domain_error("mine"); }).solve();
        return 1;
    } catch (const Error &error) {
        EXPECT(error.status() == CHEBDEG_CALLBACK_FAILED && strstr(error.what(), "mine"));
    }

    const Solution loaded = Solution::load(held(2).constant(Term::rhs, 2).solve().save());
    NEAR(loaded(1), 1.0);
    EXPECT(loaded.interval() == std::make_pair(0.0, 2.0));
}
