! Written against the release that added fronts, cells and boxes. Run it from the project's root.
! The problems, their exact solutions and the .bin files are those of program.c.
module frozen_callbacks
  use chebdeg
  implicit none
  integer :: polls = 0
  real(c_double) :: latest = 0

contains

  integer(c_int32_t) function stop_at_once(user) bind(c)
    type(c_ptr), value :: user
    polls = polls + 1
    stop_at_once = 1
  end function

  integer(c_int32_t) function chirp(n, x, t, u, du, z, out, user) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n), u(n, *), du(n, *), z(*)
    real(c_double), value :: t
    real(c_double), intent(inout) :: out(n, *)
    type(c_ptr), value :: user
    out(:, 1) = cos(t * t)
    chirp = 0
  end function

  integer(c_int32_t) function heating(n, x, t, u, du, z, out, user) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n), u(n, *), du(n, *), z(*)
    real(c_double), value :: t
    real(c_double), intent(inout) :: out(n, *)
    type(c_ptr), value :: user
    out(:, 1) = 0
    if (0.31372d0 < t .and. t < 0.31375d0) out(:, 1) = 1 / 3d-5
    heating = 0
  end function

  integer(c_int32_t) function depth(n, x, u, du, out, user) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n), u(n), du(n)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    out = u
    depth = 0
  end function

  real(c_double) function mound(x, user) bind(c)
    real(c_double), value :: x
    type(c_ptr), value :: user
    mound = max(1 - x * x / 6, 0d0)
  end function

  integer(c_int32_t) function gap(t, u, flux, z, out, user) bind(c)
    real(c_double), value :: t
    real(c_double), intent(in) :: u(*), flux(*), z(*)
    real(c_double), intent(inout) :: out(*)
    type(c_ptr), value :: user
    out(1) = flux(1) - flux(2)
    out(2) = flux(1) - (u(1)**2 - u(2)**2)
    gap = 0
  end function

  integer(c_int32_t) function diffusivity(n, cell, x, u, out, user) bind(c)
    integer(c_size_t), value :: n
    integer(c_size_t), intent(in) :: cell(n)
    real(c_double), intent(in) :: x(n), u(n)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    out = real(1 + cell, c_double)
    diffusivity = 0
  end function

  integer(c_int32_t) function exponential(n, points, t, u, du, out, user) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: points(n, 2), u(n), du(n, 2)
    real(c_double), value :: t
    real(c_double), intent(inout) :: out(n, *)
    type(c_ptr), value :: user
    out(:, 1) = exp(u)
    out(:, 2) = exp(u)
    exponential = 0
  end function

  integer(c_int32_t) function steady_state(n, points, out, user) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: points(n, 2)
    real(c_double), intent(out) :: out(n)
    type(c_ptr), value :: user
    out = log(4 + points(:, 1) + 2 * points(:, 2))
    steady_state = 0
  end function

  integer(c_int32_t) function side_value(n, points, t, u, du, out, user) bind(c)
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: points(n, 2), u(n), du(n, 2)
    real(c_double), value :: t
    real(c_double), intent(inout) :: out(n, *)
    type(c_ptr), value :: user
    side_value = steady_state(n, points, out, user)
  end function

  real(c_double) function note_time(t, user) bind(c)
    real(c_double), value :: t
    type(c_ptr), value :: user
    latest = t
    note_time = 0
  end function

end module

program frozen
  use chebdeg
  use frozen_callbacks
  implicit none
  integer(c_size_t), parameter :: one = 1, two = 2, three = 3, x_axis = 0, y_axis = 1
  integer(c_int8_t), allocatable :: bytes(:)
  integer(c_size_t) :: length

  call pulse_and_interrupt()
  call obstacle()
  call porous_medium()
  call interface_function_and_modes()
  call spheres()
  call boxes()

contains

  subroutine near(what, found, expected, allowed)
    character(*), intent(in) :: what
    real(c_double), intent(in) :: found, expected, allowed
    if (abs(found - expected) <= allowed) return
    print *, what, ' is ', found, ' and not ', expected
    error stop 1
  end subroutine

  subroutine make_room()
    if (allocated(bytes)) deallocate (bytes)
    allocate (bytes(length))
  end subroutine

  subroutine read_bytes(name)
    character(*), intent(in) :: name
    integer :: unit
    open (newunit=unit, file='tests/compatibility/0.2/'//name, access='stream', status='old', action='read')
    inquire (unit=unit, size=length)
    call make_room()
    read (unit) bytes
    close (unit)
  end subroutine

  real(c_double) function u_at(solution, x)
    type(c_ptr), intent(in) :: solution
    real(c_double), intent(in) :: x
    real(c_double) :: found(1)
    call chebdeg_check(chebdeg_evaluate(solution, CHEBDEG_VALUE, one, [x], found))
    u_at = found(1)
  end function

  subroutine make_held_rod(left, right, rod)
    real(c_double), intent(in) :: left, right
    type(c_ptr), intent(out) :: rod
    call chebdeg_check(chebdeg_problem_new(0d0, 1d0, rod))
    call chebdeg_check(chebdeg_set_dirichlet(rod, CHEBDEG_LEFT, left))
    call chebdeg_check(chebdeg_set_dirichlet(rod, CHEBDEG_RIGHT, right))
  end subroutine

  subroutine make_sealed_rod(b, rod)
    real(c_double), intent(in) :: b
    type(c_ptr), intent(out) :: rod
    call chebdeg_check(chebdeg_problem_new(0d0, b, rod))
    call chebdeg_check(chebdeg_set_flux(rod, CHEBDEG_LEFT, 0d0))
    call chebdeg_check(chebdeg_set_flux(rod, CHEBDEG_RIGHT, 0d0))
  end subroutine

  subroutine pulse_and_interrupt()
    type(c_ptr) :: rod, system, solutions(1)
    integer(c_int32_t) :: status
    call make_sealed_rod(1d0, rod)
    call chebdeg_check(chebdeg_set_resolution(rod, 1d300))
    call chebdeg_check(chebdeg_system_new(one, [rod], system))
    call chebdeg_check(chebdeg_system_set_callback(system, CHEBDEG_SOURCE, c_funloc(chirp), c_null_ptr))
    call chebdeg_set_interrupt(c_funloc(stop_at_once), c_null_ptr)
    status = chebdeg_system_evolve(system, 0d0, one, [1d4], solutions)
    if (status /= CHEBDEG_CALLBACK_FAILED) error stop 'the run was not interrupted'
    if (polls == 0) error stop 'the host was not asked'
    call chebdeg_set_interrupt(c_null_funptr, c_null_ptr)

    call chebdeg_check(chebdeg_system_set_callback(system, CHEBDEG_SOURCE, c_funloc(heating), c_null_ptr))
    call chebdeg_check(chebdeg_system_set_resolution(system, 1d300))
    call chebdeg_check(chebdeg_system_set_breaks(system, two, [0.31375d0, 0.31372d0]))
    call chebdeg_check(chebdeg_system_evolve(system, 0d0, one, [1d0], solutions))
    call near('u after the pulse', u_at(solutions(1), 0.5d0), 1d0, 1d-6)
    call chebdeg_solution_free(solutions(1))
    call chebdeg_system_free(system)
    call chebdeg_problem_free(rod)
  end subroutine

  subroutine obstacle()
    type(c_ptr) :: string, solution
    real(c_double) :: contacts(2)
    integer(c_size_t) :: count
    count = 0
    call make_held_rod(0.0625d0, 0.0625d0, string)
    call chebdeg_check(chebdeg_set_constant(string, CHEBDEG_RHS, -2d0))
    call chebdeg_check(chebdeg_set_constant(string, CHEBDEG_OBSTACLE, 0d0))
    call chebdeg_check(chebdeg_set_tolerance(string, 1d-8, 0d0))
    call chebdeg_check(chebdeg_solve(string, solution))
    call chebdeg_check(chebdeg_crossings(solution, 0d0, two, contacts, count))
    if (count /= 2) error stop 'the string has two contacts'
    call near('the first contact', contacts(1), 0.25d0, 1d-8)
    call near('the second contact', contacts(2), 0.75d0, 1d-8)
    call chebdeg_solution_free(solution)
    call chebdeg_problem_free(string)
  end subroutine

  subroutine porous_medium()
    type(c_ptr) :: problem, system, evolution, solution
    real(c_double) :: front(1)
    integer(c_size_t) :: count
    count = 0
    call make_sealed_rod(4d0, problem)
    call chebdeg_check(chebdeg_set_callback(problem, CHEBDEG_INITIAL, c_funloc(mound), c_null_ptr))
    call chebdeg_check(chebdeg_set_conductivity(problem, c_funloc(depth), c_null_ptr))
    call chebdeg_check(chebdeg_system_new(one, [problem], system))
    call read_bytes('evolution_porous.bin')
    call chebdeg_check(chebdeg_evolution_load(system, length, bytes, evolution))
    call chebdeg_check(chebdeg_evolution_advance(evolution, 2d0))
    call chebdeg_check(chebdeg_evolution_solution(evolution, 0_c_size_t, solution))
    call chebdeg_check(chebdeg_crossings(solution, 0d0, one, front, count))
    if (count /= 1) error stop 'the mound has one front'
    call near('the front', front(1), sqrt(6d0) * 2**(1d0 / 3), 4d-6)
    call near('the top of the mound', u_at(solution, 0d0), 2**(-1d0 / 3), 1d-6)
    call chebdeg_solution_free(solution)
    call chebdeg_evolution_free(evolution)
    call chebdeg_system_free(system)
    call chebdeg_problem_free(problem)
  end subroutine

  subroutine interface_function_and_modes()
    real(c_double), parameter :: pi = acos(-1d0)
    type(c_ptr) :: rod, system, solutions(1), modes(2)
    real(c_double) :: real_parts(2), imaginary_parts(2), errors(2)
    call make_held_rod(2d0, 1d0, rod)
    call chebdeg_check(chebdeg_set_constant(rod, CHEBDEG_INITIAL, 1d0))
    call chebdeg_check(chebdeg_system_new(one, [rod], system))
    call chebdeg_check(chebdeg_system_eigensolve(system, two, real_parts, imaginary_parts))
    call near('the second value', real_parts(2), 4 * pi**2, 1d-8)
    call near('its imaginary part', imaginary_parts(2), 0d0, 1d-8)
    call chebdeg_check(chebdeg_system_eigensolve(system, one, real_parts, imaginary_parts, errors, modes))
    call near('the first mode', u_at(modes(1), 0.25d0), sin(pi / 4), 1d-8)
    call chebdeg_solution_free(modes(1))
    call chebdeg_solution_free(modes(2))

    call chebdeg_check(chebdeg_system_set_interface(system, 0.5d0, c_funloc(gap), c_null_ptr))
    call chebdeg_check(chebdeg_system_solve(system, solutions))
    call near('u before the gap', u_at(solutions(1), 0.25d0), 1.8125d0, 2d-10)
    call chebdeg_solution_free(solutions(1))
    call chebdeg_system_free(system)
    call chebdeg_problem_free(rod)
  end subroutine

  ! The last sphere starts at 2, and its diffusivity is 3.
  subroutine check_last_sphere(cells, t)
    type(c_ptr), intent(in) :: cells
    real(c_double), intent(in) :: t
    type(c_ptr) :: solution
    real(c_double) :: surface(3), amounts(3)
    call chebdeg_check(chebdeg_cells_read(cells, CHEBDEG_RIGHT, u=surface))
    call near('the surface', surface(3), 2 + 3 * t + 0.2d0 / 3, 1.2d-3)
    call chebdeg_check(chebdeg_cells_totals(cells, integral=amounts))
    call near('the amount', amounts(3), 2d0 / 3 + t, 1d-11)
    call chebdeg_check(chebdeg_cells_solution(cells, two, solution))
    call near('the centre', u_at(solution, 0d0), 2 + 3 * t - 0.1d0, 1.2d-3)
    call chebdeg_solution_free(solution)
  end subroutine

  subroutine spheres()
    type(c_ptr) :: sphere, cells
    real(c_double) :: slopes(3), centre(3)
    call chebdeg_check(chebdeg_problem_new(0d0, 1d0, sphere))
    call chebdeg_check(chebdeg_set_geometry(sphere, 2d0))
    call chebdeg_check(chebdeg_set_robin(sphere, CHEBDEG_RIGHT, 0d0, 1d0, 0d0))
    call chebdeg_check(chebdeg_cells_new(sphere, three, 0d0, cells))
    call chebdeg_check(chebdeg_cells_set_callback(cells, CHEBDEG_CONDUCTIVITY, c_funloc(diffusivity), c_null_ptr))
    call chebdeg_check(chebdeg_cells_set_initial(cells, [0d0, 1d0, 2d0]))
    call chebdeg_check(chebdeg_cells_set_end(cells, CHEBDEG_RIGHT, [-1d0, -1d0, -1d0]))
    call chebdeg_check(chebdeg_cells_try(cells, 2d0))
    call chebdeg_check(chebdeg_cells_read(cells, CHEBDEG_RIGHT, du_dvalue=slopes))
    call near('the slope', slopes(1), -6.2d0, 0.02d0 * 6.2d0)
    call chebdeg_check(chebdeg_cells_accept(cells))
    call chebdeg_check(chebdeg_cells_save(cells, 0_c_size_t, size=length))
    call make_room()
    call chebdeg_check(chebdeg_cells_save(cells, size(bytes, kind=c_size_t), bytes, length))

    call chebdeg_check(chebdeg_cells_set_end(cells, CHEBDEG_RIGHT, [-6d0, -6d0, -6d0], cu=[-1d0, -2d0, -3d0]))
    call chebdeg_check(chebdeg_cells_try_steady(cells))
    call chebdeg_check(chebdeg_cells_read(cells, CHEBDEG_LEFT, centre))
    call near('the steady state', centre(2), 3d0, 1d-3)

    call chebdeg_check(chebdeg_cells_load(cells, length, bytes))
    call check_last_sphere(cells, 2d0)
    call read_bytes('cells.bin')
    call chebdeg_check(chebdeg_cells_load(cells, length, bytes))
    call chebdeg_check(chebdeg_cells_try(cells, 3d0))
    call check_last_sphere(cells, 3d0)
    call chebdeg_cells_free(cells)
    call chebdeg_problem_free(sphere)
  end subroutine

  ! It frees the field.
  subroutine check_field(field, allowed)
    type(c_ptr), intent(in) :: field
    real(c_double), intent(in) :: allowed
    real(c_double) :: found(1), ends(6)
    integer(c_size_t) :: dimensions
    dimensions = 0
    call chebdeg_check(chebdeg_field_intervals(field, dimensions, ends))
    if (dimensions /= 2) error stop 'the field has two axes'
    call near('the end of the second axis', ends(4), 1d0, 0d0)
    call chebdeg_check(chebdeg_field_evaluate(field, CHEBDEG_VALUE, x_axis, one, [0.3d0, 0.6d0], found))
    call near('the field', found(1), log(5.5d0), allowed)
    call chebdeg_field_free(field)
  end subroutine

  subroutine boxes()
    type(c_ptr) :: rod, square, box, field, fields(1)
    integer(c_size_t) :: axis
    integer(c_int32_t) :: side
    call make_held_rod(0d0, 0d0, rod)
    call chebdeg_check(chebdeg_separable_new(two, [rod, rod], square))
    call chebdeg_check(chebdeg_box_new(square, box))
    call chebdeg_check(chebdeg_box_set_callback(box, CHEBDEG_CONDUCTIVITY, c_funloc(exponential), c_null_ptr))
    do axis = x_axis, y_axis
      do side = CHEBDEG_LEFT, CHEBDEG_RIGHT
        call chebdeg_check(chebdeg_box_set_side(box, axis, side, 0d0, 1d0, CHEBDEG_VALUE, c_funloc(side_value), c_null_ptr))
      end do
    end do
    call chebdeg_check(chebdeg_box_solve(box, field))
    call chebdeg_check(chebdeg_field_save(field, 0_c_size_t, size=length))
    call make_room()
    call chebdeg_check(chebdeg_field_save(field, size(bytes, kind=c_size_t), bytes, length))
    call chebdeg_field_free(field)
    call chebdeg_check(chebdeg_field_load(length, bytes, field))
    call check_field(field, 2d-8)
    call read_bytes('field_box.bin')
    call chebdeg_check(chebdeg_field_load(length, bytes, field))
    call check_field(field, 2d-8)

    call chebdeg_check(chebdeg_box_set_initial(box, c_funloc(steady_state), c_null_ptr))
    call chebdeg_check(chebdeg_box_set_progress(box, c_funloc(note_time), c_null_ptr))
    call chebdeg_check(chebdeg_box_evolve(box, 0d0, one, [0.5d0], fields))
    call near('the last time', latest, 0.5d0, 1d-12)
    call check_field(fields(1), 2d-4)
    call chebdeg_box_free(box)
    call chebdeg_separable_free(square)
    call chebdeg_problem_free(rod)
  end subroutine

end program
