"""The forms in which regressors can be given."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from trendaccessor._core.types import PerRow


def named_regressors(regressors: PerRow) -> dict[Hashable, PerRow]:
    """Each regressor by name: column names stay as they are, for the host to look up."""
    if regressors is None:
        return {}
    pairs = _regressor_pairs(regressors)
    if len(named := dict(pairs)) < len(pairs):
        raise ValueError("regressors has repeated names; rename them, or give each once")
    return named


def _regressor_pairs(regressors: PerRow) -> list[tuple[Hashable, PerRow]]:
    if isinstance(regressors, pd.DataFrame | Mapping):
        return list(regressors.items())
    columns = regressors if isinstance(regressors, list | tuple) else [regressors]
    if all(isinstance(column, str) or hasattr(column, "name") for column in columns):
        names = [
            column if isinstance(column, str) else getattr(column, "name", None)
            for column in columns
        ]
        return [(f"x{i}" if n is None else n, columns[i]) for i, n in enumerate(names)]
    array = np.asarray(regressors)
    if array.ndim not in (1, 2):
        raise TypeError("regressors must be column names, a frame, or a (rows, columns) array")
    return [(f"x{i}", column) for i, column in enumerate(np.atleast_2d(array.T))]
