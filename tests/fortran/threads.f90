! Two threads read messages of different lengths at once. It is also built with -fdefault-real-8.
program threads
  use chebdeg
  implicit none
  integer :: wrong, thread
  wrong = 0
  !$omp parallel do num_threads(2) reduction(+:wrong)
  do thread = 1, 2
    wrong = wrong + mistakes(thread)
  end do
  if (wrong /= 0) error stop 'a message is wrong'
contains
  integer function mistakes(thread)
    integer, intent(in) :: thread
    character(*), parameter :: expected(2) = ['problem is NULL.', 'plan is NULL.   ']
    character(40) :: padded
    integer(c_size_t) :: n
    integer :: round, status
    if (thread == 1) then
      status = chebdeg_set_periodic(c_null_ptr)
    else
      status = chebdeg_plan_size(c_null_ptr, n)
    end if
    mistakes = merge(0, 1, status == CHEBDEG_INVALID_ARGUMENT)
    do round = 1, 1000000
      call chebdeg_get_last_error(padded)
      if (padded /= expected(thread)) mistakes = mistakes + 1
      if (chebdeg_last_error()//'|' /= trim(expected(thread))//'|') mistakes = mistakes + 1
    end do
  end function
end program
