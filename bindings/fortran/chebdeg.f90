! chebdeg for Fortran 2018: every call of chebdeg.h, which documents them, with the same names and arguments.
!
! A handle is a type(c_ptr), a size an integer(c_size_t), and a callback the c_funloc of a bind(c) function. An array
! that may be NULL in C is optional here. The three calls that give text return Fortran strings.
!
! Do not edit between BEGIN GENERATED and END GENERATED: `python3 bindings/generate` writes those lines from chebdeg.h.
module chebdeg
  use, intrinsic :: iso_c_binding
  implicit none
  private :: copy_from_c, check_wide, status_string_wide

  ! BEGIN GENERATED constants
  integer(c_int32_t), parameter :: CHEBDEG_OK = 0
  integer(c_int32_t), parameter :: CHEBDEG_NOT_CONVERGED = 1
  integer(c_int32_t), parameter :: CHEBDEG_INVALID_ARGUMENT = 2
  integer(c_int32_t), parameter :: CHEBDEG_ILL_POSED = 3
  integer(c_int32_t), parameter :: CHEBDEG_NOT_FINITE = 4
  integer(c_int32_t), parameter :: CHEBDEG_CALLBACK_FAILED = 5
  integer(c_int32_t), parameter :: CHEBDEG_LIMIT = 6
  integer(c_int32_t), parameter :: CHEBDEG_UNSUPPORTED = 7
  integer(c_int32_t), parameter :: CHEBDEG_INTERNAL = 8
  integer(c_int32_t), parameter :: CHEBDEG_RHS = 0
  integer(c_int32_t), parameter :: CHEBDEG_P = 1
  integer(c_int32_t), parameter :: CHEBDEG_C = 2
  integer(c_int32_t), parameter :: CHEBDEG_Q = 3
  integer(c_int32_t), parameter :: CHEBDEG_W = 4
  integer(c_int32_t), parameter :: CHEBDEG_INITIAL = 5
  integer(c_int32_t), parameter :: CHEBDEG_OBSTACLE = 6
  integer(c_int32_t), parameter :: CHEBDEG_LEFT = 0
  integer(c_int32_t), parameter :: CHEBDEG_RIGHT = 1
  integer(c_int32_t), parameter :: CHEBDEG_SPLINE = 0
  integer(c_int32_t), parameter :: CHEBDEG_LINEAR = 1
  integer(c_int32_t), parameter :: CHEBDEG_STEPS = 2
  integer(c_int32_t), parameter :: CHEBDEG_POLYNOMIAL = 3
  integer(c_int32_t), parameter :: CHEBDEG_MONOTONE = 4
  integer(c_int32_t), parameter :: CHEBDEG_VALUE = 0
  integer(c_int32_t), parameter :: CHEBDEG_DERIVATIVE = 1
  integer(c_int32_t), parameter :: CHEBDEG_FLUX = 2
  integer(c_int32_t), parameter :: CHEBDEG_CONDUCTIVITY = 0
  integer(c_int32_t), parameter :: CHEBDEG_ADDED_FLUX = 1
  integer(c_int32_t), parameter :: CHEBDEG_SOURCE = 2
  integer(c_int32_t), parameter :: CHEBDEG_CAPACITY = 3
  integer(c_int32_t), parameter :: CHEBDEG_STORAGE = 4
  ! END GENERATED constants

  abstract interface
    ! BEGIN GENERATED callbacks
    integer(c_int32_t) function chebdeg_poll_function(user) bind(c)
      import
      type(c_ptr), value :: user
    end function

    real(c_double) function chebdeg_function(x, user) bind(c)
      import
      real(c_double), value :: x
      type(c_ptr), value :: user
    end function

    integer(c_int32_t) function chebdeg_vector_function(n, x, out, user) bind(c)
      import
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(out) :: out(n)
      type(c_ptr), value :: user
    end function

    integer(c_int32_t) function chebdeg_state_function(n, x, u, du, out, user) bind(c)
      import
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(n), u(n), du(n)
      real(c_double), intent(out) :: out(n)
      type(c_ptr), value :: user
    end function

    integer(c_int32_t) function chebdeg_part_function(n, x, t, u, du, z, out, user) bind(c)
      import
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(n), u(n, *), du(n, *), z(*)
      real(c_double), value :: t
      real(c_double), intent(inout) :: out(n, *)
      type(c_ptr), value :: user
    end function

    integer(c_int32_t) function chebdeg_end_function(t, u, flux, z, out, user) bind(c)
      import
      real(c_double), value :: t
      real(c_double), intent(in) :: u(*), flux(*), z(*)
      real(c_double), intent(inout) :: out(*)
      type(c_ptr), value :: user
    end function

    integer(c_int32_t) function chebdeg_global_function(t, u, flux, integral, z, dz, out, user) bind(c)
      import
      real(c_double), value :: t
      real(c_double), intent(in) :: u(*), flux(*), integral(*), z(*), dz(*)
      real(c_double), intent(inout) :: out(*)
      type(c_ptr), value :: user
    end function

    integer(c_int32_t) function chebdeg_point_function(n, points, out, user) bind(c)
      import
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: points(n, *)
      real(c_double), intent(out) :: out(n)
      type(c_ptr), value :: user
    end function

    integer(c_int32_t) function chebdeg_cell_function(n, cell, x, u, out, user) bind(c)
      import
      integer(c_size_t), value :: n
      integer(c_size_t), intent(in) :: cell(n)
      real(c_double), intent(in) :: x(n), u(n)
      real(c_double), intent(out) :: out(n)
      type(c_ptr), value :: user
    end function

    integer(c_int32_t) function chebdeg_box_function(n, points, t, u, du, out, user) bind(c)
      import
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: points(n, 2), u(n), du(n, 2)
      real(c_double), value :: t
      real(c_double), intent(inout) :: out(n, *)
      type(c_ptr), value :: user
    end function
    ! END GENERATED callbacks
  end interface

  interface
    ! BEGIN GENERATED calls
    pure type(c_ptr) function chebdeg_version_c() bind(c, name="chebdeg_version")
      import
    end function

    pure type(c_ptr) function chebdeg_status_string_c(status) bind(c, name="chebdeg_status_string")
      import
      integer(c_int32_t), value :: status
    end function

    pure type(c_ptr) function chebdeg_last_error_c() bind(c, name="chebdeg_last_error")
      import
    end function

    subroutine chebdeg_set_interrupt(poll, user) bind(c)
      import
      type(c_funptr), value :: poll
      type(c_ptr), value :: user
    end subroutine

    integer(c_int32_t) function chebdeg_problem_new(a, b, out) bind(c)
      import
      real(c_double), value :: a, b
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_problem_new_infinite(a, b, scale, out) bind(c)
      import
      real(c_double), value :: a, b, scale
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_problem_new_chebyshev(a, b, out) bind(c)
      import
      real(c_double), value :: a, b
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_problem_clone(problem, out) bind(c)
      import
      type(c_ptr), value :: problem
      type(c_ptr), intent(out) :: out
    end function

    subroutine chebdeg_problem_free(problem) bind(c)
      import
      type(c_ptr), value :: problem
    end subroutine

    integer(c_int32_t) function chebdeg_set_constant(problem, term, value) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int32_t), value :: term
      real(c_double), value :: value
    end function

    integer(c_int32_t) function chebdeg_set_callback(problem, term, g, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      integer(c_int32_t), value :: term
      type(c_funptr), value :: g
    end function

    integer(c_int32_t) function chebdeg_set_vector_callback(problem, term, g, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      integer(c_int32_t), value :: term
      type(c_funptr), value :: g
    end function

    integer(c_int32_t) function chebdeg_set_samples(problem, term, n, x, y, interpolation) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int32_t), value :: term, interpolation
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(*), y(*)
    end function

    integer(c_int32_t) function chebdeg_set_solution(problem, term, solution) bind(c)
      import
      type(c_ptr), value :: problem, solution
      integer(c_int32_t), value :: term
    end function

    integer(c_int32_t) function chebdeg_set_exponents(problem, term, alpha, beta) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int32_t), value :: term
      real(c_double), value :: alpha, beta
    end function

    integer(c_int32_t) function chebdeg_set_geometry(problem, m) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), value :: m
    end function

    integer(c_int32_t) function chebdeg_set_resolution(problem, length) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), value :: length
    end function

    integer(c_int32_t) function chebdeg_set_breakpoints(problem, n, x) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(*)
    end function

    integer(c_int32_t) function chebdeg_set_range(problem, low, high) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), value :: low, high
    end function

    integer(c_int32_t) function chebdeg_set_tolerance(problem, relative, absolute) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), value :: relative, absolute
    end function

    integer(c_int32_t) function chebdeg_set_galerkin(problem, degree, points) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_size_t), value :: degree, points
    end function

    integer(c_int32_t) function chebdeg_set_dirichlet(problem, end, value) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int32_t), value :: end
      real(c_double), value :: value
    end function

    integer(c_int32_t) function chebdeg_set_neumann(problem, end, value) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int32_t), value :: end
      real(c_double), value :: value
    end function

    integer(c_int32_t) function chebdeg_set_flux(problem, end, value) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int32_t), value :: end
      real(c_double), value :: value
    end function

    integer(c_int32_t) function chebdeg_set_robin(problem, end, cu, cflux, value) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int32_t), value :: end
      real(c_double), value :: cu, cflux, value
    end function

    integer(c_int32_t) function chebdeg_set_bounded(problem, end) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int32_t), value :: end
    end function

    integer(c_int32_t) function chebdeg_set_periodic(problem) bind(c)
      import
      type(c_ptr), value :: problem
    end function

    integer(c_int32_t) function chebdeg_add_interface(problem, x, ratio, resistance, source) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), value :: x, ratio, resistance, source
    end function

    integer(c_int32_t) function chebdeg_solve(problem, out) bind(c)
      import
      type(c_ptr), value :: problem
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_evaluate(solution, what, n, x, out) bind(c)
      import
      type(c_ptr), value :: solution
      integer(c_int32_t), value :: what
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(inout) :: out(*)
    end function

    integer(c_int32_t) function chebdeg_error_estimate(solution, what, out) bind(c)
      import
      type(c_ptr), value :: solution
      integer(c_int32_t), value :: what
      real(c_double), intent(inout) :: out
    end function

    integer(c_int32_t) function chebdeg_integral(solution, weight, user, out) bind(c)
      import
      type(c_ptr), value :: solution, user
      type(c_funptr), value :: weight
      real(c_double), intent(inout) :: out
    end function

    integer(c_int32_t) function chebdeg_panels(solution, count) bind(c)
      import
      type(c_ptr), value :: solution
      integer(c_size_t), intent(inout) :: count
    end function

    integer(c_int32_t) function chebdeg_coefficients(solution, capacity, out, count) bind(c)
      import
      type(c_ptr), value :: solution
      integer(c_size_t), value :: capacity
      real(c_double), intent(inout), optional :: out(*)
      integer(c_size_t), intent(inout) :: count
    end function

    integer(c_int32_t) function chebdeg_galerkin_condition(degree, out) bind(c)
      import
      integer(c_size_t), value :: degree
      real(c_double), intent(inout) :: out
    end function

    integer(c_int32_t) function chebdeg_solution_interval(solution, a, b) bind(c)
      import
      type(c_ptr), value :: solution
      real(c_double), intent(inout) :: a, b
    end function

    integer(c_int32_t) function chebdeg_solution_save(solution, capacity, bytes, size) bind(c)
      import
      type(c_ptr), value :: solution
      integer(c_size_t), value :: capacity
      integer(c_int8_t), intent(inout), optional :: bytes(*)
      integer(c_size_t), intent(inout) :: size
    end function

    integer(c_int32_t) function chebdeg_solution_load(size, bytes, out) bind(c)
      import
      integer(c_size_t), value :: size
      integer(c_int8_t), intent(in) :: bytes(*)
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_crossings(solution, level, capacity, x, count) bind(c)
      import
      type(c_ptr), value :: solution
      real(c_double), value :: level
      integer(c_size_t), value :: capacity
      real(c_double), intent(inout), optional :: x(*)
      integer(c_size_t), intent(inout) :: count
    end function

    subroutine chebdeg_solution_free(solution) bind(c)
      import
      type(c_ptr), value :: solution
    end subroutine

    integer(c_int32_t) function chebdeg_plan_new(problem, min_nodes, out) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_size_t), value :: min_nodes
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_plan_size(plan, n) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t), intent(inout) :: n
    end function

    integer(c_int32_t) function chebdeg_plan_nodes(plan, x, weights) bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), intent(inout) :: x(*)
      real(c_double), intent(inout), optional :: weights(*)
    end function

    integer(c_int32_t) function chebdeg_plan_solve(plan, count, f, left, right, u, error) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: f(*)
      real(c_double), intent(in), optional :: left(*), right(*)
      real(c_double), intent(inout) :: u(*)
      real(c_double), intent(inout), optional :: error(*)
    end function

    integer(c_int32_t) function chebdeg_plan_solution(plan, f, left, right, out) bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), intent(in) :: f(*)
      real(c_double), intent(in), optional :: left, right
      type(c_ptr), intent(out) :: out
    end function

    subroutine chebdeg_plan_free(plan) bind(c)
      import
      type(c_ptr), value :: plan
    end subroutine

    integer(c_int32_t) function chebdeg_set_reaction(problem, r, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: r
    end function

    integer(c_int32_t) function chebdeg_set_conductivity(problem, k, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: k
    end function

    integer(c_int32_t) function chebdeg_set_guess(problem, u, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: u
    end function

    integer(c_int32_t) function chebdeg_set_guess_solution(problem, solution) bind(c)
      import
      type(c_ptr), value :: problem, solution
    end function

    integer(c_int32_t) function chebdeg_eigensolve(problem, first, count, values, errors, functions) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_size_t), value :: first, count
      real(c_double), intent(inout) :: values(*)
      real(c_double), intent(inout), optional :: errors(*)
      type(c_ptr), intent(out), optional :: functions(*)
    end function

    integer(c_int32_t) function chebdeg_eigencount(problem, below, count) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), value :: below
      integer(c_size_t), intent(inout) :: count
    end function

    integer(c_int32_t) function chebdeg_system_new(components, problems, out) bind(c)
      import
      integer(c_size_t), value :: components
      type(c_ptr), intent(in) :: problems(*)
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_system_set_callback(system, part, function, user) bind(c)
      import
      type(c_ptr), value :: system, user
      integer(c_int32_t), value :: part
      type(c_funptr), value :: function
    end function

    integer(c_int32_t) function chebdeg_system_set_end(system, end, residuals, user) bind(c)
      import
      type(c_ptr), value :: system, user
      integer(c_int32_t), value :: end
      type(c_funptr), value :: residuals
    end function

    integer(c_int32_t) function chebdeg_system_set_interface(system, x, residuals, user) bind(c)
      import
      type(c_ptr), value :: system, user
      real(c_double), value :: x
      type(c_funptr), value :: residuals
    end function

    integer(c_int32_t) function chebdeg_system_set_scalars(system, count, start, residuals, user) bind(c)
      import
      type(c_ptr), value :: system, user
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: start(*)
      type(c_funptr), value :: residuals
    end function

    integer(c_int32_t) function chebdeg_system_set_scalar_tolerance(system, index, relative, absolute) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_size_t), value :: index
      real(c_double), value :: relative, absolute
    end function

    integer(c_int32_t) function chebdeg_system_set_stop(system, value, user) bind(c)
      import
      type(c_ptr), value :: system, user
      type(c_funptr), value :: value
    end function

    integer(c_int32_t) function chebdeg_system_set_work_limit(system, points) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), value :: points
    end function

    integer(c_int32_t) function chebdeg_system_set_resolution(system, duration) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), value :: duration
    end function

    integer(c_int32_t) function chebdeg_system_set_breaks(system, n, t) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: t(*)
    end function

    integer(c_int32_t) function chebdeg_system_solve(system, solutions, z) bind(c)
      import
      type(c_ptr), value :: system
      type(c_ptr), intent(out) :: solutions(*)
      real(c_double), intent(inout), optional :: z(*)
    end function

    integer(c_int32_t) function chebdeg_system_eigensolve(system, count, real, imaginary, errors, modes) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_size_t), value :: count
      real(c_double), intent(inout) :: real(*), imaginary(*)
      real(c_double), intent(inout), optional :: errors(*)
      type(c_ptr), intent(out), optional :: modes(*)
    end function

    integer(c_int32_t) function chebdeg_system_evolve(system, start, count, times, solutions, z, reached) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), value :: start
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: times(*)
      type(c_ptr), intent(out) :: solutions(*)
      real(c_double), intent(inout), optional :: z(*), reached
    end function

    subroutine chebdeg_system_free(system) bind(c)
      import
      type(c_ptr), value :: system
    end subroutine

    integer(c_int32_t) function chebdeg_evolution_new(system, start, out) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), value :: start
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_evolution_advance(evolution, target, reached) bind(c)
      import
      type(c_ptr), value :: evolution
      real(c_double), value :: target
      real(c_double), intent(inout), optional :: reached
    end function

    integer(c_int32_t) function chebdeg_evolution_set_value(evolution, component, end, value) bind(c)
      import
      type(c_ptr), value :: evolution
      integer(c_size_t), value :: component
      integer(c_int32_t), value :: end
      real(c_double), value :: value
    end function

    integer(c_int32_t) function chebdeg_evolution_set_user(evolution, user) bind(c)
      import
      type(c_ptr), value :: evolution, user
    end function

    integer(c_int32_t) function chebdeg_evolution_solution(evolution, component, out) bind(c)
      import
      type(c_ptr), value :: evolution
      integer(c_size_t), value :: component
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_evolution_read(evolution, t, u, flux, integral, z) bind(c)
      import
      type(c_ptr), value :: evolution
      real(c_double), intent(inout), optional :: t, u(*), flux(*), integral(*), z(*)
    end function

    integer(c_int32_t) function chebdeg_evolution_clone(evolution, out) bind(c)
      import
      type(c_ptr), value :: evolution
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_evolution_save(evolution, capacity, bytes, size) bind(c)
      import
      type(c_ptr), value :: evolution
      integer(c_size_t), value :: capacity
      integer(c_int8_t), intent(inout), optional :: bytes(*)
      integer(c_size_t), intent(inout) :: size
    end function

    integer(c_int32_t) function chebdeg_evolution_load(system, size, bytes, out) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_size_t), value :: size
      integer(c_int8_t), intent(in) :: bytes(*)
      type(c_ptr), intent(out) :: out
    end function

    subroutine chebdeg_evolution_free(evolution) bind(c)
      import
      type(c_ptr), value :: evolution
    end subroutine

    integer(c_int32_t) function chebdeg_separable_new(dimensions, axes, out) bind(c)
      import
      integer(c_size_t), value :: dimensions
      type(c_ptr), intent(in) :: axes(*)
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_separable_set_source(separable, f, user) bind(c)
      import
      type(c_ptr), value :: separable, user
      type(c_funptr), value :: f
    end function

    integer(c_int32_t) function chebdeg_separable_set_samples(separable, sizes, coordinates, f, interpolation) bind(c)
      import
      type(c_ptr), value :: separable
      integer(c_size_t), intent(in) :: sizes(*)
      real(c_double), intent(in) :: coordinates(*), f(*)
      integer(c_int32_t), value :: interpolation
    end function

    integer(c_int32_t) function chebdeg_separable_set_side(separable, axis, end, value, user) bind(c)
      import
      type(c_ptr), value :: separable, user
      integer(c_size_t), value :: axis
      integer(c_int32_t), value :: end
      type(c_funptr), value :: value
    end function

    integer(c_int32_t) function chebdeg_separable_set_mean(separable, mean) bind(c)
      import
      type(c_ptr), value :: separable
      real(c_double), value :: mean
    end function

    integer(c_int32_t) function chebdeg_separable_solve(separable, out) bind(c)
      import
      type(c_ptr), value :: separable
      type(c_ptr), intent(out) :: out
    end function

    subroutine chebdeg_separable_free(separable) bind(c)
      import
      type(c_ptr), value :: separable
    end subroutine

    integer(c_int32_t) function chebdeg_separable_plan_new(separable, min_nodes, out) bind(c)
      import
      type(c_ptr), value :: separable
      integer(c_size_t), intent(in), optional :: min_nodes(*)
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_separable_plan_sizes(plan, sizes) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t), intent(inout) :: sizes(*)
    end function

    integer(c_int32_t) function chebdeg_separable_plan_nodes(plan, coordinates, weights) bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), intent(inout) :: coordinates(*)
      real(c_double), intent(inout), optional :: weights(*)
    end function

    integer(c_int32_t) function chebdeg_separable_plan_solve(plan, count, f, u, error) bind(c)
      import
      type(c_ptr), value :: plan
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: f(*)
      real(c_double), intent(inout) :: u(*)
      real(c_double), intent(inout), optional :: error(*)
    end function

    integer(c_int32_t) function chebdeg_separable_plan_field(plan, f, out) bind(c)
      import
      type(c_ptr), value :: plan
      real(c_double), intent(in) :: f(*)
      type(c_ptr), intent(out) :: out
    end function

    subroutine chebdeg_separable_plan_free(plan) bind(c)
      import
      type(c_ptr), value :: plan
    end subroutine

    integer(c_int32_t) function chebdeg_field_evaluate(field, what, axis, n, points, out) bind(c)
      import
      type(c_ptr), value :: field
      integer(c_int32_t), value :: what
      integer(c_size_t), value :: axis, n
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(inout) :: out(*)
    end function

    integer(c_int32_t) function chebdeg_field_grid(field, what, axis, sizes, coordinates, out) bind(c)
      import
      type(c_ptr), value :: field
      integer(c_int32_t), value :: what
      integer(c_size_t), value :: axis
      integer(c_size_t), intent(in) :: sizes(*)
      real(c_double), intent(in) :: coordinates(*)
      real(c_double), intent(inout) :: out(*)
    end function

    integer(c_int32_t) function chebdeg_field_error_estimate(field, what, axis, out) bind(c)
      import
      type(c_ptr), value :: field
      integer(c_int32_t), value :: what
      integer(c_size_t), value :: axis
      real(c_double), intent(inout) :: out
    end function

    integer(c_int32_t) function chebdeg_field_integral(field, out) bind(c)
      import
      type(c_ptr), value :: field
      real(c_double), intent(inout) :: out
    end function

    integer(c_int32_t) function chebdeg_field_intervals(field, dimensions, ends) bind(c)
      import
      type(c_ptr), value :: field
      integer(c_size_t), intent(inout) :: dimensions
      real(c_double), intent(inout), optional :: ends(*)
    end function

    integer(c_int32_t) function chebdeg_field_save(field, capacity, bytes, size) bind(c)
      import
      type(c_ptr), value :: field
      integer(c_size_t), value :: capacity
      integer(c_int8_t), intent(inout), optional :: bytes(*)
      integer(c_size_t), intent(inout) :: size
    end function

    integer(c_int32_t) function chebdeg_field_load(size, bytes, out) bind(c)
      import
      integer(c_size_t), value :: size
      integer(c_int8_t), intent(in) :: bytes(*)
      type(c_ptr), intent(out) :: out
    end function

    subroutine chebdeg_field_free(field) bind(c)
      import
      type(c_ptr), value :: field
    end subroutine

    integer(c_int32_t) function chebdeg_cells_new(problem, count, start, out) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_size_t), value :: count
      real(c_double), value :: start
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_cells_set_callback(cells, part, function, user) bind(c)
      import
      type(c_ptr), value :: cells, user
      integer(c_int32_t), value :: part
      type(c_funptr), value :: function
    end function

    integer(c_int32_t) function chebdeg_cells_set_initial(cells, u) bind(c)
      import
      type(c_ptr), value :: cells
      real(c_double), intent(in) :: u(*)
    end function

    integer(c_int32_t) function chebdeg_cells_set_end(cells, end, value, cu) bind(c)
      import
      type(c_ptr), value :: cells
      integer(c_int32_t), value :: end
      real(c_double), intent(in) :: value(*)
      real(c_double), intent(in), optional :: cu(*)
    end function

    integer(c_int32_t) function chebdeg_cells_try(cells, target) bind(c)
      import
      type(c_ptr), value :: cells
      real(c_double), value :: target
    end function

    integer(c_int32_t) function chebdeg_cells_try_steady(cells) bind(c)
      import
      type(c_ptr), value :: cells
    end function

    integer(c_int32_t) function chebdeg_cells_accept(cells) bind(c)
      import
      type(c_ptr), value :: cells
    end function

    integer(c_int32_t) function chebdeg_cells_read(cells, end, u, flux, du_dvalue, dflux_dvalue) bind(c)
      import
      type(c_ptr), value :: cells
      integer(c_int32_t), value :: end
      real(c_double), intent(inout), optional :: u(*), flux(*), du_dvalue(*), dflux_dvalue(*)
    end function

    integer(c_int32_t) function chebdeg_cells_totals(cells, integral, error) bind(c)
      import
      type(c_ptr), value :: cells
      real(c_double), intent(inout), optional :: integral(*), error(*)
    end function

    integer(c_int32_t) function chebdeg_cells_solution(cells, cell, out) bind(c)
      import
      type(c_ptr), value :: cells
      integer(c_size_t), value :: cell
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_cells_save(cells, capacity, bytes, size) bind(c)
      import
      type(c_ptr), value :: cells
      integer(c_size_t), value :: capacity
      integer(c_int8_t), intent(inout), optional :: bytes(*)
      integer(c_size_t), intent(inout) :: size
    end function

    integer(c_int32_t) function chebdeg_cells_load(cells, size, bytes) bind(c)
      import
      type(c_ptr), value :: cells
      integer(c_size_t), value :: size
      integer(c_int8_t), intent(in) :: bytes(*)
    end function

    subroutine chebdeg_cells_free(cells) bind(c)
      import
      type(c_ptr), value :: cells
    end subroutine

    integer(c_int32_t) function chebdeg_box_new(separable, out) bind(c)
      import
      type(c_ptr), value :: separable
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_box_set_callback(problem, part, function, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      integer(c_int32_t), value :: part
      type(c_funptr), value :: function
    end function

    integer(c_int32_t) function chebdeg_box_set_side(problem, axis, end, from, to, what, value, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      integer(c_size_t), value :: axis
      integer(c_int32_t), value :: end, what
      real(c_double), value :: from, to
      type(c_funptr), value :: value
    end function

    integer(c_int32_t) function chebdeg_box_set_initial(problem, u, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: u
    end function

    integer(c_int32_t) function chebdeg_box_set_progress(problem, report, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: report
    end function

    integer(c_int32_t) function chebdeg_box_solve(problem, out) bind(c)
      import
      type(c_ptr), value :: problem
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int32_t) function chebdeg_box_evolve(problem, start, count, times, fields, reached) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), value :: start
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: times(*)
      type(c_ptr), intent(out) :: fields(*)
      real(c_double), intent(inout), optional :: reached
    end function

    subroutine chebdeg_box_free(problem) bind(c)
      import
      type(c_ptr), value :: problem
    end subroutine
    ! END GENERATED calls
  end interface

  interface
    pure integer(c_size_t) function chebdeg_length_c(string) bind(c, name="strlen")
      import
      type(c_ptr), value :: string
    end function
  end interface

  ! A status may have been kept in an integer of 8 bytes, as under -fdefault-integer-8.
  interface chebdeg_check
    module procedure chebdeg_check, check_wide
  end interface

  interface chebdeg_status_string
    module procedure chebdeg_status_string, status_string_wide
  end interface

contains

  ! No result has a deferred length, which gfortran would keep in a variable that all threads share.
  function chebdeg_version() result(text)
    character(chebdeg_length_c(chebdeg_version_c())) :: text
    call copy_from_c(chebdeg_version_c(), text)
  end function

  function chebdeg_status_string(status) result(text)
    integer(c_int32_t), intent(in) :: status
    character(chebdeg_length_c(chebdeg_status_string_c(status))) :: text
    call copy_from_c(chebdeg_status_string_c(status), text)
  end function

  function status_string_wide(status) result(text)
    integer(c_int64_t), intent(in) :: status
    character(chebdeg_length_c(chebdeg_status_string_c(int(status, c_int32_t)))) :: text
    text = chebdeg_status_string(int(status, c_int32_t))
  end function

  function chebdeg_last_error() result(text)
    character(chebdeg_length_c(chebdeg_last_error_c())) :: text
    call chebdeg_get_last_error(text)
  end function

  ! The same into a string of any length, which is cut short or padded with blanks.
  subroutine chebdeg_get_last_error(text)
    character(*), intent(out) :: text
    call copy_from_c(chebdeg_last_error_c(), text)
  end subroutine

  ! Stops the program with the library's message, unless the status is CHEBDEG_OK.
  subroutine chebdeg_check(status)
    integer(c_int32_t), intent(in) :: status
    character(:), allocatable :: message
    if (status == CHEBDEG_OK) return
    message = chebdeg_last_error()
    error stop message
  end subroutine

  subroutine check_wide(status)
    integer(c_int64_t), intent(in) :: status
    call chebdeg_check(int(status, c_int32_t))
  end subroutine

  subroutine copy_from_c(string, text)
    type(c_ptr), intent(in) :: string
    character(*), intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: i
    call c_f_pointer(string, letters, [chebdeg_length_c(string)])
    text = ''
    do i = 1, min(len(text), size(letters))
      text(i:i) = letters(i)
    end do
  end subroutine

end module
