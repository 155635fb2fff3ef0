# The smallest lam at which the l1 trend is the weighted least-squares polynomial.
#
# That polynomial is optimal while its dual nu, the `order`-fold running sum of its weighted
# residuals, stays within lam.


cdef void project_off(
    const Sample* sample, const double* basis, int count, double* vector
) noexcept nogil:
    """Remove from `vector` its projection on `count` columns, orthogonal under the weights."""
    cdef Py_ssize_t i, n = sample.n
    cdef int j
    cdef const double* column
    cdef double norm, share
    for j in range(2 * count):  # the second time takes what rounding left
        column, norm, share = basis + j % count * n, 0, 0
        for i in range(n):
            norm += weight_at(sample, i) * column[i] * column[i]
            share += weight_at(sample, i) * column[i] * vector[i]
        share /= norm
        for i in range(n):
            vector[i] -= share * column[i]


cdef void remove_weighted_polynomial(const Sample* sample, int order, double* basis) noexcept nogil:
    """Project y off the polynomials. `basis` has room for `order` columns.

    Each column of Newton's basis vanishes where the one before is largest, which keeps them far
    from dependent however the times cluster.
    """
    cdef Py_ssize_t i, peak, n = sample.n
    cdef int j
    cdef double size, largest, span = time_at(sample, n - 1) - time_at(sample, 0)
    cdef double* column
    for i in range(n):
        basis[i] = 1
    for j in range(order - 1):
        column, peak, largest = basis + j * n, 0, 0
        for i in range(n):
            size = weight_at(sample, i) * column[i] * column[i]
            if size > largest:
                peak, largest = i, size
        for i in range(n):
            column[n + i] = column[i] * (time_at(sample, i) - time_at(sample, peak)) / span
    for j in range(1, order):
        project_off(sample, basis, j, basis + j * n)
    project_off(sample, basis, order, sample.y)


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

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Support support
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
            # The l1 solver's own dual is used, so that the solver finds no knot at lam_max.
            if find_lam_max(&sample, &largest, work) != OK:
                return NO_MEMORY
        else:
            nu = reserve_doubles(work, POLYNOMIAL_DUAL, self.order * sample.n)
            if nu == NULL:
                return NO_MEMORY
            remove_weighted_polynomial(&sample, self.order, nu)
            for i in range(sample.n):
                nu[i] = weight_at(&sample, i) * sample.y[i]
            sum_to_dual(&sample, self.order, nu)
            largest = largest_size(nu, sample.n - self.order)
            if self.order > 2 and sample.t != NULL:
                # A long step magnifies rounding, in the sums or in a sweep. That inflates the
                # result, so both are computed and the smaller counts.
                if open_support(&support, &sample, self.order, work) != OK:
                    return NO_MEMORY
                factor_support(&support)
                respond(&support, sample.y, 0, support.base)
                largest = min(largest, largest_size(support.base, support.n_terms))
        self.lam_max[s] = restored_lam(&sample, largest)
        return OK
