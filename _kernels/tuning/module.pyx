"""What choosing lam needs: trials, lam_max, exact paths, and the noise model."""

from trendaccessor._kernels.algebra cimport *
from trendaccessor._kernels.core cimport *
from trendaccessor._kernels.l1 cimport find_lam_max


cdef enum:  # the slots of the workspace
    TRIAL_VECTORS = CALLER_SLOT  # a trial runs any FitJob in the same workspace
    SCREENED_POINTS = FIRST_METHOD_SLOT
    TIE_STEPS
    SEASON_TABLES
    SHIFT_SEARCH
    CYCLE_BINS
    GRAM_MATRIX
    SUPPORT_SWEEP
    EXTENDED_SAMPLE
    POLYNOMIAL_DUAL


include "statistics.pxi"
include "trials.pxi"
include "norm.pxi"
include "ties.pxi"
include "screen.pxi"
include "pilot.pxi"
include "risk.pxi"
include "gram.pxi"
include "shifts.pxi"
include "seasonal.pxi"
include "cycles.pxi"
include "dickey_fuller.pxi"
include "homotopy.pxi"
include "lam_max.pxi"
