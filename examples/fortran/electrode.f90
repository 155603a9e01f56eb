! A porous electrode in discharge. Each of its layers holds particles of several radii, which share that layer's potential.
!
! The host's own Newton iteration couples them through Butler-Volmer kinetics and the electrolyte's resistance. All
! particles are cells on the unit sphere, so a radius R makes their conductivity D / R^2, and their flux j / R.
module particles
  use chebdeg
  implicit none
  integer, parameter :: sizes = 5, layers = 20
  real(c_double), parameter :: radius(sizes) = [2d-6, 3d-6, 5d-6, 7d-6, 9d-6]
contains

  integer(c_int32_t) function diffusivity(n, cell, x, c, out, user) bind(c)
    integer(c_size_t), value :: n
    integer(c_size_t), intent(in) :: cell(n)
    real(c_double), intent(in) :: x(n), c(n)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    out = 1d-14*(0.3d0 + 4*(c - 0.6d0)**2)/radius(mod(int(cell), sizes) + 1)**2
    diffusivity = 0
  end function

  ! The inflow j at a surface stoichiometry and a potential.
  elemental real(c_double) function kinetics(c, potential)
    real(c_double), intent(in) :: c, potential
    kinetics = 1d-9*sqrt(c*(1 - c))*sinh((4.2d0 - 0.6d0*c - 0.025d0*log(c/(1 - c)) - potential)/0.05d0)
  end function

end module

program electrode
  use particles
  implicit none
  real(c_double), parameter :: start = 0.15d0, rate = 0.6d0/3600, conductance = 0.05d0, step = 30, nudge = 1d-7
  real(c_double), dimension(sizes, layers) :: r, inflow, c, slope, miss, by_inflow, by_potential, amount
  real(c_double), dimension(layers) :: potential, diagonal, change
  real(c_double) :: current(0:layers)
  type(c_ptr) :: sphere, cells
  integer :: number, iteration, l

  call chebdeg_check(chebdeg_problem_new(0d0, 1d0, sphere))
  call chebdeg_check(chebdeg_set_geometry(sphere, 2d0))
  call chebdeg_check(chebdeg_set_flux(sphere, CHEBDEG_RIGHT, 0d0))
  call chebdeg_check(chebdeg_set_constant(sphere, CHEBDEG_INITIAL, start))
  call chebdeg_check(chebdeg_cells_new(sphere, int(sizes*layers, c_size_t), 0d0, cells))
  call chebdeg_check(chebdeg_cells_set_callback(cells, CHEBDEG_CONDUCTIVITY, c_funloc(diffusivity), c_null_ptr))
  call chebdeg_problem_free(sphere)
  r = spread(radius, 2, layers)
  inflow = rate/3
  potential = 4.1d0

  print '(a)', '# A porous electrode in discharge', &
    '# t (min) | surface stoichiometry | 2 um, front | 9 um, front | 2 um, back | 9 um, back'
  do number = 1, 120
    do iteration = 1, 20
      call chebdeg_check(chebdeg_cells_set_end(cells, CHEBDEG_RIGHT, -inflow))
      call chebdeg_check(chebdeg_cells_try(cells, number*step))
      call chebdeg_check(chebdeg_cells_read(cells, CHEBDEG_RIGHT, c))
      associate (own => spread(potential, 1, sizes))
        miss = inflow - kinetics(c, own)/r
        if (maxval(abs(miss)) < 1d-8*rate) exit
        call chebdeg_check(chebdeg_cells_read(cells, CHEBDEG_RIGHT, du_dvalue=slope))
        by_inflow = 1 + slope*(kinetics(c + nudge, own) - kinetics(c, own))/(nudge*r)
        by_potential = (kinetics(c, own) - kinetics(c, own + nudge))/(nudge*r)
      end associate
      ! With each particle's inflow eliminated, the layers' balances of charge are tridiagonal.
      current = [rate, conductance*(potential(2:) - potential(:layers - 1)), 0d0]
      change = 3*sum(inflow - miss/by_inflow, 1)/size(r) + current(1:) - current(:layers - 1)
      diagonal = 3*sum(by_potential/by_inflow, 1)/size(r) + conductance*[1, (2, l=2, layers - 1), 1]
      do l = 2, layers
        change(l) = change(l) + conductance*change(l - 1)/diagonal(l - 1)
        diagonal(l) = diagonal(l) - conductance**2/diagonal(l - 1)
      end do
      change(layers) = change(layers)/diagonal(layers)
      do l = layers - 1, 1, -1
        change(l) = (change(l) + conductance*change(l + 1))/diagonal(l)
      end do
      potential = potential + change
      inflow = inflow - (miss + by_potential*spread(change, 1, sizes))/by_inflow
    end do
    if (iteration > 20) error stop 'The host has not converged.'
    call chebdeg_check(chebdeg_cells_accept(cells))
    print '(f6.1, 4f9.5)', number*step/60, c([1, sizes], [1, layers])
  end do
  call chebdeg_check(chebdeg_cells_totals(cells, amount))
  call chebdeg_cells_free(cells)
  print '(a, es8.1)', '# Error of the stored charge:', abs(3*sum(amount)/size(r) - start - 3600*rate)
  if (.not. abs(3*sum(amount)/size(r) - start - 3600*rate) < 1d-12) error stop

end program
