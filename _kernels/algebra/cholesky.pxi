# Dense Cholesky factors of a symmetric matrix's leading columns, on SciPy's BLAS.
#
# A panel is `width` columns of a matrix of `height` rows, column-major, of which the part on and
# below the diagonal counts. Its factor L replaces it, with 1 / L[j, j] on the diagonal. A pivot at
# or below its floor is rounding noise: its column is zeroed, which holds that unknown at 0.

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer


cdef union BlasInt:
    # An integer argument of BLAS, which has 32 bits in most builds of SciPy and 64 in ILP64 builds.
    int narrow
    int64_t wide


ctypedef void (*Gemm)(
    char*, char*, BlasInt*, BlasInt*, BlasInt*, double*, double*, BlasInt*, double*, BlasInt*,
    double*, double*, BlasInt*,
) noexcept nogil
ctypedef void (*Syrk)(
    char*, char*, BlasInt*, BlasInt*, double*, double*, BlasInt*, double*, double*, BlasInt*
) noexcept nogil

cdef enum:
    STRIP = 8  # columns factored without BLAS
    DEPTH = 192  # the inner dimension of one BLAS call, which bounds the wait for Ctrl-C

cdef Gemm gemm = NULL
cdef Syrk syrk = NULL
cdef bint wide_integers = False


cdef inline BlasInt blas_int(int value) noexcept nogil:
    cdef BlasInt result
    if wide_integers:
        result.wide = value
    else:
        result.narrow = value
    return result


cdef str integer_type(str name, capsule, str arguments):
    """Check a routine's C signature against `arguments`, and return the name of its integer type.

    `arguments` has a letter for each pointer: c for char, d for double and i for an integer.
    """
    import re
    import sys
    signature = (<bytes>PyCapsule_GetName(capsule)).decode()
    integers = r"int|long|long long|PY_LONG_LONG|\w*int64(?:_t)?"
    if sys.byteorder == "little":
        # This typedef hides its width, but here a wide integer also reads correctly as narrow.
        integers += r"|\w*blas_int"
    types = {"c": "char", "d": r"(?:double|\w*cython_blas_d)", "i": "(?P=i)"}
    pattern = ", ".join([types[letter] + r" \*" for letter in arguments])
    pattern = pattern.replace("(?P=i)", f"(?P<i>{integers})", 1)
    match = re.fullmatch(rf"void \({pattern}\)", signature)
    if match is None or (match["i"] == "long" and sizeof(long) != 8):
        raise ImportError(
            f"this build of SciPy declares the BLAS routine {name} as {signature!r}, which "
            "trendaccessor cannot call safely; install a standard build of SciPy, such as the "
            "wheel from PyPI"
        )
    return match["i"]


cdef void load_blas() except *:
    """A job that factors calls this first. A cimport would load SciPy with the package."""
    global gemm, syrk, wide_integers
    from scipy.linalg.cython_blas import __pyx_capi__ as capsules
    integer = integer_type("dgemm", capsules["dgemm"], "cciiiddididdi")
    if integer_type("dsyrk", capsules["dsyrk"], "cciiddiddi") != integer:
        raise ImportError("SciPy's dgemm and dsyrk differ in their integer type; reinstall SciPy")
    wide_integers = integer != "int"
    gemm = <Gemm>PyCapsule_GetPointer(capsules["dgemm"], PyCapsule_GetName(capsules["dgemm"]))
    syrk = <Syrk>PyCapsule_GetPointer(capsules["dsyrk"], PyCapsule_GetName(capsules["dsyrk"]))


cdef void_avx2 factor_strip(
    double* panel, int height, int start, int stop, const double* floors
) noexcept nogil:
    """Factor columns `start` to `stop` - 1 without BLAS, each from the ones to its left."""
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
    # The columns split near their middle, on a whole number of strips.
    cdef int middle = start + min((stop - start + STRIP) // (2 * STRIP) * STRIP, <int>DEPTH)
    cdef BlasInt rows = blas_int(height - middle), columns = blas_int(stop - middle)
    cdef BlasInt depth = blas_int(middle - start), stride = blas_int(height)
    cdef double minus = -1, one = 1
    cdef double* left = panel + <Py_ssize_t>start * height + middle
    if stop - start <= STRIP:
        factor_strip(panel, height, start, stop, floors)
    elif not work.cancelled[0]:
        factor_panel(panel, height, start, middle, floors, work)
        # With A = panel[middle:, start:middle],  panel[middle:, middle:stop] -= A @ A[:columns].T
        gemm(
            b"N", b"T", &rows, &columns, &depth, &minus, left, &stride, left, &stride, &one,
            panel + <Py_ssize_t>middle * height + middle, &stride,
        )
        factor_panel(panel, height, middle, stop, floors, work)


cdef void schur_update(
    double* panel, int height, int width, double* rest, const Workspace* work
) noexcept nogil:
    """Set the lower half of the square `rest` to -B B', for B the factor's rows past `width`."""
    cdef int start = 0
    cdef BlasInt depth, size = blas_int(height - width), stride = blas_int(height)
    cdef double keep = 0, minus = -1
    while start < width and height > width and not work.cancelled[0]:
        depth = blas_int(min(width - start, <int>DEPTH))
        syrk(
            b"L", b"N", &size, &depth, &minus, panel + <Py_ssize_t>start * height + width, &stride,
            &keep, rest, &size,
        )
        start, keep = start + DEPTH, 1


cdef void_avx2 solve_lower(
    const double* panel, int height, int width, double* v
) noexcept nogil:
    """Substitute forwards: v[:width] = L^-1 v[:width], and then v[width:] -= B v[:width]."""
    cdef Py_ssize_t j
    for j in range(width):
        v[j] *= panel[j * height + j]
        add_multiple(v + j + 1, -v[j], panel + j * height + j + 1, height - j - 1)


cdef void_avx2 solve_upper(
    const double* panel, int height, int width, double* v
) noexcept nogil:
    """Substitute backwards: v[:width] = L^-T (v[:width] - B' v[width:])."""
    cdef Py_ssize_t j
    for j in range(width - 1, -1, -1):
        v[j] -= inner(v + j + 1, panel + j * height + j + 1, height - j - 1)
        v[j] *= panel[j * height + j]
