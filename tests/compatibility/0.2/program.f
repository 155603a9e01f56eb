C     Written against the release that added fronts, cells and boxes,
C     and frozen with its include file. Run it from the project's root.
C     The problems, their exact solutions and the .bin files are those
C     of program.c.
      PROGRAM FROZEN
      CALL PULSE
      CALL STRING
      CALL POROUS
      CALL JOINT
      CALL BALLS
      CALL BOXES
      END

      SUBROUTINE CHECK(IERR)
      INCLUDE 'chebdeg_names.inc'
      CHARACTER*400 TEXT
      IF (IERR .EQ. CHEBDEG_OK) RETURN
      CALL CDMSG(TEXT)
      PRINT *, TEXT
      STOP 1
      END

      SUBROUTINE NEAR(WHAT, FOUND, EXACT, ALLOW)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      CHARACTER*(*) WHAT
      IF (ABS(FOUND - EXACT) .LE. ALLOW) RETURN
      PRINT *, WHAT, ' is ', FOUND, ' and not ', EXACT
      STOP 2
      END

      SUBROUTINE FETCH(NAME, BYTES, N)
      CHARACTER*(*) NAME
      INTEGER*1 BYTES(*)
      OPEN (10, FILE='tests/compatibility/0.2/'//NAME, ACCESS='STREAM',
     &   STATUS='OLD', ACTION='READ')
      INQUIRE (10, SIZE=N)
      READ (10) BYTES(1:N)
      CLOSE (10)
      END

      DOUBLE PRECISION FUNCTION UAT(IS, POINT)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg_names.inc'
      INTEGER*8 IS
      DIMENSION X(1), U(1)
      X(1) = POINT
      CALL CDEVAL(IS, CHEBDEG_VALUE, 1, X, U, IERR)
      CALL CHECK(IERR)
      UAT = U(1)
      END

      SUBROUTINE HELD(ULEFT, URIGHT, IP)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg_names.inc'
      INTEGER*8 IP
      CALL CDNEW(0D0, 1D0, IP, IERR)
      CALL CDDIR(IP, CHEBDEG_LEFT, ULEFT, IERR)
      CALL CDDIR(IP, CHEBDEG_RIGHT, URIGHT, IERR)
      CALL CHECK(IERR)
      END

      SUBROUTINE SEALED(B, IP)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg_names.inc'
      INTEGER*8 IP
      CALL CDNEW(0D0, B, IP, IERR)
      CALL CDFLUX(IP, CHEBDEG_LEFT, 0D0, IERR)
      CALL CDFLUX(IP, CHEBDEG_RIGHT, 0D0, IERR)
      CALL CHECK(IERR)
      END

C     A long run is interrupted. Then a brief pulse adds 1 to u.
      SUBROUTINE PULSE
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg_names.inc'
      EXTERNAL CHIRP, HEAT, ISTOP
      INTEGER*8 IP(1), IY, IS(1)
      DIMENSION TIMES(1), EDGES(2), Z(1)
      COMMON /PARS/ RPAR(1), IPAR(1)
      DATA EDGES /0.31372D0, 0.31375D0/
      CALL SEALED(1D0, IP(1))
      CALL CDRESO(IP(1), 1D300, IERR)
      CALL CHECK(IERR)
      CALL CDYNEW(1, IP, RPAR, IPAR, IY, IERR)
      CALL CDYPAR(IY, CHEBDEG_SOURCE, CHIRP, IERR)
      CALL CDPOLL(ISTOP)
      TIMES(1) = 1D4
      CALL CDYRUN(IY, 0D0, 1, TIMES, IS, Z, REACH, IERR)
      IF (IERR .NE. CHEBDEG_CALLBACK_FAILED) STOP 3
      CALL CDNPOL

      CALL CDYPAR(IY, CHEBDEG_SOURCE, HEAT, IERR)
      CALL CDYRES(IY, 1D300, IERR)
      CALL CHECK(IERR)
      CALL CDYBRK(IY, 2, EDGES, IERR)
      CALL CHECK(IERR)
      TIMES(1) = 1
      CALL CDYRUN(IY, 0D0, 1, TIMES, IS, Z, REACH, IERR)
      CALL CHECK(IERR)
      CALL NEAR('u after the pulse', UAT(IS(1), 0.5D0), 1D0, 1D-6)
      CALL CDSFRE(IS(1))
      CALL CDYFRE(IY)
      CALL CDFREE(IP(1))
      END

      INTEGER FUNCTION ISTOP()
      ISTOP = 1
      END

      SUBROUTINE CHIRP(NC, X, T, U, DU, Z, OUT, RPAR, IPAR, IRES)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION U(*), DU(*), Z(*), OUT(*), RPAR(*), IPAR(*)
      OUT(1) = COS(T*T)
      END

      SUBROUTINE HEAT(NC, X, T, U, DU, Z, OUT, RPAR, IPAR, IRES)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION U(*), DU(*), Z(*), OUT(*), RPAR(*), IPAR(*)
      OUT(1) = 0
      IF (T .GT. 0.31372D0 .AND. T .LT. 0.31375D0) OUT(1) = 1/3D-5
      END

C     A string rests on an obstacle.
      SUBROUTINE STRING
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg_names.inc'
      INTEGER*8 IP, IS
      DIMENSION X(2)
      CALL HELD(0.0625D0, 0.0625D0, IP)
      CALL CDCONS(IP, CHEBDEG_RHS, -2D0, IERR)
      CALL CDCONS(IP, CHEBDEG_OBSTACLE, 0D0, IERR)
      CALL CDTOL(IP, 1D-8, 0D0, IERR)
      CALL CDSOLV(IP, IS, IERR)
      CALL CHECK(IERR)
      CALL CDCROS(IS, 0D0, 2, X, N, IERR)
      CALL CHECK(IERR)
      IF (N .NE. 2) STOP 4
      CALL NEAR('the first contact', X(1), 0.25D0, 1D-8)
      CALL NEAR('the second contact', X(2), 0.75D0, 1D-8)
      CALL CDSFRE(IS)
      CALL CDFREE(IP)
      END

C     Barenblatt's mound goes on from the bytes that C saved.
      SUBROUTINE POROUS
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg_names.inc'
      EXTERNAL DEPTH, START
      INTEGER*8 IP(1), IY, IV, IS
      INTEGER*1 BYTES
      DIMENSION X(1)
      COMMON /PARS/ RPAR(1), IPAR(1)
      COMMON /STORE/ BYTES(4000000)
      CALL SEALED(4D0, IP(1))
      CALL CDFUNC(IP(1), CHEBDEG_INITIAL, START, IERR)
      CALL CDCOND(IP(1), DEPTH, IERR)
      CALL CDYNEW(1, IP, RPAR, IPAR, IY, IERR)
      CALL FETCH('evolution_porous.bin', BYTES, N)
      CALL CDVLOD(IY, N, BYTES, IV, IERR)
      CALL CHECK(IERR)
      CALL CDVADV(IV, 2D0, REACH, IERR)
      CALL CHECK(IERR)
      CALL CDVSOL(IV, 1, IS, IERR)
      CALL CDCROS(IS, 0D0, 1, X, N, IERR)
      CALL CHECK(IERR)
      IF (N .NE. 1) STOP 5
      CALL NEAR('the front', X(1), SQRT(6D0)*2**(1D0/3), 4D-6)
      CALL CDSFRE(IS)
      CALL CDVFRE(IV)
      CALL CDYFRE(IY)
      CALL CDFREE(IP(1))
      END

      DOUBLE PRECISION FUNCTION START(X)
      DOUBLE PRECISION X
      START = MAX(1 - X*X/6, 0D0)
      END

      DOUBLE PRECISION FUNCTION DEPTH(X, U, DU)
      DOUBLE PRECISION X, U, DU
      DEPTH = U
      END

C     The modes of a rod, and its steady state with a gap in the middle.
      SUBROUTINE JOINT
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg_names.inc'
      EXTERNAL GAP
      INTEGER*8 IP(1), IY, IS(2)
      DIMENSION RE(2), AIM(2), ERRORS(2), Z(1)
      COMMON /PARS/ RPAR(1), IPAR(1)
      PI = ACOS(-1D0)
      CALL HELD(2D0, 1D0, IP(1))
      CALL CDCONS(IP(1), CHEBDEG_INITIAL, 1D0, IERR)
      CALL CDYNEW(1, IP, RPAR, IPAR, IY, IERR)
      CALL CDYEIG(IY, 2, RE, AIM, ERRORS, IERR)
      CALL CHECK(IERR)
      CALL NEAR('the second value', RE(2), 4*PI**2, 1D-8)
      CALL NEAR('its imaginary part', AIM(2), 0D0, 1D-8)
      CALL CDYMOD(IY, 1, RE, AIM, ERRORS, IS, IERR)
      CALL CHECK(IERR)
      CALL NEAR('the first mode', UAT(IS(1), 0.25D0), SIN(PI/4), 1D-8)
      CALL CDSFRE(IS(1))
      CALL CDSFRE(IS(2))

      CALL CDYFAC(IY, 0.5D0, GAP, IERR)
      CALL CDYSOL(IY, IS, Z, IERR)
      CALL CHECK(IERR)
      CALL NEAR('u before the gap', UAT(IS(1), 0.25D0), 1.8125D0, 2D-10)
      CALL CDSFRE(IS(1))
      CALL CDYFRE(IY)
      CALL CDFREE(IP(1))
      END

      SUBROUTINE GAP(NC, T, U, FLUX, Z, OUT, RPAR, IPAR, IRES)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION U(*), FLUX(*), Z(*), OUT(*), RPAR(*), IPAR(*)
      OUT(1) = FLUX(1) - FLUX(2)
      OUT(2) = FLUX(1) - (U(1)**2 - U(2)**2)
      END

C     A unit inflow fills three spheres.
      SUBROUTINE BALLS
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg_names.inc'
      EXTERNAL DIFFUS
      INTEGER*8 IP, IC
      INTEGER*1 BYTES
      DIMENSION U0(3), FLOW(3), VALUES(3), CU(3), U(3), FLUX(3)
      DIMENSION DU(3), DFLUX(3)
      COMMON /STORE/ BYTES(4000000)
      DATA U0 /0D0, 1D0, 2D0/
      DATA FLOW /-1D0, -1D0, -1D0/
      DATA VALUES /-6D0, -6D0, -6D0/
      DATA CU /-1D0, -2D0, -3D0/
      CALL CDNEW(0D0, 1D0, IP, IERR)
      CALL CDGEOM(IP, 2D0, IERR)
      CALL CDROB(IP, CHEBDEG_RIGHT, 0D0, 1D0, 0D0, IERR)
      CALL CDCNEW(IP, 3, 0D0, IC, IERR)
      CALL CDCPAR(IC, CHEBDEG_CONDUCTIVITY, DIFFUS, IERR)
      CALL CDCINI(IC, U0, IERR)
      CALL CDCEND(IC, CHEBDEG_RIGHT, FLOW, IERR)
      CALL CDCTRY(IC, 2D0, IERR)
      CALL CHECK(IERR)
      CALL CDCSLP(IC, CHEBDEG_RIGHT, DU, DFLUX, IERR)
      CALL CHECK(IERR)
      CALL NEAR('the slope', DU(1), -6.2D0, 0.02D0*6.2D0)
      CALL CDCACC(IC, IERR)
      CALL CDCSAV(IC, 4000000, BYTES, N, IERR)
      CALL CHECK(IERR)

      CALL CDCROB(IC, CHEBDEG_RIGHT, VALUES, CU, IERR)
      CALL CDCSTE(IC, IERR)
      CALL CHECK(IERR)
      CALL CDCGET(IC, CHEBDEG_LEFT, U, FLUX, IERR)
      CALL NEAR('the steady state', U(2), 3D0, 1D-3)

      CALL CDCLOD(IC, N, BYTES, IERR)
      CALL CHECK(IERR)
      CALL THIRD(IC, 2D0)
      CALL FETCH('cells.bin', BYTES, N)
      CALL CDCLOD(IC, N, BYTES, IERR)
      CALL CHECK(IERR)
      CALL CDCTRY(IC, 3D0, IERR)
      CALL CHECK(IERR)
      CALL THIRD(IC, 3D0)
      CALL CDCFRE(IC)
      CALL CDFREE(IP)
      END

      DOUBLE PRECISION FUNCTION DIFFUS(ICELL, X, U)
      DOUBLE PRECISION X, U
      DIFFUS = ICELL
      END

C     The third sphere starts at 2, and its diffusivity is 3.
      SUBROUTINE THIRD(IC, T)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INTEGER*8 IC, IS
      DIMENSION TOTAL(3), ERRORS(3)
      CALL CDCTOT(IC, TOTAL, ERRORS, IERR)
      CALL CHECK(IERR)
      CALL NEAR('the amount', TOTAL(3), 2D0/3 + T, 1D-11)
      CALL CDCSOL(IC, 3, IS, IERR)
      CALL CHECK(IERR)
      CALL NEAR('the centre', UAT(IS, 0D0), 2 + 3*T - 0.1D0, 1.2D-3)
      CALL CDSFRE(IS)
      END

C     With k = exp(u), the potential exp(u) = 4 + x + 2 y is harmonic.
      SUBROUTINE BOXES
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg_names.inc'
      EXTERNAL COND, SIDE, STEADY, REPORT
      INTEGER*8 IP(2), IB, IX, IU, IUS(1)
      INTEGER*1 BYTES
      DIMENSION TIMES(1)
      COMMON /STORE/ BYTES(4000000)
      COMMON /SEEN/ TLAST
      DATA TIMES /0.5D0/
      CALL HELD(0D0, 0D0, IP(1))
      IP(2) = IP(1)
      CALL CDBNEW(2, IP, IB, IERR)
      CALL CDXNEW(IB, IX, IERR)
      CALL CDXPAR(IX, CHEBDEG_CONDUCTIVITY, COND, IERR)
      DO 20 IAXIS = 1, 2
         DO 10 IEND = CHEBDEG_LEFT, CHEBDEG_RIGHT
            CALL CDXSID(IX, IAXIS, IEND, 0D0, 1D0, CHEBDEG_VALUE, SIDE,
     &         IERR)
   10    CONTINUE
   20 CONTINUE
      CALL CDXSOL(IX, IU, IERR)
      CALL CHECK(IERR)
      CALL CDFSAV(IU, 4000000, BYTES, N, IERR)
      CALL CDFFRE(IU)
      CALL CDFLOD(N, BYTES, IU, IERR)
      CALL FIELD(IU, 2D-8)
      CALL FETCH('field_box.bin', BYTES, N)
      CALL CDFLOD(N, BYTES, IU, IERR)
      CALL FIELD(IU, 2D-8)

      TLAST = 0
      CALL CDXINI(IX, STEADY, IERR)
      CALL CDXPRO(IX, REPORT, IERR)
      CALL CDXRUN(IX, 0D0, 1, TIMES, IUS, REACH, IERR)
      CALL CHECK(IERR)
      CALL NEAR('the last time', TLAST, 0.5D0, 1D-12)
      CALL FIELD(IUS(1), 2D-4)
      CALL CDXFRE(IX)
      CALL CDBFRE(IB)
      CALL CDFREE(IP(1))
      END

C     Checks a field, and frees it.
      SUBROUTINE FIELD(IU, ALLOW)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      INCLUDE 'chebdeg_names.inc'
      INTEGER*8 IU
      DIMENSION X(2), U(1), ENDS(6)
      DATA X /0.3D0, 0.6D0/
      CALL CDFEND(IU, ND, ENDS, IERR)
      CALL CHECK(IERR)
      IF (ND .NE. 2) STOP 6
      CALL NEAR('the end of the second axis', ENDS(4), 1D0, 0D0)
      CALL CDFEVL(IU, CHEBDEG_VALUE, 1, 1, X, U, IERR)
      CALL CHECK(IERR)
      CALL NEAR('the field', U(1), LOG(5.5D0), ALLOW)
      CALL CDFFRE(IU)
      END

      DOUBLE PRECISION FUNCTION STEADY(X)
      DOUBLE PRECISION X(*)
      STEADY = LOG(4 + X(1) + 2*X(2))
      END

      SUBROUTINE COND(X, T, U, DU, OUT)
      DOUBLE PRECISION X(2), T, U, DU(2), OUT(*)
      OUT(1) = EXP(U)
      OUT(2) = EXP(U)
      END

      SUBROUTINE SIDE(X, T, U, DU, OUT)
      DOUBLE PRECISION X(2), T, U, DU(2), OUT(*), STEADY
      OUT(1) = STEADY(X)
      END

      DOUBLE PRECISION FUNCTION REPORT(T)
      DOUBLE PRECISION T, TLAST
      COMMON /SEEN/ TLAST
      TLAST = T
      REPORT = 0
      END
