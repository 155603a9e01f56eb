C     Written against release 0.1, and frozen with its include file.
C     The bounded solution of -(X U')' = 1, U(1) = 0, is 1 - X.
      PROGRAM FROZEN
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg.inc'
      INTEGER*8 IP, IS
      DIMENSION X(1), U(1)
      EXTERNAL WEDGE
      X(1) = 0.25D0
      CALL CDNEW(0D0, 1D0, IP, IERR)
      CALL CDFUNC(IP, KP, WEDGE, IERR)
      CALL CDCONS(IP, KRHS, 1D0, IERR)
      CALL CDSOLV(IP, IS, IERR)
      IF (IERR .NE. KILLPO) STOP 1
      CALL CDDIR(IP, KRIGHT, 0D0, IERR)
      CALL CDSOLV(IP, IS, IERR)
      CALL CDEVAL(IS, KVALUE, 1, X, U, IERR)
      IF (IERR .NE. KOK .OR. ABS(U(1) - 0.75D0) .GT. 1D-10) STOP 1
      CALL CDSFRE(IS)
      CALL CDFREE(IP)
      END

      DOUBLE PRECISION FUNCTION WEDGE(X)
      DOUBLE PRECISION X
      WEDGE = X
      END
