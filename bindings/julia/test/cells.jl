@testset "cells" begin
    ball, d = Problem(0, 1; geometry = 2, right = Flux(0)), [1.0, 2.0, 4.0]
    make() = Cells(ball, 3; initial = 1, conductivity = (cell, x, u) -> d[cell])
    cells = accept!(try_step!(set_end!(make(), :right, -1), 2))
    @test readout(cells, :right).u ≈ 7 .+ 0.2 ./ d rtol = 1e-4
    @test slopes(cells, :right).u ≈ -6 .- 0.2 ./ d rtol = 0.02
    @test totals(cells).integral ≈ fill(7 / 3, 3) rtol = 1e-13
    @test solution(cells, 1)(0) ≈ 6.7 rtol = 1e-4
    again = restore!(make(), checkpoint(cells))
    @test readout(try_step!(again, 3), :right) == readout(try_step!(cells, 3), :right)
    @test_throws DimensionMismatch set_end!(cells, :right, [1, 2])
    @test_throws "mine" try_step!(set!(cells; source = (cell, x, u) -> error("mine")), 3)
    @test_throws "no try" accept!(cells)

    wall = Cells(Problem(0, 1; left = Dirichlet(0), right = Robin(1, -1, 0)), 2)
    @test readout(try_steady!(set_end!(wall, :right, [2, 3]; cu = [2, 3])), :right).u ≈ [2 / 3, 3 / 4]
end
