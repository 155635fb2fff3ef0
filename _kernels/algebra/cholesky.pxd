# Dense Cholesky factors of panels, which cholesky.pxi defines.


cdef void load_blas() except *
cdef void factor_strip(
    double* panel, int height, int start, int stop, const double* floors
) noexcept nogil
cdef void factor_panel(
    double* panel, int height, int start, int stop, const double* floors, const Workspace* work
) noexcept nogil
cdef void schur_update(
    double* panel, int height, int width, double* rest, const Workspace* work
) noexcept nogil
cdef void solve_lower(
    const double* panel, int height, int width, double* v
) noexcept nogil
cdef void solve_upper(
    const double* panel, int height, int width, double* v
) noexcept nogil
