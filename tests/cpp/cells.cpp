// chebdeg_cells.hpp: every call, and exceptions.
#include "throws.hpp"
#include <chebdeg_cells.hpp>

using namespace chebdeg;

// Spheres whose diffusivities are 1, 2 and 3. The problem and its callback are gone before they are used.
static Cells spheres() {
    Problem sphere(0, 1);
    sphere.geometry(2).flux(End::right, 0).function(Term::p, [one = Vector{1}](double) { return one[0]; });
    Cells cells(sphere, 3);
    cells.part(Part::conductivity, [](size_t cell, double, double) { return 1.0 + double(cell); }).initial({1, 1, 1});
    return cells;
}

int main() {
    Cells cells = spheres(), again = spheres();
    cells.end(End::right, {-1, -1, -1}).try_step(2).accept();
    EXPECT(fabs(cells.read(End::right).u[1] - 7.1) < 7e-4 && fabs(cells.slopes(End::right).u[1] + 6.1) < 0.1);
    EXPECT(fabs(cells.solution(0)(0.0) - 6.7) < 7e-4);
    NEAR(cells.totals().integral[2], 7.0 / 3);
    EXPECT(again.load(cells.save()).try_step(3).read(End::right).u == cells.try_step(3).read(End::right).u);

    EXPECT(throws(CHEBDEG_INVALID_ARGUMENT, "each cell", [&] { cells.end(End::right, {1, 2}); }));
    cells.part(Part::source, [](size_t, double, double) -> double { throw std::runtime_error("mine"); });
    EXPECT(throws(CHEBDEG_CALLBACK_FAILED, "mine", [&] { cells.try_step(3); }));
    EXPECT(throws(CHEBDEG_INVALID_ARGUMENT, "no try", [&] { cells.accept(); }));
    cells.part(Part::source, nullptr).try_step(3);

    Cells walls(Problem(0, 1).dirichlet(End::left, 0).robin(End::right, 1, -1, 0), 2);
    NEAR(walls.end(End::right, {2, 3}, {2, 3}).try_steady().read(End::right).u[1], 0.75);
}
