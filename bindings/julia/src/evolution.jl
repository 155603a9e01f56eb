"""
    Evolution(system, start = 0; best = false)
    Evolution(system, bytes)

A system's state at one time, for a host with its own time loop. A `copy`, or one loaded from its [`checkpoint`](@ref),
goes on to the same bits. A `Problem` stands for the system of that one equation.
"""
struct Evolution
    handle::Handle
    callback::Callback
    kept::Vector{Callback}
    # The problems and settings of its system.
    system::Tuple
end

statement(system::System) = (system.problems, copy(system.settings))
statement(evolution::Evolution) = evolution.system

# The evolution that a call makes from a system or from another evolution.
function adopt(call, source; best = false)
    handle = GC.@preserve source new_handle(call, C.chebdeg_evolution_free; best)
    evolution = Evolution(handle, Callback(source.callback.f), source.kept, statement(source))
    checked(() -> C.chebdeg_evolution_set_user(handle, evolution.callback))
    account(result(size -> C.chebdeg_evolution_save(handle, 0, C_NULL, size), Csize_t))
    return evolution
end

Evolution(system::System, start::Real = 0; best = false) = adopt(out -> C.chebdeg_evolution_new(system.handle, start, out), system; best)
Evolution(system::System, bytes::Vector{UInt8}) = adopt(out -> C.chebdeg_evolution_load(system.handle, length(bytes), bytes, out), system)
Evolution(problem::Problem, start...; settings...) = Evolution(System(problem), start...; settings...)
Base.copy(evolution::Evolution) = adopt(out -> C.chebdeg_evolution_clone(evolution.handle, out), evolution)
Base.deepcopy_internal(evolution::Evolution, seen::IdDict) = get!(() -> copy(evolution), seen, evolution)

"""
    advance!(evolution, target; left, right, component = 1, best = false) -> reached

`left` and `right` first replace the values in that component's end conditions, for good.
"""
function advance!(evolution::Evolution, target::Real; component = 1, best = false, values...)
    for side in keys(values)
        varies(first(evolution.system), side) &&
            throw(ArgumentError("a value at the $side end changes with time, so an advance can replace none there"))
    end
    for (side, value) in values
        checked(() -> C.chebdeg_evolution_set_value(evolution.handle, component - 1, ENDS[side], value))
    end
    reached = Ref(0.0)
    GC.@preserve evolution checked(() -> C.chebdeg_evolution_advance(evolution.handle, target, reached); best)
    return reached[]
end

"The `Solution` for a component at the present time."
function solution(evolution::Evolution, component::Integer = 1)
    call(out) = C.chebdeg_evolution_solution(evolution.handle, component - 1, out)
    return GC.@preserve evolution Solution(new_handle(call, C.chebdeg_solution_free))
end

"`(; t, u, flux, integral, z)`, where `u` and `flux` have a row for each component and a column for each end."
function readout(evolution::Evolution)
    (; components, scalars) = evolution.callback.f
    arrays = (u = zeros(components, 2), flux = zeros(components, 2), integral = zeros(components), z = zeros(scalars))
    return (; t = result(t -> C.chebdeg_evolution_read(evolution.handle, t, arrays...), Cdouble), arrays...)
end

checkpoint(evolution::Evolution) = saved(C.chebdeg_evolution_save, evolution.handle)
