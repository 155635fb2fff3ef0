"""The l1 trend of order 1, which is total-variation denoising."""

from trendaccessor._kernels.core cimport *


cdef enum:  # the slots of the workspace
    HULL_EDGES = CALLEE_SLOT  # plq/ reaches it through `pull_taut`
    PROBE_STRINGS = FIRST_METHOD_SLOT
    SAMPLE_STRING
    KEPT_SAMPLE


include "taut_string.pxi"
include "pieces.pxi"
include "fused_lasso.pxi"
include "job.pxi"
