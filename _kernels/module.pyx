"""Numerical kernels: numbers in, numbers out, with the GIL released.

Each included file holds one algorithm and uses only the files above it.
"""

include "simd.pxi"
include "workspace.pxi"
include "steps.pxi"
include "calendar.pxi"
include "job.pxi"
include "sample.pxi"
include "evaluate.pxi"
include "l1_knots.pxi"
include "l1_dual.pxi"
include "l1_sketch.pxi"
include "l1_active_set.pxi"
include "l1_interior_point.pxi"
include "l1_certificate.pxi"
include "l1_job.pxi"
