"""
    Stretch(axis, side, along = nothing; value, flux)

A condition at the `:left` or `:right` end of an axis: either a `value`, or the whole `flux` toward the larger coordinate.
Each is a number or a function of `x, y, t, u, du`. `along` is its range on the other axis, which is all of it unless given.
"""
struct Stretch
    axis::Int
    side::Symbol
    along::Union{Nothing,Tuple{Float64,Float64}}
    what::Symbol
    f::Any
end

function Stretch(axis, side, along = nothing; value = nothing, flux = nothing)
    (value === nothing) != (flux === nothing) || throw(ArgumentError("a Stretch needs either a value or a flux"))
    axis in (1, 2) || throw(ArgumentError("the axis of a Stretch is 1 or 2, not $axis"))
    return Stretch(axis, side, along, value === nothing ? :flux : :value, something(value, flux))
end

"""
    Box(separable; conductivity, added_flux, source, capacity, storage, sides, initial, progress)

`mu u_t + wy (flux_x' + cx u_x + qx u) + wx (flux_y' + cy u_y + qy u) = f + s`, with `flux_i = -p_i k_i du/dx_i + g_i`.

The five parts are numbers, or functions of `x, y, t, u, du`, where `du[i]` is the derivative along axis `i`. The first two
give a pair, or one value for both axes. `sides` holds `Stretch`es, of which a later one overrides an earlier one. `initial`
is a number or a function of `x, y`, and is also the guess for a steady state. `progress` is told the time after each step.
"""
struct Box
    handle::Handle
    kept::Vector{Callback}
    intervals::Intervals{2}
    has_varying_end::Bool
end

for_each_axis(value::Real) = (value, value)
for_each_axis(values) = length(values) == 2 ? values : throw(DimensionMismatch("a callback must give one value, or one for each axis"))

function fill_box(f::F, ::Val{M}, n, points, t, u, du, out) where {F,M}
    each_point(i -> foreach(k -> unsafe_store!(out, NaN, i + (k - 1) * n), 1:M), n) do i
        slopes = (unsafe_load(du, i), unsafe_load(du, n + i))
        found = f(unsafe_load(points, i), unsafe_load(points, n + i), t, unsafe_load(u, i), slopes)
        values = M == 1 ? (found,) : for_each_axis(found)
        foreach(k -> unsafe_store!(out, values[k], i + (k - 1) * n), 1:M)
    end
end
call_box(n, points, t, u, du, out, user) = guarded(((f, columns),) -> fill_box(f, columns, Int(n), points, t, u, du, out), user)
box_pointer() = @cfunction(call_box, Int32, (Csize_t, Reals, Cdouble, Reals, Reals, Reals, Ptr{Cvoid}))

function Box(
    separable::Separable;
    conductivity = nothing, added_flux = nothing, source = nothing, capacity = nothing, storage = nothing,
    sides = (), initial = nothing, progress = nothing,
)
    capacity === nothing || storage === nothing || throw(ArgumentError("give a capacity or a storage, and not both"))
    handle = GC.@preserve separable new_handle(out -> C.chebdeg_box_new(separable.handle, out), C.chebdeg_box_free)
    kept = copy(separable.kept)
    keep(f) = last(push!(kept, Callback(f)))
    of_state(f, columns) = (box_pointer(), keep((f isa Tuple ? Returns(f) : or_constant(f), Val(columns))))
    for (part, f, columns) in (
        (C.CHEBDEG_CONDUCTIVITY, conductivity, 2), (C.CHEBDEG_ADDED_FLUX, added_flux, 2),
        (C.CHEBDEG_SOURCE, source, 1), (C.CHEBDEG_CAPACITY, capacity, 1), (C.CHEBDEG_STORAGE, storage, 1),
    )
        f === nothing || checked(() -> C.chebdeg_box_set_callback(handle, part, of_state(f, columns)...))
    end
    for own in (sides isa Stretch ? (sides,) : sides)
        from, to = something(own.along, separable.intervals[3-own.axis])
        checked(() -> C.chebdeg_box_set_side(handle, own.axis - 1, ENDS[own.side], from, to, QUANTITIES[own.what], of_state(own.f, 1)...))
    end
    initial === nothing || checked(() -> C.chebdeg_box_set_initial(handle, points_pointer(), keep((or_constant(initial), Val(2)))))
    progress === nothing || checked(() -> C.chebdeg_box_set_progress(handle, one_pointer(), keep(t -> (progress(t); 0.0))))
    return Box(handle, kept, separable.intervals, separable.has_varying_end)
end

# The library points to these very callbacks.
Base.deepcopy_internal(problem::Box, seen::IdDict) =
    Box(Base.deepcopy_internal(problem.handle, seen), problem.kept, problem.intervals, problem.has_varying_end)

solve(problem::Box; best = false) =
    GC.@preserve problem new_field(out -> C.chebdeg_box_solve(problem.handle, out), problem.intervals; best)

"For a box, each state is `(; t, u)` with a field `u`. If the run ends early, the last is where it ended."
function evolve(problem::Box, start::Real, times::AbstractVector{<:Real}; best = false)
    problem.has_varying_end &&
        throw(ArgumentError("an axis's end value changes with time: give it to the box as a Stretch instead"))
    out, reached, handles = fill(C_NULL, length(times)), Ref(0.0), Handle[]
    account(FIELD_BYTES)
    GC.@preserve problem checked(; best) do
        status = C.chebdeg_box_evolve(problem.handle, start, length(times), reals(times), out, reached)
        append!(handles, (Handle(pointer, C.chebdeg_field_free) for pointer in out if pointer != C_NULL))
        status
    end
    return [(; t = min(Float64(t), reached[]), u = Field(handle, problem.intervals)) for (t, handle) in zip(times, handles)]
end
