# Support for loops that the compiler vectorises.
#
# A function is compiled for several instruction sets when a C prototype marks it with one of the
# macros of simd.h. Sums keep their written order, so all give the same bits.

from libc.stdint cimport int64_t

cdef extern from "simd.h" nogil:
    # Non-negative doubles order as their bits do, and a maximum of integers vectorises.
    int64_t bits_of "trend_bits_of"(double x)
    double double_of "trend_double_of"(int64_t bits)
    void prefetch "TREND_PREFETCH"(const double* address)

cdef extern from *:
    """
    TREND_AVX2_CLONES static double trend_largest_size(const double*, Py_ssize_t);
    """

cdef enum:
    LANES = 8


cdef double largest_size "trend_largest_size"(const double* values, Py_ssize_t n) noexcept nogil:
    """The largest absolute value, or NaN if there is one among them."""
    cdef Py_ssize_t i
    cdef int64_t largest = 0
    for i in range(n):
        largest = max(largest, bits_of(values[i]) & 0x7FFFFFFFFFFFFFFFLL)
    return double_of(largest)
