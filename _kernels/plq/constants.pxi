# Every tolerance and limit of the PLQ solver, and its slots of scratch memory.
#
# The solver works in units in which the data, the greatest weight and so the duals of the loss are
# of size one (see `choose_units`), so an absolute tolerance here is relative to the data. A term's
# cap is the largest size that its dual may take. The quoted text of a constant is its value in C,
# which makes it a literal to the compiler.

cdef enum PlqSlot:
    PLQ_ROW_WEIGHTS = <int>FIRST_METHOD_SLOT  # job.pxi: each row's weight and clipped value
    PLQ_POINTS  # points.pxi: the time and the first row of each point
    PLQ_PROBLEM  # problem.pxi: the terms' columns, the sweep's records and the vectors of entries
    PLQ_BORDER  # border.pxi: the seasonal and regression columns, and their Schur complement
    PLQ_FUSED_LASSO  # admm.pxi: the room for the proximal map of the fused forms
    PLQ_FIRST_POINT  # job.pxi: the best point under provisional caps
    PLQ_WARM_START  # warm.pxi: the active set of the last window


# Capacities. Each is checked, and a problem that exceeds one ends with NO_MEMORY.
cdef enum:
    N_COLUMNS = 18  # Terms has this many arrays, with its pool.
    MAX_RUNS = 12  # A model with every option has eleven runs.
    MAX_BORDER = 1 << 24  # The coefficients must fit an int, and their square a size in bytes.


cdef enum:
    N_ARCS = 256  # A season's circle is cut into so many arcs, to find its widest unseen part.


cdef extern from * nogil:
    # Rounding.
    double ROUNDED_ZERO "1e-13"  # A constraint's excess, a held z, a spike or a jump below it is 0.
    double SUM_ROUNDING "(64 * DBL_EPSILON)"  # A fitted value or a sum can be off by this share.
    double PRODUCT_ROUNDING "(4 * DBL_EPSILON)"  # A few products can be off by this share.
    double LEAST_DIVISOR "1e-300"  # It turns 0 / 0 into 0 where a dual has no bound.

    # Listing the terms.
    double NARROW_HUBER "1e-3"  # A Huber loss with a smaller delta is scaled like a linear loss,
    int NARROW_HUBER_BITS "10"  # with duals of size 2^-10, which is about NARROW_HUBER.
    double GREATEST_C "1e200"  # The inverse of a tiny weight must stay finite in products,
    double LEAST_CAP "1e-200"  # and its dual's bounds must stay apart.
    double UNREACHED_RESIDUAL "1e6"  # A Huber loss that turns linear beyond it is a squared loss.
    double WIDEST_RESIDUAL "4.0"  # Scaled data lie between -2 and 2.
    double UNREACHED_LIMIT "1e9"  # A constraint further from the data cannot bind.
    double FAR_VALUE "1e3"  # A value so many typical distances from the median may be clipped.
    int MOST_CLIPPINGS "4"  # After so many failures, the values are taken as they are.
    double AMPLE_CAP "1e3"  # No dual reaches this multiple of the losses' total, so lam stops here.
    double GREATEST_CAP "1e100"  # The solvers square a cap, so they cannot take a greater one.
    double FEASIBLE_MARGIN "1e-12"  # Limits may clash by this share, for rounding.

    # Seasons.
    double LEAST_CYCLES "1.5"  # With fewer, most phases are seen once, and pass for trend or noise.
    double MOST_GROWTH "20.0"  # Harmonics that can grow more where unseen leave the level in doubt.

    # The least-squares step.
    double FREE_CONTROL_WEIGHT "1e-40"  # It keeps still a control that nothing else decides.
    double GAP_WEIGHT "1e-150"  # It decides nothing, but lets a target push on an empty point.
    double LOOSE_DRAG "1e-9"  # This share of the least weight outweighs rounding, but not the data.
    double BARRIER_DRAG "100.0"  # Against so many times m s, a barrier moves x by a tenth at most.
    double START_STIFFNESS "30.0"  # This weight on the penalties makes the first fit smooth.
    double FITTED_DRIFT "1e-3"  # Fitting a greater drift would leave as much rounding as it clears.
    double REDUNDANT_PIVOT "1e-11"  # With mild weights, a pivot below this share marks a repeat.
    double LOST_PIVOT "1e-15"  # With any weights, a pivot below this share is only rounding.
    Py_ssize_t WIDE_BORDER "256"  # So many coefficients repay the time that loading BLAS takes.

    # The certificate.
    double MISMATCH "1e-12"  # An entry may differ so much from x, for each unit of x that it reads.
    double LONG_SUM_SIZE "100.0"  # This size stands in for that of a sum whose terms are not kept.
    double DUAL_ROUNDING "(256 * DBL_EPSILON)"  # A sum of duals is off by this share of their size.
    double DATA_SIZE "2.0"  # The optimum's unknowns exceed a near point's by less than the data.
    int BALANCE_PASSES "4"  # A correction that cancels the duals leaves rounding for the next,
    double SLIGHT_CHARGE "0.25"  # unless the charge for it is under this share of the gap.
    double TRUSTED_GAP "0.5"  # Further from the optimum, rounding could outweigh the lower bound.
    double FALSE_BOUND "1e-9"  # A lower bound that passes the objective by this share is false.
    double FRESH_BARRIER "1e-4"  # Fresh weights are those of the central path at this relative gap.
    double INTERIOR_GIVE "1e-3"  # They let an interior point's dual move by this share of its cap,
    double ADMM_GIVE "1e-6"  # and ADMM's by less, since many of those lie exactly on a bound.

    # The crossover.
    double HELD_WEIGHT "1e12"  # Times the cap, it holds z at 0 and leaves the dual some digits.
    double LEAST_HELD_CAP "1e-3"  # A term with a smaller cap must still outweigh the loss.
    double LEAST_HELD_ROOM "0.01"  # So must a term whose dual is at a bound.
    double RIGID_WEIGHT "1e60"  # It holds a control exactly, where the sweep keeps its dual.
    double DRAG "1e-7"  # This weight on a linear loss keeps rounding from moving a tied optimum.
    double PENALTY_DRAG "1e-12"  # A linear penalty needs only enough to make the step unique.
    double FAR_STEP "1e3"  # A longer step follows a direction in which the objective has no floor.
    double TIE "1e-9"  # Along such a step, changes and breakpoints within this share are equal.
    double CLEAR_VIOLATION "1e-3"  # One solve shows a dual this share of its cap out of bounds,
    double SLIGHT_VIOLATION "1e-11"  # and a refined solve shows one this far out.
    double WRONG_SIDE "1e-14"  # A linear term may lie so far past its kink, for rounding.
    int REFINEMENT_PASSES "3"  # Each gains about as many digits as DRAG has,
    double REFINED "1e-15"  # until what is left to correct is rounding.
    double CROSSOVER_AIM "1e-6"  # An optimal active set gives a gap under this share of tol.
    double PINNED_ROOM "1e-6"  # A dual this share of its cap inside its bounds is not at one.
    double PINNED_WEIGHT "1e22"  # It outweighs a unit pull on a long lever; its rounding does not.
    double EXACT_AIM "1e-5"  # A gap under this share of tol is not worth a further crossover.

    # The interior point.
    Py_ssize_t BOLD_STEPS "60"  # Bold steps that have not converged by then seldom do.
    Py_ssize_t PLAIN_STEPS "150"  # Plain steps grow in number with the series, so they get more.
    Py_ssize_t RESTART_STEPS "10"  # A second attempt with no more steps left would be useless.
    Py_ssize_t INTERIOR_ROUNDS "6"  # If a crossover needs more, Newton steps are the better buy.
    Py_ssize_t WARM_ROUNDS "20"  # A crossover from the last window may cost about one cold solve.
    double TIED_END "0.5"  # A window's last value is tied if it follows this share of a unit pull.
    double SLOPE_LEVER "0.03"  # A slope limit's dual starts as the sum over this share of points.
    double START_CLEARANCE "0.1"  # A constraint's multiplier starts at least so far from 0.
    Py_ssize_t RATIO_CHUNK "64"  # The ratio test takes the worst of so many neighbouring terms,
    Py_ssize_t RATIO_FIFTHS "4"  # and a bold step suits this many chunks in five.
    double PREDICTOR_BOLDNESS "2.0"  # A bold predictor discounts the worst ratio at most so much,
    double CORRECTOR_BOLDNESS "20.0"  # and a bold corrector, whose terms can stop short, so much.
    double BOLD_DECREASE "0.1"  # A bold predictor is not believed to leave a smaller share of m s.
    double TO_BOUNDARY "0.99"  # A step goes this share of the way to the boundary.
    double OVERSHOOT "1.05"  # If a bold step would carry some term further than this share,
    double BOLD_TO_BOUNDARY "0.9"  # every term stops at this one, to stay nearer the central path.
    double STALLED_STEP "1e-9"  # A shorter step makes no progress.
    double MOSTLY "0.5"  # A bound is active if the predictor removes more of its slack than this.
    double FIRST_AIM "1e-6"  # The active set usually shows at this relative complementarity.
    double FEW_TERMS "1e3"  # More terms leave more bounds in doubt, so the aim shrinks in step,
    double FINEST_AIM_SHARE "1e-3"  # down to this share of itself.
    double DRIFT_SHARE "1e-3"  # An iterate is rebuilt once its drift is this share of the aim.
    double AIM_DECREASE "1e-2"  # After a crossover fails, the aim shrinks by this share,
    double LEAST_AIM "1e-13"  # until it is lost in rounding.
    double PATIENT_AIM "0.02"  # Above this share of tol, only an exact crossover ends the solve.
    double OBJECTIVE_FLOOR "1e3"  # An objective counts as at least this multiple of its rounding.

    # ADMM.
    double RELAXATION "1.6"  # Over-relaxation by 1.5 to 1.8 is the usual way to save rounds.
    double START_RHO "10.0"  # Times the cap, it starts the soft threshold at a tenth of the data.
    double RHO_CHANGE "4.0"  # One rebalancing changes rho at most so much, lest it oscillate.
    double LEAST_RHO "1e-30"  # rho must outweigh FREE_CONTROL_WEIGHT,
    double GREATEST_RHO "1e30"  # and stay finite in products.
    Py_ssize_t SOFT_PERIOD "20"  # A measurement costs two factorisations, so it waits so long;
    Py_ssize_t FUSED_PERIOD "10"  # the fused forms gain more in a round, and wait less.
    double RIPE_GAP "0.03"  # The crossover is worth trying below this gap,
    double RIPE_TERMS "30.0"  # if the gap is also less than the objective of so many terms.
    double NEGLIGIBLE_OBJECTIVE "1e-9"  # A smaller objective has no relative gap to wait for.
    Py_ssize_t RETRY_DIVISOR "4"  # After a crossover fails, the rounds grow by a quarter first.
    Py_ssize_t ADMM_ROUNDS "8"  # ADMM's active set is rougher than the interior point's.
    double ADMM_AIM "1e-3"  # At this share of tol, further rounds will not help the crossover.

    # The output.
    double SPARSE_GAP "1e-6"  # Within this gap, an iterate's active set says where the knots are.
    double KNOT_EFFECT "1e-10"  # Knots of rounding size must together move the trend so much.
    int KNOT_SIEVES "5"  # If they do, those of a smaller size are tried, up to so many times,
    double SIEVE_SHARE "0.1"  # each time at this share of the last size.
    double KNOT_SHARE "1e-11"  # Above order 2, this share of the largest knot is its rounding.
