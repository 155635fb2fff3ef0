# A certificate is what a solver proves about its fit to  1/2 sum w r^2 + penalty,  where r = y - x.
#
# The solver supplies a bound on the objective's excess over the minimum, usually by weak duality.
# The gap is that bound divided by the objective, so it does not depend on the scale of the data.


cdef struct Certificate:
    double objective
    double gap  # relative to the objective
    # The residual sum of squares, sum w r^2.
    double rss


cdef inline Certificate certificate(double rss, double penalty, double bound) noexcept nogil:
    cdef double objective = 0.5 * rss + penalty
    return Certificate(objective, 0 if bound == 0 else bound / objective, rss)
