"""Losses that are fitted by Newton steps, each a weighted fit by another kernel."""

from libc.math cimport expm1

from trendaccessor._kernels.core cimport *


include "rows.pxi"
include "poisson.pxi"
include "piecewise.pxi"
include "job.pxi"
