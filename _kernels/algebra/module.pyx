"""The state-space sweep and dense Cholesky factors."""

from trendaccessor._kernels.core cimport *

include "sweep_forms.pxi"
include "cholesky.pxi"
include "probe.pxi"
