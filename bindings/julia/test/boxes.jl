using Serialization

@testset "boxes" begin
    held() = Problem(0, 1; left = Dirichlet(0), right = Dirichlet(0))
    square = Separable(held(), held())
    ramp = Problem(0, 1; left = Dirichlet(t -> t), right = Dirichlet(0))
    @test_throws ArgumentError evolve(Box(Separable(ramp, held())), 0, [1.0])
    # With k = exp(u), the potential exp(u) = 1 + x + 2y is harmonic.
    exact(x, y, _...) = log(1 + x + 2y)
    sides = [[Stretch(axis, side; value = exact) for axis in 1:2 for side in (:left, :right)]; Stretch(1, :right, (0, 0.5); flux = -1)]
    u = solve(Box(square; conductivity = (x, y, t, u, du) -> exp(u), sides))
    @test u(0.3, 0.6) ≈ log(2.5) rtol = 1e-8
    @test u(0.3, 0.6; what = :flux, axis = 2) ≈ -2 rtol = 1e-6
    buffer = IOBuffer()
    serialize(buffer, u)
    @test deserialize(seekstart(buffer))(0.3, 0.6) == Field(checkpoint(u))(0.3, 0.6) == u(0.3, 0.6)

    seen = Float64[]
    decay = Box(square; conductivity = (1, 2), initial = (x, y) -> sinpi(x) * sinpi(y), progress = t -> push!(seen, t))
    states = evolve(decay, 0, [0.01, 0.05])
    @test [state.t for state in states] == [0.01, 0.05] && last(seen) ≈ 0.05
    @test states[2].u(0.5, 0.5) ≈ exp(-0.15pi^2) atol = 1e-4
    @test_throws "thrown" solve(Box(square; source = (_...) -> error("thrown")))
    @test_throws ArgumentError Stretch(1, :left)
end
