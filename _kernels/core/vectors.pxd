# Operations on arrays of doubles, and support for loops that the compiler vectorises.
#
# Sums keep their written order, so every instruction set gives the same bits.


cdef extern from "core/simd.h" nogil:
    # In place of `void`, these inline all that a function calls, and compile it once, or once for
    # each instruction set up to the one named.
    ctypedef void void_flat "TREND_FLAT void"
    ctypedef void void_avx2 "TREND_AVX2_CLONES void"
    ctypedef void void_avx512 "TREND_CLONES void"
    # An array that no other Column among a function's arguments overlaps.
    ctypedef double* Column "trend_column"
    # Non-negative doubles order as their bits do, and a maximum of integers vectorises.
    int64_t bits_of "trend_bits_of"(double x)
    double double_of "trend_double_of"(int64_t bits)
    void prefetch "TREND_PREFETCH"(const double* address)


cdef enum:
    LANES = 8


cdef inline int64_t size_bits(double x) noexcept nogil:
    """The bits of |x|. Those of a NaN exceed those of any number."""
    return bits_of(x) & 0x7FFFFFFFFFFFFFFFLL


cdef void find_largest(const double* values, Py_ssize_t n, double* out) noexcept nogil


cdef inline double largest_size(const double* values, Py_ssize_t n) noexcept nogil:
    """The largest absolute value, or NaN if there is one among them."""
    cdef double largest
    find_largest(values, n, &largest)
    return largest


cdef inline int padded(int count) noexcept nogil:
    """Round up to a multiple of LANES."""
    return (count + LANES - 1) & -LANES


cdef inline double clipped(double value, double lo, double hi) noexcept nogil:
    return min(max(value, lo), hi)


cdef inline double inner(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i, lane, whole = n - n % 4
    for i in range(0, whole, 4):
        for lane in range(4):
            sums[lane] += a[i + lane] * b[i + lane]
    for i in range(whole, n):
        sums[0] += a[i] * b[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline void add_multiple(double* a, double c, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        a[i] += c * b[i]


cdef void add_scaled(double* a, double c, const double* b, Py_ssize_t n) noexcept nogil


cdef inline double sum_of(const double* values, Py_ssize_t n) noexcept nogil:
    cdef double[LANES] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef Py_ssize_t i, lane
    cdef double total = 0
    for i in range(n // LANES):
        for lane in range(LANES):
            sums[lane] += values[i * LANES + lane]
    for i in range(n & -LANES, n):
        total += values[i]
    for lane in range(LANES):
        total += sums[lane]
    return total


cdef double select(double* values, Py_ssize_t n, Py_ssize_t rank) noexcept nogil
