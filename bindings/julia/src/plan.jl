"`Plan(problem, min_nodes = 0)` factors a problem once, on its `nodes`, which have quadrature `weights`."
struct Plan
    handle::Handle
    nodes::Vector{Float64}
    weights::Vector{Float64}
end

# About the memory of one node.
const PLAN_NODE_BYTES = 512

function Plan(given::Problem, min_nodes::Integer = 0; best = false)
    problem = at_time_zero(given)
    handle = GC.@preserve problem new_handle(out -> C.chebdeg_plan_new(problem.handle, min_nodes, out), C.chebdeg_plan_free; best)
    n = result(out -> C.chebdeg_plan_size(handle, out), Csize_t)
    plan = Plan(handle, zeros(n), zeros(n))
    checked(() -> C.chebdeg_plan_nodes(handle, plan.nodes, plan.weights))
    account(PLAN_NODE_BYTES * n)
    return plan
end

# One end value for each column, from a number or a vector.
end_values(::Nothing, count) = C_NULL
end_values(values, count) = zeros(count) .= values

check_rows(plan, f) = size(f, 1) == length(plan.nodes) || throw(DimensionMismatch("f must have one row for each node"))

"""
    solve!(plan, columns; left, right, best = false) -> estimates

Replaces each column of right-hand sides at the nodes by its solution. `left` and `right` replace the values in the
end conditions.
"""
function solve!(plan::Plan, columns::VecOrMat{Float64}; left = nothing, right = nothing, best = false)
    check_rows(plan, columns)
    count = size(columns, 2)
    errors, ends = zeros(count), end_values.((left, right), count)
    checked(() -> C.chebdeg_plan_solve(plan.handle, count, columns, ends..., columns, errors); best)
    return errors
end

"As [`solve!`](@ref), but returns the solutions and leaves `f` alone."
function solve(plan::Plan, f::AbstractVecOrMat{<:Real}; settings...)
    u = Array{Float64}(f)
    solve!(plan, u; settings...)
    return u
end

"The `Solution` for one column."
function solution(plan::Plan, f::AbstractVector{<:Real}; left = nothing, right = nothing, best = false)
    check_rows(plan, f)
    call(out) = C.chebdeg_plan_solution(plan.handle, reals(f), end_values(left, 1), end_values(right, 1), out)
    return Solution(new_handle(call, C.chebdeg_solution_free; best))
end
