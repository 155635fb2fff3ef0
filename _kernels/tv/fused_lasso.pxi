# The fused lasso by Johnson's (2013) dynamic program, in linear time.
#
#     minimise  1/2 sum (y - x)^2 + sum cap_i |x[i+1] - x[i]|
#
# The derivative of the best cost so far, as a function of the last x, is piecewise linear and
# increasing. Passing to the next point clips it to [-cap, cap] and adds x - y. Its bends are kept
# in a double-ended queue; where the clip begins and ends is remembered, and bounds x on the way
# back.


cdef struct Bend:
    double at
    double slope  # what the derivative's slope and intercept gain here
    double intercept


cdef void fuse(
    const double* y, const double* caps, Py_ssize_t n, double* x, double* room
) noexcept nogil:
    """`room` holds 7 n doubles."""
    cdef Bend* front = <Bend*>(room + n) + n
    cdef Bend* back = front
    cdef double* upper = room
    cdef Py_ssize_t i
    cdef double slope, intercept, cap, before = 0
    for i in range(n):
        cap = caps[i] if i < n - 1 else 0
        slope, intercept = 1, -y[i] - before
        while front < back and slope * front.at + intercept < -cap:
            slope, intercept, front = slope + front.slope, intercept + front.intercept, front + 1
        x[i] = (-cap - intercept) / slope
        front -= 1
        front[0] = Bend(x[i], slope, intercept + cap)
        slope, intercept = 1, -y[i] + before
        while front + 1 < back and slope * (back - 1).at + intercept > cap:
            back -= 1
            slope, intercept = slope - back.slope, intercept - back.intercept
        upper[i] = (cap - intercept) / slope
        back[0] = Bend(upper[i], -slope, cap - intercept)
        back, before = back + 1, cap
    for i in range(n - 2, -1, -1):
        x[i] = clipped(x[i + 1], x[i], upper[i])
