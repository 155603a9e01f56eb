! Written against the release that added time, systems and more dimensions. A sealed rod stores its inflow.
program frozen
  use chebdeg
  implicit none
  type(c_ptr) :: rod, system, evolution, square, field
  real(c_double) :: amount(1), total
  character(80) :: message
  call chebdeg_check(chebdeg_problem_new(0d0, 1d0, rod))
  call chebdeg_check(chebdeg_set_flux(rod, CHEBDEG_LEFT, 0d0))
  call chebdeg_check(chebdeg_set_flux(rod, CHEBDEG_RIGHT, 0d0))
  call chebdeg_check(chebdeg_system_new(1_c_size_t, [rod], system))
  call chebdeg_check(chebdeg_evolution_new(system, 0d0, evolution))
  call chebdeg_check(chebdeg_evolution_set_value(evolution, 0_c_size_t, CHEBDEG_LEFT, 3d0))
  call chebdeg_check(chebdeg_evolution_advance(evolution, 2d0))
  call chebdeg_check(chebdeg_evolution_read(evolution, integral=amount))
  if (abs(amount(1) - 6) > 1d-9) error stop 'the amount is wrong'

  call chebdeg_check(chebdeg_separable_new(2_c_size_t, [rod, rod], square))
  if (chebdeg_separable_solve(square, field) /= CHEBDEG_ILL_POSED) error stop 'a sealed square needs its mean'
  call chebdeg_get_last_error(message)
  call chebdeg_check(chebdeg_separable_set_mean(square, 2d0))
  call chebdeg_check(chebdeg_separable_solve(square, field))
  call chebdeg_check(chebdeg_field_integral(field, total))
  if (abs(total - 2) > 1d-9 .or. message == '') error stop 'the integral is wrong'
end program
