# A heat equation whose coefficient vanishes at the start: u_t = sqrt(t) u_xx, with u = 0 at both ends.
#
# It is the usual one in the time 2 t^(3/2) / 3.
using Chebdeg, Printf

rod = Problem(0, 1; initial = sinpi, left = Dirichlet(0), right = Dirichlet(0), tolerance = 1e-8)
states = evolve(System(rod; conductivity = (x, t, u, du, z) -> sqrt(t)), 0, 0:0.02:0.8)
exact(t) = exp(-2pi^2 * t^1.5 / 3)

println("# A coefficient that vanishes at t = 0\n# t | u in the middle | k = sqrt(t) | k = 1")
foreach(((; t, u),) -> @printf("%4.2f %10.8f %10.8f\n", t, u[1](0.5), exp(-pi^2 * t)), states)
worst = maximum(abs(u[1](0.5) - exact(t)) for (; t, u) in states)
@printf("# Error: %.1e\n", worst)
exit(!(worst < 1e-8))
