# A plane slider bearing obeys Reynolds' equation -(h^3 P')' = -6 mu U h', with P = 0 at both edges.
#
# With K the ratio of the gaps, the load per width is 6 mu U L^2 (log K - 2 (K-1)/(K+1)) / (inlet - outlet)^2.
using Chebdeg, Printf

L, inlet, outlet, viscosity, speed = 0.05, 55e-6, 25e-6, 0.04, 8.0  # m, m, m, Pa s, m/s
h(x) = inlet + (outlet - inlet) * x / L
drive = 6viscosity * speed

pressure = solve(Problem(0, L; p = x -> h(x)^3, f = drive * (inlet - outlet) / L, left = Dirichlet(0), right = Dirichlet(0)))

x = range(0, L, 51)
println("# A slider bearing\n# x (mm) | pressure (MPa)")
foreach((x, P) -> @printf("%4.0f %8.5f\n", 1e3x, 1e-6P), x, pressure.(x))

K = inlet / outlet
load = drive * L^2 * (log(K) - 2(K - 1) / (K + 1)) / (inlet - outlet)^2
exact(x) = drive * L * (inlet - h(x)) * (h(x) - outlet) / (h(x)^2 * (inlet^2 - outlet^2))
@printf("# Load: %.4f N/m (closed form %.4f N/m)\n", integral(pressure), load)
exit(!(isapprox(integral(pressure), load; rtol = 1e-10) && isapprox(pressure.(x), exact.(x); rtol = 1e-10)))
