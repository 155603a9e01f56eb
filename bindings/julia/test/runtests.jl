using Chebdeg, Serialization, Test

const x = 0:0.125:1
sphere(; settings...) = Problem(0, 1; geometry = 2, f = 6, right = Dirichlet(0), settings...)
thrown(body) = (@test_throws ChebdegError body()).value

@testset "solutions are callable, and broadcast" begin
    u = solve(sphere(tolerance = (1e-12, 0), breakpoints = [0.3]))
    @test u(0.5) ≈ 0.75 && u.(x) ≈ 1 .- x .^ 2 && u.(x ./ 2) ≈ u(x / 2)
    @test derivative.(u, x) ≈ -2x && flux(u, x) ≈ 2x
    @test integral(u) ≈ 2 / 15 && integral(r -> 1 / r, u) ≈ 1 / 4
    @test error_estimate(u, :flux) < 1e-12 && panels(u) == 3
    @test Chebdeg.version() == pkgversion(Chebdeg)
end

@testset "terms and conditions" begin
    for (p, right) in ((Powers(1, 0), Neumann(2)), (identity, Flux(-2)), (Samples(x, x, :linear), Robin(1, -1, 3)))
        scale = 4
        problem = Problem(0, 1; p, q = 1, f = y -> y^2 - scale * y, left = Bounded(), right)
        GC.gc()
        @test solve(problem).(x) ≈ x .^ 2
    end
    paper = solve(Problem(-1, 1; chebyshev = true, f = Powers(-0.5, -0.5, y -> 2 - 4y^2), galerkin = 4))
    @test coefficients(paper) ≈ [0.5, 0, -0.5, 0, 0]
    @test galerkin_condition(4) ≈ (7 + 3sqrt(5)) / 2
end

@testset "plans, nonlinear terms and eigenvalues" begin
    plan = Plan(sphere(), 100)
    @test solve(plan, fill(6, length(plan.nodes), 2); right = [1, 2]) ≈ [2 3] .- plan.nodes .^ 2
    @test solution(plan, fill(12, length(plan.nodes)); right = 1)(0) ≈ 3 && sum(plan.weights) ≈ 1 / 3
    @test_throws DimensionMismatch solve(plan, [1.0])

    problem = Problem(0, 1; conductivity = (x, u, du) -> 1 / u, left = Dirichlet(1), right = Dirichlet(4), guess = x -> 1 + 3x)
    @test solve(problem).(x) ≈ 4 .^ x
    set!(problem; guess = solve(problem), conductivity = nothing, reaction = (x, u, du) -> 6u^2, right = Dirichlet(1 / 4))
    @test solve(problem).(x) ≈ (1 .+ x) .^ -2

    (; values, functions) = eigensolve(sphere(), 1:2; functions = true)
    @test values ≈ (pi * [2, 3]) .^ 2 && functions[1](0.25) ≈ 4sqrt(2)

    oscillator = Problem(-Inf, Inf; q = x -> x^2, scale = 2)
    @test eigencount(oscillator, 6) == 3 && eigensolve(oscillator, 2:2).values ≈ [5]
end

@testset "systems and evolutions" begin
    sealed = Problem(0, 1; initial = 1, left = Flux(0), right = Flux(0), range = (-2, 2))
    rotation = System(sealed, set!(copy(sealed); initial = 0); source = (x, t, u, du, z) -> (-z[1] * u[2], z[1] * u[1]),
        scalars = ([1], g -> g.z[1] - 2), scalar_tolerance = (1, 1e-8, 0), stop = g -> g.integral[1], work_limit = 1e6)
    early, stopped = evolve(rotation, 0, [0.5, 1, 2])
    @test early.u[2](0.3) ≈ sin(1) atol = 1e-6
    @test isapprox(stopped.t, pi / 4; atol = 1e-6) && stopped.z ≈ [2]

    evolution = Evolution(System(sphere(f = 0, right = Flux(-1)); capacity = (x, t, u, du, z) -> 2), 0)
    GC.gc()
    advance!(evolution, 1)
    @test advance!(copy(evolution), 3) == 3 && advance!(evolution, 2; right = -3) == 2
    @test readout(evolution).integral[1] ≈ 2 && integral(solution(evolution)) ≈ 2
    @test readout(Evolution(rotation, checkpoint(Evolution(rotation, 5)))).t == 5

    wall = Problem(0, 1; interface = Interface(0.5; resistance = 1), right = Dirichlet(0))
    @test solve(System(wall; left = (t, u, flux, z) -> flux[1] - 1)).u[1](0) ≈ 2
    @test solve(Problem(0, 1; periodic = true, q = 2, f = solve(Problem(0, 1; periodic = true, q = 1, f = 4))))(0) ≈ 2
    @test thrown(() -> solve(System(sphere(); source = (_...) -> (1, 2)))).cause isa DimensionMismatch
end

@testset "failures are Julia exceptions, with the library's message" begin
    @test occursin("Use Bounded() at", thrown(() -> solve(sphere(left = Dirichlet(0)))).message)
    failure = thrown(() -> solve(sphere(q = y -> sqrt(0.5 - y))))
    @test failure.cause isa DomainError && occursin("callback for q failed", sprint(showerror, failure))
    @test thrown(() -> integral(y -> error("no weight"), solve(sphere()))).cause isa ErrorException
    @test thrown(() -> solve(sphere(tolerance = 1e-30))).status == Chebdeg.C.CHEBDEG_NOT_CONVERGED
    @test solve(sphere(tolerance = 1e-30); best = true)(0) ≈ 1
    @test_throws ArgumentError sphere(tolerence = 1e-3)

    script = "using Chebdeg; try Problem(0, 1) catch error; showerror(stdout, error) end"
    missing_library = addenv(`$(Base.julia_cmd()) --project=$(pkgdir(Chebdeg)) -e $script`, "CHEBDEG_LIBRARY" => "absent")
    @test occursin("set CHEBDEG_LIBRARY", read(missing_library, String))
    unloadable = addenv(missing_library, "CHEBDEG_LIBRARY" => joinpath(pkgdir(Chebdeg), "Project.toml"))
    @test occursin(r"Build it for this system.*Project.toml"s, read(unloadable, String))
    @test_throws "Dirichlet(0)" sphere(left = 0)
    @test_throws InterruptException solve(sphere(q = y -> throw(InterruptException())))
end

@testset "a handle is freed once, and tasks do not mix their errors" begin
    u = solve(sphere())
    finalize(u.handle)
    @test thrown(() -> u(0)).message == "solution is NULL."
    attempt(k) = try solve(sphere(q = y -> (yield(); isodd(k) ? throw(k) : 0)))(0) catch error; error.cause end
    @test Float64.(fetch.([Threads.@spawn attempt(k) for k in 1:20])) ≈ [isodd(k) ? k : 1 for k in 1:20]
end

@testset "copies outlive their originals, and solutions are shown and saved" begin
    problem = sphere()
    system = System(problem; source = (x, t, u, du, z) -> 0.0)
    originals = (solve(problem), problem, Plan(problem), system, Evolution(system, 0))
    u, clone, plan, system, evolution = deepcopy(originals)
    foreach(close, originals)
    others = [solve(sphere(right = Dirichlet(100))) for _ in 1:20]
    @test thrown(() -> originals[1](0)).message == "solution is NULL."
    @test u(0) ≈ solve(clone)(0) ≈ solve(system).u[1](0) ≈ Solution(checkpoint(u))(0) ≈ 1
    @test solution(plan, 0 * plan.nodes; right = 2)(0) ≈ 2 && advance!(evolution, 1) == 1
    @test occursin(r"^Solution on \[0.0, 1.0\]: \d+ panels", repr(u))
end

@testset "tasks that yield in callbacks keep subnormals flushed" begin
    if set_zero_subnormals(true)
        # The first task to enter is the first to leave.
        yielding(count) = @async solve(sphere(q = y -> (foreach(_ -> yield(), 1:count); 0.0)))
        wait.([yielding(1), yielding(3)])
        @test get_zero_subnormals()
        set_zero_subnormals(false)
    end
end

@testset "two and three dimensions" begin
    held(b) = Problem(0, b; left = Dirichlet(0), right = Dirichlet(0))
    exact(x, y) = x * y^3
    x, y, sides = 0:0.5:1, 0:0.5:2, [(1, :right) => exact, (2, :right) => exact]
    for f in ((x, y) -> -6x * y, GridSamples((x, y), -6 .* x .* y', :linear))
        u = solve(deepcopy(Separable(held(1), held(2); f, sides)))
        @test on_grid(u, x, y) ≈ u.(x, y') ≈ exact.(x, y')
        @test u(0.5, 1; what = :flux, axis = 2) ≈ -1.5 && integral(u) ≈ 2 && error_estimate(u) < 1e-10
    end
    sealed = Problem(0, 1; left = Flux(0), right = Flux(0))
    @test solve(Separable(sealed, sealed, held(1); f = 8))(0, 1, 0.5) ≈ 1
    plan = SeparablePlan(Separable(sealed, sealed; mean = 1), (40, 0))
    wave = [cospi(x) for x in plan.nodes[1], y in plan.nodes[2]]
    f = π^2 * wave
    @test solution(plan, f)(0, 0.3) ≈ 2 && only(solve!(plan, f)) < 1e-10 && f ≈ 1 .+ wave
end

include("settings.jl")
include("callbacks.jl")
include("time.jl")
include("forms.jl")
include("cells.jl")
include("boxes.jl")

if Sys.islinux()
    @testset "discarded solutions are collected" begin
        held() = (info = ccall(:mallinfo2, NTuple{10,Csize_t}, ()); Int(info[5] + info[8]))
        problem = sphere(breakpoints = range(0, 1, 20_000))
        before = held()
        @test maximum(_ -> (solve(problem); held()), 1:60) - before < 150e6
    end

    @testset "failures leak nothing" begin
        # The eighth field of glibc's mallinfo2 is the bytes in use.
        in_use() = (GC.gc(); GC.gc(); Int(ccall(:mallinfo2, NTuple{10,Csize_t}, ())[8]))
        problems = (sphere(left = Dirichlet(0)), sphere(q = y -> 0.3 < y < 0.4 ? error("no") : 1.0), sphere(tolerance = 1e-30))
        failures(rounds) = count(problem -> try solve(problem); false catch; true end, repeat(collect(problems), rounds))
        failures(2000)
        before = in_use()
        @test failures(2000) == 6000
        @test in_use() - before < 200_000
    end
end
