@testset "interface functions and modes" begin
    ratio(value) = (t, u, flux, z) -> (u[1] - value * u[2], flux[1] - flux[2])
    wall = System(Problem(0, 3; left = Dirichlet(9), right = Dirichlet(0)); interface = [2 => ratio(3), 1 => ratio(2)])
    @test_throws ChebdegError set!(wall; interface = 3 => ratio(2))
    @test solve(copy(wall)).u[1].([0.5, 1.5, 2.5]) ≈ [8.5, 3.5, 0.5]
    evolution = Evolution(wall, 0)
    advance!(evolution, 200)
    @test solution(evolution)(1.5) ≈ 3.5 atol = 1e-5
    @test solve(set!(wall; interface = nothing)).u[1](1) ≈ 6

    rod = Problem(0, 1; left = Dirichlet(0), right = Dirichlet(0))
    found = eigensolve(System(rod, rod; source = (x, t, u, du, z) -> (u[2], -4u[1])), 2; modes = true)
    @test found.values ≈ [pi^2 - 2im, pi^2 + 2im]
    @test [found.real[2, 1](0.5), found.imaginary[1, 1](0.5), found.imaginary[1, 2](0.5)] ≈ [1, -0.5, 0.5]
end
