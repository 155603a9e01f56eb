"`Powers(alpha, beta, g = 1)` is the term `(x-a)^alpha (b-x)^beta g`, where `g` is a number, a function or `Samples`."
struct Powers
    alpha::Float64
    beta::Float64
    factor::Any
end
Powers(alpha, beta) = Powers(alpha, beta, 1.0)

"`Samples(x, y, interpolation = :spline)`, or with `:linear`, `:steps`, `:polynomial` or `:monotone`."
struct Samples
    x::Vector{Float64}
    y::Vector{Float64}
    interpolation::Symbol
end
Samples(x, y) = Samples(x, y, :spline)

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

"The end condition `u = value`."
Dirichlet(value) = Condition(C.chebdeg_set_dirichlet, (value,))
"The end condition `u' = value`."
Neumann(value) = Condition(C.chebdeg_set_neumann, (value,))
"The end condition `-p u' = value`."
Flux(value) = Condition(C.chebdeg_set_flux, (value,))
"The end condition `cu u + cflux flux = value`."
Robin(cu, cflux, value) = Condition(C.chebdeg_set_robin, (cu, cflux, value))
"The less singular solution at an end."
Bounded() = Condition(C.chebdeg_set_bounded, ())

"""
    Problem(a, b; chebyshev = false, scale = 0, settings...)

The equation `-(p k u')' + c u' + q u + w r = f` on `(a, b)`. With `chebyshev`, it starts as the paper's problem. An end
may be infinite, and `scale` is then the length over which things happen, or 0 to have it found. The other settings
are those of [`set!`](@ref).
"""
struct Problem
    handle::Handle
    callbacks::Dict{Symbol,Callback}
end

function Problem(a::Real, b::Real; chebyshev = false, scale = 0, settings...)
    infinite(a, b, out) = C.chebdeg_problem_new_infinite(a, b, scale, out)
    make = chebyshev ? C.chebdeg_problem_new_chebyshev : isinf(a) || isinf(b) ? infinite : C.chebdeg_problem_new
    return set!(Problem(new_handle(out -> make(a, b, out), C.chebdeg_problem_free), Dict()); settings...)
end

"""
    set!(problem; settings...)

- `p`, `c`, `q`, `f`, `w`, `initial`: a number, a function of `x`, `Samples`, a `Solution` or `Powers`. A factor
  alone keeps the exponents.
- `range = (low, high)`; `periodic = true`; `interface`, which adds an `Interface`.
- `left`, `right`: `Dirichlet`, `Neumann`, `Flux`, `Robin` or `Bounded`.
- `geometry`, `breakpoints`; `tolerance`, as `relative` or `(relative, absolute)`; `galerkin`, as `degree` or `(degree, points)`.
- `reaction`, `conductivity`: a function of `x, u, du`. `guess`: a function or a `Solution`. `nothing` removes these.
"""
function set!(problem; settings...)
    for (name, value) in settings
        checked(() -> apply(problem, name, value))
    end
    return problem
end

Base.copy(problem::Problem) =
    Problem(new_handle(out -> C.chebdeg_problem_clone(problem.handle, out), C.chebdeg_problem_free), copy(problem.callbacks))

Base.deepcopy_internal(problem::Problem, seen::IdDict) = get!(() -> copy(problem), seen, problem)

const TERMS = (
    f = C.CHEBDEG_RHS, p = C.CHEBDEG_P, c = C.CHEBDEG_C, q = C.CHEBDEG_Q, w = C.CHEBDEG_W, initial = C.CHEBDEG_INITIAL,
)
const INTERPOLATIONS = (
    spline = C.CHEBDEG_SPLINE, linear = C.CHEBDEG_LINEAR, steps = C.CHEBDEG_STEPS,
    polynomial = C.CHEBDEG_POLYNOMIAL, monotone = C.CHEBDEG_MONOTONE,
)

# About the memory of one sample.
const SAMPLE_BYTES = 64

function apply(problem, name, value)
    handle = problem.handle
    pair() = length(value) == 1 ? (value..., 0) : value
    name in keys(TERMS) && return apply_term(problem, name, value)
    name in (:left, :right) && !(value isa Condition) &&
        throw(ArgumentError("$name must be Dirichlet, Neumann, Flux, Robin or Bounded, as in Dirichlet($value)"))
    name == :left && return value.setter(handle, C.CHEBDEG_LEFT, value.values...)
    name == :right && return value.setter(handle, C.CHEBDEG_RIGHT, value.values...)
    name == :geometry && return C.chebdeg_set_geometry(handle, value)
    name == :breakpoints && return C.chebdeg_set_breakpoints(handle, length(value), reals(value))
    name == :tolerance && return C.chebdeg_set_tolerance(handle, pair()...)
    name == :range && return C.chebdeg_set_range(handle, value...)
    name == :periodic && value === true && return C.chebdeg_set_periodic(handle)
    name == :interface && return C.chebdeg_add_interface(handle, value.x, value.ratio, value.resistance, value.source)
    name == :galerkin && return C.chebdeg_set_galerkin(handle, pair()...)
    name == :reaction && return C.chebdeg_set_reaction(handle, keep(problem, name, state_pointer(), value)...)
    name == :conductivity && return C.chebdeg_set_conductivity(handle, keep(problem, name, state_pointer(), value)...)
    name == :guess && value isa Solution && return C.chebdeg_set_guess_solution(handle, value.handle)
    name == :guess && return C.chebdeg_set_guess(handle, keep(problem, name, one_pointer(), value)...)
    throw(ArgumentError("$name is not a setting of a problem"))
end

# The function pointer and `user` pointer for a callback, which the problem keeps alive.
function keep(problem, name, pointer, f)
    problem.callbacks[name] = Callback(f)
    return pointer, problem.callbacks[name]
end
keep(problem, name, pointer, ::Nothing) = (C_NULL, C_NULL)

apply_term(problem, name, g) = C.chebdeg_set_vector_callback(problem.handle, TERMS[name], keep(problem, name, many_pointer(), g)...)
apply_term(problem, name, value::Real) = C.chebdeg_set_constant(problem.handle, TERMS[name], value)
apply_term(problem, name, u::Solution) = C.chebdeg_set_solution(problem.handle, TERMS[name], u.handle)
function apply_term(problem, name, (; x, y, interpolation)::Samples)
    length(x) == length(y) || throw(DimensionMismatch("x and y must be equally long"))
    account(SAMPLE_BYTES * length(x))
    return C.chebdeg_set_samples(problem.handle, TERMS[name], length(x), x, y, INTERPOLATIONS[interpolation])
end
function apply_term(problem, name, term::Powers)
    checked(() -> apply_term(problem, name, term.factor))
    return C.chebdeg_set_exponents(problem.handle, TERMS[name], term.alpha, term.beta)
end

"Solves a problem. With `best`, a solution that misses the tolerance is returned instead of an error."
function solve(problem::Problem; best = false)
    return GC.@preserve problem Solution(new_handle(out -> C.chebdeg_solve(problem.handle, out), C.chebdeg_solution_free; best))
end

"""
    eigensolve(problem, indices; functions = false, best = false) -> (; values, errors, functions)

The eigenvalues with a range of indices. Eigenvalue `k`, counted from 0, has a function with `k` zeros.
"""
function eigensolve(problem::Problem, indices::AbstractUnitRange; functions = false, best = false)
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
function eigencount(problem::Problem, below::Real)
    count = Ref{Csize_t}(0)
    GC.@preserve problem checked(() -> C.chebdeg_eigencount(problem.handle, below, count))
    return Int(count[])
end
