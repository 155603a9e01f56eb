# Breaks, the resolution in time, and end values that change with time. Expected values are closed forms.

# A flash raises the level from 1 to 2.
flashed(duration; settings...) =
    System(tank(initial = 1); source = (x, t, u, du, z) -> (0.37 <= t < 0.37 + duration) / duration, settings...)
last_state(system, time, start = 0) = only(evolve(system, start, [time])).u

@testset "breaks and a resolution reveal a flash" begin
    breaks = [0.37 + 1e-7, 0.37]
    system = flashed(1e-7; breaks, resolution = Inf)
    breaks .= 0.9
    @test level(system) ≈ 2 rtol = 1e-6
    @test level(copy(system)) ≈ 2 rtol = 1e-6
    @test level(flashed(1e-4; resolution = 1e-4)) ≈ 2 rtol = 1e-6
    @test level(set!(flashed(0.05; resolution = Inf); resolution = nothing, breaks = nothing)) ≈ 2 rtol = 1e-6
    @test_throws "duration" flashed(1; resolution = -1)
    @test_throws "finite" flashed(1; breaks = [0, NaN])
end

@testset "each condition takes a function of time" begin
    # u = x^2 + 18 t in a sphere.
    for right in (Dirichlet(t -> 4 + 18t), Flux(t -> -12), Neumann(t -> 4), Robin(2, 1, t -> 36t - 4))
        ball = Problem(0, 2; geometry = 2, p = 3, initial = x -> x^2, right)
        @test last_state(ball, 0.5)[1](1) ≈ 10 rtol = 2e-6
        evolution = Evolution(copy(System(ball)))
        advance!(evolution, 1)
        @test solution(evolution)(1) ≈ 19 rtol = 2e-6
    end
    @test integral(last_state(tank(left = Flux(t -> t > 0 ? 1 / t : error("too early"))), 2, 1)[1]) ≈ log(2) rtol = 2e-6
end

@testset "the other conditions still hold" begin
    ramp = Problem(0, 1; initial = x -> x^2 / 2, left = Dirichlet(identity), right = Flux(-1))
    lines = [Problem(0, 1; p = 2, initial = x -> 1 + x, left, right = Dirichlet(2)) for left in (Neumann(1), Flux(-2))]
    system = System(Problem(0, 1; p = 0, f = 2), lines..., ramp, tank(initial = 3, left = Bounded()))
    @test [u(0) for u in last_state(system, 1)] ≈ [2, 1, 1, 1, 3] rtol = 3e-6
    @test level(System(ramp; left = nothing, right = (t, u, flux, z) -> flux[1] + 1)) ≈ 1.125 rtol = 2e-6
end

@testset "a steady solve takes t = 0" begin
    problem = rod(left = Dirichlet(t -> 2 + t), right = Dirichlet(Samples([-1, 1], [0, 8], :linear)))
    plan = Plan(problem)
    @test middle(problem) ≈ solve(System(problem)).u[1](0.5) ≈ solution(plan, 0 * plan.nodes)(0.5) ≈ 3
    @test solve(Separable(problem, tank()))(0.5, 0.5) ≈ 3
    @test eigensolve(rod(left = Dirichlet(sin)), 0:0).values ≈ [pi^2] && eigencount(rod(left = Dirichlet(sin)), 10) == 1
end

@testset "samples in t" begin
    shower = tank(initial = 1, left = Flux(Samples([0, 0.37, 0.37 + 1e-6], [0, 1e6, 0], :steps)))
    @test integral(last_state(shower, 1)[1]) ≈ 2 rtol = 2e-6
    system = System(shower; source = (x, t, u, du, z) -> 1e6 * (0.6 <= t < 0.6 + 1e-6), breaks = [0.6, 0.6 + 1e-6])
    @test integral(last_state(system, 1)[1]) ≈ 3 rtol = 2e-6

    # A spline holds a cubic, and then its outermost values.
    t = [1, 1.3, 2, 2.2, 3]
    stream = IOBuffer()
    serialize(stream, System(tank(left = Flux(Samples(t, t .^ 3)), tolerance = 1e-8)))
    @test integral(last_state(deserialize(seekstart(stream)), 4)[1]) ≈ 1 + 20 + 27 rtol = 1e-7

    # They are joined as those in x, whose integral is the flux of -u'' = f.
    t = [0, 0.5, 0.7, 1.5, 2, 2, 2.4, 3, 3, 3.5, 3.5, 4, 4.1, 4.7, 5]
    y = [1, 3, 2, 2.5, 4, 1, 2, 5, 3, 1, 2, 2, 4, 5, 1.0]
    for kind in (:spline, :monotone, :linear, :steps), order in (identity, reverse)
        u = solve(Problem(0, 5; f = Samples(t, y, kind), left = Flux(0), right = Dirichlet(0)))
        series = Chebdeg.TimeSeries(order(t), order(y), kind)
        areas = [0.025 * sum(series, edge .- 0.025 .* (1 .+ (-1, 1) ./ sqrt(3))) for edge in 0.05:0.05:5]
        @test cumsum(areas) ≈ flux(u, 0.05:0.05:5) rtol = 1e-9
    end
end

@testset "what cannot change with time is refused" begin
    filled = tank(left = Flux(sin))
    @test_throws "left function would replace" System(filled; left = (t, u, flux, z) -> flux[1])
    @test_throws "left end changes with time" advance!(Evolution(filled), 1; left = 2)
    @test_throws "state a Flux" System(tank(left = Neumann(sin)); conductivity = 2)
    @test_throws "state a Flux" System(filled, tank(left = Neumann(0)); added_flux = 1)
    @test_throws "takes no condition" last_state(sphere(left = Flux(cos)), 1)
    @test_throws "left end function fixes nothing" last_state(System(filled, Problem(0, 1; right = Flux(0))), 1)
    for arguments in (([0, 2, 1], [0, 0, 0]), ([0, 1], [0]), ([0, 1], [0, NaN]), ([0, 1], [0, 1], :polynomial))
        @test_throws "Samples" tank(left = Flux(Samples(arguments...)))
    end
end
