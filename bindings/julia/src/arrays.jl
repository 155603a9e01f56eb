# Users' numbers and arrays, as the library's doubles.

reals(values) = convert(Array{Float64}, values)

# A grid that was computed in a short type misses its end by up to this many of that type's epsilons.
const GRID_ROUNDING = 2

const Short = Union{Float16,Float32}

# A copy as doubles. In a short type, the point nearest to an end is that end if only rounding parts them. Otherwise a
# Float32 table that is 0 at a tip would vanish just inside the interval, or just outside.
positions(x::AbstractArray, interval) = Array{Float64}(x)
function positions(given::AbstractArray{T}, interval) where {T<:Short}
    x = Array{Float64}(given)
    for tip in filter(isfinite, interval)
        gap = minimum(point -> abs(point - tip), x; init = Inf)
        gap <= GRID_ROUNDING * eps(T) * abs(tip) && replace!(point -> abs(point - tip) == gap ? tip : point, x)
    end
    return x
end
