"""Trends of several series that share their knots."""

from trendaccessor._kernels.algebra cimport *
from trendaccessor._kernels.core cimport *


cdef enum:  # the slots of the workspace
    MEMBERS = FIRST_METHOD_SLOT
    BUNDLE_VECTORS
    SEARCH_VECTORS
    HESSIAN


include "sweep.pxi"
include "hessian.pxi"
include "newton.pxi"
include "certificate.pxi"
include "scales.pxi"
include "job.pxi"
