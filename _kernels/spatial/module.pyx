"""Trends over a grid of two dimensions."""

from trendaccessor._kernels.algebra cimport *
from trendaccessor._kernels.core cimport *


cdef enum:  # the slots of the workspace
    SURFACE_VECTORS = FIRST_METHOD_SLOT
    DISSECTION
    UPDATE_SETS
    PANELS


include "grid.pxi"
include "dissection.pxi"
include "fronts.pxi"
include "certificate.pxi"
include "interior_point.pxi"
include "job.pxi"
