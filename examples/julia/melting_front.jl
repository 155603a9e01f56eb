# Ice melts from a warm wall. With y = x / s on (0, 1), the front s(t) and its speed v are scalars:
#
#     T_t = T_yy / s^2 + y (v / s) T_y,    s_t = v,    v = -stefan T_y(1) / s.
#
# Neumann's solution is s = 2 l sqrt(t), where the Stefan number is sqrt(pi) l exp(l^2) erf(l).
using Chebdeg, Printf

# The integral of exp(-x^2) from 0.
gaussian(x) = sum((-1)^k * x^(2k + 1) / (factorial(k) * (2k + 1)) for k in 0:18)
const l = 0.5
const stefan = 2l * exp(l^2) * gaussian(l)

water = Problem(0, 1; initial = y -> 1 - gaussian(l * y) / gaussian(l), left = Dirichlet(1), right = Dirichlet(0), tolerance = 1e-8)
melt = System(water; conductivity = (y, t, T, slope, (s, v)) -> s^-2, source = (y, t, T, slope, (s, v)) -> y * v / s * slope[1],
    scalars = ([2l * sqrt(0.01), 1], at -> (at.dz[1] - at.z[2], at.z[2] - stefan * at.z[1] * at.flux[2])))
states = evolve(melt, 0.01, range(0.1, 1, 31) .^ 2 .+ 1e-9)

println("# A melting front\n# t | depth of the melt")
foreach(state -> @printf("%6.4f %10.8f\n", state.t, state.z[1]), states)
worst = maximum(abs(z[1] / (2l * sqrt(t)) - 1) for (; t, z) in states)
@printf("# Relative error against Neumann's solution: %.1e\n", worst)
exit(!(worst < 1e-8))
