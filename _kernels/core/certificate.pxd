# What a solver proves of  1/2 sum w r^2 + penalty,  given a bound on its excess over the minimum.


cdef struct Certificate:
    double objective
    double gap  # relative to the objective
    double rss


cdef inline Certificate certificate(double rss, double penalty, double bound) noexcept nogil:
    cdef double objective = 0.5 * rss + penalty
    return Certificate(objective, 0 if bound == 0 else bound / objective, rss)
