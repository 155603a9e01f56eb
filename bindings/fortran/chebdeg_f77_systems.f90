! Systems and evolutions for fixed-form callers, in the manner of chebdeg_f77.f90. Components and scalars count from 1.
!
! The handle of a system or an evolution points to a record of the C handle, the caller's subroutines, RPAR and IPAR.
!
! Do not edit between BEGIN GENERATED and END GENERATED: `python3 bindings/generate` writes those lines from chebdeg.h.
module chebdeg_f77_systems
  use chebdeg_f77
  implicit none

  ! IRES arrives as 0. Any other value ends the call.
  abstract interface
    subroutine at_point(nc, x, t, u, du, z, out, rpar, ipar, ires)
      import
      integer :: nc, ipar(*), ires
      real(c_double) :: x, t, u(*), du(*), z(*), out(*), rpar(*)
    end subroutine

    subroutine at_end(nc, t, u, flux, z, out, rpar, ipar, ires)
      import
      integer :: nc, ipar(*), ires
      real(c_double) :: t, u(*), flux(*), z(*), out(*), rpar(*)
    end subroutine

    subroutine of_globals(nc, t, u, flux, integral, z, dz, out, rpar, ipar, ires)
      import
      integer :: nc, ipar(*), ires
      real(c_double) :: t, u(*), flux(*), integral(*), z(*), dz(*), out(*), rpar(*)
    end subroutine
  end interface

  ! The first slots are the parts.
  integer, parameter :: left_slot = 5, right_slot = 6, scalars_slot = 7, stop_slot = 8
  ! The interface functions follow.
  integer, parameter :: most_interfaces = 8
  ! The library refuses more before it reads any.
  integer, parameter :: most_components = 32

  type :: record
    type(c_ptr) :: handle = c_null_ptr
    integer :: nc = 0
    type(c_funptr) :: slots(0:stop_slot + most_interfaces) = c_null_funptr
    integer :: interfaces = 0
    real(c_double) :: places(most_interfaces) = 0
    real(c_double), pointer, contiguous :: rpar(:) => null()
    integer, pointer, contiguous :: ipar(:) => null()
  end type

contains

  ! A copy of the record behind a handle. For 0 it is empty, and the library refuses its NULL.
  type(record) function record_of(h)
    integer(c_int64_t), intent(in) :: h
    type(record), pointer :: kept
    record_of = record()
    if (h == 0) return
    call c_f_pointer(address(h), kept)
    record_of = kept
  end function

  type(c_ptr) function inner(h)
    integer(c_int64_t), intent(in) :: h
    type(record) :: kept
    kept = record_of(h)
    inner = kept%handle
  end function

  ! The handle of a new record like another, or 0 if there is no C handle.
  integer(c_int64_t) function new_record(handle, like)
    type(c_ptr), intent(in) :: handle
    integer(c_int64_t), intent(in) :: like
    type(record), pointer :: kept
    new_record = 0
    if (.not. c_associated(handle)) return
    allocate (kept, source=record_of(like))
    kept%handle = handle
    new_record = handle_of(c_loc(kept))
  end function

  ! The same for an evolution, whose callbacks then find its own record.
  integer(c_int64_t) function new_evolution(handle, like)
    type(c_ptr), intent(in) :: handle
    integer(c_int64_t), intent(in) :: like
    new_evolution = new_record(handle, like)
    if (new_evolution /= 0) call chebdeg_check(chebdeg_evolution_set_user(handle, address(new_evolution)))
  end function

  subroutine free_record(h)
    integer(c_int64_t), intent(inout) :: h
    type(record), pointer :: kept
    if (h == 0) return
    call c_f_pointer(address(h), kept)
    deallocate (kept)
    h = 0
  end subroutine

  subroutine keep_subroutine(h, slot, subroutine)
    integer(c_int64_t), intent(in) :: h
    integer, intent(in) :: slot
    type(c_funptr), intent(in) :: subroutine
    type(record), pointer :: kept
    call c_f_pointer(address(h), kept)
    kept%slots(slot) = subroutine
  end subroutine

  ! Only the addresses are kept, and passed on.
  subroutine keep_parameters(h, rpar, ipar)
    integer(c_int64_t), intent(in) :: h
    real(c_double), target :: rpar(*)
    integer, target :: ipar(*)
    type(record), pointer :: kept
    call c_f_pointer(address(h), kept)
    kept%rpar => rpar(1:1)
    kept%ipar => ipar(1:1)
  end subroutine

  recursive integer function call_part(slot, n, x, t, u, du, z, out, user) result(ires)
    integer, intent(in) :: slot
    integer(c_size_t), intent(in) :: n
    real(c_double) :: x(n), t, u(n, *), du(n, *), z(*), out(n, *)
    type(c_ptr), intent(in) :: user
    type(record), pointer :: kept
    procedure(at_point), pointer :: part
    real(c_double), dimension(most_components) :: values, slopes, results
    integer(c_size_t) :: i
    call c_f_pointer(user, kept)
    call c_f_procpointer(kept%slots(slot), part)
    ires = 0
    do i = 1, n
      values(:kept%nc) = u(i, :kept%nc)
      slopes(:kept%nc) = du(i, :kept%nc)
      results(:kept%nc) = 0
      call part((kept%nc), (x(i)), (t), values, slopes, z, results, kept%rpar, kept%ipar, ires)
      if (ires /= 0) return
      out(i, :kept%nc) = results(:kept%nc)
    end do
  end function

  recursive integer function call_end(slot, t, u, flux, z, out, user) result(ires)
    integer, intent(in) :: slot
    real(c_double) :: t, u(*), flux(*), z(*), out(*)
    type(c_ptr), intent(in) :: user
    type(record), pointer :: kept
    procedure(at_end), pointer :: residuals
    call c_f_pointer(user, kept)
    call c_f_procpointer(kept%slots(slot), residuals)
    ires = 0
    call residuals((kept%nc), t, u, flux, z, out, kept%rpar, kept%ipar, ires)
  end function

  recursive integer function call_global(slot, t, u, flux, integral, z, dz, out, user) result(ires)
    integer, intent(in) :: slot
    real(c_double) :: t, u(*), flux(*), integral(*), z(*), dz(*), out(*)
    type(c_ptr), intent(in) :: user
    type(record), pointer :: kept
    procedure(of_globals), pointer :: global
    call c_f_pointer(user, kept)
    call c_f_procpointer(kept%slots(slot), global)
    ires = 0
    call global((kept%nc), t, u, flux, integral, z, dz, out, kept%rpar, kept%ipar, ires)
  end function

  ! All callbacks of an evolution share one user pointer, so each slot needs an entry of its own.

  recursive integer(c_int32_t) function enter_conductivity(n, x, t, u, du, z, out, user) result(ires) bind(c, name="")
    integer(c_size_t), value :: n
    real(c_double), value :: t
    real(c_double) :: x(*), u(*), du(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_part(int(CHEBDEG_CONDUCTIVITY), n, x, t, u, du, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_added_flux(n, x, t, u, du, z, out, user) result(ires) bind(c, name="")
    integer(c_size_t), value :: n
    real(c_double), value :: t
    real(c_double) :: x(*), u(*), du(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_part(int(CHEBDEG_ADDED_FLUX), n, x, t, u, du, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_source(n, x, t, u, du, z, out, user) result(ires) bind(c, name="")
    integer(c_size_t), value :: n
    real(c_double), value :: t
    real(c_double) :: x(*), u(*), du(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_part(int(CHEBDEG_SOURCE), n, x, t, u, du, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_capacity(n, x, t, u, du, z, out, user) result(ires) bind(c, name="")
    integer(c_size_t), value :: n
    real(c_double), value :: t
    real(c_double) :: x(*), u(*), du(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_part(int(CHEBDEG_CAPACITY), n, x, t, u, du, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_storage(n, x, t, u, du, z, out, user) result(ires) bind(c, name="")
    integer(c_size_t), value :: n
    real(c_double), value :: t
    real(c_double) :: x(*), u(*), du(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_part(int(CHEBDEG_STORAGE), n, x, t, u, du, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_left(t, u, flux, z, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_end(left_slot, t, u, flux, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_right(t, u, flux, z, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_end(right_slot, t, u, flux, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_scalars(t, u, flux, integral, z, dz, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), integral(*), z(*), dz(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_global(scalars_slot, t, u, flux, integral, z, dz, out, user))
  end function

  recursive integer(c_int32_t) function enter_stop(t, u, flux, integral, z, dz, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), integral(*), z(*), dz(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_global(stop_slot, t, u, flux, integral, z, dz, out, user))
  end function

  recursive integer(c_int32_t) function enter_interface_1(t, u, flux, z, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_end(stop_slot + 1, t, u, flux, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_interface_2(t, u, flux, z, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_end(stop_slot + 2, t, u, flux, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_interface_3(t, u, flux, z, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_end(stop_slot + 3, t, u, flux, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_interface_4(t, u, flux, z, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_end(stop_slot + 4, t, u, flux, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_interface_5(t, u, flux, z, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_end(stop_slot + 5, t, u, flux, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_interface_6(t, u, flux, z, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_end(stop_slot + 6, t, u, flux, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_interface_7(t, u, flux, z, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_end(stop_slot + 7, t, u, flux, z, out, user))
  end function

  recursive integer(c_int32_t) function enter_interface_8(t, u, flux, z, out, user) result(ires) bind(c, name="")
    real(c_double), value :: t
    real(c_double) :: u(*), flux(*), z(*), out(*)
    type(c_ptr), value :: user
    ires = code_of(call_end(stop_slot + 8, t, u, flux, z, out, user))
  end function

end module

subroutine cdynew(nc, hp, rpar, ipar, hy, ierr)
  use chebdeg_f77_systems
  implicit none
  integer, intent(in) :: nc
  integer(c_int64_t), intent(in) :: hp(*)
  real(c_double), target :: rpar(*)
  integer, target :: ipar(*)
  integer(c_int64_t), intent(out) :: hy
  integer, intent(out) :: ierr
  type(c_ptr) :: problems(most_components), handle
  type(record), pointer :: kept
  problems(:min(nc, most_components)) = address(hp(:min(nc, most_components)))
  ierr = chebdeg_system_new(size_of(nc), problems, handle)
  hy = new_record(handle, 0_c_int64_t)
  if (hy == 0) return
  call c_f_pointer(address(hy), kept)
  kept%nc = nc
  call keep_parameters(hy, rpar, ipar)
end subroutine

subroutine cdypar(hy, part, f, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: hy
  integer, intent(in) :: part
  procedure(at_point) :: f
  integer, intent(out) :: ierr
  type(c_funptr) :: entry
  entry = c_null_funptr
  if (part == CHEBDEG_CONDUCTIVITY) entry = c_funloc(enter_conductivity)
  if (part == CHEBDEG_ADDED_FLUX) entry = c_funloc(enter_added_flux)
  if (part == CHEBDEG_SOURCE) entry = c_funloc(enter_source)
  if (part == CHEBDEG_CAPACITY) entry = c_funloc(enter_capacity)
  if (part == CHEBDEG_STORAGE) entry = c_funloc(enter_storage)
  ierr = chebdeg_system_set_callback(inner(hy), code_of(part), entry, address(hy))
  if (ierr == CHEBDEG_OK) call keep_subroutine(hy, part, c_funloc(f))
end subroutine

subroutine cdyend(hy, iend, f, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: hy
  integer, intent(in) :: iend
  procedure(at_end) :: f
  integer, intent(out) :: ierr
  type(c_funptr) :: entry
  entry = c_funloc(enter_left)
  if (iend == CHEBDEG_RIGHT) entry = c_funloc(enter_right)
  ierr = chebdeg_system_set_end(inner(hy), code_of(iend), entry, address(hy))
  if (ierr == CHEBDEG_OK) call keep_subroutine(hy, left_slot + iend, c_funloc(f))
end subroutine

subroutine cdyfac(hy, x, f, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: hy
  real(c_double), intent(in) :: x
  procedure(at_end) :: f
  integer, intent(out) :: ierr
  type(c_funptr) :: entries(most_interfaces)
  type(record), pointer :: kept
  integer :: place
  if (hy == 0) then
    ierr = chebdeg_system_set_interface(c_null_ptr, x, c_null_funptr, c_null_ptr)
    return
  end if
  call c_f_pointer(address(hy), kept)
  place = findloc(kept%places(:kept%interfaces), x, 1)
  if (place == 0) place = kept%interfaces + 1
  ierr = CHEBDEG_LIMIT
  if (place > most_interfaces) return
  entries(1) = c_funloc(enter_interface_1)
  entries(2) = c_funloc(enter_interface_2)
  entries(3) = c_funloc(enter_interface_3)
  entries(4) = c_funloc(enter_interface_4)
  entries(5) = c_funloc(enter_interface_5)
  entries(6) = c_funloc(enter_interface_6)
  entries(7) = c_funloc(enter_interface_7)
  entries(8) = c_funloc(enter_interface_8)
  ierr = chebdeg_system_set_interface(kept%handle, x, entries(place), address(hy))
  if (ierr /= CHEBDEG_OK) return
  kept%interfaces = max(kept%interfaces, place)
  kept%places(place) = x
  call keep_subroutine(hy, stop_slot + place, c_funloc(f))
end subroutine

subroutine cdysca(hy, nz, z, f, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: hy
  integer, intent(in) :: nz
  real(c_double), intent(in) :: z(*)
  procedure(of_globals) :: f
  integer, intent(out) :: ierr
  ierr = chebdeg_system_set_scalars(inner(hy), size_of(nz), z, c_funloc(enter_scalars), address(hy))
  if (ierr == CHEBDEG_OK) call keep_subroutine(hy, scalars_slot, c_funloc(f))
end subroutine

subroutine cdystp(hy, f, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: hy
  procedure(of_globals) :: f
  integer, intent(out) :: ierr
  ierr = chebdeg_system_set_stop(inner(hy), c_funloc(enter_stop), address(hy))
  if (ierr == CHEBDEG_OK) call keep_subroutine(hy, stop_slot, c_funloc(f))
end subroutine

recursive subroutine cdysol(hy, hs, z, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: hy
  integer(c_int64_t), intent(out) :: hs(*)
  real(c_double), intent(inout) :: z(*)
  integer, intent(out) :: ierr
  type(c_ptr) :: solutions(most_components)
  type(record) :: kept
  kept = record_of(hy)
  ierr = chebdeg_system_solve(kept%handle, solutions, z)
  hs(:kept%nc) = handle_of(solutions(:kept%nc))
end subroutine

recursive subroutine cdyeig(hy, n, re, im, errors, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: hy
  integer, intent(in) :: n
  real(c_double), intent(inout) :: re(*), im(*), errors(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_system_eigensolve(inner(hy), size_of(n), re, im, errors)
end subroutine

recursive subroutine cdymod(hy, n, re, im, errors, hs, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: hy
  integer, intent(in) :: n
  real(c_double), intent(inout) :: re(*), im(*), errors(*)
  integer(c_int64_t), intent(out) :: hs(*)
  integer, intent(out) :: ierr
  type(c_ptr), allocatable :: modes(:)
  type(record) :: kept
  kept = record_of(hy)
  allocate (modes(2*kept%nc*size_of(max(n, 0))), stat=ierr)
  if (ierr /= 0) then
    ierr = CHEBDEG_LIMIT
    return
  end if
  modes = c_null_ptr
  ierr = chebdeg_system_eigensolve(kept%handle, size_of(n), re, im, errors, modes)
  hs(:size(modes)) = handle_of(modes)
end subroutine

recursive subroutine cdyrun(hy, start, nt, times, hs, z, reach, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: hy
  real(c_double), intent(in) :: start
  integer, intent(in) :: nt
  real(c_double), intent(in) :: times(*)
  integer(c_int64_t), intent(out) :: hs(*)
  real(c_double), intent(inout) :: z(*), reach
  integer, intent(out) :: ierr
  type(c_ptr), allocatable :: solutions(:)
  type(record) :: kept
  kept = record_of(hy)
  allocate (solutions(kept%nc*size_of(max(nt, 0))), stat=ierr)
  if (ierr /= 0) then
    ierr = CHEBDEG_LIMIT
    return
  end if
  solutions = c_null_ptr
  ierr = chebdeg_system_evolve(kept%handle, start, size_of(nt), times, solutions, z, reach)
  hs(:size(solutions)) = handle_of(solutions)
end subroutine

subroutine cdvpar(hv, rpar, ipar, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: hv
  real(c_double), target :: rpar(*)
  integer, target :: ipar(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_evolution_set_user(inner(hv), address(hv))
  if (ierr == CHEBDEG_OK) call keep_parameters(hv, rpar, ipar)
end subroutine

! BEGIN GENERATED routines
recursive subroutine cdytol(system, index, relative, absolute, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: system
  integer, intent(in) :: index
  real(c_double), intent(in) :: relative, absolute
  integer, intent(out) :: ierr
  ierr = chebdeg_system_set_scalar_tolerance(inner(system), size_of(index - 1), relative, absolute)
end subroutine

recursive subroutine cdywrk(system, points, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: system
  real(c_double), intent(in) :: points
  integer, intent(out) :: ierr
  ierr = chebdeg_system_set_work_limit(inner(system), points)
end subroutine

recursive subroutine cdyres(system, duration, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: system
  real(c_double), intent(in) :: duration
  integer, intent(out) :: ierr
  ierr = chebdeg_system_set_resolution(inner(system), duration)
end subroutine

recursive subroutine cdybrk(system, n, t, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: system
  integer, intent(in) :: n
  real(c_double), intent(in) :: t(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_system_set_breaks(inner(system), size_of(n), t)
end subroutine

recursive subroutine cdyfre(system)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(inout) :: system
  call chebdeg_system_free(inner(system))
  call free_record(system)
end subroutine

recursive subroutine cdvnew(system, start, out, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: system
  real(c_double), intent(in) :: start
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_evolution_new(inner(system), start, out_in_c)
  out = new_evolution(out_in_c, system)
end subroutine

recursive subroutine cdvadv(evolution, target, reached, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: evolution
  real(c_double), intent(in) :: target
  real(c_double), intent(inout) :: reached
  integer, intent(out) :: ierr
  ierr = chebdeg_evolution_advance(inner(evolution), target, reached)
end subroutine

recursive subroutine cdvset(evolution, component, end, value, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: evolution
  integer, intent(in) :: component, end
  real(c_double), intent(in) :: value
  integer, intent(out) :: ierr
  ierr = chebdeg_evolution_set_value(inner(evolution), size_of(component - 1), code_of(end), value)
end subroutine

recursive subroutine cdvsol(evolution, component, out, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: evolution
  integer, intent(in) :: component
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_evolution_solution(inner(evolution), size_of(component - 1), out_in_c)
  out = handle_of(out_in_c)
end subroutine

recursive subroutine cdvget(evolution, t, u, flux, integral, z, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: evolution
  real(c_double), intent(inout) :: t, u(*), flux(*), integral(*), z(*)
  integer, intent(out) :: ierr
  ierr = chebdeg_evolution_read(inner(evolution), t, u, flux, integral, z)
end subroutine

recursive subroutine cdvcpy(evolution, out, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: evolution
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_evolution_clone(inner(evolution), out_in_c)
  out = new_evolution(out_in_c, evolution)
end subroutine

recursive subroutine cdvsav(evolution, capacity, bytes, size, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: evolution
  integer, intent(in) :: capacity
  integer(c_int8_t), intent(inout) :: bytes(*)
  integer, intent(out) :: size, ierr
  integer(c_size_t) :: size_in_c
  size_in_c = 0
  ierr = chebdeg_evolution_save(inner(evolution), size_of(max(capacity, 0)), bytes, size_in_c)
  size = integer_of(size_in_c)
end subroutine

recursive subroutine cdvlod(system, size, bytes, out, ierr)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(in) :: system
  integer, intent(in) :: size
  integer(c_int8_t), intent(in) :: bytes(*)
  integer(c_int64_t), intent(out) :: out
  integer, intent(out) :: ierr
  type(c_ptr) :: out_in_c
  ierr = chebdeg_evolution_load(inner(system), size_of(size), bytes, out_in_c)
  out = new_evolution(out_in_c, system)
end subroutine

recursive subroutine cdvfre(evolution)
  use chebdeg_f77_systems
  implicit none
  integer(c_int64_t), intent(inout) :: evolution
  call chebdeg_evolution_free(inner(evolution))
  call free_record(evolution)
end subroutine
! END GENERATED routines
