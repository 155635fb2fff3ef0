# Weighted least squares over a state-space system, by a square-root information (Riccati) smoother.
# One solve, called a sweep, takes time and memory linear in the number of points.
#
# The state at point i holds the trend x = s_0 and its divided differences, s_j for j < order, and
# perhaps a level shift h. From one point to the next,
#     s_j += s_(j+1) (t[i+j+1] - t[i]) / (j + 1),       s_(order-1) += u,       h += v.
# The free inputs u and v are the controls, and u is the difference of x of the given order. A cubic
# spline is the system of x and x', with u acting halfway through the step and v acting on x.
#
# An output is a linear function of the state (x + h, one s_j, or x), or is a control. The sweep
# minimises the sum of  weight (output - target)^2  over all outputs at all points.
#
# Going backwards, the least cost of the points ahead is  sum d_j (R s - z)_j^2,  with R unit upper
# triangular. A step keeps R triangular, and each output enters by Gentleman's (1973)
# square-root-free rotations. No normal equations are formed, so accuracy depends neither on lam nor
# on the range of the weights.
#
# `factor_form` stores each point's rotations in a record. `backward_pass` replays them on the
# targets, which makes each control an open-loop part less gains times the state. `forward_pass`
# then runs the system. Both passes work on `lanes` interleaved series, one in each vector lane.


cdef enum:
    MAX_STATES = 6
    MAX_LANES = 32  # the most series that share a factorisation in one pass


cdef struct Form:
    # A form says which states and outputs a system has. It is a constant where speed matters, so
    # that the compiler unrolls the loops over states.
    int order
    bint shift
    bint spline
    int slope_output  # the state that SLOPE_OUTPUT reads, or 0 for none
    bint level_output  # whether x without the shift is an output
    bint curvature_output  # whether s_2 is an output, beside the state that SLOPE_OUTPUT reads


cdef enum Output:
    FIT_OUTPUT
    SLOPE_OUTPUT
    CURVATURE_OUTPUT
    LEVEL_OUTPUT
    MAIN_CONTROL
    SECOND_CONTROL
    N_OUTPUTS


cdef struct StateSpace:
    Form form
    Py_ssize_t n
    const double* t  # NULL for unit steps
    const double* weights[<int>N_OUTPUTS]  # NULL if all points have the weight in `uniform`
    double uniform[<int>N_OUTPUTS]
    double* records
    # Records run from the last point backwards. With even steps and uniform weights they converge,
    # so only `kept` are stored, and the last of those serves all earlier points.
    Py_ssize_t kept
    double R[MAX_STATES][MAX_STATES]
    double d[MAX_STATES]
    double first[MAX_STATES]  # the state at the first point, after `sweep_one`


cdef inline int n_states(Form form) noexcept nogil:
    return form.order + form.shift


cdef inline bint has_output(Form form, int output) noexcept nogil:
    if output == SLOPE_OUTPUT:
        return form.slope_output > 0
    if output == CURVATURE_OUTPUT:
        return form.curvature_output
    if output == LEVEL_OUTPUT:
        return form.level_output
    return output != SECOND_CONTROL or form.shift or form.spline


cdef inline int state_of(Form form, int output) noexcept nogil:
    """The state that a control moves, or the first that another output reads."""
    if output == MAIN_CONTROL:
        return form.order - 1
    if output == SECOND_CONTROL:
        return form.order if form.shift else 0
    return form.slope_output if output == SLOPE_OUTPUT else 2 if output == CURVATURE_OUTPUT else 0


cdef inline Py_ssize_t knot_point(Py_ssize_t control, int order) noexcept nogil:
    """The point at which a main control's knot is dated."""
    return control + (order + 1) // 2


cdef inline int offset_of(Form form, int output) noexcept nogil:
    """Where an output's part of a record starts. For N_OUTPUTS, this is the size of a record.

    A record holds the step lengths, and then for each output three numbers per rotation. A
    control's rotations are followed by its gains and its pivot.
    """
    cdef int before, offset = form.order - 1, k = n_states(form)
    for before in range(<int>N_OUTPUTS):
        if before < output and has_output(form, before):
            if before < MAIN_CONTROL:
                offset += 3 * (k - state_of(form, before))
            else:
                offset += 3 * (state_of(form, before) + 1) + k + 1
    return offset


cdef inline double* record_at(const StateSpace* system, Form form, Py_ssize_t i) noexcept nogil:
    return system.records + min(system.n - 1 - i, system.kept - 1) * offset_of(form, N_OUTPUTS)


cdef inline double* gains_of(const double* record, Form form, int control) noexcept nogil:
    return <double*>record + offset_of(form, control) + 3 * (state_of(form, control) + 1)


cdef inline double weight_of(const StateSpace* system, int output, Py_ssize_t i) noexcept nogil:
    return system.uniform[output] if system.weights[output] == NULL else system.weights[output][i]


cdef inline void make_rotation(double* d, double* w, double entry, double* out) noexcept nogil:
    """Fold an equation of weight w, with `entry` in the pivot's column, into a pivot of weight d.

    `out` gets the entry, and the shares of the pivot and of the equation in the new pivot.
    """
    cdef double inverse, total = d[0] + w[0] * entry * entry
    out[0], out[1], out[2] = entry, 1, 0
    if total > 0:
        inverse = 1 / total
        out[1], out[2] = d[0] * inverse, w[0] * entry * inverse
        d[0], w[0] = total, w[0] * out[1]


cdef inline void rotate(const double* rotation, double* pivot, double* other) noexcept nogil:
    cdef double a = pivot[0], b = other[0]
    pivot[0], other[0] = rotation[1] * a + rotation[2] * b, b - rotation[0] * a


cdef inline void fold_output(
    double[MAX_STATES]* R, double* d, Form form, int output, double w, double* record
) noexcept nogil:
    """Add to the cost an output of weight w that reads the state."""
    cdef double[MAX_STATES] entries
    cdef int i, j, k = n_states(form), first = state_of(form, output)
    cdef double* rotation = record + offset_of(form, output)
    for j in range(k):
        entries[j] = j == first or (output == FIT_OUTPUT and j == form.order)
    for i in range(first, k):
        make_rotation(&d[i], &w, entries[i], rotation)
        for j in range(i + 1, k):
            rotate(rotation, &R[i][j], &entries[j])
        rotation += 3


cdef inline void fold_control(
    double[MAX_STATES]* R, double* d, Form form, int control, double pivot, double* record
) noexcept nogil:
    """Minimise the cost over a control whose weight is `pivot`, and record its feedback gains."""
    cdef double[MAX_STATES] gains
    cdef int i, j, k = n_states(form), moved = state_of(form, control)
    cdef double* rotation = record + offset_of(form, control)
    cdef double rest = 1  # 1 - gains[moved], as a product: the difference would cancel
    for j in range(k):
        gains[j] = 0
    for i in range(moved, -1, -1):
        make_rotation(&pivot, &d[i], R[i][moved] if i < moved else 1, rotation)
        gains[i] = rotation[2]
        for j in range(i + 1, k):
            rotate(rotation, &gains[j], &R[i][j])
        if i < moved:
            R[i][moved] = rotation[0] * rest
        rest *= rotation[1]
        rotation += 3
    for j in range(k):
        rotation[j] = gains[j]
    rotation[k] = pivot


cdef inline void fold_step(double[MAX_STATES]* R, Form form, const double* lengths) noexcept nogil:
    """Express the cost in the state before the step."""
    cdef int i, j
    for j in range(form.order - 1, 0, -1):
        for i in range(j):
            R[i][j] += lengths[j - 1] * (R[i][j - 1] if i < j - 1 else 1)


cdef inline void factor_form(StateSpace* system, Form form) noexcept nogil:
    """Fill the records, of which n must fit. The first state is determined if all d > 0."""
    cdef double[MAX_STATES][MAX_STATES] R
    cdef double[MAX_STATES] d
    cdef Py_ssize_t i, n = system.n
    cdef int j, m, output, size = offset_of(form, N_OUTPUTS)
    cdef double* record = system.records
    cdef bint uniform = system.t == NULL, steady
    for output in range(<int>N_OUTPUTS):
        uniform &= not has_output(form, output) or system.weights[output] == NULL
    for j in range(n_states(form)):
        d[j] = 0
        for m in range(n_states(form)):
            R[j][m] = 0
    for i in range(n - 1, -1, -1):
        for j in range(form.order - 1):
            record[j] = 1
            if system.t != NULL and i + j + 1 < n:
                record[j] = (system.t[i + j + 1] - system.t[i]) / (j + 1)
        if has_output(form, SECOND_CONTROL):
            fold_control(R, d, form, SECOND_CONTROL, weight_of(system, SECOND_CONTROL, i), record)
        if form.spline:
            record[0] *= 0.5
            fold_step(R, form, record)
        fold_control(R, d, form, MAIN_CONTROL, weight_of(system, MAIN_CONTROL, i), record)
        fold_step(R, form, record)
        for output in range(<int>MAIN_CONTROL):
            if has_output(form, output):
                fold_output(R, d, form, output, weight_of(system, output, i), record)
        system.kept = n - i
        if uniform and system.kept > 2 * MAX_STATES:
            steady = True
            for j in range(size):
                steady &= fabs(record[j] - record[j - size]) <= DBL_EPSILON * fabs(record[j])
            if steady:
                break
        record += size
    for j in range(n_states(form)):
        system.d[j] = d[j]
        for m in range(n_states(form)):
            system.R[j][m] = R[j][m]


cdef inline void backward_pass(
    const StateSpace* system, Form form, int lanes, double** values, double* start, double* decrease
) noexcept nogil:
    """Replace the controls' targets by their open-loop parts, and find the first state.

    values[output] is an (n, lanes) array. `decrease` is the cost of zero less the least cost.
    """
    cdef double[MAX_STATES][MAX_LANES] z
    cdef double[MAX_LANES] value, total
    cdef Py_ssize_t i
    cdef int j, m, lane, output, k = n_states(form)
    cdef const double* record
    cdef double[3] rotation
    cdef double pivot
    for lane in range(lanes):
        total[lane] = 0
        for j in range(k):
            z[j][lane] = 0
    for i in range(system.n - 1, -1, -1):
        for output in range(<int>SECOND_CONTROL, <int>MAIN_CONTROL - 1, -1):
            if has_output(form, output):
                record = record_at(system, form, i) + offset_of(form, output)
                for lane in range(lanes):
                    value[lane] = values[output][i * lanes + lane]
                for j in range(state_of(form, output), -1, -1):
                    rotation[0], rotation[1], rotation[2] = record[0], record[1], record[2]
                    for lane in range(lanes):
                        rotate(rotation, &value[lane], &z[j][lane])
                    record += 3
                pivot = record[k]
                for lane in range(lanes):
                    values[output][i * lanes + lane] = value[lane]
                    total[lane] += pivot * value[lane] * value[lane]
        for output in range(<int>MAIN_CONTROL):
            if has_output(form, output):
                record = record_at(system, form, i) + offset_of(form, output)
                for lane in range(lanes):
                    value[lane] = values[output][i * lanes + lane]
                for j in range(state_of(form, output), k):
                    rotation[0], rotation[1], rotation[2] = record[0], record[1], record[2]
                    for lane in range(lanes):
                        rotate(rotation, &z[j][lane], &value[lane])
                    record += 3
    for j in range(k - 1, -1, -1):
        for lane in range(lanes):
            total[lane] += system.d[j] * z[j][lane] * z[j][lane]
            # There is no shift at the first point.
            start[j * lanes + lane] = z[j][lane] if j < form.order else 0
        for m in range(j + 1, k):
            for lane in range(lanes):
                start[j * lanes + lane] -= system.R[j][m] * start[m * lanes + lane]
    for lane in range(lanes):
        decrease[lane] = total[lane]


cdef inline void advance_state(
    double[MAX_LANES]* s, Form form, int lanes, const double* lengths
) noexcept nogil:
    cdef int j, lane
    cdef double length
    for j in range(form.order - 1):
        length = lengths[j]
        for lane in range(lanes):
            s[j][lane] += length * s[j + 1][lane]


cdef inline void apply_control(
    double[MAX_LANES]* s, Form form, int lanes, int control, const double* record, double* u
) noexcept nogil:
    cdef double[MAX_LANES] value
    cdef int j, lane
    cdef double gain
    for lane in range(lanes):
        value[lane] = u[lane]
    for j in range(n_states(form) - 1, -1, -1):
        gain = gains_of(record, form, control)[j]
        for lane in range(lanes):
            value[lane] -= gain * s[j][lane]
    for lane in range(lanes):
        u[lane] = value[lane]
        s[state_of(form, control)][lane] += value[lane]


cdef inline void forward_pass(
    const StateSpace* system, Form form, int lanes, double** values, const double* start
) noexcept nogil:
    """After `backward_pass`, write each output's values at the optimum."""
    cdef double[MAX_STATES][MAX_LANES] s
    cdef Py_ssize_t i
    cdef int j, lane, output
    cdef const double* record
    for j in range(n_states(form)):
        for lane in range(lanes):
            s[j][lane] = start[j * lanes + lane]
    for i in range(system.n):
        record = record_at(system, form, i)
        for lane in range(lanes):
            values[<int>FIT_OUTPUT][i * lanes + lane] = (
                s[0][lane] + s[form.order][lane] if form.shift else s[0][lane]
            )
        for output in range(<int>SLOPE_OUTPUT, <int>MAIN_CONTROL):
            if has_output(form, output):
                for lane in range(lanes):
                    values[output][i * lanes + lane] = s[state_of(form, output)][lane]
        advance_state(s, form, lanes, record)
        apply_control(s, form, lanes, MAIN_CONTROL, record, values[<int>MAIN_CONTROL] + i * lanes)
        if form.spline:
            advance_state(s, form, lanes, record)
        if has_output(form, SECOND_CONTROL):
            apply_control(
                s, form, lanes, SECOND_CONTROL, record, values[<int>SECOND_CONTROL] + i * lanes
            )
