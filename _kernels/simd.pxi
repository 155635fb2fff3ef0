# Support for loops that the compiler vectorises.
#
# A function is compiled for several instruction sets when a C prototype marks it with one of the
# macros of simd.h. Sums keep their written order, so all give the same bits.

from libc.stdint cimport int64_t

cdef extern from "simd.h" nogil:
    # Non-negative doubles order as their bits do, and a maximum of integers vectorises.
    int64_t bits_of "trend_bits_of"(double x)
    double double_of "trend_double_of"(int64_t bits)

cdef enum:
    LANES = 8
