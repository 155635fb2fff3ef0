# What tv/ offers to plq/: the two solvers of taut_string.pxi and fused_lasso.pxi.

from trendaccessor._kernels.core cimport ExitCode, Workspace


cdef struct Tube:
    Py_ssize_t n
    const double* y
    const double* w  # NULL, like caps, for unit weights and the one cap `lam`
    const double* caps  # n of them, the last 0
    double lam
    double centre  # is taken off y, and put back on x
    double end  # the dual at the last point: 0, unless the tube is cut from a longer one


cdef struct String:
    # The part of the path that is known, and its certificate.
    double* x
    signed char* jumps  # or NULL; the sign of each jump, at the first point after it
    Py_ssize_t start  # the first point that has no level yet
    double nu  # just before that point
    double level
    double first_level
    Py_ssize_t n_jumps
    double rss
    double penalty
    double bound
    double excess


cdef inline String slack_string(double* x, signed char* jumps) noexcept nogil:
    return String(x, jumps, 0, 0, 0, 0, 0, 0, 0, 0, 0)


cdef ExitCode pull_taut(const Tube* tube, String* string, Workspace* work) noexcept nogil
cdef void fuse(
    const double* y, const double* caps, Py_ssize_t n, double* x, double* room
) noexcept nogil
