# The operations of vectors.pxd that are compiled once.


cdef void_avx2 find_largest(const double* values, Py_ssize_t n, double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef int64_t largest = 0
    for i in range(n):
        largest = max(largest, size_bits(values[i]))
    out[0] = double_of(largest)


cdef void_avx2 add_scaled(double* a, double c, const double* b, Py_ssize_t n) noexcept nogil:
    """`add_multiple`, for a caller that is not itself compiled for AVX2."""
    add_multiple(a, c, b, n)


cdef inline Py_ssize_t partition(
    double* values, Py_ssize_t low, Py_ssize_t stop, double pivot, bint with_equal
) noexcept nogil:
    """Bring the lesser values to the front, with no branch to mispredict. Returns their end."""
    cdef Py_ssize_t i
    cdef double value
    for i in range(low, stop):
        value = values[i]
        values[i], values[low] = values[low], value
        low += (not value > pivot) if with_equal else value < pivot
    return low


cdef double select(double* values, Py_ssize_t n, Py_ssize_t rank) noexcept nogil:
    """Return the value of this rank, from 0. It permutes `values`, with the lesser ones first."""
    cdef Py_ssize_t cut, low = 0, stop = n
    cdef uint64_t state = 1
    cdef double pivot, a, b, c
    while stop - low > 1:
        # A linear congruential generator picks one of three, so that patterned data are not slow.
        state = state * 6364136223846793005ULL + 1442695040888963407ULL
        a = values[low + <Py_ssize_t>(<Py_ssize_t>(state >> 12) * 2.0 ** -52 * (stop - low - 1))]
        b, c = values[(low + stop) // 2], values[stop - 1]
        pivot = max(min(a, b), min(max(a, b), c)) if state >> 9 & 7 else a
        cut = partition(values, low, stop, pivot, False)
        if cut == low:
            cut = partition(values, low, stop, pivot, True)
            if rank < cut:
                break
        low, stop = (low, cut) if rank < cut else (cut, stop)
    return values[rank]
