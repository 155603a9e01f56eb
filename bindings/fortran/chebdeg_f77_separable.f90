! Two and three dimensions for fixed-form callers, in the manner of chebdeg_f77.f90. Axes count from 1, and arrays on a
! grid are F(N1, N2) or F(N1, N2, N3).
!
! A handle points to a record of the C handle and its number of axes.
!
! Do not edit between BEGIN GENERATED and END GENERATED: `python3 bindings/generate` writes those lines from chebdeg.h.
module chebdeg_f77_separable
  use chebdeg_f77
  implicit none

  abstract interface
    real(c_double) function of_point(x)
      import
      real(c_double) :: x(*)
    end function

    subroutine of_box(x, t, u, du, out)
      import
      real(c_double) :: x(2), t, u, du(2), out(*)
    end subroutine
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

  ! The caller's routine gets copies, as it may change its arguments.
  recursive subroutine fill_box(points, t, u, du, out, user)
    real(c_double), intent(in) :: points(:, :), t, u(:), du(:, :)
    real(c_double), intent(inout) :: out(:, :)
    type(c_ptr), intent(in) :: user
    procedure(of_box), pointer :: plain
    real(c_double) :: x(2), time, value, slopes(2), own(2)
    integer :: i
    call c_f_procpointer(transfer(user, c_null_funptr), plain)
    do i = 1, size(u)
      x = points(i, :)
      time = t
      value = u(i)
      slopes = du(i, :)
      own(:size(out, 2)) = out(i, :)
      call plain(x, time, value, slopes, own)
      out(i, :) = own(:size(out, 2))
    end do
  end subroutine

  recursive function call_box(n, points, t, u, du, out, user) result(status) bind(c, name="")
    integer(c_size_t), value :: n
    real(c_double), value :: t
    real(c_double), intent(in) :: points(n, 2), u(n), du(n, 2)
    real(c_double), intent(inout) :: out(n, 1)
    type(c_ptr), value :: user
    integer(c_int32_t) :: status
    call fill_box(points, t, u, du, out, user)
    status = 0
  end function

  recursive function call_box_pair(n, points, t, u, du, out, user) result(status) bind(c, name="")
    integer(c_size_t), value :: n
    real(c_double), value :: t
    real(c_double), intent(in) :: points(n, 2), u(n), du(n, 2)
    real(c_double), intent(inout) :: out(n, 2)
    type(c_ptr), value :: user
    integer(c_int32_t) :: status
    call fill_box(points, t, u, du, out, user)
    status = 0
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

subroutine cdflod(n, bytes, hu, ierr)
  use chebdeg_f77_separable
  implicit none
  integer, intent(in) :: n
  integer(c_int8_t), intent(in) :: bytes(*)
  integer(c_int64_t), intent(out) :: hu
  integer, intent(out) :: ierr
  type(c_ptr) :: made
  integer(c_size_t) :: nd
  nd = 0
  ierr = chebdeg_field_load(size_of(n), bytes, made)
  if (ierr == CHEBDEG_OK) ierr = chebdeg_field_intervals(made, nd)
  hu = new_shaped(made, integer_of(nd))
end subroutine

subroutine cdxpar(hx, part, f, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hx
  integer, intent(in) :: part
  procedure(of_box) :: f
  integer, intent(out) :: ierr
  type(c_funptr) :: caller
  caller = c_funloc(call_box)
  if (part == CHEBDEG_CONDUCTIVITY .or. part == CHEBDEG_ADDED_FLUX) caller = c_funloc(call_box_pair)
  ierr = chebdeg_box_set_callback(within(hx), code_of(part), caller, user_of(c_funloc(f)))
end subroutine

recursive subroutine cdxrun(hx, start, nt, times, hu, reach, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: hx
  real(c_double), intent(in) :: start
  integer, intent(in) :: nt
  real(c_double), intent(in) :: times(*)
  integer(c_int64_t), intent(out) :: hu(*)
  real(c_double), intent(inout) :: reach
  integer, intent(out) :: ierr
  type(c_ptr), allocatable :: fields(:)
  integer :: k
  allocate (fields(max(nt, 0)), stat=ierr)
  if (ierr /= 0) then
    ierr = CHEBDEG_LIMIT
    return
  end if
  fields = c_null_ptr
  ierr = chebdeg_box_evolve(within(hx), start, size_of(nt), times, fields, reach)
  do k = 1, nt
    hu(k) = new_shaped(fields(k), 2)
  end do
end subroutine

! BEGIN GENERATED routines
recursive subroutine cdbfun(separable, f, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: separable
  procedure(of_point) :: f
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_set_source(within(separable), caller_for(separable), user_of(c_funloc(f)))
end subroutine

recursive subroutine cdbsam(separable, sizes, coordinates, f, interpolation, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: separable
  integer, intent(in) :: sizes(*), interpolation
  real(c_double), intent(in) :: coordinates(*), f(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_set_samples(within(separable), sizes_of(separable, sizes), coordinates, f, &
      code_of(interpolation))
end subroutine

recursive subroutine cdbsid(separable, axis, end, value, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: separable
  integer, intent(in) :: axis, end
  procedure(of_point) :: value
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_set_side(within(separable), size_of(axis - 1), code_of(end), caller_for(separable), &
      user_of(c_funloc(value)))
end subroutine

recursive subroutine cdbavg(separable, mean, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: separable
  real(c_double), intent(in) :: mean
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_set_mean(within(separable), mean)
end subroutine

recursive subroutine cdbsol(separable, out, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: separable
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_separable_solve(within(separable), out_in_c)
  out = new_shaped(out_in_c, axes_of(separable))
end subroutine

recursive subroutine cdbfre(separable)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(inout) :: separable
  call chebdeg_separable_free(within(separable))
  call free_shaped(separable)
end subroutine

recursive subroutine cdqnod(plan, coordinates, weights, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: plan
  real(c_double), intent(inout) :: coordinates(*), weights(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_plan_nodes(within(plan), coordinates, weights)
end subroutine

recursive subroutine cdqsol(plan, count, f, u, error, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: plan
  integer, intent(in) :: count
  real(c_double), intent(in) :: f(*)
  real(c_double), intent(inout) :: u(*), error(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_separable_plan_solve(within(plan), size_of(count), f, u, error)
end subroutine

recursive subroutine cdqone(plan, f, out, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: plan
  real(c_double), intent(in) :: f(*)
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_separable_plan_field(within(plan), f, out_in_c)
  out = new_shaped(out_in_c, axes_of(plan))
end subroutine

recursive subroutine cdqfre(plan)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(inout) :: plan
  call chebdeg_separable_plan_free(within(plan))
  call free_shaped(plan)
end subroutine

recursive subroutine cdfevl(field, what, axis, n, points, out, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: field
  integer, intent(in) :: what, axis, n
  real(c_double), intent(in) :: points(*)
  real(c_double), intent(inout) :: out(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_field_evaluate(within(field), code_of(what), size_of(axis - 1), size_of(n), points, out)
end subroutine

recursive subroutine cdfgrd(field, what, axis, sizes, coordinates, out, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: field
  integer, intent(in) :: what, axis, sizes(*)
  real(c_double), intent(in) :: coordinates(*)
  real(c_double), intent(inout) :: out(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_field_grid(within(field), code_of(what), size_of(axis - 1), sizes_of(field, sizes), coordinates, out)
end subroutine

recursive subroutine cdfest(field, what, axis, out, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: field
  integer, intent(in) :: what, axis
  real(c_double), intent(inout) :: out
  integer, intent(out) :: ierr
  ierr = chebdeg_field_error_estimate(within(field), code_of(what), size_of(axis - 1), out)
end subroutine

recursive subroutine cdfint(field, out, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: field
  real(c_double), intent(inout) :: out
  integer, intent(out) :: ierr
  ierr = chebdeg_field_integral(within(field), out)
end subroutine

recursive subroutine cdfend(field, dimensions, ends, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: field
  integer, intent(out) :: dimensions, ierr
  real(c_double), intent(inout) :: ends(*)
  integer(c_size_t) :: dimensions_in_c
  dimensions_in_c = 0
  ierr = chebdeg_field_intervals(within(field), dimensions_in_c, ends)
  dimensions = integer_of(dimensions_in_c)
end subroutine

recursive subroutine cdfsav(field, capacity, bytes, size, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: field
  integer, intent(in) :: capacity
  integer(c_int8_t), intent(inout) :: bytes(*)
  integer, intent(out) :: size, ierr
  integer(c_size_t) :: size_in_c
  size_in_c = 0
  ierr = chebdeg_field_save(within(field), size_of(max(capacity, 0)), bytes, size_in_c)
  size = integer_of(size_in_c)
end subroutine

recursive subroutine cdffre(field)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(inout) :: field
  call chebdeg_field_free(within(field))
  call free_shaped(field)
end subroutine

recursive subroutine cdxnew(separable, out, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: separable
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_box_new(within(separable), out_in_c)
  out = new_shaped(out_in_c, axes_of(separable))
end subroutine

recursive subroutine cdxsid(problem, axis, end, from, to, what, value, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: axis, end, what
  real(c_double), intent(in) :: from, to
  procedure(of_box) :: value
  integer, intent(out) :: ierr
  ierr = chebdeg_box_set_side(within(problem), size_of(axis - 1), code_of(end), from, to, code_of(what), &
      c_funloc(call_box), user_of(c_funloc(value)))
end subroutine

recursive subroutine cdxini(problem, u, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: problem
  procedure(of_point) :: u
  integer, intent(out) :: ierr
  ierr = chebdeg_box_set_initial(within(problem), caller_for(problem), user_of(c_funloc(u)))
end subroutine

recursive subroutine cdxpro(problem, report, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: problem
  procedure(of_x) :: report
  integer, intent(out) :: ierr
  ierr = chebdeg_box_set_progress(within(problem), c_funloc(call_plain), user_of(c_funloc(report)))
end subroutine

recursive subroutine cdxsol(problem, out, ierr)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_box_solve(within(problem), out_in_c)
  out = new_shaped(out_in_c, axes_of(problem))
end subroutine

recursive subroutine cdxfre(problem)
  use chebdeg_f77_separable
  implicit none
  integer(c_int64_t), intent(inout) :: problem
  call chebdeg_box_free(within(problem))
  call free_shaped(problem)
end subroutine
! END GENERATED routines
