# What the Newton steps know of one series. job.pxi gives the method.


cdef struct Rows:
    Py_ssize_t n
    double* y
    double* w  # 0 where the value is missing
    # These four lie end to end.
    double* x  # the fit so far, with every component
    double* mean  # for the Poisson loss, exp(x)
    double* z  # the working values
    double* h  # the working weights: w times the loss's curvature
    double* next  # the weighted fit of the working values
    double* next_mean
    double* best  # a copy of those four, from the step whose fit had the least objective


cdef struct Verdict:
    # On the fit `next`. Each is a weighted sum over the rows.
    double loss  # less the least that it can be
    double change  # of the loss, from x
    double mismatch  # the loss's share of the duality gap
    double rss
    double shrink  # the factor that makes the dual point feasible
    # `loss` and `mismatch` with clipped residuals, so that an outlier cannot end the steps early.
    double near_loss
    double near_mismatch
