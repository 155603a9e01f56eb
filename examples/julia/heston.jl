# A put in Heston's model, in x = log(price / strike) and the variance v, with no interest:
#
#     u_t = v/2 (u_xx - u_x) + ρσ v u_xv + σ²/2 v u_vv + κ (θ - v) u_v
#
# Diffusion vanishes at v = 0, where no condition is needed. The result is checked against Lewis's Fourier integral.
using Chebdeg

const κ, θ, σ, ρ, expiry = 2.0, 0.09, 0.4, -0.6, 0.5

price = Problem(-3, 3; p = 0.5, c = 0.5, left = Dirichlet(1 - exp(-3)), right = Dirichlet(0), breakpoints = [0])
variance = Problem(0, 1.5; p = Powers(1, 0, σ^2 / 2), w = Powers(1, 0), c = v -> σ^2 / 2 - κ * (θ - v), right = Flux(0))
# The mixed derivative is the flux along x that the slope along v makes. The metric w = v multiplies it.
put = Box(Separable(price, variance); added_flux = (x, v, t, u, du) -> (-ρ * σ * du[2], 0.0), initial = (x, v) -> max(1 - exp(x), 0))
u = only(evolve(put, 0, [expiry])).u

function lewis(v)
    function integrand(k)
        z = k - im / 2
        b = κ - im * ρ * σ * z
        d = sqrt(b^2 + σ^2 * (z^2 + im * z))
        g, decay = (b - d) / (b + d), exp(-d * expiry)
        exponent = κ * θ * ((b - d) * expiry - 2log((1 - g * decay) / (1 - g))) + v * (b - d) * (1 - decay) / (1 - g * decay)
        return real(exp(exponent / σ^2)) / (k^2 + 1 / 4)
    end
    return 1 - sum(integrand, 0.025:0.05:300) * 0.05 / π
end

println("# A put in Heston's model\n# price / strike | variance | value")
for v in range(0, 0.5, 26)
    foreach(s -> println(s, " ", v, " ", round(u(log(s), v); digits = 6)), range(0.5, 1.5, 41))
    println()
end
println("# At the money: ", round(u(0, θ); digits = 5), ", and by Fourier's method ", round(lewis(θ); digits = 5))
@assert all(abs(u(0, v) - lewis(v)) < 1e-4 for v in (0, θ))
