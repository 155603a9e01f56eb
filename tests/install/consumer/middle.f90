! A user's library, between a program and chebdeg.
subroutine middle()
  use chebdeg
  print *, chebdeg_version()
end subroutine
