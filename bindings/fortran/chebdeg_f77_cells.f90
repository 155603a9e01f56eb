! Cells for fixed-form callers, in the manner of chebdeg_f77.f90. Cells count from 1, but from 0 in messages. A part is a
! function F(ICELL, X, U), which finds each cell's data in a COMMON block.
!
! Do not edit between BEGIN GENERATED and END GENERATED: `python3 bindings/generate` writes those lines from chebdeg.h.
module chebdeg_f77_cells
  use chebdeg_f77
  implicit none

  abstract interface
    real(c_double) function of_cell(icell, x, u)
      import
      integer :: icell
      real(c_double) :: x, u
    end function
  end interface

contains

  recursive function call_cells(n, cell, x, u, out, user) result(status) bind(c, name="")
    integer(c_size_t), value :: n
    integer(c_size_t), intent(in) :: cell(n)
    real(c_double), intent(in) :: x(n), u(n)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    integer(c_int32_t) :: status
    procedure(of_cell), pointer :: plain
    integer(c_size_t) :: i
    call c_f_procpointer(transfer(user, c_null_funptr), plain)
    do i = 1, n
      ! The parentheses make copies, which the function may change.
      out(i) = plain(int(cell(i)) + 1, (x(i)), (u(i)))
    end do
    status = 0
  end function

end module

! The values of an end's condition.
recursive subroutine cdcend(cells, end, value, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  integer, intent(in) :: end
  real(c_double), intent(in) :: value(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_cells_set_end(address(cells), code_of(end), value)
end subroutine

! The same with the weights of u in a Robin condition.
recursive subroutine cdcrob(cells, end, value, cu, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  integer, intent(in) :: end
  real(c_double), intent(in) :: value(*), cu(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_cells_set_end(address(cells), code_of(end), value, cu)
end subroutine

! u and the flux at an end.
recursive subroutine cdcget(cells, end, u, flux, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  integer, intent(in) :: end
  real(c_double), intent(inout) :: u(*), flux(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_cells_read(address(cells), code_of(end), u, flux)
end subroutine

! Their slopes by that end's value.
recursive subroutine cdcslp(cells, end, du, dflux, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  integer, intent(in) :: end
  real(c_double), intent(inout) :: du(*), dflux(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_cells_read(address(cells), code_of(end), du_dvalue=du, dflux_dvalue=dflux)
end subroutine

! BEGIN GENERATED routines
recursive subroutine cdcnew(problem, count, start, out, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: problem
  integer, intent(in) :: count
  real(c_double), intent(in) :: start
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_cells_new(address(problem), size_of(count), start, out_in_c)
  out = handle_of(out_in_c)
end subroutine

recursive subroutine cdcpar(cells, part, function, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  integer, intent(in) :: part
  procedure(of_cell) :: function
  integer, intent(out) :: ierr
  ierr = chebdeg_cells_set_callback(address(cells), code_of(part), c_funloc(call_cells), user_of(c_funloc(function)))
end subroutine

recursive subroutine cdcini(cells, u, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  real(c_double), intent(in) :: u(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_cells_set_initial(address(cells), u)
end subroutine

recursive subroutine cdctry(cells, target, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  real(c_double), intent(in) :: target
  integer, intent(out) :: ierr
  ierr = chebdeg_cells_try(address(cells), target)
end subroutine

recursive subroutine cdcste(cells, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  integer, intent(out) :: ierr
  ierr = chebdeg_cells_try_steady(address(cells))
end subroutine

recursive subroutine cdcacc(cells, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  integer, intent(out) :: ierr
  ierr = chebdeg_cells_accept(address(cells))
end subroutine

recursive subroutine cdctot(cells, integral, error, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  real(c_double), intent(inout) :: integral(*), error(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_cells_totals(address(cells), integral, error)
end subroutine

recursive subroutine cdcsol(cells, cell, out, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  integer, intent(in) :: cell
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_cells_solution(address(cells), size_of(cell - 1), out_in_c)
  out = handle_of(out_in_c)
end subroutine

recursive subroutine cdcsav(cells, capacity, bytes, size, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  integer, intent(in) :: capacity
  integer(c_int8_t), intent(inout) :: bytes(*)
  integer, intent(out) :: size, ierr
  integer(c_size_t) :: size_in_c
  size_in_c = 0
  ierr = chebdeg_cells_save(address(cells), size_of(max(capacity, 0)), bytes, size_in_c)
  size = integer_of(size_in_c)
end subroutine

recursive subroutine cdclod(cells, size, bytes, ierr)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(in) :: cells
  integer, intent(in) :: size
  integer(c_int8_t), intent(in) :: bytes(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_cells_load(address(cells), size_of(size), bytes)
end subroutine

recursive subroutine cdcfre(cells)
  use chebdeg_f77_cells
  implicit none
  integer(c_int64_t), intent(inout) :: cells
  call chebdeg_cells_free(address(cells))
  cells = 0
end subroutine
! END GENERATED routines
