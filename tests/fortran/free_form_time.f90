! Breaks and the resolution in time, through the Fortran module.
module flashes
  use chebdeg
  implicit none
  real(c_double), parameter :: on = 0.37d0, duration = 1d-4
contains

  integer(c_int32_t) function flash(n, x, t, u, du, z, out, user) bind(c)
    integer(c_size_t), value :: n
    real(c_double), value :: t
    real(c_double), intent(in) :: x(n), u(n), du(n), z(*)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    out = merge(1/duration, 0d0, on <= t .and. t < on + duration)
    flash = 0
  end function

  ! The flash raises the level from 1 to 2.
  subroutine expect_the_flash(system)
    type(c_ptr), intent(in) :: system
    type(c_ptr) :: solutions(1)
    real(c_double) :: u(1)
    call chebdeg_check(chebdeg_system_evolve(system, 0d0, 1_c_size_t, [1d0], solutions))
    call chebdeg_check(chebdeg_evaluate(solutions(1), CHEBDEG_VALUE, 1_c_size_t, [0.5d0], u))
    call chebdeg_solution_free(solutions(1))
    if (.not. abs(u(1) - 2) <= 2d-6) error stop 'the flash was missed'
  end subroutine

end module

program free_form_time
  use flashes
  implicit none
  type(c_ptr) :: problem, system

  call chebdeg_check(chebdeg_problem_new(0d0, 1d0, problem))
  call chebdeg_check(chebdeg_set_periodic(problem))
  call chebdeg_check(chebdeg_set_constant(problem, CHEBDEG_INITIAL, 1d0))
  call chebdeg_check(chebdeg_system_new(1_c_size_t, [problem], system))
  call chebdeg_problem_free(problem)
  call chebdeg_check(chebdeg_system_set_callback(system, CHEBDEG_SOURCE, c_funloc(flash), c_null_ptr))
  if (chebdeg_system_set_resolution(system, -1d0) /= CHEBDEG_INVALID_ARGUMENT) error stop 'a resolution is positive'

  call chebdeg_check(chebdeg_system_set_resolution(system, 1d300))
  call chebdeg_check(chebdeg_system_set_breaks(system, 2_c_size_t, [on + duration, on]))
  call expect_the_flash(system)

  call chebdeg_check(chebdeg_system_set_breaks(system, 0_c_size_t, [on]))
  call chebdeg_check(chebdeg_system_set_resolution(system, duration))
  call expect_the_flash(system)
  call chebdeg_system_free(system)
end program
