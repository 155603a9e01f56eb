"""
Solves `-(p u')' + c u' + q u = f` on an interval at whose ends `p` may vanish or blow up.

    u = solve(Problem(0, 1; p = Powers(1, 0), q = 4, right = Dirichlet(1)))
    u.(0:0.1:1)
"""
module Chebdeg

using Serialization

export Problem, Powers, Samples, Dirichlet, Neumann, Flux, Robin, Bounded, ChebdegError, set!
export Solution, solve, derivative, flux, integral, error_estimate, panels, crossings, coefficients, galerkin_condition
export Plan, solve!, solution, eigensolve, eigencount
export Interface, System, evolve, Evolution, advance!, readout, checkpoint
export Cells, set_end!, try_step!, try_steady!, accept!, slopes, totals, restore!
export Separable, GridSamples, SeparablePlan, on_grid
export Box, Stretch, Field

include("C.jl")
include("messages.jl")
include("calls.jl")
include("arrays.jl")
include("solution.jl")
include("time_series.jl")
include("problem.jl")
include("end_values.jl")
include("plan.jl")
include("system.jl")
include("evolution.jl")
include("cells.jl")
include("separable.jl")
include("box.jl")
include("serialization.jl")

"Frees the library's memory now, rather than at the next collection. Later use throws. No call may be using it."
Base.close(held::Union{Problem,Solution,Plan,System,Evolution,Separable,Field,SeparablePlan,Box}) = release(held.handle)

"The version of the shared library."
version() = VersionNumber(unsafe_string(C.chebdeg_version()))

end
