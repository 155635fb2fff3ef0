"""What choosing lam needs: folds, trials, lam_max, exact paths and the scale of the noise."""

from trendaccessor._kernels.algebra cimport *
from trendaccessor._kernels.core cimport *
from trendaccessor._kernels.l1 cimport find_lam_max


cdef enum:  # the slots of the workspace
    TRIAL_VECTORS = CALLER_SLOT  # a trial runs any FitJob in the same workspace
    ROUGHNESS = FIRST_METHOD_SLOT
    CYCLE_BINS
    GRAM_MATRIX
    SUPPORT_SWEEP
    EXTENDED_SAMPLE
    POLYNOMIAL_DUAL


include "folds.pxi"
include "trials.pxi"
include "noise.pxi"
include "cycles.pxi"
include "dickey_fuller.pxi"
include "homotopy.pxi"
include "lam_max.pxi"
