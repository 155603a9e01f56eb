! Written against release 0.1, and frozen. The bounded solution of -(x u')' = 1, u(1) = 0, is 1 - x.
program frozen
  use chebdeg
  implicit none
  type(c_ptr) :: problem, solution, plan
  real(c_double) :: u(2000), f(2000)
  integer(c_size_t) :: n

  call chebdeg_check(chebdeg_problem_new(0d0, 1d0, problem))
  call chebdeg_check(chebdeg_set_exponents(problem, CHEBDEG_P, alpha=1d0, beta=0d0))
  call chebdeg_check(chebdeg_set_constant(problem, CHEBDEG_RHS, 1d0))
  if (chebdeg_solve(problem, solution) /= CHEBDEG_ILL_POSED) error stop
  if (len(chebdeg_last_error()) == 0) error stop
  call chebdeg_check(chebdeg_set_dirichlet(problem, CHEBDEG_RIGHT, 0d0))
  call chebdeg_check(chebdeg_solve(problem, solution))
  call chebdeg_check(chebdeg_evaluate(solution, CHEBDEG_VALUE, 1_c_size_t, [0.25d0], u))
  if (abs(u(1) - 0.75d0) > 1d-10) error stop

  call chebdeg_check(chebdeg_plan_new(problem, 0_c_size_t, plan))
  call chebdeg_check(chebdeg_plan_size(plan, n))
  if (n > size(f)) error stop
  f = 2
  call chebdeg_check(chebdeg_plan_solve(plan, 1_c_size_t, f, right=[1d0], u=u))
  if (abs(u(1) - 3) > 1d-10) error stop
  call chebdeg_plan_free(plan)
  call chebdeg_solution_free(solution)
  call chebdeg_problem_free(problem)
end program
