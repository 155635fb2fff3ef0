# What the kernels use of the C library.

from libc.float cimport DBL_EPSILON
from libc.math cimport (
    INFINITY, M_PI, NAN, cos, exp, fabs, floor, fmod, frexp, isnan, ldexp, log, pow, sin, sqrt,
)
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, qsort, realloc
from libc.string cimport memcmp, memcpy, memset
