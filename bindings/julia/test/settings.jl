# What users type, and what `set!` makes of it. Expected values are closed forms.

rod(; settings...) = Problem(0, 1; left = Dirichlet(0), right = Dirichlet(0), settings...)
tank(; settings...) = Problem(0, 1; left = Flux(0), right = Flux(0), settings...)
middle(problem) = solve(problem)(0.5)
level(system) = only(evolve(system, 0, [1])).u[1](0.5)
bessel_i0(z) = sum((z / 2)^2k / factorial(k)^2.0 for k in 0:18)

@testset "a setting replaces the one before it" begin
    problem = rod()
    for at in (0.25, 0.5, 0.75)
        @test middle(set!(problem; interface = [Interface(at; source = 1)])) ≈ min(at, 1 - at) / 2
    end
    @test middle(set!(problem; interface = Interface(0.5; source = 1))) ≈ 0.375
    @test middle(set!(problem; interface = Interface.([0.25, 0.75]; source = 1))) ≈ 0.25
    @test middle(set!(problem; interface = [], f = Powers(2, 0))) ≈ 7 / 192
    @test middle(set!(problem; f = 2)) ≈ 7 / 96
    @test middle(set!(problem; f = Powers(0, 0, 8))) ≈ 1
    @test solve(Problem(-1, 1; chebyshev = true, p = 2, f = 2))(0.6) ≈ 0.8

    @test_throws ChebdegError set!(problem; f = 0, geometry = -1)
    @test middle(set!(set!(problem; q = 3, tolerance = 1e-30); q = nothing, tolerance = nothing)) ≈ 1

    ring = rod(q = 1, f = 1, periodic = true)
    @test middle(ring) ≈ 1
    @test middle(set!(ring; periodic = false)) ≈ middle(rod(q = 1, f = 1, periodic = false)) ≈ 1 - sech(0.5)
    set!(set!(ring; periodic = true, c = 0); left = Dirichlet(0))
    @test middle(set!(ring; c = nothing)) ≈ 1 - sech(0.5)

    system = set!(System(tank(f = 1); capacity = 2); storage = (x, t, u, du, z) -> 5u[1])
    @test level(copy(system)) ≈ 0.2
    @test level(copy(set!(system; storage = nothing))) ≈ 1
end

@testset "arrays are copied" begin
    start, y, f, cuts, source = [1.0], [8.0, 8.0], fill(8.0, 2, 2), [0.5], solve(tank(q = 1, f = 8))
    system = System(tank(); scalars = (start, at -> at.dz))
    samples, grid = Samples([0.0, 1.0], y), GridSamples(([0, 1], [0, 1]), f, :linear)
    problem = rod(q = 1, f = source, breakpoints = cuts)
    foreach(array -> array .+= 1, (start, y, f, cuts))
    close(source)
    @test only(evolve(copy(system), 0, [1])).z ≈ [1]
    @test middle(set!(problem; q = nothing)) ≈ middle(rod(f = samples)) ≈ 1
    @test solve(Separable([rod(), tank()]; f = grid))(0.5, 0.5) ≈ 1
    @test_throws "Missing" Samples([0, 1], [8, missing])
end

@testset "what users type" begin
    for guess in (-0.9, 0.9)
        @test middle(tank(; reaction = (x, u, du) -> u^3 - u, guess)) ≈ sign(guess)
    end
    @test integral(2, solve(rod(f = 16f0, conductivity = 2, breakpoints = (0.25, 0.5)))) ≈ 4 / 3
    @test solve(Separable(rod(), tank(); sides = [(1, :right) => 8]))(0.5, 0.5) ≈ 4
    run = Evolution(tank(f = 2))
    @test advance!(run, 1) == 1 && readout(run).integral ≈ [2] && level(tank(f = 2)) ≈ 2
    @test level(System([tank(f = 2), tank()]; source = 1)) ≈ 3
    for b in (0.1, 0.3, 0.7), interpolation in (:spline, :linear)
        grid = Float32.(range(0, b, 21))
        u = solve(Problem(0, b; p = Samples(grid, Float32.(range(1, 0, 21)), interpolation), q = 1 / b^2, left = Dirichlet(1)))
        @test u(grid)[end] == u(grid[end]) ≈ Float32(1 / bessel_i0(2))
    end
end

@testset "serialize" begin
    function sent(value)
        buffer = IOBuffer()
        serialize(buffer, value)
        return deserialize(seekstart(buffer))
    end
    u, run = solve(rod(f = 8)), Evolution(System(tank(f = Returns(2)); capacity = 2))
    advance!(run, 1)
    solutions, problem, system, evolution = sent(([u, u], rod(q = 1, f = Powers(0, 0, solve(tank(q = 1, f = 1)))), System(tank(f = 2)), run))
    GC.gc()
    @test solutions[2](x) ≈ 4x .* (1 .- x)
    @test middle(problem) ≈ 1 - sech(0.5) && level(system) ≈ 2
    @test advance!(evolution, 3) == 3 && readout(evolution).integral ≈ [3]
    @test_throws "a Plan cannot be serialized" sent(Plan(rod()))
end

@testset "messages name this package's calls" begin
    @test_throws "Use Dirichlet(value), Neumann(value), Flux(value) or Robin(cu, cflux, value), or Bounded()" solve(Problem(0, 1))
    @test Chebdeg.in_julia("Use chebdeg_system_set_work_limit or CHEBDEG_SPLINE.") == "Use the setting `work_limit` or :spline."
end
