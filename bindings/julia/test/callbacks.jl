# Exceptions at the solver's own probes, the search between nodes, and Ctrl-C.

@testset "an exception outside a function's domain counts as NaN" begin
    # u'' = 12 sqrt(u) has the solution x^4.
    @test solve(Problem(0.1, 1; reaction = (x, u, du) -> 12sqrt(u), left = Dirichlet(1e-4), right = Dirichlet(1)))(0.5) ≈ 0.5^4
    well(y) = abs(y) < 700 ? -6sech(y)^2 : throw(OverflowError("too far"))
    @test eigensolve(Problem(-Inf, Inf; q = well), 0:0).values ≈ [-4]
    # From 1, Newton's first step for log(y) = -3 goes to -2.
    @test solve(System(rod(guess = 1); right = (t, u, flux, z) -> log(u[1]) + 3)).u[1](1) ≈ exp(-3)
    @test solve(System(rod(); scalars = ([1], at -> log(at.z[1]) + 3))).z ≈ [exp(-3)]
    @test solve(System(tank(guess = 1); source = (x, t, u, du, z) -> -log(u[1]) - 3)).u[1](0.5) ≈ exp(-3)

    for unavoidable in (
            () -> solve(rod(f = 8, reaction = (x, u, du) -> 0sqrt(0.5 - u))),
            () -> integral(y -> sqrt(y - 0.5), solve(rod(f = 8))),
            () -> level(System(tank(); source = (x, t, u, du, z) -> sqrt(0.5 - t))),
        )
        failure = thrown(unavoidable)
        @test failure.cause isa DomainError && failure.status == Chebdeg.C.CHEBDEG_CALLBACK_FAILED
    end
    @test thrown(() -> eigensolve(Problem(-Inf, Inf; q = well, tolerance = 1e-30), 0:0)).status == Chebdeg.C.CHEBDEG_NOT_CONVERGED
end

@testset "the resolution" begin
    @test middle(rod(f = y -> 8, resolution = Inf)) ≈ middle(rod(f = y -> 8, resolution = 1e-4)) ≈ 1
    @test_throws "length" rod(resolution = -1)
end

if Sys.isunix()
    @testset "Ctrl-C ends a long call that never calls back" begin
        script = """
            using Chebdeg
            Base.exit_on_sigint(false)
            x = 0:0.001:1
            problem = Problem(0, 1; q = Samples(x, x .^ 2), left = Dirichlet(0), right = Dirichlet(0))
            eigensolve(problem, 0:0)
            for _ in 1:2
                try
                    println("started")
                    flush(stdout)
                    eigensolve(problem, 0:19_999)
                catch exception
                    println(typeof(exception))
                end
            end
            println(round(solve(set!(problem; q = 0, f = 8))(0.5)))
            """
        child = open(`$(Base.julia_cmd()) --project=$(pkgdir(Chebdeg)) -e $script`)
        delays = map(1:2) do _
            @test readline(child) == "started"
            sleep(1)
            kill(child, Base.SIGINT)
            @elapsed @test readline(child) == "InterruptException"
        end
        # The first includes the compilation of the way out.
        @test delays[2] < 3
        @test readline(child) == "1.0"
    end
end
