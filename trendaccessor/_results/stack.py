"""Several labelled results as one, along a new axis."""

from typing import Any

import numpy as np
import pandas as pd


def stack(host: Any, parts: list[Any], axis: pd.Index) -> Any:
    """The axis is the columns for pandas, the first dimension for xarray, the last for arrays."""
    if np.isscalar(parts[0]):
        return pd.Series(parts, axis)
    if isinstance(parts[0], np.ndarray):
        return np.stack(parts, axis=-1)
    if isinstance(parts[0], pd.Series | pd.DataFrame):
        table = pd.concat([part.reset_index(drop=True) for part in parts], axis=1, keys=axis)
        return table.set_axis(parts[0].index)
    import xarray as xr

    fitted: Any = {"data_vars": host.names} if isinstance(parts[0], xr.Dataset) else {}
    return xr.concat(parts, axis, coords="minimal", compat="override", **fitted)
