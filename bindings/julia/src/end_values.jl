# End conditions whose values change with time, as a system's end function and breaks.

function setting(problem::Problem, name)
    place = findlast(old -> old.first == name, problem.settings)
    return place === nothing ? nothing : problem.settings[place].second
end

# The condition that holds at an end, or `nothing`.
function condition(problem::Problem, side)
    setting(problem, :periodic) === nothing || return nothing
    stated = setting(problem, side)
    return stated === nothing && problem.blank.chebyshev ? Dirichlet(0) : stated
end

end_value(condition) = condition === nothing || isempty(condition.values) ? 0 : last(condition.values)
end_value(problem::Problem, side) = end_value(condition(problem, side))

varies(problems, side) = any(problem -> is_function_of_time(end_value(problem, side)), problems)

function knots(problems)
    values = [end_value(problem, side) for problem in problems for side in (:left, :right)]
    return Float64[t for value in values if value isa TimeSeries for t in value.knots]
end

# The problem with the end values of t = 0, for whatever has no time.
function at_time_zero(problem::Problem)
    sides = filter(side -> varies((problem,), side), (:left, :right))
    isempty(sides) && return problem
    frozen(side) = with_value(condition(problem, side), Float64(end_value(problem, side)(0.0)))
    return set!(copy(problem); (side => frozen(side) for side in sides)...)
end

# p if it is a number, and otherwise `nothing`.
function constant_p(problem::Problem)
    p = something(setting(problem, :p), 1)
    (; alpha, beta, factor) = p isa Powers ? p : with_own_powers(problem, :p, p)
    return alpha == beta == 0 && factor isa Real ? factor : nothing
end

# An end function sees no slope, so it can only state one that is a known multiple of the flux. `parts` names those that
# the system has.
function flux_per_slope(problem, side, parts)
    p, has_conductivity = constant_p(problem), :conductivity in parts || setting(problem, :conductivity) !== nothing
    if !(:added_flux in parts)
        end_value(problem, side) == 0 && return -1
        p === nothing || p == 0 || has_conductivity || return -p
    end
    throw(ArgumentError("a value at the $side end changes with time, so a Neumann condition there needs a flux of -p u' \
        with a number for p: state a Flux instead"))
end

# The weights of u and of the flux in a condition.
function weights(problem, side, parts)
    (; setter, values) = condition(problem, side)
    setter == C.chebdeg_set_dirichlet && return (1, 0)
    setter == C.chebdeg_set_robin && return values[1:2]
    setter == C.chebdeg_set_neumann && return (0, 1 / flux_per_slope(problem, side, parts))
    return (0, 1)
end

# The residuals of all the conditions that are stated at an end.
function end_function(problems, side, parts)
    function residual(i)
        cu, cflux = Float64.(weights(problems[i], side, parts))
        value = or_constant(end_value(problems[i], side))
        return (t, u, flux) -> cu * u[i] + cflux * flux[i] - value(t)
    end
    residuals = Tuple(residual(i) for i in eachindex(problems) if condition(problems[i], side) !== nothing)
    return (t, u, flux, z) -> map(residual -> residual(t, u, flux), residuals)
end
