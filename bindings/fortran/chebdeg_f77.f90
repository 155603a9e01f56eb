! chebdeg for fixed-form callers: external subroutines with six-letter names, arguments by reference, EXTERNAL
! functions, handles in INTEGER*8, and the status in IERR. chebdeg_names.inc declares the constants.
!
! The address of a caller's function is the user pointer of its callback, so nothing is global and copies own nothing.
!
! Do not edit between BEGIN GENERATED and END GENERATED: `python3 bindings/generate` writes those lines from chebdeg.h.
module chebdeg_f77
  use chebdeg
  implicit none

  abstract interface
    real(c_double) function of_x(x)
      import
      real(c_double) :: x
    end function

    real(c_double) function of_state(x, u, du)
      import
      real(c_double) :: x, u, du
    end function

    integer function of_nothing()
    end function
  end interface

  ! Each C name, and then its routine. A name comes before any that it starts with.
  ! BEGIN GENERATED names
  character(42), parameter, private :: routines(*) = [character(42) :: 'chebdeg_version CDVERS', &
      'chebdeg_system_solve CDYSOL', 'chebdeg_system_set_work_limit CDYWRK', 'chebdeg_system_set_stop CDYSTP', &
      'chebdeg_system_set_scalars CDYSCA', 'chebdeg_system_set_scalar_tolerance CDYTOL', &
      'chebdeg_system_set_resolution CDYRES', 'chebdeg_system_set_interface CDYFAC', 'chebdeg_system_set_end CDYEND', &
      'chebdeg_system_set_callback CDYPAR', 'chebdeg_system_set_breaks CDYBRK', 'chebdeg_system_new CDYNEW', &
      'chebdeg_system_free CDYFRE', 'chebdeg_system_evolve CDYRUN', 'chebdeg_system_eigensolve CDYEIG', &
      'chebdeg_solve CDSOLV', 'chebdeg_solution_save CDSSAV', 'chebdeg_solution_load CDSLOD', &
      'chebdeg_solution_interval CDSEND', 'chebdeg_solution_free CDSFRE', 'chebdeg_set_tolerance CDTOL', &
      'chebdeg_set_solution CDTSOL', 'chebdeg_set_samples CDSAMP', 'chebdeg_set_robin CDROB', &
      'chebdeg_set_resolution CDRESO', 'chebdeg_set_reaction CDREAC', 'chebdeg_set_range CDRANG', &
      'chebdeg_set_periodic CDPERI', 'chebdeg_set_neumann CDNEU', 'chebdeg_set_interrupt CDPOLL', &
      'chebdeg_set_guess_solution CDGSOL', 'chebdeg_set_guess CDGUES', 'chebdeg_set_geometry CDGEOM', &
      'chebdeg_set_galerkin CDGAL', 'chebdeg_set_flux CDFLUX', 'chebdeg_set_exponents CDEXPO', &
      'chebdeg_set_dirichlet CDDIR', 'chebdeg_set_constant CDCONS', 'chebdeg_set_conductivity CDCOND', &
      'chebdeg_set_callback CDFUNC', 'chebdeg_set_breakpoints CDBRK', 'chebdeg_set_bounded CDBND', &
      'chebdeg_separable_solve CDBSOL', 'chebdeg_separable_set_source CDBFUN', 'chebdeg_separable_set_side CDBSID', &
      'chebdeg_separable_set_samples CDBSAM', 'chebdeg_separable_set_mean CDBAVG', &
      'chebdeg_separable_plan_solve CDQSOL', 'chebdeg_separable_plan_nodes CDQNOD', &
      'chebdeg_separable_plan_new CDQNEW', 'chebdeg_separable_plan_free CDQFRE', &
      'chebdeg_separable_plan_field CDQONE', 'chebdeg_separable_new CDBNEW', 'chebdeg_separable_free CDBFRE', &
      'chebdeg_problem_new_infinite CDNEWI', 'chebdeg_problem_new_chebyshev CDNEWC', 'chebdeg_problem_new CDNEW', &
      'chebdeg_problem_free CDFREE', 'chebdeg_problem_clone CDCOPY', 'chebdeg_plan_solve CDPSOL', &
      'chebdeg_plan_solution CDPONE', 'chebdeg_plan_nodes CDPNOD', 'chebdeg_plan_new CDPLAN', &
      'chebdeg_plan_free CDPFRE', 'chebdeg_panels CDPAN', 'chebdeg_last_error CDMSG', 'chebdeg_integral CDINTW', &
      'chebdeg_galerkin_condition CDGCON', 'chebdeg_field_save CDFSAV', 'chebdeg_field_load CDFLOD', &
      'chebdeg_field_intervals CDFEND', 'chebdeg_field_integral CDFINT', 'chebdeg_field_grid CDFGRD', &
      'chebdeg_field_free CDFFRE', 'chebdeg_field_evaluate CDFEVL', 'chebdeg_field_error_estimate CDFEST', &
      'chebdeg_evolution_solution CDVSOL', 'chebdeg_evolution_set_value CDVSET', 'chebdeg_evolution_set_user CDVPAR', &
      'chebdeg_evolution_save CDVSAV', 'chebdeg_evolution_read CDVGET', 'chebdeg_evolution_new CDVNEW', &
      'chebdeg_evolution_load CDVLOD', 'chebdeg_evolution_free CDVFRE', 'chebdeg_evolution_clone CDVCPY', &
      'chebdeg_evolution_advance CDVADV', 'chebdeg_evaluate CDEVAL', 'chebdeg_error_estimate CDEST', &
      'chebdeg_eigensolve CDEIG', 'chebdeg_eigencount CDEIGN', 'chebdeg_crossings CDCROS', &
      'chebdeg_coefficients CDCOEF', 'chebdeg_cells_try_steady CDCSTE', 'chebdeg_cells_try CDCTRY', &
      'chebdeg_cells_totals CDCTOT', 'chebdeg_cells_solution CDCSOL', 'chebdeg_cells_set_initial CDCINI', &
      'chebdeg_cells_set_end CDCEND', 'chebdeg_cells_set_callback CDCPAR', 'chebdeg_cells_save CDCSAV', &
      'chebdeg_cells_read CDCGET', 'chebdeg_cells_new CDCNEW', 'chebdeg_cells_load CDCLOD', &
      'chebdeg_cells_free CDCFRE', 'chebdeg_cells_accept CDCACC', 'chebdeg_box_solve CDXSOL', &
      'chebdeg_box_set_side CDXSID', 'chebdeg_box_set_progress CDXPRO', 'chebdeg_box_set_initial CDXINI', &
      'chebdeg_box_set_callback CDXPAR', 'chebdeg_box_new CDXNEW', 'chebdeg_box_free CDXFRE', &
      'chebdeg_box_evolve CDXRUN', 'chebdeg_add_interface CDFACE']
  ! END GENERATED names

contains

  elemental function address(handle)
    integer(c_int64_t), intent(in) :: handle
    type(c_ptr) :: address
    address = transfer(int(handle, c_intptr_t), c_null_ptr)
  end function

  elemental function handle_of(pointer)
    type(c_ptr), intent(in) :: pointer
    integer(c_int64_t) :: handle_of
    handle_of = transfer(pointer, 0_c_intptr_t)
  end function

  ! A negative count becomes one that is past every limit.
  integer(c_size_t) function size_of(n)
    integer, intent(in) :: n
    size_of = int(n, c_size_t)
  end function

  ! A count from C, or the largest integer if it does not fit.
  integer function integer_of(n)
    integer(c_size_t), intent(in) :: n
    integer_of = int(min(n, size_of(huge(0))))
  end function

  ! A selector or a status. One that only fits in 8 bytes must not wrap round to a valid one.
  integer(c_int32_t) function code_of(n)
    integer, intent(in) :: n
    integer, parameter :: most = huge(0_c_int32_t)
    code_of = int(max(-most, min(n, most)), c_int32_t)
  end function

  ! Puts the names of the routines in place of those of C. Each is shorter.
  subroutine name_routines(message)
    character(*), intent(inout) :: message
    integer :: k, at, gap
    do k = 1, size(routines)
      gap = index(routines(k), ' ')
      do
        at = index(message, routines(k)(:gap - 1))
        if (at == 0) exit
        message = message(:at - 1)//trim(routines(k)(gap + 1:))//message(at + gap - 1:)
      end do
    end do
  end subroutine

  type(c_ptr) function user_of(function)
    type(c_funptr), intent(in) :: function
    user_of = transfer(function, c_null_ptr)
  end function

  recursive function call_plain(x, user) result(y) bind(c, name="")
    real(c_double), value :: x
    type(c_ptr), value :: user
    real(c_double) :: y
    procedure(of_x), pointer :: plain
    call c_f_procpointer(transfer(user, c_null_funptr), plain)
    y = plain(x)
  end function

  recursive function call_poll(user) result(status) bind(c, name="")
    type(c_ptr), value :: user
    integer(c_int32_t) :: status
    procedure(of_nothing), pointer :: poll
    call c_f_procpointer(transfer(user, c_null_funptr), poll)
    status = code_of(poll())
  end function

  recursive function call_state(n, x, u, du, out, user) result(status) bind(c, name="")
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n), u(n), du(n)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    integer(c_int32_t) :: status
    procedure(of_state), pointer :: state
    integer(c_size_t) :: i
    call c_f_procpointer(transfer(user, c_null_funptr), state)
    do i = 1, n
      ! The parentheses pass copies, which the function is free to change.
      out(i) = state((x(i)), (u(i)), (du(i)))
    end do
    status = 0
  end function

end module

subroutine cdint(hs, out, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hs
  real(c_double), intent(out) :: out
  integer, intent(out) :: ierr
  ierr = chebdeg_integral(address(hs), c_null_funptr, c_null_ptr, out)
end subroutine

recursive subroutine cdplan(hp, nmin, hl, n, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: nmin
  integer(c_int64_t), intent(out) :: hl
  integer, intent(out) :: n, ierr
  type(c_ptr) :: plan
  integer(c_size_t) :: count
  ierr = chebdeg_plan_new(address(hp), size_of(nmin), plan)
  hl = handle_of(plan)
  n = 0
  if (hl == 0) return
  if (chebdeg_plan_size(plan, count) == CHEBDEG_OK) n = int(count)
end subroutine

recursive subroutine cdeig(hp, first, n, values, errors, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: first, n
  real(c_double), intent(inout) :: values(*), errors(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_eigensolve(address(hp), size_of(first), size_of(n), values, errors)
end subroutine

recursive subroutine cdeigf(hp, first, n, values, errors, hs, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: first, n
  real(c_double), intent(inout) :: values(*), errors(*)
  integer(c_int64_t), intent(out) :: hs(*)
  integer, intent(out) :: ierr
  type(c_ptr) :: functions(n)
  functions = c_null_ptr
  ierr = chebdeg_eigensolve(address(hp), size_of(first), size_of(n), values, errors, functions)
  hs(:n) = handle_of(functions)
end subroutine

subroutine cdnpol()
  use chebdeg_f77
  implicit none
  call chebdeg_set_interrupt(c_null_funptr, c_null_ptr)
end subroutine

subroutine cdmsg(text)
  use chebdeg_f77
  implicit none
  character(*), intent(out) :: text
  character(chebdeg_length_c(chebdeg_last_error_c())) :: message
  call chebdeg_get_last_error(message)
  call name_routines(message)
  text = message
end subroutine

subroutine cdvers(text)
  use chebdeg_f77
  implicit none
  character(*), intent(out) :: text
  text = chebdeg_version()
end subroutine

! BEGIN GENERATED routines
recursive subroutine cdpoll(poll)
  use chebdeg_f77
  implicit none
  procedure(of_nothing) :: poll
  call chebdeg_set_interrupt(c_funloc(call_poll), user_of(c_funloc(poll)))
end subroutine

recursive subroutine cdnew(a, b, out, ierr)
  use chebdeg_f77
  implicit none
  real(c_double), intent(in) :: a, b
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_problem_new(a, b, out_in_c)
  out = handle_of(out_in_c)
end subroutine

recursive subroutine cdnewi(a, b, scale, out, ierr)
  use chebdeg_f77
  implicit none
  real(c_double), intent(in) :: a, b, scale
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_problem_new_infinite(a, b, scale, out_in_c)
  out = handle_of(out_in_c)
end subroutine

recursive subroutine cdnewc(a, b, out, ierr)
  use chebdeg_f77
  implicit none
  real(c_double), intent(in) :: a, b
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_problem_new_chebyshev(a, b, out_in_c)
  out = handle_of(out_in_c)
end subroutine

recursive subroutine cdcopy(problem, out, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_problem_clone(address(problem), out_in_c)
  out = handle_of(out_in_c)
end subroutine

recursive subroutine cdfree(problem)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(inout) :: problem
  call chebdeg_problem_free(address(problem))
  problem = 0
end subroutine

recursive subroutine cdcons(problem, term, value, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: term
  real(c_double), intent(in) :: value
  integer, intent(out) :: ierr
  ierr = chebdeg_set_constant(address(problem), code_of(term), value)
end subroutine

recursive subroutine cdfunc(problem, term, g, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: term
  procedure(of_x) :: g
  integer, intent(out) :: ierr
  ierr = chebdeg_set_callback(address(problem), code_of(term), c_funloc(call_plain), user_of(c_funloc(g)))
end subroutine

recursive subroutine cdsamp(problem, term, n, x, y, interpolation, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: term, n, interpolation
  real(c_double), intent(in) :: x(*), y(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_set_samples(address(problem), code_of(term), size_of(n), x, y, code_of(interpolation))
end subroutine

recursive subroutine cdtsol(problem, term, solution, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem, solution
  integer, intent(in) :: term
  integer, intent(out) :: ierr
  ierr = chebdeg_set_solution(address(problem), code_of(term), address(solution))
end subroutine

recursive subroutine cdexpo(problem, term, alpha, beta, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: term
  real(c_double), intent(in) :: alpha, beta
  integer, intent(out) :: ierr
  ierr = chebdeg_set_exponents(address(problem), code_of(term), alpha, beta)
end subroutine

recursive subroutine cdgeom(problem, m, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  real(c_double), intent(in) :: m
  integer, intent(out) :: ierr
  ierr = chebdeg_set_geometry(address(problem), m)
end subroutine

recursive subroutine cdreso(problem, length, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  real(c_double), intent(in) :: length
  integer, intent(out) :: ierr
  ierr = chebdeg_set_resolution(address(problem), length)
end subroutine

recursive subroutine cdbrk(problem, n, x, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: n
  real(c_double), intent(in) :: x(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_set_breakpoints(address(problem), size_of(n), x)
end subroutine

recursive subroutine cdrang(problem, low, high, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  real(c_double), intent(in) :: low, high
  integer, intent(out) :: ierr
  ierr = chebdeg_set_range(address(problem), low, high)
end subroutine

recursive subroutine cdtol(problem, relative, absolute, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  real(c_double), intent(in) :: relative, absolute
  integer, intent(out) :: ierr
  ierr = chebdeg_set_tolerance(address(problem), relative, absolute)
end subroutine

recursive subroutine cdgal(problem, degree, points, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: degree, points
  integer, intent(out) :: ierr
  ierr = chebdeg_set_galerkin(address(problem), size_of(degree), size_of(points))
end subroutine

recursive subroutine cddir(problem, end, value, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: end
  real(c_double), intent(in) :: value
  integer, intent(out) :: ierr
  ierr = chebdeg_set_dirichlet(address(problem), code_of(end), value)
end subroutine

recursive subroutine cdneu(problem, end, value, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: end
  real(c_double), intent(in) :: value
  integer, intent(out) :: ierr
  ierr = chebdeg_set_neumann(address(problem), code_of(end), value)
end subroutine

recursive subroutine cdflux(problem, end, value, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: end
  real(c_double), intent(in) :: value
  integer, intent(out) :: ierr
  ierr = chebdeg_set_flux(address(problem), code_of(end), value)
end subroutine

recursive subroutine cdrob(problem, end, cu, cflux, value, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: end
  real(c_double), intent(in) :: cu, cflux, value
  integer, intent(out) :: ierr
  ierr = chebdeg_set_robin(address(problem), code_of(end), cu, cflux, value)
end subroutine

recursive subroutine cdbnd(problem, end, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: end
  integer, intent(out) :: ierr
  ierr = chebdeg_set_bounded(address(problem), code_of(end))
end subroutine

recursive subroutine cdperi(problem, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(out) :: ierr
  ierr = chebdeg_set_periodic(address(problem))
end subroutine

recursive subroutine cdface(problem, x, ratio, resistance, source, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  real(c_double), intent(in) :: x, ratio, resistance, source
  integer, intent(out) :: ierr
  ierr = chebdeg_add_interface(address(problem), x, ratio, resistance, source)
end subroutine

recursive subroutine cdsolv(problem, out, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_solve(address(problem), out_in_c)
  out = handle_of(out_in_c)
end subroutine

recursive subroutine cdeval(solution, what, n, x, out, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: solution
  integer, intent(in) :: what, n
  real(c_double), intent(in) :: x(*)
  real(c_double), intent(inout) :: out(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_evaluate(address(solution), code_of(what), size_of(n), x, out)
end subroutine

recursive subroutine cdest(solution, what, out, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: solution
  integer, intent(in) :: what
  real(c_double), intent(inout) :: out
  integer, intent(out) :: ierr
  ierr = chebdeg_error_estimate(address(solution), code_of(what), out)
end subroutine

recursive subroutine cdintw(solution, weight, out, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: solution
  procedure(of_x) :: weight
  real(c_double), intent(inout) :: out
  integer, intent(out) :: ierr
  ierr = chebdeg_integral(address(solution), c_funloc(call_plain), user_of(c_funloc(weight)), out)
end subroutine

recursive subroutine cdpan(solution, count, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: solution
  integer, intent(out) :: count, ierr
  integer(c_size_t) :: count_in_c
  count_in_c = 0
  ierr = chebdeg_panels(address(solution), count_in_c)
  count = integer_of(count_in_c)
end subroutine

recursive subroutine cdcoef(solution, capacity, out, count, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: solution
  integer, intent(in) :: capacity
  real(c_double), intent(inout) :: out(*)
  integer, intent(out) :: count, ierr
  integer(c_size_t) :: count_in_c
  count_in_c = 0
  ierr = chebdeg_coefficients(address(solution), size_of(max(capacity, 0)), out, count_in_c)
  count = integer_of(count_in_c)
end subroutine

recursive subroutine cdgcon(degree, out, ierr)
  use chebdeg_f77
  implicit none
  integer, intent(in) :: degree
  real(c_double), intent(inout) :: out
  integer, intent(out) :: ierr
  ierr = chebdeg_galerkin_condition(size_of(degree), out)
end subroutine

recursive subroutine cdsend(solution, a, b, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: solution
  real(c_double), intent(inout) :: a, b
  integer, intent(out) :: ierr
  ierr = chebdeg_solution_interval(address(solution), a, b)
end subroutine

recursive subroutine cdssav(solution, capacity, bytes, size, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: solution
  integer, intent(in) :: capacity
  integer(c_int8_t), intent(inout) :: bytes(*)
  integer, intent(out) :: size, ierr
  integer(c_size_t) :: size_in_c
  size_in_c = 0
  ierr = chebdeg_solution_save(address(solution), size_of(max(capacity, 0)), bytes, size_in_c)
  size = integer_of(size_in_c)
end subroutine

recursive subroutine cdslod(size, bytes, out, ierr)
  use chebdeg_f77
  implicit none
  integer, intent(in) :: size
  integer(c_int8_t), intent(in) :: bytes(*)
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_solution_load(size_of(size), bytes, out_in_c)
  out = handle_of(out_in_c)
end subroutine

recursive subroutine cdcros(solution, level, capacity, x, count, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: solution
  real(c_double), intent(in) :: level
  integer, intent(in) :: capacity
  real(c_double), intent(inout) :: x(*)
  integer, intent(out) :: count, ierr
  integer(c_size_t) :: count_in_c
  count_in_c = 0
  ierr = chebdeg_crossings(address(solution), level, size_of(max(capacity, 0)), x, count_in_c)
  count = integer_of(count_in_c)
end subroutine

recursive subroutine cdsfre(solution)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(inout) :: solution
  call chebdeg_solution_free(address(solution))
  solution = 0
end subroutine

recursive subroutine cdpnod(plan, x, weights, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: plan
  real(c_double), intent(inout) :: x(*), weights(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_plan_nodes(address(plan), x, weights)
end subroutine

recursive subroutine cdpsol(plan, count, f, left, right, u, error, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: plan
  integer, intent(in) :: count
  real(c_double), intent(in) :: f(*), left(*), right(*)
  real(c_double), intent(inout) :: u(*), error(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_plan_solve(address(plan), size_of(count), f, left, right, u, error)
end subroutine

recursive subroutine cdpone(plan, f, left, right, out, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: plan
  real(c_double), intent(in) :: f(*), left, right
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_plan_solution(address(plan), f, left, right, out_in_c)
  out = handle_of(out_in_c)
end subroutine

recursive subroutine cdpfre(plan)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(inout) :: plan
  call chebdeg_plan_free(address(plan))
  plan = 0
end subroutine

recursive subroutine cdreac(problem, r, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  procedure(of_state) :: r
  integer, intent(out) :: ierr
  ierr = chebdeg_set_reaction(address(problem), c_funloc(call_state), user_of(c_funloc(r)))
end subroutine

recursive subroutine cdcond(problem, k, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  procedure(of_state) :: k
  integer, intent(out) :: ierr
  ierr = chebdeg_set_conductivity(address(problem), c_funloc(call_state), user_of(c_funloc(k)))
end subroutine

recursive subroutine cdgues(problem, u, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  procedure(of_x) :: u
  integer, intent(out) :: ierr
  ierr = chebdeg_set_guess(address(problem), c_funloc(call_plain), user_of(c_funloc(u)))
end subroutine

recursive subroutine cdgsol(problem, solution, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem, solution
  integer, intent(out) :: ierr
  ierr = chebdeg_set_guess_solution(address(problem), address(solution))
end subroutine

recursive subroutine cdeign(problem, below, count, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: problem
  real(c_double), intent(in) :: below
  integer, intent(out) :: count, ierr
  integer(c_size_t) :: count_in_c
  count_in_c = 0
  ierr = chebdeg_eigencount(address(problem), below, count_in_c)
  count = integer_of(count_in_c)
end subroutine
! END GENERATED routines
