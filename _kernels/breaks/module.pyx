"""Straight or flat segments with no shrinkage, under autoregressive noise."""

from libc.math cimport log1p, tgamma

from trendaccessor._kernels.algebra cimport *
from trendaccessor._kernels.core cimport *


cdef enum:  # the slots of the workspace
    BREAK_POINTS = FIRST_METHOD_SLOT
    BREAK_COLUMNS
    SEASON_WAVES
    LINE_POINTS


include "whiten.pxi"
include "messages.pxi"
include "sides.pxi"
include "scan.pxi"
include "sweeps.pxi"
include "exhaustive.pxi"
include "memory.pxi"
include "line.pxi"
include "phases.pxi"
include "search.pxi"
include "columns.pxi"
include "regression.pxi"
include "curves.pxi"
include "room.pxi"
include "tails.pxi"
include "job.pxi"
include "line_job.pxi"
