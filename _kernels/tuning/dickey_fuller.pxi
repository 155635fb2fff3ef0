# The augmented Dickey-Fuller statistic of each series' observed values c, as Phillips and Shi
# (2021) use it to stop boosting: the t statistic of g in the least-squares fit of
#     dc[t] = a + b t + g c[t-1] + sum over j <= k of f_j dc[t-j],        k = floor((n - 1)^(1/3)).
# As in their code, the root is taken in floating point, so that of an exact cube can round down.
#
# With c[t-1] and dc[t] as the last two columns, the Cholesky factor L of the Gram matrix gives the
# statistic as L[-1, -2] / L[-1, -1] times the root of the degrees of freedom. The product of lags a
# and b differs from that of lags a - 1 and b - 1 only in its two end terms, so the Gram matrix
# costs n k operations, not n k^2.


cdef inline double change_at(const double* c, Py_ssize_t t) noexcept nogil:
    return c[t] - c[t - 1]


cdef void fill_gram(const double* c, Py_ssize_t n, Py_ssize_t k, double* gram) noexcept nogil:
    """Columns: 1, t, the lags 1 to k, c[t-1], and lag 0."""
    cdef Py_ssize_t t, a, b, size = k + 4
    cdef double* row = gram + size * size
    cdef Py_ssize_t[4] whole = [0, 1, k + 2, k + 3]
    memset(gram, 0, size * size * sizeof(double))
    for t in range(k + 1, n):
        row[0], row[1], row[k + 2], row[k + 3] = 1, t - 0.5 * (n + k), c[t - 1], change_at(c, t)
        for a in range(1, k + 1):
            row[a + 1] = change_at(c, t - a)
        for a in range(4):
            for b in range(size):
                gram[whole[a] * size + b] += row[whole[a]] * row[b]
    for a in range(4):
        for b in range(size):
            gram[b * size + whole[a]] = gram[whole[a] * size + b]
    for a in range(1, k + 1):
        for b in range(a, k + 1):
            gram[(a + 1) * size + b + 1] = gram[(b + 1) * size + a + 1] = (
                gram[(a if a > 1 else k + 3) * size + (b if b > 1 else k + 3)]
                + change_at(c, k + 1 - a) * change_at(c, k + 1 - b)
                - change_at(c, n - a) * change_at(c, n - b)
            )


cdef class DickeyFullerJob(Job):
    """Fill `statistics`: NaN where a series is too short, or too regular, for the regression."""

    cdef double[::1] statistics

    def __init__(self, batch, statistics):
        super().__init__(batch)
        self.statistics = statistics.ravel()

    cdef ExitCode fit(self, Py_ssize_t s, const Series* series, Workspace* work) noexcept nogil:
        cdef Sample sample
        cdef Py_ssize_t i, k, size, freedom
        cdef double* L
        cdef ExitCode code = gather(series, &sample, False, work)
        self.statistics[s] = NAN
        if code != OK or sample.n < 2:
            return code
        k = <Py_ssize_t>pow(sample.n - 1, 1.0 / 3)
        size, freedom = k + 4, sample.n - 2 * k - 4
        if freedom < 1:
            return OK
        L = reserve_doubles(work, GRAM_MATRIX, size * (size + 1))
        if L == NULL:
            return NO_MEMORY
        fill_gram(sample.y, sample.n, k, L)
        for i in range(size):  # A pivot at the level of rounding shows that columns are dependent.
            L[size * size + i] = 1e-13 * L[i * size + i]
        factor_strip(L, size, 0, size, L + size * size)
        for i in range(size):
            if L[i * size + i] == 0:
                return OK
        # The factor is stored by columns, with the inverses on its diagonal.
        self.statistics[s] = sqrt(freedom) * L[(size - 1) * size - 1] * L[size * size - 1]
        return OK
