C     The constants of chebdeg, for fixed-form callers.
C     This list never grows. chebdeg_names.inc has all the constants.
C     Values of IERR
      INTEGER KOK, KNOCON, KINVAL, KILLPO, KNOFIN, KCALLB, KLIMIT
      INTEGER KUNSUP, KINTER
      PARAMETER (KOK = 0, KNOCON = 1, KINVAL = 2, KILLPO = 3)
      PARAMETER (KNOFIN = 4, KCALLB = 5, KLIMIT = 6, KUNSUP = 7)
      PARAMETER (KINTER = 8)
C     Terms
      INTEGER KRHS, KP, KC, KQ, KW
      PARAMETER (KRHS = 0, KP = 1, KC = 2, KQ = 3, KW = 4)
C     Ends
      INTEGER KLEFT, KRIGHT
      PARAMETER (KLEFT = 0, KRIGHT = 1)
C     Interpolations
      INTEGER KSPLIN, KLINE, KSTEPS, KPOLY, KMONO
      PARAMETER (KSPLIN = 0, KLINE = 1, KSTEPS = 2, KPOLY = 3)
      PARAMETER (KMONO = 4)
C     What to evaluate
      INTEGER KVALUE, KDERIV, KFLUX
      PARAMETER (KVALUE = 0, KDERIV = 1, KFLUX = 2)
