// Systems and evolutions through chebdeg_systems.hpp.
#include "throws.hpp"
#include <chebdeg_systems.hpp>

using namespace chebdeg;

// u = (cos, sin) of speed times t. The problems and their callbacks are gone when it returns.
static System rotation(double speed) {
    Problem first(0, 1);
    first.function(Term::initial, [one = Vector{1}](double) { return one[0]; }).periodic().range(-2, 2).tolerance(1e-10);
    Problem second = first.clone();
    System system(first, second.constant(Term::initial, 0));
    system.part(Part::source, [](const Point &at, Out s) { s[0] = -at.z[0] * at.u[1], s[1] = at.z[0] * at.u[0]; });
    system.scalars({1}, [speed](const Globals &at, Out out) { out[0] = at.z[0] - speed; }).scalar_tolerance(0, 1e-10);
    return system;
}

static Problem tank() {
    Problem problem(0, 1);
    problem.constant(Term::initial, 1).flux(End::left, 0).flux(End::right, 0).tolerance(1e-10);
    return problem;
}

static System decay(double rate) {
    return System(tank().reaction([rate](double, double u, double) { return rate * u; }));
}

static void an_evolution_takes_all_of_another_systems_callbacks() {
    Evolution run(decay(1), 0);
    run.advance(0.5);
    run.callbacks(decay(2)).advance(1);
    NEAR(run.read().integral[0], exp(-1.5));

    Evolution filled(tank());
    filled.value(0, End::left, 1).callbacks(System(tank().function(Term::rhs, [](double) { return 2; }))).advance(1);
    NEAR(filled.read().integral[0], 4);

    System heated(tank());
    heated.part(Part::source, [](const Point &, Out out) { out[0] = 1; });
    EXPECT(throws(CHEBDEG_INVALID_ARGUMENT, "kinds of callback", [&] { filled.callbacks(heated); }));
    EXPECT(throws(CHEBDEG_INVALID_ARGUMENT, "kinds of callback", [&] { Evolution(heated, 0).callbacks(System(tank())); }));
    filled.advance(2);
    NEAR(filled.read().integral[0], 7);
}

// A flash raises the level by 1.
static System flashed(double duration) {
    System system(tank().constant(Term::initial, 1));
    system.part(Part::source, [=](const Point &at, Out s) { s[0] = (0.37 <= at.t && at.t < 0.37 + duration) / duration; });
    return system;
}

static void breaks_and_a_resolution_reveal_a_flash() {
    EXPECT(throws(CHEBDEG_INVALID_ARGUMENT, "duration", [] { flashed(1).resolution(-1); }));
    EXPECT(throws(CHEBDEG_INVALID_ARGUMENT, "t[1]", [] { flashed(1).breaks({0, NAN}); }));
    EXPECT(fabs(flashed(1e-5).resolution(INFINITY).breaks({0.37 + 1e-5, 0.37}).evolve(0, {1})[0].u[0](0.5) - 2) < 2e-6);
    EXPECT(fabs(flashed(1e-4).resolution(1e-4).evolve(0, {1})[0].u[0](0.5) - 2) < 2e-6);
}

int main() {
    breaks_and_a_resolution_reveal_a_flash();
    an_evolution_takes_all_of_another_systems_callbacks();

    const auto states = rotation(2).stop([](const Globals &at) { return at.integral[0]; }).work_limit(1e7).evolve(0, {0.5, 1, 2});
    EXPECT(states.size() == 2);
    NEAR(states[0].u[1](0.3), sin(1));
    NEAR(states[1].t, atan(1));
    NEAR(states[1].z[0], 2);

    Evolution evolution(rotation(1), 0);
    evolution.advance(0.25);
    Evolution copy = evolution, loaded(rotation(1), evolution.save());
    copy.advance(1), loaded.advance(1), evolution.callbacks(rotation(3)).advance(0.5);
    EXPECT(copy.save() == loaded.save());
    NEAR(copy.solution(1)(0), sin(1));
    NEAR(evolution.read().integral[0], cos(1));

    Problem wall(0, 1);
    System heated(wall.add_interface(0.5, 1, 1).dirichlet(End::right, 0));
    heated.end(End::left, [](const EndValues &at, Out out) { out[0] = at.flux[0] - 1; });
    const Snapshot steady = heated.solve();
    NEAR(steady.u[0](0), 2);
    Evolution raised(System(wall.solution(Term::initial, steady.u[0]).flux(End::left, 1)), 0);
    for (double t : {50, 100}) raised.value(0, End::right, 1).advance(t);
    NEAR(raised.read().u[0], 3);

    const auto ratio = [](double value) {
        return [value](const EndValues &at, Out out) { out[0] = at.u[0] - value * at.u[1], out[1] = at.flux[0] - at.flux[1]; };
    };
    System layers(Problem(0, 3).dirichlet(End::left, 9).dirichlet(End::right, 0));
    layers.interface_at(0.5, ratio(7)).interface_at(2, ratio(3)).interface_at(0.5, nullptr).interface_at(1, ratio(2));
    Evolution settling(layers, 0);
    settling.advance(200);
    NEAR(settling.solution()(2.5), 0.5);
    const auto modes = layers.interface_at(1, nullptr).interface_at(2, nullptr).eigensolve(2, true);
    NEAR(modes[1].value.real(), pow(2 * acos(-1) / 3, 2));
    NEAR(modes[0].real[0](1.5), 1);
    NEAR(modes[0].imaginary[0](1.5), 0);

    try {
        heated.part(Part::storage, [](const Point &, Out) { throw std::domain_error("no table"); }).evolve(0, {1});
    } catch (const Error &error) {
        return !(error.status() == CHEBDEG_CALLBACK_FAILED && strstr(error.what(), "no table"));
    }
    return 1;
}
