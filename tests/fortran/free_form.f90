! The Fortran module. It is built with floating-point traps on, which every call must survive and leave on.
module terms
  use chebdeg
  implicit none
contains

  real(c_double) function scaled_root(x, user) bind(c)
    real(c_double), value :: x
    type(c_ptr), value :: user
    real(c_double), pointer :: scale
    call c_f_pointer(user, scale)
    scaled_root = scale*sqrt(1 - x*x)
  end function

  integer(c_int32_t) function failing(n, x, out, user) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    out = x
    failing = merge(0_c_int32_t, 3_c_int32_t, c_associated(user))
  end function

  integer(c_int32_t) function heating(n, x, u, du, out, user) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n), u(n), du(n)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    out = -exp(u) + 0*(x + du)
    heating = merge(1_c_int32_t, 0_c_int32_t, c_associated(user))
  end function

  integer(c_int32_t) function stopping(user) bind(c)
    type(c_ptr), value :: user
    stopping = merge(1_c_int32_t, 0_c_int32_t, c_associated(user))
  end function

  subroutine near(found, expected)
    real(c_double), intent(in) :: found, expected
    if (.not. abs(found - expected) <= 1d-9*abs(expected)) error stop 'a result is wrong'
  end subroutine

  subroutine fails(status, expected, words)
    integer(c_int32_t), intent(in) :: status, expected
    character(*), intent(in) :: words
    character(:), allocatable :: message
    message = chebdeg_last_error()
    if (status /= expected .or. index(message, words) == 0) error stop message
  end subroutine

end module

program free_form
  use terms
  use, intrinsic :: ieee_exceptions
  implicit none
  real(c_double), parameter :: pi = 4*atan(1d0)
  real(c_double), target :: scale = 2
  real(c_double) :: u(1000), f(1000), estimate
  type(c_ptr) :: problem, solution, plan, functions(2)
  integer :: status
  logical(4) :: halting(3), halting_after(3), raised(3)

  call ieee_get_halting_mode(ieee_usual, halting)
  if (chebdeg_status_string(CHEBDEG_LIMIT) /= 'CHEBDEG_LIMIT') error stop 'a string is wrong'
  if (index(chebdeg_version(), '.') == 0) error stop 'the version is wrong'

  ! -(2 sqrt(1-x^2) u')' = 2 has the solution sqrt(1-x^2), whose slope is infinite at the ends.
  call chebdeg_check(chebdeg_problem_new(-1d0, 1d0, problem))
  call chebdeg_check(chebdeg_set_callback(problem, CHEBDEG_P, c_funloc(scaled_root), c_loc(scale)))
  call chebdeg_check(chebdeg_set_samples(problem, CHEBDEG_RHS, 2_c_size_t, [-1d0, 1d0], [2d0, 2d0], CHEBDEG_LINEAR))
  call chebdeg_check(chebdeg_set_dirichlet(problem, CHEBDEG_LEFT, 0d0))
  call fails(chebdeg_solve(problem, solution), CHEBDEG_ILL_POSED, 'right end')
  call chebdeg_check(chebdeg_set_dirichlet(problem, CHEBDEG_RIGHT, 0d0))
  call chebdeg_check(chebdeg_solve(problem, solution))
  call chebdeg_check(chebdeg_evaluate(solution, CHEBDEG_DERIVATIVE, 2_c_size_t, [-1d0, 0.6d0], u))
  call chebdeg_check(chebdeg_error_estimate(solution, CHEBDEG_DERIVATIVE, estimate))
  if (u(1) <= huge(u) .or. estimate <= huge(u)) error stop 'a limit should be infinite'
  call near(u(2), -0.75d0)
  call chebdeg_solution_free(solution)

  call chebdeg_check(chebdeg_plan_new(problem, 0_c_size_t, plan))
  f = 4
  call chebdeg_check(chebdeg_plan_solution(plan, f, left=1d0, right=1d0, out=solution))
  call chebdeg_check(chebdeg_integral(solution, c_null_funptr, c_null_ptr, u(1)))
  call near(u(1), 2 + pi)
  call chebdeg_check(chebdeg_plan_solve(plan, 1_c_size_t, f, left=[3d0], u=u))
  call near(u(1), 3d0)
  call chebdeg_solution_free(solution)
  call chebdeg_plan_free(plan)

  call chebdeg_check(chebdeg_set_exponents(problem, CHEBDEG_W, -0.5d0, -0.5d0))
  call chebdeg_set_interrupt(c_funloc(stopping), c_loc(scale))
  call fails(chebdeg_eigensolve(problem, 0_c_size_t, 1000_c_size_t, u), CHEBDEG_CALLBACK_FAILED, 'interrupted')
  call chebdeg_set_interrupt(c_null_funptr, c_null_ptr)
  status = chebdeg_set_resolution(problem, -1d0)
  if (chebdeg_status_string(status) /= 'CHEBDEG_INVALID_ARGUMENT') error stop 'a resolution must not be negative'
  status = chebdeg_set_resolution(problem, 1d-2)
  call chebdeg_check(status)
  call chebdeg_check(chebdeg_eigensolve(problem, 0_c_size_t, 2_c_size_t, u, functions=functions))
  call near(u(2), 8d0)
  call chebdeg_solution_free(functions(1))
  call chebdeg_solution_free(functions(2))
  call chebdeg_check(chebdeg_set_vector_callback(problem, CHEBDEG_Q, c_funloc(failing), c_null_ptr))
  call fails(chebdeg_solve(problem, solution), CHEBDEG_CALLBACK_FAILED, 'q failed with status 3')
  call chebdeg_problem_free(problem)

  call chebdeg_check(chebdeg_problem_new(0d0, 1d0, problem))
  call chebdeg_check(chebdeg_set_geometry(problem, 1d0))
  call chebdeg_check(chebdeg_set_dirichlet(problem, CHEBDEG_RIGHT, 0d0))
  call chebdeg_check(chebdeg_set_reaction(problem, c_funloc(heating), c_null_ptr))
  call chebdeg_check(chebdeg_solve(problem, solution))
  call chebdeg_check(chebdeg_evaluate(solution, CHEBDEG_VALUE, 1_c_size_t, [0d0], u))
  call near(u(1), 2*log(4 - sqrt(8d0)))
  call chebdeg_solution_free(solution)
  call chebdeg_problem_free(problem)

  call ieee_get_halting_mode(ieee_usual, halting_after)
  call ieee_get_flag(ieee_usual, raised)
  if (any(halting .neqv. halting_after) .or. any(raised)) error stop 'the floating-point settings changed'
end program
