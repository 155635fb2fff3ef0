# What l1/ offers to tuning/.

from trendaccessor._kernels.core cimport ExitCode, Sample, Workspace


cdef ExitCode find_lam_max(Sample* sample, double* lam_max, Workspace* work) noexcept nogil
