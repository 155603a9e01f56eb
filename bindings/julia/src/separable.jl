const Intervals{N} = NTuple{N,Tuple{Float64,Float64}}

"`GridSamples((x, y), f, interpolation = :spline)` is a source with the values `f[i, j]`, or its like with three axes. It copies the arrays."
struct GridSamples
    coordinates::Tuple
    f::Array{Float64}
    interpolation::Symbol
    GridSamples(coordinates, f, interpolation = :spline) = new(Tuple(map(collect, coordinates)), Array{Float64}(f), interpolation)
end

"""
    Separable(axes...; f, sides, mean)

`wy Lx u + wx Ly u = f`, or its like in three dimensions, where each `Problem` has `L u = -(p u')' + c u' + q u`.

`f` is a number, a function of `x, y` and perhaps `z`, or `GridSamples`. `sides` holds pairs such as `(2, :left) => g`,
whose number or function replaces the value in that side's condition. `mean` is for where any constant could be added to `u`.
"""
struct Separable{N}
    handle::Handle
    kept::Vector{Callback}
    intervals::Intervals{N}
    has_varying_end::Bool
end

# The number of axes is a type, so that the loop is compiled for it.
fill_columns(f, ::Val{N}, n, points, out) where {N} = fill_from(f, n, out, ntuple(k -> points + 8n * (k - 1), Val(N)))
call_points(n, points, out, user) = guarded(((f, axes),) -> fill_columns(f, axes, Int(n), points, out), user)
points_pointer() = @cfunction(call_points, Int32, (Csize_t, Reals, Reals, Ptr{Cvoid}))

joined(coordinates, intervals) = (Csize_t[length.(coordinates)...], reduce(vcat, map(positions, coordinates, intervals)))

function Separable(given::Vararg{Problem,N}; f = nothing, sides = (), mean = nothing) where {N}
    axes = map(at_time_zero, given)
    pointers = [axis.handle.pointer for axis in axes]
    handle = GC.@preserve axes new_handle(out -> C.chebdeg_separable_new(N, pointers, out), C.chebdeg_separable_free)
    kept = Callback[callback for axis in axes for callback in values(axis.callbacks)]
    intervals = map(axis -> axis.blank.interval, axes)
    keep(g) = (points_pointer(), last(push!(kept, Callback((or_constant(g), Val(N))))))
    if f isa GridSamples
        length(f.coordinates) == N && size(f.f) == length.(f.coordinates) ||
            throw(DimensionMismatch("f must have one value for each point of a grid with $N axes"))
        checked(() -> C.chebdeg_separable_set_samples(handle, joined(f.coordinates, intervals)..., f.f, interpolation_code(f.interpolation)))
        account(sizeof(f.f))
    elseif f !== nothing
        checked(() -> C.chebdeg_separable_set_source(handle, keep(f)...))
    end
    for ((axis, side), g) in sides
        checked(() -> C.chebdeg_separable_set_side(handle, axis - 1, ENDS[side], keep(g)...))
    end
    mean === nothing || checked(() -> C.chebdeg_separable_set_mean(handle, mean))
    return Separable{N}(handle, kept, intervals, any(side -> varies(given, side), keys(ENDS)))
end
Separable(axes::Union{AbstractVector,Tuple}; settings...) = Separable(collect(Problem, axes)...; settings...)

# The library points to these very callbacks.
Base.deepcopy_internal(problem::Separable{N}, seen::IdDict) where {N} =
    Separable{N}(Base.deepcopy_internal(problem.handle, seen), problem.kept, problem.intervals, problem.has_varying_end)

"""
A solved separable problem, or a box at one time. `u(x, y; what = :value, axis = 1)` reads it, and `u.(x, y)` broadcasts.
`Field(bytes)` loads a [`checkpoint`](@ref).
"""
struct Field{N}
    handle::Handle
    intervals::Intervals{N}
end
Base.broadcastable(u::Field) = Ref(u)
Base.show(io::IO, u::Field{N}) where {N} = print(io, "Field in $N dimensions")

# A field is counted as a large one, as its solve costs far more than its share of a collection.
const FIELD_BYTES = 4 << 20

function new_field(call, intervals; best)
    account(FIELD_BYTES)
    return Field(new_handle(call, C.chebdeg_field_free; best), intervals)
end

checkpoint(u::Field) = saved(C.chebdeg_field_save, u.handle)

function Field(bytes::Vector{UInt8})
    account(length(bytes))
    handle, ends = new_handle(out -> C.chebdeg_field_load(length(bytes), bytes, out), C.chebdeg_field_free), zeros(2, 3)
    dimensions = result(out -> C.chebdeg_field_intervals(handle, out, ends), Csize_t)
    return Field(handle, ntuple(axis -> (ends[1, axis], ends[2, axis]), Int(dimensions)))
end

solve(problem::Separable; best = false) =
    GC.@preserve problem new_field(out -> C.chebdeg_separable_solve(problem.handle, out), problem.intervals; best)

function (u::Field{N})(point::Vararg{Real,N}; what = :value, axis = 1) where {N}
    x = Float64[map((x, interval) -> x isa Short ? only(positions([x], interval)) : x, point, u.intervals)...]
    return result(out -> C.chebdeg_field_evaluate(u.handle, QUANTITIES[what], axis - 1, 1, x, out), Cdouble)
end

"`on_grid(u, x, y; what = :value, axis = 1)[i, j]` is a field at `x[i], y[j]`. It is much faster than point by point."
function on_grid(u::Field{N}, coordinates::Vararg{AbstractVector{<:Real},N}; what = :value, axis = 1) where {N}
    out = zeros(length.(coordinates))
    checked(() -> C.chebdeg_field_grid(u.handle, QUANTITIES[what], axis - 1, joined(coordinates, u.intervals)..., out))
    return out
end

error_estimate(u::Field, what::Symbol = :value; axis = 1) =
    result(out -> C.chebdeg_field_error_estimate(u.handle, QUANTITIES[what], axis - 1, out), Cdouble)
integral(u::Field) = result(out -> C.chebdeg_field_integral(u.handle, out), Cdouble)

"`SeparablePlan(problem, min_nodes = 0)` factors a separable problem once. It has `nodes` and `weights` for each axis."
struct SeparablePlan{N}
    handle::Handle
    nodes::NTuple{N,Vector{Float64}}
    weights::NTuple{N,Vector{Float64}}
    intervals::Intervals{N}
end

function SeparablePlan(problem::Separable{N}, min_nodes = 0; best = false) where {N}
    call(out) = C.chebdeg_separable_plan_new(problem.handle, zeros(Csize_t, N) .= min_nodes, out)
    handle = GC.@preserve problem new_handle(call, C.chebdeg_separable_plan_free; best)
    sizes = zeros(Csize_t, N)
    checked(() -> C.chebdeg_separable_plan_sizes(handle, sizes))
    nodes, weights = zeros(sum(sizes)), zeros(sum(sizes))
    checked(() -> C.chebdeg_separable_plan_nodes(handle, nodes, weights))
    account(4 * sizeof(Float64) * (prod(sizes) + sum(abs2, sizes)))
    parted(list) = ntuple(axis -> list[sum(sizes[1:axis-1]).+(1:sizes[axis])], N)
    return SeparablePlan{N}(handle, parted(nodes), parted(weights), problem.intervals)
end

check_grid(plan::SeparablePlan{N}, f) where {N} =
    ntuple(axis -> size(f, axis), N) == length.(plan.nodes) || throw(DimensionMismatch("f must have one value for each node"))

"Replaces sources on the grid of nodes by their solutions, and returns their estimates. Further indices count sources."
function solve!(plan::SeparablePlan, f::Array{Float64}; best = false)
    check_grid(plan, f)
    errors = zeros(length(f) ÷ prod(length, plan.nodes))
    checked(() -> C.chebdeg_separable_plan_solve(plan.handle, length(errors), f, f, errors); best)
    return errors
end

function solution(plan::SeparablePlan{N}, f::AbstractArray{<:Real,N}; best = false) where {N}
    check_grid(plan, f)
    return new_field(out -> C.chebdeg_separable_plan_field(plan.handle, reals(f), out), plan.intervals; best)
end
