"""The l1 trend of order 2, by an active set over its knots or by an interior point."""

from trendaccessor._kernels.core cimport *


cdef enum:  # the slots of the workspace
    KNOTS = CALLEE_SLOT  # tuning/ reaches it through `find_lam_max`
    ENTERING_INDICES = FIRST_METHOD_SLOT
    PRICING_SUMS
    BARRIER_VECTORS
    PREPARED_SAMPLE
    PRICES
    SEASON_VECTORS


include "knots.pxi"
include "dual.pxi"
include "pricing.pxi"
include "active_set.pxi"
include "interior_point.pxi"
include "certificate.pxi"
include "prices.pxi"
include "output.pxi"
include "job.pxi"
include "season.pxi"
include "season_job.pxi"
