"""Exact, fast trend filters. Importing the package adds ``.trend`` to pandas and xarray objects."""

from trendaccessor._accessor import Accessor as _Accessor
from trendaccessor._accessor import trend
from trendaccessor._hosts.registration import register as _register
from trendaccessor._notices import ConvergenceWarning
from trendaccessor._results.fit import Fit
from trendaccessor._stream import Stream

__all__ = ["ConvergenceWarning", "Fit", "Stream", "trend"]

_register(_Accessor)
