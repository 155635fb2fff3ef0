# What tv/ offers to plq/: the two solvers of taut_string.pxi and fused_lasso.pxi.

from trendaccessor._kernels.core cimport ExitCode, Workspace


cdef struct Tube:
    # A total-variation problem. A cap is the penalty on a unit jump from one point to the next.
    Py_ssize_t n
    const double* y
    const double* w  # w and caps are NULL if all weights are 1 and all caps are `lam`
    const double* caps  # n of them, the last 0
    double lam
    double centre  # is subtracted from y and added back to x, to save digits
    double end  # the dual at the last point: 0, unless the tube is cut from a longer one


cdef struct String:
    # The part of the path that is known, and its certificate.
    double* x
    signed char* jumps  # or NULL; the sign of each jump, at the first point after it
    Py_ssize_t start  # the first point that has no level yet
    double nu  # the dual just before that point
    double level
    double first_level
    Py_ssize_t n_jumps
    double rss
    double penalty
    double bound  # on the objective's excess over the minimum
    double excess  # the most by which |nu| has exceeded its cap


cdef inline String slack_string(double* x, signed char* jumps) noexcept nogil:
    return String(x, jumps, 0, 0, 0, 0, 0, 0, 0, 0, 0)


cdef ExitCode pull_taut(const Tube* tube, String* string, Workspace* work) noexcept nogil
cdef void fuse(
    const double* y, const double* caps, Py_ssize_t n, double* x, double* room
) noexcept nogil
