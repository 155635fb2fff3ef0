"""Objectives that are sums of piecewise linear-quadratic terms of linear rows."""

from libc.float cimport DBL_MAX
from libc.math cimport acosh, copysign, cosh

from trendaccessor._kernels.algebra cimport *
from trendaccessor._kernels.core cimport *
from trendaccessor._kernels.tv cimport String, Tube, fuse, pull_taut, slack_string

include "constants.pxi"
include "columns.pxi"
include "problem.pxi"
include "schur.pxi"
include "step.pxi"
include "certificate.pxi"
include "active_set.pxi"
include "crossover.pxi"
include "interior_point.pxi"
include "admm.pxi"
include "recipe.pxi"
include "points.pxi"
include "terms.pxi"
include "seasons.pxi"
include "border.pxi"
include "output.pxi"
include "unconverged.pxi"
include "warm.pxi"
include "far.pxi"
include "job.pxi"
include "probe.pxi"
