# Self-heating in a long cylinder: -(r T')' / r = delta exp(T), with T = 0 at the wall.
#
# Below delta = 2 there are two steady states, and above it none. Each branch is followed toward that fold, with the
# last solution as the guess. Exactly, T(0) = 2 log(1 + b) where delta = 8 b / (1 + b)^2.
using Chebdeg, Printf

function branch(deltas, guess)
    cylinder = Problem(0, 1; geometry = 1, right = Dirichlet(0), guess)
    map(deltas) do delta
        T = solve(set!(cylinder; reaction = (r, T, slope) -> -delta * exp(T)))
        set!(cylinder; guess = T)
        T(0)
    end
end

deltas = 2 .- 1.8 .* range(1, 0.01, 60) .^ 2
cool, hot = branch(deltas, nothing), branch(deltas, r -> 2log(40 / (1 + 39r^2)))

println("# The ignition curve of a cylinder\n# delta | temperature on the axis | stable | unstable")
foreach((delta, low, high) -> @printf("%8.5f %9.6f %9.6f\n", delta, low, high), deltas, cool, hot)

exact(delta, side) = 2log((4 + side * sqrt(16 - 8delta)) / delta)
worst = maximum(abs, [cool ./ exact.(deltas, -1); hot ./ exact.(deltas, 1)] .- 1)
@printf("# Largest relative error: %.1e\n", worst)
exit(!(worst < 1e-10))
