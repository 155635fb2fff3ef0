"""Names for the kinds of array and of labelled object.

Above the models, an array may also be a dask array. It is used only through NumPy's interface, so
it has the same annotation.
"""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, Union

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

if TYPE_CHECKING:
    import typing_extensions
    import xarray as xr

    # The type of the results that are labelled like the input. A bare `Fit` leaves it open.
    Data = typing_extensions.TypeVar("Data", default=Any)
else:
    Data = TypeVar("Data")

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Signs: TypeAlias = NDArray[np.int8]
Reals: TypeAlias = float | Floats  # one number for all series, or an array with one for each

Table: TypeAlias = pd.Series | pd.DataFrame
GroupBy: TypeAlias = SeriesGroupBy | DataFrameGroupBy
Cube: TypeAlias = Union["xr.DataArray", "xr.Dataset"]
Labelled: TypeAlias = Union[Table, np.ndarray, "xr.DataArray", "xr.Dataset"]

# What a caller may give for an option that has a value for each series, or for each row.
PerSeries: TypeAlias = float | np.number | Sequence[float] | Mapping[Any, ArrayLike] | Labelled
PerRow: TypeAlias = Hashable | Sequence[object] | pd.Index | PerSeries
Lam: TypeAlias = PerSeries | Literal["cv", "gcv", "bic"]
SmootherLam: TypeAlias = Lam | Literal["reml"]
# A length of time: a number of steps, text such as "7D", or a duration or offset.
Span: TypeAlias = float | str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset

Keys: TypeAlias = list[tuple[Hashable, pd.Index]]  # named columns that identify series


def is_single(dtype: np.dtype | pd.api.extensions.ExtensionDtype) -> bool:
    """Whether it holds floats in single precision."""
    return dtype.kind == "f" and getattr(getattr(dtype, "subtype", dtype), "itemsize", 8) == 4
