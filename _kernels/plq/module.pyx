"""Objectives that are sums of piecewise linear-quadratic terms of linear rows."""

from trendaccessor._kernels.algebra cimport *
from trendaccessor._kernels.core cimport *
from trendaccessor._kernels.tv cimport String, Tube, fuse, pull_taut, slack_string


# These slots are temporary: they go when the files below declare their own.
cdef enum:
    KNOTS = FIRST_METHOD_SLOT
    BORDER
    MEMO

cdef Slot TERMS = <Slot>(MEMO + 1)


include "problem.pxi"
include "schur.pxi"
include "step.pxi"
include "certificate.pxi"
include "states.pxi"
include "finish.pxi"
include "interior_point.pxi"
include "admm.pxi"
include "terms.pxi"
include "border.pxi"
include "output.pxi"
include "warm.pxi"
include "job.pxi"
