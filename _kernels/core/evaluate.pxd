# Interpolation by the polynomial through the nodes around a position. A node is a point of a Sample
# at which the trend is known. With divided differences c, Newton's form of the polynomial is
#     c[0] + (t - t_0) (c[1] + (t - t_1) (c[2] + ...)).


cdef enum:
    MAX_NODES = 6


cdef inline Py_ssize_t node_before(const Sample* nodes, double t) noexcept nogil:
    """The last node at or before t; the first node if there is none."""
    cdef Py_ssize_t middle, low = 0, high = nodes.n
    if nodes.t == NULL:
        return <Py_ssize_t>min(max(t - nodes.origin, 0.0), nodes.n - 1.0)
    while high - low > 1:
        middle = low + (high - low) // 2
        if time_at(nodes, middle) <= t:
            low = middle
        else:
            high = middle
    return low


cdef inline double polynomial_at(
    const Sample* nodes, double t, int degree, bint slope
) noexcept nogil:
    """The value at t, or the slope, of the polynomial through `degree` + 1 nodes around t."""
    cdef double[MAX_NODES] c, at
    cdef Py_ssize_t i, j, low, high, count = min(<Py_ssize_t>degree + 1, nodes.n)
    cdef double value = 0, derivative = 0
    low = max(min(node_before(nodes, t) - (count - 1) // 2, nodes.n - count), 0)
    high = low + count - 1
    # The nearest node comes first, so that the terms of far ones need not cancel.
    for i in range(count - 1, -1, -1):
        if t - time_at(nodes, low) > time_at(nodes, high) - t:
            j, low = low, low + 1
        else:
            j, high = high, high - 1
        c[i], at[i] = nodes.y[j], time_at(nodes, j)
    for j in range(1, count):
        for i in range(count - 1, j - 1, -1):
            c[i] = (c[i] - c[i - 1]) / (at[i] - at[i - j])
    for i in range(count - 1, -1, -1):
        derivative = derivative * (t - at[i]) + value
        value = value * (t - at[i]) + c[i]
    return derivative if slope else value
