"""
    Cells(problem, count, start = 0; initial, conductivity, source, capacity, storage)

So many copies of a problem, which are stepped together. The parts are functions of `cell, x, u`, and cells count from 1.
`initial` is a uniform state for each cell. Wherever a vector has an entry for each cell, one number stands for all.

A try starts from the accepted state, and may be repeated. Results are those of the last try.
"""
struct Cells
    handle::Handle
    count::Int
    parts::Dict{Symbol,Callback}
    kept::Vector{Callback}
end

# About the memory of one cell.
const CELL_BYTES = 1024
const CELL_PARTS = (conductivity = C.CHEBDEG_CONDUCTIVITY, source = C.CHEBDEG_SOURCE, capacity = C.CHEBDEG_CAPACITY, storage = C.CHEBDEG_STORAGE)

function Cells(problem::Problem, count::Integer, start::Real = 0; initial = nothing, parts...)
    any(side -> varies((problem,), side), keys(ENDS)) &&
        throw(ArgumentError("an end value changes with time, but cells hold theirs: give each try's to set_end!"))
    handle = GC.@preserve problem new_handle(out -> C.chebdeg_cells_new(problem.handle, count, start, out), C.chebdeg_cells_free)
    account(CELL_BYTES * count)
    cells = set!(Cells(handle, count, Dict(), collect(values(problem.callbacks))); parts...)
    initial === nothing || on_cells(C.chebdeg_cells_set_initial, cells, for_each(cells, initial))
    return cells
end

Base.length(cells::Cells) = cells.count
Base.close(cells::Cells) = release(cells.handle)
Base.deepcopy_internal(::Cells, ::IdDict) = throw(ArgumentError("cells cannot be copied: restore! their checkpoint in others"))

function on_cells(call, cells::Cells, arguments...; best = false)
    GC.@preserve cells checked(() -> call(cells.handle, arguments...); best)
    return cells
end

for_each(cells::Cells, value::Real) = fill(Float64(value), cells.count)
function for_each(cells::Cells, values::AbstractVector)
    length(values) == cells.count || throw(DimensionMismatch("there are $(length(values)) values for $(cells.count) cells"))
    return reals(values)
end

fill_cells(f::F, n, cell, x, u, out) where {F} = fill_from((cell, x, u) -> f(Int(cell) + 1, x, u), n, out, (cell, x, u))
call_cells(n, cell, x, u, out, user) = guarded(f -> fill_cells(f, n, cell, x, u, out), user)

"Replaces some of the parts. `nothing` removes one. A capacity and a storage replace each other."
function set!(cells::Cells; parts...)
    for name in keys(parts)
        haskey(CELL_PARTS, name) || throw(ArgumentError("cells have no part $name"))
    end
    for (name, f) in parts
        callback = Callback(or_constant(f))
        entry = f === nothing ? C_NULL : @cfunction(call_cells, Int32, (Csize_t, Ptr{Csize_t}, Reals, Reals, Reals, Ptr{Cvoid}))
        on_cells(C.chebdeg_cells_set_callback, cells, CELL_PARTS[name], entry, callback)
        cells.parts[name] = callback
    end
    return cells
end

"Replaces the value in the condition at `:left` or `:right` for the tries that follow, and the `cu` of a Robin condition."
function set_end!(cells::Cells, side::Symbol, value; cu = nothing)
    return on_cells(C.chebdeg_cells_set_end, cells, ENDS[side], for_each(cells, value), cu === nothing ? C_NULL : for_each(cells, cu))
end

"Tries a step to a time. With `best`, a cell that misses the tolerance is no error, and shows in [`totals`](@ref)."
try_step!(cells::Cells, target::Real; best = false) = on_cells(C.chebdeg_cells_try, cells, target; best)

"Tries to find each cell's steady state, starting from the accepted state."
try_steady!(cells::Cells; best = false) = on_cells(C.chebdeg_cells_try_steady, cells; best)

"Makes the last try the state."
accept!(cells::Cells) = on_cells(C.chebdeg_cells_accept, cells)

"`(; u, flux)` at an end."
function readout(cells::Cells, side::Symbol)
    found = (u = zeros(cells.count), flux = zeros(cells.count))
    on_cells(C.chebdeg_cells_read, cells, ENDS[side], found..., C_NULL, C_NULL)
    return found
end

"The slopes of `(; u, flux)` at an end by that end's value. They cost about another try."
function slopes(cells::Cells, side::Symbol)
    found = (u = zeros(cells.count), flux = zeros(cells.count))
    on_cells(C.chebdeg_cells_read, cells, ENDS[side], C_NULL, C_NULL, found...)
    return found
end

"`(; integral, error)`, where each error is relative to that cell's largest `|u|` so far."
function totals(cells::Cells)
    found = (integral = zeros(cells.count), error = zeros(cells.count))
    on_cells(C.chebdeg_cells_totals, cells, found...)
    return found
end

function solution(cells::Cells, cell::Integer)
    checkbounds(1:cells.count, cell)
    return GC.@preserve cells Solution(new_handle(out -> C.chebdeg_cells_solution(cells.handle, cell - 1, out), C.chebdeg_solution_free))
end

checkpoint(cells::Cells) = saved(C.chebdeg_cells_save, cells.handle)

"Takes the [`checkpoint`](@ref) of cells that were made in the same way."
restore!(cells::Cells, bytes::Vector{UInt8}) = on_cells(C.chebdeg_cells_load, cells, length(bytes), bytes)
