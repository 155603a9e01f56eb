# What the one `user` pointer of a system or an evolution finds: its sizes, and its functions by name.
struct Functions
    components::Int
    scalars::Int
    named::Dict{Symbol,Any}
end

"""
    System(problems...; settings...)
    System([problems...]; settings...)

Equation `i` is `w mu u_t + flux' + c u' + q u + w r = f + s` with `flux = -p k u' + g`, and the terms of problem `i`.

- `conductivity`, `added_flux`, `source`, `capacity`, `storage`: a number, or a function of `x, t, u, du, z`.
- `left`, `right`: the residuals of an end's conditions, as a function of `t, u, flux, z`.
- `interface = x => residuals`, or a list of up to 32 of those: the same for an interface. `u` and `flux` hold every
  component on its left, and then every component on its right.
- `scalars = (start, residuals)` and `stop`: functions of one named tuple, `(; t, u, flux, integral, z, dz)`.
- `scalar_tolerance = (index, relative, absolute)`, `work_limit`.
- `breaks`: the times of known jumps and kinks.
- `resolution`: the duration of the briefest feature to search for, or `Inf` for functions that are smooth in `t`.

`u`, `du`, `flux` and `z` are tuples. A function returns a number or a tuple. `nothing` removes it. A capacity and a
storage replace each other.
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
    system = System(handle, Callback(Functions(length(problems), 0, Dict())), kept, collect(copy.(problems)), [])
    # Without the user's own, these are what the problems' end values need.
    any(side -> varies(problems, side), keys(ENDS)) &&
        foreach(name -> checked(() -> change(system, name, nothing)), (:left, :right, :breaks))
    return set!(system; settings...)
end

System(problems::Union{AbstractVector,Tuple}; settings...) = System(collect(Problem, problems)...; settings...)

Base.copy(system::System) = replay(System(system.problems), system.settings)
Base.deepcopy_internal(system::System, seen::IdDict) = get!(() -> copy(system), seen, system)

gather(pointer, count, first = 1, stride = 1) = ntuple(k -> unsafe_load(pointer, first + (k - 1) * stride), count)

function scatter(pointer, results, counts, first = 1, stride = 1)
    length(results) in counts || throw(DimensionMismatch("a callback gave $(length(results)) values, not $(last(counts))"))
    foreach(((k, value),) -> unsafe_store!(pointer, value, first + (k - 1) * stride), enumerate(results))
end

# The count is a type, so that the loop is compiled for it.
function fill_points(f, count::Val{N}, n, x, t, u, du, z, out) where {N}
    each_point(i -> scatter(out, ntuple(_ -> NaN, count), N, i, n), n) do i
        scatter(out, f(unsafe_load(x, i), t, gather(u, count, i, n), gather(du, count, i, n), z), N, i, n)
    end
end

# Writes the values that `f` gives. If it is outside its domain, so many as it must give, or at least one, are NaN.
write_values(f, out, counts) = each_point(_ -> scatter(out, f(), counts), _ -> scatter(out, fill(NaN, max(first(counts), 1)), counts), 1)

call_part(name, n, x, t, u, du, z, out, user) = guarded(user) do (; components, scalars, named)
    fill_points(named[name], Val(components), Int(n), x, t, u, du, gather(z, scalars), out)
end

call_end(name, t, u, flux, z, out, user) = guarded(user) do (; components, scalars, named)
    write_values(() -> named[name](t, gather(u, components), gather(flux, components), gather(z, scalars)), out, 0:components)
end

call_interface(name, t, u, flux, z, out, user) = guarded(user) do (; components, scalars, named)
    f = last(named[:interface][INTERFACES[name]])
    write_values(() -> f(t, gather(u, 2components), gather(flux, 2components), gather(z, scalars)), out, 0:2components)
end

call_global(name, t, u, flux, integral, z, dz, out, user) = guarded(user) do (; components, scalars, named)
    ends = (u = gather(u, 2components), flux = gather(flux, 2components))
    globals = (; t, ends..., integral = gather(integral, components), z = gather(z, scalars), dz = gather(dz, scalars))
    write_values(() -> named[name](globals), out, name == :stop ? 1 : scalars)
end

const PARTS = (
    conductivity = C.CHEBDEG_CONDUCTIVITY, added_flux = C.CHEBDEG_ADDED_FLUX, source = C.CHEBDEG_SOURCE,
    capacity = C.CHEBDEG_CAPACITY, storage = C.CHEBDEG_STORAGE,
)
const ENDS = (left = C.CHEBDEG_LEFT, right = C.CHEBDEG_RIGHT)
const INTERFACES = (; (Symbol(:interface_, place) => place for place in 1:32)...)

# The functions share one `user` pointer, so each needs an entry of its own.
for (names, call, types) in (
        (keys(PARTS), call_part, :(Csize_t, Reals, Cdouble, Reals, Reals, Reals, Reals, Ptr{Cvoid})),
        (keys(ENDS), call_end, :(Cdouble, Reals, Reals, Reals, Reals, Ptr{Cvoid})),
        (keys(INTERFACES), call_interface, :(Cdouble, Reals, Reals, Reals, Reals, Ptr{Cvoid})),
        ((:scalars, :stop), call_global, :(Cdouble, Reals, Reals, Reals, Reals, Reals, Reals, Ptr{Cvoid})),
    ), name in names
    enter = Symbol(:enter_, name)
    @eval $enter(arguments...) = $call($(QuoteNode(name)), arguments...)
    @eval entry(::Val{$(QuoteNode(name))}) = @cfunction($enter, Int32, $types)
end

function set!(system::System; settings...)
    for (name, value) in settings
        name == :scalars && (value = value === nothing ? (Float64[], nothing) : (Float64[value[1]...], value[2]))
        name == :scalar_tolerance && (value = Tuple(value))
        name == :interface && (value = interface_list(value))
        name == :breaks && (value = value === nothing ? Float64[] : vec(collect(Float64, value)))
        checked(() -> change(system, name, value))
        record!(system.settings, name, value)
    end
    return system
end

# Keeps a list that has the same effect as all the settings so far.
function record!(settings, name, value)
    filter!(old -> old.first != name || (name == :scalar_tolerance && old.second[1] != value[1]), settings)
    name == :scalars && forget!(settings, :scalar_tolerance)
    name in (:capacity, :storage) && value !== nothing && forget!(settings, name == :capacity ? :storage : :capacity)
    push!(settings, name => value)
end

# The function for an end: the user's own, or the one that states end values that change with time.
function at_end(problems, side, own)
    varies(problems, side) || return own
    own === nothing && return end_function(problems, side, ())
    throw(ArgumentError("the system's $side function would replace a condition whose value changes with time: put that \
        value in the function, and a number in the condition"))
end

# Throws if the end values that change with time cannot be stated beside a part.
check_ends_allow(problems, part) = foreach(side -> varies(problems, side) && end_function(problems, side, (part,)), keys(ENDS))

function interface_list(given)
    pairs = given isa Pair ? [given] : something(given, [])
    all(pair -> pair isa Pair, pairs) || throw(ArgumentError("a system's interface must be x => residuals, or a list of those"))
    length(pairs) <= length(INTERFACES) || throw(ArgumentError("a system can have up to $(length(INTERFACES)) interface functions"))
    return Pair{Float64,Any}[x => f for (x, f) in pairs if f !== nothing]
end

# Replaces all the interface functions, or none if one is refused.
function set_interfaces(system, new)
    (; handle, callback) = system
    put(x, pointer) = C.chebdeg_system_set_interface(handle, x, pointer, callback)
    old = get(callback.f.named, :interface, [])
    for (x, _) in new
        # Removing one that is not there only checks its place.
        any(other -> first(other) == x, old) || (status = put(x, C_NULL)) == C.CHEBDEG_OK || return status
    end
    foreach(((x, _),) -> put(x, C_NULL), old)
    foreach(((x, _), name) -> put(x, entry(Val(name))), new, keys(INTERFACES))
    return C.CHEBDEG_OK
end

function change(system::System, name, value)
    (; handle, callback, problems) = system
    f = name == :scalars ? last(value) : name in keys(ENDS) ? at_end(problems, name, value) : value
    name in keys(PARTS) && f !== nothing && check_ends_allow(problems, name)
    name in keys(PARTS) && f isa Real && (f = Returns(ntuple(Returns(Float64(f)), callback.f.components)))
    pointers() = (f === nothing ? C_NULL : entry(Val(name)), callback)
    name == :scalar_tolerance && return C.chebdeg_system_set_scalar_tolerance(handle, value[1] - 1, value[2], value[3])
    name == :work_limit && return C.chebdeg_system_set_work_limit(handle, value)
    name == :resolution && return C.chebdeg_system_set_resolution(handle, something(value, 0))
    if name == :breaks
        times = [something(value, Float64[]); knots(problems)]
        return C.chebdeg_system_set_breaks(handle, length(times), times)
    end
    status = if name in keys(PARTS)
        C.chebdeg_system_set_callback(handle, PARTS[name], pointers()...)
    elseif name in keys(ENDS)
        C.chebdeg_system_set_end(handle, ENDS[name], pointers()...)
    elseif name == :interface
        set_interfaces(system, value)
    elseif name == :scalars
        C.chebdeg_system_set_scalars(handle, length(value[1]), value[1], pointers()...)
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

"""
    eigensolve(system, count; modes = false, best = false) -> (; values, errors, real, imaginary)

The values with the least real parts, about the steady state. Mode `k` goes as `exp(-values[k] t)`, and with `modes` its
component `i` has the parts `real[i, k]` and `imaginary[i, k]`.
"""
function eigensolve(system::System, count::Integer; modes = false, best = false)
    rows = system.callback.f.components
    re, im, errors, out = zeros(count), zeros(count), zeros(count), fill(C_NULL, 2rows, modes ? count : 0)
    found = Solution[]
    GC.@preserve system checked(; best) do
        status = C.chebdeg_system_eigensolve(system.handle, count, re, im, errors, modes ? out : C_NULL)
        append!(found, (Solution(Handle(pointer, C.chebdeg_solution_free)) for pointer in out if pointer != C_NULL))
        status
    end
    parts = reshape(found, 2rows, :)
    return (; values = complex.(re, im), errors, real = parts[1:rows, :], imaginary = parts[rows+1:end, :])
end

evolve(problem::Problem, arguments...; settings...) = evolve(System(problem), arguments...; settings...)

"The state at each of the rising `times`, as `(; t, u, z)`. If the run ends early, the last is where it ended."
function evolve(system::System, start::Real, times::AbstractVector{<:Real}; best = false)
    call(out, z, reached) = C.chebdeg_system_evolve(system.handle, start, length(times), reals(times), out, z, reached)
    return states(call, system, times; best)
end
