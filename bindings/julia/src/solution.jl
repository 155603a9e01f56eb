# About the memory of one panel.
const PANEL_BYTES = 512

"""
A solved problem or an eigenfunction. `u(x)` takes a number or an array, and `u.(x)` broadcasts. `Solution(bytes)` loads
a [`checkpoint`](@ref).
"""
struct Solution
    handle::Handle
    function Solution(handle::Handle)
        count = Ref{Csize_t}(0)
        handle.pointer == C_NULL || C.chebdeg_panels(handle, count)
        account(PANEL_BYTES * (count[] + 2))
        return new(handle)
    end
end
Solution(bytes::Vector{UInt8}) = Solution(new_handle(out -> C.chebdeg_solution_load(length(bytes), bytes, out), C.chebdeg_solution_free))
Base.broadcastable(u::Solution) = Ref(u)

"The bytes of a solution or an evolution, which every later release can load."
checkpoint(u::Solution) = saved(C.chebdeg_solution_save, u.handle)

function interval(u::Solution)
    a, b = Ref(0.0), Ref(0.0)
    checked(() -> C.chebdeg_solution_interval(u.handle, a, b))
    return a[], b[]
end

function Base.show(io::IO, u::Solution)
    u.handle.pointer == C_NULL && return print(io, "Solution (closed)")
    a, b = interval(u)
    print(io, "Solution on [$a, $b]: $(panels(u)) panels, relative error $(round(error_estimate(u); sigdigits = 1))")
end

const QUANTITIES = (value = C.CHEBDEG_VALUE, derivative = C.CHEBDEG_DERIVATIVE, flux = C.CHEBDEG_FLUX)

function evaluate(u::Solution, what, x::AbstractArray{<:Real})
    out = eltype(x) <: Short ? positions(x, interval(u)) : Array{Float64}(x)
    checked(() -> C.chebdeg_evaluate(u.handle, what, length(out), out, out))
    return out
end
evaluate(u::Solution, what, x::Real) = result(out -> C.chebdeg_evaluate(u.handle, what, 1, Ref{Cdouble}(x), out), Cdouble)
evaluate(u::Solution, what, x::Short) = only(evaluate(u, what, [x]))

(u::Solution)(x) = evaluate(u, C.CHEBDEG_VALUE, x)
Base.Broadcast.broadcasted(u::Solution, x::AbstractArray{<:Real}) = u(x)

"`u'` at a number or an array."
derivative(u::Solution, x) = evaluate(u, C.CHEBDEG_DERIVATIVE, x)

"`-p u'` at a number or an array."
flux(u::Solution, x) = evaluate(u, C.CHEBDEG_FLUX, x)

"The estimate of `max|error| / max|what|`, where `what` is `:value`, `:derivative` or `:flux`."
error_estimate(u::Solution, what::Symbol = :value) = result(out -> C.chebdeg_error_estimate(u.handle, QUANTITIES[what], out), Cdouble)

"The integral of `u`, or of `weight(x) * u(x)`, taken with `x^m dx` under a geometry."
integral(u::Solution) = result(out -> C.chebdeg_integral(u.handle, C_NULL, C_NULL, out), Cdouble)
integral(weight, u::Solution) = result(out -> C.chebdeg_integral(u.handle, one_pointer(), Callback(or_constant(weight)), out), Cdouble)

"The number of panels that the solution needed."
panels(u::Solution) = Int(result(out -> C.chebdeg_panels(u.handle, out), Csize_t))

"The rising points where `u` crosses a level, or reaches a stretch on which it stays there."
function crossings(u::Solution, level::Real = 0)
    x = zeros(result(count -> C.chebdeg_crossings(u.handle, level, 0, C_NULL, count), Csize_t))
    result(count -> C.chebdeg_crossings(u.handle, level, length(x), x, count), Csize_t)
    return x
end

"The Chebyshev coefficients of a solution from the paper's scheme."
function coefficients(u::Solution)
    out = zeros(result(count -> C.chebdeg_coefficients(u.handle, 0, C_NULL, count), Csize_t))
    result(count -> C.chebdeg_coefficients(u.handle, length(out), out, count), Csize_t)
    return out
end

"The condition number of the paper's matrix."
galerkin_condition(degree::Integer) = result(out -> C.chebdeg_galerkin_condition(degree, out), Cdouble)
