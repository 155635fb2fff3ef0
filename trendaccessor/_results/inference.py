"""Intervals and tests from an estimate, its standard error and Student's degrees of freedom."""

import numpy as np

from trendaccessor._core.types import Floats


def critical_value(dof: Floats, level: float) -> Floats:
    from scipy.special import stdtrit

    return np.asarray(stdtrit(dof, (1 + level) / 2))


def about_slope(slope: Floats, error: Floats, dof: Floats, level: float) -> dict[str, Floats]:
    """The two-sided p-value is that of no slope."""
    from scipy.special import stdtr

    reach = critical_value(dof, level) * error
    with np.errstate(divide="ignore", invalid="ignore"):
        p_value = 2 * stdtr(dof, -np.where((slope == 0) & (error == 0), 0, np.abs(slope / error)))
    ends = {"slope_lower": slope - reach, "slope_upper": slope + reach}
    return {"slope_se": error, **ends, "p_value": p_value}


def percent(log_slope: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return 100 * np.expm1(log_slope)
