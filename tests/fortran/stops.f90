! chebdeg_check stops the program with the library's message.
program stops
  use chebdeg
  implicit none
  type(c_ptr) :: problem, solution
  call chebdeg_check(chebdeg_problem_new(0d0, 1d0, problem))
  call chebdeg_check(chebdeg_solve(problem, solution))
end program
