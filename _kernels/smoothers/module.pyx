"""The quadratic smoothers: Hodrick-Prescott, Whittaker and the cubic spline."""

from trendaccessor._kernels.algebra cimport *
from trendaccessor._kernels.core cimport *


cdef enum:  # the slots of the workspace
    SMOOTHER = FIRST_METHOD_SLOT
    SWEEP_RECORDS
    PASS_VECTORS
    LADDER


include "reinsch.pxi"
include "penalised.pxi"
include "many_lams.pxi"
include "one_sided.pxi"
include "job.pxi"
