"""The constants of the noise model, and of the defaults that follow from it.

`tests/benchmarks/constants.py` moves each one up and down, and prints what that does to the
errors. They are read when they are used, so that it can. The kernels find them here by name.
"""

# The screen, which finds outliers and the local size of the noise. A spread is that size.
HALF_WINDOW = 20  # The spread is measured over so many points on either side.
OUTLIER = 4.0  # A point so many spreads from its neighbours' median is an outlier.
OUTLIER_KEPT = 0.3  # The noise model keeps this share of that distance,
OUTLIER_TAMED = 2.0  # and the trials of a robust loss keep this multiple of it.
BREAK_OUTLIER = 3.0  # It takes the place of OUTLIER for `breaks`, whose test assumes light tails.
EVEN_SPREAD = 0.92  # `breaks` weighs by the spread if its mean is under this share of its RMS.
BREAK_QUIETEST = 0.5  # It takes the place of QUIETEST there.
BREAK_CAUTION = 25.0  # Breaks cost more by this multiple of the share of outliers.
WINSOR = 3.0  # No point counts for more than so many spreads in the local variance.
QUIETEST = 0.1  # The pilots take no spread as less than this share of the typical one.
LEAST_NONZERO = 5  # Among zeros, so many other values in one window are noise, not outliers.
LIGHT_ROW = 0.03  # A row with less than this share of a neighbour's weight is left out.

# Equal neighbours.
LEAST_TIES = 0.05  # Values are taken as rounded if this share of neighbours are equal,
LEAST_STEPS = 5  # and they flicker between two levels, or climb so many equal steps.
FILLED_TIES = 0.1  # They are taken as filled forward if rounding leaves this share unexplained,
LEAST_RUNS = 16  # and there are so many runs of equal values.

# Cycles.
FALSE_CYCLE = 1e-3  # The nominal chance of finding a cycle in a series that has none.
FAINT_CYCLE = 0.2  # Between that chance and this, the noise model takes out part of the cycle.
WEAK_CYCLE = 0.4  # A cycle begins to matter to a smoother, and to robust, at this size in scales,
STRONG_CYCLE = 0.9  # and matters in full from this one on.
SMOOTHED_CYCLE = 10  # A smoother follows such a cycle of so many steps or more.
MEMORY_IN_CYCLE = 0.04  # It then takes no memory for noise that exceeds this share of the period.
CYCLE_CUTOFF = 2.5  # A cycle is measured about a trend that passes this multiple of its period,
CYCLE_DRIFT = 4.0  # and may change its shape over so many periods.
CYCLE_OUTLIER = 30.0  # Until a cycle is out, only points so many spreads away are outliers.
FEW_CYCLES = 3.0  # With more cycles than this, a trend needs less stiffness to leave a season be.
SEASON_STIFFNESS = 1.5  # The least lam, over the one at which the season alone would make knots.

# The pilot fits, and the likelihood that weighs them.
PILOT_LAMS = 10  # Each kind of pilot is fitted at so many lam.
PILOT_MOST_DOF = 0.7  # A pilot may have this share of the points as degrees of freedom,
PILOT_DOF = 15.0  # and no more than so many
PILOT_DOF_SHARE = 0.2  # plus this share.
DOF_PRICE = 1.0  # Each costs this much deviance,
DOF_PRICE_LOG = 0.6  # plus this multiple of the logarithm of the points.
PILOT_TEMPERATURE = 2.0  # The deviance is divided by this, as the pilots are rough models.
MEMORY_PRICE = 20.0  # A memory as long as the root of the points costs this much deviance.

# Grids. The ratio is that of the variances of fourth and second differences, over its value for
# white noise. No autoregression of order 1 has it under 6/7.
ROUGH_RATIO = 0.8  # Above this, a grid's lines get the usual pilots.
BLURRED_RATIO = 0.55  # Below this, they get pilots with the next three constants:
BLURRED_DOF = 2.0
BLURRED_DOF_SHARE = 0.06
BLURRED_MEMORY_PRICE = 5.0

# The choice of lam.
DOF_CHARGE = 2.7  # 2 would be unbiased; more is steadier (Kim and Gu 2004 use 2.8).
RISK_LAMS = 12  # So many lam are tried,
SMOOTHER_LAMS = 24  # or so many by a smoother, whose range is twice as wide,
GRID_LAMS = 8  # or so many by `spatial`.
TEMPERATURE = 4.0  # Scores are alike within so many costs of a degree of freedom, times their root.
HOPELESS_MARGINS = 7.0  # A score so many of those margins above the least ends the search,
NEAR_NOISE = 1.5  # if the least is within this multiple of the noise's variance.
TOP_WEIGHT = 5.0  # The greatest lam stands for all those above it, and counts so many times.
MOST_DOF = 20.0  # A trend that is not flat between knots has at most so many degrees of freedom,
MOST_DOF_SHARE = 0.4  # plus this share of the points,
GAP_POINT = 0.1  # where a step in a gap counts as so much of a point.
COUNT_PILOT = 1.5  # the lam of the staircase that counts are linearised about, in their scales
COUNT_BLUR = 3.0  # the points over which that staircase is blurred
COUNT_REACH = 10.0  # the points over which an outlying count is spread
DOUBT_SHARE = 0.5  # A choice is in doubt if its residual holds this share of the variance,
DOUBT_CORRELATION = 0.9  # and has this autocorrelation,
DOUBT_SWING = 0.35  # or swings to minus this at some lag,
DOUBT_EXCESS = 3.0  # or is this multiple of the noise's variance.

# The test for level shifts.
SHIFT_MEMORY_PRICE = 2.0  # These take the places of MEMORY_PRICE
SHIFT_DOF_PRICE = 3.0  # and DOF_PRICE.
SHIFT_CAUTION = 2.5  # The noise is raised by this multiple of its memory over the points.
SHIFT_LENIENCE = 1.0  # A first search lowers the next two thresholds by so much.
SHIFT_THRESHOLD = 1.0  # A jump exceeds sqrt(2 log points) standard errors by so many,
SHIFT_OVER_CURVE = 0.3  # and by so many where the trend may be a cubic;
SHIFT_AGREEMENT = 0.55  # shorter windows show this share of it,
SHIFT_RAMP = 12  # down to so many points a side,
SHIFT_MISFIT = 0.25  # and it leaves a residual, beyond the noise, within this share of its size.

# Thresholds and prices, as multiples of the noise's pull on the trend.
HUBER = 1.345  # It is 95% efficient under Gaussian noise.
SPIKES = 3.0
ROBUST_LAM1 = 2.0  # times the root of the memory,
ROBUST_MEMORY = 2.25  # up to this one, as lam1 cuts off peaks of 2 lam1 / delta rows.
ROBUST_LAM2 = 0.5  # A jump stays sharp while lam2 is under half of delta.
