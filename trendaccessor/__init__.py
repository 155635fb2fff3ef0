"""Exact, fast trend filters. Importing the package adds ``.trend`` to pandas and xarray objects."""

from trendaccessor._accessor import Accessor as _Accessor
from trendaccessor._accessor.function import trend
from trendaccessor._hosts import registry as _registry
from trendaccessor._notices import ConvergenceWarning
from trendaccessor._results.fit import Fit
from trendaccessor._results.path import Path
from trendaccessor._stream import Stream

__all__ = ["ConvergenceWarning", "Fit", "Path", "Stream", "__version__", "trend"]
__version__ = "0.1.0"

for _spec in _registry.built_in():
    _registry.register(_spec, _Accessor)
