# Least squares on a few columns, by Gaussian elimination on their Gram matrix.
#
# After the first k columns are eliminated, the rest of the matrix holds the inner products of the
# other columns' residuals on those k.

cdef enum:
    MOST_COLUMNS = 6

cdef double REPEATED_COLUMN = 1e-10  # A column with a smaller share of its norm left is skipped.


cdef inline void add_to_gram(double* gram, int size, const double* row, double w) noexcept nogil:
    cdef int a, b
    for a in range(size):
        for b in range(size):
            gram[a * size + b] += w * row[a] * row[b]


cdef void eliminate(double* gram, int size, int count) noexcept nogil:
    cdef double[MOST_COLUMNS] start
    cdef int a, b, k
    cdef double pivot
    for k in range(count):
        start[k] = gram[k * size + k]
    for k in range(count):
        pivot = gram[k * size + k]
        for a in range(k + 1, size if pivot > REPEATED_COLUMN * (start[k] + 1) else 0):
            for b in range(k + 1, size):
                gram[a * size + b] -= gram[a * size + k] * gram[k * size + b] / pivot
