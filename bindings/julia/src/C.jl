# Generated from chebdeg.h by `python3 bindings/generate`; do not edit.
# Every constant and function of that header, which documents them, under the same names.
module C

include("library.jl")

const CHEBDEG_OK = Int32(0)
const CHEBDEG_NOT_CONVERGED = Int32(1)
const CHEBDEG_INVALID_ARGUMENT = Int32(2)
const CHEBDEG_ILL_POSED = Int32(3)
const CHEBDEG_NOT_FINITE = Int32(4)
const CHEBDEG_CALLBACK_FAILED = Int32(5)
const CHEBDEG_LIMIT = Int32(6)
const CHEBDEG_UNSUPPORTED = Int32(7)
const CHEBDEG_INTERNAL = Int32(8)
const CHEBDEG_RHS = Int32(0)
const CHEBDEG_P = Int32(1)
const CHEBDEG_C = Int32(2)
const CHEBDEG_Q = Int32(3)
const CHEBDEG_W = Int32(4)
const CHEBDEG_INITIAL = Int32(5)
const CHEBDEG_OBSTACLE = Int32(6)
const CHEBDEG_LEFT = Int32(0)
const CHEBDEG_RIGHT = Int32(1)
const CHEBDEG_SPLINE = Int32(0)
const CHEBDEG_LINEAR = Int32(1)
const CHEBDEG_STEPS = Int32(2)
const CHEBDEG_POLYNOMIAL = Int32(3)
const CHEBDEG_MONOTONE = Int32(4)
const CHEBDEG_VALUE = Int32(0)
const CHEBDEG_DERIVATIVE = Int32(1)
const CHEBDEG_FLUX = Int32(2)
const CHEBDEG_CONDUCTIVITY = Int32(0)
const CHEBDEG_ADDED_FLUX = Int32(1)
const CHEBDEG_SOURCE = Int32(2)
const CHEBDEG_CAPACITY = Int32(3)
const CHEBDEG_STORAGE = Int32(4)

@bind chebdeg_version()::Cstring
@bind chebdeg_status_string(status::Int32)::Cstring
@bind chebdeg_last_error()::Cstring
@bind chebdeg_set_interrupt(poll::Ptr{Cvoid}, user::Ptr{Cvoid})::Cvoid
@bind chebdeg_problem_new(a::Cdouble, b::Cdouble, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_problem_new_infinite(a::Cdouble, b::Cdouble, scale::Cdouble, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_problem_new_chebyshev(a::Cdouble, b::Cdouble, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_problem_clone(problem::Ptr{Cvoid}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_problem_free(problem::Ptr{Cvoid})::Cvoid
@bind chebdeg_set_constant(problem::Ptr{Cvoid}, term::Int32, value::Cdouble)::Int32
@bind chebdeg_set_callback(problem::Ptr{Cvoid}, term::Int32, g::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_set_vector_callback(problem::Ptr{Cvoid}, term::Int32, g::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_set_samples(
    problem::Ptr{Cvoid}, term::Int32, n::Csize_t, x::Ptr{Cdouble}, y::Ptr{Cdouble}, interpolation::Int32,
)::Int32
@bind chebdeg_set_solution(problem::Ptr{Cvoid}, term::Int32, solution::Ptr{Cvoid})::Int32
@bind chebdeg_set_exponents(problem::Ptr{Cvoid}, term::Int32, alpha::Cdouble, beta::Cdouble)::Int32
@bind chebdeg_set_geometry(problem::Ptr{Cvoid}, m::Cdouble)::Int32
@bind chebdeg_set_resolution(problem::Ptr{Cvoid}, length::Cdouble)::Int32
@bind chebdeg_set_breakpoints(problem::Ptr{Cvoid}, n::Csize_t, x::Ptr{Cdouble})::Int32
@bind chebdeg_set_range(problem::Ptr{Cvoid}, low::Cdouble, high::Cdouble)::Int32
@bind chebdeg_set_tolerance(problem::Ptr{Cvoid}, relative::Cdouble, absolute::Cdouble)::Int32
@bind chebdeg_set_galerkin(problem::Ptr{Cvoid}, degree::Csize_t, points::Csize_t)::Int32
@bind chebdeg_set_dirichlet(problem::Ptr{Cvoid}, end_::Int32, value::Cdouble)::Int32
@bind chebdeg_set_neumann(problem::Ptr{Cvoid}, end_::Int32, value::Cdouble)::Int32
@bind chebdeg_set_flux(problem::Ptr{Cvoid}, end_::Int32, value::Cdouble)::Int32
@bind chebdeg_set_robin(problem::Ptr{Cvoid}, end_::Int32, cu::Cdouble, cflux::Cdouble, value::Cdouble)::Int32
@bind chebdeg_set_bounded(problem::Ptr{Cvoid}, end_::Int32)::Int32
@bind chebdeg_set_periodic(problem::Ptr{Cvoid})::Int32
@bind chebdeg_add_interface(
    problem::Ptr{Cvoid}, x::Cdouble, ratio::Cdouble, resistance::Cdouble, source::Cdouble,
)::Int32
@bind chebdeg_solve(problem::Ptr{Cvoid}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_evaluate(solution::Ptr{Cvoid}, what::Int32, n::Csize_t, x::Ptr{Cdouble}, out::Ptr{Cdouble})::Int32
@bind chebdeg_error_estimate(solution::Ptr{Cvoid}, what::Int32, out::Ptr{Cdouble})::Int32
@bind chebdeg_integral(solution::Ptr{Cvoid}, weight::Ptr{Cvoid}, user::Ptr{Cvoid}, out::Ptr{Cdouble})::Int32
@bind chebdeg_panels(solution::Ptr{Cvoid}, count::Ptr{Csize_t})::Int32
@bind chebdeg_coefficients(solution::Ptr{Cvoid}, capacity::Csize_t, out::Ptr{Cdouble}, count::Ptr{Csize_t})::Int32
@bind chebdeg_galerkin_condition(degree::Csize_t, out::Ptr{Cdouble})::Int32
@bind chebdeg_solution_interval(solution::Ptr{Cvoid}, a::Ptr{Cdouble}, b::Ptr{Cdouble})::Int32
@bind chebdeg_solution_save(solution::Ptr{Cvoid}, capacity::Csize_t, bytes::Ptr{Cvoid}, size::Ptr{Csize_t})::Int32
@bind chebdeg_solution_load(size::Csize_t, bytes::Ptr{Cvoid}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_crossings(
    solution::Ptr{Cvoid}, level::Cdouble, capacity::Csize_t, x::Ptr{Cdouble}, count::Ptr{Csize_t},
)::Int32
@bind chebdeg_solution_free(solution::Ptr{Cvoid})::Cvoid
@bind chebdeg_plan_new(problem::Ptr{Cvoid}, min_nodes::Csize_t, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_plan_size(plan::Ptr{Cvoid}, n::Ptr{Csize_t})::Int32
@bind chebdeg_plan_nodes(plan::Ptr{Cvoid}, x::Ptr{Cdouble}, weights::Ptr{Cdouble})::Int32
@bind chebdeg_plan_solve(
    plan::Ptr{Cvoid}, count::Csize_t, f::Ptr{Cdouble}, left::Ptr{Cdouble}, right::Ptr{Cdouble}, u::Ptr{Cdouble},
    error::Ptr{Cdouble},
)::Int32
@bind chebdeg_plan_solution(
    plan::Ptr{Cvoid}, f::Ptr{Cdouble}, left::Ptr{Cdouble}, right::Ptr{Cdouble}, out::Ptr{Ptr{Cvoid}},
)::Int32
@bind chebdeg_plan_free(plan::Ptr{Cvoid})::Cvoid
@bind chebdeg_set_reaction(problem::Ptr{Cvoid}, r::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_set_conductivity(problem::Ptr{Cvoid}, k::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_set_guess(problem::Ptr{Cvoid}, u::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_set_guess_solution(problem::Ptr{Cvoid}, solution::Ptr{Cvoid})::Int32
@bind chebdeg_eigensolve(
    problem::Ptr{Cvoid}, first::Csize_t, count::Csize_t, values::Ptr{Cdouble}, errors::Ptr{Cdouble},
    functions::Ptr{Ptr{Cvoid}},
)::Int32
@bind chebdeg_eigencount(problem::Ptr{Cvoid}, below::Cdouble, count::Ptr{Csize_t})::Int32
@bind chebdeg_system_new(components::Csize_t, problems::Ptr{Ptr{Cvoid}}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_system_set_callback(system::Ptr{Cvoid}, part::Int32, function_::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_system_set_end(system::Ptr{Cvoid}, end_::Int32, residuals::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_system_set_interface(system::Ptr{Cvoid}, x::Cdouble, residuals::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_system_set_scalars(
    system::Ptr{Cvoid}, count::Csize_t, start::Ptr{Cdouble}, residuals::Ptr{Cvoid}, user::Ptr{Cvoid},
)::Int32
@bind chebdeg_system_set_scalar_tolerance(
    system::Ptr{Cvoid}, index::Csize_t, relative::Cdouble, absolute::Cdouble,
)::Int32
@bind chebdeg_system_set_stop(system::Ptr{Cvoid}, value::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_system_set_work_limit(system::Ptr{Cvoid}, points::Cdouble)::Int32
@bind chebdeg_system_set_resolution(system::Ptr{Cvoid}, duration::Cdouble)::Int32
@bind chebdeg_system_set_breaks(system::Ptr{Cvoid}, n::Csize_t, t::Ptr{Cdouble})::Int32
@bind chebdeg_system_solve(system::Ptr{Cvoid}, solutions::Ptr{Ptr{Cvoid}}, z::Ptr{Cdouble})::Int32
@bind chebdeg_system_eigensolve(
    system::Ptr{Cvoid}, count::Csize_t, real::Ptr{Cdouble}, imaginary::Ptr{Cdouble}, errors::Ptr{Cdouble},
    modes::Ptr{Ptr{Cvoid}},
)::Int32
@bind chebdeg_system_evolve(
    system::Ptr{Cvoid}, start::Cdouble, count::Csize_t, times::Ptr{Cdouble}, solutions::Ptr{Ptr{Cvoid}},
    z::Ptr{Cdouble}, reached::Ptr{Cdouble},
)::Int32
@bind chebdeg_system_free(system::Ptr{Cvoid})::Cvoid
@bind chebdeg_evolution_new(system::Ptr{Cvoid}, start::Cdouble, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_evolution_advance(evolution::Ptr{Cvoid}, target::Cdouble, reached::Ptr{Cdouble})::Int32
@bind chebdeg_evolution_set_value(evolution::Ptr{Cvoid}, component::Csize_t, end_::Int32, value::Cdouble)::Int32
@bind chebdeg_evolution_set_user(evolution::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_evolution_solution(evolution::Ptr{Cvoid}, component::Csize_t, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_evolution_read(
    evolution::Ptr{Cvoid}, t::Ptr{Cdouble}, u::Ptr{Cdouble}, flux::Ptr{Cdouble}, integral::Ptr{Cdouble},
    z::Ptr{Cdouble},
)::Int32
@bind chebdeg_evolution_clone(evolution::Ptr{Cvoid}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_evolution_save(evolution::Ptr{Cvoid}, capacity::Csize_t, bytes::Ptr{Cvoid}, size::Ptr{Csize_t})::Int32
@bind chebdeg_evolution_load(system::Ptr{Cvoid}, size::Csize_t, bytes::Ptr{Cvoid}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_evolution_free(evolution::Ptr{Cvoid})::Cvoid
@bind chebdeg_separable_new(dimensions::Csize_t, axes::Ptr{Ptr{Cvoid}}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_separable_set_source(separable::Ptr{Cvoid}, f::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_separable_set_samples(
    separable::Ptr{Cvoid}, sizes::Ptr{Csize_t}, coordinates::Ptr{Cdouble}, f::Ptr{Cdouble}, interpolation::Int32,
)::Int32
@bind chebdeg_separable_set_side(
    separable::Ptr{Cvoid}, axis::Csize_t, end_::Int32, value::Ptr{Cvoid}, user::Ptr{Cvoid},
)::Int32
@bind chebdeg_separable_set_mean(separable::Ptr{Cvoid}, mean::Cdouble)::Int32
@bind chebdeg_separable_solve(separable::Ptr{Cvoid}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_separable_free(separable::Ptr{Cvoid})::Cvoid
@bind chebdeg_separable_plan_new(separable::Ptr{Cvoid}, min_nodes::Ptr{Csize_t}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_separable_plan_sizes(plan::Ptr{Cvoid}, sizes::Ptr{Csize_t})::Int32
@bind chebdeg_separable_plan_nodes(plan::Ptr{Cvoid}, coordinates::Ptr{Cdouble}, weights::Ptr{Cdouble})::Int32
@bind chebdeg_separable_plan_solve(
    plan::Ptr{Cvoid}, count::Csize_t, f::Ptr{Cdouble}, u::Ptr{Cdouble}, error::Ptr{Cdouble},
)::Int32
@bind chebdeg_separable_plan_field(plan::Ptr{Cvoid}, f::Ptr{Cdouble}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_separable_plan_free(plan::Ptr{Cvoid})::Cvoid
@bind chebdeg_field_evaluate(
    field::Ptr{Cvoid}, what::Int32, axis::Csize_t, n::Csize_t, points::Ptr{Cdouble}, out::Ptr{Cdouble},
)::Int32
@bind chebdeg_field_grid(
    field::Ptr{Cvoid}, what::Int32, axis::Csize_t, sizes::Ptr{Csize_t}, coordinates::Ptr{Cdouble}, out::Ptr{Cdouble},
)::Int32
@bind chebdeg_field_error_estimate(field::Ptr{Cvoid}, what::Int32, axis::Csize_t, out::Ptr{Cdouble})::Int32
@bind chebdeg_field_integral(field::Ptr{Cvoid}, out::Ptr{Cdouble})::Int32
@bind chebdeg_field_intervals(field::Ptr{Cvoid}, dimensions::Ptr{Csize_t}, ends::Ptr{Cdouble})::Int32
@bind chebdeg_field_save(field::Ptr{Cvoid}, capacity::Csize_t, bytes::Ptr{Cvoid}, size::Ptr{Csize_t})::Int32
@bind chebdeg_field_load(size::Csize_t, bytes::Ptr{Cvoid}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_field_free(field::Ptr{Cvoid})::Cvoid
@bind chebdeg_cells_new(problem::Ptr{Cvoid}, count::Csize_t, start::Cdouble, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_cells_set_callback(cells::Ptr{Cvoid}, part::Int32, function_::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_cells_set_initial(cells::Ptr{Cvoid}, u::Ptr{Cdouble})::Int32
@bind chebdeg_cells_set_end(cells::Ptr{Cvoid}, end_::Int32, value::Ptr{Cdouble}, cu::Ptr{Cdouble})::Int32
@bind chebdeg_cells_try(cells::Ptr{Cvoid}, target::Cdouble)::Int32
@bind chebdeg_cells_try_steady(cells::Ptr{Cvoid})::Int32
@bind chebdeg_cells_accept(cells::Ptr{Cvoid})::Int32
@bind chebdeg_cells_read(
    cells::Ptr{Cvoid}, end_::Int32, u::Ptr{Cdouble}, flux::Ptr{Cdouble}, du_dvalue::Ptr{Cdouble},
    dflux_dvalue::Ptr{Cdouble},
)::Int32
@bind chebdeg_cells_totals(cells::Ptr{Cvoid}, integral::Ptr{Cdouble}, error::Ptr{Cdouble})::Int32
@bind chebdeg_cells_solution(cells::Ptr{Cvoid}, cell::Csize_t, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_cells_save(cells::Ptr{Cvoid}, capacity::Csize_t, bytes::Ptr{Cvoid}, size::Ptr{Csize_t})::Int32
@bind chebdeg_cells_load(cells::Ptr{Cvoid}, size::Csize_t, bytes::Ptr{Cvoid})::Int32
@bind chebdeg_cells_free(cells::Ptr{Cvoid})::Cvoid
@bind chebdeg_box_new(separable::Ptr{Cvoid}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_box_set_callback(problem::Ptr{Cvoid}, part::Int32, function_::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_box_set_side(
    problem::Ptr{Cvoid}, axis::Csize_t, end_::Int32, from::Cdouble, to::Cdouble, what::Int32, value::Ptr{Cvoid},
    user::Ptr{Cvoid},
)::Int32
@bind chebdeg_box_set_initial(problem::Ptr{Cvoid}, u::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_box_set_progress(problem::Ptr{Cvoid}, report::Ptr{Cvoid}, user::Ptr{Cvoid})::Int32
@bind chebdeg_box_solve(problem::Ptr{Cvoid}, out::Ptr{Ptr{Cvoid}})::Int32
@bind chebdeg_box_evolve(
    problem::Ptr{Cvoid}, start::Cdouble, count::Csize_t, times::Ptr{Cdouble}, fields::Ptr{Ptr{Cvoid}},
    reached::Ptr{Cdouble},
)::Int32
@bind chebdeg_box_free(problem::Ptr{Cvoid})::Cvoid

end
