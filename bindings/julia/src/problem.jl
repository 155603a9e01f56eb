"`Powers(alpha, beta, g = 1)` is the term `(x-a)^alpha (b-x)^beta g`, where `g` is a number, a function or `Samples`."
struct Powers
    alpha::Float64
    beta::Float64
    factor::Any
end
Powers(alpha, beta) = Powers(alpha, beta, 1.0)

"`Samples(x, y, interpolation = :spline)`, or with `:linear`, `:steps`, `:polynomial` or `:monotone`. It copies the arrays."
struct Samples
    # Its type tells how finely it was rounded.
    x::Vector{<:Real}
    y::Vector{Float64}
    interpolation::Symbol
    Samples(x, y, interpolation = :spline) = new(collect(eltype(x) <: Short ? eltype(x) : Float64, x), collect(Float64, y), interpolation)
end

"At `x`, `u(x-) - ratio * u(x+) = resistance * flux(x-)`, and the flux rises by `source`."
struct Interface
    x::Float64
    ratio::Float64
    resistance::Float64
    source::Float64
end
Interface(x; ratio = 1, resistance = 0, source = 0) = Interface(x, ratio, resistance, source)

struct Condition
    setter::Function
    values::Tuple
end

is_function_of_time(value) = !(value isa Real) && applicable(value, 0.0)
with_value(condition::Condition, value) = Condition(condition.setter, (Base.front(condition.values)..., value))

# What the handle holds, in which a value that changes with time is 0.
numbers(condition::Condition) = (is_function_of_time(end_value(condition)) ? with_value(condition, 0) : condition).values

"The end condition `u = value`. In any condition, `value` may be a function of `t`, or `Samples` in `t`."
Dirichlet(value) = Condition(C.chebdeg_set_dirichlet, (value,))
"The end condition `u' = value`."
Neumann(value) = Condition(C.chebdeg_set_neumann, (value,))
"The end condition `-p u' = value`."
Flux(value) = Condition(C.chebdeg_set_flux, (value,))
"The end condition `cu u + cflux flux = value`."
Robin(cu, cflux, value) = Condition(C.chebdeg_set_robin, (cu, cflux, value))
"The less singular solution at an end."
Bounded() = Condition(C.chebdeg_set_bounded, ())

# A problem without settings.
struct Blank
    interval::Tuple{Float64,Float64}
    scale::Float64
    chebyshev::Bool
end

"""
    Problem(a, b; chebyshev = false, scale = 0, settings...)

The equation `-(p k u')' + c u' + q u + w r = f` on `(a, b)`. With `chebyshev`, it starts as the paper's problem, and a
`p` without `Powers` multiplies the paper's. An end may be infinite, and `scale` is then the length over which things
happen, or 0 to have it found. The other settings are those of [`set!`](@ref).
"""
struct Problem
    handle::Handle
    callbacks::Dict{Symbol,Callback}
    # What it can be made from again. The settings are in their order, and share nothing that their user can change.
    blank::Blank
    settings::Vector{Pair{Symbol,Any}}
end

function Problem(blank::Blank)
    (; interval, scale, chebyshev) = blank
    infinite(a, b, out) = C.chebdeg_problem_new_infinite(a, b, scale, out)
    make = chebyshev ? C.chebdeg_problem_new_chebyshev : any(isinf, interval) ? infinite : C.chebdeg_problem_new
    return Problem(new_handle(out -> make(interval..., out), C.chebdeg_problem_free), Dict(), blank, [])
end

Problem(a::Real, b::Real; chebyshev = false, scale = 0, settings...) = set!(Problem(Blank((a, b), scale, chebyshev)); settings...)

"""
    set!(problem; settings...)

Each setting replaces the one before it, and `nothing` restores the default. If one fails, none changes.

- `p`, `c`, `q`, `f`, `w`, `initial`, `obstacle`: a number, a function of `x`, `Samples`, a `Solution` or `Powers`. A factor
  alone keeps the exponents.
- `range = (low, high)`; `periodic`, `true` or `false`; `interface`: an `Interface` is added, and a vector replaces all.
- `left`, `right`: `Dirichlet`, `Neumann`, `Flux`, `Robin` or `Bounded`. The value may be a function of `t`, or
  `Samples` in `t`. Whatever has no time takes `t = 0`.
- `geometry`, `breakpoints`; `tolerance`, as `relative` or `(relative, absolute)`; `galerkin`, as `degree` or `(degree, points)`.
- `resolution`: the width of the narrowest feature to search for, or `Inf` for smooth functions.
- `reaction`, `conductivity`: a number or a function of `x, u, du`. `guess`: a number, a function or a `Solution`.
"""
function set!(problem::Problem; settings...)
    merged, due = copy(problem.settings), Pair{Symbol,Any}[]
    # The library can overwrite a setting, but has no call that takes one back, nor one interface of several.
    starts_anew = false
    for (name, value) in settings
        name in SETTINGS || throw(ArgumentError("$name is not a setting of a problem"))
        value = with_kept(name, value, findlast(old -> old.first == name, merged), merged)
        removes = value === nothing || (name == :periodic && value == false)
        starts_anew |= forget!(merged, name) && (removes || name == :interface)
        removes && continue
        name in (:left, :right) && forget!(merged, :periodic)
        push!(due, last(push!(merged, name => owned(name, value))))
    end
    clone = starts_anew ? Problem(problem.blank) : copy(problem)
    try
        foreach(((name, value),) -> checked(() -> apply(clone, name, value)), starts_anew ? merged : due)
        disable_sigint() do
            problem.handle.pointer, clone.handle.pointer = clone.handle.pointer, problem.handle.pointer
            copy!(problem.callbacks, clone.callbacks)
            copy!(problem.settings, merged)
        end
    finally
        release(clone.handle)
    end
    return problem
end

# A setting with what it keeps of the one before it, which is at this place in a list.
function with_kept(name, value, place, settings)
    (place === nothing || value === nothing) && return value
    old = settings[place].second
    value isa Interface && return [old; value]
    return old isa Powers && !(value isa Powers) ? Powers(old.alpha, old.beta, value) : value
end

# Removes a setting from a list, and says whether it was there.
forget!(settings, name) = length(settings) > length(filter!(old -> old.first != name, settings))

replay(target, settings) = foldl((target, setting) -> set!(target; (setting,)...), settings; init = target)

# A value that later changes to the given one do not reach.
function owned(name, value)
    name == :interface && return value isa Interface ? [value] : collect(Interface, value)
    name in (:breakpoints, :tolerance, :range, :galerkin) && return vec(collect(value))
    value isa Powers && return Powers(value.alpha, value.beta, owned(name, value.factor))
    if value isa Condition && end_value(value) isa Samples
        (; x, y, interpolation) = end_value(value)
        return with_value(value, TimeSeries(x, y, interpolation))
    end
    return value isa Union{Samples,Solution} ? deepcopy(value) : value
end

function Base.copy(problem::Problem)
    handle = new_handle(out -> C.chebdeg_problem_clone(problem.handle, out), C.chebdeg_problem_free)
    return Problem(handle, copy(problem.callbacks), problem.blank, copy(problem.settings))
end

Base.deepcopy_internal(problem::Problem, seen::IdDict) = get!(() -> copy(problem), seen, problem)

const TERMS = (
    f = C.CHEBDEG_RHS, p = C.CHEBDEG_P, c = C.CHEBDEG_C, q = C.CHEBDEG_Q, w = C.CHEBDEG_W, initial = C.CHEBDEG_INITIAL,
    obstacle = C.CHEBDEG_OBSTACLE,
)
const SETTINGS = (
    keys(TERMS)..., :left, :right, :periodic, :interface, :geometry, :breakpoints, :resolution, :range, :tolerance, :galerkin,
    :reaction, :conductivity, :guess,
)
const INTERPOLATIONS = (
    spline = C.CHEBDEG_SPLINE, linear = C.CHEBDEG_LINEAR, steps = C.CHEBDEG_STEPS,
    polynomial = C.CHEBDEG_POLYNOMIAL, monotone = C.CHEBDEG_MONOTONE,
)

interpolation_code(kind) = get(() -> throw(ArgumentError("$(repr(kind)) is not one of $(keys(INTERPOLATIONS))")), INTERPOLATIONS, kind)

# About the memory of one sample.
const SAMPLE_BYTES = 64

function apply(problem::Problem, name, value)
    handle = problem.handle
    pair() = length(value) == 1 ? (value..., 0) : value
    name in keys(TERMS) && return apply_term(problem, name, value isa Powers ? value : with_own_powers(problem, name, value))
    name in (:left, :right) && !(value isa Condition) &&
        throw(ArgumentError("$name must be Dirichlet, Neumann, Flux, Robin or Bounded, as in Dirichlet($value)"))
    name == :left && return value.setter(handle, C.CHEBDEG_LEFT, numbers(value)...)
    name == :right && return value.setter(handle, C.CHEBDEG_RIGHT, numbers(value)...)
    name == :geometry && return C.chebdeg_set_geometry(handle, value)
    name == :breakpoints && return C.chebdeg_set_breakpoints(handle, length(value), positions(value, problem.blank.interval))
    name == :resolution && return C.chebdeg_set_resolution(handle, value)
    name == :tolerance && return C.chebdeg_set_tolerance(handle, pair()...)
    name == :range && return C.chebdeg_set_range(handle, value...)
    name == :periodic && value == true && return C.chebdeg_set_periodic(handle)
    name == :interface && return add_interfaces(handle, value)
    name == :galerkin && return C.chebdeg_set_galerkin(handle, pair()...)
    name == :reaction && return C.chebdeg_set_reaction(handle, keep(problem, name, state_pointer(), value)...)
    name == :conductivity && return C.chebdeg_set_conductivity(handle, keep(problem, name, state_pointer(), value)...)
    name == :guess && value isa Solution && return C.chebdeg_set_guess_solution(handle, value.handle)
    name == :guess && return C.chebdeg_set_guess(handle, keep(problem, name, one_pointer(), value)...)
    throw(ArgumentError("$name must be true or false, not $(repr(value))"))
end

function add_interfaces(handle, interfaces)
    for (; x, ratio, resistance, source) in interfaces
        status = C.chebdeg_add_interface(handle, x, ratio, resistance, source)
        status == C.CHEBDEG_OK || return status
    end
    return C.CHEBDEG_OK
end

# The function pointer and `user` pointer for a callback, which the problem keeps alive.
function keep(problem, name, pointer, f)
    problem.callbacks[name] = Callback(or_constant(f))
    return pointer, problem.callbacks[name]
end

# A factor alone has the exponents that its term started with.
with_own_powers(problem, name, factor) = name == :p && problem.blank.chebyshev ? Powers(0.5, 0.5, factor) : Powers(0, 0, factor)

apply_term(problem, name, g) = C.chebdeg_set_vector_callback(problem.handle, TERMS[name], keep(problem, name, many_pointer(), g)...)
apply_term(problem, name, value::Real) = C.chebdeg_set_constant(problem.handle, TERMS[name], value)
apply_term(problem, name, u::Solution) = C.chebdeg_set_solution(problem.handle, TERMS[name], u.handle)
function apply_term(problem, name, (; x, y, interpolation)::Samples)
    length(x) == length(y) || throw(DimensionMismatch("x and y must be equally long"))
    account(SAMPLE_BYTES * length(x))
    return C.chebdeg_set_samples(problem.handle, TERMS[name], length(x), positions(x, problem.blank.interval), y, interpolation_code(interpolation))
end
function apply_term(problem, name, term::Powers)
    status = apply_term(problem, name, term.factor)
    status == C.CHEBDEG_OK || return status
    return C.chebdeg_set_exponents(problem.handle, TERMS[name], term.alpha, term.beta)
end

"Solves a problem. With `best`, a solution that misses the tolerance is returned instead of an error."
function solve(given::Problem; best = false)
    problem = at_time_zero(given)
    return GC.@preserve problem Solution(new_handle(out -> C.chebdeg_solve(problem.handle, out), C.chebdeg_solution_free; best))
end

"""
    eigensolve(problem, indices; functions = false, best = false) -> (; values, errors, functions)

The eigenvalues with a range of indices. Eigenvalue `k`, counted from 0, has a function with `k` zeros.
"""
function eigensolve(given::Problem, indices::AbstractUnitRange; functions = false, best = false)
    problem = at_time_zero(given)
    count = length(indices)
    values, errors, out, found = zeros(count), zeros(count), fill(C_NULL, functions ? count : 0), Solution[]
    GC.@preserve problem checked(; best) do
        status = C.chebdeg_eigensolve(problem.handle, first(indices), count, values, errors, functions ? out : C_NULL)
        append!(found, (Solution(Handle(pointer, C.chebdeg_solution_free)) for pointer in out))
        status
    end
    return (; values, errors, functions = found)
end

"The number of eigenvalues that are less than `below`."
function eigencount(given::Problem, below::Real)
    problem = at_time_zero(given)
    count = Ref{Csize_t}(0)
    GC.@preserve problem checked(() -> C.chebdeg_eigencount(problem.handle, below, count))
    return Int(count[])
end
