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


cdef double select(double* values, Py_ssize_t n, Py_ssize_t rank) noexcept nogil:
    """Return the value of this rank, from 0, by Hoare's selection. It permutes `values`."""
    cdef Py_ssize_t i, j, low = 0, high = n - 1
    cdef uint64_t state = 1
    cdef double pivot
    while low < high:
        # A linear congruential generator picks the pivot, so that patterned data are not slow.
        state = state * 6364136223846793005ULL + 1442695040888963407ULL
        pivot = values[low + <Py_ssize_t>((state >> 16) % <uint64_t>(high - low + 1))]
        i, j = low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if rank <= j:
            high = j
        elif rank >= i:
            low = i
        else:
            break
    return values[rank]
