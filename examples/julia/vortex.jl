# The core of a vortex in a superfluid: -(r f')' / r + n^2 f / r^2 = f (1 - f^2), with f = 1 far away.
#
# f nears 1 only as 1 - n^2 / (2 r^2), so no finite radius would do. Exactly, the integral of (1 - f^2)^2 r dr is n^2.
using Chebdeg, Printf

vortex(n) = solve(Problem(0, Inf; geometry = 1, q = Powers(-2, 0, n^2), reaction = (r, f, slope) -> f^3 - f, right = Dirichlet(1)))
profiles = vortex.(1:3)

println("# Vortices in a superfluid\n# r (healing lengths) | amplitude | 1 quantum | 2 quanta | 3 quanta")
foreach(r -> @printf("%5.2f %8.6f %8.6f %8.6f\n", r, (f(r) for f in profiles)...), 0:0.1:10)

# The trapezoidal rule in log r converges geometrically.
deficit(f) = sum(0.05 * (r * (1 - f(r)^2))^2 for r in exp.(-20:0.05:9))
worst = maximum(abs(deficit(f) / n^2 - 1) for (n, f) in enumerate(profiles))
@printf("# Largest relative error of the integral: %.1e\n", worst)
exit(!(worst < 1e-6))
