"""The loop over series, scratch memory, threads, and a series made ready for a solver."""

include "vectors.pxi"
include "workspace.pxi"
include "threads.pxi"
include "job.pxi"
include "sample.pxi"
include "fit_job.pxi"
include "evaluate.pxi"
