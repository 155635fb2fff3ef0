# The terms  f(z) = max on lo <= nu <= hi of (nu z - c nu^2 / 2),  with a column for each quantity,
# so that loops vectorise and read only what they need.
#
# The columns from `entry` to `share` have their own memory. The rest lie over a pool of eight, and
# this file alone says how: the quoted text after a name is the pool's column, and each phase's
# struct is a view of the whole pool. Two names for one column are one pointer in C, so a loop may
# read one and write the other. Writing a name destroys the others in its line of this table.
#
#     pool  any step  predictor     corrector  crossover    certificate  ADMM
#     a     theta                   ratio
#     b     target,   second_order             violation    value, gap,  at, move
#           dz                                              dual_value
#     c               dual_value,   residual,  breakpoint,  nu           prox
#                     ratio         d_nu       fitted, neighbour
#     d               product, d_nu                                      copy
#     up, down: the interior point's two Sides. ADMM's dual lies over up.multiplier.
#
# The crossover and the certificate use only a, b and c, so either solver can resume after them.

cdef enum Kind:
    LOSS
    KNOT_PENALTY
    SLOPE_PENALTY
    SHIFT_PENALTY
    SEASON_PENALTY
    CONSTRAINT
    SPLIT  # ADMM ties such a term to a copy; it adds nothing to the objective.


cdef extern from * nogil:
    """
    typedef struct { double *__restrict inverse, *__restrict multiplier; } plq_side;
    typedef struct {
        double *__restrict a, *__restrict b, *__restrict c, *__restrict d;
        plq_side up, down;
    } plq_pool;
    typedef struct {
        Py_ssize_t count, capacity, *entry, *row;
        int kind, consecutive, degree;
        double *__restrict offset, *__restrict lo, *__restrict hi, *__restrict c;
        double *__restrict z, *__restrict nu, *__restrict active, *__restrict share;
        plq_pool pool;
    } plq_terms;
    """
    ctypedef struct Side "plq_side":
        # One bound on the duals, in the interior point. Both are 0 where there is no bound.
        Column inverse  # 1 / s, for the slack s between the dual and its bound
        Column multiplier  # m

    ctypedef struct PredictorColumns "plq_pool":
        Column product "d"  # m s over both sides, before the step
        Column dual_value "c"  # nu z - c nu^2 / 2, before the step
        Column d_nu "d"  # the predicted change of nu
        Column ratio "c"  # 1 / the step length at which a slack or a multiplier would vanish
        Column second_order "b"  # the change of m times the change of s, over both sides

    ctypedef struct CorrectorColumns "plq_pool":
        Column residual "c"  # r in interior_point.pxi
        Column d_nu "c"  # the corrected change of nu
        Column ratio "a"  # as in the predictor

    ctypedef struct CrossoverColumns "plq_pool":
        Column fitted "c"  # z + offset after a solve
        Column breakpoint "c"  # the step length at which a linear term reaches its kink
        Column violation "b"  # how far a held term's dual is out of bounds, over its cap
        Column neighbour "c"  # the greater violation of the two adjacent terms

    ctypedef struct CertificateColumns "plq_pool":
        Column nu "c"  # the balanced dual
        Column value "b"  # f(z)
        Column gap "b"  # the term's part of the duality gap
        Column dual_value "b"  # its part of the dual objective

    ctypedef struct AdmmColumns "plq_pool":
        Column copy "d"  # of z
        Column dual "up.multiplier"  # of the constraint z = copy
        Column at "b"  # the argument of the proximal map
        Column prox "c"  # its value, which is the next copy
        Column move "b"  # the last change of the copy

    ctypedef struct Terms "plq_terms":
        # All the terms, or one run: the terms of one kind, sorted by time.
        Py_ssize_t count
        Py_ssize_t capacity  # how many terms fit; -1 once one more was refused
        Kind kind  # of a run
        bint consecutive  # whether a run's entries follow one another
        int degree  # of a run of constraints: 0 on the trend, 1 on its slope, 2 on its curvature
        Py_ssize_t* entry  # that the term reads
        Py_ssize_t* row  # of the series, or -1
        Column offset, lo, hi, c  # the term's definition
        Column z  # the entry's value less the offset
        Column nu  # the dual
        Column active  # the active bound: 1 if nu = hi, -1 if nu = lo, else 0
        Column share  # theta over the sum of theta on the term's entry
        Column theta "pool.a"  # the weight in a least-squares step
        Column target "pool.b"  # the change of z that the step is asked for
        Column dz "pool.b"  # the change of z that it makes
        Side up "pool.up"
        Side down "pool.down"
        PredictorColumns predictor "pool"
        CorrectorColumns corrector "pool"
        CrossoverColumns crossover "pool"
        CertificateColumns certificate "pool"
        AdmmColumns admm "pool"


cdef inline Py_ssize_t column_stride(Py_ssize_t count) noexcept nogil:
    """Round up to an odd number of cache lines, so that the columns do not evict each other."""
    return ((count + LANES - 1) // LANES | 1) * LANES


cdef double* lay_columns(Terms* terms, double* v, Py_ssize_t stride) noexcept nogil:
    """Start the columns at v, `stride` apart. Returns where one more would start."""
    terms.entry, terms.row = <Py_ssize_t*>v, <Py_ssize_t*>(v + stride)
    terms.offset, terms.lo, terms.hi = v + 2 * stride, v + 3 * stride, v + 4 * stride
    terms.c, terms.z, terms.nu = v + 5 * stride, v + 6 * stride, v + 7 * stride
    terms.active, terms.theta, terms.share = v + 8 * stride, v + 9 * stride, v + 10 * stride
    terms.dz, terms.corrector.d_nu = v + 11 * stride, v + 12 * stride
    terms.predictor.d_nu = v + 13 * stride
    terms.up.inverse, terms.up.multiplier = v + 14 * stride, v + 15 * stride
    terms.down.inverse, terms.down.multiplier = v + 16 * stride, v + 17 * stride
    return terms.down.multiplier + stride
