# The rho that minimises a deviance.
#
# The memory of the noise is (1 + rho) / (1 - rho). A deviance is nearly a parabola in its
# logarithm, so each step goes to the least of the parabola through three points.

cdef enum:
    MOST_RHO_STEPS = 60

cdef double LONGEST_MEMORY = 4  # times the points; such noise is a random walk
cdef double FINE_SPACING = 0.03  # of the last parabola, in log memory, for the rho that is reported

# With a count of `restricted` coefficients, it is that of the restricted likelihood.
ctypedef double (*Deviance)(void* model, double rho, Py_ssize_t restricted) noexcept nogil


cdef inline double rho_of(double log_memory) noexcept nogil:
    return 1 - 2 / (exp(log_memory) + 1)


cdef double best_rho(
    Deviance deviance, void* model, double n, double start, Py_ssize_t restricted
) noexcept nogil:
    cdef double h = min(2 / sqrt(n), 0.3), most = log(LONGEST_MEMORY * n)
    cdef double centre, bend, step, at = log((1 + start) / (1 - start))
    cdef double[3] near
    cdef int k
    for _ in range(MOST_RHO_STEPS):
        centre = clipped(at, h, most - h)
        for k in range(3):
            near[k] = deviance(model, rho_of(centre + (k - 1) * h), restricted)
        bend = near[0] - 2 * near[1] + near[2]
        step = h * (near[0] - near[2]) / (2 * bend) if bend > 0 else 1 if near[2] < near[0] else -1
        step = clipped(centre + clipped(step, -1.5, 1.5), 0, most) - at
        at += step if not isnan(step) else 0
        if not fabs(step) > h:
            if not restricted or h <= FINE_SPACING:
                break
            h = FINE_SPACING
    return rho_of(at)
