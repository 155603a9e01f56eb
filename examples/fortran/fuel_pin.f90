! A fuel pin in a power ramp. The pellet and its cladding meet across a gap with a contact resistance.
!
! The power rises for 20 s and is then held, so the temperatures settle at those of resistances in series.
module pin
  use chebdeg
  implicit none
  real(c_double), parameter :: pellet = 4d-3, outer = 5d-3, power = 4d8, ramp = 20  ! m, m, W/m^3, s
contains

  integer(c_int32_t) function heating(n, r, t, u, du, z, out, user) bind(c)
    integer(c_size_t), value :: n
    real(c_double), value :: t
    real(c_double), intent(in) :: r(n), u(n), du(n), z(*)
    real(c_double), intent(inout) :: out(n)
    type(c_ptr), value :: user
    out = merge(power*min(t/ramp, 1d0), 0d0, r < pellet)
    heating = 0
  end function

end module

program fuel_pin
  use pin
  implicit none
  real(c_double), parameter :: edges(2) = [0d0, pellet], k(2) = [3d0, 16d0]  ! m, W/(m K)
  real(c_double), parameter :: capacity(2) = [3d6, 2d6], gap = 2d-4, film = 3d4, coolant = 580  ! SI units
  real(c_double) :: u(3), settled
  type(c_ptr) :: problem, system, evolution, solution
  integer :: second

  call chebdeg_check(chebdeg_problem_new(0d0, outer, problem))
  call chebdeg_check(chebdeg_set_geometry(problem, 1d0))
  call chebdeg_check(chebdeg_set_samples(problem, CHEBDEG_P, 2_c_size_t, edges, k, CHEBDEG_STEPS))
  call chebdeg_check(chebdeg_set_samples(problem, CHEBDEG_W, 2_c_size_t, edges, capacity, CHEBDEG_STEPS))
  call chebdeg_check(chebdeg_add_interface(problem, pellet, 1d0, gap, 0d0))
  call chebdeg_check(chebdeg_set_robin(problem, CHEBDEG_RIGHT, film, -1d0, film*coolant))
  call chebdeg_check(chebdeg_set_constant(problem, CHEBDEG_INITIAL, coolant))
  call chebdeg_check(chebdeg_system_new(1_c_size_t, [problem], system))
  call chebdeg_check(chebdeg_system_set_callback(system, CHEBDEG_SOURCE, c_funloc(heating), c_null_ptr))
  call chebdeg_check(chebdeg_evolution_new(system, 0d0, evolution))
  call chebdeg_system_free(system)
  call chebdeg_problem_free(problem)

  print '(a)', '# A fuel pin in a power ramp', '# t (s) | temperature (K) | centre | pellet surface | cladding surface'
  do second = 0, 100, 2
    call chebdeg_check(chebdeg_evolution_advance(evolution, real(second, c_double)))
    call chebdeg_check(chebdeg_evolution_solution(evolution, 0_c_size_t, solution))
    call chebdeg_check(chebdeg_evaluate(solution, CHEBDEG_VALUE, 3_c_size_t, [0d0, nearest(pellet, -1d0), outer], u))
    call chebdeg_solution_free(solution)
    print '(i4, 3f10.3)', second, u
  end do
  call chebdeg_evolution_free(evolution)
  settled = coolant + power*pellet**2/2*(1/(2*k(1)) + gap/pellet + log(outer/pellet)/k(2) + 1/(film*outer))
  print '(a, es8.1)', '# Relative error of the settled centre:', abs(u(1)/settled - 1)
  if (.not. abs(u(1)/settled - 1) < 1d-6) error stop

end program
