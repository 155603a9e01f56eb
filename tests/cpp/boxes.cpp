// Boxes through the C++ layer.
#include <chebdeg_box.hpp>
#include <cmath>

using namespace chebdeg;

// The box must outlive the problems and the callbacks that it was made from.
static Box plate() {
    Problem held(0, 1);
    held.dirichlet(End::left, 0).dirichlet(End::right, 0).function(Term::p, [](double) { return 1.0; });
    Separable square(held, held);
    for (size_t axis : {0, 1})
        for (End end : {End::left, End::right}) square.side(axis, end, [](const Position &at) { return std::log(1 + at[0] + 2 * at[1]); });
    return Box(square);
}

int main() {
    // With k = exp(u), the potential exp(u) = 1 + x + 2y is harmonic.
    Box box = plate();
    box.conductivity([](const BoxPoint &at) { return Pair{std::exp(at.u), std::exp(at.u)}; });
    box.side(0, End::right, 0, 1, What::flux, [](const BoxPoint &) { return -1.0; });
    const Field u = Field::load(box.solve().save());
    if (std::abs(u({0.3, 0.6}) - std::log(2.5)) > 1e-8 || std::abs(u.grid({{0.3}, {0.6}}, What::flux, 1)[0] + 2) > 1e-6) return 1;

    double last = 0;
    box.initial([](const Position &at) { return std::log(1 + at[0] + 2 * at[1]); }).progress([&](double t) { last = t; });
    const auto frames = box.evolve(0, {0.5, 1});
    if (frames.size() != 2 || frames[1].t != 1 || last != 1 || std::abs(frames[1].u({0.3, 0.6}) - std::log(2.5)) > 1e-4) return 2;

    box.source([](const BoxPoint &) -> double { throw std::runtime_error("thrown"); });
    try {
        box.solve();
    } catch (const Error &error) {
        return error.status() != CHEBDEG_CALLBACK_FAILED;
    }
    return 3;
}
