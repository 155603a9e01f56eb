# A long journal bearing with the gap h = 1 + e cos(x): (6 h - h^3 p')' = 0 around the shaft.
#
# A full film has Sommerfeld's pressure. Oil cannot pull, so the film ruptures instead: 0 is an obstacle.
using Chebdeg, Printf

const e = 0.6
gap(x) = 1 + e * cos(x)
sommerfeld(x) = 6e * sin(x) * (2 + e * cos(x)) / ((2 + e^2) * gap(x)^2)
drag(x, t, p, slope, z) = 6gap(x)

# A ring fixes no level, so a scalar leak does: it is 0 at the solution.
ring = Problem(0, 2pi; p = x -> gap(x)^3, periodic = true)
full = solve(System(ring; added_flux = drag, source = (x, t, p, slope, z) -> z[1], scalars = ([0], at -> at.u[1]),
    scalar_tolerance = (1, 0, 1e-10))).u[1]

grooved = Problem(0, 2pi; p = x -> gap(x)^3, left = Dirichlet(0), right = Dirichlet(0), obstacle = 0)
ruptured = solve(System(grooved; added_flux = drag)).u[1]
rupture = only(crossings(ruptured, 0))

angles = range(0, 2pi, 121)
println("# A journal bearing\n# angle | pressure | full film | with cavitation")
foreach(x -> @printf("%6.4f %9.5f %9.5f\n", x, full(x), ruptured(x)), angles)
# Reynolds' condition: the pressure has no slope where the film ruptures, so all the flow there is the drag.
worst, mismatch = maximum(abs, full(angles) - sommerfeld.(angles)), abs(flux(ruptured, 1.0) / 6gap(rupture) - 1)
@printf("# Error against Sommerfeld: %.1e. The film ruptures at %.8f, with a mismatch of %.1e\n", worst, rupture, mismatch)
exit(!(worst < 1e-9 && mismatch < 1e-8))
