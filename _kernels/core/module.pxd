# What core/ offers to every module.
#
# Each part holds types, inline functions, and the signatures of what the .pxi of the same name
# compiles once.

include "libc.pxd"
include "vectors.pxd"
include "workspace.pxd"
include "threads.pxd"
include "job.pxd"
include "sample.pxd"
include "seasons.pxd"
include "certificate.pxd"
include "fit_job.pxd"
include "evaluate.pxd"
