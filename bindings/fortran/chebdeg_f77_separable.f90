! Two and three dimensions for fixed-form callers, in the manner of chebdeg_f77.f90. Axes count from 1, and arrays on a
! grid are F(N1, N2) or F(N1, N2, N3).
!
! A handle points to a record of the C handle and its number of axes.
module chebdeg_f77_separable
  use chebdeg_f77
  implicit none

  abstract interface
    real(c_double) function of_point(x)
      import
      real(c_double) :: x(*)
    end function
  end interface

  integer, parameter :: most_axes = 3

  type :: shaped
    type(c_ptr) :: handle = c_null_ptr
    integer :: nd = 0
  end type

contains

  ! A copy of the record behind a handle. For 0 it is empty, and the library refuses its NULL.
  type(shaped) function shaped_of(h)
    integer(c_int64_t), intent(in) :: h
    type(shaped), pointer :: kept
    shaped_of = shaped()
    if (h == 0) return
    call c_f_pointer(address(h), kept)
    shaped_of = kept
  end function

  type(c_ptr) function within(h)
    integer(c_int64_t), intent(in) :: h
    type(shaped) :: kept
    kept = shaped_of(h)
    within = kept%handle
  end function

  integer function axes_of(h)
    integer(c_int64_t), intent(in) :: h
    type(shaped) :: kept
    kept = shaped_of(h)
    axes_of = kept%nd
  end function

  ! A caller's sizes, one for each axis of a handle.
  function sizes_of(h, n) result(sizes)
    integer(c_int64_t), intent(in) :: h
    integer, intent(in) :: n(*)
    integer(c_size_t) :: sizes(most_axes)
    sizes = 0
    sizes(:axes_of(h)) = int(n(:axes_of(h)), c_size_t)
  end function

  ! The handle of a new record, or 0 if there is no C handle.
  integer(c_int64_t) function new_shaped(handle, nd)
    type(c_ptr), intent(in) :: handle
    integer, intent(in) :: nd
    type(shaped), pointer :: kept
    new_shaped = 0
    if (.not. c_associated(handle)) return
    allocate (kept, source=shaped(handle, nd))
    new_shaped = handle_of(c_loc(kept))
  end function

  subroutine free_shaped(h)
    integer(c_int64_t), intent(inout) :: h
    type(shaped), pointer :: kept
    if (h == 0) return
    call c_f_pointer(address(h), kept)
    deallocate (kept)
    h = 0
  end subroutine

  recursive subroutine fill(nd, n, points, out, user)
    integer, intent(in) :: nd
    integer(c_size_t), intent(in) :: n
    real(c_double), intent(in) :: points(n, nd)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), intent(in) :: user
    procedure(of_point), pointer :: plain
    real(c_double) :: x(most_axes)
    integer(c_size_t) :: i
    call c_f_procpointer(transfer(user, c_null_funptr), plain)
    do i = 1, n
      x = 0
      x(:nd) = points(i, :)
      out(i) = plain(x)
    end do
  end subroutine

  recursive function call_plane(n, points, out, user) result(status) bind(c, name="")
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: points(n, 2)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    integer(c_int32_t) :: status
    call fill(2, n, points, out, user)
    status = 0
  end function

  recursive function call_space(n, points, out, user) result(status) bind(c, name="")
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: points(n, 3)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    integer(c_int32_t) :: status
    call fill(3, n, points, out, user)
    status = 0
  end function

  type(c_funptr) function caller_for(h)
    integer(c_int64_t), intent(in) :: h
    caller_for = c_funloc(call_plane)
    if (axes_of(h) == 3) caller_for = c_funloc(call_space)
  end function

end module

subroutine cdbnew(nd, hp, hb, ierr)
  use chebdeg_f77_separable
  implicit none
  integer, intent(in) :: nd
  integer(c_int64_t), intent(in) :: hp(*)
  integer(c_int64_t), intent(out) :: hb
  integer, intent(out) :: ierr
  type(c_ptr) :: axes(most_axes), made
  axes = c_null_ptr
  if (nd <= most_axes) axes(:nd) = address(hp(:nd))
  ierr = chebdeg_separable_new(size_of(nd), axes, made)
  hb = new_shaped(made, nd)
end subroutine

subroutine cdbfun(hb, f, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hb
  procedure(of_point) :: f
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_set_source(within(hb), caller_for(hb), user_of(c_funloc(f)))
end subroutine

subroutine cdbsam(hb, n, x, f, interp, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hb
  integer, intent(in) :: n(*), interp
  real(c_double), intent(in) :: x(*), f(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_set_samples(within(hb), sizes_of(hb, n), x, f, int(interp, c_int32_t))
end subroutine

subroutine cdbsid(hb, axis, side, g, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hb
  integer, intent(in) :: axis, side
  procedure(of_point) :: g
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_set_side(within(hb), size_of(axis - 1), int(side, c_int32_t), caller_for(hb), &
                                    user_of(c_funloc(g)))
end subroutine

subroutine cdbavg(hb, mean, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hb
  real(c_double), intent(in) :: mean
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_set_mean(within(hb), mean)
end subroutine

recursive subroutine cdbsol(hb, hf, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hb
  integer(c_int64_t), intent(out) :: hf
  integer, intent(out) :: ierr
  type(c_ptr) :: made
  ierr = chebdeg_separable_solve(within(hb), made)
  hf = new_shaped(made, axes_of(hb))
end subroutine

subroutine cdbfre(hb)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(inout) :: hb
  call chebdeg_separable_free(within(hb))
  call free_shaped(hb)
end subroutine

subroutine cdfevl(hf, what, axis, n, x, out, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hf
  integer, intent(in) :: what, axis, n
  real(c_double), intent(in) :: x(*)
  real(c_double), intent(inout) :: out(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_field_evaluate(within(hf), int(what, c_int32_t), size_of(axis - 1), size_of(n), x, out)
end subroutine

subroutine cdfgrd(hf, what, axis, n, x, out, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hf
  integer, intent(in) :: what, axis, n(*)
  real(c_double), intent(in) :: x(*)
  real(c_double), intent(inout) :: out(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_field_grid(within(hf), int(what, c_int32_t), size_of(axis - 1), sizes_of(hf, n), x, out)
end subroutine

subroutine cdfest(hf, what, axis, error, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hf
  integer, intent(in) :: what, axis
  real(c_double), intent(inout) :: error
  integer, intent(out) :: ierr
  ierr = chebdeg_field_error_estimate(within(hf), int(what, c_int32_t), size_of(axis - 1), error)
end subroutine

subroutine cdfint(hf, total, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hf
  real(c_double), intent(inout) :: total
  integer, intent(out) :: ierr
  ierr = chebdeg_field_integral(within(hf), total)
end subroutine

subroutine cdffre(hf)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(inout) :: hf
  call chebdeg_field_free(within(hf))
  call free_shaped(hf)
end subroutine

recursive subroutine cdqnew(hb, nmin, hq, n, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hb
  integer, intent(in) :: nmin(*)
  integer(c_int64_t), intent(out) :: hq
  integer, intent(out) :: n(*), ierr
  type(c_ptr) :: made
  integer(c_size_t) :: sizes(most_axes)
  ierr = chebdeg_separable_plan_new(within(hb), sizes_of(hb, nmin), made)
  hq = new_shaped(made, axes_of(hb))
  if (hq == 0) return
  if (chebdeg_separable_plan_sizes(made, sizes) == CHEBDEG_OK) n(:axes_of(hq)) = int(sizes(:axes_of(hq)))
end subroutine

subroutine cdqnod(hq, x, w, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hq
  real(c_double), intent(inout) :: x(*), w(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_plan_nodes(within(hq), x, w)
end subroutine

subroutine cdqsol(hq, count, f, u, error, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hq
  integer, intent(in) :: count
  real(c_double), intent(in) :: f(*)
  real(c_double), intent(inout) :: u(*), error(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_plan_solve(within(hq), size_of(count), f, u, error)
end subroutine

subroutine cdqone(hq, f, hf, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hq
  real(c_double), intent(in) :: f(*)
  integer(c_int64_t), intent(out) :: hf
  integer, intent(out) :: ierr
  type(c_ptr) :: made
  ierr = chebdeg_separable_plan_field(within(hq), f, made)
  hf = new_shaped(made, axes_of(hq))
end subroutine

subroutine cdqfre(hq)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(inout) :: hq
  call chebdeg_separable_plan_free(within(hq))
  call free_shaped(hq)
end subroutine
