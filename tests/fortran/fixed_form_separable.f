C     The fixed-form layer for two dimensions and for saved solutions.
C     Its numbers are REAL*8, so it is also built with -fdefault-real-8.
      PROGRAM PLATE
      IMPLICIT REAL*8 (A-H,O-Z)
      INCLUDE 'chebdeg_names.inc'
      EXTERNAL EXACT, SOURCE
      INTEGER*8 IP(2), IB, IFLD, IQ, IS
      INTEGER*1 BYTES(9000)
      DIMENSION N(2), NMIN(2), X(200), W(200), F(5000), U(5000), E(1)
      DATA ZERO, ONE /0, 1/, N /2, 2/, NMIN /30, 0/
      DO 10 I = 1, 2
         CALL CDNEW(ZERO, ONE*I, IP(I), IERR)
         CALL CDDIR(IP(I), CHEBDEG_LEFT, ZERO, IERR)
         CALL CDDIR(IP(I), CHEBDEG_RIGHT, ZERO, IERR)
   10 CONTINUE
      CALL CDBNEW(4, IP, IB, IERR)
      IF (IERR .NE. CHEBDEG_INVALID_ARGUMENT .OR. IB .NE. 0) STOP 1
      CALL CDBNEW(2, IP, IB, IERR)
      CALL CDBSID(IB, 1, CHEBDEG_RIGHT, EXACT, IERR)
      CALL CDBSID(IB, 2, CHEBDEG_RIGHT, EXACT, IERR)
      CALL CDBFUN(IB, SOURCE, IERR)
      CALL CDBAVG(IB, ONE, IERR)
      CALL CDBSOL(IB, IFLD, IERR)
      X(1:4) = (/ 0, 1, 0, 2 /)
      CALL CDFGRD(IFLD, CHEBDEG_DERIVATIVE, 1, N, X, U, IERR)
      CALL NEAR(U(3), 8, IERR)
      CALL CDFEST(IFLD, CHEBDEG_VALUE, 1, ERR, IERR)
      CALL NEAR(1 + ERR, 1, IERR)
      CALL CDFFRE(IFLD)
      F(1:4) = (/ 0, 0, 0, -12 /)
      CALL CDBSAM(IB, N, X, F, CHEBDEG_LINEAR, IERR)
      CALL CDBSOL(IB, IFLD, IERR)
      CALL CDFINT(IFLD, TOTAL, IERR)
      CALL NEAR(TOTAL, 2, IERR)
      CALL CDFFRE(IFLD)

      CALL CDQNEW(IB, NMIN, IQ, N, IERR)
      IF (N(1) .LT. 30 .OR. N(1)*N(2) .GT. 5000) STOP 2
      CALL CDQNOD(IQ, X, W, IERR)
      DO 20 K = 0, N(1)*N(2) - 1
         F(K+1) = -6*X(MOD(K, N(1)) + 1)*X(N(1) + K/N(1) + 1)
   20 CONTINUE
      CALL CDQSOL(IQ, 1, F, U, E, IERR)
      CALL NEAR(U(N(1)*N(2))/X(N(1))/X(N(1) + N(2))**3, 1, IERR)
      CALL CDQONE(IQ, F, IFLD, IERR)
      X(1:2) = 1
      CALL CDFEVL(IFLD, CHEBDEG_FLUX, 2, 1, X, U, IERR)
      CALL NEAR(U(1), -3, IERR)
      CALL CDFFRE(IFLD)
      CALL CDQFRE(IQ)
      CALL CDBFRE(IB)

      CALL CDSOLV(IP(2), IS, IERR)
      CALL CDSSAV(IS, 9000, BYTES, NBYTES, IERR)
      CALL CDSFRE(IS)
      CALL CDSLOD(NBYTES, BYTES, IS, IERR)
      CALL CDSEND(IS, A, B, IERR)
      CALL NEAR(B - A, 2, IERR)
      CALL CDSFRE(IS)
      CALL CDFREE(IP(1))
      CALL CDFREE(IP(2))
      END

      SUBROUTINE NEAR(FOUND, IWANT, IERR)
      REAL*8 FOUND
      IF (IERR .NE. 0 .OR. .NOT. ABS(FOUND - IWANT) .LT. 1E-9) STOP 3
      END

      REAL*8 FUNCTION EXACT(X)
      REAL*8 X(2)
      EXACT = X(1)*X(2)**3
      END

      REAL*8 FUNCTION SOURCE(X)
      REAL*8 X(2)
      SOURCE = -6*X(1)*X(2)
      END
