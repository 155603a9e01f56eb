! chebdeg for fixed-form callers: external subroutines with six-letter names, arguments by reference, EXTERNAL
! functions, handles in INTEGER*8, and the status in IERR. chebdeg_names.inc declares the constants.
!
! The address of a caller's function is the user pointer of its callback, so nothing is global and copies own nothing.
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
  end interface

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

subroutine cdnew(a, b, hp, ierr)
  use chebdeg_f77
  implicit none
  real(c_double), intent(in) :: a, b
  integer(c_int64_t), intent(out) :: hp
  integer, intent(out) :: ierr
  type(c_ptr) :: problem
  ierr = chebdeg_problem_new(a, b, problem)
  hp = handle_of(problem)
end subroutine

subroutine cdnewi(a, b, scale, hp, ierr)
  use chebdeg_f77
  implicit none
  real(c_double), intent(in) :: a, b, scale
  integer(c_int64_t), intent(out) :: hp
  integer, intent(out) :: ierr
  type(c_ptr) :: problem
  ierr = chebdeg_problem_new_infinite(a, b, scale, problem)
  hp = handle_of(problem)
end subroutine

subroutine cdnewc(a, b, hp, ierr)
  use chebdeg_f77
  implicit none
  real(c_double), intent(in) :: a, b
  integer(c_int64_t), intent(out) :: hp
  integer, intent(out) :: ierr
  type(c_ptr) :: problem
  ierr = chebdeg_problem_new_chebyshev(a, b, problem)
  hp = handle_of(problem)
end subroutine

subroutine cdfree(hp)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(inout) :: hp
  call chebdeg_problem_free(address(hp))
  hp = 0
end subroutine

subroutine cdcons(hp, term, value, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: term
  real(c_double), intent(in) :: value
  integer, intent(out) :: ierr
  ierr = chebdeg_set_constant(address(hp), int(term, c_int32_t), value)
end subroutine

subroutine cdexpo(hp, term, alpha, beta, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: term
  real(c_double), intent(in) :: alpha, beta
  integer, intent(out) :: ierr
  ierr = chebdeg_set_exponents(address(hp), int(term, c_int32_t), alpha, beta)
end subroutine

subroutine cdgeom(hp, m, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  real(c_double), intent(in) :: m
  integer, intent(out) :: ierr
  ierr = chebdeg_set_geometry(address(hp), m)
end subroutine

subroutine cdsamp(hp, term, n, x, y, interp, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: term, n, interp
  real(c_double), intent(in) :: x(*), y(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_set_samples(address(hp), int(term, c_int32_t), size_of(n), x, y, int(interp, c_int32_t))
end subroutine

subroutine cdbrk(hp, n, x, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: n
  real(c_double), intent(in) :: x(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_set_breakpoints(address(hp), size_of(n), x)
end subroutine

subroutine cdtol(hp, rel, abs, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  real(c_double), intent(in) :: rel, abs
  integer, intent(out) :: ierr
  ierr = chebdeg_set_tolerance(address(hp), rel, abs)
end subroutine

subroutine cdgal(hp, degree, points, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: degree, points
  integer, intent(out) :: ierr
  ierr = chebdeg_set_galerkin(address(hp), size_of(degree), size_of(points))
end subroutine

subroutine cddir(hp, iend, value, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: iend
  real(c_double), intent(in) :: value
  integer, intent(out) :: ierr
  ierr = chebdeg_set_dirichlet(address(hp), int(iend, c_int32_t), value)
end subroutine

subroutine cdneu(hp, iend, value, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: iend
  real(c_double), intent(in) :: value
  integer, intent(out) :: ierr
  ierr = chebdeg_set_neumann(address(hp), int(iend, c_int32_t), value)
end subroutine

subroutine cdflux(hp, iend, value, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: iend
  real(c_double), intent(in) :: value
  integer, intent(out) :: ierr
  ierr = chebdeg_set_flux(address(hp), int(iend, c_int32_t), value)
end subroutine

subroutine cdrob(hp, iend, cu, cflux, value, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: iend
  real(c_double), intent(in) :: cu, cflux, value
  integer, intent(out) :: ierr
  ierr = chebdeg_set_robin(address(hp), int(iend, c_int32_t), cu, cflux, value)
end subroutine

subroutine cdbnd(hp, iend, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: iend
  integer, intent(out) :: ierr
  ierr = chebdeg_set_bounded(address(hp), int(iend, c_int32_t))
end subroutine

subroutine cdgsol(hp, hs, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp, hs
  integer, intent(out) :: ierr
  ierr = chebdeg_set_guess_solution(address(hp), address(hs))
end subroutine

subroutine cdfunc(hp, term, g, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer, intent(in) :: term
  procedure(of_x) :: g
  integer, intent(out) :: ierr
  ierr = chebdeg_set_callback(address(hp), int(term, c_int32_t), c_funloc(call_plain), user_of(c_funloc(g)))
end subroutine

subroutine cdreac(hp, r, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  procedure(of_state) :: r
  integer, intent(out) :: ierr
  ierr = chebdeg_set_reaction(address(hp), c_funloc(call_state), user_of(c_funloc(r)))
end subroutine

subroutine cdcond(hp, k, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  procedure(of_state) :: k
  integer, intent(out) :: ierr
  ierr = chebdeg_set_conductivity(address(hp), c_funloc(call_state), user_of(c_funloc(k)))
end subroutine

subroutine cdgues(hp, u, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  procedure(of_x) :: u
  integer, intent(out) :: ierr
  ierr = chebdeg_set_guess(address(hp), c_funloc(call_plain), user_of(c_funloc(u)))
end subroutine

recursive subroutine cdsolv(hp, hs, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  integer(c_int64_t), intent(out) :: hs
  integer, intent(out) :: ierr
  type(c_ptr) :: solution
  ierr = chebdeg_solve(address(hp), solution)
  hs = handle_of(solution)
end subroutine

subroutine cdsfre(hs)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(inout) :: hs
  call chebdeg_solution_free(address(hs))
  hs = 0
end subroutine

subroutine cdeval(hs, what, n, x, out, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hs
  integer, intent(in) :: what, n
  real(c_double), intent(in) :: x(*)
  real(c_double), intent(inout) :: out(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_evaluate(address(hs), int(what, c_int32_t), size_of(n), x, out)
end subroutine

subroutine cdest(hs, what, out, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hs
  integer, intent(in) :: what
  real(c_double), intent(out) :: out
  integer, intent(out) :: ierr
  ierr = chebdeg_error_estimate(address(hs), int(what, c_int32_t), out)
end subroutine

subroutine cdint(hs, out, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hs
  real(c_double), intent(out) :: out
  integer, intent(out) :: ierr
  ierr = chebdeg_integral(address(hs), c_null_funptr, c_null_ptr, out)
end subroutine

recursive subroutine cdintw(hs, weight, out, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hs
  procedure(of_x) :: weight
  real(c_double), intent(out) :: out
  integer, intent(out) :: ierr
  ierr = chebdeg_integral(address(hs), c_funloc(call_plain), user_of(c_funloc(weight)), out)
end subroutine

subroutine cdpan(hs, n, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hs
  integer, intent(out) :: n, ierr
  integer(c_size_t) :: count
  count = 0
  ierr = chebdeg_panels(address(hs), count)
  n = int(count)
end subroutine

subroutine cdcoef(hs, room, out, n, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hs
  integer, intent(in) :: room
  real(c_double), intent(inout) :: out(*)
  integer, intent(out) :: n, ierr
  integer(c_size_t) :: count
  ierr = chebdeg_coefficients(address(hs), size_of(max(room, 0)), out, count)
  n = int(count)
end subroutine

subroutine cdgcon(degree, out, ierr)
  use chebdeg_f77
  implicit none
  integer, intent(in) :: degree
  real(c_double), intent(out) :: out
  integer, intent(out) :: ierr
  ierr = chebdeg_galerkin_condition(size_of(degree), out)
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

subroutine cdpnod(hl, x, w, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hl
  real(c_double), intent(inout) :: x(*), w(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_plan_nodes(address(hl), x, w)
end subroutine

subroutine cdpsol(hl, ncol, f, left, right, u, error, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hl
  integer, intent(in) :: ncol
  real(c_double), intent(in) :: f(*), left(*), right(*)
  real(c_double), intent(inout) :: u(*), error(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_plan_solve(address(hl), size_of(ncol), f, left, right, u, error)
end subroutine

subroutine cdpone(hl, f, left, right, hs, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hl
  real(c_double), intent(in) :: f(*), left, right
  integer(c_int64_t), intent(out) :: hs
  integer, intent(out) :: ierr
  type(c_ptr) :: solution
  ierr = chebdeg_plan_solution(address(hl), f, left, right, solution)
  hs = handle_of(solution)
end subroutine

subroutine cdpfre(hl)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(inout) :: hl
  call chebdeg_plan_free(address(hl))
  hl = 0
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

recursive subroutine cdeign(hp, below, n, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hp
  real(c_double), intent(in) :: below
  integer, intent(inout) :: n
  integer, intent(out) :: ierr
  integer(c_size_t) :: count
  count = n
  ierr = chebdeg_eigencount(address(hp), below, count)
  n = int(count)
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

subroutine cdsend(hs, a, b, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hs
  real(c_double), intent(inout) :: a, b
  integer, intent(out) :: ierr
  ierr = chebdeg_solution_interval(address(hs), a, b)
end subroutine

subroutine cdssav(hs, room, bytes, n, ierr)
  use chebdeg_f77
  implicit none
  integer(c_int64_t), intent(in) :: hs
  integer, intent(in) :: room
  integer(c_int8_t), intent(inout) :: bytes(*)
  integer, intent(out) :: n, ierr
  integer(c_size_t) :: count
  ierr = chebdeg_solution_save(address(hs), size_of(max(room, 0)), bytes, count)
  n = int(min(count, size_of(huge(n))))
end subroutine

subroutine cdslod(n, bytes, hs, ierr)
  use chebdeg_f77
  implicit none
  integer, intent(in) :: n
  integer(c_int8_t), intent(in) :: bytes(*)
  integer(c_int64_t), intent(out) :: hs
  integer, intent(out) :: ierr
  type(c_ptr) :: solution
  ierr = chebdeg_solution_load(size_of(n), bytes, solution)
  hs = handle_of(solution)
end subroutine

subroutine cdmsg(text)
  use chebdeg_f77
  implicit none
  character(*), intent(out) :: text
  call chebdeg_get_last_error(text)
end subroutine

subroutine cdvers(text)
  use chebdeg_f77
  implicit none
  character(*), intent(out) :: text
  text = chebdeg_version()
end subroutine
