! A first-order reaction in a spherical catalyst pellet: -D r^-2 (r^2 C')' + k C = 0, with C = 1 at the surface.
!
! The effectiveness factor is the mean of C. With the Thiele modulus phi = R sqrt(k / D), it is
! 3 (phi coth(phi) - 1) / phi^2.
program catalyst_pellet
  use chebdeg
  implicit none
  real(c_double), parameter :: radius = 2.5d-3, diffusivity = 1d-6  ! m, m^2/s
  real(c_double) :: rate, phi, amount, effectiveness, error
  type(c_ptr) :: pellet, concentration
  integer :: i

  call chebdeg_check(chebdeg_problem_new(0d0, radius, pellet))
  call chebdeg_check(chebdeg_set_geometry(pellet, 2d0))
  call chebdeg_check(chebdeg_set_constant(pellet, CHEBDEG_P, diffusivity))
  call chebdeg_check(chebdeg_set_dirichlet(pellet, CHEBDEG_RIGHT, 1d0))

  print '(a)', '# A spherical catalyst pellet', '# log10 of the rate constant (1/s) | effectiveness factor'
  error = 0
  do i = -10, 20
    rate = 10d0**(i/5d0)
    call chebdeg_check(chebdeg_set_constant(pellet, CHEBDEG_Q, rate))
    call chebdeg_check(chebdeg_solve(pellet, concentration))
    call chebdeg_check(chebdeg_integral(concentration, c_null_funptr, c_null_ptr, amount))
    call chebdeg_solution_free(concentration)
    effectiveness = 3*amount/radius**3
    phi = radius*sqrt(rate/diffusivity)
    error = max(error, abs(effectiveness - 3*(phi/tanh(phi) - 1)/phi**2))
    print '(f5.1, f14.10)', log10(rate), effectiveness
  end do
  call chebdeg_problem_free(pellet)
  print '(a, es8.1)', '# Largest error against the closed form:', error
  if (.not. error < 1d-10) error stop
end program
