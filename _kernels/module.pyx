"""Numerical kernels: numbers in, numbers out, with the GIL released.

Each file holds one algorithm and uses only the files above it. They are included, not cimported,
so that the compiler can inline across them. Any folder may use core/ and algebra/; beyond that,
plq/ uses tv/, and tuning/ uses l1/.
"""

include "core/libc.pxi"
include "core/vectors.pxi"
include "core/workspace.pxi"
include "core/threads.pxi"
include "core/job.pxi"
include "core/sample.pxi"
include "core/certificate.pxi"
include "core/fit_job.pxi"
include "core/bundle_job.pxi"
include "core/evaluate.pxi"

include "algebra/sweep.pxi"
include "algebra/sweep_forms.pxi"
include "algebra/sweep_variance.pxi"
include "algebra/cholesky.pxi"

include "time/steps.pxi"
include "time/calendar.pxi"

include "l1/knots.pxi"
include "l1/dual.pxi"
include "l1/sketch.pxi"
include "l1/active_set.pxi"
include "l1/interior_point.pxi"
include "l1/certificate.pxi"
include "l1/job.pxi"

include "tv/taut_string.pxi"
include "tv/pieces.pxi"
include "tv/fused_lasso.pxi"
include "tv/job.pxi"

include "smoothers/reinsch.pxi"
include "smoothers/penalised.pxi"
include "smoothers/one_sided.pxi"
include "smoothers/job.pxi"

include "plq/problem.pxi"
include "plq/schur.pxi"
include "plq/step.pxi"
include "plq/certificate.pxi"
include "plq/active_set.pxi"
include "plq/crossover.pxi"
include "plq/interior_point.pxi"
include "plq/admm.pxi"
include "plq/terms.pxi"
include "plq/border.pxi"
include "plq/output.pxi"
include "plq/warm.pxi"
include "plq/job.pxi"

include "joint/sweep.pxi"
include "joint/hessian.pxi"
include "joint/newton.pxi"
include "joint/certificate.pxi"
include "joint/roster.pxi"
include "joint/job.pxi"

include "spatial/grid.pxi"
include "spatial/dissection.pxi"
include "spatial/fronts.pxi"
include "spatial/certificate.pxi"
include "spatial/interior_point.pxi"
include "spatial/job.pxi"

include "tuning/folds.pxi"
include "tuning/trials.pxi"
include "tuning/noise.pxi"
include "tuning/dickey_fuller.pxi"
include "tuning/homotopy.pxi"
include "tuning/lam_max.pxi"
