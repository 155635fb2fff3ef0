"""Stamps and dates to positions."""

from trendaccessor._kernels.core cimport *

include "steps.pxi"
include "calendar.pxi"
