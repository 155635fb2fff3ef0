# Dense Cholesky factors of a symmetric matrix's leading columns, on SciPy's BLAS.
#
# A panel is `width` columns of a matrix of `height` rows, column-major, of which the part on and
# below the diagonal counts. Its factor L replaces it, with 1 / L[j, j] on the diagonal. A pivot at
# or below its floor is rounding noise: its column is zeroed, which holds that unknown at 0.

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

ctypedef void (*Gemm)(
    char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*, double*, int*
) noexcept nogil
ctypedef void (*Syrk)(
    char*, char*, int*, int*, double*, double*, int*, double*, double*, int*
) noexcept nogil

cdef enum:
    STRIP = 8  # columns factored without BLAS
    DEPTH = 192  # the inner dimension of one BLAS call, which bounds the wait for Ctrl-C

cdef Gemm gemm = NULL
cdef Syrk syrk = NULL


cdef void load_blas() except *:
    """A job that factors calls this first. A cimport would load SciPy with the package."""
    global gemm, syrk
    from scipy.linalg.cython_blas import __pyx_capi__ as capsules
    gemm = <Gemm>PyCapsule_GetPointer(capsules["dgemm"], PyCapsule_GetName(capsules["dgemm"]))
    syrk = <Syrk>PyCapsule_GetPointer(capsules["dsyrk"], PyCapsule_GetName(capsules["dsyrk"]))


cdef void_avx2 factor_strip(
    double* panel, int height, int start, int stop, const double* floors
) noexcept nogil:
    cdef Py_ssize_t i, j, c
    cdef double* column
    cdef double inverse
    for j in range(start, stop):
        column = panel + j * height
        for c in range(start, j):
            add_multiple(column + j, -panel[c * height + j], panel + c * height + j, height - j)
        inverse = 1 / sqrt(column[j]) if column[j] > floors[j] else 0
        for i in range(j + 1, height):
            column[i] *= inverse
        column[j] = inverse


cdef void factor_panel(
    double* panel, int height, int start, int stop, const double* floors, const Workspace* work
) noexcept nogil:
    """Factor columns `start` to `stop` - 1, which the earlier columns have updated already."""
    cdef int middle = start + min((stop - start + STRIP) // (2 * STRIP) * STRIP, <int>DEPTH)
    cdef int rows = height - middle, columns = stop - middle, depth = middle - start
    cdef double minus = -1, one = 1
    cdef double* left = panel + <Py_ssize_t>start * height + middle
    if stop - start <= STRIP:
        factor_strip(panel, height, start, stop, floors)
    elif not work.cancelled[0]:
        factor_panel(panel, height, start, middle, floors, work)
        gemm(
            b"N", b"T", &rows, &columns, &depth, &minus, left, &height, left, &height, &one,
            panel + <Py_ssize_t>middle * height + middle, &height,
        )
        factor_panel(panel, height, middle, stop, floors, work)


cdef void schur_update(
    double* panel, int height, int width, double* rest, const Workspace* work
) noexcept nogil:
    """Set the lower half of the square `rest` to -B B', for B the factor's rows past `width`."""
    cdef int depth, start = 0, size = height - width
    cdef double keep = 0, minus = -1
    while start < width and size > 0 and not work.cancelled[0]:
        depth = min(width - start, <int>DEPTH)
        syrk(
            b"L", b"N", &size, &depth, &minus, panel + <Py_ssize_t>start * height + width, &height,
            &keep, rest, &size,
        )
        start, keep = start + depth, 1


cdef void_avx2 solve_lower(
    const double* panel, int height, int width, double* v
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(width):
        v[j] *= panel[j * height + j]
        add_multiple(v + j + 1, -v[j], panel + j * height + j + 1, height - j - 1)


cdef void_avx2 solve_upper(
    const double* panel, int height, int width, double* v
) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(width - 1, -1, -1):
        v[j] -= inner(v + j + 1, panel + j * height + j + 1, height - j - 1)
        v[j] *= panel[j * height + j]
