# Melt rises through compacting rock: porosity_t = P, with the pressure from P + (porosity^3 (1 - P_x))_x = 0.
#
# A solitary wave of height A keeps its shape, and rises at the speed 2 A + 1.
using Chebdeg, Printf

const A = 2.0
function wave(x)
    distance(s) = sqrt(A + 0.5) * (2s + 2atanh(s / sqrt(A - 1)) / sqrt(A - 1))
    low, high = 0.0, sqrt(A - 1)
    for _ in 1:60
        middle = (low + high) / 2
        low, high = distance(middle) < abs(x) ? (middle, high) : (low, middle)
    end
    return A - low^2
end

porosity = Problem(-40, 60; p = 0, initial = wave)
pressure = Problem(-40, 60; w = 0, q = 1, left = Dirichlet(0), right = Dirichlet(0))
rock = System(porosity, pressure; conductivity = (x, t, u, du, z) -> (0, u[1]^3),
    added_flux = (x, t, u, du, z) -> (0, u[1]^3), source = (x, t, u, du, z) -> (u[2], 0))
states = evolve(rock, 0, [0, 2, 4])

heights = -15:0.25:35
println("# A solitary wave of melt\n# height | porosity over the background | t = 0 | t = 2 | t = 4")
foreach(x -> @printf("%6.2f %8.5f %8.5f %8.5f\n", x, (state.u[1](x) for state in states)...), heights)
worst = maximum(abs(u[1](x) - wave(x - (2A + 1) * t)) for (; t, u) in states, x in heights)
@printf("# Error against the solitary wave: %.1e\n", worst)
exit(!(worst < 1e-6 * A))
