C     Written against the release that added time, systems and more
C     dimensions, and frozen with its include file.
      PROGRAM FROZEN
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg_names.inc'
      INTEGER*8 IP(2), IY, IV, IB, IU
      DIMENSION U(2), FLUX(2), TOTAL(1), Z(1)
      COMMON /PARS/ RPAR(1), IPAR(1)
      CALL CDNEW(0D0, 1D0, IP(1), IERR)
      CALL CDFLUX(IP(1), CHEBDEG_LEFT, 0D0, IERR)
      CALL CDFLUX(IP(1), CHEBDEG_RIGHT, 0D0, IERR)
      CALL CDYNEW(1, IP, RPAR, IPAR, IY, IERR)
      CALL CDVNEW(IY, 0D0, IV, IERR)
      CALL CDVSET(IV, 1, CHEBDEG_LEFT, 3D0, IERR)
      CALL CDVADV(IV, 2D0, REACH, IERR)
      CALL CDVGET(IV, T, U, FLUX, TOTAL, Z, IERR)
      IF (IERR .NE. CHEBDEG_OK .OR. ABS(TOTAL(1) - 6) .GT. 1D-9) STOP 1
      CALL CDCOPY(IP(1), IP(2), IERR)
      CALL CDBNEW(2, IP, IB, IERR)
      CALL CDBAVG(IB, 2D0, IERR)
      CALL CDBSOL(IB, IU, IERR)
      CALL CDFINT(IU, SUM, IERR)
      IF (IERR .NE. CHEBDEG_OK .OR. ABS(SUM - 2) .GT. 1D-9) STOP 2
      END
