! Lithium leaves 10,000 spherical electrode particles, each at its own rate: c_t = D r^-2 (r^2 c_r)_r.
!
! A backward Euler step is -D r^-2 (r^2 c')' + c / dt = c_old / dt with the flux given at the surface. That is one
! operator for all particles, so all threads share one plan.
program battery
  use chebdeg
  implicit none
  integer, parameter :: particles = 10000, batch = 250, steps = 20
  real(c_double), parameter :: radius = 5d-6, diffusivity = 1d-14, dt = 30, start = 25000  ! m, m^2/s, s, mol/m^3
  real(c_double), allocatable :: r(:), weights(:), c(:, :), outflow(:)
  real(c_double) :: imbalance
  type(c_ptr) :: particle, plan
  integer(c_size_t) :: n
  integer :: i, first, step

  call chebdeg_check(chebdeg_problem_new(0d0, radius, particle))
  call chebdeg_check(chebdeg_set_geometry(particle, 2d0))
  call chebdeg_check(chebdeg_set_constant(particle, CHEBDEG_P, diffusivity))
  call chebdeg_check(chebdeg_set_constant(particle, CHEBDEG_Q, 1/dt))
  call chebdeg_check(chebdeg_set_flux(particle, CHEBDEG_RIGHT, 0d0))
  call chebdeg_check(chebdeg_plan_new(particle, 0_c_size_t, plan))
  call chebdeg_problem_free(particle)
  call chebdeg_check(chebdeg_plan_size(plan, n))
  allocate (r(n), weights(n), c(n, particles), outflow(particles))
  call chebdeg_check(chebdeg_plan_nodes(plan, r, weights))

  c = start
  outflow = [(1d-5*(1 + 2d0*i/particles), i=1, particles)]  ! mol/(m^2 s)
  !$omp parallel do private(step)
  do first = 1, particles, batch
    do step = 1, steps
      call advance(c(:, first:first + batch - 1), outflow(first:first + batch - 1))
    end do
  end do
  call chebdeg_plan_free(plan)

  print '(a)', '# Electrode particles after ten minutes', '# r (micrometres) | lithium (mol/l) | slowest | fastest'
  print '(f8.4, 2f10.5)', (1d6*r(i), 1d-3*c(i, 1), 1d-3*c(i, particles), i=1, int(n))
  imbalance = maxval(abs((matmul(weights, c) + radius**2*outflow*dt*steps)/(start*radius**3/3) - 1))
  print '(a, es8.1)', '# Largest relative error in any particle''s mass balance:', imbalance
  deallocate (r, weights, c, outflow)
  if (.not. imbalance < 1d-11) error stop

contains

  subroutine advance(columns, fluxes)
    real(c_double), intent(inout) :: columns(:, :)
    real(c_double), intent(in) :: fluxes(:)
    call chebdeg_check(chebdeg_plan_solve(plan, size(fluxes, kind=c_size_t), columns/dt, right=fluxes, u=columns))
  end subroutine

end program
