# What algebra/ offers to every module. The sweep is inline, so that a caller's constant form and
# width shape its loops.

from trendaccessor._kernels.core cimport *

include "sweep.pxd"
include "sweep_forms.pxd"
include "sweep_variance.pxd"
include "cholesky.pxd"
