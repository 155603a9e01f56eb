C     Calls every routine for cells.
      PROGRAM CELLS
      INCLUDE 'chebdeg_names.inc'
      INTEGER*8 IP, IC, IS
      INTEGER*1 BYTES(20000)
      INTEGER IERR, N
      DOUBLE PRECISION V(2), CU(2), U(2), F(2), X(1), Y(1), SPEED
      EXTERNAL SPEED
C     Two spheres fill from 1, with diffusivities of 1 and 2.
      CALL CDNEW(0D0, 1D0, IP, IERR)
      CALL CDGEOM(IP, 2D0, IERR)
      CALL CDROB(IP, CHEBDEG_RIGHT, 0D0, 1D0, 0D0, IERR)
      CALL CDCNEW(IP, 2, 0D0, IC, IERR)
      CALL CDFREE(IP)
      CALL CDCPAR(IC, CHEBDEG_CONDUCTIVITY, SPEED, IERR)
      V = 1
      CALL CDCINI(IC, V, IERR)
      V = -1
      CALL CDCEND(IC, CHEBDEG_RIGHT, V, IERR)
      CALL CDCTRY(IC, 2D0, IERR)
      CALL CDCACC(IC, IERR)
      IF (IERR .NE. CHEBDEG_OK) STOP 1
      CALL CDCGET(IC, CHEBDEG_RIGHT, U, F, IERR)
      IF (ABS(U(2) - 7.1D0) .GT. 7D-4) STOP 2
      CALL CDCSLP(IC, CHEBDEG_RIGHT, U, F, IERR)
      IF (ABS(U(2) + 6.1D0) .GT. 0.1D0) STOP 3
      CALL CDCSOL(IC, 1, IS, IERR)
      X(1) = 0
      CALL CDEVAL(IS, CHEBDEG_VALUE, 1, X, Y, IERR)
      IF (ABS(Y(1) - 6.7D0) .GT. 7D-4) STOP 4
      CALL CDSFRE(IS)
      CALL CDCSAV(IC, 20000, BYTES, N, IERR)
C     With a film, each settles at its value over its CU.
      V = 6
      CU(1) = -2
      CU(2) = -3
      CALL CDCROB(IC, CHEBDEG_RIGHT, V, CU, IERR)
      CALL CDCSTE(IC, IERR)
      CALL CDCGET(IC, CHEBDEG_LEFT, U, F, IERR)
      IF (ABS(U(2) + 2) .GT. 1D-9) STOP 5
      CALL CDCLOD(IC, N, BYTES, IERR)
      CALL CDCTOT(IC, U, F, IERR)
      IF (ABS(U(1) - 7D0/3) .GT. 1D-13 .OR. F(1) .GT. 1D-4) STOP 6
      CALL CDCACC(IC, IERR)
      IF (IERR .NE. CHEBDEG_INVALID_ARGUMENT) STOP 7
      CALL CDCFRE(IC)
      IF (IC .NE. 0) STOP 8
      END

      DOUBLE PRECISION FUNCTION SPEED(I, X, U)
      INTEGER I
      DOUBLE PRECISION X, U
      SPEED = I + 0*(X + U)
      END
