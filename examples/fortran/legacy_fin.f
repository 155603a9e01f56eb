C     An old fin code swaps its tridiagonal solver for chebdeg.
C
C     A steel fin of thickness T0 SQRT(X/L) has the excess temperature
C     -(K T U')' + 2 H U = 0, with U = 80 K at the base and no flux at
C     the tip.  Both solvers call the same function for K T.
      PROGRAM LEGACY
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      PARAMETER (N = 40)
      DIMENSION X(N), UOLD(N), UNEW(N)
      COMMON /FIN/ FLEN, BASE, COOL
      FLEN = 0.04D0
      BASE = 45D0*0.002D0
      COOL = 2*100D0
      DO I = 1, N
         X(I) = (I - 0.5D0)*FLEN/N
      END DO
      CALL OLD(N, UOLD)
      CALL NEW(N, X, UNEW)
      PRINT '(A)', '# Errors of a fixed-form fin code',
     &  '# x (mm) | log10 of the error (K) | tridiagonal | chebdeg'
      EOLD = 0
      ENEW = 0
      DO I = 1, N
         U = 80*SERIES(X(I))/SERIES(FLEN)
         EOLD = MAX(EOLD, ABS(UOLD(I) - U))
         ENEW = MAX(ENEW, ABS(UNEW(I) - U))
         PRINT '(3F9.3)', 1D3*X(I), LOG10(ABS(UOLD(I) - U) + 1D-15),
     &     LOG10(ABS(UNEW(I) - U) + 1D-15)
      END DO
      PRINT '(A, 1PE8.1, A, E8.1)', '# Largest error: tridiagonal',
     &  EOLD, ', chebdeg', ENEW
      IF (.NOT. (ENEW .LT. 80D-10 .AND. EOLD .LT. 0.1D0)) STOP 1
      END

      DOUBLE PRECISION FUNCTION COND(X)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      COMMON /FIN/ FLEN, BASE, COOL
      COND = BASE*SQRT(X/FLEN)
      END

C     The new solver.
      SUBROUTINE NEW(N, X, U)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg.inc'
      DIMENSION X(N), U(N)
      INTEGER*8 IPROB, ISOL
      CHARACTER*400 TEXT
      COMMON /FIN/ FLEN, BASE, COOL
      EXTERNAL COND
      ISOL = 0
      CALL CDNEW(0D0, FLEN, IPROB, IERR)
      IF (IERR .EQ. KOK) CALL CDFUNC(IPROB, KP, COND, IERR)
      IF (IERR .EQ. KOK) CALL CDCONS(IPROB, KQ, COOL, IERR)
      IF (IERR .EQ. KOK) CALL CDFLUX(IPROB, KLEFT, 0D0, IERR)
      IF (IERR .EQ. KOK) CALL CDDIR(IPROB, KRIGHT, 80D0, IERR)
      IF (IERR .EQ. KOK) CALL CDSOLV(IPROB, ISOL, IERR)
      IF (IERR .EQ. KOK) CALL CDEVAL(ISOL, KVALUE, N, X, U, IERR)
      CALL CDSFRE(ISOL)
      CALL CDFREE(IPROB)
      IF (IERR .EQ. KOK) RETURN
      CALL CDMSG(TEXT)
      PRINT '(A)', TEXT
      STOP 1
      END

C     The old solver: finite volumes, eliminated from the tip.
      SUBROUTINE OLD(N, U)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION U(N)
      COMMON /FIN/ FLEN, BASE, COOL
      DX = FLEN/N
      SINK = 0
      DO I = 1, N
         FACE = COND(I*DX)/DX
         IF (I .EQ. N) FACE = 2*FACE
         U(I) = FACE/(FACE + SINK + COOL*DX)
         SINK = FACE*(1 - U(I))
      END DO
      U(N) = 80*U(N)
      DO I = N - 1, 1, -1
         U(I) = U(I)*U(I + 1)
      END DO
      END

C     The exact solution, up to a factor: a series in X**1.5.
      DOUBLE PRECISION FUNCTION SERIES(X)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      COMMON /FIN/ FLEN, BASE, COOL
      TERM = 1
      SERIES = 1
      DO K = 1, 20
         TERM = TERM*COOL*X*X/COND(X)/(1.5D0*K*(1.5D0*K - 0.5D0))
         SERIES = SERIES + TERM
      END DO
      END
