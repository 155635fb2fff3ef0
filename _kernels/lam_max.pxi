# The smallest lam at which the l1 trend is the weighted least-squares polynomial.
#
# That polynomial is optimal while its dual nu, the `order`-fold running sum of its weighted
# residuals, stays within lam.


cdef void remove_weighted_polynomial(const Sample* sample, int order, double* basis) noexcept nogil:
    """Project y off the orthogonal polynomials of the points, by Stieltjes' recurrence."""
    cdef Py_ssize_t i, n = sample.n
    cdef int degree, _
    cdef double* now = basis
    cdef double* before = basis + n
    cdef double u, w, norm, centre, share, last_norm = 1
    cdef double start = time_at(sample, 0), inverse = 1 / (time_at(sample, n - 1) - start)
    for _ in range(2):  # the second time takes what rounding left
        for i in range(n):
            now[i], before[i] = 1, 0
        for degree in range(order):
            norm = centre = share = 0
            for i in range(n):
                w = weight_at(sample, i) * now[i]
                norm += w * now[i]
                centre += w * now[i] * (time_at(sample, i) - start) * inverse
                share += w * sample.y[i]
            centre, share = centre / norm, share / norm
            for i in range(n):
                sample.y[i] -= share * now[i]
                u = (time_at(sample, i) - start) * inverse - centre
                now[i], before[i] = u * now[i] - norm / last_norm * before[i], now[i]
            last_norm = norm


cdef void sum_to_dual(const Sample* sample, int order, double* nu) noexcept nogil:
    """Turn forces at the n points into the n - order values with D' nu = force."""
    cdef Py_ssize_t i
    cdef int j
    cdef double total
    for j in range(order):
        total = 0
        for i in range(sample.n - j - 1):
            if j > 0 and sample.t != NULL:
                nu[i] *= (sample.t[i + j] - sample.t[i]) / j
            total -= nu[i]
            nu[i] = total


cdef class LamMaxJob(Job):
    """Fill `lam_max`: NaN for a series with no observation."""

    cdef double[::1] lam_max
    cdef int order

    def __init__(self, batch, lam_max, int order):
        super().__init__(batch)
        self.lam_max, self.order = lam_max.ravel(), order

    cdef Status fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Spline line = empty_spline(&sample)
        cdef Py_ssize_t i
        cdef double largest
        cdef double* nu
        if gather(series, &sample, self.order > 2, work) != OK:
            return NO_MEMORY
        self.lam_max[s] = 0 if sample.n_rows > 0 else NAN
        if count_weighted(&sample) <= self.order:
            return OK
        remove_polynomial(&sample, self.order > 1)
        if self.order == 2:
            # The solver's own dual, so that at lam_max it finds no knot.
            if straight_line(&line, work) != OK:
                return NO_MEMORY
            largest = largest_dual(&line)
        else:
            nu = reserve_doubles(work, VECTORS, 2 * sample.n)
            if nu == NULL:
                return NO_MEMORY
            remove_weighted_polynomial(&sample, self.order, nu)
            for i in range(sample.n):
                nu[i] = weight_at(&sample, i) * sample.y[i]
            sum_to_dual(&sample, self.order, nu)
            largest = largest_size(nu, sample.n - self.order)
        self.lam_max[s] = ldexp(largest, sample.value_exponent + sample.weight_exponent)
        return OK
