! Lithium enters spherical electrode particles: c_t = r^-2 (r^2 D(c) c_r)_r, with Butler-Volmer kinetics at the surface.
!
! All particles share one system. Each is an evolution whose user pointer finds its own potential, which the host changes
! between advances. A scalar counts the lithium that has crossed the surface.
module particle
  use chebdeg
  implicit none
  real(c_double), parameter :: radius = 5d-6, start = 5000, full = 30000, rate = 1d-9  ! m, mol/m^3, mol/m^3, m/s
contains

  integer(c_int32_t) function diffusivity(n, r, c, slope, out, user) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: r(n), c(n), slope(n)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    out = 1d-14*(1 + c/full)  ! m^2/s
    diffusivity = 0
  end function

  integer(c_int32_t) function kinetics(t, c, flux, z, out, user) bind(c)
    real(c_double), value :: t
    real(c_double), intent(in) :: c(1), flux(1), z(1)
    real(c_double), intent(inout) :: out(1)
    type(c_ptr), value :: user
    real(c_double), pointer :: potential
    call c_f_pointer(user, potential)
    out = flux - rate*sqrt(c*(full - c))*sinh(3*c/full - potential)
    kinetics = 0
  end function

  integer(c_int32_t) function uptake(t, c, flux, total, z, dz, out, user) bind(c)
    real(c_double), value :: t
    real(c_double), intent(in) :: c(2), flux(2), total(1), z(1), dz(1)
    real(c_double), intent(inout) :: out(1)
    type(c_ptr), value :: user
    out = dz + 3*flux(2)/radius
    uptake = 0
  end function

end module

program battery
  use particle
  implicit none
  integer, parameter :: particles = 100, steps = 10
  real(c_double), target :: resting = 0.5d0, potentials(particles)
  real(c_double) :: r(41), c(41, particles), imbalance(particles)
  type(c_ptr) :: problem, system
  integer :: i

  call chebdeg_check(chebdeg_problem_new(0d0, radius, problem))
  call chebdeg_check(chebdeg_set_geometry(problem, 2d0))
  call chebdeg_check(chebdeg_set_constant(problem, CHEBDEG_INITIAL, start))
  call chebdeg_check(chebdeg_set_range(problem, 0d0, full))
  call chebdeg_check(chebdeg_set_conductivity(problem, c_funloc(diffusivity), c_null_ptr))
  call chebdeg_check(chebdeg_system_new(1_c_size_t, [problem], system))
  call chebdeg_problem_free(problem)
  call chebdeg_check(chebdeg_system_set_end(system, CHEBDEG_RIGHT, c_funloc(kinetics), c_loc(resting)))
  call chebdeg_check(chebdeg_system_set_scalars(system, 1_c_size_t, [start], c_funloc(uptake), c_null_ptr))

  r = [(radius*(i/40d0), i=0, 40)]
  !$omp parallel do
  do i = 1, particles
    call charge(potentials(i), 1 + real(i, c_double)/particles, c(:, i), imbalance(i))
  end do
  call chebdeg_system_free(system)

  print '(a)', '# Electrode particles after ten minutes', '# r (micrometres) | lithium (mol/l) | slowest | fastest'
  print '(f8.4, 2f10.5)', (1d6*r(i), 1d-3*c(i, 1), 1d-3*c(i, particles), i=1, size(r))
  print '(a, es8.1)', '# Largest relative error in any particle''s mass balance:', maxval(imbalance)
  if (.not. (maxval(imbalance) < 1d-6 .and. all(c(41, :) > c(1, :) .and. c(1, :) > start))) error stop

contains

  ! The host raises the potential in steps, a minute apart.
  subroutine charge(potential, last, profile, error)
    real(c_double), target, intent(inout) :: potential
    real(c_double), intent(in) :: last
    real(c_double), intent(out) :: profile(:), error
    real(c_double) :: total(1), counted(1)
    type(c_ptr) :: evolution, solution
    integer :: step
    call chebdeg_check(chebdeg_evolution_new(system, 0d0, evolution))
    call chebdeg_check(chebdeg_evolution_set_user(evolution, c_loc(potential)))
    do step = 1, steps
      potential = 0.5d0 + last*step/steps
      call chebdeg_check(chebdeg_evolution_advance(evolution, 60d0*step))
    end do
    call chebdeg_check(chebdeg_evolution_read(evolution, integral=total, z=counted))
    error = abs(3*total(1)/radius**3/counted(1) - 1)
    call chebdeg_check(chebdeg_evolution_solution(evolution, 0_c_size_t, solution))
    call chebdeg_check(chebdeg_evaluate(solution, CHEBDEG_VALUE, size(r, kind=c_size_t), r, profile))
    call chebdeg_solution_free(solution)
    call chebdeg_evolution_free(evolution)
  end subroutine

end program
