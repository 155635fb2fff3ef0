"""Losses that are fitted by Newton steps, each a weighted fit by another kernel."""

from libc.math cimport expm1

from trendaccessor._kernels.core cimport *


cdef enum:  # the slots of the workspace
    NEWTON_VECTORS = WRAPPER_SLOT


include "rows.pxi"
include "poisson.pxi"
include "piecewise.pxi"
include "job.pxi"
