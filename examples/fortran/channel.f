C     A fuel pin along a cooled channel, after a step in power. Each
C     axial node is a cell: a pellet, a gap and its cladding. The host
C     marches the coolant up the channel, with the cells' slopes.
      PROGRAM CHANEL
      INCLUDE 'chebdeg_names.inc'
      INTEGER N
      PARAMETER (N = 40)
      DOUBLE PRECISION POWER(N), PELLET
      COMMON /PIN/ POWER, PELLET
      INTEGER*8 IP, IC
      INTEGER I, K, ITER, IERR
      DOUBLE PRECISION COOL(N), V(N), U(N), Q(N), DU(N), DQ(N), MID(N)
      DOUBLE PRECISION EDGES(2), RHOC(2), OUTER, FILM, TIN, RISE
      DOUBLE PRECISION T, MOVED, TOTAL, COND, HEAT
      EXTERNAL COND, HEAT
      DATA EDGES /0D0, 4D-3/, RHOC /3D6, 2D6/
C     RISE is the coolant's warming in a node, per flux from the pin.
      DATA OUTER, FILM, TIN, RISE /5D-3, 3D4, 560D0, 2D-6/
      PELLET = EDGES(2)
      TOTAL = 0
      DO 10 I = 1, N
         POWER(I) = 5D8*SIN(3.14159D0*I/(N + 1))
         TOTAL = TOTAL + RISE*POWER(I)*PELLET**2/(2*OUTER)
         COOL(I) = TIN
   10 CONTINUE
      CALL CDNEW(0D0, OUTER, IP, IERR)
      CALL CDGEOM(IP, 1D0, IERR)
      CALL CDSAMP(IP, CHEBDEG_W, 2, EDGES, RHOC, CHEBDEG_STEPS, IERR)
      CALL CDFACE(IP, PELLET, 1D0, 2D-4, 0D0, IERR)
      CALL CDROB(IP, CHEBDEG_RIGHT, FILM, -1D0, 0D0, IERR)
      CALL CDCONS(IP, CHEBDEG_INITIAL, TIN, IERR)
      CALL CDCNEW(IP, N, 0D0, IC, IERR)
      CALL CDFREE(IP)
      CALL CDCPAR(IC, CHEBDEG_CONDUCTIVITY, COND, IERR)
      CALL CDCPAR(IC, CHEBDEG_SOURCE, HEAT, IERR)

      PRINT '(A)', '# A fuel pin along a cooled channel',
     &   '# t (s) | temperature (K) | hottest centre | its cladding'
     &   // ' | outlet'
      DO 50 K = 1, 100
         DO 40 ITER = 1, 10
            DO 20 I = 1, N
               V(I) = FILM*COOL(I)
   20       CONTINUE
            CALL CDCEND(IC, CHEBDEG_RIGHT, V, IERR)
            CALL CDCTRY(IC, DBLE(K), IERR)
            IF (IERR .NE. CHEBDEG_OK) STOP 1
            CALL CDCGET(IC, CHEBDEG_RIGHT, U, Q, IERR)
            IF (ITER .EQ. 1) CALL CDCSLP(IC, CHEBDEG_RIGHT, DU, DQ,
     &         IERR)
            T = TIN
            MOVED = 0
            DO 30 I = 1, N
               T = COOL(I) + (T + RISE*Q(I) - COOL(I))
     &            / (1 - RISE*FILM*DQ(I))
               MOVED = MAX(MOVED, ABS(T - COOL(I)))
               COOL(I) = T
   30       CONTINUE
            IF (MOVED .LT. 1D-6) GO TO 45
   40    CONTINUE
   45    CALL CDCACC(IC, IERR)
         CALL CDCGET(IC, CHEBDEG_LEFT, MID, Q, IERR)
         PRINT '(I4, 3F10.3)', K, MID(N/2), U(N/2), COOL(N)
   50 CONTINUE
      CALL CDCFRE(IC)
      PRINT '(A, E8.1)', '# Error of the settled outlet (K):',
     &   ABS(COOL(N) - TIN - TOTAL)
      IF (.NOT. ABS(COOL(N) - TIN - TOTAL) .LT. 1D-3) STOP 2
      END

      DOUBLE PRECISION FUNCTION COND(I, R, T)
      INTEGER I
      DOUBLE PRECISION R, T, POWER(40), PELLET
      COMMON /PIN/ POWER, PELLET
      COND = 16 + 0*I
      IF (R .LT. PELLET) COND = 1/(0.04D0 + 2.2D-4*T)
      END

      DOUBLE PRECISION FUNCTION HEAT(I, R, T)
      INTEGER I
      DOUBLE PRECISION R, T, POWER(40), PELLET
      COMMON /PIN/ POWER, PELLET
      HEAT = 0*T
      IF (R .LT. PELLET) HEAT = POWER(I)
      END
