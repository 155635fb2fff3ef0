# The deviance of one line at any rho, from one pass of sums.
#
# Let a hold the columns 1, t and y at a point, times the root of its weight, and let b be the same
# at the point before. The whitened row is  (c + k b) / s,  where c = a - b and k = 1 - phi.
# Rows that follow a step of one length share k and s, so their sums of products are
#
#     (c c' + k (c b' + b c') + k^2 b b') / s^2.
#
# In this form no digits cancel as rho nears 1. The first row follows an endless step, with b = 0.
# Gaps add few lengths of step, and a series with many does not suit.

cdef enum:
    MOST_LENGTHS = 24
    TYPICAL = 0  # the places of two lengths among the sums
    ENDLESS = 1
    PRODUCTS = 6  # of the columns: 11, 1t, 1y, tt, ty and yy


cdef struct Row:
    double[3] change
    double[3] before


cdef struct StepSums:
    double length
    double count
    double[3][PRODUCTS] by_power  # of k


cdef struct LineSums:
    Py_ssize_t n_lengths
    StepSums[MOST_LENGTHS] steps
    double middle  # the origin of t
    double freedom  # the n of the deviance
    double least_rss
    bint flat


cdef inline Row row_at(
    const Whitened* rows, Py_ssize_t i, double middle, double factor
) noexcept nogil:
    """Any row but the first, times a factor."""
    cdef double r = rows.root[i] * factor, r0 = rows.root[i - 1] * factor
    cdef double t0 = r0 * (rows.t[i - 1] - middle), y0 = r0 * rows.y[i - 1]
    cdef Row row
    row.change[0], row.before[0] = r - r0, r0
    row.change[1], row.before[1] = r * (rows.t[i] - middle) - t0, t0
    row.change[2], row.before[2] = r * rows.y[i] - y0, y0
    return row


cdef inline Row first_row(const Whitened* rows, double middle) noexcept nogil:
    cdef double r = rows.root[0] * rows.calm[0]
    cdef Row row
    row.change[0], row.change[1], row.change[2] = r, r * (rows.t[0] - middle), r * rows.y[0]
    row.before[0] = row.before[1] = row.before[2] = 0
    return row


cdef inline void add_product(double* sums, int apart, Row row, int a, int b) noexcept nogil:
    sums[0] += row.change[a] * row.change[b]
    sums[apart] += row.change[a] * row.before[b] + row.before[a] * row.change[b]
    sums[2 * apart] += row.before[a] * row.before[b]


cdef inline void add_products(double* sums, int stride, Row row) noexcept nogil:
    """Add to sums that are laid out like `by_power`, but `stride` apart."""
    add_product(sums, PRODUCTS * stride, row, 0, 0)
    add_product(sums + stride, PRODUCTS * stride, row, 0, 1)
    add_product(sums + 2 * stride, PRODUCTS * stride, row, 0, 2)
    add_product(sums + 3 * stride, PRODUCTS * stride, row, 1, 1)
    add_product(sums + 4 * stride, PRODUCTS * stride, row, 1, 2)
    add_product(sums + 5 * stride, PRODUCTS * stride, row, 2, 2)


cdef void_avx2 sum_typical_rows(const Whitened* rows, double middle, StepSums* out) noexcept nogil:
    cdef Whitened own = rows[0]
    cdef double[3 * PRODUCTS][LANES] sums
    cdef double* totals = &out.by_power[0][0]
    cdef double share
    cdef Py_ssize_t i, block, lane, blocks = (own.n - 1) // LANES
    memset(sums, 0, sizeof(sums))
    for block in range(blocks):
        for lane in range(LANES):
            i = 1 + block * LANES + lane
            share = 1.0 if is_typical(&own, i) else 0.0
            add_products(&sums[0][lane], LANES, row_at(&own, i, middle, share * own.calm[i]))
    for i in range(3 * PRODUCTS):
        totals[i] = sum_of(sums[i], LANES)
    out.length, out.count = own.step, own.n - 1 - own.n_odd
    for i in range(1 + blocks * LANES, own.n):
        if is_typical(&own, i):
            add_products(totals, 1, row_at(&own, i, middle, own.calm[i]))


cdef inline Py_ssize_t place_of_length(const LineSums* line, double length) noexcept nogil:
    """It is `n_lengths` for a new one."""
    cdef Py_ssize_t k = 0
    while k < line.n_lengths and (k == ENDLESS or not is_alike(length, line.steps[k].length)):
        k += 1
    return k


cdef inline void open_length(LineSums* line, double length) noexcept nogil:
    memset(&line.steps[line.n_lengths], 0, sizeof(StepSums))
    line.steps[line.n_lengths].length = length
    line.n_lengths += 1


cdef inline void add_row(StepSums* sums, Row row) noexcept nogil:
    sums.count += 1
    add_products(&sums.by_power[0][0], 1, row)


cdef bint sum_for_line(const Whitened* rows, LineSums* out) noexcept nogil:
    """Fill the sums and `middle`. Tells whether the series suits."""
    cdef Py_ssize_t i, j, k, n = rows.n
    out.middle, out.n_lengths = rows.t[n // 2], ENDLESS
    sum_typical_rows(rows, out.middle, &out.steps[<int>TYPICAL])
    open_length(out, INFINITY)
    add_row(&out.steps[<int>ENDLESS], first_row(rows, out.middle))
    for j in range(rows.n_odd):
        i = rows.odd[j]
        k = place_of_length(out, rows.t[i] - rows.t[i - 1])
        if k == MOST_LENGTHS:
            return False
        if k == out.n_lengths:
            open_length(out, rows.t[i] - rows.t[i - 1])
        add_row(&out.steps[k], row_at(rows, i, out.middle, rows.calm[i]))
    return n > 2


cdef struct Whitening:
    # That of the rows after a step of one length.
    double k
    double weight  # 1 / s^2


cdef inline Whitening whitening_of(const LineSums* line, Py_ssize_t j, double rho) noexcept nogil:
    if j == TYPICAL or rho == 0:
        return Whitening(1 - rho, 1)
    cdef double phi = 0
    if j != ENDLESS:
        phi = correlation_over(line.steps[j].length / line.steps[<int>TYPICAL].length, rho)
    return Whitening(1 - phi, (1 - rho * rho) / (1 - phi * phi))


cdef inline double whitened_sums(const LineSums* line, double rho, double* out) noexcept nogil:
    """Write the PRODUCTS, and return the log determinant of the noise's covariance."""
    cdef Py_ssize_t j, a
    cdef double log_det = 0
    cdef Whitening own
    cdef const StepSums* sums
    for a in range(PRODUCTS):
        out[a] = 0
    for j in range(line.n_lengths):
        own = whitening_of(line, j, rho)
        sums = &line.steps[j]
        for a in range(PRODUCTS):
            out[a] += own.weight * (
                sums.by_power[0][a] + own.k * (sums.by_power[1][a] + own.k * sums.by_power[2][a])
            )
        if own.weight != 1:
            log_det -= sums.count * log(own.weight)
    return log_det


cdef double line_deviance(void* model, double rho, Py_ssize_t restricted) noexcept nogil:
    """It equals `deviance_at` with no break. The restricted form differs by a constant."""
    cdef const LineSums* line = <LineSums*>model
    cdef double[PRODUCTS] sums
    cdef double log_det = whitened_sums(line, rho, sums), ones = sums[0], t = sums[1], y = sums[2]
    cdef double tt = 1 if line.flat else sums[3] - t * t / ones
    cdef double ty = 0 if line.flat else sums[4] - t * y / ones
    cdef double rss = sums[5] - y * y / ones - ty * ty / tt
    return (line.freedom - restricted) * log(max(rss, line.least_rss)) + log_det + (
        log(ones * tt) if restricted else 0
    )
