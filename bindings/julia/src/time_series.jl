# Samples in t as a function. They are joined as the library joins samples in x.

const TIME_INTERPOLATIONS = (:spline, :monotone, :linear, :steps)

# Before the first knot and after the last, the outermost value holds. At a jump, the later one does.
struct TimeSeries
    knots::Vector{Float64}
    y::Vector{Float64}
    slopes::Vector{Float64}
    interpolation::Symbol
end

function TimeSeries(t, y, interpolation)
    interpolation in TIME_INTERPOLATIONS ||
        throw(ArgumentError("Samples in t are joined by one of $TIME_INTERPOLATIONS, not $(repr(interpolation))"))
    t, y = rising(Vector{Float64}(t), copy(y))
    slopes = Float64[]
    if interpolation in (:spline, :monotone)
        lasts = [findall(iszero, diff(t)); length(t)]
        for stretch in range.([1; lasts[1:end-1] .+ 1], lasts)
            append!(slopes, knot_slopes(t[stretch], y[stretch], interpolation))
        end
    end
    return TimeSeries(t, y, slopes, interpolation)
end

function rising(t, y)
    length(t) == length(y) > 0 || throw(DimensionMismatch("Samples in t need as many values as times, and at least one"))
    all(isfinite, t) && all(isfinite, y) || throw(ArgumentError("Samples in t must be finite"))
    first(t) > last(t) && foreach(reverse!, (t, y))
    all(>=(0), diff(t)) && all(t[3:end] .> t[1:end-2]) ||
        throw(ArgumentError("the times of Samples must rise or fall, and one may only be given twice, to mark a jump"))
    return t, y
end

# The slope at each of some samples, which have no jump between them.
function knot_slopes(t, y, interpolation)
    length(t) == 1 && return [0.0]
    widths = diff(t)
    secants = diff(y) ./ widths
    length(t) == 2 && return [secants; secants]
    return interpolation == :spline ? spline_slopes(widths, secants) : monotone_slopes(widths, secants)
end

# The slope, at the first sample, of the parabola through the first three.
end_slope(widths, secants) = secants[1] + widths[1] / (widths[1] + widths[2]) * (secants[1] - secants[2])

# Weighted harmonic means of the secants, and 0 at a turn.
function monotone_slopes(widths, secants)
    at_end(widths, secants) = clamp(end_slope(widths, secants), minmax(0.0, 3secants[1])...)
    inner = map(2:length(widths)) do i
        share = (1 + widths[i] / (widths[i-1] + widths[i])) / 3
        sign(secants[i-1]) * sign(secants[i]) > 0 ? 1 / (share / secants[i-1] + (1 - share) / secants[i]) : 0.0
    end
    return [at_end(widths, secants); inner; at_end(reverse(widths), reverse(secants))]
end

# Those of the not-a-knot spline, by the Thomas algorithm.
function spline_slopes(widths, secants)
    if length(widths) == 2
        slope = end_slope(widths, secants)
        return [slope, 2secants[1] - slope, end_slope(reverse(widths), reverse(secants))]
    end
    function end_row(widths, secants)
        share = widths[1] / (widths[1] + widths[2])
        return 1 - share, (2 + share) * (1 - share) * secants[1] + share^2 * secants[2]
    end
    first_diagonal, first_right = end_row(widths, secants)
    last_diagonal, last_right = end_row(reverse(widths), reverse(secants))
    inner = map(2:length(widths)) do i
        share = widths[i] / (widths[i-1] + widths[i])
        (share, 2.0, 1 - share, 3 * (share * secants[i-1] + (1 - share) * secants[i]))
    end
    uppers, slopes = [0.0], [0.0]
    for (below, diagonal, above, right) in [(0.0, first_diagonal, 1.0, first_right); inner; (1.0, last_diagonal, 0.0, last_right)]
        pivot = diagonal - below * last(uppers)
        push!(uppers, above / pivot)
        push!(slopes, (right - below * last(slopes)) / pivot)
    end
    for i in length(slopes)-1:-1:2
        slopes[i] -= uppers[i] * slopes[i+1]
    end
    return slopes[2:end]
end

function ((; knots, y, slopes, interpolation)::TimeSeries)(t)
    i = searchsortedlast(knots, t; lt = <)
    (i == 0 || i == length(knots) || interpolation == :steps) && return y[max(i, 1)]
    width, rise = knots[i+1] - knots[i], y[i+1] - y[i]
    share = (t - knots[i]) / width
    line = y[i] + share * rise
    interpolation == :linear && return line
    before, after = width * slopes[i] - rise, width * slopes[i+1] - rise
    return line + share * (1 - share) * ((1 - share) * before - share * after)
end
