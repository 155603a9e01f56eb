# What the one `user` pointer of a system or an evolution finds: its sizes, and its functions by name.
struct Functions
    components::Int
    scalars::Int
    named::Dict{Symbol,Any}
end

"""
    System(problems...; settings...)

Equation `i` is `w mu u_t + flux' + c u' + q u + w r = f + s` with `flux = -p k u' + g`, and the terms of problem `i`.

- `conductivity`, `added_flux`, `source`, `capacity`, `storage`: a function of `x, t, u, du, z`.
- `left`, `right`: the residuals of an end's conditions, as a function of `t, u, flux, z`.
- `scalars = (start, residuals)` and `stop`: functions of one named tuple, `(; t, u, flux, integral, z, dz)`.
- `scalar_tolerance = (index, relative, absolute)`, `work_limit`.

`u`, `du`, `flux` and `z` are tuples. A function returns a number or a tuple. `nothing` removes it.
"""
struct System
    handle::Handle
    callback::Callback
    kept::Vector{Callback}
    # What a copy is made from.
    problems::Vector{Problem}
    settings::Vector{Pair{Symbol,Any}}
end

function System(problems::Problem...; settings...)
    pointers = [problem.handle.pointer for problem in problems]
    handle = GC.@preserve problems new_handle(out -> C.chebdeg_system_new(length(pointers), pointers, out), C.chebdeg_system_free)
    kept = [callback for problem in problems for callback in values(problem.callbacks)]
    return set!(System(handle, Callback(Functions(length(problems), 0, Dict())), kept, collect(copy.(problems)), []); settings...)
end

Base.copy(system::System) = foldl((twin, setting) -> set!(twin; (setting,)...), system.settings; init = System(system.problems...))
Base.deepcopy_internal(system::System, seen::IdDict) = get!(() -> copy(system), seen, system)

gather(pointer, count, first = 1, stride = 1) = ntuple(k -> unsafe_load(pointer, first + (k - 1) * stride), count)

function scatter(pointer, results, counts, first = 1, stride = 1)
    length(results) in counts || throw(DimensionMismatch("a callback gave $(length(results)) values, not $(last(counts))"))
    foreach(((k, value),) -> unsafe_store!(pointer, value, first + (k - 1) * stride), enumerate(results))
end

# The count is a type, so that the loop is compiled for it.
function fill_points(f, count::Val{N}, n, x, t, u, du, z, out) where {N}
    for i in 1:n
        scatter(out, f(unsafe_load(x, i), t, gather(u, count, i, n), gather(du, count, i, n), z), N, i, n)
    end
end

call_part(name, n, x, t, u, du, z, out, user) = guarded(user) do (; components, scalars, named)
    fill_points(named[name], Val(components), Int(n), x, t, u, du, gather(z, scalars), out)
end

call_end(name, t, u, flux, z, out, user) = guarded(user) do (; components, scalars, named)
    scatter(out, named[name](t, gather(u, components), gather(flux, components), gather(z, scalars)), 0:components)
end

call_global(name, t, u, flux, integral, z, dz, out, user) = guarded(user) do (; components, scalars, named)
    ends = (u = gather(u, 2components), flux = gather(flux, 2components))
    globals = (; t, ends..., integral = gather(integral, components), z = gather(z, scalars), dz = gather(dz, scalars))
    scatter(out, named[name](globals), name == :stop ? 1 : scalars)
end

const PARTS = (
    conductivity = C.CHEBDEG_CONDUCTIVITY, added_flux = C.CHEBDEG_ADDED_FLUX, source = C.CHEBDEG_SOURCE,
    capacity = C.CHEBDEG_CAPACITY, storage = C.CHEBDEG_STORAGE,
)
const ENDS = (left = C.CHEBDEG_LEFT, right = C.CHEBDEG_RIGHT)

# The functions share one `user` pointer, so each needs an entry of its own.
for (names, call, types) in (
        (keys(PARTS), call_part, :(Csize_t, Reals, Cdouble, Reals, Reals, Reals, Reals, Ptr{Cvoid})),
        (keys(ENDS), call_end, :(Cdouble, Reals, Reals, Reals, Reals, Ptr{Cvoid})),
        ((:scalars, :stop), call_global, :(Cdouble, Reals, Reals, Reals, Reals, Reals, Reals, Ptr{Cvoid})),
    ), name in names
    enter = Symbol(:enter_, name)
    @eval $enter(arguments...) = $call($(QuoteNode(name)), arguments...)
    @eval entry(::Val{$(QuoteNode(name))}) = @cfunction($enter, Int32, $types)
end

function apply(system::System, name, value)
    status = change(system, name, value)
    if status == C.CHEBDEG_OK
        filter!(old -> old.first != name || (name == :scalar_tolerance && old.second[1] != value[1]), system.settings)
        name == :scalars && filter!(old -> old.first != :scalar_tolerance, system.settings)
        push!(system.settings, name => value)
    end
    return status
end

function change(system::System, name, value)
    (; handle, callback) = system
    f = name == :scalars ? last(value) : value
    pointers() = (f === nothing ? C_NULL : entry(Val(name)), callback)
    name == :scalar_tolerance && return C.chebdeg_system_set_scalar_tolerance(handle, value[1] - 1, value[2], value[3])
    name == :work_limit && return C.chebdeg_system_set_work_limit(handle, value)
    status = if name in keys(PARTS)
        C.chebdeg_system_set_callback(handle, PARTS[name], pointers()...)
    elseif name in keys(ENDS)
        C.chebdeg_system_set_end(handle, ENDS[name], pointers()...)
    elseif name == :scalars
        C.chebdeg_system_set_scalars(handle, length(value[1]), Float64[value[1]...], pointers()...)
    elseif name == :stop
        C.chebdeg_system_set_stop(handle, pointers()...)
    else
        throw(ArgumentError("$name is not a setting of a system"))
    end
    if status == C.CHEBDEG_OK
        (; components, scalars, named) = callback.f
        callback.f = Functions(components, name == :scalars ? length(value[1]) : scalars, Dict(named..., name => f))
    end
    return status
end

# The states that a call hands over, as `(; t, u, z)`.
function states(call, system, times; best)
    (; components, scalars) = system.callback.f
    out, z, reached = fill(C_NULL, components, length(times)), zeros(scalars, length(times)), Ref(0.0)
    found = NamedTuple[]
    GC.@preserve system checked(; best) do
        status = call(out, z, reached)
        for k in findall(!=(C_NULL), out[1, :])
            u = [Solution(Handle(pointer, C.chebdeg_solution_free)) for pointer in out[:, k]]
            push!(found, (; t = min(times[k], reached[]), u, z = z[:, k]))
        end
        status
    end
    return found
end

"The steady state, as `(; t, u, z)` with a `Solution` in `u` for each component."
solve(system::System; best = false) = only(states((out, z, _) -> C.chebdeg_system_solve(system.handle, out, z), system, [0.0]; best))

"The state at each of the rising `times`, as `(; t, u, z)`. If the run ends early, the last is where it ended."
function evolve(system::System, start::Real, times::AbstractVector{<:Real}; best = false)
    call(out, z, reached) = C.chebdeg_system_evolve(system.handle, start, length(times), reals(times), out, z, reached)
    return states(call, system, times; best)
end
